"""A ridge: a sum over several inputs, binned like one more input.

It lets a cell follow a slanted boundary, such as that of "the output is far from its mean".
"""

from collections.abc import Mapping

import numpy as np

from ..arrays import Floats, Ints
from .bins import Codes

RIDGE_BINS = 32
RIDGE_STEPS = 4096


class Ridge:
    """`terms[j]` gives input j's term for each of its bins. Its bins are even on `sample`."""

    def __init__(self, terms: Mapping[int, Floats], sample: Codes) -> None:
        # Whole numbers, so that a point's bin never depends on the order of the sum.
        scale = RIDGE_STEPS / sum(np.ptp(term) for term in terms.values())
        self.terms = {j: ((t - t.min()) * scale).astype(np.intp) for j, t in terms.items()}
        cuts = np.quantile(self._sum(sample), np.arange(1, RIDGE_BINS) / RIDGE_BINS)
        self.bin_of_sum = np.searchsorted(cuts, np.arange(RIDGE_STEPS + 1))

    def _sum(self, codes: Codes, skip: Mapping[int, Ints] | tuple[()] = ()) -> Ints:
        return np.asarray(sum(t.take(codes[j]) for j, t in self.terms.items() if j not in skip))

    def sums(self, codes: Codes, moved: Mapping[int, Ints] | None = None) -> Ints:
        """At the points; or where the columns in `moved` take those bins, (n,) or (n, S)."""
        own = [self.terms[j].take(bins) for j, bins in (moved or {}).items() if j in self.terms]
        rest = self._sum(codes, moved or ())
        return np.asarray(sum(own, rest[..., None] if own and own[0].ndim == 2 else rest))

    def bins(self, codes: Codes, moved: Mapping[int, Ints] | None = None) -> Ints:
        return self.bin_of_sum.take(self.sums(codes, moved))
