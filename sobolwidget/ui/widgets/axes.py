"""Axes whose ticks are names, and margins that fit the ticks."""

from collections.abc import Iterable, Sequence

import bqplot as bq

from ...core.arrays import percent
from .charts import Chart, place_ticks, set_ticks, text_width


def set_named_ticks(
    axis: bq.Axis, low: float, high: float, places: Iterable[float], names: Sequence[str]
) -> None:
    """Set `tick_labels` to None to return to plain numbers."""
    labels = {f"{place:.15g}": name for place, name in zip(places, names, strict=True)}
    place_ticks(axis, low, high, list(map(float, labels)), tick_format="g", tick_labels=labels)


def set_size_axis(axis: bq.Axis, low: float = -1, high: float = 1) -> None:
    """Signed sizes of change, in percent."""
    low, high = min(low, -0.1), max(high, 0.1)
    step = 1 if high - low == 2 else 0.5 if high - low > 1 else 0.2 if high - low > 0.4 else 0.1
    ticks = [round(k * step, 1) + 0.0 for k in range(-10, 11) if low <= round(k * step, 1) <= high]
    set_named_ticks(axis, low, high, ticks, [percent(tick).replace("-", "−") for tick in ticks])


def set_density_axis(chart: Chart, peak: float) -> None:
    set_ticks(chart.y, 0, 1.1 * peak, 3)
    make_room_for_ticks(chart)


def make_room_for_ticks(*charts: Chart) -> None:
    """Move the vertical axes' labels clear of their longest tick, and align the charts."""
    # Digits are a little wider than the letters that `text_width` expects.
    width = max(text_width(_tick_texts(chart.y)) for chart in charts) * 7 // 6
    for chart in charts:
        chart.y.label_offset = f"{width + 18}px"
        chart.figure.fig_margin = chart.figure.fig_margin | {"left": width + 34}


def _tick_texts(axis: bq.Axis) -> list[str]:
    if axis.tick_labels:
        return list(axis.tick_labels.values())
    return [format(tick, axis.tick_format.replace("~", "")) for tick in axis.tick_values] or [""]
