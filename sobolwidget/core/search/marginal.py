"""Perturb each marginal and keep the inputs independent (Hart and Gremaud, arXiv:1812.07042).

Every input that helps gets the whole size: its amplitude on each bin is the sign of the slope.
"""

from collections.abc import Iterable

import numpy as np

from ..arrays import Floats, Ints, sums_by
from ..guides.guides import Guides
from ..laws.joint import Columns
from ..reweighting.density import PerturbedDensity
from ..reweighting.marginal_density import MarginalBins, MarginalDensity, terms_of
from ..sobol.baseline import Baseline
from .target import Search, Target, one_factor_explains_all

_MOST_BINS = 16  # more would leave each too few samples to show its slope
_ENOUGH_BINS = 8  # with fewer, users are told that the search is weak
# Each input that is changed adds noise, and so shortens the admissible range.
_LEAST_EFFECT = 0.05  # as a share of the most helpful input's
_LEAST_INDEX = 1e-3  # as a share of the target's


class MarginalSearch(Search):
    """Entry f of the first axis of its arrays leaves fold f out; the last uses every sample."""

    keeps_independence = takes_discrete = True

    def __init__(self, baseline: Baseline, guides: Guides) -> None:
        super().__init__(baseline, guides)
        design, outputs, settings = baseline.design, baseline.outputs, baseline.settings
        count = min(_MOST_BINS, design.n // settings._leaf_size(design.n))
        self.bins = bins = MarginalBins(design, outputs, count)
        terms = terms_of(outputs, settings.index)
        squares = _without_each_fold(sums_by(bins.fold, outputs.squares))[:, None]
        by_fold = np.array([sums_by(bins.fold, term) for term in terms]).T
        self.indices = _without_each_fold(by_fold) / squares
        """Shape (folds + 1, p)."""
        rises = np.stack([self._numerator_rise(k, term) for k, term in enumerate(terms)], axis=-1)
        variance_rise = self._centred_sums(bins.base, outputs.squares)
        rises -= variance_rise[..., None] * self.indices[:, None, None]
        self.derivatives = rises / squares[:, None, None]
        """dT_k/dδ for more weight on one bin, (dN_k - T_k dV) / V; (folds + 1, d, bins, p)."""
        if one_factor_explains_all(baseline):
            self.derivatives[:] = 0

    def _centred_sums(self, places: Ints, terms: Floats) -> Floats:
        """Σ terms × (1 on the bin - its chance); shape (folds + 1, d, bins)."""
        chances, folds = self.bins.chances, self.bins.folds
        sums = np.bincount(places.ravel(), np.tile(terms, len(places)), folds * chances.size)
        by_bin = sums.reshape(folds, *chances.shape)
        return _without_each_fold(by_bin - by_bin.sum(axis=2, keepdims=True) * chances)

    def _numerator_rise(self, factor: int, terms: Floats) -> Floats:
        design, total = self.baseline.design, self.baseline.settings.index == "total"
        redrawn = self.bins.redrawn[list(design.factors[factor])] if total else self.bins.redrawn
        return self._centred_sums(self.bins.base, terms) + self._centred_sums(redrawn, terms)

    def steepest(self, target: Target) -> MarginalDensity:
        # The slopes of an input that the model all but ignores are noise, however they look.
        total, factors = self.baseline.outputs.total.value, self.baseline.design.factors
        used = np.flatnonzero(total > _LEAST_INDEX * total[target.factor])
        return self._steepest_in(tuple(j for k in used for j in factors[k]), target)

    def alternatives(self, target: Target) -> list[PerturbedDensity]:
        """Changing only the pair's own inputs is less steep, but admissible further."""
        if target.ahead is None:
            return []
        factors = self.baseline.design.factors
        return [self._steepest_in(factors[target.factor] + factors[target.ahead], target)]

    def _steepest_in(self, columns: Columns, target: Target) -> MarginalDensity:
        slopes = np.einsum("fjbk,fk->fjb", self.derivatives, target.gradient(self.indices))
        signs = np.sign(slopes)
        shares = np.bincount(self.bins.fold)[:, None, None] / self.baseline.design.n
        # Each input's effect on the samples that chose its signs, and on those that did not.
        effects = np.abs(slopes[-1]).sum(axis=1)
        held_out = (signs[:-1] * (slopes[-1] - (1 - shares) * slopes[:-1])).sum(axis=(0, 2))
        # An effect is noise unless a quarter of it survives on the held-out samples.
        helps = (held_out > effects / 4) & (held_out >= _LEAST_EFFECT * held_out.max())
        amplitudes = signs * (helps & np.isin(np.arange(len(helps)), columns))[:, None]
        index = self.baseline.settings.index
        return MarginalDensity(self.bins, amplitudes[-1], amplitudes[:-1], index)

    def weakness(self, factors: Iterable[int]) -> str:
        count = self.bins.chances.shape[1]
        if count >= _ENOUGH_BINS:
            return ""
        return f"The search is weak: so few samples allow only {count} bins for each input."


def _without_each_fold(sums: Floats) -> Floats:
    """From each fold's sums, the sums over the other folds, and then over all."""
    return np.asarray(sums.sum(axis=0) - np.concatenate([sums, np.zeros_like(sums[:1])]))
