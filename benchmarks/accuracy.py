"""Bias, and the coverage and width of the 95 % intervals, over many seeds.

    python benchmarks/accuracy.py [--seeds 100]

The truth for each seed is the index under the very density that the seed's result shows. It
comes from 2^17 other samples, which had no part in choosing that density. (The tests check
that reweighting against runs drawn from the perturbed law.)
"""

import argparse

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

import sobolwidget as sw
from sobolwidget.core.reweighting.cells import CellMethod
from sobolwidget.core.sobol.indices import Outputs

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
}
CASES = [
    *((name, "joint", "sobol") for name in MODELS),
    *((name, "paper", "sobol") for name in list(MODELS)[:4]),
    ("g-function", "joint", "random"),
    ("g-function", "paper", "random"),
]


Reference = tuple[sw.Study, Outputs]


def reference(name: str) -> Reference:
    model, inputs = MODELS[name]
    study = sw.Study(inputs, TRUTH_N, seed=TRUTH_SEED).run(model, progress=False)
    runs = study._ledger.values.reshape(TRUTH_N, -1)
    return study, Outputs(runs, len(study.inputs.names), np.arange(TRUTH_N))


def one_seed(
    name: str, method: str, sampler: str, seed: int, truth: Reference
) -> tuple[np.ndarray, ...]:
    """Rows of (error, covered, width): nominal, perturbed; and the targets' overstatements."""
    result = sw.analyze(*MODELS[name], N, seed=seed, method=method, sampler=sampler, progress=False)
    study, outputs = truth
    judge = CellMethod(study._design, outputs, result._search.method.basis, as_published=False)

    def scores(estimate: sw.Result | sw.Perturbation, truth: np.ndarray) -> np.ndarray:
        low, high = estimate.total_ci.T
        return np.column_stack(
            [estimate.total - truth, (low <= truth) & (truth <= high), high - low]
        )

    top, p = int(np.argmax(outputs.total.value)), len(result.names)
    perturbed, targeted = [], []
    for j, perturbation in enumerate(result.perturbations):
        shown = perturbation._direction.density.amplitudes
        fixed = judge.steepest(np.tile(shown, (outputs.folds + 1, 1)))
        for delta in (-DELTA, DELTA):
            perturbed.append(scores(perturbation.at(delta), fixed.estimate(delta, "total").value))
            if j == top:
                targeted.append(perturbed[-1][top] * [np.sign(delta), 1, 1])
    assert len(perturbed) == 4 * p
    return scores(result, outputs.total.value), np.vstack(perturbed), np.array(targeted)


def row(name: str, method: str, sampler: str, seeds: int) -> str:
    truth = reference(name)
    runs = [one_seed(name, method, sampler, seed, truth) for seed in range(seeds)]
    nominal, perturbed, targeted = (np.array(part) for part in zip(*runs, strict=True))
    cells = [name, method + ("" if sampler == "sobol" else ", random points")]
    for scores in (nominal, perturbed):
        errors = scores[..., 0].mean(axis=0)
        cells += [f"{errors[np.argmax(abs(errors))]:+.4f}"]
        cells += [f"{100 * scores[..., 1].mean():.0f} %", f"{scores[..., 2].mean():.3f}"]
    cells += [f"{targeted[..., 0].mean():+.4f}", f"{100 * targeted[..., 1].mean():.0f} %"]
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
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
