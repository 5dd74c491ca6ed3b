"""Boxes that tile the space of the inputs' quantiles: the leaves of a tree."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Ints

LEAF = -1


@dataclass
class Tree:
    """Nodes as parallel lists. A point goes left where its quantile is below the edge."""

    column: list[int]
    edge: list[float]
    left: list[int]
    right: list[int]

    def split(self, leaf: int, column: int, edge: float) -> tuple[int, int]:
        """Turn a leaf into a split, and return its two new leaves."""
        left, right = len(self.column), len(self.column) + 1
        self.column[leaf], self.edge[leaf] = column, edge
        self.left[leaf], self.right[leaf] = left, right
        for nodes in (self.column, self.left, self.right):
            nodes += [LEAF, LEAF]
        self.edge += [0.0, 0.0]
        return left, right


class Partition:
    """M boxes that tile the unit cube of quantiles; `lower` and `upper` have shape (M, d)."""

    def __init__(self, tree: Tree, dimensions: int) -> None:
        self.tree = tree
        self._cell_of_node: dict[int, int] = {}
        boxes: list[Floats] = []
        pending = [(0, np.array([[0.0] * dimensions, [1.0] * dimensions]))]
        while pending:
            node, box = pending.pop()
            if tree.column[node] == LEAF:
                self._cell_of_node[node] = len(boxes)
                boxes.append(box)
                continue
            left, right = box.copy(), box
            left[1, tree.column[node]] = right[0, tree.column[node]] = tree.edge[node]
            pending += [(tree.right[node], right), (tree.left[node], left)]
        self.lower, self.upper = np.array(boxes).transpose(1, 0, 2)

    def __len__(self) -> int:
        return len(self.lower)

    def walk(
        self, quantiles: Sequence[Floats], rows: Ints, free: Collection[int] = ()
    ) -> Iterator[tuple[int, Ints]]:
        """Yield, in cell order, each cell with the rows that reach it.

        `quantiles` holds one array for each column. At a split on a `free` column every row
        takes both sides, and so reaches each cell that its line along those columns crosses.
        """
        tree = self.tree
        pending = [(0, rows)]
        while pending:
            node, rows = pending.pop()
            column = tree.column[node]
            if not len(rows):
                continue
            if column == LEAF:
                yield self._cell_of_node[node], rows
            elif column in free:
                pending += [(tree.right[node], rows), (tree.left[node], rows)]
            else:
                below = quantiles[column].take(rows) < tree.edge[node]
                pending.append((tree.right[node], rows.compress(~below)))
                pending.append((tree.left[node], rows.compress(below)))

    def locate(self, quantiles: Floats) -> Ints:
        """The cell of each row of `quantiles`, shape (n, d)."""
        columns = [np.ascontiguousarray(column) for column in quantiles.T]
        cells = np.empty(len(columns[0]), dtype=np.intp)
        for cell, rows in self.walk(columns, np.arange(len(cells))):
            cells[rows] = cell
        return cells

    def is_cut(self, columns: Sequence[int]) -> np.ndarray:
        """For each cell, whether it ends short of the whole range in any of `columns`."""
        sides = self.upper[:, list(columns)] - self.lower[:, list(columns)]
        return np.asarray((sides < 1).any(axis=1))
