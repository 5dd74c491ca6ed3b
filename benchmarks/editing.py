"""How long the panel takes to answer an edit of a distribution, and to show the default example.

Run `python -m benchmarks.editing`. The times are the kernel's CPU time; a browser adds its own.
"""

import time
from statistics import median

import numpy as np

import sobolwidget as sw


def seconds(action):
    start = time.process_time()
    action()
    return time.process_time() - start


def edits():
    inputs = {f"x{k}": (0, 1) for k in range(10)}
    panel = sw.SobolPanel(lambda X: X @ np.arange(1, 11) + 5 * X[:, 0] * X[:, 1], inputs)
    panel.run()
    parts = panel._controller
    rows = parts.setup.editor.rows
    kinds = {
        "a narrower range": lambda row: setattr(row.fields.children[1], "value", 0.8),
        "a triangular distribution": lambda row: setattr(row.form, "value", "triangular"),
        "a correlation": lambda row: parts.setup.editor.add_correlation(),
    }
    print("p = 10, n = 4096; ms from the edit to the what-if and its cost")
    for name, edit in kinds.items():
        whole, alone = [], []
        for k in range(10):
            whole.append(seconds(lambda: edit(rows[k])))  # noqa: B023
            case = parts.state.what_if
            assert case is not None, parts.remarks.stale.text
            alone.append(seconds(lambda: panel.result.what_if(case.inputs)))  # noqa: B023
            parts.going_back.undo.click()
            rows = parts.setup.editor.rows
        ratio = median(whole) / median(alone)
        print(
            f"  {name}: median {1e3 * median(whole):.0f}, worst {1e3 * max(whole):.0f}; "
            f"{ratio:.1f} times Result.what_if alone"
        )
    panel.close()


def default_example():
    panel, shown_at = sw.SobolPanel(), []
    panel._controller.state.observe(lambda _: shown_at.append(time.process_time()), "revision")
    start = time.process_time()
    panel.run()
    print(
        f"Lorenz: indices after {shown_at[0] - start:.1f} s, verdict {shown_at[-1] - start:.1f} s"
    )
    panel.close()


if __name__ == "__main__":
    default_example()
    edits()
