"""A table of runs as named columns, whether it came as a file, a DataFrame or an array."""

import os
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from ..core.arrays import Bools, Floats, Ints, listed
from .numerals import decimal_mark, parse_number
from .reading import Row, clean_name, ends_mid_line, letters_key, loose_key, name_key, read_table
from .writing import PathLike

_SPREADSHEET_ERROR = re.compile(r"#[A-Z][A-Z/0]*[!?]?")
_SUMMARY = re.compile(
    r"(grand )?total|sum|mean|average|avg|median|min(imum)?|max(imum)?|std?\.? ?(dev)?|sd|count"
)


@dataclass(frozen=True, eq=False)
class Column:
    """`cells` holds floats, or a mix of text, booleans and numbers, with "" for an empty cell."""

    name: str
    cells: np.ndarray
    mark: str = "."
    is_category: bool = False
    """Whether a DataFrame declared it so."""

    @cached_property
    def _parsed(self) -> tuple[Floats, Bools]:
        if self.cells.dtype != object:
            return self.cells, np.zeros(len(self.cells), dtype=bool)
        found = [parse_number(c, self.mark) if isinstance(c, str) else c for c in self.cells]
        numbers = [np.nan if number is None else float(number) for number in found]
        return np.array(numbers), np.array([number is None for number in found], dtype=bool)

    @property
    def numbers(self) -> Floats:
        """NaN where there is none."""
        return self._parsed[0]

    @property
    def is_word(self) -> Bools:
        """Which cells hold text that is neither a number nor a usual mark for a missing one."""
        return self._parsed[1]

    @cached_property
    def texts(self) -> list[str]:
        """Each cell as it would be typed."""
        return [
            cell if isinstance(cell, str) else "" if cell != cell else str(cell).removesuffix(".0")
            for cell in self.cells.tolist()
        ]


@dataclass(frozen=True, eq=False)
class Table:
    """`places` are the file's line numbers, or the rows' positions from 0."""

    columns: list[Column]
    places: Ints
    place_word: str = "row"
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def where(self, rows: Bools | Ints) -> str:
        """Such as 'lines 4 and 9'."""
        places = self.places[rows]
        return f"{self.place_word}{'s' * (len(places) > 1)} {listed(places, most=6)}"

    def find(self, name: str, others: Sequence[str] = ()) -> Column:
        """Case, spacing and a unit count only where they tell the column from `others`."""
        found = [column for column in self.columns if column.name == clean_name(name)]
        for key in name_key, loose_key:
            taken = {clean_name(other) for other in others}
            free = (column for column in self.columns if column.name not in taken)
            # A unit in the name asked for must be the column's too.
            wanted = name_key(name) if key is name_key else letters_key(name)
            found = found or [column for column in free if wanted and key(column.name) == wanted]
        if len(found) > 1:
            raise ValueError(f"{len(found)} columns are named {name!r}; keep one.")
        if not found:
            names = listed(map(repr, self.names), most=30)
            raise ValueError(
                f"The table has no column {name!r}; it has {names}."
                + ("" if name.isascii() else " If that name is garbled, save the file as UTF-8.")
            )
        return found[0]


def is_path(source: object) -> bool:
    return isinstance(source, str | os.PathLike)


def table_from_file(
    path: PathLike,
    output: str | None,
    *,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Table:
    """Read a CSV or xlsx file. The name of its `output` column helps to find the header."""
    rows: list[Row] = []
    for is_header in ([_has_name(output)] if output else []) + [_is_names]:
        rows, delimiter = read_table(path, is_header, encoding=encoding, sheet=sheet)
        if rows := _below_titles(rows, is_header):
            break
    if not rows:
        raise ValueError(
            f"{path} has no header above rows of runs. Give each column a name in its first row."
        )
    header = [clean_name(_typed(cell)) for cell in rows[0][1]]
    header[0] = header[0].removeprefix("#").strip() if header[0] != "#" else "#"
    if delimiter == " " and header[0] == "#":  # as numpy.savetxt writes it
        del header[0]
    width = max(j for j, name in enumerate(header) if name) + 1
    # Joined parts repeat their header, and a simulator may write comments.
    body = [row for row in rows[1:] if row[1] != rows[0][1] and not _is_comment(row)]
    body, notes = _without_summaries(body)
    cells = np.full((len(body), width), "", dtype=object)
    for i, (line, row) in enumerate(body):
        if any(cell != "" for cell in row[width:]):
            raise ValueError(
                f"{path}: line {line} has more cells than the header has names. Name every "
                "column; with decimal commas, part the cells with semicolons."
            )
        cells[i, : len(row)] = row[:width]
    texts = ((line, cell) for line, row in body for cell in row if isinstance(cell, str))
    try:
        # Where commas part the cells, 1.234 cannot be a thousand.
        mark = decimal_mark(texts, decimal, usual="." if delimiter == "," else None)
    except ValueError as error:
        raise ValueError(f"{path}: {str(error).rstrip('.')}.") from None
    columns = [Column(name, cells[:, j], mark) for j, name in enumerate(header[:width])]
    warnings = _if_cut_off(path, body) if delimiter else ()
    return Table(columns, np.array([line for line, _ in body], dtype=int), "line", notes, warnings)


def _if_cut_off(path: PathLike, rows: list[Row]) -> tuple[str, ...]:
    """A warning if the last line has no line break, and its last cell is unusually short."""
    lengths = [len(str(cells[-1])) for _, cells in rows]
    usual = min((length for length in lengths[:-1] if length), default=0)
    if not (lengths and 0 < lengths[-1] < usual and ends_mid_line(path)):
        return ()
    line, cells = rows[-1]
    return (f"The file seems cut off at {cells[-1]!r} in line {line}. If so, remove that line.",)


def _typed(cell: str | float) -> str:
    return cell if isinstance(cell, str) else f"{cell:g}"


def _filled(row: Row) -> list[str | float]:
    return [cell for cell in row[1] if cell != ""]


def _has_name(name: str) -> Callable[[Row], bool]:
    key = name_key(name)
    return lambda row: (
        len(_filled(row)) > 1 and key in (name_key(_typed(cell).lstrip("# ")) for cell in row[1])
    )


def _is_names(row: Row) -> bool:
    """Whether a row has several cells and no number, even among parts that another mark splits."""
    cells = _filled(row)
    parts = (part for cell in cells for part in re.split(r"[;\t|]", str(cell)))
    return len(cells) > 1 and not any(re.fullmatch(r"[\d\s.,eE+-]*\d", part) for part in parts)


def _below_titles(rows: list[Row], is_header: Callable[[Row], bool]) -> list[Row]:
    """A title such as 'Output:, height' can pass for the header; the real one is wider."""
    start = 0
    for i, row in enumerate(rows[1:20], start=1):
        if is_header(row) and len(_filled(row)) > len(_filled(rows[start])):
            start = i
    return rows[start:] if len(rows) > start + 1 else []


def _is_comment(row: Row) -> bool:
    """A spreadsheet's #N/A is a failed run, and #12 may be a run's number."""
    first = str(row[1][0])
    return first.startswith("#") and not (
        _SPREADSHEET_ERROR.fullmatch(first) or first[1:].isdigit()
    )


def _without_summaries(rows: list[Row]) -> tuple[list[Row], tuple[str, ...]]:
    """Drop the last rows if they are labelled 'Mean', 'Total' and so on, unlike any other."""
    end = len(rows)
    while end and _SUMMARY.fullmatch(label := name_key(_filled(rows[end - 1])[0]).rstrip(":")):
        if any(name_key(_filled(row)[0]) == label for row in rows[: end - 1]):
            break  # a category of that name
        end -= 1
    lines = listed(line for line, _ in rows[end:])
    return rows[:end], (f"Line {lines}: left out as a summary of the runs.",) if lines else ()


def has_names(source: Any) -> bool:
    """Whether a table in memory names its columns."""
    if isinstance(source, pd.DataFrame):
        return any(isinstance(name, str) for name in source.columns)
    fields = getattr(getattr(source, "dtype", None), "names", None)
    return isinstance(source, Mapping) or hasattr(source, "columns") or bool(fields)


def table_from_memory(source: Any, decimal: str | None = None) -> Table:
    """From a DataFrame, a dict of columns or an array, whose columns are named x1, x2, …"""
    try:
        if hasattr(source, "columns") and not isinstance(source, pd.DataFrame):  # such as polars'
            source = {name: list(source[name]) for name in source.columns}
        frame = pd.DataFrame(source)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "X must be a table with a row for each run: an array, a DataFrame, or the path of a "
            f"CSV or xlsx file ({str(error).rstrip('.')})."
        ) from None
    named = any(isinstance(name, str) for name in frame.columns)
    columns = [
        column_of(clean_name(name) if named else f"x{j + 1}", frame.iloc[:, j])
        for j, name in enumerate(frame.columns)
    ]
    texts = (
        (row, cell)
        for column in columns
        if column.cells.dtype == object
        for row, cell in enumerate(column.cells)
        if isinstance(cell, str)
    )
    mark = decimal_mark(texts, decimal, usual=".")
    return Table([replace(column, mark=mark) for column in columns], np.arange(len(frame)))


def column_of(name: str, values: Sequence[Any] | pd.Series) -> Column:
    series = pd.Series(values)
    if series.dtype.kind in "fiu":
        return Column(name, series.to_numpy(dtype=float, na_value=np.nan))

    def plain(cell: Any, missing: bool) -> Any:
        cell = cell.item() if isinstance(cell, np.number | np.bool_) else cell
        return "" if missing else cell if isinstance(cell, int | float) else str(cell).strip()

    cells = np.array(list(map(plain, series.astype(object), series.isna())), dtype=object)
    return Column(name, cells, is_category=isinstance(series.dtype, pd.CategoricalDtype))
