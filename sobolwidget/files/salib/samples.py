"""SALib's Sobol' sample and its outputs, as a design and its runs."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import stats

from ...core.arrays import Floats
from ...core.checks.agreement import disagreement
from ...core.laws.inputs import InputSpace
from ...core.laws.marginals import Uniform
from ...core.limits import check_output_size
from ...core.sobol.design import Design, checked_size

# Gaps between the CDF of a column of X and that of its distribution.
_HARMLESS_GAP = 0.005
_REFUSED_GAP = 0.04


def design_and_outputs(
    inputs: InputSpace, X: Any, Y: Any, output_names: Any, warn: Callable[[str], None]
) -> tuple[Design, tuple[str, ...], Floats]:
    """SALib's blocks of rows as a design, with the outputs in the design's order."""
    labels = getattr(Y, "columns", output_names)
    if hasattr(X, "columns") and set(X.columns) == set(inputs.names):
        X = X[inputs.names]
    points, values = np.asarray(X, dtype=float), np.asarray(Y, dtype=float)
    d, groups = len(inputs.names), len(inputs._factors)
    if points.ndim != 2 or points.shape[1] != d:
        raise ValueError(f"X must have shape (runs, {d}), as SALib samples it; got {points.shape}.")
    if values.ndim not in (1, 2) or len(values) != len(points):
        raise ValueError(f"Y must have a row for each of X's {len(points):,}; got {values.shape}.")
    if not np.isfinite(points).all():
        raise ValueError(
            "X holds NaN or infinity, as an unscrambled sample of an unbounded distribution can. "
            "Sample with SALib.sample.sobol.sample(problem, N, scramble=True)."
        )
    sizes = [size for size in (2 * groups + 2, groups + 2) if _has_layout(inputs, points, size)]
    if not sizes:
        raise ValueError(
            "X is not a Sobol' design for this problem: its rows do not come in blocks A, AB_1 … "
            f"AB_{groups}, [BA_1 …,] B. Use SALib.sample.sobol.sample with the same groups, and "
            "keep the rows in order. Latin hypercube, Morris and FAST samples cannot give these "
            "indices."
        )
    n, joint = checked_size(len(points) // sizes[0], inputs), inputs._joint
    blocks = points.reshape(n, sizes[0], d)
    base, redrawn = (joint.at_values(blocks[:, row].copy(), joint.all_columns) for row in (0, -1))
    design = Design(inputs, base, redrawn, "SALib", None, np.arange(n))
    _check_laws(design, warn)
    rows = np.arange(len(points)).reshape(n, -1)[:, [*range(groups + 1), -1]].ravel()
    values = values.reshape(len(points), -1)
    count = values.shape[1]
    check_output_size(design.n_runs, count)
    if reason := disagreement(design, values, rows):
        warn(
            f"The outputs Y do not seem to follow from X: {reason}. If so, the indices and their "
            "robustness mean nothing. Check that row i of Y is the output for row i of this X."
        )
    labels = [labels] if isinstance(labels, str) else labels
    if labels is None or len(set(labels)) != count:
        labels = ["y"] if count == 1 else [f"y{j}" for j in range(count)]
    return design, tuple(map(str, labels)), values[rows]


def _has_layout(inputs: InputSpace, points: Floats, size: int) -> bool:
    if len(points) % size or not len(points):
        return False
    blocks = points.reshape(-1, size, points.shape[1])
    first, last, factors = blocks[:, 0], blocks[:, -1], list(inputs._factors.values())
    for row in range(1, size - 1):
        redrawn = np.isin(np.arange(points.shape[1]), factors[(row - 1) % len(factors)])
        from_last = redrawn if row <= len(factors) else ~redrawn
        if not np.array_equal(blocks[:, row], np.where(from_last, last, first)):
            return False
    return True


def _check_laws(design: Design, warn: Callable[[str], None]) -> None:
    """The analysis reweights the problem's distributions, so X must have been drawn from them."""
    n = design.n
    for j, (name, law) in enumerate(zip(design.inputs.names, design.joint.marginals, strict=True)):
        first, second = design.base.values[:, j], design.redrawn.values[:, j]
        column = np.append(first, second)
        slack = 1e-3 * (law.high - law.low) if isinstance(law, Uniform) else np.inf
        low, high = law.plot_range()
        outside = column.min() < low - slack or column.max() > high + slack
        values, counts = np.unique(column, return_counts=True)
        middles = (np.cumsum(counts) - counts / 2) / len(column)
        gaps = np.abs(law.cdf(values) - middles)
        # Rounding X makes values equal, and may put them anywhere on their step of the CDF.
        half_steps = counts / 2 / len(column)
        gap, too_coarse = np.max(gaps - half_steps), np.max(gaps + half_steps) > 3 / np.sqrt(n)
        # The gap between A and B shows how evenly X was drawn, whatever its distribution. The other
        # bound is one that even random draws keep but for a chance in a million.
        between = stats.ks_2samp(first, second, method="asymp").statistic
        by_chance = min(3 * between + 2 / n, 1.9 / np.sqrt(n))
        problem = (
            f"X's column for {name!r} does not follow the problem's distribution "
            f"({law.description})"
        )
        cure = "Pass the problem that X was sampled from."
        if outside or too_coarse or not gap <= max(by_chance, _REFUSED_GAP):
            raise ValueError(
                f"{problem}: it has the mean {column.mean():.4g} and the standard deviation "
                f"{column.std():.4g}, and runs from {values[0]:.4g} to {values[-1]:.4g}. {cure}"
            )
        if gap > by_chance + _HARMLESS_GAP:
            warn(f"{problem} closely: their CDFs differ by up to {gap:.3f}. {cure}")
