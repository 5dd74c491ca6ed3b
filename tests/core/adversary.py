"""The worst changes of density that can be found with the true model in hand.

The model is evaluated on grids along the factors concerned, through many points of the others.
The weight is then free at every node. It shares no code with the package.
"""

from functools import reduce

import numpy as np
from scipy import stats
from scipy.optimize import brentq
from scipy.special import ndtr, ndtri


def _law(given):
    if hasattr(given, "weights"):  # a Categorical, by position
        return stats.rv_discrete(values=(range(len(given.weights)), given.weights))
    return stats.uniform(given[0], given[1] - given[0]) if isinstance(given, tuple) else given


def _nodes(law, count, by_score):
    """Values, their chances and their normal scores."""
    if hasattr(law, "pmf"):
        values = np.arange(law.ppf(1e-6), law.ppf(1 - 1e-6) + 1)
        return values, law.pmf(values), np.zeros(len(values))
    if law.dist.name == "uniform" and not by_score:
        scores, chances = ndtri(np.arange(0.5, count) / count), np.ones(count)
    else:
        scores = np.linspace(-4.2, 4.2, count)
        chances = stats.norm.pdf(scores)
    return law.ppf(ndtr(scores)), chances / chances.sum(), scores


class Grids:
    """`f` and `mass` have an axis for the other inputs' points, and one for each named factor.

    Correlated inputs must be continuous. A category reaches `model` as its position.
    """

    def __init__(self, model, inputs, factors, others, steps):
        laws = [_law(inputs.laws[name]) for name in inputs.names]
        members = [inputs.groups.get(factor, [factor]) for factor in factors]
        columns = [inputs.names.index(name) for names in members for name in names]
        d, dependent = len(laws), inputs.correlation is not None
        correlation = inputs.correlation if dependent else np.eye(d)
        counts = [steps if len(names) == 1 else steps // 3 for names in members for _ in names]
        nodes = [_nodes(laws[j], n, dependent) for j, n in zip(columns, counts, strict=True)]
        shape = (others, *(len(values) for values, *_ in nodes))

        # The named columns come last, so that the others take the sequence's best dimensions.
        order = [j for j in range(d) if j not in columns] + columns
        z = np.empty((others, d))
        uniforms = stats.qmc.Sobol(d, rng=1).random(others)
        z[:, order] = ndtri(uniforms) @ np.linalg.cholesky(correlation[np.ix_(order, order)]).T
        X, Z = np.empty((d, *shape)), np.empty((d, *shape))
        for j in range(d):
            axis = 1 + columns.index(j) if j in columns else 0
            values, _, scores = (
                nodes[axis - 1] if axis else (laws[j].ppf(ndtr(z[:, j])), 0, z[:, j])
            )
            along = [-1 if a == axis else 1 for a in range(len(shape))]
            X[j], Z[j] = values.reshape(along), scores.reshape(along)
        mass = np.broadcast_to(reduce(np.multiply.outer, [node[1] for node in nodes]), shape)
        if dependent:
            excess = np.linalg.inv(correlation) - np.eye(d)
            mass = mass * np.exp(-np.einsum("a...,ab,b...->...", Z, excess, Z) / 2)
        sizes = iter(shape[1:])
        merged = (others, *(np.prod([next(sizes) for _ in names]) for names in members))
        f = np.asarray(model(X.reshape(d, -1).T), dtype=float).reshape(merged)
        mass = mass.reshape(merged)
        self.mass = mass / mass.sum(axis=tuple(range(1, mass.ndim)), keepdims=True) / others
        self.f = f - (f * self.mass).sum()

    def effect(self, mass, axis):
        """The output less its mean along an axis, or along all."""
        mean = (mass * self.f).sum(axis, keepdims=True) / (mass.sum(axis, keepdims=True) + 1e-300)
        return self.f - mean

    def ratio(self, u, delta, top, bottom):
        """The ratio of two mean squares under 1 + δu, and the sign that raises it."""
        mass = self.mass * (1 + delta * u)
        above, below = self.effect(mass, top) ** 2, self.effect(mass, bottom) ** 2
        ratio = (mass * above).sum() / (mass * below).sum()
        return ratio, np.sign(above - ratio * below)


def _unbalanced(grids, delta, top, bottom, scale):
    """The weight that suits each line of `bottom` best once its mean may move.

    The steepest weight leaves a symmetric input balanced, and never finds this.
    """
    above, below = grids.effect(grids.mass, top) ** 2 / scale, grids.effect(grids.mass, bottom)

    def sums(values):
        return (grids.mass * values).sum(bottom, keepdims=True)

    spread, best, u = np.sqrt(sums(below**2) / (sums(1) + 1e-300)), -np.inf, 0
    for shift in delta * np.array([-1.2, -0.6, 0, 0.6, 1.2]):
        score = above - (below - shift * spread) ** 2
        worth = sums(score + delta * np.abs(score))
        best, u = np.maximum(best, worth), np.where(worth > best, np.sign(score), u)
    return u


def best_swap(model, inputs, higher, lower, others=256, steps=36):
    """The least size found at which `lower` draws level with `higher`; 1 if there is none."""
    grids = Grids(model, inputs, [higher, lower], others, steps)
    nominal, steepest = grids.ratio(0, 0, 2, 1)
    if nominal >= 1:
        return 0.0
    best, guess = 1.0, min(0.9, -np.log(nominal))
    for u in (_unbalanced(grids, guess, 2, 1, 1), np.sign(grids.effect(grids.mass, 1)), steepest):
        delta = min(guess, best)
        for _ in range(9):
            ratio, sign = grids.ratio(u, delta, 2, 1)
            u = u + 0.7 * (sign - u)
            gained = max(np.log(ratio / nominal), 1e-9)
            delta = min(np.tanh(np.arctanh(delta) * (-np.log(nominal) / gained) ** 0.7), 0.97)

        def excess(size, u=u):
            return grids.ratio(u, size, 2, 1)[0] - 1

        if excess(high := min(best, 0.999)) >= 0:
            best = brentq(excess, 0, high, xtol=1e-4)
    return best


def best_range(model, inputs, factor, delta, others=4096, steps=36):
    """The lowest and highest total index found under changes of size `delta`."""
    grids = Grids(model, inputs, [factor], others, steps)
    ends = []
    # The lowest index is the highest inverse.
    for top, bottom in ((None, 1), (1, None)):
        (nominal, steepest), found = grids.ratio(0, 0, top, bottom), []
        for u in (steepest, _unbalanced(grids, delta, top, bottom, nominal * (1 + delta))):
            for _ in range(6):
                ratio, sign = grids.ratio(u, delta, top, bottom)
                u = u + 0.7 * (sign - u)
                found.append(ratio)
        ends.append(max(found))
    return np.array([1 / ends[0], ends[1]])
