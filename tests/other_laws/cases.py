"""Changes of law, as (model, old inputs, the arguments of `what_if`)."""

from functools import cache

import numpy as np
from scipy import stats

import sobolwidget as sw

WING = {
    "Sw": (150, 200),
    "Wfw": (220, 300),
    "A": (6, 10),
    "sweep": (-10, 10),
    "q": (16, 45),
    "taper": (0.5, 1),
    "tc": (0.08, 0.18),
    "Nz": (2.5, 6),
    "Wdg": (1700, 2500),
    "Wp": (0.025, 0.08),
}
COUNTS = {"count": stats.binom(6, 0.5), "size": (1, 3), "offset": stats.norm(0, 1.5)}


def wing_weight(X):
    """Forrester's weight of a light aircraft's wing."""
    Sw, Wfw, A, sweep, q, taper, tc, Nz, Wdg, Wp = X.T
    cosine = np.cos(np.radians(sweep))
    shape = (A / cosine**2) ** 0.6 * taper**0.04 * (100 * tc / cosine) ** -0.3
    return 0.036 * Sw**0.758 * Wfw**0.0035 * q**0.006 * shape * (Nz * Wdg) ** 0.49 + Sw * Wp


def stock(X):
    return X[:, 0] * X[:, 1] + X[:, 2]


def over(name, family, *shapes):
    low, high = WING[name]
    return {name: family(*shapes, loc=low, scale=high - low)}


def wing(laws=None, **more):
    return wing_weight, WING, {"laws": laws, **more}


CASES = {
    "narrowed": wing({"Nz": (2.85, 5.65)}),
    "two triangular": wing(over("Nz", stats.triang, 0.5) | over("A", stats.triang, 0.5)),
    "all beta": wing({name: over(name, stats.beta, 2, 2)[name] for name in WING}),
    "widened": wing({"Nz": (2.15, 6.35)}),
    "normal": wing({"Nz": stats.truncnorm(-3, 3, 4.25, 3.5 / 12**0.5)}),
    "correlated": wing(correlation={("Nz", "A"): 0.4}),
    "discrete": (stock, COUNTS, {"laws": {"count": stats.binom(6, 0.35)}}),
}


class Tilted:
    """A joint law of the user's own: a is uniform, b is a plus a uniform, and c is uniform."""

    names = ("a", "b", "c")

    def sample(self, uniforms):
        return uniforms + np.outer(uniforms[:, 0], [0, 1, 0])

    def conditional(self, points, columns, uniforms):
        a, b, _ = points.T
        low, high = [(np.maximum(b - 1, 0), np.minimum(b, 1)), (a, a + 1), (0, 1)][columns[0]]
        return low + (high - low) * uniforms[:, 0]


def fresh(model, inputs, n):
    return sw.Study(inputs, n, seed=99).run(model, progress=False).by_output()


def new_inputs(name):
    _, inputs, change = CASES[name]
    return sw.Inputs(inputs | (change["laws"] or {}), correlation=change.get("correlation"))


@cache
def true_total(name):
    return fresh(CASES[name][0], new_inputs(name), 2**15).total[0]
