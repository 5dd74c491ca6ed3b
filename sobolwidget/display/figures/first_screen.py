"""The first screen as a figure, and the figure of convergence."""

import textwrap
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ...core.answers.result import Analysis
from ...core.arrays import as_typed, whole_number
from ...core.pictures.diagnostics import convergence
from ...core.pictures.overview import Overview, Profile, overview_of
from ...core.variations.chances import Chances
from .. import style
from ..at_size import row_order
from ..names import figure_names
from ..overview import (
    ORDINALS,
    PROFILE_KEY,
    chances_key,
    output_in_words,
    places_shown,
    share_in_cell,
)
from .canvas import add_legend, add_notes, figure_of, new_axes, new_figure

_SHARES = LinearSegmentedColormap.from_list("shares", style.CHANCE_SCALE)
_GREY = "#555555"


def overview_figure(result: Analysis, chances: Chances, top: int | None = None) -> Figure:
    found = overview_of(result)
    profiles = found.profiles[: None if top is None else whole_number("top", top, least=1)]
    shown, has_places = [each.factor for each in profiles], chances.places is not None
    figure = new_figure(7.5, 1.9 + 0.72 * len(shown))
    widths = [1, 1.15, 0.18 * places_shown(found) if has_places else 0.001]
    grid = figure.add_gridspec(
        1 + len(shown), 3, width_ratios=widths, height_ratios=[1.5, *[1] * len(shown)]
    )
    _histogram(figure.add_subplot(grid[0, :]), found)
    ends = [
        result.indices_ci[shown].max(),
        0 if chances.total_range is None else chances.total_range[shown].max(),
    ]
    for row, (profile, name) in enumerate(
        zip(profiles, figure_names(result.names, shown, 14), strict=True)
    ):
        k, axes = profile.factor, [figure.add_subplot(grid[row + 1, j]) for j in range(3)]
        _profile(axes[0], profile, found, result.names[k])
        axes[0].set_ylabel(name, rotation=0, ha="right", va="center")
        _index(axes[1], result, chances, k, max(ends))
        axes[2].set_axis_off()
        if chances.places is not None:
            _places(axes[2], chances.places[k, : places_shown(found)], row == 0)
        if row == 0:
            titles = "output against the input", style.INDEX_WORDS[result.settings.index]
            for each, title in zip(axes, titles, strict=False):
                each.set_title(title, fontsize="small", color=_GREY, loc="left")
    rest = found.rest if len(profiles) == len(found.profiles) else ""
    key = textwrap.fill(f"{rest} {PROFILE_KEY} {chances_key(chances)}".strip(), 128)
    figure.supxlabel(key, x=0.01, ha="left", fontsize="x-small", color=_GREY, parse_math=False)
    add_notes(figure.axes[0], [caveat.finding for caveat in result._baseline.caveats])
    return figure


def _plain(axes: Axes) -> None:
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize="x-small", length=2, pad=2)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_formatter(lambda value, _: as_typed(value, 6))


def _histogram(axes: Axes, found: Overview) -> None:
    axes.stairs(found.shares, found.edges, fill=True, color=style.NOMINAL, alpha=0.45)
    _plain(axes)
    axes.spines["left"].set_visible(False)
    axes.set_yticks([])
    axes.set_title(output_in_words(found), fontsize="small", loc="left", parse_math=False)


def _profile(axes: Axes, profile: Profile, found: Overview, factor: str) -> None:
    if profile.is_discrete:
        axes.vlines(profile.x, profile.low, profile.high, style.NOMINAL, alpha=0.25, linewidth=6)
        axes.plot(profile.x, profile.mean, "o", color=style.NOMINAL, markersize=4)
        axes.margins(x=0.5 / len(profile.x))
    else:
        axes.fill_between(
            profile.x, profile.low, profile.high, color=style.NOMINAL, alpha=0.2, lw=0
        )
        axes.plot(profile.x, profile.mean, color=style.NOMINAL)
    _plain(axes)
    axes.set_ylim(found.limits)
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=profile.is_discrete))
    axes.yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10]))
    if profile.labels:
        every = slice(None, None, -(-len(profile.x) // 5))
        labels = profile.labels[every]
        axes.set_xticks(profile.x[every], figure_names(labels, width=max(6, 28 // len(labels))))
    if profile.input != factor:
        axes.set_xlabel(figure_names([profile.input])[0], fontsize="x-small", labelpad=0)


def _index(axes: Axes, result: Analysis, chances: Chances, k: int, most: float) -> None:
    axes.barh(0, result.indices[k], 0.5, color=style.NOMINAL)
    if chances.total_range is None:
        axes.plot(result.indices_ci[k], [0, 0], color="black", linewidth=1)
    else:
        axes.plot(chances.total_range[k], [0, 0], color=style.REACHED, linewidth=3)
    axes.text(
        -0.03 * most, 0, f"{result.indices[k]:.2f}", ha="right", va="center", fontsize="small"
    )
    axes.set(xlim=(-0.2 * most, 1.03 * most), ylim=(-0.5, 0.5))
    axes.set_axis_off()


def _places(axes: Axes, shares: np.ndarray, has_titles: bool) -> None:
    places = np.arange(len(shares))
    axes.bar(places, 0.8, 0.9, -0.4, color=_SHARES(shares))
    for place, share in enumerate(shares):
        axes.text(place, 0, share_in_cell(share), ha="center", va="center", fontsize="small")
        if has_titles:
            axes.text(place, 0.62, ORDINALS[place], ha="center", fontsize="small", color=_GREY)
    axes.set(xlim=(-0.5, len(shares) - 0.5), ylim=(-0.5, 0.5))


def convergence_figure(result: Analysis, top: int | None = None, ax: Axes | None = None) -> Figure:
    sizes, indices = convergence(result)
    shown = row_order(result)[: 7 if top is None else whole_number("top", top, least=1)]
    labels, lines = figure_names(result.names, shown), []
    axes = new_axes(ax, 6.5, max(3.4, 1 + 0.2 * sum(label.count("\n") + 1.3 for label in labels)))
    for k, colour, dashes in zip(shown, cycle(style.INPUT_COLOURS), cycle(("-", "--", "-.", ":"))):
        lines += axes.plot(sizes, indices[:, k], color=colour, linestyle=dashes, marker=".")
        axes.plot(sizes[[-1, -1]], result.indices_ci[k], color=colour, marker="_", linewidth=1)
    axes.set_xscale("log", base=2)
    axes.set_xticks(sizes, [f"{size:,.0f}" for size in sizes], fontsize="small")
    axes.minorticks_off()
    samples = "samples of the surrogate, not model runs" if result.surrogate else "base samples"
    axes.set_xlabel(f"{samples}\nbars: 95 % intervals")
    axes.set_ylabel(style.INDEX_WORDS[result.settings.index])
    axes.spines[["top", "right"]].set_visible(False)
    some = f"the {len(shown)} largest" if len(shown) < len(result.names) else ""
    add_legend(axes, lines, labels, some)
    add_notes(axes, [caveat.finding for caveat in result._baseline.caveats])
    return figure_of(axes)
