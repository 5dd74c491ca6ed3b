"""The models of benchmarks/guesses.py. Each takes an array with a column for each input."""

import numpy as np
from scipy import stats

import sobolwidget as sw
from benchmarks.surrogate_models import BOREHOLE, PISTON, borehole, piston, ranges, step
from tests.core.zoo import CIRCUIT, OURS, WING, circuit, wing_weight


def lognormal(mean, relative_sd):
    s = round(np.sqrt(np.log1p(relative_sd**2)), 3)
    return stats.lognorm(s, scale=float(f"{mean * np.exp(-s * s / 2):.4g}"))


def beam(X):
    load, length, modulus, width, depth = X.T
    return 4 * load * length**3 / (modulus * width * depth**3)


def flood(X):
    flow, friction, downstream, upstream, dyke, bank, length, width = X.T
    slope = np.sqrt((upstream - downstream) / length)
    return downstream + (np.abs(flow) / (width * friction * slope)) ** 0.6 - dyke - bank


def short_column(X):
    strength, moment, force = X.T
    return 1 - 4 * moment / (5 * 15**2 * strength) - (force / (5 * 15 * strength)) ** 2


def oscillator(X):
    mass, first, second, limit, force, time = X.T
    frequency = np.sqrt((first + second) / mass)
    return 3 * limit - np.abs(2 * force / (first + second) * np.sin(frequency * time / 2))


def cantilever(X):
    modulus, across, down, width, thickness = X.T
    bending = np.hypot(down / thickness**2, across / width**2)
    return 4e6 * bending / (modulus * width * thickness)


def heat_exchanger(X):
    transfer, area, hot, cold, inlet, coolant = X.T
    units, ratio = transfer * area / hot, hot / cold
    decay = np.exp(-units * (1 - ratio))
    return hot * (inlet - coolant) * (1 - decay) / (1 - ratio * decay)


def drug(X):
    dose, volume, clearance, absorption, available = X.T
    rate = clearance / volume
    level = dose * available * absorption / (volume * (absorption - rate))
    return level * (np.exp(-6 * rate) - np.exp(-6 * absorption))


def slope_safety(X):
    cohesion, friction, weight, depth, angle, wet = X.T
    tilt = np.radians(angle)
    held = (weight - 9.81 * wet) * depth * np.cos(tilt) ** 2 * np.tan(np.radians(friction))
    return (cohesion + held) / (weight * depth * np.sin(tilt) * np.cos(tilt))


def pipe(X):
    flow, diameter, roughness, length, viscosity = X.T
    speed = 4 * flow / (np.pi * diameter**2)
    reynolds = speed * diameter / viscosity
    friction = 0.25 / np.log10(roughness / (3.7 * diameter) + 5.74 / reynolds**0.9) ** 2
    return friction * length * speed**2 / (19.62 * diameter)


def present_value(X):
    income, growth, rate, cost, subsidy, site = X.T
    factor = (1 + growth) / (1 + rate)
    years = sum(factor**year for year in range(1, 16))
    return income * np.array([1, 0.9, 1.15])[site.astype(int)] * years - cost * (1 - 0.2 * subsidy)


def friedman(X):
    a, b, c, d, e = X.T
    return 10 * np.sin(np.pi * a * b) + 20 * (c - 0.5) ** 2 + 10 * d + 5 * e


FLOOD = (
    stats.gumbel_r(1013, 400),
    stats.truncnorm(-1.875, np.inf, 30, 8),
    stats.triang(0.5, 49, 2),
    stats.triang(0.5, 54, 2),
    (7, 9),
    stats.triang(0.5, 55, 1),
    stats.triang(0.5, 4990, 20),
    stats.triang(0.5, 295, 10),
)
normal = stats.norm

# The method and its thresholds were set on these.
TUNED = {
    "linear": sw.examples.linear,
    "beam": (beam, ranges((800, 1200), (1.9, 2.1), (9e9, 12.5e9), (0.099, 0.101), (0.195, 0.205))),
    "wing weight": (wing_weight, WING),
    "borehole": (borehole, ranges(*BOREHOLE)),
    "circuit": (circuit, sw.Inputs(CIRCUIT)),
    "flood": (flood, ranges(*FLOOD)),
    "short column": (
        short_column,
        ranges(
            lognormal(5, 0.1), normal(2000, 400), normal(500, 100), correlation={("x2", "x3"): 0.5}
        ),
    ),
}


def on_cube(model, p):
    """The unit cube moved to 10 to 11, since a range of 0 to 1 is never widened."""
    return (lambda X: model(X - 10)), ranges(*[(10, 11)] * p)


TUNED_OTHERS = {
    "Ishigami": sw.examples.ishigami,
    "g-function": on_cube(sw.examples.g_function.model, 10),
    "cosine of a sum": on_cube(lambda X: np.cos(X @ [4, 3.3, 2.7, 2, 1]), 5),
    "maximum": on_cube(lambda X: (X * [1, 0.95, 0.9, 0.8]).max(axis=1), 4),
    "step": on_cube(step, 6),
    **{name: OURS[name][:2] for name in ("correlated group", "grouped", "discrete", "skewed")},
}
# These were first run when the method was fixed.
UNSEEN = {
    "piston": (piston, ranges(*PISTON)),
    "oscillator": (
        oscillator,
        ranges(*map(normal, (1, 1, 0.1, 0.5, 1, 1), (0.05, 0.1, 0.01, 0.05, 0.2, 0.2))),
    ),
    "cantilever": (
        cantilever,
        ranges(normal(2.9e7, 1.45e6), normal(500, 100), normal(1000, 100), (2.3, 2.6), (3.7, 4.1)),
    ),
    "heat exchanger": (
        heat_exchanger,
        ranges(lognormal(500, 0.2), (9, 11), (3500, 4500), (7000, 9000), normal(90, 4), (10, 20)),
    ),
    "drug": (
        drug,
        ranges(
            (90, 110),
            lognormal(35, 0.25),
            lognormal(4, 0.3),
            stats.gamma(12, scale=0.1),
            stats.beta(16, 4),
            correlation={("x2", "x3"): 0.5},
        ),
    ),
    "slope": (
        slope_safety,
        ranges(
            lognormal(8, 0.3),
            normal(32, 2.5),
            (17, 20),
            stats.triang(0.4, 2, 2),
            (28, 33),
            stats.beta(2, 3),
        ),
    ),
    "pipe": (
        pipe,
        ranges(
            (0.04, 0.05),
            normal(0.2, 0.004),
            stats.loguniform(5e-5, 4e-4),
            (900, 1100),
            (8e-7, 1.3e-6),
        ),
    ),
    "present value": (
        present_value,
        ranges(
            stats.weibull_min(8, scale=100),
            normal(0.02, 0.012),
            (0.04, 0.09),
            stats.triang(0.3, 700, 500),
            stats.bernoulli(0.3),
            sw.Categorical([0, 1, 2]),
        ),
    ),
}
UNSEEN_OTHERS = {
    "Friedman": on_cube(friedman, 5),
    "waves": on_cube(lambda X: np.sin(9 * X[:, 0]) * (1 + X[:, 2]) + 1.2 * np.cos(14 * X[:, 1]), 3),
    "damped": on_cube(lambda X: np.exp(-2 * X[:, 0]) * np.cos(7 * X[:, 1] + 2 * X[:, 2]), 3),
    "peak": on_cube(lambda X: np.exp(-((X - 0.4) ** 2) @ [6, 4, 3, 1]), 4),
    "corner peak": on_cube(lambda X: (1 + X @ [0.9, 0.7, 0.4, 0.2]) ** -5.0, 4),
    "hinge": on_cube(
        lambda X: np.maximum(X @ [1, 0.8, 0.6] - 1.2, 0) + 0.3 * np.abs(X[:, 2] - 0.8),
        3,
    ),
    "failure": on_cube(lambda X: 1.0 * (X @ [1, 0.85, 0.7, 0.5] > 2), 4),
}
