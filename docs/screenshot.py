"""Take the README's picture of the panel in JupyterLab: python -m docs.screenshot"""

import tempfile
from pathlib import Path

from tests.browser.frontends import chromium, jupyter, press

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chromium() as browser, jupyter(folder) as server:
        page = server.open(browser, "import sobolwidget as sw\nsw.SobolPanel()", width=1090)
        press(panel := page.locator(".sw-panel"), "Run")
        panel.locator(".sw-headline").wait_for()
        page.mouse.move(0, 0)
        page.wait_for_timeout(3000)
        panel.screenshot(path=Path(__file__).with_name("panel.png"))
