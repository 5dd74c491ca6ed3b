"""The table of points that a model outside Python is to be run on."""

import csv
from collections import Counter
from pathlib import Path

import numpy as np

from ...core.arrays import Floats, Ints, labels_at
from ...core.laws.marginals import Marginal
from ...core.sobol.design import Design
from ..tables.categories import category_cells
from ..tables.names import name_key
from ..writing import PathLike, atomic_file, csv_encoding, one_line, spreadsheet_text

RUN_ID = "run_id"


def is_run_id(title: str) -> bool:
    return name_key(title.lstrip("#% ")) in ("run id", "runid")


def _header(design: Design) -> list[str]:
    inputs = design.inputs
    if clash := [name for name in inputs.laws if is_run_id(name)]:
        raise ValueError(f"The input {clash[0]!r} clashes with the column {RUN_ID}; rename it.")
    header = [RUN_ID, *(spreadsheet_text(one_line(name)) for name in inputs.laws)]
    title, count = Counter(header).most_common(1)[0]
    if count > 1:
        raise ValueError(f"{count} inputs would head their columns {title!r}; rename one.")
    return header


def holds_more_than_points(path: Path, design: Design) -> bool:
    """Whether a file has anything but the columns that `write_points` would write again."""
    header = _header(design)
    if not path.is_file():
        return False
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        rows = csv.reader(file)
        try:
            is_ours = sorted(next(rows, header)) == sorted(header)
            return not is_ours or any(len(row) != len(header) for row in rows)
        except csv.Error:
            return True


def write_points(path: PathLike, design: Design, runs: Ints) -> None:
    inputs, laws, header = design.inputs, design.joint.marginals, _header(design)
    texts = [*header, *(cell for law in laws for cell in category_cells(law.labels or ()))]
    with atomic_file(path, encoding=csv_encoding(texts)) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        for part in np.array_split(runs, 1 + len(runs) // 8192):
            columns = dict(zip(inputs.names, map(_cells, laws, design.points(part).T), strict=True))
            columns |= {name: [value] * len(part) for name, value in inputs.constants.items()}
            writer.writerows(zip(part.tolist(), *(columns[n] for n in inputs.laws), strict=True))


def _cells(law: Marginal, values: Floats) -> list[object]:
    if law.labels:
        return labels_at(category_cells(law.labels), values).tolist()
    whole = law.discrete and (values % 1 == 0).all()
    return list(map(int, values)) if whole else values.tolist()
