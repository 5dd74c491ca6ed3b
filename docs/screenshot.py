"""Take the pictures in docs/pictures/ in JupyterLab: python -m docs.screenshot

They show the README's example. It needs chromium on PATH.
"""

import io
import tempfile
from pathlib import Path

from PIL import Image

from tests.browser.frontends import chromium, jupyter, open_tab, press, run_cell

DOCS = Path(__file__).parent
VIEWS = {
    "Perturbed indices": "indices",
    "Optimal density": "density",
    "Histograms": "histograms",
    "Ranking": "ranking",
    "Tipping points": "guesses",
}
SERIES = """import numpy as np, pandas as pd
times = np.arange(21) / 2
def cooling(start, room, rate):
    return pd.Series(room + (start - room) * np.exp(-rate * times), times, name="T")
laws = {"start": (80, 95), "room": (15, 25), "rate": (0.2, 0.4)}
sw.SobolPanel(result=sw.Study(laws, 1024).run(cooling).analyze(aggregate=True))"""
TABLE = """X = np.random.default_rng(0).uniform(-np.pi, np.pi, (100, 3))
sw.SobolPanel(result=sw.analyze_runs(X, sw.examples.ishigami.model(X), n=1024))"""


def save(part, name: str) -> None:
    part.page.mouse.move(0, 0)
    part.page.evaluate("document.activeElement.blur()")
    part.page.wait_for_timeout(2500)  # the charts give no sign of having been drawn
    picture = Image.open(io.BytesIO(part.screenshot())).convert("RGB")
    picture = picture.quantize(256, Image.Quantize.FASTOCTREE, dither=Image.Dither.NONE)
    picture.save(DOCS / "pictures" / f"{name}.png", optimize=True)


def save_view(panel, title: str, name: str) -> None:
    open_tab(panel, title)
    save(panel.locator(".widget-tab"), name)


def take_pictures(page) -> None:
    panel = page.locator(".sw-panel").first
    panel.locator(".sw-place").first.wait_for()
    save(panel, "panel")
    for title, name in VIEWS.items():
        save_view(panel, title, name)
    open_tab(panel, "Diagnostics")
    press(panel, "Verify")
    panel.locator(".sw-conclusion").wait_for()
    save_view(panel, "Diagnostics", "diagnostics")
    press(panel, "Inputs")
    field = panel.locator(".sw-input").first.locator(".sw-fields input").last
    field.fill(f"{0.9 * float(field.input_value()):g}")
    field.press("Enter")
    panel.locator(".sw-what-if").first.wait_for()
    save(panel, "what-if")
    for cell, (title, name) in enumerate([("Outputs", "outputs"), ("Surrogate", "surrogate")], 1):
        run_cell(page, cell)
        panel = page.locator(f".jp-Cell[data-windowed-list-index='{cell}'] .sw-panel")
        panel.locator(".sw-headline").wait_for()
        save_view(panel, title, name)
    save_view(panel, "Interactions", "interactions")


if __name__ == "__main__":
    readme = (DOCS.parent / "README.md").read_text("utf-8")
    example = readme.split("```python\n")[1].split("```")[0].replace("print(", "(")
    (DOCS / "pictures").mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder, chromium() as browser, jupyter(folder) as server:
        take_pictures(server.open(browser, example, SERIES, TABLE, width=1090, height=1300))
