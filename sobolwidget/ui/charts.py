"""A bqplot figure with two labelled axes, and the marks that several views draw."""

from collections.abc import Sequence
from typing import Any

import bqplot as bq
import numpy as np

from ..core.arrays import Floats
from ..files import style
from .parts import TEXT_COLOUR


def figure(marks: list[Any], axes: list[Any], name: str, height: int, **margin: int) -> bq.Figure:
    made = bq.Figure(
        marks=marks,
        axes=axes,
        fig_margin={"top": 10, "bottom": 42, "left": 56, "right": 16} | margin,
        padding_y=0,
        display_toolbar=False,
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
    set_range(axis.scale, low, high)
    power = int(np.floor(np.log10((high - low) / count)))
    step = next(m * 10.0**power for m in (1, 2, 5, 10) if (high - low) / (m * 10.0**power) <= count)
    ticks = np.arange(np.ceil(low / step - 1e-9), np.floor(high / step + 1e-9) + 1) * step + 0.0
    size = int(np.floor(np.log10(max(abs(low), abs(high)))))
    plain = -4 <= size <= 5
    digits = f".{max(0, -power)}~f" if plain else f".{max(0, size - power)}~e"
    set_data(axis, tick_values=ticks, tick_format=digits)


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

    def names(self) -> bq.Label:
        return self.add(
            bq.Label,
            TEXT_COLOUR,
            default_size=11,
            font_weight="normal",
            x_offset=5,
            apply_clip=False,
        )


def name_curves(
    label: bq.Label, x: float, ends: Floats, names: Sequence[str], top: float, lines: int = 18
) -> None:
    """Write each curve's name at its right end, moved apart where the names would overlap."""
    gap, order = top / lines, np.argsort(ends)
    steps = gap * np.arange(len(ends))
    heights = np.maximum.accumulate(np.maximum(ends[order], gap / 3) - steps)
    heights = np.minimum(heights, top - steps[-1]) + steps
    texts = [style.shortened(names[k], 12) for k in order]
    set_data(label, x=np.full(len(ends), float(x)), y=heights, text=texts)


def set_steps(mark: bq.Lines, edges: Floats, heights: Floats) -> None:
    set_data(mark, x=np.repeat(edges, 2), y=np.pad(np.repeat(np.nan_to_num(heights), 2), 1))
