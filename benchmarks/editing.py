"""How long the panel takes from Run to its first screen, and to answer an edit of a distribution.

Run `python -m benchmarks.editing`. The times are the kernel's CPU time; a browser adds its own.
"""

import time
from itertools import product
from statistics import median

import numpy as np
from SALib.analyze import sobol as salib_analysis
from SALib.sample import sobol as salib_sampling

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


def stages(panel):
    """Seconds from Run to the three lines with the whole Overview, and to the last tab."""
    state, first_screen = panel._controller.state, []

    def note(_):
        if len(state.lines) == 3:
            first_screen.append(time.process_time())

    state.observe(note, "revision")  # after the panel's own observers, so that drawing counts
    start = time.process_time()
    panel.run()
    found = first_screen[0] - start, time.process_time() - start
    panel.close()
    return found


def salib_seconds(model, inputs):
    problem = {"num_vars": len(inputs), "names": list(inputs), "bounds": list(inputs.values())}
    Y = model(salib_sampling.sample(problem, 4096, calc_second_order=False, seed=0))
    return seconds(lambda: salib_analysis.analyze(problem, Y, calc_second_order=False, seed=1))


def first_screens():
    models = {
        "a sum with one product": lambda X: X @ 0.9 ** np.arange(X.shape[1]) + X[:, 0] * X[:, 1],
        "g-function": lambda X: np.prod(
            (np.abs(4 * X - 2) + np.arange(X.shape[1])) / (1 + np.arange(X.shape[1])), axis=1
        ),
    }
    print("| n = 4096 | p | first screen | times SALib's analysis | every tab |")
    print("|---" * 5 + "|")
    for (name, model), p in product(models.items(), (10, 40)):
        inputs = {f"x{k}": (0, 1) for k in range(p)}
        first, last = stages(sw.SobolPanel(model, inputs))
        ratio = first / salib_seconds(model, inputs)
        print(f"| {name} | {p} | {first:.1f} s | {ratio:.1f} | {last:.1f} s |")
    print(
        "\nLorenz: first screen after {:.1f} s, every tab {:.1f} s".format(*stages(sw.SobolPanel()))
    )


if __name__ == "__main__":
    first_screens()
    edits()
