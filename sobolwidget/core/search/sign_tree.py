"""Turn a score at the trial points into patches on which its sign is nearly constant."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from sklearn.tree import DecisionTreeRegressor

from ..arrays import Floats, Ints, sums_by
from ..reweighting.bins import BinnedPoints
from ..reweighting.patches import NO_CHANGE, Patches
from ..reweighting.ridge import RIDGE_BINS, Ridge

_MOST_COLUMNS = 8
_MOST_CELLS = 256
_LEAST_GAIN = 2e-4
_LEAST_SIZE = 0.1
_HINT_WEIGHT = 0.5
_NO_CHILD = -1
_RIDGE = -1

Feature = tuple[int, Ints]
"""A column, and an order of its bins along which the tree may cut."""


def sign_patches(
    score: Floats,
    hints: Sequence[Floats],
    trial: BinnedPoints,
    ridge: Ridge | None,
    *,
    columns: Sequence[int],
    least_points: int,
    always: Collection[int],
) -> Patches:
    """Fit a tree to the score's sign, weighted by its size.

    It may cut along the most telling of `columns`, along `always`, and along the ridge.

    A score made of squares can be a chequerboard, in which no single cut gains anything. So the
    tree also fits the `hints`: the quantities that were squared.
    """
    if not columns or not (score > 0).any() or not (score < 0).any():
        return NO_CHANGE
    sizes = np.abs(score) / np.abs(score).mean()
    wanted = np.array([np.sign(score), *(_HINT_WEIGHT * np.sign(hint) for hint in hints)])
    features = _features(wanted, sizes, trial, columns, always)
    codes: dict[int, Ints] = dict(enumerate(trial.codes))
    if ridge:
        codes[_RIDGE] = ridge.bins(trial.codes)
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
    return _patches(tree.tree_, features, ridge)


def _features(
    wanted: Floats,
    sizes: Floats,
    trial: BinnedPoints,
    columns: Sequence[int],
    always: Collection[int],
) -> list[Feature]:
    """The columns that tell most, with their bins in their own order and by their mean sign.

    The second order lets one cut part an input's middle from both its tails, and makes the order
    of categories irrelevant.
    """
    centred = (wanted - np.average(wanted, axis=1, weights=sizes)[:, None]) * sizes
    leanings, relevance = {}, {}
    for j in {*columns, *always}:
        codes, chances = trial.codes[j].astype(np.intp), trial.bins.chances[j]
        mass, *sums = (sums_by(codes, row, len(chances)) for row in (sizes, *centred))
        leanings[j] = np.array(sums) / np.maximum(mass, 1e-300)
        # An input that only scales the score still tells where a mistake costs most.
        uneven = (mass / chances / mass.sum() - 1) ** 2 @ chances
        relevance[j] = (leanings[j] ** 2 @ mass).sum() / mass.sum() + uneven / 10
    best = sorted(columns, key=lambda j: -relevance[j])[:_MOST_COLUMNS]
    features: list[Feature] = []
    for j in dict.fromkeys([*best, *always]):
        keys = list(leanings[j])
        if trial.bins.ordered[j]:
            keys = [keys[0], np.arange(len(keys[0]))]
        features += [(j, key.argsort(kind="stable").argsort()) for key in keys]
    return features


def _patches(nodes: Any, features: list[Feature], ridge: Ridge | None) -> Patches:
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
    return Patches(bounding, signs, on_ridge) if len(cells) > 1 else NO_CHANGE
