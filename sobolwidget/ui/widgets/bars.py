"""Charts with a row for each input or pair, as HTML: one message redraws all rows and numbers.

Each row has a bar: an SVG as wide as its cell, whose marks are placed in percent.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from html import escape
from importlib.resources import files
from math import ceil, floor, log10

from matplotlib.ticker import MaxNLocator

from ...core.arrays import Floats
from ...display import style
from ...display.summary import NO_MATH

CSS = (
    f"<style>.sw-panel {{ --sw-nominal: {style.NOMINAL}; --sw-proved: {style.PROVED}; "
    f"--sw-selected: {style.SELECTED}; --sw-neutral: {style.NEUTRAL}; "
    f"--sw-reached: {style.REACHED}; --sw-undecided: {style.UNDECIDED} }}\n"
    f"{files(__package__).joinpath('views.css').read_text('utf-8')}</style>"
)
_HEIGHT = 22
_MIDDLE = _HEIGHT // 2


@dataclass(frozen=True)
class Scale:
    """Makes the marks of bars that run from `low` to `high`."""

    low: float
    high: float

    @classmethod
    def around(cls, *drawn: Floats) -> "Scale":
        """From 0 to a round number."""
        low, high = min(each.min() for each in drawn), max(each.max() for each in drawn)
        step = 0.2 if high > 0.2 else 10 ** floor(log10(max(high, 1e-9)))
        return cls(min(0, low), step * max(1, ceil(high / step - 1e-9)))

    def at(self, value: float) -> float:
        return round(100 * min(max((value - self.low) / (self.high - self.low), 0), 1), 2)

    def line(self, start: float, end: float, look: str, rise: int = 0) -> str:
        y = _MIDDLE - rise
        x1, x2 = self.at(start), self.at(end)
        return f'<line class="{look}" x1="{x1}%" x2="{x2}%" y1="{y}" y2="{y}"/>'

    def bar(self, start: float, end: float, colour: str, height: int) -> str:
        left, right = sorted([self.at(start), self.at(end)])
        return (
            f'<rect class="bar" x="{left}%" width="{right - left:.2f}%" '
            f'y="{_MIDDLE - height / 2}" height="{height}" fill="{colour}"/>'
        )

    def sign(self, value: float, path: str, look: str) -> str:
        """A mark of fixed size, drawn around the value."""
        return f'<svg x="{self.at(value)}%" y="{_MIDDLE}"><path class="{look}" d="{path}"/></svg>'

    def dot(self, value: float, colour: str, radius: float = 3.5) -> str:
        return f'<circle cx="{self.at(value)}%" cy="{_MIDDLE}" r="{radius}" fill="{colour}"/>'

    def undecided(self, start: float, end: float) -> str:
        return self.line(start, end, "sw-undecided")

    def bounds(self, low: float, high: float) -> str:
        """A limit beyond the axis gets no bracket: its line runs on."""
        brackets = (low, "M3,-8H-1V8H3"), (high, "M-3,-8H1V8H-3")
        signs = (self.sign(at, path, "sw-bound") for at, path in brackets if at <= self.high + 1e-9)
        return self.line(low, high, "sw-between") + "".join(signs)

    def estimate(self, value: float, low: float, high: float) -> str:
        return self.line(low, high, "sw-interval") + self.dot(value, style.NOMINAL)

    def changed(self, value: float) -> str:
        return self.sign(value, "M-4,-11H4L0,-3z", "sw-selected")

    def what_if(self, value: float, low: float, high: float, *, extrapolated: bool) -> str:
        look = " sw-extrapolated" if extrapolated else ""
        diamond = self.sign(value, "M0,3l4,4l-4,4l-4,-4z", f"sw-what-if{look}")
        return self.line(low, high, f"sw-thin{look}", rise=-7) + diamond

    def words(self, value: float, text: str) -> str:
        return f'<text x="{self.at(value)}%" y="17">{escape(text)}</text>'

    def cursor(self, value: float) -> str:
        return self.sign(value, "M0,-12V12", "sw-thin sw-cursor")

    def axis(self, *, in_percent: bool = False) -> str:
        ticks = MaxNLocator(4, steps=[1, 2, 2.5, 5, 10]).tick_values(self.low, self.high)
        marks = [self.line(self.low, self.high, "sw-rule", rise=_MIDDLE - 1)]
        for tick in (t for t in ticks if self.low - 1e-12 <= t <= self.high + 1e-12):
            words = f"{100 * tick:.0f} %" if in_percent else f"{round(tick, 10):zg}"
            marks.append(self.sign(tick, "M0,-10v4", "sw-rule"))
            marks.append(self.words(tick, words))
        return bar_svg(marks)


WHOLE = Scale(0, 1)


def bar_svg(marks: Iterable[str], words: str = "") -> str:
    """`words` say the same as the marks, on hover and to a screen reader."""
    title = f"<title>{escape(words)}</title>" if words else ""
    return f'<svg class="sw-bar-svg" height="{_HEIGHT}" role="img">{title}{"".join(marks)}</svg>'


def key(entries: Iterable[tuple[str, str]]) -> str:
    """A legend, from marks made with `WHOLE` and their meanings."""
    return " ".join(
        f'<span class="sw-legend">{bar_svg([mark])}{escape(words)}</span>'
        for mark, words in entries
    )


def cell(text: str, look: str = "", tip: str = "") -> str:
    title = f' title="{escape(tip)}"' if tip else ""
    return f'<div class="{look}"{title}>{escape(text)}</div>'


def grid(rows: Iterable[Iterable[str]], columns: str, name: str) -> str:
    """`rows` hold cells and bars; `columns` is their widths, in CSS."""
    cells = "".join(part for row in rows for part in row)
    return (
        f'<div class="sw-grid sw-{name} {NO_MATH}" style="grid-template-columns: {columns}">'
        f"{cells}</div>"
    )
