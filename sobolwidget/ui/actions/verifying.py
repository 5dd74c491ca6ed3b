"""Verify: run the model on fresh samples of the selected perturbation."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...core.answers.perturbation import Perturbation, fresh_design, verification
from ...core.answers.verification import Verification
from ...results.chosen_runs import run_fresh
from ...running.fingerprint import fingerprint
from ..setup.output_picker import renamed
from .showing import Showing


class Verifying:
    def __init__(
        self, showing: Showing, on_done: Callable[[str, Perturbation, Verification], None]
    ) -> None:
        self._showing, self._on_done = showing, on_done

    def start(self, n: int) -> None:
        self._showing.jobs.start(partial(self._verify, n))

    def _verify(self, n: int) -> None:
        showing = self._showing
        state, jobs, shown = showing.state, showing.jobs, showing.shown
        assert shown is not None, "Verify is shown only with a result"
        entry, result = shown.entry, shown.result
        selected, label = state.selected, state.choice
        model = showing.setup.chosen_model()
        options = jobs.options(**showing.setup.advanced.run_options(checkpoint=False))
        source = fingerprint(model)
        if not (entry.source == source if entry.source else entry.is_reproduced_by(model, options)):
            raise ValueError("This is not the model behind the result. Press Run, then Verify.")
        design = fresh_design(selected, n, seed=(result.seed or 0) + 1)
        outputs = renamed(result._chosen.outputs, result.study, entry.study)
        try:
            runs = run_fresh(model, design, options, tuple(outputs))
        finally:
            showing.studies.model_was_called(source, fingerprint(model))
        if runs is None:
            jobs.cancelled()
            return
        if result.study is not entry.study:  # the result is of the logarithm
            if runs.min() <= 0:
                raise ValueError("A fresh run's output is not positive, so untick “Logarithm”.")
            runs = np.log(runs)
        jobs.status.say(f"Done: {design.n_runs:,} fresh runs. Diagnostics compares them.")
        self._on_done(label, selected, verification(selected, design, runs))
