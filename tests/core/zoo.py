"""Models on which the search is held against the adversary."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import stats

import sobolwidget as sw
from sobolwidget.core.reweighting.binned_cells import BinnedDensity, CellsOnDesign
from sobolwidget.core.reweighting.boxes import BasisOnDesign, BoxDensity


class Case(NamedTuple):
    model: object
    inputs: sw.Inputs
    pairs: str
    """Neighbours in the ranking, such as "a>b b>c"."""
    smooth: bool = True

    @property
    def named_pairs(self):
        return [tuple(pair.split(">")) for pair in self.pairs.split()]


def unit(count, **options):
    return sw.Inputs({f"x{k + 1}": (0, 1) for k in range(count)}, **options)


def wing_weight(X):
    sw_, wfw, a, sweep, q, taper, tc, nz, wdg, wp = X.T
    cos = np.cos(np.radians(sweep))
    shape = (a / cos**2) ** 0.6 * q**0.006 * taper**0.04 * (100 * tc / cos) ** -0.3
    return 0.036 * sw_**0.758 * wfw**0.0035 * shape * (nz * wdg) ** 0.49 + sw_ * wp


WING = sw.Inputs(
    {
        "Sw": (150, 200), "Wfw": (220, 300), "A": (6, 10), "sweep": (-10, 10), "q": (16, 45),
        "taper": (0.5, 1), "t/c": (0.08, 0.18), "Nz": (2.5, 6), "Wdg": (1700, 2500),
        "Wp": (0.025, 0.08),
    }
)  # fmt: skip


def switch(X):
    return np.where(X[:, 2] < 0.5, 1.3 * (X[:, 0] - 0.5), X[:, 1] - 0.5)


def step(X):
    a, b, c, d, e, f = X.T
    return (a + 0.8 * b + 0.6 * c * d + 0.3 * e > 1.3) + 0.5 * f


def curved(X):
    a, b, c, d = X.T
    return 1.2 * a + b + 0.25 * a * c + 0.7 * c + 0.3 * d**2


def grouped(X):
    a, b, c, d, e = X.T
    return a * (1 + b) + np.sin(2.5 * c) + 0.9 * d + 0.9 * e * (1 + 0.3 * a)


def counted(X):
    return X[:, 0] * (1 + 0.1 * X[:, 3]) + 0.9 * X[:, 1] + 0.85 * X[:, 2]


def skewed(X):
    return X[:, 0] * np.exp(0.25 * X[:, 1]) + 0.16 * X[:, 2] + 0.15 * X[:, 3]


NORMALS = dict.fromkeys("abcd", stats.norm())
PUBLISHED = {
    "linear": Case(*sw.examples.linear, "x1>x2 x2>x3"),
    "0.9^k": Case(lambda X: X @ 0.9 ** np.arange(6), unit(6), "x1>x2 x5>x6"),
    "0.86^k": Case(lambda X: X @ 0.86 ** np.arange(8), unit(8), "x1>x2 x2>x3"),
    "Ishigami": Case(*sw.examples.ishigami, "x1>x2 x2>x3"),
    "g-function": Case(*sw.examples.g_function, "x3>x4 x6>x7 x9>x10"),
    "wing weight": Case(wing_weight, WING, "Nz>A A>t/c t/c>Sw Sw>Wdg"),
    "switch": Case(switch, unit(3), "x1>x2", smooth=False),
    "step": Case(step, unit(6), "x1>x2", smooth=False),
}
OURS = {
    "correlated": Case(
        curved, sw.Inputs(NORMALS, correlation={("a", "b"): 0.5, ("b", "c"): -0.3}), "a>b b>c"
    ),
    "grouped": Case(grouped, unit(5, groups={"g": ["x1", "x2"], "h": ["x3", "x4"]}), "g>h h>x5"),
    "correlated group": Case(
        curved,
        sw.Inputs(
            NORMALS, correlation={("a", "b"): 0.3, ("c", "d"): 0.6}, groups={"g": ["c", "d"]}
        ),
        "a>b b>g",
    ),
    "discrete": Case(
        counted,
        sw.Inputs(
            {
                "a": stats.poisson(1.5),
                "b": stats.randint(0, 4),
                "c": stats.binom(4, 0.3),
                "d": (0, 1),
            }
        ),
        "a>b b>c",
    ),
    "coins": Case(
        lambda X: X @ np.array([1, 0.9, 0.8]),
        sw.Inputs(
            {"a": stats.bernoulli(0.5), "b": stats.bernoulli(0.5), "c": stats.bernoulli(0.3)}
        ),
        "a>b b>c",
    ),
    "skewed": Case(
        skewed,
        sw.Inputs(
            {"a": stats.lognorm(0.3), "b": stats.norm(), "c": stats.gumbel_r(), "d": stats.expon()}
        ),
        "a>b b>c c>d",
    ),
}
ZOO = PUBLISHED | OURS


def circuit(X):
    b1, b2, f, c1, c2, beta = X.T
    gain = beta * (c2 + 9)
    return ((12 * b2 / (b1 + b2) + 0.74) * gain + 11.35 * f + 0.74 * f * gain / c1) / (gain + f)


CIRCUIT = {
    "b1": (50, 150),
    "b2": (25, 70),
    "f": (0.5, 3),
    "c1": (1.2, 2.5),
    "c2": (0.25, 1.2),
    "beta": (50, 300),
}
# Chosen to be hard for the search. The benchmark reports them, and no test holds them to a figure.
HARD = {
    "OTL circuit": Case(circuit, sw.Inputs(CIRCUIT), "b1>b2 f>c1"),
    "maximum": Case(lambda X: (X * [1, 0.95, 0.9, 0.8]).max(axis=1), unit(4), "x1>x2 x2>x3", False),
    "fast waves": Case(
        lambda X: (
            np.sin(60 * X[:, 0]) * (1 + X[:, 2]) + 0.85 * np.sin(47 * X[:, 1]) * (2 - X[:, 2])
        ),
        unit(3),
        "x1>x2",
        False,
    ),
    "rare event": Case(
        lambda X: 1.0 * (X @ [1, 0.85, 0.7, 0.5] > 2.35), unit(4), "x1>x2 x2>x3", False
    ),
    "cosine of a sum": Case(lambda X: np.cos(X @ [4, 3.3, 2.7, 2, 1]), unit(5), "x1>x2 x2>x3"),
    "inside a ball": Case(
        lambda X: 1.0 * ((X - 0.5) ** 2 @ [1, 0.8, 0.6, 0.4] < 0.2), unit(4), "x1>x2", False
    ),
    "30 inputs": Case(lambda X: X @ 0.97 ** np.arange(30), unit(30), "x1>x4"),
}


def swap_of(result, higher, lower):
    """The breaking point of any pair: noise can part two inputs that are true neighbours."""
    return result._explorer.breaking_point(*map(result.names.index, (higher, lower)))


def judged_by(larger, perturbation):
    """A function of δ: the total indices under a perturbation, from another study's runs."""
    density, design, outputs = (
        perturbation._density,
        larger._baseline.design,
        larger._baseline.outputs,
    )
    if isinstance(density, BinnedDensity):
        moved = BinnedDensity(_cells_on(design), density.cells)
    else:
        moved = BoxDensity(BasisOnDesign(design, outputs, density.basis), density.amplitudes)
    estimator = moved.estimator(outputs)
    return lambda delta: estimator.estimate(delta, "total").value


_cells_on = lru_cache(maxsize=1)(CellsOnDesign)


def true_swap(larger, point):
    """The size at which a breaking point's change swaps its pair in a larger study; else 1."""
    i, j = map(larger.names.index, (point.higher, point.lower))
    total = judged_by(larger, point.perturbation)
    return next((size for size in np.arange(0, 1, 0.005) if total(size)[j] > total(size)[i]), 1.0)
