"""The nominal indices of many outputs, each on its own, in one pass over the runs.

It gives what `Outputs` would give for each output, with sums taken block by block to spare memory.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Bools, Floats, Ints, read_only
from .design import Design
from .design_error import design_error
from .estimators import jansen_terms, saltelli_terms
from .fit_record import Surrogate
from .indices import Estimate, assign_blocks

_VALUES_AT_ONCE = 2**18  # caps the memory


@dataclass(frozen=True, eq=False)
class EachOutput:
    """Each estimate holds m × p indices, flattened; NaN for a constant output."""

    total: Estimate
    first_order: Estimate | None
    mean: Floats
    variance: Floats
    constant: Bools


def are_constant(base: Floats) -> Bools:
    """Which columns of shape (n, m) differ by no more than rounding, or hold only NaN."""
    low, high = base.min(axis=0), base.max(axis=0)
    return ~(high - low > 4 * np.spacing(np.maximum(np.abs(low), np.abs(high))))


def each_output(
    runs: Floats,
    p: int,
    positions: Ints,
    surrogate: Surrogate | None = None,
    design: Design | None = None,
    margin: float = 0.0,
) -> EachOutput:
    """`runs` has shape (n, runs per sample, m). The arguments are those of `Outputs`."""
    base, block = runs[:, 0], assign_blocks(positions)
    constant = are_constant(base)
    # An offset and a scale come off first, so that neither is lost in the squares.
    scale = np.where(constant, 1.0, np.ptp(base, axis=0))
    y = (base - base[0]) / scale
    shift = y.mean(axis=0)
    y -= shift
    sums = np.zeros((2, block[-1] + 1, p, base.shape[1]))
    independent, step = runs.shape[1] > p + 1, max(_VALUES_AT_ONCE // runs[0].size, 1)
    starts = np.searchsorted(block, np.arange(block[-1] + 1))
    for part in np.split(np.arange(len(runs)), np.union1d(starts, range(0, len(runs), step))[1:]):
        some = runs[part[0] : part[-1] + 1]
        changes = some[:, :1] - some[:, 1 : p + 1]
        changes /= scale
        sums[0, block[part[0]]] += jansen_terms(changes).sum(axis=0)
        if independent:
            redrawn = (some[:, -1] - base[0]) / scale - shift
            sums[1, block[part[0]]] += saltelli_terms(changes, redrawn[:, None]).sum(axis=0)
    squares = np.add.reduceat(y**2, starts)
    squares[:, constant] = np.nan
    total, first_order = (_ratios(terms.transpose(0, 2, 1), squares) for terms in sums)
    if design:
        error, variance = design_error(design, runs, scale), squares.sum(axis=0) / len(runs)

        def widened(estimate: Estimate, own: Floats) -> Estimate:
            common = estimate.value.reshape(-1, p).T * error.variance
            bias = np.hypot(np.hypot(own, common) / variance, margin)
            return replace(estimate, bias=bias.T.ravel())

        total, first_order = widened(total, error.total), widened(first_order, error.first_order)
    total, first_order = total.on(surrogate, "total"), first_order.on(surrogate, "first_order")
    with np.errstate(over="ignore"):
        variance = np.where(constant, 0.0, squares.sum(axis=0) / (len(runs) - 1) * scale**2)
    mean = base[0] + shift * scale
    return EachOutput(total, first_order if independent else None, mean, variance, constant)


def _ratios(numerators: Floats, squares: Floats) -> Estimate:
    """`Estimate.of_ratio` for m outputs, from block sums shaped (blocks, m, p) and (blocks, m)."""
    variance = squares.sum(axis=0)[:, None]
    value = numerators.sum(axis=0) / variance
    deviations = (numerators - squares[:, :, None] * value) / variance
    return Estimate(read_only(value.ravel()), deviations.reshape(len(squares), -1))
