"""A result as text and as HTML."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from html import escape
from itertools import starmap
from math import ceil, floor

from ..core.answers.result import Analysis
from ..core.answers.verdict import DEFAULT_DELTA, Verdict
from ..core.arrays import Floats, percent
from . import style
from .at_size import has_proof, row_order
from .names import short_names

NO_MATH = "tex2jax_ignore mathjax_ignore"
"""Classes that keep Jupyter from typesetting a name such as $x$."""


def html_table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    body = "".join(line("td", row) for row in rows)
    return f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"


def text_table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def with_interval(value: float, interval: Sequence[float] | Floats) -> str:
    return f"{value:z.3f} ({interval[0]:z.3f} to {interval[1]:.3f})"


def with_margin(value: float, interval: Floats) -> str:
    """A value ± its margin if the interval is symmetric, or else with the interval."""
    below, above = value - interval[0], interval[1] - value
    if abs(above - below) > 0.001:
        return with_interval(value, interval)
    return f"{value:z.3f} ± {ceil(1000 * max(below, above)) / 1000:.3f}"


def proved_range(low: float, high: float) -> str:
    """Rounded outwards, so that a proved range claims no more than the proof."""
    return f"{floor(1000 * low) / 1000:.3f} to {ceil(1000 * high) / 1000:.3f}"


def index_rows(
    result: Analysis, size: float = DEFAULT_DELTA, *, found: bool = False, proved: bool = True
) -> tuple[list[str], list[list[str]]]:
    """A header, and a row for each input. The ranges `found` and `proved` can be slow."""
    columns = {"input": result.names}
    for index in dict.fromkeys([result.settings.index, "total", "first_order"]):
        if (values := getattr(result, index)) is not None:
            intervals = getattr(result, f"{index}_ci")
            words = style.INDEX_WORDS[index]
            columns[f"{words} (95 %)"] = list(map(with_interval, values, intervals))
    ranked = "total" if result.settings.index == "total" else "first-order"
    if found and not result._refusal:
        cells = (f"{low:.3f} to {high:.3f}" for low, high in result.reach(size))
        columns[f"{ranked}: range found at {percent(size)}"] = list(cells)
    if proved and has_proof(result):
        columns[f"{ranked}: proved limits{result._on} at {percent(size)}"] = list(
            starmap(proved_range, result.bounds(size))
        )
    return list(columns), [[cells[k] for cells in columns.values()] for k in row_order(result)]


def caption(result: Analysis) -> str:
    seed = "" if result.seed is None else f", seed {result.seed}"
    method = result.settings.method
    text = f"Sobol' indices of {result.output}: n = {result.n:,}{seed}, method {method}."
    if result.n_dropped:
        text += f" {result.n_dropped:,} samples with a failed run were dropped, which biases them."
    return text


def surrogate_remarks(result: Analysis, verdict: Verdict | None = None) -> list[str]:
    """What else a reader must know of a surrogate; the verdict has its notice."""
    if (fit := result.surrogate) is None:
        return []
    said = f"{verdict.headline} {verdict.text}" if verdict else ""
    unsaid = (text for text in fit.warnings if any(s not in said for s in text.split(". ")))
    return [*unsaid, *fit.proposed_laws, *fit.notes]


def advised(verdict: Verdict, advice: str) -> Verdict:
    """The verdict as shown under its headline: with the advice, and no remark said twice."""
    unsaid = tuple(
        each for each in verdict._main if each.status or each.text not in verdict.headline
    )
    return replace(verdict, _main=unsaid, _advice=advice or verdict._advice)


def as_text(result: Analysis, *, with_verdict: bool = True, advice: str = "") -> str:
    header, rows = index_rows(result, proved=with_verdict)
    for row, name in zip(rows, short_names(result.names, 30, row_order(result)), strict=True):
        row[0] = name
    table = text_table([header, *rows])
    verdict = advised(result.verdict(), advice) if with_verdict else None
    parts = [caption(result), table, "\n".join(surrogate_remarks(result, verdict))]
    if verdict:
        parts += [verdict.text] if result._refusal else [verdict.headline, verdict.text]
    return "\n\n".join(filter(None, parts))


def as_html(result: Analysis, *, with_verdict: bool = True, advice: str = "") -> str:
    verdict = advised(result.verdict(), advice) if with_verdict else None
    remarks = "".join(f"<p>{escape(line)}</p>" for line in surrogate_remarks(result, verdict))
    table = html_table(*index_rows(result, proved=with_verdict))
    html = f"<p>{escape(caption(result))}</p>{table}{remarks}"
    if verdict:
        findings = "" if result._refusal else verdict.html
        html = f"<p><b>{escape(verdict.headline)}</b></p>{html}{findings}"
    return f'<div class="{NO_MATH}">{html}</div>'
