"""Surrogate: how well the stand-in for the model predicts runs that it did not see."""

import bqplot as bq
import ipywidgets as w

from ...core.sobol.fit_record import shown_q2
from ...display import style
from ..state import State
from ..widgets.axes import make_room_for_ticks
from ..widgets.charts import Chart, set_data, set_units_axis
from ..widgets.parts import Note, row
from .view import View

_MOST_POINTS = 1000


class FitView(View):
    title = "Surrogate"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.chart = Chart("fit", "", "", height=300)
        self.diagonal = self.chart.line(style.NEUTRAL, stroke_width=1)
        self.points = self.chart.add(bq.Scatter, style.NOMINAL, default_size=16, opacities=[0.7])
        self.help, self.remarks = Note(), Note(preformatted=True)
        words = w.VBox([self.help, self.remarks], layout={"flex": "1 1 280px"})
        self.body.children = [row(self.chart.figure, words, align_items="flex-start")]

    @staticmethod
    def applies(state: State) -> bool:
        return state.result._baseline.on_surrogate

    def build(self) -> None:
        result, fit = self.state.result, self.state.result.surrogate
        assert fit is not None, "only a surrogate's result has this view"
        # The runs are in random order, so the first are a fair sample.
        actual, predicted = fit.actual[:_MOST_POINTS], fit.predicted[:_MOST_POINTS]
        low, high = min(actual.min(), predicted.min()), max(actual.max(), predicted.max())
        low, high = low - 0.03 * (high - low), high + 0.03 * (high - low)
        name = style.shortened(result.output, 24)
        set_units_axis(self.chart.x, f"actual {name}", low, high)
        offset = set_units_axis(self.chart.y, f"predicted {name}", low, high)
        make_room_for_ticks(self.chart)
        ends = [low - offset, high - offset]
        set_data(self.diagonal, x=ends, y=ends)
        set_data(self.points, x=actual - offset, y=predicted - offset)
        self.help.say(
            f"Each dot is one of {len(actual):,} of your runs, predicted by a fit that did not see "
            f"it. On the line the prediction is exact. Q² = {shown_q2(fit.q2)} is the share of the "
            "variance that is predicted in this way; 1 would be perfect."
        )
        heading = ["Distributions proposed from the table:"] if fit.proposed_laws else []
        self.remarks.say("\n".join([*heading, *fit.proposed_laws, *fit.notes]))
