"""When a panel's cell is run again, the new panel inherits the old one's runs and edits."""

from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

from IPython import get_ipython

from .controller import Controller
from .entry import laws_key
from .setup.catalog import placeholders_in
from .setup.run_setup import Choices
from .widgets.parts import Note, button, row, show


class Inheritance:
    """Takes over from the earlier panel. Make it once the cell's code has set the controls."""

    def __init__(self, controller: Controller, *, inherits: bool) -> None:
        self._controller, self._coded = controller, controller.setup.choices()
        self.note = Note(look="notice")
        tip = "Set the controls as the cell's code does"
        self.undo = button("Discard my edits", tip, self._undo)
        self.widget = row(self.note, self.undo)
        show(self.widget, False)
        self._cells = _cells_of_notebook() if inherits else None
        if self._cells is not None and (earlier := self._cells.succeed(self)):
            self._take_from(earlier)

    @property
    def model(self) -> tuple[str, str]:
        return self._coded.model

    def forget(self) -> None:
        if self._cells is not None:
            self._cells.forget(self)

    def _take_from(self, earlier: "Inheritance") -> None:
        controller, old = self._controller, earlier._controller
        controller.studies.inherit(old.studies)
        if earlier.model == self.model:
            merged = _merged(earlier._coded, old.setup.choices(), self._coded, controller)
            if edited := _differences(self._coded, merged):
                controller.setup.restore(merged)
                self.note.say(f"Your edits in the panel are kept: {', '.join(edited)}.")
                show(self.widget, True)
        controller.refresh()

    def _undo(self) -> None:
        self._controller.setup.restore(self._coded)
        show(self.widget, False)


def _laws(choices: Choices) -> Any:
    return laws_key(choices.inputs), placeholders_in(choices.inputs)


def _differences(first: Choices, second: Choices) -> list[str]:
    parts = {
        "Model": first.model != second.model,
        "Samples": first.n != second.n,
        "Budget": first.budget != second.budget,
        "Inputs": _laws(first) != _laws(second),
        "Advanced": first.advanced != second.advanced,
    }
    return [name for name, differs in parts.items() if differs]


def _merged(coded: Choices, edited: Choices, recoded: Choices, controller: Controller) -> Choices:
    """The user's edits, except where the cell's code has changed since: then the code wins."""
    all_placeholders = set(placeholders_in(recoded.inputs)) == set(recoded.inputs.names)
    inputs, model = recoded.inputs, recoded.model
    if _laws(coded) == _laws(recoded):
        inputs, model = edited.inputs, edited.model
    elif all_placeholders and edited.model == model:  # the function's arguments have changed
        inputs = controller.setup.catalog.first_inputs(model, edited.inputs)
    advanced = {
        name: edited.advanced[name] if value == coded.advanced[name] else value
        for name, value in recoded.advanced.items()
    }
    n = edited.n if coded.n == recoded.n else recoded.n
    return Choices(model, inputs, n, edited.budget, advanced)


@dataclass
class _Cells:
    """Which panels each cell of a notebook made when it last ran."""

    made: dict[str, list[Inheritance]]
    new: list[Inheritance]
    running: str | None = None

    def succeed(self, heir: Inheritance) -> Inheritance | None:
        """The panel that `heir` replaces. A cell may make several, so the same model goes first."""
        self.new.append(heir)
        earlier = self.made.get(self.running or "", [])
        same = [each for each in earlier if each.model == heir.model]
        found = same[0] if same else earlier[0] if len(earlier) == 1 else None
        if found is not None:
            earlier.remove(found)
        return found

    def forget(self, gone: Inheritance) -> None:
        for panels in (self.new, *self.made.values()):
            panels[:] = [each for each in panels if each is not gone]

    def before_cell(self, info: Any) -> None:
        self.running, self.new = getattr(info, "cell_id", None), []

    def after_cell(self, outcome: Any) -> None:
        cell = getattr(getattr(outcome, "info", None), "cell_id", None)
        if cell is not None:
            # A cell that raised an error may not have made its panels, so the earlier ones stay.
            self.made[cell] = self.new + ([] if outcome.success else self.made.get(cell, []))
        self.running, self.new = None, []


_cells: WeakKeyDictionary[Any, _Cells] = WeakKeyDictionary()


def _cells_of_notebook() -> _Cells | None:
    shell = get_ipython()
    if shell is not None and shell not in _cells:
        _cells[shell] = cells = _Cells({}, [])
        shell.events.register("pre_run_cell", cells.before_cell)
        shell.events.register("post_run_cell", cells.after_cell)
    return None if shell is None else _cells[shell]
