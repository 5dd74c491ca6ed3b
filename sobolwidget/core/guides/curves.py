"""*Curves*: functions of one input, in its own units, and the bases that they are made from."""

from dataclasses import dataclass
from functools import cached_property
from math import factorial

import numpy as np
from scipy.interpolate import BSpline, PPoly

from ..arrays import Floats

_HALVINGS = 5
_MOST_CATEGORIES = 250
# The B-spline coefficients of 1, z, z² and z³ on (0, 1).
_POWERS = np.array([[3, 3, 3, 3], [0, 1, 2, 3], [0, 0, 1, 3], [0, 0, 0, 3]]).T / 3


@dataclass(frozen=True, eq=False)
class Curve:
    """A cubic in pieces between `low` and `high`, the ends of the samples."""

    low: float
    high: float
    breaks: Floats
    """Where the pieces meet, from 0 at `low` to 1 at `high`; with one more piece at each end."""
    pieces: Floats
    """As `PPoly` takes them. A basis has a last axis for its functions."""

    def __call__(self, x: Floats, bend: bool = False) -> Floats:
        """Beyond the samples it goes on as a straight line; with `bend`, as a parabola."""
        pieces = self.pieces
        if not bend:
            pieces = pieces.copy()
            # The first piece is written from its own left end, which lies at -1.
            pieces[2:, 0] += np.multiply.outer([2, -1], pieces[1, 0])
            pieces[1, [0, -1]] = 0
        z = (x - self.low) / (self.high - self.low)
        return np.asarray(PPoly.construct_fast(pieces, self.breaks)(z))


class Basis:
    """Functions of one input, from the smoothest on, that are orthonormal on its samples.

    They are 1, the powers up to 3, and then cubic splines with ever more knots at quantiles. A
    curve uses the first few. Categories have no order, so their curves use one or all.
    """

    def __init__(self, samples: Floats, *, ordered: bool) -> None:
        """`samples` has shape (2, n): the input's values in the base samples, and redrawn."""
        self.ordered, self._samples = ordered, samples
        low, high = (samples.min(), samples.max()) if ordered else (-0.5, samples.max() + 0.5)
        self._ends = float(low), float(high if high > low else low + max(abs(low), 1))
        z = (samples.ravel() - low) / (self._ends[1] - low)
        self._breaks, pieces = _splines(z) if ordered else _indicators(samples)
        values = Curve(*self._ends, self._breaks, pieces)(samples.ravel())
        gram = values.T @ values / len(values)
        # Gram-Schmidt, which drops the functions that a discrete input's few values make needless.
        mix = np.linalg.inv(np.linalg.cholesky(gram + np.diag(1e-11 * np.diag(gram) + 1e-100))).T
        mix = mix[:, (mix * (gram @ mix)).sum(axis=0) > 0.9]
        self._pieces = pieces @ mix
        self.values = (mix.T @ values.T).reshape(-1, *samples.shape).transpose(1, 0, 2)
        """Shape (2, functions, n)."""

    @cached_property
    def squares(self) -> Floats:
        return self.values[0] ** 2

    def curve(self, coefficients: Floats) -> Curve:
        pieces = self._pieces[..., : len(coefficients)] @ coefficients
        return Curve(*self._ends, self._breaks, pieces)


def _splines(z: Floats) -> tuple[Floats, Floats]:
    """Each halving of the quantiles adds knots, and the B-splines that are centred on them."""
    finest = np.sort(z)[np.arange(1, 2**_HALVINGS) * len(z) // 2**_HALVINGS]
    knots, splines = np.array([0.0, 1.0]), [BSpline(np.repeat([0.0, 1.0], 4), _POWERS, 3)]
    for step in 2 ** np.arange(_HALVINGS)[::-1]:
        new = np.setdiff1d(finest[step - 1 :: step], [*knots, z.max()])
        knots = np.union1d(knots, new)
        centred = np.eye(len(knots) + 2)[:, knots.searchsorted(new) + 1]
        splines += [BSpline(np.pad(knots, 3, "edge"), centred, 3)] * bool(len(new))
    starts = np.append(0, knots)
    pieces = np.array(
        [np.hstack([each(starts, k) for each in splines]) / factorial(k) for k in (3, 2, 1, 0)]
    )
    pieces[0, [0, -1]] = 0
    pieces[1:, 0] = np.array([[1, 0, 0], [-2, 1, 0], [1, -1, 1]]) @ pieces[1:, 0]
    return np.concatenate([[-1], knots, [2]]), pieces


def _indicators(samples: Floats) -> tuple[Floats, Floats]:
    """The constant, and a function that is 1 for each of the commonest categories."""
    counts = np.bincount(samples.ravel().astype(np.intp))
    common = np.argsort(-counts, kind="stable")[:_MOST_CATEGORIES]
    pieces = np.zeros((4, len(counts) + 2, len(common) + 1))
    pieces[3, :, 0] = pieces[3, common + 1, np.arange(len(common)) + 1] = 1
    return np.concatenate([[-1], np.linspace(0, 1, len(counts) + 1), [2]]), pieces
