"""One way in which an input's distribution may be wrong, by any amount."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np

from ..arrays import as_typed, listed
from ..laws.marginals import Marginal
from .families import Family, Parameters, families_of, tidy

Kind = Literal["narrower", "wider", "lower", "higher"]
KINDS: tuple[Kind, ...] = get_args(Kind)
MOST_AMOUNT = 0.5
"""An amount is the share by which a spread changes, or how many sd a centre moves."""


@dataclass(frozen=True, eq=False)
class Variation:
    kind: Kind
    family: Family
    origin: tuple[Marginal, int]
    """The distribution that it varies, and its place among that one's variations."""

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickle refuses the local functions that make up a family.
        return _variation_at, self.origin

    @property
    def track(self) -> str:
        return "spread" if self.kind in ("narrower", "wider") else "centre"

    @cached_property
    def most(self) -> float:
        """The largest amount for which the distribution has room; 0 if it cannot move this way."""
        for amount in np.arange(round(100 * MOST_AMOUNT), 0, -2) / 100:
            if (parameters := self._at(amount)) is not None:
                return float(amount) if parameters != self._at(0) else 0.0
        return 0.0

    def law(self, amount: float, slack: float = 0) -> Any:
        """Each parameter is the roundest number between `amount` and `amount + slack`."""
        return self.family.build(*self._rounded(amount, slack).values())

    def in_words(self, amount: float, slack: float = 0) -> str:
        """What differs in that distribution, such as "sd is 1.2 rather than 1"."""
        old, new = self._rounded(0, 0), self._rounded(amount, slack)
        changed = [key for key in old if old[key] != new[key]] or list(old)
        # The new values are shown exactly, so that the words give what was judged.
        exact = (d for d in range(4, 15) if all(_short(new[k], d) == new[k] for k in changed))
        digits = next(exact, 14)
        first, *others = dict.fromkeys("range" if k in ("low", "high") else k for k in changed)

        def value(name: str, given: Parameters) -> str:
            keys = ("low", "high") if name == "range" else (name,)
            return " to ".join(as_typed(given[key], digits) for key in keys)

        now = [f"{first} is {value(first, new)}", *(f"its {n} {value(n, new)}" for n in others)]
        before = listed(value(name, old) for name in (first, *others))
        return f"{listed(now)}{',' if others else ''} rather than {before}"

    def _at(self, amount: float) -> Parameters | None:
        signed = -amount if self.kind in ("narrower", "lower") else amount
        moved = self.family.moved(*((1 + signed, 0) if self.track == "spread" else (1, signed)))
        return None if moved is None else {key: tidy(value) for key, value in moved.items()}

    def _rounded(self, amount: float, slack: float) -> Parameters:
        near = self._at(amount)
        assert near is not None, "a distribution has room for every amount up to the most"
        far, nominal = self._at(amount + slack) or near, self._at(0) or near
        for key in near:
            if slack and far[key] == near[key]:  # it has stopped at a limit, so round it back
                far = far | {key: near[key] + 0.005 * (nominal[key] - near[key])}
        return {key: _roundest(near[key], far[key]) for key in near}


def variations_of(law: Marginal) -> list[Variation]:
    families = families_of(law)
    ways = [
        (kind, family)
        for kind in KINDS
        for family in families
        if family.has_spread or kind in ("lower", "higher")
    ]
    return [Variation(kind, family, (law, place)) for place, (kind, family) in enumerate(ways)]


def _variation_at(law: Marginal, place: int) -> Variation:
    return variations_of(law)[place]


def _roundest(first: float, second: float) -> float:
    """The number with the fewest digits from `first` to `second`."""
    low, high = sorted([first, second])
    shortened = (_short((low + high) / 2, digits) for digits in range(1, 15))
    return next((value for value in shortened if low <= value <= high), first)


def _short(value: float, digits: int) -> float:
    return float(f"{value:.{digits}g}")
