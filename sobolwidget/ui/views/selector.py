"""The choice of a perturbation and of its size, which drives every view."""

import ipywidgets as w
import numpy as np

from ...core.arrays import percent
from ...display import style
from ..state import State
from ..widgets.parts import Edits, Note, control, offer, row, set_class


class Selector:
    def __init__(self, state: State) -> None:
        self.state, self._edits = state, Edits()
        tip = "A change to the inputs' distribution, chosen to move the indices as far as it can"
        self.choice = control(w.Dropdown, "Perturbation", tip, 300)
        tip = "The size of the change: 0.3 makes regions 30 % more or less likely. 0 is your guess"
        self.slider = w.FloatSlider(min=-1, max=1, readout=False, tooltip=tip)
        self.slider.layout.width, self.slider.layout.margin = "auto", "0"
        self.slider.add_class("sw-delta")
        self.band = w.HTML(layout={"margin": "-8px 6px 0 6px", "height": "6px"})
        self.readout = Note(look="readout")
        self.readout.layout.width = "100px"
        self.meaning = Note()
        track = w.VBox(
            [self.slider, self.band],
            layout={"flex": "1 1 140px", "overflow": "visible", "margin": "0 10px"},
        )
        self.widget = w.VBox([row(self.choice, self.readout, track), self.meaning])
        self._edits.on(lambda: state.select(self.choice.value), self.choice)
        self._edits.on(self._slid, self.slider)
        state.listeners.append(self._sync)

    def _slid(self) -> None:
        with self.state.lock:
            grid = self.state.result.settings.deltas
            nearest = grid[np.abs(grid - self.slider.value).argmin()]
            self.state.select(self.state.choice, float(nearest))

    def _sync(self) -> None:
        state = self.state
        delta, (low, high) = state.selected.delta, state.selected.delta_range
        with self._edits.ignored():
            labels = [(style.shortened(label, 70), j) for j, (label, _) in enumerate(state.choices)]
            offer(self.choice, labels, state.choice)
            self.slider.step = 2 / state.result.settings.n_steps
            # Sending back the value that a drag has just left would pull the handle back.
            if abs(self.slider.value - delta) > 0.005:
                self.slider.value = delta
        self.band.value = (
            f'<div title="The admissible range: where these runs give reliable estimates" '
            f'style="height: 4px; background: {style.SELECTED}; '
            f'margin-left: {50 * (1 + low):.1f}%; width: {50 * (high - low):.1f}%"></div>'
        )
        self.readout.say(f"size δ = {delta:+.2f}")
        reach = f"the admissible {low:+.2f} to {high:+.2f} (pink bar)"
        set_class(self.meaning, "sw-alert", not state.selected.admissible)
        self.meaning.say(
            f"The density goes up or down by {percent(abs(delta))}, region by region. "
            + (
                f"δ is inside {reach}."
                if state.selected.admissible
                else f"⚠ δ is outside {reach}: the estimates are too noisy to trust."
            )
        )
