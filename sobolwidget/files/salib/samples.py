"""SALib's Sobol' sample and its outputs, as a design and its runs."""

from typing import Any

import numpy as np
from scipy import stats

from ...core.arrays import Floats
from ...core.checks.agreement import disagreement
from ...core.laws.inputs import InputSpace
from ...core.laws.marginals import Uniform
from ...core.limits import check_output_size
from ...core.sobol.caveats import Caveat, CaveatKind, doubt
from ...core.sobol.design import Design, checked_size

# Gaps between the CDF of a column of X and that of its distribution.
_HARMLESS_GAP = 0.005
_REFUSED_GAP = 0.04


def design_and_outputs(
    inputs: InputSpace, X: Any, Y: Any, output_names: Any
) -> tuple[Design, tuple[str, ...], Floats, tuple[Caveat, ...]]:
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
    if len(points) and (times := int((points != points[0]).any(axis=1).argmax())) > 1:
        order = np.argsort(np.arange(len(points)) % times, kind="stable")
        if np.array_equal(points, points[::times].repeat(times, axis=0)):  # row by row
            points, values = points[order], values[order]
    sizes = [size for size in (2 * groups + 2, groups + 2) if _has_layout(inputs, points, size)]
    if not sizes:
        raise ValueError(
            "X is not a Sobol' design for this problem: its rows do not come in blocks A, AB_1 … "
            f"AB_{groups}, [BA_1 …,] B. Use SALib.sample.sobol.sample with the same groups, and "
            "keep the rows in order. For other samples, such as a Latin hypercube, use "
            "sw.analyze_runs(X, Y, inputs=sw.Inputs.from_salib(problem)), which fits a surrogate."
        )
    values = values.reshape(len(points), -1)
    blocks, values, caveats = _without_repeats(points.reshape(-1, sizes[0], d), values)
    n, joint = checked_size(len(blocks), inputs), inputs._joint
    base, redrawn = (joint.at_values(blocks[:, row].copy(), joint.all_columns) for row in (0, -1))
    design = Design(inputs, base, redrawn, "SALib", None, np.arange(n))
    caveats += _check_laws(design)
    rows = np.arange(len(values)).reshape(n, -1)[:, [*range(groups + 1), -1]].ravel()
    count = values.shape[1]
    check_output_size(design.n_runs, count)
    if reason := disagreement(design, values, rows):
        details = (
            f"The outputs Y do not seem to follow from X: {reason}. If so, the indices and their "
            "robustness mean nothing. Check that row i of Y is the output for row i of this X."
        )
        caveats.append(doubt(CaveatKind.UNRELATED_OUTPUTS, details))
    labels = [labels] if isinstance(labels, str) else labels
    if labels is None or len(set(labels)) != count:
        labels = ["y"] if count == 1 else [f"y{j}" for j in range(count)]
    return design, tuple(map(str, labels)), values[rows], tuple(caveats)


def _without_repeats(blocks: Floats, values: Floats) -> tuple[Floats, Floats, list[Caveat]]:
    """Each sample once, with the mean of its outputs. A repeat adds no point to the design."""
    ends = blocks[:, [0, -1]].reshape(len(blocks), -1)
    _, firsts, which, counts = np.unique(
        ends, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    # Rounding also makes a few samples equal, but far more of their single values.
    is_rounded = max(len(np.unique(column)) for column in ends.T) < len(firsts)
    if counts.max() == 1 or (is_rounded and counts.min() == 1):
        return blocks, values, []
    runs, which = values.reshape(*blocks.shape[:2], -1), which.ravel()
    means = runs[firsts].copy()
    np.add.at(means, which, (runs - runs[firsts][which]) / counts[which, None, None])
    times = " to ".join(map(str, np.unique([counts.min(), counts.max()])))
    finding = f"X holds each of its {len(firsts):,} samples {times} times, and each counts once."
    caveat = Caveat(CaveatKind.REPEATED_SAMPLES, finding)
    noise = np.nansum((runs - means[which]) ** 2, axis=(0, 1))
    if noise.any():
        # What the means keep of the noise raises a total index by up to its share of the variance.
        noise *= np.mean(1 / counts) / ((len(runs) - len(means)) * runs.shape[1])
        share = np.max(noise[noise > 0] / np.nanvar(means[..., noise > 0], axis=(0, 1)))
        cure = (
            "The repeats differ, so the model is noisy, and their mean is analysed. The noise left "
            f"in it can raise an index by {share:.2g}, which the intervals include."
        )
        caveat = Caveat(caveat.kind, finding, cure, "proofs", margin=min(float(share), 1))
    order = np.argsort(firsts)
    return blocks[firsts[order]], means[order].reshape(-1, values.shape[1]), [caveat]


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


def _check_laws(design: Design) -> list[Caveat]:
    """The analysis reweights the problem's distributions, so X must have been drawn from them."""
    n, faults = design.n, []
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
            faults.append(f"{problem} closely: their CDFs differ by up to {gap:.3f}.")
    cure = " ".join([*faults[1:], cure])
    return [Caveat(CaveatKind.UNLIKE_SAMPLE, faults[0], cure, "proofs")] if faults else []
