"""Press Run in Notebook 6 and open every tab, with a stand-in for Colab's own module."""

import sys
import tempfile
from pathlib import Path

from playwright.sync_api import expect

sys.path.append(str(Path(__file__).parents[1]))
from tests.browser.frontends import chromium, jupyter, open_tab, press

CELL = """
import sys, threading
from unittest.mock import Mock
import sobolwidget as sw

def model(a, b, c):
    assert threading.current_thread() is threading.main_thread()
    colab.output.enable_custom_widget_manager.assert_called()
    return 3 * a + 2 * b * c

colab = sys.modules["google.colab"] = Mock()
sw.SobolPanel(model, {"a": (1, 2), "b": (1, 2), "c": (2, 3)}, n=512)
"""

with (
    tempfile.TemporaryDirectory() as folder,
    chromium() as browser,
    jupyter(folder, "notebook") as server,
):
    page = server.visit(browser, f"notebooks/{server.write(CELL)}")
    page.wait_for_function("window.Jupyter?.notebook?.kernel?.info_reply.status === 'ok'")
    page.evaluate("Jupyter.notebook.execute_all_cells()")
    press(panel := page.locator(".sw-panel"), "Run")
    expect(panel.locator(".sw-headline")).to_contain_text("b matters most")
    expect(panel.locator(".sw-answers")).to_contain_text("proved")
    for title, shown in {
        "Perturbed indices": ".bqplot svg",
        "Optimal density": ".bqplot .curve",
        "Histograms": ".bqplot .dot",
        "Ranking": ".sw-pair",
        "Tipping points": "svg",
        "Diagnostics": ".widget-html",
        "Overview": "svg",
    }.items():
        open_tab(panel, title)
        expect(panel.locator(f".widget-tab-contents {shown} >> visible=true").first).to_be_visible()
    press(panel, "Files")
    expect(panel.get_by_role("button", name="Refresh list").first).to_be_visible()
    expect(panel.locator(".sw-upload >> visible=true")).to_have_count(0)

print("Run works in Notebook 6, on Colab's versions")
