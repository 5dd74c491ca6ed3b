"""Finding a table of runs in a file, and the columns that names refer to."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

from ..numerals import parse_number
from ..reading import DELIMITERS, Row, clean_name, letters_key, loose_key, name_key, read_table
from ..writing import PathLike, one_line
from .points import is_run_id


@dataclass(frozen=True)
class Format:
    """What the user said about a file."""

    decimal: str | None
    encoding: str | None
    sheet: str | None


@dataclass(frozen=True)
class Cells:
    header: list[str]
    """Empty if the file has none."""
    rows: list[Row]
    delimiter: str | None
    """None for a workbook."""


def is_dakota_id(title: object) -> bool:
    return name_key(str(title).lstrip("#% ")) == "eval id"


def read_cells(path: PathLike, names: Sequence[str], n_runs: int, form: Format) -> Cells:
    """The table under a header that has an id, or all of `names`; failing those, bare numbers."""
    keys = set(map(loose_key, names))

    def has_id(row: Row) -> bool:
        return _width(row) > 1 and any(is_run_id(cell) or is_dakota_id(cell) for cell in row[1])

    def has_inputs(row: Row) -> bool:
        return _width(row) > 1 and keys <= set(map(loose_key, row[1]))

    for is_header in has_id, has_inputs:
        rows, delimiter = read_table(path, is_header, encoding=form.encoding, sheet=form.sheet)
        if rows:
            # Joined parts repeat their header.
            below = [row for row in rows[1:] if row[1] != rows[0][1]]
            return Cells(_titles(rows[0], delimiter, names), below, delimiter)
    return _bare_cells(path, n_runs, form)


def _width(row: Row) -> int:
    return sum(cell != "" for cell in row[1])


def _titles(row: Row, delimiter: str | None, names: Collection[str] = ()) -> list[str]:
    titles = [clean_name(cell) for cell in row[1]]
    if titles[0] not in names and titles[0].startswith(("#", "%")):  # as NumPy and Dakota write it
        titles[0] = titles[0][1:].strip()
        if delimiter == " " and not titles[0]:
            del titles[0]
    return titles


def _count_numbers(row: Row) -> int:
    """Marks of a failed run count too, but not in a comment."""
    if re.match(r"#(?![A-Z][A-Z/0]*[!?]?$)", str(row[1][0])):
        return 0
    cells = [cell for cell in row[1] if cell != "" and not str(cell).endswith(",")]
    return sum(any(parse_number(cell, mark) is not None for mark in ".,") for cell in cells)


def _bare_cells(path: PathLike, n_runs: int, form: Format) -> Cells:
    def numbers_near_the_top(delimiter: str) -> int:
        counts = []

        def count(row: Row) -> bool:
            counts.append(_count_numbers(row))
            return False

        read_table(path, count, encoding=form.encoding, sheet=form.sheet, delimiters=delimiter)
        return sum(counts)

    def read(delimiter: str) -> tuple[list[Row], str | None]:
        options = {"encoding": form.encoding, "sheet": form.sheet}
        return read_table(path, lambda row: True, delimiters=delimiter, **options)

    # Commas come last, as they may be decimal marks.
    rows, delimiter = read(max(DELIMITERS[1:] + ",", key=numbers_near_the_top))
    first = next((i for i, row in enumerate(rows) if _count_numbers(row)), len(rows))
    if delimiter == "," and _has_decimal_commas(path, rows, first, form.decimal):
        rows, delimiter = read(";")
    header = _titles(rows[first - 1], delimiter) if first else []
    rows = [row for row in rows[first:] if not (first and row[1] == rows[first - 1][1])]
    if len(rows) == n_runs + 1 and _is_numbered(rows[0]):
        rows = rows[1:]
    width = max((j + 1 for _, row in rows for j, cell in enumerate(row) if cell != ""), default=0)
    is_title = any(header[width:]) or len(header) < width
    return Cells([] if is_title else header, rows, delimiter)


def _has_decimal_commas(path: PathLike, rows: list[Row], first: int, decimal: str | None) -> bool:
    """Whether lines such as `1,5` hold one number and not two."""
    lines = [",".join(map(str, row[1])) for row in rows[first:] if len(row[1]) > 1]
    if not all(re.fullmatch(r"[+-]?[\d.]+,\d+([eE][+-]?\d+)?", line) for line in lines):
        return False
    if first:
        return len(rows[first - 1][1]) == 1
    if decimal is None:
        raise ValueError(
            f"{path}: {lines[0]!r} could be one number or two. Say which with "
            'decimal="," or decimal=".".'
        )
    return decimal == ","


def _is_numbered(row: Row) -> bool:
    """Whether a row is pandas' header for columns with no names: 0, 1, 2, …"""
    cells = [str(cell).removesuffix(".0") for cell in row[1] if cell != ""]
    return cells == [str(j) for j in range(len(cells))]


class Titles:
    """A header, indexed so that thousands of names are found quickly."""

    def __init__(self, header: list[str], inputs: Collection[str]) -> None:
        self._header, self._inputs = header, inputs
        self._exact, self._alike = defaultdict(list), defaultdict(list)
        taken = {clean_name(one_line(name)) for name in inputs}
        for column, title in enumerate(header):
            self._exact[one_line(title)].append(column)
            if title not in taken:
                self._alike[name_key(title)].append(column)

    def find(self, name: str) -> int | None:
        """The column with this name; letter case counts only where it tells columns apart."""
        columns = self._exact.get(clean_name(one_line(name))) or self._alike.get(name_key(name), [])
        if len(columns) > 1:
            raise ValueError(f"{len(columns)} columns are named {name!r}; keep one")
        return next(iter(columns), None)

    def renamed_inputs(self, found: Collection[str], taken: Collection[int]) -> dict[str, int]:
        """Other inputs whose names have gained or lost a unit or punctuation, where it is plain."""
        renamed: dict[str, int] = {}
        for key in letters_key, loose_key:
            names = [name for name in self._inputs if name not in found and name not in renamed]
            used = {*taken, *renamed.values()}
            columns = defaultdict(list)
            for column, title in enumerate(self._header):
                if column not in used:
                    columns[key(title)].append(column)
            counts = Counter(map(key, names))
            for name in names:
                if key(name) and counts[key(name)] == len(columns[key(name)]) == 1:
                    renamed[name] = columns[key(name)][0]
        return renamed
