"""The numbers behind the pictures of one size of change, for the panel and the figures alike."""

from dataclasses import dataclass, replace
from math import copysign

from ..core.answers.bounds import can_prove
from ..core.answers.breaking import BreakingPoint, proved_percent, swap_range
from ..core.answers.perturbation import Perturbation, within
from ..core.answers.result import Analysis
from ..core.answers.verdict import Verdict
from ..core.arrays import percent
from ..core.sobol.indices import ranking


def row_order(result: Analysis) -> list[int]:
    """From the largest index down; but as listed, if no ranking can be trusted."""
    return list(range(len(result.names))) if result._refusal else ranking(result.indices)


def has_proof(result: Analysis) -> bool:
    """Whether to show proved bounds. On a surrogate of too few runs they would mislead."""
    return can_prove(result._baseline) and result._baseline.supports_proof


def held_to(perturbation: Perturbation, size: float) -> Perturbation:
    """The change, with its sign kept, at this size or at the largest that is admissible."""
    forward, backward = within(perturbation, size)
    return backward if copysign(1, perturbation.delta) < 0 else forward


def changes_of_size(result: Analysis, size: float) -> list[Perturbation]:
    """For each of the 2p targets, the change that raises it and the one that lowers it."""
    return [end for each in result.perturbations for end in within(each, size)]


def size_range(changes: list[Perturbation]) -> str:
    """'30 %', or '67 % to 93 %' if their sizes differ."""
    sizes = sorted(abs(change.delta) for change in changes)
    return " to ".join(dict.fromkeys([percent(sizes[0]), percent(sizes[-1])]))


def headline_swap(result: Analysis, verdict: Verdict) -> tuple[str, str] | None:
    """The swapped pair that the headline names: one with the leader, or else the highest."""
    leader = result.names[row_order(result)[0]]
    return min(verdict.uncertain_pairs, key=lambda pair: pair[0] != leader, default=None)


@dataclass(frozen=True)
class PairBar:
    """Two inputs' order along the sizes from 0 to 1.

    It is proved up to `proved`, and no swap was found from there to `searched`. Beyond that the
    pair is `swapped`, or else was not searched.
    """

    point: BreakingPoint
    negligible: bool
    """Whether both are, so that the verdict does not count their order."""

    @property
    def proved(self) -> float:
        return 0.0 if self.point.tied else self.point.safe_delta or 0.0

    @property
    def swapped(self) -> bool:
        """Whether a swap was found. A tie has no order to swap."""
        return self.point.delta is not None and not self.point.tied

    @property
    def searched(self) -> float:
        if self.point.tied:
            return 1.0
        return max(self.point.delta or self.point.perturbation.delta_range[1], self.proved)

    @property
    def words(self) -> str:
        if self.point.tied:
            parts = ["tied within sampling noise"]
        elif self.swapped:
            parts = [f"swaps at {swap_range(self.point)}"]
        else:
            parts = [f"proved up to {proved_percent(self.proved)}"] if self.proved >= 0.001 else []
            if self.searched > self.proved:
                parts.append(f"no swap found up to {percent(self.searched)}")
        if self.negligible:
            parts.append("both negligible")
        return "; ".join(parts) or "not tested"


def pair_bars(result: Analysis, verdict: Verdict) -> list[PairBar]:
    """Neighbours in the ranking, after any input further down that can overtake the leader."""
    if result._refusal:
        return []
    points = result.breaking_points
    neighbours = {(point.higher, point.lower) for point in points}
    challenges = [
        result._explorer.breaking_point(*map(result.names.index, reading.names))
        for reading in verdict.readings
        if reading.kind == "order_uncertain" and reading.names not in neighbours
    ]
    small = set(verdict.negligible) if len(verdict.negligible) < len(result.names) else set()
    shown = (p if has_proof(result) else replace(p, safe_delta=None) for p in challenges + points)
    return [PairBar(each, {each.higher, each.lower} <= small) for each in shown]
