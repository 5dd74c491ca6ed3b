"""Turn whatever a model returned into a table of numbers with named columns."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..core.arrays import Floats
from .failures import OutputError

Table = tuple[tuple[str, ...], Floats]


def as_table(returned: Any, rows: int | None) -> Table:
    """The outputs' names, and their values with shape (rows, m).

    `rows` is None after a call for one point given without a row axis. The outputs may lie
    along either axis, so callers never ask for as many rows as there are outputs.
    """
    if isinstance(returned, float) and rows is None:
        return ("y",), np.array([[returned]])
    if hasattr(returned, "_asdict"):
        returned = returned._asdict()
    labelled_series = rows is None and hasattr(returned, "iloc") and returned.size > 1
    if isinstance(returned, Mapping) or hasattr(returned, "columns") or labelled_series:
        parts = [(str(key), _columns(value, rows)) for key, value in returned.items()]
        names = tuple(
            key if part.shape[1] == 1 else f"{key}[{j}]"
            for key, part in parts
            for j in range(part.shape[1])
        )
        if not names or len(set(names)) < len(names):
            raise OutputError("the model must return at least one output, each with its own name")
        return names, np.hstack([part for _, part in parts])
    values = _columns(returned, rows)
    count = values.shape[1]
    return ("y",) if count == 1 else tuple(f"y{j}" for j in range(count)), values


def _columns(returned: Any, rows: int | None) -> Floats:
    values = _numbers(returned)
    if values.size and rows in (None, 1) and values.squeeze().ndim <= 1:
        return values.reshape(1, -1)
    if values.size and rows is not None and values.ndim <= 2:
        if values.shape[:1] == (rows,):
            return values.reshape(rows, -1)
        if values.shape[1:] == (rows,):
            return values.T
    if rows is None:
        wanted = "for one point, where a number or a flat list of outputs is needed"
    else:
        wanted = f"for {rows} point(s), where shape ({rows},) or ({rows}, outputs) is needed"
    raise OutputError(f"the model returned shape {values.shape} {wanted}")


def _numbers(returned: Any) -> Floats:
    if returned is None:
        raise OutputError("the model returned None; does it lack a return statement?")
    if np.ma.isMaskedArray(returned):
        returned = np.ma.filled(returned.astype(float), np.nan)
    try:
        values = np.asarray(returned)
        if values.dtype.kind in "biufO":
            return values.astype(float)
    except (TypeError, ValueError):
        pass
    else:
        if values.dtype.kind == "c":
            raise OutputError("the model returned a complex number; return its abs() or .real")
    raise OutputError(f"the model returned {returned!r:.80}, which is not a table of numbers")
