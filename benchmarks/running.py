"""The checks made while a model runs: how often they warn, and what they miss.

python benchmarks/running.py warnings|sharing|shapes|pace
"""

import sys
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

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


def sharing() -> None:
    """A model of 20 ms a run, too slow for more than four repeats, that shares a variable."""
    for exposed in (0.02, 0.002, 0):
        shared, spoiled, found, wrong = {}, 0, 0, []

        def model(a, b, exposed=exposed, shared=shared):
            own = shared if exposed else {}
            own["y"] = float(a) + 2 * b
            time.sleep(exposed)
            y = own["y"]
            time.sleep((0.02 - exposed) * (0.8 + 0.4 * (1000 * a % 1)))
            return y

        for seed in range(30):
            study = sw.Study({"a": (0, 1), "b": (0, 1)}, 64, seed=seed)
            with ThreadPoolExecutor(2) as pool, warnings.catch_warnings(record=True) as caught:
                study.run(model, executor=pool, progress=False)
            exact = study._design.points(np.arange(study.n_runs)) @ [1, 2]
            wrong.append(1 - np.isclose(study._ledger.values[:, 0], exact).mean())
            spoiled, found = spoiled + (wrong[-1] > 0), found + bool(caught)
        print(f"{np.mean(wrong):.0%} of runs wrong: {spoiled} studies spoiled, {found} warned of")


def shapes() -> None:
    """How often the probe takes a series that stopped early for the usual one."""
    for share in (0.04, 0.2, 0.3):
        short = 0
        for seed in range(SEEDS):
            study = sw.Study({"a": (0, 1), "b": (0, 1)}, 64, seed=seed)
            study.run(lambda a, b, s=share: [b] * (2 if a < s else 6), drop_failed=True)
            short += len(study.output_names) == 2
        print(f"{share:.0%} stop early: the short shape for {short} of {SEEDS} seeds")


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
    {"warnings": warning_rates, "sharing": sharing, "shapes": shapes, "pace": pace}[sys.argv[1]]()
