"""One table of runs: what each column holds, and its cells as numbers."""

import re
from collections import Counter
from decimal import Decimal

import numpy as np

from ...core.arrays import Floats, listed
from ...core.limits import check_output_size
from ...core.sobol.design import Design
from ..categories import category_positions
from ..numerals import decimal_mark, parse_number
from ..reading import letters_key
from .header import Cells, Titles, is_dakota_id
from .matching import Written
from .points import is_run_id

_SPREADSHEET_ERROR = re.compile(r"#[A-Z][A-Z/0]*[!?]?")
_PANDAS_INDEX = re.compile(r"Unnamed: \d+(\.\d+)?")
_NOTES = re.compile(r"(note|comment|remark|message)s?")
_COUNTER = re.compile(r"(run|case|sample|job|eval)(id|no|number)?|id|index")


class Table:
    """Every column of numbers that is not the id or an input is an output."""

    def __init__(
        self, cells: Cells, design: Design, wanted: list[str] | None, decimal: str | None
    ) -> None:
        self.design, self.delimiter, self.has_header = design, cells.delimiter, bool(cells.header)
        self.laws = dict(zip(design.inputs.names, design.joint.marginals, strict=True))
        self._written: dict[tuple[str, int], Written] = {}
        self.header = cells.header or _default_header(cells)
        titles = Titles(self.header, design.inputs.laws)
        self.wanted = [self._wanted_column(titles, name) for name in wanted or []]
        self.id_column = self._id_column(titles)
        self.is_dakota = self.id_column is not None and is_dakota_id(self.header[self.id_column])
        named = design.inputs.laws if self.has_header else {}
        self.inputs = {name: j for name in named if (j := titles.find(name)) is not None}
        """The column of each input that has one."""
        taken = {*self.inputs.values(), *self.wanted}
        self.renamed = titles.renamed_inputs(self.inputs, taken) if self.has_header else {}
        """Those of `inputs` whose headers only resemble their names."""
        self.inputs |= self.renamed
        self.rows = [row for row in cells.rows if not self._is_comment(str(row[1][0]))]
        self._check_widths()
        self._not_outputs = {self.id_column, *self._bookkeeping_columns()}
        self.remarks = [] if wanted else [j for j in self.other_columns() if self._is_words(j)]
        """The columns that are passed over, as they hold words."""
        self._not_outputs |= set(self.remarks)
        check_output_size(design.n_runs, len(self.wanted or self.other_columns()))
        self.mark = self._decimal_mark(decimal)

    def _wanted_column(self, titles: Titles, name: str) -> int:
        if (column := titles.find(name)) is None:
            raise ValueError(f"there is no column {name!r}; it has {listed(self.header)}")
        return column

    def _id_column(self, titles: Titles) -> int | None:
        for is_id in is_run_id, is_dakota_id:
            for title in filter(is_id, self.header):
                return titles.find(title)
        return None

    def _is_comment(self, cell: str) -> bool:
        """A spreadsheet's #N/A in the first column is a failed run, and #1 may be a category."""
        if not cell.startswith("#") or self.id_column == 0:
            return cell.startswith("#")
        first = (self.laws.get(name) for name, column in self.inputs.items() if column == 0)
        labels = [label for law in first if law for label in law.labels or ()]
        return not _SPREADSHEET_ERROR.fullmatch(cell) and cell not in labels

    def _check_widths(self) -> None:
        if not self.rows:
            raise ValueError("it has a header but no runs" if self.has_header else "it has no runs")
        width = len(self.header)
        named = max(j for j, name in enumerate(self.header) if name) + 1
        for line, cells in self.rows:
            if any(cell != "" for cell in cells[named:]):
                raise ValueError(
                    f"line {line} has more cells than the header has names. Name every column; "
                    "with decimal commas, part the cells with semicolons"
                )
            cells += [""] * (width - len(cells))

    def _bookkeeping_columns(self) -> list[int]:
        """Row numbers, notes and the like, which need no mention."""

        def is_bookkeeping(column: int, title: str) -> bool:
            if _NOTES.fullmatch(letters_key(title)):
                cells = [row[column] for _, row in self.rows]
                numbers = (parse_number(cell, "," if "," in str(cell) else ".") for cell in cells)
                return all(number is not None and number.is_nan() for number in numbers)
            if self.is_dakota and title == "interface":
                return True
            if self.id_column is None and _COUNTER.fullmatch(letters_key(title)):
                return all(re.fullmatch(r"\d+(\.0)?", str(row[column])) for _, row in self.rows)
            return not title or bool(_PANDAS_INDEX.fullmatch(title))

        return [j for j, title in enumerate(self.header) if is_bookkeeping(j, title)]

    def _is_words(self, column: int) -> bool:
        """Whether a column has words, and nothing that looks like a number, even a mistyped one."""
        cells = [row[column] for _, row in self.rows]
        has_digits = any(not isinstance(cell, str) or re.match(r"\W*\d", cell) for cell in cells)
        if has_digits and not _NOTES.fullmatch(letters_key(self.header[column])):
            return False
        return any(all(parse_number(cell, mark) is None for mark in ".,") for cell in cells)

    def _decimal_mark(self, given: str | None) -> str:
        used = [*(self.wanted or self.other_columns())]
        for name, column in self.inputs.items():
            labels = self.laws[name].labels if name in self.laws else None
            if not any(isinstance(label, str) for label in labels or ()):
                used.append(column)
        cells = ((line, row[j]) for line, row in self.rows for j in used)
        texts = ((line, cell) for line, cell in cells if isinstance(cell, str))
        # Where commas part the cells, or a program wrote bare numbers, 1.234 is not a thousand.
        by_program = self.delimiter == "," or self.is_dakota or not self.has_header
        return decimal_mark(texts, given, usual="." if by_program else None)

    def other_columns(self) -> list[int]:
        taken = self._not_outputs | set(self.inputs.values())
        return [j for j in range(len(self.header)) if j not in taken]

    def set_aside(self, column: int) -> None:
        """Note that a column is no output."""
        self._not_outputs.add(column)

    def outputs(self) -> dict[str, int]:
        columns = self.wanted or self.other_columns()
        if not columns:
            raise ValueError(
                "it has no output column. Add one of numbers, with a name that no input has"
            )
        names = [self.header[j] for j in columns]
        if not (self.has_header or self.wanted):
            names = _default_names(len(columns))
        name, count = Counter(names).most_common(1)[0]
        if count > 1:
            raise ValueError(f"{count} columns are named {name!r}; keep one")
        return dict(zip(names, columns, strict=True))

    def numbers(self, column: int) -> list[Decimal]:
        numbers = []
        for line, cells in self.rows:
            number = parse_number(cells[column], self.mark)
            if number is None:
                raise ValueError(
                    f"line {line}: {cells[column]!r} in the column {self.header[column]!r} is not "
                    f"a number with the decimal mark {self.mark!r}. Correct it, leave it empty "
                    "for a failed run, or name the columns to read with outputs=[...]"
                )
            numbers.append(number)
        return numbers

    def floats(self, column: int, rows: slice = slice(None)) -> Floats:
        """A column's numbers, with NaN for any other cell."""
        numbers = (parse_number(cells[column], self.mark) for _, cells in self.rows[rows])
        return np.array([np.nan if number is None else float(number) for number in numbers])

    def written(self, name: str, column: int) -> Written:
        """A column read as the input `name`. A category is its position, and -1 if unknown."""
        if (name, column) not in self._written:
            if name in self.laws and (labels := self.laws[name].labels):
                cells = [row[column] for _, row in self.rows]
                positions = category_positions(cells, labels, self.mark)
                for i in np.flatnonzero(np.isnan(positions)):
                    number = parse_number(cells[i], self.mark)
                    positions[i] = np.nan if number is not None and number.is_nan() else -1
                self._written[name, column] = Written(positions, np.zeros(len(cells)))
            else:
                self._written[name, column] = Written.of(self.numbers(column))
        return self._written[name, column]


def _default_names(count: int) -> list[str]:
    return ["y"] if count == 1 else [f"y{j}" for j in range(count)]


def _default_header(cells: Cells) -> list[str]:
    filled = {j for _, row in cells.rows for j, cell in enumerate(row) if cell != ""}
    names = iter(_default_names(len(filled)))
    return [next(names) if j in filled else "" for j in range(max(filled, default=-1) + 1)]
