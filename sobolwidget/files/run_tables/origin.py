"""Which design a table of outputs belongs to, when its own columns cannot show that.

Each file of points gets a study with no runs beside it, which holds the design.
"""

import csv
import hashlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path

import numpy as np

from ...core.arrays import Ints, labels_at
from ...core.checks.agreement import disagreement
from ...core.laws.inputs import InputSpace, describe
from ...core.messages import option
from ...core.settings import Settings
from ...core.sobol.design import Design
from .. import archive
from ..writing import PathLike
from .parts import OutputFile
from .points import RUN_ID


class OtherPointsError(ValueError):
    """Outputs may belong to one of the `designs` that are kept in these files."""

    designs: list[Path]
    difference: str
    """Between our inputs and those of the first, which is the latest."""
    could_be_ours: bool
    is_remote: bool
    """Whether our points were written, and the others only after the outputs."""


def keep_design(points: PathLike, design: Design) -> Path:
    """Each design has its own file, as the runs of an earlier one may still be under way."""
    digest = hashlib.sha256(repr(describe(design.inputs)).encode())
    digest.update(np.stack([design.base.values, design.redrawn.values]).tobytes())
    target = Path(points).expanduser().resolve()
    path = target.with_name(f"{target.stem}.design-{digest.hexdigest()[:6]}.sobol")
    if not path.exists():
        runs = np.zeros(design.n_runs, dtype=bool), np.empty((design.n_runs, 0))
        archive.save_study(path, archive.Saved(design, *runs, (), {}, Settings()))
    return path


def check_origin(part: OutputFile, design: Design, folders: Iterable[Path]) -> bool:
    """Raise if other points were written in or near `folders`, and the part fits them too.

    Otherwise, return whether anything shows that it is for the design's points.
    """
    ours, checked = _inputs_at(design, part.runs), part.rows.checked
    if checked >= ours.keys():
        return True
    table = Path(part.path).expanduser().resolve()
    folders = {table.parent, table.parent.parent, Path.cwd().resolve(), *folders}

    def studies(pattern: str) -> Iterator[tuple[Path, Design, bool]]:
        """Those that the part's columns allow, and whether each has our points."""
        for path in (path for folder in folders for path in folder.glob(pattern)):
            with suppress(ValueError, OSError):  # a damaged file tells nothing
                other = archive.load_study(path, InputSpace, None).design
                theirs = _inputs_at(other, part.runs) if part.runs.max() < other.n_runs else {}
                alike = {name for name in ours.keys() & theirs if _same(ours[name], theirs[name])}
                if ours.keys() & theirs and alike >= checked:
                    yield path, other, alike == ours.keys() == theirs.keys()

    found = list(studies("*.design-??????.sobol"))
    was_written = any(is_ours for *_, is_ours in found)
    rivals = {path: other for path, other, is_ours in found if not is_ours}
    if rivals and _fits(part, design):  # the outputs themselves can rule out another seed
        rivals = {path: other for path, other in rivals.items() if _fits(part, other)}
    if not rivals:
        return was_written
    # The first releases kept no design beside their points.
    was_written = (
        was_written
        or any(_lists_points(path, design) for folder in folders for path in folder.glob("*.csv"))
        or any(is_ours for *_, is_ours in studies("*.sobol"))
    )
    latest, *_ = paths = sorted(rivals, key=lambda path: -path.stat().st_mtime)
    # Points that were written after the outputs are an unlikely source of them.
    came_later = paths[-1].stat().st_mtime > table.stat().st_mtime
    could_be_ours = was_written or came_later
    difference = archive._difference(design.inputs, rivals[latest]) or "the seed or the sampling"
    error = OtherPointsError(
        f"{part.path} {'may' if could_be_ours else 'seems to'} hold the outputs of other points: "
        f"those kept in {latest}. Their inputs differ from these in {difference}. Only if you ran "
        "those, read it into " + option("Study.load", in_python="Study.load of that file") + ". If "
        "not, keep the inputs' columns in the table, or move that file away."
    )
    error.designs, error.difference, error.could_be_ours = paths, difference, could_be_ours
    error.is_remote = was_written and came_later
    raise error


def _fits(part: OutputFile, design: Design) -> bool:
    values = np.full((design.n_runs, len(part.names)), np.nan)
    values[part.runs] = part.values
    return disagreement(design, values) is None


def _lists_points(path: Path, design: Design) -> bool:
    """Whether a file begins with one of the design's points."""
    unfit = suppress(ValueError, OSError, LookupError, TypeError, StopIteration, csv.Error)
    with unfit, path.open(encoding="utf-8-sig", newline="") as file:
        cells = next(csv.DictReader(file))
        point = _inputs_at(design, np.array([int(cells[RUN_ID])]))
        return all(_same(at, np.array([cells[name]], at.dtype)) for name, at in point.items())
    return False


def _inputs_at(design: Design, runs: Ints) -> dict[str, np.ndarray]:
    """What the model receives in these runs."""
    inputs = design.inputs
    columns = zip(inputs.names, design.joint.marginals, design.points(runs).T, strict=True)
    return {name: np.array(float(value)) for name, value in inputs.constants.items()} | {
        name: labels_at([*map(str, law.labels)], values) if law.labels else values
        for name, law, values in columns
    }


def _same(first: np.ndarray, second: np.ndarray) -> bool:
    """Another machine's last bits do not matter."""
    if first.dtype == second.dtype == float:
        return bool((abs(first - second) <= 1e-9 * np.ptp(first) + 1e-13 * abs(first)).all())
    return np.array_equal(first, second)
