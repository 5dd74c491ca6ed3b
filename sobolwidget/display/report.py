"""One HTML file that holds a whole analysis and needs nothing else."""

import base64
import io
from dataclasses import replace
from html import escape
from importlib.metadata import version
from typing import Any

from matplotlib.figure import Figure

from .. import __version__
from ..core.answers.breaking import asked_percent, of_density
from ..core.answers.result import Analysis
from ..core.answers.verdict import Verdict
from ..core.arrays import as_typed, listed, percent
from ..core.laws.inputs import describe
from ..core.laws.marginals import Categories, Marginal, ScipyLaw
from ..core.other_laws.extrapolate import ASSUMPTION
from ..core.pictures.overview import overview_of, sd_left_if_known
from ..core.variations.chances import Chances
from ..core.variations.points import TippingPoints
from ..files.writing import PathLike, atomic_file
from . import style, summary
from .at_size import headline_swap, held_to, pair_bars
from .figures.changes import plot
from .figures.first_screen import convergence_figure, overview_figure
from .figures.fit import plot_fit
from .figures.guesses import guesses_figure
from .figures.series import interactions_figure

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
    "<p>A change of density of size δ multiplies the density by up to 1 ± δ, region by region "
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


def _overview(result: Analysis, chances: Chances) -> str:
    found, is_single = overview_of(result), result._baseline.outputs.y.shape[1] == 1
    numbers = [as_typed(x, 4) for x in (found.mean, found.sd, *found.quantiles)]
    header = ["input", "the sd would fall by", *(["to"] if is_single else [])]
    left, rows = sd_left_if_known(result), []
    for k in (profile.factor for profile in found.profiles):
        row = [result.names[k], percent(round(1 - left[k], 2)), as_typed(found.sd * left[k], 3)]
        rows.append(row[: len(header)])
    caption = "The output, and how it depends on each input."
    return (
        "<h2>Overview</h2>"
        + _figure(overview_figure(result, chances), caption)
        + _table(
            "output", ["output", "mean", "sd", "5 %", "median", "95 %"], [[found.output, *numbers]]
        )
        + "<p>If one input were known exactly, on average over its values:</p>"
        + _table("known", header, rows)
    )


def _indices(result: Analysis, size: float) -> str:
    caption = "Each index, and how far it can move." if not result._refusal else "Each index."
    return (
        f"<h2>Indices</h2><p>{escape(summary.caption(result))}</p>"
        + _figure(plot(result, "ranges", delta=size), caption)
        + _table("indices", *summary.index_rows(result, size, found=True))
        + _figure(convergence_figure(result), "The indices as the samples double.")
    )


def _ranking(result: Analysis, verdict: Verdict) -> str:
    if not (bars := pair_bars(result, verdict)):
        return ""
    caption = "A swap is the least change found that reverses a pair. A smaller one may exist."
    rows = [(bar.point.higher, bar.point.lower, bar.words) for bar in bars]
    return (
        "<h2>Ranking</h2>"
        + _figure(plot(result, "ranking", delta=verdict.delta), caption)
        + _table("pairs", ["higher", "lower", "change of density"], rows)
    )


def _wrong_ranges(result: Analysis, points: TippingPoints) -> str:
    if not points._leeways:
        return ""
    assumption = [ASSUMPTION] if any(each.extrapolated for each in points._leeways) else []
    caption = "How far each input's spread and centre may be wrong before the ranking changes."
    return (
        "<h2>Tipping points</h2>"
        + _figure(guesses_figure(result, points), caption)
        + _list([*(tip.text for tip in points[:1]), *points._lines(), *assumption])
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
    held = of_density(asked_percent(abs(change.delta)))
    captions = {
        "density": f"{held.capitalize()} that {aim}. {change.description}",
        "curves": "The indices as that change grows, or is reversed.",
        "histograms": "Each index under the change aimed at each index, and at each share.",
    }
    return "<h2>Changes of density</h2>" + "".join(
        _figure(plot(result, kind, change, delta=size), caption)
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
    remarks = _list(summary.surrogate_remarks(result, with_cures=False))
    if not result._baseline.on_surrogate:
        return f"<h2>The table</h2>{remarks}"
    caption = "Each run against the prediction of a fit that did not see it."
    return f"<h2>Surrogate</h2>{remarks}" + _figure(plot_fit(fit, result.output), caption)


def _as_in_the_paper(result: Analysis) -> str:
    if result._refusal:
        return ""
    caption = "Hart and Gremaud's two optimal changes, each as large as these runs allow."
    return "<h2>The optimal changes</h2>" + _figure(plot(result, "indices"), caption)


def _inputs(result: Analysis) -> list[str]:
    inputs = result._baseline.design.inputs
    plain = {
        f"{n}: {law.description}": f"{n}: {_in_words(law)}" for n, law in inputs._marginals.items()
    }
    return [plain.get(line, line) for line in describe(inputs)]


def _in_words(law: Marginal) -> str:
    if isinstance(law, Categories):
        pairs = zip(law.law.values, law.law.weights, strict=True)
        return listed((f"{value} ({percent(chance)})" for value, chance in pairs), most=50)
    if isinstance(law, ScipyLaw) and law.family:
        parameters = listed(f"{key} {value}" for key, value in law.parameters.items())
        return f"SciPy's {law.family} distribution" + (f", with {parameters}" if parameters else "")
    return law.description


def _settings(result: Analysis, model: str | None) -> list[tuple[str, str]]:
    design, settings = result._baseline.design, result.settings
    facts = {
        "model": model or (result.surrogate.description if result.surrogate else "not known"),
        "output": result.output,
        "base samples (n)": result.n,
        "dropped samples": result.n_dropped,
        "predictions used" if result.surrogate else "model runs used": design.n_runs,
        "sampler": design.sampler,
        "seed": "not known" if result.seed is None else result.seed,
        "method": settings.method,
        "ranked by": style.INDEX_WORDS[settings.index],
        "fewest samples in a cell (L)": settings.min_samples_leaf,
        "steps of δ (r)": settings.n_steps,
        "limit on added noise (τ)": settings.tau,
        **{f"slices of {name}": count for name, count in (settings.refine or {}).items()},
        "sobolwidget": __version__,
        **{name: version(name) for name in ("numpy", "scipy", "scikit-learn")},
    }
    return [(name, str(value)) for name, value in facts.items()]


def write_report(
    path: PathLike,
    result: Analysis,
    chances: Chances,
    points: TippingPoints,
    *,
    title: str,
    delta: float | None,
    model: str | None,
) -> None:
    # Cures are for the analyst and name Python's options; a report's reader needs the findings.
    verdict, refusal = replace(summary.details(result, delta), _repair=""), result._baseline.refusal
    lines = [("", refusal.finding)] if refusal else summary.opening(result, chances)
    sections = [
        f"<h1>{escape(title)}</h1>",
        f"<p>Model: {escape(model)}. Output: {escape(result.output)}.</p>" if model else "",
        summary.opening_html(result, lines),
        _overview(result, chances),
        _surrogate(result),
        _indices(result, verdict.delta),
        _wrong_ranges(result, points),
        "" if refusal else f"<h2>If only the shape is wrong</h2>{verdict.html}{_METHOD}",
        _ranking(result, verdict),
        _changes(result, verdict),
        _interactions(result),
        _as_in_the_paper(result),
        f"<h2>Inputs</h2>{_list(_inputs(result))}",
        f"<h2>Settings</h2>{_table('settings', ['setting', 'value'], _settings(result, model))}",
    ]
    with atomic_file(path, encoding="utf-8") as file:
        file.write(
            f'<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">'
            f"<title>{escape(title)}</title>\n"
            '<meta name="viewport" content="width=device-width, initial-scale=1">'
            f"<style>{_STYLE}</style></head>\n<body>{''.join(sections)}</body></html>\n"
        )
