"""A short answer with a table, laid out as text or as HTML."""

from dataclasses import dataclass
from html import escape
from typing import Any

from ..core.arrays import Floats
from .summary import NO_MATH, html_table, text_table


@dataclass(frozen=True)
class Page:
    headline: str
    caption: str
    table: list[list[str]]
    """The header, then the rows; or nothing."""
    notes: list[str]

    @property
    def text(self) -> str:
        parts = [f"{self.headline}\n{self.caption}", text_table(self.table), "\n".join(self.notes)]
        return "\n\n".join(filter(None, parts))

    @property
    def html(self) -> str:
        table = html_table(self.table[0], self.table[1:]) if self.table else ""
        notes = "".join(f"<p>{escape(note)}</p>" for note in self.notes)
        return (
            f'<div class="{NO_MATH}"><p><b>{escape(self.headline)}</b></p>'
            f"<p>{escape(self.caption)}</p>{table}{notes}</div>"
        )


def index_columns(source: Any) -> dict[str, Floats]:
    """The total and first-order indices that `source` has, and their intervals, as flat columns."""
    columns: dict[str, Floats] = {}
    for name in ("total", "first_order"):
        if (values := getattr(source, name)) is not None:
            low, high = getattr(source, f"{name}_ci").reshape(-1, 2).T
            columns |= {name: values.ravel(), f"{name}_low": low, f"{name}_high": high}
    return columns
