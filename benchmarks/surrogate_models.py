"""The models of benchmarks/surrogate.py, their tables of runs, and their true indices."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats
from scipy.stats import qmc

import sobolwidget as sw
from sobolwidget.core.sobol.design import make_design


class Case(NamedTuple):
    model: Callable
    inputs: sw.Inputs
    runs: int = 200
    noise: float = 0.0


def ranges(*pairs, **options):
    return sw.Inputs({f"x{k + 1}": pair for k, pair in enumerate(pairs)}, **options)


def cube(d):
    return ranges(*[(0, 1)] * d)


def wing_weight(X):
    area, fuel, aspect, sweep, pressure, taper, thickness, load, gross, paint = X.T
    cos = np.cos(np.radians(sweep))
    shape = (aspect / cos**2) ** 0.6 * taper**0.04 * (100 * thickness / cos) ** -0.3
    loading = fuel**0.0035 * pressure**0.006 * (load * gross) ** 0.49
    return 0.036 * area**0.758 * shape * loading + area * paint


def borehole(X):
    well, radius, upper, head, lower, foot, length, conductivity = X.T
    log = np.log(radius / well)
    resistance = 1 + 2 * length * upper / (log * well**2 * conductivity) + upper / lower
    return 2 * np.pi * upper * (head - foot) / (log * resistance)


def piston(X):
    mass, area, volume, spring, pressure, ambient, gas = X.T
    force = pressure * area + 19.62 * mass - spring * volume / area
    heat = pressure * volume * ambient / gas
    filled = area / (2 * spring) * (np.sqrt(force**2 + 4 * spring * heat) - force)
    return 2 * np.pi * np.sqrt(mass / (spring + area**2 * heat / filled**2))


def step(X):
    """A jump across a slanted surface, on a gentle slope."""
    x1, x2, x3, x4, x5, x6 = X.T
    return (x1 + 0.8 * x2 + 0.6 * x3 * x4 + 0.3 * x5 > 1.3) + 0.5 * x6


WING = (150, 200), (220, 300), (6, 10), (-10, 10), (16, 45), (0.5, 1), (0.08, 0.18), (2.5, 6)
WING += (1700, 2500), (0.025, 0.08)
BOREHOLE = (0.05, 0.15), (100, 50000), (63070, 115600), (990, 1110), (63.1, 116), (700, 820)
BOREHOLE += (1120, 1680), (9855, 12045)
PISTON = (30, 60), (0.005, 0.02), (0.002, 0.01), (1000, 5000), (9e4, 11e4), (290, 296), (340, 360)

# The method was developed on these.
TUNED = {
    "wing weight": Case(wing_weight, ranges(*WING), 150),
    "Ishigami": Case(*sw.examples.ishigami),
    "g-function": Case(*sw.examples.g_function),
    "step": Case(step, cube(6)),
    "borehole": Case(borehole, ranges(*BOREHOLE), 80),
    "Lorenz": Case(*sw.examples.lorenz_case1, 100),
    "hidden ripple": Case(
        lambda X: X[:, 0] + 0.4 * X[:, 1] + 0.2 * np.sin(400 * X[:, 2]), cube(4), 100
    ),
}
# These only check it.
UNSEEN = {
    "piston": Case(piston, ranges(*PISTON), 50),
    "corner peak": Case(lambda X: (1 + X @ [0.9, 0.7, 0.4, 0.2]) ** -5.0, cube(4), 60),
    "largest of four": Case(lambda X: (X * [1, 0.95, 0.9, 0.7]).max(axis=1), cube(4), 80),
    "lognormal product": Case(
        lambda X: X.prod(axis=1), ranges(*(stats.lognorm(s) for s in (0.6, 0.5, 0.3))), 100
    ),
    "noisy": Case(lambda X: X @ [1, 0.9, 0.5] + X[:, 0] * X[:, 2], cube(3), 100, noise=0.2),
    "correlated": Case(
        lambda X: X[:, 0] * X[:, 1] + 2 * abs(X[:, 2]),
        ranges(*[stats.norm()] * 3, correlation={("x1", "x2"): 0.6}),
        100,
    ),
    "category": Case(
        lambda X: np.array([1, 3, 0.5, 2])[X[:, 0].astype(int)] * (X[:, 1] > 0.4) + 2 * X[:, 2],
        ranges(list("abcd"), (0, 1), (0, 1)),
        100,
    ),
}
CASES = TUNED | UNSEEN


def runs_of(case, seed, runs=None):
    """A Latin hypercube, as a user's table might be. A category is given by its position."""
    rng = np.random.default_rng(seed)
    uniforms = qmc.LatinHypercube(len(case.inputs.names), rng=rng).random(runs or case.runs)
    X = case.inputs._joint.draw(uniforms).values
    return X, case.model(X) + case.noise * rng.standard_normal(len(X))


def true_indices(case, n=2**17):
    """Total and first-order indices from n (d + 2) runs of the model itself."""
    if case.model is sw.examples.lorenz_case1.model:
        n //= 4
    design = make_design(case.inputs, n, seed=12345, sampler="sobol")
    y = case.model(design.base.values)
    changes = np.array(
        [case.model(design.partner(k).values) - y for k in range(len(design.factors))]
    )
    other = case.model(design.redrawn.values) - y.mean()
    return (changes**2).mean(axis=1) / 2 / y.var(), (changes * other).mean(axis=1) / y.var()
