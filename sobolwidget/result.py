"""`Result`, as users know it: an analysis that can show and export itself."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from .core.perturbation import Perturbation
from .core.result import Analysis
from .files import summary
from .files.writing import PathLike

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .study import Study


@dataclass(frozen=True, eq=False, repr=False)
class Result(Analysis):
    """Sobol' indices, and how far they move if the inputs' distribution is wrong.

    Arrays follow `names`. Every `*_ci` has shape (p, 2) and holds 95 % intervals.
    """

    study: "Study"
    """The runs behind it: save them, extend them, or analyse them another way."""

    def plot(
        self,
        kind: str = "indices",
        *,
        perturbation: Perturbation | None = None,
        top: int | None = None,
    ) -> "Figure":
        """A matplotlib figure: `"indices"`, `"curves"`, `"density"` or `"histograms"`.

        The curves and the density are those of `perturbation`, or of the largest relative change.
        `top` is how many of the largest inputs to draw; by default, as many as fit on a page.
        """
        from .files import figures

        return figures.plot(self, kind, perturbation, top)

    def to_csv(self, path: PathLike) -> None:
        """Write `to_frame()` in a form that is safe to open in a spreadsheet."""
        summary.write_csv(path, self)

    def report(
        self,
        path: PathLike,
        *,
        title: str = "Robustness of the Sobol' indices",
        delta: float | None = None,
    ) -> None:
        """Write one self-contained HTML file: the verdict at `delta`, figures and settings."""
        from .files.report import write_report

        write_report(path, self, title=title, delta=delta)

    def __repr__(self) -> str:
        return summary.as_text(self)

    def _repr_html_(self) -> str:
        return summary.as_html(self)
