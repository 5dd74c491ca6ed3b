"""`Result`, as users know it: an analysis that can show and export itself."""

from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from .chosen_runs import ChosenRuns
from .core.answers.explorer import explore
from .core.answers.perturbation import Perturbation
from .core.answers.result import Analysis
from .core.arrays import Floats
from .core.settings import Settings
from .core.sobol.design import Design
from .display import summary
from .files.writing import PathLike
from .running.runner import RunOptions, run_fresh

if TYPE_CHECKING:
    from matplotlib.figure import Figure

StudyType = TypeVar("StudyType")
"""A study makes its results, so this module cannot name that class."""


@dataclass(frozen=True, eq=False, repr=False)
class Result(Analysis, Generic[StudyType]):
    """Sobol' indices, and how far they move if the inputs' distribution is wrong.

    Arrays follow `names`. Every `*_ci` has shape (p, 2) and holds 95 % intervals.
    """

    study: StudyType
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
        from .display import figures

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
        from .display.report import write_report

        write_report(path, self, title=title, delta=delta)

    def __repr__(self) -> str:
        return summary.as_text(self)

    def _repr_html_(self) -> str:
        return summary.as_html(self)


def result_of(
    chosen: ChosenRuns, settings: Settings, convention: str | None, study: StudyType
) -> Result[StudyType]:
    """`convention` is how `Perturbation.verify` is to call the model."""
    evaluate = partial(_run_fresh, convention=convention, output=chosen.output)
    explorer = explore(chosen.design, chosen.runs, settings, evaluate, chosen.surrogate)
    return Result(chosen.output, chosen.n_dropped, explorer, study)


def _run_fresh(model: Any, design: Design, *, convention: str | None, output: str) -> Floats:
    runs = run_fresh(model, design, RunOptions(convention=convention), output)
    assert runs is not None, "nothing can cancel it"
    return runs
