"""What every matplotlib figure needs: a blank one, and users' text made fit to draw."""

import io
import textwrap

from matplotlib.figure import Figure

from . import style

# Dark enough for thin lines, and none of the colours that have a meaning in `style`.
CURVE_COLOURS = ("#000000", "#D55E00", "#009E73", "#332288", "#882255", "#999933", "#666666")


class _ShownFigure(Figure):
    """A notebook shows this even if pyplot, which teaches it about figures, was never used."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def new_figure(width: float, height: float) -> Figure:
    return _ShownFigure(figsize=(width, height), layout="constrained")


def label(name: str, width: int = 26) -> str:
    """A name on three lines at most, which matplotlib will not typeset."""
    shorter = (
        textwrap.wrap(style.shortened(name, most), width) for most in range(3 * width, 0, -1)
    )
    return "\n".join(next(lines for lines in shorter if len(lines) <= 3)).replace("$", r"\$")


def add_notes(figure: Figure, notes: list[str]) -> None:
    """Put sentences that must travel with the numbers above the figure."""
    if notes:
        text = textwrap.fill(" ".join(notes), int(14 * figure.get_figwidth()))
        figure.suptitle(text, fontsize="small", parse_math=False)
