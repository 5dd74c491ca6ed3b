"""The panel in real JupyterLab, used as a new user would."""

import json
import re

import pytest
from playwright.sync_api import expect

from tests.browser.frontends import eventually, open_tab, press, run_cell

pytestmark = pytest.mark.browser


def edit(panel, row, label, value):
    field = panel.locator(".sw-input").nth(row).get_by_label(label)
    field.fill(value)
    field.press("Enter")


def test_from_a_function_in_a_cell_to_a_what_if_and_back(open_notebook, server):
    source = "def beam(a, b, c):\n    return 1.5 * a + 1.25 * b + c"
    page = open_notebook("import sobolwidget as sw\nsw.SobolPanel()", source, width=1080)
    panel = page.locator(".sw-panel")
    expect(panel.locator(".sw-status")).to_contain_text("Press Run")
    run_cell(page, 1)
    panel.get_by_label("Model", exact=True).select_option(label="beam")
    expect(panel.locator(".sw-placeholder")).to_have_count(3)
    for left in (2, 1, 0):
        panel.locator(".sw-confirm:visible").first.click()
        expect(panel.locator(".sw-placeholder")).to_have_count(left)
    press(panel, "Run")
    headline = panel.locator(".sw-headline")
    expect(headline).to_contain_text("a matters most")
    assert panel.bounding_box()["height"] < 720
    expect(page.locator("[class^=sw-saved]:visible")).to_have_count(0)

    def saved_file_has_the_result():
        page.keyboard.press("Control+s")
        notebook = json.loads((server.root / page.url.split("/")[-1]).read_text("utf-8"))
        assert "a matters most" in json.dumps(notebook["cells"][0]["outputs"])

    eventually(saved_file_has_the_result)

    press(panel, "Inputs")
    edit(panel, 0, "high", "0.75")
    expect(panel).to_contain_text("b overtakes a")
    expect(panel).to_contain_text(re.compile(r"[\d,]+ new runs; [\d,]+ kept"))
    expect(headline).to_have_css("opacity", "0.55")
    press(panel, "Run")
    expect(headline).to_contain_text("b matters most")
    expect(headline).to_have_css("opacity", "1")
    press(panel, "Inputs")
    press(panel, "Back to the earlier distributions")
    expect(headline).to_contain_text("a matters most")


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
    expect(panel.locator(".sw-caution:visible")).to_contain_text("bias")


HOSTILE = ["<img src=x onerror=window.hacked=1>", "$x$", "=1+1"]


def test_hostile_names_stay_text_and_the_keyboard_reaches_the_views(open_notebook):
    page = open_notebook(
        "import sobolwidget as sw\n"
        f"panel = sw.SobolPanel(sw.examples.linear.model, dict.fromkeys({HOSTILE}, (0, 1)))\n"
        "panel.run()\npanel"
    )
    panel = page.locator(".sw-panel")
    expect(panel.locator(".sw-headline")).to_contain_text(HOSTILE[0])
    expect(panel.locator(".sw-overview")).to_contain_text("$x$")
    open_tab(panel, "Perturbed indices")
    expect(panel.locator(".sw-bars")).to_contain_text("$x$")
    panel.locator(".sw-curves .curve path").first.dispatch_event("mouseover")
    for fold in ("Inputs", "Show code"):
        panel.get_by_role("button", name=fold).press("Enter")
    expect(panel.locator(".sw-code")).to_contain_text(HOSTILE[0])
    choice = panel.locator(".sw-selector:visible select")
    choice.press("r")  # in the notebook, this key makes the cell raw text
    choice.press("ArrowDown")
    expect(choice).to_have_value(re.compile("^swap <img"))
    panel.locator(".lm-TabBar-tab").nth(1).focus()
    for shown in (
        ".sw-map",
        ".sw-histogram",
        ".sw-pairs",
        ".sw-guesses",
        ".sw-noise",
    ):
        page.keyboard.press("ArrowRight")
        page.keyboard.press("Enter")
        expect(panel.locator(f"{shown}:visible").first).to_be_visible()
    press(panel, "Verify")
    expect(panel.locator("td").first).to_have_text(HOSTILE[0])
    expect(page.locator(".jp-OutputArea img, .jp-OutputArea mjx-container")).to_have_count(0)
    assert page.evaluate("window.hacked") is None
