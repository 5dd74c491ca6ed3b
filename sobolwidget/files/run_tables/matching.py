"""Comparing the inputs in a table with a design's, to the digits that were written."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow
from scipy.spatial import KDTree

from ...core.arrays import Bools, Floats, Ints
from ..tables.numerals import Cell, parse_number
from ..tables.table import Column


@dataclass(frozen=True)
class Written:
    """A column's values, and how far rounding may have moved each. NaN is an empty cell."""

    values: Floats
    slack: Floats

    @classmethod
    def of(cls, column: Column) -> "Written":
        values, finite = column.numbers, np.isfinite(column.numbers)
        cells = column.cells[finite].tolist()
        forms = {cell: _last_place_and_digits(cell, column.mark) for cell in set(cells)}
        places, digits = np.zeros((2, len(values)))
        places[finite], digits[finite] = np.reshape([forms[cell] for cell in cells], (-1, 2)).T
        # The whole column may be rounded or cut, to the decimals or digits of its longest cells.
        last = np.maximum(places[finite].min(initial=300), places + digits - digits.max())
        whole = 0.999 * 10.0 ** np.minimum(last, 300) * finite
        own = 0.501 * 10.0 ** np.minimum(places, 300)  # or only some rows may be rounded
        single_precision = 2e-7 * np.abs(np.nan_to_num(values, posinf=0, neginf=0))
        return cls(values, np.max([whole, own, single_precision], axis=0))

    def differs_from(self, expected: Floats) -> Bools:
        return np.abs(self.values - expected) > self.slack

    def is_finer_than(self, spread: float) -> bool:
        """Whether it has enough digits to tell apart values with this standard deviation."""
        return bool(np.median(self.slack) <= 0.05 * spread)

    def is_rescaled(self, expected: Floats) -> bool:
        """Whether it is `expected` in another unit."""
        if not np.isfinite(self.values).all() or len(np.unique(expected)) < 4:
            return False
        line = np.polynomial.Polynomial.fit(expected, self.values, 1)
        close = np.abs(line(expected) - self.values) <= 2 * self.slack.max()
        return bool(close.all()) and self.is_finer_than(float(self.values.std()))


def _last_place_and_digits(cell: Cell, mark: str) -> tuple[int, int]:
    """For 0.120 they are -3 and 3."""
    number = parse_number(cell, mark)
    assert number is not None, "only asked of numbers"
    _, digits, exponent = number.as_tuple()
    return int(exponent), len(digits)


def runs_at(columns: list[Written], points: Floats, candidates: Ints) -> Ints:
    """For each row, one of the runs `candidates` that is at its point, or -1 if none is left.

    Several runs can share a point, and are then given out in order.
    """
    values = np.column_stack([column.values for column in columns])
    slack = np.column_stack([column.slack for column in columns])
    runs = np.full(len(values), -1)
    filled = np.flatnonzero(np.isfinite(values).all(axis=1))
    if not (len(filled) and len(candidates)):
        return runs
    # Rounding moves a number by half a step at most; cutting its digits off, by a whole one.
    for share in 0.502, 1:
        row_of, rows = _equal_rows(values[filled], filled)
        run_of, free = _equal_rows(points[candidates], candidates)
        near = _near_pairs(values[row_of], share * slack[row_of], points[run_of])
        runs[:] = -1
        for row, point, count in _shared_out(near, list(map(len, rows)), list(map(len, free))):
            runs[rows[row][:count]] = free[point][:count]
            rows[row], free[point] = rows[row][count:], free[point][count:]
        if (runs[filled] >= 0).all():
            break
    return runs


def _equal_rows(table: Floats, labels: Ints) -> tuple[Ints, list[Ints]]:
    """For each distinct row of `table`, the first of its labels, and all of them."""
    _, first, which, counts = np.unique(
        table, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    ordered = labels[np.argsort(which.ravel(), kind="stable")]
    return labels[first], np.split(ordered, np.cumsum(counts)[:-1])


def _near_pairs(values: Floats, slack: Floats, points: Floats) -> tuple[Ints, Ints]:
    """Each row of `values` with each of `points` that is within its slack."""
    typical = np.median(slack, axis=0)
    unit = np.where(typical > 0, typical, 0.1)
    radius = (slack / unit).max(axis=1) + 1e-3
    balls = KDTree(points / unit).query_ball_point(values / unit, radius, p=np.inf)
    rows = np.repeat(np.arange(len(values)), list(map(len, balls)))
    found = np.concatenate(balls).astype(np.intp)
    within = (np.abs(values[rows] - points[found]) <= slack[rows]).all(axis=1)
    return rows[within], found[within]


def _shared_out(
    pairs: tuple[Ints, Ints], wanted: list[int], offered: list[int]
) -> list[tuple[int, int, int]]:
    """How many runs each distinct row takes from each point, so that the most rows get one."""
    rows, points = np.arange(len(wanted)), len(wanted) + np.arange(len(offered))
    source, sink = points[-1] + 1, points[-1] + 2
    starts = np.concatenate([np.full(len(rows), source), pairs[0], points])
    ends = np.concatenate([rows, points[pairs[1]], np.full(len(points), sink)])
    room = np.concatenate([wanted, np.take(wanted, pairs[0]), offered])
    edges = starts.astype(np.int32), ends.astype(np.int32)
    graph = csr_array((room.astype(np.int32), edges), shape=(sink + 1, sink + 1))
    taken = (
        maximum_flow(graph, int(source), int(sink)).flow[: len(rows), len(rows) : source].tocoo()
    )
    return [entry for entry in zip(taken.row, taken.col, taken.data, strict=True) if entry[2] > 0]
