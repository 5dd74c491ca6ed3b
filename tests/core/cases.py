"""Models and inputs that several test files share."""

from functools import cache

import numpy as np
from scipy import stats
from scipy.special import ndtri

import sobolwidget as sw

UNIT = (0, 1)
SLOPES = np.array([1.5, 1.25, 1.0])
UNEQUAL = np.array([[1, 0.7, -0.3], [0.7, 1, 0.1], [-0.3, 0.1, 1]])


def analyze(model, inputs, n=1024, **options):
    return sw.analyze(model, inputs, n, progress=False, **options)


def linear(X):
    return 1.5 * X[:, 0] + 1.25 * X[:, 1] + X[:, 2]


def interacting(X):
    return X[:, 0] + X[:, 1] * X[:, 2] + np.sin(2 * X[:, 1])


def three(a=UNIT, b=UNIT, c=UNIT, **options):
    return sw.Inputs({"a": a, "b": b, "c": c}, **options)


def normals(correlation=None, **options):
    return three(stats.norm(), stats.norm(), stats.norm(), correlation=correlation, **options)


def normal_linear_total(correlation, columns):
    """The exact total index of `columns` for `linear` over correlated standard normals."""
    given_the_rest = np.linalg.inv(np.linalg.inv(correlation)[np.ix_(columns, columns)])
    return SLOPES[columns] @ given_the_rest @ SLOPES[columns] / (SLOPES @ correlation @ SLOPES)


class JointNormal:
    """`normals(UNEQUAL)` as a user would write it."""

    names = ("a", "b", "c")

    def sample(self, uniforms):
        return ndtri(uniforms) @ np.linalg.cholesky(UNEQUAL).T

    def conditional(self, points, columns, uniforms):
        rest = [j for j in range(3) if j not in columns]
        precision = np.linalg.inv(UNEQUAL)
        covariance = np.linalg.inv(precision[np.ix_(columns, columns)])
        mean = -points[:, rest] @ precision[np.ix_(rest, columns)] @ covariance
        return mean + ndtri(uniforms) @ np.linalg.cholesky(covariance).T

    def pdf(self, X):
        return stats.multivariate_normal(cov=UNEQUAL).pdf(X)


class Triangle:
    """Uniform on 0 < low < high < 1: a law that no Gaussian copula gives."""

    names = ("low", "high")

    def sample(self, uniforms):
        high = np.sqrt(uniforms[:, 0])
        return np.column_stack([high * uniforms[:, 1], high])

    def conditional(self, points, columns, uniforms):
        if columns == [0]:
            return points[:, [1]] * uniforms
        return points[:, [0]] + (1 - points[:, [0]]) * uniforms


COUNTS = (stats.binom(4, 0.4), stats.poisson(0.8), stats.randint(0, 3))
MARGINAL = {"method": "marginal"}

CASES = {
    "uniform": (linear, three(), {}),
    "unbounded": (
        linear,
        three(stats.norm(0, 0.5), stats.lognorm(0.4), stats.gumbel_r(0, 0.4)),
        {},
    ),
    "discrete": (linear, three(*COUNTS), {}),
    "mixed": (interacting, three(stats.bernoulli(0.3), stats.norm(), stats.beta(2, 5)), {}),
    "correlated": (linear, normals({("a", "b"): 0.5, ("b", "c"): -0.3}), {}),
    "correlated discrete": (linear, three(*COUNTS, correlation={("a", "b"): -0.5}), {}),
    "grouped": (interacting, three(groups={"ac": ["a", "c"]}), {}),
    "correlated group": (linear, normals(UNEQUAL, groups={"ac": ["a", "c"]}), {}),
    "own law": (lambda X: X[:, 0] + X[:, 1] ** 2, sw.Inputs.from_joint(Triangle()), {}),
    "marginal": (linear, three(), MARGINAL),
    "marginal discrete": (linear, three(*COUNTS), MARGINAL),
    "marginal grouped": (interacting, three(groups={"ac": ["a", "c"]}), MARGINAL),
    "first order": (*sw.examples.ishigami, MARGINAL | {"index": "first_order"}),
    "paper": (linear, three(), {"method": "paper"}),
    "paper beta": (linear, three(stats.beta(2, 2)), {"method": "paper", "refine": {"a": 3}}),
}


@cache
def result_of(case, n=1024, seed=0):
    model, inputs, options = CASES[case]
    return analyze(model, inputs, n, seed=seed, **options)


@cache
def example_result(name, seed=0):
    return analyze(*getattr(sw.examples, name), 4096, seed=seed)
