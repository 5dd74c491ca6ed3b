"""Total indices under the weight w = 1 + δu, with no new model run (arXiv:1803.11249).

With q and y as in `Outputs`, and m the mean of u along the line,

    T_k(δ) = Σ q_k w(x) w(x') / (1 + δ m_k(x))  /  Σ w (y - μ_w)².
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, Ints, sums_by
from ..sobol.indices import Estimate, Outputs
from .density import Estimator, relative_noise


@dataclass(frozen=True, eq=False)
class OnLines:
    """u on one factor's lines; each has shape (n,)."""

    redrawn: Floats
    """u(x')."""
    mean: Floats
    """m."""


@dataclass(frozen=True, eq=False)
class OnDesign:
    """All that the estimator needs to know of u."""

    base: Floats
    """u(x), shape (n,)."""
    lines: dict[int, OnLines]
    """By factor. u is constant along the lines of a factor that is left out."""


class Evaluator(ABC):
    """Evaluates many u over one design. The values are large, so only the latest are kept."""

    _latest: tuple[object, OnDesign] | None = None

    @abstractmethod
    def _evaluate(self, u: Any) -> OnDesign: ...

    def on_design(self, u: object) -> OnDesign:
        latest = self._latest
        if latest is None or latest[0] is not u:
            latest = self._latest = u, self._evaluate(u)
        return latest[1]


@dataclass(frozen=True, eq=False)
class _Fractions:
    """Numerators, as sums of (constant + δ linear + δ² quadratic) / (1 + δ mean).

    Lines of one block that share m are added up in advance. m takes few values for independent
    inputs, so a step of δ then costs the same for any n.
    """

    constant: Floats
    linear: Floats
    quadratic: Floats
    mean: Floats
    block: Ints

    @classmethod
    def of(cls, q: Floats, base: Floats, lines: OnLines, block: Ints) -> "_Fractions":
        means, level = np.unique(lines.mean.round(13), return_inverse=True)
        group = block * len(means) + level
        used = np.flatnonzero(np.bincount(group))
        terms = q, q * (base + lines.redrawn), q * base * lines.redrawn
        constant, linear, quadratic = (sums_by(group, term)[used] for term in terms)
        return cls(constant, linear, quadratic, means[used % len(means)], used // len(means))

    def block_sums(self, delta: float) -> Floats:
        tops = self.constant + delta * (self.linear + delta * self.quadratic)
        return sums_by(self.block, tops / _line_weights(self.mean, delta))


def _line_weights(mean: Floats, delta: float) -> Floats:
    """1 + δm. At |δ| = 1 a line can have no weight at all, and then its term counts as 0."""
    weights = 1 + delta * mean
    return np.where(weights < 1e-12, np.inf, weights) if abs(delta) == 1 else weights


class CellEstimator(Estimator):
    """`u` is whatever `evaluator` takes."""

    def __init__(self, outputs: Outputs, evaluator: Evaluator, u: object) -> None:
        self._outputs, self._evaluator, self._u = outputs, evaluator, u
        values, q = self._values, outputs.total_terms
        self._fractions = {
            k: _Fractions.of(q[k], values.base, lines, outputs.block)
            for k, lines in values.lines.items()
        }
        # Every other sum by block is a + δb; these are the pairs (a, b).
        self._q, self._count, self._y, self._squares = (
            np.array([outputs.block_sums(terms), outputs.block_sums(terms * values.base)])
            for terms in (q, np.ones(outputs.n), outputs.y.T, outputs.squares)
        )

    @property
    def _values(self) -> OnDesign:
        return self._evaluator.on_design(self._u)

    def estimate(self, delta: float, index: str) -> Estimate:
        numerators, count, y, squares = (
            a + delta * b for a, b in (self._q, self._count, self._y, self._squares)
        )
        for k, fractions in self._fractions.items():
            numerators[:, k] = fractions.block_sums(delta)
        mean = y.sum(axis=0) / max(count.sum(), 1e-300)
        return Estimate.of_ratio(numerators, squares - 2 * y @ mean + count * (mean @ mean))

    def _terms(self, delta: float) -> tuple[Floats, Floats]:
        """The numerators' terms, (p, n), and the weights, (n,)."""
        values = self._values
        weights = 1 + delta * values.base
        terms = self._outputs.total_terms * weights
        for k, lines in values.lines.items():
            terms[k] *= (1 + delta * lines.redrawn) / _line_weights(lines.mean, delta)
        return terms, weights

    def noise(self, delta: float) -> Floats:
        a, weights = self._terms(delta)
        b = self._outputs.weighted_squares(weights)
        # einsum, since the threads of BLAS cost more than they gain on a shared server.
        aa, ab = np.einsum("ki,ki->k", a, a), np.einsum("ki,i->k", a, b)
        return relative_noise(a.sum(axis=1), aa, ab, b)


class HalfSampleEstimator(CellEstimator):
    """Takes the noise from random halves of the samples, as the paper does."""

    def __init__(self, outputs: Outputs, evaluator: Evaluator, u: object, halves: Floats) -> None:
        super().__init__(outputs, evaluator, u)
        self._halves = halves

    def noise(self, delta: float) -> Floats:
        (terms, weights), outputs, halves = self._terms(delta), self._outputs, self._halves
        sums = (weights * outputs.y.T) @ halves
        variances = (weights * outputs.squares) @ halves - (sums**2).sum(0) / (weights @ halves)
        whole = terms.sum(axis=1) / outputs.weighted_squares(weights).sum()
        return (terms @ halves / variances).std(axis=1) / whole


def random_halves(outputs: Outputs, count: int, seed: int) -> Floats:
    """Shape (n, count) at most: 1 for the samples in each half."""
    rng = np.random.default_rng([seed, count])
    halves = rng.permuted(np.tile(np.arange(outputs.n)[:, None] % 2, count), axis=0)
    # A half that misses a rare event has no variance, and so no index.
    varies = [np.ptp(outputs.y[half > 0], axis=0).any() for half in halves.T]
    return halves[:, varies].astype(float)
