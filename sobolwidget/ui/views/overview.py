"""Overview: the output, and for each input its effect, its index and its chance of each place."""

from dataclasses import replace

import ipywidgets as w

from ...core.arrays import Floats, percent
from ...core.pictures.overview import Profile
from ...display import style
from ...display.names import short_names
from ...display.overview import (
    INDEX_KEYS,
    ORDINALS,
    PROFILE_KEY,
    chances_key,
    doubt_example,
    output_in_words,
    places_shown,
    share_in_cell,
)
from ...display.summary import with_interval
from ..state import State
from ..widgets.bars import Scale, bar_svg, cell, grid
from ..widgets.parts import Edits, Note, control, row, show
from ..widgets.sketches import histogram_svg, profile_svg
from .view import View

_DOUBTS = (0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5)


class OverviewView(View):
    title = "Overview"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self._edits = Edits()
        tip = "At 20 %, each input's spread is off by up to 20 %, and its centre by up to 0.2 sd"
        options = [(percent(each), each) for each in _DOUBTS]
        self.doubt = control(w.Dropdown, "Each range may be wrong by", tip, options=options)
        self._edits.on(lambda: state.set_trait("doubt", self.doubt.value), self.doubt)
        self.output, self.histogram = Note(look="output-words"), w.HTML()
        self.example, self.rows = Note(), w.HTML()
        self.rest, self.help = Note(look="rest"), Note(preformatted=True)
        self.example.layout.flex, self.rows.layout.flex = "1 1 260px", "1 1 0"
        self.ticks: list[w.Checkbox] = []
        self._doubting, self._tick_column = row(self.doubt, self.example), w.VBox()
        table = w.HBox([self.rows, self._tick_column.add_class("sw-sure")]).add_class("sw-table")
        parts = self.output, self.histogram, self._doubting, table, self.rest, self.help
        self.body.children = parts

    def build(self) -> None:
        result, found = self.state.result, self.state.overview
        self.profiles = found.profiles
        self.names = [result.names[each.factor] for each in self.profiles]
        self._sketches = [profile_svg(each, found.limits) for each in self.profiles]
        self.output.say(f"Histogram of {output_in_words(found)} (the rest is faint).")
        self.histogram.value = histogram_svg(found)
        self.rest.say(found.rest)
        while len(self.ticks) < len(self.names):
            tip = "Tick if you are sure of this input's distribution"
            self.ticks.append(control(w.Checkbox, "", tip, indent=False))
            self._edits.on(self._ticked, self.ticks[-1])
        self._tick_column.children = self.ticks
        for i, tick in enumerate(self.ticks):
            show(tick, i < len(self.names))

    def _ticked(self) -> None:
        ticks = zip(self.names, self.ticks, strict=False)
        self.state.sure = frozenset(name for name, tick in ticks if tick.value)

    def update(self) -> None:
        state, result, chances = self.state, self.state.result, self.state.chances
        has_places = chances is not None and chances.places is not None
        for part in (self._doubting, self._tick_column):
            show(part, has_places or bool(state.sure and chances))
        with self._edits.ignored():
            self.doubt.value = state.doubt
            for name, tick in zip(self.names, self.ticks, strict=False):
                tick.value = name in state.sure
        doubted = [p.input for p in self.profiles if result.names[p.factor] not in state.sure]
        self.example.say(doubt_example(result, doubted, state.doubt) if has_places else "")
        if result._refusal:
            rows = zip(map(self._name, self.profiles), self._sketches, strict=True)
            titles = cell(""), cell("output against the input", "sw-faint")
            self.rows.value = grid([titles, *rows], "fit-content(22%) 50%", "overview")
            self.help.say(PROFILE_KEY)
            return
        self._draw_rows()
        if chances is not None and any(
            chances.reason == c.finding for c in result._baseline.caveats
        ):
            chances = replace(chances, reason=None)  # it stands above the tabs
        keys = PROFILE_KEY, INDEX_KEYS[result.settings.index], chances_key(chances)
        self.help.say("\n".join(keys).replace(" %", "\xa0%"))

    def _places(self) -> dict[str, Floats]:
        """Each column's title, and its share for every input."""
        state = self.state
        if state.chances is None or (places := state.chances.places) is None:
            return {}
        columns = dict(zip(ORDINALS[: places_shown(state.overview)], places.T, strict=False))
        later = places[:, len(columns) :].sum(axis=1)
        if any(share_in_cell(later[each.factor]) for each in self.profiles):
            columns["later"] = later
        return columns

    def _draw_rows(self) -> None:
        result, chances, places = self.state.result, self.state.chances, self._places()
        ranges = None if chances is None else chances.total_range
        scale = Scale(0, float((result.indices_ci if ranges is None else ranges).max()) or 1)
        titles = "", "output against the input", "", style.INDEX_WORDS[result.settings.index]
        rows = [[cell(title, "sw-faint") for title in titles]]
        rows[0] += [cell(place, "sw-title") for place in places]
        digits = 2 if result.indices.max() >= 0.05 else 4
        for profile, sketch in zip(self.profiles, self._sketches, strict=True):
            k = profile.factor
            marks = [scale.bar(0, result.indices[k], style.NOMINAL, 20)]
            words = f"{with_interval(result.indices[k], result.indices_ci[k])}, a 95 % interval"
            if ranges is None:
                marks.append(
                    scale.line(result.indices_ci[k, 0], result.indices_ci[k, 1], "sw-thin")
                )
            else:
                marks.append(scale.line(ranges[k, 0], ranges[k, 1], "sw-cases"))
                words += f"\n{ranges[k, 0]:.3f} to {ranges[k, 1]:.3f} in 90 % of the cases"
            value = cell(f"{result.indices[k]:z.{digits}f}", "sw-value")
            rows.append([self._name(profile), sketch, value, bar_svg(marks, words)])
            rows[-1] += [_place(shares[k]) for shares in places.values()]
        columns = "fit-content(22%) minmax(185px, 1.1fr) auto minmax(72px, 1fr)"
        self.rows.value = grid(rows, columns + " clamp(30px, 4.6%, 46px)" * len(places), "overview")

    def _name(self, profile: Profile) -> str:
        """A group's row says which of its members is drawn."""
        names = self.state.result.names
        name, (label,) = names[profile.factor], short_names(names, 26, [profile.factor])
        if profile.input != name:
            label = f"{style.shortened(label, 18)}\n(drawn: {style.shortened(profile.input, 12)})"
        return cell(label, "sw-name", name)


def _place(share: float) -> str:
    text = share_in_cell(share)
    unit = "<small>%</small>" if text else ""
    look = "sw-place sw-likely" if share > 0.6 else "sw-place"
    return f'<div class="{look}" style="--sw-share: {7 + 93 * share:.0f}%">{text}{unit}</div>'
