"""Which columns of a table of runs are inputs, and the distributions proposed for them."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

import ipywidgets as w

from ...core.laws.inputs import correlated_pairs
from ...display import style
from ...files.inputs import Inputs
from ...files.tables.table import Table
from ...files.usable_runs import UsableRuns, partly_predicted
from ..widgets.parts import Note, button, close_tree, row, show
from .catalog import placeholders_in
from .laws import changed_laws


class ColumnQuestion:
    """Asks which columns are inputs, with a button for each that ticks or unticks it."""

    def __init__(self, on_answer: Callable[[dict[str, bool]], None]) -> None:
        self._on_answer, self._row, self.reasons = on_answer, row(), Note()
        self.buttons: dict[str, w.Button] = {}
        question = w.HTML("<b>Which columns are inputs?</b> Untick any other output.")
        self.doubtful: list[str] = []
        """The ticked columns that may be outputs, until the user unticks or confirms them."""
        self.doubt = Note(look="notice")
        tip = "None of the ticked columns is an output"
        self.confirm = button("These are the inputs", tip, self._confirmed)
        parts = [question, self._row, self.reasons, row(self.doubt, self.confirm)]
        self.widget = w.VBox(parts).add_class("sw-section")

    def ask(self, reasons: Mapping[str, str], ticked: Collection[str], doubtful: list[str]) -> None:
        """`reasons` has each column, with why it is no input, if it seems to be none."""
        if list(reasons) != list(self.buttons):
            old, tip = self._row.children, "Click to tick or untick this column"
            self.buttons = {
                name: button(style.shortened(name, 30), tip, partial(self._clicked, name))
                for name in reasons
            }
            self._row.children = list(self.buttons.values())
            for each in old:
                close_tree(each)
        for name, each in self.buttons.items():
            each.icon = "check-square" if name in ticked else "square-o"
        unticked = {name: why for name, why in reasons.items() if why and name not in ticked}
        self.reasons.say(" ".join(f"{name} is left out: {why}." for name, why in unticked.items()))
        self.doubtful = doubtful
        self.doubt.say(partly_predicted(doubtful) if doubtful else "")
        show(self.confirm, bool(doubtful))

    def _clicked(self, name: str) -> None:
        self._on_answer({name: self.buttons[name].icon != "check-square"})

    def _confirmed(self) -> None:
        self._on_answer(dict.fromkeys(self.doubtful, True))


def reasons_against(table: Table, output: str) -> tuple[dict[str, str], list[str]]:
    """For each column but the output, why it is no input, or else ''; and those in doubt."""
    runs = UsableRuns(table, table.find(output))
    runs.likely_inputs()
    names = [name for name in table.names if name not in ("", output)]
    return {name: runs.reasons.get(name, "") for name in names}, runs.doubtful


def proposed_from(table: Table, output: str, columns: list[str]) -> Inputs:
    return Inputs(UsableRuns(table, table.find(output)).proposed_laws(columns))


def keywords_for(inputs: Inputs, proposed: Inputs | None) -> dict[str, Any]:
    """The keywords that give `analyze_runs` these inputs, and tell it if they were proposed."""
    is_edited = proposed is None or changed_laws(proposed, inputs)
    if is_edited or correlated_pairs(inputs) or inputs.groups:
        return {"inputs": inputs}
    return {"columns": list(inputs.laws)}


def suit(inputs: Inputs, table: Table, output: str) -> bool:
    """Whether no input is a placeholder, and each is a column of the table but not its output."""
    try:
        columns = [table.find(name, [*inputs.laws, output]) for name in inputs.names]
    except ValueError:
        return False
    return not placeholders_in(inputs) and table.find(output) not in columns


def with_edits(new: Inputs, inputs: Inputs, old: Inputs | None) -> Inputs:
    """The `new` proposal, with the edits by which `inputs` differ from the `old` one."""
    own = inputs.laws if old is None else changed_laws(old, inputs)
    laws = {name: inputs.laws[name] if name in own else law for name, law in new.laws.items()}
    pairs = {pair: r for pair, r in correlated_pairs(inputs).items() if set(pair) <= laws.keys()}
    groups = {name: [m for m in group if m in laws] for name, group in inputs.groups.items()}
    return Inputs(laws, correlation=pairs, groups={n: g for n, g in groups.items() if g})
