"""Run, and the ways to go on from runs that failed or were made by an earlier panel."""

from dataclasses import replace
from functools import partial
from typing import Any

from ...core.search.methods import check_settings
from ...core.surrogate.runs import fewest_runs
from ...results.partial import Question
from ...running.failures import ModelError
from ...running.fingerprint import fingerprint
from ...running.options import duration
from ...running.runner import RunOptions
from ...study.stages import Goal, first_stage, is_long_wait
from ...study.study import Study
from ..entry import Entry
from ..setup.catalog import NO_MODEL, OUTSIDE, TABLE
from ..widgets.parts import Note, button, row, show
from .remarks import Remarks
from .showing import Showing
from .tables import Tables

_RUN = "Run", "Run the model on the samples that are missing, then analyse them"
_ANALYSE = "Analyse", "Fit a surrogate, a cheap stand-in for the model, to the runs, and analyse it"
_RESUME_IN_PYTHON = (
    "To keep the finished runs once the model is fixed, call panel.run(resume=True), "
    "or show the panel and press Continue."
)


class Running:
    def __init__(self, showing: Showing, remarks: Remarks, tables: Tables) -> None:
        self._remarks, self._tables = remarks, tables
        self._showing, self._setup = showing, showing.setup
        self._studies, self._jobs = showing.studies, showing.jobs
        self.button = button(*_RUN, self.run, button_style="primary")
        tip = "Keep the finished runs, and make the others with the model as it is now"
        self.resume = button("Continue", tip, partial(self.run, resume=True))
        tip = "Analyse only the samples with no failed run. This biases the result"
        drop = partial(showing.reanalyze, drop_failed=True)
        self.drop = button("Drop the failed samples", tip, drop)
        self.kept = Note(look="notice")
        self.recovery = row(self.kept, self.resume, self.drop)
        show(self.recovery, False)
        self.long_wait, self._is_switching = Note(look="notice"), False
        tip = (
            "Set a Budget, and go on. Every finished run is kept, and a later Run can add the rest"
        )
        self.switch = button("Use a surrogate", tip, self._switch)
        tip = "The best answer that the runs so far allow. It runs no model"
        finished = partial(showing.reanalyze, current=True)
        self.analyse_finished = button("Analyse the finished runs", tip, finished)
        self.shortcuts = row(self.long_wait, self.switch, self.analyse_finished)
        show(self.switch, False)

    def refresh(self) -> None:
        self.button.disabled = self._jobs.busy
        outside, table = (self._setup.model.value == key for key in (OUTSIDE, TABLE))
        self.button.description, self.button.tooltip = _ANALYSE if table else _RUN
        if not self._jobs.runs_model or self._showing.state.progress is not None:
            self._setup.show_cost(None if table else self._runs_kept())
        show(self.button, not outside)
        show(self._setup.budget, not (outside or table))
        show(self.analyse_finished, not (self._jobs.busy or table) and self._has_unanalysed_runs())
        show(self._jobs.cancel_button, not outside or self._jobs.busy)
        entry = None if self._jobs.busy or table else self._resumable()
        show(self.recovery, entry is not None)
        if entry is None:
            return
        failed = entry.study.n_failed > 0
        self.resume.description = "Continue with the fixed model" if failed else "Continue"
        show(self.resume, not outside)
        is_dropped = self._showing.drop_failed and not self._remarks.stale.text
        show(self.drop, failed and entry.study.n_finished > 0 and not is_dropped)
        self.kept.say(
            f"{entry.progress} are kept from before this cell was run again. "
            "Continue uses them; Run starts afresh."
            if entry.inherited
            else ""
        )

    def _has_unanalysed_runs(self) -> bool:
        """Whether the study is unfinished, and could give an answer that is not on show."""
        entry, shown = self._studies.current, self._showing.shown
        if entry is None or entry.inherited or entry.key != self._setup.design_key():
            return False
        study = entry.study
        if study._is_complete or study.n_finished < fewest_runs(len(study.inputs.names)):
            return False
        return not (
            shown and shown.entry is entry and shown.result._runs_tried == study._ledger.tried.sum()
        )

    def _runs_kept(self) -> int | None:
        """How many runs the next Run would not have to make; None if that is not in question."""
        setup, key = self._setup, self._setup.model.value
        shown = self._showing.shown
        if shown and shown.entry.study._is_complete and not self._remarks.stale.text:
            return None
        model = setup.catalog.model(key)
        source = None if model is None or not self._studies.entries else fingerprint(model)

        def is_valid(entry: Entry) -> bool:
            """Run itself checks that this model made the runs of an opened study."""
            return entry.source == source if entry.source else entry.model in (key, NO_MODEL)

        try:
            kept = self._studies.runs_kept(setup.plan(), is_valid)
        except ValueError:  # Run reports it
            return None
        return kept if kept or self._remarks.laws_were_edited else None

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
        if self._setup.model.value == TABLE:
            self._jobs.start(self._tables.analyse_and_fold, blocking=blocking, runs_model=False)
            return
        try:
            self._jobs.start(partial(self._run, resume), blocking=blocking)
        except ModelError as error:
            if self._resumable():
                error.add_note(_RESUME_IN_PYTHON)
            raise

    def _run(self, resume: bool) -> None:
        setup, jobs = self._setup, self._jobs
        key, plan, model = setup.model.value, setup.plan(), setup.chosen_model()
        check_settings(setup.advanced.settings(plan.inputs.names), plan.inputs, plan.n)
        chosen = setup.advanced.run_options()
        options = jobs.options(**chosen)
        entry = self._continued(model, options) if resume else None
        entry = entry or self._studies.prepare(model, plan, options)
        study, before = entry.study, entry.study.n_finished
        setup.advanced.set_sampler(study.sampler)
        entry.model, entry.run_options, entry.inherited = key, chosen, False
        self._showing.drop_failed = False
        entry.source = source = fingerprint(model)
        try:
            self._make_runs(entry, model, options)
        finally:
            self.long_wait.say("")
            show(self.switch, False)
            if setup.catalog.model(key) is model:
                self._studies.model_was_called(source, fingerprint(model))
            if study.n_finished > before:  # the saved file lacks the new runs
                entry.file, entry.tables = None, []
            setup.timed(key, jobs.seconds_per_run)
            setup.advanced.trust.value = False  # the tick holds for one Run
        if jobs.cancel.is_set() and not study._is_complete:
            jobs.cancelled(f"{entry.progress} are kept; Run continues from them.")
            return
        reused = f", {before:,} of them reused" if before else ""
        order = " The model got the inputs in their listed order."
        by_order = key[0] != "example" and _passes_by_order(study)
        jobs.status.say(f"Done: {study.n_finished:,} runs{reused}.{order * by_order}")
        # The inputs make room for the result, unless they are being edited or may need it.
        if setup.inputs_or_none() is plan.inputs and not study.n_failed:
            setup.editor.toggle.value = False
        self._showing.analyze(entry)

    def _make_runs(self, entry: Entry, model: Any, options: RunOptions) -> None:
        study, jobs, budget = entry.study, self._jobs, self._setup.budget.value
        goal, few = Goal.of(budget or None, None, study._design), _few_runs(study)
        earlier, entry.budgets, self._is_switching = entry.budgets, (), False
        can_be_repeated = not study._ledger.tried.any() or (earlier and not study.n_failed)

        def offer_surrogate(seconds: float) -> None:
            left = study.n_runs - int(study._ledger.tried.sum())
            is_long = not budget and is_long_wait(left, seconds)
            offer = (
                f"About {duration(left * seconds)} to go. With a budget, a surrogate can "
                f"answer from {few:,} runs, in about {duration(few * seconds)}."
            )
            self.long_wait.say(offer if is_long else "")
            show(self.switch, is_long and jobs.hears_clicks)

        def probed(seconds: float) -> None:
            jobs.restart_clock()
            offer_surrogate(seconds)

        def progress(done: int, total: int) -> None:
            jobs.progress(done, max(total, min(budget, study.n_runs)))
            if jobs.seconds_per_run:
                offer_surrogate(jobs.seconds_per_run)

        options = replace(options, progress=progress, on_timed=probed)
        on_stage = partial(self._showing.analyze_stage, entry)
        study._run(model, options, goal, Question(drop_failed=True), on_stage)
        if budget and can_be_repeated and not jobs.cancel.is_set():
            entry.budgets = (*earlier, budget)
        if self._is_switching:
            jobs.cancel.clear()
            self._setup.set_budget(few)
            self._setup.show_cost(None)
            self._make_runs(entry, model, options)

    def _switch(self) -> None:
        self._is_switching = True
        self._jobs.stop()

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


def _few_runs(study: Study) -> int:
    """As many as a smooth model's surrogate usually needs."""
    return min(max(256, first_stage(study._design)), study.n)


def _passes_by_order(study: Study) -> bool:
    """Whether a wrong order of the inputs' rows would go unnoticed by the model."""
    calling = study._calling
    return calling.convention in ("matrix", "row", "columns") or "in the order" in calling.words
