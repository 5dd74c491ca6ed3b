"""The search of the paper's Algorithm 1: 2p steepest directions, each followed while t ≤ τ."""

from collections.abc import Callable
from dataclasses import dataclass
from math import log
from typing import Any

import numpy as np

from ..arrays import Floats
from ..laws.inputs import factors_of
from ..reweighting.cells import CellMethod
from ..reweighting.direction import Direction, Method
from ..reweighting.lines import Basis
from ..reweighting.partition import fit_partition
from ..settings import Settings
from ..sobol.design import Design
from ..sobol.indices import Estimate, Outputs
from ..sobol.surrogate import Surrogate
from .marginal import MarginalMethod

Evaluate = Callable[[Any, Design], Floats]
"""Runs a model over a design, and returns one output with shape (n, runs per sample)."""

Range = tuple[float, float]
USUAL_RANGE = (-0.8, 0.8)

# Fewer distinct values sort faster in the tree. The paper's tree is left as fine as float32.
JOINT_RESOLUTION = 2**10
PAPER_RESOLUTION = 2**22
# An index this small comes from the last bits of the output.
_ROUNDING_INDEX = 1e-20


@dataclass(frozen=True, eq=False)
class Search:
    """One output of a study, with a method fitted to it."""

    design: Design
    outputs: Outputs
    settings: Settings
    method: Method
    nominal: Estimate
    names: list[str]
    evaluate: Evaluate

    def admissible_range(self, direction: Direction, near: Range) -> Range:
        """`near` is where to look first; it changes only the time taken."""
        return -self._reach(direction, -1, -near[0]) + 0.0, self._reach(direction, +1, near[1])

    def _reach(self, direction: Direction, sign: int, guess: float) -> float:
        """The last grid size with t ≤ τ. t grows away from δ = 0, so a bracket closes in on it."""
        sizes, tau = self.settings.sizes, self.settings.tau
        accepted, refused = 0, len(sizes)
        seen = [(0.0, 0.0)]
        while refused - accepted > 1:
            # Secants of log t usually need two to four tries. If not, halving takes over.
            step = int(abs(sizes - guess).argmin()) if len(seen) < 5 else (accepted + refused) // 2
            # At δ = 1 the noisiest terms can lose all weight, so t may fall: try that size last.
            step = max(min(step, refused - 1, len(sizes) - 2), accepted + 1)
            ratio = direction.noise_ratio(sign * float(sizes[step]))
            accepted, refused = (step, refused) if ratio <= tau else (accepted, step)
            seen.append((sizes[step], log(min(max(ratio, 0.1), 1e3))))
            (before, earlier), (size, latest) = seen[-2:]
            guess = size + (log(tau) - latest) / max((latest - earlier) / (size - before), 1e-3)
        return float(sizes[accepted])


def start_search(
    design: Design,
    runs: Floats,
    settings: Settings,
    evaluate: Evaluate,
    surrogate: Surrogate | None,
) -> Search:
    settings.check_against(design.inputs, design.n)
    outputs = Outputs(runs, len(design.factors), design.positions, surrogate)
    nominal = outputs.total
    if settings.index == "first_order" and outputs.first_order is not None:
        nominal = outputs.first_order
        if not (nominal.value > nominal.half_width).any() or nominal.value.sum() <= 0:
            raise ValueError(
                "No first-order index is clearly above 0, so there is no ranking to test: the "
                "inputs may act only together. Use index='total', or raise n."
            )
    method = _fit(design, outputs, settings)
    if _one_factor_explains_all(design, outputs):
        # Its index is 1 and has no slope. Following the noise would report a change of about 0.1.
        method.derivatives.slopes[:] = 0
    names = list(factors_of(design.inputs))
    return Search(design, outputs, settings, method, nominal, names, evaluate)


def _one_factor_explains_all(design: Design, outputs: Outputs) -> bool:
    used = np.flatnonzero(outputs.total.value > _ROUNDING_INDEX)
    return outputs.p == 1 or (
        len(used) == 1 and design.joint.are_independent_of_all(design.factors[used[0]])
    )


def _fit(design: Design, outputs: Outputs, settings: Settings) -> Method:
    if settings.method == "marginal":
        return MarginalMethod(
            design, outputs, index=settings.index, min_samples=settings.min_samples_leaf
        )
    paper = settings.method == "paper"
    partition = fit_partition(
        design.base.quantiles,
        outputs.y,
        design.joint.marginals,
        min_samples_leaf=settings.min_samples_leaf,
        resolution=PAPER_RESOLUTION if paper else JOINT_RESOLUTION,
        refine={design.inputs.names.index(n): cuts for n, cuts in (settings.refine or {}).items()},
    )
    basis = Basis.of_paper(partition, design) if paper else Basis(partition, design.joint)
    return CellMethod(design, outputs, basis, as_published=paper)


def distance(first: Floats, second: Floats) -> float:
    """The paper's size of a change (definition 4.1)."""
    return float(np.abs(first - second).sum())
