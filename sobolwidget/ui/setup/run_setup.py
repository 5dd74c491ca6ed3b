"""The controls that say what to run: the model, its inputs, the samples and the options."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import ipywidgets as w
import traitlets as t

from ...core.sobol.design import runs_per_sample
from ...files.inputs import Inputs
from ...results.changed_inputs import Cost
from ...running.options import duration
from ..entry import DesignKey, design_key
from ..studies import Plan
from ..widgets.parts import Edits, Note, control, offer
from .advanced import Advanced
from .catalog import NO_MODEL, OUTSIDE, TABLE, Catalog, Key
from .inputs_editor import InputsEditor

_SIZES = [2**k for k in range(7, 19)]
_BUDGETS = [2**k for k in range(6, 15)]


@dataclass(frozen=True)
class Choices:
    model: Key
    inputs: Inputs
    n: int
    budget: int
    advanced: dict[str, Any]


class RunSetup(t.HasTraits):
    revision = t.Int(0, help="Rises after any change of what is to be run.")
    law_edits = t.Int(0, help="Rises when the user edits the inputs.")
    setting_edits = t.Int(0, help="Rises when the user changes a setting that needs no new run.")

    def __init__(self, model: Any, status: Note) -> None:
        super().__init__()
        self.on_table_picked: Callable[[], None] = lambda: None
        self.catalog, self._status, self._edits = Catalog(model), status, Edits()
        self._picked = NO_MODEL
        self._inputs_of: dict[Key, Inputs] = {}
        self._seconds_per_run: dict[Key, float | None] = {}
        tip = "A function of this notebook, an example, an outside program, or a table of runs"
        self.model = control(w.Dropdown, "Model", tip, 255)
        tip = "More samples give narrower intervals. Raising it reuses the runs already made"
        self.samples = control(w.Dropdown, "Samples (n)", tip, 178)
        tip = "For a slow model: stop at so many runs, and answer through a surrogate of them"
        self.budget = control(w.Dropdown, "Budget", tip, 155)
        self.set_budget(0)
        self.cost = Note()
        # Its width does not follow its text, so that Run stays under the pointer.
        self.cost.layout.flex, self.cost.layout.max_width = "1 1 90px", "185px"
        self.editor = InputsEditor(self._laws_edited)
        self.advanced = Advanced(self._settings_edited, self._edited)
        self._edits.on(self._model_picked, self.model)
        self._edits.on(self._edited, self.samples, self.budget)

    def set_budget(self, runs: int) -> None:
        """0 stands for no budget."""
        options = [(f"{e:,} runs" if e else "no limit", e) for e in sorted({0, *_BUDGETS, runs})]
        with self._edits.ignored():
            offer(self.budget, options, runs)

    def load(self, key: Key, inputs: Inputs, n: int) -> None:
        self._picked = key
        with self._edits.ignored():
            offer(self.model, self.catalog.options(key), key)
            offer(self.samples, [(f"{size:,}", size) for size in sorted({*_SIZES, n})], n)
        self.editor.load(inputs)
        self._edited()

    def choices(self) -> Choices:
        sizes = self.samples.value, self.budget.value
        return Choices(self.model.value, self.editor.last_valid, *sizes, self.advanced.values())

    def restore(self, choices: Choices) -> None:
        self.advanced.restore(choices.advanced)
        self.set_budget(choices.budget)
        self.load(choices.model, choices.inputs, choices.n)

    def list_models(self) -> None:
        with self._edits.ignored():
            offer(self.model, self.catalog.options(self.model.value), self.model.value)
        self._edited()

    def chosen_model(self) -> Any:
        """The function to run. Raises ValueError if there is none."""
        if self.model.value == OUTSIDE:
            raise ValueError(
                "The panel cannot run a program outside Python. Pick a function under Model, "
                "or write the points and read the program's outputs."
            )
        model = self.catalog.model(self.model.value)
        if model is None:
            raise ValueError(
                "There is no model to run. Define a function, and pick it under Model."
            )
        return model

    def inputs_or_none(self) -> Inputs | None:
        """None while the editor holds a mistake."""
        try:
            return self.editor.inputs()
        except ValueError:
            return None

    def design_key(self) -> DesignKey | None:
        inputs = self.inputs_or_none()
        return None if inputs is None else design_key(inputs, *self.advanced.design())

    def plan(self) -> Plan:
        """Raises ValueError while the editor holds a mistake."""
        return Plan(self.editor.inputs(), self.samples.value, *self.advanced.design())

    def ask_for_inputs(self) -> None:
        self.editor.toggle.value = True
        then = "write the points" if self.model.value == OUTSIDE else "press Run"
        self._status.say(f"Check the inputs' ranges, then {then}.")

    def timed(self, key: Key, seconds_per_run: float | None) -> None:
        self._seconds_per_run[key] = seconds_per_run or self._seconds_per_run.get(key)

    def _model_picked(self) -> None:
        current, left, self._picked = self.inputs_or_none(), self._picked, self.model.value
        if current is not None:
            self._inputs_of[left] = current
        # An opened study has no model, and its inputs go with the one that is picked for it.
        earlier = None if left == NO_MODEL else self._inputs_of.get(self._picked)
        # An example's distributions say nothing about the user's model, even where the names agree.
        known = None if left[0] == "example" else current
        inputs = earlier or self.catalog.first_inputs(self._picked, known)
        if inputs is not current:
            self.editor.load(inputs)
        if self._picked[0] == "example":
            self._status.say("Press Run.")
        elif self._picked == TABLE:
            self._status.say("")
            self.on_table_picked()
        else:
            self.ask_for_inputs()
        self._edited()

    def show_cost(self, kept: int | None) -> None:
        """`kept` is how many earlier runs would be used; None says only how many there are."""
        inputs = self.inputs_or_none()
        if inputs is None:
            self.cost.say("(check the inputs)")
            return
        runs = self.samples.value * runs_per_sample(inputs)
        if self.model.value == TABLE:
            self.cost.say("needs no model run")
            return
        budget = 0 if self.model.value == OUTSIDE else self.budget.value
        new = min(runs - (kept or 0), budget or runs)
        seconds = self._seconds_per_run.get(self.model.value)
        time = f", about {duration(new * seconds)} + analysis" if seconds and new else ""
        sign = "at most " if budget and new else "= " if kept is None else ""
        self.cost.say(sign + (f"{new:,} runs" if kept is None else str(Cost(new, kept))) + time)

    def _edited(self) -> None:
        self.revision += 1

    def _laws_edited(self) -> None:
        self.revision += 1
        self.law_edits += 1

    def _settings_edited(self) -> None:
        self.setting_edits += 1
