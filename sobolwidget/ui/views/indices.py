"""Indices: bars for each input, and every index as a curve over δ."""

from typing import Any

import bqplot as bq
import ipywidgets as w
import numpy as np

from ...display import style
from ..state import Pager, State, View
from ..widgets.charts import Chart, CurveNames, figure, set_data, set_range, set_ticks, text_width
from ..widgets.names import short_names
from ..widgets.parts import TEXT_COLOUR, Note, control, legend, row

_SERIES = {
    "your distribution": style.NOMINAL,
    "largest absolute change": style.LARGEST_ABSOLUTE,
    "largest relative change": style.LARGEST_RELATIVE,
    "selected": style.SELECTED,
}
_SLOTS = len(_SERIES) + 1  # one stays empty, between inputs


class IndicesView(View):
    title = "Indices"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        tip = "Divide the indices by their sum, to compare the inputs' shares alone"
        self.normalized = control(w.Checkbox, "Normalized", tip, indent=False)
        self.pager = Pager(10)
        self.slots = bq.OrdinalScale()
        value = bq.LinearScale(min=0, max=1, allow_padding=False)
        self.bars = bq.Bars(
            scales={"x": self.slots, "y": value},
            orientation="horizontal",
            padding=0,
            colors=[*_SERIES.values(), style.NEUTRAL],
            stroke="transparent",
            tooltip=bq.Tooltip(fields=["y"], labels=["index"], formats=[".3f"]),
        )
        self.intervals = bq.Lines(
            scales={"x": value, "y": self.slots}, colors=[TEXT_COLOUR], stroke_width=1
        )
        self.value_axis = bq.Axis(scale=value, label_offset="34px", grid_lines="none")
        self.name_axis = bq.Axis(scale=bq.OrdinalScale(), side="left", grid_lines="none")
        axes = [self.value_axis, self.name_axis]
        self.bar_figure = figure([self.bars, self.intervals], axes, "bars", 270)
        self.chart = Chart("curves", "size of the change, δ", "")
        hover = bq.Tooltip(fields=["name"], show_labels=False)
        self.curves = self.chart.line(style.SELECTED, tooltip=hover)
        self.cursor = self.chart.line(style.NEUTRAL, line_style="dashed", stroke_width=1)
        self.nominal = self.chart.add(bq.Scatter, style.NOMINAL, default_size=30)
        self.names = CurveNames(self.chart)
        self.help = Note()
        self.widget = w.VBox(
            [
                row(w.HTML(legend(_SERIES.items())), self.normalized, self.pager.widget),
                row(self.bar_figure, self.chart.figure),
                self.help,
            ]
        )
        self.redraw_on(self.normalized, self.pager.widget)

    def _values(self, source: Any, suffix: str = "") -> np.ndarray:
        kind = "normalized" if self.normalized.value else "indices"
        return getattr(source, kind + suffix)[self.shown]

    def build(self) -> None:
        result, selected = self.state.result, self.state.selected
        self.shown = self.pager.inputs(result)
        names = [result.names[k] for k in self.shown]
        index = result.settings.index
        self.value_axis.label = self.chart.y.label = style.INDEX_WORDS[
            "normalized" if self.normalized.value else index
        ]
        acting = "alone" if index == "first_order" else "alone or with others"
        self.help.say(
            f"An index is the share of the output's variance that an input causes, {acting}; thin "
            "lines are 95 % intervals. The absolute change moves the values most, the relative one "
            "the shares. Curves that cross are inputs that swap rank."
        )
        labels = short_names(result.names, 18, self.shown)
        self.name_axis.scale.domain = labels[::-1]
        left = 22 + text_width(labels)
        self.bar_figure.fig_margin = self.bar_figure.fig_margin | {"left": left}
        height = max(260, 52 + 28 * len(names))
        self.bar_figure.layout.height = self.chart.figure.layout.height = f"{height}px"
        self.slots.domain = list(range(_SLOTS * len(names)))[::-1]
        fixed = (result, result.largest_absolute, result.largest_relative)
        self.fixed = [(self._values(each), self._values(each, "_ci")) for each in fixed]

        low, high = selected.delta_range
        deltas = result.settings.deltas
        deltas = deltas[(deltas >= low) & (deltas <= high)]
        curves = np.array([self._values(selected.at(delta)) for delta in deltas]).T
        self.top = 1.06 * max(curves.max(), *(interval.max() for _, interval in self.fixed))
        set_ticks(self.chart.x, -1, 1)
        set_ticks(self.chart.y, min(0, curves.min()), self.top)
        set_data(self.curves, x=deltas, y=curves, labels=names)
        set_data(self.nominal, x=np.zeros(len(names)), y=self.fixed[0][0])
        labels = short_names(result.names, 13, self.shown)
        self.names.place(high, curves[:, -1], labels, lines=(height - 52) // 13)
        set_ticks(self.value_axis, 0, self.top)

    def update(self) -> None:
        selected = self.state.selected
        series = [*self.fixed, (self._values(selected), self._values(selected, "_ci"))]
        values = np.nan_to_num(np.column_stack([each for each, _ in series]))
        set_range(self.value_axis.scale, min(0, values.min()), max(self.top, 1.03 * values.max()))
        heights = np.pad(values, ((0, 0), (0, 1))).ravel()
        slots = np.arange(len(heights), dtype=np.int32)
        set_data(self.bars, x=slots, y=heights)
        filled = slots[slots % _SLOTS < len(series)]
        ends = np.nan_to_num(np.stack([each for _, each in series], axis=1).reshape(-1, 2))
        set_data(self.intervals, x=ends, y=np.column_stack([filled, filled]))
        set_data(self.cursor, x=[selected.delta] * 2, y=[0.0, self.top])
