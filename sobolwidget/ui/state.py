"""What the panel shows: one result, one size of change, and one selected change."""

import threading
import time
from collections.abc import Callable
from functools import partial
from math import floor

from ..core.answers.perturbation import Perturbation, ends
from ..core.answers.result import search_steps
from ..core.answers.verdict import DEFAULT_DELTA, Verdict
from ..display import style
from ..display.at_size import headline_swap, held_to, pair_strips
from ..display.names import short_names
from ..results.by_output import ByOutput, by_output_of
from ..results.chosen_runs import choose_runs
from ..results.result import Result
from ..results.what_if import WhatIf
from ..study.study import Study, first_samples

SIZE_STEP = 0.01
_PROGRESS_SECONDS = 0.2


class State:
    """Listeners are called after every change, under one lock, as runs end on another thread.

    A result is shown in two stages: its nominal indices at once, and the rest when the search
    for changes of density has ended. Until then `verdict` is None and there are no `choices`.
    """

    result: Result[Study]
    selected: Perturbation
    """The chosen change, at the size on show."""

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.listeners: list[Callable[[], None]] = []
        self.on_progress: list[Callable[[], None]] = []
        self.on_output_picked: Callable[[str], object] = lambda name: None
        """Called with an output's name when the user clicks it in the Outputs view."""
        self.is_cancelled: Callable[[], bool] = lambda: False
        """Asked between the steps of a search."""
        self.start_job: Callable[[Callable[[], None]], object] = lambda work: work()
        """Runs the search that the user resumes after Cancel."""
        self.ready = False
        self.size, self.as_in_paper = DEFAULT_DELTA, False
        self.thresholds: dict[str, float] = {}
        self.verdict: Verdict | None = None
        self.progress: float | None = None
        """The share of the search that is done, while one is under way."""
        self.choices: list[tuple[str, Perturbation]] = []
        """Each change that can be selected, at the end of its admissible range."""
        self.choice = 0
        self._swaps: dict[tuple[str, str], int] = {}
        self.what_if: WhatIf | None = None
        self.series: ByOutput | None = None
        self._series_from: tuple[Study, int, int] | None = None

    @property
    def headline(self) -> str:
        return self.verdict.headline if self.verdict else ""

    @property
    def drawn_size(self) -> float:
        """The size to which every change on show is held. The paper holds none back."""
        return 1.0 if self.as_in_paper else self.size

    def show(self, result: Result[Study]) -> None:
        """Show the nominal indices, then search on this thread and show the rest."""
        series = self._series_of(result)
        with self.lock:
            self.result, self.series, self.ready, self.what_if = result, series, True, None
            self.verdict, self.choices, self._swaps, self.progress = None, [], {}, 0.0
            if result._warnings:
                self.verdict, self.progress = result.verdict(self.size), None
            self._changed()
        if not result._warnings:
            self._search(result)

    def show_what_if(self, case: WhatIf | None) -> None:
        """Put the indices under other laws beside the nominal ones, until the next `show`."""
        with self.lock:
            if case is not self.what_if:
                self.what_if = case
                self._changed()

    def resume_search(self) -> None:
        if self.verdict is None and self.progress is None:
            self.start_job(partial(self._search, self.result))

    def set_size(self, size: float) -> None:
        with self.lock:
            self.size, self.as_in_paper = size, False
            self._changed()

    def set_as_in_paper(self, chosen: bool) -> None:
        with self.lock:
            self.as_in_paper = chosen
            self._changed()

    def set_thresholds(self, *, tolerance: float, negligible: float) -> None:
        with self.lock:
            self.thresholds = {"tolerance": tolerance, "negligible": negligible}
            self._changed()

    def select(self, choice: int) -> None:
        with self.lock:
            self.choice = choice
            self._changed()

    def select_optimal(self, j: int, *, lowering: bool) -> None:
        """Select the change that raises, or lowers, the target of `result.perturbations[j]`."""
        self.select(2 * j + lowering)

    def select_swap(self, higher: str, lower: str, size: float | None = None) -> None:
        with self.lock:
            self.choice = self._swaps[higher, lower]
            self.set_size(self.size if size is None else size)

    def _search(self, result: Result[Study]) -> None:
        steps = search_steps(result)
        steps.append(partial(_search_rivals, result))
        told_at = -_PROGRESS_SECONDS
        try:
            for done, step in enumerate(steps):
                if result is not self.result or self.is_cancelled():
                    return
                if time.monotonic() - told_at > _PROGRESS_SECONDS:
                    told_at = time.monotonic()
                    self._tell_progress(result, done / len(steps))
                step()
            choices, verdict = _optimal_choices(result), result.verdict(self.size)
            with self.lock:
                if result is self.result:
                    self._open(choices, verdict)
        finally:
            with self.lock:
                if result is self.result:
                    self.progress = None
                    self._changed()

    def _tell_progress(self, result: Result[Study], share: float) -> None:
        with self.lock:
            if result is self.result:
                self.progress = share
                for listener in self.on_progress:
                    listener()

    def _open(self, choices: list[tuple[str, Perturbation]], verdict: Verdict) -> None:
        """Start on the swap that the headline names, or else on the attempt at the leader."""
        self.choices, self.verdict = choices, verdict
        self._offer_swaps(verdict)
        named = headline_swap(self.result, verdict)
        self.choice = self._swaps[named] if named else next(iter(self._swaps.values()), 0)

    def _offer_swaps(self, verdict: Verdict) -> None:
        for point in (strip.point for strip in pair_strips(self.result, verdict)):
            if (point.higher, point.lower) not in self._swaps:
                self._swaps[point.higher, point.lower] = len(self.choices)
                names = _labels(self.result)
                label = f"try to swap {names[point.higher]} and {names[point.lower]}"
                self.choices.append((label, ends(point.perturbation)[0]))

    def _changed(self) -> None:
        if self.choices:
            self.verdict = self.result.verdict(self.size, **self.thresholds)
            self._offer_swaps(self.verdict)
            self.selected = held_to(self.choices[self.choice][1], self.drawn_size)
        if self.ready:
            for listener in self.listeners:
                listener()

    def _series_of(self, result: Result[Study]) -> ByOutput | None:
        """Every output's indices, from the samples behind `result`."""
        study, n = result.study, result._samples_drawn
        source = study, n, study.n_finished
        if source == self._series_from:
            return self.series
        self._series_from = source
        if len(study.output_names) < 2:
            return None
        study = study if study.n == n else first_samples(study, n)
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


def _labels(result: Result[Study]) -> dict[str, str]:
    return dict(zip(result.names, short_names(result.names, 16), strict=True))


def _optimal_choices(result: Result[Study]) -> list[tuple[str, Perturbation]]:
    names = _labels(result)
    return [
        *(
            (f"{verb} the {style.INDEX_WORDS[each.kind]} of {names[each.target]}", end)
            for each in result.perturbations
            for verb, end in zip(("raise", "lower"), ends(each), strict=True)
        ),
        ("the paper's largest absolute change", result.largest_absolute),
        ("the paper's largest relative change", result.largest_relative),
    ]
