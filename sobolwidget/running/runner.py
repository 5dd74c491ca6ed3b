"""Evaluate the runs that a ledger lacks, keeping each chunk the moment it finishes."""

import operator
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cache, partial
from typing import Any, cast

import numpy as np

from ..core.arrays import Floats, Ints, one_of
from ..core.sobol.design import Design
from .call import CONVENTIONS, Call, Chunk, Convention, evaluate
from .checkpoint import Checkpoint, open_checkpoint
from .failures import ModelError, warn_caller
from .fingerprint import code_of, fingerprint
from .ledger import Ledger
from .probe import (
    PROBE_POINTS,
    NeverWorkedError,
    Probe,
    affordable_checks,
    probe_model,
    same_outputs,
)
from .signature import Passing, ways_to_pass
from .workers import Task, Workers, worker_error, workers_for

Progress = Callable[[int, int], None]
_CHUNK_SECONDS = 0.1
_LARGEST_CHUNK = 8192


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    n_jobs: int = 1
    executor: Any = None
    checkpoint: str | os.PathLike[str] | None = None
    trust_checkpoint: bool = False
    timeout: float | None = None
    convention: str | None = None
    progress: bool | Progress = True
    cancel: threading.Event = field(default_factory=threading.Event)
    warn: Callable[[str], None] = warn_caller
    on_outputs: Callable[[tuple[str, ...]], object] = len
    """Sees the outputs' names after the probe runs, and may refuse them."""


class Runner:
    """One pass over the missing runs. `call` is how the model was called, once that is known."""

    def __init__(self, design: Design, ledger: Ledger, options: RunOptions) -> None:
        if options.convention is not None:
            one_of("convention", options.convention, CONVENTIONS)
        self.design, self.ledger, self.options = design, ledger, options
        self.call: Call | None = None
        self._workers: Workers = workers_for(options.n_jobs, options.executor)
        self._checkpoint: Checkpoint | None = None
        self._size = 1

    def run(self, model: Any) -> None:
        self.ledger.refuse_if_surrogate()
        passing = ways_to_pass(model, self.design.inputs)
        if passing.warning:
            self.options.warn(passing.warning)
        before = deepcopy(self.ledger) if self.options.checkpoint is not None else self.ledger
        with open_checkpoint(self.options.checkpoint, self.design, self.ledger) as checkpoint:
            self._checkpoint, finished = checkpoint, self.ledger.finished
            source = fingerprint(model) if checkpoint else ""
            # Even a complete checkpoint must not pass one model's runs off as another's.
            trusted = checkpoint is None or checkpoint.is_from(source)
            if (finished.all() and trusted) or self.options.cancel.is_set():
                return
            missing, earlier = np.flatnonzero(~finished), np.flatnonzero(finished)
            # Finished runs come last: all that is missing may be runs that keep failing.
            candidates = np.concatenate([missing[:PROBE_POINTS], earlier[:8]])
            with _reporter(self.options.progress, len(earlier), len(finished)) as report:
                probe = self._probe(model, passing, candidates)
                checkable = len(earlier) and not probe.noisy and not probe.interrupted
                differs = checkable and not self._reproduces(probe, earlier)
                if differs and not trusted and (finished & ~before.finished).any():
                    vars(self.ledger).update(vars(before))
                    raise ModelError(
                        f"The checkpoint {self.options.checkpoint} holds another model's runs: "
                        "this one does not reproduce them. Choose a new checkpoint file."
                    )
                probed = self._adopt(probe, candidates, finished)
                if differs:
                    self.options.warn(
                        f"This model does not reproduce the study's {len(earlier):,} earlier "
                        "runs, which are kept. If it has changed, start a new Study"
                        + (" with a new checkpoint file." if checkpoint else ".")
                    )
                elif checkpoint and not trusted:
                    checkpoint.credit(source)
                report(len(probed))
                self._evaluate(probe, missing[~np.isin(missing, probed)], report)

    def is_source_of_runs(self, model: Any) -> bool:
        """Whether `model` gives the outputs already kept, judged from a few of them."""
        earlier = np.flatnonzero(self.ledger.finished)
        probe = self._probe(model, ways_to_pass(model, self.design.inputs), earlier[:4])
        if probe.interrupted:
            raise KeyboardInterrupt
        return self._reproduces(probe, earlier)

    def _probe(self, model: Any, passing: Passing, runs: Ints) -> Probe:
        points = self.design.points(runs)
        try:
            probe = self._once(
                partial(
                    probe_model,
                    model,
                    passing,
                    cast(Convention | None, self.options.convention),
                    points,
                    operator.call,
                )
            )
        except NeverWorkedError as error:
            (opening, attempts), codes = error.args, code_of(model)
            lines = [f"  as {way}:\n    {failure.located_in(codes)}" for way, failure in attempts]
            cure = "Fix the model, or check the number, order and ranges of its inputs."
            raise ModelError("\n".join([opening, *lines, cure])) from None
        # From an executor it comes back with a copy of the model.
        return replace(probe, call=replace(probe.call, model=model))

    def _reproduces(self, probe: Probe, earlier: Ints) -> bool:
        if set(probe.names) != set(self.ledger.names):
            return False
        runs = np.random.default_rng(0).permutation(earlier)[:PROBE_POINTS]
        kept = self.ledger.values[runs]
        points = self.design.points(runs[: max(1, affordable_checks(probe.seconds))])
        chunk = self._once(partial(evaluate, probe.call, self.ledger.names, points))
        if chunk.interrupted:
            raise KeyboardInterrupt
        return same_outputs(kept, np.vstack([chunk.values, kept[len(points) :]]))

    def _once(self, work: Callable[[], Any]) -> Any:
        with _blame_workers(self.options.executor is not None):
            return self._workers.once(work)

    def _adopt(self, probe: Probe, candidates: Ints, finished: np.ndarray) -> Ints:
        """Keep the probe's runs, and return those that were missing."""
        rows = [row for row in probe.values if not finished[candidates[row]]]
        if probe.values:
            self.call = probe.call
            self.ledger.expect(probe.names)
        if rows:
            values = np.array([probe.values[row] for row in rows])
            self._keep(
                candidates[rows], values[:, [probe.names.index(n) for n in self.ledger.names]], {}
            )
        if probe.interrupted:
            raise KeyboardInterrupt
        if probe.warning:
            self.options.warn(probe.warning)
        if probe.noisy:
            run = candidates[[next(iter(probe.values))]]
            point = probe.call.arguments.describe(self.design.points(run)[0])
            self.options.warn(
                f"The model gave different outputs for the same point ({point}). Its own noise "
                "raises every total index; fix its random seed, or average it."
            )
        self.options.on_outputs(self.ledger.names)
        return candidates[rows]

    def _keep(self, runs: Ints, values: Floats, messages: dict[int, str]) -> None:
        self.ledger.record(runs, values, messages)
        if self._checkpoint is not None and len(runs):
            self._checkpoint.append(self.ledger, runs)

    def _evaluate(self, probe: Probe, runs: Ints, report: Callable[[int], None]) -> None:
        # A batched call may cost the same for one point as for many, so allow a few of them.
        budget = max(_CHUNK_SECONDS, 4 * probe.seconds * probe.call.batched)
        self._size = len(probe.values) if probe.call.batched else 1
        while len(runs) and not self.options.cancel.is_set():
            runs = self._sweep(probe.call, runs, budget, report)

    def _sweep(self, call: Call, runs: Ints, budget: float, report: Callable[[int], None]) -> Ints:
        """Hand out `runs` in chunks. Return the ends of those that ran far over their time."""
        left, codes = [runs[:0]], cache(partial(code_of, call.model))
        outcomes = self._workers.run(
            self._tasks(call, runs, 10 * budget), self.options.cancel.is_set
        )
        with closing(outcomes):
            while True:
                with _blame_workers(type(self._workers) is not Workers):
                    part, chunk = next(outcomes, (runs, None))
                if chunk is None:
                    return np.concatenate(left)
                messages = {
                    int(part[i]): str(failure.located_in(codes()))
                    for i, failure in chunk.failures.items()
                }
                self._keep(part[: len(chunk.values)], chunk.values, messages)
                if chunk.interrupted:
                    raise KeyboardInterrupt
                self._resize(chunk, budget)
                left.append(part[len(chunk.values) :])
                report(len(chunk.values))

    def _tasks(self, call: Call, runs: Ints, seconds: float) -> Iterator[Task]:
        start = 0
        while start < len(runs) and not self.options.cancel.is_set():
            # Powers of two keep vectorised rounding the same however the runs are shared out.
            share = max(16 if call.batched else 1, (len(runs) - start) // self._workers.count)
            part = runs[start : start + (1 << min(self._size, share).bit_length() - 1)]
            yield (
                part,
                partial(evaluate, call, self.ledger.names, self.design.points(part), seconds),
            )
            start += len(part)

    def _resize(self, chunk: Chunk, budget: float) -> None:
        affordable = len(chunk.values) * budget / max(chunk.seconds, 1e-9)
        self._size = int(np.clip(affordable, 1, min(8 * self._size, _LARGEST_CHUNK)))


@contextmanager
def _blame_workers(remote: bool) -> Iterator[None]:
    try:
        yield
    except Exception as error:
        if not remote or isinstance(error, ModelError | NeverWorkedError):
            raise
        raise worker_error(error) from error


@contextmanager
def _reporter(progress: bool | Progress, done: int, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function that is told how many more runs have ended."""
    if progress is True:
        from tqdm import tqdm

        class Bar(tqdm):
            monitor_interval = 0  # no thread that outlives the run

        with Bar(total=total, initial=done, desc="Model", unit=" runs", delay=2, miniters=1) as bar:
            yield bar.update
        return

    def report(more: int) -> None:
        nonlocal done
        done += more
        if callable(progress):
            progress(done, total)

    report(0)
    yield report


def run_fresh(model: Any, design: Design, options: RunOptions, output: str) -> Floats | None:
    """One output over a whole new design, shape (n, runs per sample); None if cancelled."""
    ledger = Ledger.empty(design.n_runs)

    def column(names: tuple[str, ...]) -> int:
        return ledger.column(None if len(names) == 1 else output)

    Runner(design, ledger, replace(options, on_outputs=column)).run(model)
    if not ledger.tried.all():
        return None
    values = ledger.values[:, column(ledger.names)]
    if not np.isfinite(values).all():
        found = str(ledger.failure_error(design, ~np.isfinite(values))).rsplit("\n", 1)[0]
        raise ModelError(f"{found}\nVerifying needs a model that works at every point.")
    return values.reshape(design.n, -1)
