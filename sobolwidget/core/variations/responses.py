"""How the variance behind each index responds when one input's distribution is wrong.

A changed distribution moves each point's value and keeps its quantile, so one set of fresh points
serves them all, whatever the correlation. With g_k the guide of factor k and g that of the output,

    N_k = mean (g_k(x) - g_k(x'))² / 2        V = variance of g(x)

are found before and after the move, and the response is the logarithm of their ratio.
"""

from dataclasses import dataclass
from functools import cached_property
from math import prod

import numpy as np

from ..arrays import Floats, Ints
from ..guides.guides import Guide, Guides
from ..laws.marginals import Marginal, as_marginal
from ..laws.user_law import UserJoint
from ..sobol.baseline import Baseline
from ..sobol.design import make_design
from ..sobol.indices import ranking
from .families import families_of

MOST_FACTORS = 50
"""Only the largest are followed, as each needs a guide."""
_POINTS = 1024
_QUANTILES = (np.arange(_POINTS) + 0.5) / _POINTS
_VARIANTS = 16
_STRETCHES = np.linspace(-1, 1, 2 * _VARIANTS + 1)[1::2]
_SHIFTS = _STRETCHES[[9, 4, 14, 2, 7, 12, 0, 10, 5, 15, 3, 8, 13, 1, 11, 6]]
"""In units of the doubt. The pairs spread evenly over the square, and are nearly uncorrelated."""


@dataclass(frozen=True, eq=False)
class Response:
    """To each of a few variants of one input's distribution."""

    logs: Floats
    """Shape (variants, followed factors + 1): of each N_k, and last of V."""
    distances: Floats
    """Shape (variants,): how far the input's values move, in its sd."""
    limit: str
    """Where the variants were not let go, such as "below 0"; empty if nowhere."""


class Responses:
    def __init__(self, baseline: Baseline, guides: Guides) -> None:
        self._design, self._guides = baseline.design, guides
        self.followed = ranking(baseline.nominal.value)[:MOST_FACTORS]
        self._known: dict[tuple[int, float], Response | None] = {}

    @cached_property
    def guides(self) -> list[Guide]:
        """Of the followed factors, and last of the output."""
        return [*map(self._guides.of_factor, self.followed), self._guides.of_output]

    def of(self, column: int, doubt: float) -> Response | None:
        """None if the input's distribution cannot be varied."""
        if (column, doubt) not in self._known:
            self._known[column, doubt] = self._find(column, doubt)
        return self._known[column, doubt]

    def _find(self, column: int, doubt: float) -> Response | None:
        if isinstance(self._design.joint, UserJoint):
            return None
        try:
            new, limit = _variants(self._design.joint.marginals[column], doubt)
        except (ArithmeticError, ValueError):  # SciPy cannot compute with all that it makes
            return None
        old = self._values[column]
        if not np.isfinite(new).all() or (new == old).all():
            return None
        logs = np.transpose([each.response(column, new) for each in self._at_points])
        distances = np.sqrt(((new - old) ** 2).mean(axis=1) / (old.var() or 1))
        if self._design.joint.marginals[column].discrete:  # its values jump, but few of them
            distances = np.minimum(distances, doubt)
        return Response(logs, distances, limit)

    @cached_property
    def _values(self) -> list[Floats]:
        return [law.ppf(_QUANTILES) for law in self._design.joint.marginals]

    @cached_property
    def _at_points(self) -> list["_GuideAtPoints"]:
        fresh = make_design(self._design.inputs, _POINTS, seed=0, sampler="sobol")
        quantiles = np.stack([fresh.base.quantiles.T, fresh.redrawn.quantiles.T], axis=1)
        # Ties, as of a discrete input, are broken at random.
        quantiles += 1e-9 * np.random.default_rng(0).random(quantiles.shape)
        ranks = quantiles.argsort().argsort()
        redrawn = [*(self._design.factors[k] for k in self.followed), ()]
        pairs = zip(self.guides, redrawn, strict=True)
        return [_GuideAtPoints(guide, own, self._values, ranks) for guide, own in pairs]


class _GuideAtPoints:
    """`ranks` has shape (d, 2, points): each input's place in `values`, at x and at x'."""

    def __init__(self, guide: Guide, redrawn: tuple[int, ...], values: list[Floats], ranks: Ints):
        self._redrawn = redrawn
        self._ranks = [rows if j in redrawn else rows[:1] for j, rows in enumerate(ranks)]
        self._components = [
            [(p, {j: c(values[j])[self._ranks[j]] for j, c in p.items()}) for p in each.products]
            for each in guide.components
        ]
        self._nominal = [
            sum((self._contrast(prod(at.values())) for _, at in products), np.zeros(_POINTS))
            for products in self._components
        ]

    def _contrast(self, sides: Floats | int) -> Floats:
        """From shape (..., sides, points): g(x) - g(x') for a factor, or g(x) for the output."""
        sides = np.asarray(sides)
        return sides[..., 0, :] - sides[..., -1, :] if self._redrawn else sides[..., 0, :]

    def response(self, column: int, new: Floats) -> Floats:
        """`new` has shape (variants, points): the input's values, in rising order."""
        before, after = 1e-300, np.full(len(new), 1e-300)
        for products, nominal in zip(self._components, self._nominal, strict=True):
            moved = nominal
            for curves, at in (pair for pair in products if column in pair[0]):
                others = prod(values for j, values in at.items() if j != column)
                change = curves[column](new)[:, self._ranks[column]] - at[column]
                moved = moved + self._contrast(change * others)
            before, after = before + float(nominal.var()), after + moved.var(axis=-1)
        # An effect that vanishes must not outweigh all else.
        return np.log(np.clip(after / before, 1e-3, 1e3))


def _variants(law: Marginal, doubt: float) -> tuple[Floats, str]:
    """Their values at `_QUANTILES`, and their limit. The values of a category take turns."""
    families, rows, limit = families_of(law), [], ""
    if not families:
        raise ValueError("It has no parameter that is known to move it.")
    for k, (stretch, shift) in enumerate(zip(doubt * _STRETCHES, doubt * _SHIFTS, strict=True)):
        family = families[k % len(families)]
        moved = family.nearest or family.moved
        # Where there is no room, the shift gives way first, and then the stretch.
        tries = ((1 + a * stretch, b * shift) for a in (1, 0.5, 0) for b in (1, 0.5, 0))
        parameters = next(found for pair in tries if (found := moved(*pair)))
        rows.append(as_marginal(family.build(*parameters.values())).ppf(_QUANTILES))
        limit = family.limit(doubt)
    return np.array(rows), limit
