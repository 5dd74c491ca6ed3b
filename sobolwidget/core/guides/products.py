"""Fit a function as a short sum of products of curves.

    g(x) = Σ_r ∏_j c_rj(x_j), with the least squared error over the samples

The curves of one input, in all products at once, are a problem of linear least squares, and the
inputs take turns: the alternating least squares of Beylkin, Garcke and Mohlenkamp, SIAM Journal
on Scientific Computing 31 (2009). How the fit grows is our own heuristic: a curve gets one more
basis function, a product one more input, and g one more product, only for a gain beyond noise.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from math import prod

import numpy as np
from scipy.linalg.lapack import dposv

from ..arrays import Floats
from .curves import Curve, CurveBasis

ByColumn = Mapping[int, Floats] | Sequence[Floats] | Floats
"""Each input's values, as arrays that broadcast together."""

_MOST_COLUMNS = 32  # inputs in one product; caps the time
_MOST_SWEEPS = 6  # over the inputs in one refit; caps the time
_SCREEN_ENTRIES = 2**19  # caps the cost of looking for an input to add
# Shares of the target's sum of squares: what may stay unexplained, and a gain not worth having.
_GOOD_ENOUGH, _TRIFLE = 2e-4, 2e-6
# The least gain for one more basis function, in units of the gain that noise alone would bring.
_COST_OF_FUNCTION = 3.0


@dataclass(frozen=True, eq=False)
class ProductSum:
    products: list[dict[int, Curve]]
    """Each has a curve for some of the inputs, by column."""

    @property
    def columns(self) -> set[int]:
        return {j for product in self.products for j in product}

    def at(self, values: ByColumn) -> Floats:
        terms = (prod(curve(values[j]) for j, curve in p.items()) for p in self.products)
        return np.asarray(sum(terms, 0.0))


class Features:
    """Every input's basis on the samples that are fitted."""

    def __init__(self, bases: Sequence[CurveBasis]) -> None:
        self.bases, d, n = bases, len(bases), bases[0].values.shape[-1]
        self.entry_cost = 6 + 2 * np.log(d)  # by noise, the best of d inputs gains about 2 log d
        # With many inputs, only the smoothest functions of each are screened.
        self._screen = np.zeros((d, np.clip(_SCREEN_ENTRIES // (d * n), 3, 34), n), np.float32)
        for rows, basis in zip(self._screen, bases, strict=True):
            functions = basis.values[0, 1 : len(rows) + 1]
            rows[: len(functions)] = functions

    def gains(self, errors: Floats) -> Floats:
        """Shape (d,): how far beyond noise the mean of `errors` depends on each input."""
        d, _, n = self._screen.shape
        unit = (errors / (np.linalg.norm(errors) or 1)).astype(np.float32)
        evidence = (self._screen.reshape(-1, n) @ unit).reshape(d, -1) ** 2
        return np.asarray(np.cumsum(evidence - _COST_OF_FUNCTION, 1).max(1) - self.entry_cost)


@dataclass(eq=False)
class _Product:
    takes_newcomers: bool = True
    coefficients: dict[int, Floats] = field(default_factory=dict)
    values: dict[int, Floats] = field(default_factory=dict)
    """Of each curve at x, shape (n,); for a redrawn input at x and at x', shape (2, n)."""


class Fit:
    """Fits g so that g(x) matches a target; or g(x) - g(x'), where x' has `redrawn` columns."""

    def __init__(self, features: Features, target: Floats, redrawn: Collection[int] = ()) -> None:
        self._features, self._redrawn = features, redrawn
        self._products: list[_Product] = []
        self.residual, self._total = target, float(target @ target)

    @property
    def result(self) -> ProductSum:
        bases = self._features.bases
        return ProductSum(
            [{j: bases[j].curve(c) for j, c in p.coefficients.items()} for p in self._products]
        )

    @property
    def _left(self) -> float:
        """The share of the target that is unexplained."""
        return float(self.residual @ self.residual) / (self._total or 1)

    def add_main_effects(self) -> None:
        """A product of one curve for each input that has an effect of its own."""
        columns = range(len(self._features.bases))
        mains = [self._product({j: np.zeros(1)}, takes_newcomers=False) for j in columns]
        self._settle(mains)
        self._products += [p for j, p in enumerate(mains) if j == 0 or len(p.coefficients[j]) > 1]

    def add_products(self, columns: Sequence[int], most: int) -> None:
        """Add up to `most` products, each grown from a curve in one of `columns`.

        Stop if the fit is good enough, if a product's gain may be noise (it is then dropped),
        or if it removes less than 5 % of what was left.
        """
        for _ in range(most):
            left, residual = self._left, self.residual
            if left < _GOOD_ENOUGH:
                return
            product = max(self._starts(columns), key=self._promise)
            values, first = self._predict(product), next(iter(product.values))
            scale = values @ residual / (values @ values or 1) or 1e-9
            self._set(product, first, product.coefficients[first] * scale)
            self.residual = residual - scale * values
            self._settle([product], sweeps=3)
            pulls = self._predict(product) * residual
            is_noise = pulls.sum() ** 2 <= self._features.entry_cost * (pulls @ pulls)
            if is_noise or left - self._left < _GOOD_ENOUGH / 4:
                self.residual = residual
                return
            self._products.append(product)
            self._settle(self._products)
            if self._left > 0.95 * left:
                return

    def _starts(self, columns: Sequence[int]) -> list[_Product]:
        """Candidates for a new product: each input's mean effect, a line and a parabola.

        An effect can also show only with two other inputs. The size of the residual hints at one.
        """
        bases, squares = self._features.bases, self.residual**2
        starts, slope = [], np.array([0.0, 1.0])
        for j in columns:
            rows = bases[j].values[0] - (bases[j].values[1] if j in self._redrawn else 0)
            scores = rows @ self.residual
            least = 1
            if j in self._redrawn:
                # A constant cancels from a difference. Fitting what rounding leaves of it would
                # scale it to 1e13, and drown the curve; so the curve starts centred.
                scores[0], least = 0, 2
            size = self._size(j, least, scores**2 / (rows**2 @ squares + 1e-300), 0)
            shapes = [scores[:size], slope, np.array([0.0, 0.0, 1.0])]
            starts += [{j: shape} for shape in shapes if len(shape) <= len(rows)]
        gains = self._features.gains(squares - squares.mean())
        gains[columns[0]] = -np.inf
        if gains.max() > 0 and bases[columns[0]].values.shape[1] > 1:
            starts.append({columns[0]: slope, int(gains.argmax()): slope})
        return [self._product(start) for start in starts]

    def _promise(self, start: _Product) -> float:
        """What it explains beyond noise, with the best input that could join it."""
        values = self._predict(start)
        pulls = values * self.residual
        gains = self._features.gains(pulls - pulls.sum() / (values @ values or 1) * values**2)
        gains[list(start.values)] = 0
        return float(pulls.sum() ** 2 / (pulls @ pulls or 1) + gains.max())

    def _settle(self, products: list[_Product], sweeps: int = _MOST_SWEEPS) -> None:
        """Refit each input in turn, new ones first, until a sweep cuts the error by under 10 %."""
        for _ in range(sweeps):
            left = self._left
            holders: dict[int, list[_Product]] = {}
            newcomers = [(j, p) for p in products for j in self._newcomers(p)]
            for j, product in newcomers + [(j, p) for p in products for j in p.values]:
                holders.setdefault(j, []).append(product)
            for j, its_products in holders.items():
                self._refit(j, its_products)
            if self._left < _GOOD_ENOUGH / 10 or self._left > 0.9 * left:
                return

    def _newcomers(self, product: _Product) -> list[int]:
        if not product.takes_newcomers:
            return []
        gains = self._features.gains(self._predict(product) * self.residual)
        gains[list(product.values)] = 0
        best = np.argsort(-gains, kind="stable")[: _MOST_COLUMNS - len(product.values)]
        return [int(j) for j in best if gains[j] > 0]

    def _refit(self, column: int, products: list[_Product]) -> None:
        """One damped step of least squares for this input's curves, which may lengthen them."""
        basis, blocks = self._features.bases[column], {}
        variances = self.residual**2 + _TRIFLE * self._total
        for product in products:
            if column in self._redrawn:
                at_x, at_redrawn = self._sides(product, column)
                functions = basis.values[0] * at_x - basis.values[1] * at_redrawn
                squares, weights = functions**2, np.ones(1)
            else:
                functions, squares = basis.values[0], basis.squares
                weights = self._predict(product, column)
            evidence = (functions @ (weights * self.residual)) ** 2
            evidence /= squares @ (weights**2 * variances) + 1e-300
            size = len(product.coefficients.get(column, [1]))
            entry_cost = self._features.entry_cost if size == 1 else 0
            size = self._size(column, size, evidence, entry_cost)
            if size > 1 or column in product.values:
                blocks[product] = functions[:size] * weights
        if not blocks:
            return
        rows, sizes = np.vstack([*blocks.values()]), [len(block) for block in blocks.values()]
        normal, starts = rows @ rows.T, np.cumsum([0, *sizes[:-1]])
        # The damping keeps what no sample informs from running wild.
        damping = np.repeat(np.add.reduceat(normal.diagonal(), starts) / sizes, sizes)
        step = dposv(normal + np.diag(1e-4 * damping + 1e-200), rows @ self.residual)[1]
        self.residual = self.residual - step @ rows
        for product, start, size in zip(blocks, starts, sizes, strict=True):
            old, new = product.coefficients.get(column, np.ones(1)), step[start : start + size]
            new[: len(old)] += old
            self._set(product, column, new)

    def _size(self, column: int, size: int, evidence: Floats, entry_cost: float) -> int:
        """How many functions of its basis a curve should have; `size` or more."""
        net = np.append(0, np.cumsum(evidence[size:] - _COST_OF_FUNCTION) - entry_cost)
        if not self._features.bases[column].ordered:
            net[1:-1] = -np.inf
        return size + int(net.argmax())

    def _product(self, curves: dict[int, Floats], takes_newcomers: bool = True) -> _Product:
        product = _Product(takes_newcomers)
        for j, coefficients in curves.items():
            self._set(product, j, coefficients)
        return product

    def _set(self, product: _Product, column: int, coefficients: Floats) -> None:
        values = self._features.bases[column].values[:, : len(coefficients)]
        product.coefficients[column] = coefficients
        product.values[column] = coefficients @ (values if column in self._redrawn else values[0])

    def _sides(self, product: _Product, without: int | None) -> Floats:
        """Shape (2, n): the product at x and at x'."""
        curves = sorted((v for j, v in product.values.items() if j != without), key=np.ndim)
        return np.broadcast_to(prod(curves), (2, len(self.residual)))

    def _predict(self, product: _Product, without: int | None = None) -> Floats:
        at_x, at_redrawn = self._sides(product, without)
        return np.asarray(at_x - at_redrawn if self._redrawn else at_x)
