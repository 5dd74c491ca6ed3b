"""The panel in real JupyterLab, used as a new user would."""

import base64
import io
import json
import re
import time

import numpy as np
import pytest
from matplotlib.image import imread
from playwright.sync_api import expect

import sobolwidget as sw
from tests.browser.frontends import open_tab, press, run_cell

pytestmark = pytest.mark.browser


def eventually(check, seconds=60):
    """Repeat `check` until its assertions hold: the page draws some time after each action."""
    deadline = time.monotonic() + seconds
    while True:
        try:
            return check()
        except (AssertionError, ValueError):
            if time.monotonic() > deadline:
                raise
            time.sleep(0.2)


def sizes(panel, selector, side):
    return np.array(
        panel.locator(selector).evaluate_all(f"all => all.map(e => e.getBBox().{side})")
    )


def slide_by_keyboard(panel, key, readout):
    handle = panel.locator(".sw-delta .noUi-handle")
    handle.press(key)
    expect(panel.locator(".sw-readout")).to_contain_text(readout)


def heat_map(panel):
    link = panel.locator(".sw-map image").get_attribute("href")
    return imread(io.BytesIO(base64.b64decode(link.split(",")[1])))[4:-4, 4:-4, :3]


def test_from_a_function_in_a_cell_to_the_three_views(open_notebook):
    source = "def beam(a, b, c):\n    return 1.5 * a + 1.25 * b + c"
    expected = sw.analyze(*sw.examples.linear)
    page = open_notebook("import sobolwidget as sw\nsw.SobolPanel()", source)
    panel = page.locator(".sw-panel")
    expect(panel.locator(".sw-status")).to_contain_text("Press Run")
    run_cell(page, 1)
    panel.get_by_label("Model").select_option(label="beam")
    expect(panel.locator(".sw-placeholder")).to_have_count(3)
    press(panel, "Run")
    expect(panel.locator(".sw-headline")).to_contain_text("a matters most")

    def bars_show(selected):
        series = [expected, expected.largest_absolute, expected.largest_relative, selected]
        widths = sizes(panel, ".sw-bars rect.bar", "width").reshape(3, 5)[:, :4].T
        values = np.array([each.total for each in series])
        np.testing.assert_allclose(widths * values[0, 0] / widths[0, 0], values, atol=0.005)

    eventually(lambda: bars_show(expected.largest_relative))
    track = panel.locator(".sw-delta .noUi-base")
    track.click(position={"x": 0.3 * track.bounding_box()["width"], "y": 2})
    expect(panel.locator(".sw-readout")).to_contain_text("-0.40")
    eventually(lambda: bars_show(expected.largest_relative.at(-0.4)))
    slide_by_keyboard(panel, "ArrowRight", "-0.37")
    eventually(lambda: bars_show(expected.largest_relative.at(-11 / 30)))
    expect(panel.locator(".sw-curves text.label")).to_have_count(3)

    def map_has_both_colours():
        red, green, _ = heat_map(panel).T
        assert (red > green + 0.1).mean() > 0.05
        assert (green > red + 0.1).mean() > 0.05

    def map_is_white():
        assert heat_map(panel).min() > 0.9

    open_tab(panel, "Perturbed density")
    eventually(map_has_both_colours)
    track.click()
    eventually(map_is_white)

    def histograms_count_six_each():
        heights = sizes(panel, ".sw-histogram rect.bar", "height").reshape(3, 12)
        for drawn, values, nominal in zip(
            heights, expected.perturbed.T, expected.total, strict=True
        ):
            counts = np.histogram(values, np.histogram_bin_edges([*values, nominal], 12))[0]
            np.testing.assert_allclose(6 * drawn / drawn.sum(), counts, atol=0.05)

    open_tab(panel, "Histograms")
    eventually(histograms_count_six_each)
    panel.locator(".sw-histogram rect.bar").nth(11).click()
    highest = expected.perturbations[expected.perturbed[:, 0].argmax()]
    expect(panel.locator(".sw-readout")).to_contain_text(f"{highest.delta:+.2f}")
    expect(panel.get_by_label("Perturbation", exact=True)).to_have_value(re.compile("move the"))
    open_tab(panel, "Indices")
    eventually(lambda: bars_show(highest))


def test_cancel_then_a_failing_model(open_notebook):
    page = open_notebook(
        "import time, sobolwidget as sw\n"
        "def model(a, b):\n    time.sleep(0.02)\n    return float(a) + b\n"
        "sw.SobolPanel(model, {'a': (0, 1), 'b': (0, 1)})",
        "def model(a, b):\n    return float(a) + b if a < 0.99 else 1 / 0",
    )
    panel = page.locator(".sw-panel")
    press(panel, "Run")
    expect(panel.locator(".sw-status")).to_contain_text(
        re.compile(r"of 16,384 runs, about .* left")
    )
    press(panel, "Cancel")
    expect(panel.locator(".sw-status")).to_contain_text(re.compile(r"Cancelled. \d+ of 16,384"))
    run_cell(page, 1)
    press(panel, "Run")
    error = panel.locator(".sw-error:visible")
    expect(error).to_contain_text("ZeroDivisionError")
    expect(error).to_contain_text("if a < 0.99 else 1 / 0")
    press(panel, "Drop the failed samples")
    expect(panel.locator(".sw-headline")).to_be_visible()
    expect(panel.locator(".sw-notice:visible")).to_contain_text("biases")


HOSTILE = ["<img src=x onerror=window.hacked=1>", "$x$", "=1+1"]


def test_hostile_names_stay_text_and_the_keyboard_reaches_the_views(open_notebook):
    page = open_notebook(
        "import sobolwidget as sw\n"
        f"panel = sw.SobolPanel(sw.examples.linear.model, dict.fromkeys({HOSTILE}, (0, 1)))\n"
        "panel.run()\npanel"
    )
    panel = page.locator(".sw-panel")
    expect(panel.locator(".sw-headline")).to_contain_text(HOSTILE[0])
    expect(panel.locator(".sw-bars")).to_contain_text("$x$")
    panel.locator(".sw-curves .curve path").first.dispatch_event("mouseover")
    for fold in ("Inputs", "Show code"):
        panel.get_by_role("button", name=fold).press("Enter")
    expect(panel.locator(".sw-code")).to_contain_text(HOSTILE[0])
    choice = panel.get_by_label("Perturbation", exact=True)
    choice.press("m")  # in the notebook, this key makes the cell Markdown
    expect(choice).to_have_value(re.compile("^move the total index of <img"))
    choice.press("ArrowDown")
    expect(choice).to_have_value("move the total index of $x$")
    panel.locator(".lm-TabBar-tab").first.focus()
    for shown in (".sw-map", ".sw-histogram", ".sw-pair", ".sw-noise"):
        page.keyboard.press("ArrowRight")
        page.keyboard.press("Enter")
        expect(panel.locator(shown).first).to_be_visible()
    press(panel, "Verify")
    expect(panel.locator("td").first).to_have_text(HOSTILE[0])
    expect(page.locator(".jp-OutputArea img, .jp-OutputArea mjx-container")).to_have_count(0)
    assert page.evaluate("window.hacked") is None


def test_the_result_of_a_press_of_run_is_saved_with_the_notebook(open_notebook, server):
    page = open_notebook("import sobolwidget as sw\nsw.SobolPanel(*sw.examples.linear)")
    press(panel := page.locator(".sw-panel"), "Run")
    expect(panel.locator(".sw-status")).to_contain_text("Done")
    expect(page.locator("[class^=sw-saved]:visible")).to_have_count(0)

    def saved_file_has_the_result():
        page.keyboard.press("Control+s")
        [cell] = json.loads((server.root / page.url.split("/")[-1]).read_text("utf-8"))["cells"]
        assert "x1 matters most" in json.dumps(cell["outputs"])

    eventually(saved_file_has_the_result)
