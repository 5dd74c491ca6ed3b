"""Combinations of inputs that the runs lack, although each input alone is covered.

A region counts if it lies at the edge of the runs, holds none of them, and is too likely
to be empty by chance. Gaps among the runs are not looked for: Sobol' points lie on checkerboards.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy import stats

from ..arrays import Bools, Floats, Ints

FALSE_ALARM = 0.001
"""The share of tables, drawn at random from the distributions, at which each check may fire."""
_MOST_ROWS = 2048
"""Of the runs, and of the samples that measure a region. More would only cost time."""
_CUTS = np.arange(1, 16) / 16
"""The quantiles at which a corner may begin."""
_SMALL_CORNER = 0.05
"""A smaller share of the distributions is measured too roughly by the samples."""
_OFTEN = 0.4
"""Inputs that vary together less often, such as two rare events, may never meet by chance."""

Regions = Iterator[tuple[Ints, Bools]]
"""For each, the columns that show it, and which samples of the distributions lie in it."""


def empty_by_chance(tries: int, places: int) -> float:
    """The probability that random runs may leave uncovered, at one of so many places.

    What lies outside the range of n random points is Beta(2, n - 1) distributed (Wilks, 1941).
    """
    return float(stats.beta.isf(FALSE_ALARM / places, 2, max(tries - 1, 1)))


def empty_by_design(tries: float, inputs: int) -> float:
    """Sobol' and Halton points leave corners of up to inputs / tries empty; this adds a margin."""
    return 1.25 * inputs / tries


def find_empty_regions(X: Floats, tries: int, samples: Floats, is_category: Bools) -> Regions:
    """The runs `X` are in random order, and are worth `tries` unrelated ones."""
    X, tries = X[:_MOST_ROWS], min(tries, _MOST_ROWS)
    yield from _never_varied_together(X, samples)
    yield from _empty_corners(X, tries, samples, is_category)
    yield from _beyond_slanted_edges(X, tries, samples, is_category)


def _never_varied_together(X: Floats, samples: Floats) -> Regions:
    """Pairs of which one input is always at its usual value, as in a one-at-a-time table."""
    usual = stats.mode(X).mode
    varied, wanted = usual != X, usual != samples
    lacking = (_together(varied, varied) == 0) & (_together(wanted, wanted) > _OFTEN)
    if lacking.any():
        yield np.flatnonzero(lacking.any(axis=0)), (wanted & (wanted @ lacking)).any(axis=1)


def _empty_corners(X: Floats, tries: int, samples: Floats, is_category: Bools) -> Regions:
    """Where two inputs are each high, or low, or in one category."""
    d = X.shape[1]
    notable = max(empty_by_chance(tries, 2 * d**2), empty_by_design(tries, d), _SMALL_CORNER)
    runs, wanted, weights = zip(*map(_sides, X.T, samples.T, is_category), strict=True)
    for i, j in combinations(range(d), 2):
        shares = _together(wanted[i], wanted[j]) * np.outer(weights[i], weights[j])
        first, second = np.nonzero((_together(runs[i], runs[j]) == 0) & (shares > notable))
        if len(first):
            yield np.array([i, j]), (wanted[i][:, first] & wanted[j][:, second]).any(axis=1)


def _sides(runs: Floats, samples: Floats, is_category: bool) -> tuple[Bools, Bools, Floats]:
    """Which runs and which samples lie on each side of one input, and a weight for each side."""
    cuts = np.unique(samples if is_category else np.quantile(samples, _CUTS))
    has_run, has_sample = (
        x == cuts if is_category else np.hstack([x <= cuts, x >= cuts])
        for x in (runs[:, None], samples[:, None])
    )
    # Narrowing a range must raise no alarm, so a side then counts only for its share of the runs.
    if is_category or samples.std() < runs.std():
        return has_run, has_sample, np.minimum(has_run.mean(axis=0) / has_sample.mean(axis=0), 1)
    return has_run, has_sample, np.ones(has_run.shape[1])


def _beyond_slanted_edges(X: Floats, tries: int, samples: Floats, is_category: Bools) -> Regions:
    """Where a sum of inputs leaves its range in the runs, as when shares add up to at most 1."""
    d, mean, sd = X.shape[1], X.mean(axis=0), X.std(axis=0)
    # The sums are fitted to the runs, which makes these look thin, so both allowances count.
    notable = empty_by_chance(tries, d) + empty_by_design(tries, d)
    numeric = np.flatnonzero(~is_category & (sd > 0))
    runs, wanted = ((points - mean)[:, numeric] / sd[numeric] for points in (X, samples))
    for axis in np.linalg.eigh(runs.T @ runs)[1].T:
        used = abs(axis) > abs(axis).max() / 4  # smaller weights are noise, and blur the edge
        seen, sums = runs @ (axis * used), wanted @ (axis * used)
        beyond = (sums < seen.min() - 1e-9) | (sums > seen.max() + 1e-9)
        if used.sum() > 1 and beyond.mean() > notable:
            yield numeric[used], beyond


def _together(first: Bools, second: Bools) -> Floats:
    """For each column of `first` and each of `second`, the share of the rows that hold both."""
    left, right = (each[:_MOST_ROWS].astype(np.float32) for each in (first, second))
    return np.asarray(left.T @ right / len(left))
