"""The ways to reach the panel: the launcher, the magic, Notebook 7 and Voilà."""

import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests.browser.frontends import open_tab, press, run_cell

pytestmark = pytest.mark.browser
NOTEBOOKS = Path(__file__).parents[2] / "notebooks"


def test_the_launcher_card_opens_a_working_starter(server, browser):
    with server.visit(browser, "lab/workspaces/launcher") as page:
        page.locator(".jp-LauncherCard", has_text="Sobol' Robustness").click()
        expect(page.locator(".sw-headline")).to_contain_text("a matters most")
        page.keyboard.press("Control+Shift+c")
        page.locator(".lm-CommandPalette-input").fill("Sobol")
        expect(page.locator(".lm-CommandPalette-item").first).to_contain_text("Sobol' Robustness")


def test_the_cell_magic_in_notebook_7(open_notebook):
    cell = "%%sobol\ninputs = {'a': (0, 1), 'b': (0, 3)}\ndef model(a, b): return a + b"
    page = open_notebook("%load_ext sobolwidget", cell, front_end="notebook", width=900)
    run_cell(page, 1)
    press(panel := page.locator(".sw-panel"), "Run")
    expect(panel.locator(".sw-headline")).to_contain_text("b matters most")
    expect(panel.locator(".sw-overview .sw-bar-svg").first).to_be_visible()
    assert panel.evaluate("panel => panel.scrollWidth <= panel.clientWidth")
    assert panel.bounding_box()["height"] < 650


def test_the_app_in_voila(server, browser):
    shutil.copy(NOTEBOOKS / "app.ipynb", server.root)
    with server.visit(browser, "voila/render/app.ipynb") as page:
        panel = page.locator(".sw-panel")
        panel.get_by_label("Model", exact=True).select_option(label="example: Ishigami")
        expect(panel.locator(".sw-input")).to_have_count(3)
        press(panel, "Run")
        expect(panel.locator(".sw-headline")).to_contain_text("x1 matters most")
        open_tab(panel, "Ranking")
        panel.locator(".sw-pair:visible").first.click()
        expect(panel.locator(".sw-map image")).to_be_visible()
        press(panel, "Files")
        panel.get_by_role("button", name="Table", exact=True).click()
        with page.expect_download() as download:
            panel.get_by_role("link", name="Download it").click()
        assert download.value.path().read_text("utf-8").startswith("input,total")
