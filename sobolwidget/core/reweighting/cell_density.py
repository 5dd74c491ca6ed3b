"""The density φ (1 + δu), renormalised, where |u| ≤ 1 is set cell by cell.

A cell is a region that is a product of one set of values for each input. Its amplitude is the
value of u on it.
"""

from abc import abstractmethod
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.stats import qmc

from ..arrays import Bools, Floats, Ints
from ..laws.joint import Points
from ..sobol.design import Design
from .density import PerturbedDensity, RatioOfDelta, open_uniforms

_WHOLE = np.array([0.0, 1.0])
# So many tries at a redrawn value come from the Sobol' sequence. The few beyond are random.
_EVEN_TRIES = 3


class CellDensity(PerturbedDensity):
    """Subclasses say what the cells are. They are `plain` if `shares` tells all about u."""

    def __init__(self, design: Design, amplitudes: Floats, *, plain: bool = True) -> None:
        super().__init__(design)
        self.amplitudes = amplitudes
        self._exact = self.joint.independent and plain

    @abstractmethod
    def u(self, points: Points) -> Floats: ...

    @abstractmethod
    def shares(self, column: int, edges: Floats) -> Floats:
        """Shape (cells, steps): the share of each step of quantiles that each cell takes in."""

    def _widths(self) -> Floats:
        """Shape (d, cells): the probability of each cell's values of each input."""
        return np.array([self.shares(j, _WHOLE)[:, 0] for j in self.joint.all_columns])

    def dependence(self) -> Floats:
        widths = self._widths()
        return (1 - widths).round(12) @ widths.prod(axis=0)

    @cached_property
    def _mean_u(self) -> float:
        if self._exact:
            return float(self.amplitudes @ self._widths().prod(axis=0))
        return float(self._reference_u.mean())

    @cached_property
    def _reference_u(self) -> Floats:
        return self.u(self.design.reference).astype(np.float32)

    def _ratio(self, u: Floats) -> RatioOfDelta:
        return lambda delta: (1 + delta * u) / (1 + delta * self._mean_u)

    def ratio_at(self, points: Points) -> RatioOfDelta:
        return self._ratio(self.u(points))

    def mean_ratio(self, edges: Mapping[int, Floats]) -> RatioOfDelta:
        if not self._exact:
            return self._ratio(self._binned_u(edges))
        mass = self.amplitudes * np.delete(self._widths(), list(edges), axis=0).prod(axis=0)
        shares = [self.shares(j, grid) for j, grid in edges.items()]
        weighted = shares[0].T * mass
        return self._ratio(weighted @ shares[1] if len(shares) == 2 else weighted.sum(axis=1))

    def _binned_u(self, edges: Mapping[int, Floats]) -> Floats:
        """The smoothed mean of u on a grid; NaN where under 0.3 of a sample falls."""
        quantiles, grids = self.design.reference.quantiles[:, list(edges)], list(edges.values())
        counts = np.histogramdd(quantiles, grids)[0]
        sums = np.histogramdd(quantiles, grids, weights=self._reference_u)[0]
        blur = [0 if self.joint.marginals[j].discrete else 0.7 for j in edges]
        counts, sums = gaussian_filter(counts, blur), gaussian_filter(sums, blur)
        return np.asarray(np.where(counts > 0.3, sums / np.maximum(counts, 0.3), np.nan))

    def _accepts(self, points: Points, delta: float, deciders: Floats) -> Bools:
        return np.asarray(deciders * (1 + abs(delta)) < 1 + delta * self.u(points))

    def _check_size(self, delta: float) -> None:
        if 1 + delta * self._mean_u < 1e-6:
            raise ValueError(f"At delta = {delta:g} no density is left. Choose a smaller delta.")

    def sample(self, n: int, delta: float, seed: int) -> Points:
        self._check_size(delta)
        rng = np.random.default_rng(seed)
        parts: list[Points] = []
        while (missing := n - sum(map(len, parts))) > 0:
            shape = min(2 * missing + 64, 2**18), len(self.joint.marginals)
            proposed = self.joint.draw(open_uniforms(rng, shape))
            accepted = self._accepts(proposed, delta, rng.random(len(proposed)))
            parts.append(proposed.take(np.flatnonzero(accepted)))
        return Points.stack(parts).take(slice(n))

    def sample_pairs(self, n: int, delta: float, seed: int) -> tuple[Points, Points, Ints]:
        """By rejection from a Sobol' sequence, which halves the noise of random draws.

        A point of the sequence holds a try at the base sample, then tries at its redrawn values.
        A try is a number that decides on acceptance, then one for each input.
        """
        self._check_size(delta)
        rng, width = np.random.default_rng(seed), 1 + len(self.joint.marginals)
        sequence = qmc.Sobol((1 + _EVEN_TRIES) * width, rng=rng)
        at_once = 1 << min(n, 2**22 // sequence.d).bit_length()
        bases, redrawn, accepted = [], [], np.empty(0, dtype=bool)
        while (missing := n - accepted.sum()) > 0:
            tries = sequence.random(at_once).reshape(at_once, -1, width) + 2.0**-31
            proposed = self.joint.draw(tries[:, 0, 1:])
            kept = self._accepts(proposed, delta, tries[:, 0, 0])
            accepted, rows = np.append(accepted, kept), np.flatnonzero(kept)[:missing]
            bases.append(proposed.take(rows))
            redrawn.append(self._redraw(bases[-1], delta, tries[rows, 1:], rng))
        return Points.stack(bases), Points.stack(redrawn), np.flatnonzero(accepted)[:n]

    def _redraw(
        self, base: Points, delta: float, tries: Floats, rng: np.random.Generator
    ) -> Points:
        """Draw from the perturbed conditional distribution, by rejection from the nominal one."""
        result = Points(base.values.copy(), base.quantiles.copy())
        for columns in self.design.factors:
            pending, turn = np.arange(len(base)), 0
            while len(pending):
                shape = len(pending), tries.shape[2]
                uniforms = tries[pending, turn] if turn < _EVEN_TRIES else open_uniforms(rng, shape)
                points, cells = base.take(pending), (pending[:, None], list(columns))
                drawn = self.joint.redraw(points, columns, uniforms[:, 1:][:, columns], rng)
                result.values[cells], result.quantiles[cells] = drawn.values, drawn.quantiles
                accepted = self._accepts(points.replaced(columns, drawn), delta, uniforms[:, 0])
                pending, turn = pending[~accepted], turn + 1
        return result
