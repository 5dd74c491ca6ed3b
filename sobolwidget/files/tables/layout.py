"""Which row of a file is the header and which rows are runs, judged by their shapes.

A row's *shape* has a letter for each cell: n for a number, w for a word, - for a mark of no value
such as NaN, and a space for an empty cell.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import zip_longest
from math import isnan
from statistics import mode

from .names import clean_name, names_a_counter
from .numerals import Cell, to_float
from .text import Row, trimmed

IsHeader = Callable[[list[str]], bool]
"""Whether these titles are surely the header, as they hold names that the caller expects."""

TITLE, COMMENT, HEADER_AGAIN = "a title", "a comment", "the header again"
_COMMENT_MARK = re.compile(r"(#+|%+|!|//)\s*")
_UNIT = re.compile(r"\0(\([^)]*\)|\[[^]]*\])")
_TOP_ROWS, _TOP_CELLS = 250, 20_000
_LONGEST_SUMMARY = 19


def _shape(cells: list[Cell]) -> str:
    pairs = zip(cells, map(to_float, cells), strict=True)
    return "".join(
        " " if c == "" else "w" if n is None else "-" if isnan(n) else "n" for c, n in pairs
    )


def _is_marked(cells: list[Cell]) -> bool:
    """Whether a row begins as a comment does. A spreadsheet's #N/A or #### is a failed run."""
    first = str(cells[0])
    return bool(_COMMENT_MARK.match(first)) and (first in ("#", "##") or to_float(first) is None)


class TableLayout:
    """What the first rows of a file show, when it is split at `delimiter` (None for a sheet)."""

    def __init__(self, rows: Iterable[Row], delimiter: str | None, is_header: IsHeader) -> None:
        self.delimiter, self.is_spaced = delimiter, delimiter in (" ", "  ")
        top: list[list[Cell]] = []
        for _, cells in rows:
            top.append(cells)
            if len(top) >= min(_TOP_ROWS, 8 + _TOP_CELLS // len(cells)):
                break
        shapes = list(map(_shape, top))
        worded = [i for i, shape in enumerate(shapes) if "w" in shape or i == 0]
        wide = (i for i in worded if len(top[i]) - top[i].count("") > 1)
        named = [i for i in wide if is_header(self._as_titles(top[i]))]
        self.is_named = bool(named)

        # Find the runs first, as they show how many names the header needs.
        below = range(min(named, default=-1) + 1, len(top))
        valued = [i for i in below if "n" in shapes[i]] or [i for i in below if "-" in shapes[i]]
        runs = [i for i in valued if not _is_marked(top[i])] or valued
        self.runs = [top[i] for i in runs]
        self._width = mode(map(len, self.runs)) if runs else 0
        columns = map(Counter, zip_longest(*(shapes[i] for i in runs)))
        self.numeric = [j for j, has in enumerate(columns) if has["n"] + has["-"] > has["w"]]
        """The columns that mostly hold numbers."""

        # The header is above the first full run.
        full = (i for i in runs if self._values_in(shapes[i]) > len(self.numeric) / 2)
        first_run = next(full, min(runs, default=len(top)))
        above = [i for i in named or worded if i < first_run and (named or "w" in shapes[i])]
        above = [i for i in above if self._fits(top[i])] or named[:1]
        best = max(above, key=lambda i: self._rank(top[i], i), default=None)
        self._header_row = [] if best is None else top[best]
        self.header = [] if best is None else self._header_of(top[best])
        firsts = (i for i in below if self._values_in(shapes[i]) and not _is_marked(top[i]))
        self._start = next(firsts, 0) if best is None else best + 1
        self.is_by_program = best is None or _is_marked(top[best])

        # A wrong delimiter leaves numbers joined, and so makes words of them.
        with_digits = (cell for row in self.runs for cell in row if re.search(r"\d", str(cell)))
        self.score = (
            self.is_named,
            len(valued) > len(below) / 2,
            best is not None and self._fits(top[best]),
            sum(-1 if to_float(cell) is None else 1 for cell in with_digits),
            sum(len(top[i]) == self._width for i in valued),
        )
        """Higher for a likelier delimiter."""

    def _fits(self, cells: list[Cell]) -> bool:
        """Whether a row has a name for each column. Only delimiters can show an empty column."""
        spare = len(self._header_of(cells)) - self._width
        is_hint = str(cells[0]).startswith("sep=")
        return not is_hint and (spare == 0 if self.is_spaced or _is_marked(cells) else spare >= 0)

    def _rank(self, cells: list[Cell], place: int) -> tuple[bool, int, int]:
        """The header has the most names. It stands below titles, but above the short units."""
        titles = self._as_titles(cells)
        names = {title for title in titles if to_float(title) is None and title[0] not in "(["}
        short = sum(not re.search(r"[^\W\d]{4}", title) for title in titles)
        may_be_units = short > len(titles) / 2 and len(titles) > 1 and not _is_marked(cells)
        return not _is_marked(cells), len(names), -place if may_be_units else place

    def _of_numeric(self, shape: str) -> str:
        return "".join(shape[j] for j in self.numeric if j < len(shape))

    def _values_in(self, shape: str) -> int:
        """How many of the numeric columns a row fills; none if it has a word in one."""
        shape = self._of_numeric(shape)
        return 0 if "w" in shape else len(shape.replace(" ", ""))

    def _as_titles(self, cells: list[Cell]) -> list[str]:
        """Without the mark of a comment, and with each unit joined to its name."""
        first, *titles = (clean_name(c if isinstance(c, str) else f"{c:.15g}") for c in cells)
        mark = _COMMENT_MARK.match(first)
        rest = first[mark.end() :] if mark else first
        titles[:0] = [rest or first] if rest or not self.is_spaced else []
        if self.delimiter != " ":
            return titles
        return _UNIT.sub(lambda unit: unit[0].replace("\0", " "), "\0".join(titles)).split("\0")

    def _header_of(self, cells: list[Cell]) -> list[str]:
        titles = self._as_titles(cells)
        lacks_first = len(titles) == self._width - 1 and self._has_row_names(titles)
        return ["", *titles] if lacks_first else titles

    def _has_row_names(self, titles: list[str]) -> bool:
        """Whether rows begin with a name or number that the header omits, as R's do."""
        firsts = [to_float(row[0]) for row in self.runs]
        numbers = [number for number in firsts if number is not None]
        is_whole = all(number % 1 == 0 for number in numbers)
        seconds = (str(cell).removesuffix(".0") for row in self.runs for cell in row[1:2])
        return (
            len(titles) > 1
            and len({row[0] for row in self.runs}) == len(firsts)
            and (not numbers or (is_whole and min(numbers) <= len(numbers)))
            # The cell too many may also come from a decimal comma, or from a column with no name.
            and (self.delimiter != "," or any("." in str(cell) for cell in self.runs[0]))
            and (not names_a_counter(titles[0]) or all(map(str.isdigit, seconds)))
        )

    def sort_out(self, rows: list[Row]) -> Iterator[tuple[Row, str | None]]:
        """Each row but the header, with what it is if it is no run."""
        above = self._start - 1 if self.header else self._start
        yield from ((row, TITLE) for row in rows[:above])
        body = rows[self._start :]
        labels = Counter(str(cells[0]) for _, cells in body)
        marked = {label for label in filter(_COMMENT_MARK.match, labels) if _is_marked([label])}
        for i, row in enumerate(body):
            cells = row[1]
            if cells == self._header_row:
                yield row, HEADER_AGAIN
            elif cells[0] in marked and not self._is_labelled_run(cells, labels, marked):
                yield row, COMMENT
            else:
                yield row, "units or other text" if self._is_text(cells, i < 2) else None

    def notes_beside(self, rows: list[Row]) -> tuple[int, dict[int, list[Cell]]]:
        """How wide the table is, and the lines that have a note to the right of it."""
        body, edge = rows[self._start :], len(self.header)
        if edge > 3 and self.header[-3] == "" and isinstance(self._header_row[-1], float):
            edge = len(trimmed([*self.header[:-3]]))  # a label and its number, level with the names
        wide = {line: cells for line, cells in rows[self._start - 1 :] if len(cells) > edge}
        # A cell that touches the table may have been pushed out of it, except a sheet's text.
        touching = _shape([cells[edge] for cells in wide.values()])
        is_apart = not touching.strip(" " if self.delimiter else " w")
        return edge, wide if self.header and is_apart and len(wide) < len(body) / 2 else {}

    def sums_up(self, other: "TableLayout") -> bool:
        """Whether a sheet is a short summary: it has other columns, or rows such as "mean"."""
        firsts = [str(next(cell for cell in cells if cell != "")) for cells in self.runs]
        labels = {first for first in firsts if not re.search(r"\d", first)}
        is_alike = self.is_named or self.header == other.header
        is_short = len(firsts) <= _LONGEST_SUMMARY and len(firsts) < len(other.runs) / 2
        return is_short and (not is_alike or len(labels) > len(firsts) / 2)

    def is_short(self, cells: list[Cell]) -> bool:
        """Whether a run lacks a number, in a file that has no delimiter to show which."""
        return self.is_spaced and len(cells) <= max(self.numeric, default=-1)

    def _is_text(self, cells: list[Cell], at_top: bool) -> bool:
        is_usual = len(cells) == self._width and str(cells[-1]).lstrip("-")[:1].isdigit()
        if not at_top and (is_usual or self._width == 1):  # in a lone column, a word is a failure
            return False
        shape = self._of_numeric(_shape(cells))
        if "n" in shape:  # 1 is also a unit
            return at_top and shape.count("w") > shape.count("n")
        return "w" in shape or (self.is_named and len(self.numeric) > 1)

    def _is_labelled_run(self, cells: list[Cell], labels: Counter[str], marked: set[str]) -> bool:
        """Whether a row's # belongs to a category, as in `#4 rebar`, and begins no comment."""
        label = str(cells[0])
        rest = _COMMENT_MARK.sub("", label, count=1)
        if not rest or rest in labels or (0 in self.numeric and to_float(rest) is not None):
            return False
        are_names = len(marked) < len(labels) == labels.total()
        is_likely = labels[label] > 1 or not (are_names or label[1].isspace())
        return is_likely and bool(self._of_numeric(_shape(cells)).strip("w "))
