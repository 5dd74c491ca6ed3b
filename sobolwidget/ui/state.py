"""What the panel shows: one result, one selected perturbation, and one page of inputs."""

import threading
from collections.abc import Callable
from typing import Any

import ipywidgets as w

from ..core.answers.perturbation import Perturbation
from ..core.sobol.indices import ranking
from ..display import style
from ..result import Result
from ..study import Study
from .widgets.parts import control, offer, on_change, show


class State:
    """Listeners are called after every change, under one lock, as runs end on another thread."""

    result: Result[Study]
    headline: str
    selected: Perturbation

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.listeners: list[Callable[[], None]] = []
        self.choices: list[tuple[str, Perturbation]] = []
        self.choice = 0

    @property
    def ready(self) -> bool:
        return bool(self.choices)

    def show(self, result: Result[Study]) -> None:
        choices = [
            ("largest relative change", result.largest_relative),
            ("largest absolute change", result.largest_absolute),
            *(
                (f"move the {style.INDEX_WORDS[p.kind]} of {p.target}", p)
                for p in result.perturbations
            ),
            *(
                (f"try to swap {b.higher} and {b.lower}", b.perturbation)
                for b in result.breaking_points
            ),
        ]
        verdict = result.verdict()
        pairs = [(point.higher, point.lower) for point in result.breaking_points]
        with self.lock:
            self.result, self.choices, self.headline = result, choices, verdict.headline
            # Open on the swap that the one-line answer names, if it names one.
            if swaps := verdict.uncertain_pairs:
                self.select_breaking_point(pairs.index(swaps[0]))
            else:
                self.select(0)

    def select(self, choice: int, delta: float | None = None) -> None:
        with self.lock:
            self.choice, perturbation = choice, self.choices[choice][1]
            self.selected = perturbation if delta is None else perturbation.at(delta)
            for listener in self.listeners:
                listener()

    def select_optimal(self, j: int, delta: float) -> None:
        self.select(2 + j, delta)

    def select_breaking_point(self, j: int) -> None:
        self.select(2 + len(self.result.perturbations) + j)


class View:
    """One tab. `build` draws what a direction fixes, and `update` what changes with δ."""

    title: str
    widget: w.Widget

    def __init__(self, state: State) -> None:
        self.state = state
        self._built: tuple[Any, int] | None = None
        self._drawing = False

    def refresh(self, *, rebuild: bool = False) -> None:
        with self.state.lock:
            if self._drawing or not self.state.ready:
                return
            self._drawing = True  # drawing sets controls, whose observers come back here
            try:
                if rebuild or self._built != (self.state.result, self.state.choice):
                    self.build()
                    self._built = self.state.result, self.state.choice
                self.update()
            finally:
                self._drawing = False

    def redraw_on(self, *controls: w.Widget) -> None:
        on_change(lambda: self.refresh(rebuild=True), *controls)

    def build(self) -> None:
        raise NotImplementedError

    def update(self) -> None:
        raise NotImplementedError


class Pager:
    """Shows a few inputs at a time, from the most important down, so that any p is readable."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.widget = control(w.Dropdown, "Ranks", "Which inputs to show; rank 1 matters most")

    def page(self, count: int) -> slice:
        starts = range(0, count, self.size)
        options = [(f"{s + 1} to {min(s + self.size, count)} of {count}", s) for s in starts]
        offer(self.widget, options, self.widget.value)
        show(self.widget, count > self.size)
        start = self.widget.value or 0
        return slice(start, start + self.size)

    def inputs(self, result: Result[Study]) -> list[int]:
        return ranking(result.indices)[self.page(len(result.names))]
