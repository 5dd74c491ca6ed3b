"""Columns of a table that follow from those on their left, such as a second output.

If z = a + b, each of the three follows from the other two, so their values cannot say which is the
output. Their order can: programs write the inputs first.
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
"""With fewer rows, Sobol' points show trends between free inputs, so a trend does not count."""

# Shares of a column's variance that the columns on its left predict.
_DETERMINED = 0.99
"""Leaves room for rounding and the fit's error, but not for inputs that are only correlated."""
_PARTLY = 0.3
"""Weaker trends are common among measured inputs."""
_DETERMINED_WITHOUT_TREND, _PARTLY_WITHOUT_TREND = 0.999, 0.98
"""Sobol' points lie on checkerboards, from which a fit can predict nearly all of a free input."""


def dependent_columns(X: Floats, is_category: Bools) -> tuple[list[int], list[int]]:
    """The columns that the free ones on their left determine, and those they partly predict."""
    X = np.random.default_rng(0).permutation(np.unique(X, axis=0))
    varying = [j for j, values in enumerate(X.T) if len(np.unique(values)) > 1]
    free, determined, doubtful = varying[:1], [], []
    for j in varying[1:]:
        rows = _unrelated_rows(X[:, [*free, j]])[:_ROWS]
        left, y = rows[:, :-1], rows[:, -1]
        terms, is_continuous = _terms(left, is_category[free]), len(np.unique(y)) > _FEW_LEVELS
        trend = _trend_share(terms, y, _FALSE_ALARM / len(varying))
        # Without a trend, levels prove nothing: fractional factorials compute them from others.
        is_worth_a_fit = trend > 0 or (is_continuous and (j == varying[-1] or _bends(terms, y)))
        share = _predicted_share(left, y, is_category[free]) if is_worth_a_fit else 0
        if trend > 0 and len(X) >= ROWS_PER_INPUT * len(free):
            is_determined, is_doubtful = share >= _DETERMINED, max(share, trend) >= _PARTLY
        else:
            is_determined = is_continuous and share >= _DETERMINED_WITHOUT_TREND
            is_doubtful = share >= _PARTLY_WITHOUT_TREND
        if is_determined or _is_beside_small_grid(X[:, free], X[:, j]):
            determined.append(j)
        elif is_doubtful:
            doubtful.append(j)
        else:
            free.append(j)
    return determined, doubtful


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
    # In a balanced design, a single row that is left out would follow from the others.
    unseen = np.arange(len(y)) % 4 == 0
    fitted = DefaultRegressor(X[~unseen], y[~unseen], is_category, 0, CORRELATIONS[1:])
    return float(1 - np.mean((y[unseen] - fitted.predict(X[unseen])) ** 2) / y.var())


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


def _is_beside_small_grid(X: Floats, y: Floats) -> bool:
    """With too few rows for a fit, a further input beside a full grid must be orthogonal to it."""
    if len(X) >= fewest_runs(X.shape[1] + 1) or not is_grid_of_levels(X):
        return False
    is_orthogonal = np.allclose(stats.zscore(y) @ stats.zscore(X), 0)
    return len(np.unique(X, axis=0)) == len(X) and not is_orthogonal
