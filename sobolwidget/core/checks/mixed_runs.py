"""Signs that one model did not make all the runs. They cost no run, and both are heuristics."""

import numpy as np

from ..arrays import Floats, Ints
from ..sobol.caveats import Caveat, CaveatKind
from ..sobol.design import Design
from ..sobol.indices import Outputs

_FEWEST = 32
"""Samples on each side of a cut. With fewer, a share is far from normal."""
_LEVELS = np.arange(1, 16) / 16
_STANDARD_ERRORS = 4.7
"""Independent samples pass it at some cut and level under once in 500 studies."""
_CLIPPED = 0.02
"""Of each tail. Any function of the output has indices that sum to 1, and this has no long tail."""
_MARGINS, _LEAST_SHORTFALL = 2.0, 0.05
"""How far below 1 the sum must be: in 95 % margins, and at least."""


def mixed_runs(design: Design, runs: Floats) -> Caveat | None:
    """`runs` has shape (n, runs per sample, m). The output that varies most is judged."""
    spread = np.ptp(np.nan_to_num(runs[:, 0]), axis=0)
    y = runs[:, :, spread.argmax()]
    if not spread.any() or len(y) < 2 * _FEWEST:
        return None
    # Only the first and the last run of a sample share no input.
    unrelated = y[:, [0, -1]] if design.joint.independent else y[:, :1]
    if caveat := drift(unrelated, design.positions * design.runs_per_sample):
        return caveat
    # A budget runs the base samples before all the others.
    if _unlike(np.append(y[:, 0], y[:, -1])[:, None], np.array([len(y)]))[0] > _STANDARD_ERRORS:
        return _caveat("the base samples' outputs have another distribution than the others'")
    if design.joint.independent and (total := _sum_if_too_small(design, y)) is not None:
        return _caveat(f"the total indices add up to {total:.2f}, and one model gives at least 1")
    return None


def drift(y: Floats, run_ids: Ints) -> Caveat | None:
    """Whether the outputs' distribution changes at some row. `y` has unrelated runs in its rows."""
    cuts = np.unique(np.append(_LEVELS, 1 / 32) * len(y)).astype(int)
    cuts = cuts[(cuts >= _FEWEST) & (cuts <= len(y) - _FEWEST)]
    if not len(cuts) or (scores := _unlike(y, cuts)).max() <= _STANDARD_ERRORS:
        return None
    run = run_ids[cuts[scores.argmax()]]
    return _caveat(f"the outputs have another distribution from about run id {run} on")


def _unlike(y: Floats, cuts: Ints) -> Floats:
    """For each cut, the largest gap between the two sides' CDFs, in standard errors."""
    n, per_row = y.shape
    levels = np.unique(np.quantile(y, _LEVELS))
    below = (y[:, :, None] <= levels).sum(axis=1).cumsum(axis=0) / per_row
    share, before = below[-1] / n, cuts[:, None]
    variance = np.maximum(share * (1 - share), 0.05) * before * (n - before) / (n * per_row)
    return (np.abs(below[cuts - 1] - before * share) / np.sqrt(variance)).max(axis=1)


def _sum_if_too_small(design: Design, y: Floats) -> float | None:
    """The sum of the total indices, if it is too small with the tails clipped as well."""
    scale = np.ptp(y[:, 0])
    changes = (y[:, 1:-1] - y[:, :1]) / scale
    total = float((changes**2).mean(axis=0).sum() / 2 / (y[:, 0] / scale).var())
    if total > 1 - _LEAST_SHORTFALL:
        return None
    clipped = np.clip(y, *np.quantile(y, [_CLIPPED, 1 - _CLIPPED]))
    if not np.ptp(clipped[:, 0]) > 1e-9 * np.abs(clipped).max():
        return None
    indices = Outputs(clipped, len(design.factors), design.positions, design=design).total
    margin = np.linalg.norm(indices.margins.sum(axis=1))
    return total if indices.value.sum() < 1 - max(_MARGINS * margin, _LEAST_SHORTFALL) else None


def _caveat(sign: str) -> Caveat:
    return Caveat(
        CaveatKind.UNLIKE_RUNS,
        f"These runs seem not to be one model's: {sign}.",
        "Check whether its code, a file that it reads or the output's unit changed on the way. If "
        "so, start a new study.",
        "proofs",
    )
