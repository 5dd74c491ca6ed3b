"""Figures for a paper. They are plain matplotlib figures, and pyplot is left alone."""

import io
import textwrap
from itertools import cycle
from math import ceil
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure

from ..core.answers.maps import averaged_map, most_visible_pair
from ..core.answers.perturbation import Perturbation, admissible_curve
from ..core.answers.result import Analysis, belongs_to, design_behind
from ..core.arrays import one_of, whole_number
from ..core.sobol.indices import ranking
from . import style

KINDS = ("indices", "curves", "density", "histograms")
_FIT_ON_A_PAGE = {"indices": 20, "curves": 10, "histograms": 15}
_MAP_STEPS = 128
_NARROWEST_HISTOGRAM = 0.01
# Dark enough for thin lines, and none of the colours that have a meaning in `style`.
_CURVE_COLOURS = ("#000000", "#D55E00", "#009E73", "#332288", "#882255", "#999933", "#666666")


class _ShownFigure(Figure):
    """A notebook shows this even if pyplot, which teaches it about figures, was never used."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def _figure(width: float, height: float) -> Figure:
    return _ShownFigure(figsize=(width, height), layout="constrained")


def _label(name: str, width: int = 26) -> str:
    """A name on three lines at most, which matplotlib will not typeset."""
    shorter = (
        textwrap.wrap(style.shortened(name, most), width) for most in range(3 * width, 0, -1)
    )
    return "\n".join(next(lines for lines in shorter if len(lines) <= 3)).replace("$", r"\$")


def _lines(labels: list[str]) -> list[int]:
    return [label.count("\n") + 1 for label in labels]


def _size(perturbation: Perturbation) -> str:
    return f"δ = {perturbation.delta:+.2f}".replace("-", "−")


def _some(result: Analysis, shown: list[int]) -> str:
    count = len(result.names)
    return f"the {len(shown)} largest of {count}" if len(shown) < count else ""


def plot(
    result: Analysis, kind: str, perturbation: Perturbation | None, top: int | None = None
) -> Figure:
    one_of("kind", kind, KINDS)
    if perturbation is not None and not belongs_to(perturbation, result):
        raise ValueError(
            "perturbation must be one of this result's, such as result.perturbations[0].at(0.5)."
        )
    most = _FIT_ON_A_PAGE.get(kind) if top is None else whole_number("top", top, least=1)
    shown = ranking(result.indices)[:most]
    if kind == "indices":
        return _indices(result, perturbation, shown)
    if kind == "histograms":
        return _histograms(result, shown)
    if kind == "curves":
        return _curves(result, perturbation or result.largest_relative, shown)
    return _density(result, perturbation or result.largest_relative)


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


def _indices(result: Analysis, selected: Perturbation | None, shown: list[int]) -> Figure:
    series, labels = _series(result, selected), [_label(result.names[k]) for k in shown]
    places, height = np.arange(len(shown)), 0.8 / len(series)
    pitch = max(0.11 * len(series), 0.3, 0.18 * max(_lines(labels)))
    figure = _figure(6.5, 1.5 + pitch * len(shown))
    axes = figure.subplots()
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
    figure.legend(loc="outside upper center", ncols=1 + (len(series) != 3), frameon=False)
    return figure


def _curves(result: Analysis, perturbation: Perturbation, shown: list[int]) -> Figure:
    deltas, indices = admissible_curve(perturbation)
    labels = [_label(result.names[k]) for k in shown]
    figure = _figure(6.5, max(3.6, 0.7 + 0.17 * sum(_lines(labels)) + 0.07 * len(labels)))
    axes = figure.subplots()
    looks = zip(shown, cycle(_CURVE_COLOURS), cycle(("-", "--", "-.", ":")))
    lines = [axes.plot(deltas, indices[:, k], color=c, linestyle=s)[0] for k, c, s in looks]
    axes.axvline(0, color=style.NEUTRAL, linewidth=0.8)
    axes.set_xlabel("size of the change, δ (its admissible range)")
    axes.set_ylabel(style.INDEX_WORDS[result.settings.index])
    axes.set_ylim(min(0, indices.min()), 1.05 * indices[:, shown].max())
    axes.locator_params(axis="x", nbins=6)
    axes.spines[["top", "right"]].set_visible(False)
    legend = figure.legend(
        lines,
        ["."] * len(lines),
        loc="outside right center",
        frameon=False,
        title=_some(result, shown),
    )
    # Set afterwards, since a legend drops a label that starts with an underscore.
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
    return figure


def _density(result: Analysis, perturbation: Perturbation) -> Figure:
    columns = most_visible_pair(perturbation)
    found = averaged_map(perturbation, columns, _MAP_STEPS)
    ratio = found.ratio(perturbation.delta)
    figure = _figure(6.5, 4.6 if len(columns) > 1 else 3.6)
    axes = figure.subplots()
    for side, axis in zip((axes.xaxis, axes.yaxis), found.axes, strict=False):
        side.set_label_text(_label(axis.name, 44))
        if axis.discrete:
            side.set_ticks(axis.centres[:: ceil(len(axis.centres) / 10)])
    averaged = len(design_behind(result).inputs.names) > len(columns)
    title = _size(perturbation) + (", averaged over the other inputs" if averaged else "")
    axes.set_title(title, fontsize="medium")
    words, reach = "perturbed ÷ nominal density", max(float(np.nanmax(np.abs(ratio - 1))), 1e-2)
    if len(columns) == 1:
        axes.stairs(ratio, found.axes[0].edges, color=style.SELECTED, baseline=None, linewidth=2)
        axes.set(ylabel=words, ylim=(0, 1.1 + reach))
        return figure
    mesh = axes.pcolormesh(
        *(axis.edges for axis in found.axes),
        ratio.T,
        cmap=LinearSegmentedColormap.from_list("density", style.DENSITY_SCALE),
        norm=Normalize(1 - reach, 1 + reach),
        rasterized=True,
    )
    figure.colorbar(mesh, label=words).ax.set_ylim(bottom=max(0, 1 - reach))
    return figure


def _histograms(result: Analysis, shown: list[int]) -> Figure:
    perturbed, labels = result.perturbed, [_label(result.names[k], 24) for k in shown]
    across = 2 if len(shown) == 4 else min(3, len(shown))
    down = ceil(len(shown) / across)
    figure = _figure(6.5, 0.7 + down * (1.25 + 0.17 * max(_lines(labels))))
    for place, (k, label) in enumerate(zip(shown, labels, strict=True), start=1):
        axes, nominal = figure.add_subplot(down, across, place), result.indices[k]
        low, high = min(nominal, perturbed[:, k].min()), max(nominal, perturbed[:, k].max())
        # An index that barely moves must not look as if it did.
        margin = max(0.04 * (high - low), (_NARROWEST_HISTOGRAM - (high - low)) / 2)
        axes.hist(
            perturbed[:, k],
            np.linspace(low - margin, high + margin, 14).tolist(),
            color=style.NEUTRAL,
        )
        axes.axvline(nominal, color=style.NOMINAL, linewidth=2)
        axes.set_title(label, fontsize="medium")
        axes.locator_params(axis="x", nbins=3)
        axes.locator_params(axis="y", integer=True, nbins=4)
        axes.spines[["top", "right"]].set_visible(False)
    words = f"perturbed {style.INDEX_WORDS[result.settings.index]} (line: nominal)"
    figure.supxlabel("; ".join(filter(None, [words, _some(result, shown)])), fontsize="medium")
    figure.supylabel("perturbations", fontsize="medium")
    return figure
