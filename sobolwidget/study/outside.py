"""Runs that were made elsewhere: in tables, or for SALib."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ..core.arrays import Ints, listed
from ..core.checks.agreement import disagreement
from ..core.messages import message_of, option, warn_caller
from ..core.sobol.design import Design
from ..files.inputs import Inputs
from ..files.run_tables import OutputFile, points, read_parts
from ..files.run_tables.origin import OtherPointsError, check_origin, keep_design
from ..files.run_tables.roles import OUTPUTS
from ..files.salib.samples import design_and_outputs
from ..files.tables.names import name_key
from ..files.writing import PathLike, move_aside
from ..running.failures import ModelError
from ..running.ledger import Ledger

IfUnsure = Literal["warn", "refuse", "take"]
"""What to do with outputs that may belong to other points. Those that seem to are refused,
unless the answer is "take"."""


def from_salib(problem: Mapping[str, Any] | PathLike, X: Any, Y: Any) -> tuple[Design, Ledger]:
    labels = problem.get("outputs") if isinstance(problem, Mapping) else None
    design, names, values = design_and_outputs(
        Inputs.from_salib(problem), X, Y, labels, warn_caller
    )
    return design, Ledger(np.ones(design.n_runs, dtype=bool), values, names)


def write_points(
    path: PathLike, design: Design, runs: Ints, warn: Callable[[str], None] = warn_caller
) -> Path:
    """See `Study.write_points`. Returns the file that keeps the design."""
    target = Path(path).expanduser().resolve()
    old = move_aside(target) if points.holds_more_than_points(target, design) else None
    try:
        points.write_points(path, design, runs)
        return keep_design(target, design)
    finally:
        if old:
            warn(f"The earlier {path} may hold outputs, so it is kept as {old.name}.")


def with_outputs_from(
    path: PathLike | Iterable[PathLike],
    design: Design,
    kept: Ledger,
    *,
    folders: Iterable[Path] = (),
    if_unsure: IfUnsure = "warn",
    outputs: str | Sequence[str] | None = None,
    overwrite: bool = False,
    **options: str | None,
) -> Ledger:
    """A copy of `kept` that also holds the files' outputs; see `Study.read_outputs`.

    `folders` are those to which points are known to have been written.
    """
    kept.refuse_if_surrogate()
    wanted = [outputs] if isinstance(outputs, str) else list(outputs) if outputs else None
    paths = [path] if isinstance(path, str | os.PathLike) else list(path)
    if not paths:
        raise ValueError("read_outputs got no file. If you used a pattern, it matched none.")
    parts = read_parts(
        paths,
        design,
        options,
        outputs=wanted,
        held=kept.names if np.isfinite(kept.values).any() else (),
        finished=kept.finished,
        warn=warn_caller,
    )
    ledger = kept.extended(design.n_runs)
    for part in parts:
        try:
            if if_unsure != "take":
                check_origin(part, design, folders)
        except OtherPointsError as error:
            if if_unsure == "refuse" or not error.could_be_ours:
                raise
            warn_caller(message_of(error))
        _merge(ledger, part, overwrite=overwrite)
    unchecked = [part.path for part in parts if not part.rows.is_checked]
    if not ledger.tried.all():
        warn_caller(f"{ledger.missing_words()} Read them next.")
    elif unchecked and (reason := disagreement(design, ledger.values)):
        warn_caller(
            f"The outputs in {listed(unchecked)} do not seem to follow from this study's points: "
            f"{reason}. If so, the indices and their robustness mean nothing. Keep the inputs' "
            "columns in the file, so that every row can be checked."
        )
    if len(failed := np.flatnonzero(ledger.failed)):
        lacking = np.array(ledger.names)[~np.isfinite(ledger.values[failed]).all(axis=0)]
        warn_caller(f"No finite {listed(lacking)}, so failed: run id {listed(failed)}.")
    return ledger


def _merge(ledger: Ledger, part: OutputFile, *, overwrite: bool) -> None:
    held, respelt = set(ledger.names), {name_key(name): name for name in ledger.names}
    names = tuple(n if n in held else respelt.get(name_key(n), n) for n in part.names)
    try:
        ledger.expect(names)
    except ModelError as error:
        raise ValueError(f"{part.path}: {error} " + OUTPUTS + " chooses the columns.") from None
    column_of = {name: column for column, name in enumerate(names)}
    values = part.values[:, [column_of[name] for name in ledger.names]]
    if overwrite:  # even by a failure, which `record` alone would not let erase an output
        ledger.values[part.runs] = np.nan
    earlier = ledger.values[part.runs]
    differs = np.isfinite(earlier) & np.isfinite(values) & ~np.isclose(earlier, values, 1e-12, 0)
    if differs.any():
        raise ValueError(
            f"{part.path}: repeated run id {listed(part.runs[differs.any(axis=1)])}, with other "
            "outputs than the study already has. Use "
            + option("overwrite", True)
            + " to replace them."
        )
    ledger.record(part.runs, values)
