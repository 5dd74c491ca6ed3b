"""Run, and the ways to go on from runs that failed or were made by an earlier panel."""

from functools import partial
from typing import Any

from ...running.failures import ModelError
from ...running.fingerprint import fingerprint
from ...running.runner import RunOptions
from ...study import Study, calling_of, is_complete, run_with
from ..setup.catalog import OUTSIDE
from ..studies import Entry
from ..widgets.parts import Note, button, row, show
from .showing import Showing

_RESUME_IN_PYTHON = (
    "To keep the finished runs once the model is fixed, call panel.run(resume=True), "
    "or show the panel and press Continue."
)


class Running:
    def __init__(self, showing: Showing) -> None:
        self._showing, self._setup = showing, showing.setup
        self._studies, self._jobs = showing.studies, showing.jobs
        tip = "Run the model on the samples that are missing, then analyse them"
        self.button = button("Run", tip, self.run, button_style="primary")
        tip = "Keep the finished runs, and make the others with the model as it is now"
        self.resume = button("Continue", tip, partial(self.run, resume=True))
        tip = "Analyse only the samples with no failed run. This biases the result"
        drop = partial(showing.reanalyze, drop_failed=True)
        self.drop = button("Drop the failed samples", tip, drop)
        self.kept = Note(look="notice")
        self.recovery = row(self.kept, self.resume, self.drop)
        show(self.recovery, False)

    def refresh(self) -> None:
        self.button.disabled = self._jobs.busy
        outside = self._setup.model.value == OUTSIDE
        show(self.button, not outside)
        show(self._jobs.cancel_button, not outside or self._jobs.busy)
        entry = None if self._jobs.busy else self._resumable()
        show(self.recovery, entry is not None)
        if entry is None:
            return
        failed = entry.study.n_failed > 0
        self.resume.description = "Continue with the fixed model" if failed else "Continue"
        show(self.resume, not outside)
        show(self.drop, failed and is_complete(entry.study))
        self.kept.say(
            f"{entry.progress} are kept from before this cell was run again. "
            "Continue uses them; Run starts afresh."
            if entry.inherited
            else ""
        )

    def _resumable(self) -> Entry | None:
        """The study that Continue would finish. Only a failure excuses a changed model."""
        entry = self._studies.current
        if entry is None or entry.key != self._setup.design_key():
            return None
        if entry.study.n_failed:
            return entry
        model = self._setup.catalog.model(self._setup.model.value)
        return entry if entry.inherited and entry.source == fingerprint(model) else None

    def run(self, *, blocking: bool = False, resume: bool = False) -> None:
        try:
            self._jobs.start(partial(self._run, resume), blocking=blocking)
        except ModelError as error:
            if self._resumable():
                error.add_note(_RESUME_IN_PYTHON)
            raise

    def _run(self, resume: bool) -> None:
        setup, jobs = self._setup, self._jobs
        key, inputs, model = setup.model.value, setup.editor.inputs(), setup.chosen_model()
        setup.advanced.settings(inputs.names).check_against(inputs, setup.samples.value)
        chosen = setup.advanced.run_options()
        options = jobs.options(**chosen)
        entry = self._continued(model, options) if resume else None
        entry = entry or self._studies.prepare(
            model, inputs, setup.samples.value, *setup.advanced.design(), options
        )
        study, before = entry.study, entry.study.n_finished
        setup.advanced.set_sampler(study.sampler)
        entry.model, entry.run_options, entry.inherited = key, chosen, False
        self._showing.drop_failed = False
        try:
            run_with(study, model, options)
        finally:
            # Taken afterwards, as a model may count its own calls.
            if setup.catalog.model(key) is model:
                entry.source = fingerprint(model)
            setup.timed(key, jobs.seconds_per_run)
            setup.advanced.trust.value = False  # it vouched for this model, not for the next
        if jobs.cancel.is_set() and not is_complete(study):
            jobs.cancelled(f"{entry.progress} are kept; Run continues from them.")
            return
        jobs.status.say("Analysing…")
        self._showing.analyze(entry)
        reused = f", {before:,} of them reused" if before else ""
        order = " The model got the inputs in their listed order."
        by_order = key[0] != "example" and _passes_by_order(study)
        jobs.status.say(f"Done: {study.n_finished:,} runs{reused}.{order * by_order}")
        if setup.inputs_or_none() is inputs:  # not while they are being edited
            setup.editor.toggle.value = False

    def _continued(self, model: Any, options: RunOptions) -> Entry | None:
        entry = self._resumable()
        if entry is None:
            return None
        # A fixed model is checked by the run itself, which warns. Nothing else would check these.
        unchecked = entry.model != self._setup.model.value or not entry.study.n_failed
        if unchecked and not entry.is_reproduced_by(model, options):
            raise ValueError(
                "This model does not reproduce the finished runs, so it cannot continue them. "
                "Pick the model that made them, or press Run to start afresh."
            )
        return self._studies.resized(entry, self._setup.samples.value)


def _passes_by_order(study: Study) -> bool:
    """Whether a wrong order of the inputs' rows would go unnoticed by the model."""
    calling = calling_of(study)
    return calling.convention in ("matrix", "row", "columns") or "in the order" in calling.words
