"""*Guides*: smooth stand-ins for each factor's effect, and for the output, learnt from the runs.

The *effect* of factor k is e_k(x) = f(x) - E[f | the other inputs]. Redrawing k changes a sample's
output by D_k = e_k(x) - e_k(x'). The guide g of a factor is fitted so that g(x) - g(x') matches
D_k, so it is the effect but for its mean along each line.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..sobol.design import Design
from ..sobol.indices import Outputs, ranking
from .components import leading_components
from .curves import Basis
from .products import Features, Fit, ProductSum

_MOST_FITTED = 3584
_MOST_PRODUCTS = 8


@dataclass(frozen=True, eq=False)
class Guide:
    """In units of the output's standard deviation. Arrays have a value for each sample."""

    components: list[ProductSum]
    """One; for several outputs, one for each of their leading components."""
    terms: Floats
    """Its own version of the terms whose mean is N_k, or the variance."""
    misses: Floats
    """The same terms for what it leaves of the runs."""
    fitted: int
    """How many samples, from the first, it was fitted to. The others are held out."""
    unexplained: float
    """The share of N_k, or of the variance, that it misses."""


class Guides:
    """Fits each guide when it is first asked for."""

    def __init__(self, design: Design, outputs: Outputs) -> None:
        self._design, self._outputs = design, outputs
        # The bases of many inputs must fit in memory.
        room = max(2**19 // len(design.inputs.names), 896)
        self._fitted = min(design.n - design.n // 8, _MOST_FITTED, room)
        self._of_factor: dict[int, Guide] = {}

    @cached_property
    def features(self) -> Features:
        design = self._design
        samples = np.stack(
            [side.values[: self._fitted].T for side in (design.base, design.redrawn)], 1
        )
        laws = zip(samples, design.joint.marginals, strict=True)
        return Features([Basis(values, ordered=law.labels is None) for values, law in laws])

    def of_factor(self, factor: int) -> Guide:
        if factor not in self._of_factor:
            own = self._design.factors[factor]
            self._of_factor[factor] = self._guide(self._outputs.change(factor), own, own)
        return self._of_factor[factor]

    @cached_property
    def of_output(self) -> Guide:
        factors, total = self._design.factors, self._outputs.total.value
        return self._guide(self._outputs.y, [j for k in ranking(total) for j in factors[k]][:4], ())

    def _guide(self, runs: Floats, starts: Sequence[int], redrawn: Sequence[int]) -> Guide:
        """`runs` has shape (n, outputs): changes if any columns are `redrawn`, else outputs."""
        targets, components = leading_components(runs), []
        for target in targets:
            fit = Fit(self.features, target[: self._fitted], redrawn)
            if not redrawn:
                fit.add_main_effects()
            fit.add_products(starts, _MOST_PRODUCTS)
            components.append(fit.result)
        values = np.array([self._on_design(each, redrawn) for each in components])
        whole = (runs**2).sum(axis=1)
        left_out = np.maximum(whole - (targets**2).sum(axis=0), 0)
        misses = ((targets - values) ** 2).sum(axis=0) + left_out
        parts = zip(*(np.split(each, [self._fitted]) for each in (misses, whole)), strict=True)
        unexplained = max(missed.sum() / (of.sum() or np.inf) for missed, of in parts)
        # A change is the difference of two effects, so it has twice their variance.
        half = 0.5 if redrawn else 1
        terms = half * (values**2).sum(axis=0)
        return Guide(components, terms, half * misses, self._fitted, min(float(unexplained), 1))

    def _on_design(self, component: ProductSum, redrawn: Sequence[int]) -> Floats:
        design = self._design
        values = list(design.base.values.T)
        for j in redrawn:
            values[j] = np.array([values[j], design.redrawn.values[:, j]])
        sides = np.broadcast_to(component.at(values), (2, design.n))
        return np.asarray(sides[0] - sides[1] if redrawn else sides[0])
