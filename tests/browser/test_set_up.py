"""What only a page shows of setting up: clipped text, uploads, a busy and a restarted kernel."""

import re

import numpy as np
import pytest
from playwright.sync_api import expect

import sobolwidget as sw
from tests.browser.frontends import press, restart_kernel, run_cell

pytestmark = pytest.mark.browser

# The text of every field, label and button that is wider than its box, or sticks out of the panel.
CLIPPED = """panel => {
  const pen = document.createElement("canvas").getContext("2d");
  const edge = panel.getBoundingClientRect().right + 1;
  const all = panel.querySelectorAll(
    "select, input:not([type=checkbox]), button, label, .lm-TabBar-tabLabel");
  return [...all].filter(e => e.offsetParent).flatMap(e => {
    const style = getComputedStyle(e), isSelect = e.tagName == "SELECT";
    pen.font = style.font;
    const texts = isSelect ? [...e.options].map(o => o.text) : [e.value || e.placeholder || ""];
    const padding = parseFloat(style.paddingLeft) + parseFloat(style.paddingRight);
    const room = e.clientWidth - padding - (isSelect ? 20 : 0);
    const cut = texts.filter(text => pen.measureText(text).width > room);
    const spills = e.scrollWidth > e.clientWidth + 1 || e.getBoundingClientRect().right > edge;
    return spills ? [e.textContent || e.value] : cut;
  });
}"""


def test_nothing_is_clipped_at_700_px_and_an_upload_opens(open_notebook, tmp_path):
    page = open_notebook(
        "import sobolwidget as sw\nfrom scipy import stats\n"
        "laws = dict(load=stats.truncnorm(-2, 2, 5e5, 1e4), wood=['oak', 'pine'], gravity=9.81,\n"
        "            roughness=stats.lognorm(0.3, scale=4.5e-5))\n"
        "sw.SobolPanel(inputs=laws)",
        width=880,
    )
    panel = page.locator(".sw-panel")
    panel.get_by_label("Model", exact=True).select_option(label="a program outside Python")
    for label in ("Add input", "Add correlation", "Advanced", "Files", "Table options"):
        press(panel, label)
    expect(panel.get_by_label("Encoding").filter(visible=True)).to_be_visible()
    assert panel.bounding_box()["width"] == pytest.approx(700, abs=15)
    clipped = panel.evaluate(CLIPPED)
    assert not clipped, clipped

    panel.get_by_label("Model", exact=True).select_option(label="a table of existing runs")
    press(panel, "No runs yet")
    expect(panel.get_by_role("button", name="Write design")).to_be_visible()
    assert not panel.evaluate(CLIPPED)

    X = np.random.default_rng(0).random((40, 2))
    sw.analyze_runs(X, X @ [2, 1], n=256).study.save(tmp_path / "sent.sobol")
    for _ in range(2):  # the same file can be sent again
        with page.expect_file_chooser() as chooser:
            panel.locator(".sw-upload:visible").last.click()
        chooser.value.set_files(tmp_path / "sent.sobol")
        expect(panel.get_by_label("Samples (n)")).to_have_value("256")
        expect(panel.locator(".sw-headline")).to_contain_text("x1")
        expect(panel.get_by_role("button", name="Cancel")).to_be_disabled()  # the search has ended
        panel.get_by_label("Samples (n)").select_option(label="512")
        expect(panel).to_contain_text("out of date")
    assert not panel.evaluate(CLIPPED)


@pytest.mark.parametrize("front_end", ["lab", "notebook"])
def test_cancel_in_a_busy_cell_then_a_rerun_then_a_restart(open_notebook, front_end):
    page = open_notebook(
        "import os, time, sobolwidget as sw\n"
        "def model(a, b):\n"
        "    time.sleep(0.02); print('from ' + 'Python'); os.write(1, b'from ' + b'C\\n')\n"
        "    return float(a) + b\n"
        "panel = sw.SobolPanel(model)\ndisplay(panel)\n"
        "if panel.study is None: panel.run()",
        front_end=front_end,
    )
    panel = page.locator(".sw-panel")
    expect(panel.locator(".sw-status")).to_contain_text(re.compile(r"of 16,384 runs, about"))
    expect(panel.locator(".sw-log")).to_contain_text("from Python")
    press(panel, "Cancel")
    expect(panel.locator(".sw-status")).to_contain_text("Cancelled")
    expect(page.locator(".jp-RenderedText", has_text="from Python")).to_have_count(0)
    expect(panel.locator(".sw-log")).to_contain_text("from C")

    expect(page.locator(".jp-RenderedText", has_text="Cancelled.")).to_be_visible()
    page.locator(".jp-Notebook-ExecutionIndicator[data-status=idle]").wait_for(state="attached")
    run_cell(page, 0)
    expect(panel).to_contain_text("runs are kept from before this cell was run again")

    restart_kernel(page)
    expect(panel).to_have_class(re.compile("disconnected"))
    shown = """panel => [panel, ...panel.querySelectorAll(".jupyter-widgets")]
        .map(e => getComputedStyle(e, "::before").content).filter(text => text != "none")"""
    [message] = panel.evaluate(shown)
    assert "run this cell again" in message
