"""A control variate, which takes much of the weights' noise out of reweighted indices.

A sum of cubics in the inputs' new quantiles is fitted to the output. Its indices under the new
distributions are known exactly, so its error under reweighting, ε, is known. The estimate is
T - β ε, where β regresses the model's error terms on the fit's (Owen, Monte Carlo Theory, Methods
and Examples, chapters 8 and 9). A poor fit leaves the noise as it was.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander

from ..arrays import Floats, Ints
from ..sobol.indices import ranking
from .change import Change

_DEGREE = 3
_MOST_INPUTS = 12  # caps the time
_SAMPLES_PER_INPUT = 40  # effective ones; with fewer, the cubics would fit the weights' noise


@dataclass(frozen=True, eq=False)
class Control:
    """The estimators' terms for the fitted function, scaled to a variance of 1."""

    indices: Floats
    """Shape (p,), exact. With no interactions, the total and the first-order ones are the same."""
    squares: Floats
    total_terms: Floats
    first_order_terms: Floats


def fit_control(
    change: Change, samples: Ints, y: Floats, weights: Floats, total: Floats
) -> Control | None:
    """`y` is standardised, shape (n, outputs). The inputs with the largest `total` are used."""
    design, joint = change.design, change.inputs._joint
    changed = {column for located in change.parts for column in located.part.columns}
    effective = weights.sum() ** 2 / (weights**2).sum()
    # Only for these inputs is the quantile uniform and independent of all else.
    used = [
        (k, j)
        for k in ranking(total)
        for j in design.factors[k]
        if joint.is_independent_of_all(j) and not joint.marginals[j].discrete
    ][: min(_MOST_INPUTS, int(effective / _SAMPLES_PER_INPUT))]
    if not (used and changed):
        return None
    cubics = []
    for points in (design.base.take(samples), design.redrawn.take(samples)):
        quantiles = [
            joint.marginals[j].cdf(points.values[:, j]) if j in changed else points.quantiles[:, j]
            for _, j in used
        ]
        cubics.append(np.hstack([_orthonormal(column) for column in quantiles]))
    base, redrawn = cubics
    weighted = np.column_stack([base, np.ones(len(base))]) * np.sqrt(weights)[:, None]
    targets = weighted.T @ (y * np.sqrt(weights)[:, None])
    slopes = np.linalg.lstsq(weighted.T @ weighted, targets, rcond=None)[0][:-1]
    # Sums over the outputs need only these products of the slopes.
    gram = slopes @ slopes.T
    if not np.trace(gram) > 0:
        return None
    gram /= np.trace(gram)
    owner = np.repeat([k for k, _ in used], _DEGREE)
    total_terms, first_order_terms = np.zeros((2, len(total), len(samples)))
    for k in np.unique(owner):
        own = owner == k
        step = (redrawn - base)[:, own]
        total_terms[k] = ((step @ gram[np.ix_(own, own)]) * step).sum(axis=1) / 2
        first_order_terms[k] = ((redrawn @ gram[:, own]) * step).sum(axis=1)
    indices = np.bincount(owner, np.diag(gram), len(total)).astype(float)
    return Control(indices, ((base @ gram) * base).sum(axis=1), total_terms, first_order_terms)


def _orthonormal(quantiles: Floats) -> Floats:
    """Legendre's polynomials from degree 1, with mean 0 and variance 1; shape (n, degree)."""
    degrees = np.arange(1, _DEGREE + 1)
    return np.asarray(legvander(2 * quantiles - 1, _DEGREE)[:, 1:] * np.sqrt(2 * degrees + 1))
