"""A distribution for a column of runs, for users who give none."""

from typing import Any

import numpy as np
from scipy import stats

from ..arrays import Floats
from ..laws.categorical import Categorical, Label
from .full_grid import is_full_grid

_FEW_LEVELS = 4  # a column with no more values is taken for a category
_GRID_LEVELS = 12
"""A grid with more levels of an input is taken to stand for the range between them."""
_FITS = 0.01
"""The p-value of Kolmogorov and Smirnov's test above which a simple distribution is kept."""


def categories_of(labels: list[Label]) -> tuple[Categorical, str]:
    """The distribution that gives each value its share of the runs, and its description."""
    values, counts = np.unique(np.array(labels, dtype=object), return_counts=True)
    even = stats.chisquare(counts).pvalue > _FITS and counts.min() > counts.mean() / 2
    law = Categorical(values.tolist(), None if even else counts)
    shares = (f"{v!r} ({weight:.0%})" for v, weight in zip(law.values, law.weights, strict=True))
    return law, f"one of {', '.join(shares)}"


def is_grid_of_levels(X: Floats) -> bool:
    """Whether runs hold every combination of a few levels of each input, and so need no fit."""
    counts = np.array([len(np.unique(column)) for column in X.T])
    return bool((counts > 1).sum() > 1 and counts.max() <= _GRID_LEVELS) and is_full_grid(X)


def law_of(values: Floats, *, on_levels: bool = False) -> tuple[Any, str]:
    """The simplest distribution that fits the values and stays within them, and its description."""
    levels, counts = np.unique(values, return_counts=True)
    low, high, whole = float(levels[0]), float(levels[-1]), bool((levels % 1 == 0).all())
    digits = 6 if high - low > 1e-3 * abs(high) else 12
    span = f"from {low:.{digits}g} to {high:.{digits}g}"
    if len(levels) == 1:
        return low, f"constant {low:.6g}"
    if len(levels) <= _FEW_LEVELS or on_levels:
        return categories_of([int(v) if whole else float(v) for v in values])
    if whole and high - low + 1 == len(levels) and stats.chisquare(counts).pvalue > _FITS:
        return stats.randint(int(low), int(high) + 1), f"a whole number {span}, all equally likely"
    mean, sd = float(values.mean()), float(values.std())
    candidates: list[tuple[Any, Any, str]] = [
        ((low, high), stats.uniform(low, high - low), "uniform")
    ]
    if low > 0:
        candidates.append((law := stats.loguniform(low, high), law, "log-uniform"))
    law = stats.truncnorm((low - mean) / sd, (high - mean) / sd, loc=mean, scale=sd)
    candidates.append(
        (law, law, f"normal with mean {mean:.6g} and sd {sd:.6g}, cut off, and running")
    )
    # An even grid of levels stands for the range that it covers.
    sample = levels if counts.min() == counts.max() else values
    for given, law, words in candidates:
        if stats.kstest(sample, law.cdf).pvalue > _FITS:
            return given, f"{words} {span}"
    edges = np.unique(np.quantile(values, np.linspace(0, 1, 2 + int(np.sqrt(len(values))))))
    histogram = stats.rv_histogram(np.histogram(values, edges), density=False)
    return histogram, f"the column's own histogram, {span}"
