"""Which columns of a table are inputs, and which of its rows are runs that a surrogate can use."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import numpy as np

from ..core.arrays import Bools, Floats, listed
from ..core.checks.failure_codes import failure_code
from ..core.laws.categorical import Label
from ..core.laws.inputs import InputSpace
from ..core.limits import check_input_count
from ..core.messages import option
from ..core.sobol.caveats import Caveat, CaveatKind
from ..core.surrogate.proposal import categories_of, is_grid_of_levels, law_of
from ..core.surrogate.runs import Runs
from ..core.surrogate.second_outputs import ROWS_PER_INPUT, dependent_columns
from .run_tables.points import is_run_id
from .tables.categories import category_positions
from .tables.names import clean_name, letters_key, name_key, names_a_counter
from .tables.table import Column, Table

_MOST_CATEGORIES = 30
_RUNS_PER_CATEGORY = 3
_COLUMNS = option("columns", in_python="columns=")
_DECORATED_NUMBER = re.compile(r"\W{0,2}\d+([.,]\d+)?\D{0,8}")


def _too_many(categories: int, runs: int) -> bool:
    return categories > min(_MOST_CATEGORIES, runs / _RUNS_PER_CATEGORY)


def partly_predicted(names: list[str]) -> str:
    what = "it may be an output" if len(names) == 1 else "they may be outputs"
    return f"Earlier columns partly predict {listed(names)}, so {what}."


@dataclass
class UsableRuns:
    """Sorts a table out step by step, and keeps a note or a warning for all that it leaves out."""

    table: Table
    output: Column
    notes: list[str] = field(default_factory=list)
    caveats: list[Caveat] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.notes += self.table.routine_notes + self.table.notes
        self.caveats += [Caveat(CaveatKind.TABLE, text) for text in self.table.warnings]
        self.reasons: dict[str, str] = {}
        """Why a column is no input."""
        self.doubtful: list[str] = []
        """The columns that are taken as inputs, but may be outputs."""
        self._law_lines: list[str] = []
        self._others = [column for column in self.table.columns if column is not self.output]
        self._used: list[Column] = []
        self._kept, self._failed = self._finished_and_failed()

    def _warn(self, text: str) -> None:
        self.caveats.append(Caveat(CaveatKind.TABLE, text))

    def _finished_and_failed(self) -> tuple[Bools, Bools]:
        output, where = self.output, self.table.where
        finished = np.isfinite(self.table.outputs_in(output))
        if not finished.any():
            raise ValueError(
                f"The output {output.name!r} holds no numbers. Fill it in, or choose another as "
                + option("output", in_python="y")
                + "."
            )
        is_run = np.any([np.isfinite(column.numbers) for column in self.table.columns], axis=0)
        is_run |= finished  # the output need not be a column of the table
        if not is_run.all():
            self.notes.append(f"No number, so not a run: {where(~is_run)}.")
        # Counted twice, since among a table's few runs even a lone code ruins the fit.
        if code := failure_code(np.tile(output.numbers[finished], 2), output.name):
            self.caveats.append(code)
        return finished, is_run & ~finished

    def _never_finished(self, points: Floats) -> Bools:
        """The failed runs, without those that were tried again and finished."""
        finished = np.isfinite(self.output.numbers)
        point = np.unique(points, axis=0, return_inverse=True)[1].ravel()
        last = dict(zip(point, finished, strict=True))
        # Several outputs at one point are a random model's repeats, and no retry.
        is_retried = (np.bincount(point, finished)[point] == 1) & [last[p] for p in point]
        failed = self._failed & ~is_retried
        if (retried := self._failed & is_retried).any():
            self.notes.append(f"Failed, but finished in a later row: {self.table.where(retried)}.")
        if failed.any():
            count = f"{failed.sum():,} of {(failed | finished).sum():,} runs have no finite"
            finding = f"{count} {self.output.name} and were left out: {self.table.where(failed)}."
            self.caveats.insert(0, Caveat(CaveatKind.FAILED_RUNS, finding))
        return failed

    def _leave_out(self, rows: Bools, reason: str) -> None:
        if (rows := rows & self._kept).any():
            self._warn(
                f"{rows.sum():,} run(s) {reason} and were left out: {self.table.where(rows)}."
            )
            self._kept = self._kept & ~rows

    def _find(self, name: str, names: Sequence[str]) -> Column:
        column = self.table.find(name, [*names, self.output.name])
        if column is self.output:
            raise ValueError(f"{name!r} is the output, so it cannot be an input too.")
        return column

    def proposed_laws(self, names: Sequence[str] | None) -> dict[str, Any]:
        """A distribution for each named column, or for each that looks like an input."""
        columns = self.likely_inputs() if names is None else [self._find(n, names) for n in names]
        self._check_count(columns)
        on_levels = bool(columns) and is_grid_of_levels(self._as_numbers(columns))
        laws = {}
        for column in columns:
            laws[column.name], words = self._proposed_law(column, on_levels)
            self._law_lines.append(f"{column.name}: {words}")
        if all(isinstance(law, float) for law in laws.values()):
            raise ValueError(
                " ".join(["No column of the table is an input that varies.", *self.notes])
            )
        return laws

    def likely_inputs(self) -> list[Column]:
        for column in self._others:
            if reason := self._why_no_input(column):
                self._pass_over(column, reason)
        columns = [column for column in self._others if column not in self._used]
        self._check_count(columns)
        return columns and self._without_outputs(columns)

    def _check_count(self, columns: list[Column]) -> None:
        check_input_count(sum(len(set(column.cells[self._kept])) > 1 for column in columns))

    def _pass_over(self, column: Column, reason: str) -> None:
        self._used.append(column)
        self.reasons[column.name] = reason
        self.notes.append(f"The column {column.name!r} was left out: {reason}.")

    def _as_numbers(self, columns: list[Column]) -> Floats:
        """The finished runs that fill all these columns, with a number for each text."""
        X = np.column_stack([column.numbers for column in columns])
        for j, column in enumerate(columns):
            if self._labels(column) is not None:
                texts = np.array(column.texts)
                X[:, j] = np.where(texts == "", np.nan, np.unique(texts, return_inverse=True)[1])
        return X[self._kept & np.isfinite(X).all(axis=1)]

    def _without_outputs(self, columns: list[Column]) -> list[Column]:
        """Pass over the columns that follow from others, and name those that are in doubt."""
        X = self._as_numbers(columns)
        is_category = np.array([self._labels(column) is not None for column in columns])
        determined, doubtful = dependent_columns(X, is_category)
        for j in determined:
            self._pass_over(columns[j], "the columns on its left determine it")
        self.doubtful = [columns[j].name for j in doubtful]
        if doubtful:
            finding, cure = (
                partly_predicted(self.doubtful),
                "Name the inputs with " + _COLUMNS + ".",
            )
            self.caveats.append(
                Caveat(CaveatKind.SECOND_OUTPUT, finding, cure, "proofs", tuple(self.doubtful))
            )
        inputs = [column for column in columns if column not in self._used]
        if determined and len(X) < ROWS_PER_INPUT * len(inputs):  # so few rows can mislead
            names = listed(columns[j].name for j in determined)
            finding = f"Left out, as the columns on its left determine it: {names}."
            finding += " If that is wrong, use " + _COLUMNS + "."
            self.caveats.append(Caveat(CaveatKind.LEFT_OUT, finding))
        return inputs

    def _is_text(self, column: Column) -> bool:
        """Numbers are not text just because a few are mistyped, or all are written as '12 kN'."""
        words, numbers = column.is_word[self._kept], np.isfinite(column.numbers[self._kept])
        if words.sum() <= numbers.sum() / 4 and not column.is_decorated:
            return False
        distinct = set(compress(column.texts, self._kept))
        numerals = sum(
            column.is_decorated or bool(_DECORATED_NUMBER.fullmatch(t)) for t in distinct
        )
        return not (_too_many(len(distinct), len(words)) and numerals > len(distinct) / 2)

    def _labels(self, column: Column, also: Bools | bool = False) -> list[Label] | None:
        """The filled cells of the finished runs and of `also`, if the column holds categories."""
        rows = self._kept | also
        if column.cells.dtype != object:
            return None
        filled = [cell for cell in column.cells[rows] if cell != ""]
        if {str(cell).casefold() for cell in set(filled)} == {"true", "false"}:
            return [str(cell).casefold() == "true" for cell in filled]
        if self._is_text(column):
            return [clean_name(text) for text in compress(column.texts, rows) if text]
        return filled if column.is_category else None

    def _why_no_input(self, column: Column) -> str | None:
        self.table.numbers_in(column, False)
        if not column.name or self._numbers_the_runs(column):
            return "it numbers the runs" if column.name else "it has no name"
        numbers, labels = column.numbers[self._kept], self._labels(column)
        filled = np.isfinite(numbers) | column.is_word[self._kept]
        if (filled.sum() if labels is None else len(labels)) < len(numbers) / 2:
            return "most of its cells are empty"
        if labels is not None:
            count = len(set(labels))
            # In a small grid, each level has few runs, but all have as many.
            is_even = count < len(labels) and len(set(Counter(labels).values())) == 1
            if _too_many(count, len(labels) * (2 if is_even else 1)):
                return f"its {count:,} different values are too many for categories"
            if count == 1:
                return f"it is {labels[0]!r} in every finished run"
        if np.array_equal(numbers, self.output.numbers[self._kept]):
            return "it equals the output"
        return None

    def _numbers_the_runs(self, column: Column) -> bool:
        if all(re.fullmatch(r"#\d+", str(cell)) for cell in column.cells):
            return _too_many(len(set(column.cells)), len(column.cells))
        numbers = column.numbers[self._kept]
        steps = np.diff(column.numbers[np.isfinite(column.numbers)])
        if len(steps) > 0 and (steps == 1).all() and numbers[0] <= 1:
            return True
        # Unlike a run's id, a "material id" has few values.
        if names_a_counter(column.name) and (numbers % 1 == 0).all():
            return _too_many(len(set(numbers)), len(numbers))
        if not column.counts_rows or column.numbers.min() not in (0, 1):
            return False
        # A Latin hypercube's levels look the same, but fill many columns, or have an effect.
        ranks = np.argsort(np.argsort(self.output.numbers[self._kept]))
        has_effect = len(ranks) < 3 or np.corrcoef(numbers, ranks)[0, 1] ** 2 > 9 / len(ranks)
        return not has_effect and not all(other.counts_rows for other in self._others[-2:])

    def _proposed_law(self, column: Column, on_levels: bool) -> tuple[Any, str]:
        """A distribution for a column. Failed runs count, or it would hide where they lie."""
        if labels := self._labels(column, self._failed):
            if len(set(labels)) < 2:
                raise ValueError(f"The column {column.name!r} never varies; leave it out.")
            if not on_levels:  # a misspelt level would leave the grid incomplete
                self._warn_of_spellings(column.name, labels)
            return categories_of(labels)
        numbers = self.table.numbers_in(column, self._kept)
        if not (rows := self._kept & np.isfinite(numbers)).any():
            raise ValueError(f"The column {column.name!r} is empty; leave it out.")
        if np.ptp(numbers[rows]):  # an exit code differs only where runs fail
            rows |= self._failed & np.isfinite(numbers)
        return law_of(numbers[rows], on_levels=on_levels)

    def _warn_of_spellings(self, name: str, labels: list[Label]) -> None:
        counts = Counter(label for label in labels if isinstance(label, str))
        keys = Counter(map(letters_key, counts))
        odd = [
            f"{label!r} ({count})"
            for label, count in sorted(counts.items())
            if count < _RUNS_PER_CATEGORY or (label[:1].isalpha() and keys[letters_key(label)] > 1)
        ]
        if odd:
            self._warn(
                f"Some values of {name} are rare or look alike; with their counts: "
                f"{listed(odd)}. Each was taken as a category, so correct any misspelt one."
            )

    def _positions(self, column: Column, labels: tuple[Label, ...]) -> Floats:
        """Each cell's place among `labels`, however a file has spelled it; NaN if it has none."""
        positions = category_positions(column.texts, labels, column.mark)
        unknown = np.isnan(positions) & (np.array(column.texts) != "") & self._kept
        found = listed(sorted({repr(column.texts[row]) for row in np.flatnonzero(unknown)}))
        if unknown.any() and np.isnan(positions[self._kept]).all():
            raise ValueError(
                f"The column {column.name!r} holds {found}, but its distribution has the "
                f"categories {listed(map(repr, labels))}. Spell them alike."
            )
        self._leave_out(unknown, f"have {column.name} = {found}, which its distribution lacks,")
        return positions

    def under(self, inputs: InputSpace) -> Runs:
        """The runs that can be placed among these inputs."""
        X, names = [], list(inputs.laws)
        for name, law in zip(inputs.names, inputs._joint.marginals, strict=True):
            column = self._find(name, names)
            self._used.append(column)
            if name_key(column.name) != name_key(name):
                self.notes.append(f"The column {column.name!r} was read as the input {name!r}.")
            X.append(
                self._positions(column, law.labels)
                if law.labels
                else self.table.numbers_in(column, self._kept)
            )
            self._leave_out(~np.isfinite(X[-1]), f"have no finite {name}")
        constants = {name_key(name): value for name, value in inputs.constants.items()}
        unused = []
        for column in (column for column in self._others if column not in self._used):
            value = constants.get(name_key(column.name))
            numbers = column.numbers[self._kept & np.isfinite(column.numbers)]
            if value is None:
                unused += [] if is_run_id(column.name) else [repr(column.name)]
            elif not np.allclose(numbers, value, rtol=1e-3, atol=0):
                self._warn(
                    f"{column.name} is the constant {value:g} in inputs, but goes from "
                    f"{numbers.min():g} to {numbers.max():g} in the table. The surrogate ignores "
                    "it: give it a distribution, or keep only the runs at that value."
                )
        if unused:
            self.notes.append(
                f"Not among the inputs, so not used: {listed(unused)}. Any effect that they have "
                "on the output counts as misfit."
            )
        points, y = np.column_stack(X), self.output.numbers[self._kept]
        failed = points[self._never_finished(points) & np.isfinite(points).all(axis=1)]
        said = tuple(self._law_lines), tuple(self.notes), tuple(self.caveats)
        return Runs(points[self._kept], y, failed, *said)
