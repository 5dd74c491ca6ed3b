"""Outputs: the indices over the steps of a series, above the variance that they are shares of."""

from typing import Any

import bqplot as bq
import ipywidgets as w
import numpy as np

from ...core.arrays import Floats
from ...core.sobol.indices import ranking
from ...display import style
from ...display.names import short_names
from ..state import State
from ..widgets.axes import make_room_for_ticks, set_named_ticks
from ..widgets.charts import Chart, set_data, set_ticks
from ..widgets.hosts import TEXT_COLOUR
from ..widgets.parts import Note, control, legend, offer, row, show
from .view import View

_COLOURS = [TEXT_COLOUR, *style.INPUT_COLOURS[1:]]
# Up to this many outputs may be unrelated, so they get dots with their names and no curve.
_FEW = 8
_MOST_TARGETS = 400


class OutputsView(View):
    title = "Outputs"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.index = control(w.Dropdown, "Index", "Which indices to draw")
        self.chart = Chart("steps", "", "", height=210, bottom=24, right=30)
        self.bands = self.chart.line(style.NEUTRAL, fill="inside", stroke_width=0)
        self.curves = self.chart.line(style.NEUTRAL, marker_size=24)
        self.cursor = self.chart.line(style.NEUTRAL, line_style="dashed", stroke_width=1)
        # Unseen bars take the clicks, anywhere above a step.
        self.targets = self.chart.add(bq.Bars, "transparent", stroke="transparent", padding=0)
        self.targets.on_element_click(self._clicked)
        self.below = Chart("variance", "output", "variance", height=115, right=30)
        self.variance = self.below.line(style.NOMINAL, marker_size=24)
        self.constant = self.below.add(bq.Scatter, style.NEUTRAL, marker="cross", apply_clip=False)
        for chart in (self.chart, self.below):
            chart.figure.layout.flex = "0 0 auto"
        self.key, self.help = w.HTML(), Note()
        top = row(self.key, self.index)
        self.body.children = [top, self.chart.figure, self.below.figure, self.help]
        self.redraw_on(self.index)

    @staticmethod
    def applies(state: State) -> bool:
        return state.series is not None

    def build(self) -> None:
        series, analysed = self.state.series, self.state.result.output
        assert series is not None, "only a study with several outputs has this view"
        kinds = ["total"] if series.first_order is None else ["total", "first_order"]
        offer(self.index, [(style.INDEX_WORDS[kind], kind) for kind in kinds], self.index.value)
        show(self.index, len(kinds) > 1)
        values, intervals = (getattr(series, self.index.value + end) for end in ("", "_ci"))
        shown = ranking(np.nan_to_num(values).max(axis=0))[: len(_COLOURS)]
        count = len(series.outputs)
        steps, top = np.arange(count, dtype=float), 1.05 * np.nanmax(intervals[:, shown])
        self.chart.y.label = style.INDEX_WORDS[self.index.value]
        set_ticks(self.chart.y, min(0, np.nanmin(values[:, shown])), top, 4)
        set_ticks(self.below.y, 0, 1.1 * np.nan_to_num(series.variance, posinf=0).max(), 2)
        make_room_for_ticks(self.below, self.chart)
        named = np.arange(0, count, -(-count // _FEW))
        for chart in (self.chart, self.below):
            names = short_names(series.outputs, 12 if len(named) > 4 else 22, named)
            set_named_ticks(chart.x, -0.5, count - 0.5, named, names)
        self._draw_indices(values[:, shown].T, intervals[:, shown].transpose(1, 0, 2))
        set_data(self.variance, x=steps, y=series.variance, **_line_look(count))
        set_data(self.constant, x=steps[series.constant], y=np.zeros(series.constant.sum()))
        self._steps = np.arange(0, count, -(-count // _MOST_TARGETS))
        set_data(self.targets, x=self._steps + 0.0, y=np.full(len(self._steps), top))
        self.cursor.visible = analysed in series.outputs
        if self.cursor.visible:
            set_data(self.cursor, x=[series.outputs.index(analysed) + 0.0] * 2, y=[0.0, top])
        self.key.value = legend(zip(short_names(series.names, 22, shown), _COLOURS, strict=False))
        remarks = {
            "Each output's indices under your distribution, with 95 % intervals. An index says "
            "little where the variance is small. Click an output to analyse it.": True,
            "To see times in place of y0, y1, …, return a pandas Series with the times as its "
            "index.": count > _FEW and series.outputs[-1] == f"y{count - 1}",
            "The dashed line is the one that the other views show.": self.cursor.visible,
            "A cross marks a constant output, which has no indices.": series.constant.any(),
            f"These are the {len(shown)} largest of {len(series.names)} inputs.": len(shown)
            < len(series.names),
            f"{series.n_dropped:,} samples with a failed run were dropped.": series.n_dropped,
        }
        self.help.say(" ".join(words for words, applies in remarks.items() if applies))

    def _draw_indices(self, values: Floats, intervals: Floats) -> None:
        """Shapes (inputs, outputs) and (inputs, outputs, 2)."""
        inputs, count = values.shape
        x = np.tile(np.arange(count, dtype=float), (inputs, 1))
        if count <= _FEW:
            x += 0.5 / inputs * (np.arange(inputs)[:, None] - (inputs - 1) / 2)
            # Each dot gets a thin band of its own, which has no height between the dots.
            edges = (x[..., None] + 0.004 * count * np.array([-1, -1, 1, 1])).reshape(inputs, -1)
            ends = np.nan_to_num(intervals)
            low, high = ends[..., [0, 0, 0, 0]], ends[..., [0, 1, 1, 0]]
        else:
            # A gap would break the band's outline, so it has no height across constant steps.
            constant = np.isnan(values[0])
            known = np.flatnonzero(~constant)
            before = known.searchsorted(np.arange(count), "right") - 1
            steps = known.take(np.column_stack([before, before + constant]).ravel(), mode="clip")
            edges, low = x[:, steps], intervals[:, steps, 0]
            high = np.where(constant.repeat(2), low, intervals[:, steps, 1])
        outline = np.hstack([low.reshape(inputs, -1), high.reshape(inputs, -1)[:, ::-1]])
        colours = _COLOURS[:inputs]
        set_data(
            self.bands,
            x=np.hstack([edges, edges[:, ::-1]]),
            y=outline,
            fill_colors=colours,
            fill_opacities=[0.4 if count <= _FEW else 0.2] * inputs,
        )
        set_data(self.curves, x=x, y=values, colors=colours, **_line_look(count))

    def _clicked(self, _: bq.Bars, event: dict[str, Any]) -> None:
        series, step = self.state.series, self._steps[event["data"]["index"]]
        if series is not None and not series.constant[step]:
            self.state.on_output_picked(series.outputs[step])


def _line_look(count: int) -> dict[str, Any]:
    return (
        {"marker": "circle", "stroke_width": 0}
        if count <= _FEW
        else {"marker": None, "stroke_width": 2}
    )
