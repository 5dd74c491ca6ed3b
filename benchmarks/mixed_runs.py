"""How often runs are called mixed: in sound studies, and in those whose model changed on the way.

python -m benchmarks.mixed_runs [first seed]
"""

import sys
from collections import Counter

import numpy as np
from scipy import stats

from benchmarks.guess_models import TUNED, TUNED_OTHERS, UNSEEN, UNSEEN_OTHERS
from benchmarks.proved import KINDS, random_model
from sobolwidget.core.checks.mixed_runs import drift, mixed_runs
from sobolwidget.core.sobol.design import make_design
from sobolwidget.files.inputs import as_inputs

NAMED = list((TUNED | TUNED_OTHERS | UNSEEN | UNSEEN_OTHERS).values())


def sound(family, rng, seed):
    if family == "engineering and rough":
        return NAMED[seed % len(NAMED)]
    if family == "random":
        model = random_model(rng, KINDS[seed % 4])
        return model, {f"x{k}": (0, 1) for k in range(len(model.shapes))}
    slopes = rng.uniform(0.5, 2.5) * 0.6 ** np.arange(rng.integers(1, 9))
    inputs = {f"x{k}": stats.norm() for k in range(len(slopes))}
    if family == "rare events":
        return lambda X: 1.0 * (X @ slopes > 2 * np.linalg.norm(slopes)), inputs
    return lambda X: np.exp(X @ slopes), inputs


def faults(y, X):
    """Each with the later half of the samples changed."""
    later, sd = np.arange(len(y))[:, None] >= len(y) // 2, y.std()
    region = (X[:, 0] > np.quantile(X[:, 0], 0.7)).reshape(y.shape)
    yield "2 sd more on 30 % of the space", y + 2 * sd * (later & region)
    yield "1 sd more", y + sd * later
    yield "another unit", np.where(later, y * 3.28, y)


def main(first=10000):
    fired, tried = Counter(), Counter()
    for family in ("engineering and rough", "random", "heavy tails", "rare events"):
        for seed in range(int(first), int(first) + 500):
            rng = np.random.default_rng(seed)
            model, inputs = sound(family, rng, seed)
            n = rng.choice([64, 128, 200, 512, 1024, 4096])
            sampler = rng.choice(["sobol"] * 3 + ["random"])
            design = make_design(as_inputs(inputs), n, seed=seed, sampler=str(sampler))
            X = design.points(np.arange(design.n_runs))
            y = model(X).reshape(n, -1)
            cases = [(family, y), *(faults(y, X) if family.startswith("eng") and n >= 512 else ())]
            for name, runs in cases:
                tried[name] += 1
                fired[name, "study"] += bool(mixed_runs(design, runs[:, :, None]))
                fired[name, "budget"] += bool(drift(runs[:, :1], design.positions))
    print("| outputs | studies | called mixed | from the base samples alone |")
    for name, count in tried.items():
        print(f"| {name} | {count} | {fired[name, 'study']} | {fired[name, 'budget']} |")


if __name__ == "__main__":
    main(*sys.argv[1:])
