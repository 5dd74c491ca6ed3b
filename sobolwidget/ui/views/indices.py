"""Indices: a row for each input at the size on show, and every index as a curve over δ."""

from typing import Any

import bqplot as bq
import ipywidgets as w
import numpy as np

from ...core.answers.breaking import asked_percent
from ...core.answers.perturbation import Perturbation
from ...core.arrays import Floats
from ...core.other_laws.extrapolate import ASSUMPTION
from ...core.sobol.indices import ranking
from ...display import style
from ...display.at_size import changes_of_size, has_proof
from ...display.names import short_names
from ...display.summary import proved_range, with_interval, with_margin
from ..state import State
from ..widgets.axes import set_size_axis
from ..widgets.bars import WHOLE, Scale, bar_svg, cell, grid, key
from ..widgets.charts import Chart, CurveNames, set_data, set_ticks, text_width
from ..widgets.parts import Note, control, row, show
from .view import ChangePicker, Pager, View

_CURVES = "The curves follow the chosen change as it grows; where two cross, the inputs swap."


class IndicesView(View):
    title = "Indices"
    needs_search = False

    def __init__(self, state: State) -> None:
        super().__init__(state)
        tip = "Divide each index by the sum of them all"
        self.normalized = control(w.Checkbox, "As shares that add up to 1", tip, indent=False)
        self.pager, self.picker = Pager(10), ChangePicker(state)
        self.what_if, self.key, self.help = Note(look="notice"), w.HTML(), Note()
        self.rows = w.HTML().add_class("sw-rows")
        self.chart = Chart("curves", "size (below 0: reversed)", "")
        self.chart.figure.layout.flex, self.chart.figure.layout.max_width = "0 0 auto", "560px"
        hover = bq.Tooltip(fields=["name"], show_labels=False)
        self.curves = self.chart.line(style.SELECTED, tooltip=hover)
        self.cursor = self.chart.line(style.NEUTRAL, line_style="dashed", stroke_width=1)
        self.nominal = self.chart.add(bq.Scatter, style.NOMINAL, default_size=30)
        self.names = CurveNames(self.chart)
        self.curve_side = w.VBox([self.chart.figure])
        options = row(self.normalized, self.pager.widget)
        self.row_side = w.VBox([self.rows, options])
        sides = row(self.row_side, self.curve_side, align_items="flex-start")
        self.body.children = [self.what_if, self.picker.widget, self.key, sides, self.help]
        self.redraw_on(self.normalized, self.pager.widget)

    @property
    def _shares(self) -> bool:
        """Whether the indices are normalized. A what-if has no intervals for those."""
        return self.normalized.value and self.state.what_if is None

    @property
    def _beyond(self) -> bool:
        """Whether the what-if on show is extrapolated beyond the runs."""
        return self.state.what_if is not None and self.state.what_if.extrapolated

    @property
    def _what_if_title(self) -> str:
        return "what if, extrapolated" if self._beyond else "what if"

    def _values(self, source: Any, suffix: str = "") -> Floats:
        return getattr(source, ("normalized" if self._shares else "indices") + suffix)

    def subject(self) -> tuple[Any, ...]:
        return *super().subject(), self._shares

    def build(self) -> None:
        result = self.state.result
        self.shown = self.pager.inputs(result)
        self.kind = "normalized" if self._shares else result.settings.index
        self.labels = short_names(result.names, 22, self.shown)
        # Where long names leave too little room for both, the curves go under the rows.
        self.row_side.layout.flex = f"2 1 {480 + text_width(self.labels)}px"
        if self.state.choices:
            self._build_curves()

    def _build_curves(self) -> None:
        result, change = self.state.result, self.state.chosen
        self.picker.sync()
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
        labels = short_names(result.names, 11, self.shown)
        self.curve_side.layout.flex = f"1 1 {235 + text_width(labels)}px"
        self.names.place(abs(change.delta), curves[:, -1], labels, lines=(height - 52) // 13)

    def update(self) -> None:
        state, case = self.state, self.state.what_if
        self.what_if.say(f"What if the inputs are as edited? {case.headline}" if case else "")
        what_if = self._what_if()
        show(self.normalized, case is None)
        changed = state.selected if state.choices and what_if is None else None
        for part in (self.picker.widget, self.curve_side):
            show(part, changed is not None)
        if changed:
            set_data(self.cursor, x=[abs(changed.delta)] * 2, y=[0, self.chart.y.scale.max])
        scale, bars = self._bars(changed, what_if)
        columns = self._numbers(changed, what_if)
        names = (state.result.names[k] for k in self.shown)
        rows = [
            [cell(""), cell(style.INDEX_WORDS[self.kind], "sw-title")]
            + [cell(title, "sw-faint") for title in columns],
            *(
                [cell(label, "sw-name", name), picture, *numbers]
                for label, name, picture, *numbers in zip(
                    self.labels, names, bars, *columns.values(), strict=True
                )
            ),
            [cell(""), scale.axis()],
        ]
        self.rows.value = grid(rows, "auto minmax(110px, 1fr)" + " auto" * len(columns), "bars")
        self.help.say(self._help(curves=changed is not None))

    def _what_if(self) -> tuple[Floats, Floats] | None:
        """The what-if's indices and their intervals, if they can be trusted."""
        case = self.state.what_if
        if case is None or case.indices is None or case.indices_ci is None:
            return None
        if case.names != self.state.result.names:
            return None
        return case.indices, case.indices_ci

    def _scale(self, *drawn: Floats) -> Scale:
        """One for all pages. It grows in round steps, so that it rarely moves with the slider."""
        low, high = min(each.min() for each in drawn), max(each.max() for each in drawn)
        step = 0.2 if high > 0.2 else 10 ** np.floor(np.log10(max(high, 1e-9)))
        return Scale(min(0, low), step * max(1, np.ceil(high / step - 1e-9)))

    def _range_found(self, bounds: Floats | None) -> Floats:
        """As `Result.reach`, but with the selected change, and for shares too."""
        state = self.state
        changes = [state.selected, *changes_of_size(state.result, state.size)]
        found = np.array([self._values(change) for change in changes])
        if bounds is not None:  # only noise can pass them
            found = np.clip(found, *bounds.T)
        found = np.vstack([found, self._values(state.result)])
        return np.column_stack([found.min(axis=0), found.max(axis=0)])

    def _bars(
        self, changed: Perturbation | None, what_if: tuple[Floats, Floats] | None
    ) -> tuple[Scale, list[str]]:
        result, size = self.state.result, self.state.size
        values, intervals = self._values(result), self._values(result, "_ci")
        # The limits, too, wait for the search, as the first ones are slow.
        proved = self.state.choices and has_proof(result) and not self._shares
        bounds = result.bounds(size) if proved else None
        found = self._range_found(bounds) if self.state.choices else None
        drawn = [intervals, found, bounds, *(what_if or ())]
        scale, bars = self._scale(*(each for each in drawn if each is not None)), []
        for k in self.shown:
            marks, words = [], [f"yours: {with_interval(values[k], intervals[k])}"]
            if bounds is not None:
                marks += [scale.undecided(*bounds[k]), scale.bounds(*bounds[k])]
                words.append(f"proved{result._on}: {proved_range(*bounds[k])}")
            if found is not None:
                marks.append(scale.bar(found[k, 0], found[k, 1], style.REACHED, 11))
                words.append(f"range found: {found[k, 0]:.3f} to {found[k, 1]:.3f}")
                if changed:
                    marks.append(scale.changed(np.clip(self._values(changed)[k], *found[k])))
            marks.append(scale.estimate(values[k], *intervals[k]))
            if what_if:
                marks.append(
                    scale.what_if(what_if[0][k], *what_if[1][k], extrapolated=self._beyond)
                )
            bars.append(bar_svg(marks, "\n".join(words)))
        entries = [(WHOLE.estimate(0.5, 0, 1), "yours (95 % interval)")]
        if what_if:
            entries.append(
                (WHOLE.what_if(0.5, 0, 1, extrapolated=self._beyond), self._what_if_title)
            )
        if changed:
            entries.append((WHOLE.changed(0.5), "changed"))
        if found is not None:
            entries.append(
                (WHOLE.bar(0, 1, style.REACHED, 11), f"range found at {asked_percent(size)}")
            )
        if bounds is not None:
            entries += [
                (WHOLE.undecided(0, 1), "undecided"),
                (WHOLE.bounds(0, 1), f"proved limits{self.state.result._on}"),
            ]
        self.key.value = key(entries)
        return scale, bars

    def _numbers(
        self, changed: Perturbation | None, what_if: tuple[Floats, Floats] | None
    ) -> dict[str, list[str]]:
        """The cells to the right of the bars, by column."""
        result = self.state.result

        def cells(values: Floats, intervals: Floats, look: str = "") -> list[str]:
            return [cell(with_margin(values[k], intervals[k]), look) for k in self.shown]

        columns = {"yours": cells(self._values(result), self._values(result, "_ci"))}
        if changed:
            columns["changed"] = cells(self._values(changed), self._values(changed, "_ci"))
        if what_if:
            columns[self._what_if_title] = cells(*what_if)
            if not result._refusal:
                columns["rank"] = self._ranks(what_if[0])
        other = "first_order" if self.kind == "total" else "total"
        if not self._shares and (values := getattr(result, other)) is not None:
            intervals = getattr(result, f"{other}_ci")
            columns[style.INDEX_WORDS[other]] = cells(values, intervals, "sw-faint")
        return columns

    def _ranks(self, new: Floats) -> list[str]:
        """A move is stressed only if it is beyond noise."""
        result, case = self.state.result, self.state.what_if
        was, now = (np.argsort(ranking(each)) + 1 for each in (result.indices, new))
        clear = {name for pair in (case and case.swaps) or [] for name in pair}
        return [
            cell(f"{was[k]}")
            if was[k] == now[k]
            else cell(f"{was[k]} → {now[k]}", "sw-strong")
            if result.names[k] in clear
            else cell(f"{was[k]} → {now[k]} (unclear)", "sw-faint")
            for k in self.shown
        ]

    def _help(self, *, curves: bool) -> str:
        state = self.state
        words = [
            "An index is the share of the output's variance that an input causes: alone "
            "(first-order), or also with others (total)."
        ]
        if state.result._refusal:
            words.append("The inputs are in their listed order, since no ranking can be trusted.")
        elif state.choices and has_proof(state.result) and not self._shares:
            words.append(
                "Changes that we found cover the orange; within your ranges, no change of this "
                f"size can pass the brackets{state.result._on}, up to sampling noise."
            )
        elif state.choices:
            words.append("Changes that we found cover the orange; nothing is proved here.")
        if self._beyond:
            words.append(ASSUMPTION)
        elif self._what_if():
            words.append(
                "Other distributions can be a larger change than this, and pass the brackets."
            )
        if curves:
            words.append(_CURVES)
        return " ".join(words)
