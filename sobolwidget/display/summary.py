"""A result as text and as HTML."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from html import escape
from itertools import starmap
from math import ceil, floor

from ..core.answers.breaking import of_density
from ..core.answers.opening import SHAPE, if_shape_is_wrong, what_matters
from ..core.answers.result import Analysis
from ..core.answers.verdict import DEFAULT_DELTA, Verdict
from ..core.arrays import Floats, percent
from ..core.sobol.caveats import CaveatKind
from ..core.variations.chances import Chances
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
        columns[f"{ranked}: found under {of_density(percent(size))}"] = list(cells)
    if proved and has_proof(result):
        columns[f"{ranked}: proved limits{result._on} under {of_density(percent(size))}"] = list(
            starmap(proved_range, result.bounds(size))
        )
    return list(columns), [[cells[k] for cells in columns.values()] for k in row_order(result)]


def caption(result: Analysis) -> str:
    seed = "" if result.seed is None else f", seed {result.seed}"
    method = result.settings.method
    text = f"Sobol' indices of {result.output}: n = {result.n:,}{seed}, method {method}."
    if result.surrogate and result._baseline.on_surrogate:
        runs = f"a surrogate of {result.surrogate.n_runs:,} runs"
        text = f"Sobol' indices of {result.output}, from {runs}{seed}, method {method}."
    if result.n_dropped:
        text += f" {result.n_dropped:,} samples with a failed run were dropped, which biases them."
    return text


def surrogate_remarks(result: Analysis, *, with_cures: bool = True) -> list[str]:
    """What else a reader must know of a surrogate, beyond `findings`."""
    if (fit := result.surrogate) is None:
        return []
    said = " ".join([result._refusal, *findings(result)])
    unsaid = [text for text in fit.warnings if text.partition(". ")[0] not in said]
    if not with_cures:
        unsaid = [text.partition(". ")[0].rstrip(".") + "." for text in unsaid]
    return [*unsaid, *fit.proposed_laws, *fit.notes]


def opening(result: Analysis, chances: Chances | None) -> list[tuple[str, str]]:
    """The three lines, each with its label. Without `chances`, only what needs no search."""
    if result._refusal:
        return [("", result._refusal)]
    lines = [("", what_matters(result._baseline))]
    if chances is not None:
        lines += [(chances._premise, chances._answer), (SHAPE, if_shape_is_wrong(result._explorer))]
    return lines


def findings(result: Analysis) -> list[str]:
    """What the opening rests on, the gravest first. A table's remarks come with its surrogate."""
    caveats = result._baseline.gravest_first
    shown = (c for c in caveats if c.withholds != "ranking" and c.kind != CaveatKind.TABLE)
    return [] if result._refusal else [caveat.finding for caveat in shown]


def opening_html(result: Analysis, lines: list[tuple[str, str]]) -> str:
    first, *others = lines
    labelled = "".join(f"<br><b>{escape(label)}</b> {escape(text)}" for label, text in others)
    said = " ".join(findings(result))
    remarks = f"<p>{escape(said)}</p>" if said else ""
    return f"<p><b>{escape(first[1])}</b>{labelled}</p>{remarks}"


def details(result: Analysis, size: float | None = None) -> Verdict:
    """The verdict as shown under the opening, which has said its remarks and given the advice."""
    verdict, said = result.verdict(size), findings(result)
    return replace(verdict, _main=tuple(r for r in verdict._main if r.text not in said), _advice="")


def as_text(result: Analysis, chances: Chances | None) -> str:
    """Without `chances`, nothing is searched for or proved."""
    header, rows = index_rows(result, proved=chances is not None)
    for row, name in zip(rows, short_names(result.names, 30, row_order(result)), strict=True):
        row[0] = name
    lines = [f"{label} {text}".strip() for label, text in opening(result, chances)]
    parts = [
        "\n".join([*lines, *findings(result)]),
        f"{caption(result)}\n{text_table([header, *rows])}",
        "\n".join(surrogate_remarks(result)),
        details(result).text if chances and not result._refusal else "",
    ]
    return "\n\n".join(filter(None, parts))


def as_html(result: Analysis, chances: Chances | None) -> str:
    parts = [
        opening_html(result, opening(result, chances)),
        f"<p>{escape(caption(result))}</p>",
        html_table(*index_rows(result, proved=chances is not None)),
        *(f"<p>{escape(line)}</p>" for line in surrogate_remarks(result)),
        details(result).html if chances and not result._refusal else "",
    ]
    return f'<div class="{NO_MATH}">{"".join(parts)}</div>'
