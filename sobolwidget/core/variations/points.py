"""Tipping points as users get them, and in words."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..arrays import listed, percent
from .chances import limits_in_words
from .variation import MOST_AMOUNT, Kind, Variation


@dataclass(frozen=True, eq=False, repr=False)
class TippingPoint:
    """A distribution for one input at which the ranking changes. It is an estimate, never a proof.

    Attributes
    ----------
    input
        The input whose distribution is changed.
    kind
        `"wider"` or `"narrower"` for its spread; `"higher"` or `"lower"` for its centre.
    amount
        0.1 is a spread changed by 10 %, or a centre moved by 0.1 sd.
    law
        That distribution, rounded to just past the point. `what_if` and `with_inputs` take it.
    higher, lower
        The pair that swaps there. `lower` is None where `higher` stops being negligible.
    extrapolated
        Whether it assumes that the model goes on smoothly. If not, the runs themselves show it.
    """

    input: str
    kind: Kind
    amount: float
    law: Any
    higher: str
    lower: str | None
    extrapolated: bool
    _law_in_words: str

    @property
    def text(self) -> str:
        """In a sentence, in the input's own units."""
        return f"{self._clause(self.input, 'its')}."

    def _event(self, subject: str) -> str:
        """What happens, with `subject` for the input itself."""
        if self.lower is None:
            return f"{subject if self.higher == self.input else self.higher} stops being negligible"
        if self.input == self.higher:
            return f"{subject} falls behind {self.lower}"
        return f"{subject if self.lower == self.input else self.lower} passes {self.higher}"

    def _clause(self, subject: str, whose: str) -> str:
        whose = whose if self.input in (self.higher, self.lower) else f"{self.input}'s"
        mark = " (extrapolated)" if self.extrapolated else ""
        return f"{self._event(subject)} if {whose} {self._law_in_words}{mark}"

    def __repr__(self) -> str:
        return self.text


@dataclass(frozen=True, eq=False)
class Leeway:
    """What was found along one variation of one input's distribution."""

    input: str
    variation: Variation
    holds: float
    """The amount up to which the ranking holds beyond the estimates' errors."""
    extrapolated: bool
    tip: TippingPoint | None
    reason: str | None
    """Why nothing is known beyond `holds`: a tie, or else the lack of a `tip` short of the end."""

    @property
    def end(self) -> float:
        return self.tip.amount if self.tip else self.holds


class TippingPoints(list[TippingPoint]):
    """A list of `TippingPoint`, the nearest first. Read `unjudged` before you trust a short one.

    Attributes
    ----------
    unjudged
        The inputs that could not be followed all the way, each with the reason.
    """

    def __init__(
        self, leeways: list[Leeway], unvaried: dict[str, str], claim: str, on: str
    ) -> None:
        """`claim` says what holds if nothing tips it, and `on` names a surrogate."""
        self._leeways, self._unvaried, self._claim, self._on = leeways, unvaried, claim, on
        nearest: dict[tuple[str, Kind], Leeway] = {}
        # A category has a variation for each of its values.
        for each in sorted(leeways, key=lambda each: each.end):
            if each.tip:
                nearest.setdefault((each.input, each.variation.kind), each)
        self._notes: Callable[[], list[str]] = list
        super().__init__(each.tip for each in nearest.values() if each.tip)
        gaps = sorted((each for each in leeways if each.reason), key=lambda each: -each.holds)
        self.unjudged = {each.input: str(each.reason) for each in gaps} | unvaried

    @property
    def headline(self) -> str:
        """The nearest tipping point; or that none was found, and what was tried."""
        if self:
            tip = self[0]
            nearer = [e.input for e in self._leeways if e.reason and e.holds < tip.amount]
            names = listed(dict.fromkeys([*nearer, *self._unvaried]), most=3)
            rest = f" A nearer tipping point is not ruled out for {names}." if names else ""
            return f"The nearest tipping point{self._on}: {tip.text}{rest}"
        if self.unjudged:
            reason = next(iter(self.unjudged.values()))
            names = listed(self.unjudged, most=3)
            return (
                f"It is not known whether a wrong guess for {names} changes the ranking. {reason}"
            )
        mark = " (extrapolated)" if any(each.extrapolated for each in self._leeways) else ""
        return " ".join([f"{self._claim}{self._on} {self._scope}{mark}.", *self._untried])

    @property
    def _most(self) -> dict[str, dict[str, float]]:
        """For the spread and for the centre: the largest amount tried on each input."""
        names = [each.input for each in self._leeways]
        most = {track: dict.fromkeys(names, 0.0) for track in ("spread", "centre")}
        for each in self._leeways:
            tried = most[each.variation.track]
            tried[each.input] = max(tried[each.input], each.variation.most)
        return most

    @property
    def _scope(self) -> str:
        spread, centre = (max(tried.values()) for tried in self._most.values())
        parts = [f"spread by up to {percent(spread)}"] if spread else []
        parts += [f"centre by up to {centre:g} sd"] if centre else []
        return f"under the changes tried: of any one {', or '.join(parts)}"

    @property
    def _untried(self) -> list[str]:
        """Sentences on where the variations stopped short."""
        limits = {each.input: each.variation.family.limit(MOST_AMOUNT) for each in self._leeways}
        lines = limits_in_words(limits)
        if fixed := [name for name, most in self._most["spread"].items() if not most]:
            lines.append(f"The spread of {listed(fixed, most=4)} was not varied on its own.")
        ended = (e for e in self._leeways if e.variation.most < MOST_AMOUNT and not limits[e.input])
        if short := dict.fromkeys(each.input for each in ended):
            lines.append(f"There was no room to vary {listed(short, most=4)} all the way.")
        return lines

    def _lines(self) -> list[str]:
        lines = [tip.text for tip in self[1:]]
        by_reason: dict[str, list[str]] = {}
        for name, reason in self.unjudged.items():
            by_reason.setdefault(reason, []).append(name)
        lines += [f"Not judged all the way: {listed(n)}. {why}" for why, n in by_reason.items()]
        return lines + self._untried if self or self.unjudged else lines

    def __repr__(self) -> str:
        return "\n".join(["\n- ".join([self.headline, *self._lines()]), *self._notes()])
