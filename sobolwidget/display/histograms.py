"""The axis and the bins of an index's histogram, for the panel and the figure alike."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from ..core.arrays import Floats

_BINS_ON_AN_AXIS = 50
# An index that barely moves must not look as if it did.
_NARROWEST_AXIS = 0.01


def axis_for(values: Floats) -> tuple[float, float]:
    """Round ends just outside the values, so that the axis seldom moves with the slider."""
    low, high = float(values.min()), float(values.max())
    high = max(high, low + _NARROWEST_AXIS)
    ticks = np.array(MaxNLocator(12, steps=[1, 2, 5, 10]).tick_values(low, high))
    return float(ticks[ticks <= low + 1e-9][-1]), float(ticks[ticks >= high - 1e-9][0])


def histogram(values: Floats, axis: tuple[float, float]) -> tuple[Floats, Floats]:
    """Edges and counts. The bins end at the extreme values, so no bar suggests more."""
    low, high = values.min(), values.max()
    bins = max(1, round(_BINS_ON_AN_AXIS * (high - low) / (axis[1] - axis[0])))
    edges = np.linspace(low, high, bins + 1)
    counts = np.bincount(edges[1:-1].searchsorted(values, "right"), minlength=bins)
    return edges, counts.astype(float)
