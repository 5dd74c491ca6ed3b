"""What if: the indices under the edited distributions beside the old ones, until the next Run."""

from typing import Any

import ipywidgets as w
import numpy as np

from ...core.other_laws.extrapolate import ASSUMPTION
from ...core.sobol.indices import ranking
from ...display import style
from ...display.names import short_names
from ...display.summary import with_margin
from ..state import State
from ..widgets.bars import WHOLE, Scale, bar_svg, cell, grid, key
from ..widgets.parts import Note, row
from .view import Pager, View


class WhatIfView(View):
    title = "What if"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.answer, self.pager = Note(look="what-if-answer"), Pager(10)
        self.key, self.rows, self.help = w.HTML(), w.HTML(), Note()
        self.body.children = [self.answer, row(self.key, self.pager.widget), self.rows, self.help]
        self.redraw_on(self.pager.widget)

    @staticmethod
    def applies(state: State) -> bool:
        return state.what_if is not None

    def subject(self) -> tuple[Any, ...]:
        return (self.state.what_if,)

    def build(self) -> None:
        result, case = self.state.result, self.state.what_if
        assert case is not None, "only a what-if has this view"
        new, intervals, beyond = case.indices, case.indices_ci, case.extrapolated
        assert new is not None, "only a reliable one is shown"
        assert intervals is not None
        scale, shown = Scale.around(result.indices_ci, intervals), self.pager.inputs(result)
        title = "what if, extrapolated" if beyond else "what if"
        was, now = (np.argsort(ranking(each)) + 1 for each in (result.indices, new))
        clear = {name for pair in case.swaps or [] for name in pair}
        rows = [[cell(""), cell(style.INDEX_WORDS[result.settings.index], "sw-title")]]
        rows[0] += [cell(words, "sw-faint") for words in ("before", title, "rank")]
        for k, label in zip(shown, short_names(result.names, 22, shown), strict=True):
            old, rank = (result.indices[k], result.indices_ci[k]), cell(f"{was[k]}")
            if was[k] != now[k] and result.names[k] in clear:
                rank = cell(f"{was[k]} → {now[k]}", "sw-strong")
            elif was[k] != now[k]:
                rank = cell(f"{was[k]} → {now[k]} (within noise)", "sw-faint")
            marks = [
                scale.estimate(old[0], *old[1]),
                scale.what_if(new[k], *intervals[k], extrapolated=beyond),
            ]
            numbers = cell(with_margin(*old)), cell(with_margin(new[k], intervals[k]))
            rows.append([cell(label, "sw-name", result.names[k]), bar_svg(marks), *numbers, rank])
        rows.append([cell(""), scale.axis()])
        self.rows.value = grid(rows, "auto minmax(110px, 1fr) auto auto auto", "what-ifs")
        before = WHOLE.estimate(0.5, 0, 1), "before the edit (95 % interval)"
        self.key.value = key([before, (WHOLE.what_if(0.5, 0, 1, extrapolated=beyond), title)])
        self.answer.say(case.headline)
        self.help.say(ASSUMPTION if beyond else "")
