"""The picture of tipping points, as the panel and the figure both draw it: a row for each input."""

from dataclasses import dataclass, replace
from typing import Literal

from ..core.answers.result import Analysis
from ..core.variations.points import Leeway, TippingPoint, TippingPoints
from ..core.variations.variation import Kind
from .at_size import row_order
from .names import short_names

Look = Literal["holds", "extrapolated", "unknown", "changed"]
KEY: dict[Look, str] = {
    "holds": "no change of rank found",
    "extrapolated": "none found (extrapolated)",
    "unknown": "cannot tell",
    "changed": "changes (hollow: extrapolated)",
}
TRACKS: dict[str, tuple[Kind, Kind]] = {
    "spread": ("narrower", "wider"),
    "centre": ("lower", "higher"),
}
TICKS = {"spread": ("× ½", "yours", "× 1.5"), "centre": ("−½ sd", "yours", "+½ sd")}


@dataclass(frozen=True)
class Stretch:
    """A span of amounts with one outcome. Left of the user's own distribution they are negative."""

    look: Look
    start: float
    end: float
    tip: TippingPoint | None = None
    """At the start of a stretch where the ranking has changed."""


@dataclass(frozen=True)
class Row:
    name: str
    leeways: dict[Kind, Leeway]
    tip: TippingPoint | None
    words: str

    def stretches(self, track: str) -> list[Stretch]:
        """The spans on one track. There is none where the distribution cannot go, as below 0."""
        found = []
        for sign, kind in zip((-1, 1), TRACKS[track], strict=True):
            if leeway := self.leeways.get(kind):
                holds, most, tip = sign * leeway.holds, sign * leeway.variation.most, leeway.tip
                turn = sign * tip.amount if tip else most
                found.append(Stretch("extrapolated" if leeway.extrapolated else "holds", 0, holds))
                found += [Stretch("unknown", holds, turn), Stretch("changed", turn, most, tip)]
        return [each for each in found if each.start != each.end or each.tip]


def rows_of(result: Analysis, points: TippingPoints) -> list[Row]:
    """The nearest tipping point first; then those not judged; then the largest index."""
    inputs, rows = result._baseline.design.inputs, []
    names = list(dict.fromkeys([*result.names, *inputs.names]))
    short = dict(zip(names, short_names(names, 16), strict=True))
    # Of a category's several variations in one sense, the one that ends first is kept.
    leeways = sorted(points._leeways, key=lambda each: (each.tip is None, each.end), reverse=True)
    for k in row_order(result):
        for name in (inputs.names[column] for column in result._baseline.design.factors[k]):
            own = {each.variation.kind: each for each in leeways if each.input == name}
            tip = next((tip for tip in points if tip.input == name), None)
            words = _briefly(tip, short) if tip else points.unjudged.get(name)
            rows.append(Row(name, own, tip, words or "no change of rank"))
    rows.sort(key=lambda row: row.name not in points.unjudged)
    return sorted(rows, key=lambda row: row.tip.amount if row.tip else float("inf"))


def _briefly(tip: TippingPoint, short: dict[str, str]) -> str:
    """A tipping point in a few words, without the name of its own input."""
    lower = tip.lower and short[tip.lower]
    brief = replace(tip, input=short[tip.input], higher=short[tip.higher], lower=lower)
    return brief._clause("", "its").strip()
