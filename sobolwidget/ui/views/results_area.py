"""The size of change, the answer in a line, and the views of it."""

import re
from collections.abc import Callable

import ipywidgets as w

from ...display.at_size import size_range
from ..state import State
from ..widgets.parts import Note, button, close_tree, on_change, row, show
from ..widgets.strips import CSS
from .density import DensityView
from .diagnostics import DiagnosticsView
from .fit import FitView
from .guesses import GuessesView
from .histograms import HistogramsView
from .indices import IndicesView
from .interactions import InteractionsView
from .outputs import OutputsView
from .ranking import RankingView
from .selector import Selector
from .view import View


class ResultsArea:
    def __init__(self, state: State, verify: Callable[[], None]) -> None:
        self.state = state
        self.selector = Selector(state)
        self.headline, self.surrogate = Note(look="headline"), Note(look="caution")
        self.bar, self.searching = w.FloatProgress(max=1, layout={"width": "110px"}), Note()
        tip = "Go on looking for changes of density. It runs no model"
        self.resume = button("Finish the search", tip, state.resume_search)
        self._search_row = row(self.bar, self.searching, self.resume)
        self.indices, self.density = IndicesView(state), DensityView(state)
        self.histograms, self.interactions = HistogramsView(state), InteractionsView(state)
        self.ranking = RankingView(state, lambda: self._open(self.density))
        self.guesses, self.advice = GuessesView(state), Note(look="advice")
        self.diagnostics = DiagnosticsView(state, verify)
        self.views: list[View] = [
            self.indices,
            self.density,
            self.histograms,
            self.ranking,
            self.guesses,
            self.interactions,
            self.diagnostics,
        ]
        self.tabs = w.Tab([v.widget for v in self.views], titles=[v.title for v in self.views])
        style = w.HTML(CSS, layout={"display": "none"})
        self.widget = w.VBox(
            [
                style,
                self.selector.widget,
                self.headline,
                self.advice,
                self.surrogate,
                self._search_row,
                self.tabs,
            ]
        )
        show(self.widget, False)
        self._what_if_seen: object = None
        self._rearranging = False
        on_change(self._draw, self.tabs, trait="selected_index")
        on_change(self._draw, state, trait="revision")
        on_change(self._draw_progress, state, trait="progress")

    def _open(self, view: View) -> None:
        self.tabs.selected_index = self.views.index(view)

    def _offer(self, kind: type[View], wanted: bool) -> None:
        """Add or remove a tab that only some results have."""
        present = [view for view in self.views if isinstance(view, kind)]
        if wanted == bool(present):
            return
        current = self.views[self.tabs.selected_index or 0]
        views = [view for view in self.views if view not in present]
        views += [kind(self.state)] if wanted else []
        with self.tabs.hold_sync():
            self.views, self.tabs.children = views, [view.widget for view in views]
            self.tabs.titles = [view.title for view in views]
            self._open(self.indices if current in present else current)
        for view in present:
            close_tree(view.widget)

    def _draw(self) -> None:
        """Only the visible view is drawn; the others catch up when they are opened."""
        state = self.state
        with state.lock:
            if not state.ready or self._rearranging:
                return
            self._rearranging = True
            try:
                self._offer(OutputsView, state.series is not None)
                self._offer(FitView, state.result._baseline.on_surrogate)
                if state.what_if is not None and state.what_if is not self._what_if_seen:
                    self._open(self.indices)
            finally:
                self._rearranging, self._what_if_seen = False, state.what_if
            self._draw_words()
            self._draw_progress()
            self.views[self.tabs.selected_index or 0].refresh()
            show(self.widget, True)

    def _draw_words(self) -> None:
        state, fit = self.state, self.state.result.surrogate
        headline = state.headline
        if state.as_in_paper and state.choices:
            sizes = size_range([change for _, change in state.choices])
            headline = f"Each change is now as large as these runs can estimate: {sizes}."
        # A surrogate's notice has a line of its own, which stays while there is no headline.
        self.headline.say(headline.replace(fit.notice, "").strip() if fit else headline)
        sentences = re.split(r"(?<=\.) ", " ".join(fit.warnings)) if fit else []
        unsaid = [sentence for sentence in sentences if sentence not in headline]
        self.advice.say(state.advice)
        self.surrogate.say(" ".join([fit.notice, *unsaid]) if fit else "")

    def _draw_progress(self) -> None:
        progress = self.state.progress
        show(self._search_row, self.state.verdict is None)
        show(self.bar, progress is not None)
        show(self.resume, progress is None)
        self.bar.value = progress or 0
        self.searching.say(
            "The search was stopped, so there is no verdict yet."
            if progress is None
            else "The indices are ready. Searching for the changes that move them most…"
        )
