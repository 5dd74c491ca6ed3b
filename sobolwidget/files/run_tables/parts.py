"""Reading one or several tables of outputs, and what only all of them together can show."""

import logging
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...core.arrays import Bools, Floats, Ints, listed
from ...core.messages import message_of, option
from ...core.sobol.caveats import Caveat, CaveatKind, doubt
from ...core.sobol.design import Design
from ..tables.names import loose_key, name_key
from ..tables.parser import read_table
from ..writing import PathLike
from .points import is_run_id
from .roles import OUTPUTS, Roles, is_dakota_id
from .rows import Rows, identify_rows


@dataclass(frozen=True)
class OutputFile:
    path: PathLike
    rows: Rows
    names: tuple[str, ...]
    values: Floats
    empty: frozenset[str]
    doubts: tuple[Caveat, ...]

    @property
    def runs(self) -> Ints:
        return self.rows.runs


def read_parts(
    paths: Sequence[PathLike],
    design: Design,
    options: dict[str, Any],
    *,
    outputs: list[str] | None,
    held: Collection[str],
    finished: Bools,
    warn: Callable[[str], None],
) -> list[OutputFile]:
    """Read and check the files. `held` and `finished` are the study's outputs and runs so far."""
    parts, filled = [], finished.copy()
    for path in paths:
        part = _read_part(path, design, options, outputs, filled, warn)
        parts.append(part)
        if part.rows.first_id is not None:
            filled[part.runs] |= np.isfinite(part.values).all(axis=1)
    parts = _with_ids_from_0(parts, design.n_runs, bool(finished[0]))
    return parts if outputs else _without_empty_columns(parts, held, warn)


def _read_part(
    path: PathLike,
    design: Design,
    options: dict[str, Any],
    outputs: list[str] | None,
    finished: Bools,
    warn: Callable[[str], None],
) -> OutputFile:
    inputs = set(map(loose_key, design.inputs.names))

    def is_header(titles: list[str]) -> bool:
        has_id = any(is_run_id(title) or is_dakota_id(title) for title in titles)
        return has_id or inputs <= set(map(loose_key, titles))

    table = read_table(path, is_header, use_all=not outputs, **options)
    for note in table.notes:
        warn(f"{path}: {note}")
    doubts = [doubt(CaveatKind.DOUBTFUL_CELLS, text, "nothing") for text in table.warnings]
    try:
        roles = Roles(table, design, outputs)
        rows = identify_rows(roles, finished, lambda message: warn(f"{path}: " + message))
        columns = roles.outputs()
        values = np.column_stack([*map(roles.table.outputs_in, columns.values())])
    except ValueError as error:
        ending = "" if str(error).endswith(("?", ".")) else "."
        raise ValueError(f"{path}: " + message_of(error) + ending) from None
    doubts += [doubt(CaveatKind.UNLIKE_INPUTS, f"{path}: " + text) for text in rows.doubts]
    if roles.texts:
        text = (
            f"{path}: the text in {listed(repr(column.name) for column in roles.texts)} is not "
            "read. If it marks failed runs, leave their outputs empty. "
            + OUTPUTS
            + " silences this, and reads a column of prices or flags that it names."
        )
        if any((column.cells != column.cells[0]).any() for column in roles.texts):
            doubts.append(doubt(CaveatKind.UNREAD_TEXT, text, "nothing"))
        else:
            warn(text)
    unread = [f"The column {column.name!r} is no output." for column in roles.bookkeeping]
    for note in [*table.routine_notes, *unread]:
        logging.getLogger("sobolwidget").info("%s: %s", path, note)
    empty = (name for name, column in columns.items() if (column.cells == "").all())
    return OutputFile(path, rows, tuple(columns), values, frozenset(empty), tuple(doubts))


def _with_ids_from_0(parts: list[OutputFile], count: int, has_run_0: bool) -> list[OutputFile]:
    """Decide whether ids count from 0 or from 1, in the files that have no inputs to show it."""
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
        guess = doubt(
            CaveatKind.GUESSED_IDS,
            f"{lowest.path}: its ids start at {lowest.runs.min()}, and are read as counting from "
            "0, as the points do. If they count from 1, every output is now on the wrong run: "
            "start " + option("Study", in_python="a new Study") + f". {cure}",
        )
        return [replace(p, doubts=(*p.doubts, guess)) if p is lowest else p for p in parts]
    return parts


def _without_empty_columns(
    parts: list[OutputFile], held: Collection[str], warn: Callable[[str], None]
) -> list[OutputFile]:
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
                "and is not read. If it is an output whose runs failed, name it in " + OUTPUTS + "."
            )
            part = replace(part, names=tuple(names[wanted]), values=part.values[:, wanted])
        kept.append(part)
    return kept
