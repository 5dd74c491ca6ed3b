"""The overview's small plots, as SVG that stretches with its cell and takes the page's theme."""

from collections.abc import Iterable
from html import escape

import numpy as np
from matplotlib.ticker import MaxNLocator

from ...core.arrays import Floats, as_typed
from ...core.pictures.overview import Overview, Profile
from ...display.names import short_names
from .bars import Scale

Ticks = list[tuple[float, str]]


def _letters(ticks: Ticks) -> int:
    return sum(len(text) + 1 for _, text in ticks)


def _ticks(scale: Scale, most: int, *, whole: bool = False) -> Ticks:
    """Round numbers; the longer they are, the fewer."""
    locator = MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole)
    values = np.array(locator.tick_values(scale.low, scale.high))
    values[np.abs(values) < 1e-9 * (scale.high - scale.low)] = 0
    ticks = [(value, as_typed(value, 12)) for value in values if scale.low <= value <= scale.high]
    while len(ticks) > 1 and _letters(ticks) > 5 * most:
        ticks = min(ticks[::2], ticks[1::2], key=lambda kept: (len(kept) < 2, _letters(kept)))
    return ticks


def _points(across: Scale, up: Scale, x: Floats, y: Floats) -> str:
    return " ".join(f"{across.at(a)},{100 - up.at(b):.2f}" for a, b in zip(x, y, strict=True))


def _plot(look: str, shapes: str, marks: Iterable[str], across: Scale, ticks: Ticks) -> str:
    """`shapes` stretch over a square of side 100. `marks` keep their size."""
    axis = "".join(
        f'<svg x="{across.at(value)}%" y="100%"><path class="sw-rule" d="M0,0v3"/>'
        f'<text y="13">{escape(text)}</text></svg>'
        for value, text in ticks
    )
    return (
        f'<div class="sw-sketch sw-{look}"><svg role="img">'
        f'<svg viewBox="0 0 100 100" preserveAspectRatio="none">{shapes}'
        f'<path class="sw-rule" d="M0,100H100"/></svg>{"".join(marks)}{axis}</svg></div>'
    )


def histogram_svg(found: Overview) -> str:
    """The bars outside the middle 90 % are paler."""
    across, bars = Scale(found.edges[0], found.edges[-1]), []
    heights = 100 * found.shares / (found.shares.max() or 1)
    for left, right, height in zip(found.edges[:-1], found.edges[1:], heights, strict=True):
        is_inner = right >= found.quantiles[0] and left <= found.quantiles[-1]
        bars.append(
            f'<rect class="sw-{"inner" if is_inner else "band"}" x="{across.at(left)}" '
            f'y="{100 - height:.1f}" width="{92 / len(heights):.2f}" height="{height:.1f}"/>'
        )
    return _plot("distribution", "".join(bars), [], across, _ticks(across, 12))


def profile_svg(profile: Profile, limits: tuple[float, float]) -> str:
    x, up = profile.x, Scale(*limits)
    margin = (np.ptp(x) or 1) / max(len(x) - 1, 1) / 2 if profile.is_discrete or len(x) < 2 else 0
    across = Scale(x[0] - margin, x[-1] + margin)
    levels = _ticks(up, 4)
    levels = levels[:: max(len(levels) - 1, 1)]
    shapes = "".join(f'<path class="sw-level" d="M0,{100 - up.at(v)}H100"/>' for v, _ in levels)
    marks = [
        f'<text class="sw-left" x="-5" y="{100 - up.at(value)}%" dy="3">{text}</text>'
        for value, text in levels
        if len(text) <= 7  # a longer one has no room, and the histogram gives the scale
    ]
    if margin:
        for at, mean, low, high in zip(x, profile.mean, profile.low, profile.high, strict=True):
            ends = _points(across, up, np.array([at, at]), np.array([low, high]))
            shapes += f'<polyline class="sw-stem" points="{ends}"/>'
            marks.append(f'<circle cx="{across.at(at)}%" cy="{100 - up.at(mean)}%" r="3"/>')
    else:
        band = _points(across, up, np.r_[x, x[::-1]], np.r_[profile.low, profile.high[::-1]])
        shapes += f'<polygon class="sw-band" points="{band}"/>'
        shapes += f'<polyline class="sw-mean" points="{_points(across, up, x, profile.mean)}"/>'
    ticks = _ticks(across, 4, whole=profile.is_discrete)
    if profile.labels:
        every = slice(None, None, -(-len(x) // 4))
        names = short_names(profile.labels, max(5, 21 // len(x[every])))
        ticks = list(zip(x[every], names[every], strict=True))
    return _plot("profile", shapes, marks, across, ticks)
