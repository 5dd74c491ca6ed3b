"""The one control of the size of change, which drives the headline and every view."""

import ipywidgets as w

from ...core.answers.meaning import size_in_words
from ...core.arrays import percent
from ...core.search.methods import SEARCHES
from ...display.at_size import changes_of_size
from ..state import SIZE_STEP, State
from ..widgets.parts import Edits, Note, control, on_change, row, set_class, show


class Selector:
    def __init__(self, state: State) -> None:
        self.state, self._edits = state, Edits()
        tip = "The size δ: at 30 %, any region of the inputs may be 30 % more or less likely"
        self.slider = w.FloatSlider(state.size, max=1, step=SIZE_STEP, readout=False, tooltip=tip)
        self.slider.layout.width, self.slider.layout.flex = "auto", "1 1 140px"
        self.slider.add_class("sw-delta")
        self.readout, self.meaning = Note(look="readout"), Note()
        self.readout.layout.min_width = "48px"
        tip = "Hart and Gremaud's picture: every change is as large as these runs can estimate"
        label = "The paper's picture"
        self.as_in_paper = control(w.Checkbox, label, tip, indent=False)
        question = Note("How wrong might your distribution be?", look="question")
        self.widget = w.VBox(
            [row(question, self.slider, self.readout, self.as_in_paper), self.meaning]
        )
        self._edits.on(lambda: state.set_trait("size", round(self.slider.value, 6)), self.slider)
        self._edits.on(
            lambda: state.set_trait("as_in_paper", self.as_in_paper.value), self.as_in_paper
        )
        on_change(self._sync, state, trait="revision")

    def _sync(self) -> None:
        state = self.state
        show(self.widget, not state.result._warnings)
        with self._edits.ignored():
            self.as_in_paper.value = state.as_in_paper
            # Sending back the value that a drag has just left would pull the handle back.
            if abs(self.slider.value - state.size) > SIZE_STEP / 2:
                self.slider.value = state.size
        set_class(self.slider, "sw-stale", state.as_in_paper)
        self.readout.say("largest" if state.as_in_paper else percent(state.size))
        self.meaning.say(self._meaning())

    def _meaning(self) -> str:
        state = self.state
        if state.as_in_paper:
            return "Move the slider to return to one size, and to the verdict."
        whose = (
            "Each input's" if SEARCHES[state.result.settings.method].keeps_independence else "The"
        )
        words = f"{whose} density may be {percent(state.size)} off anywhere: "
        words += f"{size_in_words(state.size)}."
        if state.choices:
            least = min(abs(change.delta) for change in changes_of_size(state.result, state.size))
            if least < state.size:
                words += (
                    f" Some changes stop at {percent(least)}: beyond, these runs are too noisy."
                )
        return words
