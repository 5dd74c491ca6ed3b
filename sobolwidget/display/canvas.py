"""What every matplotlib figure needs: a blank one, and room for notes."""

import io
import textwrap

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
