"""Changes that keep the inputs independent: each has its own weight, 1 + δa, bin by bin.

The amplitudes a are chosen from the runs, which overstates their effect on those runs. So the
samples are split into folds, and each can be weighted with amplitudes chosen without it.

With w the product of the inputs' weights, and w_k the product over factor k (arXiv:1812.07042),
T_k(δ) = Σ q_k w(x) w_k(x') / Σ w (y - μ_w)².
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import reduce

import numpy as np

from ..arrays import Floats, Ints
from ..laws.joint import Points, sobol_uniforms
from ..sobol.design import Design
from ..sobol.indices import Estimate, Outputs
from .bins import equal_slices
from .density import (
    Estimator,
    PerturbedDensity,
    RatioOfDelta,
    grid_rectangles,
    open_uniforms,
    overlaps,
    relative_noise,
)

# More folds would make the bias of a Sobol' sequence's folds, whose errors cancel, worse.
_BLOCKS_PER_FOLD = 2


def bin_weights(amplitudes: Floats, chances: Floats, delta: float) -> Floats:
    """1 + δa on the bins in the last axis, scaled to mean 1."""
    weights = 1 + delta * amplitudes
    return np.asarray(weights / np.maximum((weights * chances).sum(-1, keepdims=True), 1e-300))


class MarginalBins:
    """The bins of every input, and the samples' places among them."""

    def __init__(self, design: Design, outputs: Outputs, count: int) -> None:
        self.design = design
        self.edges = [equal_slices(law, count) for law in design.joint.marginals]
        self.chances = np.zeros((len(self.edges), count))
        """Shape (d, bins); a discrete input with fewer bins has zeros at the end."""
        for chances, edges in zip(self.chances, self.edges, strict=True):
            chances[: len(edges) - 1] = np.diff(edges)
        self.fold = outputs.block // _BLOCKS_PER_FOLD
        self.folds = int(self.fold[-1]) + 1
        self.base, self.redrawn = self._places(design.base), self._places(design.redrawn)

    def of(self, points: Points) -> Ints:
        """The bin of each value, shape (d, n)."""
        columns = zip(self.edges, points.quantiles.T, strict=True)
        return np.array([edges[1:-1].searchsorted(column, "right") for edges, column in columns])

    def _places(self, points: Points) -> Ints:
        """Shape (d, n): each value's place in a flattened array of shape (folds, d, bins)."""
        d, count = self.chances.shape
        return np.asarray((self.fold * d + np.arange(d)[:, None]) * count + self.of(points))


class MarginalDensity(PerturbedDensity):
    """`amplitudes` has shape (d, bins). `index` says whose noise limits the size.

    `by_fold[f]`, of the same shape, was chosen without fold f, and weights its runs.
    """

    def __init__(self, bins: MarginalBins, amplitudes: Floats, by_fold: Floats, index: str) -> None:
        super().__init__(bins.design)
        self._bins, self.edges, self.amplitudes = bins, bins.edges, amplitudes
        self._by_fold, self._index = by_fold, index

    def estimator(self, outputs: Outputs) -> Estimator:
        in_sample = np.broadcast_to(self.amplitudes, self._by_fold.shape)
        return _MarginalEstimator(outputs, self._bins, self._by_fold, in_sample, self._index)

    def dependence(self) -> Floats:
        return np.abs(self.amplitudes).sum(axis=1)

    def rectangles(self, columns: Sequence[int], through: Points) -> Floats:
        return grid_rectangles(*(self.edges[j] for j in columns))

    def _weights(self, delta: float) -> list[Floats]:
        padded = bin_weights(self.amplitudes, self._bins.chances, delta)
        return [row[: len(edges) - 1] for row, edges in zip(padded, self.edges, strict=True)]

    def ratio_at(self, points: Points) -> RatioOfDelta:
        bins = self._bins.of(points)
        return lambda delta: np.prod(list(map(np.take, self._weights(delta), bins)), axis=0)

    def mean_ratio(self, edges: Mapping[int, Floats]) -> RatioOfDelta:
        shares = {j: overlaps(self.edges[j][:-1], self.edges[j][1:], g) for j, g in edges.items()}

        def ratio(delta: float) -> Floats:
            weights = self._weights(delta)
            return reduce(np.multiply.outer, [weights[j] @ share for j, share in shares.items()])

        return ratio

    def _warp(self, uniforms: Floats, delta: float) -> Points:
        quantiles = [
            np.interp(column, np.append(0, np.cumsum(weights * np.diff(edges))), edges)
            for column, weights, edges in zip(
                uniforms.T, self._weights(delta), self.edges, strict=True
            )
        ]
        return self.joint.draw(np.array(quantiles).T)

    def sample(self, n: int, delta: float, seed: int) -> Points:
        return self._warp(open_uniforms(np.random.default_rng(seed), (n, len(self.edges))), delta)

    def sample_pairs(self, n: int, delta: float, seed: int) -> tuple[Points, Points, Ints]:
        first, second = np.hsplit(sobol_uniforms(n, 2 * len(self.edges), seed), 2)
        return self._warp(first, delta), self._warp(second, delta), np.arange(n)


def terms_of(outputs: Outputs, index: str) -> Floats:
    terms = outputs.total_terms if index == "total" else outputs.first_order_terms
    assert terms is not None, "independent inputs always have first-order terms"
    return terms


@dataclass(frozen=True, eq=False)
class _MarginalEstimator(Estimator):
    outputs: Outputs
    bins: MarginalBins
    by_fold: Floats
    in_sample: Floats
    index: str

    def _terms(self, amplitudes: Floats, delta: float, index: str) -> tuple[Floats, Floats]:
        """The weighted terms of the numerators, (p, n), and of the variance, (n,)."""
        bins = self.bins
        weights = bin_weights(amplitudes, bins.chances, delta).ravel()
        base, redrawn = weights.take(bins.base).prod(axis=0), weights.take(bins.redrawn)
        terms = terms_of(self.outputs, index) * base
        if index == "total":
            for k, columns in enumerate(bins.design.factors):
                terms[k] *= redrawn[list(columns)].prod(axis=0)
        else:
            terms *= redrawn.prod(axis=0)
        return terms, self.outputs.weighted_squares(base)

    def _estimate(self, amplitudes: Floats, delta: float, index: str) -> Estimate:
        terms, squares = self._terms(amplitudes, delta, index)
        return Estimate.of_ratio(self.outputs.block_sums(terms), self.outputs.block_sums(squares))

    def estimate(self, delta: float, index: str) -> Estimate:
        return self._estimate(self.by_fold, delta, index)

    def bias(self, delta: float, index: str) -> Floats:
        """The folds' amplitudes understate the change a little; the shown ones overstate it."""
        overstated = self._estimate(self.in_sample, delta, index)
        return overstated.value - self.estimate(delta, index).value

    def noise(self, delta: float) -> Floats:
        a, b = self._terms(self.by_fold, delta, self.index)
        sums = a.sum(axis=1)
        noise = relative_noise(sums, np.einsum("ki,ki->k", a, a), np.einsum("ki,i->k", a, b), b)
        # A first-order index can be 0 and still be noisy, so its noise is taken as it is.
        return noise if self.index == "total" else noise * np.abs(sums) / b.sum()
