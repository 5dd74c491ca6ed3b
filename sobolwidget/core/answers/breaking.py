"""Breaking points: the least change of density found that swaps two inputs in the ranking."""

from dataclasses import dataclass, field

import numpy as np

from .perturbation import Perturbation

_PRECISION = 0.001


@dataclass(frozen=True, eq=False)
class BreakingPoint:
    """How wrong the density must be for two inputs to swap: between `safe_delta` and `delta`.

    Attributes
    ----------
    higher, lower
        The names, in their nominal order.
    delta
        The size of a change that swaps them, or None if no admissible one was found.
    tied
        Whether their nominal indices already agree within sampling noise.
    perturbation
        The change that swaps them; with no swap, the one that works hardest against the order.
    safe_delta
        No smaller change swaps them, up to sampling noise. It is 0 for a tie, and None where
        nothing can be proved, as with `method="marginal"`.

    Examples
    --------
    >>> import sobolwidget as sw
    >>> point = sw.analyze(*sw.examples.linear).breaking_points[0]
    >>> point.higher, point.lower, round(point.safe_delta, 2), round(point.delta, 2)
    ('x1', 'x2', 0.18, 0.35)
    """

    higher: str
    lower: str
    delta: float | None
    tied: bool
    perturbation: Perturbation = field(repr=False)
    safe_delta: float | None = None


def first_swap(direction: Perturbation, i: int, j: int, safe: float) -> float:
    """The least admissible size, beyond `safe`, at which j is above i; or infinity."""

    def swaps(size: float) -> bool:
        indices = direction.at(size).indices
        return bool(indices[j] > indices[i])

    sizes, kept = direction._baseline.settings.sizes, safe
    for swapped in sizes[(sizes > safe) & (sizes <= direction.delta_range[1])]:
        if swaps(swapped):
            while swapped - kept > _PRECISION:
                middle = (kept + swapped) / 2
                kept, swapped = (kept, middle) if swaps(middle) else (middle, swapped)
            return float(swapped)
        kept = swapped
    return np.inf
