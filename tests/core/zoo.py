"""Models on which the search is held against the adversary."""

from typing import NamedTuple

import numpy as np
from scipy import stats

import sobolwidget as sw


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
