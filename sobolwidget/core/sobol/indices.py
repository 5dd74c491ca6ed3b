"""Nominal Sobol' indices and their intervals.

The estimators are in estimators.py. Intervals come from the spread between blocks of consecutive
samples (the method of batch means). That keeps most of the gain of a Sobol' sequence, which the
formula for independent samples would throw away.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import stdtrit

from ..arrays import Floats, Ints, read_only
from ..messages import option
from .design import Design
from .design_error import design_error
from .estimators import jansen_terms, saltelli_terms
from .fit_record import Surrogate

# With 8 blocks, an error that all blocks of a Sobol' sequence share goes unseen too often.
_LEAST_BLOCKS = 16
NEGLIGIBLE = 0.01
"""An index below this is negligible, and its order among others such does not count."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """Indices of shape (p,), and each block's share of their error, shape (blocks, p)."""

    value: Floats
    deviations: Floats
    bias: Floats | float = 0.0
    """A possible bias, which the spread between blocks cannot show."""
    surrogate_errors: Floats | None = None
    """Shape (K, p): plausible errors of a surrogate that stood in for the model."""
    shared: Floats | None = None
    """Shape (sources, p): 95 % margins for errors that all blocks share, such as the design's."""

    @classmethod
    def of_ratio(cls, numerators: Floats, denominators: Floats) -> "Estimate":
        """T = ΣN_b / ΣV_b, from block sums N of shape (blocks, p) and V of shape (blocks,).

        By the delta method, block b's share of the error is (N_b - T V_b) / ΣV_b.
        """
        variance = denominators.sum()
        with np.errstate(divide="ignore", invalid="ignore"):
            value = numerators.sum(axis=0) / variance
            return cls(read_only(value), (numerators - denominators[:, None] * value) / variance)

    @cached_property
    def margins(self) -> Floats:
        """Shape (sources, p): independent errors that add in quadrature to a 95 % half-width."""
        blocks = len(self.deviations)
        rows = [self.deviations * (stdtrit(blocks - 1, 0.975) * np.sqrt(blocks / (blocks - 1)))]
        if self.surrogate_errors is not None:
            rows.append(self.surrogate_errors * (1.96 / np.sqrt(len(self.surrogate_errors))))
        if self.shared is not None:
            rows.append(self.shared)
        return np.vstack([*rows, np.broadcast_to(self.bias, self.value.shape)])

    @property
    def half_width(self) -> Floats:
        return np.sqrt((self.margins**2).sum(axis=0))

    @property
    def interval(self) -> Floats:
        """95 %, shape (p, 2). No index is negative, so only a negative estimate reaches below 0."""
        half = self.half_width
        lower = np.where(self.value >= 0, np.maximum(self.value - half, 0), self.value - half)
        upper = self.value + half
        if self.surrogate_errors is not None:  # its allowance can far exceed any index
            upper = np.minimum(upper, np.maximum(self.value, 1))
        return np.column_stack([lower, upper])

    def normalized(self) -> "Estimate":
        """T_k / ΣT, with its errors by the delta method."""
        total = self.value.sum() or 1.0
        shares = self.value / total

        def share_of(errors: Floats) -> Floats:
            return (errors - errors.sum(axis=-1, keepdims=True) * shares) / total

        errors = self._each_error(share_of)
        bias = share_of(np.broadcast_to(self.bias, shares.shape))
        return Estimate(shares, share_of(self.deviations), bias, *errors)

    def with_errors_of(self, nominal: "Estimate") -> "Estimate":
        """A reweighted estimate has the nominal one's errors too, and they grow with the index."""
        growth = np.clip(self.value / np.maximum(nominal.value, 1e-6), 1, None)
        errors = nominal._each_error(lambda rows: rows * growth)
        return Estimate(self.value, self.deviations, self.bias, *errors)

    def on(self, surrogate: Surrogate | None, index: str) -> "Estimate":
        """With a surrogate's errors. A table of every combination has no sampling error."""
        if surrogate is None:
            return self
        errors = getattr(surrogate, f"{index}_errors")
        if (known := surrogate.table_indices) is None:
            return replace(self, surrogate_errors=errors)
        value = read_only(known[int(index == "first_order")])
        return Estimate(value, np.zeros_like(self.deviations), surrogate_errors=errors)

    def _each_error(self, change: Callable[[Floats], Floats]) -> list[Floats | None]:
        return [None if e is None else change(e) for e in (self.surrogate_errors, self.shared)]

    def differs_from(self, other: "Estimate", k: int) -> bool:
        """Whether index k differs beyond noise from another estimate on the same samples."""
        gap = Estimate(self.value - other.value, self.deviations - other.deviations, self.bias)
        return bool(abs(gap.value[k]) > gap.half_width[k])

    def tied(self, i: int, j: int) -> bool:
        """Whether the 95 % interval of the difference of two indices holds 0."""
        return bool(abs(self.value[i] - self.value[j]) <= margin_of_difference(self.margins, i, j))


def assign_blocks(positions: Ints) -> Ints:
    """Contiguous blocks whose size is a power of two: each is a balanced Sobol' sample."""
    n = int(positions[-1]) + 1
    size = 1 << (max(n // _LEAST_BLOCKS, 1).bit_length() - 1)
    blocks = np.minimum(positions // size, round(n / size) - 1)
    return np.unique(blocks, return_inverse=True)[1]


class Outputs:
    """Outputs over a design, standardised, with the terms that the estimators average.

    Several outputs are taken together by adding up their terms (Gamboa, Janon, Klein and
    Lagnoux, arXiv:1311.1797), so each counts in proportion to its variance.

    Parameters
    ----------
    runs : (n, runs per sample) finite outputs, in the design's order; m outputs add a last axis.
    factors : the number p of factors.
    positions : (n,) each sample's place in the sequence.
    design : if it is given, the intervals allow for its error.
    margin : is added to every interval, in quadrature.
    """

    def __init__(
        self,
        runs: Floats,
        factors: int,
        positions: Ints,
        surrogate: Surrogate | None = None,
        design: Design | None = None,
        margin: float = 0.0,
    ) -> None:
        self.runs = runs.reshape(*runs.shape[:2], -1)
        self.positions, self.surrogate = positions, surrogate
        self.n, self.p = len(runs), factors
        base = self.runs[:, 0]
        self.raw = base.mean(axis=1)
        """The output at the base samples, in the user's units; the mean of several."""
        low, high = base.min(axis=0), base.max(axis=0)
        if (high - low <= 4 * np.spacing(np.maximum(abs(low), abs(high)))).all():
            raise ValueError(
                f"The output is constant ({low[0]:g}) over the base samples, so it has no variance "
                "to share out. Check that the model uses its inputs, and that their ranges are "
                "wide enough; for a rare event, raise " + option("n") + "."
            )
        # Two steps, so that neither a huge offset nor a tiny scale is lost in the squares.
        self._median, self._range = np.median(base, axis=0), (high - low).max()
        rough = (base - self._median) / self._range
        self._mean, self._sd = rough.mean(axis=0), np.sqrt(rough.var(axis=0).sum())
        self.y = self._standardised(0)
        """Shape (n, m): the outputs at the base samples, with mean 0 and total variance 1."""
        self.squares = (self.y**2).sum(axis=1)
        independent = runs.shape[1] > factors + 1
        all_redrawn = self._standardised(-1)
        self.total_terms = np.empty((factors, self.n))
        """q = (f(x) - f(x'))² / 2, shape (p, n)."""
        self.first_order_terms = np.empty((factors, self.n)) if independent else None
        for k in range(factors):
            change = self.change(k)
            self.total_terms[k] = jansen_terms(change).sum(axis=1)
            if self.first_order_terms is not None:
                self.first_order_terms[k] = saltelli_terms(change, all_redrawn).sum(axis=1)
        self.block = assign_blocks(positions)
        self.blocks = int(self.block[-1]) + 1
        self._block_starts = np.searchsorted(self.block, np.arange(self.blocks))
        scale = self._range * self._sd
        self.design_error = design_error(design, self.runs, scale) if design else None
        self._margin = margin

    def _standardised(self, run: int) -> Floats:
        return ((self.runs[:, run] - self._median) / self._range - self._mean) / self._sd

    def change(self, factor: int) -> Floats:
        """D = f(x) - f(x'), where x' is x with the factor redrawn; shape (n, m)."""
        return self.y - self._standardised(factor + 1)

    def block_sums(self, terms: Floats) -> Floats:
        """Sum (..., n) within blocks, giving (blocks, ...)."""
        return np.add.reduceat(terms, self._block_starts, axis=-1).T

    def estimate(self, terms: Floats) -> Estimate:
        return Estimate.of_ratio(self.block_sums(terms), self.block_sums(self.squares))

    def weighted_squares(self, weights: Floats) -> Floats:
        """Each sample's term of the variance under these weights, w (y - μ_w)²; shape (n,)."""
        mean = np.einsum("i,im->m", weights, self.y) / max(weights.sum(), 1e-300)
        return weights * (self.squares - 2 * np.einsum("im,m->i", self.y, mean) + mean @ mean)

    @cached_property
    def total(self) -> Estimate:
        return self._nominal("total")

    @cached_property
    def first_order(self) -> Estimate | None:
        return None if self.first_order_terms is None else self._nominal("first_order")

    def _nominal(self, index: str) -> Estimate:
        found = self.estimate(getattr(self, f"{index}_terms"))
        shared = None
        if error := self.design_error:
            own = np.hypot(getattr(error, index).sum(axis=1), self._margin)
            shared = np.vstack([np.diag(own), found.value * error.variance.sum()])
        return replace(found, shared=shared).on(self.surrogate, index)

    def head(self, n: int) -> "Outputs":
        return Outputs(self.runs[:n], self.p, self.positions[:n])


def margin_of_difference(margins: Floats, first: Ints | int, second: Ints | int) -> Floats:
    """The 95 % margin of one index less another, from `Estimate.margins`.

    Errors that the two share cancel. The last row is each one's own bias, which does not.
    """
    shared = np.linalg.norm(margins[:-1, first] - margins[:-1, second], axis=0)
    return np.hypot(shared, np.hypot(margins[-1, first], margins[-1, second]))


def ranking(indices: Floats) -> list[int]:
    """The positions of the indices, from the largest down."""
    return [int(k) for k in np.argsort(-indices, kind="stable")]
