"""From a CSV or xlsx file to a `Table` of runs, with a note on every row that is passed over."""

import csv
import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import listed
from ...core.limits import check_column_count
from ...core.messages import option
from ..writing import PathLike
from .last_rows import count_runs, has_lost_digits
from .layout import COMMENT, HEADER_AGAIN, TITLE, IsHeader, TableLayout
from .names import REMARKS, letters_key, loose_key
from .numerals import SAY_WHICH_MARK, to_float
from .table import Column, Table, with_marks
from .text import DELIMITERS, Row, decode, read_bytes, text_rows, trimmed
from .workbook import UNCOMPUTED, sheets_of


def read_table(
    path: PathLike,
    is_header: IsHeader,
    *,
    use_all: bool = False,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    """The runs in a file. Without a header, its columns have no names.

    `use_all` says that the caller will not choose among the columns, so their number is limited.
    """
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise ValueError(f"{path} is an old or locked Excel file. Save it as .xlsx or as CSV.")
    lost_its_start = b"PK\x01\x02" in data or not any(data[:64])
    if data.startswith(b"PK\x03\x04") or (Path(path).suffix.lower() == ".xlsx" and lost_its_start):
        (layout, rows, unread), ends_mid_line = _best_sheet(path, data, is_header, sheet), False
    else:
        text = decode(path, data, encoding)
        layout, rows = _best_split(path, text, is_header, decimal, use_all)
        ends_mid_line, unread = not text.endswith(("\n", "\r")), []
    edge, beside = layout.notes_beside(rows)
    if beside:
        quoted = (f"{cells[-1]!r:.40} (line {line})" for line, cells in beside.items())
        unread.append(f"Not read, as notes beside the table: {listed(quoted)}.")
        rows = [(n, trimmed(cells[:edge]) if n in beside else cells) for n, cells in rows]
        rows = [row for row in rows if row[1]]
        layout = TableLayout(rows, layout.delimiter, is_header)
    runs, passed = [], defaultdict(list)
    for row, reason in layout.sort_out(rows):
        if reason:
            passed[reason].append(row[0])
        else:
            runs.append(row)
    table = with_marks(_table(path, layout, runs), decimal, lambda c: _usual_mark(layout, c))
    if (count := count_runs(table)) < len(runs):
        passed["a summary of the runs"] = table.places[count:].tolist()
        table = table.take(slice(count))
    elif ends_mid_line and runs and has_lost_digits(table.columns[len(runs[-1][1]) - 1]):
        warning = (
            f"{path} seems to be cut off: it ends with no line break, and {runs[-1][1][-1]!r} on "
            f"line {runs[-1][0]} is shorter than the numbers above it. If so, read the whole "
            "file. If not, end the line to silence this."
        )
        table = replace(table, warnings=(warning,))
    if short := [line for line, cells in runs if layout.is_short(cells)]:
        warning = (
            f"{path} has too few cells on line {listed(short)}. Spaces cannot show which cell is "
            "missing, so the last is taken to be. If it is another, write NaN there."
        )
        table = replace(table, warnings=(*table.warnings, warning))
    notes = {
        reason: f"Passed over as {reason}: {'lines' if len(lines) > 1 else 'line'} {listed(lines)}."
        for reason, lines in passed.items()
    }
    routine = tuple(notes.pop(r) for r in (TITLE, COMMENT, HEADER_AGAIN) if r in notes)
    columns = list(map(_with_uncomputed_named, table.columns))
    return replace(table, columns=columns, routine_notes=routine, notes=(*unread, *notes.values()))


def read_named_table(path: PathLike, output: str | None, **options: Any) -> Table:
    """A table that must have a header. The name of its `output` column helps to find that."""

    def has_output(titles: list[str]) -> bool:
        keys = {key(title) for title in titles for key in (letters_key, loose_key)}
        return bool(output) and letters_key(output) in keys

    table = read_table(path, has_output, **options)
    if not (len(table.places) and len(table.columns) > 1 and any(table.names)):
        raise ValueError(
            f"{path} has no header above rows of runs. Give each column a name in its first row, "
            "and each number a cell of its own."
        )
    return table


def _best_split(
    path: PathLike, text: str, is_header: IsHeader, decimal: str | None, use_all: bool
) -> tuple[TableLayout, list[Row]]:
    layouts = []
    for delimiter in DELIMITERS:
        with suppress(csv.Error):  # with a wrong delimiter, a line can be too long for one cell
            layouts.append(TableLayout(text_rows(text, delimiter), delimiter, is_header))
    layout = max(layouts, key=lambda layout: layout.score, default=TableLayout([], ",", is_header))
    if use_all:
        check_column_count(len(layout.header))
    try:
        rows = list(text_rows(text, layout.delimiter or ","))
    except csv.Error as error:
        raise ValueError(f"{path} is not readable as CSV ({error}). Check its quotes.") from None
    if layout.delimiter == "," and not layout.header:
        lines = [",".join(map(str, row[1])) for row, reason in layout.sort_out(rows) if not reason]
        if "," in "".join(lines) and all(to_float(line) is not None for line in lines):
            if decimal is None:
                line = max(lines, key=lambda line: "," in line)
                raise ValueError(f"{path}: {line!r} could be one number or two. " + SAY_WHICH_MARK)
            if decimal == "," or not all("," in line for line in lines):
                rows = list(text_rows(text, "\t"))
                layout = TableLayout(rows, "\t", is_header)
    return layout, rows


def _best_sheet(
    path: PathLike, data: bytes, is_header: IsHeader, sheet: str | None
) -> tuple[TableLayout, list[Row], list[str]]:
    """The sheet of runs, and a note on each other sheet that resembles it."""
    sheets = sheets_of(path, data)
    if sheet is not None and sheet not in sheets:
        raise ValueError(f"{path} has no sheet {sheet!r}; it has {listed(sheets)}.")
    layouts = {s: TableLayout(sheets[s][0], None, is_header) for s in sheets if sheet in (None, s)}
    ranks = {
        title: (layout.is_named, bool(layout.numeric), sheets[title][1], bool(layout.header))
        for title, layout in layouts.items()
    }
    tied = [title for title, rank in ranks.items() if rank == max(ranks.values())]
    longest = max(tied, key=lambda title: len(layouts[title].runs))
    summaries = [title for title in tied if layouts[title].sums_up(layouts[longest])]
    best, *rivals = [title for title in tied if title not in summaries]
    if rivals and layouts[best].numeric:
        raise ValueError(
            f"{path} has runs on the sheets {listed([best, *rivals])}. Choose one with "
            + option("sheet", in_python="sheet=")
            + "."
        )
    unread = [f"Passed over as a summary: the sheet {title!r}." for title in summaries]
    return layouts[best], sheets[best][0], unread


def _table(path: PathLike, layout: TableLayout, runs: list[Row]) -> Table:
    widest = max((len(cells) for _, cells in runs), default=0)
    names = layout.header or [""] * widest
    if widest > len(names):
        line = next(line for line, cells in runs if len(cells) > len(names))
        raise ValueError(
            f"{path}: line {line} has more cells than the header has names. Name every column; "
            "with decimal commas, part the cells with semicolons."
        )
    if layout.is_spaced and 1 < widest < len(names) and not REMARKS.fullmatch(names[-1]):
        raise ValueError(
            f"{path}: the header has {len(names)} names for {widest} columns. Put a name that has "
            "spaces in quotes, and write NaN in empty cells."
        )
    cells = np.full((len(names), len(runs)), "", dtype=object)
    for j, column in enumerate(zip_longest(*(row for _, row in runs), fillvalue="")):
        cells[j] = column
    columns = [Column(name, cells[j]) for j, name in enumerate(names)]
    return Table(columns, np.array([line for line, _ in runs], dtype=int), "line")


def _usual_mark(layout: TableLayout, column: Column) -> str | None:
    """The point, where commas part the cells, or where a program gave every number decimals."""
    if layout.delimiter == ",":
        return "."
    has_whole = any(re.fullmatch(r"-?[1-9]\d*", str(cell)) for cell in column.cells[:1000])
    return "." if layout.is_by_program and not has_whole else None


def _with_uncomputed_named(column: Column) -> Column:
    if UNCOMPUTED not in column.cells[column.is_word]:
        return column
    problem = (
        f"The column {column.name!r} holds formulas that were never computed. Open the workbook "
        "in a spreadsheet, and save it."
    )
    return replace(column, problem=problem)
