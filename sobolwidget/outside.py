"""Runs that were made elsewhere: in tables, or for SALib."""

import os
import warnings
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from .core.arrays import listed
from .core.sobol.design import Design
from .files import run_tables, salib
from .files.reading import name_key
from .files.writing import PathLike
from .inputs import Inputs
from .running.ledger import Ledger


def from_salib(problem: Mapping[str, Any] | PathLike, X: Any, Y: Any) -> tuple[Design, Ledger]:
    labels = problem.get("outputs") if isinstance(problem, Mapping) else None
    design, names, values = salib.design_and_outputs(Inputs.from_salib(problem), X, Y, labels)
    return design, Ledger(np.ones(design.n_runs, dtype=bool), values, names)


def with_outputs_from(
    path: PathLike | Iterable[PathLike],
    design: Design,
    kept: Ledger,
    *,
    outputs: str | Sequence[str] | None,
    decimal: str | None,
    encoding: str | None,
    sheet: str | None,
    overwrite: bool,
) -> Ledger:
    """A copy of `kept` that also holds the files' outputs; see `Study.read_outputs`."""
    wanted = [outputs] if isinstance(outputs, str) else list(outputs) if outputs else None
    parts = [path] if isinstance(path, str | os.PathLike) else list(path)
    if not parts:
        raise ValueError("read_outputs got no file. If you used a pattern, it matched none.")
    ledger = kept.extended(design.n_runs)
    for part in parts:
        table = run_tables.read_outputs(
            part, design, outputs=wanted, decimal=decimal, encoding=encoding, sheet=sheet
        )
        _merge(ledger, table, part, overwrite=overwrite)
        if table.remarks:
            warnings.warn(
                f"{part}: the text in {listed(map(repr, table.remarks))} is not read. If it "
                "marks failed runs, leave their outputs empty. outputs=[...] silences this.",
                stacklevel=3,
            )
    if not ledger.tried.all():
        warnings.warn(f"{ledger.missing_words()} Read them next.", stacklevel=3)
    if len(failed := np.flatnonzero(ledger.failed)):
        lacking = np.array(ledger.names)[~np.isfinite(ledger.values[failed]).all(axis=0)]
        warnings.warn(
            f"No finite {listed(lacking)}, so failed: run id {listed(failed)}.", stacklevel=3
        )
    return ledger


def _merge(
    ledger: Ledger, table: run_tables.OutputTable, path: PathLike, *, overwrite: bool
) -> None:
    known = {name_key(name): name for name in ledger.names}
    names = tuple(n if n in ledger.names else known.get(name_key(n), n) for n in table.names)
    if set(names) != set(ledger.names) and np.isfinite(ledger.values).any():
        raise ValueError(
            f"{path}: it has the outputs {listed(names)}, but the study holds "
            f"{listed(ledger.names)}. Give every part the same, or choose them with outputs=[...]."
        )
    ledger.expect(names)
    values = table.values[:, [names.index(name) for name in ledger.names]]
    earlier = ledger.values[table.runs]
    differs = np.isfinite(earlier) & np.isfinite(values) & ~np.isclose(earlier, values, 1e-12, 0)
    if differs.any() and not overwrite:
        raise ValueError(
            f"{path}: repeated run id {listed(table.runs[differs.any(axis=1)])}, with other "
            "outputs than the study already has. Pass overwrite=True to replace them."
        )
    ledger.record(table.runs, values)
