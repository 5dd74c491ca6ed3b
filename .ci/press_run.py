"""Press Run in this environment's JupyterLab. Unlike `panel.run()`, the button uses a thread."""

import sys
import tempfile
from importlib.metadata import version
from pathlib import Path

from playwright.sync_api import expect

sys.path.append(str(Path(__file__).parents[1]))
from tests.browser.frontends import chromium, jupyter, open_tab, press

with tempfile.TemporaryDirectory() as folder, chromium() as browser, jupyter(folder) as server:
    page = server.open(browser, "import sobolwidget as sw\nsw.SobolPanel(*sw.examples.linear)")
    press(panel := page.locator(".sw-panel"), "Run")
    expect(panel.locator(".sw-headline")).to_contain_text("x1")
    expect(panel.locator(".sw-status")).to_contain_text("Done")
    open_tab(panel, "Perturbed indices")
    expect(panel.locator(".bqplot svg").first).to_be_attached()
    expect(panel.get_by_role("button", name="Run", exact=True)).to_be_enabled()

used = ", ".join(f"{name} {version(name)}" for name in ("jupyterlab", "ipywidgets", "ipykernel"))
print(f"Run works in the browser, with {used}")
