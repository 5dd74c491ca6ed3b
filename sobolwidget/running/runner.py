"""Evaluate the runs that a ledger lacks, keeping each chunk the moment it finishes."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Any

import numpy as np

from ..core.arrays import Bools, Ints
from ..core.sobol.caveats import FILE_DOUBTS, Caveat, CaveatKind
from ..core.sobol.design import Design
from .call import Call
from .caller import Caller
from .checkpoint.file import Checkpoint, open_checkpoint
from .checkpoint.trust import Resumption, Trust
from .dispatch import Dispatcher, Ended
from .failures import NEW_STUDY, ModelError
from .fingerprint import fingerprint
from .ledger import Ledger
from .options import Progress, RunOptions
from .repeats.caveats import TWO_MODELS

__all__ = ["Progress", "RunOptions", "Runner"]


class Runner:
    """One pass of a model over a ledger. `call` is how it was called, once that is known."""

    _caller: Caller
    _stages: Iterator[Ints] | None

    def __init__(self, design: Design, ledger: Ledger, options: RunOptions) -> None:
        options.check()
        self._design, self._ledger, self._options = design, ledger, options
        self.call: Call | None = None
        self._checkpoint: Checkpoint | None = None
        self._mixes = False
        """Whether the model was seen not to give the earlier runs."""

    def run(self, model: Any, stages: Iterator[Ints] | None = None) -> None:
        """Make the runs that are missing or failed; or those that `stages` asks for in turn."""
        self._ledger.refuse_if_surrogate()
        self._stages = stages
        try:
            with closing(Caller(model, self._design, self._ledger, self._options)) as self._caller:
                if stages is not None:
                    self._caller.wanted = np.empty(0, dtype=int)
                if self._options.checkpoint is not None:
                    with open_checkpoint(self._options.checkpoint, self._design) as checkpoint:
                        self._resume(checkpoint)
                elif not self._caller.finished.all():
                    self._run_missing()
        except KeyboardInterrupt:
            # That is also how Cancel gets out of a call that will not end.
            if not self._options.cancel.is_set():
                raise

    def is_source_of_runs(self, model: Any) -> bool:
        """Whether `model` gives the outputs already kept, judged from a few of them."""
        if self._ledger.surrogate is not None:
            return False
        try:
            with closing(Caller(model, self._design, self._ledger, self._options)) as caller:
                caller.candidates = np.flatnonzero(caller.finished)[:4]
                found = caller.compare(self._ledger)
                return found.repeated > 0 and not found.differs
        except KeyboardInterrupt:
            if not self._options.cancel.is_set():
                raise
            raise ModelError("Cancelled before the model was compared with the runs.") from None

    def _resume(self, checkpoint: Checkpoint) -> None:
        """Take the checkpoint's runs, unless they are refused, and make the others."""
        ledger, caller = self._ledger, self._caller
        source, saved = fingerprint(caller.model), checkpoint.read(self._options.warn)
        in_both = _equal_runs(ledger, saved)
        unsaved = np.flatnonzero(ledger.finished & ~in_both)
        caller.finished = ledger.finished | saved.finished
        caller.earlier = saved if saved.finished.any() else ledger
        adds_runs = len(unsaved) > 0 or not caller.finished.all()
        needs_model = adds_runs or not checkpoint.is_from(source)
        trust: Trust = "same model"
        # Even the same code may read a file, or call a program, that has changed.
        if needs_model and caller.finished.any():
            brings_runs = bool((saved.finished & ~in_both).any())
            resumption = Resumption(checkpoint, saved, self._options, brings_runs, adds_runs)
            with self._keeping_a_first_probe():
                trust = resumption.vet(caller, source, ledger if len(unsaved) else None)
        if trust == "another model":
            self._warn_of_mixing()
        if trust == "same model":
            checkpoint.credit(source)
        self._join(checkpoint, saved, unsaved)
        if not needs_model:
            with _reporter(self._options.progress, len(ledger.tried), len(ledger.tried)):
                return
        try:
            self._run_missing()
        finally:
            # A model that counts its calls, or caches, has changed itself. On another thread the
            # user may have changed it.
            if trust == "same model" and threading.current_thread() is threading.main_thread():
                checkpoint.credit(fingerprint(caller.model))

    @contextmanager
    def _keeping_a_first_probe(self) -> Iterator[None]:
        """If the checkpoint is refused, an empty study can at least keep the probe's runs."""
        _ = self._caller.probed
        try:
            yield
        except (ModelError, KeyboardInterrupt):
            if not self._ledger.tried.any():
                self._keep_the_probes_runs()
            raise

    def _join(self, checkpoint: Checkpoint, saved: Ledger, unsaved: Ints) -> None:
        """Give the ledger and the checkpoint each other's runs and caveats."""
        ledger, self._checkpoint = self._ledger, checkpoint
        if np.isfinite(saved.values).any():
            lacking = np.flatnonzero(saved.tried & ~ledger.finished)
            ledger.expect(saved.names)
            ledger.record(lacking, ledger.reordered(saved.names, saved.values[lacking]))
        for caveat in (*ledger.caveats, *saved.caveats):
            if caveat.kind in (CaveatKind.MIXED_RUNS, CaveatKind.NOISY_MODEL, *FILE_DOUBTS):
                self._note(caveat)
        if self._mixes and len(unsaved):
            self._note(TWO_MODELS)
        checkpoint.add(ledger, unsaved)

    def _run_missing(self) -> None:
        ledger, caller, dispatcher = self._ledger, self._caller, None
        for runs in self._stages or [np.flatnonzero(~caller.finished)]:
            caller.wanted, done = runs, int(ledger.finished.sum())
            with _reporter(self._options.progress, done, done + len(runs)) as report:
                dispatcher = self._run_stage(runs, dispatcher, report)
            if self._options.cancel.is_set():
                break
        if dispatcher and (caveat := caller.check_new_runs(ledger, dispatcher)):
            self._note(caveat)
            self._options.warn(caveat.text)

    def _run_stage(
        self, runs: Ints, dispatcher: Dispatcher | None, report: Callable[[int], None]
    ) -> Dispatcher:
        """The first stage has no dispatcher yet, and probes the model."""
        ledger, caller, warn = self._ledger, self._caller, self._options.warn
        probed = runs[:0] if dispatcher else self._probe()
        probe = caller.probe
        repeated = caller.candidates[next(iter(probe.values))]
        try:
            if dispatcher is None:
                if probe.warning:
                    warn(probe.warning)
                if probe.noisy:
                    warn(caller.noise_caveat(ledger, repeated, probe.noisy).text)
                self._options.on_outputs(ledger.names)
                self._options.on_timed(caller.seconds_per_run)
                dispatcher = caller.dispatcher(ledger.names)
            report(len(probed))
            with closing(dispatcher.ended(runs[~np.isin(runs, probed)])) as chunks:
                for ended in chunks:
                    self._keep(ended)
                    report(len(ended.runs))
        finally:
            # Only now, as it takes many runs to tell which outputs the noise may concern.
            if probe.noisy:
                self._note(caller.noise_caveat(ledger, repeated, probe.noisy))
        return dispatcher

    def _probe(self) -> Ints:
        """Find how to call the model, and return the runs that this has made."""
        caller = self._caller
        if caller.passing.warning:
            self._options.warn(caller.passing.warning)
        if self._checkpoint is None and caller.compare(self._ledger).differs:
            self._warn_of_mixing()
        return self._keep_the_probes_runs()

    def _warn_of_mixing(self) -> None:
        caller, self._mixes = self._caller, True
        caller.earlier.expect(caller.probe.names)  # other outputs cannot be mixed in at all
        new_file = "" if self._options.checkpoint is None else " with a new checkpoint file"
        self._options.warn(
            f"This model does not reproduce the study's {caller.finished.sum():,} earlier runs, "
            "which are kept. If it has changed, start " + NEW_STUDY + f"{new_file}."
        )

    def _keep_the_probes_runs(self) -> Ints:
        """Keep those that were missing, and return them."""
        probe, candidates = self._caller.probed, self._caller.candidates
        rows = [row for row in probe.values if not self._caller.finished[candidates[row]]]
        if probe.values:
            self.call = probe.call
            self._ledger.expect(probe.names)
        if rows:
            values = self._ledger.reordered(probe.names, np.array([probe.values[r] for r in rows]))
            self._keep(Ended(candidates[rows], values, {}))
        return candidates[rows]

    def _keep(self, ended: Ended) -> None:
        # The caveat goes first, so that no crash can leave such runs in the file without it.
        if self._mixes and np.isfinite(ended.values).any():
            self._note(TWO_MODELS)
        self._ledger.record(*ended)
        if self._checkpoint is not None:
            self._checkpoint.add(self._ledger, ended.runs)

    def _note(self, caveat: Caveat) -> None:
        self._ledger.note(caveat)
        if self._checkpoint is not None:
            self._checkpoint.note(caveat)


def _equal_runs(ledger: Ledger, saved: Ledger) -> Bools:
    """The runs that have finished in both, with the same outputs."""
    if set(ledger.names) != set(saved.names):
        return np.zeros(len(ledger.tried), dtype=bool)
    equal = ledger.values == ledger.reordered(saved.names, saved.values)
    return ledger.finished & (equal | ledger.blank).all(axis=1)


@contextmanager
def _reporter(progress: bool | Progress, done: int, total: int) -> Iterator[Callable[[int], None]]:
    """Yield a function that is told how many more runs have ended."""
    if progress is True:
        from tqdm import tqdm

        class Bar(tqdm):
            monitor_interval = 0  # no thread that outlives the run

        # A terminal or a notebook draws over the last bar, but a log keeps them all.
        in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
        is_watched = in_notebook or getattr(sys.stderr, "isatty", bool)()
        pace = {"delay": 2, "miniters": 1, "mininterval": 0.1 if is_watched else 30}
        with Bar(total=total, initial=done, desc="Model", unit=" runs", **pace) as bar:
            yield bar.update
        return

    def report(more: int) -> None:
        nonlocal done
        done += more
        if callable(progress):
            progress(done, total)

    report(0)
    yield report
