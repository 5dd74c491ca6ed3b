"""Columns of a table that follow from those on their left, such as a second output.

If z = a + b, each of the three follows from the other two, so their values cannot say which is the
output. Their order can: programs write the inputs first. The rules are heuristics.
"""

import numpy as np
from scipy import stats

from ..arrays import Bools, Floats
from .gaussian_process import CORRELATIONS
from .proposal import is_grid_of_levels
from .regressors import DefaultRegressor, spans_decades
from .runs import fewest_runs

_ROWS = 200
"""More rows would only make the fits slow."""
_FALSE_ALARM = 0.005
"""The chance that some column of a table of random inputs shows a trend."""
_FEW_LEVELS = 7
"""A column with no more values holds levels, which repeat in any design."""
ROWS_PER_INPUT = 10
"""With fewer rows, a design's columns may share a trend although they are free."""
_UNEVEN = 0.165
"""From 100 rows, gaps between values differ by about 0.1 in a design, and by 0.24 at random."""

# Shares of a column's variance that the columns on its left predict.
_DETERMINED = 0.99
"""Leaves room for rounding and the fit's error, but not for inputs that are only correlated."""
_PARTLY = 0.3
"""Weaker trends are common among measured inputs."""
_PARTLY_WITHOUT_TREND = 0.7
"""No test of chance backs such a fit, and on a few rows it can be lucky."""


def dependent_columns(X: Floats, is_category: Bools) -> tuple[list[int], list[int]]:
    """The columns that the free ones on their left determine, and those they partly predict."""
    X = np.random.default_rng(0).permutation(np.unique(X, axis=0))
    varying = [j for j, values in enumerate(X.T) if len(np.unique(values)) > 1]
    free, determined, doubtful = varying[:1], [], []
    for j in varying[1:]:
        false_alarm, is_last = _FALSE_ALARM / len(varying), j == varying[-1]
        share = _dependence(X[:, [*free, j]], is_category[free], false_alarm, is_last=is_last)
        if share >= _DETERMINED:
            determined.append(j)
        elif share >= _PARTLY:
            doubtful.append(j)
        else:
            free.append(j)
    return determined, doubtful


def _dependence(X: Floats, is_category: Bools, false_alarm: float, *, is_last: bool) -> float:
    """The share of the last column that the others predict; 0 if chance or a design explains it."""
    inputs = X.shape[1] - 1
    is_grid = is_grid_of_levels(X[:, :-1]) and len(np.unique(X[:, :-1], axis=0)) == len(X)
    rows = (X if is_grid else _unrelated_rows(X))[:_ROWS]
    left, y = rows[:, :-1], rows[:, -1]
    terms, can_fit = _terms(left, is_category), len(rows) >= fewest_runs(inputs)
    if is_grid and not can_fit:
        # A small grid has room only for an input that is orthogonal to it.
        return 0.0 if np.allclose(_standard_ranks(y) @ terms, 0) else 1.0
    trend = _trend_share(terms, y, false_alarm)
    if _may_be_designed(X[:, -1]):
        # Fractional factorials and Sobol' points compute one input's digits from the others',
        # which a fit would find. So only a trend counts, and in a short table only a perfect one.
        is_long = is_grid or len(X) >= ROWS_PER_INPUT * inputs
        is_perfect = trend >= _DETERMINED and len(np.unique(y)) > _FEW_LEVELS
        is_suspect = can_fit and trend > 0 and (is_long or is_perfect)
    else:
        is_suspect = trend > 0 or is_last or _bends(terms, y)
    share = _predicted_share(left, y, is_category) if is_suspect else 0.0
    if is_suspect and trend >= _PARTLY:
        return max(share, _PARTLY)
    return share if trend > 0 or share >= _PARTLY_WITHOUT_TREND else 0.0


def _may_be_designed(values: Floats) -> bool:
    """Whether values repeat, or are more evenly spaced than an output's, in any distribution."""
    levels = np.unique(values)
    if len(levels) <= max(len(values) / 2, 2 * _FEW_LEVELS):
        return True
    gaps = levels[4:] - levels[:-4]  # single gaps are too erratic, even in a design
    return bool(np.median(abs(gaps[4:] - gaps[:-4]) / (gaps[4:] + gaps[:-4])) < _UNEVEN)


def _unrelated_rows(X: Floats) -> Floats:
    """Saltelli's design copies values from row to row, and such rows would predict each other."""
    counts = np.array([len(np.unique(values)) for values in X.T])
    is_fine = counts > max(_FEW_LEVELS, counts.max() / 2)
    # Keep a row for each value of the last column. If that has only levels, two others stand in.
    for j in [-1] if is_fine[-1] else np.flatnonzero(is_fine)[:2].tolist():
        X = X[np.sort(np.unique(X[:, j], return_index=True)[1])]
    return X


def _predicted_share(X: Floats, y: Floats, is_category: Bools) -> float:
    """The share of y's variance that a Gaussian process predicts at rows that it has not seen."""
    y = np.log(y) if spans_decades(y) else y
    unseen = np.arange(len(y)) % 4 == 0
    fitted = DefaultRegressor(X[~unseen], y[~unseen], is_category, 0, CORRELATIONS[1:])
    missed = np.mean((y[unseen] - fitted.predict(X[unseen])) ** 2)
    return float(1 - missed / np.mean((y[unseen] - y.mean()) ** 2))


def _terms(X: Floats, is_category: Bools) -> Floats:
    """Standardised ranks, and for a category a column for each value."""
    columns = [
        values[:, None] == np.unique(values) if has_labels else values
        for values, has_labels in zip(X.T, is_category, strict=True)
    ]
    return _standard_ranks(np.column_stack(columns))


def _standard_ranks(X: Floats) -> Floats:
    ranks = stats.rankdata(X, axis=0) - (len(X) + 1) / 2
    return np.asarray(ranks / np.where(ranks.any(axis=0), ranks.std(axis=0), 1))


def _trend_share(terms: Floats, y: Floats, false_alarm: float) -> float:
    """The adjusted R² of a linear fit to y's ranks; 0 if Fisher's test says it may be chance."""
    slopes, _, used, _ = np.linalg.lstsq(terms, _standard_ranks(y), rcond=None)
    fit, spare = np.mean((terms @ slopes) ** 2), len(y) - used - 1
    if spare < 1 or stats.beta.sf(fit, used / 2, spare / 2) > false_alarm:
        return 0.0
    return float(1 - (1 - fit) * (len(y) - 1) / spare)


def _bends(terms: Floats, y: Floats) -> bool:
    """Whether y follows a square or a product of terms, by 4 standard errors. This saves fits."""
    moments = (terms.T * _standard_ranks(y)) @ terms / len(y)
    return bool((abs(moments) > 4 / np.sqrt(len(y))).any())
