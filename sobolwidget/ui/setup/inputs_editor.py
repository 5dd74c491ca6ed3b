"""The inputs: a row for each, and the correlations between them."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import ipywidgets as w

from ...core.laws.inputs import correlated_pairs, describe, joint_of
from ...core.laws.marginals import Marginal, as_marginal
from ...core.laws.user_law import UserJoint
from ...inputs import Inputs
from ..widgets.parts import (
    Edits,
    Note,
    button,
    close_tree,
    control,
    fold,
    offer,
    on_change,
    row,
    show,
)
from .laws import AS_GIVEN, FORMS, preview, recognise, values_near


def _width(label: str, value: float) -> int:
    return 34 + 7 * len(label) + 8 * max(7, len(f"{value:.15g}"))


class _InputRow:
    """Until it is edited it hands back the very law that it was given."""

    def __init__(
        self, name: str, law: Marginal | float, group: str, editor: "InputsEditor"
    ) -> None:
        self._given, self._editor, self._edited = law, editor, False
        self._latest = law
        form, values = recognise(law)
        typed = {"continuous_update": False}
        self.name = control(
            w.Text, "", f"The input's name: {name}", editor.name_width, value=name, **typed
        )
        forms = [AS_GIVEN, *FORMS] if form == AS_GIVEN else list(FORMS)
        self.form = control(
            w.Dropdown, "", "The input's distribution", 140, options=forms, value=form
        )
        self.fields = row(flex="1 1 0", min_width="170px")
        self.preview = w.HTML(layout={"width": "74px", "height": "26px"})
        tip = "Inputs with the same group name get one index between them"
        self.group = control(w.Text, "", tip, 70, value=group, placeholder="group", **typed)
        remove = button("✕", "Remove this input", partial(editor.remove, self))
        self.widget = row(self.name, self.form, self.fields, self.preview, self.group, remove)
        self.widget.layout.flex = "0 0 auto"
        self.widget.add_class("sw-input")
        self._show_fields(values)
        on_change(self._form_changed, self.form)
        on_change(editor.changed, self.group)
        self.name.observe(lambda change: editor.renamed(change.old, change.new), "value")

    def _show_fields(self, values: Sequence[float]) -> None:
        old = self.fields.children
        # A field shows six digits, and keeps the others unless it is typed in.
        self._exact = [(float(f"{value:.6g}"), value) for value in values]
        if len({shown for shown, _ in self._exact}) < len(set(values)):
            self._exact = [(value, value) for value in values]
        if self.form.value == AS_GIVEN:
            self.fields.children = [Note(getattr(self._given, "description", ""))]
        else:
            labels = FORMS[self.form.value].defaults
            self.fields.children = [
                control(w.FloatText, label, f"The law's {label}", _width(label, shown), value=shown)
                for label, (shown, _) in zip(labels, self._exact, strict=True)
            ]
            on_change(self._parameter_changed, *self.fields.children)
        for each in old:
            close_tree(each)
        self._draw()

    def _form_changed(self) -> None:
        self._edited = self.form.value != AS_GIVEN
        self._show_fields(values_near(self._latest, self.form.value) if self._edited else [])
        self._editor.changed()

    def _parameter_changed(self) -> None:
        self._edited = True
        self._draw()
        self._editor.changed()

    def law(self) -> Any:
        if not self._edited:
            return self._given
        values = [
            exact if field.value == shown else field.value
            for field, (shown, exact) in zip(self.fields.children, self._exact, strict=True)
        ]
        try:
            return FORMS[self.form.value].build(*values)
        except ZeroDivisionError:
            raise ValueError(f"Input {self.name.value!r} has no width; widen it.") from None

    def _draw(self) -> None:
        try:
            if self.form.value == "constant":
                self._latest, self.preview.value = self.law(), ""
            else:
                self._latest = as_marginal(self.law())
                self.preview.value = preview(self._latest)
        except ValueError:
            self.preview.value = "invalid"


class _CorrelationRow:
    def __init__(self, pair: Sequence[str], value: float, editor: "InputsEditor") -> None:
        self.ends = [
            control(w.Dropdown, label, "An input", 190, options=[(name, name)])
            for label, name in zip(("Correlation of", "and"), pair, strict=True)
        ]
        tip = "From -1 to 1: the correlation of the inputs' normal scores (a Gaussian copula)"
        self.value = control(w.FloatText, "is", tip, 100, value=value, step=0.1)
        remove = button("✕", "Remove this correlation", partial(editor.remove, self))
        self.widget = row(*self.ends, self.value, remove, flex="0 0 auto")
        editor.edits.on(editor.changed, *self.ends, self.value)


class InputsEditor:
    def __init__(self, on_edit: Callable[[], None]) -> None:
        self._on_edit, self.edits = on_edit, Edits()
        self.name_width = 90
        self.rows: list[_InputRow] = []
        self.correlations: list[_CorrelationRow] = []
        self._inputs: Inputs | None = None
        self._list = w.VBox(layout={"max_height": "480px", "overflow": "auto"})
        self._buttons = row(
            button("Add input", "Add a row for another input", self.add_input),
            button("Add correlation", "Make two inputs dependent", self.add_correlation),
        )
        self.help, self.problem = Note(preformatted=True), Note(look="error")
        self.widget = w.VBox([self.help, self._list, self._buttons, self.problem])
        self.toggle = fold(
            "Inputs", "Each input's distribution; correlations and groups", self.widget
        )

    def load(self, inputs: Inputs) -> None:
        old = self._list.children
        laws: dict[str, Any] = dict(zip(inputs.names, joint_of(inputs).marginals, strict=True))
        laws |= inputs.constants
        group = {member: name for name, members in inputs.groups.items() for member in members}
        self.name_width = min(170, max(90, 24 + 7 * max(map(len, inputs.laws))))
        own_law = isinstance(joint_of(inputs), UserJoint)
        names = [] if own_law else inputs.laws
        self.rows = [_InputRow(name, laws[name], group.get(name, ""), self) for name in names]
        self.correlations = [_CorrelationRow(*e, self) for e in correlated_pairs(inputs).items()]
        self.help.say("\n".join(["Your own joint law:", *describe(inputs)]) if own_law else "")
        show(self._buttons, not own_law)
        self.problem.say("")
        self._inputs = inputs
        self._arrange()
        for widget in old:
            close_tree(widget)

    def inputs(self) -> Inputs:
        if self._inputs is None:
            names = [each.name.value.strip() for each in self.rows]
            for name in {name for name in names if names.count(name) > 1}:
                raise ValueError(f"Two inputs are named {name!r}; rename one.")
            groups: dict[str, list[str]] = {}
            for name, each in zip(names, self.rows, strict=True):
                if each.group.value.strip():
                    groups.setdefault(each.group.value.strip(), []).append(name)
            pairs = {tuple(end.value for end in c.ends): c.value.value for c in self.correlations}
            if len(pairs) < len(self.correlations):
                raise ValueError("One pair of inputs has two correlations; remove one.")
            laws = {name: each.law() for name, each in zip(names, self.rows, strict=True)}
            self._inputs = Inputs(laws, correlation=pairs, groups=groups)
        return self._inputs

    def add_input(self) -> None:
        taken = {each.name.value for each in self.rows}
        name = next(
            f"x{k}" for k in range(len(taken) + 1, 2 * len(taken) + 2) if f"x{k}" not in taken
        )
        self.rows.append(_InputRow(name, as_marginal((0, 1)), "", self))
        self.changed()

    def add_correlation(self) -> None:
        names = [each.name.value.strip() for each in self.rows]
        if len(names) < 2:
            self.problem.say("A correlation needs two inputs; add another first.")
            return
        self.correlations.append(_CorrelationRow(names[:2], 0.5, self))
        self.changed()

    def remove(self, removed: _InputRow | _CorrelationRow) -> None:
        self.rows = [each for each in self.rows if each is not removed]
        self.correlations = [each for each in self.correlations if each is not removed]
        self.changed()
        close_tree(removed.widget)

    def _arrange(self) -> None:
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
