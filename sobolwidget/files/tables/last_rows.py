"""What can be wrong with a table's end: rows of sums and means, and a number that is cut off."""

import re

import numpy as np

from .names import name_key
from .numerals import parse_number
from .table import Column, Table

_MOST_SUMMARIES, _FEWEST_RUNS = 12, 5
# For statistics that a run can equal by chance, and for those that are out of date.
_SUMMARY = re.compile(
    r"(grand )?total|sum|mean|average|avg|median|min(imum)?|max(imum)?|std?\.? ?(dev)?|sd|count"
)


def count_runs(table: Table) -> int:
    """How many rows there are above the summaries of them."""
    rows = len(table.places)
    for first in range(max(1, rows - _MOST_SUMMARIES), rows):
        later = (_label(table, i) or _adds_up(table, i, first) for i in range(first + 1, rows))
        if _is_summary(table, first) and all(later):
            return first
    return rows


def _label(table: Table, row: int) -> Column | None:
    """The column in which a row begins with a word that no other row has, and no run's name."""
    column = next(column for column in table.columns if column.cells[row] != "")
    cell, top = str(column.cells[row]), str(column.cells[0])
    is_word = column.is_word[row] or (cell.endswith("%") and not top.endswith("%"))
    is_name = column.is_word[0] and re.search(r"\d", cell)
    return column if is_word and not is_name and (column.cells == cell).sum() == 1 else None


def _is_summary(table: Table, row: int) -> bool:
    has_gap = [c.cells[row] == "" and "" not in c.cells[:row] for c in table.columns]
    if label := _label(table, row):
        is_known = _SUMMARY.fullmatch(name_key(label.cells[row]).rstrip(":"))
        return bool(
            is_known or (any(has_gap) and not label.is_word[0]) or _adds_up(table, row, row)
        )
    # A run at the centre of a design can equal the means, but it has its inputs, all in range.
    beyond = any(abs(c.numbers[row]) > np.fmax.reduce(abs(c.numbers[:row])) for c in table.columns)
    return row >= _FEWEST_RUNS and (has_gap[0] or beyond) and _adds_up(table, row, row)


def _adds_up(table: Table, row: int, runs: int) -> bool:
    """Whether each number in a row is the sum, mean or deviation of the first `runs` rows."""

    def is_statistic(column: Column) -> bool:
        above = column.numbers[:runs][np.isfinite(column.numbers[:runs])]
        written = parse_number(column.cells[row], column.mark)
        if len(above) < 2 or written is None:
            return False
        statistics = np.array([above.sum(), above.mean(), above.std(), above.std(ddof=1)])
        rounding = min(0.51 * 10.0 ** int(written.as_tuple().exponent), 0.2 * above.std())
        slack = rounding + 0.002 * np.array([abs(above.sum()), *[above.std()] * 3])
        return bool((abs(column.numbers[row] - statistics) <= slack).any())

    columns = [column for column in table.columns if np.isfinite(column.numbers[row])]
    with np.errstate(all="ignore"):
        return bool(columns) and all(map(is_statistic, columns))


def has_lost_digits(column: Column) -> bool:
    """Whether a column's last number is too short, to judge by those above it."""
    cell, sizes = column.cells[-1], abs(column.numbers)
    # Exact zeros are short, and would hide a cut number.
    is_like_it = sizes[:-1] > 0 if re.search(r"[1-9]|[.,]$", cell) else sizes[:-1] >= 0
    if is_like_it.sum() < _FEWEST_RUNS or not re.search(r"\d", cell) or column.counts_rows:
        return False
    digits, exponent = np.array([*map(_lengths, column.cells[:-1][is_like_it]), _lengths(cell)]).T
    # A number that keeps ten digits has lost nothing that matters, unless it was its exponent.
    lost_digits = digits[-1] < 10 and np.mean(digits[:-1] <= digits[-1]) < 0.003
    lost_exponent = (
        np.mean(exponent[:-1] == exponent[-1]) < 0.003 and exponent[-1] < exponent[:-1].max()
    )
    grew = exponent[-1] == 0 < exponent[:-1].max() and sizes[-1] > 10 * np.nanmax(sizes[:-1])
    return bool(lost_digits or lost_exponent or grew)


def _lengths(cell: str) -> tuple[int, int]:
    """How many digits a number has before its exponent, and in it."""
    mantissa, _, exponent = re.sub("[EdD]", "e", cell).partition("e")
    return sum(map(str.isdigit, mantissa)), sum(map(str.isdigit, exponent))
