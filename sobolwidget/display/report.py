"""One HTML file that holds a whole analysis and needs nothing else."""

import base64
import io
from html import escape
from importlib.metadata import version
from typing import Any

from matplotlib.figure import Figure

from .. import __version__
from ..core.answers.breaking import asked_percent
from ..core.answers.result import Analysis
from ..core.answers.verdict import Verdict
from ..core.laws.inputs import describe
from ..core.variations.points import TippingPoints
from ..files.writing import PathLike, atomic_file
from . import figures, summary
from .at_size import headline_swap, held_to, pair_bars
from .fit_figure import plot_fit
from .guesses_figure import guesses_figure
from .series_figures import interactions_figure

# A table that is too wide scrolls, so that no name or number is broken.
_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 58rem; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse; margin: 1rem 0; font-size: 14px }
th, td { text-align: left; padding: .25rem .6rem; border-bottom: 1px solid #ccc }
li, p, h1 { overflow-wrap: break-word }
.table { overflow-x: auto } #indices td + td { white-space: nowrap }
tr, figure { break-inside: avoid }
figure { margin: 1.5rem 0 } img { max-width: 100% } figcaption { color: #555 }
"""
_METHOD = (
    "<p>A change of size δ multiplies the inputs' density by up to 1 ± δ, region by region "
    "within their ranges, and renormalises it. The changes tried are chosen to move the indices "
    "fastest (Hart and Gremaud, arXiv:1803.11249).</p>"
)


def _figure(figure: Figure, caption: str) -> str:
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=150)
    source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    text, width = escape(caption), round(100 * figure.get_figwidth())
    picture = f'<img alt="{text}" width="{width}" src="{source}">'
    return f"<figure>{picture}<figcaption>{text}</figcaption></figure>"


def _table(name: str, header: list[str], rows: Any) -> str:
    return f'<div class="table" id="{name}">{summary.html_table(header, rows)}</div>'


def _list(lines: list[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(line)}</li>' for line in lines)}</ul>"


def _indices(result: Analysis, size: float) -> str:
    caption = "Each index, and how far it can move." if not result._refusal else "Each index."
    return (
        f"<h2>Indices</h2><p>{escape(summary.caption(result))}</p>"
        + _figure(figures.plot(result, "ranges", delta=size), caption)
        + _table("indices", *summary.index_rows(result, size, found=True))
    )


def _ranking(result: Analysis, verdict: Verdict) -> str:
    if not (bars := pair_bars(result, verdict)):
        return ""
    caption = "A swap is the least change found that reverses a pair. A smaller one may exist."
    rows = [(bar.point.higher, bar.point.lower, bar.words) for bar in bars]
    return (
        "<h2>Ranking</h2>"
        + _figure(figures.plot(result, "ranking", delta=verdict.delta), caption)
        + _table("pairs", ["higher", "lower", "finding"], rows)
    )


def _wrong_ranges(result: Analysis, points: TippingPoints) -> str:
    if not points._leeways:
        return ""
    caption = "How far each input's spread and centre may be wrong before the ranking changes."
    return (
        "<h2>Your guesses</h2>"
        + _figure(guesses_figure(result, points), caption)
        + _list([*(tip.text for tip in points[:1]), *points._lines(), *points._notes()])
    )


def _changes(result: Analysis, verdict: Verdict) -> str:
    """One change of the report's size in detail, then all of them."""
    if result._refusal:
        return ""
    size, change = verdict.delta, result.perturbations[result.indices.argmax()]
    aim = f"is chosen to move the index of {change.target}"
    if points := [bar.point for bar in pair_bars(result, verdict)]:
        named = headline_swap(result, verdict)
        point = next((each for each in points if (each.higher, each.lower) == named), points[0])
        change, verb = point.perturbation, "swaps" if named else "tries to swap"
        aim = f"{verb} {point.higher} and {point.lower}"
    change = held_to(change, size)
    held = asked_percent(abs(change.delta))
    captions = {
        "density": f"A change of {held} that {aim}. {change.description}",
        "curves": "The indices as that change grows, or is reversed.",
        "histograms": "Each index under all the changes aimed at one index, and their reverses.",
    }
    return "<h2>Changes of density</h2>" + "".join(
        _figure(figures.plot(result, kind, change, delta=size), caption)
        for kind, caption in captions.items()
    )


def _interactions(result: Analysis) -> str:
    if len(result.names) < 2 or result.interactions is None:
        return ""
    caption = "The share of the output's variance that involves both of two inputs."
    return "<h2>Interactions</h2>" + _figure(interactions_figure(result, None, []), caption)


def _surrogate(result: Analysis) -> str:
    if (fit := result.surrogate) is None:
        return ""
    remarks = f"<p>{escape(fit.notice)}</p>{_list(summary.surrogate_remarks(result))}"
    if not result._baseline.on_surrogate:
        return f"<h2>The table</h2>{remarks}"
    caption = "Each run against the prediction of a fit that did not see it."
    return f"<h2>Surrogate</h2>{remarks}" + _figure(plot_fit(fit, result.output), caption)


def _as_in_the_paper(result: Analysis) -> str:
    if result._refusal:
        return ""
    caption = "Hart and Gremaud's two optimal changes, each as large as these runs allow."
    return "<h2>The optimal changes</h2>" + _figure(figures.plot(result, "indices"), caption)


def _settings(result: Analysis, model: str | None) -> list[tuple[str, str]]:
    design = result._baseline.design
    facts = {
        "model": model or (result.surrogate.description if result.surrogate else "not known"),
        "output": result.output,
        "base samples (n)": result.n,
        "dropped samples": result.n_dropped,
        "predictions used" if result.surrogate else "model runs used": design.n_runs,
        "sampler": design.sampler,
        "seed": "not known" if result.seed is None else result.seed,
        **vars(result.settings),
        "sobolwidget": __version__,
        **{name: version(name) for name in ("numpy", "scipy", "scikit-learn")},
    }
    return [(name, str(value)) for name, value in facts.items()]


def write_report(
    path: PathLike,
    result: Analysis,
    points: TippingPoints,
    *,
    title: str,
    delta: float | None,
    model: str | None,
) -> None:
    verdict = summary.advised(result.verdict(delta), "")
    sections = [
        f"<h1>{escape(title)}</h1>",
        f"<p>Model: {escape(model)}. Output: {escape(result.output)}.</p>" if model else "",
        f"<p><b>{escape(verdict.headline)}</b></p>",
        "" if result._refusal else verdict.html + _METHOD,
        _surrogate(result),
        _indices(result, verdict.delta),
        _ranking(result, verdict),
        _wrong_ranges(result, points),
        _changes(result, verdict),
        _interactions(result),
        _as_in_the_paper(result),
        f"<h2>Inputs</h2>{_list(describe(result._baseline.design.inputs))}",
        f"<h2>Settings</h2>{_table('settings', ['setting', 'value'], _settings(result, model))}",
    ]
    with atomic_file(path, encoding="utf-8") as file:
        file.write(
            f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
            f"<title>{escape(title)}</title>\n"
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<style>{_STYLE}</style></head>\n<body>{''.join(sections)}</body></html>\n"
        )
