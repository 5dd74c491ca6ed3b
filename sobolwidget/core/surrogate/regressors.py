"""The regressors that can stand in for a model, behind one interface."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
from scipy import stats
from sklearn.base import clone
from sklearn.ensemble import HistGradientBoostingRegressor

from ..arrays import Bools, Floats
from ..laws.joint import Columns
from ..laws.marginals import Marginal
from .gaussian_process import CORRELATIONS, TUNING_ROWS, Correlation, GaussianProcess, tune

PROCESS_ROWS = 1500
"""The most runs that the Gaussian process takes; its cost grows with their cube."""
_PROCESS_WORK = 5e8
"""A cap on its runs × the table's cells, the cost of predicting the table."""


class Regressor(ABC):
    """A fitted function of the uncertain inputs, in the user's units."""

    description: str

    @abstractmethod
    def refitted(self, X: Floats, y: Floats) -> "Regressor":
        """The same kind of regressor, fitted afresh to other runs."""

    @abstractmethod
    def predict(self, X: Floats) -> Floats: ...

    def predict_swaps(self, X: Floats, other: Floats, factors: Sequence[Columns]) -> Floats:
        """Shape (n, p): the prediction at `X` with each factor's columns taken from `other`."""
        return np.column_stack([self.predict(_swapped(X, other, columns)) for columns in factors])


def _swapped(X: Floats, other: Floats, columns: Columns) -> Floats:
    mixed = X.copy()
    mixed[:, columns] = other[:, columns]
    return mixed


class DefaultRegressor(Regressor):
    """A Gaussian process. With more runs than it takes, boosted trees learn what it misses.

    The runs must come in random order, since the process takes the first ones.
    """

    def __init__(
        self,
        X: Floats,
        y: Floats,
        is_category: Bools,
        seed: int,
        correlations: Sequence[Correlation] = CORRELATIONS,
    ) -> None:
        self._seed = seed
        self._floors = {j: x.min() / 10 for j, x in enumerate(X.T) if spans_decades(x)}
        logged = self._logged(X)
        self._low, span = logged.min(axis=0), np.ptp(logged, axis=0)
        self._span = np.where(span > 0, span, 1)
        self._mean, self._sd = y.mean(), y.std() or 1.0
        X, y = self._scaled(X), (y - self._mean) / self._sd
        kernels = [tune(X, y, is_category, correlation) for correlation in correlations]
        taken = int(np.clip(_PROCESS_WORK / X.size, TUNING_ROWS, PROCESS_ROWS))
        fits = [(kernel, GaussianProcess(kernel, X[:taken], y[:taken])) for kernel in kernels]
        if len(y) > TUNING_ROWS and len(fits) > 1:
            # A smooth kernel swings wildly about a kink that its tuning did not see.
            errors = [process.left_out_residuals().std() for _, process in fits]
            fits = list(compress(fits, np.array(errors) <= 2 * min(errors)))
        self._kernel, self._process = min(fits, key=lambda fit: fit[0].misfit)
        self._trees, self.description = None, "a Gaussian process"
        if len(y) > taken:
            self.description += " with boosted trees"
            left_out = y[:taken] - self._process.left_out_residuals()
            guesses = np.r_[left_out, self._process.predict(X[taken:])]
            trees = HistGradientBoostingRegressor(
                learning_rate=0.15, max_iter=300, early_stopping=True, random_state=seed % 2**32
            )
            self._trees = trees.fit(np.column_stack([X, guesses]), y - guesses)

    def refitted(self, X: Floats, y: Floats) -> Regressor:
        kernel = self._kernel
        return DefaultRegressor(X, y, kernel.is_category, self._seed, [kernel.correlation])

    def _logged(self, X: Floats) -> Floats:
        logged = X.copy()
        for j, floor in self._floors.items():
            logged[:, j] = np.log(np.maximum(X[:, j], floor))
        return logged

    def _scaled(self, X: Floats) -> Floats:
        return (self._logged(X) - self._low) / self._span

    def _finished(self, scaled: Floats, guesses: Floats) -> Floats:
        if self._trees is not None:
            guesses = guesses + self._trees.predict(np.column_stack([scaled, guesses]))
        return self._mean + self._sd * guesses

    def predict(self, X: Floats) -> Floats:
        X = self._scaled(X)
        return self._finished(X, self._process.predict(X))

    def predict_swaps(self, X: Floats, other: Floats, factors: Sequence[Columns]) -> Floats:
        X, other = self._scaled(X), self._scaled(other)
        guesses = zip(factors, self._process.predict_swaps(X, other, factors).T, strict=True)
        return np.column_stack([self._finished(_swapped(X, other, c), y) for c, y in guesses])


def spans_decades(values: Floats) -> bool:
    """Whether a column spans a decade and its logarithm is far less skewed; a heuristic."""
    if values.min() <= 0 or values.max() < 10 * values.min():
        return False
    return bool(stats.skew(values) > max(1, 2 * abs(stats.skew(np.log(values)))))


class OwnRegressor(Regressor):
    """A fitted copy of the user's regressor. A category reaches it as a 0 or 1 for each value."""

    def __init__(
        self, X: Floats, y: Floats, marginals: Sequence[Marginal], seed: int, template: Any
    ) -> None:
        self._marginals, self._seed, self._template = marginals, seed, template
        self.description = f"your {type(template).__name__}"
        self._fitted = clone(template, safe=False)
        if hasattr(self._fitted, "get_params"):
            for name, value in self._fitted.get_params().items():
                if name.split("__")[-1] == "random_state" and value is None:
                    self._fitted.set_params(**{name: seed % 2**32})
        self._fitted.fit(one_hot(X, marginals), y.copy())

    def refitted(self, X: Floats, y: Floats) -> Regressor:
        return OwnRegressor(X, y, self._marginals, self._seed, self._template)

    def predict(self, X: Floats) -> Floats:
        y = np.asarray(self._fitted.predict(one_hot(X, self._marginals)), dtype=float).ravel()
        if len(y) != len(X) or not np.isfinite(y).all():
            raise ValueError(
                f"regressor must predict one finite number for each row, and {self.description} "
                "does not. Choose another, or leave regressor out for a Gaussian process."
            )
        return y


def categories_in(marginals: Sequence[Marginal]) -> Bools:
    return np.array([law.labels is not None for law in marginals])


def one_hot(X: Floats, marginals: Sequence[Marginal]) -> Floats:
    """`X`, with a column of 0 and 1 for each value of a category in place of its positions."""
    columns = [
        values[:, None] == np.arange(len(law.labels)) if law.labels else values
        for law, values in zip(marginals, X.T, strict=True)
    ]
    return np.column_stack(columns).astype(float)
