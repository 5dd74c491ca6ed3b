"""Turn whatever a model returned into a table of numbers with named columns."""

from collections.abc import Mapping
from functools import lru_cache
from math import prod
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Floats
from ..core.limits import MAX_OUTPUTS
from .failures import OutputError, TooManyOutputsError
from .units import without_units


class OutputShapes(NamedTuple):
    """What the outputs of one run look like, apart from their names."""

    shapes: tuple[tuple[int, ...], ...]
    """Of each array that was returned, without the axes of length 1."""
    units: dict[str, str]
    """Of the outputs that are quantities; "" for a ratio."""

    @property
    def lengths(self) -> set[int]:
        """A batch with this many rows could be read along the wrong axis."""
        return {length for shape in self.shapes for length in shape}

    @property
    def is_flat(self) -> bool:
        return all(len(shape) < 2 for shape in self.shapes)


class Returned(NamedTuple):
    names: tuple[str, ...]
    values: Floats
    """Shape (rows, outputs)."""
    layout: OutputShapes


_ONE_NUMBER = OutputShapes(((),), {})


def as_table(returned: Any, rows: int | None) -> Returned:
    """`rows` is None after a call for one point given without a row axis.

    The rows may lie along any axis, so callers never ask for a number in `OutputShapes.lengths`.
    """
    if isinstance(returned, float):
        return _table(None, returned, rows)
    if hasattr(returned, "_asdict"):
        returned = returned._asdict()
    labelled_series = rows is None and hasattr(returned, "iloc") and returned.size > 1
    if labelled_series and returned.index.dtype.kind in "iufmM":
        labelled_series = returned.index.is_unique  # a solver repeats the time of an event
    if not (isinstance(returned, Mapping) or hasattr(returned, "columns") or labelled_series):
        return _table(None, returned, rows)
    parts: list[Returned] = []
    count = 0
    for key, value in returned.items():
        parts.append(_table(str(key), value, rows))
        count += len(parts[-1].names)
        _check_count(count)
    names = tuple(name for part in parts for name in part.names)
    if not names or len(set(names)) < len(names):
        raise OutputError("the model must return at least one output, each with its own name")
    layout = OutputShapes(
        tuple(part.layout.shapes[0] for part in parts),
        {name: unit for part in parts for name, unit in part.layout.units.items()},
    )
    return Returned(names, np.hstack([part.values for part in parts]), layout)


def _table(key: str | None, returned: Any, rows: int | None) -> Returned:
    if isinstance(returned, float) and rows is None:  # the usual case, kept quick
        return Returned(_names(key, ()), np.array([[returned]]), _ONE_NUMBER)
    values, units = _numbers(returned)
    values = _rows_first(values, rows)
    shape = values.shape[1:]
    _check_count(prod(shape))
    names = _names(key, shape)
    unit_of = {} if units is None else _unit_of_each(names, _rows_first(units, rows))
    try:
        values = values.reshape(len(values), -1).astype(float)
    except (TypeError, ValueError):
        raise _not_numbers(returned) from None
    return Returned(names, values, OutputShapes((shape,), unit_of))


@lru_cache(maxsize=64)
def _names(key: str | None, shape: tuple[int, ...]) -> tuple[str, ...]:
    stem = "y" if key is None else key
    if not shape:
        return (stem,)
    if key is None and len(shape) == 1:
        return tuple(f"y{j}" for j in range(shape[0]))
    return tuple(f"{stem}[{','.join(map(str, place))}]" for place in np.ndindex(shape))


def _rows_first(array: NDArray[Any], rows: int | None) -> NDArray[Any]:
    """Shape (rows,), (rows, m) or (rows, r, c)."""
    tidy = array.squeeze()
    if rows in (None, 1):
        tidy = tidy[None]
    elif rows in tidy.shape:
        tidy = np.moveaxis(tidy, tidy.shape.index(rows), 0)
    if array.size and tidy.shape[:1] == (rows or 1,) and tidy.ndim <= 3:
        return tidy
    if rows is None:
        wanted = "for one point, where a number, a list or a 2-D array of outputs is needed"
    else:
        wanted = f"for {rows} point(s), where shape ({rows},) or ({rows}, outputs) is needed"
    raise OutputError(f"the model returned shape {array.shape} {wanted}")


def _check_count(outputs: int) -> None:
    """Checked before the outputs are named or copied, which is what takes time and memory."""
    if outputs > MAX_OUTPUTS:
        raise TooManyOutputsError(
            f"{outputs:,} outputs are more than the limit of {MAX_OUTPUTS:,}. "
            "Return fewer outputs (every tenth time step, say)."
        )


def _unit_of_each(names: tuple[str, ...], units: NDArray[Any]) -> dict[str, str]:
    units = units.reshape(len(units), -1)
    if (differs := units != units[0]).any():
        row, column = np.argwhere(differs)[0]
        raise unit_error(names[column], str(units[row, column]), str(units[0, column]))
    return dict(zip(names, units[0].tolist(), strict=True))


def unit_error(name: str, here: str, elsewhere: str) -> OutputError:
    here, elsewhere = (f"in {unit}" if unit else "with no unit" for unit in (here, elsewhere))
    return OutputError(
        f"the model returned {name} {here} here, but {elsewhere} elsewhere; "
        "return it in one unit at every point"
    )


def _numbers(returned: Any) -> tuple[NDArray[Any], NDArray[Any] | None]:
    """An array that may be cast to float, and the unit of each entry if any has one."""
    if returned is None:
        raise OutputError("the model returned None; does it lack a return statement?")
    try:
        bare, units = without_units(returned)
        if np.ma.isMaskedArray(bare):
            bare = np.ma.filled(bare.astype(float), np.nan)
        values = np.asarray(bare)
    except (TypeError, ValueError):
        raise _not_numbers(returned) from None
    if values.dtype.kind == "c":
        raise OutputError("the model returned a complex number; return its abs() or .real")
    if values.dtype.kind not in "biufO":
        raise _not_numbers(returned)
    return values, units


def _not_numbers(returned: Any) -> OutputError:
    return OutputError(f"the model returned {returned!r:.80}, which is not a table of numbers")
