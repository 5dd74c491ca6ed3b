"""What is proved, what is broken and what is neither, at one size.

The search is asked only where no proof holds.
"""

from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from ..sobol.indices import ranking
from . import proof
from .breaking import BreakingPoint
from .explorer import Explorer
from .perturbation import Perturbation

Pair = tuple[int, int]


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
    proved_negligible: list[int] = field(default_factory=list)
    negligible: list[int] = field(default_factory=list)
    """Below the threshold beyond noise, and under every change found; with the proved ones."""
    not_negligible: list[Move] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.baseline = self.explorer.baseline
        self.order = ranking(self.baseline.nominal.value)
        self.checked = self.size
        """The size up to which every direction that was needed is admissible."""
        self._bounds = proof.bounds(self.baseline, self.size)
        self._sort_small_indices()
        self.largest_move = self._find_largest_move()
        self._sort_pairs()
        self._challenge_leader()

    def _moves(self, factor: int) -> list[Move]:
        tried = self.explorer.moving(factor, self.size)
        self.checked = min(self.checked, *(abs(change.delta) for change in tried))
        return [Move(factor, float(change.indices[factor]), change) for change in tried]

    def _sort_small_indices(self) -> None:
        for k in self.order:
            if self._bounds[k, 1] < self.threshold:
                self.proved_negligible.append(k)
                self.negligible.append(k)
            elif self.baseline.nominal.value[k] < self.threshold:
                highest = max(self._moves(k), key=lambda move: move.value)
                if highest.value >= self.threshold:
                    self.not_negligible.append(highest)
                elif self.baseline.nominal.interval[k, 1] < self.threshold:
                    self.negligible.append(k)

    def distance(self, move: Move) -> float:
        return float(abs(move.value - self.baseline.nominal.value[move.factor]))

    def _find_largest_move(self) -> Move:
        room = np.abs(self._bounds - self.baseline.nominal.value[:, None]).max(axis=1)
        self.values_proved = bool(room.max() <= self.tolerance) and proof.can_prove(self.baseline)
        first, *others = ranking(room)
        largest = max(self._moves(first), key=self.distance)
        for k in others:
            if room[k] > self.distance(largest):
                largest = max(largest, *self._moves(k), key=self.distance)
        return largest

    def _ignored(self, small: list[int]) -> set[int]:
        """The order among negligible inputs does not count.

        But strong correlation can make every index small, and their order is then all there is.
        """
        return set(small) if len(small) < len(self.order) else set()

    def safe_size(self, pairs: list[Pair]) -> float | None:
        """The size up to which all of these orders are proved."""
        safe = self.explorer.safe_sizes
        return None if safe is None else min((float(safe[pair]) for pair in pairs), default=1.0)

    def _is_proved(self, safe: float | None) -> bool:
        return safe is not None and safe > self.size

    def _judge_pair(self, pair: Pair) -> None:
        if self._is_proved(self.safe_size([pair])):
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
        ignored = self._ignored(self.negligible)
        for pair in pairwise(self.order):
            if not ignored.issuperset(pair):
                self._judge_pair(pair)
        # The proof uses no search. It takes every pair, as a wide interval can pass a neighbour.
        self.ranking_safe: float | None = None
        if (safe := self.explorer.safe_sizes) is not None:
            counted = np.triu(np.ones(safe.shape, dtype=bool), 1)
            small = np.isin(self.order, list(self._ignored(self.proved_negligible)))
            counted[np.ix_(small, small)] = False
            self.ranking_safe = float(safe[np.ix_(self.order, self.order)][counted].min(initial=1))
        self.ranking_proved = self._is_proved(self.ranking_safe) or len(self.order) == 1

    def _challenge_leader(self) -> None:
        """An input further down may overtake the leader where the runner-up cannot."""
        leader, *rivals = self.order
        self.leader_safe = self.safe_size([(leader, k) for k in rivals])
        self.leader_proved = self._is_proved(self.leader_safe)
        for k in rivals[1:]:
            if self.leader_swap or self.leader_tie:
                return
            if not self._is_proved(self.safe_size([(leader, k)])):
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
        ignored = self._ignored(self.proved_negligible if self.ranking_proved else self.negligible)
        pairs = [pair for pair in pairwise(self.order) if ignored.issuperset(pair)]
        return bool(pairs) and not self._is_proved(self.safe_size(pairs))

    @property
    def untested(self) -> bool:
        return bool(self.size and not self.checked)

    @property
    def values_held(self) -> bool:
        found_none = self.distance(self.largest_move) <= self.tolerance
        return found_none and (self.values_proved or not self.untested)

    @property
    def ranking_held(self) -> bool:
        return self.ranking_proved or not (self.swaps or self.tied_pairs or self.untested)

    @property
    def weakness(self) -> str:
        """Why the search may have missed a change, where a claim rests on it."""
        doubted = [k for pair in self.undecided_pairs for k in pair]
        doubted += [k for k in self.negligible if k not in self.proved_negligible]
        if self.values_held and not self.values_proved:
            doubted.append(self.largest_move.factor)
        return self.explorer.search.weakness(dict.fromkeys(doubted))
