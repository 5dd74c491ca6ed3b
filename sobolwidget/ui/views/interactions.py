"""Interactions: a heat map of the variance that involves both of two inputs."""

from html import escape
from typing import Any

import ipywidgets as w
import numpy as np
from matplotlib.colors import LinearSegmentedColormap, to_hex

from ...core.arrays import Floats
from ...display import style
from ...display.names import short_names
from ...display.summary import with_interval
from ..state import State
from ..widgets.bars import cell, grid
from ..widgets.parts import Note
from .view import View

_MOST = 12
_COLOURS = LinearSegmentedColormap.from_list("shares", style.SHARE_SCALE)


class InteractionsView(View):
    title = "Interactions"
    needs_search = False

    def __init__(self, state: State) -> None:
        super().__init__(state)
        self.map, self.help = w.HTML(), Note()
        self.body.children = [self.map, self.help]

    def subject(self) -> tuple[Any, ...]:
        return (self.state.result,)

    def why_empty(self) -> str:
        if len(self.state.result.names) < 2:
            return "An interaction needs two inputs or groups, and this result has one."
        if self.state.result.interactions is None:
            return "Dependent inputs have no interactions: their variance does not split that way."
        return ""

    def build(self) -> None:
        result = self.state.result
        shares, intervals = result.interactions, result.interactions_ci
        assert shares is not None
        assert intervals is not None
        shown = [int(k) for k in np.argsort(-result.total, kind="stable")[:_MOST]]
        labels = dict(zip(shown, short_names(result.names, 22, shown), strict=True))
        clear = np.tril(np.where(intervals[..., 0] > 0, shares, 0)[np.ix_(shown, shown)], -1)
        darkest, across = max(clear.max(), style.LEAST_DARKEST), shown[:-1]
        rows = []
        for place, i in enumerate(shown[1:], start=1):
            cells = [
                _share(
                    f"{result.names[j]} and {result.names[i]}",
                    shares[i, j],
                    intervals[i, j],
                    darkest,
                )
                for j in across[:place]
            ]
            blanks = [cell("")] * (len(across) - place)
            rows.append([cell(labels[i], "sw-name", result.names[i]), *cells, *blanks])
        look = "sw-column sw-upright" if max(len(labels[j]) for j in across) > 7 else "sw-column"
        rows.append([cell(""), *(cell(labels[j], look, result.names[j]) for j in across)])
        self.map.value = grid(
            rows, f"max-content repeat({len(across)}, minmax(42px, 70px))", "interactions"
        )
        count = len(shares)
        some = f" These are the {_MOST} largest of {count} inputs." if count > _MOST else ""
        self.help.say(
            "Each number is the share of the output's variance that involves both inputs, under "
            "your distribution: it does not depend on the slider. A deeper colour is more. "
            f"A number in brackets is not clearly above 0.{some}"
        )


def _share(pair: str, share: float, interval: Floats, darkest: float) -> str:
    """Only a share that is clearly above 0 is coloured."""
    tip = f"{pair}: {with_interval(share, interval)}"
    if interval[0] <= 0 or share < 5e-4:
        return cell(f"({share:z.3f})", "sw-share sw-faint", tip)
    depth = share / darkest
    colours = f"background: {to_hex(_COLOURS(depth))}; color: {'#fff' if depth > 0.7 else '#000'}"
    return f'<div class="sw-share" style="{colours}" title="{escape(tip)}">{share:.3f}</div>'
