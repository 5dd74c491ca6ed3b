"""What every view has in common, and the pager that several of them show."""

from typing import Any

import ipywidgets as w

from ...display.at_size import row_order
from ...results.result import Result
from ...study.study import Study
from ..state import State
from ..widgets.parts import Note, control, offer, on_change, show

WAITING = "This view appears when its search has ended."


class View:
    """One tab. To add one, subclass this, give it a `title`, and list it in `results_area.VIEWS`.

    Put its widgets in `body`. `build` fills them whenever `subject` changes, and `update` redraws
    what depends on the size. Override `applies` if only some results have the tab.
    """

    title: str
    needs_search = False
    """Whether it has nothing to show without the changes of density."""
    has_slider = has_list = False
    """Whether the size, and the list of changes, drive it and so stand above it."""

    def __init__(self, state: State) -> None:
        self.state = state
        self.body, self.excuse = w.VBox(), Note()
        self.widget = w.VBox([self.excuse, self.body])
        self._built: tuple[Any, ...] | None = None
        self._drawing = False

    @staticmethod
    def applies(state: State) -> bool:
        """Whether the result on show has this tab."""
        return True

    @property
    def size(self) -> float:
        """The size of change that it draws."""
        return self.state.size

    def subject(self) -> tuple[Any, ...]:
        state = self.state
        return state.result, state.choice if state.choices and self.has_list else None

    def why_empty(self) -> str:
        if self.state.choices or not self.needs_search:
            return ""
        if self.state.result._refusal:
            return "Nothing is drawn here, since no ranking can be trusted: see the line in bold."
        return WAITING

    def refresh(self, *, rebuild: bool = False) -> None:
        with self.state.lock:
            if self._drawing or not self.state.ready:
                return
            self.excuse.say(self.why_empty())
            show(self.body, not self.excuse.text)
            if self.excuse.text:
                return
            self._drawing = True  # drawing sets controls, whose observers come back here
            try:
                if rebuild or self._built != self.subject():
                    self.build()
                    self._built = self.subject()
                self.update()
            finally:
                self._drawing = False

    def redraw_on(self, *controls: w.Widget) -> None:
        on_change(lambda: self.refresh(rebuild=True), *controls)

    def build(self) -> None:
        """Draw what does not depend on the size."""

    def update(self) -> None:
        """Draw what depends on the size."""


class Pager:
    """Shows a few inputs at a time, from the most important down, so that any p is readable."""

    def __init__(self, size: int, label: str = "Inputs") -> None:
        self.size = size
        self.widget = control(w.Dropdown, label, "Which to show; the first matter most")
        self.widget.layout.margin = "2px 2px 2px 14px"

    def page(self, count: int) -> slice:
        starts = range(0, count, self.size)
        options = [(f"{s + 1} to {min(s + self.size, count)} of {count}", s) for s in starts]
        offer(self.widget, options, self.widget.value)
        show(self.widget, count > self.size)
        start = self.widget.value or 0
        return slice(start, start + self.size)

    def inputs(self, result: Result[Study]) -> list[int]:
        return row_order(result)[self.page(len(result.names))]
