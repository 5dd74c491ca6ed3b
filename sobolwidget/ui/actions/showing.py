"""Analyse a study, put its result on show, and say when that result must be read with care."""

from collections.abc import Callable

import ipywidgets as w

from ...core.answers.result import samples_drawn
from ...core.arrays import listed
from ...display import style
from ...result import Result
from ...running.fingerprint import fingerprint
from ...study import Study, analyze_with, is_complete
from ..jobs import Jobs
from ..setup.catalog import placeholders_in
from ..setup.code import reproduce
from ..setup.run_setup import RunSetup
from ..state import State
from ..studies import Entry, Studies
from ..widgets.parts import Edits, Note, control, offer, show


class Showing:
    """Every action ends here, and reaches the shared parts through it.

    `shown` is the entry behind the result on show. `on_change` is called after `reanalyze` and
    `adopt`, which run outside a job.
    """

    def __init__(self, setup: RunSetup, studies: Studies, jobs: Jobs, state: State) -> None:
        self.setup, self.studies, self.jobs, self.state = setup, studies, jobs, state
        self.on_change: list[Callable[[], None]] = []
        self.shown: Entry | None = None
        self.drop_failed = False
        self._edits = Edits()
        self.output = control(w.Dropdown, "Output", "Which of the model's outputs to analyse", 200)
        show(self.output, False)
        self.stale, self.caveat = Note(look="notice"), Note(look="caution")
        self.code = Note("Press Run first.", look="code", preformatted=True)
        self._edits.on(self.reanalyze, self.output)
        setup.on_settings.append(self.reanalyze)

    def analyze(self, entry: Entry) -> None:
        """Show the result of a complete study, under the settings as they are now."""
        study = entry.study
        self._offer_outputs(study, self.output.value)
        settings = self.setup.advanced.settings(study.inputs.names)
        result = analyze_with(study, settings, self.output.value, self.drop_failed, self.jobs.warn)
        self._show(result, entry)

    def reanalyze(self, *, drop_failed: bool = False) -> None:
        """Analyse the latest complete study again. It runs no model."""
        current = self.studies.current
        usable = current and is_complete(current.study) and (drop_failed or not current.inherited)
        entry = current if usable else self.shown
        self.drop_failed |= drop_failed
        if self.jobs.busy and self.shown is None:
            return  # the run under way reads the settings when it ends
        self.jobs.notice.say("")
        with self.jobs.reporting():
            self.setup.advanced.settings([])
            if entry is not None:
                self._changed()
                if not is_complete(entry.study):  # it is being extended
                    entry = entry.head(samples_drawn(self.state.result))
                self.analyze(entry)
        self._changed()

    def adopt(self, entry: Entry, result: Result[Study] | None = None) -> None:
        """Show a study that was made elsewhere, and set the controls to match it."""
        study = self.studies.use(entry).study
        self.jobs.status.say("")
        self.setup.advanced.load(study, study.settings if result is None else result.settings)
        self.drop_failed = result is not None and result.n_dropped > 0
        n = study.n if result is None else samples_drawn(result)
        self.setup.load(entry.model, study.inputs, n)
        if result is not None:
            self._offer_outputs(study, result.output)
            self._show(result, entry)
        elif is_complete(study):
            self.reanalyze()
        else:
            self.jobs.status.say(f"This study has {entry.progress}. Pick its model for the rest.")
        self._changed()

    def refresh(self) -> None:
        if self.shown is None:
            return
        reason = self._why_stale(self.shown)
        self.stale.say(reason and f"The result below is out of date: {reason}.")
        self._describe(self.state.result, self.shown)

    def _changed(self) -> None:
        for listener in self.on_change:
            listener()

    def _offer_outputs(self, study: Study, chosen: str | None) -> None:
        names = study.output_names
        with self._edits.ignored():
            offer(self.output, [(style.shortened(name, 40), name) for name in names], chosen)
        show(self.output, len(names) > 1)

    def _show(self, result: Result[Study], entry: Entry) -> None:
        self._describe(result, entry)
        self.state.show(result)
        self.shown = entry

    def _describe(self, result: Result[Study], entry: Entry) -> None:
        # While the editor holds the same laws, it knows which ranges the user has confirmed since.
        same_laws = self.setup.design_key() == entry.key
        guessed = placeholders_in(self.setup.editor.last_valid if same_laws else entry.study.inputs)
        self.caveat.say(
            f"This result rests on a placeholder range, 0 to 1, for {listed(guessed)}. "
            "It says nothing about your model until you set or confirm that under Inputs."
            if guessed
            else ""
        )
        self.code.say(reproduce(result, entry, guessed))

    def _why_stale(self, shown: Entry) -> str:
        setup, result = self.setup, self.state.result
        then = setup.catalog.next_step(setup.model.value)
        if setup.model.value != shown.model:
            return f"another model is chosen. {then}"
        if shown.source not in (None, fingerprint(setup.catalog.model(setup.model.value))):
            return f"the model, or something that it uses, was redefined. {then}"
        if setup.design_key() != shown.key:
            return f"the inputs or the sampling have changed. {then}"
        if setup.samples.value != samples_drawn(result):
            return f"the number of samples has changed. {then}"
        if not setup.advanced.matches(result.settings) or self.output.value != result.output:
            return "it does not have the settings chosen now"
        return ""
