"""A step of the size slider at p = 10, n = 65,536: in the kernel, and to the redrawn page.

    python -m benchmarks.slider [kernel] [page]

The page needs chromium on PATH.
"""

import sys
import tempfile
import time

import numpy as np

import sobolwidget as sw
from tests.browser.frontends import chromium, jupyter, open_tab

N, STEPS = 65536, 12
# For each view, the part that is drawn last.
VIEWS = {
    "Perturbed indices": ".sw-rows",
    "Optimal density": ".sw-map",
    "Histograms": ".sw-histogram",
    "Ranking": ".sw-pairs",
    "Diagnostics": ".sw-output",
}
WATCH = """(panel, part) => {
    const now = () => performance.now();
    window.watcher?.disconnect();
    window.watcher = new MutationObserver(() => requestAnimationFrame(() => window.drawn = now()));
    for (const each of panel.querySelectorAll(part))
        window.watcher.observe(each, {subtree: true, attributes: true, childList: true});
    for (const event of ["keydown", "mouseup"])
        document.addEventListener(event, () => window.acted = now(), true);
}"""


def kernel() -> None:
    result = sw.analyze(*sw.examples.g_function, N, progress=False)
    parts = sw.SobolPanel(result=result)._controller
    area = parts.results
    print("| view | kernel: median | slowest |\n|---|---|---|")
    for tab, title in enumerate(VIEWS):
        area.open(title)
        times = []
        # Each view gets sizes of its own, so that nothing is remembered.
        for delta in np.arange(1 + tab, 101, len(VIEWS)) / 100:
            started = time.process_time()
            area.selector.slider.value = delta
            times.append(1000 * (time.process_time() - started))
        print(f"| {title} | {np.median(times):.0f} ms | {max(times):.0f} ms |")
    case = result.what_if({result.names[0]: (0.1, 0.9)})
    started = time.process_time()
    parts.state.what_if = case
    print(f"\nDrawing a what-if takes {1000 * (time.process_time() - started):.0f} ms.")


def page() -> None:
    cell = (
        f"import sobolwidget as sw\np = sw.SobolPanel(*sw.examples.g_function, n={N})\np.run()\np"
    )
    print("| view | key to page: median | slowest | end of a drag to last redraw |")
    print("|---" * 4 + "|")
    with tempfile.TemporaryDirectory() as folder, chromium() as browser, jupyter(folder) as server:
        tab = server.open(browser, cell)
        for title, part in VIEWS.items():
            print(f"| {title} | {time_view(tab, title, part)} |", flush=True)


def time_view(tab, title: str, part: str) -> str:
    def lag(wait: int) -> float:
        tab.wait_for_timeout(wait)
        return float(tab.evaluate("window.drawn - window.acted"))

    panel = tab.locator(".sw-panel")
    track, handle = (panel.locator(f".sw-delta:visible .noUi-{end}") for end in ("base", "handle"))
    open_tab(panel, title)
    track.click(position={"x": 0.3 * track.bounding_box()["width"], "y": 2})
    tab.wait_for_timeout(4000)
    panel.evaluate(WATCH, part)
    steps = []
    for _ in range(STEPS):
        handle.press("ArrowRight")
        steps.append(lag(800))
    assert min(steps) > 0, "a step drew nothing"
    box = track.bounding_box()
    handle.hover()
    tab.mouse.down()
    tab.mouse.move(box["x"] + 0.1 * box["width"], box["y"], steps=40)
    tab.mouse.move(box["x"] + 0.8 * box["width"], box["y"], steps=40)
    tab.mouse.up()
    return f"{np.median(steps):.0f} ms | {max(steps):.0f} ms | {max(lag(3000), 0):.0f} ms"


if __name__ == "__main__":
    for name in sys.argv[1:] or ["kernel", "page"]:
        {"kernel": kernel, "page": page}[name]()
        print()
