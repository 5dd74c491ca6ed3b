"""Breaking points: the least change of density found that swaps two inputs in the ranking."""

from dataclasses import dataclass, field
from math import ceil, floor

import numpy as np

from ..arrays import percent
from .perturbation import Perturbation

_PRECISION = 0.001
"""Of a swap's size. It is quoted in whole per cent."""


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
    ('x1', 'x2', 0.34, 0.35)
    """

    higher: str
    lower: str
    delta: float | None
    tied: bool
    perturbation: Perturbation = field(repr=False)
    safe_delta: float | None = None


def proved_percent(size: float) -> str:
    """Rounded down, so that the words claim no more than the proof."""
    return percent(floor(round(100 * size, 9)) / 100 if size >= 0.01 else floor(1000 * size) / 1000)


def asked_percent(size: float) -> str:
    """A size that the user chose. Rounding could carry it past a proof or a swap."""
    return f"{100 * size:.3g} %"


def rounded_up(size: float) -> float:
    """The size that is quoted and selected for a swap: whole per cent, and enough to make it."""
    return ceil(round(100 * size, 9)) / 100


def of_density(size: str) -> str:
    """From '8 %', 'an 8 % change of density'. A size never stands alone: it is not a range's."""
    return f"{'an' if size.startswith(('8', '11 ', '18 ')) else 'a'} {size} change of density"


def swap_range(point: BreakingPoint) -> str:
    """Such as '18 to 19 %': the pair cannot swap at less than the first, and does at the second."""
    found, safe = percent(rounded_up(point.delta or 0)), point.safe_delta or 0
    if safe < 0.001 or not point.perturbation._baseline.supports_proof:
        return found
    return f"{proved_percent(safe).removesuffix(' %')} to {found}"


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
