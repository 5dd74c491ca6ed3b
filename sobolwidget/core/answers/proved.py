"""All that the verdict may call proved at one size. None of it needs the search."""

from functools import cached_property

import numpy as np

from ..arrays import Bools
from ..sobol.indices import ranking
from .bounds import Pair, can_prove
from .explorer import Explorer


def ignored(small: list[int], count: int) -> set[int]:
    """The order among negligible inputs does not count.

    But strong correlation can make every index small, and their order is then all there is.
    """
    return set(small) if len(small) < count else set()


class Proved:
    """Factors are given by position, and every list runs from the top of the ranking."""

    def __init__(self, explorer: Explorer, size: float, threshold: float) -> None:
        self._proof, self._size, baseline = explorer.proof, size, explorer.baseline
        self.order = ranking(baseline.nominal.value)
        self._possible = can_prove(baseline) and baseline.supports_proof
        self.negligible = [k for k in self.order if self.stays_within(k, 0, threshold)]
        small = np.isin(self.order, list(ignored(self.negligible, len(self.order))))
        self._counted = np.triu(~np.outer(small, small), 1)
        """Which pairs of places in the ranking count. A wide interval can pass a neighbour."""

    def stays_within(self, factor: int, low: float, high: float) -> bool:
        return self._possible and self._proof.stays_within(factor, self._size, low, high)

    def holds(self, higher: int, lower: int) -> bool:
        return self._possible and self._proof.holds(higher, lower, self._size)

    def safe_size(self, pairs: list[Pair]) -> float | None:
        """The size up to which all of these orders are proved; None if nothing can be."""
        return self._proof.safe_size(pairs) if self._possible else None

    @cached_property
    def _unsettled(self) -> Bools:
        """The pairs of places that the rough bound does not prove."""
        return np.asarray(self._proof.rough_sizes[np.ix_(self.order, self.order)] <= self._size)

    def _pairs(self, places: Bools) -> list[Pair]:
        """Neighbours first, as they are the likeliest to fail."""
        above, below = np.nonzero(places)
        nearest = np.argsort(below - above, kind="stable")
        factors = np.take(self.order, [above[nearest], below[nearest]])
        return list(zip(*factors.tolist(), strict=True))

    def _all_hold(self, places: Bools) -> bool:
        return self._possible and all(self.holds(*p) for p in self._pairs(places & self._unsettled))

    def _across(self, cut: int) -> Bools:
        above = np.arange(len(self.order)) < cut
        return np.outer(above, ~above)

    @cached_property
    def cuts(self) -> list[int]:
        """Each count of the largest inputs that all stay above all the rest."""
        return [
            cut
            for cut in range(1, len(self.order))
            if self._counted[cut - 1, cut]
            and self.holds(self.order[cut - 1], self.order[cut])
            and self._all_hold(self._across(cut))
        ]

    @cached_property
    def ranking(self) -> bool:
        return len(self.order) == 1 or self._all_hold(self._counted)

    @property
    def leader(self) -> bool:
        return 1 in self.cuts

    def size_of_ranking(self) -> float | None:
        return self.safe_size(self._pairs(self._counted))

    def size_of_lead(self) -> float | None:
        return self.safe_size(self._pairs(self._across(1)))
