"""Which new runs to repeat, as there is time for only a few."""

import numpy as np

from ...core.arrays import Ints
from ..ledger import Ledger
from ..probe import Probe

COMMON = 0.02
"""A value that this share of the runs have may come up twice by chance."""


def runs_that_would_show_sharing(ledger: Ledger, runs: Ints, per_sample: int, count: int) -> Ints:
    """About `count` of these parallel runs, to learn whether they got in each other's way.

    A run that reads another's file often gets just its outputs, so half are pairs with equal
    outputs. Within one base sample, an unused input gives such pairs too.
    """
    runs = np.random.default_rng(0).permutation(runs)[:65536]
    sums = np.nansum(ledger.values[runs, :: max(1, len(ledger.names) // 16)], axis=1)
    order = np.argsort(sums, kind="stable")
    pairs = np.column_stack([runs[order[:-1]], runs[order[1:]]])[np.diff(sums[order]) == 0]
    in_one_sample = pairs[:, 0] // per_sample == pairs[:, 1] // per_sample
    suspects = pairs[np.argsort(in_one_sample, kind="stable")].ravel()[: count // 2]
    return np.union1d(suspects, runs[: count - len(suspects)])


def runs_that_would_show_noise(probe: Probe, ledger: Ledger, runs: Ints) -> Ints:
    """Of these finished runs, those worth repeating although the probe saw no noise.

    The probe repeated one run. That proves little if many runs have the same value, as when a
    random count is mostly 0. The runs that lie farthest from that value are then the least likely
    to come out the same by chance.
    """
    if not len(runs):
        return runs
    repeated = ledger.reordered(probe.names, next(iter(probe.values.values()))[None])[0]
    sample = ledger.values[runs[:4096]]
    shares = (sample == repeated).mean(axis=0)
    varies = np.ptp(sample, axis=0) > 0
    # The runs of one base sample are equal wherever an input is unused, so allow a few dozen.
    suspects = (shares > max(COMMON, 32 / len(sample))) & (varies | (not varies.any()))
    if not suspects.any():
        return runs[:0]
    column = np.argmax(shares * suspects)
    distances = np.abs(ledger.values[runs, column] - repeated[column])
    return runs[np.argsort(-distances)[: np.clip(len(runs) // 64, 4, 16)]]
