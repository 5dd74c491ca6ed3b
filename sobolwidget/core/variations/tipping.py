"""The search for tipping points: each input is varied in each sense until the ranking changes.

A claim is that one input is above another, or that one is negligible. The guides propose where
the first fails. Wherever the real runs can speak for a distribution, they have the last word.
"""

from dataclasses import dataclass, field, replace
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from ..arrays import Floats, listed
from ..laws.inputs import InputSpace
from ..laws.user_law import UserJoint
from ..other_laws.change import change_between
from ..other_laws.extrapolate import Extrapolator
from ..other_laws.importance import UnreliableError, gaps, reweight
from ..sobol.baseline import Baseline
from ..sobol.design import Design
from ..sobol.indices import NEGLIGIBLE, Estimate, ranking
from .points import Leeway, TippingPoint, TippingPoints
from .variation import Variation, variations_of

_STEPS, _HALVINGS = 3, 2
"""A coarse search, then bisection. Interpolation does the rest, as the gaps are nearly linear."""
_SLACK, _ROUNDINGS = 0.01, 5
"""How far rounding may go past a tipping point, and how many roundings are tried."""
_CLOSE = 0.025
"""At a tipping point the two indices differ by at most this share."""
_VAGUE = 0.1
"""A tipping point that may lie nearer by more than this amount says so."""


@dataclass(frozen=True)
class _Gaps:
    """For each claim: by how much it holds, the margin of that, and the mean of its two sides."""

    gap: Floats
    noise: Floats
    level: Floats

    @property
    def least(self) -> float:
        return float((self.gap / self.level).min())


class Claims:
    """The nominal claims that hold beyond noise. Position p stands for the threshold."""

    def __init__(self, nominal: Estimate, top: int | None) -> None:
        order, p = ranking(nominal.value), len(nominal.value)
        small = [k for k in order if nominal.interval[k, 1] < NEGLIGIBLE]
        if len(small) == p:  # strong correlation can make every index small
            small = []
        large = [k for k in order if k not in small]
        if top is None:
            pairs = [*combinations(large, 2), *((p, k) for k in small)]
        else:
            pairs = [(i, j) for i, j in combinations(order, 2) if i in large[:top]]
        self.pairs = np.array(pairs, dtype=int).reshape(-1, 2)
        found = self.under(nominal)
        untied = found.gap > found.noise
        self.tied_with = {
            k: other for i, j in self.pairs[~untied][::-1] for k, other in ((i, j), (j, i))
        }
        """For each factor that is in a tie, the largest that it is tied with."""
        self.pairs = self.pairs[untied]
        self.in_words = "The ranking holds" if top is None else f"The top {top} holds"
        self.nominal = self.under(nominal)

    def under(self, estimate: Estimate) -> _Gaps:
        values = np.append(estimate.value, NEGLIGIBLE)
        margins = np.pad(estimate.margins, [(0, 0), (0, 1)])
        level = np.maximum(values[self.pairs].mean(axis=1), 1e-300)
        return _Gaps(*gaps(values, margins, self.pairs), level)


@dataclass(frozen=True)
class TippingSearch:
    """Follows each input once, when first asked."""

    baseline: Baseline
    whole_design: Design
    """With the samples that were dropped."""
    extrapolator: Extrapolator
    claims: Claims
    _followed: dict[str, list[Leeway]] = field(default_factory=dict)

    @property
    def _refusal(self) -> str | None:
        if self.baseline.refusal:
            return self.baseline.refusal.finding
        if isinstance(self.baseline.design.joint, UserJoint):
            return "Your own joint distribution cannot be varied one input at a time."
        if len(self.baseline.names) == 1:
            return "There is only one index, so no ranking."
        if not len(self.claims.pairs):
            return "No input is above another beyond sampling noise."
        return None

    def follow(self, name: str) -> list[Leeway]:
        if name not in self._followed:
            law = self.baseline.design.inputs._marginals[name]
            try:
                variations = [] if self._refusal else variations_of(law)
                self._followed[name] = [
                    self._tied(self._leeway(name, v)) for v in variations if v.most
                ]
            except (
                ArithmeticError,
                ValueError,
            ):  # SciPy cannot compute with every distribution that it makes
                self._followed[name] = []
        return self._followed[name]

    def points(self) -> TippingPoints:
        names = self.baseline.design.inputs.names
        reason = self._refusal or "Its distribution has no parameter that is known to move it."
        unvaried = {name: reason for name in names if not self.follow(name)}
        leeways = [leeway for name in names for leeway in self.follow(name)]
        # Runs that support no proof cannot say that a ranking holds, either.
        claim = self.claims.in_words if self.baseline.supports_proof else "No swap was found"
        return TippingPoints(leeways, unvaried, claim, self.baseline.on_words)

    def _tied(self, leeway: Leeway) -> Leeway:
        """Any change of an input that is in a tie may change its place, so none is safe."""
        design, names = self.baseline.design, self.baseline.names
        column = design.inputs.names.index(leeway.input)
        factor = next(k for k, own in enumerate(design.factors) if column in own)
        if factor not in self.claims.tied_with:
            return leeway
        pair = sorted([factor, self.claims.tied_with[factor]])
        reason = f"{listed(names[k] for k in pair)} are tied, so any change may move them."
        return replace(leeway, holds=0.0, reason=reason)

    def _leeway(self, name: str, variation: Variation) -> Leeway:
        guided = self._walk(name, variation, extrapolated=True)
        if guided.reason:
            real = self._walk(name, variation, extrapolated=False)
            return real if real.tip or real.holds > guided.holds else guided
        law = guided.tip.law if guided.tip else variation.law(variation.most)
        try:
            seen = self._judge(name, law, extrapolated=False)
        except UnreliableError:
            return guided
        failed = self._judge(name, law, extrapolated=True).gap <= 0 if guided.tip else False
        if (np.where(failed, seen.gap, -seen.gap) > seen.noise).any():  # the runs disagree
            return self._walk(name, variation, extrapolated=False)
        tip = guided.tip and replace(guided.tip, extrapolated=False)
        return replace(guided, extrapolated=False, tip=tip)

    def _judge(self, name: str, law: Any, *, extrapolated: bool) -> _Gaps:
        """By the guides, or by the runs. Raises `UnreliableError`."""
        old = self.baseline.design.inputs
        laws = old.laws | old._marginals | {name: law}
        inputs = InputSpace(laws, correlation=old.correlation, groups=old.groups)
        if extrapolated:
            return self.claims.under(self.extrapolator.estimate(inputs))
        found = reweight(change_between(self.whole_design, inputs), self.baseline)
        return self.claims.under(getattr(found, self.baseline.settings.index))

    def _walk(self, name: str, variation: Variation, *, extrapolated: bool) -> Leeway:
        """In a few steps to the first amount where a claim fails or the judge does; then halve."""
        seen, reason = {0.0: self.claims.nominal}, None

        def holds(amount: float) -> bool:
            nonlocal reason
            try:
                seen[amount] = self._judge(name, variation.law(amount), extrapolated=extrapolated)
            except UnreliableError as error:
                reason = str(error)
                return False
            return seen[amount].least > 0

        steps = np.linspace(0, variation.most, _STEPS + 1).tolist()
        tip, bad = None, next((amount for amount in steps[1:] if not holds(amount)), None)
        if bad is not None:
            good = steps[steps.index(bad) - 1]
            for _ in range(_HALVINGS):
                middle = (good + bad) / 2
                good, bad = (middle, bad) if holds(middle) else (good, middle)
            if bad in seen:
                amount = _zero_between(good, seen[good].least, bad, seen[bad].least)
                tip = self._tip(name, variation, amount, bad, extrapolated=extrapolated)
        sure = _sure_up_to(seen)
        if tip and tip.amount - sure > _VAGUE:
            tip = replace(tip, _law_in_words=f"{tip._law_in_words}, and perhaps sooner")
        elif not tip and sure < max(seen):
            reason = "The ranking becomes too close to call."
        return Leeway(name, variation, sure, extrapolated, tip, None if tip else reason)

    def _tip(
        self, name: str, variation: Variation, amount: float, past: float, *, extrapolated: bool
    ) -> TippingPoint | None:
        """Round the distribution, and judge it as it is shown. At `past` a claim failed."""
        tried, start, slack = [], amount, _SLACK
        for attempt in range(_ROUNDINGS):
            rounding = (start, slack) if attempt < _ROUNDINGS - 1 else (past, slack / 10)
            law = variation.law(*rounding)
            try:
                found = self._judge(name, law, extrapolated=extrapolated)
            except UnreliableError:
                break
            if found.least > 0:
                start = min(start + _SLACK / 4, past)
                continue
            tried.append((found, law, rounding))
            if found.least >= -_CLOSE:
                break
            slack /= 3
        if not tried:
            return None
        found, law, rounding = max(tried, key=lambda each: each[0].least)
        claim, nominal = int((found.gap / found.level).argmin()), self.claims.nominal
        if found.noise[claim] > np.hypot(nominal.gap[claim], nominal.noise[claim]):
            return None  # the estimate's own error could have closed the gap
        names, (i, j) = self.baseline.names, self.claims.pairs[claim]
        higher, lower = (names[j], None) if i == len(names) else (names[i], names[j])
        words = variation.in_words(*rounding)
        return TippingPoint(name, variation.kind, amount, law, higher, lower, extrapolated, words)


def _sure_up_to(seen: dict[float, _Gaps]) -> float:
    """The amount up to which every claim holds beyond its margin."""
    spare = [
        (amount, ((at.gap - at.noise) / at.level).min()) for amount, at in sorted(seen.items())
    ]
    ends = (_zero_between(*before, *after) for before, after in pairwise(spare) if after[1] <= 0)
    return float(next(ends, max(seen)))


def _zero_between(first: float, at_first: float, second: float, at_second: float) -> float:
    return first + (second - first) * at_first / (at_first - at_second)
