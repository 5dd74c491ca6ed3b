"""`chances` against the true model, and its time.

    python -m benchmarks.chances [tuned] [unseen] [seeds] [time]

The truth draws its own cases, with amounts from the whole square, and runs the model under each.
"""

import sys
import time
import warnings

import numpy as np
from scipy import stats

import sobolwidget as sw
from benchmarks.guess_models import TUNED, TUNED_OTHERS, UNSEEN, UNSEEN_OTHERS
from sobolwidget.core.laws.joint import sobol_uniforms
from sobolwidget.core.laws.marginals import as_marginal
from sobolwidget.core.sobol.design import make_design
from sobolwidget.core.sobol.indices import Outputs
from sobolwidget.core.variations.families import families_of

CASES, DOUBT = 256, 0.2
OPTIONS = {"convention": "matrix", "progress": False}


def wrong(law, u, v, turn):
    families = families_of(law)
    stretch, shift = DOUBT * (2 * u - 1), DOUBT * (2 * v - 1)
    family = families[turn % len(families)]
    moved = family.nearest or family.moved
    tries = (moved(1 + a * stretch, b * shift) for a in (1, 0.5, 0) for b in (1, 0.5, 0))
    return as_marginal(family.build(*next(filter(None, tries)).values()))


def true_indices(model, inputs, n):
    """Shape (cases, p)."""
    found = []
    for case, row in enumerate(sobol_uniforms(CASES, 2 * len(inputs.names), seed=7)):
        pairs = zip(inputs._marginals.items(), row.reshape(-1, 2), strict=True)
        laws = {name: wrong(law, u, v, case) for (name, law), (u, v) in pairs}
        changed = sw.Inputs(laws, correlation=inputs.correlation, groups=inputs.groups)
        design = make_design(changed, n, seed=case, sampler="sobol")
        y = model(design.points(np.arange(design.n_runs))).reshape(n, -1)
        found.append(Outputs(y, len(design.factors), design.positions).total.value)
    return np.array(found)


def accuracy(models, n):
    print("| model | reliable | worst share | range's end | least truth of 95 % | 256 runs |")
    for name, (model, given) in models.items():
        result = sw.analyze(model, given, **OPTIONS)
        cases = true_indices(model, result.study.inputs, n)
        ranks = (-cases).argsort().argsort()
        truth = (ranks[:, :, None] == np.arange(cases.shape[1])).mean(axis=0)
        # Inputs with no effect at all take their places by rounding error.
        used = cases.mean(axis=0) > 1e-9
        odds, few = result.chances(), sw.analyze(model, given, budget=256, **OPTIONS).chances()
        errors = [np.abs(odds.places - truth)[used].max(), np.nan]
        if few.places is not None:  # a surrogate's error leaves the order of tiny indices open
            errors[1] = np.abs(few.places - truth)[cases.mean(axis=0) > 0.02].max()
        ends = np.abs(odds.total_range - np.quantile(cases, [0.05, 0.95], axis=0).T).max()
        sure = min(
            truth[o.places >= 0.95].min(initial=1) for o in (odds, few) if o.places is not None
        )
        cells = [name, odds.reliable, *(f"{x:.3f}" for x in (errors[0], ends, sure, errors[1]))]
        print(f"| {' | '.join(map(str, cells))} | {odds._answer}", flush=True)


def seeds():
    for name, (model, inputs) in (TUNED | UNSEEN).items():
        advice = [
            sw.analyze(model, inputs, seed=s, **OPTIONS).chances().check_first for s in range(4)
        ]
        print(name, advice, flush=True)


def timing():
    for p in (10, 40):
        slopes = 0.9 ** np.arange(p)
        for kind, law in {"ranges": (1, 2), "normal": stats.norm(1.5, 0.3)}.items():
            inputs = {f"x{k}": law for k in range(p)}
            result = sw.analyze(lambda X, a=slopes: np.exp(X @ a / 4), inputs, **OPTIONS)
            times = [time.process_time()]
            for step in (
                result.verdict,
                lambda r=result: r._wrong_ranges._responses.guides,
                result.chances,
            ):
                step()
                times.append(time.process_time())
            print(p, kind, "verdict, remaining guides, chances:", np.diff(times).round(2))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for part in sys.argv[1:] or ("tuned", "unseen", "seeds", "time"):
        if part in ("tuned", "unseen"):
            accuracy(TUNED if part == "tuned" else UNSEEN, 4096)
            accuracy(TUNED_OTHERS if part == "tuned" else UNSEEN_OTHERS, 4096)
        else:
            {"seeds": seeds, "time": timing}[part]()
