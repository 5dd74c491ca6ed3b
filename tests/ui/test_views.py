"""What each view draws, read back from its widgets."""

import re
from html import unescape
from itertools import pairwise, product
from xml.etree import ElementTree

import numpy as np
import pytest
from scipy import stats

import sobolwidget as sw
from sobolwidget.core.answers.explorer import Explorer
from sobolwidget.display import style
from sobolwidget.display.summary import with_margin
from sobolwidget.study.existing_runs import analyze_runs
from sobolwidget.ui.state import aim_of
from sobolwidget.ui.views import results_area
from sobolwidget.ui.views.view import View
from sobolwidget.ui.widgets.parts import Note
from tests.ui.hands import (
    INPUTS,
    Counting,
    assert_answered,
    first_lines,
    open_view,
    parsed,
    run_code,
    slide,
    visible,
)

VIEWS = ("overview", "indices", "density", "histograms", "ranking", "diagnostics")


@pytest.fixture(scope="module")
def result():
    return sw.analyze(*sw.examples.linear, n=2048)


@pytest.fixture
def panel(open_panel, result):
    return open_panel(result=result)


def parts(panel):
    return panel._controller.state, panel._controller.results


def words(widget):
    return unescape(re.sub("<[^>]*>", " ", widget.value)).replace("\xa0", " ")


def share(element, name):
    return float(element.get(name).removesuffix("%")) / 100


def index_rows(view):
    """For each input on show, what its svg draws, in the units of the axis under it."""
    *svgs, axis = ElementTree.fromstring(view.rows.value).findall("svg")
    ticks = [(share(text, "x"), float(text.text)) for text in axis.findall("text")]
    value = np.poly1d(np.polyfit(*zip(*ticks, strict=True), 1))
    rows = []
    for svg in svgs:
        found = {"dot": [share(dot, "cx") for dot in svg.findall("circle")]}
        for bar in svg.findall("rect"):
            found[bar.get("fill")] = [share(bar, "x"), share(bar, "x") + share(bar, "width")]
        for line in svg.findall("line"):
            found[line.get("class")] = [share(line, "x1"), share(line, "x2")]
        for sign in svg.findall("svg"):
            found.setdefault(sign[0].get("class"), []).append(share(sign, "x"))
        rows.append({name: value(places) for name, places in found.items()})
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def assert_drawn(drawn, expected):
    np.testing.assert_allclose(drawn.squeeze(), expected, rtol=0, atol=3e-4)


@pytest.mark.parametrize("size", [0, 0.12, 0.6])
def test_one_size_drives_the_papers_views_but_not_the_three_lines(panel, result, size):
    axis = open_view(panel, "indices").scale
    open_view(panel, "density")
    slide(panel, size)
    state, area = parts(panel)
    assert_answered(panel)
    drawn = index_rows(view := open_view(panel, "indices"))
    assert_drawn(drawn["dot"], result.total)
    assert_drawn(drawn["sw-interval"], result.total_ci)
    assert_drawn(drawn[style.REACHED], result.reach(size))
    assert_drawn(drawn["sw-bound"], result.bounds(size))
    assert abs(state.selected.delta) == view.cursor.x[0] == size
    assert view.scale == axis
    dots = [each.values.x for each in open_view(panel, "histograms").histograms]
    held = [each.at(np.copysign(size, each.delta)).total for each in result.perturbations]
    np.testing.assert_array_equal(np.transpose(dots), held)
    assert state.selected.description in open_view(panel, "density").sentence.text
    said = f"{100 * size:.0f} %"
    assert f"{said} change of density" in area.view("Optimal density").sentence.text
    assert f"at {said}" in open_view(panel, "diagnostics").cost.text


def test_the_slider_and_the_list_stand_only_with_the_tabs_that_they_drive(panel):
    area, controls = parts(panel)[1], {}
    for place, title in enumerate(area.tabs.titles):
        area.open(title)
        has_slider = area.selector.widget in area.tabs.children[place].children
        controls[title] = has_slider, has_slider and visible(area.selector.change)
    assert list(controls.items()) == [
        ("Overview", (False, False)),
        ("Perturbed indices", (True, True)),
        ("Optimal density", (True, True)),
        ("Histograms", (True, False)),
        ("Ranking", (True, False)),
        ("Tipping points", (False, False)),
        ("Diagnostics", (True, True)),
    ]
    assert [aim for aim, _ in area.selector.change.options][2:] == [
        "swap x1 and x2",
        "swap x2 and x3",
    ]


def test_the_overview_follows_the_doubt_and_the_ticks_and_so_does_the_code(open_panel):
    inputs = {"b": (1, 2), "tiny": (1, 1.01), "a": (1, 2.2)}
    panel = open_panel(model := lambda b, tiny, a: a + b + tiny, inputs)
    panel.run()
    view = open_view(panel, "overview")
    assert (view.names, view.rest.text) == (["a", "b"], "The index of tiny is under 0.01.")
    assert "chances" not in panel.code

    def assert_shows(odds):
        cells = [each for each in parsed(view.rows.value) if "sw-place" in each.get("class")]
        shares = np.reshape([float(each.text or 0) for each in cells], (2, 2))
        np.testing.assert_allclose(shares, 100 * odds.places[[2, 0], :2], rtol=0, atol=0.5)
        assert first_lines(panel)[1] == odds.headline

    assert_shows(panel.result.chances())
    view.doubt.value = 0.5
    assert_shows(panel.result.chances(0.5))
    assert "a's range is 0.7 to 2.5 rather than 1 to 2.2" in view.example.text
    view.ticks[0].value = True
    assert_shows(panel.result.chances({"b": 0.5, "tiny": 0.5}))
    assert_shows(run_code(panel, model=model)["odds"])
    assert "b's range" in view.example.text
    panel.result = sw.analyze(*sw.examples.linear, n=256)
    assert not any(tick.value for tick in view.ticks)


def test_the_overview_draws_the_output_against_an_input(open_panel, no_search):
    found = sw.analyze(lambda a, b: 4 * a**2 + b, {"a": (-1, 1), "b": (0, 1)})
    sketch = parsed(open_view(open_panel(result=found), "overview").rows.value).find("div/svg")
    ticks = [(share(each, "x"), float(each[1].text)) for each in sketch.findall("svg[@x]")]
    levels = [(share(each, "y"), float(each.text)) for each in sketch.findall("text")]
    across, up = (np.poly1d(np.polyfit(*zip(*each, strict=True), 1)) for each in (ticks, levels))
    points = [each.split(",") for each in sketch.find("svg/polyline").get("points").split()]
    x, y = np.array(points, dtype=float).T / 100
    np.testing.assert_allclose(up(y), 4 * across(x) ** 2 + 0.5, rtol=0, atol=0.03)


def test_the_rows_give_the_changed_indices_beside_yours(panel, result):
    view, state = open_view(panel, "indices"), parts(panel)[0]
    for choice in (0, -1):
        state.choice = list(state.choices)[choice]
        numbers = np.array(re.findall(r"(\d\.\d{3}) ±", words(view.rows)), dtype=float)
        expected = [result.total, state.selected.total, result.first_order]
        np.testing.assert_allclose(numbers.reshape(3, 3).T, expected, rtol=0, atol=5e-4)
        assert_drawn(index_rows(view)["sw-selected"], state.selected.total)


def test_an_uneven_interval_is_printed_whole():
    assert with_margin(0.999, np.array([0.272, 1])) == "0.999 (0.272 to 1.000)"
    assert with_margin(0.5, np.array([0.4981, 0.5019])) == "0.500 ± 0.002"


def test_the_papers_optima_are_drawn_at_their_own_size_until_the_slider_moves(panel, result):
    area, view = parts(panel)[1], open_view(panel, "density")
    for optimum in (result.largest_relative, result.largest_absolute):
        assert optimum.description in view.sentence.text
        assert "It is the optimal density" in view.sentence.text
        assert area.selector.slider.value == pytest.approx(abs(optimum.delta), abs=0.005)
        assert panel.delta == 0.3
        slide(panel, 0.3)
        assert "a 30 % change" in view.sentence.text
        area.selector.change.index = 0
    slide(panel, 0.5)
    slide(panel, 1)
    histograms = open_view(panel, "histograms").histograms
    np.testing.assert_array_equal([each.values.x for each in histograms], result.perturbed.T)


def test_the_curves_run_in_the_sense_of_the_chosen_change(panel, result):
    view = open_view(panel, "indices")
    lowering = next(each for each in result.perturbations if each.delta < 0)
    parts(panel)[0].choice = aim_of(result, lowering)
    view.normalized.value = True
    at = np.abs(view.curves.x - 0.4).argmin()
    np.testing.assert_allclose(view.curves.y[:, at], lowering.at(-0.4).normalized)
    k = result.names.index(lowering.target)
    assert view.curves.y[k, at] < result.normalized[k]
    assert "sw-bound" not in index_rows(view)  # the proof is not about shares


def test_a_change_stops_where_the_runs_get_too_noisy_and_says_so(open_panel, result):
    panel = open_panel(result=result.study.analyze(tau=1.02))
    state, view = parts(panel)[0], open_view(panel, "density")
    slide(panel, 0)
    assert "too noisy" not in open_view(panel, "indices").help.text
    slide(panel, 1)
    assert "too noisy" in open_view(panel, "indices").help.text
    assert state.selected.admissible
    open_view(panel, "density")
    assert "the most that these runs" in view.sentence.text


def test_a_slice_shows_the_weights_and_the_average_their_mean(panel):
    state, view = parts(panel)[0], open_view(panel, "density")
    state.select_swap("x1", "x2", 0.6)
    selected = state.selected
    view.across.value, view.up.value = 2, 0

    def weights(held):
        x, y = np.meshgrid(view.heat.x, view.heat.y)
        rows = np.column_stack([y.ravel(), np.full(x.size, held), x.ravel()])
        return selected.weight(rows).reshape(x.shape)

    mean = np.mean([weights(held) for held in np.linspace(0.005, 0.995, 100)], axis=0)
    assert np.ptp(mean) > 0.3
    assert np.abs(view.heat.color - mean).mean() < 0.02
    assert (view.chart.x.label, view.chart.y.label) == ("x3", "x1")
    view.sliced.value = True
    view.point.children[0].children[1].value = 0.2
    np.testing.assert_allclose(view.heat.color, weights(0.2), rtol=1e-5)


def test_a_map_shows_the_categories_own_values(open_panel):
    woods = sw.Categorical(["oak", "pine", "teak"], [0.6, 0.3, 0.1])
    inputs = {"wood": woods, "wet": [False, True], "load": (0, 1)}
    found = sw.analyze(lambda wood, wet, load: (wood == "oak") + 0.5 * wet + load, inputs, 256)
    view = open_view(open_panel(result=found), "density")
    view.across.value, view.up.value, view.sliced.value = 0, 2, True
    for axis in (view.chart.x, view.marginals[0].chart.x):
        assert axis.tick_labels == {"0": "oak", "1": "pine", "2": "teak"}
    assert [label for label, _ in view.point.children[0].children[1].options] == ["False", "True"]
    view.across.value, view.up.value = 2, 1
    assert view.chart.x.tick_labels is None


def test_histograms_share_an_axis_and_a_click_selects_a_change(panel, result):
    view = open_view(panel, "histograms")

    def axes():
        return {(each.chart.x.scale.min, each.chart.x.scale.max) for each in view.histograms}

    assert len(axes()) == 1
    for each in view.histograms:  # no bar passes the values, and the axis holds them closely
        assert len(each.values.x) == 6
        assert list(each.bars.x[[0, -1]]) == [each.values.x.min(), each.values.x.max()]
    (low, high), found = axes().pop(), [each.values.x for each in view.histograms]
    assert 0.8 < np.ptp(found) / (high - low) <= 1
    first = view.histograms[0]
    assert first.nominal.x[0] == result.total[0]
    lowest = {"index": int(first.values.x.argmin())}
    first.values._handle_custom_msgs(None, {"event": "element_click", "data": lowest})
    assert parts(panel)[0].selected.total[0] == first.values.x.min()
    area = parts(panel)[1]
    assert (area.open_title, area.selector.change.value) == (
        "Optimal density",
        parts(panel)[0].choice,
    )
    area.open("Histograms")
    view.zoomed.value = True
    assert len(axes()) == 3


def ranking_rows(view):
    """For each pair on show, its status where the cursor crosses its svg."""
    found = {}
    for row in (row for row in view.rows if visible(row.button)):
        svg = ElementTree.fromstring(row.picture.value)
        at, status = share(svg.find("svg"), "x"), "undecided"
        for bar in svg.findall("rect"):
            if share(bar, "x") <= at < share(bar, "x") + share(bar, "width"):
                status = {style.PROVED: "proved", style.REACHED: "broken"}[bar.get("fill")]
        found[tuple(row.button.description.split(" > "))] = status
    return found


def test_each_strip_agrees_with_the_verdict_at_every_size(open_panel):
    found = sw.analyze(lambda X: X @ [4, 3, 3, 1], dict.fromkeys("abcd", (0, 1)), 512)
    panel, seen = open_panel(result=found), set()
    view = open_view(panel, "ranking")
    for size in np.arange(0, 100, 3) / 100:
        slide(panel, size)
        verdict, drawn = found.verdict(size), ranking_rows(view)
        assert {p for p in drawn if drawn[p] == "broken"} == set(verdict.uncertain_pairs)
        proved = {(p.higher, p.lower) for p in found.breaking_points if p.safe_delta > size}
        assert {p for p in drawn if drawn[p] == "proved"} == proved
        assert [drawn[pair] for pair in verdict.tied_pairs] == ["undecided"]
        seen |= set(drawn.values())
    assert seen == {"proved", "undecided", "broken"}


def test_a_click_on_a_pair_shows_the_change_that_swaps_it(panel, result):
    open_view(panel, "ranking").rows[1].button.click()
    state, area = parts(panel)
    assert area.open_title == "Optimal density"
    assert 0 <= area.selector.slider.value - result.breaking_points[1].delta < 0.01
    assert state.selected.total[2] > state.selected.total[1]
    assert ("x2", "x3") in state.verdict.uncertain_pairs


def test_it_offers_a_swap_of_the_leader_by_an_input_further_down(open_panel):
    # A coin's effect is hard to enlarge, and that of a rare spike is easy.
    inputs = {"a": (0, 1), "coin": stats.bernoulli(0.5), "spike": (0, 1)}
    found = sw.analyze(lambda a, coin, spike: a + 0.5 * coin + 0.8 * (spike > 0.9), inputs)
    assert [(p.higher, p.lower) for p in found.breaking_points] == list(pairwise(inputs))
    panel = open_panel(result=found)
    state, area = parts(panel)
    assert "puts spike ahead" in first_lines(panel)[2]
    area.selector.change.value = "swap a and spike"
    assert state.selected.total[2] > state.selected.total[0]
    assert ranking_rows(open_view(panel, "ranking"))["a", "spike"] == "broken"


def test_the_indices_appear_before_the_search_and_cancel_stops_it(panel, result, monkeypatch):
    state, area = parts(panel)
    followed, seen, follow = [], [], Explorer.follow
    monkeypatch.setattr(Explorer, "follow", lambda *call: followed.append(1) or follow(*call))

    def is_cancelled():
        seen.append((len(followed), index_rows(open_view(panel, "indices")), visible(area.bar)))
        return len(seen) > 2

    state.is_cancelled = is_cancelled
    state.show(fresh := result.study.analyze(tau=1.4))
    searched, drawn, progress_shown = seen[0]
    assert (searched, progress_shown, style.REACHED in drawn) == (0, True, False)
    assert_drawn(drawn["dot"], fresh.total)
    stopped_at = len(followed)
    for name in VIEWS:
        open_view(panel, name)
        slide(panel, 0.4)
    assert "0.4" in repr(panel)
    assert (len(followed), len(first_lines(panel)), visible(area.resume)) == (stopped_at, 1, True)
    state.is_cancelled = lambda: False
    area.resume.click()
    panel._controller.jobs.wait()
    assert_answered(panel)


def test_the_first_screen_does_not_wait_for_the_other_tabs(panel, result):
    state = parts(panel)[0]
    state.is_cancelled = lambda: state.chances is not None
    state.show(fresh := result.study.analyze(tau=1.4))
    assert "sw-place" in open_view(panel, "overview").rows.value
    assert not state.choices
    assert "optimal" not in vars(fresh._explorer)
    assert_answered(panel)


def test_with_no_trusted_ranking_nothing_is_proved_or_swapped(open_panel):
    with pytest.warns(UserWarning, match="No ranking"):
        found = sw.analyze(lambda a, b: a + 1 / b**3, {"a": (0, 1), "b": (0, 1)}, 512)
    panel = open_panel(result=found)
    _, area = parts(panel)
    assert area.headline.text.startswith("No ranking can be trusted")
    overview = area.view("Overview")
    assert "sw-bar-svg" not in overview.rows.value
    assert f"{area.headline.text} {area.caution.text}".count("No ranking") == 1
    assert not visible(overview._doubting)
    assert index_rows(open_view(panel, "indices")).keys() == {"dot", "sw-interval"}
    assert area.view("Perturbed indices").labels == ["a", "b"]
    for name in ("density", "histograms", "ranking"):
        view = open_view(panel, name)
        assert not visible(view.body)
        assert "no ranking can be trusted" in view.excuse.text
    assert not visible(area.selector.widget)


def test_what_if_stands_beside_the_nominal_indices(panel, result):
    state, area = parts(panel)
    open_view(panel, "ranking")
    state.what_if = case = result.what_if({"x1": (0.15, 0.85)})
    assert area.open_title == "What if"
    drawn = index_rows(view := area.view("What if"))
    assert_drawn(drawn["sw-what-if"], case.total)
    assert_drawn(drawn["dot"], result.total)
    assert "1 → 2" in words(view.rows)
    assert "x2 overtakes x1" in view.answer.text
    state.what_if = None
    assert "What if" not in area.tabs.titles
    assert area.open_title == "Ranking"


def test_only_a_real_interaction_is_listed(open_panel, no_search):
    panel = open_panel(result=sw.analyze(*sw.examples.ishigami, 1024))
    pair, number, _ = parsed(open_view(panel, "interactions").rows.value).findall("div")
    assert pair.text == "x1 and x3"
    assert float(number.text.split()[0]) == pytest.approx(0.244, abs=0.02)


def test_a_series_is_drawn_over_its_steps_and_a_click_picks_one(open_panel, result):
    times = np.linspace(0, 2, 21)
    study = sw.Study({"a": (0, 1), "b": (0, 1)}, 512).run(lambda a, b: a * times + b * times**2)
    panel, picked = open_panel(result=study.analyze(aggregate=True)), []
    state, area = parts(panel)
    state.on_output_picked = picked.append
    view = open_view(panel, "outputs")
    np.testing.assert_allclose(view.curves.y[0, 1:], 1 / (1 + times[1:] ** 2), rtol=0, atol=0.01)
    np.testing.assert_allclose(view.variance.y, (times**2 + times**4) / 12, rtol=0.02, atol=0)
    assert list(view.constant.x) == [0]
    for step in (0, 7):
        view.targets._handle_custom_msgs(None, {"event": "element_click", "data": {"index": step}})
    assert picked == [study.output_names[7]]
    state.show(study.analyze(output=7))
    assert area.view(area.open_title) is view
    assert view.cursor.x[0] == 7
    state.show(result)
    assert "Outputs" not in area.tabs.titles
    assert view.chart.figure.comm is None


def test_a_surrogate_is_named_and_its_fit_is_drawn(open_panel):
    X = np.random.default_rng(0).random((40, 3))
    found = analyze_runs(X, Counting()(X), INPUTS, n=512)
    _, area = parts(open_panel(result=found))
    assert area.caution.text.count(found.surrogate.notice) == 1
    area.open("Surrogate")
    points = area.view("Surrogate").points
    np.testing.assert_array_equal(
        [points.x, points.y], [found.surrogate.actual, found.surrogate.predicted]
    )


def test_verify_says_when_the_fresh_runs_disagree(panel):
    view, selected = open_view(panel, "diagnostics"), parts(panel)[0].selected
    for model, conclusion in (sw.examples.linear.model, "show"), (Counting(), "disagree"):
        view.show_verification("a change", selected, selected.verify(model, 512, seed=1))
        assert view.conclusion.text.startswith(f"The fresh runs {conclusion} ")
        assert ("sw-disagrees" in view.conclusion._dom_classes) == (conclusion == "disagree")
    for size, is_dimmed in (0.1, True), (0.3, False):
        slide(panel, size)
        assert ("sw-stale" in view.conclusion._dom_classes) == is_dimmed


def test_many_inputs_are_paged_in_the_order_of_rank(open_panel, no_search):
    inputs = {f"x{k}": (0, 1.2**k) for k in range(13)}
    panel = open_panel(result=sw.analyze(lambda X: X.sum(axis=1), inputs, 256))
    view = open_view(panel, "indices")
    assert visible(view.pager.widget)
    view.pager.widget.index = 1
    assert view.labels == ["x2", "x1", "x0"]


MIXED = {"a": stats.lognorm(0.5), "b": stats.bernoulli(0.3), "c": (1e9, 1e9 + 1), "k": 2}
NORMALS = dict.fromkeys("abc", stats.norm())


@pytest.mark.parametrize(
    ("model", "inputs", "options"),
    [
        (lambda a: a**2, {"a": (0, 1)}, {}),
        (lambda a, b: a, {"a": (0, 1), "b": (0, 1)}, {}),
        (lambda a, b, c: a + b > 1, INPUTS, {}),
        (lambda a, b, c, k: a + k * b + c, MIXED, {}),
        (lambda a, b, c, k: a + k * b + c, MIXED, {"method": "marginal", "index": "first_order"}),
        (Counting(), sw.Inputs(NORMALS, correlation={("a", "b"): 0.9}), {}),
        (Counting(), sw.Inputs(INPUTS, groups={"g": ["a", "c"]}), {"method": "marginal"}),
        (Counting(), NORMALS, {"method": "paper", "refine": {"c": 2}}),
    ],
)
def test_every_view_draws_finite_numbers(panel, model, inputs, options):
    state, area = parts(panel)
    panel.result = sw.analyze(model, inputs, n=512, **options)
    for name in VIEWS:
        view = open_view(panel, name)
        for choice, size in product((1, -1), (0, 1)):
            state.choice = list(state.choices)[choice]
            slide(panel, size)
            if name == "density":
                view.sliced.value = size == 1
                assert np.isfinite(view.heat.color).all()
            if name in ("overview", "indices"):
                assert not re.search(r"\b(nan|inf)\b", view.rows.value)
    assert area.view("Diagnostics").perturbed.y.max() > 0
    assert area.view("Optimal density").marginals[0].perturbed.y.max() > 0
    proves = options.get("method") != "marginal"
    slide(panel, 0.1)
    assert ("sw-bound" in index_rows(open_view(panel, "indices"))) == proves


def test_a_view_in_the_list_gets_a_tab_wherever_it_applies(open_panel, result, monkeypatch):
    class Count(View):
        title = "Count"

        def build(self):
            self.body.children = [Note(f"{len(self.state.result.names)} inputs")]

    class Pair(View):
        title = "Pair"

        @staticmethod
        def applies(state):
            return len(state.result.names) == 2

    first, *others = results_area.VIEWS
    monkeypatch.setattr(results_area, "VIEWS", [first, Pair, *others, Count])
    panel = open_panel(result=result)
    _, area = parts(panel)
    usual, body = area.tabs.titles, open_view(panel, "count").body
    assert usual[-1] == "Count"
    assert "Pair" not in usual
    assert body.children[0].text == "3 inputs"

    panel.result = sw.analyze(lambda a, b: a + 2 * b, {"a": (0, 1), "b": (0, 1)}, n=256)
    panel._controller.jobs.wait()
    assert area.tabs.titles == (usual[0], "Pair", *usual[1:])
    assert area.open_title == "Count"
    assert body.children[0].text == "2 inputs"

    area.open("Pair")
    panel.result = result
    panel._controller.jobs.wait()
    assert area.tabs.titles == usual
    assert area.open_title == "Overview"
