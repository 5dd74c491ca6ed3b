"""A Gaussian process whose kernel is a product over the inputs, as in an ANOVA decomposition.

    k(x, x') = ∏ (1 - w_j + w_j c(|x_j - x'_j| / ℓ_j))

Each input has a weight w and a length ℓ, and c is a correlation function. Small weights make the
process nearly additive, so it learns a main effect from all runs at once. scikit-learn has no
such kernel, and could not use its product form, with which replacing one input costs one factor.

The likelihood, the mean and the leave-one-out residuals are those of Rasmussen and Williams,
Gaussian Processes for Machine Learning (2006), chapters 2 and 5. The priors are heuristic.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_factor, cho_solve, lapack
from scipy.optimize import minimize
from scipy.special import expit

from ..arrays import Bools, Floats
from ..laws.joint import Columns

Correlation = Callable[[Floats], Floats]

TUNING_ROWS = 300  # each step of tuning costs their cube
_CACHED_VALUES = 2**15  # kernel values at a time, so that they stay in the processor's cache
# For logit w, log ℓ, and the log of the nugget (the noise's variance over the process's).
_START = (-1.0, -0.5, -5.0)
_BOUNDS = ((-14.0, 7.0), (-4.5, 4.0), (-25.0, 5.0))
_PRIOR_SD = (4.0, 1.5, 20.0)


def _exponential(t: Floats) -> Floats:
    return np.exp(-t)


def _matern(t: Floats) -> Floats:
    return (1 + t) * np.exp(-t)


def _gaussian(t: Floats) -> Floats:
    return np.exp(-t * t)


# For each correlation c, the ratio -t c'(t) / c(t): the slope of log c in log ℓ.
_SLOPES: dict[Correlation, Correlation] = {
    _exponential: lambda t: t,
    _matern: lambda t: t * t / (1 + t),
    _gaussian: lambda t: 2 * t * t,
}
CORRELATIONS = tuple(_SLOPES)
"""From rough to smooth."""


@dataclass(frozen=True, eq=False)
class Kernel:
    """A tuned kernel. `misfit` is the negative log posterior, by which kernels are compared."""

    correlation: Correlation
    is_category: Bools
    weights: Floats
    lengths: Floats
    nugget: float
    misfit: float

    def factor(self, j: int, first: Floats, second: Floats) -> Floats:
        """Input j's factor between all pairs of rows, shape (len(first), len(second))."""
        distances = _distances(first[:, j, None] - second[:, j], self.is_category[j])
        factor = self.correlation(distances / self.lengths[j])
        factor *= self.weights[j]
        factor += 1 - self.weights[j]
        return factor

    def between(self, first: Floats, second: Floats) -> Floats:
        product = self.factor(0, first, second)
        for j in range(1, len(self.weights)):
            product *= self.factor(j, first, second)
        return product


def _distances(differences: Floats, is_category: bool) -> Floats:
    return (differences != 0).astype(float) if is_category else np.abs(differences)


def tune(X: Floats, y: Floats, is_category: Bools, correlation: Correlation) -> Kernel:
    """The most probable kernel, given the first rows. `X` spans 0 to 1 and `y` is standardised.

    It minimises (n log(yᵀK⁻¹y / n) + log det K) / 2, less the log of a normal prior.
    """
    X, y = X[:TUNING_ROWS], y[:TUNING_ROWS]
    n, d = X.shape
    row, column = np.tril_indices(n, -1)
    distances = np.array([_distances(X[row, j] - X[column, j], is_category[j]) for j in range(d)])
    start, prior_sd = np.repeat(_START, [d, d, 1]), np.repeat(_PRIOR_SD, [d, d, 1])
    by_weight, by_length = np.empty((2, *distances.shape))

    def misfit(parameters: Floats) -> tuple[float, Floats]:
        weights, lengths, nugget = _unpacked(parameters)
        pairs = np.ones(len(row))
        for j, weight in enumerate(weights):
            scaled = distances[j] / lengths[j]
            varying = weight * correlation(scaled)
            factor = varying + (1 - weight)
            pairs *= factor
            varying /= factor
            # The slopes of the factor's logarithm in logit w and in log ℓ.
            np.subtract(varying, weight, out=by_weight[j])
            np.multiply(varying, _SLOPES[correlation](scaled), out=by_length[j])
        matrix = np.diag(np.full(n, 1 + nugget))
        matrix[row, column] = pairs
        root = cho_factor(matrix, lower=True, check_finite=False)
        solved = cho_solve(root, y, check_finite=False)
        variance = max(y @ solved / n, 1e-300)  # the process's own, which has this closed form
        inverse = lapack.dpotri(root[0], lower=True)[0]
        slope = inverse - np.outer(solved, solved / variance)
        by_pair = slope[row, column] * pairs
        gradient = np.r_[by_weight @ by_pair, by_length @ by_pair, nugget * np.trace(slope) / 2]
        strain = (parameters - start) / prior_sd
        value = n * np.log(variance) / 2 + np.log(np.diag(root[0])).sum() + strain @ strain / 2
        return value, gradient + strain / prior_sd

    bounds = np.repeat(_BOUNDS, [d, d, 1], axis=0)
    # Per row, or the optimiser's first step would leap to a corner of the bounds.
    best = minimize(
        lambda parameters: tuple(part / n for part in misfit(parameters)),
        start,
        jac=True,
        method="L-BFGS-B",
        bounds=bounds,
        options={"maxfun": 80, "ftol": 1e-4, "maxcor": 30},
    )
    return Kernel(correlation, is_category, *_unpacked(best.x), best.fun)


def _unpacked(parameters: Floats) -> tuple[Floats, Floats, float]:
    weights, lengths = np.split(parameters[:-1], 2)
    return expit(weights), np.exp(lengths), float(np.exp(parameters[-1]))


class GaussianProcess:
    """The posterior mean k(x, X) K⁻¹ y, where K is k(X, X) plus the nugget on its diagonal."""

    def __init__(self, kernel: Kernel, X: Floats, y: Floats) -> None:
        self._kernel, self._runs = kernel, np.asfortranarray(X)
        matrix = np.vstack([kernel.between(X[part], self._runs) for part in self._parts(X)])
        self._root = cho_factor(matrix + kernel.nugget * np.eye(len(X)), lower=True)
        self._coefficients = cho_solve(self._root, y)

    def _parts(self, X: Floats) -> list[slice]:
        size = max(_CACHED_VALUES // len(self._runs), 1)
        return [slice(start, start + size) for start in range(0, len(X), size)]

    def left_out_residuals(self) -> Floats:
        """Each run's output, less its prediction from the other runs: (K⁻¹y)_i / (K⁻¹)_ii."""
        return self._coefficients / np.diag(lapack.dpotri(self._root[0], lower=True)[0])

    def predict(self, X: Floats) -> Floats:
        parts = (self._kernel.between(X[part], self._runs) for part in self._parts(X))
        return np.concatenate([part @ self._coefficients for part in parts])

    def predict_swaps(self, X: Floats, other: Floats, factors: Sequence[Columns]) -> Floats:
        """Shape (n, p): the prediction at `X` with each factor's columns taken from `other`."""
        swaps = np.empty((len(X), len(factors)))
        for part in self._parts(X):
            own = [self._kernel.factor(j, X[part], self._runs) for j in range(X.shape[1])]
            whole = np.prod(own, axis=0)
            for k, columns in enumerate(factors):
                swapped = whole
                for j in columns:
                    swapped = swapped / own[j] * self._kernel.factor(j, other[part], self._runs)
                swaps[part, k] = swapped @ self._coefficients
        return swaps
