"""Turn a score at the fresh points into cells on which its sign is nearly constant."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from sklearn.tree import DecisionTreeRegressor

from ..arrays import Floats, Ints, sums_by
from ..reweighting.binned_cells import NO_CHANGE, Cells
from ..reweighting.bins import BinnedPoints
from ..reweighting.ridge import RIDGE_BINS, Ridge

_MOST_COLUMNS = 8  # caps the time
_MOST_CELLS = 256  # caps the cost of reweighting
_LEAST_GAIN = 2e-4  # a cut that removes less squared error hardly steepens the change
_LEAST_SIZE = 0.1  # of the mean |score|; lighter points are left out of the fit
_HINT_WEIGHT = 0.5  # below 1, so that the score's own sign decides most cuts
_NO_CHILD = -1
_RIDGE = -1

Feature = tuple[int, Ints]
"""A column, and an order of its bins along which the tree may cut."""


def sign_cells(
    score: Floats,
    hints: Sequence[Floats],
    fresh: BinnedPoints,
    ridge: Ridge | None,
    *,
    columns: Sequence[int],
    least_points: int,
    always: Collection[int],
) -> Cells:
    """Fit a regression tree to the score's sign, weighted by its size, to make E[u score] large.

    It may cut along the most telling of `columns`, along `always`, and along the ridge.

    A score made of squares can be a chequerboard, in which no single cut gains anything. So the
    tree also fits the `hints`: the quantities that were squared.
    """
    if not columns or not (score > 0).any() or not (score < 0).any():
        return NO_CHANGE
    sizes = np.abs(score) / np.abs(score).mean()
    wanted = np.array([np.sign(score), *(_HINT_WEIGHT * np.sign(hint) for hint in hints)])
    features = _features(wanted, sizes, fresh, columns, always)
    codes: dict[int, Ints] = dict(enumerate(fresh.codes))
    if ridge:
        codes[_RIDGE] = ridge.bins(fresh.codes)
        features.append((_RIDGE, np.arange(RIDGE_BINS)))
    tree = DecisionTreeRegressor(
        max_leaf_nodes=_MOST_CELLS,
        min_samples_leaf=least_points,
        min_impurity_decrease=_LEAST_GAIN,
        random_state=0,
    )
    ranks = np.array([order.take(codes[j]) for j, order in features], dtype=np.float32)
    # Points of next to no weight cost as much time as any.
    kept = sizes > _LEAST_SIZE
    rows, targets = ranks.compress(kept, axis=1).T, np.ascontiguousarray(wanted.T[kept])
    tree.fit(rows, targets, sample_weight=sizes[kept], check_input=False)
    return _leaves_as_cells(tree.tree_, features, ridge)


def _features(
    wanted: Floats,
    sizes: Floats,
    fresh: BinnedPoints,
    columns: Sequence[int],
    always: Collection[int],
) -> list[Feature]:
    """The most relevant columns, by a heuristic, with their bins in order and by mean sign.

    The second order lets one cut part an input's middle from both its tails, and makes the order
    of categories irrelevant.
    """
    centred = (wanted - np.average(wanted, axis=1, weights=sizes)[:, None]) * sizes
    leanings, relevance = {}, {}
    for j in {*columns, *always}:
        codes, chances = fresh.codes[j].astype(np.intp), fresh.bins.chances[j]
        mass, *sums = (sums_by(codes, row, len(chances)) for row in (sizes, *centred))
        leanings[j] = np.array(sums) / np.maximum(mass, 1e-300)
        # An input that only scales the score still tells where a mistake costs most.
        uneven = (mass / chances / mass.sum() - 1) ** 2 @ chances
        relevance[j] = (leanings[j] ** 2 @ mass).sum() / mass.sum() + uneven / 10
    best = sorted(columns, key=lambda j: -relevance[j])[:_MOST_COLUMNS]
    features: list[Feature] = []
    for j in dict.fromkeys([*best, *always]):
        keys = list(leanings[j])
        if fresh.bins.ordered[j]:
            keys = [keys[0], np.arange(len(keys[0]))]
        features += [(j, key.argsort(kind="stable").argsort()) for key in keys]
    return features


def _leaves_as_cells(nodes: Any, features: list[Feature], ridge: Ridge | None) -> Cells:
    """The leaves of scikit-learn's tree, less the cuts that part nothing of different sign."""
    raised, left, right = nodes.value[:, 0, 0] > 0, nodes.children_left, nodes.children_right
    uniform = left == _NO_CHILD
    for node in np.flatnonzero(~uniform)[::-1]:  # children come after their parent
        a, b = left[node], right[node]
        uniform[node] = uniform[a] and uniform[b] and raised[a] == raised[b]
    cells, pending = [], [(0, {j: np.ones(len(order), dtype=bool) for j, order in features})]
    while pending:
        node, members = pending.pop()
        if uniform[node]:
            cells.append((members, raised[node]))
            continue
        j, order = features[nodes.feature[node]]
        below = order <= nodes.threshold[node]
        pending.append((left[node], members | {j: members[j] & below}))
        pending.append((right[node], members | {j: members[j] & ~below}))
    by_column = {j: np.array([members[j] for members, _ in cells]) for j, _ in features}
    bounding = {j: member for j, member in by_column.items() if not member.all()}
    on_ridge = (ridge, bounding.pop(_RIDGE)) if ridge and _RIDGE in bounding else None
    signs = np.array([is_raised for _, is_raised in cells])
    return Cells(bounding, signs, on_ridge) if len(cells) > 1 else NO_CHANGE
