"""Repeat finished runs, to learn whether the model is noisy, or is the one that made them."""

import time
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...core.arrays import Bools, Floats, Ints
from ...core.sobol.caveats import CaveatKind
from ..dispatch import Dispatcher, Ended
from ..ledger import Ledger
from ..probe import PROBE_POINTS, Probe, affordable_checks, differences
from .suspects import COMMON

RECHECK_SECONDS = 3.0
"""For repeating a checkpoint's runs once the model's code has changed."""
FAIR_SAMPLE = 64
"""This many repeats miss a change to a tenth of the input space once in 850 times."""


class Comparison(NamedTuple):
    repeated: int
    """How many runs could be compared in full. A repeat that fails, or is noisy, cannot."""
    differs: bool


def compare(dispatcher: Dispatcher, probe: Probe, ledger: Ledger, thoroughly: bool) -> Comparison:
    """Repeat the ledger's runs in random order, until one differs or the time is up.

    Unless `thoroughly`, it repeats only as many as go unnoticed, and at least one.
    """
    runs, noisy = _shuffled(ledger), noisy_outputs(ledger, probe.noisy)
    # The first is off the commonest value, since a floor at 0 stays 0 under most changes.
    some = ledger.values[runs[:PROBE_POINTS]]
    runs = np.roll(runs, -np.argmin((some == np.median(some, axis=0)).sum(axis=1)))
    runs = runs if thoroughly else runs[: max(1, affordable_checks(probe.seconds))]
    deadline, repeated, differs = time.monotonic() + RECHECK_SECONDS, 0, False

    def enough() -> bool:
        return bool(noisy.all()) or differs or (repeated > 0 and time.monotonic() > deadline)

    for again in dispatcher.ended(runs, enough, alone=not thoroughly):
        worked, values = _worked(again)
        repeated += len(worked)
        differs |= bool(_differences(ledger, ledger.values[worked], values)[:, ~noisy].any())
    return Comparison(0 if noisy.any() else repeated, differs)


def noisy_outputs(ledger: Ledger, seen: Iterable[str]) -> Bools:
    """Those `seen` to be noisy, now or earlier, and any others that could hide their noise."""
    earlier = ledger.caveat(CaveatKind.NOISY_MODEL)
    noisy = np.isin(ledger.names, [*seen, *(earlier.outputs if earlier else ())])
    if not noisy.any():
        return noisy
    # An output that often has one value, as a count does, may be equal twice by chance.
    values = np.sort(_sample(ledger), axis=0)
    step = int(COMMON * len(values))
    return noisy | (step == 0 or (values[step:] == values[:-step]).any(axis=0))


def distance(dispatcher: Dispatcher, probe: Probe, ledger: Ledger) -> float:
    """How far the model's outputs are in magnitude from the ledger's, as a sum of logarithms."""
    runs = _shuffled(ledger)[:4096]
    # A zero is the same in every unit.
    runs = runs[np.argsort((ledger.values[runs] == 0).sum(axis=1), kind="stable")]
    runs, values = _worked(dispatcher.alone(runs[: 16 if probe.noisy else 1]))
    if not len(runs):
        return np.inf
    found, kept = (np.nansum(np.abs(v), axis=0) for v in (values, ledger.values[runs]))
    return float(np.abs(np.log(found + 1e-300) - np.log(kept + 1e-300)).sum())


class Repeated(NamedTuple):
    """Finished runs that gave other outputs when they were made again, one call at a time."""

    runs: Ints
    outputs: Bools
    were_spoiled: bool
    """Whether they were made in parallel, and the model is steady when it runs alone."""


def repeat_alone(dispatcher: Dispatcher, ledger: Ledger, runs: Ints, *, parallel: bool) -> Repeated:
    runs, values = _worked(dispatcher.alone(runs))
    if not len(runs):
        return Repeated(runs, np.zeros(len(ledger.names), dtype=bool), False)
    steady = ~noisy_outputs(ledger, ())
    differs = _differences(ledger, ledger.values[runs], values) & steady
    if parallel:
        # Another worker's solver may start from another guess, and end a little elsewhere.
        differs &= ~(np.abs(values - ledger.values[runs]) <= 0.01 * _sample(ledger).std(axis=0))
    spoiled = parallel and bool(differs.any())
    if spoiled:
        twice, later = _worked(dispatcher.alone(runs))
        spoiled = not _differences(ledger, values[np.isin(runs, twice)], later)[:, steady].any()
    return Repeated(runs[differs.any(axis=1)], np.asarray(differs.any(axis=0)), spoiled)


def _shuffled(ledger: Ledger) -> Ints:
    return np.random.default_rng(0).permutation(np.flatnonzero(ledger.finished))


def _sample(ledger: Ledger) -> Floats:
    """The outputs of a few hundred finished runs."""
    runs = np.flatnonzero(ledger.finished)
    return ledger.values[runs[:: max(1, len(runs) // PROBE_POINTS) | 1]]


def _worked(again: Ended) -> tuple[Ints, Floats]:
    worked = np.isfinite(again.values).any(axis=1)
    return again.runs[worked], again.values[worked]


def _differences(ledger: Ledger, first: Floats, second: Floats) -> Bools:
    # Other runs are added to both sides, so that the outputs' spread says what is mere rounding.
    others = _sample(ledger)
    with np.errstate(over="ignore"):
        return differences(np.vstack([first, others]), np.vstack([second, others]))[: len(first)]
