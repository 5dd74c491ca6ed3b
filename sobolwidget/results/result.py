"""`Result`, as users know it: an analysis that can show and export itself."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Generic, Literal, TypeVar, cast, get_args

from ..core.answers.perturbation import Perturbation
from ..core.answers.result import Analysis
from ..core.arrays import Floats, one_of, whole_number
from ..core.messages import warn_caller
from ..core.settings import Settings
from ..core.sobol.baseline import Baseline
from ..core.sobol.design import Design
from ..core.variations.chances import DEFAULT_DOUBT, Chances
from ..core.variations.points import TippingPoints
from ..display import summary
from ..display.tables import write_csv
from ..files.inputs import Inputs, InputsLike
from ..files.writing import PathLike
from ..running.runner import RunOptions
from .changed_inputs import changed_inputs
from .chosen_runs import ChosenRuns, run_fresh
from .what_if import WhatIf, what_if_of
from .wrong_ranges import WrongRanges

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

REPORT_TITLE = "Robustness of the Sobol' indices"
StudyType = TypeVar("StudyType")
"""A study makes its results, so this module cannot name that class."""

PlotKind = Literal[
    "overview",
    "convergence",
    "ranges",
    "ranking",
    "indices",
    "curves",
    "density",
    "histograms",
    "interactions",
    "fit",
    "guesses",
]


@dataclass(frozen=True, eq=False, repr=False)
class Result(Analysis, Generic[StudyType]):
    """Sobol' indices, and how far they move if the inputs' distribution is wrong.

    `analyze` and `Study.analyze` make one. Arrays follow `names`, the p inputs or groups. Every
    `*_ci` holds 95 % intervals, with the lower and the upper end along its last axis.

    Attributes
    ----------
    study
        The runs behind it: save them, extend them, or analyse them another way.
    output
        The name of the analysed output.
    n_dropped
        How many base samples were left out because a run failed.

    Examples
    --------
    >>> import sobolwidget as sw
    >>> result = sw.analyze(*sw.examples.linear, n=1024)
    >>> result.total.round(1).tolist()
    [0.5, 0.3, 0.2]
    """

    study: StudyType
    _chosen: ChosenRuns = field(repr=False)
    _model_name: str | None = field(repr=False)
    _samples_drawn: int = field(repr=False)
    """The study's n at the time of the analysis. `n` may be a part of it, or a surrogate's."""
    _runs_tried: int = field(repr=False)

    @cached_property
    def _wrong_ranges(self) -> WrongRanges:
        return WrongRanges(self._explorer, self._chosen)

    def chances(self, doubt: float | Mapping[str, float] = DEFAULT_DOUBT) -> Chances:
        """How likely each ranking is if all the guesses are wrong at once. It runs no model.

        Parameters
        ----------
        doubt
            With 0.2, each input's spread is off by up to 20 % and its centre by up to 0.2 sd, all
            amounts being equally likely. A dict gives a doubt for some inputs; the others are sure.

        Returns
        -------
        Chances
            Each input's chance of each place, the range of each index, and the guess to check.

        Raises
        ------
        ValueError
            If a doubt is not from 0 to 0.9, or a name is not an input's.

        Examples
        --------
        >>> import sobolwidget as sw
        >>> result = sw.analyze(lambda a, b: 1.15 * a + b, {"a": (1, 2), "b": (1, 2)})
        >>> result.chances(0.2).places.round(1).tolist()
        [[0.8, 0.2], [0.2, 0.8]]
        >>> result.chances({"b": 0.3}).check_first
        'b'
        """
        return self._wrong_ranges.chances(doubt)

    def tipping_points(self, *, top: int | None = None) -> TippingPoints:
        """How far each guess may be wrong before the ranking changes. It runs no model.

        One input at a time, the spread goes from × 0.5 to × 1.5 and the centre up to 0.5 sd away.
        The ranking changes where two inputs swap, or an index below 0.01 reaches it. An input
        that is tied with another is `unjudged`.

        Parameters
        ----------
        top
            Mind only the places of this many of the largest inputs.

        Returns
        -------
        TippingPoints
            A list, the nearest first. It warns if it is empty and an input could not be judged.

        Examples
        --------
        >>> import sobolwidget as sw
        >>> tip = sw.analyze(*sw.examples.linear).tipping_points()[0]
        >>> tip.input, tip.kind, round(tip.amount, 2), tip.higher, tip.lower
        ('x1', 'narrower', 0.17, 'x1', 'x2')
        """
        points = self._wrong_ranges.points(
            None if top is None else whole_number("top", top, least=1)
        )
        if points.unjudged and not points and len(self.names) > 1:
            warn_caller(points.headline)
        return points

    def what_if(
        self, laws: InputsLike | None = None, *, correlation: Any = None, extrapolate: bool = False
    ) -> WhatIf:
        """The indices under other distributions, with no model run.

        Parameters
        ----------
        laws
            A dict of the distributions that change; the others, the correlation and the groups
            stay. Or a whole `Inputs`.
        correlation
            `{("a", "b"): 0.4}` changes that pair, and 0 frees it. A matrix replaces all pairs.
        extrapolate
            Where the runs cannot answer, as for a wider range, assume that the model goes on
            smoothly. The case is then `extrapolated`, and its intervals allow for that.

        Returns
        -------
        WhatIf
            If the old runs cannot answer for the new distributions, its `reliable` is false, and
            it holds the reason and the cost of `Study.with_inputs` in place of any index.

        Raises
        ------
        ValueError
            If a name is not an input's, or a distribution or the correlation is not valid.

        Examples
        --------
        >>> import sobolwidget as sw
        >>> result = sw.analyze(*sw.examples.linear)
        >>> result.what_if({"x1": (0.15, 0.85)}).swaps
        [('x1', 'x2')]
        >>> result.what_if({"x1": (0, 1.2)}).reliable
        False
        >>> result.what_if({"x2": (0, 1.3)}, extrapolate=True).swaps
        [('x1', 'x2')]
        """
        if laws is None and correlation is None:
            raise ValueError("Say what changes, as in what_if({'x': (0, 2)}) or correlation=...")
        inputs = changed_inputs(cast(Inputs, self._chosen.design.inputs), laws, correlation)
        extrapolator = self._wrong_ranges.extrapolator if extrapolate else None
        return what_if_of(self._chosen, self._baseline, inputs, extrapolator)

    def plot(
        self,
        kind: PlotKind = "indices",
        *,
        perturbation: Perturbation | None = None,
        top: int | None = None,
        delta: float | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """A figure for a paper.

        Parameters
        ----------
        kind
            `"overview"`: the output, and for each input its effect, its index and its `chances`.
            `"convergence"`: the indices as the samples double.
            `"ranges"`: each index, the range found, and the proved bounds. `"ranking"`: where
            each pair is proved, undecided and swapped. `"guesses"`: the tipping points.
            `"indices"`: the paper's bars, under the largest changes.
            `"curves"` of the indices against δ; the perturbed `"density"`;
            `"histograms"` over all perturbations; a heat map of `"interactions"`; or a
            surrogate's `"fit"`.
        perturbation
            Whose curves or density to draw; by default, those of the largest relative change.
        top
            How many of the largest inputs to draw; by default, as many as fit on a page.
        delta
            The size of change. By default it is 0.3 for `"ranges"` and `"ranking"`, and each
            perturbation's own for `"curves"`, `"density"` and `"histograms"`.
        ax
            Draw in these matplotlib axes, and not in a new figure. `"histograms"` and
            `"overview"` take none.

        Returns
        -------
        matplotlib.figure.Figure
            The figure of `ax`, or a new one that pyplot does not know of. Use its `savefig`.

        Raises
        ------
        ValueError
            If `perturbation` is another result's, the kind takes no `delta` or `ax`, or the result
            has no interactions or no surrogate.

        Examples
        --------
        >>> import sobolwidget as sw
        >>> figure = sw.analyze(*sw.examples.ishigami, n=256).plot("ranges", delta=0.2)
        """
        from matplotlib.axes import Axes

        from ..display.figures import changes, first_screen, fit, guesses, series

        one_of("kind", kind, get_args(PlotKind))
        if delta is not None and kind not in (
            "ranges",
            "ranking",
            "curves",
            "density",
            "histograms",
        ):
            raise ValueError(
                f"plot({kind!r}) takes no delta. For the indices at one size, "
                f"use plot('ranges', delta={delta!r})."
            )
        if not isinstance(ax, Axes | None):
            raise ValueError(f"ax must be one matplotlib Axes; got {type(ax).__name__}.")
        if ax is not None and kind in ("histograms", "overview"):
            raise ValueError(
                f"plot({kind!r}) takes no ax, as it draws axes for each input. Leave ax out, "
                "or draw the spread of all the inputs with plot('ranges', ax=ax)."
            )
        if kind == "fit":
            if self.surrogate is None:
                raise ValueError(
                    "This result rests on the model's own runs, so it has no fit to plot. "
                    "Only a result from a table, or from a few runs, has a surrogate."
                )
            return fit.plot_fit(self.surrogate, self.output, ax)
        if kind == "overview":
            return first_screen.overview_figure(self, self.chances(), top)
        if kind == "convergence":
            return first_screen.convergence_figure(self, top, ax)
        if kind == "guesses":
            return guesses.guesses_figure(self, self._wrong_ranges.points(), top, ax)
        if kind == "interactions":
            return series.interactions_figure(self, top, self._notes, ax)
        return changes.plot(self, kind, perturbation, top, delta, self._notes, ax)

    def to_csv(self, path: PathLike, *, delta: float | None = None) -> None:
        """Write `to_frame()` to `path`, in a form that is safe to open in a spreadsheet.

        With `delta`, write the indices with the range found and the proved limits at that size,
        and in a column `note` what the result rests on, if anything needs saying.
        """
        write_csv(path, self, delta)

    def report(
        self,
        path: PathLike,
        *,
        title: str = REPORT_TITLE,
        delta: float | None = None,
        model_name: str | None = None,
    ) -> None:
        """Write one self-contained HTML file: the verdict, figures, tables and settings.

        Parameters
        ----------
        path
            The file, which is written whole or not at all.
        title
            Its heading.
        delta
            The size of change that the verdict and the figures are about, as in `verdict`.
        model_name
            What to call the model. By default, the name of the function that was run, if known.
        """
        from ..display.report import write_report

        model = model_name or self._model_name
        points, chances = self._wrong_ranges.points(), self.chances()
        write_report(path, self, chances, points, title=title, delta=delta, model=model)

    def __repr__(self) -> str:
        return summary.as_text(self, self.chances())

    def _repr_html_(self) -> str:
        return summary.as_html(self, self.chances())


def baseline_of(chosen: ChosenRuns, settings: Settings, convention: str | None) -> Baseline:
    """`convention` is how `Perturbation.verify` is to call the model."""
    evaluate = partial(_evaluate, convention, chosen.outputs)
    return Baseline.of(
        chosen.design, chosen.runs, settings, evaluate, chosen.surrogate, chosen.caveats
    )


def _evaluate(
    convention: str | None, outputs: tuple[str, ...], model: Any, design: Design
) -> Floats:
    runs = run_fresh(model, design, RunOptions(convention=convention), outputs)
    assert runs is not None, "nothing can cancel it"
    return runs


def outputs_of(result: Result[Any]) -> str | tuple[str, ...]:
    """The output that a result is about, or those that vary of the ones that it takes together."""
    names = result._chosen.outputs
    return names[0] if len(names) == 1 else names
