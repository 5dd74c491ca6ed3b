"""What the panel's controls do: run, analyse, verify, and say when the result is out of date."""

from functools import partial
from typing import Any

import ipywidgets as w

from ..core.answers.perturbation import fresh_design, verification
from ..core.answers.result import samples_drawn
from ..core.sobol.design import runs_per_sample
from ..display import style
from ..inputs import Inputs
from ..result import Result
from ..running.fingerprint import fingerprint
from ..running.runner import RunOptions, run_fresh
from ..study import Study, analyze_with, calling_of, is_complete, run_with
from .jobs import Jobs, duration
from .setup.advanced import Advanced
from .setup.catalog import NO_MODEL, Catalog, Key
from .setup.code import reproduce
from .setup.inputs_editor import InputsEditor
from .state import State
from .studies import Entry, Studies, design_key
from .views.results_area import ResultsArea
from .widgets.parts import Edits, Note, button, control, offer, row, set_class, show

_SIZES = [2**k for k in range(7, 19)]


class Controller:
    def __init__(self, model: Any) -> None:
        self.state, self.catalog, self.studies = State(), Catalog(model), Studies()
        self._edits = Edits()
        self._shown: Entry | None = None
        self._shown_model = self._ran_model = NO_MODEL
        self._drop_failed, self._picked = False, NO_MODEL
        self._inputs_of: dict[Key, Inputs] = {}
        self._speed: tuple[Key, float | None] = (NO_MODEL, None)
        self.model = control(w.Dropdown, "Model", "A function of this notebook, or an example", 240)
        tip = "More samples give narrower intervals. Raising it reuses the runs already made"
        self.samples = control(w.Dropdown, "Samples", tip, 145)
        self.output = control(w.Dropdown, "Output", "Which of the model's outputs to analyse", 200)
        show(self.output, False)
        self.cost, self.stale = Note(), Note(look="notice")
        self.cost.layout.width = "170px"  # so that Run stays under the pointer
        self.code = Note("Press Run first.", look="code", preformatted=True)
        tip = "Run the model on the samples that are missing, then analyse them"
        self.run_button = button("Run", tip, self.run, button_style="primary")
        tip = "Keep the finished runs, and make the others with the model as it is now"
        resume = button("Continue with the fixed model", tip, partial(self.run, resume=True))
        tip = "Analyse only the samples with no failed run. This biases the result"
        drop = button("Drop the failed samples", tip, partial(self.reanalyze, drop_failed=True))
        self.recovery = row(resume, drop)
        show(self.recovery, False)
        self.editor = InputsEditor(self.refresh)
        self.advanced = Advanced(self.reanalyze, self.refresh)
        self.results = ResultsArea(self.state, self.verify)
        self.jobs = Jobs(self._set_busy)
        self._edits.on(self._model_picked, self.model)
        self._edits.on(self.refresh, self.samples)
        self._edits.on(self.reanalyze, self.output)

    def _offer(self, dropdown: w.Dropdown, options: Any, value: Any) -> None:
        with self._edits.ignored():
            offer(dropdown, options, value)

    def set_up(self, key: Key, inputs: Inputs, n: int) -> None:
        self._picked = key
        self._offer(self.model, self.catalog.options(key), key)
        self._offer(self.samples, [(f"{size:,}", size) for size in sorted({*_SIZES, n})], n)
        self.editor.load(inputs)
        self.refresh()

    def _inputs_or_none(self) -> Inputs | None:
        try:
            return self.editor.inputs()
        except ValueError:
            return None

    def _model_picked(self) -> None:
        current, left, self._picked = self._inputs_or_none(), self._picked, self.model.value
        if current is not None:
            self._inputs_of[left] = current
        # An opened study has no model, and its inputs go with the one that is picked for it.
        earlier = None if left == NO_MODEL else self._inputs_of.get(self._picked)
        inputs = earlier or self.catalog.first_inputs(self._picked, current)
        if inputs is not current:
            self.editor.load(inputs)
        if self.model.value[0] != "example":
            self.ask_for_inputs()
        self.refresh()

    def ask_for_inputs(self) -> None:
        self.editor.toggle.value = True
        self.jobs.status.say("Check the inputs' ranges, then press Run.")

    def notebook_changed(self) -> None:
        self._offer(self.model, self.catalog.options(self.model.value), self.model.value)
        self.refresh()

    def refresh(self) -> None:
        """Update the cost of a run, and whether the shown result fits the controls."""
        inputs, n = self._inputs_or_none(), self.samples.value
        runs = 0 if inputs is None else n * runs_per_sample(inputs)
        timed, seconds = self._speed
        time = (
            f", about {duration(runs * seconds)}" if seconds and timed == self.model.value else ""
        )
        self.cost.say(f"= {runs:,} runs{time}" if runs else "(check the inputs)")
        if self._shown is not None and not self.jobs.busy:
            reason = self._why_stale(self._shown, inputs)
            self.stale.say(reason and f"The result below is out of date: {reason}.")
            set_class(self.results.widget, "sw-stale", bool(reason))

    def _why_stale(self, shown: Entry, inputs: Inputs | None) -> str:
        result = self.state.result
        if self.model.value != self._shown_model:
            return "another model is chosen. Press Run"
        if shown.source not in (None, fingerprint(self.catalog.model(self.model.value))):
            return "the model, or something that it uses, was redefined. Press Run"
        if inputs is None or design_key(inputs, *self.advanced.design()) != shown.key:
            return "the inputs or the sampling have changed. Press Run"
        if self.samples.value != samples_drawn(result):
            return "the number of samples has changed. Press Run"
        if not self.advanced.matches(result.settings) or self.output.value != result.output:
            return "it does not have the settings chosen now"
        return ""

    def _set_busy(self, busy: bool) -> None:
        self.run_button.disabled = self.results.diagnostics.verify.disabled = busy
        current = self.studies.current
        show(self.recovery, not busy and current is not None and current.study.n_failed > 0)
        if not busy and self._shown is not None:
            self.refresh()

    def _options(self, *, checkpoint: str | None = None) -> RunOptions:
        return RunOptions(
            n_jobs=self.advanced.n_jobs.value,
            checkpoint=checkpoint,
            convention=self.advanced.convention.value or None,
            progress=self.jobs.progress,
            cancel=self.jobs.cancel,
            warn=self.jobs.warn,
        )

    def _chosen_model(self, key: Key) -> Any:
        model = self.catalog.model(key)
        if model is None:
            raise ValueError(
                "There is no model to run. Define a function, and pick it under Model."
            )
        return model

    def run(self, *, blocking: bool = False, resume: bool = False) -> None:
        self.jobs.start(partial(self._run, resume), blocking=blocking)

    def _run(self, resume: bool) -> None:
        key, inputs, n = self.model.value, self.editor.inputs(), self.samples.value
        model = self._chosen_model(key)
        self.advanced.settings(inputs.names).check_against(inputs, n)
        options = self._options(checkpoint=self.advanced.checkpoint.value.strip() or None)
        entry = self.studies.current if resume else None
        if entry and key != self._ran_model and not entry.is_reproduced_by(model, options):
            raise ValueError(
                "This model does not reproduce the finished runs, so it cannot continue them. "
                "Pick the fixed model, or press Run to start afresh."
            )
        entry = entry or self.studies.prepare(model, inputs, n, *self.advanced.design(), options)
        study, before = entry.study, entry.study.n_finished
        self.advanced.set_sampler(study.sampler)
        self._drop_failed, self._ran_model = False, key
        try:
            run_with(study, model, options)
        finally:
            # Taken afterwards, as a model may count its own calls.
            if self.catalog.model(key) is model:
                entry.source = fingerprint(model)
            self._speed = key, self.jobs.seconds_per_run
        if self.jobs.cancel.is_set() and not is_complete(study):
            kept = f"{study.n_finished:,} of {study.n_runs:,} runs"
            self.jobs.status.say(f"Cancelled. {kept} are kept; Run continues from them.")
            return
        self.jobs.status.say("Analysing…")
        self._analyze(entry, key)
        reused = f", {before:,} of them reused" if before else ""
        how = f" The model takes {calling_of(study).words}." if study.convention else ""
        self.jobs.status.say(f"Done: {study.n_finished:,} runs{reused}.{how}")
        if self._inputs_or_none() is inputs:  # not while they are being edited
            self.editor.toggle.value = False

    def _analyze(self, entry: Entry, model: Key) -> None:
        study = entry.study
        self._offer_outputs(study, self.output.value)
        settings = self.advanced.settings(study.inputs.names)
        result = analyze_with(study, settings, self.output.value, self._drop_failed, self.jobs.warn)
        self._show(result, entry, model)

    def _offer_outputs(self, study: Study, chosen: str | None) -> None:
        names = study.output_names
        self._offer(self.output, [(style.shortened(name, 40), name) for name in names], chosen)
        show(self.output, len(names) > 1)

    def _show(self, result: Result[Study], entry: Entry, model: Key) -> None:
        self.state.show(result)
        self._shown, self._shown_model = entry, model
        self.code.say(reproduce(result, model, calling_of(result.study).forced))

    def reanalyze(self, *, drop_failed: bool = False) -> None:
        """Analyse the latest complete study with the settings as they are now."""
        current = self.studies.current
        entry = current if current and is_complete(current.study) else self._shown
        self._drop_failed |= drop_failed
        if self.jobs.busy and self._shown is None:
            return  # the run under way reads the settings when it ends
        self.jobs.notice.say("")
        with self.jobs.reporting():
            self.advanced.settings([])
            if entry is not None:
                self.refresh()
                model = self._shown_model if entry is self._shown else self._ran_model
                if not is_complete(entry.study):  # it is being extended
                    entry = entry.head(samples_drawn(self.state.result))
                self._analyze(entry, model)
        self.refresh()

    def adopt(self, study: Study, result: Result[Study] | None = None, key: Key = NO_MODEL) -> None:
        """Show a study that was made elsewhere."""
        entry, self._ran_model = self.studies.use(Entry(study, None)), key
        self.jobs.status.say("")
        self.advanced.load(study, study.settings if result is None else result.settings)
        self._drop_failed = result is not None and result.n_dropped > 0
        self.set_up(key, study.inputs, study.n if result is None else samples_drawn(result))
        if result is not None:
            self._offer_outputs(study, result.output)
            self._show(result, entry, key)
        elif is_complete(study):
            self.reanalyze()
        else:
            kept = f"{study.n_finished:,} of {study.n_runs:,} runs"
            self.jobs.status.say(
                f"This study has {kept}. With its model chosen, Run makes the rest."
            )
        self._set_busy(False)

    def verify(self) -> None:
        self.jobs.start(self._verify)

    def _verify(self) -> None:
        state = self.state
        result, selected, label = state.result, state.selected, state.choices[state.choice][0]
        model = self._chosen_model(self.model.value)
        assert self._shown is not None, "Verify is shown only with a result"
        if self._shown.source is None:
            same = self._shown.is_reproduced_by(model, self._options())
        else:
            same = self._shown.source == fingerprint(model)
        if not same:
            raise ValueError("This is not the model behind the result. Press Run, then Verify.")
        design = fresh_design(selected, result.n, seed=(result.seed or 0) + 1)
        runs = run_fresh(model, design, self._options(), result.output)
        self._shown.source = self._shown.source and fingerprint(model)
        self.jobs.status.say("Cancelled." if runs is None else f"Verified with {runs.size:,} runs.")
        if runs is not None:
            self.results.diagnostics.show_verification(
                label, selected, verification(selected, runs)
            )
