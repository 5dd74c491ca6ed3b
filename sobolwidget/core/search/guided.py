"""The default search: each target gets the change that is steepest for it, point by point.

With e_k the effect of factor k and y the centred output, more density at x raises T_k at the rate
e_k(x)² - T_k y(x)². So the steepest change for any target is the sign of a known score, in
which guides stand in for e and y. A poor guide weakens the change, but the indices under it still
come from the real runs.
"""

from collections.abc import Iterable

import numpy as np

from ..arrays import Floats, listed, percent
from ..guides.guides import Guides
from ..reweighting.binned_cells import NO_CHANGE, BinnedDensity, CellsOnDesign
from ..reweighting.density import PerturbedDensity
from ..sobol.baseline import Baseline
from .fresh_points import FRESH_POINTS, FreshPoints
from .sign_tree import sign_cells
from .target import Search, Target, one_factor_explains_all

_WEAK_GUIDE = 0.75  # users are told if a guide explains less, as the search may then miss a swap
_TWO_VALUED = 0.8  # (E|e|)² / E[e²] is 1 for a fair coin, and 0.75 for a slope over a range
_TYPICAL_SQUARE = 0.6  # stands in for e² / E[e²] where a discrete input has more than two values


class GuidedSearch(Search):
    allows_proof = is_thorough = True
    takes_dependent = takes_discrete = takes_unknown_density = takes_refine = True

    def __init__(self, baseline: Baseline, guides: Guides) -> None:
        super().__init__(baseline, guides)
        self._samples = CellsOnDesign(baseline.design)
        self._fresh = FreshPoints(self._samples, guides)
        self._indices = baseline.nominal.value
        if one_factor_explains_all(baseline):
            self._indices = np.zeros_like(self._indices)

    def steepest(self, target: Target) -> BinnedDensity:
        density = self._following(self._score(target), target)
        if target.ahead is None:
            return density
        pair = [target.factor, target.ahead]
        if density.cells is NO_CHANGE and self._indices[pair].all():
            # The higher input is ahead everywhere, but the ratio of the two can still be moved.
            lower, higher = (self._fresh.of_factor(k).squares for k in pair)
            return self._following(lower - higher, target)
        return density

    def _score(self, target: Target) -> Floats:
        shares = target.gradient(self._indices) * self._indices
        score = np.zeros(self._fresh.binned.codes.shape[1])
        for k in np.flatnonzero(
            np.abs(shares) > 1e-4 * np.abs(shares).max()
        ):  # spares needless fits
            score += shares[k] * self._fresh.of_factor(int(k)).squares
        # The variance cancels from a normalized index, and from the order of two.
        if target.kind == "total" and shares.any():
            score -= shares.sum() * self._fresh.of_output.squares
        return score

    def alternatives(self, target: Target) -> list[PerturbedDensity]:
        """A change that unbalances the higher input i, if it is discrete or acts as a step.

        Its e² may be nearly constant, so the steepest change hardly lowers its index. But moving
        each line's mean by a gives the score e_j² - (e_i - a)², a gain of second order in δ. As
        a heuristic, a² = (1 - T_j / T_i) e_i², which would bring a coin level with j.
        """
        if target.ahead is None or not self._indices[[target.factor, target.ahead]].all():
            return []
        guide, design = self._fresh.of_factor(target.ahead), self.baseline.design
        effect, ratio = guide.signed, self._indices[target.factor] / self._indices[target.ahead]
        discrete = any(design.joint.marginals[j].discrete for j in design.factors[target.ahead])
        two_valued = np.abs(effect).mean() ** 2 > _TWO_VALUED * (effect**2).mean()
        if not (discrete or two_valued):
            return []
        # Favouring the commoner side moves each line's mean towards it.
        side = np.sign(effect) * (1 if (effect > 0).mean() >= 0.5 else -1)
        shift = np.sqrt(1 - min(ratio, 1)) * np.sqrt(
            guide.squares if two_valued else _TYPICAL_SQUARE
        )
        relief = self._indices[target.ahead] * shift * (2 * side * np.sqrt(guide.squares) - shift)
        return [self._following(self._score(target) + relief, target)]

    def _following(self, score: Floats, target: Target) -> BinnedDensity:
        if not score.any():
            return BinnedDensity(self._samples, NO_CHANGE)
        squared = [self._fresh.of_factor(k) for k in (target.factor, target.ahead) if k is not None]
        if target.kind == "total":
            squared.append(self._fresh.of_output)
        in_ridge = {j for guide in squared if guide.needs_ridge for j in guide.columns}
        columns = {j for guide in squared for j in guide.columns}
        if target.kind == "normalized" or not self.baseline.design.joint.independent:
            columns = set(self.baseline.design.joint.all_columns)
        settings, names = self.baseline.settings, self.baseline.design.inputs.names
        cells = sign_cells(
            score,
            [guide.signed for guide in squared if in_ridge],
            self._fresh.binned,
            self._fresh.ridges.of(in_ridge) if in_ridge else None,
            columns=sorted(columns),
            least_points=max(1, settings.min_samples_leaf * len(score) // (2 * FRESH_POINTS)),
            always=[names.index(name) for name in settings.refine or {}],
        )
        return BinnedDensity(self._samples, cells)

    def weakness(self, factors: Iterable[int]) -> str:
        explained = {
            self.baseline.names[k]: 1 - self._fresh.of_factor(k).unexplained for k in factors
        }
        weak = {name: share for name, share in explained.items() if share < _WEAK_GUIDE}
        if not weak:
            return ""
        advice = " More samples may help." if self.baseline.supports_proof else ""
        return (
            f"The search is weak for {listed(weak, most=4)}: it could learn only "
            f"{percent(round(max(weak.values()), 2))} of how the output depends on "
            f"{'it' if len(weak) == 1 else 'them'}.{advice}"
        )
