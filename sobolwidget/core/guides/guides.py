"""Guides: smooth stand-ins for each factor's effect, and for the output, learnt from the runs.

The effect of factor k is e_k(x) = f(x) - E[f | the other inputs]. Redrawing k changes a sample's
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
from .curves import CurveBasis
from .products import Features, Fit, ProductSum

_MOST_FITTED = 3584  # samples; caps the time. It is 4,096 less the eighth that is held out.
_MOST_PRODUCTS = 8  # caps the time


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
    def _columns(self) -> list[Floats]:
        """Each input in the base samples, and redrawn; shape (2, n)."""
        return list(np.stack([self._design.base.values.T, self._design.redrawn.values.T], axis=1))

    @cached_property
    def features(self) -> Features:
        laws = zip(self._columns, self._design.joint.marginals, strict=True)
        bases = [CurveBasis(x[:, : self._fitted], ordered=not law.labels) for x, law in laws]
        return Features(bases)

    def of_factor(self, factor: int) -> Guide:
        if factor not in self._of_factor:
            own = self._design.factors[factor]
            self._of_factor[factor] = self._guide(self._outputs.change(factor), own, own)
        return self._of_factor[factor]

    def with_column(self, factor: int, column: Floats) -> Guide:
        """A factor's guide that may use one more coordinate, given at x and x', shape (2, n)."""
        own = [*self._design.factors[factor], len(self._columns)]
        return self._guide(self._outputs.change(factor), own, own, [column])

    @cached_property
    def of_output(self) -> Guide:
        factors, total = self._design.factors, self._outputs.total.value
        return self._guide(self._outputs.y, [j for k in ranking(total) for j in factors[k]][:4], ())

    def _guide(
        self,
        runs: Floats,
        starts: Sequence[int],
        redrawn: Sequence[int],
        more: Sequence[Floats] = (),
    ) -> Guide:
        """Fit to `runs`, shape (n, outputs): D_k if any columns are `redrawn`, else the outputs."""
        targets, components, features = leading_components(runs), [], self.features
        if more:
            bases = [CurveBasis(x[:, : self._fitted], ordered=True) for x in more]
            features = Features([*features.bases, *bases])
        for target in targets:
            fit = Fit(features, target[: self._fitted], redrawn)
            if not redrawn:
                fit.add_main_effects()
            fit.add_products(starts, _MOST_PRODUCTS)
            components.append(fit.result)
        columns = [x if j in redrawn else x[0] for j, x in enumerate([*self._columns, *more])]
        sides = np.array([np.broadcast_to(g.at(columns), (2, len(runs))) for g in components])
        values = sides[:, 0] - sides[:, 1] if redrawn else sides[:, 0]
        whole = (runs**2).sum(axis=1)
        left_out = np.maximum(whole - (targets**2).sum(axis=0), 0)
        misses = ((targets - values) ** 2).sum(axis=0) + left_out
        parts = zip(*(np.split(each, [self._fitted]) for each in (misses, whole)), strict=True)
        unexplained = max(missed.sum() / (of.sum() or np.inf) for missed, of in parts)
        # D_k is the difference of two effects, so it has twice their variance.
        half = 0.5 if redrawn else 1
        terms = half * (values**2).sum(axis=0)
        return Guide(components, terms, half * misses, self._fitted, min(float(unexplained), 1))
