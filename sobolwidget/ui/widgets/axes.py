"""Axes whose ticks are names, and margins that fit the ticks."""

from collections.abc import Iterable, Sequence

import bqplot as bq

from .charts import Chart, set_data, set_range, text_width


def set_named_ticks(
    axis: bq.Axis, low: float, high: float, places: Iterable[float], names: Sequence[str]
) -> None:
    """`places` are whole numbers. Set `tick_labels` to None to return to plain numbers."""
    set_range(axis.scale, low, high)
    labels = {str(int(place)): name for place, name in zip(places, names, strict=True)}
    set_data(axis, tick_values=list(map(float, labels)), tick_format="d", tick_labels=labels)


def set_size_axis(axis: bq.Axis) -> None:
    set_named_ticks(axis, -1, 1, [-1, 0, 1], ["−100 %", "0", "100 %"])


def make_room_for_ticks(*charts: Chart) -> None:
    """Move the vertical axes' labels clear of their longest tick, and align the charts."""
    width = max(text_width(_tick_texts(chart.y)) for chart in charts)
    for chart in charts:
        chart.y.label_offset = f"{width + 20}px"
        chart.figure.fig_margin = chart.figure.fig_margin | {"left": width + 36}


def _tick_texts(axis: bq.Axis) -> list[str]:
    if axis.tick_labels:
        return list(axis.tick_labels.values())
    return [format(tick, axis.tick_format.replace("~", "")) for tick in axis.tick_values] or [""]
