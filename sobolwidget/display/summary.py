"""A result as text, as HTML and as CSV."""

import csv
from collections.abc import Iterable, Sequence
from html import escape

from ..core.answers.breaking import BreakingPoint
from ..core.answers.result import Analysis
from ..core.arrays import percent
from ..core.sobol.indices import ranking
from ..files.writing import PathLike, atomic_file, csv_encoding, spreadsheet_text
from . import style

NO_MATH = "tex2jax_ignore mathjax_ignore"
"""Classes that keep Jupyter from typesetting a name such as $x$."""


def html_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"


def with_interval(value: float, interval: Sequence[float]) -> str:
    return f"{value:.3f} ({interval[0]:.3f} to {interval[1]:.3f})"


def index_rows(result: Analysis) -> tuple[list[str], list[list[str]]]:
    """The inputs from first to last, with their nominal and perturbed indices."""
    absolute, relative = result.largest_absolute, result.largest_relative
    header = [
        "input",
        f"{style.INDEX_WORDS[result.settings.index]} (95 %)",
        f"under largest absolute change, δ = {absolute.delta:+.2f}",
        f"under largest relative change, δ = {relative.delta:+.2f}",
    ]
    names, intervals = result.names, result.indices_ci
    return header, [
        [
            names[k],
            with_interval(result.indices[k], intervals[k]),
            f"{absolute.indices[k]:.3f}",
            f"{relative.indices[k]:.3f}",
        ]
        for k in ranking(result.indices)
    ]


def breaking_words(point: BreakingPoint) -> str:
    if point.tied:
        return "tied within sampling noise"
    if point.delta is None:
        return f"no swap found up to {percent(point.perturbation.delta_range[1])}"
    return f"swapped by a {percent(point.delta)} change"


def caption(result: Analysis) -> str:
    seed = "" if result.seed is None else f", seed {result.seed}"
    method = result.settings.method
    text = f"Sobol' indices of {result.output}: n = {result.n:,}{seed}, method {method}."
    if result.n_dropped:
        text += f" {result.n_dropped:,} samples with a failed run were dropped, which biases them."
    return text


def as_text(result: Analysis) -> str:
    header, rows = index_rows(result)
    # Two lines of header and short names keep the table within a terminal.
    titles = [title.replace(" change, ", "\nchange, ").partition("\n") for title in header]
    header, below = [title[0] for title in titles], [title[2] for title in titles]
    short = [[style.shortened(name, 30), *numbers] for name, *numbers in rows]
    rows = [below, *(short if len({row[0] for row in short}) == len(rows) else rows)]
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in (header, *rows)]
    return "\n".join([caption(result), "", *lines, "", result.verdict().text])


def as_html(result: Analysis) -> str:
    verdict = result.verdict()
    return (
        f'<div class="{NO_MATH}"><p><b>{escape(verdict.headline)}</b></p>'
        f"<p>{escape(caption(result))}</p>{html_table(*index_rows(result))}{verdict.html}</div>"
    )


def write_csv(path: PathLike, result: Analysis) -> None:
    frame = result.to_frame()
    with atomic_file(path, encoding=csv_encoding(result.names)) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow([frame.index.name, *frame.columns])
        for name, row in zip(result.names, frame.to_numpy().tolist(), strict=True):
            writer.writerow([spreadsheet_text(name), *row])
