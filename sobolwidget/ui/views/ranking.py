"""Ranking: the verdict at the chosen size, and where each pair of neighbours swaps."""

from collections.abc import Callable
from functools import partial

import ipywidgets as w

from ...display.summary import breaking_words
from ..state import Pager, State, View
from ..widgets.parts import Note, button, control, row, show

_AT_ONCE = 9


class RankingView(View):
    title = "Ranking"

    def __init__(self, state: State, show_density: Callable[[], None]) -> None:
        super().__init__(state)
        self._show_density = show_density
        self.verdict = w.HTML(layout={"overflow": "auto"}).add_class("sw-verdict")
        limits = {"min": 0, "max": 1, "step": 0.005}
        tip = "An index that moves by no more than this counts as unchanged"
        self.tolerance = control(
            w.BoundedFloatText, "Unchanged within", tip, 180, value=0.05, **limits
        )
        tip = "An index below this counts as negligible"
        self.negligible = control(
            w.BoundedFloatText, "Negligible below", tip, 170, value=0.01, **limits
        )
        self.pager = Pager(_AT_ONCE)
        self.pairs = [button("", "", partial(self._clicked, i)) for i in range(_AT_ONCE)]
        for pair in self.pairs:
            pair.add_class("sw-pair")
        self.help = Note()
        left = [self.verdict, row(self.tolerance, self.negligible, flex="0 0 auto")]
        right = [w.HTML("<b>Breaking points</b>"), self.pager.widget, *self.pairs, self.help]
        halves = [
            w.VBox(left, layout={"flex": "3 1 370px", "max_height": "420px"}),
            w.VBox(right, layout={"flex": "2 1 300px"}),
        ]
        self.widget = row(*halves, align_items="flex-start")
        self.redraw_on(self.tolerance, self.negligible, self.pager.widget)

    def build(self) -> None:
        points = self.state.result.breaking_points
        self.page = self.pager.page(len(points))
        for i, pair in enumerate(self.pairs):
            show(pair, i < len(points[self.page]))
        for pair, point in zip(self.pairs, points[self.page], strict=False):
            pair.description = f"{point.higher} > {point.lower}: {breaking_words(point)}"
            pair.tooltip = f"Show the density that works against {point.higher} > {point.lower}"
        self.help.say(
            "The least change found that swaps two neighbours; a smaller one may exist. "
            "Click one to see that density."
            if points
            else "With one input there is nothing to swap."
        )

    def update(self) -> None:
        self.verdict.value = self.state.result.verdict(
            self.state.selected.delta,
            tolerance=self.tolerance.value,
            negligible=self.negligible.value,
        ).html.replace(" %", "&nbsp;%")

    def _clicked(self, place: int) -> None:
        self.state.select_breaking_point(self.page.start + place)
        self._show_density()
