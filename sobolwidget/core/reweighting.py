"""Total indices under a perturbation that is set cell by cell, with no new model run.

This serves `method="joint"` and `method="paper"` (Hart and Gremaud, arXiv:1803.11249):

    w = 1 + δu,    T_k(δ) = Σ q_k w(x) w(x') / (1 + δ m_k(x))  /  Σ w (y - μ_w)².

Most lines stay in one cell, where the weight of q_k is just w(x). Those terms are summed once
into *pools* of base samples that always share their weight. Only the rest are visited per δ.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .arrays import Floats, Ints
from .densities import CellDensity
from .derivative import Derivatives
from .design import Design
from .direction import Direction, relative_noise
from .indices import Estimate, Outputs
from .lines import Basis, Lines, trace_lines

HALF_SAMPLES = 50
# Small enough to stay in the processor's cache, and for BLAS to start no threads.
_BLOCK = 8192


@dataclass(frozen=True, eq=False)
class _Block:
    """What a stretch of one factor's lines needs that no direction changes."""

    factor: int
    rows: Ints
    pool: Ints
    q: Floats
    y: Floats
    y_squared: Floats
    folds: Ints
    fold_starts: Ints


class CellMethod:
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
        self.lines = list(trace_lines(design, outputs, basis, cells))
        self._pool_samples(cells)
        self.blocks = [block for lines in self.lines for block in self._blocks_of(lines)]
        self._latest: tuple[Direction, list[tuple[Floats, Floats, Floats]]] | None = None

    def _pool_samples(self, cells: Ints) -> None:
        outputs = self.outputs
        # Half-samples and the paper's heights tell the samples of a cell apart.
        key = outputs.fold * len(self.basis.partition) + cells
        if self.as_published:
            key = np.arange(outputs.n)
        _, first, self._pool = np.unique(key, return_index=True, return_inverse=True)
        self.pool_slot, self.pool_height = self._base_slot[first], self._base_height[first]
        self.pool_fold_starts = np.searchsorted(outputs.fold[first], np.arange(outputs.folds))

        def pooled(terms: Floats) -> Floats:
            return np.asarray(np.bincount(self._pool, terms, len(first)), float)

        y = outputs.y
        self.y_powers = np.array(
            [pooled(t) for t in (y * 0 + 1, y, y * y, y * y * y, (y * y) ** 2)]
        )
        level = outputs.total_terms.copy()
        for lines in self.lines:
            level[lines.factor, lines.rows] = 0
        self.level_q = np.array([pooled(q) for q in level])
        self.level_qq = np.array([pooled(q * q) for q in level])
        self.level_qy = np.array([pooled(q * y) for q in level])
        self.level_qyy = np.array([pooled(q * y * y) for q in level])

    def _blocks_of(self, lines: Lines) -> Iterator[_Block]:
        for start in range(0, len(lines.rows), _BLOCK):
            rows = lines.rows[start : start + _BLOCK]
            q, y = self.outputs.total_terms[lines.factor, rows], self.outputs.y[rows]
            folds, starts = np.unique(self.outputs.fold[rows], return_index=True)
            yield _Block(lines.factor, rows, self._pool[rows], q, y, y * y, folds, starts)

    @cached_property
    def derivatives(self) -> Derivatives:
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

    def steepest(self, slopes: Floats) -> Direction:
        return CellDirection(self, np.sign(slopes).astype(np.int8))

    def line_values(self, direction: "CellDirection") -> list[tuple[Floats, Floats, Floats]]:
        """u(x), u(x') and m for each block. They are large, so only the latest are kept."""
        latest = self._latest
        if latest is not None and latest[0] is direction:
            return latest[1]
        amplitudes, pooled = direction.slot_amplitudes(), direction.pooled_u()
        values = []
        blocks = iter(self.blocks)
        for lines in self.lines:
            redrawn = amplitudes.take(lines.redrawn_slot)
            if lines.redrawn_height is not None:
                redrawn *= lines.redrawn_height
            along = lines.crossings @ amplitudes
            for start in range(0, len(along), _BLOCK):
                part = slice(start, start + _BLOCK)
                values.append((pooled.take(next(blocks).pool), redrawn[part], along[part]))
        self._latest = direction, values
        return values

    @cached_property
    def half_samples(self) -> Floats:
        """Shape (n, 50): 1 for the samples in each random half."""
        rng = np.random.default_rng([self.design.seed or 0, HALF_SAMPLES])
        halves = np.tile(np.arange(self.outputs.n)[:, None] % 2, HALF_SAMPLES)
        return rng.permuted(halves, axis=0).astype(float)


class CellDirection(Direction):
    """Amplitudes of shape (folds + 1, M): those that weight each fold, then those shown."""

    def __init__(self, method: CellMethod, amplitudes: np.ndarray) -> None:
        super().__init__(CellDensity(method.design, method.basis, amplitudes[-1].astype(float)))
        self._method, self.amplitudes = method, amplitudes

    def slot_amplitudes(self) -> Floats:
        return self.amplitudes[:-1].T.astype(float).ravel()

    def pooled_u(self) -> Floats:
        return self.slot_amplitudes().take(self._method.pool_slot) * self._method.pool_height

    def _line_terms(self, delta: float) -> Iterator[tuple[_Block, Floats, Floats]]:
        """Each block with its weights w(x) and its terms q w(x) w(x') / (1 + δm)."""
        method = self._method
        for block, (base, redrawn, along) in zip(
            method.blocks, method.line_values(self), strict=True
        ):
            weight = delta * base + 1
            terms = delta * redrawn + 1
            terms *= weight
            terms *= block.q
            line_weight = delta * along + 1
            if abs(delta) == 1:  # a line can then have no weight at all, nor has its term
                line_weight[line_weight < 1e-12] = np.inf
            terms /= line_weight
            yield block, weight, terms

    def _pool_terms(self, delta: float) -> tuple[Floats, float, Floats]:
        """Each pool's weight, the weighted mean output, and each pool's Σ w (y - μ)²."""
        weight = 1 + delta * self.pooled_u()
        count, y, y_squared = self._method.y_powers[:3]
        mean = (weight * y).sum() / max((weight * count).sum(), 1e-300)
        return weight, mean, weight * (y_squared - 2 * mean * y + mean**2 * count)

    def _reweight(self, delta: float, index: str) -> Estimate:
        method = self._method
        weight, _, squares = self._pool_terms(delta)
        numerators = np.add.reduceat(method.level_q * weight, method.pool_fold_starts, axis=1)
        for block, _, terms in self._line_terms(delta):
            numerators[block.factor, block.folds] += np.add.reduceat(terms, block.fold_starts)
        return Estimate.of_ratio(numerators.T, np.add.reduceat(squares, method.pool_fold_starts))

    def _noise(self, delta: float) -> Floats:
        if self._method.as_published:
            return self._half_sample_noise(delta)
        method = self._method
        weight, mean, squares = self._pool_terms(delta)
        squared = weight * weight
        a, aa = _weighted(method.level_q, weight), _weighted(method.level_qq, squared)
        ab = (
            _weighted(method.level_qyy, squared)
            - 2 * mean * _weighted(method.level_qy, squared)
            + mean**2 * _weighted(method.level_q, squared)
        )
        for block, line_weight, terms in self._line_terms(delta):
            a[block.factor] += terms.sum()
            aa[block.factor] += terms.dot(terms)
            both = terms * line_weight
            ab[block.factor] += (
                both.dot(block.y_squared) - 2 * mean * both.dot(block.y) + mean**2 * both.sum()
            )
        binomial = np.array([mean**4, -4 * mean**3, 6 * mean**2, -4 * mean, 1])
        bb = float(binomial @ _weighted(method.y_powers, squared))
        return relative_noise(a, aa, ab, squares.sum(), bb)

    def _half_sample_noise(self, delta: float) -> Floats:
        """The spread of the indices over random halves of the samples, as in the paper."""
        method = self._method
        weight, _, squares = self._pool_terms(delta)
        terms = method.level_q * weight
        for block, _, line_terms in self._line_terms(delta):
            terms[block.factor, block.rows] = line_terms
        count, y, y_squared = (method.y_powers[:3] * weight) @ method.half_samples
        halves = terms @ method.half_samples / (y_squared - y**2 / count)
        return np.asarray(halves.std(axis=1) / (terms.sum(axis=1) / squares.sum()))


def _weighted(rows: Floats, weights: Floats) -> Floats:
    """`rows @ weights` without BLAS, whose threads cost more than they gain on a shared server."""
    return np.asarray(np.einsum("ki,i->k", rows, weights))
