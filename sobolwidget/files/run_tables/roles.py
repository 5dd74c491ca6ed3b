"""What each column of a table is to a study: the id, an input, an output, or nothing."""

from collections import Counter
from dataclasses import replace

import numpy as np

from ...core.arrays import Bools
from ...core.limits import check_output_size
from ...core.messages import option
from ...core.sobol.design import Design
from ..tables.categories import category_positions
from ..tables.names import REMARKS, name_key, names_a_counter
from ..tables.table import Column, Table
from .matching import Written
from .points import is_run_id

OUTPUTS = option("outputs", in_python="outputs=[...]")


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
        others = [] if wanted else self.others()
        self.bookkeeping += [c for c in others if self._is_bookkeeping(c, len(others) == 1)]
        self.texts += [c for c in others if _is_text(c) and c not in self.bookkeeping]
        if any(np.isfinite(c.numbers).any() and not c.is_decorated for c in self.others()):
            # Beside a plain output, a price or a flag is read only on request.
            self.texts += [c for c in others if c.is_decorated and c in self.others()]
        check_output_size(design.n_runs, len(self.wanted or self.others()))

    def keep(self, rows: Bools) -> None:
        """Forget the other rows."""
        old, self.table = self.table, self.table.take(rows)
        new = dict(zip(old.columns, self.table.columns, strict=True))
        self.id = self.id and new[self.id]
        self.inputs = {name: new[column] for name, column in self.inputs.items()}
        for columns in self.wanted, self.bookkeeping, self.texts:
            columns[:] = [new[column] for column in columns]

    def _is_bookkeeping(self, column: Column, is_alone: bool) -> bool:
        """Row numbers, empty notes and the like, whose loss needs no warning."""
        title = column.name
        if not title or title.startswith("Unnamed: ") or (self.is_dakota and title == "interface"):
            return True
        if REMARKS.fullmatch(title):
            return not (column.is_word.any() or np.isfinite(column.numbers).any())
        if self.id is None and names_a_counter(title):  # beside an id, "index" may be an output
            return bool((column.numbers == column.numbers.round()).all())
        return not is_alone and len(column.cells) >= 10 and column.counts_rows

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
    """Whether it holds remarks, times or codes, and not outputs with words for failed runs."""
    words, numbers = column.cells[column.is_word], np.isfinite(column.numbers).sum()
    codes = sum(word[0].isdigit() for word in words)
    return (
        len(words) > 0
        and not column.problem
        and (codes >= numbers or bool(REMARKS.fullmatch(column.name)))
    )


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
