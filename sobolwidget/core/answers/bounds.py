"""What no change of a given size can do, whatever the model and the distribution.

The rough bound needs only the indices. A total index is a ratio of two least mean squares, and a
weight between 1 - δ and 1 + δ keeps each within those factors of its nominal value. So
T / r ≤ T(δ) ≤ r T, with r = (1 + δ) / (1 - δ). The sharp bound of `line_bound.py` needs guides, so
it is tried only where the rough one does not settle a question. Both allow for sampling noise at
95 %. See "The proof" in docs/method.md.
"""

from collections.abc import Callable, Iterable
from functools import cached_property, partial
from itertools import product

import numpy as np
from scipy.special import expit, logit

from ..arrays import Floats
from ..guides.guides import Guides
from ..guides.lines import Lines
from ..search.methods import SEARCHES
from ..sobol.baseline import Baseline
from ..sobol.indices import Estimate, ranking
from .line_bound import LineBound

Pair = tuple[int, int]
_LOW, _HIGH = 0, 1
# The limits that are tried for an index: how far beyond its interval, in log odds.
_STEPS = np.array([0.04, 0.15, 0.3, 0.5, 0.8, 1.2, 1.8, 2.7])


def can_prove(baseline: Baseline) -> bool:
    # `bounds` and `safe_delta` describe a surrogate even where nothing is called proved.
    return _has_bound(baseline) and (baseline.supports_proof or baseline.on_surrogate)


def _has_bound(baseline: Baseline) -> bool:
    return SEARCHES[baseline.settings.method].allows_proof and not baseline.refusal


class Proof:
    """Factors are given by position. Where `can_prove` is false, nothing holds."""

    def __init__(self, baseline: Baseline, guides: Guides) -> None:
        self._baseline, self._possible = baseline, can_prove(baseline)
        design, outputs = baseline.design, baseline.outputs
        # Guides keep only part of several outputs; a saved joint distribution cannot draw lines.
        self._sharp = self._possible and outputs.y.shape[1] == 1 and design.saved_line_draws is None
        self._lines = Lines(design, guides)
        self._sharp_sizes: dict[Pair, float] = {}
        self._limits: dict[tuple[int, int], list[tuple[float, float]]] = {}

    @cached_property
    def rough_sizes(self) -> Floats:
        """Entry (i, j): no smaller change lifts j above i."""
        sizes = rough_sizes(self._baseline.nominal)
        return sizes if self._possible else np.zeros_like(sizes)

    def holds(self, higher: int, lower: int, size: float) -> bool:
        """Whether `safe_size` of the pair is above `size`."""
        rough = float(self.rough_sizes[higher, lower])
        return bool(rough > size or self._sharp_size(higher, lower) > size)

    def safe_size(self, pairs: Iterable[Pair]) -> float | None:
        """The size up to which all of these orders hold; None with no ranking, or no bound."""
        least = 1.0
        for pair in sorted(pairs, key=self.rough_sizes.__getitem__):
            if (rough := float(self.rough_sizes[pair])) >= least:
                break
            least = min(least, max(rough, self._sharp_size(*pair)))
        return least if _has_bound(self._baseline) else None

    def _sharp_size(self, i: int, j: int) -> float:
        if not (self._sharp and self.rough_sizes[i, j]):
            return 0.0
        if (i, j) not in self._sharp_sizes:
            e_j, e_i = (self._lines.effect(k, along=i) for k in (j, i))
            self._sharp_sizes[i, j] = LineBound(self._baseline.outputs, j, i, e_j, e_i).safe_size(1)
        return self._sharp_sizes[i, j]

    def rough_bounds(self, size: float) -> Floats:
        """Shape (p, 2): T / r and r T, from the ends of T's interval."""
        if not self._possible:
            return np.tile([0.0, 1.0], (len(self._baseline.names), 1))
        low, high = np.minimum(self._baseline.nominal.interval, 1).T
        return np.column_stack([low / _r(size), np.minimum(high * _r(size), 1)])

    def bounds(self, size: float) -> Floats:
        """Shape (p, 2): the better of both bounds. This fits every guide."""
        low, high = self.rough_bounds(size).T
        if size:
            for k in range(len(low)):
                low[k] = max(low[k], 1 / self._worst_ratio(k, _LOW, size))
                high[k] = min(high[k], self._worst_ratio(k, _HIGH, size))
        return np.column_stack([low, high])

    def stays_within(self, factor: int, size: float, low: float, high: float) -> bool:
        """Whether the factor's `bounds` are from `low` to below `high`."""
        (start, end), (least, most) = (self.rough_bounds(each)[factor] for each in (0, size))
        return bool(
            self._possible
            and low <= start <= end < high
            and (low <= least or low <= 1 / self._worst_ratio(factor, _LOW, size))
            and (most < high or self._worst_ratio(factor, _HIGH, size) < high)
        )

    def steps(self) -> list[Callable[[], object]]:
        """All the costly work, in small steps. After them an answer at any size is quick."""
        order = ranking(self._baseline.nominal.value)
        cuts = (product(order[:cut], order[cut:]) for cut in range(1, len(order)))
        return [
            *(partial(self.safe_size, pairs) for pairs in cuts),
            *(partial(self._worst_ratio, k, side, 0) for k in order for side in (_LOW, _HIGH)),
        ]

    def _worst_ratio(self, factor: int, side: int, size: float) -> float:
        """The sharp bound on the index, for the high side, or on its inverse."""
        if (factor, side) not in self._limits:
            self._limits[factor, side] = self._find_limits(factor, side)
        if not (limits := self._limits[factor, side]):
            return np.inf
        sizes, ratios = np.array(limits).T
        # It is safe to interpolate in 1 / r between proved sizes, and to scale by r beyond them.
        between = np.interp(-1 / _r(size), -1 / _r(sizes), ratios)
        return float(between * np.maximum(_r(size) / _r(sizes[-1]), 1))

    def _find_limits(self, k: int, side: int) -> list[tuple[float, float]]:
        """Rising sizes, each with a ratio that no change of that size can attain."""
        outputs, end = self._baseline.outputs, self._baseline.nominal.interval[k, side]
        if not (self._sharp and end > 0 and (side == _LOW or end < 1)):
            return []
        e_k, y = self._lines.effect(k, along=k), self._lines.output(along=k)
        if side == _HIGH:
            bound, ratios = LineBound(outputs, k, None, e_k, y), expit(logit(end) + _STEPS)
        else:
            bound = LineBound(outputs, None, k, y, e_k)
            ratios = 1 / expit(logit(min(end, 0.97)) - _STEPS)  # log odds are infinite at 1
        limits = [(0.0, 0.0)]
        for ratio in ratios:
            if (size := bound.safe_size(ratio)) > limits[-1][0]:
                limits.append((size, ratio))
        return limits[1:]


def _r(size: Floats | float) -> Floats:
    """The most that a change of this size can favour one point over another."""
    return np.asarray((1 + size) / np.maximum(1 - size, 1e-250))


def rough_sizes(nominal: Estimate) -> Floats:
    """Entry (i, j): the δ up to which (1 - δ) T_i - (1 + δ) T_j is above 0 beyond noise.

    That is (T_i - T_j) - δ (T_i + T_j), and it equals its own half-width at a root of a quadratic
    (Fieller's interval for a ratio).
    """
    values, margins = nominal.value, nominal.margins
    gaps, sums = values[:, None] - values, values[:, None] + values
    covariance = margins.T @ margins
    own = np.diag(covariance)
    both = own[:, None] + own
    constant = gaps**2 - (both - 2 * covariance)
    linear = gaps * sums - (own[:, None] - own)
    quadratic = sums**2 - (both + 2 * covariance)
    with np.errstate(divide="ignore", invalid="ignore"):
        root = constant / (linear + np.sqrt(np.maximum(linear**2 - quadratic * constant, 0)))
    return np.where((gaps > 0) & (constant > 0), np.clip(root, 0, 1), 0.0)
