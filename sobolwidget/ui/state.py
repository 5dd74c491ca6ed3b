"""What the panel shows: one result, one size of change, and one selected change."""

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
from ..core.variations.points import TippingPoints
from ..display import style
from ..display.at_size import headline_swap, held_to, pair_bars
from ..display.names import short_names
from ..results.by_output import ByOutput, by_output_of
from ..results.chosen_runs import choose_runs
from ..results.result import Result
from ..results.what_if import WhatIf
from ..study.study import Study

SIZE_STEP = 0.01
OPTIMA = ("move the indices most (optimal density)", "move their shares most (optimal density)")
"""The aims of `Result.largest_absolute` and `Result.largest_relative`."""
_PROGRESS_SECONDS = 0.2


class State(t.HasTraits):
    """Set a trait to change what is shown, and observe `revision` to draw it.

    Observers are called under `lock`, as runs end on another thread. A result is shown in three
    stages: its nominal indices at once, `verdict` and `choices` when the search for changes of
    density has ended, and last its `tipping_points`.
    """

    size = t.Float(DEFAULT_DELTA)
    choice = t.Unicode(help="The key of the selected change in `choices`.")
    thresholds = t.Dict(help="Keywords of `Result.verdict`.")
    what_if = t.Instance(WhatIf, allow_none=True, help="Shown until the next result.")
    progress = t.Float(None, allow_none=True, help="The share done of a search under way.")
    busy = t.Bool(False, help="Whether a job is under way.")
    revision = t.Int(0, help="Rises after each change, once all that follows from it is known.")

    result: Result[Study]
    selected: Perturbation
    """The chosen change, at the size on show."""

    def __init__(self) -> None:
        super().__init__()
        self.lock, self._is_changing = threading.RLock(), False
        self.on_output_picked: Callable[[str], object] = lambda name: None
        """Called with an output's name when the user clicks it in the Outputs view."""
        self.on_law_picked: Callable[[str, Any], object] = lambda name, law: None
        """Called with an input's name and the distribution clicked in Your guesses."""
        self.open_view: Callable[[str], object] = lambda title: None
        """Opens the tab with this title."""
        self.start_verifying: Callable[[int], object] = lambda n: None
        """Runs the model on n fresh base samples of the selected change."""
        self.is_cancelled: Callable[[], bool] = lambda: False
        """Asked between the steps of a search."""
        self.start_job: Callable[[Callable[[], None]], object] = lambda work: work()
        """Runs the search that the user resumes after Cancel."""
        self.ready = False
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
    def headline(self) -> str:
        return self.verdict.headline if self.verdict else ""

    @property
    def chosen(self) -> Perturbation:
        """The selected change, as large as the runs can estimate it."""
        return self.choices[self.choice]

    @property
    def is_complete(self) -> bool:
        return self.tipping_points is not None or bool(self.result._refusal)

    @property
    def advice(self) -> str:
        """Which guess to check first, once that is known."""
        return "" if self.tipping_points is None else self.result.chances().headline

    def show(self, result: Result[Study]) -> None:
        """Show the nominal indices, then search on this thread and show the rest."""
        series = self._series_of(result)
        with self._changing():
            self.result, self.series, self.ready, self.what_if = result, series, True, None
            self.choices, self._swaps, self.tipping_points = {}, {}, None
            self.verdict = result.verdict(self.size) if result._refusal else None
            self.progress = None if result._refusal else 0.0
        if not result._refusal:
            self._search(result)

    def resume_search(self) -> None:
        if not self.is_complete and self.progress is None:
            self.start_job(partial(self._search, self.result))

    def select_swap(self, higher: str, lower: str, size: float | None = None) -> None:
        with self._changing():
            self.choice = self._swaps[higher, lower]
            self.size = self.size if size is None else size

    def _search(self, result: Result[Study]) -> None:
        steps = search_steps(result)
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

    def _open(self, result: Result[Study]) -> None:
        """Start on the swap that the headline names, or else on the attempt at the leader."""
        choices, verdict = _optimal_choices(result), result.verdict(self.size)
        with self._changing():
            if result is self.result and not self.choices:
                self.choices, self.verdict = choices, verdict
                self._offer_swaps(verdict)
                named = headline_swap(result, verdict) or next(iter(self._swaps), None)
                self.choice = self._swaps[named] if named else OPTIMA[0]

    def _offer_swaps(self, verdict: Verdict) -> None:
        """They stand after the optima. A larger size can bring new rivals of the leader."""
        for point in (bar.point for bar in pair_bars(self.result, verdict)):
            if (point.higher, point.lower) not in self._swaps:
                names = _labels(self.result)
                aim = f"swap {names[point.higher]} and {names[point.lower]}"
                self._swaps[point.higher, point.lower] = aim
                choices = self.choices | {aim: ends(point.perturbation)[0]}
                self.choices = {a: choices[a] for a in (*OPTIMA, *self._swaps.values())} | choices

    @t.observe("size", "choice", "thresholds", "what_if")
    def _trait_changed(self, _: Any) -> None:
        with self._changing():
            pass  # the end of the block works out what follows, and raises `revision`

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
                self.verdict = self.result.verdict(self.size, **self.thresholds)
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
    """The key in `State.choices` of one of `result.perturbations`, in either sense."""
    (name,) = short_names(result.names, 16, [result.names.index(change.target)])
    verb = "raise" if copysign(1, change.delta) > 0 else "lower"
    return f"{verb} the {style.INDEX_WORDS[change.kind]} of {name}"


def _optimal_choices(result: Result[Study]) -> dict[str, Perturbation]:
    optima = dict(zip(OPTIMA, (result.largest_absolute, result.largest_relative), strict=True))
    both_senses = [end for each in result.perturbations for end in ends(each)]
    return optima | {aim_of(result, end): end for end in both_senses}
