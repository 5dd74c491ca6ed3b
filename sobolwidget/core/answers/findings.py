"""What is proved, what is broken and what is neither, at one size.

The search is asked only where no proof holds.
"""

from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np

from ..sobol.indices import ranking
from .bounds import Pair
from .breaking import BreakingPoint
from .explorer import Explorer
from .perturbation import Perturbation
from .proved import Proved, ignored


@dataclass(frozen=True)
class Move:
    """A change that takes one factor's index to `value`."""

    factor: int
    value: float
    perturbation: Perturbation


@dataclass
class Findings:
    """Factors are given by position, and every list runs from the top of the ranking."""

    explorer: Explorer
    size: float
    tolerance: float
    threshold: float
    """An index below this is negligible."""

    proved_pairs: list[Pair] = field(default_factory=list)
    tied_pairs: list[Pair] = field(default_factory=list)
    undecided_pairs: list[Pair] = field(default_factory=list)
    swaps: list[BreakingPoint] = field(default_factory=list)
    negligible: list[int] = field(default_factory=list)
    """Below the threshold beyond noise, and under every change found; with the proved ones."""
    not_negligible: list[Move] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.baseline = self.explorer.baseline
        self.proved = Proved(self.explorer, self.size, self.threshold)
        self.order = self.proved.order
        self.checked = self.size
        """The size up to which every direction that was needed is admissible."""
        self._sort_small_indices()
        self.largest_move = self._find_largest_move()
        self._sort_pairs()
        self._challenge_leader()

    def moves(self, factor: int) -> list[Move]:
        tried = self.explorer.moving(factor, self.size)
        self.checked = min(self.checked, *(abs(change.delta) for change in tried))
        return [Move(factor, float(change.indices[factor]), change) for change in tried]

    def _sort_small_indices(self) -> None:
        grave = [each for each in self.baseline.caveats if each.withholds != "nothing"]
        misjudged = {name for each in grave for name in each.names}
        for k in (k for k in self.order if self.baseline.names[k] not in misjudged):
            if k in self.proved.negligible:
                self.negligible.append(k)
            elif self.baseline.nominal.value[k] < self.threshold:
                highest = max(self.moves(k), key=lambda move: move.value)
                if highest.value >= self.threshold:
                    self.not_negligible.append(highest)
                elif self.baseline.nominal.interval[k, 1] < self.threshold:
                    self.negligible.append(k)

    def distance(self, move: Move) -> float:
        return float(abs(move.value - self.baseline.nominal.value[move.factor]))

    def _find_largest_move(self) -> Move:
        bounds = self.explorer.proof.rough_bounds(self.size)
        room = np.abs(bounds - self.baseline.nominal.value[:, None]).max(axis=1)
        first, *others = ranking(room)
        largest = max(self.moves(first), key=self.distance)
        for k in others:
            if room[k] > self.distance(largest):
                largest = max(largest, *self.moves(k), key=self.distance)
        return largest

    def _judge_pair(self, pair: Pair) -> None:
        if self.proved.holds(*pair):
            self.proved_pairs.append(pair)
        elif self.baseline.nominal.tied(*pair):
            self.tied_pairs.append(pair)
        elif (point := self.explorer.breaking_point(*pair)).delta and point.delta <= self.size:
            self.swaps.append(point)
        else:
            self.undecided_pairs.append(pair)
            if point.delta is None:
                self.checked = min(self.checked, point.perturbation.delta_range[1])

    def _sort_pairs(self) -> None:
        small = ignored(self.negligible, len(self.order))
        for pair in pairwise(self.order):
            if not small.issuperset(pair):
                self._judge_pair(pair)

    def _challenge_leader(self) -> None:
        """An input further down may overtake the leader where the runner-up cannot."""
        leader, *rivals = self.order
        for k in rivals[1:]:
            if self.leader_swap or self.leader_tie:
                return
            if not self.proved.holds(leader, k):
                self._judge_pair((leader, k))
                if (leader, k) in self.undecided_pairs:
                    self.undecided_pairs.remove((leader, k))

    @property
    def leader_swap(self) -> BreakingPoint | None:
        leader = self.baseline.names[self.order[0]]
        return next((point for point in self.swaps if point.higher == leader), None)

    @property
    def leader_tie(self) -> Pair | None:
        return next((pair for pair in self.tied_pairs if pair[0] == self.order[0]), None)

    @property
    def order_of_small_is_open(self) -> bool:
        """Whether an order that does not count, that of two negligible inputs, is unproved."""
        small = self.proved.negligible if self.proved.ranking else self.negligible
        pairs = filter(ignored(small, len(self.order)).issuperset, pairwise(self.order))
        return not all(self.proved.holds(*pair) for pair in pairs)

    @property
    def untested(self) -> bool:
        return bool(self.size and not self.checked)

    @cached_property
    def values_proved(self) -> bool:
        values, room = self.baseline.nominal.value, self.tolerance
        return self.distance(self.largest_move) <= room and all(
            self.proved.stays_within(k, values[k] - room, values[k] + room) for k in self.order
        )

    @property
    def values_held(self) -> bool:
        found_none = self.distance(self.largest_move) <= self.tolerance
        return found_none and (self.values_proved or not self.untested)

    @property
    def ranking_held(self) -> bool:
        return self.proved.ranking or not (self.swaps or self.tied_pairs or self.untested)

    @property
    def weakness(self) -> str:
        """Why the search may have missed a change, where a claim rests on it."""
        unproved = [k for pair in self.undecided_pairs for k in pair]
        unproved += [k for k in self.negligible if k not in self.proved.negligible]
        if self.values_held and not self.values_proved:
            unproved.append(self.largest_move.factor)
        return self.explorer.search.weakness(dict.fromkeys(unproved))
