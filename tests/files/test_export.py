"""A result as text, HTML, CSV, figures and a report."""

import base64
import csv
import io
import warnings
from html.parser import HTMLParser
from itertools import combinations

import matplotlib
import numpy as np
import pandas as pd
import pytest
from IPython.core.formatters import DisplayFormatter
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.text import Text
from scipy import stats

import sobolwidget as sw
from sobolwidget.display.figures import KINDS

HOSTILE = ["<img src=x onerror=alert(1)>", r"$\nonsense{x}$", "=1+1", "_α₃ & β"]
SCRIPT = "</title><script>alert(1)</script>"
LONG = "Manning's roughness coefficient of the main channel upstream of the weir, reach {}"


def linear(X):
    return X @ np.linspace(2, 1, X.shape[1])


@pytest.fixture(scope="module")
def result():
    return sw.analyze(
        lambda X: {SCRIPT: linear(X)}, dict.fromkeys(HOSTILE, (0, 1)), 512, seed=4321, tau=1.25
    )


class Page(HTMLParser):
    def __init__(self, html):
        super().__init__()
        self.tags, self.texts = [], []
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, text):
        self.texts.append(text)

    def after(self, text):
        return self.texts[self.texts.index(text) + 1]


def test_in_a_terminal(result):
    lines = repr(result).splitlines()
    assert "n = 512, seed 4321, method joint" in lines[0]
    for line, name, total, (low, high) in zip(
        lines[4:8], HOSTILE, result.total, result.total_ci, strict=True
    ):
        assert line.startswith(name)
        assert f"{total:.3f} ({low:.3f} to {high:.3f})" in line
    assert repr(result).endswith(result.verdict().text)


def test_rows_follow_the_ranking():
    text = repr(sw.analyze(lambda low, high: low + 3 * high, {"low": (0, 1), "high": (0, 1)}, 256))
    assert [line.split()[0] for line in text.splitlines()[4:6]] == ["high", "low"]


def test_in_a_notebook(result):
    shown = DisplayFormatter().format(result)[0]
    page = Page(shown["text/html"])
    assert shown["text/plain"] == repr(result)
    assert not {"img", "script"} & {tag for tag, _ in page.tags}
    assert "mathjax_ignore" in page.tags[0][1]["class"]
    assert result.verdict().headline in page.texts
    for name, total in zip(HOSTILE, result.total, strict=True):
        assert page.after(name).startswith(f"{total:.3f}")


def test_the_csv_holds_the_table_and_no_formula(result, tmp_path):
    result.to_csv(path := tmp_path / "indices.csv")
    with path.open(encoding="utf-8-sig") as file:
        assert [row[0] for row in csv.reader(file)] == ["input", *HOSTILE[:2], "'=1+1", HOSTILE[3]]
    table = pd.read_csv(path, index_col=0)
    assert list(table.columns) == list(result.to_frame().columns)
    np.testing.assert_allclose(table, result.to_frame(), rtol=1e-12)


def test_the_report_is_self_contained_and_names_stay_text(result, tmp_path):
    result.report(path := tmp_path / "report.html", title=SCRIPT, delta=0.45)
    page = Page(html := path.read_text(encoding="utf-8"))
    assert not {"script", "link", "iframe", "a"} & {tag for tag, _ in page.tags}
    assert "url(" not in html
    images = [attributes for tag, attributes in page.tags if tag == "img"]
    assert len(images) == len(KINDS)
    for image in images:
        assert image.keys() == {"alt", "src"}
        assert base64.b64decode(image["src"].removeprefix("data:image/png;base64,"))[1:4] == b"PNG"
    assert {SCRIPT, *HOSTILE, result.verdict(0.45).headline} <= set(page.texts)
    assert f"{HOSTILE[0]}: uniform from 0 to 1" in page.texts
    settings = {"seed": "4321", "tau": "1.25", "sampler": "sobol", "sobolwidget": sw.__version__}
    assert {name: page.after(name) for name in settings} == settings


def test_the_bars_are_the_indices(result):
    selected = result.perturbations[1].at(0.2)
    (axes,) = result.plot(perturbation=selected).axes
    bars = {c.get_label(): c.datavalues for c in axes.containers if hasattr(c, "datavalues")}
    np.testing.assert_array_equal(bars.pop("nominal"), result.total)
    np.testing.assert_array_equal(bars.pop("selected change (δ = +0.20)"), selected.total)
    for word in ("absolute", "relative"):
        (values,) = (values for label, values in bars.items() if word in label)
        np.testing.assert_array_equal(values, getattr(result, f"largest_{word}").total)


def test_the_curves_are_the_indices_over_the_admissible_range(result):
    perturbation = result.perturbations[2]
    deltas, values = result.plot("curves", perturbation=perturbation).axes[0].lines[1].get_data()
    assert (deltas[0], deltas[-1]) == pytest.approx(perturbation.delta_range)
    np.testing.assert_allclose(values, [perturbation.at(delta).total[1] for delta in deltas])


def test_the_map_is_the_weight_the_right_way_round():
    result = sw.analyze(linear, {"a": (0, 1), "b": (10, 11.5)}, 512)
    (mesh,) = result.plot("density").axes[0].collections
    corners = np.asarray(mesh.get_coordinates())
    centres = (corners[1:, 1:] + corners[:-1, :-1]) / 2
    weights = result.largest_relative.weight(centres.reshape(-1, 2))
    assert weights.std() > 0.2
    assert np.isclose(mesh.get_array().ravel(), weights, atol=0.01).mean() > 0.9  # but for edges


def test_each_histogram_counts_every_perturbation(result):
    for axes, total in zip(result.plot("histograms").axes, result.total, strict=True):
        assert sum(bar.get_height() for bar in axes.patches) == 8
        assert axes.lines[0].get_xdata()[0] == total


@pytest.mark.parametrize("kind", ["indices", "curves", "histograms"])
def test_a_name_is_drawn_as_typed(result, kind):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        result.plot(kind).savefig(svg := io.StringIO(), format="svg")
    assert set(HOSTILE[1:]) <= set(Page(svg.getvalue()).texts)


@pytest.fixture(scope="module", params=[1, 3, 40])
def crowded(request):
    laws = [stats.lognorm(0.3), stats.randint(0, 3), *[(0, 1)] * 38][: request.param]
    return sw.analyze(linear, {LONG.format(k): law for k, law in enumerate(laws)}, 256)


@pytest.mark.parametrize("kind", KINDS)
def test_nothing_is_clipped_and_no_names_overlap(crowded, kind):
    figure = crowded.plot(kind, perturbation=crowded.perturbations[0])
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # a collapsed layout, a missing glyph
        (canvas := FigureCanvasAgg(figure)).draw()
    drawn, (width, height) = figure.get_tightbbox(canvas.get_renderer()), figure.get_size_inches()
    assert min(drawn.x0, drawn.y0, width - drawn.x1, height - drawn.y1) >= 0
    names = [t for t in figure.findobj(Text) if "Mann" in t.get_text()]
    names = [text for text in dict.fromkeys(names) if text.get_visible()]
    assert len({text.get_text() for text in names}) == len(names) > 0
    for first, second in combinations([text.get_window_extent() for text in names], 2):
        assert not first.overlaps(second)


def test_many_inputs_are_cut_to_a_page_and_the_figure_says_so():
    result = sw.analyze(linear, {f"x{k}": (0, 1) for k in range(24)}, 128)
    figure = result.plot()
    assert figure.get_figheight() < 9
    assert "the 20 largest of 24" in figure.axes[0].get_xlabel()
    labels = [label.get_text() for label in result.plot(top=24).axes[0].get_yticklabels()]
    assert labels == [result.names[k] for k in np.argsort(-result.total)]


def test_a_figure_shows_itself_and_saves_as_pdf(result, tmp_path):
    figure = result.plot()
    assert "image/png" in DisplayFormatter().format(figure)[0]
    figure.savefig(tmp_path / "indices.pdf")
    assert (tmp_path / "indices.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.parametrize(
    "options",
    [
        {"method": "marginal", "index": "first_order"},
        {
            "inputs": sw.Inputs(
                dict.fromkeys("abc", (0, 1)),
                correlation={("a", "b"): 0.5},
                groups={"g": ["b", "c"]},
            )
        },
    ],
    ids=["first order", "correlated groups"],
)
def test_other_analyses_export_too(options, tmp_path):
    result = sw.analyze(linear, **{"inputs": dict.fromkeys("ab", (0, 1)), "n": 256} | options)
    result.report(tmp_path / "report.html")
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    assert page.after("a").startswith(f"{result.indices[0]:.3f}")
    assert ("first-order index (95 %)" in page.texts) == ("index" in options)


def test_bad_options(result):
    other = sw.analyze(linear, {"a": (0, 1)}, 128).largest_absolute
    for options in ({"kind": "pie"}, {"top": 0}, {"perturbation": 0}, {"perturbation": other}):
        with pytest.raises(ValueError, match=f"{next(iter(options))} must be"):
            result.plot(**options)
