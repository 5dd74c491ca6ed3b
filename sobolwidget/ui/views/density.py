"""Perturbed density: a map over two inputs, and each input's own law before and after."""

import bqplot as bq
import ipywidgets as w
import numpy as np
from scipy.ndimage import distance_transform_edt

from ...core.answers import maps
from ...core.answers.result import design_behind
from ...core.arrays import Floats
from ...display import style
from ..state import State, View
from ..widgets.charts import Chart, set_data, set_density_axis, set_steps, set_units_axis
from ..widgets.names import short_names
from ..widgets.parts import Note, close_tree, control, legend, offer, row, show


def _pixel_count(axis: maps.Axis) -> int:
    widths = np.diff(axis.edges)
    return (
        max(2, len(widths)) if np.allclose(widths, widths[0], rtol=1e-3, atol=0) else 2 * maps.STEPS
    )


def _filled(ratio: Floats) -> Floats:
    """Steps too rare to have a ratio take their nearest neighbour's; bqplot draws NaN black."""
    nearest = distance_transform_edt(np.isnan(ratio), return_distances=False, return_indices=True)
    return ratio[tuple(nearest)]


class _MarginalChart:
    def __init__(self) -> None:
        self.chart = Chart("marginal", "", "", height=135)
        self.nominal = self.chart.line(style.NOMINAL)
        self.perturbed = self.chart.line(style.SELECTED)

    def build(self, found: maps.DensityMap) -> None:
        self.found, axis = found, found.axes[0]
        self.chart.y.label = "probability" if axis.discrete else "density"
        name = style.shortened(axis.name, 40)
        self.edges = axis.edges - set_units_axis(self.chart.x, name, *axis.edges[[0, -1]])
        peaks = [np.nanmax(axis.nominal * found.ratio(delta)) for delta in (-0.99, 0, 0.99)]
        set_density_axis(self.chart, max(peaks))
        set_steps(self.nominal, self.edges, axis.nominal)

    def update(self, delta: float) -> None:
        axis = self.found.axes[0]
        set_steps(self.perturbed, self.edges, axis.nominal * self.found.ratio(delta))


class DensityView(View):
    title = "Perturbed density"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.across = control(w.Dropdown, "Across", "The input on the horizontal axis", 220)
        self.up = control(w.Dropdown, "Up", "The input on the vertical axis", 195)
        modes = [("averaged over", False), ("held at a point", True)]
        tip = "Average over the other inputs, or fix them and see the cells of the perturbation"
        self.sliced = control(w.Dropdown, "Other inputs", tip, 220, options=modes)
        self.point = row(max_height="70px", overflow="auto")
        self._fields_for: list[int] | None = None
        self.chart = Chart("map", "", "")
        self.colours = bq.ColorScale(colors=list(style.DENSITY_SCALE), min=0, mid=1, max=2)
        self.heat = bq.HeatMap(
            color=np.ones((2, 2)), scales=self.chart.scales | {"color": self.colours}
        )
        self.chart.figure.marks = [self.heat]
        self.outlines = self.chart.line("#444444", stroke_width=0.6)
        self.key = w.HTML()
        self.marginals = [_MarginalChart(), _MarginalChart()]
        figures = [each.chart.figure for each in self.marginals]
        for figure in (*figures, self.chart.figure):
            figure.layout.flex = "0 0 auto"
        key = legend([("your distribution", style.NOMINAL), ("perturbed", style.SELECTED)])
        self._map_side = w.VBox([self.key, self.chart.figure], layout={"flex": "1 1 380px"})
        sides = w.VBox([w.HTML(key), *figures], layout={"flex": "1 1 260px"})
        self.help = Note()
        self._controls = row(self.across, self.up, self.sliced)
        self.widget = w.VBox([self._controls, self.point, row(self._map_side, sides), self.help])
        self.redraw_on(self.across, self.up, self.sliced)

    def _offer_inputs(self) -> None:
        """A new direction opens on its most visible pair; a new result, through the medians."""
        result = self.state.result
        design = design_behind(result)
        options = [(name, j) for j, name in enumerate(short_names(design.inputs.names, 20))]
        pair = maps.most_visible_pair(self.state.selected)
        offer(self.across, options, pair[0])
        offer(self.up, options, pair[-1])
        if self._built is None or self._built[0] is not result:
            self.through = np.median(design.base.values, axis=0)
            self._fields_for = None

    def _offer_point(self, columns: list[int]) -> None:
        if self._fields_for == columns:
            return
        self._fields_for = columns
        old, fields = self.point.children, []
        for j, (name, _) in enumerate(self.across.options):
            if j not in columns:
                tip = "The value at which this input is held"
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
        selected = self.state.selected
        if self._built != (self.state.result, self.state.choice):
            self._offer_inputs()
        count = len(self.across.options)
        if self.up.value == self.across.value:
            self.up.value = (self.across.value + 1) % count
        self.columns = list(dict.fromkeys([self.across.value, self.up.value]))
        for chart, column in zip(self.marginals, self.columns, strict=False):
            chart.build(maps.averaged_map(selected, [column]))
        for part in (self._controls, self._map_side, self.marginals[1].chart.figure):
            show(part, count > 1)
        show(self.sliced, count > 2)
        sliced = count == 2 or (count > 2 and self.sliced.value)
        show(self.point, sliced)
        self.help.say(
            "The map shows where the perturbation makes the inputs more or less likely than you "
            "assumed: brown is less, green more, white unchanged. The curves show each input "
            "on its own."
            if count > 1
            else "The input's distribution as you assumed it, and as perturbed."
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
        for drawn, axis in zip((self.chart.x, self.chart.y), self.map.axes, strict=True):
            name = style.shortened(axis.name, 38)
            offsets.append(set_units_axis(drawn, name, *axis.edges[[0, -1]]))
            even = np.linspace(axis.edges[0], axis.edges[-1], 2 * _pixel_count(axis) + 1)[1::2]
            self.pixels.append(axis.edges[1:-1].searchsorted(even))
            self.centres.append(even - offsets[-1])
        if sliced:
            x, y = maps.cell_outlines(selected, self.columns, self.through)
            set_data(self.outlines, x=x - offsets[0], y=y - offsets[1])

    def update(self) -> None:
        delta = self.state.selected.delta
        for chart, _ in zip(self.marginals, self.columns, strict=False):
            chart.update(delta)
        if len(self.columns) > 1:
            ratio = _filled(self.map.ratio(delta))[np.ix_(*self.pixels)].T
            reach = max(0.1, float(np.ceil(10 * np.nanmax(np.abs(ratio - 1))) / 10))
            set_data(self.colours, min=1 - min(reach, 1), max=1 + reach)
            set_data(
                self.heat, x=self.centres[0], y=self.centres[1], color=ratio.astype(np.float32)
            )
            less, same, more = style.DENSITY_SCALE
            self.key.value = (
                f'<span class="sw-legend">perturbed ÷ your density: {self.colours.min:.1f} '
                f"{_ramp(less, same)} 1 {_ramp(same, more)} {self.colours.max:.1f}</span>"
            )


def _ramp(start: str, end: str) -> str:
    gradient = f"linear-gradient(to right, {start}, {end})"
    return f'<span class="sw-key" style="width: 55px; margin: 0; background: {gradient}"></span>'
