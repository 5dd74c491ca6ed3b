"""Changes of density whose cells are products of one set of bins for each input.

A set of cells is a row of bits. The cells that hold a point, or that its line crosses, are then
the AND of one row for each input, which needs no walk through a tree.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import reduce

import numpy as np

from ..arrays import Bools, Floats, Ints
from ..laws.joint import Points
from ..sobol.design import Design
from ..sobol.indices import Outputs
from .bins import BinnedPoints, Bins, Codes
from .cell_density import CellDensity
from .cell_estimator import CellEstimator, Evaluator, OnDesign, OnLines
from .density import Estimator, overlaps
from .ridge import Ridge

_BITS_OF_BYTE = np.unpackbits(np.arange(256, dtype=np.uint8)[:, None], axis=1).astype(float)


def _packed(cells: Bools) -> Ints:
    """From (..., cells) to (words, ...), with 64 cells to a word."""
    padded = np.zeros((*cells.shape[:-1], -(-cells.shape[-1] // 64) * 64), dtype=bool)
    padded[..., : cells.shape[-1]] = cells
    return np.ascontiguousarray(np.moveaxis(np.packbits(padded, axis=-1).view(np.uint64), -1, 0))


def _sums_over(sets: Ints, values: Floats) -> Floats:
    """For each set of cells, (words, n), the sum of its cells' values; a byte at a time."""
    of_byte = np.pad(values, (0, 64 * len(sets) - len(values))).reshape(-1, 8) @ _BITS_OF_BYTE.T
    as_bytes = np.ascontiguousarray(sets).view(np.uint8).reshape(len(sets), -1, 8)
    return np.asarray(
        sum(of_byte[b].take(as_bytes[b // 8, :, b % 8]) for b in range(-(-len(values) // 8)))
    )


def _signs(raised: Bools) -> Floats:
    return np.where(raised, 1.0, -1.0)


class Cells:
    """u = +1 on the `raised` cells and -1 on the others, or 0 if they are all alike.

    `members[j]` has shape (cells, bins): which bins of input j each cell takes in. Inputs that
    are left out bound no cell. `ridge` is one more coordinate, with its members.
    """

    def __init__(
        self, members: Mapping[int, Bools], raised: Bools, ridge: tuple[Ridge, Bools] | None = None
    ) -> None:
        self.members, self.raised, self.ridge = members, raised, ridge[0] if ridge else None
        self.columns = {*members, *(self.ridge.terms if self.ridge else ())}
        """Those that u depends on."""
        # Only the raised cells get bits: a point that is in none of them is in a lowered one.
        self._holding = {j: _packed(member[raised].T) for j, member in members.items()}
        self._every_cell = _packed(raised[raised][None])
        if ridge:
            self._holding_sum = _packed(ridge[1][raised].T)[:, ridge[0].bin_of_sum]

    def cells_holding(self, codes: Codes, columns: Iterable[int]) -> list[Ints]:
        """For each of `columns` that bounds a cell, the raised cells that hold its bins."""
        return [self._holding[j].take(codes[j], axis=1) for j in columns if j in self._holding]

    def common(self, sets: Iterable[Ints]) -> Ints:
        return reduce(np.bitwise_and, sets, self._every_cell)

    def is_raised(self, codes: Codes, moved: Mapping[int, Ints], crossed: Ints) -> Bools:
        """Where the columns in `moved` take those bins; `crossed` holds all the other columns."""
        sets = self.cells_holding(moved, moved)
        if self.ridge:
            sets.append(self._holding_sum.take(self.ridge.sums(codes, moved), axis=1))
        has_nodes = any(each.ndim == 3 for each in sets)
        aligned = (s[..., None] if has_nodes and s.ndim == 2 else s for s in (*sets, crossed))
        cells = reduce(np.bitwise_and, aligned)
        return np.asarray(reduce(np.bitwise_or, cells) != 0)

    def u(self, codes: Codes, n: int) -> Floats:
        if not self.columns:
            return np.zeros(n)
        holding = self.common(self.cells_holding(codes, self.members))
        return _signs(self.is_raised(codes, {}, holding))


NO_CHANGE = Cells({}, np.ones(1, dtype=bool))


class CellsOnDesign(Evaluator):
    def __init__(self, design: Design) -> None:
        self.design, self.bins = design, Bins(design.joint.marginals)
        self.base, self.redrawn = BinnedPoints(design, self.bins), self.bins.of(design.redrawn)

    def _evaluate(self, u: Cells) -> OnDesign:
        lines, codes, n = {}, self.base.codes, self.design.n
        holding = dict(zip(u.members, u.cells_holding(codes, u.members), strict=True))
        for k, columns in enumerate(self.design.factors):
            if own := [j for j in columns if j in u.columns]:
                crossed = u.common(cells for j, cells in holding.items() if j not in own)
                redrawn = u.is_raised(codes, {j: self.redrawn[j] for j in own}, crossed)
                chance = np.broadcast_to(self._chance_of_raised(u, k, own, crossed), n)
                lines[k] = OnLines(_signs(redrawn), 2 * chance - 1)
        return OnDesign(u.u(codes, n), lines)

    def _chance_of_raised(self, u: Cells, factor: int, own: list[int], crossed: Ints) -> Floats:
        """The probability of u = +1 along each of the factor's lines."""
        if u.ridge or not self.base.is_independent(factor):
            law = self.base.line_law(factor)
            return law.mean(u.is_raised(self.base.codes, law.bins, crossed))
        chances = np.prod([u.members[j][u.raised] @ self.bins.chances[j] for j in own], axis=0)
        return _sums_over(crossed, chances)


class BinnedDensity(CellDensity):
    def __init__(self, samples: CellsOnDesign, cells: Cells) -> None:
        amplitudes = _signs(cells.raised) if cells.columns else np.zeros(len(cells.raised))
        super().__init__(samples.design, amplitudes, plain=not cells.ridge)
        self._samples, self.bins, self.cells = samples, samples.bins, cells

    def estimator(self, outputs: Outputs) -> Estimator:
        return CellEstimator(outputs, self._samples, self.cells)

    def u(self, points: Points) -> Floats:
        codes = {j: self.bins.of_column(j, points.quantiles[:, j]) for j in self.cells.columns}
        return self.cells.u(codes, len(points))

    def shares(self, column: int, edges: Floats) -> Floats:
        if column not in self.cells.members:
            return np.ones((len(self.amplitudes), len(edges) - 1))
        own = self.bins.edges[column]
        return self.cells.members[column] @ overlaps(own[:-1], own[1:], edges)

    def dependence(self) -> Floats:
        scores = super().dependence()
        if ridge := self.cells.ridge:
            for j, term in ridge.terms.items():
                scores[j] += term.std() / len(ridge.bin_of_sum)
        return scores

    def rectangles(self, columns: Sequence[int], through: Points) -> Floats:
        """None: the weight takes two values, so its map already shows every boundary."""
        return np.empty((2, 2, 0))
