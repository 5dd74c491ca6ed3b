"""The paper's partition: the leaves of a regression tree of the output (its section 5)."""

from collections.abc import Mapping, Sequence
from math import prod

import numpy as np
from sklearn.tree import DecisionTreeRegressor

from ..arrays import Floats
from ..laws.marginals import Marginal
from ..reweighting.bins import equal_slices
from ..reweighting.partition import LEAF, Partition, Tree

# As fine as float32 allows.
_RESOLUTION = 2**22


def fit_partition(
    quantiles: Floats,
    y: Floats,
    marginals: Sequence[Marginal],
    *,
    min_samples_leaf: int,
    refine: Mapping[int, int],
) -> Partition:
    """Fit the tree to y, of shape (n, outputs).

    The columns in `refine` are kept from the tree. Its leaves, larger to match, are then cut
    into that many equally likely slices (paper, section 6.3.2).
    """
    fitted = [j for j in range(len(marginals)) if j not in refine]
    tree = Tree([LEAF], [0.0], [LEAF], [LEAF])
    if fitted:
        # Whole numbers and a standardised y survive scikit-learn's float32 and its thresholds.
        steps = np.minimum(np.floor(quantiles[:, fitted] * _RESOLUTION), _RESOLUTION - 1)
        nodes = regression_tree(steps, y, min_samples_leaf * prod(refine.values())).tree_
        is_split = nodes.children_left != LEAF
        column = np.where(is_split, np.take(fitted, np.maximum(nodes.feature, 0)), LEAF)
        edge = (np.floor(nodes.threshold) + 1) / _RESOLUTION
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
    order = np.argsort(rounded[:, 0], kind="stable")
    return tree.fit(steps.T.astype(np.float32).take(order, axis=1).T, rounded[order])
