"""The figure of tipping points: how far each input's spread and centre may be wrong."""

import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...core.answers.result import Analysis
from ...core.arrays import whole_number
from ...core.variations.points import TippingPoints
from ...core.variations.variation import MOST_AMOUNT
from .. import style
from ..leeways import KEY, TICKS, TRACKS, Look, rows_of
from ..names import figure_names
from .at_a_size import _rows, _write_beside
from .canvas import add_key, add_notes, figure_of, new_axes

_FIT_ON_A_PAGE = 15
_CENTRES = {"spread": 0.0, "centre": 1.4}
_LINES: dict[Look, dict[str, Any]] = {
    "holds": {"color": style.NOMINAL, "lw": 9},
    "extrapolated": {"color": style.EXTRAPOLATED, "lw": 9},
    "unknown": {"color": style.NEUTRAL, "lw": 6, "dashes": (0.15, 0.25)},
    "changed": {"color": style.REACHED, "lw": 2.5},
}


def guesses_figure(
    result: Analysis, points: TippingPoints, top: int | None = None, ax: Axes | None = None
) -> Figure:
    every = rows_of(result, points)
    rows = every[: _FIT_ON_A_PAGE if top is None else whole_number("top", top, least=1)]
    words = [textwrap.wrap(row.words, 44, max_lines=3, placeholder="…") for row in rows]
    labels = figure_names([row.name for row in rows], width=16)
    lines = max(*map(len, words), *(label.count("\n") + 1 for label in labels))
    height = 1.6 + len(rows) * max(0.3, 0.18 * lines)
    axes = _rows(labels, new_axes(ax, 8, height))
    for track, centre in _CENTRES.items():
        axes.axvline(centre, color="black", linewidth=1, zorder=3)
        axes.text(
            centre, 1.01, track, ha="center", va="bottom", transform=axes.get_xaxis_transform()
        )
        for y, row in enumerate(rows):
            for each in row.stretches(track):
                ends = centre + each.start, centre + each.end
                axes.plot(ends, [y, y], solid_capstyle="butt", **_LINES[each.look])
                if each.tip:
                    inside = "white" if each.tip.extrapolated else style.REACHED
                    axes.plot(ends[0], y, "o", color=style.REACHED, mfc=inside, mew=2, zorder=4)
    ticks = [centre + side * MOST_AMOUNT for centre in _CENTRES.values() for side in (-1, 0, 1)]
    axes.set_xticks(ticks, [tick for track in TRACKS for tick in TICKS[track]], fontsize="small")
    axes.set_xlim(ticks[0] - 0.05, ticks[-1] + 0.05)
    _write_beside(axes, ["\n".join(lines).replace("$", r"\$") for lines in words])
    some = f"; the {len(rows)} nearest of {len(every)}" if len(rows) < len(every) else ""
    axes.set_xlabel(f"one input's distribution at a time{some}")
    keys = [Line2D([], [], label=KEY[look], solid_capstyle="butt", **_LINES[look]) for look in KEY]
    keys[-1].set_marker("o")
    add_key(axes, keys, 4)
    add_notes(axes, result._notes)
    return figure_of(axes)
