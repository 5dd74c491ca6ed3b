"""A result as text, HTML, CSV, figures and a report."""

import base64
import csv
import io
import re
import warnings
from html.parser import HTMLParser
from importlib.metadata import Distribution
from itertools import combinations

import matplotlib
import numpy as np
import pandas as pd
import pytest
from IPython.core.formatters import DisplayFormatter
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from matplotlib.text import Text
from scipy import stats

import sobolwidget as sw
from sobolwidget.core.answers.explorer import Explorer
from sobolwidget.core.pictures.overview import BAND, overview_of
from sobolwidget.display import style
from sobolwidget.display.names import figure_names, short_names
from sobolwidget.study.existing_runs import analyze_runs

KINDS = ("ranges", "ranking", "guesses", "indices", "curves", "density", "histograms")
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
    assert "n = 512, seed 4321, method joint" in lines[4]
    for line, name, total, (low, high) in zip(
        lines[6:10], HOSTILE, result.total, result.total_ci, strict=True
    ):
        assert line.startswith(name)
        assert f"{total:.3f} ({low:.3f} to {high:.3f})" in line
    verdict = result.verdict()
    assert repr(result).endswith(verdict.text.replace(f"{verdict._advice}\n", ""))


def test_every_answer_opens_with_the_same_three_lines(tmp_path):
    def deflection(load, length, modulus):
        return load * length**3 / modulus

    inputs = {"load": stats.norm(1000, 200), "length": (1.9, 2.1), "modulus": (9e9, 12.5e9)}
    result = sw.analyze(deflection, inputs)
    first, ranges, shape = repr(result).splitlines()[:3]
    assert first == "load matters most (0.71), then modulus and length."
    assert ranges == result.chances().headline
    lead, swap = result.breaking_points
    assert shape == (
        f"If only their shape is wrong: load is proved first up to a {int(100 * lead.safe_delta)} "
        f"% change of density; one of {np.ceil(100 * swap.delta):.0f} % swaps modulus and length."
    )
    result.report(tmp_path / "report.html")
    for html in (result._repr_html_(), (tmp_path / "report.html").read_text("utf-8")):
        assert f"{first}{ranges}{shape}" in "".join(Page(html).texts)


def test_the_report_gives_the_outputs_numbers_and_no_python(tmp_path):
    def model(a, b, wood):
        return np.exp(a + 0.5 * b) + 0.01 * (wood == "oak")

    inputs = {"a": stats.norm(0, 1), "b": stats.norm(0, 1), "wood": ["oak", "pine"]}
    sw.analyze(model, inputs, budget=128).report(tmp_path / "tail.html")
    sw.analyze(lambda a, b, wood: 10 + 4 * a + 3 * b, inputs).report(tmp_path / "sum.html")
    tail, plain = (Page((tmp_path / f"{name}.html").read_text("utf-8")) for name in ("tail", "sum"))
    for page in (tail, plain):
        assert not re.findall(
            r"\w+[(=]\w*|\w+_\w+", " ".join(page.texts[page.texts.index("Overview") - 8 :])
        )
    row = plain.texts[plain.texts.index("95 %") + 2 :]
    np.testing.assert_allclose(list(map(float, row[:5])), [10, 5, 1.776, 10, 18.224], atol=0.1)
    row = plain.texts[plain.texts.index("the sd would fall by") :]
    assert row[2:8:3] == ["a", "b"]
    np.testing.assert_allclose(list(map(float, row[4:8:3])), [3, 4], atol=0.03)


def test_the_overview_shows_the_true_means_and_bands():
    def model(a, b, c, wood, tiny):
        return 4 * a + 2 * (wood == "oak") + 3 * c + 0.5 * b + 0.01 * tiny

    laws = dict.fromkeys(["a", "b", "c", "tiny"], (0, 1)) | {"wood": ["oak", "pine"]}
    result = sw.analyze(model, sw.Inputs(laws, groups={"pair": ["b", "c"]}))
    found = overview_of(result)
    a, wood, pair = found.profiles
    np.testing.assert_allclose(a.mean, 4 * a.x + 2.755, atol=0.05)
    assert (wood.labels, pair.input, found.rest) == (
        ["oak", "pine"],
        "c",
        "The index of tiny is under 0.01.",
    )
    np.testing.assert_allclose(wood.mean, [5.755, 3.755], atol=0.01)
    others = np.random.default_rng(0).random((10**5, 3)) @ [4, 3, 0.5]
    np.testing.assert_allclose([wood.low[1], wood.high[1]], np.quantile(others, BAND), atol=0.1)
    lines = result.plot("convergence").axes[0].lines
    assert lines[0].get_ydata()[-1] == result.total.max()


def test_the_printed_bounds_claim_no_more_than_the_proof(result):
    header, *rows = repr(result).splitlines()[5:10]
    assert header.endswith("total: proved limits under a 30 % change of density")
    printed = np.array([row.split()[-3::2] for row in rows], dtype=float)
    slack = (printed - result.bounds(0.3)) * [-1, 1]
    assert ((slack >= 0) & (slack < 0.001)).all()


def test_printing_searches_only_what_the_verdict_needs(monkeypatch):
    many = sw.analyze(lambda X: X @ 0.3 ** np.arange(20), {f"x{k}": (0, 1) for k in range(20)}, 256)
    targets, follow = set(), Explorer.follow
    monkeypatch.setattr(Explorer, "follow", lambda it, aim: targets.add(aim) or follow(it, aim))
    assert "x19" in repr(many)
    assert "x19" in many._repr_html_()
    assert 0 < len(targets) < 8


def test_rows_follow_the_ranking():
    text = repr(sw.analyze(lambda low, high: low + 3 * high, {"low": (0, 1), "high": (0, 1)}, 256))
    assert [line.split()[0] for line in text.splitlines()[6:8]] == ["high", "low"]


def test_in_a_notebook(result):
    shown = DisplayFormatter().format(result)[0]
    page = Page(shown["text/html"])
    assert shown["text/plain"] == repr(result)
    assert not {"img", "script"} & {tag for tag, _ in page.tags}
    assert "mathjax_ignore" in page.tags[0][1]["class"]
    assert repr(result).splitlines()[0] in page.texts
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
    result.report(path := tmp_path / "report.html", title=SCRIPT, delta=0.45, model_name=HOSTILE[0])
    page = Page(html := path.read_text(encoding="utf-8"))
    assert not {"script", "link", "iframe", "a"} & {tag for tag, _ in page.tags}
    assert "url(" not in html
    images = [attributes for tag, attributes in page.tags if tag == "img"]
    assert len(images) == len(KINDS) + 3  # the interactions, the overview and convergence
    for image in images:
        assert image.keys() == {"alt", "src", "width"}
        assert base64.b64decode(image["src"].removeprefix("data:image/png;base64,"))[1:4] == b"PNG"
    assert {SCRIPT, *HOSTILE} <= set(page.texts)
    assert f"{HOSTILE[0]}: uniform from 0 to 1" in page.texts
    settings = {
        "seed": "4321",
        "limit on added noise (τ)": "1.25",
        "sampler": "sobol",
        "sobolwidget": sw.__version__,
    }
    settings["model"] = HOSTILE[0]
    assert "anywhere" not in html  # which would break names in a narrow column
    assert set(re.findall(r"(\d+) % change of density", html[html.index("<h2>Changes") :])) == {
        "45"
    }
    assert {name: page.after(name) for name in settings} == settings


def test_the_report_needs_no_installed_package(result, tmp_path, monkeypatch):
    installed = Distribution.from_name
    monkeypatch.setattr(
        Distribution, "from_name", lambda name: installed(name.replace("sobolwidget", "absent"))
    )
    result.report(path := tmp_path / "report.html")
    assert Page(path.read_text(encoding="utf-8")).after("sobolwidget") == sw.__version__


def spans(axes, label):
    (bars,) = (each for each in axes.containers if each.get_label().startswith(label))
    return [(bar.get_x(), bar.get_x() + bar.get_width()) for bar in bars]


def test_the_ranges_are_the_reach_and_the_bounds_at_that_size(result):
    (axes,) = result.plot("ranges", delta=0.2).axes
    np.testing.assert_allclose(
        spans(axes, "found under a 20 % change of density"), result.reach(0.2)
    )
    (marks,) = (line for line in axes.lines if to_hex(line.get_color()) == style.PROVED.lower())
    np.testing.assert_array_equal(marks.get_xdata(), result.bounds(0.2).T.ravel())
    np.testing.assert_array_equal(axes.lines[0].get_xdata(), result.total)


def test_the_ranking_runs_from_proved_through_undecided_to_swapped(result):
    (axes,) = result.plot("ranking").axes
    points = result.breaking_points
    np.testing.assert_allclose(spans(axes, "proved"), [(0, point.safe_delta) for point in points])
    undecided = [(p.safe_delta, p.delta or p.perturbation.delta_range[1]) for p in points]
    np.testing.assert_allclose(spans(axes, "undecided"), undecided)
    assert list(axes.lines[0].get_xdata()) == [point.delta for point in points if point.delta]


def test_each_tipping_point_is_drawn_at_its_amount_and_hollow_if_extrapolated():
    result = sw.analyze(lambda a, b: 1.25 * a + b, {"a": (1, 2), "b": (1, 2)}, 1024)
    dots = [line for line in result.plot("guesses").axes[0].lines if line.get_marker() == "o"]
    np.testing.assert_allclose([dot.get_xydata()[0] for dot in dots], [[-0.2, 0], [0.25, 1]], 0.03)
    assert [dot.get_markerfacecolor() == "white" for dot in dots] == [False, True]


def test_with_no_trusted_ranking_no_export_proves_or_swaps(tmp_path):
    with pytest.warns(UserWarning, match="No ranking"):
        found = sw.analyze(lambda a, b: a + 1 / b**3, {"a": (0, 1), "b": (0, 1)}, 512)
    found.report(tmp_path / "report.html")
    for text in (repr(found), found._repr_html_(), (tmp_path / "report.html").read_text("utf-8")):
        assert "No ranking can be trusted" in text
        assert not re.search("proved|swap|found under", re.sub('src="[^"]*"', "", text))
    for kind in ("ranges", "ranking"):
        figure = found.plot(kind)
        assert figure.get_suptitle().startswith("No ranking can be trusted")
        assert not any(axes.patches for axes in figure.axes)


def test_a_surrogate_is_named_wherever_its_numbers_go(tmp_path):
    X = np.random.default_rng(0).random((40, 2))
    found = analyze_runs(X, linear(X), n=256)
    fit = found.surrogate
    found.report(tmp_path / "report.html")
    page = Page((tmp_path / "report.html").read_text("utf-8"))
    assert {"Surrogate", *fit.proposed_laws} <= set(page.texts)
    assert fit.notice in "".join(page.texts)
    assert fit.proposed_laws[0] in repr(found)
    title = " ".join(found.plot("ranges").get_suptitle().split())
    assert title.startswith(f"{fit.notice} A proof needs 100 runs")
    (points,) = found.plot("fit").axes[0].collections
    np.testing.assert_array_equal(points.get_offsets().T, [fit.actual, fit.predicted])


def test_a_map_shows_the_categories_own_values():
    inputs = {"wood": ["oak", "pine", "$teak$"], "load": (0, 1)}
    axes = (
        sw.analyze(lambda wood, load: (wood == "oak") + load, inputs, 256).plot("density").axes[0]
    )
    assert [tick.get_text() for tick in axes.get_xticklabels()] == ["oak", "pine", r"\$teak\$"]


@pytest.mark.parametrize("pattern", ["stiffness of the {} flange, GPa", "a" * 50 + "{}" + "z" * 50])
def test_short_names_keep_what_tells_them_apart(pattern):
    names = [pattern.format("upper"), pattern.format("lower"), "β"]
    for labels in (short_names(names, 14), figure_names(names, width=14)):
        assert "upper" in labels[0]
        assert "lower" in labels[1]
        assert labels[2] == "β"
    assert max(map(len, short_names(names, 14))) <= 14


def test_the_bars_are_the_indices(result):
    selected = result.perturbations[1].at(0.2)
    (axes,) = result.plot(perturbation=selected).axes
    bars = {c.get_label(): c.datavalues for c in axes.containers if hasattr(c, "datavalues")}
    np.testing.assert_array_equal(bars.pop("nominal"), result.total)
    np.testing.assert_array_equal(bars.pop("selected change (+20 % of density)"), selected.total)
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
    at_one_size = result.plot("histograms", delta=0.1).axes
    assert len({axes.get_xlim() for axes in at_one_size}) == 1
    changed = np.array(
        [each.at(np.copysign(0.1, each.delta)).total for each in result.perturbations]
    )
    for axes, values in zip(at_one_size, changed.T, strict=True):
        ends = [axes.patches[0].get_x(), axes.patches[-1].get_bbox().x1]
        np.testing.assert_allclose(ends, [values.min(), values.max()], rtol=0, atol=1e-3)
        assert len(axes.lines[1].get_xdata()) == 8  # a tick for every value


@pytest.mark.parametrize(
    "kind", ["ranges", "indices", "curves", "histograms", "overview", "convergence"]
)
def test_a_name_is_drawn_as_typed(result, kind):
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        result.plot(kind).savefig(svg := io.StringIO(), format="svg")
    assert set(HOSTILE[1:]) <= set(Page(svg.getvalue()).texts)


@pytest.fixture(scope="module", params=[1, 3, 40])
def crowded(request):
    laws = [stats.lognorm(0.3), stats.randint(0, 3), *[(0, 1)] * 38][: request.param]
    return sw.analyze(linear, {LONG.format(k): law for k, law in enumerate(laws)}, 256)


@pytest.mark.parametrize("kind", [*KINDS, "overview", "convergence"])
def test_nothing_is_clipped_and_no_names_overlap(crowded, kind):
    figure = crowded.plot(kind, perturbation=crowded.perturbations[0])
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # a collapsed layout, a missing glyph
        (canvas := FigureCanvasAgg(figure)).draw()
    drawn, (width, height) = figure.get_tightbbox(canvas.get_renderer()), figure.get_size_inches()
    assert min(drawn.x0, drawn.y0, width - drawn.x1, height - drawn.y1) >= 0
    names = [t for t in figure.findobj(Text) if "Mann" in t.get_text()]
    names = [text for text in dict.fromkeys(names) if text.get_visible()]
    labels = [text.get_text() for text in names if "if" not in text.get_text().split()]
    assert len(set(labels)) == len(labels)  # two inputs may have the same tipping point
    assert names or (kind, len(crowded.names)) == ("ranking", 1)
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
    assert page.after("model") == "linear"
    page.texts = page.texts[page.texts.index("Indices") :]
    assert page.after("a").startswith(f"{result.indices[0]:.3f}")
    assert ("first-order index (95 %)" in page.texts) == ("index" in options)


def test_figures_are_composed_in_the_callers_axes(result):
    figure, kinds = Figure(figsize=(12, 9), layout="constrained"), [*KINDS[:-1], "interactions"]
    figure.suptitle("mine")
    places = figure.subfigures(1, 1).subplots(2, 4)
    for kind, ax in zip(kinds, places.flat, strict=False):
        assert result.plot(kind, ax=ax) is figure
        assert ax.get_xlabel()
    np.testing.assert_allclose(spans(places[0, 0], "found under"), result.reach(0.3))
    assert (figure.get_suptitle(), figure.legends, figure.get_figheight()) == ("mine", [], 9)
    for kind, ax, words in ("histograms", places[0, 0], "takes no ax"), ("ranges", places, "one m"):
        with pytest.raises(ValueError, match=words):
            result.plot(kind, ax=ax)


def test_bad_options(result):
    other = sw.analyze(linear, {"a": (0, 1)}, 128).largest_absolute
    for options in ({"kind": "pie"}, {"top": 0}, {"perturbation": 0}, {"perturbation": other}):
        with pytest.raises(ValueError, match=f"{next(iter(options))} must be"):
            result.plot(**options)
    with pytest.raises(ValueError, match="takes no delta"):
        result.plot("indices", delta=0.2)
    with pytest.raises(ValueError, match="no fit to plot"):
        result.plot("fit")
