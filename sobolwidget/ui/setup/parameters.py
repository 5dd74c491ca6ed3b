"""The fields that hold one distribution's parameters: numbers, or a list of categories."""

import ast
import math
import re
from collections.abc import Sequence
from typing import Any

import ipywidgets as w
import traitlets as t

from ...core.arrays import as_typed
from ...core.laws.categorical import Categorical, Label
from ..widgets.parts import control
from .laws import FORMS

_ITEM = re.compile(r"""\s*("(?:[^"\\]|\\.)*"|'(?:[^'\\]|\\.)*'|[^,]*?)\s*(?:,|$)""", re.DOTALL)


def _to_text(value: float, _: object = None) -> str:
    return "" if math.isnan(value) else as_typed(value, 15)


def _from_text(text: str, _: object) -> float:
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        return math.nan


class _NumberText(w.Text):
    """A browser's own field for numbers would write 9.16e9 as 9160000000."""

    value = t.Float().tag(sync=True, to_json=_to_text, from_json=_from_text)


def rounded(values: Sequence[float]) -> list[float]:
    """To six digits, unless that would make two of them equal."""
    short = [float(f"{value:.6g}") for value in values]
    return short if len(set(short)) == len(set(values)) else list(values)


class NumberFields:
    """A field shows six digits, and keeps the others unless it is typed in."""

    def __init__(self, form: str, values: Sequence[float]) -> None:
        self._form, self.widgets = FORMS[form], []
        self._exact = list(zip(rounded(values), values, strict=True))
        for label, (shown, _) in zip(self._form.defaults, self._exact, strict=True):
            width = 34 + 7 * len(label) + 8 * max(7, len(_to_text(shown)))
            tip, typed = f"The distribution's {label}", {"continuous_update": False}
            self.widgets.append(control(_NumberText, label, tip, width, value=shown, **typed))

    def law(self) -> Any:
        values = []
        for field, (shown, exact) in zip(self.widgets, self._exact, strict=True):
            if math.isnan(field.value):
                raise ValueError(f"its {field.description} must be a number, such as 2.5 or 9e9.")
            values.append(exact if field.value == shown else field.value)
        try:
            return self._form.build(*values)
        except ZeroDivisionError:
            raise ValueError("its distribution has no width; widen it.") from None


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
