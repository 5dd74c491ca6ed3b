"""Which row of a file is the header and which rows are runs, judged by their shapes.

A row's *shape* has a letter for each cell: n for a number, w for a word, - for a mark of no value
such as NaN, and a space for an empty cell.
"""

import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from itertools import zip_longest

from .names import clean_name, names_a_counter
from .numerals import Cell, to_float
from .text import Row

IsHeader = Callable[[list[str]], bool]
"""Whether these titles are surely the header, as they hold names that the caller expects."""

TITLE, COMMENT, HEADER_AGAIN = "a title", "a comment", "the header again"
_COMMENT_MARK = re.compile(r"(#+|%+|!|//)\s*")
_UNIT = re.compile(r"\(.*\)|\[.*\]")
_TOP_ROWS, _TOP_CELLS = 250, 20_000


def _shape(cells: list[Cell]) -> str:
    numbers = zip(cells, map(to_float, cells), strict=True)
    return "".join(" " if c == "" else "w" if n is None else "-n"[n == n] for c, n in numbers)


def _is_marked(cells: list[Cell]) -> bool:
    """Whether a row begins as a comment does. A spreadsheet's #N/A is a failed run."""
    return bool(_COMMENT_MARK.match(str(cells[0]))) and (
        (not str(cells[0]).strip("#")[:1] and len(str(cells[0])) < 4) or to_float(cells[0]) is None
    )


class Layout:
    """What the first rows of a file show, when it is split at `delimiter` (None for a sheet)."""

    def __init__(self, rows: Iterable[Row], delimiter: str | None, is_header: IsHeader) -> None:
        self.delimiter, self.is_spaced = delimiter, delimiter in (" ", "  ")
        top: list[list[Cell]] = []
        for _, cells in rows:
            top.append(cells)
            if len(top) >= min(_TOP_ROWS, 8 + _TOP_CELLS // len(cells)):
                break
        shapes = list(map(_shape, top))
        worded = [i for i, shape in enumerate(shapes) if "w" in shape]
        named = [i for i in {0, *worded} if top and _is_named(top[i], delimiter, is_header)]
        self.is_named = bool(named)
        below = range(min(named, default=-1) + 1, len(top))
        valued = [i for i in below if "n" in shapes[i]] or [i for i in below if "-" in shapes[i]]
        runs = [i for i in valued if not _is_marked(top[i])] or valued
        self._runs = [top[i] for i in runs]
        self._width = Counter(map(len, self._runs)).most_common(1)[0][0] if runs else 0
        columns = map(Counter, zip_longest(*(shapes[i] for i in runs)))
        self.numeric = [j for j, has in enumerate(columns) if has["n"] + has["-"] > has["w"]]
        """The columns that mostly hold numbers."""

        def rank(i: int) -> tuple[bool, bool, int, int]:
            titles, is_comment = self._titles(top[i]), _is_marked(top[i])
            words = {t for t in titles if to_float(t) is None and not _UNIT.fullmatch(t)}
            exact = self.is_spaced or is_comment
            fits = len(titles) == self._width if exact else len(titles) >= self._width
            # Of two such rows the lower is the units, unless the upper can be a title.
            return fits, not is_comment, len(words), i if is_comment or len(titles) == 1 else -i

        full = (i for i in runs if self._is_valued(shapes[i], len(self.numeric) // 2 + 1))
        first_run = next(full, runs[0] if runs else len(top))
        best = max((i for i in named or worded if i < first_run), key=rank, default=None)
        fits = best is not None and rank(best)[0]
        self.header = self._titles(top[best]) if best is not None and (fits or named) else []
        first_valued = (i for i in below if self._is_valued(shapes[i]) and not _is_marked(top[i]))
        self._start = best + 1 if best is not None and self.header else next(first_valued, 0)
        self._header_row = top[self._start - 1] if self.header else []
        self.is_by_program = not self.header or _is_marked(self._header_row)
        # A wrong delimiter leaves numbers joined, and so makes words of them.
        broken = (c for row in self._runs for c in row if re.search(r"\d", str(c)))
        numbers = sum(1 if to_float(cell) is not None else -1 for cell in broken)
        even = sum(len(top[i]) == self._width for i in valued)
        self.score = self.is_named, 2 * len(valued) > len(below), fits, numbers, even

    def _of_numeric(self, shape: str) -> str:
        return "".join(shape[j] for j in self.numeric if j < len(shape))

    def _is_valued(self, shape: str, least: int = 1) -> bool:
        shape = self._of_numeric(shape)
        return "w" not in shape and len(shape.replace(" ", "")) >= least

    def _titles(self, cells: list[Cell]) -> list[str]:
        titles = _titles(cells, self.delimiter)
        if len(titles) == self._width - 1 and self._has_row_names(titles):
            return ["", *titles]
        return titles

    def _has_row_names(self, titles: list[str]) -> bool:
        """Whether rows begin with a name or number that the header omits, as R's do."""
        firsts = [to_float(row[0]) for row in self._runs]
        numbers = [number for number in firsts if number is not None]
        is_whole = all(number % 1 == 0 for number in numbers)
        seconds = (str(cell).removesuffix(".0") for row in self._runs for cell in row[1:2])
        return (
            len(titles) > 1
            and len({row[0] for row in self._runs}) == len(firsts)
            and (not numbers or (is_whole and min(numbers) <= len(numbers)))
            # The cell too many may also come from a decimal comma, or from a column with no name.
            and (self.delimiter != "," or any("." in str(cell) for cell in self._runs[0]))
            and (not names_a_counter(titles[0]) or all(map(str.isdigit, seconds)))
        )

    def sort_out(self, rows: list[Row]) -> Iterator[tuple[Row, str | None]]:
        """Each row but the header, with what it is if it is no run."""
        yield from ((row, TITLE) for row in rows[: self._start - bool(self.header)])
        body, anchor = rows[self._start :], min(self.numeric, default=0)
        labels = Counter(str(cells[0]) for _, cells in body)
        marked = {label for label in labels if _is_marked([label])}
        for i, (line, cells) in enumerate(body):
            if cells == self._header_row:
                yield (line, cells), HEADER_AGAIN
            elif cells[0] in marked and not self._is_labelled_run(cells, labels, marked):
                yield (line, cells), COMMENT
            elif (i > 1 and _shape(cells[anchor : anchor + 1]) == "n") or not self._is_text(
                cells, i < 2
            ):
                yield (line, cells), None
            else:
                yield (line, cells), "units or other text"

    def _is_text(self, cells: list[Cell], at_top: bool) -> bool:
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


def _is_named(cells: list[Cell], delimiter: str | None, is_header: IsHeader) -> bool:
    titles = _titles(cells, delimiter)
    return len(titles) - titles.count("") > 1 and is_header(titles)


def _titles(cells: list[Cell], delimiter: str | None) -> list[str]:
    """A row as a header: without the mark of a comment, and with each unit joined to its name."""
    titles = [clean_name(cell if isinstance(cell, str) else f"{cell:.15g}") for cell in cells]
    if mark := _COMMENT_MARK.match(titles[0]):
        rest = titles[0][mark.end() :]
        titles[:1] = [rest] if rest else [] if delimiter in (" ", "  ") else titles[:1]
    if delimiter == " ":
        joined = re.sub(r"\0(\([^)]*\)|\[[^]]*\])", _after_a_space, "\0".join(titles))
        return joined.split("\0")
    return titles


def _after_a_space(unit: re.Match[str]) -> str:
    return unit[0].replace("\0", " ")
