"""Figures for a paper. They are plain matplotlib figures, and pyplot is left alone."""

import io
import textwrap
from math import ceil
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure

from ..core.arrays import one_of
from ..core.breaking import admissible_curve
from ..core.maps import averaged_map, most_visible_pair
from ..core.perturbation import Perturbation
from ..core.result import Analysis
from . import style

KINDS = ("indices", "curves", "density", "histograms")
_MOST_PANELS = 24


class _ShownFigure(Figure):
    """A notebook shows this even if pyplot, which teaches it about figures, was never used."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def _figure(width: float, height: float) -> Figure:
    return _ShownFigure(figsize=(width, height), layout="constrained")


def _label(name: str) -> str:
    """A name that matplotlib will not typeset."""
    return textwrap.fill(style.shortened(name, 60), 24).replace("$", r"\$")


def _top(result: Analysis, most: int) -> list[int]:
    return sorted(np.argsort(-result.indices, kind="stable")[:most].tolist())


def plot(result: Analysis, kind: str, perturbation: Perturbation | None) -> Figure:
    one_of("kind", kind, KINDS)
    if kind == "indices":
        return _indices(result, perturbation)
    if kind == "histograms":
        return _histograms(result)
    return (_curves if kind == "curves" else _density)(
        result, perturbation or result.largest_relative
    )


def _indices(result: Analysis, selected: Perturbation | None) -> Figure:
    series: list[tuple[str, Any, str]] = [("nominal", result, style.NOMINAL)]
    for name, shown, colour in (
        ("largest absolute change", result.largest_absolute, style.LARGEST_ABSOLUTE),
        ("largest relative change", result.largest_relative, style.LARGEST_RELATIVE),
        ("selected", selected, style.SELECTED),
    ):
        if shown is not None:
            series.append((f"{name} (δ = {shown.delta:+.2f})", shown, colour))
    places, height = np.arange(len(result.names)), 0.8 / len(series)
    figure = _figure(6.5, 1.6 + 0.42 * len(places))
    axes = figure.subplots()
    for i, (name, shown, colour) in enumerate(series):
        errors = np.abs(shown.indices_ci.T - shown.indices)
        middle = places - 0.4 + (i + 0.5) * height
        axes.barh(
            middle,
            shown.indices,
            height,
            xerr=errors,
            color=colour,
            label=name,
            error_kw={"lw": 0.8},
        )
    axes.set_yticks(places, map(_label, result.names))
    axes.set_ylim(len(places) - 0.5, -0.5)
    axes.set_xlabel(f"{style.INDEX_WORDS[result.settings.index]}, with 95 % interval")
    axes.spines[["top", "right"]].set_visible(False)
    figure.legend(loc="outside upper center", ncols=2, frameon=False)
    return figure


def _curves(result: Analysis, perturbation: Perturbation) -> Figure:
    deltas, indices = admissible_curve(perturbation)
    figure = _figure(6.5, 3.6)
    axes, shown = figure.subplots(), _top(result, 10)
    lines = [
        axes.plot(deltas, indices[:, k], linestyle=("-", "--", "-.", ":")[i % 4])[0]
        for i, k in enumerate(shown)
    ]
    axes.axvline(0, color=style.NEUTRAL, linewidth=0.8)
    axes.set(xlabel="size of the change, δ", ylabel=style.INDEX_WORDS[result.settings.index])
    labels = [f" {_label(result.names[k])}" for k in shown]
    figure.legend(lines, labels, loc="outside right center", frameon=False)
    return figure


def _density(result: Analysis, perturbation: Perturbation) -> Figure:
    columns = most_visible_pair(perturbation)
    found = averaged_map(perturbation, columns)
    ratio = found.ratio(perturbation.delta)
    names = [_label(axis.name) for axis in found.axes]
    figure = _figure(5.5, 4.2)
    axes = figure.subplots()
    title = f"perturbed ÷ nominal density, δ = {perturbation.delta:+.2f}"
    if len(columns) == 1:
        axes.stairs(ratio, found.axes[0].edges, color=style.SELECTED, baseline=None)
        axes.set(xlabel=names[0], ylabel=title)
        return figure
    reach = max(float(np.nanmax(np.abs(ratio - 1))), 1e-3)
    mesh = axes.pcolormesh(
        *(axis.edges for axis in found.axes),
        ratio.T,
        cmap=LinearSegmentedColormap.from_list("density", style.DENSITY_SCALE),
        norm=Normalize(1 - reach, 1 + reach),
        rasterized=True,
    )
    axes.set(xlabel=names[0], ylabel=names[1])
    figure.colorbar(mesh, label=title)
    return figure


def _histograms(result: Analysis) -> Figure:
    shown, perturbed = _top(result, _MOST_PANELS), result.perturbed
    across = min(3, len(shown))
    down = ceil(len(shown) / across)
    figure = _figure(6.5, 0.8 + 1.6 * down)
    for place, k in enumerate(shown, start=1):
        axes = figure.add_subplot(down, across, place)
        axes.hist(perturbed[:, k], bins=12, color=style.NEUTRAL)
        axes.axvline(result.indices[k], color=style.NOMINAL, linewidth=2)
        axes.set_title(_label(result.names[k]), fontsize="medium")
        axes.locator_params(axis="x", nbins=3)
        axes.locator_params(axis="y", integer=True, nbins=4)
    words = style.INDEX_WORDS[result.settings.index]
    some = f"; the {len(shown)} largest" if len(shown) < len(result.names) else ""
    figure.supxlabel(f"perturbed {words} (line: nominal{some})", fontsize="medium")
    figure.supylabel("perturbations", fontsize="medium")
    return figure
