"""What every matplotlib figure needs: a blank one, a legend, and room for notes."""

import io
import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure


class _ShownFigure(Figure):
    """A notebook shows this even if pyplot, which teaches it about figures, was never used."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def new_figure(width: float, height: float) -> Figure:
    return _ShownFigure(figsize=(width, height), layout="constrained")


def new_axes(ax: Axes | None, width: float, height: float) -> Axes:
    """The caller's axes, or else the only one of a new figure of this size."""
    return new_figure(width, height).subplots() if ax is None else ax


def figure_of(axes: Axes) -> Figure:
    """The whole figure, also for axes in a subfigure."""
    figure: Any = axes.figure
    return figure.figure


def add_notes(axes: Axes, notes: Sequence[str]) -> None:
    """Put sentences that must travel with the numbers above the picture."""
    figure, words = axes.figure, " ".join(notes)
    if words and isinstance(figure, _ShownFigure):
        text = textwrap.fill(words, int(14 * figure.get_figwidth()))
        figure.suptitle(text, fontsize="small", parse_math=False)
        figure.set_figheight(figure.get_figheight() + 0.15 * len(text.splitlines()))
    elif words:
        text = textwrap.fill(words, max(20, int(13 * axes.bbox.width / figure.dpi)))
        axes.set_title(f"{text}\n{axes.get_title()}".strip(), fontsize="small", parse_math=False)


def add_key(axes: Axes, marks: Sequence[Any], columns: int) -> None:
    """Explain these labelled marks, under the picture."""
    look: dict[str, Any] = {"handles": marks, "frameon": False, "fontsize": "small"}
    if isinstance(axes.figure, _ShownFigure):
        axes.figure.legend(loc="outside lower center", ncols=columns, **look)
    else:  # the caller's axes may be narrow, and the rest of their figure is not ours
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, 0), borderaxespad=4.5, **look)


def add_legend(axes: Axes, lines: Sequence[Artist], labels: Sequence[str], title: str) -> None:
    stand_ins = ["."] * len(lines)
    legend = axes.legend(
        lines, stand_ins, loc="upper left", bbox_to_anchor=(1, 1), frameon=False, title=title
    )
    # Set afterwards, since a legend drops a label that starts with an underscore.
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
