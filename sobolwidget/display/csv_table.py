"""A result as a CSV file."""

import csv

import numpy as np

from ..core.answers.result import Analysis
from ..core.answers.verdict import size_from
from ..core.arrays import Floats
from ..core.sobol.caveats import PLACEHOLDERS
from ..files.writing import PathLike, atomic_file, csv_encoding, spreadsheet_text
from .at_size import has_proof
from .tables import index_columns


def _columns_at(result: Analysis, size: float) -> dict[str, Floats]:
    columns = index_columns(result) | {"delta": np.full(len(result.names), size)}
    if not result._warnings:
        columns["found_low"], columns["found_high"] = result.reach(size).T
    if has_proof(result):
        columns["proved_low"], columns["proved_high"] = result.bounds(size).T
    return columns


def write_csv(path: PathLike, result: Analysis, delta: float | None) -> None:
    columns = dict(result.to_frame()) if delta is None else _columns_at(result, size_from(delta))
    # Programs rely on a table of numbers alone without `delta`; made-up laws are the exception.
    caveats = [c for c in result._baseline.caveats if delta is not None or c.kind == PLACEHOLDERS]
    note = [spreadsheet_text(" ".join(caveat.finding for caveat in caveats))] * bool(caveats)
    rows = np.column_stack(list(columns.values())).tolist()
    with atomic_file(path, encoding=csv_encoding([*result.names, *note])) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["input", *columns, *["note"] * len(note)])
        for name, row in zip(result.names, rows, strict=True):
            writer.writerow([spreadsheet_text(name), *row, *note])
