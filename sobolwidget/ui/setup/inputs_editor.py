"""The inputs: a row for each, and the correlations between them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import ipywidgets as w

from ...core.laws.inputs import correlated_pairs, describe
from ...core.laws.marginals import as_marginal
from ...core.laws.user_law import UserJoint
from ...files.inputs import Inputs
from ..widgets.parts import (
    Edits,
    Note,
    button,
    close_tree,
    control,
    fold,
    offer,
    row,
    show,
)
from .catalog import PLACEHOLDER, marked, placeholders_in
from .input_row import InputRow
from .laws import laws_of


class _CorrelationRow:
    def __init__(self, pair: Sequence[str], value: float, editor: "InputsEditor") -> None:
        self.ends = [
            control(
                w.Dropdown,
                label,
                "An input",
                25 + 7 * len(label) + editor.name_width,
                options=[(name, name)],
            )
            for label, name in zip(("Correlation of", "and"), pair, strict=True)
        ]
        tip = "From -1 to 1: the correlation of the inputs' normal scores (a Gaussian copula)"
        self.value = control(w.FloatText, "is", tip, 100, value=value, step=0.1)
        remove = button("Remove", "Remove this correlation", partial(editor.remove, self))
        remove.add_class("sw-quiet")
        self.widget = row(*self.ends, self.value, remove, flex="0 0 auto")
        editor.edits.on(editor.changed, *self.ends, self.value)


class InputsEditor:
    last_valid: Inputs
    """The inputs as they last were with no mistake in them."""

    def __init__(self, on_edit: Callable[[], None]) -> None:
        self._on_edit, self.edits = on_edit, Edits()
        self.name_width = 90
        self.rows: list[InputRow] = []
        self.correlations: list[_CorrelationRow] = []
        self._inputs: Inputs | None = None
        self._list = w.VBox(layout={"max_height": "480px", "overflow": "auto"})
        self._hint = Note()
        self._buttons = row(
            button("Add input", "Add a row for another input", self.add_input),
            button("Add correlation", "Make two inputs dependent", self.add_correlation),
            self._hint,
        )
        self.help, self.problem = Note(preformatted=True), Note(look="error")
        self.widget = w.VBox([self.help, self._list, self._buttons, self.problem])
        self._list.add_class("sw-inputs")
        self.toggle = fold(
            "Inputs", "Each input's distribution; correlations and groups", self.widget
        )

    def add_buttons(self, *buttons: w.Button) -> None:
        *first, hint = self._buttons.children
        self._buttons.children = [*first, *buttons, hint]

    def load(self, inputs: Inputs) -> None:
        old = self._list.children
        laws, made_up = laws_of(inputs), placeholders_in(inputs)
        group = {member: name for name, members in inputs.groups.items() for member in members}
        self.name_width = min(230, max(90, 34 + 8 * max(map(len, inputs.laws))))
        own_law = isinstance(inputs._joint, UserJoint)
        names = [] if own_law else inputs.laws
        self.rows = [self._row(n, laws[n], group.get(n, ""), n in made_up) for n in names]
        self.correlations = [_CorrelationRow(*e, self) for e in correlated_pairs(inputs).items()]
        self.help.say(
            "\n".join(["Your own joint distribution:", *describe(inputs)]) if own_law else ""
        )
        show(self._buttons, not own_law)
        self.problem.say("")
        self._inputs = self.last_valid = inputs
        self._arrange()
        for widget in old:
            close_tree(widget)

    def _row(self, name: str, law: Any, group: str, made_up: bool) -> InputRow:
        made = InputRow(
            name,
            law,
            group,
            self.name_width,
            made_up=made_up,
            on_edit=self.changed,
            on_remove=self.remove,
        )
        made.name.observe(lambda change: self.renamed(change.old, change.new), "value")
        return made

    def inputs(self) -> Inputs:
        if self._inputs is None:
            names = [each.name.value.strip() for each in self.rows]
            if repeated := [name for name in names if names.count(name) > 1]:
                raise ValueError(f"Two inputs are named {repeated[0]!r}; rename one.")
            groups: dict[str, list[str]] = {}
            for name, each in zip(names, self.rows, strict=True):
                if each.group.value.strip():
                    groups.setdefault(each.group.value.strip(), []).append(name)
            pairs = {tuple(end.value for end in c.ends): c.value.value for c in self.correlations}
            if len(pairs) < len(self.correlations):
                raise ValueError("One pair of inputs has two correlations; remove one.")
            laws = {name: each.law() for name, each in zip(names, self.rows, strict=True)}
            made_up = [
                name for name, each in zip(names, self.rows, strict=True) if each.is_placeholder
            ]
            inputs = Inputs(laws, correlation=pairs, groups=groups)
            self._inputs = self.last_valid = marked(inputs, made_up)
        return self._inputs

    def add_input(self) -> None:
        taken = {each.name.value for each in self.rows}
        name = next(
            f"x{k}" for k in range(len(taken) + 1, 2 * len(taken) + 2) if f"x{k}" not in taken
        )
        self.rows.append(self._row(name, as_marginal(PLACEHOLDER), "", True))
        self.changed()

    def add_correlation(self) -> None:
        names = [each.name.value.strip() for each in self.rows]
        if len(names) < 2:
            self.problem.say("A correlation needs two inputs; add another first.")
            return
        self.correlations.append(_CorrelationRow(names[:2], 0.5, self))
        self.changed()

    def remove(self, removed: InputRow | _CorrelationRow) -> None:
        self.rows = [each for each in self.rows if each is not removed]
        self.correlations = [each for each in self.correlations if each is not removed]
        self.changed()
        close_tree(removed.widget)

    def _arrange(self) -> None:
        guessed = any(each.is_placeholder for each in self.rows)
        self._hint.say("Dashed values are made up. Type your own, or keep them." if guessed else "")
        self._list.children = [r.widget for r in self.rows] + [c.widget for c in self.correlations]
        for end in (end for each in self.correlations for end in each.ends):
            # A name that is gone stays chosen, so that the error names it.
            names = dict.fromkeys([*(each.name.value.strip() for each in self.rows), end.value])
            with self.edits.ignored():
                offer(end, zip(names, names, strict=True), end.value)

    def renamed(self, old: str, new: str) -> None:
        if old not in (each.name.value for each in self.rows):
            for end in (end for each in self.correlations for end in each.ends):
                if end.value == old.strip():
                    with self.edits.ignored():
                        offer(end, [(new.strip(), new.strip())], new.strip())
        self.changed()

    def changed(self) -> None:
        self._inputs = None
        self._arrange()
        try:
            self.inputs()
            self.problem.say("")
        except ValueError as error:
            self.problem.say(str(error))
        self._on_edit()
