"""One HTML file that holds a whole analysis and needs nothing else."""

import base64
import io
from html import escape
from importlib.metadata import version

from ..core.answers.result import Analysis, design_behind
from ..core.laws.inputs import describe
from ..files.writing import PathLike, atomic_file
from . import figures, summary

_STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; max-width: 52rem; margin: 2rem auto; padding: 0 1rem }
table { border-collapse: collapse; margin: 1rem 0 }
th, td { text-align: left; padding: .25rem .8rem; border-bottom: 1px solid #ccc }
td, li, p, h1 { overflow-wrap: anywhere }
#indices td + td, #pairs td:last-child { white-space: nowrap }
tr, figure { break-inside: avoid }
figure { margin: 1.5rem 0 } img { width: 40rem; max-width: 100% } figcaption { color: #555 }
"""
_CAPTIONS = {
    "indices": "The nominal indices, beside the perturbations that move them most.",
    "density": "Where the largest relative change makes the inputs more or less likely.",
    "curves": "The indices as the largest relative change grows, in either direction.",
    "histograms": "Each input's index under all the optimal perturbations.",
}


def _figure(result: Analysis, kind: str) -> str:
    image = io.BytesIO()
    figures.plot(result, kind, None).savefig(image, format="png", dpi=150)
    source = f"data:image/png;base64,{base64.b64encode(image.getvalue()).decode()}"
    text = escape(_CAPTIONS[kind])
    return f'<figure><img alt="{text}" src="{source}"><figcaption>{text}</figcaption></figure>'


def _settings(result: Analysis) -> list[tuple[str, str]]:
    design = design_behind(result)
    facts = {
        "output": result.output,
        "base samples (n)": result.n,
        "dropped samples": result.n_dropped,
        "model runs used": design.n_runs,
        "sampler": design.sampler,
        "seed": "not known" if result.seed is None else result.seed,
        **vars(result.settings),
        **{name: version(name) for name in ("sobolwidget", "numpy", "scipy", "scikit-learn")},
    }
    return [(name, str(value)) for name, value in facts.items()]


def write_report(path: PathLike, result: Analysis, *, title: str, delta: float | None) -> None:
    verdict = result.verdict(delta)
    pairs = [(b.higher, b.lower, summary.breaking_words(b)) for b in result.breaking_points]
    swaps = (
        summary.html_table(["higher", "lower", "finding"], pairs) if pairs else "There is no pair."
    )
    inputs = "".join(f"<li>{escape(line)}</li>" for line in describe(design_behind(result).inputs))
    page = f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>{escape(title)}</title>
<meta name="viewport" content="width=device-width, initial-scale=1"><style>{_STYLE}</style></head>
<body><h1>{escape(title)}</h1>
<p><b>{escape(verdict.headline)}</b></p>{verdict.html}
<p>A change of size δ multiplies the inputs' density by up to 1 ± δ, region by region, and
renormalises it. The changes tried are those that move the indices fastest (Hart and Gremaud,
arXiv:1803.11249).</p>
<h2>Indices</h2><p>{escape(summary.caption(result))}</p>
<div id="indices">{summary.html_table(*summary.index_rows(result))}</div>
<h2>Breaking points</h2>
<p>The least change found that swaps each pair of neighbours. A smaller one may exist.</p>
<div id="pairs">{swaps}</div>
<h2>Figures</h2>{"".join(_figure(result, kind) for kind in _CAPTIONS)}
<h2>Inputs</h2><ul>{inputs}</ul>
<h2>Settings</h2>{summary.html_table(["setting", "value"], _settings(result))}
</body></html>
"""
    with atomic_file(path, encoding="utf-8") as file:
        file.write(page)
