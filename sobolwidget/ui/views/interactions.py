"""Interactions: the pairs of inputs that clearly act together."""

import ipywidgets as w
import numpy as np

from ...core.sobol.indices import NEGLIGIBLE
from ...display import style
from ...display.names import short_names
from ...display.summary import with_margin
from ..state import State
from ..widgets.bars import Scale, bar_svg, cell, grid
from ..widgets.parts import Note
from .view import View

_MOST = 12


def _pairs(state: State) -> list[tuple[int, int]]:
    """The largest first. Dependent inputs have none: their variance does not split that way."""
    shares, intervals = state.result.interactions, state.result.interactions_ci
    if shares is None or intervals is None:
        return []
    clear = np.triu((intervals[..., 0] > 0) & (shares >= NEGLIGIBLE), 1)
    return sorted(((i, j) for i, j in np.argwhere(clear)), key=lambda pair: -shares[pair])


class InteractionsView(View):
    title = "Interactions"

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.rows, self.help = w.HTML(), Note()
        self.body.children = [self.rows, self.help]

    @staticmethod
    def applies(state: State) -> bool:
        return bool(_pairs(state))

    def build(self) -> None:
        result, pairs = self.state.result, _pairs(self.state)
        shares, intervals = result.interactions, result.interactions_ci
        assert shares is not None, "only a result with interactions has this view"
        assert intervals is not None
        labels, rows = short_names(result.names, 22), []
        scale = Scale.around(*(intervals[pair] for pair in pairs))
        for i, j in pairs[:_MOST]:
            name = cell(f"{labels[i]} and {labels[j]}", "sw-name")
            bar = bar_svg([scale.bar(0, shares[i, j], style.NOMINAL, 12)])
            rows.append([name, bar, cell(with_margin(shares[i, j], intervals[i, j]))])
        self.rows.value = grid([*rows, [cell(""), scale.axis()]], "auto 1fr auto", "interactions")
        rest = f"No other pair is clearly above 0 and reaches {NEGLIGIBLE}."
        if len(pairs) > _MOST:
            rest = f"These are the {_MOST} largest of {len(pairs)} pairs."
        self.help.say(f"The share of the output's variance that involves both inputs. {rest}")
