"""Cross-validation: what the surrogate gets wrong at runs that it has not seen."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ..arrays import Bools, Floats, Ints
from ..laws.joint import Points
from ..sobol.design import Design
from .regressors import Regressor

FOLDS = 10
_ENOUGH_ROWS = 1000  # held-out runs that measure the error well; further folds only cost time
_MOST_ROWS = 4000  # predicted in one fold; caps the time
_MOST_SIBLINGS = 0.25
"""The largest set, as a share of the runs. In a full grid, all runs would be one set."""


@dataclass(frozen=True, eq=False)
class HeldOut:
    """Runs, each predicted by a regressor that was fitted without it."""

    rows: Ints
    siblings: Ints
    """The number of each run's set of siblings."""
    predicted: Floats
    total_effects: Floats
    """Shape (rows, p): the prediction, less its mean over the factor."""
    main_effects: Floats | None
    """Shape (rows, p): its mean over all other factors, less its overall mean."""


def cross_validate(
    regressor: Regressor,
    X: Floats,
    y: Floats,
    siblings: Ints,
    design: Design,
    rng: np.random.Generator,
) -> HeldOut:
    """Leave out a tenth of the runs at a time, until all or enough have been predicted."""
    parts: list[tuple[Ints, Floats, Floats, Floats]] = []
    repeats = 4 if len(y) <= _ENOUGH_ROWS else 1
    for fold in np.unique(siblings % FOLDS):
        left_out = siblings % FOLDS == fold
        fitted = regressor.refitted(X[~left_out], y[~left_out])
        rows = np.flatnonzero(left_out)[:_MOST_ROWS]
        predicted = fitted.predict(X[rows])
        without, alone = _partial_means(fitted, X[rows], design, repeats, rng)
        parts.append((rows, predicted, predicted[:, None] - without, alone))
        if sum(len(part[0]) for part in parts) >= _ENOUGH_ROWS:
            break
    rows, predicted, total, main = map(np.concatenate, zip(*parts, strict=True))
    main_effects = main if design.joint.independent else None
    return HeldOut(rows, siblings[rows], predicted, total, main_effects)


def _partial_means(
    fitted: Regressor, X: Floats, design: Design, repeats: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """At each row, the mean over each factor, and the centred mean over all the others.

    A few draws suffice: their noise is independent of the residuals that they will multiply.
    """
    joint, factors = design.joint, design.factors
    repeated = np.repeat(X, repeats, axis=0)
    if joint.independent:
        drawn = design.base.values[rng.integers(design.n, size=len(repeated))]
        alone = fitted.predict_swaps(drawn, repeated, factors) - fitted.predict(drawn)[:, None]
    else:
        drawn = _redrawn(joint.at_values(repeated, joint.all_columns), design, rng)
        alone = np.zeros((len(repeated), len(factors)))
    without = fitted.predict_swaps(repeated, drawn, factors)
    shape = len(X), repeats, len(factors)
    return without.reshape(shape).mean(axis=1), alone.reshape(shape).mean(axis=1)


def _redrawn(points: Points, design: Design, rng: np.random.Generator) -> Floats:
    values = points.values.copy()
    for columns in design.factors:
        uniforms = rng.uniform(1e-9, 1 - 1e-9, (len(points), len(columns)))
        try:
            with np.errstate(all="ignore"):
                values[:, columns] = design.joint.redraw(points, columns, uniforms, rng).values
        except ValueError:
            # A user's joint distribution has no conditional at runs outside its support. Draws that
            # ignore the other inputs change the output more, so they err on the wide side.
            drawn = design.base.values[rng.integers(design.n, size=len(points))]
            values[:, columns] = drawn[:, columns]
    return values


def sibling_sets(X: Floats, continuous: Bools, rng: np.random.Generator) -> Ints:
    """Number the sets of sibling runs, in random order: runs joined by changes of one input.

    A table may sweep one input for each of a few cases. A run is then easy to predict from its
    siblings, which says nothing about new cases; so a set is left out as a whole.
    """
    n = len(X)
    codes = [np.unique(column, return_inverse=True)[1] for column in X.T]
    hashes = [rng.integers(2**63, size=n, dtype=np.uint64)[code] for code in codes]
    keys, siblings = np.sum(hashes, axis=0), np.arange(n)
    # Runs share the values of discrete inputs anyway, and no other values are asked for.
    sweeps = [
        np.unique(keys - column, return_inverse=True)[1]
        for j, column in enumerate(hashes)
        if np.delete(continuous, j).any()
    ]
    for sweep in sorted(sweeps, key=np.max):
        links = coo_array((np.ones(n), (siblings, n + sweep)), shape=(2 * n, 2 * n))
        joined = np.unique(connected_components(links)[1][siblings], return_inverse=True)[1]
        if np.bincount(joined).max() <= _MOST_SIBLINGS * n:
            siblings = joined
    return rng.permutation(siblings.max() + 1)[siblings]
