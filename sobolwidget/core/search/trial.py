"""The guides at the *trial points*: fresh points of the nominal law, which cost no model run."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from ..arrays import Floats
from ..guides.guides import Guide, Guides
from ..guides.products import Fit, ProductSum
from ..laws.joint import sobol_uniforms
from ..reweighting.bins import BinnedPoints, Codes, has_exact_lines
from ..reweighting.patches import PatchesOnDesign
from ..reweighting.ridge import Ridge

TRIAL_POINTS = 8192
_MUCH_UNEXPLAINED = 0.1
# A tree follows the sum of fewer inputs well enough, and each one in a ridge costs time.
_LEAST_IN_RIDGE, _MOST_IN_RIDGE = 4, 24

Tables = dict[int, Floats]
"""A product: for each of some columns, a value for each bin."""


@dataclass(frozen=True, eq=False)
class OnTrial:
    """A guide. Arrays have a value for each trial point."""

    squares: Floats
    """The expected square of the effect, or of the centred output, with mean 1."""
    signed: Floats
    """The effect itself; its leading component for several outputs."""
    columns: frozenset[int]
    """The inputs that it depends on."""


class Trial:
    """Cells are made of bins, so each curve is read at the middles of its input's bins."""

    def __init__(self, samples: PatchesOnDesign, guides: Guides) -> None:
        self._guides, self._design, bins = guides, samples.design, samples.bins
        design, laws = samples.design, zip(samples.design.joint.marginals, bins.edges, strict=True)
        self._middles = [law.ppf((edges[:-1] + edges[1:]) / 2) for law, edges in laws]
        self._of_factor: dict[int, OnTrial] = {}
        # Where lines must be drawn, those of the base samples are at hand, even in a saved study.
        self.points = samples.base
        if all(has_exact_lines(design, columns) for columns in design.factors):
            uniforms = sobol_uniforms(TRIAL_POINTS, len(bins.edges), (design.seed or 0) + 1)
            self.points = BinnedPoints(design, bins, design.joint.draw(uniforms))
        self._zeros = np.zeros(self.points.codes.shape[1])

    def of_factor(self, factor: int) -> OnTrial:
        if factor not in self._of_factor:
            guide = self._guides.of_factor(factor)
            effects = [
                sum((self._centred(product, factor) for product in self._tables(each)), self._zeros)
                for each in guide.components
            ]
            self._of_factor[factor] = self._on_trial(guide, effects)
        return self._of_factor[factor]

    @cached_property
    def of_output(self) -> OnTrial:
        levels = [self._at_points(each) for each in self._guides.of_output.components]
        return self._on_trial(self._guides.of_output, [level - level.mean() for level in levels])

    def ridge(self, columns: Collection[int]) -> Ridge | None:
        """The sum of these inputs' main effects on the output, if enough of them have one."""
        products = self._tables(self._guides.of_output.components[0])
        mains = {j: p[j] for p in reversed(products) for j in p if len(p) == 1 and j in columns}
        kept = sorted(mains, key=lambda j: -mains[j].std())[:_MOST_IN_RIDGE]
        kept = [j for j in kept if mains[j].std() > 0.1 * mains[kept[0]].std()]
        enough = len(kept) >= _LEAST_IN_RIDGE
        return Ridge({j: mains[j] for j in kept}, self.points.codes) if enough else None

    def _tables(self, function: ProductSum) -> list[Tables]:
        return [{j: curve(self._middles[j]) for j, curve in p.items()} for p in function.products]

    def _at_points(self, function: ProductSum) -> Floats:
        return sum(
            (_at(tables, self.points.codes) for tables in self._tables(function)), self._zeros
        )

    def _centred(self, product: Tables, factor: int) -> Floats:
        """A product at the trial points, less its mean along each line."""
        points = self.points
        own = {j: table for j, table in product.items() if j in self._design.factors[factor]}
        others = _at({j: table for j, table in product.items() if j not in own}, points.codes)
        if points.is_independent(factor):
            mean = prod(table @ points.bins.chances[j] for j, table in own.items())
        else:
            law = points.line_law(factor)
            mean = law.mean(_at(own, law.bins))
        return np.asarray(others * (_at(own, points.codes) - mean))

    def _on_trial(self, guide: Guide, effects: list[Floats]) -> OnTrial:
        """Where the guide leaves much unexplained, it matters too where that rest is large."""
        columns = {j for each in guide.components for j in each.columns}
        spread: Floats | float = guide.misses.mean()
        if guide.unexplained > _MUCH_UNEXPLAINED:
            fit = Fit(self._guides.features, guide.misses[: guide.fitted])
            fit.add_products([min(columns, default=0)], most=1)
            columns |= fit.result.columns
            spread = np.maximum(self._at_points(fit.result), 0)
        squares = np.sum(np.square(effects), axis=0) + spread
        return OnTrial(squares / (squares.mean() or 1), effects[0], frozenset(columns))


def _at(product: Mapping[int, Floats], codes: Codes) -> Floats:
    return np.asarray(prod(table.take(codes[j]) for j, table in product.items()))
