"""Where the laws go and the runs do not. There, cross-validation says nothing of the surrogate."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import stats
from sklearn.metrics import pairwise_distances_argmin

from ..arrays import Bools, Floats, labels_at, listed
from ..sobol.design import Design
from .regressors import one_hot

_MARGIN = 0.15
"""How far from the nearest run a surrogate is trusted, as a share of the runs' range."""
_FALSE_ALARM = 0.001
_WORTH_A_WARNING = 0.02
_NOTABLE_CORRELATION = 0.2
_SAMPLES = 4096

_Finding = tuple[Bools, str | None]


@dataclass(frozen=True, eq=False)
class Reach:
    """Which base samples of a design are *untested*, far from every run; and why, in words."""

    untested: Bools
    warnings: list[str]


def reach_of(X: Floats, design: Design) -> Reach:
    """Compare the runs `X` with the laws, one input at a time, in pairs, and all together."""
    found = [_one_input(X[:, j], design, j) for j in range(X.shape[1])]
    so_far = np.any([where for where, _ in found], axis=0)
    found += [_empty_corners(X, design, so_far), *_thin_directions(X, design)]
    warnings = [text for _, text in found if text]
    untested = np.any([where for where, _ in found], axis=0)
    return Reach(untested, list(dict.fromkeys(_other_correlations(X, design) + warnings)))


def _one_input(runs: Floats, design: Design, j: int) -> _Finding:
    name, labels = design.inputs.names[j], design.joint.marginals[j].labels
    drawn, levels = design.base.values[:, j], np.unique(runs)
    if labels is not None:
        unseen = ~np.isin(drawn, levels)
        lacking = listed(map(repr, labels_at(labels, np.unique(drawn[unseen]))))
        return unseen, f"No run has {name} = {lacking}, which its law allows." if lacking else None
    low, high = levels[0], levels[-1]
    after = np.clip(np.searchsorted(levels, drawn), 1, len(levels) - 1)
    nearest = np.minimum(abs(drawn - levels[after - 1]), abs(drawn - levels[after]))
    far, outside = nearest > _MARGIN * (high - low), (drawn < low) | (drawn > high)
    # Runs that were drawn from the law itself also leave a little of it outside.
    by_chance = stats.beta.isf(_FALSE_ALARM, 2, len(runs) - 1)
    if outside.mean() > max(by_chance, _WORTH_A_WARNING):
        return far | outside, (
            f"The law of {name} reaches beyond the runs: {outside.mean():.0%} of it lies outside "
            f"{low:.4g} to {high:.4g}. Narrow the law, or add runs there."
        )
    if far.mean() > max(by_chance, _WORTH_A_WARNING):
        return far, (
            f"The runs leave wide gaps in {name}: {far.mean():.0%} of its law is far from their "
            f"{len(levels):,} values. Add runs between them, or make the law discrete."
        )
    return far, None


def _empty_corners(X: Floats, design: Design, known: Bools) -> _Finding:
    """Cut each law in thirds, and find pairs of inputs with more empty boxes than chance leaves."""
    drawn, d = design.base.values, X.shape[1]
    # A law that is narrower than the runs would make boxes too small to expect a run in.
    sd, discrete = drawn.std(axis=0), [law.discrete for law in design.joint.marginals]
    narrow = (sd < 0.8 * X.std(axis=0)) & ~np.array(discrete)
    widened = drawn.copy()
    for j in np.flatnonzero(narrow):
        widened[:, j] = np.quantile(X[:, j], design.base.quantiles[:, j])
    cuts = np.quantile(widened, [1 / 3, 2 / 3], axis=0, method="lower")

    def thirds(points: Floats) -> np.ndarray:
        return (points > cuts[0]).astype(np.int8) + (points > cuts[1])

    def counts(third: np.ndarray) -> Floats:
        member = (third[:, :, None] == np.arange(3)).reshape(-1, 3 * d).astype(np.float32)
        return (member.T @ member).reshape(d, 3, d, 3)

    third = thirds(drawn)
    empty = counts(thirds(X)) == 0
    share = (counts(thirds(widened[~known])) * empty).sum(axis=(1, 3)) / len(drawn)
    # At most this chance that some pair leaves so much empty, in one of its 2⁹ sets of boxes.
    chance = (1 - share) ** len(X) * 2**9 * d**2 / 2
    pairs = np.argwhere(np.triu(chance < 0.05, 1))
    untested = np.zeros(len(drawn), dtype=bool)
    for i, j in pairs:
        untested |= empty[i, third[:, i], j, third[:, j]]
    if untested.mean() < _WORTH_A_WARNING:
        return untested, None
    names = design.inputs.names
    lacking = listed((f"({names[i]}, {names[j]})" for i, j in pairs), most=4)
    return untested, (
        f"The runs lack combinations of {lacking} that make up {untested.mean():.0%} of the laws. "
        "Add runs that vary the inputs together, as write_design does."
    )


def _thin_directions(X: Floats, design: Design) -> Iterator[_Finding]:
    """Find sums of columns that hardly vary in the table, as when shares add up to 1."""
    numeric = _numeric_columns(design)
    if len(numeric) < 2:
        return
    mean, sd = X[:, numeric].mean(axis=0), X[:, numeric].std(axis=0)
    runs, drawn = (X[:, numeric] - mean) / sd, (design.base.values[:, numeric] - mean) / sd
    variances, directions = np.linalg.eigh(runs.T @ runs / len(runs))
    # Marchenko and Pastur's least variance among independent columns.
    by_chance = max(1 - np.sqrt(len(numeric) / len(runs)), 0) ** 2
    for direction in directions.T[variances < by_chance / 2]:
        seen, wanted = runs @ direction, drawn @ direction
        far = (wanted < seen.min() - 1e-9) | (wanted > seen.max() + 1e-9)
        if far.mean() > max(stats.beta.isf(_FALSE_ALARM, 2, len(X) - 1), _WORTH_A_WARNING):
            large = np.flatnonzero(abs(direction) > abs(direction).max() / 3)
            names = listed(design.inputs.names[numeric[k]] for k in large)
            yield (
                far,
                f"In the runs, {names} nearly fix one another, and under the laws they do not. "
                "If one is computed from the others, or is an output, leave it out.",
            )


def _numeric_columns(design: Design) -> list[int]:
    return [j for j, law in enumerate(design.joint.marginals) if law.labels is None]


def _other_correlations(X: Floats, design: Design) -> list[str]:
    numeric = _numeric_columns(design)
    if len(numeric) < 2:
        return []
    with np.errstate(invalid="ignore", divide="ignore"):
        seen, wanted = (
            np.corrcoef(stats.rankdata(points[:, numeric], axis=0), rowvar=False)
            for points in (X, design.base.values)
        )
    by_chance = stats.norm.isf(_FALSE_ALARM * 10 / len(numeric) ** 2) / np.sqrt(len(X) - 1)
    differs = (abs(seen - wanted) > max(by_chance, _NOTABLE_CORRELATION)) & (
        abs(seen) > abs(wanted)
    )
    names = [design.inputs.names[j] for j in numeric]
    pairs = [
        f"{names[i]} with {names[j]} ({seen[i, j]:+.2f})"
        for i, j in np.argwhere(np.triu(differs, 1))
    ]
    if not pairs:
        return []
    return [
        f"Columns are correlated in the runs, but not so in the laws: {listed(pairs, most=5)}. "
        "If the real inputs are correlated too, say so with Inputs(laws, correlation=...)."
    ]


def law_shares(X: Floats, design: Design) -> Floats:
    """For each run, the share of the laws' probability that is nearer to it than to the others."""
    marginals = design.joint.marginals
    runs, drawn = one_hot(X, marginals), one_hot(design.base.values[:_SAMPLES], marginals)
    mean, span = runs.mean(axis=0), np.ptp(runs, axis=0)
    span[span == 0] = 1
    nearest = pairwise_distances_argmin((drawn - mean) / span, (runs - mean) / span)
    return np.bincount(nearest, minlength=len(X)) / len(drawn)
