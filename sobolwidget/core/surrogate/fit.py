"""From a table of runs to predictions over a design, with the record of how good they are."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, read_only
from ..sobol.design import Design
from ..sobol.indices import Outputs
from ..sobol.surrogate import Surrogate, shown_q2
from .errors import index_errors
from .reach import law_shares, reach_of
from .regressors import DefaultRegressor, OwnRegressor, Regressor
from .validation import cross_validate

POOR = 0.3
"""A fit is poor if more than this share of the output's variance is unexplained."""


def fewest_runs(inputs: int) -> int:
    """Below this many runs, cross-validation itself cannot be trusted."""
    return max(20, 2 * inputs)


@dataclass(frozen=True, eq=False)
class _DistinctRuns:
    """Runs at different points, in random order. `noise` is the variance of each output."""

    X: Floats
    y: Floats
    noise: Floats
    notes: list[str]


def fit_surrogate(
    X: Floats,
    y: Floats,
    design: Design,
    *,
    regressor: Any = None,
    noise: float | None = None,
    notes: Sequence[str] = (),
    warnings: Sequence[str] = (),
    proposed_laws: Sequence[str] = (),
) -> tuple[Floats, Surrogate]:
    """The surrogate's outputs for the design's runs, in their order, and its record.

    `X` and `y` are finite, and `noise` is a standard deviation. The texts go into the record.
    """
    seed = design.seed or 0
    rng = np.random.default_rng([seed, 2])
    runs = _distinct(X, y, noise, rng)
    _check(runs, design.inputs.names)
    arguments = runs.X, runs.y, design.joint.marginals, seed
    fitted = (
        DefaultRegressor(*arguments) if regressor is None else OwnRegressor(*arguments, regressor)
    )
    predictions = _over_design(fitted, design)
    outputs = Outputs(predictions, len(design.factors), design.positions)
    held_out = cross_validate(fitted, runs.X, runs.y, design, rng)
    actual, reach = runs.y[held_out.rows], reach_of(runs.X, design)
    missed = np.mean((actual - held_out.predicted) ** 2)
    if noise is not None and runs.noise.mean() > 3 * missed:
        raise ValueError(
            f"noise = {noise:g} is more than the table allows: runs that were left out of the fit "
            f"are predicted to within {np.sqrt(missed):.3g}. Give a standard deviation in the "
            "output's units, or leave noise out."
        )
    # Where no run comes near, the surrogate may be wrong by as much as the output varies.
    squares = np.maximum((outputs.raw - outputs.raw.mean()) ** 2, outputs.raw.var())
    untested = float(np.mean(squares * reach.untested))
    # Count the runs alike, and by how much of the laws each stands for; believe the worse.
    both = [
        index_errors(outputs, held_out, actual, runs.noise[held_out.rows], weights, untested, rng)
        for weights in (np.ones(len(actual)), law_shares(runs.X[held_out.rows], design))
    ]
    errors = max(both, key=lambda found: np.mean(found.total**2))
    unexplained = max(errors.unexplained, float(reach.untested.mean()))
    q2 = float(1 - missed / runs.y.var())
    notice = _notice(fitted.description, len(runs.y), q2, unexplained, bool(proposed_laws))
    return predictions.ravel(), Surrogate(
        total_errors=errors.total,
        first_order_errors=errors.first_order,
        is_poor=unexplained > POOR,
        notice=notice,
        description=fitted.description,
        n_runs=len(runs.y),
        q2=q2,
        unexplained=unexplained,
        actual=read_only(actual),
        predicted=read_only(held_out.predicted),
        proposed_laws=tuple(proposed_laws),
        notes=(*notes, *runs.notes),
        warnings=(*warnings, *reach.warnings),
    )


def _distinct(X: Floats, y: Floats, noise: float | None, rng: np.random.Generator) -> _DistinctRuns:
    """Drop copies, and average repeats. Sorting first makes the order of the rows irrelevant."""
    table = np.unique(np.column_stack([X, y]), axis=0)
    points, point, counts = np.unique(
        table[:, :-1], axis=0, return_inverse=True, return_counts=True
    )
    point, notes = point.ravel(), []
    if len(points) == len(table):
        if copies := len(y) - len(table):
            notes.append(f"{copies:,} row(s) repeat another row exactly, and count once.")
        means, variances = table[:, -1], np.zeros(len(table))
    else:  # the output is noisy, so equal rows may be separate runs
        point, counts = np.unique(X, axis=0, return_inverse=True, return_counts=True)[1:]
        point = point.ravel()
        means = np.bincount(point, y) / counts
        squares = np.bincount(point, (y - means[point]) ** 2)
        variances = squares / np.maximum(counts - 1, 1)
        notes.append(
            f"The output is noisy: repeated runs at {np.sum(counts > 1):,} point(s) differ, with a "
            f"standard deviation of {np.sqrt(squares.sum() / (counts - 1).sum()):.3g}. They were "
            "averaged, and the indices are those of the mean output."
        )
    if noise is not None:
        variances = np.full(len(points), noise**2)
    order = rng.permutation(len(points))
    return _DistinctRuns(points[order], means[order], (variances / counts)[order], notes)


def _check(runs: _DistinctRuns, names: list[str]) -> None:
    needed = fewest_runs(len(names))
    if len(runs.y) < needed:
        raise ValueError(
            f"The table has {len(runs.y)} usable runs at different points, and a surrogate of "
            f"{len(names)} input(s) needs at least {needed}. Add runs: 10 to 20 for each input "
            "is usual."
        )
    for j in np.flatnonzero(np.ptp(runs.X, axis=0) == 0)[:1]:
        raise ValueError(
            f"The input {names[j]!r} is the same in every run, so the table cannot show its "
            "effect. Make it a constant in inputs, or add runs that vary it."
        )
    if _is_constant(runs.y):
        raise ValueError(
            f"The output is {runs.y[0]:g} in every run, so it has no variance to share out. "
            "Check that y is the right column."
        )
    if not 1e-100 < np.ptp(runs.y) < 1e100:
        raise ValueError(
            f"The output goes from {runs.y.min():g} to {runs.y.max():g}, too extreme a scale to "
            "fit. Change its units, or take its logarithm."
        )


def _is_constant(values: Floats) -> bool:
    return bool(np.ptp(values) <= 4 * np.spacing(abs(values).max()))


def _over_design(fitted: Regressor, design: Design) -> Floats:
    """Shape (n, runs per sample)."""
    base, redrawn = design.base.values, design.redrawn.values
    columns = [fitted.predict(base), fitted.predict_swaps(base, redrawn, design.factors)]
    if _is_constant(columns[0]):
        raise ValueError(
            f"The surrogate, {fitted.description}, predicts one value everywhere under these laws, "
            "so it gives no indices. Check that the laws are in the table's units, add runs, or "
            "choose another regressor."
        )
    if design.joint.independent:
        columns.append(fitted.predict(redrawn))
    return np.column_stack(columns)


def _notice(description: str, runs: int, q2: float, unexplained: float, proposed: bool) -> str:
    text = (
        f"These numbers are a surrogate's, not the model's own: {description}, fitted to "
        f"{runs:,} runs, with a cross-validated Q² of {shown_q2(q2)}."
    )
    if unexplained > 1 - q2 + 0.05:
        text += (
            f" The laws favour regions with few runs or none, so {unexplained:.0%} of the "
            "output's variance under them is unexplained."
        )
    if unexplained > POOR:
        text += f" A ranking needs {1 - POOR:.0%} of the variance explained: add runs"
        text += ", or state any noise in the output." if 1 - q2 > POOR else "."
    return text + (" The inputs' laws were proposed from the table." if proposed else "")
