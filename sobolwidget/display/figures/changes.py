"""Figures for a paper. They are plain matplotlib figures, and pyplot is left alone."""

from collections.abc import Sequence
from itertools import cycle
from math import ceil
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure

from ...core.answers.perturbation import Perturbation, admissible_curve
from ...core.answers.result import Analysis, belongs_to
from ...core.answers.verdict import size_from
from ...core.arrays import whole_number
from ...core.pictures.maps import averaged_map, most_visible_pair, without_gaps
from .. import style
from ..at_size import held_to, row_order, size_range
from ..histograms import axis_for, histogram
from ..names import figure_names
from .at_a_size import ranges_figure, ranking_figure
from .canvas import add_key, add_legend, add_notes, figure_of, new_axes, new_figure

_FIT_ON_A_PAGE = {"ranges": 20, "ranking": 16, "indices": 20, "curves": 10, "histograms": 15}
_MAP_STEPS = 128


def plot(
    result: Analysis,
    kind: str,
    perturbation: Perturbation | None = None,
    top: int | None = None,
    delta: float | None = None,
    notes: Sequence[str] = (),
    ax: Axes | None = None,
) -> Figure:
    """`notes` are sentences that must travel with the numbers."""
    if perturbation is not None and not belongs_to(perturbation, result):
        raise ValueError(
            "perturbation must be one of this result's, such as result.perturbations[0].at(0.5)."
        )
    most = _FIT_ON_A_PAGE.get(kind) if top is None else whole_number("top", top, least=1)
    shown, size = row_order(result)[:most], size_from(delta)
    if kind == "ranges":
        axes = ranges_figure(result, size, shown, _some(result, shown), ax)
    elif kind == "ranking":
        axes = ranking_figure(result, size, shown, _some(result, shown), ax)
    elif kind == "indices":
        axes = _indices(result, perturbation, shown, ax)
    elif kind == "histograms":
        changes = result.perturbations
        if delta is not None:
            changes = [held_to(change, size) for change in changes]
        axes = _histograms(result, changes, shown)
    else:
        change = perturbation or result.largest_relative
        change = change if delta is None else held_to(change, size)
        axes = (
            _curves(result, change, shown, ax) if kind == "curves" else _density(result, change, ax)
        )
    add_notes(axes, sorted(notes, key=lambda note: note != result._refusal))
    return figure_of(axes)


def _lines(labels: list[str]) -> list[int]:
    return [label.count("\n") + 1 for label in labels]


def _size(perturbation: Perturbation) -> str:
    return f"{100 * perturbation.delta:+.0f} % of density".replace("-", "−")


def _some(result: Analysis, shown: list[int]) -> str:
    count, which = len(result.names), "first" if result._refusal else "largest"
    return f"the {len(shown)} {which} of {count}" if len(shown) < count else ""


def _series(result: Analysis, selected: Perturbation | None) -> list[tuple[str, Any, str]]:
    absolute, relative = result.largest_absolute, result.largest_relative
    if absolute.delta == relative.delta and np.array_equal(absolute.indices, relative.indices):
        changes = [("largest absolute and relative change", relative, style.LARGEST_RELATIVE)]
    else:
        changes = [
            ("largest absolute change", absolute, style.LARGEST_ABSOLUTE),
            ("largest relative change", relative, style.LARGEST_RELATIVE),
        ]
    if selected is not None:
        changes.append(("selected change", selected, style.SELECTED))
    return [
        ("nominal", result, style.NOMINAL),
        *((f"{name} ({_size(change)})", change, colour) for name, change, colour in changes),
    ]


def _indices(
    result: Analysis, selected: Perturbation | None, shown: list[int], ax: Axes | None
) -> Axes:
    series, labels = _series(result, selected), figure_names(result.names, shown)
    places, height = np.arange(len(shown)), 0.8 / len(series)
    pitch = max(0.11 * len(series), 0.3, 0.18 * max(_lines(labels)))
    axes = new_axes(ax, 6.5, 1.5 + pitch * len(shown))
    for i, (name, source, colour) in enumerate(series):
        axes.barh(
            places - 0.4 + (i + 0.5) * height,
            source.indices[shown],
            height,
            xerr=np.abs(source.indices_ci.T - source.indices)[:, shown],
            color=colour,
            label=name,
            error_kw={"lw": 0.8},
        )
    axes.set_yticks(places, labels)
    axes.set_ylim(len(places) - 0.5, -0.5)
    words = f"{style.INDEX_WORDS[result.settings.index]}, with 95 % interval"
    axes.set_xlabel("; ".join(filter(None, [words, _some(result, shown)])))
    axes.spines[["top", "right"]].set_visible(False)
    add_key(axes, axes.get_legend_handles_labels()[0], 1 if len(series) == 3 else 2)
    return axes


def _curves(
    result: Analysis, perturbation: Perturbation, shown: list[int], ax: Axes | None
) -> Axes:
    deltas, indices = admissible_curve(perturbation)
    labels = figure_names(result.names, shown)
    axes = new_axes(ax, 6.5, max(3.6, 0.7 + 0.17 * sum(_lines(labels)) + 0.07 * len(labels)))
    looks = zip(shown, cycle(style.INPUT_COLOURS), cycle(("-", "--", "-.", ":")))
    lines = [axes.plot(deltas, indices[:, k], color=c, linestyle=s)[0] for k, c, s in looks]
    axes.axvline(0, color=style.NEUTRAL, linewidth=0.8)
    axes.axvline(perturbation.delta, color=style.SELECTED, linewidth=1, linestyle="--")
    axes.set_xlabel(
        f"change of density, δ (as far as the runs allow)\npink line: {_size(perturbation)}"
    )
    axes.set_ylabel(style.INDEX_WORDS[result.settings.index])
    axes.set_ylim(min(0, indices.min()), 1.05 * indices[:, shown].max())
    axes.locator_params(axis="x", nbins=6)
    axes.spines[["top", "right"]].set_visible(False)
    add_legend(axes, lines, labels, _some(result, shown))
    return axes


def _density(result: Analysis, perturbation: Perturbation, ax: Axes | None) -> Axes:
    columns = most_visible_pair(perturbation)
    found = averaged_map(perturbation, columns, _MAP_STEPS)
    ratio = without_gaps(found.ratio(perturbation.delta))
    axes = new_axes(ax, 6.5, 4.6 if len(columns) > 1 else 3.6)
    names = result._baseline.design.inputs.names
    sides = zip(
        (axes.xaxis, axes.yaxis), found.axes, figure_names(names, columns, 44), strict=False
    )
    for side, axis, name in sides:
        side.set_label_text(name)
        if axis.discrete:
            places, values = axis.ticks(10)
            side.set_ticks(places, figure_names(values, width=max(6, 40 // len(values))))
    averaged = len(names) > len(columns)
    title = f"A change of {_size(perturbation)}" + (
        ", averaged over the other inputs" if averaged else ""
    )
    axes.set_title(title, fontsize="medium")
    words, spread = "perturbed ÷ nominal density", max(float(np.nanmax(np.abs(ratio - 1))), 1e-2)
    if len(columns) == 1:
        axes.stairs(ratio, found.axes[0].edges, color=style.SELECTED, baseline=None, linewidth=2)
        axes.set(ylabel=words, ylim=(0, 1.1 + spread))
        return axes
    mesh = axes.pcolormesh(
        *(axis.edges for axis in found.axes),
        ratio.T,
        cmap=LinearSegmentedColormap.from_list("density", style.DENSITY_SCALE),
        norm=Normalize(1 - spread, 1 + spread),
        rasterized=True,
    )
    axes.figure.colorbar(mesh, ax=axes, label=words).ax.set_ylim(bottom=max(0, 1 - spread))
    return axes


def _histograms(result: Analysis, changes: list[Perturbation], shown: list[int]) -> Axes:
    perturbed, labels = (
        np.array([c.indices for c in changes]),
        figure_names(result.names, shown, 17),
    )
    axis = axis_for(np.vstack([perturbed, result.indices])[:, shown])
    across = 2 if len(shown) == 4 else min(3, len(shown))
    down = ceil(len(shown) / across)
    figure = new_figure(6.5, 0.7 + down * (1.25 + 0.17 * max(_lines(labels))))
    for place, (k, label) in enumerate(zip(shown, labels, strict=True), start=1):
        axes = figure.add_subplot(down, across, place, xlim=axis)
        edges, counts = histogram(perturbed[:, k], axis)
        axes.bar(edges[:-1], counts, np.diff(edges), align="edge", color=style.REACHED)
        axes.axvline(result.indices[k], color=style.NOMINAL, linewidth=1.5)
        axes.plot(perturbed[:, k], np.zeros(len(changes)), "k|", ms=6, mew=0.7, clip_on=False)
        axes.set_title(label, fontsize="medium")
        axes.locator_params(axis="x", nbins=3)
        axes.locator_params(axis="y", integer=True, nbins=4)
        axes.spines[["top", "right"]].set_visible(False)
    words = (
        f"{style.INDEX_WORDS[result.settings.index]} under {len(changes)} changes of density of "
        f"{size_range(changes)} (ticks: each; line: nominal)"
    )
    figure.supxlabel("; ".join(filter(None, [words, _some(result, shown)])), fontsize="small")
    figure.supylabel("number of changes", fontsize="small")
    return axes
