"""Indices: a row for each input at the size on show, and every index as a curve over δ."""

from typing import Any

import bqplot as bq
import ipywidgets as w
import numpy as np

from ...core.arrays import Floats, percent
from ...core.other_laws.extrapolate import ASSUMPTION
from ...core.sobol.indices import ranking
from ...display import style
from ...display.at_size import changes_of_size, has_proof
from ...display.names import short_names
from ...display.summary import proved_range, with_interval
from ..state import State
from ..widgets.axes import set_size_axis
from ..widgets.charts import Chart, CurveNames, set_data, set_ticks
from ..widgets.parts import Note, control, row, show
from ..widgets.strips import WHOLE, Scale, cell, grid, key, strip
from .view import ChangePicker, Pager, View

_TITLES = {"total": "total", "first_order": "first-order", "normalized": "normalized"}
_CURVES = "Curves that cross are inputs that swap rank; they end where the runs get too noisy."


class IndicesView(View):
    title = "Indices"
    needs_search = False

    def __init__(self, state: State) -> None:
        super().__init__(state)
        tip = "Divide the indices by their sum, to compare the inputs' shares alone"
        self.normalized = control(w.Checkbox, "Normalized", tip, indent=False)
        self.pager, self.picker = Pager(10), ChangePicker(state)
        self.what_if, self.key, self.help = Note(look="notice"), w.HTML(), Note()
        self.rows = w.HTML().add_class("sw-rows")
        self.chart = Chart("curves", "size of that change (below 0: reversed)", "")
        self.chart.figure.layout.flex, self.chart.figure.layout.max_width = "0 0 auto", "560px"
        hover = bq.Tooltip(fields=["name"], show_labels=False)
        self.curves = self.chart.line(style.SELECTED, tooltip=hover)
        self.cursor = self.chart.line(style.NEUTRAL, line_style="dashed", stroke_width=1)
        self.nominal = self.chart.add(bq.Scatter, style.NOMINAL, default_size=30)
        self.names = CurveNames(self.chart)
        self.curve_side = w.VBox(
            [self.picker.widget, self.chart.figure], layout={"flex": "2 1 310px"}
        )
        options = row(self.normalized, self.pager.widget)
        row_side = w.VBox([self.key, self.rows, options], layout={"flex": "3 1 480px"})
        sides = row(row_side, self.curve_side, align_items="flex-start")
        self.body.children = [self.what_if, sides, self.help]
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
        if self.state.choices:
            self._build_curves()

    def _build_curves(self) -> None:
        result, (_, change) = self.state.result, self.state.choices[self.state.choice]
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
        self.names.place(abs(change.delta), curves[:, -1], labels, lines=(height - 52) // 13)

    def update(self) -> None:
        state, case = self.state, self.state.what_if
        self.what_if.say(f"What if the laws are as edited? {case.headline}" if case else "")
        what_if = self._what_if()
        show(self.normalized, case is None)
        show(self.curve_side, bool(state.choices) and what_if is None)
        if state.choices:
            set_data(self.cursor, x=[abs(state.selected.delta)] * 2, y=[0, self.chart.y.scale.max])
        if state.as_in_paper and state.choices and what_if is None:
            scale, strips = self._paper_strips()
        else:
            scale, strips = self._range_strips(what_if)
        columns = self._numbers(what_if)
        names = (state.result.names[k] for k in self.shown)
        rows = [
            [cell(""), cell(style.INDEX_WORDS[self.kind], "sw-title")]
            + [cell(title, "sw-faint") for title in columns],
            *(
                [cell(label, "sw-name", name), picture, *numbers]
                for label, name, picture, *numbers in zip(
                    self.labels, names, strips, *columns.values(), strict=True
                )
            ),
            [cell(""), scale.axis()],
        ]
        self.rows.value = grid(rows, "auto minmax(110px, 1fr)" + " auto" * len(columns), "bars")
        self.help.say(self._help(curves=bool(state.choices) and what_if is None))

    def _what_if(self) -> tuple[Floats, Floats] | None:
        """The indices under the edited laws, and their intervals, if they can be trusted."""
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

    def _reach(self) -> Floats:
        result, size = self.state.result, self.state.size
        if not self._shares:
            return result.reach(size)
        found = [result.normalized, *(each.normalized for each in changes_of_size(result, size))]
        return np.column_stack([np.min(found, axis=0), np.max(found, axis=0)])

    def _range_strips(self, what_if: tuple[Floats, Floats] | None) -> tuple[Scale, list[str]]:
        result, size = self.state.result, self.state.size
        values, intervals = self._values(result), self._values(result, "_ci")
        sized = not self.state.as_in_paper
        reach = self._reach() if self.state.choices and sized else None
        proved = has_proof(result) and not self._shares and sized
        bounds = result.bounds(size) if proved else None
        drawn = [intervals, reach, bounds, *(what_if or ())]
        scale, strips = self._scale(*(each for each in drawn if each is not None)), []
        for k in self.shown:
            marks, words = [], [f"yours: {with_interval(values[k], intervals[k])}"]
            if bounds is not None:
                marks += [scale.undecided(*bounds[k]), scale.bounds(*bounds[k])]
                words.append(f"proved{result._on}: {proved_range(*bounds[k])}")
            if reach is not None:
                marks.append(scale.bar(reach[k, 0], reach[k, 1], style.REACHED, 11))
                words.append(f"reached: {reach[k, 0]:.3f} to {reach[k, 1]:.3f}")
            marks.append(scale.estimate(values[k], *intervals[k]))
            if what_if:
                marks.append(
                    scale.what_if(what_if[0][k], *what_if[1][k], extrapolated=self._beyond)
                )
            strips.append(strip(marks, "\n".join(words)))
        entries = [(WHOLE.estimate(0.5, 0, 1), "yours (95 % interval)")]
        if what_if:
            entries.append(
                (WHOLE.what_if(0.5, 0, 1, extrapolated=self._beyond), self._what_if_title)
            )
        if reach is not None:
            entries.append((WHOLE.bar(0, 1, style.REACHED, 11), f"reached at {percent(size)}"))
        if bounds is not None:
            entries += [
                (WHOLE.undecided(0, 1), "undecided"),
                (WHOLE.bounds(0, 1), f"proved limits{self.state.result._on}"),
            ]
        self.key.value = key(entries)
        return scale, strips

    def _paper_strips(self) -> tuple[Scale, list[str]]:
        result = self.state.result
        absolute, relative = result.largest_absolute, result.largest_relative
        series: list[tuple[str, str, Any]] = [
            ("yours", style.NOMINAL, result),
            (
                f"largest absolute ({percent(abs(absolute.delta))})",
                style.LARGEST_ABSOLUTE,
                absolute,
            ),
            (
                f"largest relative ({percent(abs(relative.delta))})",
                style.LARGEST_RELATIVE,
                relative,
            ),
        ]
        found = [
            (name, colour, self._values(of), self._values(of, "_ci")) for name, colour, of in series
        ]
        scale, strips = self._scale(*(intervals for *_, intervals in found)), []
        for k in self.shown:
            marks, words = [], []
            for rise, (name, colour, values, intervals) in zip((6, 0, -6), found, strict=True):
                marks.append(scale.bar(0, values[k], colour, 6, rise))
                marks.append(scale.line(intervals[k, 0], intervals[k, 1], "sw-thin", rise))
                words.append(f"{name}: {with_interval(values[k], intervals[k])}")
            strips.append(strip(marks, "\n".join(words)))
        entries = [(WHOLE.bar(0, 1, colour, 8), name) for name, colour, _ in series]
        self.key.value = key([*entries, (WHOLE.line(0, 1, "sw-thin"), "95 % interval")])
        return scale, strips

    def _numbers(self, what_if: tuple[Floats, Floats] | None) -> dict[str, list[str]]:
        """The cells to the right of the strips, by column."""
        result, columns = self.state.result, {}
        kinds = [self.kind] if self._shares else [self.kind, "total", "first_order"]
        for kind in dict.fromkeys(kinds):
            if (values := getattr(result, kind)) is not None:
                intervals = getattr(result, f"{kind}_ci")
                columns[_TITLES[kind]] = [_number(values[k], intervals[k]) for k in self.shown]
        if what_if:
            columns[self._what_if_title] = [
                _number(what_if[0][k], what_if[1][k]) for k in self.shown
            ]
            if not result._warnings:
                columns["rank"] = self._ranks(what_if[0])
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
        if state.result._warnings:
            words.append("The inputs are in their listed order, since no ranking can be trusted.")
        elif state.as_in_paper:
            words.append("The absolute change moves the values most, the relative one the shares.")
        elif has_proof(state.result) and not self._shares:
            words.append(
                "A change that we found reaches the orange; within your ranges, no change of this "
                f"size can pass the brackets{state.result._on}, up to sampling noise."
            )
        else:
            words.append("A change that we found reaches the orange; nothing is proved here.")
        if self._beyond:
            words.append(ASSUMPTION)
        elif self._what_if():
            words.append("Other laws can be a larger change than this, and pass the brackets.")
        return " ".join(words + [_CURVES] * curves)


def _number(value: float, interval: Floats) -> str:
    margin = np.ceil(1000 * (interval[1] - value)) / 1000
    return cell(f"{value:z.3f} ± {margin:.3f}", tip=f"{value:.3g}, with its 95 % margin")
