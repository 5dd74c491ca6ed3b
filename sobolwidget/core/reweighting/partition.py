"""The cells on which a perturbation is constant: a regression tree's leaves (paper, section 5)."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import prod

import numpy as np
from sklearn.tree import DecisionTreeRegressor

from ..arrays import Floats, Ints
from ..laws.marginals import Marginal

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
        return self.locate_columns(list(quantiles.T))

    def locate_columns(self, quantiles: Sequence[Floats]) -> Ints:
        columns = [np.ascontiguousarray(column) for column in quantiles]
        cells = np.empty(len(columns[0]), dtype=np.intp)
        for cell, rows in self.walk(columns, np.arange(len(cells))):
            cells[rows] = cell
        return cells

    def is_cut(self, columns: Sequence[int]) -> np.ndarray:
        """For each cell, whether it ends short of the whole range in any of `columns`."""
        sides = self.upper[:, list(columns)] - self.lower[:, list(columns)]
        return np.asarray((sides < 1).any(axis=1))


def fit_partition(
    quantiles: Floats,
    y: Floats,
    marginals: Sequence[Marginal],
    *,
    min_samples_leaf: int,
    resolution: int,
    refine: Mapping[int, int],
) -> Partition:
    """Fit the tree, with its edges on a grid of `resolution` equal steps of probability.

    The columns in `refine` are kept from the tree. Its leaves, larger to match, are then cut
    into that many equally likely slices (paper, section 6.3.2).
    """
    fitted = [j for j in range(len(marginals)) if j not in refine]
    tree = Tree([LEAF], [0.0], [LEAF], [LEAF])
    if fitted:
        # Whole numbers and a standardised y survive scikit-learn's float32 and its thresholds.
        steps = np.minimum(np.floor(quantiles[:, fitted] * resolution), resolution - 1)
        nodes = regression_tree(steps, y, min_samples_leaf * prod(refine.values())).tree_
        is_split = nodes.children_left != LEAF
        column = np.where(is_split, np.take(fitted, np.maximum(nodes.feature, 0)), LEAF)
        edge = (np.floor(nodes.threshold) + 1) / resolution
        for j in fitted:
            edge[column == j] = marginals[j].snap(edge[column == j])
        children = nodes.children_left.tolist(), nodes.children_right.tolist()
        tree = Tree(column.tolist(), edge.tolist(), *children)
    for j, slices in refine.items():
        for leaf in [node for node, on in enumerate(tree.column) if on == LEAF]:
            for cut in equal_slices(marginals[j], slices)[1:-1]:
                leaf = tree.split(leaf, j, float(cut))[1]
    return Partition(tree, len(marginals))


def regression_tree(steps: Floats, y: Floats, min_samples_leaf: int) -> DecisionTreeRegressor:
    """The tree itself. Rounding y, and the least gain, keep last bits from choosing a split."""
    tree = DecisionTreeRegressor(
        min_samples_leaf=min_samples_leaf, min_impurity_decrease=1e-12, random_state=0
    )
    # The order changes no split. Sorted by y, a node's samples lie close together in memory.
    rounded = y.astype(np.float32)
    order = np.argsort(rounded, kind="stable")
    return tree.fit(steps.T.astype(np.float32).take(order, axis=1).T, rounded[order])


def equal_slices(law: Marginal, slices: int) -> Floats:
    """Quantile edges from 0 to 1 of equally likely slices; a discrete law may get fewer."""
    inner = np.unique(law.snap(np.arange(1, slices) / slices).round(14))
    return np.concatenate([[0], inner[(inner > 1e-12) & (inner < 1 - 1e-12)], [1]])
