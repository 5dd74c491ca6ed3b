"""The fields that hold one distribution's parameters: numbers, or a list of categories."""

import ast
import re
from collections.abc import Sequence
from typing import Any

import ipywidgets as w

from ...core.laws.categorical import Categorical, Label
from ..widgets.parts import control
from .laws import FORMS

_ITEM = re.compile(r"""\s*("(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[^,]*?)\s*(?:,|$)""", re.DOTALL)


class NumberFields:
    """A field shows six digits, and keeps the others unless it is typed in."""

    def __init__(self, form: str, values: Sequence[float]) -> None:
        self._form = FORMS[form]
        self._exact = [(float(f"{value:.6g}"), value) for value in values]
        if len({shown for shown, _ in self._exact}) < len(set(values)):
            self._exact = [(value, value) for value in values]
        self.widgets = [
            control(
                w.FloatText, label, f"The distribution's {label}", _width(label, shown), value=shown
            )
            for label, (shown, _) in zip(self._form.defaults, self._exact, strict=True)
        ]

    def law(self) -> Any:
        values = [
            exact if field.value == shown else field.value
            for field, (shown, exact) in zip(self.widgets, self._exact, strict=True)
        ]
        try:
            return self._form.build(*values)
        except ZeroDivisionError:
            raise ValueError("its distribution has no width; widen it.") from None


def _width(label: str, value: float) -> int:
    # A browser writes 4.5e-05 as 0.000045, and keeps room for its arrows.
    digits = len(f"{value:.15f}".rstrip("0") if 1e-6 <= abs(value) < 1e-4 else f"{value:.15g}")
    return 44 + 7 * len(label) + 8 * max(6, digits)


class CategoryFields:
    def __init__(self, law: Categorical) -> None:
        equal = len(set(law.weights)) == 1
        self._weights = law.weights
        self._shown = "" if equal else ", ".join(f"{weight:.4g}" for weight in law.weights)
        typed = {"continuous_update": False}
        tip = "With commas between them. True, False and numbers stay so, unless in quotes"
        text = ", ".join(map(_spelled, law.values))
        values = control(w.Text, "values", tip, 220, value=text, **typed)
        values.layout.flex = "1 1 auto"
        tip = "How likely each value is, in any scale, such as 3, 1"
        weights = control(
            w.Text, "weights", tip, 170, value=self._shown, placeholder="all equal", **typed
        )
        self.widgets = [values, weights]

    def law(self) -> Categorical:
        values, weights = (field.value for field in self.widgets)
        if weights.strip() and weights == self._shown:
            return Categorical(_items(values), list(self._weights))
        given: Any = _items(weights) or None
        return Categorical(_items(values), given)


def _items(text: str) -> list[Label]:
    return [_read(item) for item in _ITEM.findall(text) if item]


def _read(item: str) -> Label:
    if not re.fullmatch(r"""True|False|[-+.\deE]+|(["']).*\1""", item, re.DOTALL):
        return item
    try:
        value = ast.literal_eval(item)
    except (SyntaxError, ValueError):
        return item
    return value if isinstance(value, Label) else item


def _spelled(value: Label) -> str:
    """Text needs quotes only where it would be read as something else."""
    plain = isinstance(value, str) and value.isprintable() and not set(value) & set("'\"")
    return str(value) if plain and _items(str(value)) == [value] else repr(value)
