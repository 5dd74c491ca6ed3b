"""The one record of what a result rests on, from which its flags, words and colours follow."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from typing import Literal

from ..arrays import listed

Withheld = Literal["nothing", "proofs", "ranking"]


class CaveatKind(StrEnum):
    """Saved studies and checkpoints hold these values, so they must not change."""

    PLACEHOLDERS = "placeholder laws"
    FAILED_RUNS = "failed runs"
    FAILURE_CODE = "failure code"
    MIXED_RUNS = "mixed runs"
    NOISY_MODEL = "noisy model"
    FEW_RUNS = "few runs"
    UNEVEN_POINTS = "uneven points"
    DEPENDENCE = "dependence"
    UNLIKE_OUTPUTS = "unlike outputs"
    DETERMINED_INPUTS = "determined inputs"
    UNSEEN_VALUES = "unseen values"
    ROUNDING_ERROR = "rounding error"
    OUTLIERS = "few runs rule"
    SURROGATE = "surrogate"
    TABLE = "table"
    SECOND_OUTPUT = "second output"
    LEFT_OUT = "left out"
    CATEGORY_WITHOUT_RUNS = "category without runs"
    BEYOND_THE_RUNS = "law beyond the runs"
    GAPS_BETWEEN_RUNS = "gaps between runs"
    COMBINATIONS_WITHOUT_RUNS = "combinations without runs"
    LONG_TAIL = "long tail"
    PRECISION = "precision"
    UNLIKE_RUNS = "unlike runs"
    UNFAIR_SHARE = "unfair share"
    UNRELATED_OUTPUTS = "unrelated outputs"
    OTHER_POINTS = "other points"
    GUESSED_IDS = "guessed ids"
    UNLIKE_INPUTS = "unlike inputs"
    DOUBTFUL_CELLS = "doubtful cells"
    UNREAD_TEXT = "unread text"
    UNLIKE_SAMPLE = "unlike sample"
    REPEATED_SAMPLES = "repeated samples"

    @classmethod
    def _missing_(cls, value: object) -> "CaveatKind":
        """A file from another release may hold a kind unknown to this one. It is kept as it is."""
        unknown = str.__new__(cls, value)
        unknown._name_ = unknown._value_ = str(value)
        return unknown


FILE_DOUBTS = {
    CaveatKind.UNRELATED_OUTPUTS: "The outputs do not seem to follow from their points.",
    CaveatKind.OTHER_POINTS: "The outputs may be those of other points.",
    CaveatKind.GUESSED_IDS: "The outputs may each be one run off.",
    CaveatKind.UNLIKE_INPUTS: "The inputs that were run may not be this study's.",
    CaveatKind.DOUBTFUL_CELLS: "Some outputs may have been misread.",
    CaveatKind.UNREAD_TEXT: "Text beside the outputs was not read.",
}
"""The findings about runs that were made elsewhere."""


@dataclass(frozen=True)
class Caveat:
    """Something that must be said beside a result's numbers, and the claims that it rules out."""

    kind: CaveatKind
    """A study keeps one caveat of each kind."""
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
    def is_fault(self) -> bool:
        """Whether it withholds a claim for a reason that more runs would not cure."""
        return self.withholds != "nothing" and self.kind != CaveatKind.FEW_RUNS

    @property
    def text(self) -> str:
        return self.finding + " " + self.cure if self.cure else self.finding


def no_ranking(kind: CaveatKind, cause: str, cure: str, names: Iterable[str] = ()) -> Caveat:
    return Caveat(kind, f"No ranking can be trusted: {cause}.", cure, "ranking", tuple(names))


def doubt(kind: CaveatKind, details: str, withholds: Withheld = "proofs") -> Caveat:
    return Caveat(kind, FILE_DOUBTS[kind], details, withholds)


def placeholders_among(caveats: Iterable[Caveat]) -> list[str]:
    """The inputs whose distributions the panel made up."""
    return [
        name
        for caveat in caveats
        if caveat.kind == CaveatKind.PLACEHOLDERS
        for name in caveat.names
    ]


def with_placeholders(caveats: Iterable[Caveat], names: list[str]) -> tuple[Caveat, ...]:
    """The caveats, with just these inputs as placeholders."""
    finding = f"This rests on a placeholder distribution for {listed(names, most=4)}."
    cure = "The result says nothing of your model until you set or confirm each one in the panel."
    own = [Caveat(CaveatKind.PLACEHOLDERS, finding, cure, names=tuple(names))] if names else []
    return (*(caveat for caveat in caveats if caveat.kind != CaveatKind.PLACEHOLDERS), *own)
