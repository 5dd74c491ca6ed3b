"""What the views put on the screen in real JupyterLab, measured in pixels."""

import io
import re

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.image import imread
from playwright.sync_api import expect

import sobolwidget as sw
from sobolwidget.display import style
from sobolwidget.display.at_size import held_to
from tests.browser.frontends import eventually, open_tab, press, run_cell

pytestmark = pytest.mark.browser


def boxes(scope, selector):
    """A row of (left, right, top, bottom) for each match."""
    sides = "e => (b => [b.left, b.right, b.top, b.bottom])(e.getBoundingClientRect())"
    return np.array(scope.locator(selector).evaluate_all(f"all => all.map({sides})"))


def pixels(locator):
    return imread(io.BytesIO(locator.screenshot()))[..., :3]


def extent(svg, colour):
    """From where to where an SVG shows this colour, as shares of its width."""
    picture = pixels(svg)
    columns = np.flatnonzero((np.abs(picture - to_rgb(colour)).max(axis=2) < 0.02).any(axis=0))
    return np.array([columns.min(), columns.max() + 1]) / picture.shape[1]


def slide(panel, size):
    track = panel.locator(".sw-delta:visible .noUi-base")
    track.click(position={"x": size * track.bounding_box()["width"], "y": 2})
    expect(panel.locator(".sw-readout:visible")).to_have_text(f"{100 * size:.0f} %")


def map_colours(panel):
    """How purple each pixel of the map is, from below; brown is negative."""
    red, _, blue = pixels(panel.locator(".sw-map image"))[3:-3, 3:-3][::-1].transpose(2, 0, 1)
    return blue - red


def test_one_size_is_drawn_in_every_view(open_notebook):
    expected = sw.analyze(*sw.examples.linear)
    page = open_notebook(
        "import sobolwidget as sw\np = sw.SobolPanel(*sw.examples.linear)\np.run()\np", dark=True
    )
    panel = page.locator(".sw-panel")
    expect(panel.locator(".sw-lines")).to_contain_text("If only their shape is wrong")
    expect(panel.locator(".sw-delta:visible")).to_have_count(0)
    ticks, names = boxes(panel, ".sw-sure input"), boxes(panel, ".sw-overview .sw-name")
    np.testing.assert_allclose(ticks[:, 2:].mean(axis=1), names[:, 2:].mean(axis=1), atol=4)
    panel.get_by_label("Each range may be wrong by").select_option(label="40 %")
    panel.locator(".sw-sure input").first.click()
    share = expected.chances({"x2": 0.4, "x3": 0.4}).places[0, 0]
    expect(panel.locator(".sw-lines")).to_contain_text("If all but")
    expect(panel.locator(".sw-place").first).to_have_text(f"{100 * share:.0f}%")
    open_tab(panel, "Perturbed indices")
    slide(panel, 0.6)

    def rows_show_the_numbers():
        top = float(panel.locator(".sw-bars text").last.text_content())
        for k in range(3):
            svg = panel.locator(".sw-bars > .sw-bar-svg").nth(k)
            drawn = top * extent(svg, style.REACHED), top * extent(svg, style.NOMINAL).mean()
            np.testing.assert_allclose(drawn[0], expected.reach(0.6)[k], rtol=0, atol=0.01)
            assert drawn[1] == pytest.approx(expected.total[k], abs=0.01)
            bounds = top * extent(svg, style.PROVED)
            np.testing.assert_allclose(bounds, expected.bounds(0.6)[k], rtol=0, atol=0.015)

    eventually(rows_show_the_numbers)
    expect(panel.locator(".sw-curves text.label")).to_have_count(3)

    def dots_are_the_2p_indices_on_one_axis():
        dots = boxes(panel, ".sw-histogram .object_grp .dot")[:, :2].mean(axis=1)
        indices = np.transpose([held_to(each, 0.6).total for each in expected.perturbations])
        line = np.polyfit(dots.reshape(18), indices.ravel(), 1)
        np.testing.assert_allclose(np.polyval(line, dots), indices.ravel(), atol=0.005)

    open_tab(panel, "Histograms")
    eventually(dots_are_the_2p_indices_on_one_axis)
    panel.locator(".sw-histogram .object_grp .dot").nth(5).click(force=True)
    chosen = panel.locator(".sw-selector:visible select")
    expect(chosen).to_have_value(re.compile("(raise|lower) the .* of x"))

    def first_pair_runs_from_proved_to_swapped():
        svg, point = panel.locator(".sw-pairs .sw-bar-svg").first, expected.breaking_points[0]
        assert extent(svg, style.PROVED)[1] == pytest.approx(point.safe_delta, abs=0.01)
        assert extent(svg, style.REACHED) == pytest.approx([point.delta, 1], abs=0.025)
        svgs = boxes(panel, ".sw-pairs .sw-bar-svg:visible")
        assert np.ptp(svgs[:, :2], axis=0).max() < 1  # the axis is under them

    open_tab(panel, "Ranking")
    eventually(first_pair_runs_from_proved_to_swapped)

    def map_is_purple_where_the_weight_is_above_1():
        purple = map_colours(panel)
        y, x = np.meshgrid(*(np.linspace(0.01, 0.99, n) for n in purple.shape), indexing="ij")
        points = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, 0.5)])
        weights = expected.breaking_points[0].perturbation.weight(points).reshape(x.shape)
        assert np.mean(purple[weights > 1] > 0.05) > 0.8
        assert np.mean(purple[weights < 1] < -0.05) > 0.8

    def map_is_white():
        assert pixels(panel.locator(".sw-map image"))[3:-3, 3:-3].min() > 0.9

    press(panel, "x1 > x2")
    expect(panel.locator(".sw-sentence")).to_contain_text("widens the spread of x2")
    eventually(map_is_purple_where_the_weight_is_above_1)
    panel.locator(".sw-delta:visible .noUi-handle").press("Home")
    eventually(map_is_white)
    open_tab(panel, "Diagnostics")
    press(panel, "Verify")
    expect(panel.locator(".sw-conclusion")).to_contain_text("No index differs")
    open_tab(panel, "Tipping points")
    spread = panel.locator(".sw-track").nth(2)  # of the second row
    spread.click(position={"x": 0.1 * spread.bounding_box()["width"], "y": 11})
    expect(panel).to_contain_text("x2: uniform from 0.2 to 0.8)")
    expect(panel.locator(".sw-what-ifs path.sw-what-if")).to_have_count(3)


def test_the_map_survives_far_narrower_laws_and_a_step_can_be_clicked(open_notebook):
    page = open_notebook(
        "import numpy as np, sobolwidget as sw\nfrom scipy import stats\n"
        "t = np.linspace(0, 1, 20)\n"
        "def study(b, scale):\n"
        "    return sw.Study({'a': (0, 1), 'b': b}, 512).run(lambda a, b: a * t + scale * b)\n"
        "p = sw.SobolPanel(result=study((0, 1), 1).analyze(output=19))\np",
        "narrow = study(stats.lognorm(0.7, scale=4.5e-5), 5e3)\n"
        "state = p._controller.state\n"
        "state.on_output_picked = lambda name: state.show(narrow.analyze(output=name))\n"
        "state.show(narrow.analyze(output=19))",
        width=880,
    )
    panel = page.locator(".sw-panel")

    def map_has_both_colours():
        purple = map_colours(panel)
        assert min(np.mean(purple > 0.05), np.mean(purple < -0.05)) > 0.05

    def labels_are_inside_and_clear_of_the_ticks():
        for chart in panel.locator(".sw-map, .sw-marginal").all():
            upright = chart.locator("g.axis").last
            (label,), ticks = boxes(upright, ".axislabel"), boxes(upright, ".tick text")
            assert chart.bounding_box()["x"] <= label[0] < label[1] < ticks[:, 0].min()

    open_tab(panel, "Optimal density")
    eventually(map_has_both_colours)
    assert panel.locator(".sw-readout:visible").inner_text() != "30\xa0%"
    run_cell(page, 1)
    expect(panel.locator(".sw-map")).to_contain_text("0.0002")
    eventually(labels_are_inside_and_clear_of_the_ticks)
    eventually(map_has_both_colours)

    def cursor_is_at(step):
        target = boxes(panel, ".sw-steps rect.bar")[step]
        assert target[0] < boxes(panel, ".sw-steps .curve path.line")[-1, 0] < target[1]

    open_tab(panel, "Outputs")
    expect(panel.locator(".sw-steps rect.bar")).to_have_count(20)
    eventually(lambda: cursor_is_at(19))
    panel.locator(".sw-steps rect.bar").nth(5).click()
    eventually(lambda: cursor_is_at(5))
    expect(panel.locator(".sw-headline")).to_contain_text("b matters most")
