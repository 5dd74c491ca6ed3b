"""Diagnostics: noise, convergence, the output's distribution, and a check by fresh runs."""

import ipywidgets as w
import numpy as np
from traitlets import dlink

from ...core.answers.breaking import of_density
from ...core.answers.perturbation import Perturbation
from ...core.answers.result import belongs_to
from ...core.answers.verification import Verification
from ...core.arrays import percent
from ...core.pictures import diagnostics
from ...core.sobol.indices import ranking
from ...display import style
from ...display.names import short_names
from ...display.summary import NO_MATH, html_table, with_interval
from ..state import State
from ..widgets.axes import set_density_axis, set_named_ticks, set_size_axis
from ..widgets.charts import (
    Chart,
    CurveNames,
    set_data,
    set_steps,
    set_ticks,
    set_units_axis,
)
from ..widgets.parts import Note, button, control, offer, row, set_class, show
from .view import View


class DiagnosticsView(View):
    title = "Diagnostics"
    has_slider = has_list = True

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.noise = Chart("noise", "change of density", "times as noisy", height=200, right=22)
        set_size_axis(self.noise.x)
        self.noise_curve = self.noise.line(style.SELECTED)
        self.threshold = self.noise.line(style.NEUTRAL, stroke_width=1)
        self.cursor = self.noise.line(style.NEUTRAL, line_style="dashed", stroke_width=1)
        self.growth = Chart("convergence", "samples used", "index", height=200)
        self.growth_curves, self.names = self.growth.line(style.NOMINAL), CurveNames(self.growth)
        self.output = Chart("output", "", "density", height=200)
        self.nominal, self.perturbed = map(self.output.line, (style.NOMINAL, style.SELECTED))
        self.noise_help = Note()
        helps = [
            self.noise_help,
            Note("The largest indices as samples are added. If they still drift, add more."),
            Note("The model's output under your distribution (blue) and the changed one (pink)."),
        ]
        columns = []
        for chart, text in zip((self.noise, self.growth, self.output), helps, strict=True):
            chart.figure.layout.flex, chart.figure.layout.max_width = "0 0 auto", "560px"
            width = 260 if chart is self.growth else 190
            columns.append(w.VBox([chart.figure, text], layout={"flex": f"1 1 {width}px"}))
        tip = "Run the model again on samples from the changed distribution, and compare"
        self.verify = button("Verify", tip, lambda: state.start_verifying(self.samples.value))
        self.cost = Note()
        dlink((state, "busy"), (self.verify, "disabled"))
        self.samples = control(w.Dropdown, "with", "More runs can tell smaller effects")
        self.table = w.HTML(layout={"max_height": "220px", "overflow": "auto"})
        self.conclusion = Note(look="conclusion")
        self._verifying = row(self.verify, self.samples, self.cost)
        self._need_a_change = [columns[0], columns[2]]
        self.body.children = [
            row(*columns, align_items="flex-start"),
            self._verifying,
            self.conclusion,
            self.table,
        ]
        self._verified: Perturbation | None = None

    def build(self) -> None:
        state = self.state
        self._build_growth()
        for part in self._need_a_change:
            show(part, bool(state.choices))
        # A surrogate's result has no model to run.
        show(self._verifying, bool(state.choices) and state.result.surrogate is None)
        if state.choices:
            design = state.result._baseline.design
            more = [(f"{2**k * design.n_runs:,} new runs", 2**k * design.n) for k in range(9)]
            offer(self.samples, more, self.samples.value)
            self._build_noise()
            self._build_output()

    def _build_noise(self) -> None:
        tau, change = self.state.result.settings.tau, self.state.chosen
        deltas, ratios = diagnostics.noise_curve(change)
        set_ticks(self.noise.y, 0, 2 * tau)
        sense = np.copysign(1, change.delta)
        set_data(self.noise_curve, x=sense * deltas, y=np.minimum(ratios, 10 * tau))
        set_data(self.threshold, x=[-1.0, 1.0], y=[tau, tau])
        self.noise_help.say(
            "A larger change makes its indices noisier than yours (below 0: the change reversed). "
            f"It is used only up to the line, {tau:g} times as noisy."
        )

    def _build_growth(self) -> None:
        result = self.state.result
        sizes, indices = diagnostics.convergence(result)
        top = ranking(result.indices)[:6]
        x, curves = np.log2(sizes), indices[:, top].T
        named = sizes[::-2]
        ticks = np.log2(named).round(3), [f"{size:,.0f}" for size in named]
        set_named_ticks(self.growth.x, min(x[0], x[-1] - 1), x[-1] + 0.01, *ticks)
        set_ticks(self.growth.y, 0, 1.1 * curves.max())
        set_data(self.growth_curves, x=x, y=curves)
        self.names.place(x[-1], curves[:, -1], short_names(result.names, 10, top), lines=11)

    def _build_output(self) -> None:
        result = self.state.result
        self.histogram = diagnostics.output_histogram(self.state.selected)
        edges, name = self.histogram.edges, f"output {style.shortened(result.output, 20)}"
        if result._baseline.outputs.runs.shape[2] > 1:
            name = "mean of the outputs"
        self.edges = edges - set_units_axis(self.output.x, name, edges[0], edges[-1], 3)
        peak = max(self.histogram.density(delta).max() for delta in (-0.99, 0, 0.99))
        set_density_axis(self.output, peak)
        set_steps(self.nominal, self.edges, self.histogram.density(0))

    def update(self) -> None:
        state = self.state
        checked = self._verified
        is_current = False
        if checked is not None and state.choices:
            same = checked._direction is state.selected._direction
            is_current = same and checked.delta == state.selected.delta
        for part in (self.conclusion, self.table):
            show(part, belongs_to(checked, state.result))
            set_class(part, "sw-stale", not is_current)
        if state.choices:
            size = abs(state.selected.delta)
            set_data(self.cursor, x=[size] * 2, y=[0.0, self.noise.y.scale.max])
            set_steps(self.perturbed, self.edges, self.histogram.density(state.selected.delta))
            self.cost.say(f"Runs your model under this change of density, at {percent(size)}.")

    def show_verification(self, label: str, verified: Perturbation, found: Verification) -> None:
        nominal = (f"{value:z.3f}" for value in verified._baseline.nominal.value)
        reweighted = map(with_interval, found.reweighted, found.reweighted_ci)
        fresh = map(with_interval, found.indices, found.indices_ci)
        header = ["input", "yours", "changed: estimated (95 %)", "changed: fresh runs (95 %)"]
        rows = list(zip(found.names, nominal, reweighted, fresh, strict=True))
        table = html_table(header, [rows[k] for k in ranking(verified._baseline.nominal.value)])
        with self.state.lock:
            self._verified, self.table.value = verified, f'<div class="{NO_MATH}">{table}</div>'
            checked = f"This was {of_density(percent(abs(verified.delta)))}, chosen to {label}."
            self.conclusion.say(f"{found.conclusion} {checked}")
            set_class(self.conclusion, "sw-disagrees", not found.agrees)
            self.refresh()
