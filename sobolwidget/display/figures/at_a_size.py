"""The figures that tell proved, found and undecided apart, at one size of change."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from ...core.answers.breaking import of_density, proved_percent, swap_range
from ...core.answers.result import Analysis
from ...core.arrays import percent
from .. import style
from ..at_size import PairBar, has_proof, pair_bars
from ..names import figure_names
from .canvas import add_key, new_axes

_UNDECIDED: dict[str, Any] = {"color": style.UNDECIDED}


def _rows(labels: list[str], ax: Axes | None) -> Axes:
    lines = max(label.count("\n") + 1 for label in labels)
    axes = new_axes(ax, 6.5, 1.5 + max(0.3, 0.18 * lines) * len(labels))
    axes.set_yticks(range(len(labels)), labels)
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right", "left"]].set_visible(False)
    return axes


def _write_beside(axes: Axes, texts: list[str]) -> None:
    side = axes.secondary_yaxis("right")
    side.set_yticks(range(len(texts)), texts, fontsize="small")
    side.tick_params(length=0)
    side.spines["right"].set_visible(False)


def ranges_figure(
    result: Analysis, size: float, shown: list[int], remark: str, ax: Axes | None
) -> Axes:
    """A row for each input: its index and interval, the range found, and the proved bounds."""
    axes = _rows(figure_names(result.names, shown), ax)
    rows, values = np.arange(len(shown)), result.indices[shown]
    errors = np.abs(result.indices_ci[shown].T - values)
    label = "nominal, with 95 % interval"
    keys: list[Any] = [
        axes.errorbar(values, rows, xerr=errors, fmt="o", ms=4, color=style.NOMINAL, label=label)
    ]
    if not result._refusal:
        low, high = result.reach(size)[shown].T
        label = f"found under {of_density(percent(size))}"
        keys.append(axes.barh(rows, high - low, 0.5, low, color=style.REACHED, label=label))
    if has_proof(result):
        low, high = result.bounds(size)[shown].T
        label = "undecided: not found, not ruled out"
        keys.append(axes.barh(rows, high - low, 0.25, low, zorder=0.5, label=label, **_UNDECIDED))
        label = f"proved{result._on}: no such change passes these"
        keys += axes.plot([*low, *high], [*rows, *rows], "|", ms=13, mew=2, zorder=1.5, label=label)
        keys[-1].set_color(style.PROVED)
    axes.use_sticky_edges = False
    axes.margins(x=0.02)
    axes.update_datalim([(0, 0)])
    axes.autoscale(axis="x")
    _write_beside(axes, [f"{value:z.3f}" for value in values])
    axes.set_xlabel("; ".join(filter(None, [style.INDEX_WORDS[result.settings.index], remark])))
    add_key(axes, keys, 2)
    return axes


def ranking_figure(
    result: Analysis, size: float, shown: list[int], remark: str, ax: Axes | None
) -> Axes:
    """A row for each pair, along the size: proved, no swap found, swapped."""
    short = figure_names(result.names, shown, 24)
    names = {result.names[k]: label for k, label in zip(shown, short, strict=True)}
    bars = [
        bar
        for bar in pair_bars(result, result.verdict(size))
        if {bar.point.higher, bar.point.lower} <= names.keys()
    ]
    if not bars:
        axes = new_axes(ax, 6.5, 0.6)
        axes.set_axis_off()
        words = "So none is drawn." if result._refusal else "There is no pair of inputs to rank."
        axes.text(0.5, 0.2, words, ha="center")
        return axes
    pairs = [(names[bar.point.higher], names[bar.point.lower]) for bar in bars]
    labels = [f"{a} > {b}" if len(a + b) <= 24 else f"{a}\n> {b}" for a, b in pairs]
    axes = _rows(labels, ax)
    rows = np.arange(len(bars))
    proved, searched = np.array([(bar.proved, bar.searched) for bar in bars]).T
    swapped = np.flatnonzero([bar.swapped for bar in bars])
    keys: list[Any] = []
    if has_proof(result):
        keys.append(
            axes.barh(rows, proved, 0.55, color=style.PROVED, label=f"proved to hold{result._on}")
        )
    label = "undecided: no swap found, or tied"
    keys.append(axes.barh(rows, searched - proved, 0.3, proved, label=label, **_UNDECIDED))
    if len(swapped):
        axes.hlines(swapped, searched[swapped], 1, color=style.REACHED, linewidth=3)
        keys += axes.plot(searched[swapped], swapped, "o", color=style.REACHED, label="swapped")
    if untried := [k for k, bar in enumerate(bars) if not bar.swapped and searched[k] < 1]:
        label = "not searched: too noisy"
        keys.append(axes.hlines(untried, searched[untried], 1, style.NEUTRAL, ":", label=label))
    keys.append(axes.axvline(size, color="black", linewidth=1, label=of_density(percent(size))))
    _write_beside(axes, list(map(_finding, bars)))
    axes.set_xlim(0, 1)
    axes.xaxis.set_major_formatter(PercentFormatter(1, symbol=" %"))
    axes.locator_params(axis="x", nbins=5)
    axes.set_xlabel("; ".join(filter(None, ["change of density", remark])))
    add_key(axes, keys, 2)
    return axes


def _finding(bar: PairBar) -> str:
    if bar.negligible:
        return "both negligible"
    if bar.point.tied:
        return "tied"
    if bar.swapped:
        return f"swaps at {swap_range(bar.point)}"
    if bar.searched == bar.proved:
        return f"proved to {proved_percent(bar.proved)}"
    return f"none found to {percent(bar.searched)}"
