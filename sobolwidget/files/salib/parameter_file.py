"""SALib's parameter file: lines of `name, lower, upper[, group[, dist]]`, perhaps with a header."""

import csv
import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from ...core.arrays import listed
from ...core.messages import message_of
from ..tables.names import clean_name, loose_key
from ..tables.numerals import decimal_mark, parse_number
from ..tables.text import read_text
from ..writing import PathLike
from .problem import BOUNDS

_Line = tuple[int, list[str]]
# What a column holds, in SALib's order, with the headers that say so.
_HEADERS = {
    "name": r"(param(eter)?|var(iable)?|input|factor)?(s|names?)?",
    "lower": r"(low|min|lb).*",
    "upper": r"(up|max|high|ub).*",
    "group": r"(group|grp).*",
    "dist": r"(dist|law|pdf).*",
}
_REMARKS = re.compile(r"(unit|desc|note|comment|remark|nominal|default|base|source|ref|label).*|")
_TOTAL = re.compile(r"(grand|sub)?(totals?|totale|sum|summe|somme|suma|gesamt)")
_COMMENT = re.compile(r"#\s| #(?!\d|N/A|\S*[!?])")  # but not "bar #4", or a spreadsheet's #REF!
_SEEMS_NO_GROUP = ("n/a", "none", "nan", "-")


class _Parameter(NamedTuple):
    name: str
    bounds: list[float]
    group: str | None
    dist: str


def read_parameter_file(
    path: PathLike, *, decimal: str | None, encoding: str | None, warn: Callable[[str], None]
) -> dict[str, Any]:
    lines = [
        (number, line.strip(" "))
        for number, line in enumerate(read_text(path, encoding).splitlines(), start=1)
        if line.strip(' \t,;"') and not re.fullmatch("sep=.", line.strip())
    ]
    if all(_is_comment(line) for _, line in lines):
        raise ValueError(f"{path} lists no input. Each line needs a name and two bounds.")

    def warn_here(message: str) -> None:
        warn(f"{path}: {message}")

    try:
        delimiter, header, rows = _header_and_rows(lines)
        if len(header) <= 3:
            _refuse_split_numbers(rows, delimiter)
        if header:
            rows = _in_salib_order(header, rows, warn_here)
        rows = [row for row in rows if not (_is_total(row[1][0]) and not any(row[1][1:3]))]
        bounds = {cell: f"line {number}" for number, cells in rows[::-1] for cell in cells[1:3]}
        usual = None if delimiter == ";" else "."
        mark = decimal_mark([*bounds][::-1], bounds.__getitem__, decimal, usual=usual)
        parameters = _without_totals([_parameter(*row, mark) for row in rows], warn_here)
    except (ValueError, csv.Error) as error:
        full_stop = "" if str(error).endswith(".") else "."
        raise ValueError(f"{path}: " + message_of(error) + full_stop) from None
    if not parameters:
        raise ValueError(f"{path} lists no input. Each line needs a name and two bounds.")
    _warn_of_odd_groups(parameters, warn_here)
    columns = zip(*parameters, strict=True)
    return dict(zip(("names", "bounds", "groups", "dists"), columns, strict=True))


def _is_comment(line: str) -> bool:
    return line.lstrip(' \t"').startswith("#")


def _header_and_rows(lines: list[tuple[int, str]]) -> tuple[str, list[str], list[_Line]]:
    """The delimiter, the header (empty if there is none), and the lines below it."""
    filled = [(number, line) for number, line in lines if not _is_comment(line)]
    delimiter = max(
        ";\t, ", key=lambda d: sum(_has_bounds(_row(line, d, [])) for _, line in filled)
    )
    rows = [(number, _row(line, delimiter, [])) for number, line in filled]
    first = next((number for number, cells in rows if _has_bounds(cells)), 0)
    for number, line in reversed([entry for entry in lines if entry[0] < first]):
        if delimiter == " ":  # "lower bound" is one column
            line = re.sub(r"(?i)\s+(bound|limit|name)s?\b", r"_\1", line.lstrip("# \t"))
        header = _cells(re.sub(r'^(\s*"?)#+', r"\1", line), delimiter)
        columns = _columns(header)
        bounds = columns.get("lower"), columns.get("upper")
        is_comment = number not in dict(filled)
        # A comment is a header only if it is plainly one. Above a header stand only titles.
        if bounds == (1, 2) or (None not in bounds and not is_comment):
            rows = [(n, _row(text, delimiter, header)) for n, text in filled if n > number]
            return delimiter, header, [row for row in rows if row[1] != header]
    return delimiter, [], rows


def _row(line: str, delimiter: str, header: list[str]) -> list[str]:
    """A line's cells. As # can be part of a name, a comment is cut off only if it is in the way."""
    columns = {role: j for j, role in enumerate(_HEADERS) if j >= len(header)} | _columns(header)
    for end in len(line), *reversed([found.start() for found in _COMMENT.finditer(line)]):
        cells = _cells(line[:end], delimiter)
        found = {role: cells[j] for role, j in columns.items() if j < len(cells)}
        has_dist = (found.get("dist") or "unif").lower() in BOUNDS
        bounds = ["", found.get("lower", ""), found.get("upper", "")]
        if _has_bounds(bounds) and has_dist and len(cells) <= max(len(header), 5):
            return cells
    return _cells(line, delimiter)


def _cells(line: str, delimiter: str) -> list[str]:
    line = line.replace("\t", " ").strip() if delimiter == " " else line
    cells = [
        c.strip() for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _has_bounds(cells: list[str]) -> bool:
    return sum(parse_number(cell) is not None for cell in cells[1:] if cell) >= 2


def _columns(header: list[str]) -> dict[str, int]:
    """Where a header puts each thing that we read."""
    columns: dict[str, int] = {}
    for column, title in enumerate(header):
        for role, pattern in _HEADERS.items():
            if title and re.fullmatch(pattern, loose_key(title)):
                columns.setdefault(role, column)
    return columns


def _in_salib_order(
    header: list[str], rows: list[_Line], warn: Callable[[str], None]
) -> list[_Line]:
    columns = {"name": 0} | _columns(header)
    width = len(header)
    if [columns[role] for role in ("name", "lower", "upper")] == [0, 1, 2] and width == 3:
        return rows  # the header names only the columns that every line has
    unread = [title for j, title in enumerate(header) if j not in columns.values()]
    if unknown := [title for title in unread if not _REMARKS.fullmatch(loose_key(title))]:
        warn(
            f"the column {listed(map(repr, unknown))} is not read. If it holds groups or "
            "distributions, head it 'group' or 'dist'."
        )
    if columns.get("group") == 3 and width == 4:
        columns["dist"], width = 4, 5
    ordered = []
    for number, cells in rows:
        if len(cells) > width:
            raise ValueError(
                f"line {number} has more cells than the header has names. Name every column, "
                "write decimal points, and put text with spaces or commas in quotes"
            )
        found = dict(enumerate(cells))
        ordered.append((number, [found.get(columns.get(role, -1), "") for role in _HEADERS]))
    return ordered


def _refuse_split_numbers(rows: list[_Line], delimiter: str) -> None:
    """In `a,0,1,5` the 5 is a group only if every line has one."""
    if delimiter == "," and any(len(cells) == 3 for _, cells in rows):
        for number, cells in rows:
            if len(cells) > 3 and cells[3].isdigit():
                raise ValueError(
                    f"line {number}: {cells[3]} could be a group, or follow a decimal comma. "
                    "Write decimal points, and give every line a group (NA for none)"
                )


def _parameter(line: int, cells: list[str], mark: str) -> _Parameter:
    bounds = [parse_number(cell, mark) for cell in cells[1:3]]
    numbers = [float(bound) for bound in bounds if bound is not None and bound.is_finite()]
    if len(numbers) != 2 or len(cells) > 5 or not cells[0]:
        raise ValueError(
            f"line {line} must be: name, lower, upper[, group[, dist]]; got {cells}. "
            "Correct it, or begin it with # if it is a title"
        )
    group, dist = [*cells[3:], "", ""][:2]
    alone = group in ("", "NA", "na")  # Na is sodium
    return _Parameter(
        clean_name(cells[0]),
        numbers,
        None if alone else clean_name(group),
        dist.lower() or "unif",
    )


def _is_total(name: str) -> bool:
    return bool(_TOTAL.fullmatch(loose_key(name)))


def _without_totals(parameters: list[_Parameter], warn: Callable[[str], None]) -> list[_Parameter]:
    """Drop a spreadsheet's rows of sums. An input that is merely called "total" stays."""
    kept: list[_Parameter] = []
    since_total = 0
    for row in parameters:
        if kept and _is_total(row.name):
            if _is_sum(row, kept) or _is_sum(row, kept[since_total:]):
                warn(f"the row {row.name!r} adds up the rows above, so it is not read as an input.")
                since_total = len(kept)
                continue
            warn(f"the row {row.name!r} is read as an input. If it is none, begin it with #.")
        kept.append(row)
    return kept


def _is_sum(total: _Parameter, rows: list[_Parameter]) -> bool:
    sums = [sum(row.bounds[end] for row in rows) for end in (0, 1)]
    return all(
        math.isclose(found, bound, rel_tol=0.01, abs_tol=1e-12)
        for found, bound in zip(sums, total.bounds, strict=True)
    )


def _warn_of_odd_groups(parameters: list[_Parameter], warn: Callable[[str], None]) -> None:
    groups = {row.group for row in parameters if row.group and row.dist == "unif"}
    if laws := sorted(group for group in groups if group.lower() in BOUNDS):
        warn(
            f"{listed(map(repr, laws))} in the fourth column is read as a group, as SALib reads "
            "it, so those inputs are uniform. For a distribution, add the header "
            "name,lower,upper,dist."
        )
    for group in sorted({row.group for row in parameters if row.group}):
        if group.lower() in _SEEMS_NO_GROUP:
            warn(f"{group!r} is read as the name of a group. For no group, write NA.")
        elif re.search(r"(^|\s)#(?!\s*\d)", group):
            warn(f"{group!r} is read as a group, as SALib reads it. Give a comment its own line.")
