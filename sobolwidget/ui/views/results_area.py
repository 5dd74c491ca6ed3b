"""The answer in three lines, what it rests on, and the views of it."""

from typing import Any

import ipywidgets as w

from ..messages import in_the_panels_words
from ..state import State
from ..widgets.bars import CSS, cell, grid
from ..widgets.hosts import Tab
from ..widgets.parts import Note, button, close_tree, on_change, row, show
from .density import DensityView
from .diagnostics import DiagnosticsView
from .fit import FitView
from .guesses import GuessesView
from .histograms import HistogramsView
from .indices import IndicesView
from .interactions import InteractionsView
from .outputs import OutputsView
from .overview import OverviewView
from .ranking import RankingView
from .selector import Selector
from .view import View
from .what_if import WhatIfView

VIEWS: list[type[View]] = [
    OverviewView,
    IndicesView,
    DensityView,
    HistogramsView,
    RankingView,
    GuessesView,
    DiagnosticsView,
    InteractionsView,
    OutputsView,
    FitView,
    WhatIfView,
]
"""The tabs, in order. A result gets each one whose `applies` is true."""


class ResultsArea:
    def __init__(self, state: State) -> None:
        self.state = state
        state.open_view = self.open
        self.selector = Selector(state)
        self.headline, self.caution = Note(look="headline"), Note(look="caution", preformatted=True)
        self.bar, self.searching = w.FloatProgress(max=1, layout={"width": "110px"}), Note()
        tip = "Go on from where the search stopped. It runs no model"
        self.resume = button("Finish the search", tip, state.resume_search)
        self._search_row = row(self.bar, self.searching, self.resume)
        self.lines, self.departure = w.HTML().add_class("sw-answers"), Note(look="notice")
        self._views: dict[str, View] = {}
        self._pages: dict[str, w.VBox] = {}
        self.tabs = Tab()
        style = w.HTML(CSS, layout={"display": "none"})
        words = self.headline, self.lines, self.caution, self.departure
        self.widget = w.VBox([style, *words, self._search_row, self.tabs])
        show(self.widget, False)
        self._what_if_seen: object = None
        self._rearranging, self._last_open = False, ""
        on_change(self._draw, self.tabs, trait="selected_index")
        on_change(self._draw, state, trait="revision")
        on_change(self._draw_progress, state, trait="progress")
        on_change(lambda: self.departure.say(state.departure), state, trait="departure")

    @property
    def open_title(self) -> str:
        return self.tabs.titles[self.tabs.selected_index or 0]

    def open(self, title: str) -> None:
        self.tabs.selected_index = self.tabs.titles.index(title)

    def view(self, title: str) -> Any:
        """The view with this title. It is made when first needed, as views hold many widgets."""
        if title not in self._views:
            [kind] = (kind for kind in VIEWS if kind.title == title)
            self._views[title] = kind(self.state)
            above = [self.selector.widget] if kind.has_slider else []
            self._pages[title].children = [*above, self._views[title].widget]
        return self._views[title]

    def _arrange_tabs(self) -> None:
        """Give each view that applies a tab, and close the others. The open tab stays open."""
        titles, old = [kind.title for kind in VIEWS if kind.applies(self.state)], self._pages
        if titles == list(old):
            return
        self._pages = {title: old.pop(title, None) or w.VBox() for title in titles}
        with self.tabs.hold_sync():
            self.tabs.children, self.tabs.titles = list(self._pages.values()), titles
            self.open(self._last_open if self._last_open in titles else titles[0])
        for title, page in old.items():
            self._views.pop(title, None)
            page.children = page.children[-1:]  # the selector is shared
            close_tree(page)

    def _draw(self) -> None:
        """Only the visible view is drawn; the others catch up when they are opened."""
        state = self.state
        with state.lock:
            if not state.ready or self._rearranging:
                return
            self._rearranging = True
            try:
                self._arrange_tabs()
                if state.what_if is not None and state.what_if is not self._what_if_seen:
                    self.open(WhatIfView.title)
            finally:
                self._rearranging, self._what_if_seen = False, state.what_if
            self._draw_words()
            self._draw_progress()
            view = self.view(self.open_title)
            view.refresh()
            self.selector.follow(view)
            if not isinstance(view, WhatIfView):
                self._last_open = view.title
            show(self.widget, True)

    def _draw_words(self) -> None:
        result, ((_, first), *others) = self.state.result, self.state.lines
        refusal = result._baseline.refusal
        self.headline.say(refusal.finding if refusal else first)
        rows = [[cell(label, "sw-strong"), cell(text)] for label, text in others]
        self.lines.value = grid(rows, "auto 1fr", "lines").replace(" %", "&nbsp;%")
        gravest_first = result._baseline.gravest_first
        unsaid = (in_the_panels_words(c.cure if c is refusal else c.text) for c in gravest_first)
        self.caution.say("\n".join(dict.fromkeys(unsaid)).strip())

    def _draw_progress(self) -> None:
        progress = self.state.progress
        show(self._search_row, not self.state.is_complete)
        show(self.bar, progress is not None)
        show(self.resume, progress is None)
        self.bar.value = progress or 0
        wanted = "the other tabs" if self.state.chances else "how sure the ranking is"
        self.searching.say(
            f"The search was stopped before it worked out {wanted}."
            if progress is None
            else f"Working out {wanted}…"
        )
