"""Diagnostics: noise, convergence, the output's distribution, and a check by fresh runs."""

from collections.abc import Callable

import ipywidgets as w
import numpy as np

from ...core.answers import diagnostics
from ...core.answers.perturbation import Perturbation
from ...core.answers.result import belongs_to, design_behind
from ...core.answers.verification import Verification
from ...core.sobol.indices import ranking
from ...display import style
from ...display.summary import NO_MATH, html_table, with_interval
from ..state import State, View
from ..widgets.charts import (
    Chart,
    CurveNames,
    set_data,
    set_density_axis,
    set_steps,
    set_ticks,
    set_units_axis,
)
from ..widgets.names import short_names
from ..widgets.parts import Note, button, row


class DiagnosticsView(View):
    title = "Diagnostics"

    def __init__(self, state: State, verify: Callable[[], None]) -> None:
        super().__init__(state)
        self.noise = Chart("noise", "size of the change, δ", "noise ratio t", height=200)
        self.noise_curve = self.noise.line(style.SELECTED)
        self.threshold = self.noise.line(style.NEUTRAL, stroke_width=1)
        self.cursor = self.noise.line(style.NEUTRAL, line_style="dashed", stroke_width=1)
        self.growth = Chart("convergence", "samples used, log₂ n", "index", height=200)
        self.growth_curves, self.names = self.growth.line(style.NOMINAL), CurveNames(self.growth)
        self.output = Chart("output", "", "density", height=200)
        self.nominal, self.perturbed = map(self.output.line, (style.NOMINAL, style.SELECTED))
        self.noise_help = Note()
        helps = [
            self.noise_help,
            Note("The largest indices as samples are added. If they still drift, add more."),
            Note("The model's output under your distribution (blue) and the perturbed one (pink)."),
        ]
        columns = []
        for chart, text in zip((self.noise, self.growth, self.output), helps, strict=True):
            chart.figure.layout.flex = "0 0 auto"
            width = 260 if chart is self.growth else 190
            columns.append(w.VBox([chart.figure, text], layout={"flex": f"1 1 {width}px"}))
        tip = "Run the model again on samples from the perturbed distribution, and compare"
        self.verify, self.cost = button("Verify", tip, verify), Note()
        self.table = w.HTML(layout={"max_height": "220px", "overflow": "auto"})
        self.widget = w.VBox(
            [row(*columns, align_items="flex-start"), row(self.verify, self.cost), self.table]
        )
        self._verified: tuple[Perturbation, str] | None = None

    def build(self) -> None:
        result, selected = self.state.result, self.state.selected
        tau = result.settings.tau
        deltas, ratios = diagnostics.noise_curve(selected)
        set_ticks(self.noise.x, -1, 1)
        set_ticks(self.noise.y, 0, 2 * tau)
        set_data(self.noise_curve, x=deltas, y=np.minimum(ratios, 10 * tau))
        set_data(self.threshold, x=[-1.0, 1.0], y=[tau, tau])
        self.noise_help.say(
            f"How much noisier the perturbed indices are. Up to the line τ = {tau:g}, "
            "δ is admissible."
        )
        sizes, indices = diagnostics.convergence(result)
        top = ranking(result.indices)[:6]
        x, curves = np.log2(sizes), indices[:, top].T
        set_ticks(self.growth.x, min(x[0], x[-1] - 1), x[-1], 4)
        set_ticks(self.growth.y, 0, 1.1 * curves.max())
        set_data(self.growth_curves, x=x, y=curves)
        self.names.place(x[-1], curves[:, -1], short_names(result.names, 10, top), lines=11)
        self.histogram = diagnostics.output_histogram(selected)
        edges, name = self.histogram.edges, f"output {style.shortened(result.output, 20)}"
        self.edges = edges - set_units_axis(self.output.x, name, edges[0], edges[-1], 3)
        peak = max(self.histogram.density(delta).max() for delta in (-0.99, 0, 0.99))
        set_density_axis(self.output, peak)
        set_steps(self.nominal, self.edges, self.histogram.density(0))
        runs = design_behind(result).n_runs
        self.cost.say(f"Checks the selected perturbation with {runs:,} new model runs.")

    def update(self) -> None:
        selected = self.state.selected
        set_data(self.cursor, x=[selected.delta] * 2, y=[0.0, self.noise.y.scale.max])
        set_steps(self.perturbed, self.edges, self.histogram.density(selected.delta))
        verified, table = self._verified or (None, "")
        self.table.value = table if verified and belongs_to(verified, self.state.result) else ""

    def show_verification(self, label: str, verified: Perturbation, found: Verification) -> None:
        reweighted = map(with_interval, found.reweighted, found.reweighted_ci)
        fresh = map(with_interval, found.indices, found.indices_ci)
        header = [f"{label}, δ = {verified.delta:+.2f}", "reweighted (95 %)", "fresh runs (95 %)"]
        table = html_table(header, zip(found.names, reweighted, fresh, strict=True))
        self._verified = verified, f'<div class="{NO_MATH}">{table}</div>'
        self.refresh()
