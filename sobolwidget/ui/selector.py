"""The choice of a perturbation and of its size, which drives every view."""

import ipywidgets as w
import numpy as np

from ..core.verdict import percent
from ..files import style
from .parts import Note, control, offer, on_change, row
from .state import State


class Selector:
    def __init__(self, state: State) -> None:
        self.state, self._syncing = state, False
        tip = "A change to the inputs' distribution, chosen to move the indices as far as it can"
        self.choice = control(w.Dropdown, "Perturbation", tip, 300)
        tip = "The size of the change: 0.3 makes regions 30 % more or less likely. 0 is your guess"
        self.slider = w.FloatSlider(min=-1, max=1, readout=False, tooltip=tip)
        self.slider.layout.width, self.slider.layout.margin = "auto", "0"
        self.slider.add_class("sw-delta")
        self.band = w.HTML(layout={"margin": "-8px 10px 0 10px", "height": "6px"})
        self.readout = Note(look="readout")
        self.readout.layout.width = "100px"
        self.meaning = Note()
        track = w.VBox(
            [self.slider, self.band], layout={"flex": "1 1 140px", "overflow": "visible"}
        )
        self.widget = w.VBox([row(self.choice, self.readout, track), self.meaning])
        on_change(self._chosen, self.choice)
        on_change(self._slid, self.slider)
        state.listeners.append(self._sync)

    def _chosen(self) -> None:
        with self.state.lock:
            if not self._syncing:
                self.state.select(self.choice.value)

    def _slid(self) -> None:
        with self.state.lock:
            if not self._syncing:
                grid = self.state.result.settings.deltas
                nearest = grid[np.abs(grid - self.slider.value).argmin()]
                self.state.select(self.state.choice, float(nearest))

    def _sync(self) -> None:
        state, self._syncing = self.state, True
        delta, (low, high) = state.selected.delta, state.selected.delta_range
        try:
            labels = [(style.shortened(label, 70), j) for j, (label, _) in enumerate(state.choices)]
            offer(self.choice, labels, state.choice)
            self.slider.step = 2 / state.result.settings.n_steps
            # Sending back the value that a drag has just left would pull the handle back.
            if abs(self.slider.value - delta) > 0.005:
                self.slider.value = delta
        finally:
            self._syncing = False
        self.band.value = (
            f'<div title="The admissible range" style="height: 4px; background: {style.SELECTED}; '
            f'margin-left: {50 * (1 + low):.1f}%; width: {50 * (high - low):.1f}%"></div>'
        )
        self.readout.say(f"size δ = {delta:+.2f}")
        reach = f"admissible range ({low:+.2f} to {high:+.2f}, the bar)"
        self.meaning.say(
            f"Regions of the inputs become up to {percent(abs(delta))} more or less likely. "
            + (
                f"Estimates are reliable in the {reach}."
                if state.selected.admissible
                else f"⚠ This is outside the {reach}: the estimates are too noisy to trust."
            )
        )
