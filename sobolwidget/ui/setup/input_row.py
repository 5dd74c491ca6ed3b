"""One input in the editor: its name, distribution, parameters, preview and group."""

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as w

from ...core.laws.marginals import Categories, Marginal, as_marginal
from ..widgets.parts import Note, button, close_tree, control, on_change, row, set_class
from .laws import AS_GIVEN, CATEGORIES, FORMS, categories_near, preview, recognise, values_near
from .parameters import CategoryFields, NumberFields

_CENTRES = {"mean", "median", "mode", "peak", "value"}
_RANGE = {"low", "high"}


class InputRow:
    """Until it is edited it hands back the very distribution that it was given.

    `law` is a `Marginal` or a constant. Fields whose values the panel made up are drawn dashed.
    """

    def __init__(
        self,
        name: str,
        law: Any,
        group: str,
        name_width: int,
        *,
        made_up: bool,
        on_edit: Callable[[], None],
        on_remove: Callable[["InputRow"], None],
    ) -> None:
        self._given, self._on_edit, self._edited = law, on_edit, False
        self._latest: Marginal | float = law
        form, values = recognise(self._latest)
        typed = {"continuous_update": False}
        self.name = control(
            w.Text, "", f"The input's name: {name}", name_width, value=name, **typed
        )
        forms = [AS_GIVEN, *FORMS] if form == AS_GIVEN else [*FORMS]
        forms.insert(-1, CATEGORIES)
        tip = "The input's distribution"
        self.form = control(w.Dropdown, "", tip, 150, options=forms, value=form)
        self.fields = row().add_class("sw-fields")
        tip = "The panel made the dashed values up. Type your own, or press here if they are right"
        self.confirm = button("placeholder: keep?", tip, self._parameter_changed)
        self.confirm.add_class("sw-confirm")
        self.preview = w.HTML(layout={"width": "74px", "height": "26px"}).add_class("sw-preview")
        tip = "Inputs with the same group name get one index between them"
        self.group = control(w.Text, "", tip, 70, value=group, placeholder="group", **typed)
        remove = button("Remove", "Remove this input", lambda: on_remove(self))
        remove.add_class("sw-quiet")
        parts = [self.name, self.form, self.fields, self.confirm, self.preview, self.group, remove]
        self.widget = row(*parts, flex="0 0 auto").add_class("sw-input")
        self._made_up = set(FORMS[form].defaults) if made_up and form in FORMS else set()
        self._show_fields(values)
        on_change(self._form_changed, self.form)
        on_change(on_edit, self.group)

    @property
    def is_placeholder(self) -> bool:
        return bool(self._made_up)

    def law(self) -> Any:
        if not self._edited or self._parameters is None:
            return self._given
        try:
            return self._parameters.law()
        except ValueError as error:
            raise ValueError(f"Input {self.name.value!r}: {error}") from None

    def _show_fields(self, values: list[float]) -> None:
        old, form = self.fields.children, self.form.value
        self._parameters: NumberFields | CategoryFields | None = None
        if form == AS_GIVEN:
            self.fields.children = [Note(getattr(self._given, "description", ""))]
        else:
            if form == CATEGORIES:
                given = isinstance(self._latest, Categories) and self._latest.law
                self._parameters = CategoryFields(given or categories_near(self._latest))
            else:
                self._parameters = NumberFields(form, values)
            self.fields.children = self._parameters.widgets
            for field in self.fields.children:
                on_change(partial(self._parameter_changed, field.description), field)
        set_class(self.widget, "sw-long", form not in FORMS or len(values) > 2)
        for each in old:
            close_tree(each)
        self._draw()

    def _form_changed(self) -> None:
        form = self.form.value
        self._edited = form != AS_GIVEN
        fields = set(FORMS[form].defaults) if form in FORMS and form != "constant" else set()
        if not self._made_up:  # a constant tells where a distribution lies, but not how wide it is
            fields = set() if isinstance(self._latest, Marginal) else fields - _CENTRES
        self._made_up = fields
        self._show_fields(values_near(self._latest, form) if form in FORMS else [])
        self._on_edit()

    def _parameter_changed(self, label: str | None = None) -> None:
        """With no `label`, the user has confirmed them all."""
        self._made_up -= self._made_up if label is None else _RANGE if label in _RANGE else {label}
        self._edited = True
        self._draw()
        self._on_edit()

    def _draw(self) -> None:
        set_class(self.widget, "sw-placeholder", self.is_placeholder)
        for field in self.fields.children:
            set_class(field, "sw-made-up", field.description in self._made_up)
        try:
            if self.form.value == "constant":
                self._latest, self.preview.value = self.law(), ""
            else:
                self._latest = as_marginal(self.law())
                self.preview.value = preview(self._latest)
        except ValueError:
            self.preview.value = "invalid"
