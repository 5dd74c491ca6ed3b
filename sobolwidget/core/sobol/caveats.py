"""The one record of what a result rests on, from which its flags, words and colours follow."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

Withheld = Literal["nothing", "proofs", "ranking"]


@dataclass(frozen=True)
class Caveat:
    """Something that must be said beside a result's numbers, and the claims that it rules out."""

    kind: str
    """A few fixed words, such as "noisy model". A study keeps one caveat of each kind."""
    finding: str
    """One short sentence. The headline has room for no more."""
    cure: str = ""
    """Further sentences: the details, and what to do."""
    withholds: Withheld = "nothing"
    names: tuple[str, ...] = ()
    """The inputs concerned."""
    outputs: tuple[str, ...] = ()
    """The outputs concerned; none means all."""
    margin: float = 0.0
    """By how much more every index is uncertain."""

    @property
    def text(self) -> str:
        return self.finding + " " + self.cure if self.cure else self.finding


def no_ranking(kind: str, cause: str, cure: str, names: Iterable[str] = ()) -> Caveat:
    return Caveat(kind, f"No ranking can be trusted: {cause}.", cure, "ranking", tuple(names))
