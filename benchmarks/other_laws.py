"""`what_if` and `with_inputs` against large fresh studies under the new distributions.

python -m benchmarks.other_laws named [seeds]    the cases of benchmarks/README.md
python -m benchmarks.other_laws random [count]   random models and changes of distribution
python -m benchmarks.other_laws time             a what-if, and by_output, against `analyze`
"""

import sys
import time

import numpy as np
from scipy import stats

import sobolwidget as sw
from sobolwidget.core.sobol.design import make_design
from sobolwidget.core.sobol.indices import Outputs
from tests.other_laws.cases import CASES, WING, wing_weight


def truth(model, inputs, n=2**17):
    """Total indices from a fresh design, and their 95 % margins."""
    design = make_design(inputs, n, seed=999, sampler="sobol")
    runs = model(design.points(np.arange(design.n_runs))).reshape(n, -1)
    total = Outputs(runs, len(design.factors), design.positions).total
    return total.value, total.half_width


def covered(value, intervals):
    return (intervals[:, 0] - 1e-12 <= value) & (value <= intervals[:, 1] + 1e-12)


def named(seeds=20):
    print("case | reliable | worst error, coverage | with_inputs: new runs, worst, bias, coverage")
    results = {}
    for name, (model, inputs, change) in CASES.items():
        errors, covers, exact, exact_covers, shares = [], [], [], [], []
        for seed in range(seeds):
            if (key := (model, id(inputs), seed)) not in results:
                results[key] = sw.analyze(model, inputs, seed=seed)
            case = results[key].what_if(**change)
            if seed == 0:
                true = truth(model, case.inputs)[0]
            if case.reliable:
                errors.append(np.abs(case.total - true).max())
                covers.append(covered(true, case.total_ci)[true > 0])
            study = results[key].study.with_inputs(case.inputs).run(model)
            again = study.by_output()
            exact.append(again.total[0] - true)
            exact_covers.append(covered(true, again.total_ci[0]))
            shares.append(case.n_new_runs / study.n_runs)
        found = f"{max(errors):.3f}, {np.mean(covers):.0%}" if errors else case.reason
        print(
            f"{name} | {len(errors)} of {seeds} | {found} | {np.mean(shares):.1%}, "
            f"{np.abs(exact).max():.3f}, {np.abs(np.mean(exact, axis=0)).max():.4f}, "
            f"{np.mean(exact_covers):.0%}"
        )


def random_law(rng):
    """An old distribution on about (0, 1), and a function that draws new distributions for it."""
    u = rng.uniform

    def bounded():
        low, high = u(0, 0.4) * (u() < 0.5), 1 - u(0, 0.4) * (u() < 0.5)
        return [
            (low, high),
            stats.triang(u(), low, high - low),
            stats.beta(u(0.6, 4), u(0.6, 4)),
            stats.norm(u(0.4, 0.6), u(0.05, 0.14)),
        ][rng.integers(4)]

    def bell():
        centre, spread = u(0.3, 0.7), 0.25 * u(0.6, 1.4)
        return [
            stats.norm(centre, spread),
            stats.gumbel_r(centre, 0.6 * spread),
            stats.t(u(4, 30), centre, spread),
            stats.logistic(centre, spread / 2),
            (centre - 2 * spread, centre + 2 * spread),
        ][rng.integers(5)]

    def skewed():
        return [
            stats.lognorm(u(0.25, 0.7), scale=u(0.3, 0.6)),
            stats.gamma(u(2, 6), scale=u(0.08, 0.16)),
            stats.weibull_min(u(1.2, 3), scale=u(0.4, 0.7)),
        ][rng.integers(3)]

    def counts():
        return [stats.poisson(u(0.3, 1)), stats.binom(3, u(0.1, 0.4))][rng.integers(2)]

    return [
        ((0, 1), bounded),
        (stats.beta(2, 3), bounded),
        (stats.norm(0.5, 0.25), bell),
        (stats.lognorm(0.45, scale=0.45), skewed),
        (stats.poisson(0.5), counts),
    ][rng.integers(5)]


def random_model(rng, d):
    """A sum of smooth, steep and broken terms, each of one input or of two."""
    shapes = [
        lambda x: x,
        lambda x: np.sin(6 * x) / 2,
        lambda x: np.minimum(np.abs(x), 2) ** 3,
        lambda x: np.exp(2 * np.minimum(x, 2)) / 6,
        lambda x: 1.0 * (x > 0.7),
        lambda x: 4 * np.clip(x - 0.9, 0, 1),
        lambda x: 0.1 / (np.abs(x) + 0.05),
    ]
    terms = [
        (rng.normal(), [(j, shapes[rng.integers(len(shapes))]) for j in columns])
        for columns in [*([j] for j in range(d)), *rng.integers(d, size=(d // 2, 2))]
    ]
    return lambda X: sum(c * np.prod([f(X[:, j]) for j, f in term], axis=0) for c, term in terms)


def random(count=150, first=100):
    """For each model, four changes. Seeds from 100 on are unseen."""
    rows = []
    for seed in range(first, first + count):
        rng = np.random.default_rng(seed)
        d = int(rng.integers(3, 7))
        laws, model = {f"x{j}": random_law(rng) for j in range(d)}, random_model(rng, d)
        result = sw.analyze(model, {name: law[0] for name, law in laws.items()}, seed=seed)
        for _ in range(4):
            names = rng.choice(list(laws), rng.integers(1, 3), replace=False)
            correlation = {("x0", "x1"): rng.uniform(-0.6, 0.6)} if rng.random() < 0.25 else None
            case = result.what_if({str(n): laws[n][1]() for n in names}, correlation=correlation)
            if case.reliable:
                true = truth(model, case.inputs, 2**16)[0]
                inside = covered(true, case.total_ci)[true > 1e-3].mean()
                rows.append((np.abs(case.total - true).max(), inside))
    errors, inside = np.array(rows).T
    print(f"{len(rows)} of {4 * count} reliable; their intervals cover {inside.mean():.1%}")
    print(f"errors: median {np.median(errors):.4f}, worst {errors.max():.3f}")
    print(f"{(errors > 0.02).sum()} beyond 0.02")


def timing():
    def seconds(work):
        times = []
        for _ in range(5):
            start = time.process_time()
            work()
            times.append(time.process_time() - start)
        return min(times)

    result = sw.analyze(wing_weight, WING)
    analysis = seconds(lambda: result.study.analyze().perturbations)
    for name, (_, inputs, change) in CASES.items():
        if inputs is WING:
            spent = seconds(lambda change=change: repr(result.what_if(**change)))
            print(f"{name}: {1000 * spent:.0f} ms, {spent / analysis:.2f} of an analysis")
    slopes = np.random.default_rng(0).normal(size=(len(WING), 2000))
    study = sw.Study(WING, 1024).run(lambda X: X @ slopes, progress=False)
    spent, one = seconds(study.by_output), seconds(lambda: study.analyze(output=0).total)
    print(
        f"by_output, 2,000 steps: {spent:.2f} s, {spent / (2000 * one):.4f} of a loop of analyses"
    )


if __name__ == "__main__":
    {"named": named, "random": random, "time": timing}[sys.argv[1]](*map(int, sys.argv[2:]))
