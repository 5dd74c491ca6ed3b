"""Tipping points and extrapolation, against the true model under each new distribution.

python -m benchmarks.guesses tips [group...]      the tipping points, and any that were missed
python -m benchmarks.guesses errors [group...]    extrapolated indices and their intervals
python -m benchmarks.guesses requests             twenty natural requests
python -m benchmarks.guesses time

The groups are those of guess_models.py, by default all four. A model's name serves too.
"""

import sys
import time
import warnings

import numpy as np
from scipy import stats

import sobolwidget as sw
from benchmarks import guess_models
from benchmarks.other_laws import covered, truth
from sobolwidget.core.variations.tipping import Claims
from sobolwidget.core.variations.variation import variations_of
from sobolwidget.results.changed_inputs import changed_inputs

GROUPS = ("TUNED", "UNSEEN", "TUNED_OTHERS", "UNSEEN_OTHERS")
TRUE_N = 2**14


def analysed(wanted):
    for group in GROUPS:
        for seed, (name, (model, inputs)) in enumerate(getattr(guess_models, group).items()):
            if not wanted or {group, name} & set(wanted):
                yield f"{group} {name}", model, inputs, sw.analyze(model, inputs, seed=seed)


def true_under(model, inputs, laws):
    return truth(model, changed_inputs(inputs, laws), TRUE_N)[0]


def tips(*groups):
    """A miss: the ranking fails by over 5 % at 1/3, 2/3 or all of the amount said to be safe."""
    print("model | tipping points | within 5 % | worst | missed | unjudged inputs | the nearest")
    for name, model, inputs, result in analysed(groups):
        points, gaps, missed = result.tipping_points(), [], 0
        for tip in points:
            total = true_under(model, inputs, {tip.input: tip.law})
            true = dict(zip(result.names, total, strict=True))
            first, second = true[tip.higher], true.get(tip.lower, 0.01)
            gaps.append(abs(first - second) / max(first, second))
        pairs = Claims(result._baseline.nominal, None).pairs
        for leeway in points._leeways:
            missed += any(
                (sides[:, 0] < 0.95 * sides[:, 1]).any()
                for share in (1 / 3, 2 / 3, 1)
                for law in [leeway.variation.law(share * leeway.end)]
                for sides in [
                    np.append(true_under(model, inputs, {leeway.input: law}), 0.01)[pairs]
                ]
            )
        print(
            f"{name} | {len(gaps)} | {np.sum(np.array(gaps) <= 0.05)} | {max(gaps, default=0):.1%}"
            f" | {missed} of {len(points._leeways)} | {len(points.unjudged)} | {points.headline}"
        )


def errors(*groups):
    """Only the answers that are extrapolated count."""
    print(
        "model | answered | worst error: spread × 1.25, centre ± 0.5 sd, × 1.5 | coverage | margin"
    )
    asked = [("wider", 0.25, 0), ("lower", 0.5, 1), ("higher", 0.5, 1), ("wider", 0.5, 2)]
    for name, model, inputs, result in analysed(groups):
        worst, inside, margins, answered = np.zeros(3), [], [], []
        for column, law in zip(inputs.names, inputs._joint.marginals, strict=True):
            for variation in variations_of(law):
                for kind, amount, place in asked:
                    if kind != variation.kind or amount > variation.most:
                        continue
                    case = result.what_if({column: variation.law(amount)}, extrapolate=True)
                    answered.append(case.reliable)
                    if case.extrapolated:
                        true = truth(model, case.inputs, 2 * TRUE_N)[0]
                        worst[place] = max(worst[place], np.abs(case.total - true).max())
                        inside += [*covered(true, case.total_ci)[true > 1e-3]]
                        margins.append(np.ptp(case.total_ci, axis=1).max() / 2)
        found = (
            f"{worst.round(3)} | {np.mean(inside):.0%} | {np.median(margins):.3f}" if inside else ""
        )
        print(f"{name} | {sum(answered)} of {len(answered)} | {found}")


def requests():
    def like(law, family):
        """A distribution of this family, with the same mean and sd."""
        law = stats.uniform(law[0], law[1] - law[0]) if isinstance(law, tuple) else law
        mean, sd = law.mean(), law.std()
        if family == "lognormal":
            return guess_models.lognormal(mean, sd / mean)
        scale = sd / family.std()
        return family.dist(*family.args, loc=mean - scale * family.mean(), scale=scale)

    def wider(law, by):
        return tuple(np.mean(law) + by * (np.array(law) - np.mean(law)))

    bell = stats.truncnorm(-4, 4)  # a normal law, but for values at which the model has no output
    models = guess_models.TUNED | guess_models.UNSEEN
    wing, piston, bar = (models[name][1].laws for name in ("wing weight", "piston", "cantilever"))
    asked = {
        "wing weight": [
            *({"Nz": like(wing["Nz"], f)} for f in (bell, stats.triang(0.5), "lognormal")),
            {"A": like(wing["A"], stats.gumbel_r())},
            {"Nz": (2.5, 7)},
            {"Sw": (160, 210), "A": (5.5, 10.5)},
            {name: wider(law, 1.2) for name, law in wing.items()},
            {name: like(law, stats.triang(0.5)) for name, law in wing.items()},
        ],
        "piston": [
            {"x1": like(piston["x1"], stats.norm())},
            {"x2": like(piston["x2"], "lognormal")},
            {"x3": (0.002, 0.012)},
            {"x1": (35, 70), "x4": (1000, 6000)},
            {name: wider(law, 1.1) for name, law in piston.items()},
        ],
        "cantilever": [
            *({"x2": like(bar["x2"], f)} for f in (stats.gumbel_r(), stats.t(5), "lognormal")),
            {"x2": stats.norm(500, 120)},
            {"x2": stats.norm(600, 100)},
            {"x1": stats.norm(2.8e7, 2e6), "x3": stats.norm(1050, 130)},
            {name: like(bar[name], stats.norm()) for name in ("x4", "x5")},
        ],
    }
    for name, changes in asked.items():
        result = sw.analyze(*models[name])
        for laws in changes:
            case = result.what_if(laws, extrapolate=True)
            found = case.reason
            if case.reliable:
                true = truth(models[name][0], case.inputs, 4 * TRUE_N)[0]
                inside = covered(true, case.total_ci)[true > 1e-3]
                found = f"error {np.abs(case.total - true).max():.3f}, {inside.mean():.0%} covered"
            print(f"{name}, {', '.join(laws)} | extrapolated: {case.extrapolated} | {found}")


def timing():
    def seconds(work):
        start = time.process_time()
        work()
        return time.process_time() - start

    model, wing = guess_models.TUNED["wing weight"]
    normals = {
        name: stats.norm(np.mean(ends), np.ptp(ends) / 8) for name, ends in wing.laws.items()
    }
    chain = dict.fromkeys(zip(wing.names[:4], wing.names[1:5], strict=True), 0.3)
    for name, inputs in {
        "ranges": wing,
        "normal": normals,
        "five correlated": sw.Inputs(wing.laws, correlation=chain),
    }.items():
        result = sw.analyze(model, inputs)
        verdict, points = seconds(result.verdict), seconds(result.tipping_points)
        edit = seconds(lambda r=result: r.what_if({"A": (5.5, 10.5)}, extrapolate=True).headline)
        print(f"{name}: verdict {verdict:.2f} s, then {points:.2f} s; an edit {1000 * edit:.0f} ms")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    {"tips": tips, "errors": errors, "requests": requests, "time": timing}[sys.argv[1]](
        *sys.argv[2:]
    )
