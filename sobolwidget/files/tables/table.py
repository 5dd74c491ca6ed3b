"""A table as named columns, whether it came as a file, a DataFrame or an array."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from ...core.arrays import Bools, Floats, Ints, listed
from ...core.limits import check_column_count
from ...core.messages import message_of
from ..writing import one_line
from .names import clean_name, letters_key, loose_key, name_key
from .numerals import BOOLEANS, CURRENCIES, decimal_mark, is_decorated, marks_shown, to_floats


@dataclass(frozen=True, eq=False)
class Column:
    """`cells` holds floats, or a mix of text, booleans and numbers, with "" for an empty cell."""

    name: str
    cells: np.ndarray
    mark: str = "."
    is_category: bool = False
    """Whether a DataFrame declared it so."""
    problem: str = ""
    """Why its numbers cannot be trusted. That is an error only once they are used."""

    @cached_property
    def _parsed(self) -> tuple[Floats, Bools]:
        if self.cells.dtype != object:
            return self.cells, np.zeros(len(self.cells), dtype=bool)
        found = to_floats(self.cells.tolist(), self.mark)
        numbers, is_word = np.array(found, dtype=float), np.array([n is None for n in found], bool)
        is_binary = np.isin(numbers, (0, 1))
        if (np.isfinite(numbers) & ~is_binary).any():  # among measurements, FALSCH is a failure
            is_word[is_binary] = [str(c).casefold() in BOOLEANS for c in self.cells[is_binary]]
        return np.where(is_word, np.nan, numbers), is_word

    @property
    def numbers(self) -> Floats:
        """NaN where there is none."""
        return self._parsed[0]

    @property
    def is_word(self) -> Bools:
        """Which cells hold text that is neither a number nor a usual mark for a missing one."""
        return self._parsed[1]

    @cached_property
    def is_decorated(self) -> bool:
        """Whether all its numbers are such as $5 or WAHR, which may also be labels."""
        cells = self.cells[np.isfinite(self.numbers)]
        return len(cells) > 0 and all(map(is_decorated, cells))

    @cached_property
    def texts(self) -> list[str]:
        """Each cell as it would be typed."""
        return [
            cell if isinstance(cell, str) else "" if cell != cell else str(cell).removesuffix(".0")
            for cell in self.cells.tolist()
        ]

    @property
    def counts_rows(self) -> bool:
        """Whether it holds consecutive numbers, each once, in any order."""
        numbers = np.sort(self.numbers)
        return bool(numbers[0].is_integer() and (np.diff(numbers) == 1).all())


@dataclass(frozen=True, eq=False)
class Table:
    """`places` are the file's line numbers, or the rows' positions from 0."""

    columns: list[Column]
    places: Ints
    place_word: str = "row"
    routine_notes: tuple[str, ...] = ()
    """On the titles, comments and repeated headers that were passed over."""
    notes: tuple[str, ...] = ()
    """On the other rows that were passed over, which could have been meant as runs."""
    warnings: tuple[str, ...] = ()

    @property
    def names(self) -> list[str]:
        return [column.name for column in self.columns]

    def where(self, rows: Bools | Ints | int) -> str:
        """Such as 'lines 4 and 9'."""
        places = np.atleast_1d(self.places[rows])
        return f"{self.place_word}{'s' if len(places) > 1 else ''} {listed(places, most=6)}"

    def take(self, rows: Bools | slice) -> "Table":
        columns = [replace(column, cells=column.cells[rows]) for column in self.columns]
        return replace(self, columns=columns, places=self.places[rows])

    def match(self, names: Iterable[str], *, any_unit: bool = False) -> dict[str, Column]:
        """The column of each name that has one. Case and punctuation count only if they must.

        A column may add a unit to a name. With `any_unit` it may also drop or change one.
        """
        names, found = list(dict.fromkeys(names)), dict[str, Column]()
        keys: list[Callable[[str], str]] = [lambda name: clean_name(one_line(name)), name_key]
        steps = [(key, key) for key in [*keys, letters_key]] + [(letters_key, loose_key)]
        if any_unit:
            steps.append((loose_key, loose_key))
        for key_of_name, key_of_title in steps:
            wanted, offered, taken = defaultdict(list), defaultdict(list), set(found.values())
            for name in (name for name in names if name not in found):
                wanted[key_of_name(name)].append(name)
            for column in (column for column in self.columns if wanted and column not in taken):
                offered[key_of_title(column.name)].append(column)
            for key, (name, *rivals) in wanted.items():
                if key and len(offered[key]) > 1 and key_of_name in keys:
                    raise ValueError(f"{len(offered[key])} columns are named {name!r}; keep one.")
                if key and len(offered[key]) == 1 and not rivals:
                    found[name] = offered[key][0]
        return found

    def find(self, name: str, others: Sequence[str] = ()) -> Column:
        """The column `name`, which is none of those that `others` name."""
        exact = [column for column in self.columns if column.name == name]
        found = exact[0] if len(exact) == 1 else self.match([name, *others]).get(name)
        if found:
            return found
        raise ValueError(
            f"The table has no column {name!r}; it has {listed(map(repr, self.names), most=30)}."
            + ("" if name.isascii() else " If that name is garbled, save the file as UTF-8.")
        )

    def numbers_in(self, column: Column, rows: Bools | bool = True) -> Floats:
        """A column's numbers, provided that these rows hold nothing else."""
        if column.problem:
            raise ValueError(column.problem)
        if (words := column.is_word & rows).any():
            row = int(words.argmax())
            raise ValueError(
                f"In {self.where(row)}, {column.texts[row]!r} in the column {column.name!r} is "
                "not a number. Correct it, or leave it empty for a failed run."
            )
        if rows is not False and column.cells.dtype == object:
            text = "".join(map(str, column.cells[~column.is_word]))
            if len(signs := [sign for sign in CURRENCIES if sign in text]) > 1:
                mixed = f"The column {column.name!r} mixes {listed(signs)}."
                raise ValueError(f"{mixed} Convert to one.")
        return column.numbers

    def outputs_in(self, column: Column) -> Floats:
        """A word such as "diverged" marks a failed run, but "12 m" or "<0.1" is a mistake."""
        mistyped = column.is_word.copy()
        numeral = re.compile(rf"([A-Z]*[{CURRENCIES}])?\W*\d")
        mistyped[mistyped] = [bool(numeral.match(cell)) for cell in column.cells[mistyped]]
        return self.numbers_in(column, mistyped)


def with_marks(table: Table, given: str | None, usual: Callable[[Column], str | None]) -> Table:
    """The table with each column's decimal mark; `usual` gives the likely one, if there is one."""
    beside = cache(lambda: marks_shown(cell for each in table.columns for cell in each.cells))

    def marked(column: Column) -> Column:
        if column.cells.dtype != object:
            return column
        cells = column.cells.tolist()
        try:
            mark = decimal_mark(
                cells,
                lambda cell: table.where(cells.index(cell)),
                given,
                usual=usual(column),
                beside=beside,
            )
        except ValueError as error:
            if given is not None:
                raise
            return replace(column, problem="In " + message_of(error))
        return replace(column, mark=mark)

    return replace(table, columns=list(map(marked, table.columns)))


def has_names(source: Any) -> bool:
    if isinstance(source, pd.DataFrame):
        return any(isinstance(name, str) for name in source.columns)
    fields = getattr(getattr(source, "dtype", None), "names", None)
    return isinstance(source, Mapping) or hasattr(source, "columns") or bool(fields)


def table_from_memory(source: Any, decimal: str | None = None, *, use_all: bool = False) -> Table:
    """From a DataFrame, a dict of columns or an array, whose columns are named x1, x2, …"""
    try:
        if hasattr(source, "columns") and not isinstance(source, pd.DataFrame):  # such as polars'
            source = {name: list(source[name]) for name in source.columns}
        frame = pd.DataFrame(source)
    except (TypeError, ValueError) as error:
        raise ValueError(
            "X must be a table with a row for each run: an array, a DataFrame, or the path of a "
            f"CSV or xlsx file ({str(error).rstrip('.')})."
        ) from None
    if use_all:
        check_column_count(len(frame.columns))
    named = has_names(frame)
    columns = [
        column_of(clean_name(name) if named else f"x{j + 1}", values)
        for j, (name, values) in enumerate(frame.items())
    ]
    return with_marks(Table(columns, np.arange(len(frame))), decimal, lambda _: ".")


def column_of(name: str, values: Sequence[Any] | pd.Series) -> Column:
    series = pd.Series(values)
    if series.dtype.kind in "fiu":
        return Column(name, series.to_numpy(dtype=float, na_value=np.nan))

    def plain(cell: Any, missing: bool) -> Any:
        cell = cell.item() if isinstance(cell, np.number | np.bool_) else cell
        return "" if missing else cell if isinstance(cell, int | float) else str(cell).strip()

    cells = np.array(list(map(plain, series.astype(object), series.isna())), dtype=object)
    return Column(name, cells, is_category=isinstance(series.dtype, pd.CategoricalDtype))
