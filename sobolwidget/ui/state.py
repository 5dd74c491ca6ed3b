"""What the panel shows: one result, a doubt, a size of change, and one selected change."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from math import copysign, floor
from typing import Any

import traitlets as t

from ..core.answers.perturbation import Perturbation, ends
from ..core.answers.result import search_steps
from ..core.answers.verdict import DEFAULT_DELTA, Verdict
from ..core.pictures.overview import Overview, overview_of
from ..core.sobol.indices import ranking
from ..core.variations.chances import DEFAULT_DOUBT, Chances
from ..core.variations.points import TippingPoints
from ..core.variations.responses import MOST_FACTORS
from ..display import style
from ..display.at_size import held_to, pair_bars
from ..display.names import short_names
from ..display.summary import opening
from ..results.by_output import ByOutput, by_output_of
from ..results.chosen_runs import choose_runs
from ..results.result import Result
from ..results.what_if import WhatIf
from ..study.study import Study

SIZE_STEP = 0.01
OPTIMA = ("move the indices most (optimal density)", "move the shares most (optimal density)")
"""The aims of `Result.largest_absolute` and `Result.largest_relative`."""
_PROGRESS_SECONDS = 0.2


class State(t.HasTraits):
    """Set a trait to change what is shown, and observe `revision` to draw it.

    Observers are called under `lock`, as runs end on another thread. A result is shown in
    stages: its indices and `overview` at once; then `chances` and all the `lines`; `verdict` and
    `choices` when the search for changes of density has ended; and last its `tipping_points`.
    """

    size = t.Float(DEFAULT_DELTA)
    choice = t.Unicode(help="The key of the selected change in `choices`.")
    doubt = t.Float(DEFAULT_DOUBT)
    sure = t.Instance(frozenset, (), help="The names that the doubt does not apply to.")
    departure = t.Unicode(help="How the result's distributions differ from those of the cell.")
    what_if = t.Instance(WhatIf, allow_none=True, help="Shown until the next result.")
    progress = t.Float(None, allow_none=True, help="The share done of a search under way.")
    busy = t.Bool(False, help="Whether a job is under way.")
    revision = t.Int(0, help="Rises after each change, once all that follows from it is known.")

    result: Result[Study]
    overview: Overview
    selected: Perturbation
    """The chosen change, at the size on show."""

    def __init__(self) -> None:
        super().__init__()
        self.lock, self._is_changing = threading.RLock(), False
        self.on_output_picked: Callable[[str], object] = lambda name: None
        """Called with an output's name when the user clicks it in the Outputs view."""
        self.on_law_picked: Callable[[str, Any], object] = lambda name, law: None
        """Called with an input's name and the distribution clicked in Tipping points."""
        self.open_view: Callable[[str], object] = lambda title: None
        """Opens the tab with this title."""
        self.start_verifying: Callable[[int], object] = lambda n: None
        """Runs the model on n fresh base samples of the selected change."""
        self.is_cancelled: Callable[[], bool] = lambda: False
        """Asked between the steps of a search."""
        self.start_job: Callable[[Callable[[], None]], object] = lambda work: work()
        """Runs the search that the user resumes after Cancel."""
        self.ready = False
        self.at_own_size = False
        """Whether Optimal density draws the chosen change whole, until a size is set."""
        self.chances: Chances | None = None
        self.lines: list[tuple[str, str]] = []
        """The three lines with their labels, or as many as are known."""
        self.verdict: Verdict | None = None
        self.tipping_points: TippingPoints | None = None
        self.choices: dict[str, Perturbation] = {}
        """Each change that can be selected, by its aim, at the end of its admissible range."""
        self._swaps: dict[tuple[str, str], str] = {}
        self.series: ByOutput | None = None
        self._series_from: tuple[Study, int, int] | None = None

    @property
    def result_or_none(self) -> Result[Study] | None:
        return self.result if self.ready else None

    @property
    def doubts(self) -> float | dict[str, float]:
        """The argument of `Result.chances`."""
        if not self.sure:
            return self.doubt
        return {name: self.doubt for name in self.result.names if name not in self.sure}

    @property
    def listed_choices(self) -> list[str]:
        """The optima and the swaps. A dot in Histograms chooses any other."""
        return list(dict.fromkeys([*OPTIMA, *self._swaps.values(), self.choice]))

    @property
    def chosen(self) -> Perturbation:
        """The selected change, as large as the runs can estimate it."""
        return self.choices[self.choice]

    @property
    def is_complete(self) -> bool:
        return self.tipping_points is not None or bool(self.result._refusal)

    def show(self, result: Result[Study]) -> None:
        """Show the nominal indices, then search on this thread and show the rest."""
        series, overview = self._series_of(result), overview_of(result)
        with self._changing():
            self.result, self.series, self.ready, self.what_if = result, series, True, None
            self.choices, self._swaps, self.tipping_points = {}, {}, None
            self.overview, self.chances, self.verdict = overview, None, None
            self.lines = opening(result, None)
            # Only an input with a row has a tick to take back.
            self.sure &= {result.names[each.factor] for each in overview.profiles}
            self.progress = None if result._refusal else 0.0
        if not result._refusal:
            self._search(result)

    def resume_search(self) -> None:
        if not self.is_complete and self.progress is None:
            self.start_job(partial(self._search, self.result))

    def resize(self, size: float) -> None:
        with self._changing():
            self.size, self.at_own_size = size, False

    def select_swap(self, higher: str, lower: str, size: float | None = None) -> None:
        with self._changing():
            self.choice = self._swaps[higher, lower]
            self.size = self.size if size is None else size

    def _search(self, result: Result[Study]) -> None:
        """The first screen comes first. Its fits take most of its time, so each is a step."""
        guides, followed = result._explorer.guides, ranking(result.indices)[:MOST_FACTORS]
        steps: list[Callable[[], object]] = [partial(guides.of_factor, k) for k in followed]
        steps += [partial(self._answer, result), *search_steps(result)]
        steps += [partial(_search_rivals, result), partial(self._open, result)]
        steps += [partial(_search_guess, result, name) for name in result.study.inputs.names]
        told_at, points = -_PROGRESS_SECONDS, None
        try:
            for done, step in enumerate(steps):
                with self.lock:
                    if result is not self.result or self.is_cancelled():
                        return
                    if time.monotonic() - told_at > _PROGRESS_SECONDS:
                        told_at, self.progress = time.monotonic(), (done + 1) / (len(steps) + 1)
                step()
            points = result._wrong_ranges.points()
        finally:
            with self._changing():
                if result is self.result:
                    self.progress, self.tipping_points = None, points

    def _answer(self, result: Result[Study]) -> None:
        opening(result, result.chances(self.doubt))  # the slow part, outside the lock
        with self._changing():
            if result is self.result:
                self._apply_doubts()

    def _apply_doubts(self) -> None:
        self.chances = self.result.chances(self.doubts)
        self.lines = opening(self.result, self.chances)

    def _open(self, result: Result[Study]) -> None:
        """Start on the optimum that `Result.plot` draws."""
        choices = _optimal_choices(result)
        result.verdict(self.size)  # the slow part, outside the lock
        with self._changing():
            if result is self.result and not self.choices:
                self.choices, self.choice = choices, OPTIMA[1]

    def _offer_swaps(self, verdict: Verdict) -> None:
        """A larger size can bring new rivals of the leader."""
        for point in (bar.point for bar in pair_bars(self.result, verdict)):
            if (point.higher, point.lower) not in self._swaps:
                names = _labels(self.result)
                aim = f"swap {names[point.higher]} and {names[point.lower]}"
                self._swaps[point.higher, point.lower] = aim
                self.choices = self.choices | {aim: ends(point.perturbation)[0]}

    @t.observe("size", "choice", "what_if", "doubt", "sure")
    def _trait_changed(self, change: Any) -> None:
        with self._changing():  # its end works out what follows, and raises `revision`
            if change.name == "size":
                self.at_own_size = False
            if change.name in ("doubt", "sure") and self.chances is not None:
                self._apply_doubts()

    @contextmanager
    def _changing(self) -> Iterator[None]:
        """All that is set inside counts as one revision."""
        with self.lock:
            nested, self._is_changing = self._is_changing, True
            try:
                yield
            finally:
                self._is_changing = nested
            if nested or not self.ready:
                return
            if self.choices:
                self.verdict = self.result.verdict(self.size)
                self._offer_swaps(self.verdict)
                self.selected = held_to(self.chosen, self.size)
            self.revision += 1

    def _series_of(self, result: Result[Study]) -> ByOutput | None:
        """Every output's indices, from the samples behind `result`."""
        study, n = result.study, result._samples_drawn
        source = study, n, study.n_finished
        if source == self._series_from:
            return self.series
        self._series_from = source
        if len(study.output_names) < 2:
            return None
        study = study if study.n == n else study._head(n)
        try:
            runs = choose_runs(
                study._design,
                study._ledger,
                None,
                several=True,
                drop_failed=True,
                warn=lambda _: None,  # the view says how many samples were dropped
            )
        except ValueError:  # another output fails nearly everywhere
            return None
        return by_output_of(runs)


def _search_rivals(result: Result[Study]) -> None:
    """Find now what the slider would wait for: whether inputs further down can take the lead."""
    first_swap = result.breaking_points[0].delta if result.breaking_points else None
    result.verdict(floor((first_swap or 1) / SIZE_STEP) * SIZE_STEP)


def _search_guess(result: Result[Study], name: str) -> None:
    result._wrong_ranges.search().follow(name)


def _labels(result: Result[Study]) -> dict[str, str]:
    return dict(zip(result.names, short_names(result.names, 16), strict=True))


def aim_of(result: Result[Study], change: Perturbation) -> str:
    """The key in `State.choices` of one of `result.perturbations`."""
    (name,) = short_names(result.names, 16, [result.names.index(change.target)])
    verb = "raise" if copysign(1, change.delta) > 0 else "lower"
    return f"{verb} the {style.INDEX_WORDS[change.kind]} of {name}"


def _optimal_choices(result: Result[Study]) -> dict[str, Perturbation]:
    optima = dict(zip(OPTIMA, (result.largest_absolute, result.largest_relative), strict=True))
    return optima | {aim_of(result, each): each for each in result.perturbations}
