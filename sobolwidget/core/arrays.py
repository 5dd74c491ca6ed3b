"""Array type names, checks of the numbers that users pass, and words for messages."""

from collections.abc import Iterable, Sequence
from decimal import Decimal
from numbers import Integral, Real
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.integer[Any]]
Bools: TypeAlias = NDArray[np.bool_]


def whole_number(name: str, value: object, *, least: int) -> int:
    """Return `value` as an int, or say what the parameter `name` must be."""
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise ValueError(name + f" must be a whole number of at least {least}; got {value!r}.")
    return int(value)


def number_between(name: str, value: object, low: float, high: float) -> float:
    """Return `value` as a float, or say what the parameter `name` must be."""
    if not isinstance(value, Real) or not low <= float(value) <= high:
        raise ValueError(name + f" must be a number from {low:g} to {high:g}; got {value!r}.")
    return float(value)


def one_of(name: str, value: object, choices: Iterable[str]) -> None:
    """Refuse a `value` of the parameter `name` that is not among `choices`."""
    choices = list(choices)
    if not isinstance(value, str) or value not in choices:
        raise ValueError(name + f" must be one of {listed(map(repr, choices))}; got {value!r}.")


def listed(items: Iterable[object], *, most: int = 8) -> str:
    """Join items for a message: 'a, b and c', or 'a, b and 7 more'."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str) -> str:
    """Such as '1 run' or '1,024 runs'."""
    return f"{count:,} {noun}" if count == 1 else f"{count:,} {noun}s"


def percent(delta: float) -> str:
    """A size of change in words; one below 1 % is not rounded to nothing."""
    return f"{100 * delta:.0f} %" if abs(delta) >= 0.01 or not delta else f"{100 * delta:.1g} %"


def precise_percent(probability: float) -> str:
    """To two significant digits, however small."""
    return f"{float(f'{100 * probability:.2g}'):g} %"


def as_typed(value: float, digits: int) -> str:
    """To so many significant digits, as it would be typed: 12.5e9, or 1250."""
    exact = Decimal(f"{value + 0.0:.{digits}g}").normalize()
    text = f"{exact:f}" if 1e-4 <= abs(value) < 1e6 else exact.to_eng_string()
    return text.replace("E", "e").replace("+", "").replace("Infinity", "inf")


def sums_by(labels: Ints, terms: Floats, least: int = 0) -> Floats:
    """The sum of the terms that have each label 0, 1, 2, …; at least `least` of them."""
    return np.asarray(np.bincount(labels, terms, least), dtype=float)


def labels_at(labels: Sequence[object], positions: ArrayLike, dtype: DTypeLike = object) -> Any:
    """The category at a position, or those at an array of them, as the user gave them."""
    return np.array(labels, dtype=dtype)[np.asarray(positions).astype(int)]


def read_only(array: Floats) -> Floats:
    """Lock an array that is both cached and handed to users."""
    array.setflags(write=False)
    return array
