"""The perturbed laws themselves: their weights, their projections, and samples from them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cached_property, reduce

import numpy as np
from scipy.ndimage import gaussian_filter

from ..arrays import Floats
from ..laws.joint import Columns, Points, sobol_uniforms
from ..laws.user_law import UserJoint
from ..sobol.design import Design
from .lines import Basis

RatioOfDelta = Callable[[float], Floats]


class PerturbedDensity(ABC):
    """The laws that one direction reaches, one for each δ."""

    def __init__(self, design: Design) -> None:
        self.design, self.joint = design, design.joint

    @abstractmethod
    def ratio_at(self, points: Points) -> RatioOfDelta:
        """Perturbed ÷ nominal density at the points."""

    @abstractmethod
    def mean_ratio(self, edges: Mapping[int, Floats]) -> RatioOfDelta:
        """That ratio on a grid over one or two columns, averaged over the other inputs.

        `edges` gives each column's grid as quantiles. Where the law has no mass it is NaN.
        """

    @abstractmethod
    def sample(self, n: int, delta: float, seed: int) -> Points: ...

    @abstractmethod
    def sample_pairs(self, n: int, delta: float, seed: int) -> tuple[Points, Points]:
        """Base samples and redrawn values, as a `Design` holds them, from the perturbed law."""


def _overlaps(lower: Floats, upper: Floats, edges: Floats) -> Floats:
    """The share of each grid step that lies in each interval; shape (intervals, steps)."""
    start = np.minimum(edges[:-1], 1 - 1e-12)
    end = np.maximum(edges[1:], start + 1e-12)
    shared = np.minimum(upper[:, None], end) - np.maximum(lower[:, None], start)
    return np.asarray(np.maximum(shared, 0) / (end - start))


class CellDensity(PerturbedDensity):
    """φ (1 + δu), renormalised, with one amplitude for each cell."""

    def __init__(self, design: Design, basis: Basis, amplitudes: Floats) -> None:
        super().__init__(design)
        self.basis, self.amplitudes = basis, amplitudes
        self._exact = self.joint.independent and basis.log_floors is None

    def u(self, points: Points) -> Floats:
        cells = self.basis.partition.locate(points.quantiles)
        return self.amplitudes[cells] * self.basis.heights(points, cells)

    @property
    def _reference(self) -> Points:
        forgotten = isinstance(self.joint, UserJoint) and self.joint.law is None
        return self.design.base if forgotten else self.joint.reference

    @cached_property
    def _mean_u(self) -> float:
        if self._exact:
            partition = self.basis.partition
            return float(self.amplitudes @ np.prod(partition.upper - partition.lower, axis=1))
        return float(self._reference_u.mean())

    @cached_property
    def _reference_u(self) -> Floats:
        return self.u(self._reference).astype(np.float32)

    def _ratio(self, u: Floats) -> RatioOfDelta:
        return lambda delta: (1 + delta * u) / (1 + delta * self._mean_u)

    def ratio_at(self, points: Points) -> RatioOfDelta:
        return self._ratio(self.u(points))

    def mean_ratio(self, edges: Mapping[int, Floats]) -> RatioOfDelta:
        if not self._exact:
            return self._ratio(self._binned_u(edges))
        lower, upper = self.basis.partition.lower, self.basis.partition.upper
        mass = self.amplitudes * np.delete(upper - lower, list(edges), axis=1).prod(axis=1)
        shares = [_overlaps(lower[:, j], upper[:, j], grid) for j, grid in edges.items()]
        weighted = shares[0].T * mass
        return self._ratio(weighted @ shares[1] if len(shares) == 2 else weighted.sum(axis=1))

    def _binned_u(self, edges: Mapping[int, Floats]) -> Floats:
        quantiles, grids = self._reference.quantiles[:, list(edges)], list(edges.values())
        counts = np.histogramdd(quantiles, grids)[0]
        sums = np.histogramdd(quantiles, grids, weights=self._reference_u)[0]
        blur = [0 if self.joint.marginals[j].discrete else 0.7 for j in edges]
        counts, sums = gaussian_filter(counts, blur), gaussian_filter(sums, blur)
        return np.asarray(np.where(counts > 0.3, sums / np.maximum(counts, 0.3), np.nan))

    def _accepts(self, points: Points, delta: float, rng: np.random.Generator) -> np.ndarray:
        return np.asarray(rng.random(len(points)) * (1 + abs(delta)) < 1 + delta * self.u(points))

    def sample(self, n: int, delta: float, seed: int) -> Points:
        if 1 + delta * self._mean_u < 1e-6:
            raise ValueError(f"At delta = {delta:g} no density is left. Choose a smaller delta.")
        rng = np.random.default_rng(seed)
        parts: list[Points] = []
        while (missing := n - sum(map(len, parts))) > 0:
            shape = min(2 * missing + 64, 2**18), len(self.joint.marginals)
            proposed = self.joint.draw(_open_uniforms(rng, shape))
            parts.append(proposed.take(np.flatnonzero(self._accepts(proposed, delta, rng))))
        return Points.stack(parts).take(slice(n))

    def sample_pairs(self, n: int, delta: float, seed: int) -> tuple[Points, Points]:
        base = self.sample(n, delta, seed)
        rng = np.random.default_rng([seed, 1])
        redrawn = base
        for columns in self.design.factors:
            redrawn = redrawn.replaced(columns, self._redraw(base, columns, delta, rng))
        return base, redrawn

    def _redraw(
        self, base: Points, columns: Columns, delta: float, rng: np.random.Generator
    ) -> Points:
        """Rejection from the nominal conditional law gives the perturbed conditional law."""
        result = base.select(columns)
        pending = np.arange(len(base))
        while len(pending):
            points = base.take(pending)
            uniforms = _open_uniforms(rng, (len(pending), len(columns)))
            drawn = self.joint.redraw(points, columns, uniforms, rng)
            result.values[pending], result.quantiles[pending] = drawn.values, drawn.quantiles
            pending = pending[~self._accepts(points.replaced(columns, drawn), delta, rng)]
        return result


def _open_uniforms(rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
    return np.maximum(rng.random(shape), 2.0**-54)


def bin_weights(amplitudes: Floats, chances: Floats, delta: float) -> Floats:
    """1 + δa on the bins in the last axis, scaled to mean 1."""
    weights = 1 + delta * amplitudes
    return np.asarray(weights / np.maximum((weights * chances).sum(-1, keepdims=True), 1e-300))


class MarginalDensity(PerturbedDensity):
    """A product of marginals, each reweighted bin by bin."""

    def __init__(
        self, design: Design, edges: list[Floats], chances: Floats, amplitudes: Floats
    ) -> None:
        super().__init__(design)
        self.edges, self._chances, self.amplitudes = edges, chances, amplitudes

    def _weights(self, delta: float) -> list[Floats]:
        padded = bin_weights(self.amplitudes, self._chances, delta)
        return [row[: len(edges) - 1] for row, edges in zip(padded, self.edges, strict=True)]

    def ratio_at(self, points: Points) -> RatioOfDelta:
        columns = zip(self.edges, points.quantiles.T, strict=True)
        bins = [edges[1:-1].searchsorted(quantiles, "right") for edges, quantiles in columns]
        return lambda delta: np.prod(list(map(np.take, self._weights(delta), bins)), axis=0)

    def mean_ratio(self, edges: Mapping[int, Floats]) -> RatioOfDelta:
        shares = {j: _overlaps(self.edges[j][:-1], self.edges[j][1:], g) for j, g in edges.items()}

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
        return self._warp(_open_uniforms(np.random.default_rng(seed), (n, len(self.edges))), delta)

    def sample_pairs(self, n: int, delta: float, seed: int) -> tuple[Points, Points]:
        first, second = np.hsplit(sobol_uniforms(n, 2 * len(self.edges), seed), 2)
        return self._warp(first, delta), self._warp(second, delta)
