"""Histograms: each input's index under all the optimal perturbations."""

from functools import partial
from typing import Any

import bqplot as bq
import ipywidgets as w
import numpy as np

from ...core.answers.perturbation import ends, same_change
from ...display import style
from ..state import Pager, State, View
from ..widgets.charts import Chart, set_data, set_ticks
from ..widgets.names import short_names
from ..widgets.parts import Note, control, legend, row, show

_BINS = 12
_AT_ONCE = 12


class _Histogram:
    def __init__(self) -> None:
        self.chart = Chart("histogram", "", "count", height=130, left=44, right=12)
        self.chart.y.label_offset = "28px"
        tooltip = bq.Tooltip(fields=["x", "y"], labels=["index", "count"], formats=[".3g", "d"])
        self.bars = self.chart.add(bq.Bars, style.NEUTRAL, tooltip=tooltip, padding=0.15)
        self.nominal = self.chart.line(style.NOMINAL, stroke_width=2.5)
        self.selected = self.chart.line(style.SELECTED, stroke_width=2.5, line_style="dashed")

    def build(self, label: str, values: np.ndarray, nominal: float) -> None:
        low, high = min(values.min(), nominal), max(values.max(), nominal)
        # Rounding error must not be magnified into a spread.
        edges = np.linspace(low, max(high, low + max(abs(low) / 50, 1e-5)), _BINS + 1)
        self.bin_of = edges[1:-1].searchsorted(values, "right")
        self.farthest_first = np.argsort(-np.abs(values - nominal), kind="stable")
        counts = np.bincount(self.bin_of, minlength=_BINS).astype(float)
        self.top, self.edges = max(3.0, counts.max() * 1.1), edges
        self.chart.x.label = label
        set_ticks(self.chart.y, 0, self.top, 3)
        set_data(self.bars, x=(edges[:-1] + edges[1:]) / 2, y=counts)
        self.mark(self.nominal, nominal)

    def select(self, value: float) -> None:
        """Outside the admissible range an index can lie beyond every bar."""
        edges, scale = self.edges, self.chart.x.scale
        margin = (edges[1] - edges[0]) / 4
        low, high = np.fmin(edges[0], value) - margin, np.fmax(edges[-1], value) + margin
        if (low, high) != (scale.min, scale.max):
            set_ticks(self.chart.x, low, high, 3)
        self.mark(self.selected, value)

    def mark(self, line: bq.Lines, value: float) -> None:
        set_data(line, x=[float(value)] * 2, y=[0.0, self.top])


class HistogramsView(View):
    title = "Histograms"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        tip = "Count each perturbation at both ends of its admissible range, not only the farther"
        self.both_ends = control(w.Checkbox, "Add the opposite ends", tip, indent=False)
        self.pager = Pager(_AT_ONCE)
        self.histograms: list[_Histogram] = []
        self.grid = w.GridBox()
        key = legend(
            [("your distribution", style.NOMINAL), ("selected perturbation", style.SELECTED)]
        )
        self.help = Note()
        self.widget = w.VBox(
            [
                row(w.HTML(key), self.both_ends, self.pager.widget),
                self.grid,
                self.help,
            ]
        )
        self.redraw_on(self.both_ends, self.pager.widget)

    def build(self) -> None:
        result = self.state.result
        self.shown = self.pager.inputs(result)
        self.counted = [
            (j, end)
            for j, perturbation in enumerate(result.perturbations)
            for end in (ends(perturbation) if self.both_ends.value else [perturbation])
        ]
        values = np.array([end.indices for _, end in self.counted])
        self._make_room(len(self.shown))
        names = short_names(result.names, 19 if len(self.shown) > 6 else 26, self.shown)
        opening = "index of " if max(map(len, names)) <= 10 else ""
        for histogram, k, name in zip(self.histograms, self.shown, names, strict=False):
            histogram.build(opening + name, values[:, k], result.indices[k])
        self.help.say(
            f"Each input's {style.INDEX_WORDS[result.settings.index]} under {len(values)} extreme "
            "perturbations; a wide spread means that it depends on your guess. Click a bar to "
            "select its perturbation, and again for the next one in it."
        )

    def _make_room(self, count: int) -> None:
        while len(self.histograms) < count:
            self.histograms.append(added := _Histogram())
            added.bars.on_element_click(partial(self._clicked, added))
        columns = 4 if count > 6 else 2 if count in (1, 2, 4) else 3
        self.grid.layout.grid_template_columns = f"repeat({columns}, minmax(0, 1fr))"
        self.grid.children = [histogram.chart.figure for histogram in self.histograms]
        for i, histogram in enumerate(self.histograms):
            show(histogram.chart.figure, i < count)
            histogram.chart.figure.layout.height = f"{130 if count > 3 else 220}px"

    def update(self) -> None:
        for histogram, k in zip(self.histograms, self.shown, strict=False):
            histogram.select(self.state.selected.indices[k])

    def _clicked(self, histogram: _Histogram, _: bq.Bars, event: dict[str, Any]) -> None:
        order = histogram.farthest_first
        members = order[histogram.bin_of[order] == event["data"]["index"]]
        if not len(members):
            return
        now = self.state.selected
        shown = [same_change(self.counted[m][1], now) for m in members]
        following = (shown.index(True) + 1) % len(shown) if any(shown) else 0
        j, end = self.counted[members[following]]
        self.state.select_optimal(j, end.delta)
