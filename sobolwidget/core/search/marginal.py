"""Perturb each marginal and keep the inputs independent (Hart and Gremaud, arXiv:1812.07042).

Input j gets the weight 1 + δ s_j a_{j,bin} on equally likely bins, scaled to mean 1. The sign
a follows the derivative, and s_j ≤ 1 is the input's effect relative to the most effective one.
"""

import numpy as np

from ..arrays import Floats
from ..reweighting.densities import MarginalDensity, bin_weights
from ..reweighting.direction import Direction, Method, relative_noise
from ..reweighting.partition import equal_slices
from ..sobol.design import Design
from ..sobol.indices import Estimate, Outputs
from .derivative import Derivatives

MAX_BINS = 16


class MarginalMethod(Method):
    """The bins of every input. A basis function is one bin of one input."""

    def __init__(self, design: Design, outputs: Outputs, *, index: str, min_samples: int) -> None:
        self.design, self.outputs, self.index = design, outputs, index
        bins = min(MAX_BINS, design.n // min_samples)
        self.edges = [equal_slices(law, bins) for law in design.joint.marginals]
        self.chances = np.zeros((len(self.edges), bins))
        """Shape (d, bins); a discrete input with fewer bins has zeros at the end."""
        for chances, edges in zip(self.chances, self.edges, strict=True):
            chances[: len(edges) - 1] = np.diff(edges)
        self.base_slot = self._slots(design.base.quantiles)
        self.redrawn_slot = self._slots(design.redrawn.quantiles)
        self.derivatives = self._derivatives()

    def _slots(self, quantiles: Floats) -> np.ndarray:
        """Shape (d, n): each value's place in an array of shape (folds, d, bins)."""
        d, bins = self.chances.shape
        found = [
            e[1:-1].searchsorted(q, "right") for e, q in zip(self.edges, quantiles.T, strict=True)
        ]
        return np.asarray((self.outputs.fold * d + np.arange(d)[:, None]) * bins + found)

    def terms(self, index: str) -> Floats:
        terms = self.outputs.total_terms if index == "total" else self.outputs.first_order_terms
        assert terms is not None, "independent inputs always have first-order terms"
        return terms

    def redrawn_columns(self, factor: int, index: str) -> tuple[int, ...]:
        """The columns of B that a factor's term depends on."""
        return self.design.factors[factor] if index == "total" else self.design.joint.all_columns

    def _derivatives(self) -> Derivatives:
        outputs, shape = self.outputs, (self.outputs.folds, *self.chances.shape)

        def centred_sums(slots: np.ndarray, terms: Floats) -> Floats:
            """Σ terms × (1 on the bin - its chance), for each fold and bin."""
            sums = np.bincount(slots.ravel(), np.tile(terms, len(slots)), int(np.prod(shape)))
            by_bin = sums.reshape(shape)
            centred = by_bin - by_bin.sum(axis=2, keepdims=True) * self.chances
            return np.asarray(centred.reshape(outputs.folds, -1))

        terms = self.terms(self.index)
        numerator = [
            centred_sums(self.base_slot, term)
            + centred_sums(self.redrawn_slot[list(self.redrawn_columns(k, self.index))], term)
            for k, term in enumerate(terms)
        ]
        variance = centred_sums(self.base_slot, outputs.y**2)
        return Derivatives.from_sums(
            outputs, terms, np.stack(numerator, axis=2), variance, cross_fit=True
        )

    def direction(self, amplitudes: Floats) -> Direction:
        return MarginalDirection(self, amplitudes)

    def _steepest_amplitudes(self, slopes: Floats) -> np.ndarray:
        by_input = slopes.reshape(len(slopes), *self.chances.shape)
        effect = np.abs(by_input).sum(axis=2, keepdims=True)
        largest = effect.max(axis=1, keepdims=True)
        return np.sign(by_input) * effect / np.where(largest, largest, 1)


class MarginalDirection(Direction):
    """Its amplitudes have shape (folds + 1, d, bins)."""

    def __init__(self, method: MarginalMethod, amplitudes: Floats) -> None:
        density = MarginalDensity(method.design, method.edges, method.chances, amplitudes[-1])
        super().__init__(method, amplitudes, density)
        self._method = method

    def _terms(self, delta: float, index: str) -> tuple[Floats, Floats]:
        """The weighted terms of the numerators, (p, n), and of the variance, (n,)."""
        method, y = self._method, self._method.outputs.y
        weights = bin_weights(self.amplitudes[:-1], method.chances, delta).ravel()
        base, redrawn = (
            weights.take(method.base_slot).prod(axis=0),
            weights.take(method.redrawn_slot),
        )
        terms = method.terms(index) * base
        if index == "total":
            for k, columns in enumerate(method.design.factors):
                terms[k] *= redrawn[list(columns)].prod(axis=0)
        else:
            terms *= redrawn.prod(axis=0)
        mean = (base * y).sum() / max(base.sum(), 1e-300)
        return terms, base * (y - mean) ** 2

    def _reweight(self, delta: float, index: str) -> Estimate:
        terms, squares = self._terms(delta, index)
        outputs = self._method.outputs
        return Estimate.of_ratio(outputs.block_sums(terms), outputs.block_sums(squares))

    def noise(self, delta: float) -> Floats:
        a, b = self._terms(delta, self._method.index)
        sums = a.sum(axis=1)
        noise = relative_noise(
            sums, np.einsum("ki,ki->k", a, a), np.einsum("ki,i->k", a, b), b.sum(), (b * b).sum()
        )
        # A first-order index can be 0 and still be noisy, so its noise is taken as it is.
        return noise if self._method.index == "total" else noise * np.abs(sums) / b.sum()
