"""How often outputs from elsewhere are said not to follow from their points.

python -m benchmarks.imported_outputs [seeds [n ...]]
"""

import sys

import numpy as np
from scipy import stats

import sobolwidget as sw
from sobolwidget.core.checks.agreement import disagreement
from sobolwidget.core.sobol.design import make_design

RNG = np.random.default_rng(0)
EXAMPLES = ("linear", "ishigami", "g_function", "lorenz_case1", "lorenz_case2")


def unit(count, **options):
    return sw.Inputs({f"x{k}": (0, 1) for k in range(count)}, **options)


def noise(X):
    return RNG.normal(size=len(X))


def looked_up(X):
    table = np.array([3, 1, 4, 1.5, 9, 2, 6, 5])
    return table[(8 * X[:, 0]).astype(int)] + table[(4 * X[:, 1]).astype(int)] * X[:, 2]


def logistic_map(X):
    state = 0.1 + 0.8 * X[:, 0]
    for _ in range(6):
        state = (3.6 + 0.4 * X[:, 1]) * state * (1 - state)
    return state


MODELS = {name: getattr(sw.examples, name) for name in EXAMPLES} | {
    "half noise": (lambda X: X.sum(axis=1) + 0.5 * noise(X), unit(3)),
    "counts": (lambda X: RNG.poisson(0.2 + 3 * X[:, 0]), unit(2)),
    "steps": (lambda X: (X[:, 0] > 0.5) + (X[:, 1] > 0.375) / 2 + X[:, 2] / 10, unit(3)),
    "noisy stairs": (lambda X: np.floor(8 * X).sum(axis=1) + 0.3 * noise(X), unit(3)),
    "lookup": (looked_up, unit(3)),
    "sin 50x": (lambda X: np.sin(50 * X).sum(axis=1), unit(3)),
    "product": (lambda X: (X - 0.5).prod(axis=1), unit(5)),
    "long tail": (lambda X: X[:, 1] / X[:, 0] ** 3, unit(2)),
    "rare event": (lambda X: X.sum(axis=1) > 2.4, unit(3)),
    "chaos": (logistic_map, unit(2)),
    "30 inputs": (lambda X: np.sin(3 * X).sum(axis=1), unit(30)),
    "groups": (sw.examples.g_function.model, unit(4, groups={"g": ["x0", "x1"]})),
    "correlated": (lambda X: X[:, 0] * X[:, 1], unit(3, correlation={("x0", "x1"): 0.8})),
    "mixed distributions": (
        lambda X: X[:, 0] * X[:, 1] + X[:, 2],
        sw.Inputs({"a": stats.lognorm(1), "b": stats.poisson(2), "c": stats.norm()}),
    ),
}


def warned(model, inputs, n, seed):
    design, other = (make_design(inputs, n, seed=s, sampler="sobol") for s in (seed, seed + 10**6))
    runs = np.arange(design.n_runs)
    honest, foreign = (np.asarray(model(d.points(runs)), dtype=float) for d in (design, other))
    cases = [honest]
    if seed < 20:
        cases += [RNG.permutation(honest), honest[sorted(runs, key=str)], foreign]
    return [disagreement(design, outputs[:, None]) is not None for outputs in cases]


def main(seeds=100, *sizes):
    print(f"{'warnings':14}{'n':>6}{'honest':>10}{'shuffled':>10}{'by name':>10}{'other seed':>12}")
    for n in sizes or (128, 1024):
        for name, (model, inputs) in MODELS.items():
            found = [warned(model, inputs, n, seed) for seed in range(seeds)]
            honest = f"{sum(row[0] for row in found)}/{seeds}"
            wrong = (f"{count}/{min(seeds, 20)}" for count in np.sum(found[:20], axis=0)[1:])
            print("{:14}{:6}{:>10}{:>10}{:>10}{:>12}".format(name, n, honest, *wrong), flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
