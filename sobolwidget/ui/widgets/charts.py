"""A bqplot figure with two labelled axes, and the marks that several views draw."""

from collections.abc import Sequence
from typing import Any
from unicodedata import east_asian_width

import bqplot as bq
import numpy as np
from scipy.optimize import isotonic_regression

from ...core.arrays import Floats
from ...display import style
from .hosts import NO_TOOLBAR, TEXT_COLOUR


def figure(marks: list[Any], axes: list[Any], name: str, height: int, **margin: int) -> bq.Figure:
    made = bq.Figure(
        marks=marks,
        axes=axes,
        fig_margin={"top": 10, "bottom": 42, "left": 56, "right": 16} | margin,
        padding_y=0,
        **NO_TOOLBAR,
    )
    made.layout.height, made.layout.width = f"{height}px", "auto"
    made.layout.flex, made.layout.min_width = "1 1 300px", "0"
    return made.add_class(f"sw-{name}")


def set_range(scale: bq.LinearScale, low: float, high: float) -> None:
    with scale.hold_sync():
        scale.min, scale.max = float(low), float(high if high > low else low + 1)


def set_data(mark: Any, **traits: Any) -> None:
    with mark.hold_sync():
        for name, value in traits.items():
            setattr(mark, name, value)


def set_ticks(axis: bq.Axis, low: float, high: float, count: int = 5) -> None:
    """Give the axis this range, with a few round ticks and just the digits that they need."""
    high = high if high > low else low + 1
    power = int(np.floor(np.log10((high - low) / count)))
    choices = [
        np.arange(np.ceil(low / step - 1e-9), np.floor(high / step + 1e-9) + 1) * step + 0.0
        for step in 10.0**power * np.array([10, 5, 2, 1])
    ]
    ticks = min(choices, key=lambda each: (len(each) < 2, abs(len(each) - count)))
    size = int(np.floor(np.log10(max(abs(low), abs(high)))))
    plain = -4 <= size <= 5
    digits = f".{max(0, -power)}~f" if plain else f".{max(0, size - power)}~e"
    place_ticks(axis, low, high, ticks, tick_format=digits)


def place_ticks(axis: bq.Axis, low: float, high: float, ticks: Any, **labelling: Any) -> None:
    """The labelling goes first: bqplot draws new ticks later, but with the format of the moment."""
    set_data(axis, **labelling)
    set_range(axis.scale, low, high)
    axis.tick_values = ticks


def set_units_axis(axis: bq.Axis, name: str, low: float, high: float, count: int = 5) -> float:
    """An axis in the user's units. Subtract the returned offset from what is drawn on it."""
    offset = 0.0
    if high - low < 1e-4 * abs(low):  # the ticks would be too long to fit
        offset = round(float(low), -int(np.ceil(np.log10(high - low))))
        name = f"{name} {'−' if offset > 0 else '+'} {abs(offset):.15g}"
    axis.label = name
    set_ticks(axis, low - offset, high - offset, count)
    return offset


class Chart:
    def __init__(self, name: str, x: str, y: str, *, height: int = 270, **margin: int) -> None:
        self.scales = {key: bq.LinearScale(min=0, max=1, allow_padding=False) for key in "xy"}
        self.x = bq.Axis(scale=self.scales["x"], label=x, grid_lines="none", label_offset="34px")
        self.y = bq.Axis(scale=self.scales["y"], label=y, side="left", label_offset="42px")
        self.y.grid_lines = "none"
        self.figure = figure([], [self.x, self.y], name, height, **margin)

    def add(self, kind: Any, colour: str, **traits: Any) -> Any:
        mark = kind(scales=self.scales, colors=[colour], **traits)
        self.figure.marks = [*self.figure.marks, mark]
        return mark

    def line(self, colour: str, **traits: Any) -> bq.Lines:
        return self.add(bq.Lines, colour, **traits)


class CurveNames:
    """Each curve's name in the right margin, with a thin line from the curve's end."""

    def __init__(self, chart: Chart) -> None:
        self.chart = chart
        self.leaders = chart.line(style.NEUTRAL, stroke_width=0.5, apply_clip=False)
        self.labels = chart.add(
            bq.Label,
            TEXT_COLOUR,
            default_size=11,
            font_weight="normal",
            x_offset=2,
            apply_clip=False,
        )

    def place(self, x: float, ends: Floats, names: Sequence[str], *, lines: int) -> None:
        """`lines` is how many names would fit the chart's height."""
        across, up = self.chart.scales["x"], self.chart.scales["y"]
        order = np.argsort(ends)
        steps = (up.max - up.min) / lines * np.arange(len(ends))
        # The nearest heights at which no two names overlap.
        heights = isotonic_regression(ends[order] - steps).x
        heights = np.clip(heights, up.min, up.max - steps[-1]) + steps
        margin = np.full(len(ends), across.max + 0.05 * (across.max - across.min))
        set_data(self.labels, x=margin, y=heights, text=[names[k] for k in order])
        set_data(
            self.leaders,
            x=np.column_stack([np.full(len(ends), x), margin]),
            y=np.column_stack([ends[order], heights]),
        )
        figure = self.chart.figure
        figure.fig_margin = figure.fig_margin | {"right": 44 + text_width(names)}


def text_width(texts: Sequence[str]) -> int:
    """About how many pixels the longest takes in a chart's font."""
    return max(
        sum(
            11 if east_asian_width(c) in "WF" or c in "…mwMW" else 8 if c.isupper() else 6
            for c in text
        )
        for text in texts
    )


def set_steps(mark: bq.Lines, edges: Floats, heights: Floats) -> None:
    set_data(mark, x=np.repeat(edges, 2), y=np.pad(np.repeat(np.nan_to_num(heights), 2), 1))
