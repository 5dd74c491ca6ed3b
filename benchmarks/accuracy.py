"""Bias, and the coverage and width of the 95 % intervals, over many seeds.

    python -m benchmarks.accuracy [--seeds 50]

The truth for each seed is the index under the very density that the seed's result shows. It
comes from 2^17 other samples, which had no part in choosing that density. (The tests check
that reweighting against runs drawn from the perturbed distribution.)
"""

import argparse

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

import sobolwidget as sw
from sobolwidget.core.search.target import Target
from tests.core.zoo import ZOO, judged_by

N, DELTA, TRUTH_N, TRUTH_SEED = 4096, 0.6, 2**17, 10**6


def skewed_model(X: np.ndarray) -> np.ndarray:
    return X[:, 0] * X[:, 1] + X[:, 2]


NORMALS = dict.fromkeys(["x1", "x2", "x3"], stats.norm())
SKEWED = {"x1": stats.lognorm(0.5), "x2": stats.norm(1, 0.5), "x3": stats.poisson(1)}
MODELS = {
    "linear": sw.examples.linear,
    "g-function": sw.examples.g_function,
    "Ishigami": sw.examples.ishigami,
    "Lorenz 1": sw.examples.lorenz_case1,
    "correlated": (sw.examples.linear.model, sw.Inputs(NORMALS, correlation=0.6 + 0.4 * np.eye(3))),
    "skewed, discrete": (skewed_model, SKEWED),
    "step": ZOO["step"][:2],
}
CASES = [
    *((name, "joint", "sobol") for name in MODELS),
    ("g-function", "paper", "sobol"),
    ("g-function", "joint", "random"),
    ("g-function", "paper", "random"),
]


def scores(estimate: sw.Result | sw.Perturbation, truth: np.ndarray) -> np.ndarray:
    """For each index: the error, whether its interval holds the truth, and that one's width."""
    low, high = estimate.total_ci.T
    return np.column_stack([estimate.total - truth, (low <= truth) & (truth <= high), high - low])


def one_seed(result: sw.Result, larger: sw.Result) -> tuple[np.ndarray, ...]:
    """Scores of the nominal indices, of the perturbed ones, and of the top target alone."""
    top, second, *_, last = np.argsort(-larger.total).tolist()
    targets = [
        Target("total", top),
        Target("total", last),
        Target("normalized", top),
        Target("swap", second, top),
    ]
    perturbed = []
    for direction in map(result._explorer.follow, targets):
        truth = judged_by(larger, direction)
        perturbed += [scores(direction.at(delta), truth(delta)) for delta in (-DELTA, DELTA)]
    targeted = [perturbed[0][top] * [-1, 1, 1], perturbed[1][top]]
    return scores(result, larger.total), np.vstack(perturbed), np.array(targeted)


def row(name: str, method: str, sampler: str, seeds: int) -> str:
    larger = sw.analyze(*MODELS[name], TRUTH_N, seed=TRUTH_SEED, progress=False)
    options = {"method": method, "sampler": sampler, "progress": False}
    runs = [one_seed(sw.analyze(*MODELS[name], N, seed=s, **options), larger) for s in range(seeds)]
    nominal, perturbed, targeted = (np.array(part) for part in zip(*runs, strict=True))
    cells = [name, method + ("" if sampler == "sobol" else ", random points")]
    for part in (nominal, perturbed):
        errors = part[..., 0].mean(axis=0)
        cells += [f"{errors[np.argmax(abs(errors))]:+.4f}"]
        cells += [f"{100 * part[..., 1].mean():.0f} %", f"{part[..., 2].mean():.3f}"]
    cells += [f"{targeted[..., 0].mean():+.4f}", f"{100 * targeted[..., 1].mean():.0f} %"]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=50)
    seeds = parser.parse_args().seeds
    print(f"n = {N}, δ = ±{DELTA}, {seeds} seeds\n")
    print(
        "| model | method | nominal: worst bias | coverage | width "
        "| perturbed: worst bias | coverage | width | top target: overstated by | coverage |"
    )
    print("|---" * 10 + "|")
    rows = Parallel(-1, return_as="generator")
    for line in rows(delayed(row)(*case, seeds) for case in CASES):
        print(line, flush=True)


if __name__ == "__main__":
    main()
