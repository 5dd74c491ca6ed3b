"""Analyse a study, and put its result on show."""

from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np
import traitlets as t

from ...core.sobol.caveats import placeholders_among
from ...results.result import Result, outputs_of
from ...study.study import Study
from ..entry import Entry, laws_key
from ..jobs import Jobs
from ..setup.catalog import NO_MODEL, TABLE, functions_for, placeholders_in
from ..setup.output_picker import OutputPicker, Outputs, renamed
from ..setup.run_setup import RunSetup
from ..state import State
from ..studies import Studies
from ..widgets.parts import on_change


@dataclass(frozen=True)
class Shown:
    """A result, with the study and the choice of outputs behind it."""

    result: Result[Study]
    """Its study is the entry's, or else holds the logarithms of that one's outputs."""
    entry: Entry
    outputs: Outputs


class Showing(t.HasTraits):
    """Shows the result of every action, and holds the parts that the actions share."""

    revision = t.Int(0, help="Rises when a result is asked for, and when its indices appear.")
    adoptions = t.Int(0, help="Rises before a study from elsewhere takes over the controls.")

    def __init__(self, setup: RunSetup, studies: Studies, jobs: Jobs, state: State) -> None:
        super().__init__()
        self.setup, self.studies, self.jobs, self.state = setup, studies, jobs, state
        self.shown: Shown | None = None
        self._coming: Shown | None = None
        self.drop_failed = self._between_stages = False
        self.output = OutputPicker(self.reanalyze, jobs.status.say)
        on_change(self.reanalyze, setup, trait="setting_edits")
        on_change(self._follow_placeholders, setup, trait="law_edits")
        on_change(self._follow, state, trait="revision")
        state.on_output_picked = self._pick
        state.is_cancelled = jobs.is_cancelled
        state.start_job = jobs.start_next

    def analyze(self, entry: Entry) -> None:
        """Show the result of a study's finished runs, under the settings as they are now."""
        self._note_placeholders(entry)
        study, outputs = entry.study, self.output.offer(entry.study)
        settings = self.setup.advanced.settings(study.inputs.names)
        if self.output.logarithm.value:
            study = study._with_outputs(np.log, len)  # only an output not chosen can lack one
        result = study._analyze(
            settings,
            renamed(outputs, entry.study, study),
            self.drop_failed,
            (lambda _: None) if self._between_stages else self.jobs.warn,
            aggregate=isinstance(outputs, tuple),
            partial=True,
        )
        entry.study._settings = settings
        self._show(Shown(result, entry, outputs))

    def analyze_stage(self, entry: Entry) -> None:
        """Between a budget's stages. What is wrong is reported after the last."""
        self._between_stages = True
        goal, entry.study._goal = entry.study._goal, None  # so that no more runs are advised yet
        try:
            with suppress(ValueError):
                self.analyze(entry)
        finally:
            self._between_stages, entry.study._goal = False, goal
            self.jobs.restart_clock()

    def reanalyze(self, *, drop_failed: bool = False, current: bool = False) -> None:
        """Analyse the latest answered study again, or the `current` one. It runs no model."""
        self.drop_failed |= drop_failed
        jobs = self.jobs
        work = (
            partial(self._analyze_latest, True) if drop_failed or current else self._analyze_latest
        )
        if self.state.progress is not None or not jobs.runs_model:
            self.stop_search()
            jobs.start_next(work)
        elif self.shown is not None:  # a run may take hours; it reads the settings when it ends
            with jobs.reporting():
                work()
        self.revision += 1

    def stop_search(self) -> bool:
        """For a result that is about to be replaced. Between stages it would stop the runs too."""
        if stops := self.jobs.busy and self.state.progress is not None and not self._between_stages:
            self.jobs.cancel.set()
        return stops

    def make_way(self) -> None:
        """Before another study is put on show. Only runs of the model are a reason to refuse."""
        if self.stop_search():
            self.jobs.wait()
        self.jobs.refuse_if_busy()

    def await_search(self) -> None:
        if self.state.progress is not None:
            if self._between_stages:
                self.jobs.refuse_if_busy()
            self.jobs.wait()

    def adopt(self, entry: Entry, result: Result[Study] | None = None) -> None:
        """Show a study that was made elsewhere, and set the controls to match it."""
        study = self.studies.use(entry).study
        entry.model = TABLE if entry.is_surrogate else entry.model
        self.jobs.clear_messages()
        self.setup.advanced.load(study, study.settings if result is None else result.settings)
        failed = result is not None and result._chosen.is_partial and study.n_failed > 0
        self.drop_failed = failed or (result is not None and result.n_dropped > 0)
        self.setup.set_budget((study._goal and study._goal.budget) or 0)
        n = study.n if result is None else result._samples_drawn
        self.adoptions += 1
        self.setup.load(entry.model, entry.inputs, n)
        names = functions_for(study.inputs)[:3] if entry.model == NO_MODEL else []
        pick = f"Pick its model, perhaps {' or '.join(names)}," if names else "Pick its model"
        self.jobs.status.say(f"{pick} to add runs or to verify." if names else "")
        if result is not None:
            self._show(Shown(result, entry, self.output.offer(study, outputs_of(result))))
        elif study._is_complete:
            with self.jobs.reporting():
                self.analyze(entry)
        else:
            self.jobs.status.say(f"This study has {entry.progress}. {pick} for the rest.")
        self.revision += 1

    def _pick(self, name: str) -> None:
        if (shown := self.shown) is not None:
            self.output.pick(renamed(name, shown.result.study, shown.entry.study))

    def _analyze_latest(self, current: bool = False) -> None:
        self.jobs.notice.say("")
        self.setup.advanced.settings([])
        if (entry := self.studies.current if current else self._latest_answered()) is not None:
            self.analyze(entry)

    def _latest_answered(self) -> Entry | None:
        current, shown = self.studies.current, self.shown
        if current and current.study._is_complete and not current.inherited:
            return current
        if shown is None:
            return None
        is_at_rest = shown.result._chosen.is_partial and not self.jobs.runs_model
        if shown.entry.study._is_complete or is_at_rest:
            return shown.entry
        return shown.entry.head(shown.result._samples_drawn)  # it is being extended

    def _note_placeholders(self, entry: Entry) -> bool:
        """Tell the study which inputs are still placeholders, if the editor holds its inputs."""
        inputs = self.setup.inputs_or_none()
        if inputs is None or self.setup.model.value != entry.model:
            return False
        if same := laws_key(inputs) == laws_key(entry.study.inputs):
            entry.placeholders = placeholders_in(inputs)
        return same

    def _follow_placeholders(self) -> None:
        """A confirmed placeholder leaves the headline, and all that is exported."""
        if self.studies.current is not None:
            self._note_placeholders(self.studies.current)
        if (shown := self.shown) and self._note_placeholders(shown.entry):
            said = placeholders_among(shown.result._baseline.caveats)
            if said != shown.entry.placeholders:
                self.reanalyze()

    def _show(self, shown: Shown) -> None:
        self._coming = shown
        self.jobs.withdraw(shown.result._notes)  # they stand beside the result
        self.state.show(shown.result)

    def _follow(self) -> None:
        """`state.show` returns only after the search, but the indices are on show before that."""
        coming = self._coming
        if coming is not None and coming.result is self.state.result:
            self.shown, self._coming = coming, None
            self.revision += 1
