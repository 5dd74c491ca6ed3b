"""Tables of runs for a model outside Python: points out, outputs back in."""

import csv
import re
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from ..core.arrays import Floats, Ints, listed
from ..core.laws.inputs import joint_of
from ..core.limits import check_output_size
from ..core.sobol.design import Design
from .numerals import decimal_mark, parse_number, rounding_of
from .reading import Row, clean_name, name_key, read_table
from .writing import PathLike, atomic_file, csv_encoding, spreadsheet_text

RUN_ID = "run_id"
_ID_KEYS = ("run id", "runid")
_SPREADSHEET_ERROR = re.compile(r"#[A-Z][A-Z/0]*[!?]?")
_PANDAS_INDEX = re.compile(r"Unnamed: \d+(\.\d+)?")


@dataclass(frozen=True)
class OutputTable:
    runs: Ints
    names: tuple[str, ...]
    values: Floats
    remarks: tuple[str, ...]
    """The columns that were passed over, as they hold words."""


def write_points(path: PathLike, design: Design, runs: Ints) -> None:
    inputs = design.inputs
    if clash := [name for name in inputs.laws if name_key(name) in _ID_KEYS]:
        raise ValueError(f"The input {clash[0]!r} clashes with the column {RUN_ID}; rename it.")
    header = [RUN_ID, *map(spreadsheet_text, inputs.laws)]
    with atomic_file(path, encoding=csv_encoding(header)) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        for part in np.array_split(runs, 1 + len(runs) // 8192):
            columns = {name: [value] * len(part) for name, value in inputs.constants.items()}
            drawn = zip(
                inputs.names, joint_of(inputs).marginals, design.points(part).T, strict=True
            )
            for name, law, values in drawn:
                whole = law.discrete and (values % 1 == 0).all()
                columns[name] = list(map(int, values)) if whole else values.tolist()
            writer.writerows(zip(part.tolist(), *(columns[n] for n in inputs.laws), strict=True))


def read_outputs(
    path: PathLike,
    design: Design,
    *,
    outputs: list[str] | None,
    decimal: str | None,
    encoding: str | None,
    sheet: str | None,
) -> OutputTable:
    """Read and check one file. Every column that is not the id or an input is an output."""
    rows, delimiter = read_table(path, _is_header, encoding=encoding, sheet=sheet)
    try:
        if not rows:
            raise ValueError(
                f"no header row has a column {RUN_ID} beside others. Keep that column from "
                "write_points, and add one for each output"
            )
        return _Table(rows, delimiter, design, outputs, decimal).read()
    except ValueError as error:
        raise ValueError(f"{path}: {str(error).rstrip('.')}.") from None


def _is_id(cell: object) -> bool:
    return name_key(str(cell).lstrip("# ")) in _ID_KEYS


def _is_header(row: Row) -> bool:
    return sum(cell != "" for cell in row[1]) > 1 and any(map(_is_id, row[1]))


def _garbled(name: str) -> str:
    return re.sub(r"([^\0-\x7f]|\?)+", "?", name)


def _beyond_rounding(found: list[Decimal], expected: Floats) -> Ints:
    # Below a whole step, and no tighter than a program in single precision keeps it.
    slack = np.maximum(0.999 * np.array(rounding_of(found)), 2e-7 * abs(expected))
    return np.flatnonzero(np.abs(np.array(found, dtype=float) - expected) > slack)


class _Table:
    def __init__(
        self,
        rows: list[Row],
        delimiter: str | None,
        design: Design,
        outputs: list[str] | None,
        decimal: str | None,
    ) -> None:
        self.design = design
        self.header = [clean_name(cell) for cell in rows[0][1]]
        if delimiter == " " and self.header[0] == "#":  # as numpy.savetxt writes it
            del self.header[0]
        self.id_column = next(j for j, name in enumerate(self.header) if _is_id(name))
        # Joined parts repeat their header, and a simulator may write comments.
        self.rows = [r for r in rows[1:] if r[1] != rows[0][1] and not self._is_comment(r[1])]
        if not self.rows:
            raise ValueError("it has a header but no runs")
        self._check_widths()
        self._find(self.header[self.id_column])
        self.inputs, self.wanted = self._input_columns(), outputs
        self.remarks = [] if outputs else [j for j in self._other_columns() if self._is_words(j)]
        self.outputs = self._output_columns()
        check_output_size(design.n_runs, len(self.outputs))
        used = [*self.outputs, *self.inputs.values()]
        cells = ((line, row[j]) for line, row in self.rows for j in used)
        texts = ((line, cell) for line, cell in cells if isinstance(cell, str))
        # Where commas part the cells, 1.234 cannot be a thousand.
        self.mark = decimal_mark(texts, decimal, usual="." if delimiter == "," else None)

    def _is_comment(self, cells: list[str | float]) -> bool:
        """A spreadsheet's #N/A in the first column is a failed run, not a comment."""
        if not str(cells[0]).startswith("#"):
            return False
        return self.id_column == 0 or not _SPREADSHEET_ERROR.fullmatch(str(cells[0]))

    def _check_widths(self) -> None:
        width = len(self.header)
        named = max(j for j, name in enumerate(self.header) if name) + 1
        for line, cells in self.rows:
            if any(cell != "" for cell in cells[named:]):
                raise ValueError(
                    f"line {line} has more cells than the header has names. Name every column; "
                    "with decimal commas, part the cells with semicolons"
                )
            cells += [""] * (width - len(cells))

    def _find(self, name: str) -> list[int]:
        """Columns with this name; letter case counts only where it tells columns apart."""
        exact = [j for j, found in enumerate(self.header) if found == clean_name(name)]
        taken = {clean_name(other) for other in self.design.inputs.laws}
        columns = exact or [
            j
            for j, found in enumerate(self.header)
            if name_key(found) == name_key(name) and found not in taken
        ]
        if len(columns) > 1:
            raise ValueError(f"{len(columns)} columns are named {name!r}; keep one")
        return columns

    def _input_columns(self) -> dict[str, int]:
        return {name: j for name in self.design.inputs.laws for j in self._find(name)}

    def _other_columns(self) -> list[int]:
        taken = {self.id_column, *self.inputs.values()}
        return [
            j
            for j, name in enumerate(self.header)
            if name and j not in taken and not _PANDAS_INDEX.fullmatch(name)
        ]

    def _is_words(self, column: int) -> bool:
        """Whether a column has words, and nothing that looks like a number, even a mistyped one."""
        cells = [row[column] for _, row in self.rows]
        if any(not isinstance(cell, str) or re.match(r"\W*\d", cell) for cell in cells):
            return False
        return any(parse_number(cell, ".") is None for cell in cells)

    def _output_columns(self) -> list[int]:
        wanted, others = self.wanted, [j for j in self._other_columns() if j not in self.remarks]
        for name in wanted or []:
            if not self._find(name):
                raise ValueError(f"there is no column {name!r}; it has {listed(self.header)}")
        if not (wanted or others):
            raise ValueError(
                "it has no output column. Add one of numbers, with a name that no input has"
            )
        if wanted:
            return [self._find(name)[0] for name in wanted]
        return others

    def _numbers(self, column: int) -> list[Decimal]:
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

    def _runs(self) -> Ints:
        ids = [parse_number(cells[self.id_column], self.mark) for _, cells in self.rows]
        last = self.design.n_runs - 1
        unknown = [
            f"{str(cells[self.id_column]).removesuffix('.0')!r} (line {line})"
            for (line, cells), run in zip(self.rows, ids, strict=True)
            if run is None or not run.is_finite() or not 0 <= run <= last or run % 1
        ]
        if unknown:
            raise ValueError(
                f"unknown run id {listed(unknown)}. This study's ids are 0 to {last}; remove "
                "those rows, or read the file into the study that wrote its points"
            )
        runs = np.array(ids, dtype=float).astype(np.intp)
        if len(repeated := np.flatnonzero(np.bincount(runs) > 1)):
            lines = [self.rows[i][0] for i in np.flatnonzero(runs == repeated[0])]
            raise ValueError(
                f"repeated run id {listed(repeated)} (the first on lines {listed(lines)}). "
                "Keep one row for each run"
            )
        return runs

    def _check_inputs(self, runs: Ints) -> None:
        inputs = self.design.inputs
        expected = dict(zip(inputs.names, self.design.points(runs).T, strict=True))
        expected |= {name: np.full(len(runs), value) for name, value in inputs.constants.items()}
        self._recognise_garbled_inputs(expected)
        for name, column in self.inputs.items():
            found = self._numbers(column)
            if len(wrong := _beyond_rounding(found, expected[name])):
                i = wrong[0]
                raise ValueError(
                    f"the input {name!r} does not match the design in {len(wrong):,} row(s): line "
                    f"{self.rows[i][0]} has {float(found[i]):.12g}, but run {runs[i]} is at "
                    f"{expected[name][i]:.12g}. Is it from a study with other inputs or another "
                    "seed, or was one column sorted alone?"
                )

    def _recognise_garbled_inputs(self, expected: dict[str, Floats]) -> None:
        """A code page turns ρ into ? or ñ, but the column's numbers still say what it is."""
        for name in [name for name in expected if name not in self.inputs and not name.isascii()]:
            for column in self.outputs:
                if _garbled(self.header[column]) == _garbled(name):
                    found = self._numbers(column)
                    filled = all(number.is_finite() for number in found)
                    if filled and not len(_beyond_rounding(found, expected[name])):
                        self.inputs[name] = column
                        break
        self.outputs = self._output_columns()

    def read(self) -> OutputTable:
        runs = self._runs()
        self._check_inputs(runs)
        names = tuple(self.header[j] for j in self.outputs)
        for name, count in Counter(names).most_common(1):
            if count > 1:
                raise ValueError(f"{count} columns are named {name!r}; keep one")
        values = [np.array(self._numbers(column), dtype=float) for column in self.outputs]
        remarks = tuple(self.header[j] for j in self.remarks)
        return OutputTable(runs, names, np.column_stack(values), remarks)
