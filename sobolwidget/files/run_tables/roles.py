"""What each column of a table is to a study: the id, an input, an output, or nothing."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from ...core.limits import check_output_size
from ...core.messages import option
from ...core.sobol.design import Design
from ..tables.categories import category_positions
from ..tables.names import letters_key, name_key, names_a_counter
from ..tables.table import Column, Table
from .matching import Written
from .points import is_run_id

OUTPUTS = option("outputs", in_python="outputs=[...]")
_NOTES = re.compile(r"(note|comment|remark|message)s?")


def is_dakota_id(title: str) -> bool:
    return name_key(title) == "eval id"


class Roles:
    """Every column of numbers that is not the id or an input is an output."""

    def __init__(self, table: Table, design: Design, wanted: list[str] | None) -> None:
        self.has_header = any(table.names)
        if not len(table.places):
            raise ValueError("it has a header but no runs" if self.has_header else "it has no runs")
        self.table = table = table if self.has_header else _with_names(table, design.n_runs)
        self.design = design
        self.laws = dict(zip(design.inputs.names, design.joint.marginals, strict=True))
        self._written: dict[tuple[str, Column], Written] = {}
        ids = [*filter(is_run_id, table.names), *filter(is_dakota_id, table.names)]
        self.id = table.find(ids[0]) if ids else None
        self.is_dakota = bool(ids) and is_dakota_id(ids[0])
        names = list(design.inputs.laws) if self.has_header else []
        found = table.match([*(wanted or []), *names], any_unit=True)
        self.wanted = [found.get(name) or table.find(name, names) for name in wanted or []]
        self.inputs = {name: found[name] for name in names if name in found}
        """The column of each input that has one."""
        self.renamed = {n for n, c in self.inputs.items() if name_key(c.name) != name_key(n)}
        """Those of `inputs` whose headers only resemble their names."""
        self.bookkeeping: list[Column] = []
        self.texts: list[Column] = []
        for column in [] if wanted else self.others():
            if self._is_bookkeeping(column):
                self.bookkeeping.append(column)
            elif _is_text(column):
                self.texts.append(column)
        check_output_size(design.n_runs, len(self.wanted or self.others()))

    def _is_bookkeeping(self, column: Column) -> bool:
        """Row numbers, empty notes and the like, whose loss needs no warning."""
        is_blank = np.isnan(column.numbers).all() and not column.is_word.any()
        if is_blank and _NOTES.fullmatch(letters_key(column.name)):
            return True
        if self.is_dakota and column.name == "interface":
            return True
        # Beside the id, a column such as "index" or "number" may well be an output.
        if self.id is None and names_a_counter(column.name) and all(map(str.isdigit, column.texts)):
            return True
        is_unnamed = not column.name or column.name.startswith("Unnamed: ")
        return is_unnamed or (
            len(column.cells) >= 10 and column.counts_rows and len(self.others()) > 1
        )

    def others(self) -> list[Column]:
        taken = {self.id, *self.bookkeeping, *self.texts, *self.inputs.values()}
        return [column for column in self.table.columns if column not in taken]

    def outputs(self) -> dict[str, Column]:
        columns = self.wanted or self.others()
        if not columns:
            for column in self.texts:
                self.table.outputs_in(column)  # a mistyped number is the likelier cause
            raise ValueError(
                "it has no output column. Add one of numbers, with a name that no input has"
            )
        for column in filter(_is_text, self.wanted):
            self.table.numbers_in(column, bool(np.isnan(column.numbers).all()))
        names = [column.name for column in columns]
        if not (self.has_header or self.wanted):
            names = _default_names(len(columns))
        name, count = Counter(names).most_common(1)[0]
        if count > 1:
            raise ValueError(f"{count} columns are named {name!r}; keep one")
        return dict(zip(names, columns, strict=True))

    def written(self, name: str, column: Column) -> Written:
        """A column read as the input `name`. A category is its position, and -1 if unknown."""
        if (name, column) not in self._written:
            if name in self.laws and (labels := self.laws[name].labels):
                positions = category_positions(column.cells, labels, column.mark)
                positions[np.isnan(positions) & (column.is_word | ~np.isnan(column.numbers))] = -1
                self._written[name, column] = Written(positions, np.zeros(len(positions)))
            else:
                self.table.numbers_in(column)
                self._written[name, column] = Written.of(column)
        return self._written[name, column]


def _is_text(column: Column) -> bool:
    """Such as times or remarks. An output has words only where a few of its runs failed."""
    words, numbers = column.is_word.sum(), np.isfinite(column.numbers).sum()
    is_notes = _NOTES.fullmatch(letters_key(column.name))
    return bool(words and (is_notes or words >= numbers) and not column.problem)


def _default_names(count: int) -> list[str]:
    return ["y"] if count == 1 else [f"y{j}" for j in range(count)]


def _with_names(table: Table, n_runs: int) -> Table:
    """A table that has no header, or only pandas' 0, 1, 2, … in place of one."""
    top = [column.texts[0] for column in table.columns if column.cells[0] != ""]
    if len(table.places) == n_runs + 1 and top == [str(j) for j in range(len(top))]:
        table = table.take(slice(1, None))
    columns = [column for column in table.columns if (column.cells != "").any()]
    names = _default_names(len(columns))
    return replace(table, columns=[replace(c, name=n) for c, n in zip(columns, names, strict=True)])
