"""Breaking points: the least change of density found that swaps two neighbours in the ranking."""

from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from ..search.algorithm import Search
from ..sobol.indices import ranking
from .perturbation import Perturbation, follow, slopes_of

_PRECISION = 0.001


@dataclass(frozen=True, eq=False)
class BreakingPoint:
    """A swap that exists. A smaller change that was not found may swap the pair too.

    Attributes
    ----------
    higher, lower
        The names, in their nominal order.
    delta
        The size of the change, or None if no admissible one that was tried swaps them.
    tied
        Whether their nominal indices already agree within sampling noise.
    perturbation
        The change that swaps them; with no swap, the one that works hardest against the order.
    """

    higher: str
    lower: str
    delta: float | None
    tied: bool
    perturbation: Perturbation = field(repr=False)


def find_breaking_points(search: Search, optimal: list[Perturbation]) -> list[BreakingPoint]:
    # One direction at a time: switching between them is what costs.
    curves = [admissible_curve(perturbation) for perturbation in optimal]
    return [
        _breaking_point(search, i, j, optimal, curves)
        for i, j in pairwise(ranking(search.nominal.value))
    ]


def admissible_curve(perturbation: Perturbation) -> tuple[np.ndarray, np.ndarray]:
    """The admissible grid values of δ, and the indices at each."""
    low, high = perturbation.delta_range
    deltas = perturbation._search.settings.deltas
    deltas = deltas[(deltas >= low) & (deltas <= high)]
    return deltas, np.array([perturbation.at(delta).indices for delta in deltas])


def _breaking_point(
    search: Search,
    i: int,
    j: int,
    optimal: list[Perturbation],
    curves: list[tuple[np.ndarray, np.ndarray]],
) -> BreakingPoint:
    derivatives, lower = search.method.derivatives, search.names[j]
    best = follow(search, derivatives.of_index(j) - derivatives.of_index(i), lower, "swap")
    deltas, indices = admissible_curve(best)
    size = _first_swap((deltas[deltas > 0], indices[deltas > 0]), i, j)
    # Far from δ = 0 the steepest direction for the pair need not be the best one.
    rivals = np.array([_first_swap(curve, i, j) for curve in curves])
    r = int(np.argmin(np.abs(rivals)))
    if abs(rivals[r]) < size:
        slopes = slopes_of(search, r % len(search.names), optimal[r].kind)
        best, size = follow(search, np.sign(rivals[r]) * slopes, lower, "swap"), abs(rivals[r])
    delta = None
    if np.isfinite(size):
        best = replace(best, delta=_narrow(best, size, i, j))
        delta = best.delta
    return BreakingPoint(search.names[i], lower, delta, search.nominal.tied(i, j), best)


def _first_swap(curve: tuple[np.ndarray, np.ndarray], i: int, j: int) -> float:
    """The grid value nearest 0 at which j is above i, or infinity."""
    deltas, indices = curve
    swapped = deltas[(indices[:, j] > indices[:, i]) & (deltas != 0)]
    return float(min(swapped, key=lambda delta: (abs(delta), -delta), default=np.inf))


def _narrow(perturbation: Perturbation, swapped: float, i: int, j: int) -> float:
    """Bisect the last grid step, always keeping a size at which the swap has happened."""
    sizes = perturbation._search.settings.sizes
    kept = sizes[sizes < swapped].max()
    while swapped - kept > _PRECISION:
        middle = (kept + swapped) / 2
        indices = perturbation.at(middle).indices
        kept, swapped = (kept, middle) if indices[j] > indices[i] else (middle, swapped)
    return float(swapped)
