"""Total indices under a perturbation that is set cell by cell, with no new model run.

This serves `method="joint"` and `method="paper"` (Hart and Gremaud, arXiv:1803.11249):

    w = 1 + δu,    T_k(δ) = Σ q_k w(x) w(x') / (1 + δ m_k(x))  /  Σ w (y - μ_w)².

Most lines stay in one cell, where the weight of q_k is just w(x). Those terms are summed once
into *pools* of base samples that always share their weight, and make a polynomial in δ. Only the
other lines are visited for each δ.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from ..arrays import Floats, Ints
from ..search.derivative import Derivatives
from ..sobol.design import Design
from ..sobol.indices import Estimate, Outputs
from .densities import CellDensity
from .direction import Direction, Method, relative_noise
from .lines import Basis, Lines, trace_lines

HALF_SAMPLES = 50
# Small enough to stay in the processor's cache, and for BLAS to start no threads.
_STRETCH = 8192
_ONES = np.ones(_STRETCH)


@dataclass(frozen=True, eq=False)
class _Stretch:
    """What a stretch of one factor's lines needs that no direction changes."""

    factor: int
    rows: Ints
    pool: Ints
    q: Floats
    y: Floats
    y_squared: Floats
    blocks: Ints
    block_starts: Ints


@dataclass(frozen=True, eq=False)
class _Values:
    """One direction's u in each pool; and its u(x), u(x') and m on each stretch."""

    amplitudes: np.ndarray
    pooled: Floats
    on_lines: list[tuple[Floats, Floats, Floats]]


class CellMethod(Method):
    """Everything about the cells that all directions share."""

    def __init__(
        self, design: Design, outputs: Outputs, basis: Basis, *, as_published: bool
    ) -> None:
        self.outputs, self.basis, self.design = outputs, basis, design
        self.as_published = as_published
        cells = basis.partition.locate(design.base.quantiles)
        self._slots = len(basis.partition) * outputs.folds
        self._base_slot = cells * outputs.folds + outputs.fold
        self._base_height = basis.heights(design.base, cells)
        self.strength = float(self._base_height.mean())
        self.lines = list(trace_lines(design, outputs, basis, cells))
        self._pool_samples(cells)
        self.stretches = [stretch for lines in self.lines for stretch in self._stretches_of(lines)]
        self.derivatives = self._derivatives()
        self._recent: list[_Values] = []

    def _pool_samples(self, cells: Ints) -> None:
        outputs = self.outputs
        # Half-samples and the paper's heights tell the samples of a cell apart.
        key = outputs.block * len(self.basis.partition) + cells
        if self.as_published:
            key = np.arange(outputs.n)
        _, first, self._pool = np.unique(key, return_index=True, return_inverse=True)
        self._pool_slot, self._pool_height = self._base_slot[first], self._base_height[first]
        self.pool_block_starts = np.searchsorted(outputs.block[first], np.arange(outputs.blocks))

        level = outputs.total_terms.copy()
        for lines in self.lines:
            level[lines.factor, lines.rows] = 0
        y, y_squared = outputs.y, outputs.y**2
        moments = chain(
            level,
            (np.ones_like(y), y, y_squared, y * y_squared, y_squared**2),
            (q * q for q in level),
            (q * y for q in level),
            (q * y_squared for q in level),
        )
        self.pooled = np.array([np.bincount(self._pool, terms) for terms in moments], dtype=float)
        """Each pool's sums, shape (4p + 5, pools); q is 0 here for the lines that are followed."""
        self.totals = self.pooled.sum(axis=1)
        self.block_totals = np.add.reduceat(self.pooled[: outputs.p + 3], self.pool_block_starts, 1)

    def _stretches_of(self, lines: Lines) -> Iterator[_Stretch]:
        for start in range(0, len(lines.rows), _STRETCH):
            rows = lines.rows[start : start + _STRETCH]
            q, y = self.outputs.total_terms[lines.factor, rows], self.outputs.y[rows]
            blocks, starts = np.unique(self.outputs.block[rows], return_index=True)
            yield _Stretch(lines.factor, rows, self._pool[rows], q, y, y * y, blocks, starts)

    def _derivatives(self) -> Derivatives:
        outputs = self.outputs

        def by_slot(terms: Floats) -> Floats:
            weighted = terms * self._base_height
            return np.asarray(np.bincount(self._base_slot, weighted, self._slots), float)

        # On a line that stays in its cell, u(x') - m is 0.
        numerator = np.array([by_slot(q) for q in outputs.total_terms])
        for lines in self.lines:
            q = outputs.total_terms[lines.factor, lines.rows]
            redrawn = q if lines.redrawn_height is None else q * lines.redrawn_height
            numerator[lines.factor] += np.bincount(lines.redrawn_slot, redrawn, self._slots)
            numerator[lines.factor] -= lines.crossings.T @ q
        return Derivatives.from_sums(
            outputs,
            outputs.total_terms,
            numerator.reshape(outputs.p, -1, outputs.folds).T,
            by_slot(outputs.y**2).reshape(-1, outputs.folds).T,
            cross_fit=not self.as_published,
        )

    def direction(self, amplitudes: np.ndarray) -> Direction:
        return CellDirection(self, amplitudes)

    def _steepest_amplitudes(self, slopes: Floats) -> np.ndarray:
        return np.sign(slopes).astype(np.int8)

    def values_of(self, direction: Direction) -> _Values:
        """These are large, so only the last two directions' are kept."""
        # Keyed by the amplitudes: a reference to the direction would be a cycle, slow to be freed.
        for values in self._recent:
            if values.amplitudes is direction.amplitudes:
                return values
        self._recent = self._recent[-1:]
        values = self._evaluate(direction.amplitudes)
        self._recent = [*self._recent, values]
        return values

    def _evaluate(self, by_fold: np.ndarray) -> _Values:
        amplitudes = by_fold[:-1].T.astype(float).ravel()
        pooled = amplitudes.take(self._pool_slot) * self._pool_height
        on_lines: list[tuple[Floats, Floats, Floats]] = []
        stretches = iter(self.stretches)
        for lines in self.lines:
            redrawn = amplitudes.take(lines.redrawn_slot)
            if lines.redrawn_height is not None:
                redrawn *= lines.redrawn_height
            along = lines.crossings @ amplitudes
            for start in range(0, len(along), _STRETCH):
                part = slice(start, start + _STRETCH)
                on_lines.append((pooled.take(next(stretches).pool), redrawn[part], along[part]))
        return _Values(by_fold, pooled, on_lines)

    @cached_property
    def half_samples(self) -> Floats:
        """Shape (n, 50) at most: 1 for the samples in each random half."""
        rng = np.random.default_rng([self.design.seed or 0, HALF_SAMPLES])
        halves = np.tile(np.arange(self.outputs.n)[:, None] % 2, HALF_SAMPLES)
        halves = rng.permuted(halves, axis=0)
        # A half that misses a rare event has no variance, and so no index.
        varies = [np.ptp(self.outputs.y[half > 0]) > 0 for half in halves.T]
        return halves[:, varies].astype(float)


class CellDirection(Direction):
    """Its amplitudes have shape (folds + 1, M)."""

    def __init__(self, method: CellMethod, amplitudes: np.ndarray) -> None:
        density = CellDensity(method.design, method.basis, amplitudes[-1].astype(float))
        super().__init__(method, amplitudes, density)
        self._method = method

    def _line_terms(self, delta: float) -> Iterator[tuple[_Stretch, Floats, Floats]]:
        """Each stretch with its weights w(x) and its terms q w(x) w(x') / (1 + δm)."""
        method = self._method
        for stretch, (base, redrawn, along) in zip(
            method.stretches, method.values_of(self).on_lines, strict=True
        ):
            weight = delta * base + 1
            terms = delta * redrawn + 1
            terms *= weight
            terms *= stretch.q
            line_weight = delta * along + 1
            if abs(delta) == 1:  # a line can then have no weight at all, nor has its term
                line_weight[line_weight < 1e-12] = np.inf
            terms /= line_weight
            yield stretch, weight, terms

    @cached_property
    def _level_sums(self) -> Floats:
        """By block, the pools' q, 1, y and y² weighted by w: the coefficients of 1 and δ."""
        method = self._method
        weighted = method.pooled[: method.outputs.p + 3] * method.values_of(self).pooled
        slope = np.add.reduceat(weighted, method.pool_block_starts, axis=1)
        return np.array([method.block_totals, slope])

    @cached_property
    def _level_squares(self) -> Floats:
        """All of the pools' moments weighted by w²: the coefficients of 1, δ and δ²."""
        pooled, u = self._method.pooled, self._method.values_of(self).pooled
        return np.array([self._method.totals, _weighted(pooled, 2 * u), _weighted(pooled, u * u)])

    def _level_terms(self, delta: float) -> tuple[Floats, float, Floats]:
        """By block, the level lines' numerators; the weighted mean μ; by block, Σ w (y - μ)²."""
        sums = self._level_sums[0] + delta * self._level_sums[1]
        count, y, y_squared = sums[-3:]
        mean = y.sum() / max(count.sum(), 1e-300)
        return sums[:-3], mean, y_squared - 2 * mean * y + mean**2 * count

    def _reweight(self, delta: float, index: str) -> Estimate:
        numerators, _, squares = self._level_terms(delta)
        for stretch, _, terms in self._line_terms(delta):
            sums = np.add.reduceat(terms, stretch.block_starts)
            numerators[stretch.factor, stretch.blocks] += sums
        return Estimate.of_ratio(numerators.T, squares)

    def noise(self, delta: float) -> Floats:
        """With a the numerator's terms and b = w (y - μ)², all that t needs is five sums."""
        if self._method.as_published:
            return self._half_sample_noise(delta)
        numerators, mean, squares = self._level_terms(delta)
        a, p = numerators.sum(axis=1), len(numerators)
        moments = np.array([1, delta, delta**2]) @ self._level_squares
        q, y_powers, (aa, qy, qyy) = moments[:p], moments[p : p + 5], moments[p + 5 :].reshape(3, p)
        ab = qyy - 2 * mean * qy + mean**2 * q
        bb = float(np.array([mean**4, -4 * mean**3, 6 * mean**2, -4 * mean, 1]) @ y_powers)
        for stretch, weight, terms in self._line_terms(delta):
            k = stretch.factor
            a[k] += terms.dot(_ONES[: len(terms)])
            aa[k] += terms.dot(terms)
            ab[k] += mean**2 * terms.dot(weight)
            terms *= weight
            ab[k] += terms.dot(stretch.y_squared) - 2 * mean * terms.dot(stretch.y)
        return relative_noise(a, aa, ab, squares.sum(), bb)

    def _half_sample_noise(self, delta: float) -> Floats:
        """The spread of the indices over random halves of the samples, as in the paper."""
        method = self._method
        terms = method.pooled[: method.outputs.p + 3] * (1 + delta * method.values_of(self).pooled)
        for stretch, _, line_terms in self._line_terms(delta):
            terms[stretch.factor, stretch.rows] = line_terms
        sums = terms @ method.half_samples
        count, y, y_squared = sums[-3:]
        halves = sums[:-3] / (y_squared - y**2 / count)
        return halves.std(axis=1) / (terms[:-3].sum(axis=1) / self._level_terms(delta)[2].sum())


def _weighted(rows: Floats, weights: Floats) -> Floats:
    """`rows @ weights` without BLAS, whose threads cost more than they gain on a shared server."""
    return np.asarray(np.einsum("ki,i->k", rows, weights))
