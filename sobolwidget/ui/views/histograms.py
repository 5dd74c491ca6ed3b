"""Histograms: each input's index under the 2p optimal changes, at the size on show."""

from typing import Any

import bqplot as bq
import ipywidgets as w
import numpy as np

from ...core.arrays import Floats
from ...display import style
from ...display.at_size import held_to, size_range
from ...display.histograms import axis_for, histogram
from ...display.names import short_names
from ..state import State, aim_of
from ..widgets.bars import WHOLE, key
from ..widgets.charts import Chart, set_data, set_steps, set_ticks
from ..widgets.hosts import TEXT_COLOUR
from ..widgets.parts import Note, control, row, show
from .density import DensityView
from .view import Pager, View

_AT_ONCE = 10


class _Histogram:
    """One row. Its tallest bar fills the height, since only the spread is to be compared."""

    def __init__(self) -> None:
        self.name, self.axis = Note(look="row-name"), (0.0, 1.0)
        self.chart = chart = Chart("histogram", "", "", top=4, left=20, right=20)
        chart.y.visible = False
        self.bars = chart.line(style.REACHED, fill="inside", stroke_width=0)
        self.nominal = chart.line(style.NOMINAL, apply_clip=False)
        tooltip = bq.Tooltip(fields=["x"], labels=["index"], formats=[".3g"])
        self.values = chart.add(
            bq.Scatter, style.REACHED, default_size=26, tooltip=tooltip, apply_clip=False
        )
        self.values.stroke, self.values.stroke_width = TEXT_COLOUR, 0.7

    def build(self, nominal: float, height: int, label: str | None) -> None:
        """`label` stands under the ticks; None means no ticks."""
        figure, bottom = self.chart.figure, 9 if label is None else 42 if label else 24
        figure.fig_margin = figure.fig_margin | {"bottom": bottom}
        figure.layout.height, self.name.layout.margin = f"{height + bottom}px", f"0 0 {bottom}px"
        self.chart.x.label = label or ""
        self.chart.x.tick_style = {"visibility": "hidden" if label is None else "visible"}
        set_data(self.nominal, x=[float(nominal)] * 2, y=[0.0, 1.0])

    def update(self, values: Floats, axis: tuple[float, float]) -> None:
        if axis != self.axis:
            self.axis = axis
            set_ticks(self.chart.x, *axis)
        edges, counts = histogram(values, axis)
        set_steps(self.bars, edges, 0.9 * counts / counts.max())
        set_data(self.values, x=values, y=np.zeros(len(values)))


class HistogramsView(View):
    title = "Histograms"
    needs_search = has_slider = True

    def __init__(self, state: State) -> None:
        super().__init__(state)
        tip = "Give each histogram its own axis. Their widths can then no longer be compared"
        self.zoomed = control(w.Checkbox, "Zoom in on each", tip, indent=False)
        self.pager = Pager(_AT_ONCE)
        self.histograms: list[_Histogram] = []
        self.grid = w.GridBox(layout={"grid_template_columns": "max-content minmax(0, 1fr)"})
        self.help = Note()
        entries = [
            (WHOLE.bar(0.45, 0.55, style.NOMINAL, 16), "yours"),
            (WHOLE.dot(0.5, style.REACHED), "under one change"),
        ]
        self.body.children = [
            row(w.HTML(key(entries)), self.zoomed, self.pager.widget),
            self.grid,
            self.help,
        ]
        self.redraw_on(self.zoomed, self.pager.widget)

    def build(self) -> None:
        result = self.state.result
        self.shown = self.pager.inputs(result)
        self._make_room(len(self.shown))
        names = short_names(result.names, 22, self.shown)
        height = max(26, min(70, 240 // len(self.shown)))
        for each, k, name in zip(self.histograms, self.shown, names, strict=False):
            label = "" if self.zoomed.value else None
            if k == self.shown[-1]:
                label = style.INDEX_WORDS[result.settings.index]
            each.name.say(name)
            each.build(result.indices[k], height, label)

    def _make_room(self, count: int) -> None:
        while len(self.histograms) < count:
            added = _Histogram()
            self.histograms.append(added)
            added.values.on_element_click(self._clicked)
        parts = [part for each in self.histograms for part in (each.name, each.chart.figure)]
        self.grid.children = parts
        for i, part in enumerate(parts):
            show(part, i < 2 * count)

    def update(self) -> None:
        result, size, zoomed = self.state.result, self.state.size, self.zoomed.value
        self.changes = [held_to(optimal, size) for optimal in result.perturbations]
        values = np.array([change.indices for change in self.changes])
        drawn = np.vstack([values, result.indices])
        shared = axis_for(drawn[:, self.shown])
        for each, k in zip(self.histograms, self.shown, strict=False):
            each.update(values[:, k], axis_for(drawn[:, k]) if zoomed else shared)
        self.help.say(
            f"Each dot is an input's {style.INDEX_WORDS[result.settings.index]} under one of "
            f"{len(self.changes)} changes of density of {size_range(self.changes)}: two are aimed "
            "at each input. Perturbed indices also counts their reverses, so its range is wider. "
            "The bars count the dots. Click a dot to see its density. Hart and "
            "Gremaud take each change as far as the runs allow, which is the slider's 100 %."
        )

    def _clicked(self, _: bq.Scatter, event: dict[str, Any]) -> None:
        self.state.choice = aim_of(self.state.result, self.changes[event["data"]["index"]])
        self.state.open_view(DensityView.title)
