"""Repeat finished runs, to learn whether the model is noisy, or is the one that made them."""

import time
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from .dispatch import Dispatcher
from .ledger import Ledger
from .probe import PROBE_POINTS, Probe, affordable_checks, same_outputs

RECHECK_SECONDS = 3.0
"""For repeating a checkpoint's runs once the model's code has changed."""
FAIR_SAMPLE = 64
"""So many equal runs miss a change in a tenth of the inputs' space once in 850 times."""
_COMMON = 0.02


class Comparison(NamedTuple):
    repeated: int
    differs: bool


def spot_check(dispatcher: Dispatcher, probe: Probe, ledger: Ledger) -> Comparison:
    """Repeat as many of the ledger's runs as go unnoticed, and at least one."""
    runs = _shuffled(ledger)[: max(1, affordable_checks(probe.seconds))]
    again = dispatcher.all_of(runs)
    return Comparison(len(again.runs), _differs(ledger, again.runs, again.values))


def recheck(dispatcher: Dispatcher, ledger: Ledger) -> Comparison:
    """Repeat the ledger's runs in random order, until one differs or the time is up."""
    deadline, repeated, differs = time.monotonic() + RECHECK_SECONDS, 0, False

    def enough() -> bool:
        return differs or (repeated > 0 and time.monotonic() > deadline)

    for again in dispatcher.ended(_shuffled(ledger), enough):
        repeated += len(again.runs)
        differs = differs or _differs(ledger, again.runs, again.values)
    return Comparison(repeated, differs)


def noisy_run(dispatcher: Dispatcher, ledger: Ledger, runs: Ints) -> int | None:
    """The first of these finished runs that gives other outputs when repeated, if any does."""
    again = dispatcher.all_of(runs)
    worked = np.isfinite(again.values).all(axis=1)
    runs, values = again.runs[worked], again.values[worked]
    if not len(runs) or not _differs(ledger, runs, values):
        return None
    return int(runs[np.argmax(np.abs(values - ledger.values[runs]).max(axis=1))])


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
    suspects = (shares > max(_COMMON, 32 / len(sample))) & (varies | (not varies.any()))
    if not suspects.any():
        return runs[:0]
    column = np.argmax(shares * suspects)
    distances = np.abs(ledger.values[runs, column] - repeated[column])
    return runs[np.argsort(-distances)[: np.clip(len(runs) // 64, 4, 16)]]


def _shuffled(ledger: Ledger) -> Ints:
    return np.random.default_rng(0).permutation(np.flatnonzero(ledger.finished))


def _differs(ledger: Ledger, runs: Ints, values: Floats) -> bool:
    # Other runs are added to both sides, so that the outputs' spread says what is mere rounding.
    others = ledger.values[:: max(1, len(ledger.values) // PROBE_POINTS) | 1]
    others = others[np.isfinite(others).all(axis=1)]
    kept, found = np.vstack([ledger.values[runs], others]), np.vstack([values, others])
    with np.errstate(over="ignore"):
        return not same_outputs(kept, found)
