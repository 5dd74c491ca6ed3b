"""A table's runs as arrays, and the checks that they must pass before any fit."""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..messages import option
from ..sobol.by_output import are_constant
from ..sobol.caveats import Caveat, CaveatKind
from .full_grid import is_full_grid


@dataclass(frozen=True, eq=False)
class Runs:
    """Finite points, with categories as positions; and what reading the table has shown."""

    X: Floats
    y: Floats
    failed: Floats
    """The points of the runs that gave no output."""
    proposed_laws: tuple[str, ...]
    notes: tuple[str, ...]
    caveats: tuple[Caveat, ...]


@dataclass(frozen=True, eq=False)
class DistinctRuns:
    """Runs at different points, in random order."""

    X: Floats
    y: Floats
    noise: Floats
    """The variance of each output, as its own repeats show it."""
    pooled_noise: Floats
    """The same, if the noise is alike at all points."""
    repeats: int
    """How many repeated runs show the noise; very many if it was stated."""
    notes: list[str]


def fewest_runs(inputs: int) -> int:
    """Below this many runs, cross-validation itself cannot be trusted."""
    return max(20, 2 * inputs)


def distinct(runs: Runs, noise: float | None, rng: np.random.Generator) -> DistinctRuns:
    """Drop copies, and average repeats. Sorting first makes the order of the rows irrelevant."""
    points, point, counts = np.unique(runs.X, axis=0, return_inverse=True, return_counts=True)
    point, y, notes = point.ravel(), runs.y, []
    means = y[np.unique(point, return_index=True)[1]]
    if (y == means[point]).all():
        if copies := len(y) - len(points):
            notes.append(f"{copies:,} row(s) repeat another row exactly, and count once.")
        point, y, counts = np.arange(len(means)), means, np.ones_like(counts)
    means = np.bincount(point, y) / counts
    squares, repeats = np.bincount(point, (y - means[point]) ** 2), len(y) - len(points)
    variances, pooled = squares / np.maximum(counts - 1, 1), float(squares.sum()) / max(repeats, 1)
    if repeats:
        notes.append(
            f"The output is noisy: repeated runs at {np.sum(counts > 1):,} point(s) differ, with a "
            f"standard deviation of {np.sqrt(pooled):.3g}. They were averaged, and the indices are "
            "those of the mean output."
        )
    if noise is not None:
        variances, pooled, repeats = np.full(len(points), noise**2), noise**2, 10**6
    order = rng.permutation(len(points))
    own, common = (variances / counts)[order], pooled / counts[order]
    return DistinctRuns(points[order], means[order], own, common, repeats, notes)


def check_inputs(runs: DistinctRuns, names: list[str], caveats: tuple[Caveat, ...]) -> None:
    if len(runs.y) < (needed := fewest_runs(len(names))):
        cure = "Add runs: 10 to 20 for each input is usual."
        if len(names) > 1 and is_full_grid(runs.X):
            cure = "For exact indices, give each input its levels in the table, as a Categorical."
        cure = next((c.text for c in caveats if c.kind == CaveatKind.SECOND_OUTPUT), cure)
        raise ValueError(
            cure + f" The table has {len(runs.y)} usable runs at different points, and a surrogate "
            f"of {len(names)} input(s) needs at least {needed}."
        )
    if constant := [names[j] for j in np.flatnonzero(np.ptp(runs.X, axis=0) == 0)]:
        raise ValueError(
            f"The input {constant[0]!r} is the same in every run, so the table cannot show its "
            "effect. Make it a constant in inputs, or add runs that vary it."
        )


def check_output(y: Floats) -> None:
    if are_constant(y):
        raise ValueError(
            f"The output is {y[0]:g} in every run, so it has no variance to share out. "
            "Check that " + option("output", in_python="y") + " is the right column."
        )
    if not 1e-100 < np.ptp(y) < 1e100:  # keeps its squares far from underflow and overflow
        raise ValueError(
            f"The output goes from {y.min():g} to {y.max():g}, too extreme a scale to "
            "fit. Change its units, or take its logarithm."
        )
