"""The answer in a line, the selected perturbation, and the five views of it."""

from collections.abc import Callable

import ipywidgets as w

from ..state import State
from ..widgets.parts import Note, show
from .density import DensityView
from .diagnostics import DiagnosticsView
from .histograms import HistogramsView
from .indices import IndicesView
from .ranking import RankingView
from .selector import Selector


class ResultsArea:
    def __init__(self, state: State, verify: Callable[[], None]) -> None:
        self.state = state
        self.headline = Note(look="headline")
        self.selector = Selector(state)
        self.indices, self.density = IndicesView(state), DensityView(state)
        self.histograms = HistogramsView(state)
        self.ranking = RankingView(state, self._show_density)
        self.diagnostics = DiagnosticsView(state, verify)
        self.views = [self.indices, self.density, self.histograms, self.ranking, self.diagnostics]
        self.tabs = w.Tab([v.widget for v in self.views], titles=[v.title for v in self.views])
        self.widget = w.VBox([self.headline, self.selector.widget, self.tabs])
        show(self.widget, False)
        self.tabs.observe(lambda _: self._draw(), "selected_index")
        state.listeners.append(self._draw)

    def _show_density(self) -> None:
        self.tabs.selected_index = self.views.index(self.density)

    def _draw(self) -> None:
        """Only the visible view is drawn; the others catch up when they are opened."""
        if not self.state.ready:
            return
        self.headline.say(self.state.headline)
        self.views[self.tabs.selected_index or 0].refresh()
        show(self.widget, True)
