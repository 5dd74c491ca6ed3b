"""Find the ridge along which the output varies most, from its guide.

If the output were F(Σ t_j(x_j)), moving x_j up one bin would raise it by F' times the step of t_j.
So the steps, and F' at each point, are fitted to the guide's rises by alternating least squares.
"""

from collections.abc import Collection, Sequence

import numpy as np

from ..arrays import Floats, Ints, sums_by
from ..guides.products import ProductSum
from ..reweighting.bins import product_at
from ..reweighting.ridge import Ridge

_POINTS = 2048  # caps the time
# A tree follows the sum of fewer inputs well enough, and each one in a ridge costs time.
_LEAST_INPUTS, _MOST_INPUTS = 4, 24


class Ridges:
    """`middles` holds a value for each bin of each input, and `codes` the fresh points' bins."""

    def __init__(self, output: ProductSum, middles: Sequence[Floats], codes: Ints) -> None:
        self._middles, self._codes = middles, codes
        self._rises: dict[int, Floats] = {}
        for product in output.products:
            by_bin = {j: curve(middles[j]) for j, curve in product.items()}
            for j, values in by_bin.items():
                steps = {j: np.diff(values, prepend=values[0])}
                rise = product_at(by_bin | steps, codes[:, :_POINTS])
                self._rises[j] = self._rises.get(j, 0) + rise

    def of(self, columns: Collection[int], least: int = _LEAST_INPUTS) -> Ridge | None:
        """The ridge of these inputs, if `least` of them have a tenth of the largest effect."""
        sizes = {j: np.linalg.norm(self._rises[j]) for j in sorted(columns) if j in self._rises}
        kept = sorted(sizes, key=sizes.__getitem__, reverse=True)[:_MOST_INPUTS]
        rises = {j: self._rises[j] for j in kept if sizes[j] > 0.1 * sizes[kept[0]]}
        if len(rises) < least:
            return None
        codes = self._codes[:, :_POINTS]
        slopes, steps = np.ones(codes.shape[1]), {}
        for _ in range(8):
            for j, rise in rises.items():
                weights = sums_by(codes[j], slopes**2, len(self._middles[j])) + 1e-300
                steps[j] = sums_by(codes[j], slopes * rise, len(weights)) / weights
            taken = np.array([steps[j][codes[j]] for j in rises])
            slopes = (taken * [*rises.values()]).sum(axis=0) / ((taken**2).sum(axis=0) + 1e-300)
        return Ridge({j: each.cumsum() for j, each in steps.items()}, self._codes)
