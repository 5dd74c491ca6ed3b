import numpy as np
import pytest
from scipy import stats

import sobolwidget as sw
from sobolwidget.ui.widgets.names import short_names
from tests.ui.hands import INPUTS, Counting, open_view, slide, visible

VIEWS = ("indices", "density", "histograms", "ranking", "diagnostics")


@pytest.fixture(scope="module")
def result():
    return sw.analyze(*sw.examples.linear, n=2048)


@pytest.fixture
def panel(open_panel, result):
    return open_panel(result=result)


def test_the_bars_hold_the_four_series(panel, result):
    slide(panel, -0.4)
    view = open_view(panel, "indices")
    series = [result, result.largest_absolute, result.largest_relative]
    series.append(result.largest_relative.at(-0.4))
    for kind in ("total", "normalized"):
        view.normalized.value = kind == "normalized"
        drawn = view.bars.y.reshape(3, -1)[:, :4].T
        np.testing.assert_allclose(drawn, [getattr(each, kind) for each in series])
    at = np.abs(view.curves.x + 0.4).argmin()
    np.testing.assert_allclose(view.curves.y[:, at], series[-1].normalized)


def test_the_slider_warns_outside_the_admissible_range(open_panel, result):
    panel = open_panel(result=result.study.analyze(tau=1.02))
    meaning = panel._controller.results.selector.meaning
    assert "inside" in meaning.text
    slide(panel, 1)
    assert "outside" in meaning.text


def test_a_slice_shows_the_weights_and_the_average_their_mean(panel):
    slide(panel, 0.6)
    view, selected = open_view(panel, "density"), panel._controller.state.selected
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
    assert len(view.outlines.x) > 1


def test_histograms_count_every_perturbation_and_a_click_selects_one(panel, result):
    slide(panel, 0)
    view = open_view(panel, "histograms")
    assert [histogram.bars.y.sum() for histogram in view.histograms] == [6, 6, 6]
    first = view.histograms[0]
    assert first.nominal.x[0] == result.total[0]
    first.bars._handle_custom_msgs(None, {"event": "element_click", "data": {"index": 0}})
    assert panel._controller.state.selected.total[0] == result.perturbed[:, 0].min()
    assert first.selected.x[0] == result.perturbed[:, 0].min()
    view.both_ends.value = True
    assert first.bars.y.sum() == 12


def test_the_verdict_follows_the_slider_and_a_pair_opens_its_density(panel, result):
    view, area = open_view(panel, "ranking"), panel._controller.results
    slide(panel, 0.1)
    assert "up to 10&nbsp;%" in view.verdict.value
    assert "uncertain" not in view.verdict.value
    slide(panel, 0.7)
    assert "x1 and x2 is uncertain" in view.verdict.value
    view.pairs[1].click()
    assert panel._controller.state.selected is result.breaking_points[1].perturbation
    assert area.views[area.tabs.selected_index] is area.density


def test_many_inputs_are_paged_in_the_order_of_rank(open_panel):
    inputs = {f"x{k}": (0, 1.2**k) for k in range(25)}
    panel = open_panel(lambda X: X.sum(axis=1), inputs)
    panel.run()
    view = open_view(panel, "indices")
    assert visible(view.pager.widget)
    view.pager.widget.index = 2
    assert view.name_axis.scale.domain == ["x0", "x1", "x2", "x3", "x4"]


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
def test_every_view_draws_finite_numbers(open_panel, model, inputs, options):
    panel = open_panel(result=sw.analyze(model, inputs, n=512, **options))
    area = panel._controller.results
    for name in VIEWS:
        open_view(panel, name)
        for choice in (0, len(area.selector.choice.options) - 1):
            area.selector.choice.index = choice
            for delta in (-1, 1, 0):
                slide(panel, delta)
                area.density.sliced.value = delta == 1
                for drawn in (area.indices.bars.y, area.density.heat.color):
                    assert np.isfinite(drawn).all()
    assert area.diagnostics.perturbed.y.max() > 0
    assert area.density.marginals[0].perturbed.y.max() > 0


@pytest.mark.parametrize("pattern", ["stiffness of the {} flange, GPa", "a" * 30 + "{}" + "z" * 30])
def test_short_names_keep_what_tells_them_apart(pattern):
    labels = short_names([pattern.format("upper"), pattern.format("lower"), "β"], 14)
    assert "upper" in labels[0]
    assert "lower" in labels[1]
    assert labels[2] == "β"
    assert max(map(len, labels)) <= 14


def test_it_opens_on_the_swap_that_the_headline_names(open_panel):
    panel = open_panel(result=sw.analyze(*sw.examples.ishigami))
    assert "x1 and x2" in panel._controller.results.headline.text
    assert panel._controller.state.selected is panel.result.breaking_points[0].perturbation
