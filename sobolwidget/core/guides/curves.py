"""Curves: functions of one input, in its own units, and the bases that they are made from."""

from dataclasses import dataclass
from functools import cached_property
from math import factorial

import numpy as np
from scipy import sparse
from scipy.interpolate import BSpline, PPoly

from ..arrays import Floats

_HALVINGS = 5  # of the quantiles, so a spline has at most 32 pieces
_MOST_CATEGORIES = 250  # caps the size of a basis
# The B-spline coefficients of 1, z, z² and z³ on (0, 1).
_POWERS = np.array([[3, 3, 3, 3], [0, 1, 2, 3], [0, 0, 1, 3], [0, 0, 0, 3]]).T / 3


@dataclass(frozen=True, eq=False)
class Curve:
    """A cubic in pieces between the ends of the samples, and a straight line beyond them."""

    low: float
    high: float
    pieces: PPoly
    """Of a variable that goes from 0 at `low` to 1 at `high`."""

    def __call__(self, x: Floats) -> Floats:
        return np.asarray(self.pieces((x - self.low) / (self.high - self.low)))


class CurveBasis:
    """Functions of one input, from the smoothest on, that are orthonormal on its samples.

    They are 1, the powers up to 3, and then cubic splines with ever more knots at quantiles. A
    curve uses the first few. Categories have no order, so their curves use one or all.
    """

    def __init__(self, samples: Floats, *, ordered: bool) -> None:
        """`samples` has shape (2, n): the input's values in the base samples, and redrawn."""
        self.ordered = ordered
        low, high = (samples.min(), samples.max()) if ordered else (-0.5, samples.max() + 0.5)
        self._ends = float(low), float(high if high > low else low + max(abs(low), 1))
        z = (samples.ravel() - low) / (self._ends[1] - low)
        self._breaks, pieces = _splines(z) if ordered else _indicators(samples)
        # Each sample has four powers within its own piece; that is far quicker than `PPoly`.
        piece = self._breaks.searchsorted(z, "right") - 1
        t, places = z - self._breaks[piece], piece[:, None] + np.arange(4) * pieces.shape[1]
        entries = np.column_stack([t * t * t, t * t, t, np.ones(len(z))]).ravel(), places.ravel()
        flat = pieces.reshape(-1, pieces.shape[-1])
        powers = sparse.csr_array((*entries, 4 * np.arange(len(z) + 1)), shape=(len(z), len(flat)))
        values = powers @ flat
        gram = values.T @ values / len(z)
        # Gram-Schmidt, which drops the functions that a discrete input's few values make needless.
        mix = np.linalg.inv(np.linalg.cholesky(gram + np.diag(1e-11 * np.diag(gram) + 1e-100))).T
        mix = mix[:, (mix * (gram @ mix)).sum(axis=0) > 0.9]  # a norm is near 1, or else near 0
        self._pieces = pieces @ mix
        self.values = (mix.T @ values.T).reshape(-1, *samples.shape).transpose(1, 0, 2)
        """Shape (2, functions, n)."""

    @cached_property
    def squares(self) -> Floats:
        return self.values[0] ** 2

    def curve(self, coefficients: Floats) -> Curve:
        pieces = self._pieces[..., : len(coefficients)] @ coefficients
        return Curve(*self._ends, PPoly.construct_fast(pieces, self._breaks))


def _splines(z: Floats) -> tuple[Floats, Floats]:
    """Each halving of the quantiles adds knots, and the B-splines that are centred on them."""
    finest = np.sort(z)[np.arange(1, 2**_HALVINGS) * len(z) // 2**_HALVINGS]
    knots, splines = np.array([0.0, 1.0]), [BSpline(np.repeat([0.0, 1.0], 4), _POWERS, 3)]
    for step in 2 ** np.arange(_HALVINGS)[::-1]:
        new = np.setdiff1d(finest[step - 1 :: step], [*knots, z.max()])
        knots = np.union1d(knots, new)
        centred = np.eye(len(knots) + 2)[:, knots.searchsorted(new) + 1]
        if len(new):
            splines.append(BSpline(np.pad(knots, 3, "edge"), centred, 3))
    starts = np.append(0, knots)
    pieces = np.array(
        [np.hstack([each(starts, k) for each in splines]) / factorial(k) for k in (3, 2, 1, 0)]
    )
    # The two pieces beyond the samples are straight; the first starts at -1.
    pieces[:2, [0, -1]] = 0
    pieces[3, 0] -= pieces[2, 0]
    return np.concatenate([[-1], knots, [2]]), pieces


def _indicators(samples: Floats) -> tuple[Floats, Floats]:
    """The constant, and a function that is 1 for each of the commonest categories."""
    counts = np.bincount(samples.ravel().astype(np.intp))
    common = np.argsort(-counts, kind="stable")[:_MOST_CATEGORIES]
    pieces = np.zeros((4, len(counts) + 2, len(common) + 1))
    pieces[3, :, 0] = pieces[3, common + 1, np.arange(len(common)) + 1] = 1
    return np.concatenate([[-1], np.linspace(0, 1, len(counts) + 1), [2]]), pieces
