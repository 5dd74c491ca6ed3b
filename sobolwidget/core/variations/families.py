"""A distribution with another spread or another centre, in the family that the user wrote.

A range goes at most half way to a bound that it seems to respect: 0 if it keeps one sign, 1 if it
may be a fraction, and 100 if it may be a percentage.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize import brentq

from ..arrays import Floats
from ..laws.categorical import Categorical
from ..laws.marginals import Marginal, Rescaled, ScipyLaw, Uniform, quadrature

Parameters = dict[str, float]

_LEAST_CHANCE = 0.1
"""No chance falls below this share of what it was."""
_LEAST_PERCENTAGE = 80
"""A range that ends between this and 100 is taken for a percentage."""
_MOST_LISTED = 30
_COUNTS: dict[str, tuple[str, Callable[[float, float], float]]] = {
    "bernoulli": ("p", lambda mean, n: mean),
    "binom": ("p", lambda mean, n: mean / n),
    "Binomial": ("p", lambda mean, n: mean / n),
    "geom": ("p", lambda mean, n: 1 / mean),
    "nbinom": ("p", lambda mean, n: n / (n + mean)),
    "poisson": ("mu", lambda mean, n: mean),
}
"""The parameter that sets a count's mean, and its value for a mean."""


@dataclass(frozen=True)
class Family:
    moved: Callable[[float, float], Parameters | None]
    """For a spread times `stretch`, or a centre moved by `shift` sd; None if there is no room."""
    build: Callable[..., Any]
    """The distribution as a user would give it, from the parameters in their order."""
    has_spread: bool = True
    """False where the centre fixes the spread, as for a coin."""
    limit: Callable[[float], str] = lambda amount: ""
    """The bounds that hold it back from this amount, such as "below 0"; empty if none does."""
    nearest: Callable[[float, float], Parameters | None] | None = None
    """For whole numbers: as `moved`, but to the nearest step, which is right on average."""


class _Room:
    """How far the ends of a range may go."""

    def __init__(self, ends: Floats) -> None:
        low, high = ends
        self._bounds = [0 if low >= 0 else -np.inf, 0 if high <= 0 else np.inf]
        if low >= 0 and (high <= 1 or _LEAST_PERCENTAGE <= high <= 100):
            self._bounds[1] = 1 if high <= 1 else 100
        self.low, self.high = (
            bound if np.isinf(bound) else (end + bound) / 2
            for end, bound in zip(ends, self._bounds, strict=True)
        )

    def slide(self, low: float, high: float) -> float | None:
        """How far new ends must move to fit in; None if they are too far apart."""
        up = self.low - low if low < self.low else 0.0
        down = self.high - high if high > self.high else 0.0
        fits = low + up + down >= self.low - 1e-12 and high + up + down <= self.high + 1e-12
        return float(up + down) if fits else None

    def limit(self, widest: Floats) -> str:
        """In words, the bounds that hold back ends which would go as far as `widest`."""
        sides = [f"below {self._bounds[0]:g}"] if widest[0] < self.low else []
        return " or ".join(
            sides + ([f"above {self._bounds[1]:g}"] if widest[1] > self.high else [])
        )


def families_of(law: Marginal) -> list[Family]:
    """One; one for each value of a category; or none, if there is no natural way to move it."""
    if law.discrete:
        return _discrete(law)
    family, given, ends = None, {}, law.ppf(np.array([0.0, 1.0]))
    if isinstance(law, ScipyLaw):
        if not hasattr(law.law, "support"):  # the user's own class
            return []
        family, given, ends = law.family, law.parameters, np.array(law.law.support(), dtype=float)
    loc, scale = given.get("loc", given.get("mu", 0)), given.get("scale", given.get("sigma", 1))
    if family in ("norm", "Normal"):
        return [_normal(loc, scale, stats.norm if family == "norm" else _new_normal)]
    if family == "truncnorm":
        return [_truncated_normal(law, loc, scale, ends)]
    if family == "lognorm":
        fixed = {"loc": loc} if loc else {}
        return [_logarithmic(scale, given["s"], lambda m, s: stats.lognorm(s, scale=m, **fixed))]
    if family in ("loguniform", "reciprocal") and not loc:
        return [_log_uniform(ends)]
    if family == "beta" and (loc, scale) == (0, 1):
        return [_fraction(given["a"], given["b"])]
    if isinstance(law, ScipyLaw) and tuple(ends) == (0, np.inf):
        if law.new_style:
            return [_positive_new_style(law)]
        if hasattr(law.law, "dist") and not loc:
            return [_positive(law)]
    return [_stretched(law, ends)]


def _new_normal(mean: float, sd: float) -> Any:
    return stats.Normal(mu=mean, sigma=sd)


def _normal(mean: float, sd: float, build: Callable[..., Any]) -> Family:
    return Family(lambda stretch, shift: {"mean": mean + shift * sd, "sd": stretch * sd}, build)


def _logarithmic(median: float, sd: float, build: Callable[..., Any]) -> Family:
    def moved(stretch: float, shift: float) -> Parameters:
        return {"median": median * np.exp(shift * sd), "sd of log": stretch * sd}

    return Family(moved, build)


def _log_uniform(ends: Floats) -> Family:
    room, half = _Room(ends), np.log(ends[1] / ends[0]) / 2

    def moved(stretch: float, shift: float) -> Parameters | None:
        low, high = ends * np.exp(half * ((stretch - 1) * np.array([-1, 1]) + shift / np.sqrt(3)))
        slide = min(room.high / high, 1)
        return None if shift and slide < 1 else {"low": low * slide, "high": high * slide}

    return Family(moved, stats.loguniform, limit=lambda a: room.limit(ends * [1, np.exp(half * a)]))


def _positive_new_style(law: ScipyLaw) -> Family:
    values, chances = quadrature(law)
    median, sd = float(law.ppf(np.array(0.5))), _moments(np.log(values), chances)[1]

    def build(m: float, s: float) -> Marginal:
        return Rescaled(law, np.log(m) - s / sd * np.log(median), s / sd, of_log=True)

    return _logarithmic(median, sd, build)


def _fraction(a: float, b: float) -> Family:
    """A beta distribution on 0 to 1 keeps those ends, and changes its shape."""
    mean, sd = a / (a + b), np.sqrt(a * b / (a + b + 1)) / (a + b)

    def moved(stretch: float, shift: float) -> Parameters | None:
        centre = mean + shift * sd
        size = centre * (1 - centre) / (stretch * sd) ** 2 - 1
        new = {"alpha": size * centre, "beta": size * (1 - centre)}
        return new if min(new["alpha"] / a, new["beta"] / b) > _LEAST_CHANCE else None

    return Family(moved, stats.beta)


def _positive(law: ScipyLaw) -> Family:
    """Such as a gamma distribution: its scale moves its centre, and its first shape its spread."""
    family, scale = law.law.dist, law.parameters.get("scale", 1)
    shapes = _shapes(law)
    mean, sd = _moments(*quadrature(law))

    def moved(stretch: float, shift: float) -> Parameters | None:
        new = {"shape": shapes[0]} if shapes else {}
        if (factor := 1 + shift * sd / mean) < 0.5:
            return None
        if stretch == 1 or not shapes:
            return new | {"scale": scale * factor}

        def relative_sd(shape: float) -> float:
            return float(family.std(shape, *shapes[1:]) / family.mean(shape, *shapes[1:]))

        wanted = stretch * relative_sd(shapes[0])
        try:
            shape = brentq(lambda s: relative_sd(s) - wanted, shapes[0] / 5, shapes[0] * 5)
        except ValueError:  # no shape gives that spread
            return None
        return {
            "shape": shape,
            "scale": factor * scale * family.mean(*shapes) / family.mean(shape, *shapes[1:]),
        }

    return Family(moved, lambda *v: family(*v[:-1], *shapes[1:], scale=v[-1]), bool(shapes))


def _truncated_normal(law: Marginal, loc: float, scale: float, ends: Floats) -> Family:
    old, sd = np.array([loc, *ends]), _moments(*quadrature(law))[1]
    room = _Room(ends)
    from_peak = np.where(np.isfinite(old), old - np.clip(loc, *ends), 0)

    def moved(stretch: float, shift: float) -> Parameters:
        centre, low, high = old + from_peak * (stretch - 1) + shift * sd
        # An end that is on its bound stays there.
        low = room.low if ends[0] == room.low else max(low, room.low)
        high = room.high if ends[1] == room.high else min(high, room.high)
        return {"mean": centre, "sd": stretch * scale, "low": low, "high": high}

    def build(m: float, s: float, low: float, high: float) -> Any:
        return stats.truncnorm((low - m) / s, (high - m) / s, loc=m, scale=s)

    return Family(moved, build, limit=lambda amount: room.limit(ends + amount * from_peak[1:]))


def _stretched(law: Marginal, ends: Floats) -> Family:
    """The same shape, stretched about its mean. It slides away from a bound if it must."""
    mean, sd = _moments(*quadrature(law))
    given = law.parameters if isinstance(law, ScipyLaw) else {}
    loc, scale = given.get("loc", 0), given.get("scale", 1)
    bounded, room = np.isfinite(ends).all(), _Room(ends)
    has_loc_and_scale = _scipy_family(law) is not None

    def moved(stretch: float, shift: float) -> Parameters | None:
        low, high = mean + stretch * (ends - mean) + shift * sd
        if (slide := room.slide(low, high)) is None or (slide and shift):
            return None
        if bounded:
            return {"low": low + slide, "high": high + slide}
        if not has_loc_and_scale:
            return {"mean": mean + shift * sd + slide, "sd": stretch * sd}
        return {"loc": mean + stretch * (loc - mean) + shift * sd + slide, "scale": stretch * scale}

    def between(low: float, high: float) -> Any:
        if isinstance(law, Uniform):
            return low, high
        if isinstance(law, ScipyLaw) and law.family == "Uniform":
            return stats.Uniform(a=low, b=high)
        stretch = (high - low) / np.ptp(ends)
        return _placed(law, tidy(low - stretch * (ends[0] - loc)), tidy(stretch * scale))

    def unbounded(centre: float, spread: float) -> Any:
        if has_loc_and_scale:
            return _placed(law, centre, spread)
        return _placed(law, centre - spread / sd * mean, spread / sd)

    def limit(amount: float) -> str:
        return room.limit(mean + (1 + amount) * (ends - mean))

    return Family(moved, between if bounded else unbounded, limit=limit)


def _scipy_family(law: Marginal) -> Any:
    """What makes it from its shapes, `loc` and `scale`; None for a new-style distribution."""
    family = getattr(law.law, "dist", law.law) if isinstance(law, ScipyLaw) else None
    return family if isinstance(family, stats.rv_continuous) else None


def _placed(law: Marginal, loc: float, scale: float) -> Any:
    """With SciPy's `loc` and `scale`, which are 0 and 1 for a distribution that has none."""
    if isinstance(law, ScipyLaw) and (family := _scipy_family(law)):
        return family(*_shapes(law), loc=loc, scale=scale)
    return Rescaled(law, loc, scale)


def _discrete(law: Marginal) -> list[Family]:
    values, chances = quadrature(law)
    if isinstance(law, ScipyLaw) and law.family in _COUNTS:
        return [_count(law, *_moments(values, chances))]
    if isinstance(law, ScipyLaw) and law.family == "randint" and len(values) > 3:
        return [_whole_numbers(law)]
    if not law.labels and len(values) > _MOST_LISTED:
        return []
    labels = law.labels or [int(value) if value % 1 == 0 else value for value in values.tolist()]

    def build(weights: list[float]) -> Any:
        if law.labels:
            return Categorical(labels, weights)
        return stats.rv_discrete(values=(labels, weights))

    # Of two values, the second says it all.
    places = [1] if len(labels) == 2 else range(len(labels))
    return [_chance(f"chance of {labels[k]!r}", chances, k, build) for k in places]


def _chance(name: str, chances: Floats, k: int, build: Callable[[list[float]], Any]) -> Family:
    """The other values share what is left, in proportion."""
    old = chances[k]

    def with_chance(new: float) -> Any:
        weights = np.where(np.arange(len(chances)) == k, new, chances * (1 - new) / (1 - old))
        return build([tidy(weight) for weight in weights])

    def moved(stretch: float, shift: float) -> Parameters | None:
        new = old + shift * np.sqrt(old * (1 - old))
        return {name: new} if _has_room(old, new) else None

    return Family(moved, with_chance, has_spread=False)


def _count(law: ScipyLaw, mean: float, sd: float) -> Family:
    key, for_mean = _COUNTS[str(law.family)]
    given = law.parameters
    old, mean, n = given[key], mean - given.get("loc", 0), given.get("n", 1)

    def moved(stretch: float, shift: float) -> Parameters | None:
        new = for_mean(mean + shift * sd, n) if shift else old
        if key == "mu":
            return {"mean": new} if new > _LEAST_CHANCE * old else None
        return {"chance": new} if _has_room(old, new) else None

    family = getattr(stats, str(law.family))
    return Family(moved, lambda new: family(**given | {key: new}), has_spread=False)


def _whole_numbers(law: ScipyLaw) -> Family:
    """An end moves once it has gone a whole step."""
    loc = law.parameters.get("loc", 0)
    ends = np.array([law.parameters["low"], law.parameters["high"] - 1]) + loc
    count, room = ends[1] - ends[0] + 1, _Room(ends)

    def moved(stretch: float, shift: float, whole: Any = np.trunc) -> Parameters | None:
        steps = (stretch - 1) * count * np.array([-0.5, 0.5]) + shift * count / np.sqrt(12)
        new = ends + whole(steps)
        if (slide := room.slide(*new)) is None or (slide and shift):
            return None
        slide = np.sign(slide) * np.ceil(abs(slide))
        return {"low": new[0] + slide, "high": new[1] + slide}

    def build(low: float, high: float) -> Any:
        fixed = {"loc": loc} if loc else {}
        return stats.randint(round(low - loc), round(high - loc) + 1, **fixed)

    def limit(amount: float) -> str:
        return room.limit(ends + amount * count * np.array([-0.5, 0.5]))

    return Family(moved, build, limit=limit, nearest=partial(moved, whole=np.round))


def _has_room(old: float, new: float) -> bool:
    return min(new / old, (1 - new) / (1 - old)) > _LEAST_CHANCE


def _shapes(law: ScipyLaw) -> list[Any]:
    return [value for key, value in law.parameters.items() if key not in ("loc", "scale")]


def _moments(values: Floats, chances: Floats) -> tuple[float, float]:
    """The mean, without the rounding error that would keep it from 0; and the sd."""
    mean = chances @ values
    sd = float(np.sqrt(chances @ (values - mean) ** 2))
    return round(float(mean), 8 - int(np.log10(sd))), sd


def tidy(value: float) -> float:
    """Without the last digits, which arithmetic leaves."""
    return float(f"{value:.14g}")
