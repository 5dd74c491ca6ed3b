"""The guides at fresh points of the nominal distribution, which cost no model run."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from ..arrays import Floats
from ..guides.guides import Guide, Guides
from ..guides.products import Fit, ProductSum
from ..laws.joint import Points, sobol_uniforms
from ..reweighting.binned_cells import CellsOnDesign
from ..reweighting.bins import BinnedPoints, has_exact_lines, product_at
from ..reweighting.ridge import RIDGE_STEPS, Ridge
from ..sobol.design import Design
from .ridges import Ridges

FRESH_POINTS = 8192
_MUCH_UNEXPLAINED = 0.1  # a guide that misses more is worth trying again with a ridge
# An effect that takes this many products depends on how the inputs add up.
_TANGLED = 4


@dataclass(frozen=True, eq=False)
class OnFreshPoints:
    """A guide. Arrays have a value for each fresh point."""

    squares: Floats
    """The expected square of the effect, or of the centred output, with mean 1."""
    signed: Floats
    """The effect itself; its leading component for several outputs."""
    columns: frozenset[int]
    """The inputs that it depends on."""
    needs_ridge: bool
    """Whether cells along single inputs would follow it poorly."""
    unexplained: float


class FreshPoints:
    """Evaluates each guide at the fresh points when it is first asked for."""

    def __init__(self, samples: CellsOnDesign, guides: Guides) -> None:
        self._guides, self._samples, bins = guides, samples, samples.bins
        design = samples.design
        self._middles = _values_at(design, [(edges[:-1] + edges[1:]) / 2 for edges in bins.edges])
        self._of_factor: dict[int, OnFreshPoints] = {}
        # Where lines must be drawn, those of the base samples are at hand, even in a saved study.
        self.binned = samples.base
        if all(has_exact_lines(design, columns) for columns in design.factors):
            uniforms = sobol_uniforms(FRESH_POINTS, len(bins.edges), (design.seed or 0) + 1)
            self.binned = BinnedPoints(design, bins, design.joint.draw(uniforms))
        self._values = _values_at(design, self.binned.points.quantiles.T)
        self._zeros = np.zeros(self.binned.codes.shape[1])

    def of_factor(self, factor: int) -> OnFreshPoints:
        if factor not in self._of_factor:
            guide, ridge = self._with_ridge_if_better(factor)
            effects = [self._effect(each, factor, ridge) for each in guide.components]
            tangled = len(guide.components[0].products) >= _TANGLED
            self._of_factor[factor] = self._summary(guide, effects, ridge, bool(ridge) or tangled)
        return self._of_factor[factor]

    @cached_property
    def of_output(self) -> OnFreshPoints:
        guide = self._guides.of_output
        levels = [each.at(self._values) + self._zeros for each in guide.components]
        return self._summary(guide, [level - level.mean() for level in levels], None, True)

    def _with_ridge_if_better(self, factor: int) -> tuple[Guide, Ridge | None]:
        """Products follow a slanted step poorly, unless the ridge is one of their inputs."""
        samples, best, its_ridge = self._samples, self._guides.of_factor(factor), None
        codes, columns = samples.base.codes, best.components[0].columns
        redrawn = {j: samples.redrawn[j] for j in samples.design.factors[factor]}
        while best.unexplained > _MUCH_UNEXPLAINED and (ridge := self.ridges.of(columns, least=2)):
            sums = np.array([ridge.sums(codes), ridge.sums(codes, redrawn)], dtype=float)
            guide = self._guides.with_column(factor, sums)
            if guide.unexplained < best.unexplained:
                best, its_ridge = guide, ridge
            # A fit can bring to light more inputs that belong in the ridge.
            if not (more := guide.components[0].columns - columns - {len(codes)}):
                break
            columns |= more
        return best, its_ridge

    @cached_property
    def ridges(self) -> Ridges:
        return Ridges(self._guides.of_output.components[0], self._middles, self.binned.codes)

    def _effect(self, function: ProductSum, factor: int, ridge: Ridge | None) -> Floats:
        """A guide at the fresh points, less its mean along each line."""
        law, codes, values = self.binned.line_law(factor), self.binned.codes, self._values
        along, middles = dict(law.bins), self._middles
        if ridge:
            along[len(codes)] = ridge.sums(codes, law.bins).reshape(codes.shape[1], -1)
            values = [*values, ridge.sums(codes).astype(float)]
            middles = [*middles, np.arange(RIDGE_STEPS + 1.0)]
        effect = self._zeros
        for product in function.products:
            own = {j: curve(middles[j]) for j, curve in product.items() if j in along}
            others = prod(curve(values[j]) for j, curve in product.items() if j not in own)
            at_points = prod(product[j](values[j]) for j in own)
            effect = effect + others * (at_points - law.mean(product_at(own, along)))
        return effect

    def _summary(
        self, guide: Guide, effects: list[Floats], ridge: Ridge | None, needs_ridge: bool
    ) -> OnFreshPoints:
        """The guide's squared effect, plus the mean square that it misses: fitted, if large."""
        columns = {j for each in guide.components for j in each.columns if j < len(self._values)}
        columns.update(ridge.terms if ridge else ())
        spread: Floats | float = guide.misses.mean()
        if guide.unexplained > _MUCH_UNEXPLAINED:
            fit = Fit(self._guides.features, guide.misses[: guide.fitted])
            fit.add_products([min(columns, default=0)], most=1)
            columns |= fit.result.columns
            spread = np.maximum(fit.result.at(self._values), 0)
        squares = np.sum(np.square(effects), axis=0) + spread
        squares /= squares.mean() or 1
        return OnFreshPoints(
            squares, effects[0], frozenset(columns), needs_ridge, guide.unexplained
        )


def _values_at(design: Design, quantiles: Iterable[Floats]) -> list[Floats]:
    """Each input's values at these quantiles, interpolated between the samples.

    A saved study may know a distribution only by a table, but it keeps the samples exactly.
    So it finds the same changes as the study that was saved.
    """
    known = Points.stack([side.take(slice(4096)) for side in (design.base, design.redrawn)])
    return [
        np.interp(wanted, np.sort(known.quantiles[:, j]), np.sort(known.values[:, j]))
        for j, wanted in enumerate(quantiles)
    ]
