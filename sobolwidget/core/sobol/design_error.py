"""The error that all blocks share when two dimensions of a Sobol' sequence lie on a checkerboard.

Polynomials of two independent numbers have no covariance. So what they do have over the samples
is the design's error, and a polynomial fit to the runs says how much of it reaches each index.
With effects g = Σ β_a P_a, an estimate of E[g h] errs by Σ β_a γ_b mean(P_a Q_b). This is a
heuristic of our own: it sees only what polynomials of low degree can fit.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import legvander

from ..arrays import Floats
from ..laws.joint import sobol_uniforms
from .design import Design

_DEGREE = 6
"""Enough to see an effect with two waves over its range."""
_FITTED_SAMPLES = 1024
"""The fit need only be rough."""
DESIGN_ALLOWANCE = 1.5
"""The 95 % margin, as a multiple of the error that is measured."""
_PAIR_DEGREE = 4
"""Lower for products of two, as a checkerboard leaves half of their square without a sample."""


@dataclass(frozen=True, eq=False)
class DesignError:
    """Signed 95 % margins for each of m outputs, in the units of their variances."""

    total: Floats
    """Shape (p, m): of the total indices' numerators."""
    first_order: Floats
    """Shape (p, m)."""
    variance: Floats
    """Shape (m,)."""


def design_error(design: Design, runs: Floats, scale: Floats | float) -> DesignError:
    """`runs` has shape (n, runs per sample, m), and is divided by `scale`."""
    p, m = len(design.factors), runs.shape[2]
    total, first_order, own_variance = np.zeros((p, m)), np.zeros((p, m)), np.zeros(m)
    if design.sampler.startswith("random"):  # its blocks are independent
        return DesignError(total, first_order, own_variance)
    uniforms, head = _uniforms(design), runs[:_FITTED_SAMPLES]
    # The fit is a sum of one effect for each input. These are its values at A and at B.
    at_base, at_redrawn = np.zeros((2, design.n, m))
    effects = {}
    for k, columns in enumerate(design.factors):
        change = (head[:, 0] - head[:, k + 1]) / scale
        pairs = [_polynomials(uniforms, j) for j in columns]
        slopes = effects[k] = np.vstack([_fit(a - b, change) for a, b in pairs])
        base, redrawn = (np.vstack(side) for side in zip(*pairs, strict=True))
        at_base += base.T @ slopes
        at_redrawn += redrawn.T @ slopes
        same_input = np.kron(np.eye(len(columns)), np.ones((_DEGREE, _DEGREE)))
        own_base, own_redrawn = (_form(same_input * _moments(x), slopes) for x in (base, redrawn))
        own_variance += own_base
        first_order[k] = -own_redrawn
        additive = (_form(_moments(base - redrawn), slopes) - own_base - own_redrawn) / 2
        # This also sees an effect whose sign depends on other inputs, but no pair within a group.
        squared = sum(_error_of_mean(a, b, change**2 / 2) for a, b in pairs)
        total[k] = np.where(np.abs(additive) > np.abs(squared), additive, squared)
    if design.joint.independent:
        for k, columns in enumerate(design.factors):
            steps = np.vstack([b - a for a, b in (_polynomials(uniforms, j) for j in columns)])
            first_order[k] += (effects[k] * (steps @ at_redrawn)).sum(axis=0) / design.n
    variance = np.einsum("im,im->m", at_base, at_base) / design.n - own_variance
    return DesignError(*(DESIGN_ALLOWANCE * error for error in (total, first_order, variance)))


def samples_that_even_out(design: Design, factors: list[int]) -> int | None:
    """The least of 2n, 4n and 8n that cuts these factors' unevenness to a quarter, if any does."""
    if design.sampler != "sobol" or design.seed is None:
        return None
    d = len(design.inputs.names)
    sizes = [(1 << (design.n - 1).bit_length()) << k for k in range(4)]
    sizes = [n for n in sizes if design.n < n <= 2**23 // d]  # caps the memory
    uniforms = np.hsplit(sobol_uniforms(max([design.n, *sizes]), 2 * d, design.seed), 2)

    def unevenness(n: int) -> float:
        first = [side[:n] for side in uniforms]
        pairs = (_polynomials(first, j) for k in factors for j in design.factors[k])
        return max(float(np.abs(a @ b.T).max()) / n for a, b in pairs)

    now = unevenness(design.n)
    return next((n for n in sizes if unevenness(n) < now / 4), None)


def _uniforms(design: Design) -> list[Floats]:
    """Independent numbers behind A and B. For dependent inputs the quantiles are not such."""
    if design.joint.independent:
        return [design.base.quantiles, design.redrawn.quantiles]
    n, d = int(design.positions[-1]) + 1, len(design.inputs.names)
    drawn = sobol_uniforms(n, 2 * d, design.seed or 0)
    return np.hsplit(drawn[design.positions], 2)


def _polynomials(uniforms: list[Floats], column: int) -> tuple[Floats, Floats]:
    """Legendre's, at A and at B, each of shape (degree, n) and with mean 0 over the samples."""
    values = legvander(np.stack([2 * side[:, column] - 1 for side in uniforms]), _DEGREE).T[1:]
    values -= values.mean(axis=1, keepdims=True)
    values *= np.sqrt(2 * np.arange(1, _DEGREE + 1) + 1)[:, None, None]
    at_base, at_redrawn = np.moveaxis(values, 2, 0)
    return at_base, at_redrawn


def _moments(rows: Floats) -> Floats:
    return rows @ rows.T / rows.shape[1]


def _form(matrix: Floats, slopes: Floats) -> Floats:
    return np.asarray((slopes * (matrix @ slopes)).sum(axis=0))


def _fit(features: Floats, values: Floats) -> Floats:
    """Least squares on the first samples, with a penalty: on two values, polynomials coincide."""
    rows = features[:, : len(values)]
    rows = rows - rows.mean(axis=1, keepdims=True)
    return np.asarray(np.linalg.solve(rows @ rows.T + np.eye(len(rows)), rows @ values))


def _error_of_mean(a: Floats, b: Floats, terms: Floats) -> Floats:
    """The design's error in the mean of terms that are symmetric in an input's two values."""
    a, b = a[:_PAIR_DEGREE], b[:_PAIR_DEGREE]
    covariance = a @ b.T / a.shape[1]
    a, b = a[:, : len(terms)], b[:, : len(terms)]
    i, j = np.triu_indices(_PAIR_DEGREE)
    slopes = _fit(np.vstack([a[i] * b[j] + a[j] * b[i], a + b]), terms)
    return np.asarray((covariance + covariance.T)[i, j] @ slopes[: len(i)])
