"""The distributions that the panel can edit, each with parameters that say what they are."""

from collections.abc import Callable
from dataclasses import dataclass
from html import escape
from typing import Any

import numpy as np
from scipy import stats

from ...core.laws.categorical import Categorical
from ...core.laws.marginals import Categories, Marginal, ScipyLaw, Uniform
from ...core.other_laws.change import is_same_law
from ...core.pictures.maps import Axis
from ...display import style
from ...files.inputs import Inputs

AS_GIVEN, CATEGORIES = "as given", "categories"


@dataclass(frozen=True)
class Form:
    defaults: dict[str, float]
    build: Callable[..., Any]


FORMS = {
    "uniform": Form({"low": 0, "high": 1}, lambda low, high: (low, high)),
    "normal": Form({"mean": 0, "sd": 1}, stats.norm),
    "lognormal": Form({"median": 1, "sd of log": 0.5}, lambda m, sd: stats.lognorm(sd, scale=m)),
    "log-uniform": Form({"low": 0.1, "high": 10}, stats.loguniform),
    "triangular": Form(
        {"low": 0, "peak": 0.5, "high": 1},
        lambda low, peak, high: stats.triang((peak - low) / (high - low), low, high - low),
    ),
    "beta": Form(
        {"a": 2, "b": 5, "low": 0, "high": 1},
        lambda a, b, low, high: stats.beta(a, b, low, high - low),
    ),
    "truncated normal": Form(
        {"mean": 0, "sd": 1, "low": -2, "high": 2},
        lambda m, sd, low, high: stats.truncnorm((low - m) / sd, (high - m) / sd, m, sd),
    ),
    "gamma": Form({"shape": 2, "scale": 1}, lambda shape, scale: stats.gamma(shape, scale=scale)),
    "Weibull": Form({"shape": 2, "scale": 1}, lambda k, scale: stats.weibull_min(k, scale=scale)),
    "Gumbel": Form({"mode": 0, "scale": 1}, stats.gumbel_r),
    "whole numbers": Form({"low": 1, "high": 6}, lambda low, high: stats.randint(low, high + 1)),
    "Poisson": Form({"mean": 3}, stats.poisson),
    "binomial": Form({"trials": 10, "chance": 0.5}, stats.binom),
    "constant": Form({"value": 1}, lambda value: int(value) if value % 1 == 0 else value),
}


def laws_of(inputs: Inputs) -> dict[str, Any]:
    """Each input's `Marginal`, or its value if it is a constant."""
    return dict(zip(inputs.names, inputs._joint.marginals, strict=True)) | inputs.constants


def changed_laws(old: Inputs, new: Inputs) -> list[str]:
    """The inputs of `new` that `old` lacks, or has with another distribution or value."""
    before, after = laws_of(old), laws_of(new)

    def is_same(first: Any, second: Any) -> bool:
        both = isinstance(first, Marginal) and isinstance(second, Marginal)
        return is_same_law(first, second) if both else bool(first == second)

    return [name for name in new.laws if not is_same(before.get(name), after[name])]


def recognise(law: Marginal | float) -> tuple[str, list[float]]:
    """The form that shows a distribution, and its parameters."""
    if not isinstance(law, Marginal):
        return "constant", [law]
    if isinstance(law, Categories):
        return CATEGORIES, []
    if isinstance(law, Uniform):
        return "uniform", [law.low, law.high]
    if not isinstance(law, ScipyLaw):
        return AS_GIVEN, []
    given = law.parameters
    loc, scale = given.get("loc", 0), given.get("scale", 1)
    match law.family, [value for key, value in given.items() if key not in ("loc", "scale")]:
        case "uniform", []:
            return "uniform", [loc, loc + scale]
        case ((("norm" | "gumbel_r") as family), []):
            return "normal" if family == "norm" else "Gumbel", [loc, scale]
        case "lognorm", [sd] if loc == 0:
            return "lognormal", [scale, sd]
        case "triang", [peak]:
            return "triangular", [loc, loc + peak * scale, loc + scale]
        case "beta", [a, b]:
            return "beta", [a, b, loc, loc + scale]
        case ((("gamma" | "weibull_min") as family), [shape]) if loc == 0:
            return "gamma" if family == "gamma" else "Weibull", [shape, scale]
        case "loguniform", [low, high] if (loc, scale) == (0, 1):
            return "log-uniform", [low, high]
        case "truncnorm", [a, b] if np.isfinite([a, b]).all():
            return "truncated normal", [loc, scale, loc + a * scale, loc + b * scale]
        case "randint", [low, stop] if loc == 0:
            return "whole numbers", [low, stop - 1]
        case "binom", [trials, chance] if loc == 0:
            return "binomial", [trials, chance]
        case "poisson", [mean] if loc == 0:
            return "Poisson", [mean]
    return AS_GIVEN, []


def values_near(law: Marginal | float, form: str) -> list[float]:
    """Parameters that put a distribution of this form about where `law` is."""
    if isinstance(law, Marginal):
        first, middle, last = law.ppf(np.array([0.16, 0.5, 0.84]))
        low, high = law.plot_range()
        sd = (last - first) / 2 or (high - low) / 4
        digits = 3 - int(np.floor(np.log10((high - low) or 1)))
        low, middle, high, sd = (round(float(v), digits) for v in (low, middle, high, sd))
    else:
        middle, sd = law, float(f"{abs(law) / 20:.2g}") or 0.5
        low, high = middle - 2 * sd, middle + 2 * sd
    near = {"low": low, "high": high, "sd": sd}
    near |= dict.fromkeys(("mean", "peak", "mode", "value", "median"), middle)
    if form == "whole numbers":
        near = {"low": float(np.floor(low)), "high": float(np.ceil(high))}
    elif form == "Gumbel":
        near["scale"] = sd
    elif form in ("lognormal", "log-uniform", "gamma", "Weibull", "Poisson"):
        if middle <= 0 or (form == "log-uniform" and low <= 0):
            return list(FORMS[form].defaults.values())
        spread = min(sd / middle, 1)
        shape = float(f"{spread ** (-2 if form == 'gamma' else -1.1):.3g}")
        scale = middle / shape if form == "gamma" else middle
        near |= {"sd of log": float(f"{spread:.3g}"), "shape": shape, "scale": scale}
    return [near.get(key, value) for key, value in FORMS[form].defaults.items()]


def categories_near(law: Marginal | float) -> Categorical:
    """A discrete input's own values if they are few; else two names for the user to replace."""
    if isinstance(law, Marginal) and law.discrete:
        values = np.unique(law.ppf(np.linspace(0, 1, 2001)[1:-1]))
        if 2 <= len(values) <= 8:
            plain = [int(value) if value % 1 == 0 else value for value in values.tolist()]
            return Categorical(plain, law.pdf(values).round(12))
    return Categorical(["A", "B"])


def _bars(law: Categorical) -> str:
    width, tallest = 70 / len(law.values), max(law.weights)
    bars = "".join(
        f'<rect x="{k * width:.1f}" y="{22 - 19 * weight / tallest:.1f}" width="{0.8 * width:.1f}" '
        f'height="{19 * weight / tallest:.1f}" fill="{style.NOMINAL}">'
        f"<title>{escape(repr(value))}: {100 * weight:.3g} %</title></rect>"
        for k, (value, weight) in enumerate(zip(law.values, law.weights, strict=True))
    )
    return f'<svg width="70" height="24" role="img">{bars}</svg>'


def preview(law: Marginal) -> str:
    """A small picture of the density, or a bar for each category."""
    if isinstance(law, Categories):
        return _bars(law.law)
    axis = Axis.of("", law)
    x = 70 * (np.repeat(axis.edges, 2) - axis.edges[0]) / np.ptp(axis.edges)
    y = 22 - 19 * np.pad(np.repeat(axis.nominal, 2), 1) / axis.nominal.max()
    points = " ".join(f"{a:.1f},{b:.1f}" for a, b in zip(x, y, strict=True))
    return (
        f'<svg width="70" height="24" role="img"><title>The density, from {axis.edges[0]:.4g} to '
        f'{axis.edges[-1]:.4g}</title><polygon points="{points}" fill="{style.NOMINAL}"/></svg>'
    )
