"""Columns that the others determine, such as a second output or a quantity derived from inputs.

If z = a + b, each of the three follows from the other two. But inputs are chosen freely, so they
are the columns that do not depend on each other: a and b.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import stats

from ..arrays import Bools, Floats, Ints
from .gaussian_process import CORRELATIONS
from .proposal import is_grid_of_levels
from .regressors import DefaultRegressor, spans_decades
from .runs import fewest_runs

_ROWS = 200
_FEWEST_ROWS = 8
_FALSE_ALARM = 0.02
# Shares of a column's variance that the other columns predict.
_SUSPECT, _DETERMINED, _SURELY = 0.5, 0.95, 0.99


@dataclass(frozen=True)
class Dependent:
    column: int
    is_determined: bool
    """If not, the other columns predict only most of its variance."""
    is_clear: bool
    """Whether it is determined beyond question, and no other column could go in its place."""


def dependent_columns(X: Floats, is_category: Bools, from_output: Ints) -> Iterator[Dependent]:
    """Those that the others predict. `from_output` is how far each stands from the output's."""
    X = np.random.default_rng(0).permutation(np.unique(X, axis=0))[:_ROWS]
    if len(X) < _FEWEST_ROWS or len(varying := np.flatnonzero(np.ptp(X, axis=0))) < 2:
        return
    X, is_category, from_output = X[:, varying], is_category[varying], from_output[varying]
    strengths, is_linked = _links(X, is_category)
    found, kept = [], list(range(len(varying)))
    for j in _likeliest_outputs(X, strengths, is_linked, from_output):
        others = [k for k in kept if k != j]
        if not others:
            break
        is_related = is_linked[j, others].any() or _has_trend(X[:, others], X[:, j])
        levels = len(np.unique(X[:, j]))
        # Beside a full grid there is no room for another input, unless it is balanced with them.
        is_extra = (
            (is_related or len(X) < fewest_runs(len(kept)))
            and strengths[j, others].sum() > 1e-9
            and is_grid_of_levels(X[:, others])
            and len(np.unique(X[:, others], axis=0)) == len(X)
        )
        # An output may show no trend in any input, so the one beside the output is always tried.
        is_beside = from_output[j] == from_output.min() and 2 * levels > len(X)
        if not (is_related or is_extra or is_beside):
            continue
        explained = _explained(X[:, others], is_category[others], X[:, j], is_category[j])
        is_whole = levels == 2 or not is_category[j]  # of more categories, one is predicted
        is_determined = is_extra or (is_whole and explained >= _DETERMINED)
        if is_determined or (is_related and explained >= _SUSPECT):
            found.append((j, explained, is_determined))
            kept = others
    for j, explained, is_determined in sorted(found):
        # Were it the input, in place of the most similar one, how dependent would the inputs be?
        rival = max(kept, key=strengths[j].__getitem__)
        extra = sum(strengths[j, k] - strengths[rival, k] for k in kept if k != rival)
        has_no_rival = extra > 0.03 + 3 / len(X) and not is_linked[rival, kept].any()
        is_clear = is_determined and explained >= _SURELY and has_no_rival
        yield Dependent(int(varying[j]), is_determined, bool(is_clear))


def _links(X: Floats, is_category: Bools) -> tuple[Floats, Bools]:
    """For each pair of columns: like a squared correlation, and whether it is beyond chance."""
    bases = []
    for values, has_labels in zip(X.T, is_category, strict=True):
        ranks, levels = stats.rankdata(values), np.unique(values)
        shapes = values[:, None] == levels[1:] if has_labels else np.c_[ranks, ranks**2]
        bases.append(np.linalg.qr(np.c_[np.ones(len(X)), shapes])[0][:, 1 : len(levels)])
    sizes = np.array([basis.shape[1] for basis in bases])
    owner, basis = np.repeat(np.eye(len(bases)), sizes, axis=0), np.hstack(bases)
    squares = owner.T @ (basis.T @ basis) ** 2 @ owner
    np.fill_diagonal(squares, 0)
    # A plain trend is commonest, and is seen sooner on its own.
    trends = basis[:, sizes.cumsum() - sizes]
    chances = np.minimum(
        stats.chi2.sf(len(X) * squares, np.outer(sizes, sizes)),
        stats.chi2.sf(len(X) * np.minimum((trends.T @ trends) ** 2, squares), 1),
    )
    return np.minimum(squares, 1), chances < _FALSE_ALARM / len(bases)


def _likeliest_outputs(
    X: Floats, strengths: Floats, is_linked: Bools, from_output: Ints
) -> list[int]:
    """The columns in an order that ends with as many as possible that are free of each other."""
    # The cost of taking a column for an input. Outputs stand together, and are spread unevenly.
    cost = strengths.sum(axis=1) / 4 + 0.2 * (1 - from_output / from_output.max())
    cost += [_unevenness(values) for values in X.T]

    def inputs_first(first: int) -> list[int]:
        order, left = [first], cost.copy()
        while len(order) < len(cost):
            left += strengths[order[-1]] + is_linked[order[-1]]
            left[order[-1]] = np.inf
            order.append(int(left.argmin()))
        return order

    def merit(order: list[int]) -> tuple[int, float]:
        is_free = ~np.tril(is_linked[np.ix_(order, order)]).any(axis=1)
        return is_free.sum(), -cost[order][is_free].sum()

    starts = [j for j in np.argsort(cost).tolist() if is_linked[j].any() or j == cost.argmin()]
    return max(map(inputs_first, starts), key=merit)[::-1]


def _unevenness(values: Floats) -> float:
    """0 for equally spaced levels that are equally common."""
    levels, counts = np.unique(values, return_counts=True)
    spacing = abs(np.linspace(levels[0], levels[-1], len(levels)) - levels).mean() / np.ptp(levels)
    return float(spacing + min(counts.std() / counts.mean(), 1) / 2)


def _has_trend(X: Floats, y: Floats) -> bool:
    """Fisher's test of a linear fit, which sees many weak links together."""
    (n, d), X, y = X.shape, stats.zscore(X), stats.zscore(y)
    fit = np.mean((X @ np.linalg.lstsq(X, y, rcond=None)[0]) ** 2)
    return n > d + 1 and bool(stats.beta.sf(fit, d / 2, (n - d - 1) / 2) < _FALSE_ALARM / d**2)


def _explained(X: Floats, is_category: Bools, y: Floats, has_labels: bool) -> float:
    """The share of y's variance that X predicts, apart from what rounding adds."""
    if has_labels:
        y = (y == stats.mode(y).mode).astype(float)
    levels = np.unique(y)
    rounding = np.diff(levels).min() ** 2 / 12 / y.var() if len(levels) > 4 else 0.0
    if spans_decades(y):
        y, rounding = np.log(y), 0.0
    fitted = DefaultRegressor(X, y, is_category, 0, CORRELATIONS[1:])
    # Predictions from rounded neighbours add some noise of their own.
    return float(min(1 - fitted.left_out_share() + 1.5 * rounding, 1))
