"""The search of Hart and Gremaud (arXiv:1803.11249): one partition serves every target.

For a basis function u, with q and y as in `Outputs` and m its mean along the line (theorem 3.1),

    DT_k u = (mean[q_k (u(x) + u(x') - m_k(x))] - T_k mean[y² u(x)]) / mean[y²].
"""

from collections.abc import Iterable

import numpy as np

from ..arrays import Floats, percent
from ..guides.components import leading_components
from ..guides.guides import Guides
from ..reweighting.boxes import BasisOnDesign, BoxBasis, BoxDensity
from ..sobol.baseline import Baseline
from .regression_tree import fit_partition
from .target import Search, Target, one_factor_explains_all

_FULL_STRENGTH = 0.9  # a lower mean |u| is reported, as the change is then smaller than δ suggests


class PaperSearch(Search):
    """Lines 7 to 13 of the paper's Algorithm 1."""

    allows_proof = takes_dependent = takes_refine = True

    def __init__(self, baseline: Baseline, guides: Guides) -> None:
        super().__init__(baseline, guides)
        design, outputs, settings = baseline.design, baseline.outputs, baseline.settings
        partition = fit_partition(
            design.base.quantiles,
            leading_components(outputs.y).T,
            design.joint.marginals,
            min_samples_leaf=settings._leaf_size(design.n),
            refine={design.inputs.names.index(n): k for n, k in (settings.refine or {}).items()},
        )
        self.functions = BasisOnDesign(design, outputs, BoxBasis.of_paper(partition, design))
        self.derivatives = _derivatives(self.functions)
        if one_factor_explains_all(baseline):
            self.derivatives[:] = 0

    def steepest(self, target: Target) -> BoxDensity:
        slopes = target.gradient(self.baseline.nominal.value) @ self.derivatives
        return BoxDensity(self.functions, np.sign(slopes))

    def weakness(self, factors: Iterable[int]) -> str:
        strength = self.functions.base.sum() / self.baseline.design.n
        is_weak = strength < _FULL_STRENGTH
        used = f", and used only {percent(strength)} of each size" if is_weak else ""
        return f"The paper's method can miss swaps{used}: the default method finds more."


def _derivatives(functions: BasisOnDesign) -> Floats:
    """DT_k u for every factor and basis function; shape (p, cells)."""
    outputs = functions.outputs
    q = outputs.total_terms
    rises = q @ functions.base - np.outer(outputs.total.value, outputs.squares @ functions.base)
    for k, means in functions.means.items():
        rises[k] += q[k] @ functions.redrawn[k] - q[k] @ means
    return np.asarray(rises / outputs.squares.sum())
