"""Evaluate the runs that a ledger lacks, keeping each chunk the moment it finishes."""

import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, cast

import numpy as np

from ..core.arrays import Bools, Ints
from ..core.sobol.design import Design
from .call import Call, Convention
from .checkpoint.file import Checkpoint, open_checkpoint
from .checkpoint.trust import not_reproduced, vet
from .dispatch import Dispatcher, Ended, blaming
from .failures import ModelError, NeverWorkedError
from .fingerprint import code_of, fingerprint
from .ledger import Ledger
from .options import Progress, RunOptions
from .probe import PROBE_POINTS, Probe, probe_model
from .repeats import noisy_run, runs_that_would_show_noise, spot_check
from .signature import ways_to_pass
from .workers.base import CancelledError, Workers
from .workers.choice import workers_for

__all__ = ["Progress", "RunOptions", "Runner"]


class Runner:
    """Runs models into one ledger. `call` is how the model was called, once that is known."""

    def __init__(self, design: Design, ledger: Ledger, options: RunOptions) -> None:
        options.check()
        self.design, self.ledger, self.options = design, ledger, options
        self.call: Call | None = None

    def run(self, model: Any) -> None:
        """Make the runs that are missing or failed."""
        self.ledger.refuse_if_surrogate()
        try:
            with closing(_Pass(self, model)) as this_pass:
                if self.options.checkpoint is None:
                    this_pass.complete()
                else:
                    with open_checkpoint(self.options.checkpoint, self.design) as checkpoint:
                        this_pass.resume(checkpoint)
        except KeyboardInterrupt:
            # That is also how Cancel gets out of a call that will not end.
            if not self.options.cancel.is_set():
                raise

    def is_source_of_runs(self, model: Any) -> bool:
        """Whether `model` gives the outputs already kept, judged from a few of them."""
        if self.ledger.surrogate is not None:
            return False
        try:
            with closing(_Pass(self, model)) as this_pass:
                return this_pass.reproduces_finished_runs()
        except KeyboardInterrupt:
            if not self.options.cancel.is_set():
                raise
            raise ModelError("Cancelled before the model was compared with the runs.") from None


class _Pass:
    """One model's pass over the runs. The model is probed, and workers start, only if needed."""

    def __init__(self, runner: Runner, model: Any) -> None:
        self._runner, self._model = runner, model
        self._design, self._ledger, self._options = runner.design, runner.ledger, runner.options
        self._passing = ways_to_pass(model, self._design.inputs)
        self._checkpoint: Checkpoint | None = None
        self._finished: Bools = self._ledger.finished
        """Before this pass, in the ledger or in the checkpoint."""
        self._workers: Workers = workers_for(model, self._options)

    def close(self) -> None:
        self._workers.close()

    def complete(self) -> None:
        if not self._finished.all():
            self._run_missing(check_earlier=True)

    def resume(self, checkpoint: Checkpoint) -> None:
        """`complete`, with the checkpoint's runs; the ledger gets none if they are refused."""
        ledger, source = self._ledger, fingerprint(self._model)
        saved = checkpoint.read(self._options.warn)
        in_both = _equal_runs(ledger, saved)
        unsaved = np.flatnonzero(ledger.finished & ~in_both)
        self._finished = ledger.finished | saved.finished
        is_ours = checkpoint.is_from(source) or not saved.finished.any()
        vetting = not is_ours
        if vetting:
            is_ours = self._vet(checkpoint, saved, bool((saved.finished & ~in_both).any()))
        if len(unsaved) and not self._check_earlier_runs():
            is_ours = False
        if np.isfinite(saved.values).any():
            lacking = np.flatnonzero(saved.tried & ~ledger.finished)
            ledger.expect(saved.names)
            ledger.record(lacking, ledger.reordered(saved.names, saved.values[lacking]))
        if is_ours:
            checkpoint.credit(source)
        checkpoint.add(ledger, unsaved)
        self._checkpoint = checkpoint
        if self._finished.all() and not vetting and not len(unsaved):
            with _reporter(self._options.progress, len(ledger.tried), len(ledger.tried)):
                return
        try:
            # The same code may read a file, or call a program, that has changed.
            self._run_missing(check_earlier=not vetting and not len(unsaved))
        finally:
            # A model that counts its calls, or caches, has changed itself. On another thread the
            # user may have changed it.
            if is_ours and threading.current_thread() is threading.main_thread():
                checkpoint.credit(fingerprint(self._model))

    def _vet(self, checkpoint: Checkpoint, saved: Ledger, brings_runs: bool) -> bool:
        probe, dispatcher = self._probe, self._dispatcher(saved.names)
        try:
            return vet(checkpoint, saved, probe, dispatcher, self._options, brings_runs=brings_runs)
        except ModelError:
            if not self._ledger.tried.any():
                self._keep_runs_of(probe)
            raise

    def reproduces_finished_runs(self) -> bool:
        self._candidates = np.flatnonzero(self._finished)[:4]
        return self._reproduces()

    @cached_property
    def _candidates(self) -> Ints:
        """The runs to probe. Finished ones come last: the missing ones may all keep failing."""
        missing, earlier = np.flatnonzero(~self._finished), np.flatnonzero(self._finished)
        return np.concatenate([missing[:PROBE_POINTS], earlier[:8]])

    @cached_property
    def _probed(self) -> Probe:
        """It may have been interrupted, with some runs to keep."""
        if self._options.cancel.is_set():
            raise CancelledError
        points = self._design.points(self._candidates)
        convention = cast(Convention | None, self._options.convention)
        find = partial(probe_model, self._model, self._passing, convention, points)
        try:
            with blaming(self._workers):
                probe = self._workers.probe(find)
        except NeverWorkedError as error:
            (opening, attempts), codes = error.args, code_of(self._model)
            lines = [f"  as {way}:\n    {failure.located_in(codes)}" for way, failure in attempts]
            cure = "Fix the model, or check the number, order and ranges of its inputs."
            raise ModelError("\n".join([opening, *lines, cure])) from None
        # From an executor it comes back with a copy of the model.
        return replace(probe, call=replace(probe.call, model=self._model))

    @property
    def _probe(self) -> Probe:
        if self._probed.interrupted:
            raise KeyboardInterrupt
        return self._probed

    def _dispatcher(self, names: tuple[str, ...]) -> Dispatcher:
        return Dispatcher(self._workers, self._design, self._probe, names)

    def _reproduces(self) -> bool:
        if set(self._probe.names) != set(self._ledger.names):
            return False
        found = spot_check(self._dispatcher(self._ledger.names), self._probe, self._ledger)
        if not found.repeated:
            raise CancelledError
        return not found.differs

    def _check_earlier_runs(self) -> bool:
        """Warn, and return False, if the model does not give the ledger's runs."""
        self._ledger.expect(self._probe.names)
        if self._probe.noisy or self._reproduces():
            return True
        earlier, has_checkpoint = self._ledger.finished.sum(), self._options.checkpoint is not None
        self._options.warn(not_reproduced(int(earlier), has_checkpoint=has_checkpoint))
        return False

    def _run_missing(self, *, check_earlier: bool) -> None:
        missing, total = np.flatnonzero(~self._finished), len(self._finished)
        if self._passing.warning:
            self._options.warn(self._passing.warning)
        with _reporter(self._options.progress, total - len(missing), total) as report:
            probe = self._probed
            try:
                if check_earlier and self._finished.any():
                    self._check_earlier_runs()
            finally:
                probed = self._keep_runs_of(probe)
            dispatcher = self._dispatcher(self._ledger.names)
            if probe.warning:
                self._options.warn(probe.warning)
            if probe.noisy:
                self._warn_of_noise(self._candidates[next(iter(probe.values))])
            self._options.on_outputs(self._ledger.names)
            report(len(probed))
            with closing(dispatcher.ended(missing[~np.isin(missing, probed)])) as chunks:
                for ended in chunks:
                    self._keep(ended)
                    report(len(ended.runs))
        if not probe.noisy:
            self._look_for_noise(dispatcher, missing[self._ledger.finished[missing]])

    def _look_for_noise(self, dispatcher: Dispatcher, made: Ints) -> None:
        runs = runs_that_would_show_noise(self._probe, self._ledger, made)
        # One more quick call also finds noise that is confined to a region. A forced convention
        # allows the outputs to depend a little on the batch.
        took_many = self._probe.call.batched and len(self._probe.values) == PROBE_POINTS
        if took_many and self._options.convention is None:
            spread = np.random.default_rng(0).choice(made, min(len(made), 128), replace=False)
            runs = np.union1d(runs, spread)
        if (run := noisy_run(dispatcher, self._ledger, runs)) is not None:
            self._warn_of_noise(run)

    def _keep_runs_of(self, probe: Probe) -> Ints:
        """Keep those of the probe's runs that were missing, and return them."""
        rows = [row for row in probe.values if not self._finished[self._candidates[row]]]
        if probe.values:
            self._runner.call = probe.call
            self._ledger.expect(probe.names)
        if rows:
            values = self._ledger.reordered(probe.names, np.array([probe.values[r] for r in rows]))
            self._keep(Ended(self._candidates[rows], values, {}))
        return self._candidates[rows]

    def _keep(self, ended: Ended) -> None:
        self._ledger.record(*ended)
        if self._checkpoint is not None:
            self._checkpoint.add(self._ledger, ended.runs)

    def _warn_of_noise(self, run: int) -> None:
        point = self._probe.call.arguments.describe(self._design.points(np.array([run]))[0])
        self._options.warn(
            f"The model gave different outputs for the same point ({point}). Its own noise "
            "raises every total index; fix its random seed, or average it."
        )


def _equal_runs(ledger: Ledger, saved: Ledger) -> Bools:
    """The runs that have finished in both, with the same outputs."""
    if set(ledger.names) != set(saved.names):
        return np.zeros(len(ledger.tried), dtype=bool)
    equal = ledger.values == ledger.reordered(saved.names, saved.values)
    return ledger.finished & equal.all(axis=1)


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
