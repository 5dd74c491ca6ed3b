"""The size of the change of density and the list of changes, above each view that they drive."""

import ipywidgets as w

from ...core.answers.breaking import asked_percent
from ...core.answers.meaning import size_in_words
from ...core.arrays import percent
from ...core.search.methods import SEARCHES
from ..state import SIZE_STEP, State
from ..widgets.hosts import tip_for
from ..widgets.parts import Edits, Note, control, offer, row, show
from .view import View


class Selector:
    def __init__(self, state: State) -> None:
        self.state, self._edits = state, Edits()
        tip = "The size δ: at 30 %, any region of the inputs may be 30 % more or less likely"
        hover = tip_for(w.FloatSlider, tip)
        self.slider = w.FloatSlider(state.size, max=1, step=SIZE_STEP, readout=False, **hover)
        self.slider.layout.width, self.slider.layout.flex = "auto", "1 1 200px"
        self.slider.add_class("sw-delta")
        self.readout, self.meaning = Note(look="readout"), Note()
        self.readout.layout.min_width = "48px"
        tip = "Which change of the inputs' density to show. The slider sets its size"
        self.change = control(w.Dropdown, "chosen to", tip)
        self.change.layout.max_width = "min(400px, 98%)"
        controls = Note("Change of density", look="question"), self.slider, self.readout
        self.widget = w.VBox([row(*controls, self.change), self.meaning]).add_class("sw-selector")
        self._edits.on(lambda: state.resize(round(self.slider.value, 6)), self.slider)
        self._edits.on(lambda: state.set_trait("choice", self.change.value), self.change)

    def follow(self, view: View) -> None:
        state, size = self.state, view.size
        show(self.widget, not state.result._refusal)
        show(self.change, view.has_list and bool(state.choices))
        with self._edits.ignored():
            # Sending back the value that a drag has just left would pull the handle back.
            if abs(self.slider.value - size) > SIZE_STEP / 2:
                self.slider.value = round(size, 2)  # or the page would, as if by an edit
            offer(self.change, [(aim, aim) for aim in state.listed_choices], state.choice)
        said = asked_percent(size) if size == state.size else percent(size)
        self.readout.say(said)
        whose = (
            "each input's" if SEARCHES[state.result.settings.method].keeps_independence else "the"
        )
        self.meaning.say(
            f"Your ranges stay, and within them {whose} density may be {said} off: "
            f"{size_in_words(size)}."
        )
