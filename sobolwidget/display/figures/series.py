"""Figures of indices over many outputs, and of interactions."""

from typing import Protocol

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from ...core.answers.result import Analysis
from ...core.arrays import Bools, Floats, whole_number
from ...core.sobol.indices import ranking
from .. import style
from ..names import figure_names
from .canvas import add_legend, add_notes, figure_of, new_axes, new_figure

_INPUTS_ON_A_MAP = 12
_NAMED_OUTPUTS = 12


class Series(Protocol):
    """Indices over many outputs, with `total` and `first_order` as in `ByOutput`."""

    @property
    def names(self) -> list[str]: ...
    @property
    def outputs(self) -> list[str]: ...
    @property
    def variance(self) -> Floats: ...
    @property
    def constant(self) -> Bools: ...


def series_figure(
    series: Series, index: str, steps: ArrayLike | None, top: int | None, notes: list[str]
) -> Figure:
    values, intervals = getattr(series, index), getattr(series, f"{index}_ci")
    most = len(style.INPUT_COLOURS) if top is None else whole_number("top", top, least=1)
    shown = ranking(np.nan_to_num(values).max(axis=0))[:most]
    x = _places(steps, len(series.outputs))
    order, few = np.argsort(x, kind="stable"), len(x) <= _NAMED_OUTPUTS
    figure = new_figure(6.5, 4.6)
    above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1))
    lines, marker = [], "." if few else None
    for place, k in enumerate(shown):
        turn, shade = divmod(place, len(style.INPUT_COLOURS))
        colour, dashes = style.INPUT_COLOURS[shade], ("-", "--", ":")[turn % 3]
        lines += above.plot(x[order], values[order, k], dashes, color=colour, marker=marker)
        above.fill_between(x[order], *intervals[order, k].T, color=colour, alpha=0.18, lw=0)
    labels = figure_names(series.names, shown)
    below.plot(x[order], series.variance[order], color=style.NOMINAL, marker=marker)
    if series.constant.any():
        still = x[series.constant]
        lines += below.plot(still, 0 * still, "x", color=style.NEUTRAL, clip_on=False)
        labels.append("constant output")
    above.set_ylabel(f"{style.INDEX_WORDS[index]}, with 95 % interval")
    above.set_ylim(bottom=min(0, np.nan_to_num(values[:, shown]).min()))
    below.set(ylabel="variance", xlabel="output" if steps is None else "step")
    below.set_ylim(bottom=0)
    if few and steps is None:
        below.set_xticks(x, figure_names(series.outputs, width=10))
    for axes in (above, below):
        axes.spines[["top", "right"]].set_visible(False)
    add_legend(above, lines, labels, _some(len(shown), len(series.names)))
    add_notes(above, notes)
    return figure


def _places(steps: ArrayLike | None, count: int) -> Floats:
    try:
        places = np.arange(count, dtype=float) if steps is None else np.array(steps, dtype=float)
    except (TypeError, ValueError):
        places = np.empty(0)
    if places.shape != (count,) or not np.isfinite(places).all():
        raise ValueError(
            f"steps must be {count:,} numbers, one for each output; got {steps!r:.60}."
        )
    return places


def _some(shown: int, count: int) -> str:
    return f"the {shown} largest of {count}" if shown < count else ""


def interactions_figure(
    result: Analysis, top: int | None, notes: list[str], ax: Axes | None = None
) -> Figure:
    """The pairs of the largest inputs. A share whose interval reaches 0 is in brackets."""
    shares, intervals = result.interactions, result.interactions_ci
    if shares is None or intervals is None:
        raise ValueError(
            "Dependent inputs have no interactions to plot: their variance does not split into "
            "effects. Plot the indices, or analyse a study with independent inputs."
        )
    if len(shares) < 2:
        raise ValueError("An interaction needs two inputs or groups, and this result has one.")
    most = _INPUTS_ON_A_MAP if top is None else whole_number("top", top, least=2)
    shown = ranking(result.total)[:most]
    pairs = np.ix_(shown[1:], shown[:-1])
    cells = np.ma.masked_where(~np.tri(len(shown) - 1, dtype=bool), shares[pairs])
    darkest, side = max(cells.max(), style.LEAST_DARKEST), max(3.0, 0.5 * len(shown))
    axes = new_axes(ax, side + 2, side + 0.8)
    colours = LinearSegmentedColormap.from_list("interactions", style.SHARE_SCALE)
    image = axes.imshow(cells, cmap=colours, vmin=0, vmax=darkest)
    for i, j in np.argwhere(np.tri(len(cells))).tolist():
        number = f"{abs(cells[i, j]) if abs(cells[i, j]) < 5e-4 else cells[i, j]:.3f}"
        axes.text(
            j,
            i,
            number if intervals[pairs][i, j, 0] > 0 else f"({number})",
            ha="center",
            va="center",
            fontsize="x-small" if len(shown) > 5 else "medium",
            color="white" if cells[i, j] > 0.7 * darkest else "black",
        )
    labels = figure_names(result.names, shown, 16)
    axes.set_xticks(range(len(cells)), labels[:-1], rotation=45, ha="right")
    axes.set_yticks(range(len(cells)), labels[1:])
    axes.spines[:].set_visible(False)
    words = ["in brackets: not clearly above 0", _some(len(shown), len(shares))]
    axes.set_xlabel("; ".join(filter(None, words)))
    axes.figure.colorbar(image, ax=axes, label="share of the variance", shrink=0.9)
    add_notes(axes, notes)
    return figure_of(axes)
