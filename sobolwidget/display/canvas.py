"""What every matplotlib figure needs: a blank one, a legend, and room for notes."""

import io
import textwrap
from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.figure import Figure


class _ShownFigure(Figure):
    """A notebook shows this even if pyplot, which teaches it about figures, was never used."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def new_figure(width: float, height: float) -> Figure:
    return _ShownFigure(figsize=(width, height), layout="constrained")


def add_notes(figure: Figure, notes: list[str]) -> None:
    """Put sentences that must travel with the numbers above the figure."""
    if notes:
        text = textwrap.fill(" ".join(notes), int(14 * figure.get_figwidth()))
        figure.suptitle(text, fontsize="small", parse_math=False)


def add_legend(figure: Figure, lines: Sequence[Artist], labels: Sequence[str], title: str) -> None:
    """Name the lines, beside the figure."""
    stand_ins = ["."] * len(lines)
    legend = figure.legend(lines, stand_ins, loc="outside right center", frameon=False, title=title)
    # Set afterwards, since a legend drops a label that starts with an underscore.
    for text, label in zip(legend.get_texts(), labels, strict=True):
        text.set_text(label)
