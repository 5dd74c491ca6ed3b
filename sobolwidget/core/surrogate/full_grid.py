"""A table that holds every combination of its levels. Its indices are sums over the table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import prod
from typing import Self

import numpy as np

from ..arrays import Floats, Ints
from ..laws.joint import Columns, Joint


def is_full_grid(X: Floats) -> bool:
    """Whether the rows hold every combination of the values in their columns."""
    return prod(len(np.unique(column)) for column in X.T) == len(np.unique(X, axis=0))


def nearest_level(levels: Floats, values: Floats) -> Ints:
    """For each value, the position of the nearest of the sorted `levels`."""
    return np.searchsorted((levels[1:] + levels[:-1]) / 2, values)


@dataclass(frozen=True, eq=False)
class FullGrid:
    levels: list[Floats]
    """The values that each input's distribution allows."""
    weights: list[Floats]
    """Their probabilities."""
    rows: Ints
    """The run at each combination, with an axis for each input."""

    @classmethod
    def of(cls, X: Floats, joint: Joint) -> Self | None:
        """None unless the distinct runs `X` hold every point that the inputs can take."""
        if not (joint.independent and all(law.discrete for law in joint.marginals)):
            return None
        laws = list(zip(joint.marginals, X.T, strict=True))
        rows = np.flatnonzero(np.all([law.pdf(values) > 0 for law, values in laws], axis=0))
        levels = [np.unique(values[rows]) for _, values in laws]
        weights = [law.pdf(each) for law, each in zip(joint.marginals, levels, strict=True)]
        if not (is_full_grid(X[rows]) and all(each.sum() > 1 - 1e-12 for each in weights)):
            return None
        in_order = rows[np.lexsort(X[rows].T[::-1])]
        return cls(levels, weights, in_order.reshape([len(each) for each in levels]))

    def runs_at(self, points: Floats) -> Ints:
        return np.asarray(self.rows[tuple(map(nearest_level, self.levels, points.T))])

    def mean(self, values: Floats, columns: Iterable[int] | None = None) -> Floats:
        """Of values shaped like `rows`, over some inputs or all; their axes keep a length of 1."""
        for j in range(self.rows.ndim) if columns is None else columns:
            if values.shape[j] > 1:
                values = np.average(values, axis=j, weights=self.weights[j], keepdims=True)
        return values

    def variance(self, y: Floats) -> Floats:
        return self.mean((y[self.rows] - self.mean(y[self.rows])) ** 2).ravel()

    def indices(self, y: Floats, factors: Sequence[Columns]) -> Floats:
        """Shape (m, 2, p): the total and first-order indices of m outputs, shape (runs, m).

        By definition, T_k = E[(f - E[f | all but k])²] / V and S_k = Var E[f | k] / V.
        """
        values, inputs = y[self.rows] - self.mean(y[self.rows]), set(range(self.rows.ndim))
        total = (values - self.mean(values, columns) for columns in factors)
        first_order = (self.mean(values, inputs - set(columns)) for columns in factors)
        parts = [[self.mean(part**2).ravel() for part in kind] for kind in (total, first_order)]
        return np.moveaxis(np.array(parts) / self.variance(y), -1, 0)
