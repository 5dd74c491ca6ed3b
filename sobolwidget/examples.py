"""Models with known indices, each with its inputs: `sw.analyze(*sw.examples.ishigami)`.

- `linear`: 1.5 x1 + 1.25 x2 + x3, with uniform inputs.
- `g_function`: Sobol's g-function with 10 inputs.
- `ishigami`: Ishigami's function with a = 7 and b = 0.1.
- `lorenz_case1`: y3 / y2 of the Lorenz system at time 1, with 6 uniform inputs.
- `lorenz_case2`: the same, with a `beta(2, 5)` distribution for `alpha3`.

All but Ishigami's function are from Hart and Gremaud (arXiv:1803.11249), section 6.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import stats

from .core.arrays import Floats
from .files.inputs import Inputs

__all__ = ["Example", "g_function", "ishigami", "linear", "lorenz_case1", "lorenz_case2"]

_LORENZ_STEPS = 400


class Example(NamedTuple):
    model: Callable[..., Floats]
    inputs: Inputs


def linear_model(X: Floats) -> Floats:
    return 1.5 * X[:, 0] + 1.25 * X[:, 1] + X[:, 2]


def g_function_model(X: Floats) -> Floats:
    """Sobol's g-function with a = 0, 1, 2, …, for any number of inputs."""
    product = np.ones(len(X))
    for a in range(X.shape[1]):
        product *= (np.abs(4 * X[:, a] - 2) + a) / (1 + a)
    return product


def ishigami_model(X: Floats) -> Floats:
    return np.sin(X[:, 0]) * (1 + 0.1 * X[:, 2] ** 4) + 7 * np.sin(X[:, 1]) ** 2


def lorenz_model(X: Floats) -> Floats:
    """y3 / y2 of the Lorenz system at t = 1, by Runge-Kutta steps over all rows at once."""
    columns = np.array(X, dtype=float).T.copy()
    (sigma, rho, beta), state = columns[:3], columns[3:]

    def slope(y: Floats) -> Floats:
        return np.array(
            [sigma * (y[1] - y[0]), y[0] * (rho - y[2]) - y[1], y[0] * y[1] - beta * y[2]]
        )

    step = 1 / _LORENZ_STEPS
    for _ in range(_LORENZ_STEPS):
        k1 = slope(state)
        k2 = slope(state + step / 2 * k1)
        k3 = slope(state + step / 2 * k2)
        k4 = slope(state + step * k3)
        state = state + step / 6 * (k1 + 2 * (k2 + k3) + k4)
    return np.asarray(state[2] / state[1])


def _same_range(count: int, low: float, high: float) -> Inputs:
    return Inputs({f"x{k + 1}": (low, high) for k in range(count)})


_LORENZ_RANGES = {
    "sigma": (9.7, 10.3),
    "rho": (27.16, 28.84),
    "beta": (194 / 75, 206 / 75),
    "alpha1": (0.8, 1.2),
    "alpha2": (0.8, 1.2),
    "alpha3": (0.8, 1.2),
}

linear = Example(linear_model, _same_range(3, 0, 1))
g_function = Example(g_function_model, _same_range(10, 0, 1))
ishigami = Example(ishigami_model, _same_range(3, -np.pi, np.pi))
lorenz_case1 = Example(lorenz_model, Inputs(_LORENZ_RANGES))
# The paper's density x (1 - x)^4, which it calls Beta(1, 4), is SciPy's beta(2, 5).
lorenz_case2 = Example(
    lorenz_model, Inputs(_LORENZ_RANGES | {"alpha3": stats.beta(2, 5, loc=0.8, scale=0.4)})
)
