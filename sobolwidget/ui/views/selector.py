"""The one control of the size of change, which drives the headline and every view."""

import ipywidgets as w

from ...core.answers.breaking import asked_percent
from ...core.answers.meaning import size_in_words
from ...core.arrays import percent
from ...core.search.methods import SEARCHES
from ...display.at_size import changes_of_size
from ..state import SIZE_STEP, State
from ..widgets.parts import Edits, Note, on_change, row, show


class Selector:
    def __init__(self, state: State) -> None:
        self.state, self._edits = state, Edits()
        tip = "The size δ: at 30 %, any region of the inputs may be 30 % more or less likely"
        self.slider = w.FloatSlider(state.size, max=1, step=SIZE_STEP, readout=False, tooltip=tip)
        self.slider.layout.width, self.slider.layout.flex = "auto", "1 1 140px"
        self.slider.add_class("sw-delta")
        self.readout, self.meaning = Note(look="readout"), Note()
        self.readout.layout.min_width = "48px"
        question = Note("How wrong might your distribution be?", look="question")
        self.widget = w.VBox([row(question, self.slider, self.readout), self.meaning])
        self._edits.on(lambda: state.set_trait("size", round(self.slider.value, 6)), self.slider)
        on_change(self._sync, state, trait="revision")

    def _sync(self) -> None:
        state = self.state
        show(self.widget, not state.result._refusal)
        with self._edits.ignored():
            # Sending back the value that a drag has just left would pull the handle back.
            if abs(self.slider.value - state.size) > SIZE_STEP / 2:
                self.slider.value = state.size
        self.readout.say(asked_percent(state.size))
        self.meaning.say(self._meaning())

    def _meaning(self) -> str:
        state = self.state
        whose = (
            "Each input's" if SEARCHES[state.result.settings.method].keeps_independence else "The"
        )
        words = (
            f"{whose} density may be {asked_percent(state.size)} off anywhere within your ranges: "
        )
        words += f"{size_in_words(state.size)}."
        if state.choices:
            least = min(abs(change.delta) for change in changes_of_size(state.result, state.size))
            if least < state.size:
                words += (
                    f" Some changes stop at {percent(least)}: beyond, these runs are too noisy."
                )
        return words
