"""How accurate, honest and fast `analyze_runs` is.

    python benchmarks/surrogate.py [tuned] [unseen] [regressors] [chaos] [speed] [--seeds 50]

`chaos` compares with OpenTURNS, which is no dependency: pip install openturns.
"""

import argparse
import tempfile
import time
import warnings
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestRegressor
from sklearn.linear_model import LinearRegression
from sklearn.neighbors import KNeighborsRegressor
from surrogate_models import CASES, TUNED, UNSEEN, runs_of, true_indices

import sobolwidget as sw

LARGE = 0.05
# The true indices are themselves estimates: closer pairs have no known order.
KNOWN_GAP = 0.002
HEADER = """
| model | runs | Q² | worst error: median, largest | half-width | coverage: total | large totals \
| least covered index | first-order | pairs ordered | wrongly | poor fits |
|---|---|---|---|---|---|---|---|---|---|---|---|"""


def frame_of(case, X):
    columns = zip(case.inputs.names, case.inputs._joint.marginals, X.T, strict=True)
    return pd.DataFrame(
        {name: np.take(law.labels, x.astype(int)) if law.labels else x for name, law, x in columns}
    )


def covers(intervals, truth):
    # Without the slack, rounding would decide for an input that has no effect.
    return (intervals[:, 0] - 1e-6 <= truth) & (truth <= intervals[:, 1] + 1e-6)


def coverage_row(label, case, seeds, runs=None, regressor=None):
    total, first_order = true_indices(case)
    rows, ordered, wrong = [], 0, 0
    pairs = list(combinations(range(len(total)), 2))
    for seed in range(seeds):
        X, y = runs_of(case, seed, runs)
        result = sw.analyze_runs(frame_of(case, X), y, case.inputs, seed=seed, regressor=regressor)
        first = result.first_order_ci
        rows.append(
            (
                result.surrogate.q2,
                abs(result.total - total).max(),
                result._baseline.outputs.total.half_width.mean(),
                covers(result.total_ci, total),
                np.nan if first is None else covers(first, np.maximum(first_order, 0)).mean(),
                result.surrogate.is_poor,
            )
        )
        for i, j in pairs:
            if not result._baseline.outputs.total.tied(i, j):
                ordered += 1
                gap = total[i] - total[j]
                wrong += abs(gap) > KNOWN_GAP and gap * (result.total[i] - result.total[j]) < 0
    q2, error, half, covered, first, poor = map(np.array, zip(*rows, strict=True))
    first = "none" if np.isnan(first).all() else f"{first.mean():.0%}"
    print(
        f"| {label} | {len(y):,} | {np.median(q2):.3f} | {np.median(error):.3f}, {error.max():.3f} "
        f"| {np.median(half):.3f} | {covered.mean():.0%} | {covered[:, total > LARGE].mean():.0%} "
        f"| {covered.mean(axis=0).min():.0%} | {first} "
        f"| {ordered} of {seeds * len(pairs)} | {wrong} | {poor.sum()} of {seeds} |",
        flush=True,
    )


def tuned(seeds, cases=TUNED):
    print(HEADER)
    for name, case in cases.items():
        coverage_row(name, case, seeds)


def unseen(seeds):
    tuned(seeds, UNSEEN)


def regressors(seeds):
    """The user's own regressors, good and bad; and the default on many rows."""
    print(HEADER)
    own = LinearRegression(), KNeighborsRegressor(), RandomForestRegressor(20)
    for regressor in own:
        for name in ("Ishigami", "largest of four", "step"):
            label = f"{name}, {type(regressor).__name__}"
            coverage_row(label, CASES[name], max(seeds // 2, 1), 500, regressor)
    for name in ("step", "largest of four", "noisy"):
        coverage_row(name, CASES[name], max(seeds // 10, 1), 10_000)


def sparse_chaos(case, X, y):
    """Total indices from least-angle regression, at the degree that cross-validates best."""
    import openturns as ot

    law = ot.JointDistribution([ot.Uniform(m.low, m.high) for m in case.inputs._joint.marginals])
    d, fits = X.shape[1], []
    families = [ot.LegendreFactory()] * d
    terms = ot.HyperbolicAnisotropicEnumerateFunction(d, 0.7)
    basis = ot.OrthogonalProductPolynomialFactory(families, terms)
    for degree in (3, 5, 7, 10, 13):
        size = terms.getBasisSizeFromTotalDegree(degree)
        if size > 1000:
            break
        selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
        algorithm = ot.FunctionalChaosAlgorithm(
            X, y[:, None], law, ot.FixedStrategy(basis, size), ot.LeastSquaresStrategy(selection)
        )
        algorithm.run()
        fits.append(algorithm.getResult())
    indices = ot.FunctionalChaosSobolIndices(min(fits, key=lambda fit: min(fit.getErrorHistory())))
    return np.array([indices.getSobolTotalIndex(j) for j in range(d)])


def chaos(seeds):
    print("\n| model | runs | worst error: ours | sparse chaos | CPU time: ours ÷ chaos |")
    print("|---|---|---|---|---|")
    for name, case in TUNED.items():
        total, rows = true_indices(case)[0], []
        for seed in range(max(seeds // 10, 1)):
            X, y = runs_of(case, seed)
            start = time.process_time()
            ours = sw.analyze_runs(X, y, case.inputs, seed=seed).total
            between = time.process_time()
            theirs = sparse_chaos(case, X, y)
            ratio = (between - start) / (time.process_time() - between)
            rows.append((abs(ours - total).max(), abs(theirs - total).max(), ratio))
        ours, theirs, ratio = np.median(rows, axis=0)
        print(f"| {name} | {len(y)} | {ours:.4f} | {theirs:.4f} | {ratio:.2f} |", flush=True)


def speed(_):
    """From a CSV file to the verdict, with distributions proposed from the table."""
    print("\n| model | rows | CPU time | Q² | worst error |")
    print("|---|---|---|---|---|")
    for name in ("wing weight", "g-function"):
        case = CASES[name]
        for runs in (200, 1500, 100_000):
            X, y = runs_of(case, 0, runs)
            with tempfile.TemporaryDirectory() as folder:
                frame_of(case, X).assign(y=y).to_csv(path := Path(folder, "runs.csv"), index=False)
                start = time.process_time()
                result = sw.analyze_runs(path, "y")
                result.verdict()
                seconds = time.process_time() - start
            error = abs(result.total - true_indices(case)[0]).max()
            print(
                f"| {name} | {runs:,} | {seconds:.1f} s "
                f"| {result.surrogate.q2:.4f} | {error:.4f} |",
                flush=True,
            )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (tuned, unseen, regressors, chaos, speed)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--seeds", type=int, default=50)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    for part in arguments.parts:
        parts[part](arguments.seeds)
