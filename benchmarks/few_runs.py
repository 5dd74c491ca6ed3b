"""How many runs `precision=0.02` takes, beside SALib and OpenTURNS' sparse polynomial chaos.

    python -m benchmarks.few_runs smooth [--seeds 8]   needs `pip install openturns`
    python -m benchmarks.few_runs rough [--seeds 2]

The truth is a study of 2^16 samples of the model itself.
"""

import argparse
import warnings

import numpy as np
from SALib.analyze import sobol as salib_analysis
from SALib.sample import sobol as salib_sampler

import sobolwidget as sw
from benchmarks.guess_models import UNSEEN, UNSEEN_OTHERS

PRECISION = 0.02
OPTIONS = {"convention": "matrix", "progress": False}


def staged(model, inputs, seed, truth):
    """The runs at the stop, the worst error, and for each index whether its interval holds."""
    result = sw.analyze(model, inputs, 2**15, precision=PRECISION, seed=seed, **OPTIONS)
    low, high = result.total_ci.T
    slack = truth.total_ci[:, 1] - truth.total + 1e-6
    holds = (low - slack <= truth.total) & (truth.total <= high + slack)
    return result.study.n_finished, np.abs(result.total - truth.total).max(), holds


def on_unit_cube(model, inputs):
    return lambda U: model(inputs._joint.draw(np.clip(U, 1e-12, 1 - 1e-12)).values)


def salib_runs(model, inputs, seed, truth):
    """Doubling until its intervals are narrow enough, and until its true error is small enough."""
    p, found = len(inputs.names), {}
    problem = {"num_vars": p, "names": inputs.names, "bounds": [[0, 1]] * p}
    for n in 2 ** np.arange(4, 17):
        X = salib_sampler.sample(problem, int(n), calc_second_order=False, seed=seed)
        Y = on_unit_cube(model, inputs)(X)
        indices = salib_analysis.analyze(problem, Y, calc_second_order=False, seed=seed + 1)
        if np.abs(indices["ST"] - truth.total).max() <= PRECISION:
            found.setdefault("error", len(Y))
        if indices["ST_conf"].max() <= PRECISION:
            return len(Y), found.get("error", len(Y))
    return np.inf, found.get("error", np.inf)


def chaos_runs(model, inputs, seed, truth):
    """Doubling until its true error is small enough. It gives no interval to stop by."""
    import openturns as ot

    if any(law.discrete for law in inputs._joint.marginals):
        return np.nan  # on the unit cube these are jumps, which would be unfair to polynomials
    ot.Log.Show(ot.Log.NONE)
    p = len(inputs.names)
    basis = ot.OrthogonalProductPolynomialFactory([ot.LegendreFactory()] * p)
    terms = ot.FixedStrategy(basis, basis.getEnumerateFunction().getBasisSizeFromTotalDegree(4))
    selection = ot.LeastSquaresMetaModelSelectionFactory(ot.LARS(), ot.CorrectedLeaveOneOut())
    for n in (32, 64, 128, 256, 512, 1024):
        U = sw.Study(inputs, n, seed=seed)._design.base.quantiles
        y, cube = on_unit_cube(model, inputs)(U), ot.JointDistribution([ot.Uniform(0, 1)] * p)
        fit = ot.FunctionalChaosAlgorithm(
            U, y[:, None], cube, terms, ot.LeastSquaresStrategy(selection)
        )
        fit.run()
        indices = ot.FunctionalChaosSobolIndices(fit.getResult())
        total = [indices.getSobolTotalIndex(k) for k in range(p)]
        if np.abs(total - truth.total).max() <= PRECISION:
            return n
    return np.inf


def direct_runs(model, inputs, seed):
    study = sw.Study(inputs, 128, seed=seed)
    while study.n < 2**15:
        result = study.run(model, **OPTIONS).analyze()
        if result._baseline.nominal.half_width.max() <= PRECISION and not result._refusal:
            break
        study.extend(2 * study.n)
    return study.n_runs


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", choices=["smooth", "rough"])
    parser.add_argument("--seeds", type=int)
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    is_smooth, all_runs, all_holds = options.models == "smooth", [], []
    peers = (
        "SALib, by intervals | SALib, by error | chaos, by error" if is_smooth else "direct alone"
    )
    print(f"| model | runs | worst error | coverage | {peers} |")
    for name, (model, given) in (UNSEEN if is_smooth else UNSEEN_OTHERS).items():
        inputs = sw.Study(given, 16).inputs
        truth = sw.analyze(model, inputs, 2**16, seed=99, **OPTIONS)
        seeds = range(options.seeds or (8 if is_smooth else 2))
        runs, errors, holds = zip(*(staged(model, inputs, s, truth) for s in seeds), strict=True)
        all_runs += runs
        all_holds += np.concatenate(holds).tolist()
        if not is_smooth:
            others = [", ".join(f"{direct_runs(model, inputs, s):,}" for s in seeds)]
        elif inputs.correlation is None:
            counts = *salib_runs(model, inputs, 0, truth), chaos_runs(model, inputs, 0, truth)
            others = [f"{count:,}" for count in counts]
        else:
            others = [""] * 3
        ours = f"{np.median(runs):,.0f}" if is_smooth else ", ".join(f"{r:,}" for r in runs)
        cells = [name, ours, f"{max(errors):.3f}", f"{np.mean(holds):.0%}", *others]
        print(f"| {' | '.join(cells)} |", flush=True)
    print(f"Median {np.median(all_runs):,.0f} runs; {sum(all_holds)} of {len(all_holds)} hold.")


if __name__ == "__main__":
    main()
