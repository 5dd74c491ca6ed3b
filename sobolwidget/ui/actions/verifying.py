"""Verify: run the model on fresh samples of the selected perturbation."""

from collections.abc import Callable

from ...core.answers.perturbation import Perturbation, fresh_design, verification
from ...core.answers.verification import Verification
from ...running.fingerprint import fingerprint
from ...running.runner import run_fresh
from .showing import Showing


class Verifying:
    def __init__(
        self, showing: Showing, on_done: Callable[[str, Perturbation, Verification], None]
    ) -> None:
        self._showing, self._on_done = showing, on_done

    def start(self) -> None:
        self._showing.jobs.start(self._verify)

    def _verify(self) -> None:
        showing = self._showing
        state, jobs, shown = showing.state, showing.jobs, showing.shown
        assert shown is not None, "Verify is shown only with a result"
        result, selected, label = state.result, state.selected, state.choices[state.choice][0]
        model = showing.setup.chosen_model()
        options = jobs.options(**showing.setup.advanced.run_options(checkpoint=False))
        if shown.source is None:
            same = shown.is_reproduced_by(model, options)
        else:
            same = shown.source == fingerprint(model)
        if not same:
            raise ValueError("This is not the model behind the result. Press Run, then Verify.")
        design = fresh_design(selected, result.n, seed=(result.seed or 0) + 1)
        runs = run_fresh(model, design, options, result.output)
        shown.source = shown.source and fingerprint(model)
        if runs is None:
            jobs.cancelled()
            return
        jobs.status.say(f"Done: {runs.size:,} fresh runs. Diagnostics compares them.")
        self._on_done(label, selected, verification(selected, runs))
