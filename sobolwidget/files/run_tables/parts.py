"""Reading one or several tables of outputs, and what only all of them together can show."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...core.arrays import Bools, Floats, Ints, listed
from ...core.sobol.design import Design
from ..reading import ends_mid_line, name_key
from ..writing import PathLike
from .header import Format, read_cells
from .rows import Rows, identify_rows
from .table import Table


@dataclass(frozen=True)
class Part:
    """The outputs in one file."""

    path: PathLike
    rows: Rows
    names: tuple[str, ...]
    values: Floats
    empty: frozenset[str]
    """The columns with nothing in them."""

    @property
    def runs(self) -> Ints:
        return self.rows.runs


def read_parts(
    paths: Sequence[PathLike],
    design: Design,
    form: Format,
    *,
    outputs: list[str] | None,
    held: Collection[str],
    finished: Bools,
    warn: Callable[[str], None],
) -> list[Part]:
    """Read and check the files. `held` and `finished` are the study's outputs and runs so far."""
    parts, filled = [], finished.copy()
    for path in paths:
        parts.append(part := _read_part(path, design, form, outputs, filled, warn))
        if part.rows.first_id is not None:
            filled[part.runs] |= np.isfinite(part.values).all(axis=1)
    parts = _with_ids_from_0(parts, design.n_runs, bool(finished[0]), warn)
    return parts if outputs else _without_empty_columns(parts, held, warn)


def _read_part(
    path: PathLike,
    design: Design,
    form: Format,
    outputs: list[str] | None,
    finished: Bools,
    warn: Callable[[str], None],
) -> Part:
    cells = read_cells(path, design.inputs.names, design.n_runs, form)
    try:
        table = Table(cells, design, outputs, form.decimal)
        rows = identify_rows(table, finished, lambda message: warn(f"{path}: {message}"))
        columns = table.outputs()
        values = np.column_stack(
            [np.array(table.numbers(j), dtype=float) for j in columns.values()]
        )
    except ValueError as error:
        message = str(error).rstrip(".")
        raise ValueError(f"{path}: {message}{'' if message.endswith('?') else '.'}") from None
    if table.remarks:
        warn(
            f"{path}: the text in {listed(repr(table.header[j]) for j in table.remarks)} is not "
            "read. If it marks failed runs, leave their outputs empty. outputs=[...] silences this."
        )
    if table.delimiter and ends_mid_line(path) and (cell := _cut_cell(table, columns.values())):
        warn(
            f"{path} seems to be cut off: it ends with no line break, and {cell!r} on line "
            f"{table.rows[-1][0]} is shorter than the numbers above it. If so, read the whole file "
            "again with overwrite=True. If not, end the line to silence this."
        )
    empty = (name for name, j in columns.items() if all(row[j] == "" for _, row in table.rows))
    return Part(path, rows, tuple(columns), values, frozenset(empty))


def _cut_cell(table: Table, outputs: Collection[int]) -> str | None:
    """The file's last cell, if it is an output that has lost digits, to judge by its column."""
    last = table.rows[-1][1]
    column = max(j for j, cell in enumerate(last) if cell != "")
    cell = str(last[column])
    if column not in outputs or not re.search(r"\d", cell):
        return None
    above = [str(row[column]) for _, row in table.rows[:-1] if re.search(r"\d", str(row[column]))]
    if re.search(r"[1-9]|[.,]$", cell):  # exact zeros are short, and would hide a cut number
        above = [text for text in above if re.search(r"[1-9]", text)]
    if len(above) < 5:
        return None
    digits, exponent = np.array([_lengths(text) for text in [*above, cell]]).T
    # A number that keeps ten digits has lost nothing that matters, unless it was its exponent.
    lost_digits = digits[-1] < 10 and np.mean(digits[:-1] <= digits[-1]) < 0.003
    lost_exponent = (
        np.mean(exponent[:-1] == exponent[-1]) < 0.003 and exponent[-1] < exponent[:-1].max()
    )
    sizes = np.abs(table.floats(column))
    grew = exponent[-1] == 0 < exponent[:-1].max() and sizes[-1] > 10 * np.nanmax(sizes[:-1])
    return cell if lost_digits or lost_exponent or grew else None


def _lengths(cell: str) -> tuple[int, int]:
    """How many digits a number has before its exponent, and in it."""
    mantissa, _, exponent = re.sub("[EdD]", "e", cell).partition("e")
    return sum(map(str.isdigit, mantissa)), sum(map(str.isdigit, exponent))


def _with_ids_from_0(
    parts: list[Part], count: int, has_run_0: bool, warn: Callable[[str], None]
) -> list[Part]:
    """Settle the parts that have no inputs to show whether their ids count from 0 or from 1."""
    unsettled = [part for part in parts if part.rows.first_id is None]
    if not unsettled:
        return parts
    lowest = min(unsettled, key=lambda part: part.runs.min())
    highest = max(unsettled, key=lambda part: part.runs.max())
    others_from_1 = any(part.rows.first_id == 1 for part in parts)
    cure = "Keep an input's column to show which, or read all the parts in one call."
    if highest.runs.max() == count:
        if lowest.runs.min() == 0 or not (lowest.runs.min() == 1 or others_from_1):
            raise ValueError(
                f"{highest.path}: unknown run id '{count}'. This study's ids are 0 to {count - 1}, "
                f"or 1 to {count} if all parts count from 1. {cure}"
            )
        return [
            replace(p, rows=replace(p.rows, runs=p.runs - 1)) if p.rows.first_id is None else p
            for p in parts
        ]
    has_run_0 |= any(part.runs.min() == 0 for part in parts)
    if lowest.runs.min() > 0 and (others_from_1 or (lowest.runs.min() == 1 and not has_run_0)):
        warn(
            f"{lowest.path}: its ids start at {lowest.runs.min()}, and are read as counting from "
            f"0, as write_points does. If they count from 1, every output is now on the wrong "
            f"run: start a new Study. {cure}"
        )
    return parts


def _without_empty_columns(
    parts: list[Part], held: Collection[str], warn: Callable[[str], None]
) -> list[Part]:
    """An empty column is an output whose runs failed only if it has outputs somewhere else."""
    filled = [name for part in parts for name in part.names if name not in part.empty]
    outputs = set(map(name_key, [*held, *filled]))
    kept = []
    for part in parts:
        wanted = [name_key(name) in outputs for name in part.names]
        if any(wanted) and not all(wanted):
            names = np.array(part.names, dtype=object)
            warn(
                f"{part.path}: the column {listed(map(repr, names[~np.array(wanted)]))} is empty, "
                "and is not read. If it is an output whose runs failed, name it in outputs=[...]."
            )
            part = replace(part, names=tuple(names[wanted]), values=part.values[:, wanted])
        kept.append(part)
    return kept
