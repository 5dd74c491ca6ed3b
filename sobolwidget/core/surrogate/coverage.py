"""Where the inputs can go and no run finished. Cross-validation says nothing of a fit there."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import prod

import numpy as np
from scipy import stats
from sklearn.ensemble import RandomForestRegressor
from sklearn.metrics import pairwise_distances_argmin

from ..arrays import Bools, Floats, Ints, labels_at, listed, percent
from ..checks.failed_runs import UNSEEN, where_they_lie
from ..messages import option
from ..sobol.caveats import Caveat, CaveatKind
from ..sobol.design import Design
from .empty_regions import FALSE_ALARM, empty_by_chance, empty_by_design, find_empty_regions
from .full_grid import nearest_level
from .regressors import categories_in, one_hot
from .validation import sibling_sets

_MARGIN = 0.15
"""How far from the nearest run a surrogate is trusted, as a share of the runs' range."""
_WORTH_A_WARNING = 0.02
"""A smaller share of the distributions without runs only widens the intervals."""
_NOTABLE_CORRELATION = 0.2
"""A smaller difference in rank correlation is not worth a warning, however many runs show it."""
_AMPLE_TRIES = 64
"""However few the sets of sibling runs, they excuse no wider gap than so many runs would."""
_GRID_FILLED = 10
"""Runs are a grid if they hold one in so many combinations of their values. Chance has no part."""
_NEARLY_FIXED = 0.75
"""If so much of the distributions has no runs, some columns nearly fix one another."""
_SAMPLES = 4096
"""Enough to measure a share of the distributions."""


@dataclass(frozen=True, eq=False)
class Gap:
    """A part of the distributions that the runs do not cover."""

    samples: Floats | Bools
    """For each base sample of the design, the chance that it lies there."""
    caveat: Caveat | None = None
    """None if runs that were drawn from the distributions would leave as much."""


def find_gaps(X: Floats, failed: Floats, design: Design, rng: np.random.Generator) -> list[Gap]:
    """The gaps that the finished runs `X` and the `failed` ones leave, the largest first."""
    order = rng.permutation(len(X) + len(failed))
    tried = np.vstack([X, failed])[order]
    sizes = _sibling_counts(tried, design, rng)
    drawn = design.base.values
    if design.n < _SAMPLES:
        drawn = np.vstack([drawn, design.reference.values[: _SAMPLES - design.n]])
    gaps = [_in_one_input(x, len(sizes), drawn[:, j], design, j) for j, x in enumerate(tried.T)]
    within = np.ones(len(drawn), dtype=bool)
    for gap in gaps:
        if gap.caveat:
            within &= gap.samples == 0
    gaps.append(_in_combinations(tried, sizes, drawn, within, design))
    gaps = [replace(gap, samples=gap.samples[: design.n]) for gap in gaps]
    if len(failed):
        gaps.append(_where_runs_fail(tried, order >= len(X), design))
    return sorted(gaps, key=lambda gap: -gap.samples.mean())


def _sibling_counts(tried: Floats, design: Design, rng: np.random.Generator) -> Ints:
    """The size of each set of sibling runs. A set is a single try at covering the inputs."""
    if prod(len(np.unique(column)) for column in tried.T) <= _GRID_FILLED * len(tried):
        return np.ones(len(tried), dtype=int)
    continuous = np.array([not law.discrete for law in design.joint.marginals])
    # In so sparse a table, even runs of discrete inputs alone are seldom siblings by chance.
    return np.bincount(sibling_sets(tried, continuous if continuous.any() else ~continuous, rng))


def one_of_each_kind(gaps: list[Gap]) -> Iterator[Caveat]:
    """Several inputs with the same kind of gap usually have one cause."""
    caveats = [gap.caveat for gap in gaps if gap.caveat]
    for kind in dict.fromkeys(caveat.kind for caveat in caveats):
        first, *others = (caveat for caveat in caveats if caveat.kind == kind)
        names = tuple(name for caveat in others for name in caveat.names)
        also = f" The same goes for {listed(names, most=4)}." if names else ""
        yield replace(first, finding=first.finding + also, names=first.names + names)


def _in_one_input(runs: Floats, tries: int, drawn: Floats, design: Design, j: int) -> Gap:
    name, labels = design.inputs.names[j], design.joint.marginals[j].labels
    levels = np.unique(runs)

    def gap(samples: Bools, kind: CaveatKind, finding: str, cure: str) -> Gap:
        return Gap(samples, Caveat(kind, finding, cure, "proofs", (name,)))

    if labels is not None:
        unseen = ~np.isin(drawn, levels)
        if not unseen.any():
            return Gap(unseen)
        lacking = listed(map(repr, labels_at(labels, np.unique(drawn[unseen]))))
        finding = f"No run has {name} = {lacking}, which its distribution allows."
        cure = "Add runs with every category, or take the missing ones out of the distribution."
        return gap(unseen, CaveatKind.CATEGORY_WITHOUT_RUNS, finding, cure)
    low, high = levels[0], levels[-1]
    nearest = levels[nearest_level(levels, drawn)]
    far, outside = abs(drawn - nearest) > _MARGIN * (high - low), (drawn < low) | (drawn > high)
    # Runs that were drawn from the distribution itself also leave a little of it outside.
    tries = max(tries, min(len(runs), _AMPLE_TRIES))
    notable = max(empty_by_chance(tries, len(design.inputs.names)), _WORTH_A_WARNING)
    if outside.mean() > notable:
        finding = (
            f"The distribution of {name} reaches beyond the runs: {outside.mean():.0%} of it lies "
            f"outside {low:.4g} to {high:.4g}."
        )
        cure = "Narrow the distribution, or add runs."
        return gap(far | outside, CaveatKind.BEYOND_THE_RUNS, finding, cure)
    if far.mean() > notable:
        finding = (
            f"The runs leave wide gaps in {name}: {far.mean():.0%} of its distribution is far "
            f"from their {len(levels):,} values."
        )
        cure = "Add runs between the values, or make the distribution discrete."
        return gap(far, CaveatKind.GAPS_BETWEEN_RUNS, finding, cure)
    return Gap(far)


def _in_combinations(X: Floats, sizes: Ints, drawn: Floats, within: Bools, design: Design) -> Gap:
    """Among the samples `within` the runs' values of every single input."""
    is_category, samples = categories_in(design.joint.marginals), np.zeros_like(within)
    regions = find_empty_regions(X, len(sizes), drawn[within], is_category) if within.any() else ()
    views = []
    for columns, region in regions:
        if (region & samples[within]).sum() < region.sum() / 2:  # else it was named already
            views.append([design.inputs.names[j] for j in columns])
        samples[within] |= region
    correlated = _other_correlations(X, sizes, drawn, design)
    if (share := samples.mean()) < _WORTH_A_WARNING:
        return Gap(samples, correlated)
    lacking = listed(dict.fromkeys(f"({', '.join(view)})" for view in views), most=4)
    finding = (
        f"The runs lack combinations of {lacking} that make up {share:.0%} of the distributions."
    )
    cure: str = "Add runs that vary the inputs together, as " + option("write_design") + " does."
    if correlated:
        if samples[within].mean() > _NEARLY_FIXED:
            cure = "Leave out any column that is an output, or is computed from the others."
        cure += " " + correlated.text
    names = tuple(dict.fromkeys(name for view in views for name in view))
    caveat = Caveat(CaveatKind.COMBINATIONS_WITHOUT_RUNS, finding, cure, "proofs", names)
    return Gap(samples, caveat)


def _other_correlations(X: Floats, sizes: Ints, drawn: Floats, design: Design) -> Caveat | None:
    numeric = np.flatnonzero(~categories_in(design.joint.marginals))
    if len(numeric) < 2:
        return None
    with np.errstate(invalid="ignore", divide="ignore"):
        seen, wanted = (
            np.corrcoef(stats.rankdata(points[:, numeric], axis=0), rowvar=False)
            for points in (X, drawn[:_SAMPLES])
        )
    tries = len(X) ** 2 / np.sum(sizes**2)  # Kish's effective sample size
    by_chance = stats.norm.isf(FALSE_ALARM / len(numeric) ** 2) / np.sqrt(tries)
    # Two opposite corners that are empty give a correlation of three times the share of each.
    by_design = 3 * empty_by_design(tries, X.shape[1])
    differs = abs(seen - wanted) > max(by_chance, by_design, _NOTABLE_CORRELATION)
    pairs = np.argwhere(np.triu(differs & (abs(seen) > abs(wanted)), 1))
    if not len(pairs):
        return None
    names = [design.inputs.names[j] for j in numeric]
    shown = listed((f"{names[i]} with {names[j]} ({seen[i, j]:+.2f})" for i, j in pairs), most=5)
    correlation = option("correlation", in_python="Inputs(laws, correlation=...)")
    return Caveat(
        CaveatKind.TABLE,
        f"Columns are correlated in the runs, but not so in the distributions: {shown}.",
        "If the real inputs are correlated, say so with " + correlation + ".",
        names=tuple(names[j] for j in np.unique(pairs)),
    )


def _where_runs_fail(X: Floats, failed: Bools, design: Design) -> Gap:
    """Trees learn where runs fail, so that distributions which avoid that region lose nothing."""
    trees = RandomForestRegressor(20, max_samples=min(len(X), _SAMPLES), random_state=0)
    # Trees round their inputs to single precision.
    low, span = X.min(axis=0), np.ptp(X, axis=0)
    chances = trees.fit((X - low) / span, failed).predict((design.base.values - low) / span)
    share, where = float(chances.mean()), where_they_lie(X[failed], X, design.inputs)
    # A handful of failures can fill a region and still look scattered.
    is_few = failed.sum() <= min(UNSEEN, len(X) / 200)
    if share < 0.1 / len(X) or (is_few and not where):  # under a tenth of one run's share
        return Gap(chances)
    place = f", {where}" if where else ""
    finding = f"Under these distributions about {percent(share)} of the runs fail{place}."
    cure = "Repeat the failed runs, or narrow the distributions to avoid them."
    if not where:
        cure = "Repeat the failed runs, or delete their rows if the inputs were not the cause."
    return Gap(chances, Caveat(CaveatKind.FAILED_RUNS, finding, cure, "proofs"))


def law_shares(X: Floats, design: Design) -> Floats:
    """For each run, the probability of the points that are nearer to it than to any other run."""
    marginals = design.joint.marginals
    runs, drawn = one_hot(X, marginals), one_hot(design.base.values[:_SAMPLES], marginals)
    mean, span = runs.mean(axis=0), np.ptp(runs, axis=0)
    span[span == 0] = 1
    nearest = pairwise_distances_argmin((drawn - mean) / span, (runs - mean) / span)
    return np.bincount(nearest, minlength=len(X)) / len(drawn)
