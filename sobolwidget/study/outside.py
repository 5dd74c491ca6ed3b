"""Runs that were made elsewhere: in tables, or for SALib."""

import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

import numpy as np

from ..core.arrays import Ints, listed
from ..core.checks.agreement import disagreement
from ..core.messages import message_of, option, warn_caller
from ..core.sobol.caveats import FILE_DOUBTS, Caveat, CaveatKind, Withheld, doubt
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
unless the answer is "take": the user has then said which points were run."""
_AGAIN = " To clear this, read all the outputs again in one go, with " + option("overwrite", True)


def from_salib(problem: Mapping[str, Any] | PathLike, X: Any, Y: Any) -> tuple[Design, Ledger]:
    labels = problem.get("outputs") if isinstance(problem, Mapping) else None
    design, names, values, caveats = design_and_outputs(Inputs.from_salib(problem), X, Y, labels)
    for caveat in caveats:
        warn_caller(caveat.cure if caveat.kind in FILE_DOUBTS else caveat.text)
    return design, Ledger(np.ones(design.n_runs, dtype=bool), values, names, caveats=caveats)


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
    doubts, earlier = [], np.asarray(np.isfinite(ledger.values).any(axis=1))
    for part in parts:
        doubts += _doubts_about(part, design, folders, if_unsure)
        _merge(ledger, part, overwrite=overwrite)
        earlier[part.runs] &= ~(np.isfinite(part.values).any(axis=1) | overwrite)
        if part.runs.min() == 0 and part.rows.first_id != 1 and not kept.finished[0]:
            ledger.forget(CaveatKind.GUESSED_IDS)
    if not earlier.any():  # no output is left that an earlier doubt was about
        ledger.caveats = tuple(each for each in ledger.caveats if each.kind not in FILE_DOUBTS)
    is_checked = not earlier.any() and all(part.rows.is_checked for part in parts)
    if not is_checked and (reason := disagreement(design, ledger.values)):
        details = (
            f"The outputs in {listed(paths)} do not seem to follow from this study's points: "
            f"{reason}. If so, the indices and their robustness mean nothing. Keep the inputs' "
            "columns in the file, so that every row can be checked."
        )
        doubts.append(doubt(CaveatKind.UNRELATED_OUTPUTS, details))
    for each in doubts:
        warn_caller(each.cure)
        if not ledger.caveat(each.kind) or each.withholds == "proofs":
            ledger.note(replace(each, cure=each.cure + _AGAIN + "."))
    if not ledger.tried.all():
        warn_caller(f"{ledger.missing_words()} Read them next.")
    if len(failed := np.flatnonzero(ledger.failed)):
        lacking = np.array(ledger.names)[~np.isfinite(ledger.values[failed]).all(axis=0)]
        warn_caller(f"No finite {listed(lacking)}, so failed: run id {listed(failed)}.")
    return ledger


def _doubts_about(
    part: OutputFile, design: Design, folders: Iterable[Path], if_unsure: IfUnsure
) -> list[Caveat]:
    try:
        is_ours = check_origin(part, design, folders)
    except OtherPointsError as error:
        if if_unsure == "refuse" or (if_unsure == "warn" and not error.could_be_ours):
            raise
        if if_unsure == "take":
            text = f"You chose the points for {part.path}; others are kept in {error.designs[0]}."
        else:
            text = message_of(error)
        is_slight = error.is_remote or (if_unsure == "take" and error.could_be_ours)
        withholds: Withheld = "nothing" if is_slight else "proofs"
        return [*part.doubts, doubt(CaveatKind.OTHER_POINTS, text, withholds)]
    # If only our points can have been run, a column that differs from them has another unit or use.
    return [
        replace(each, withholds="nothing")
        if is_ours and each.kind == CaveatKind.UNLIKE_INPUTS
        else each
        for each in part.doubts
    ]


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
