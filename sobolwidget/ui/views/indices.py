"""Perturbed indices: a row for each input at the size on show, and its curve over δ."""

from typing import Any

import bqplot as bq
import ipywidgets as w
import numpy as np

from ...core.answers.perturbation import Perturbation
from ...core.answers.verdict import DEFAULT_DELTA
from ...core.arrays import Floats, percent
from ...display import style
from ...display.at_size import changes_of_size, has_proof
from ...display.names import short_names
from ...display.summary import proved_range, with_interval, with_margin
from ..state import State
from ..widgets.axes import set_size_axis
from ..widgets.bars import WHOLE, Scale, bar_svg, cell, grid, key
from ..widgets.charts import Chart, CurveNames, set_data, set_ticks
from ..widgets.parts import Note, control, row, show
from .view import Pager, View


class IndicesView(View):
    title = "Perturbed indices"
    has_slider = has_list = True

    def __init__(self, state: State) -> None:
        super().__init__(state)
        tip = "Divide each index by the sum of them all"
        self.normalized = control(w.Checkbox, "As shares that add up to 1", tip, indent=False)
        self.pager, self.key, self.help = Pager(10), w.HTML(), Note()
        self.rows = w.HTML().add_class("sw-rows")
        self.chart = Chart("curves", "size of the chosen change of density (below 0: reversed)", "")
        self.chart.figure.layout.flex, self.chart.figure.layout.max_width = "0 0 auto", "760px"
        hover = bq.Tooltip(fields=["name"], show_labels=False)
        self.curves = self.chart.line(style.SELECTED, tooltip=hover)
        self.cursor = self.chart.line(style.NEUTRAL, line_style="dashed", stroke_width=1)
        self.nominal = self.chart.add(bq.Scatter, style.NOMINAL, default_size=30)
        self.names = CurveNames(self.chart)
        words = Note("The curves follow the chosen change; where two cross, the inputs swap.")
        self.curve_part = w.VBox([self.chart.figure, words])
        top = row(self.key, self.normalized, self.pager.widget)
        self.body.children = [top, self.rows, self.help, self.curve_part]
        self.redraw_on(self.normalized, self.pager.widget)

    def _values(self, source: Any, suffix: str = "") -> Floats:
        return getattr(source, ("normalized" if self.normalized.value else "indices") + suffix)

    def build(self) -> None:
        state, result = self.state, self.state.result
        self.shown = self.pager.inputs(result)
        self.kind = "normalized" if self.normalized.value else result.settings.index
        self.labels = short_names(result.names, 22, self.shown)
        # The limits, too, wait for the search, as the first ones are slow.
        self._has_limits = bool(state.choices) and has_proof(result) and not self.normalized.value
        # One axis for all sizes and pages.
        drawn = [self._values(result, "_ci")]
        if state.choices:
            drawn.append(self._found([state.chosen, *changes_of_size(result, 1)]))
            self._build_curves()
        if self._has_limits:
            drawn.append(result.bounds(DEFAULT_DELTA))
        self.scale = Scale.around(*drawn)
        show(self.curve_part, bool(state.choices))
        self._build_words()

    def _build_words(self) -> None:
        result = self.state.result
        entries = [(WHOLE.estimate(0.5, 0, 1), "yours (95 % interval)")]
        words = "The inputs are in their listed order." if result._refusal else ""
        if self.state.choices:
            entries += [
                (WHOLE.changed(0.5), "under the chosen change"),
                (WHOLE.bar(0, 1, style.REACHED, 11), "range found"),
            ]
            words = "The changes of density that we found cover the orange; nothing is proved here."
        if self._has_limits:
            entries.append((WHOLE.bounds(0, 1), f"proved limits{result._on}"))
            words = (
                "The changes of density that we found cover the orange. None of this size can "
                f"pass the brackets{result._on}, up to sampling noise."
            )
        self.key.value = key(entries)
        self._words = words

    def _build_curves(self) -> None:
        result, change = self.state.result, self.state.chosen
        # The chosen sense always runs to the right.
        sense, (low, high) = np.copysign(1, change.delta), change.delta_range
        deltas = result.settings.deltas
        deltas = deltas[(deltas >= low) & (deltas <= high)][:: int(sense)]
        curves = np.array([self._values(change.at(delta))[self.shown] for delta in deltas]).T
        height = max(210, 90 + 16 * len(self.shown))
        self.chart.figure.layout.height = f"{height}px"
        set_size_axis(self.chart.x, sense * deltas[0], sense * deltas[-1])
        self.chart.y.label = style.INDEX_WORDS[self.kind]
        set_ticks(self.chart.y, min(0, curves.min()), 1.06 * curves.max(), 4)
        names = [result.names[k] for k in self.shown]
        set_data(self.curves, x=sense * deltas, y=curves, labels=names)
        set_data(self.nominal, x=np.zeros(len(names)), y=self._values(result)[self.shown])
        labels = short_names(result.names, 16, self.shown)
        self.names.place(abs(change.delta), curves[:, -1], labels, lines=(height - 52) // 13)

    def update(self) -> None:
        changed = self.state.selected if self.state.choices else None
        words, size = self._words, self.state.size
        if changed:
            set_data(self.cursor, x=[abs(changed.delta)] * 2, y=[0, self.chart.y.scale.max])
            least = min(abs(each.delta) for each in changes_of_size(self.state.result, size))
            if least < size:
                words += f" Some changes stop at {percent(least)}: beyond, the runs are too noisy."
        self.help.say(words)
        columns = self._numbers(changed)
        names = (self.state.result.names[k] for k in self.shown)
        rows = [
            [cell(""), cell(style.INDEX_WORDS[self.kind], "sw-title")]
            + [cell(title, "sw-faint") for title in columns],
            *(
                [cell(label, "sw-name", name), picture, *numbers]
                for label, name, picture, *numbers in zip(
                    self.labels, names, self._bars(changed), *columns.values(), strict=True
                )
            ),
            [cell(""), self.scale.axis()],
        ]
        self.rows.value = grid(rows, "auto minmax(110px, 1fr)" + " auto" * len(columns), "bars")

    def _found(self, changes: list[Perturbation], bounds: Floats | None = None) -> Floats:
        """As `Result.reach`, but for any changes, and for shares too."""
        found = np.array([self._values(change) for change in changes])
        if bounds is not None:  # only noise can pass them
            found = np.clip(found, *bounds.T)
        found = np.vstack([found, self._values(self.state.result)])
        return np.column_stack([found.min(axis=0), found.max(axis=0)])

    def _bars(self, changed: Perturbation | None) -> list[str]:
        result, size, scale, bars = self.state.result, self.state.size, self.scale, []
        values, intervals = self._values(result), self._values(result, "_ci")
        bounds = result.bounds(size) if self._has_limits else None
        if changed:
            found = self._found([changed, *changes_of_size(result, size)], bounds)
        for k in self.shown:
            marks, words = [], [f"yours: {with_interval(values[k], intervals[k])}"]
            if bounds is not None:
                marks.append(scale.bounds(*bounds[k]))
                words.append(f"proved{result._on}: {proved_range(*bounds[k])}")
            if changed:
                marks.append(scale.bar(found[k, 0], found[k, 1], style.REACHED, 11))
                marks.append(scale.changed(np.clip(self._values(changed)[k], *found[k])))
                words.append(f"range found: {found[k, 0]:.3f} to {found[k, 1]:.3f}")
            marks.append(scale.estimate(values[k], *intervals[k]))
            bars.append(bar_svg(marks, "\n".join(words)))
        return bars

    def _numbers(self, changed: Perturbation | None) -> dict[str, list[str]]:
        """The cells to the right of the bars, by column."""
        result = self.state.result

        def cells(values: Floats, intervals: Floats, look: str = "") -> list[str]:
            return [cell(with_margin(values[k], intervals[k]), look) for k in self.shown]

        columns = {"yours": cells(self._values(result), self._values(result, "_ci"))}
        if changed:
            columns["changed"] = cells(self._values(changed), self._values(changed, "_ci"))
        other = "first_order" if self.kind == "total" else "total"
        if not self.normalized.value and (values := getattr(result, other)) is not None:
            intervals = getattr(result, f"{other}_ci")
            columns[style.INDEX_WORDS[other]] = cells(values, intervals, "sw-faint")
        return columns
