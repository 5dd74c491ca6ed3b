"""Take the picture of the README's example in JupyterLab: python -m docs.screenshot"""

import tempfile
from pathlib import Path

from tests.browser.frontends import chromium, jupyter

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, chromium() as browser, jupyter(folder) as server:
        readme = (Path(__file__).parents[1] / "README.md").read_text("utf-8")
        example = readme.split("```python\n")[1].split("```")[0]
        page = server.open(browser, example.replace("print(", "("), width=1090)
        panel = page.locator(".sw-panel")
        panel.locator(".sw-headline").wait_for()
        page.mouse.move(0, 0)
        page.wait_for_timeout(3000)
        panel.screenshot(path=Path(__file__).with_name("panel.png"))
