"""A result's chances and tipping points, each worked out once."""

from collections.abc import Mapping
from functools import partial
from typing import cast

from ..core.answers.explorer import Explorer
from ..core.other_laws.change import change_between
from ..core.other_laws.extrapolate import ASSUMPTION, Extrapolator
from ..core.other_laws.reuse import Reuse
from ..core.variations.chances import Chances, doubts_of, find_chances
from ..core.variations.points import TippingPoints
from ..core.variations.responses import Responses
from ..core.variations.tipping import Claims, TippingSearch
from ..files.inputs import Inputs
from .changed_inputs import changed_inputs, cost_of
from .chosen_runs import ChosenRuns


class WrongRanges:
    def __init__(self, explorer: Explorer, chosen: ChosenRuns) -> None:
        self._baseline, self._chosen = explorer.baseline, chosen
        self.extrapolator = Extrapolator(explorer.baseline, explorer.guides)
        self._responses = Responses(explorer.baseline, explorer.guides)
        self._chances: dict[tuple[float, ...], Chances] = {}
        self._searches: dict[int | None, TippingSearch] = {}

    def search(self, top: int | None = None) -> TippingSearch:
        if top not in self._searches:
            design, claims = self._chosen.whole_design, Claims(self._baseline.nominal, top)
            self._searches[top] = TippingSearch(self._baseline, design, self.extrapolator, claims)
        return self._searches[top]

    def points(self, top: int | None = None) -> TippingPoints:
        points = self.search(top).points()
        points._notes = partial(self._notes, points)
        return points

    def chances(self, doubt: float | Mapping[str, float]) -> Chances:
        doubts = doubts_of(doubt, self._baseline.design.inputs)
        if (key := tuple(doubts.values())) not in self._chances:
            self._chances[key] = find_chances(self._baseline, self._responses, doubts)
        return self._chances[key]

    def _notes(self, points: TippingPoints) -> list[str]:
        chosen = self._chosen
        notes = [ASSUMPTION] if any(leeway.extrapolated for leeway in points._leeways) else []
        notes += [
            caveat.finding for caveat in self._baseline.caveats if caveat.withholds != "ranking"
        ]
        if points and not (chosen.surrogate or chosen.is_partial):
            inputs = changed_inputs(
                cast(Inputs, chosen.design.inputs), {points[0].input: points[0].law}
            )
            cost = cost_of(Reuse(change_between(chosen.whole_design, inputs)), chosen.finished)
            notes.append(
                f"To confirm the first: study.with_inputs({{tip.input: tip.law}}), {cost}."
            )
        return notes
