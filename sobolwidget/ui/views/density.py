"""Optimal density: a map over two inputs, and each input's own distribution before and after."""

import bqplot as bq
import ipywidgets as w
import numpy as np

from ...core.answers.breaking import of_density
from ...core.arrays import percent
from ...core.pictures import maps
from ...display import style
from ...display.at_size import held_to
from ...display.names import short_names
from ..state import OPTIMA, State
from ..widgets.axes import make_room_for_ticks, set_density_axis, set_named_ticks
from ..widgets.charts import Chart, set_data, set_steps, set_units_axis
from ..widgets.parts import Note, close_tree, control, legend, offer, row, show
from .view import View


def _pixel_count(axis: maps.Axis) -> int:
    widths = np.diff(axis.edges)
    return (
        max(2, len(widths)) if np.allclose(widths, widths[0], rtol=1e-3, atol=0) else 2 * maps.STEPS
    )


def _set_axis(drawn: bq.Axis, axis: maps.Axis, name: str) -> float:
    """In the input's units, or with its categories. Returns the offset of `set_units_axis`."""
    low, high = axis.edges[[0, -1]]
    if axis.labels is None:
        drawn.tick_labels = None
        return set_units_axis(drawn, name, low, high, 4)
    places, values = axis.ticks(8)
    drawn.label, room = name, 14 if drawn.side == "left" else max(6, 40 // len(values))
    set_named_ticks(drawn, low, high, places, short_names(values, room))
    return 0.0


class _MarginalChart:
    def __init__(self) -> None:
        self.chart = Chart("marginal", "", "", height=135)
        self.nominal = self.chart.line(style.NOMINAL)
        self.perturbed = self.chart.line(style.SELECTED)

    def build(self, found: maps.DensityMap, name: str) -> None:
        self.found, axis = found, found.axes[0]
        self.chart.y.label = "probability" if axis.discrete else "density"
        self.edges = axis.edges - _set_axis(self.chart.x, axis, name)
        peaks = [np.nanmax(axis.nominal * found.ratio(delta)) for delta in (-0.99, 0, 0.99)]
        set_density_axis(self.chart, max(peaks))
        set_steps(self.nominal, self.edges, axis.nominal)

    def update(self, delta: float) -> None:
        axis = self.found.axes[0]
        set_steps(self.perturbed, self.edges, axis.nominal * self.found.ratio(delta))


class DensityView(View):
    title = "Optimal density"
    needs_search = has_slider = has_list = True

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.sentence = Note(look="sentence")
        self.across = control(w.Dropdown, "Across", "The input on the horizontal axis", 220)
        self.up = control(w.Dropdown, "Up", "The input on the vertical axis", 195)
        modes = [("averaged over", False), ("held at a point", True)]
        tip = "Average over the other inputs, or fix each at one value"
        self.sliced = control(w.Dropdown, "Other inputs", tip, 220, options=modes)
        self.point = row(max_height="70px", overflow="auto")
        self._fields_for: list[int] | None = None
        self.chart = Chart("map", "", "")
        self.colours = bq.ColorScale(colors=list(style.DENSITY_SCALE), min=0, mid=1, max=2)
        # The heat map has fixed scales of its own. On the chart's, it would be drawn once with the
        # old inputs' values on the new axes; if those are far narrower, its canvas is then so large
        # that the browser gives it up for good.
        own = {key: bq.LinearScale(min=0, max=1, allow_padding=False) for key in "xy"}
        self.heat = bq.HeatMap(
            x=[0.25, 0.75],
            y=[0.25, 0.75],
            color=np.ones((2, 2)),
            scales=own | {"color": self.colours},
        )
        self.chart.figure.marks = [self.heat]
        self.outlines = self.chart.line("#444444", stroke_width=0.6)
        self.key = w.HTML()
        self.marginals = [_MarginalChart(), _MarginalChart()]
        figures = [each.chart.figure for each in self.marginals]
        for figure in (*figures, self.chart.figure):
            figure.layout.flex = "0 0 auto"
        key = legend([("your distribution", style.NOMINAL), ("changed", style.SELECTED)])
        self._map_side = w.VBox([self.key, self.chart.figure], layout={"flex": "1 1 380px"})
        sides = w.VBox([w.HTML(key), *figures], layout={"flex": "1 1 260px"})
        self.help = Note()
        self._controls = row(self.across, self.up, self.sliced)
        self.body.children = [
            self.sentence,
            self._controls,
            self.point,
            row(self._map_side, sides),
            self.help,
        ]
        self.redraw_on(self.across, self.up, self.sliced)

    @property
    def size(self) -> float:
        state = self.state
        return abs(state.chosen.delta) if state.at_own_size and state.choices else state.size

    def _offer_inputs(self) -> None:
        """Offer the pair that shows the change best. A new result holds the rest at medians."""
        result = self.state.result
        design = result._baseline.design
        options = [(name, j) for j, name in enumerate(short_names(design.inputs.names, 16))]
        pair = maps.most_visible_pair(self.state.chosen)
        offer(self.across, options, pair[0])
        offer(self.up, options, pair[-1])
        if self._built is None or self._built[0] is not result:
            self.through = np.median(design.base.values, axis=0)
            for j, law in enumerate(design.joint.marginals):
                if law.discrete:  # a median can fall between its values
                    self.through[j] = law.ppf(np.array([0.5]))[0]
            self._fields_for = None

    def _offer_point(self, columns: list[int]) -> None:
        if self._fields_for == columns:
            return
        self._fields_for = columns
        old, fields = self.point.children, []
        laws = self.state.result._baseline.design.joint.marginals
        for j, (name, _) in enumerate(self.across.options):
            if j not in columns:
                tip = "The value at which this input is held"
                if labels := laws[j].labels:
                    options = [(str(label), float(k)) for k, label in enumerate(labels)]
                    field = control(
                        w.Dropdown, "", tip, 110, options=options, value=self.through[j]
                    )
                else:
                    field = control(w.FloatText, "", tip, 90, value=float(f"{self.through[j]:.6g}"))
                field.observe(lambda change, j=j: self._hold(j, change.new), "value")
                fields.append(row(Note(f"{name} ="), field))
        self.point.children = fields
        for each in old:
            close_tree(each)

    def _hold(self, column: int, value: float) -> None:
        self.through[column] = value
        self.refresh(rebuild=True)

    def build(self) -> None:
        selected, names = self.state.selected, self.state.result._baseline.design.inputs.names
        if self._built != self.subject():
            self.state.at_own_size = self.state.choice in OPTIMA
            self._offer_inputs()
        count = len(self.across.options)
        if self.up.value == self.across.value:
            self.up.value = (self.across.value + 1) % count
        self.columns = list(dict.fromkeys([self.across.value, self.up.value]))
        self.labels = short_names(names, 34, self.columns)
        for chart, column, label in zip(self.marginals, self.columns, self.labels, strict=False):
            chart.build(maps.averaged_map(selected, [column]), label)
        for part in (self._controls, self._map_side, self.marginals[1].chart.figure):
            show(part, count > 1)
        show(self.sliced, count > 2)
        sliced = count == 2 or (count > 2 and self.sliced.value)
        show(self.point, sliced)
        self.help.say(
            "The map shows where the change makes the inputs more or less likely than you "
            "assumed: brown is less, purple more, white the same"
            f"{'' if sliced else ' on average over the other inputs'}. "
            "The curves show each input on its own."
            if count > 1
            else "A single input causes all the variance under any distribution, so no change can "
            "move its index."
        )
        if count > 1:
            self._build_map(sliced)

    def _build_map(self, sliced: bool) -> None:
        selected = self.state.selected
        self.outlines.visible = sliced
        if sliced:
            self._offer_point(self.columns)
            self.map = maps.sliced_map(selected, self.columns, self.through)
        else:
            self.map = maps.averaged_map(selected, self.columns)
        # The heat map needs even steps, and a discrete input's values may not have them.
        self.pixels, self.centres, offsets = [], [], []
        sides = zip((self.chart.x, self.chart.y), self.map.axes, self.labels, strict=True)
        for drawn, axis, label in sides:
            offsets.append(_set_axis(drawn, axis, label))
            shares = np.linspace(0, 1, 2 * _pixel_count(axis) + 1)[1::2]
            even = axis.edges[0] + shares * (axis.edges[-1] - axis.edges[0])
            self.pixels.append(axis.edges[1:-1].searchsorted(even))
            self.centres.append(shares)
        make_room_for_ticks(self.chart)
        if sliced:
            x, y = maps.cell_outlines(selected, self.columns, self.through)
            self.outlines.visible = bool(len(x))
            if len(x):
                set_data(self.outlines, x=x - offsets[0], y=y - offsets[1])

    def update(self) -> None:
        selected = held_to(self.state.chosen, self.size)
        size, full = abs(selected.delta), abs(self.state.chosen.delta)
        limit = ", the most that these runs can estimate" if size < self.size else ""
        words = f"This is {of_density(percent(size))}{limit}. {selected.description}"
        if self.state.choice in OPTIMA:
            it = "It" if size == full else f"At {percent(full)} it"
            words += f" {it} is the optimal density of Hart and Gremaud's method."
        self.sentence.say(words)
        for chart, _ in zip(self.marginals, self.columns, strict=False):
            chart.update(selected.delta)
        if len(self.columns) > 1:
            ratio = maps.without_gaps(self.map.ratio(selected.delta))[np.ix_(*self.pixels)].T
            # The colours deepen with the size, as their scale is that of the largest.
            largest = self.map.ratio(self.state.chosen.delta)
            spread = max(np.nanmax(np.abs(each - 1)) for each in (ratio, largest))
            spread = max(0.1, float(np.ceil(10 * spread - 1e-6) / 10))
            set_data(self.colours, min=1 - min(spread, 1), max=1 + spread)
            set_data(
                self.heat, x=self.centres[0], y=self.centres[1], color=ratio.astype(np.float32)
            )
            less, same, more = style.DENSITY_SCALE
            self.key.value = (
                f'<span class="sw-legend">changed ÷ your density: {self.colours.min:.1f} '
                f"{_ramp(less, same)} 1 {_ramp(same, more)} {self.colours.max:.1f}</span>"
            )


def _ramp(start: str, end: str) -> str:
    gradient = f"linear-gradient(to right, {start}, {end})"
    return f'<span class="sw-key" style="width: 55px; margin: 0; background: {gradient}"></span>'
