"""One model on one set of workers: how to call it, and what repeating its runs shows."""

from dataclasses import replace
from functools import cached_property, partial
from itertools import compress
from typing import Any, cast

import numpy as np

from ..core.arrays import Ints
from ..core.sobol.caveats import Caveat
from ..core.sobol.design import Design
from .call import Convention
from .dispatch import Dispatcher, blaming
from .failures import ModelError, NeverWorkedError
from .fingerprint import code_of
from .ledger import Ledger
from .options import RunOptions
from .probe import PROBE_POINTS, Probe, affordable_checks, probe_model
from .repeats import comparing, suspects
from .repeats.caveats import noisy_model, spoiled_in_parallel
from .repeats.comparing import Comparison
from .signature import ways_to_pass
from .units import in_its_own_units
from .workers.base import CancelledError
from .workers.choice import workers_for


class Caller:
    """The model is probed, and workers start, only if they are needed."""

    def __init__(self, model: Any, design: Design, ledger: Ledger, options: RunOptions) -> None:
        self.model, self._design, self._options = model, design, options
        self.earlier, self.finished = ledger, ledger.finished
        """The runs that the model is to match, and all that it need not make."""
        self.wanted: Ints | None = None
        """The runs of the stage under way, if not all are to be made."""
        self.passing = ways_to_pass(model, design.inputs)
        self._workers = workers_for(model, options)

    def close(self) -> None:
        self._workers.close()

    @cached_property
    def candidates(self) -> Ints:
        """The runs to probe. Finished ones come last: the missing ones may all keep failing."""
        missing, earlier = np.flatnonzero(~self.finished), np.flatnonzero(self.finished)
        if self.wanted is not None:
            missing = np.extract(~self.finished[self.wanted], self.wanted)
        # From all over, since neighbouring runs tend to fail, or to stop early, together.
        others = np.random.default_rng(0).permutation(missing[1:])[: PROBE_POINTS - 1]
        return np.concatenate([missing[:1], others, earlier[:8]])

    @cached_property
    def probed(self) -> Probe:
        """It may have been interrupted, with some runs to keep."""
        probe, earlier = self._probe_of(self.model), self.earlier
        has_units = probe.call.layout and probe.call.layout.units
        if probe.interrupted or not has_units or set(probe.names) != set(earlier.names):
            return probe
        # No file says whether its runs were converted to base units, so repeats must tell.
        unconverted = partial(in_its_own_units, self.model)
        rival = replace(probe, call=replace(probe.call, model=unconverted, layout=None))

        def distance(reading: Probe) -> float:
            dispatcher = Dispatcher(self._workers, self._design, reading, earlier.names)
            return comparing.distance(dispatcher, reading, earlier)

        is_unconverted = (gap := distance(probe)) > 1e-6 and distance(rival) < gap
        return self._probe_of(unconverted) if is_unconverted else probe

    def _probe_of(self, model: Any) -> Probe:
        if self._options.cancel.is_set():
            raise CancelledError
        points = self._design.points(self.candidates)
        convention = cast(Convention | None, self._options.convention)
        expected = self.earlier.names if self.finished.any() else ()
        find = partial(probe_model, model, self.passing, convention, points, expected)
        try:
            with blaming(self._workers):
                probe = self._workers.probe(find)
        except NeverWorkedError as error:
            (opening, attempts), codes = error.args, code_of(self.model)
            lines = [f"  as {way}:\n    {failure.located_in(codes)}" for way, failure in attempts]
            cure = "Fix the model, or check the number, order and ranges of its inputs."
            raise ModelError("\n".join([opening, *lines, cure])) from None
        # From an executor it comes back with a copy of the model.
        return replace(probe, call=replace(probe.call, model=model))

    @property
    def probe(self) -> Probe:
        if self.probed.interrupted:
            raise KeyboardInterrupt
        return self.probed

    @property
    def seconds_per_run(self) -> float:
        """Of the user's wait, as the probes suggest; 0 for a model that takes many runs a call."""
        return 0.0 if self.probe.call.batched else self.probe.seconds / self._workers.count

    def dispatcher(self, names: tuple[str, ...]) -> Dispatcher:
        return Dispatcher(self._workers, self._design, self.probe, names)

    def compare(self, earlier: Ledger, *, thoroughly: bool = False) -> Comparison:
        """Repeat some of the earlier runs."""
        if not earlier.finished.any():
            return Comparison(0, differs=False)
        if set(self.probe.names) != set(earlier.names):
            return Comparison(0, differs=True)
        found = comparing.compare(self.dispatcher(earlier.names), self.probe, earlier, thoroughly)
        if self._options.cancel.is_set():
            raise CancelledError
        return found

    def noise_caveat(self, ledger: Ledger, run: int, outputs: tuple[str, ...]) -> Caveat:
        """For a run at which these outputs came out differently."""
        point = self.probe.call.arguments.describe(self._design.points(np.array([run]))[0])
        noisy = comparing.noisy_outputs(ledger, outputs)
        return noisy_model(point, tuple(compress(ledger.names, noisy)))

    def check_new_runs(self, ledger: Ledger, dispatcher: Dispatcher) -> Caveat | None:
        """Look for noise that the probe missed, and for parallel runs that spoiled each other."""
        probe, made = self.probe, np.flatnonzero(ledger.finished & ~self.finished)
        if comparing.noisy_outputs(ledger, ()).all():
            return None
        runs = suspects.runs_that_would_show_noise(probe, ledger, made)
        # One more quick call also finds noise that is confined to a region. A forced convention
        # allows the outputs to depend a little on the batch.
        took_many = probe.call.batched and len(probe.values) == PROBE_POINTS
        if took_many and self._options.convention is None:
            spread = np.random.default_rng(0).choice(made, min(len(made), 128), replace=False)
            runs = np.union1d(runs, spread)
        if parallel := self._workers.count > 1:
            shared_out = np.setdiff1d(made, self.candidates[list(probe.values)])
            # Repeats that run alone should add no more than a few per cent to a long wait.
            count = int(np.clip(len(shared_out) // self._workers.count // 32, 4, 16))
            count = max(count, affordable_checks(probe.seconds))
            per_sample = self._design.runs_per_sample
            sharing = suspects.runs_that_would_show_sharing(ledger, shared_out, per_sample, count)
            runs = np.union1d(runs, sharing)
        found = comparing.repeat_alone(dispatcher, ledger, runs, parallel=parallel)
        if not len(found.runs):
            return None
        if found.were_spoiled:
            return spoiled_in_parallel(len(found.runs), len(runs))
        return self.noise_caveat(
            ledger, found.runs[0], tuple(compress(ledger.names, found.outputs))
        )
