"""An input whose values are names, flags or other things with no order."""

from collections.abc import Iterable, Mapping, Set
from typing import Any

import numpy as np

from ..arrays import Floats, listed

Label = str | bool | int | float


class Categorical:
    """An input that takes one of a few values, which the model receives as they are.

    Parameters
    ----------
    values
        Two or more different texts, booleans or numbers. Their order has no meaning.
    weights
        How likely each is, in any scale. By default they are equally likely.

    Raises
    ------
    ValueError
        If a value is repeated or of another type, or a weight is not positive.

    Examples
    --------
    >>> import sobolwidget as sw
    >>> sw.Categorical(["oak", "pine"], weights=[3, 1]).weights
    (0.75, 0.25)
    """

    values: tuple[Label, ...]
    """The values, as given."""
    weights: tuple[float, ...]
    """The probability of each."""

    def __init__(self, values: Iterable[Label], weights: Iterable[float] | None = None) -> None:
        self.values = _checked_values(values)
        self.weights = tuple(_probabilities(weights, len(self.values)).tolist())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Categorical) and repr(self) == repr(other)

    def __hash__(self) -> int:
        return hash(repr(self))

    def __repr__(self) -> str:
        weights = "" if len(set(self.weights)) == 1 else f", weights={list(self.weights)}"
        return f"Categorical({list(self.values)}{weights})"


def _checked_values(values: Any) -> tuple[Label, ...]:
    if isinstance(values, str | set | frozenset | dict) or not isinstance(values, Iterable):
        raise ValueError(f"values must be a list, such as ['oak', 'pine']; got {values!r}.")
    plain = tuple(value.item() if isinstance(value, np.generic) else value for value in values)
    for value in plain:
        if not isinstance(value, Label) or (isinstance(value, float) and not np.isfinite(value)):
            raise ValueError(
                f"A category must be text, a boolean or a finite number; got {value!r}. "
                "Give it a name, and look the thing up in the model."
            )
    # They must also differ as a file spells them.
    spellings = {" ".join(str(value).split()) for value in plain}
    if len(plain) < 2 or min(len(set(plain)), len(spellings)) < len(plain):
        raise ValueError(
            f"values must hold two or more different categories; got [{listed(map(repr, plain))}]."
        )
    return plain


def _probabilities(weights: Any, count: int) -> Floats:
    if isinstance(weights, Mapping | Set):  # their order need not be that of the values
        raise ValueError(f"weights must be a list, in the order of the values; got {weights!r}.")
    try:
        given = np.ones(count) if weights is None else np.array(list(weights), dtype=float)
    except (TypeError, ValueError):
        given = np.empty(0)
    if given.shape != (count,) or not (np.isfinite(given) & (given > 0)).all():
        raise ValueError(
            f"weights must be {count} positive numbers, one for each category; got {weights!r}."
        )
    # Dividing again would change last bits each time a study is saved and opened.
    return given if abs(given.sum() - 1) < 1e-12 else given / given.sum()
