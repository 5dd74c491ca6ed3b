"""The size of change, the answer in a line, and the views of it."""

from typing import Any

import ipywidgets as w

from ...core.sobol.caveats import Caveat
from ..messages import in_the_panels_words
from ..state import State
from ..widgets.bars import CSS
from ..widgets.parts import Note, button, close_tree, on_change, row, show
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

VIEWS: list[type[View]] = [
    IndicesView,
    DensityView,
    HistogramsView,
    RankingView,
    GuessesView,
    InteractionsView,
    DiagnosticsView,
    OutputsView,
    FitView,
]
"""The tabs, in order. A result gets each one whose `applies` is true."""


def _unsaid(caveat: Caveat, headline: str) -> str:
    """What the headline leaves out of a caveat. A cure on its own needs a subject."""
    if caveat.finding not in headline:
        return in_the_panels_words(caveat.text)
    if caveat.cure in headline:
        return ""
    return f"{caveat.kind.name.replace('_', ' ').capitalize()}: {in_the_panels_words(caveat.cure)}"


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
        self.advice = Note(look="advice")
        self._views: dict[str, View] = {}
        self._pages: dict[str, w.VBox] = {}
        self.tabs = w.Tab()
        style = w.HTML(CSS, layout={"display": "none"})
        self.widget = w.VBox(
            [
                style,
                self.selector.widget,
                self.headline,
                self.caution,
                self.advice,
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
            self._pages[title].children = [self._views[title].widget]
        return self._views[title]

    def _arrange_tabs(self) -> None:
        """Give each view that applies a tab, and close the others. The open tab stays open."""
        titles, old = [kind.title for kind in VIEWS if kind.applies(self.state)], self._pages
        if titles == list(old):
            return
        current = self.open_title if old else None
        self._pages = {title: old.pop(title, None) or w.VBox() for title in titles}
        with self.tabs.hold_sync():
            self.tabs.children, self.tabs.titles = list(self._pages.values()), titles
            self.open(current if current in titles else titles[0])
        for title, page in old.items():
            self._views.pop(title, None)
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
                    self.open(IndicesView.title)
            finally:
                self._rearranging, self._what_if_seen = False, state.what_if
            self._draw_words()
            self._draw_progress()
            self.view(self.open_title).refresh()
            show(self.widget, True)

    def _draw_words(self) -> None:
        state, fit = self.state, self.state.result.surrogate
        # A surrogate's notice is too long for bold type.
        headline = state.headline.replace(fit.notice, "").strip() if fit else state.headline
        self.headline.say(headline)
        self.advice.say(state.advice)
        lines = (_unsaid(caveat, headline) for caveat in state.result._baseline.caveats)
        self.caution.say("\n".join(dict.fromkeys(filter(None, lines))))

    def _draw_progress(self) -> None:
        progress = self.state.progress
        show(self._search_row, not self.state.is_complete)
        show(self.bar, progress is not None)
        show(self.resume, progress is None)
        self.bar.value = progress or 0
        wanted = "which guess to check first" if self.state.verdict else "the verdict"
        self.searching.say(
            f"The search was stopped before it found {wanted}."
            if progress is None
            else f"The indices are ready. Working out {wanted}…"
        )
