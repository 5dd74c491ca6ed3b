"""How calling a model behaves: `python benchmarks/running.py warnings` or `pace`."""

import sys
import time
import warnings

import numpy as np

import sobolwidget as sw

SEEDS = 200
EXAMPLES = ("linear", "ishigami", "g_function", "lorenz_case1", "lorenz_case2")


def warned(model, inputs, seed: int) -> bool:
    with warnings.catch_warnings(record=True, action="always") as caught:
        sw.Study(inputs, 256, seed=seed).run(model, progress=False)
    return bool(caught)


def warning_rates() -> None:
    for name in EXAMPLES:
        count = sum(warned(*getattr(sw.examples, name), seed) for seed in range(SEEDS))
        print(f"{name}: a warning for {count} of {SEEDS} seeds", flush=True)
    rng, inputs = np.random.default_rng(0), {"a": (0, 1), "b": (0, 1)}
    models = {
        "a count with no noise": lambda a, b: np.floor(3 * a * b),
        "a random count, arrays": lambda a, b: rng.poisson(0.02 + 0.2 * a),
        "a random count, numbers": lambda a, b: rng.poisson(0.02 + 0.2 * float(a)),
    }
    for name, model in models.items():
        count = sum(warned(model, inputs, seed) for seed in range(SEEDS))
        print(f"{name}: a warning for {count} of {SEEDS} seeds", flush=True)


def pace() -> None:
    """A model whose calls gain a fixed cost after the probe, as when the machine gets busy."""
    for fixed in (0.12, 0.5):
        rows = []

        def model(X, fixed=fixed, rows=rows):
            rows.append(len(X))
            time.sleep(fixed * (sum(rows) > 300) + 3e-4 * len(X))
            return X[:, 0]

        started = time.perf_counter()
        study = sw.Study({"a": (0, 1), "b": (0, 1)}, 8192).run(model, progress=False)
        share = 3e-4 * study.n_runs / (time.perf_counter() - started)
        print(f"fixed cost {fixed} s: {share:.2f} of the speed with none", flush=True)


if __name__ == "__main__":
    {"warnings": warning_rates, "pace": pace}[sys.argv[1]]()
