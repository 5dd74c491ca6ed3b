"""Histograms: each input's index under all the optimal changes of the size on show."""

from functools import partial
from typing import Any

import bqplot as bq
import ipywidgets as w
import numpy as np

from ...core.answers.perturbation import Perturbation, same_change, within
from ...core.arrays import Floats
from ...display import style
from ...display.at_size import changes_of_size, histogram_edges, size_range
from ...display.names import short_names
from ..state import State
from ..widgets.charts import Chart, set_data, set_ticks
from ..widgets.parts import Note, control, row, show
from ..widgets.strips import WHOLE, key
from .view import ChangePicker, Pager, View

_AT_ONCE = 10


class _Histogram:
    """One row. Its tallest bar fills the height, since only the spread is to be compared."""

    def __init__(self) -> None:
        self.name = Note(look="row-name")
        self.chart = Chart("histogram", "", "", top=4, left=16, right=16)
        self.chart.y.visible = False
        tooltip = bq.Tooltip(fields=["x", "y"], labels=["index", "changes"], formats=[".3g", "d"])
        self.bars = self.chart.add(bq.Bars, style.REACHED, tooltip=tooltip, padding=0.1)
        self.bars.stroke = "transparent"
        scales = self.chart.scales | {"y": bq.LinearScale(min=0, max=1, allow_padding=False)}
        self.nominal = bq.Lines(scales=scales, colors=[style.NOMINAL])
        self.selected = bq.Scatter(
            scales=scales, colors=[style.SELECTED], marker="triangle-down", default_size=50
        )
        self.chart.figure.marks = [self.bars, self.nominal, self.selected]

    def build(self, edges: Floats, nominal: float, height: int, axis: str | None) -> None:
        """`axis` is the label under its ticks; None for no ticks."""
        self.edges, figure = edges, self.chart.figure
        bottom = 7 if axis is None else 42 if axis else 24
        figure.fig_margin = figure.fig_margin | {"bottom": bottom}
        figure.layout.height, self.name.layout.margin = f"{height + bottom}px", f"0 0 {bottom}px"
        self.chart.x.label = axis or ""
        self.chart.x.tick_style = {"visibility": "hidden" if axis is None else "visible"}
        set_ticks(self.chart.x, edges[0], edges[-1])
        set_data(self.nominal, x=[float(nominal)] * 2, y=[0.0, 1.0])

    def update(self, values: Floats, selected: float) -> None:
        edges = self.edges
        self.bin_of = edges[1:-1].searchsorted(values, "right")
        self.farthest_first = np.argsort(-np.abs(values - self.nominal.x[0]), kind="stable")
        counts = np.bincount(self.bin_of, minlength=len(edges) - 1).astype(float)
        self.chart.y.scale.max = 1.1 * counts.max()
        set_data(self.bars, x=(edges[:-1] + edges[1:]) / 2, y=counts)
        set_data(self.selected, x=[float(selected)], y=[0.8])


class HistogramsView(View):
    title = "Histograms"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        tip = (
            "The paper counts each change in one sense only: the one that moves its target further"
        )
        self.reversed = control(w.Checkbox, "Also count each change reversed", tip, indent=False)
        tip = "Give each histogram its own axis. Their widths can then no longer be compared"
        self.zoomed = control(w.Checkbox, "Zoom in on each", tip, indent=False)
        self.pager, self.picker = Pager(_AT_ONCE), ChangePicker(state)
        self.histograms: list[_Histogram] = []
        self.grid = w.GridBox(layout={"grid_template_columns": "max-content minmax(0, 1fr)"})
        self.help = Note()
        entries = [
            (WHOLE.bar(0.45, 0.55, style.NOMINAL, 16), "yours"),
            (WHOLE.bar(0.2, 0.8, style.REACHED, 14), "reached"),
            (WHOLE.sign(0.5, "M-5,-4H5L0,5z", "sw-selected"), "under this change:"),
        ]
        options = row(self.zoomed, self.reversed, self.pager.widget)
        top = row(w.HTML(key(entries)), self.picker.widget, options)
        self.picker.widget.description = ""
        self.body.children = [top, self.grid, self.help]
        self.redraw_on(self.reversed, self.zoomed, self.pager.widget)

    def subject(self) -> tuple[Any, ...]:
        return *super().subject(), self.state.as_in_paper

    def _counted(self) -> list[tuple[int, Perturbation]]:
        """Each change, after the position of its target."""
        state = self.state
        one_sense = state.as_in_paper and not self.reversed.value
        return [
            (j, change)
            for j, optimal in enumerate(state.result.perturbations)
            for change in ([optimal] if one_sense else within(optimal, state.drawn_size))
        ]

    def build(self) -> None:
        result = self.state.result
        self.picker.sync()
        show(self.reversed, self.state.as_in_paper)
        self.shown = self.pager.inputs(result)
        self._make_room(len(self.shown))
        # The axes hold every size, so that they stay still while the slider moves.
        changes = [each for size in (0.5, 1) for each in changes_of_size(result, size)]
        changes.append(self.state.choices[self.state.choice][1])
        widest = np.array([result.indices, *(change.indices for change in changes)])
        names, zoomed = short_names(result.names, 22, self.shown), self.zoomed.value
        height = max(26, min(70, 240 // len(self.shown)))
        for histogram, k, name in zip(self.histograms, self.shown, names, strict=False):
            last = k == self.shown[-1]
            axis = style.INDEX_WORDS[result.settings.index] if last else "" if zoomed else None
            edges = histogram_edges(widest[:, k] if zoomed else widest)
            histogram.name.say(name)
            histogram.build(edges, result.indices[k], height, axis)

    def _make_room(self, count: int) -> None:
        while len(self.histograms) < count:
            self.histograms.append(added := _Histogram())
            added.bars.on_element_click(partial(self._clicked, added))
        parts = [part for each in self.histograms for part in (each.name, each.chart.figure)]
        self.grid.children = parts
        for i, part in enumerate(parts):
            show(part, i < 2 * count)

    def update(self) -> None:
        self.counted = self._counted()
        changes = [change for _, change in self.counted]
        values, selected = np.array([c.indices for c in changes]), self.state.selected.indices
        for histogram, k in zip(self.histograms, self.shown, strict=False):
            histogram.update(values[:, k], selected[k])
        axes = "Each has its own axis" if self.zoomed.value else "All share one axis"
        self.help.say(
            f"Each input's {style.INDEX_WORDS[self.state.result.settings.index]} under "
            f"{len(changes)} changes of {size_range(changes)}, each chosen to move one index most. "
            f"A taller bar holds more of them. {axes}; a wide spread means that the index depends "
            "on your guess. Click a bar to select its change, and again for the next one in it."
        )

    def _clicked(self, histogram: _Histogram, _: bq.Bars, event: dict[str, Any]) -> None:
        order = histogram.farthest_first
        members = order[histogram.bin_of[order] == event["data"]["index"]]
        if not len(members):
            return
        now = self.state.selected
        shown = [same_change(self.counted[m][1], now) for m in members]
        following = (shown.index(True) + 1) % len(shown) if any(shown) else 0
        j, change = self.counted[members[following]]
        self.state.select_optimal(j, lowering=change.delta < 0)
