"""The ratio of the new density to the old, for the inputs whose distribution changes.

A part is a set of inputs that is independent of all others under both distributions, so the whole
ratio is the product of the parts' ratios.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtr, ndtri

from ..arrays import Floats
from ..laws.copula import GaussianCopula
from ..laws.joint import Columns, sobol_uniforms
from ..laws.marginals import Marginal, Tabulated

_TAIL_EDGES = np.geomspace(1e-12, 0.02, 96)
_TINY = 1e-16


@dataclass(frozen=True, eq=False)
class Spread:
    """How the ratio is distributed under the new distribution: `mass[i]` of it has `ratio[i]`."""

    mass: Floats
    ratio: Floats
    """Infinite where the old distribution never goes."""

    @property
    def outside(self) -> float:
        """The new distribution's probability of what the old distribution never gives."""
        return float(self.mass[np.isinf(self.ratio)].sum())

    @property
    def mean_square(self) -> float:
        """E[w²] under the old distribution: reweighting divides the number of samples by this."""
        return float(self.mass @ np.where(np.isinf(self.ratio), 0, self.ratio))

    @property
    def typical(self) -> float:
        """The geometric mean of the ratio, which a thin tail of huge ones hardly moves."""
        usable = np.isfinite(self.ratio) & (self.ratio > 0)
        return float(np.exp(self.mass[usable] @ np.log(self.ratio[usable])))

    def mass_on_rarest(self, old_mass: float) -> float:
        """The largest new probability of a region whose old probability is `old_mass`."""
        order = np.argsort(-self.ratio)
        mass, ratio = self.mass[order], np.maximum(self.ratio[order], _TINY)
        return float(np.interp(old_mass, np.cumsum([0, *mass / ratio]), np.cumsum([0, *mass])))


@dataclass(frozen=True, eq=False)
class OneInput:
    """An input's old and new distributions: both continuous, both discrete or both categories."""

    old: Marginal
    new: Marginal

    def as_new(self, old_values: Floats) -> Floats:
        """The same values as the new distribution writes them; -1 for a category that it lacks."""
        return _translated(old_values, self.old, self.new)

    def as_old(self, new_values: Floats) -> Floats:
        return _translated(new_values, self.new, self.old)

    def ratio(self, values: Floats) -> Floats:
        """At values written as the new distribution does."""
        with np.errstate(all="ignore"):
            ratio = self.new.pdf(values) / self.old.pdf(self.as_old(values))
        return np.where(np.isnan(ratio), 0.0, ratio)

    @property
    def untold(self) -> float:
        """The old probability beyond the ends of its table, if only a table was saved."""
        if not isinstance(self.old, Tabulated):
            return 0.0
        (_, below, first), (_, last, _) = self.old.table[[0, -1]]
        if self.old.discrete:
            below -= first
        return float(below + 1 - last)

    def slices(self, count: int) -> tuple[Floats, Floats]:
        """The edges of thin slices of the new quantiles, and the ratio within each."""
        edges = np.concatenate([np.linspace(0, 1, count + 1), _TAIL_EDGES, 1 - _TAIL_EDGES])
        # The ratio jumps between discrete values, and at the ends of the old distribution.
        if self.new.labels:
            jumps = np.arange(len(self.new.labels), dtype=float)
        elif self.new.discrete:
            jumps = np.unique(self.new.ppf(edges[(edges > 0) & (edges < 1)]))
        else:
            jumps = self.old.ppf(np.array([0.0, 1.0]))
        edges = np.union1d(edges, self.new.cdf(jumps[np.isfinite(jumps)]))
        return edges, self.ratio(self.new.ppf(_inside((edges[:-1] + edges[1:]) / 2)))

    @cached_property
    def spread(self) -> Spread:
        edges, ratio = self.slices(512)
        return Spread(np.diff(edges), ratio)

    def draw_residual(self, uniforms: Floats) -> Floats:
        """Values whose density is in proportion to how far the new one exceeds the old."""
        edges, ratio = self.slices(8192)
        # The small share keeps the sum rising, even if the two differ only by rounding.
        residual = np.diff(edges) * (1 - 1 / np.maximum(ratio, 1) + 1e-12)
        running_sum = np.append(0, np.cumsum(residual))
        return self.new.ppf(_inside(np.interp(uniforms * running_sum[-1], running_sum, edges)))


@dataclass(frozen=True, eq=False)
class Part:
    """Inputs that change together, with their old and new correlation matrices.

    At most one is discrete. Values have shape (n, inputs), written as the new distributions do.
    """

    columns: Columns
    inputs: list[OneInput]
    old_correlation: Floats
    new_correlation: Floats

    @cached_property
    def new_law(self) -> GaussianCopula:
        return GaussianCopula([one.new for one in self.inputs], self.new_correlation)

    def locate(self, values: Floats) -> Floats:
        """All that `ratio` needs of each value; shape (5, n, inputs), or 1 for a lone input.

        First its own ratio. Then, for the old distribution and the new, the least and the greatest
        normal score that gives the value; they are equal if it is continuous.
        """
        columns = []
        for one, column in zip(self.inputs, values.T, strict=True):
            found = [one.ratio(column)]
            if len(self.columns) > 1:
                found += _score_bounds(one.old, one.as_old(column)) + _score_bounds(one.new, column)
            columns.append(found)
        return np.moveaxis(np.array(columns), 0, -1)

    def ratio(self, located: Floats, among: list[int] | None = None) -> Floats:
        """Of the joint densities of the part's inputs, or of those at the places `among`."""
        among = list(range(len(self.columns))) if among is None else among
        with np.errstate(all="ignore"):
            logs = np.log(located[0][:, among]).sum(axis=1)
            if len(among) > 1:
                logs += self._log_copula(self.new_correlation, located[3:], among)
                logs -= self._log_copula(self.old_correlation, located[1:3], among)
            ratio = np.where(np.isnan(logs), 0.0, np.exp(logs))
        own = located[0][:, among]
        return np.where(np.isinf(own).any(axis=1) & own.all(axis=1), np.inf, ratio)

    def conditional_ratio(self, located: Floats, places: list[int]) -> Floats:
        """Of the densities of the inputs at `places`, given the part's other inputs."""
        others = [i for i in range(len(self.columns)) if i not in places]
        with np.errstate(all="ignore"):
            ratio = self.ratio(located) / self.ratio(located, others)
        return np.where(np.isnan(ratio), 0.0, ratio)

    def _log_copula(self, correlation: Floats, bounds: Floats, among: list[int]) -> Floats:
        """The logarithm of the joint density over the product of the marginal ones."""
        smooth = [i for i in among if not self.inputs[i].new.discrete]
        scores, matrix = bounds[0][:, smooth], correlation[np.ix_(smooth, smooth)]
        precision = np.linalg.inv(matrix)
        squares = ((scores @ (precision - np.eye(len(smooth)))) * scores).sum(axis=1)
        logs = -(squares + np.linalg.slogdet(matrix)[1]) / 2
        for i in set(among) - set(smooth):
            slopes = precision @ correlation[smooth, i]
            ends = bounds[:, :, i]
            given = (ends - scores @ slopes) / np.sqrt(1 - slopes @ correlation[smooth, i])
            logs += np.log(_normal_mass(given) / _normal_mass(ends))
        return logs

    @cached_property
    def spread(self) -> Spread:
        if len(self.columns) == 1:
            return self.inputs[0].spread
        count = 4096 if len(self.columns) <= 4 else 2048
        values = self.new_law.draw(sobol_uniforms(count, len(self.columns), seed=0)).values
        return Spread(np.full(len(values), 1 / len(values)), self.ratio(self.locate(values)))


def _translated(values: Floats, source: Marginal, target: Marginal) -> Floats:
    if source.labels is None or target.labels is None:
        return values
    # By repr, since a model can tell True from 1.
    places = {repr(label): place for place, label in enumerate(target.labels)}
    moved = np.array([*(places.get(repr(label), -1) for label in source.labels), -1], dtype=float)
    return moved[values.astype(int)]


def _inside(quantiles: Floats) -> Floats:
    return np.clip(quantiles, _TINY, 1 - _TINY)


def _score_bounds(law: Marginal, values: Floats) -> list[Floats]:
    top = law.cdf(values)
    upper = ndtri(_inside(top))
    return [ndtri(_inside(top - law.pdf(values))) if law.discrete else upper, upper]


def _normal_mass(ends: Floats) -> Floats:
    """Between two scores, taken from the nearer tail so that it is not lost in rounding."""
    side = np.where(ends[0] > 0, -1, 1)
    return np.abs(ndtr(side * ends[1]) - ndtr(side * ends[0]))
