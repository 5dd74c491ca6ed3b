"""The size of change, the answer in a line, and the views of it."""

from collections.abc import Callable
from functools import partial
from typing import Any

import ipywidgets as w

from ...core.sobol.caveats import Caveat
from ..messages import in_the_panels_words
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


def _unsaid(caveat: Caveat, headline: str) -> str:
    """What the headline leaves out of a caveat. A cure on its own needs a subject."""
    if caveat.finding not in headline:
        return in_the_panels_words(caveat.text)
    if caveat.cure in headline:
        return ""
    return f"{caveat.kind.name.replace('_', ' ').capitalize()}: {in_the_panels_words(caveat.cure)}"


class ResultsArea:
    def __init__(self, state: State, verify: Callable[[int], None]) -> None:
        self.state = state
        self.selector = Selector(state)
        self.headline, self.caution = Note(look="headline"), Note(look="caution", preformatted=True)
        self.bar, self.searching = w.FloatProgress(max=1, layout={"width": "110px"}), Note()
        tip = "Go on from where the search stopped. It runs no model"
        self.resume = button("Finish the search", tip, state.resume_search)
        self._search_row = row(self.bar, self.searching, self.resume)
        self.advice = Note(look="advice")
        self._makers: dict[str, Callable[[], View]] = {
            IndicesView.title: partial(IndicesView, state),
            DensityView.title: partial(DensityView, state),
            HistogramsView.title: partial(HistogramsView, state),
            RankingView.title: partial(RankingView, state, partial(self.open, DensityView.title)),
            GuessesView.title: partial(GuessesView, state),
            InteractionsView.title: partial(InteractionsView, state),
            DiagnosticsView.title: partial(DiagnosticsView, state, verify),
            OutputsView.title: partial(OutputsView, state),
            FitView.title: partial(FitView, state),
        }
        self._views: dict[str, View] = {}
        self._pages = {title: w.VBox() for title in list(self._makers)[:-2]}
        self.tabs = w.Tab(list(self._pages.values()), titles=list(self._pages))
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
        """Each is made when it is first needed, as together they hold most of the widgets."""
        if title not in self._views:
            self._views[title] = self._makers[title]()
            self._pages[title].children = [self._views[title].widget]
        return self._views[title]

    def _offer(self, title: str, wanted: bool) -> None:
        """Add or remove a tab that only some results have."""
        if wanted == (title in self._pages):
            return
        current, removed = self.open_title, self._pages.pop(title, None)
        self._pages |= {title: w.VBox()} if wanted else {}
        with self.tabs.hold_sync():
            self.tabs.children, self.tabs.titles = list(self._pages.values()), list(self._pages)
            self.open(current if current in self._pages else IndicesView.title)
        if removed is not None:
            self._views.pop(title, None)
            close_tree(removed)

    def _draw(self) -> None:
        """Only the visible view is drawn; the others catch up when they are opened."""
        state = self.state
        with state.lock:
            if not state.ready or self._rearranging:
                return
            self._rearranging = True
            try:
                self._offer(OutputsView.title, state.series is not None)
                self._offer(FitView.title, state.result._baseline.on_surrogate)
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
