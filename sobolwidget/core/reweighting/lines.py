"""The cells that a base sample's line along one factor crosses, and with what probability."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from ..laws.joint import Joint, Points
from ..sobol.design import LINE_DRAWS, Design
from ..sobol.indices import Outputs
from .partition import Partition

_DRAWN_VALUES_AT_ONCE = 2**22


@dataclass(frozen=True, eq=False)
class Basis:
    """The functions u = ψ/φ, one for each cell, that a direction combines.

    Without `log_floors` each is 1 on its cell. With them it is the paper's b/φ(x), where b is
    the least density among the cell's points; it is capped at 1 where a new point is rarer.
    """

    partition: Partition
    joint: Joint
    log_floors: Floats | None = None

    @classmethod
    def of_paper(cls, partition: Partition, design: Design) -> "Basis":
        joint = design.joint
        if joint.independent and all(law.flat for law in joint.marginals):
            return cls(partition, joint)
        floors = np.full(len(partition), np.inf)
        for k in range(-1, len(design.factors)):
            points = design.base if k < 0 else design.partner(k)
            np.minimum.at(floors, partition.locate(points.quantiles), joint.log_pdf(points))
        return cls(partition, joint, np.where(np.isfinite(floors), floors, -np.inf))

    def heights(self, points: Points, cells: Ints, rows: Ints | None = None) -> Floats:
        """The function of each of `cells` at the points, or at the points numbered `rows`."""
        if self.log_floors is None:
            return np.ones(len(cells))
        log_pdf = self.joint.log_pdf(points)
        with np.errstate(invalid="ignore"):
            excess = self.log_floors[cells] - (log_pdf if rows is None else log_pdf[rows])
        return np.exp(np.fmin(excess, 0))

    def is_level_along(self, columns: tuple[int, ...]) -> bool:
        return self.log_floors is None or all(
            self.joint.marginals[j].flat and self.joint.is_independent_of_all(j) for j in columns
        )


@dataclass(frozen=True, eq=False)
class Lines:
    """One factor's lines, for the g base samples along whose line u can vary.

    A *slot* is a (cell, fold) pair, numbered `cell * folds + fold`: cross-fitting gives each
    its own amplitude. For amplitudes a, `crossings @ a` is m = E[u | the other inputs].
    """

    factor: int
    rows: Ints
    redrawn_slot: Ints
    redrawn_height: Floats | None
    crossings: sparse.csc_array
    """Shape (g, slots)."""


def trace_lines(
    design: Design, outputs: Outputs, basis: Basis, base_cells: Ints
) -> Iterator[Lines]:
    """The lines of each factor that has any to follow."""
    partition = basis.partition
    # Neighbours in space become neighbours in memory, which matters at large n.
    order = np.argsort(outputs.block * len(partition) + base_cells, kind="stable")
    ordered_cells, ordered_quantiles = (
        base_cells[order],
        design.base.quantiles.T.take(order, axis=1),
    )
    for k, columns in enumerate(design.factors):
        level = basis.is_level_along(columns)
        varies = partition.is_cut(columns)[ordered_cells] | (not level)
        rows = order[varies]
        if not len(rows) or not outputs.total_terms[k].any():
            continue
        fold = outputs.fold[rows]
        quantiles = list(ordered_quantiles.compress(varies, axis=1))
        if level and design.joint.has_box_probabilities(columns):
            crossings = _walked(design, basis, k, rows, quantiles, fold, outputs.folds)
        else:
            crossings = _drawn(design, basis, k, rows, fold, outputs.folds)
        for j in columns:
            quantiles[j] = design.redrawn.quantiles[rows, j]
        cells = partition.locate_columns(quantiles)
        heights = None
        if basis.log_floors is not None:
            heights = basis.heights(design.partner(k).take(rows), cells)
        yield Lines(k, rows, cells * outputs.folds + fold, heights, crossings)


def _walked(
    design: Design,
    basis: Basis,
    factor: int,
    rows: Ints,
    quantiles: list[Floats],
    fold: Ints,
    folds: int,
) -> sparse.csc_array:
    """Exact crossings. The walk yields cells in order and rows ascending: the CSC layout."""
    partition, columns = basis.partition, design.factors[factor]
    fold_starts = np.searchsorted(fold, np.arange(folds + 1))
    bounds = np.zeros((len(partition), folds + 1), dtype=np.intp)
    reached = []
    for cell, members in partition.walk(quantiles, np.arange(len(rows)), free=columns):
        bounds[cell] = members.searchsorted(fold_starts)
        reached.append(members)
    line = np.concatenate(reached, dtype=np.int32, casting="same_kind")
    counts = bounds[:, -1]
    cells = partial(np.repeat, np.arange(len(partition)), counts)
    boxes = partition.lower[:, columns], partition.upper[:, columns]
    if design.joint.are_independent_of_all(columns):
        chances = np.repeat(np.prod(boxes[1] - boxes[0], axis=1), counts)
    else:
        points = design.base.take(rows)
        chances = design.joint.box_probabilities(points, columns, boxes, line, cells())
    if basis.log_floors is not None:
        chances *= basis.heights(design.base.take(rows), cells(), line)
    starts = np.append(0, np.diff(bounds).cumsum()).astype(np.int32)
    return sparse.csc_array((chances, line, starts), shape=(len(rows), len(partition) * folds))


def _drawn(
    design: Design, basis: Basis, factor: int, rows: Ints, fold: Ints, folds: int
) -> sparse.csc_array:
    """Crossings averaged over conditional draws, where there is no closed form."""
    step = max(1, _DRAWN_VALUES_AT_ONCE // (LINE_DRAWS * len(design.inputs.names)))
    blocks = []
    for start in range(0, len(rows), step):
        part = slice(start, start + step)
        points = design.line_draws(factor, rows[part])
        cells = basis.partition.locate(points.quantiles)
        line = np.arange(len(points)) // LINE_DRAWS
        entries = (
            basis.heights(points, cells) / LINE_DRAWS,
            (line, cells * folds + fold[part][line]),
        )
        shape = len(rows[part]), len(basis.partition) * folds
        blocks.append(sparse.csr_array(entries, shape=shape))
    return sparse.vstack(blocks).tocsc()
