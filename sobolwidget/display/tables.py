"""A short answer with a table, laid out as text or as HTML; and a result as a CSV file."""

import csv
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np

from ..core.answers.result import Analysis
from ..core.answers.verdict import size_from
from ..core.arrays import Floats
from ..core.sobol.caveats import CaveatKind
from ..files.writing import PathLike, atomic_file, csv_encoding, spreadsheet_text
from .at_size import has_proof
from .summary import NO_MATH, html_table, text_table


@dataclass(frozen=True)
class Page:
    headline: str
    caption: str
    table: list[list[str]]
    """The header, then the rows; or nothing."""
    notes: list[str]

    @property
    def text(self) -> str:
        parts = [f"{self.headline}\n{self.caption}", text_table(self.table), "\n".join(self.notes)]
        return "\n\n".join(filter(None, parts))

    @property
    def html(self) -> str:
        table = html_table(self.table[0], self.table[1:]) if self.table else ""
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return (
            f'<div class="{NO_MATH}"><p><b>{escape(self.headline)}</b></p>'
            f"<p>{escape(self.caption)}</p>{table}{notes}</div>"
        )


def index_columns(source: Any) -> dict[str, Floats]:
    """The total and first-order indices that `source` has, and their intervals, as flat columns."""
    columns: dict[str, Floats] = {}
    for name in ("total", "first_order"):
        if (values := getattr(source, name)) is not None:
            low, high = getattr(source, f"{name}_ci").reshape(-1, 2).T
            columns |= {name: values.ravel(), f"{name}_low": low, f"{name}_high": high}
    return columns


def _columns_at(result: Analysis, size: float) -> dict[str, Floats]:
    columns = index_columns(result) | {"delta": np.full(len(result.names), size)}
    if not result._refusal:
        columns["found_low"], columns["found_high"] = result.reach(size).T
    if has_proof(result):
        columns["proved_low"], columns["proved_high"] = result.bounds(size).T
    return columns


def write_csv(path: PathLike, result: Analysis, delta: float | None) -> None:
    columns = dict(result.to_frame()) if delta is None else _columns_at(result, size_from(delta))
    # Without `delta`, programs expect only numbers, so only placeholder distributions get a note.
    caveats = [
        c
        for c in result._baseline.caveats
        if delta is not None or c.kind == CaveatKind.PLACEHOLDERS
    ]
    note = [spreadsheet_text(" ".join(caveat.finding for caveat in caveats))] if caveats else []
    rows = np.column_stack(list(columns.values())).tolist()
    with atomic_file(path, encoding=csv_encoding([*result.names, *note])) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["input", *columns, "note"] if note else ["input", *columns])
        for name, row in zip(result.names, rows, strict=True):
            writer.writerow([spreadsheet_text(name), *row, *note])
