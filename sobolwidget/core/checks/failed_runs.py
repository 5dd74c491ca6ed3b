"""Where runs failed, and what that leaves unknown."""

from collections.abc import Iterator

import numpy as np
from scipy import stats

from ..arrays import Bools, Floats, listed
from ..laws.inputs import InputSpace
from ..sobol.caveats import Caveat, CaveatKind
from ..sobol.design import Design

_FALSE_ALARMS = 0.01  # the chance that failures at random are blamed on some input
UNSEEN = 3
"""An event with a chance of 3 in n is missed by all of n runs once in 20 times."""


def failed_runs(design: Design, failed: Bools) -> Caveat:
    """`failed` has shape (n, runs per sample).

    The output may be anything in a region where runs fail, so they could overturn any proof.
    A thin region looks like chance, so only failures as rare as an unseen event leave the proofs.
    """
    samples = np.flatnonzero(failed.any(axis=1))
    # One run of each sample, as its runs share most of their values.
    points = design.points(samples * design.runs_per_sample + failed[samples].argmax(axis=1))
    where = where_they_lie(points, design.base.values, design.inputs)
    finding = (
        f"{len(samples):,} of {design.n:,} base samples had a failed run"
        f"{f', {where},' if where else ''} and were dropped."
    )
    if not where and failed.mean() <= UNSEEN / design.n:
        cure = "They are rare and look random. If they are not, this biases the result."
        return Caveat(CaveatKind.FAILED_RUNS, finding, cure)
    cure = (
        "This biases the result, and nothing is proved, as the output there could be anything. "
        + ("Fix the model, or narrow the ranges." if where else "Repeat the failed runs.")
    )
    # Even an ordinary output there could hand its share of the variance to any one input.
    return Caveat(CaveatKind.FAILED_RUNS, finding, cure, "proofs", margin=len(samples) / design.n)


def where_they_lie(some: Floats, everywhere: Floats, inputs: InputSpace) -> str:
    """Such as 'at c > 0.89' or 'mostly at a < 0.4 and b < 0.5'; '' if no input tells them apart.

    Both arrays hold points as rows, with a column for each uncertain input.
    """
    found = sorted(_sides(some, everywhere, inputs))[:3]
    if not found:
        return ""
    always = all(share > 0.98 for *_, share in found)  # allows for a few stray failures
    return f"{'at' if always else 'mostly at'} {listed(words for _, words, _ in found)}"


def _sides(
    some: Floats, everywhere: Floats, inputs: InputSpace
) -> Iterator[tuple[float, str, float]]:
    """For each input that the points crowd to one side of: the p-value, side and share on it."""
    for j, (name, law) in enumerate(zip(inputs.names, inputs._joint.marginals, strict=True)):
        values, usual = some[:, j], everywhere[:, j]
        levels = np.unique(values)
        if law.labels:
            sides = {"=": [(x[:, None] == levels).mean(axis=0) for x in (values, usual)]}
        else:
            both = np.sort(values), np.sort(usual)
            sides = {
                "<=": [np.searchsorted(x, levels, "right") / len(x) for x in both],
                ">=": [1 - np.searchsorted(x, levels) / len(x) for x in both],
            }
        sign = max(sides, key=lambda sign: np.subtract(*sides[sign]).max())
        share, expected = sides[sign]
        best = int((share - expected).argmax())
        # Kolmogorov and Smirnov's test, for two samples.
        worth = max(round(1 / (1 / len(values) + 1 / len(usual))), 1)
        chance = 2 * stats.ksone.sf(share[best] - expected[best], worth)
        if chance < _FALSE_ALARMS / len(inputs.names):
            level = levels[best]
            shown = law.labels[int(level)] if law.labels else f"{level:.3g}"
            yield chance, f"{name} {sign if law.discrete else sign[0]} {shown}", share[best]
