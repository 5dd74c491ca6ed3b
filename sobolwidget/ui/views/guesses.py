"""Tipping points: how far each input's spread and centre may be wrong. A click tries it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as w

from ...core.other_laws.extrapolate import ASSUMPTION
from ...core.variations.variation import MOST_AMOUNT
from ...display import style
from ...display.leeways import KEY, TICKS, TRACKS, Row, Stretch, rows_of
from ...display.names import short_names
from ..state import State
from ..widgets.bars import WHOLE, Scale, bar_svg, key
from ..widgets.parts import Note, button, on_change, row, show
from .view import WAITING, Pager, View

_AT_ONCE = 10
_SCALE = Scale(-MOST_AMOUNT, MOST_AMOUNT)
_PAGE = "var(--jp-layout-color1, #fff)"
_NEAR_A_DOT = 0.03


def _marks(scale: Scale, stretch: Stretch) -> str:
    ends = stretch.start, stretch.end
    if stretch.look == "unknown":
        return scale.undecided(*ends)
    if stretch.look != "changed":
        return scale.bar(
            *ends, style.NOMINAL if stretch.look == "holds" else style.EXTRAPOLATED, 12
        )
    hollow = stretch.tip is not None and stretch.tip.extrapolated
    dot = scale.dot(stretch.start, style.REACHED, 6)
    if hollow:
        dot += scale.dot(stretch.start, _PAGE, 3)
    return scale.bar(*ends, style.REACHED, 4) + dot


class _Row:
    """A slider that cannot be seen lies over each picture, and tells where a click fell."""

    def __init__(self, clicked: Callable[[str | None, float], None]) -> None:
        self.name = button("", "", partial(clicked, None, 0)).add_class("sw-name")
        self.words = button("", "Try this distribution", partial(clicked, None, 0))
        self.pictures = {track: w.HTML() for track in TRACKS}
        limits = {"min": -MOST_AMOUNT, "max": MOST_AMOUNT, "step": 0.01}
        self.sliders = {
            track: w.FloatSlider(0, readout=False, continuous_update=False, **limits)
            for track in TRACKS
        }
        for track, slider in self.sliders.items():
            on_change(partial(self._slid, track, clicked), slider)
        tracks = (w.Box([self.pictures[t], self.sliders[t]]).add_class("sw-track") for t in TRACKS)
        self.parts = [self.name, *tracks, self.words]

    def _slid(self, track: str, clicked: Callable[[str | None, float], None]) -> None:
        if amount := self.sliders[track].value:
            self.sliders[track].value = 0
            clicked(track, amount)


class GuessesView(View):
    title = "Tipping points"
    needs_search = True

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.pager = Pager(_AT_ONCE)
        self.rows = [_Row(partial(self._clicked, i)) for i in range(_AT_ONCE)]
        titles = (w.HTML(bar_svg([_SCALE.words(0, track)])) for track in TRACKS)
        ticks = (
            w.HTML(bar_svg(map(_SCALE.words, (-MOST_AMOUNT, 0, MOST_AMOUNT), TICKS[track])))
            for track in TRACKS
        )
        parts = (part for each in self.rows for part in each.parts)
        self.grid = w.GridBox([w.HTML(), *titles, w.HTML(), *parts, w.HTML(), *ticks])
        self.grid.add_class("sw-guesses")
        self.key, self.help = w.HTML(), Note()
        self.body.children = [
            Note("How far can one input be wrong before the ranking changes?"),
            row(self.key, self.pager.widget),
            self.grid,
            self.help,
        ]
        self.redraw_on(self.pager.widget)

    def why_empty(self) -> str:
        if (points := self.state.tipping_points) is None:
            return super().why_empty() or WAITING
        return "" if points._leeways else points.headline

    def build(self) -> None:
        assert self.state.tipping_points is not None, "the view waits for the search"
        rows = rows_of(self.state.result, self.state.tipping_points)
        self.shown = rows[self.pager.page(len(rows))]
        for i, each in enumerate(self.rows):
            for part in each.parts:
                show(part, i < len(self.shown))
        labels = short_names([found.name for found in self.shown], 18)
        for each, found, label in zip(self.rows, self.shown, labels, strict=False):
            each.name.description, each.name.tooltip = label, found.name
            each.words.description = found.words
            each.name.disabled = each.words.disabled = found.tip is None
            for track, picture in each.pictures.items():
                marks = [_marks(_SCALE, stretch) for stretch in found.stretches(track)]
                picture.value = bar_svg(
                    [*marks, _SCALE.sign(0, "M0,-11V11", "sw-thin")], found.words
                )
        self._explain()

    def _explain(self) -> None:
        """Only what is on show."""
        tracks = [found.stretches(track) for found in self.shown for track in TRACKS]
        drawn, inputs = [each for track in tracks for each in track], self.state.result.study.inputs
        looks = {each.look for each in drawn}
        keys = {look: words for look, words in KEY.items() if look in looks}
        if "changed" in keys and not any(each.tip and each.tip.extrapolated for each in drawn):
            keys["changed"] = "changes"
        self.key.value = key((_marks(WHOLE, Stretch(look, 0.1, 1)), keys[look]) for look in keys)
        spans = [sum(abs(each.end - each.start) for each in track) for track in tracks]
        remarks = {
            "Click a dot or a bar to try that distribution; Run checks it with your model.": True,
            "A blank is where a distribution cannot go, such as below 0.": min(spans) < 0.999,
            "For categories, the centre is how likely one value is.": any(
                law.labels for law in inputs._marginals.values()
            ),
            ASSUMPTION: any(e.extrapolated for each in self.shown for e in each.leeways.values()),
        }
        self.help.say(" ".join(words for words, applies in remarks.items() if applies))

    def _clicked(self, place: int, track: str | None, amount: float) -> None:
        found = self.shown[place]
        if (law := _law_at(found, track, amount)) is not None:
            self.state.on_law_picked(found.name, law)


def _law_at(found: Row, track: str | None, amount: float) -> Any:
    """The distribution that was clicked, if any; off the tracks, the nearest tipping point's."""
    if track is None:
        return found.tip and found.tip.law
    down, up = TRACKS[track]
    if (leeway := found.leeways.get(up if amount > 0 else down)) is None:
        return None
    if leeway.tip and abs(abs(amount) - leeway.tip.amount) <= _NEAR_A_DOT:
        return leeway.tip.law
    return leeway.variation.law(min(abs(amount), leeway.variation.most), -0.01)
