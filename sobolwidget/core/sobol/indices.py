"""Nominal Sobol' indices and their intervals.

Total indices use Jansen's estimator and first-order ones Saltelli's of 2010. Intervals come
from the spread between contiguous blocks of samples, which keeps most of the gain of a
Sobol' sequence that the formula for independent samples would throw away.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from ..arrays import Floats, Ints, read_only
from .surrogate import Surrogate

MIN_FOLDS = 8
# With one block to a fold, an error that all blocks of a Sobol' sequence share goes unseen
# about one time in eight. More folds would cure that too, but bias cross-fitting.
BLOCKS_PER_FOLD = 2


@dataclass(frozen=True, eq=False)
class Estimate:
    """Indices of shape (p,), and each block's share of their error, shape (blocks, p)."""

    value: Floats
    deviations: Floats
    doubt: Floats | float = 0.0
    """A possible bias, which the spread between blocks cannot show."""
    surrogate_errors: Floats | None = None
    """Shape (K, p): plausible errors of a surrogate that stood in for the model."""

    @classmethod
    def of_ratio(cls, numerators: Floats, denominators: Floats) -> "Estimate":
        """From each block's sums, of shapes (blocks, p) and (blocks,)."""
        variance = denominators.sum()
        with np.errstate(divide="ignore", invalid="ignore"):
            value = numerators.sum(axis=0) / variance
            return cls(read_only(value), (numerators - denominators[:, None] * value) / variance)

    @property
    def margins(self) -> Floats:
        """Shape (sources, p): independent errors that add in quadrature to a 95 % half-width."""
        blocks = len(self.deviations)
        rows = [self.deviations * (stdtrit(blocks - 1, 0.975) * np.sqrt(blocks / (blocks - 1)))]
        if self.surrogate_errors is not None:
            rows.append(self.surrogate_errors * (1.96 / np.sqrt(len(self.surrogate_errors))))
        return np.vstack([*rows, np.broadcast_to(self.doubt, self.value.shape)])

    @property
    def half_width(self) -> Floats:
        return np.sqrt((self.margins**2).sum(axis=0))

    @property
    def interval(self) -> Floats:
        """95 %, shape (p, 2). No index is negative, so only a negative estimate reaches below 0."""
        half = self.half_width
        lower = np.where(self.value >= 0, np.maximum(self.value - half, 0), self.value - half)
        return np.column_stack([lower, self.value + half])

    def normalized(self) -> "Estimate":
        total = self.value.sum() or 1.0
        shares = self.value / total

        def share_of(errors: Floats) -> Floats:
            return (errors - errors.sum(axis=-1, keepdims=True) * shares) / total

        doubt, errors = np.broadcast_to(self.doubt, shares.shape), self.surrogate_errors
        surrogate_errors = None if errors is None else share_of(errors)
        return Estimate(shares, share_of(self.deviations), share_of(doubt), surrogate_errors)

    def differs_from(self, other: "Estimate", k: int) -> bool:
        """Whether index k differs beyond noise from another estimate on the same samples."""
        gap = Estimate(self.value - other.value, self.deviations - other.deviations, self.doubt)
        return bool(abs(gap.value[k]) > gap.half_width[k])

    def tied(self, i: int, j: int) -> bool:
        """Whether the 95 % interval of the difference of two indices holds 0."""
        margins = self.margins
        return bool(
            abs(self.value[i] - self.value[j]) <= np.linalg.norm(margins[:, i] - margins[:, j])
        )


def assign_blocks(positions: Ints) -> Ints:
    """Contiguous blocks whose size is a power of two: each is a balanced Sobol' sample."""
    n = int(positions[-1]) + 1
    size = 1 << (max(n // (MIN_FOLDS * BLOCKS_PER_FOLD), 1).bit_length() - 1)
    blocks = np.minimum(positions // size, round(n / size) - 1)
    return np.unique(blocks, return_inverse=True)[1]


class Outputs:
    """One output over a design, standardised, with the terms that the estimators average.

    Parameters
    ----------
    runs : (n, runs per sample) finite outputs, in the design's order.
    factors : the number p of factors.
    positions : (n,) each sample's place in the sequence.
    """

    def __init__(
        self, runs: Floats, factors: int, positions: Ints, surrogate: Surrogate | None = None
    ) -> None:
        self.runs, self.positions, self.surrogate = runs, positions, surrogate
        self.n, self.p = len(runs), factors
        self.raw = runs[:, 0]
        low, high = self.raw.min(), self.raw.max()
        if high - low <= 4 * np.spacing(max(abs(low), abs(high))):
            raise ValueError(
                f"The output is constant ({low:g}) over the base samples, so it has no variance "
                "to share out. Check that the model uses its inputs, and that their ranges are "
                "wide enough; for a rare event, raise n."
            )
        # Two steps, so that neither a huge offset nor a tiny scale is lost in the squares.
        scaled = (runs - np.median(self.raw)) / (high - low)
        scaled -= scaled[:, 0].mean()
        scaled /= scaled[:, 0].std()
        self.y = np.ascontiguousarray(scaled[:, 0])
        changes = np.ascontiguousarray(scaled[:, 1 : factors + 1].T) - self.y
        self.total_terms = changes**2 / 2
        """q, shape (p, n)."""
        self.first_order_terms = changes * scaled[:, -1] if runs.shape[1] > factors + 1 else None
        self.block = assign_blocks(positions)
        self.fold = self.block // BLOCKS_PER_FOLD
        self.blocks, self.folds = int(self.block[-1]) + 1, int(self.fold[-1]) + 1
        self._block_starts = np.searchsorted(self.block, np.arange(self.blocks))

    @cached_property
    def fold_shares(self) -> Floats:
        return np.bincount(self.fold) / self.n

    def block_sums(self, terms: Floats) -> Floats:
        """Sum (..., n) within blocks, giving (blocks, ...)."""
        return np.add.reduceat(terms, self._block_starts, axis=-1).T

    def fold_sums(self, terms: Floats) -> Floats:
        return np.add.reduceat(terms, self._block_starts[::BLOCKS_PER_FOLD], axis=-1).T

    def estimate(self, terms: Floats) -> Estimate:
        return Estimate.of_ratio(self.block_sums(terms), self.block_sums(self.y**2))

    def weighted_squares(self, weights: Floats) -> Floats:
        """Each sample's term of the variance under these weights, w (y - μ_w)²; shape (n,)."""
        mean = (weights * self.y).sum() / max(weights.sum(), 1e-300)
        return weights * (self.y - mean) ** 2

    @cached_property
    def total(self) -> Estimate:
        errors = self.surrogate and self.surrogate.total_errors
        return replace(self.estimate(self.total_terms), surrogate_errors=errors)

    @cached_property
    def first_order(self) -> Estimate | None:
        if self.first_order_terms is None:
            return None
        errors = self.surrogate and self.surrogate.first_order_errors
        return replace(self.estimate(self.first_order_terms), surrogate_errors=errors)

    def head(self, n: int) -> "Outputs":
        return Outputs(self.runs[:n], self.p, self.positions[:n])


def ranking(indices: Floats) -> list[int]:
    """The positions of the indices, from the largest down."""
    return [int(k) for k in np.argsort(-indices, kind="stable")]
