"""Combinations of inputs that the runs lack, although each input alone is covered.

A *hole* is a part of the laws that lies farther from every run than chance explains. In many
dimensions all points are far apart, so distances are also taken in *views* of one or two.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import betaincc

from ..arrays import Bools, Floats, Ints
from .full_grid import nearest_level

_MOST_RUNS = 1000
_MOST_PAIRS = 1000
_PROBES, _FEWEST_SAMPLES = 1024, 200
_FALSE_ALARM = 0.004
"""Shared among the views. Fewer than 1 % of tables drawn from the laws then show a hole."""
_LARGE = 0.07
"""A smaller share of the laws is measured too roughly by the probes."""
_APART = 1000.0
"""The distance between two categories, where a numeric column spans 1."""


@dataclass(frozen=True, eq=False)
class _View:
    """Four sets of points, in the same few coordinates."""

    runs: Floats
    samples: Floats
    """Of the laws."""
    shuffled: Floats
    """The runs' own values, in other combinations."""
    probes: Floats
    """Some of `samples`, spread over the runs where a law is narrower than they are."""


def find_holes(
    X: Floats, families: Ints, samples: Floats, is_category: Bools, rng: np.random.Generator
) -> Iterator[tuple[Ints, Bools]]:
    """For each hole, the columns that show it, and which `samples` of the laws lie in it.

    The runs `X` are in random order. Runs of one family do not count as each other's neighbours.
    """
    if len(samples) < _FEWEST_SAMPLES:
        return
    X, families, d = X[:_MOST_RUNS], families[:_MOST_RUNS], X.shape[1]
    shuffled = np.take_along_axis(X, rng.integers(len(X), size=(_PROBES, d)), axis=0)
    probes = rng.permutation(samples)[:_PROBES]
    for j in np.flatnonzero(_spreads(samples, is_category) < _spreads(X, is_category)):
        order = np.lexsort((rng.random(len(probes)), probes[:, j]))
        shares = np.linspace(0, 1, len(probes))
        probes[order, j] = np.quantile(X[:, j], shares, method="inverted_cdf")
    points = X, samples, shuffled, probes
    ranks = [_ranks(each, X, is_category) for each in points]
    pairs = list(islice(combinations(range(d), 2), _MOST_PAIRS))
    level, found = _FALSE_ALARM / (len(pairs) + 2), False

    def views() -> Iterator[tuple[Ints, _View]]:
        for direction in _thin_directions(X, is_category):
            parts = abs(direction) * X.std(axis=0)
            view = _View(*(each @ direction[:, None] for each in points))
            yield np.flatnonzero(parts > parts.max() / 4), view
        for pair in pairs:
            yield np.array(pair), _View(*(each[:, pair] for each in ranks))
        if d > 2 and not found:
            yield np.arange(d), _View(*ranks)

    for columns, view in views():
        hole = _large_holes(view, families, level) | _small_holes(view, families, level)
        if hole.any():
            found = True
            yield columns, hole


def _large_holes(view: _View, families: Ints, level: float) -> Bools:
    """The samples in balls that hold no run, and too much of the laws to be empty by chance."""
    centres = view.probes[: _PROBES // 4]
    radii = _distances(centres, view.runs).min(axis=1) - 1e-9
    shares = (_distances(centres, view.probes) < radii[:, None]).mean(axis=1)
    # A family that sweeps one input is a single try at the others, and at the whole space.
    places = view.runs if view.runs.shape[1] <= 2 else view.runs[:, :0]
    tries = len(np.unique(np.column_stack([families, places]), axis=0))
    large = (shares > _LARGE) & (tries * (1 - shares) ** tries < level)
    return np.asarray((_distances(view.samples, centres[large]) < radii[large]).any(axis=1))


def _small_holes(view: _View, families: Ints, level: float) -> Bools:
    """The samples that are farther from the runs than these are from each other, if many are.

    Cross-validation has not tested the surrogate at such distances.
    """
    n, related = len(families), families[:, None] == families
    spacings = np.where(related, _APART, _distances(view.runs, view.runs)).min(axis=1)
    ranks = 2 ** np.arange(max(n // 4, 1).bit_length())
    radii = np.sort(spacings)[-ranks] + 1e-9
    # A narrow law may lie between the runs by chance. Their own values, shuffled, cannot.
    for points in (view.shuffled, view.samples):
        beyond = _distances(points, view.runs).min(axis=1)[:, None] > radii
        # By chance, the share beyond the k-th largest of n spacings follows a beta law.
        # Neighbours share a spacing, so that two runs are worth one.
        chances = betaincc((ranks + 1) / 2, (n - ranks + 1) / 2, beyond.mean(axis=0))
        if chances.min() > level:
            return np.zeros(len(view.samples), dtype=bool)
    return np.asarray(beyond[:, chances.argmin()])


def _distances(points: Floats, others: Floats) -> Floats:
    return np.minimum(cdist(points, others), _APART)


def _spreads(points: Floats, is_category: Bools) -> Floats:
    """Each column's variance; for a category, the chance that two of its values differ."""
    spreads = points.var(axis=0)
    for j in np.flatnonzero(is_category):
        spreads[j] = 1 - np.sum((np.bincount(points[:, j].astype(int)) / len(points)) ** 2)
    return np.asarray(spreads)


def _ranks(points: Floats, runs: Floats, is_category: Bools) -> Floats:
    """Each value as the rank of the nearest among the runs, which hides gaps in one column."""
    ranks = points * _APART
    for j in np.flatnonzero(~is_category):
        levels, counts = np.unique(runs[:, j], return_counts=True)
        ranks[:, j] = (counts.cumsum() - counts / 2)[nearest_level(levels, points[:, j])] / len(
            runs
        )
    return ranks


def _thin_directions(X: Floats, is_category: Bools) -> Floats:
    """Rows of weights for sums of columns that hardly vary, as when shares add up to 1."""
    sd = X.std(axis=0)
    scale = np.diag(1 / np.where(sd > 0, sd, 1))[:, ~is_category & (sd > 0)]
    runs = (X - X.mean(axis=0)) @ scale
    variances, directions = np.linalg.eigh(runs.T @ runs / len(X))
    # Marchenko and Pastur's least variance among independent columns.
    by_chance = max(1 - np.sqrt(len(variances) / len(X)), 0) ** 2
    return np.asarray((scale @ directions).T[variances < 0.8 * by_chance])
