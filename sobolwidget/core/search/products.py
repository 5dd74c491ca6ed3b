"""Fit a function of binned inputs as a short sum of products of one-input tables.

The tables are fitted in turn by least squares. Each is a polynomial in its bin's quantile, of the
degree that the data support, and an input joins a product only if its gain is beyond noise.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from scipy import sparse
from scipy.linalg.lapack import dpotrf, dtrtri

from ..arrays import Floats, Ints
from ..reweighting.bins import Codes

Product = dict[int, Floats]
"""For each of some columns, a table with a value for each bin."""

_MOST_COLUMNS = 14
_GOOD_ENOUGH = 0.01
"""The share of the target's squares that may stay unexplained."""
_COST_OF_DEGREE = 3.0
"""In units of the variance that noise alone would explain."""


def product_at(product: Mapping[int, Floats], codes: Codes) -> Floats:
    values: Floats = np.ones(1)
    for j, table in product.items():
        values = values * table.take(codes[j])
    return values


class Features:
    """The bins of the samples that are fitted, shape (d, n), and each input's polynomials."""

    def __init__(self, codes: Ints, edges: Sequence[Floats], ordered: Sequence[bool]) -> None:
        self.codes, (d, n) = codes.astype(np.intp), codes.shape
        self.polynomials = [_polynomials(tuple(each)) for each in edges]
        self.costs = [_costs(len(each) - 1, has) for each, has in zip(edges, ordered, strict=True)]
        self.entry_cost = 6 + 2 * np.log(d)
        most = max(map(len, self.polynomials))
        self._padded, self._padded_costs = np.zeros((d, most, most)), np.full((d, most), np.inf)
        for j, table in enumerate(self.polynomials):
            self._padded[j, : len(table), : len(table)] = table.T
            self._padded_costs[j, : len(table)] = self.costs[j]
        rows = (self.codes + most * np.arange(d)[:, None]).T.ravel()
        entries = np.ones(d * n), rows, np.arange(0, d * n + 1, d)
        self._by_bin = sparse.csc_array(entries, shape=(d * most, n))

    def gains(self, errors: Floats) -> Floats:
        """Shape (d,): how far beyond noise the mean of `errors` depends on each input."""
        sums = (self._by_bin @ np.column_stack([errors, errors**2])).reshape(len(self.codes), -1, 2)
        signal = (self._padded[:, 1:] @ sums[:, :, :1])[:, :, 0] ** 2
        noise = (self._padded[:, 1:] ** 2 @ sums[:, :, 1:])[:, :, 0]
        net = np.cumsum(signal / np.maximum(noise, 1e-300), axis=1) - self._padded_costs[:, 1:]
        return np.asarray(net.max(axis=1, initial=-np.inf) - self.entry_cost)


def _costs(bins: int, ordered: bool) -> Floats:
    """Of each degree. Categories have no order, so they get a constant or a value each."""
    degrees = np.arange(bins)
    return np.where(ordered | (degrees == bins - 1), degrees * _COST_OF_DEGREE, np.inf)


@lru_cache(maxsize=64)
def _polynomials(quantiles: tuple[float, ...]) -> Floats:
    """Shape (bins, degrees): orthonormal under the chances of the bins between the quantiles."""
    edges = np.array(quantiles)
    roots = np.sqrt(np.diff(edges))[:, None]
    raw = np.polynomial.chebyshev.chebvander(edges[:-1] + edges[1:] - 1, len(roots) - 1)
    return np.asarray(np.linalg.qr(raw * roots)[0] / roots)


@dataclass
class Fitter:
    """Fits h so that h(x) matches a target; or h(x) - h(x'), where x' has the bins `redrawn`."""

    features: Features
    redrawn: Mapping[int, Ints] = field(default_factory=dict)

    def predict(self, product: Product) -> Floats:
        """One product's part of the target."""
        at_x, at_redrawn = self._sides(product)
        return at_x if at_redrawn is None else at_x - at_redrawn

    def _sides(self, product: Product) -> tuple[Floats, Floats | None]:
        codes, redrawn = self.features.codes, self.redrawn
        shared = product_at({j: t for j, t in product.items() if j not in redrawn}, codes)
        own = {j: table for j, table in product.items() if j in redrawn}
        shared = np.broadcast_to(shared, codes.shape[1])
        return shared * product_at(own, codes), shared * product_at(
            own, redrawn
        ) if redrawn else None

    def starts(self, column: int, target: Floats) -> list[Product]:
        """Tables to grow a product from: the input's mean effect, a slope and a bend."""
        tables = self.table({}, column, target), *self.features.polynomials[column].T[1:3]
        return [{column: table} for table in tables]

    def joint_starts(self, column: int, target: Floats) -> list[Product]:
        """For an effect that shows only with two other inputs: one that the target's size needs."""
        gains = self.features.gains(target**2 - (target**2).mean())
        gains[column] = -np.inf
        pair, polynomials = (column, int(gains.argmax())), self.features.polynomials
        usable = gains.max() > 0 and all(len(polynomials[j]) > 1 for j in pair)
        return [{j: polynomials[j][:, 1] for j in pair}] if usable else []

    def fit_sum(self, target: Floats) -> dict[int, Floats]:
        """One table for each input that has an effect of its own, to be added up."""
        tables: dict[int, Floats] = {}
        residual = target
        for _ in range(3):
            gains = self.features.gains(residual - residual.mean())
            for j in dict.fromkeys(
                [*tables, *(int(j) for j in np.argsort(-gains) if gains[j] > 0)]
            ):
                residual = residual + (self.predict({j: tables[j]}) if j in tables else 0)
                tables[j] = self.table({}, j, residual)
                residual = residual - self.predict({j: tables[j]})
        return tables

    def fit(
        self, target: Floats, starts: Sequence[Product], most: int, total: float
    ) -> list[Product]:
        """Add products, each grown from the most promising of `starts`, while they help.

        Gains are judged against `total`, a sum of squares.
        """
        products: list[Product] = []
        residual = target
        while len(products) < most and residual @ residual > _GOOD_ENOUGH * total:
            promises = [self._promise(start, residual) for start in starts]
            product = dict(starts[int(np.argmax(promises))])
            if not self._grow(product, residual):
                break
            products.append(product)
            before, residual = residual @ residual, residual - self.predict(product)
            for product in products if len(products) > 1 else []:
                residual = residual + self.predict(product)
                self._sweep(product, residual, list(product))
                residual = residual - self.predict(product)
            if before - residual @ residual < _GOOD_ENOUGH / 2 * total:
                break
        return products

    def _errors(self, product: Product, target: Floats) -> tuple[Floats, float]:
        """Each sample's pull on the product once it is rescaled; and the gain of rescaling."""
        values = self.predict(product)
        pulls = values * target
        scale = pulls.sum() / max(values @ values, 1e-300)
        return pulls - scale * values**2, pulls.sum() ** 2 / max(pulls @ pulls, 1e-300)

    def _newcomers(self, product: Product, errors: Floats) -> Floats:
        gains = self.features.gains(errors)
        gains[list(product)] = -np.inf
        return gains

    def _promise(self, start: Product, target: Floats) -> float:
        errors, gain = self._errors(start, target)
        return gain + max(self._newcomers(start, errors).max(), 0)

    def _grow(self, product: Product, target: Floats) -> bool:
        """Let in the inputs that help, and fit every table. False if nothing beats noise."""
        for attempt in range(3):
            gains = self._newcomers(product, self._errors(product, target)[0])
            best = np.argsort(-gains, kind="stable")[: _MOST_COLUMNS - len(product)]
            new = [int(j) for j in best if gains[j] > 0]
            if attempt == 2 and not new:
                break
            self._sweep(product, target, new + list(product))
        return self._errors(product, target)[1] > self.features.entry_cost

    def _sweep(self, product: Product, target: Floats, columns: list[int]) -> None:
        for j in columns:
            product[j] = self.table(product, j, target)

    def table(self, product: Product, column: int, target: Floats) -> Floats:
        """The best table for one column, with the product's others held."""
        polynomials, codes = self.features.polynomials[column], self.features.codes[column]
        size = len(polynomials)
        a, b = self._sides({j: table for j, table in product.items() if j != column})
        if b is not None and column not in self.redrawn:
            a, b = a - b, None

        def moments(weights: Floats | float) -> Floats:
            """Σ weights × the outer product of each sample's row of the regression."""
            matrix = np.diag(np.bincount(codes, a * a * weights, size))
            if b is not None:
                other = self.redrawn[column]
                cross = np.bincount(codes * size + other, a * b * weights, size**2).reshape(
                    size, size
                )
                matrix += np.diag(np.bincount(other, b * b * weights, size)) - cross - cross.T
            return np.asarray(matrix, dtype=float)

        def fitted(table: Floats) -> Floats:
            at_x = a * table.take(codes)
            return at_x if b is None else at_x - b * table.take(self.redrawn[column])

        sums = np.bincount(codes, a * target, size)
        if b is not None:
            sums -= np.bincount(self.redrawn[column], b * target, size)
        normal = polynomials.T @ moments(1.0) @ polynomials
        # A little ridge keeps bins that no sample informs from running wild.
        normal += np.eye(size) * (1e-3 * normal.trace() / size + 1e-200)
        # In this basis the coefficients are independent, so the degree can be cut anywhere.
        basis = dtrtri(dpotrf(normal, lower=True)[0], lower=True)[0] @ polynomials.T
        coefficients = basis @ sums
        errors = target - fitted(coefficients @ basis)
        noise = ((basis @ moments(errors**2)) * basis).sum(axis=1)
        # With few samples in a bin the full fit leaves too little error to judge by.
        noise = np.maximum(noise, (errors @ errors) / max(len(errors) - size, 1) / 2)
        evidence = coefficients[1:] ** 2 / np.maximum(noise[1:], 1e-200)
        net = np.append(0, np.cumsum(evidence) - self.features.costs[column][1:])
        degree = int(net.argmax())
        return np.asarray(coefficients[: degree + 1] @ basis[: degree + 1])
