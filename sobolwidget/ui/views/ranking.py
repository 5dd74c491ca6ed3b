"""Ranking: each pair's order along the size of the change of density."""

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as w

from ...core.answers.breaking import rounded_up
from ...display import style
from ...display.at_size import PairBar, has_proof, pair_bars
from ...display.names import short_names
from ..state import State
from ..widgets.bars import WHOLE, bar_svg, key
from ..widgets.parts import Note, button, row, show
from .density import DensityView
from .view import Pager, View

_AT_ONCE = 10


def _swapped(start: float) -> str:
    return WHOLE.bar(start, 1, style.REACHED, 4) + WHOLE.dot(start, style.REACHED, 5.5)


def _marks(pair: PairBar) -> list[str]:
    beyond = WHOLE.line(pair.searched, 1, "sw-unsearched")
    return [
        WHOLE.undecided(pair.proved, pair.searched),
        WHOLE.bar(0, pair.proved, style.PROVED, 12) if pair.proved else "",
        _swapped(pair.searched) if pair.swapped else beyond,
    ]


class _Row:
    def __init__(self, clicked: Callable[[], None]) -> None:
        self.button = button("", "", clicked).add_class("sw-pair")
        self.picture, self.words = w.HTML(), Note()
        self.parts = [self.button, self.picture, self.words]


class RankingView(View):
    title = "Ranking"
    needs_search = has_slider = True

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.pager, self.key, self.help = Pager(_AT_ONCE, "Pairs"), w.HTML(), Note()
        self.rows = [_Row(partial(self._clicked, i)) for i in range(_AT_ONCE)]
        axis = [w.HTML(), w.HTML(WHOLE.axis(in_percent=True)), w.HTML(), w.HTML()]
        axis.append(w.HTML(bar_svg([WHOLE.words(0.5, "change of density")])))
        columns = "fit-content(30%) minmax(150px, 1fr) fit-content(42%)"
        self.grid = w.GridBox(
            [*(part for each in self.rows for part in each.parts), *axis],
            layout={"grid_template_columns": columns},
        ).add_class("sw-pairs")
        self.body.children = [row(self.key, self.pager.widget), self.grid, self.help]
        self.redraw_on(self.pager.widget)

    def _pairs(self) -> list[PairBar]:
        assert self.state.verdict is not None, "the view waits for the search"
        return pair_bars(self.state.result, self.state.verdict)

    def subject(self) -> tuple[Any, ...]:
        pairs = [(each.point.higher, each.point.lower, each.negligible) for each in self._pairs()]
        return self.state.result, pairs

    def build(self) -> None:
        names, pairs = self.state.result.names, self._pairs()
        self.shown = pairs[self.pager.page(len(pairs))]
        labels = dict(zip(names, short_names(names, 16), strict=True))
        for i, each in enumerate(self.rows):
            for part in each.parts:
                show(part, i < len(self.shown))
        for each, pair in zip(self.rows, self.shown, strict=False):
            higher, lower = pair.point.higher, pair.point.lower
            each.button.description = f"{labels[higher]} > {labels[lower]}"
            each.button.tooltip = f"Show the density that works against {higher} > {lower}"
            each.words.say(pair.words)
        show(self.grid, bool(pairs))
        show(self.key, bool(pairs))
        proof = (
            "It cannot swap in the green" if has_proof(self.state.result) else "Nothing is proved"
        )
        self.help.say(
            f"Each row follows one pair as the change of density grows. {proof}; "
            "a change that we found swaps it at the dot. Click a pair to see that change."
            if pairs
            else "With one input there is nothing to swap."
        )

    def update(self) -> None:
        state = self.state
        cursor = WHOLE.cursor(state.size)
        for each, pair in zip(self.rows, self.shown, strict=False):
            each.picture.value = bar_svg([*_marks(pair), cursor], pair.words)
        unsearched = any(not pair.swapped and pair.searched < 1 for pair in self.shown)
        entries = [
            (
                has_proof(state.result),
                WHOLE.bar(0, 1, style.PROVED, 12),
                f"proved to hold{state.result._on}",
            ),
            (True, WHOLE.undecided(0, 1), "undecided: no swap found, or tied"),
            (any(pair.swapped for pair in self.shown), _swapped(0.2), "swapped"),
            (unsearched, WHOLE.line(0, 1, "sw-unsearched"), "not searched"),
            (True, WHOLE.cursor(0.8), "the slider"),
        ]
        self.key.value = key((mark, words) for drawn, mark, words in entries if drawn)

    def _clicked(self, place: int) -> None:
        """The size goes to the swap, if there is one, so that the change on show makes it."""
        pair = self.shown[place]
        size = rounded_up(pair.searched) if pair.swapped else None
        self.state.select_swap(pair.point.higher, pair.point.lower, size)
        self.state.open_view(DensityView.title)
