"""The variance of a guide under any distribution, from integrals over a few inputs at a time.

A guide is a sum of products of one-input curves. The mean of two products multiplied together is
therefore the product of one such mean for each part, a set of inputs independent of the others.
So a change of one distribution needs new integrals for that input alone. With x' redrawn
from x, the variance is E[g(x)²] - E[g(x) g(x')].
"""

from collections.abc import Mapping
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial.polynomial import polyvander

from ..arrays import Floats
from ..guides.products import ProductSum
from ..laws.joint import Columns, Points, sobol_uniforms
from ..laws.marginals import quadrature
from .ratios import Part

DEGREES = (0, 2, 3)
"""A guide goes on as a straight line beyond the runs. To see how much that choice matters, it is
also continued as a polynomial of each of these degrees, through points near the end."""
_NEAR_THE_END = np.linspace(0, 0.3, 7)  # the outer 30 % of the runs' range
_CORRELATED_POINTS = 1024


class Nodes:
    """Quadrature nodes and weights for a part's inputs under its new distribution.

    `ends` has shape (2, d): where each input's runs end.
    """

    def __init__(self, part: Part, ends: Floats) -> None:
        self.part, self._ends = part, ends[:, part.columns]
        if len(part.columns) == 1:
            values, self.chances = quadrature(part.inputs[0].new)
            self.values = self._as_old(values[:, None])
        else:
            self.values = self._as_old(self._points.values)
            self.chances = np.full(_CORRELATED_POINTS, 1 / _CORRELATED_POINTS)
        self._known_points: dict[Columns, dict[int, _CurvePoints]] = {}

    @cached_property
    def _points(self) -> Points:
        return self.part.new_law.draw(_uniforms(len(self.part.columns))[0])

    def _as_old(self, values: Floats) -> Floats:
        pairs = zip(self.part.inputs, values.T, strict=True)
        return np.column_stack([one.as_old(column) for one, column in pairs])

    def _curve_points(self, redrawn: Columns) -> dict[int, "_CurvePoints"]:
        if redrawn not in self._known_points:
            self._known_points[redrawn] = self._find_curve_points(redrawn)
        return self._known_points[redrawn]

    def _find_curve_points(self, redrawn: Columns) -> dict[int, "_CurvePoints"]:
        values = self.values
        if redrawn:
            uniforms = _uniforms(len(self.part.columns))[1][:, redrawn]
            new = self.part.new_law.redraw(
                self._points, redrawn, uniforms, np.random.default_rng(0)
            )
            values = self._as_old(self._points.replaced(redrawn, new).values)
        return {
            column: _CurvePoints(values[:, i], self._ends[:, i])
            for i, column in enumerate(self.part.columns)
            if i in redrawn or not redrawn
        }

    def means(self, guide: ProductSum, redrawn: Columns) -> Floats | float:
        """This part's share of the mean of two products: both at x, and with one at x'.

        Shape (2, continuations, products, products).
        """
        columns = self.part.columns
        used = [r for r, product in enumerate(guide.products) if product.keys() & set(columns)]
        if not used:
            return 1.0

        def products_at(points: Mapping[int, _CurvePoints]) -> Floats:
            # The last row stands for all the products that these inputs take no part in.
            rows = np.ones((1 + len(DEGREES), len(used) + 1, len(self.chances)))
            for j in columns:
                if curves := {
                    i: guide.products[r][j] for i, r in enumerate(used) if j in guide.products[r]
                }:
                    found = np.array([curve(points[j].values) for curve in curves.values()])
                    rows[:, list(curves)] *= points[j].continued(found)
            return rows

        def mean_of_two(rows: Floats) -> Floats:
            return (rows * self.chances) @ rows.swapaxes(1, 2)

        rows = products_at(self._curve_points(()))
        same = other = mean_of_two(rows)
        places = tuple(i for i, column in enumerate(columns) if column in redrawn)
        if len(places) == len(columns):
            mean = rows @ self.chances
            other = mean[:, :, None] * mean[:, None]
        elif places:
            moved = products_at(self._curve_points(()) | self._curve_points(places))
            other = same - mean_of_two(rows - moved) / 2
        slots = np.full(len(guide.products), -1)
        slots[used] = range(len(used))
        return np.array([same, other])[:, :, slots[:, None], slots]


class _CurvePoints:
    """Where to evaluate an input's curves: at the nodes, then near each end of its runs."""

    def __init__(self, nodes: Floats, ends: Floats) -> None:
        self._count = len(nodes)
        inwards = np.diff(ends) * [1, -1]
        self.values = np.append(nodes, ends[:, None] + inwards[:, None] * _NEAR_THE_END)
        self._beyond = []
        for end, step in zip(ends, inwards, strict=True):
            outside = np.flatnonzero((nodes - end) * step < 0)
            powers = polyvander((nodes[outside] - end) / step, max(DEGREES))
            self._beyond.append((outside, (powers @ _FITS).swapaxes(1, 2)))

    def continued(self, found: Floats) -> Floats:
        """From curves at `values`, their continuations: shape (continuations, curves, nodes)."""
        curves = np.repeat(found[None, :, : self._count], 1 + len(DEGREES), axis=0)
        near = found[:, self._count :].reshape(len(found), 2, -1)
        for side, (outside, weights) in enumerate(self._beyond):
            curves[1:, :, outside] = near[:, side] @ weights
        return curves


def _fit(degree: int) -> Floats:
    """From values near an end, the coefficients of the polynomial that meets the first exactly."""
    fit = np.zeros((max(DEGREES) + 1, len(_NEAR_THE_END)))
    fit[1 : degree + 1] = np.linalg.pinv(polyvander(_NEAR_THE_END, degree)[:, 1:])
    fit[:, 0] = np.eye(len(fit))[0] - fit[:, 1:].sum(axis=1)
    return fit


_FITS = np.array([_fit(degree) for degree in DEGREES])


@lru_cache(maxsize=8)
def _uniforms(d: int) -> list[Floats]:
    """For the points of d correlated inputs, and for redrawing them."""
    return np.hsplit(sobol_uniforms(_CORRELATED_POINTS, 2 * d, seed=0), 2)


class Variance:
    """Of a guide, as the columns `redrawn` vary and the others stay: one for each continuation."""

    def __init__(self, guide: ProductSum, redrawn: Columns, nominal: list[Nodes]) -> None:
        self._guide, self._redrawn = guide, redrawn
        used = {column for product in guide.products for column in product}
        self._nominal = [nodes for nodes in nominal if used & set(nodes.part.columns)]
        self._latest: tuple[frozenset[int], Floats] | None = None

    def under(self, changed: list[Nodes]) -> Floats:
        columns = frozenset(j for nodes in changed for j in nodes.part.columns)
        latest = self._latest  # one input is usually varied many times in a row
        if latest is None or latest[0] != columns:
            latest = self._latest = columns, self._means_without(columns)
        means = latest[1]
        for nodes in changed:
            means = means * nodes.means(self._guide, self._redrawn)
        return np.asarray((means[0] - means[1]).sum(axis=(1, 2)))

    def _means_without(self, columns: frozenset[int]) -> Floats:
        count = len(self._guide.products)
        means = np.ones((2, 1 + len(DEGREES), count, count))
        for nodes in self._nominal:
            if columns.isdisjoint(nodes.part.columns):
                means *= nodes.means(self._guide, self._redrawn)
        return means
