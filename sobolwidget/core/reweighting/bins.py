"""Each input's values in a few bins, about equally likely, and the lines in terms of them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from ..arrays import Floats, Ints
from ..laws.joint import Columns, Points, sobol_uniforms
from ..laws.marginals import Marginal
from ..sobol.design import LINE_DRAWS, Design

_BINS = 32
_MOST_VALUES, _MOST_CATEGORIES = 64, 250  # a bin's number must fit in a byte

Codes = Mapping[int, Ints] | Ints
"""For each column, the bin of each point."""


def product_at(by_bin: Mapping[int, Floats], codes: Codes) -> Floats:
    """The product of a value for each of some columns, looked up by bin."""
    return np.asarray(prod(values.take(codes[j]) for j, values in by_bin.items()))


def equal_slices(law: Marginal, slices: int) -> Floats:
    """Quantile edges from 0 to 1 of equally likely slices; a discrete input may get fewer."""
    inner = np.unique(law.snap(np.arange(1, slices) / slices).round(14))
    return np.concatenate([[0], inner[(inner > 1e-12) & (inner < 1 - 1e-12)], [1]])


def _edges_of(law: Marginal) -> Floats:
    """A discrete distribution with few enough values gets a bin for each."""
    most = _MOST_CATEGORIES if law.labels else _MOST_VALUES
    if law.discrete and len(edges := equal_slices(law, 4096)) <= most + 1:
        return edges
    return equal_slices(law, _BINS)


class Bins:
    """`edges[j]` are the quantiles between the bins of input j, with 0 and 1."""

    def __init__(self, marginals: Sequence[Marginal]) -> None:
        self.edges = [_edges_of(law) for law in marginals]
        self.chances = [np.diff(edges) for edges in self.edges]
        self.ordered = [law.labels is None for law in marginals]

    def of_column(self, column: int, quantiles: Floats) -> Ints:
        return self.edges[column][1:-1].searchsorted(quantiles, "right").astype(np.uint8)

    def of(self, points: Points) -> Ints:
        """The bin of each value, shape (d, n)."""
        return np.array([self.of_column(j, column) for j, column in enumerate(points.quantiles.T)])


@dataclass(frozen=True, eq=False)
class LineLaw:
    """A factor's distribution along each line: S quadrature nodes, and their probabilities."""

    bins: Mapping[int, Ints]
    """For each of the factor's columns, shape (n, S), or (1, S) if all lines share them."""
    chances: Floats
    """Shape (n, S), or (S,) if all lines share them."""

    def mean(self, values: np.ndarray) -> Floats:
        """Each line's mean of values at its nodes."""
        return np.asarray(np.einsum("...s,...s->...", values, self.chances))


def has_exact_lines(design: Design, columns: Columns) -> bool:
    """Whether the chance of each bin along a factor's lines is known without drawing from them."""
    joint = design.joint
    return joint.are_independent_of_all(columns) or (
        len(columns) == 1 and joint.has_conditional_cdf()
    )


class BinnedPoints:
    """Points as bins, with the distributions of their lines.

    `points` are the design's base samples if None. Others need `has_exact_lines` for every factor,
    and their lines may be rough.
    """

    def __init__(self, design: Design, bins: Bins, points: Points | None = None) -> None:
        self.design, self.bins, self._are_base = design, bins, points is None
        points = design.base if points is None else points
        self.codes = bins.of(points)
        """The bin of each value, shape (d, n)."""
        self.points = points
        self._line_laws: dict[int, LineLaw] = {}

    def is_independent(self, factor: int) -> bool:
        """Whether each bin of the factor's inputs has its own chance on every line."""
        return self.design.joint.are_independent_of_all(self.design.factors[factor])

    def line_law(self, factor: int) -> LineLaw:
        if factor not in self._line_laws:
            self._line_laws[factor] = self._find_line_law(factor)
        return self._line_laws[factor]

    def _find_line_law(self, factor: int) -> LineLaw:
        design, bins, columns = self.design, self.bins, self.design.factors[factor]
        rng = np.random.default_rng([design.seed or 0, factor, 2])
        if len(columns) == 1 and has_exact_lines(design, columns):
            edges, chances = bins.edges[columns[0]], bins.chances[columns[0]]
            if not self.is_independent(factor):
                exact = rng if self._are_base else None
                cdf = design.joint.conditional_cdf(self.points, columns[0], edges, exact)
                chances = np.diff(cdf)
            return LineLaw({columns[0]: np.arange(len(edges) - 1)[None]}, chances)
        if self.is_independent(factor):
            # One even pattern, shifted for each line so that the errors cancel over lines.
            pattern = sobol_uniforms(LINE_DRAWS, len(columns), seed=0).T
            drawn = {
                j: bins.of_column(j, (rng.random((self.codes.shape[1], 1)) + row) % 1)
                for j, row in zip(columns, pattern, strict=True)
            }
        else:
            parts = [
                [bins.of_column(j, part.quantiles[:, j]) for j in columns]
                for part in design.line_draws_in_parts(factor)
            ]
            stacked = np.concatenate(parts, axis=1).reshape(len(columns), -1, LINE_DRAWS)
            drawn = dict(zip(columns, stacked, strict=True))
        return LineLaw(drawn, np.full(LINE_DRAWS, 1 / LINE_DRAWS))
