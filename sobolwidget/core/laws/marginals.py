"""The distribution of one input, behind one interface for every kind that SciPy has."""

import re
from abc import ABC, abstractmethod
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from scipy import stats
from scipy.optimize.elementwise import bracket_root, find_root
from scipy.special import ndtr

from ..arrays import Floats
from .categorical import Categorical, Label

_TAIL = 0.002  # the probability that a plot leaves out of each long tail
_NUMERAL = re.compile(r"\s*[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?\s*")
_GENERIC_PPF = stats.rv_continuous._ppf


class Marginal(ABC):
    """One input's distribution. A value's quantile is its coordinate in [0, 1]."""

    description: str
    discrete: bool = False
    flat: bool = False
    labels: tuple[Label, ...] | None = None
    """A categorical input's own values. Everywhere inside, it is their position: 0, 1, 2, …"""

    @abstractmethod
    def ppf(self, quantiles: Floats) -> Floats: ...

    @abstractmethod
    def cdf(self, values: Floats) -> Floats: ...

    @abstractmethod
    def pdf(self, values: Floats) -> Floats:
        """The density, or the probability of each value of a discrete distribution."""

    def quantile(self, values: Floats) -> Floats:
        """The CDF; a discrete value sits at the middle of its step."""
        if self.discrete:
            return self.cdf(values) - self.pdf(values) / 2
        return self.cdf(values)

    def snap(self, edges: Floats) -> Floats:
        """Move cell edges to between a discrete input's values, with no value changing side."""
        if not self.discrete:
            return edges
        values = self.ppf(edges)
        top, step = self.cdf(values), self.pdf(values)
        return np.where(top - step / 2 < edges, top, top - step)

    def plot_range(self) -> tuple[float, float]:
        """The support, with long tails cut off."""
        ends = self.ppf(np.array([0.0, 1.0]))
        inner = self.ppf(np.array([_TAIL, 1 - _TAIL]))
        near = np.abs(ends - inner) <= (inner[1] - inner[0]) / 4
        low, high = inner if self.discrete else np.where(near, ends, inner)
        return float(low), float(high)


class Uniform(Marginal):
    """A range. It skips SciPy, whose frozen distributions are slow to build and to call."""

    flat = True

    def __init__(self, low: float, high: float) -> None:
        if not np.isfinite(high - low):
            raise ValueError(f"the range ({low}, {high}) must have finite ends")
        if low > high:
            raise ValueError(f"the range ({low:g}, {high:g}) is reversed; write the low end first")
        if low == high:
            raise ValueError(f"the range is empty; for a constant, give the number {low:g} alone")
        self.low, self.high = low, high
        self.description = f"uniform from {low:.12g} to {high:.12g}"

    def ppf(self, quantiles: Floats) -> Floats:
        return self.low + (self.high - self.low) * quantiles

    def cdf(self, values: Floats) -> Floats:
        return np.clip((values - self.low) / (self.high - self.low), 0, 1)

    def pdf(self, values: Floats) -> Floats:
        return ((values >= self.low) & (values <= self.high)) / (self.high - self.low)


class ScipyLaw(Marginal):
    """A frozen distribution such as `stats.norm(0, 1)`, or a new-style one: `stats.Normal()`."""

    def __init__(self, law: Any) -> None:
        self.law = law
        self.new_style = hasattr(law, "icdf")
        self._inverse = law.icdf if self.new_style else law.ppf
        self.family, self.parameters = self._identify()
        arguments = ", ".join(f"{key}={value}" for key, value in self.parameters.items())
        if self.family:
            self.description = f"{self.family}({arguments})"
        elif self.new_style:
            self.description = " ".join(str(law).split())
        else:
            self.description = f"custom {type(getattr(law, 'dist', law)).__name__}({arguments})"
        self.flat = self.family in ("uniform", "Uniform")
        with np.errstate(all="ignore"):
            median = np.asarray(self._inverse(0.5), dtype=float)
        if median.ndim:
            raise ValueError(
                "its distribution has arrays as parameters; give each input its own distribution"
            )
        if not np.isfinite(median):
            raise ValueError(
                f"{self.description} has invalid parameters; check that scales and shapes "
                "are positive, and that bounds are in order"
            )
        self.discrete = self._is_discrete()
        if self.discrete and self.pdf(median) >= 1:
            raise ValueError(f"{self.description} has one value; give the number {median:g} alone")
        if self.discrete and not self.pdf(median) > 0:
            raise ValueError(
                f"{self.description} gives no probability to its own median, {median:g}; list "
                "its values with stats.rv_discrete(values=(values, probabilities))"
            )
        family = getattr(law, "dist", None)
        if isinstance(family, stats.rv_continuous) and type(family)._ppf is _GENERIC_PPF:
            self._inverse = self._solve_cdf

    def _is_discrete(self) -> bool:
        if self.new_style:  # all have a pmf, which for some continuous ones recurses for ever
            return any(kind.__name__ == "DiscreteDistribution" for kind in type(self.law).__mro__)
        return hasattr(self.law, "pmf")

    def _solve_cdf(self, quantiles: Floats) -> Floats:
        """Invert the CDF for all points at once; SciPy would take them one by one."""

        def excess(values: Floats, target: Floats) -> Floats:
            return np.asarray(self.law.cdf(values) - target)

        quantiles = np.asarray(quantiles)
        low, high = self.law.support()
        first, third = self.law.ppf([0.25, 0.75])
        values = np.full(quantiles.shape, np.nan)
        inner = (quantiles > 0) & (quantiles < 1)
        targets = (quantiles[inner],)
        bracket = bracket_root(excess, first, third, xmin=low, xmax=high, args=targets).bracket
        root = find_root(excess, bracket, args=targets, tolerances={"fatol": 1e-15})
        values[inner] = np.where(root.success, root.x, np.nan)
        unsolved = np.isnan(values)
        values[unsolved] = self.law.ppf(quantiles[unsolved])
        return values

    def _identify(self) -> tuple[str | None, dict[str, Any]]:
        """The name in scipy.stats and the keywords that rebuild it, where they exist."""
        if self.new_style:
            name = type(self.law).__name__.removeprefix("Standard")
            keys: tuple[str, ...] | None = NEW_STYLE_PARAMETERS.get(name)
            if keys is None or not type(self.law).__module__.startswith("scipy."):
                return None, {}
            return name, {key: np.asarray(getattr(self.law, key)).tolist() for key in keys}
        family = getattr(self.law, "dist", None)
        if family is None:
            return None, {}
        keys = (*(family.shapes or "").replace(",", " ").split(), "loc", "scale")
        given = dict(zip(keys, self.law.args, strict=False)) | self.law.kwds
        parameters = {key: np.asarray(given[key]).tolist() for key in keys if key in given}
        known = type(getattr(stats, family.name, None)) is type(family)
        return (family.name if known else None), parameters

    def ppf(self, quantiles: Floats) -> Floats:
        return np.asarray(self._inverse(quantiles), dtype=float)

    def cdf(self, values: Floats) -> Floats:
        if self.discrete and self.new_style:
            values = np.floor(values)  # SciPy interpolates these between whole numbers
        law, values = self._unshifted(values)
        return np.asarray(law.cdf(values), dtype=float)

    def pdf(self, values: Floats) -> Floats:
        law, values = self._unshifted(values)
        return np.asarray((law.pmf if self.discrete else law.pdf)(values), dtype=float)

    def _unshifted(self, values: Floats) -> tuple[Any, Floats]:
        """A discrete distribution without its `loc`, and the values moved back onto its own.

        SciPy finds no mass at 2.3 under `poisson(3, loc=0.3)`, as 2.3 - 0.3 is not quite 2.
        """
        shift = self.parameters.get("loc", 0)
        if not self.discrete or shift == 0:
            return self.law, values
        moved = values - shift
        if (listed := getattr(self.law.dist, "xk", None)) is None:
            nearest = np.round(moved)
        else:
            nearest = listed[np.searchsorted((listed[1:] + listed[:-1]) / 2, moved)]
        rounding = 4 * np.spacing(abs(shift) + np.abs(nearest))
        return self._without_loc, np.where(np.abs(moved - nearest) <= rounding, nearest, moved)

    @cached_property
    def _without_loc(self) -> Any:
        return self.law.dist(**self.parameters | {"loc": 0})


NEW_STYLE_PARAMETERS = {"Normal": ("mu", "sigma"), "Uniform": ("a", "b"), "Binomial": ("n", "p")}


class Tabulated(Marginal):
    """A distribution known by a table whose rows are (value, CDF, density or probability)."""

    def __init__(self, table: Floats, *, discrete: bool, description: str) -> None:
        self.table, self.discrete, self.description = table, discrete, description
        self._values, self._cdf, self._pdf = np.ascontiguousarray(table.T)

    @classmethod
    def of_law(cls, law: Marginal, exact_at: Floats) -> "Tabulated":
        """Tabulate `law` finely, and exactly at the values `exact_at`."""
        grid = law.ppf(np.linspace(0, 1, 4097)[1:-1])
        values = np.unique(np.concatenate([grid, exact_at]))
        table = np.column_stack([values, law.cdf(values), law.pdf(values)])
        return cls(table, discrete=law.discrete, description=law.description)

    @classmethod
    def of_sample(cls, sample: Floats, description: str) -> "Tabulated":
        ordered = np.sort(sample)
        values = np.unique(ordered[np.linspace(0, len(ordered) - 1, 257).astype(int)])
        if len(values) < 2:
            raise ValueError("it never varies; make it a constant")
        ranks = np.searchsorted(ordered, values) + np.searchsorted(ordered, values, side="right")
        cdf = ranks / (2 * len(ordered))
        table = np.column_stack([values, cdf, np.gradient(cdf, values)])
        return cls(table, discrete=False, description=description)

    def ppf(self, quantiles: Floats) -> Floats:
        if self.discrete:
            return self._values[np.searchsorted(self._cdf[:-1], quantiles)]
        return np.interp(quantiles, self._cdf, self._values)

    def cdf(self, values: Floats) -> Floats:
        if self.discrete:
            return np.append(0.0, self._cdf)[np.searchsorted(self._values, values, side="right")]
        return np.interp(values, self._values, self._cdf)

    def pdf(self, values: Floats) -> Floats:
        density = np.interp(values, self._values, self._pdf, left=0, right=0)
        return density * np.isin(values, self._values) if self.discrete else density


class Rescaled(Marginal):
    """A continuous distribution times `scale` plus `loc`; or the same done to its logarithm.

    SciPy's own arithmetic refuses mixtures, and distributions that are shifted already.
    """

    def __init__(self, law: Marginal, loc: float, scale: float, *, of_log: bool = False) -> None:
        self._law, self._loc, self._scale, self._of_log = law, loc, scale, of_log
        form = "exp({:.12g} * log({}) + {:.12g})" if of_log else "{:.12g} * ({}) + {:.12g}"
        self.description = form.format(scale, law.description, loc)

    def ppf(self, quantiles: Floats) -> Floats:
        old = self._law.ppf(quantiles)
        if self._of_log:
            return np.exp(self._loc) * old**self._scale
        return self._scale * old + self._loc

    def cdf(self, values: Floats) -> Floats:
        return self._law.cdf(self._before(values))

    def pdf(self, values: Floats) -> Floats:
        old = self._before(values)
        density = self._law.pdf(old) / self._scale
        if self._of_log:
            return np.divide(density * old, values, np.zeros_like(old), where=values > 0)
        return density

    def _before(self, values: Floats) -> Floats:
        if self._of_log:
            return (np.maximum(values, 0) / np.exp(self._loc)) ** (1 / self._scale)
        return (values - self._loc) / self._scale

    def __repr__(self) -> str:
        return self.description


class Categories(Marginal):
    """The distribution of a `Categorical`'s positions."""

    discrete = True

    def __init__(self, law: Categorical) -> None:
        self.law, self.labels, self.description = law, law.values, repr(law)
        self._tops = np.append(np.cumsum(law.weights)[:-1], 1.0)

    def ppf(self, quantiles: Floats) -> Floats:
        return np.asarray(np.searchsorted(self._tops[:-1], quantiles), dtype=float)

    def cdf(self, values: Floats) -> Floats:
        passed = np.searchsorted(np.arange(len(self._tops)), values, side="right")
        return np.append(0.0, self._tops)[passed]

    def pdf(self, values: Floats) -> Floats:
        return (self.cdf(values) - self.cdf(values - 1)) * (values % 1 == 0)


def quadrature(law: Marginal) -> tuple[Floats, Floats]:
    """Nodes and weights for the mean of a function, out to normal scores of ±5."""
    if law.labels:
        values = np.arange(len(law.labels), dtype=float)
        return values, law.pdf(values)
    if law.discrete:
        values = np.unique(law.ppf(ndtr(np.linspace(-5, 5, 1001))))
        tops = np.append(law.cdf(values[:-1]), 1)
        return values, np.diff(tops, prepend=0)
    scores = np.linspace(-5, 5, 201)
    chances = np.exp(-(scores**2) / 2)
    return law.ppf(ndtr(scores)), chances / chances.sum()


def as_marginal(law: Any) -> Marginal:
    """Wrap what a user wrote for an uncertain input. Errors read on from the input's name."""
    if isinstance(law, Marginal):
        return law
    if isinstance(law, Categorical):
        return Categories(law)
    if isinstance(law, tuple | list | np.ndarray):
        return _range_or_categories(law)
    if isinstance(law, type):
        raise ValueError(
            f"{law.__name__} is a family of distributions; call it with its parameters"
        )
    if isinstance(law, stats.rv_continuous | stats.rv_discrete) and law.numargs:
        raise ValueError(
            f"stats.{law.name} is a family of distributions; call it with {law.shapes}"
        )
    if isinstance(law, stats.rv_continuous) and not isinstance(law, stats.rv_histogram):
        law = law()
    if hasattr(law, "cdf") and (hasattr(law, "ppf") or hasattr(law, "icdf")):
        return ScipyLaw(law)
    raise ValueError(
        f"{law!r} is not a distribution; give a range (low, high), a scipy.stats distribution of "
        "one variable such as stats.norm(0, 1), a list of categories, or a number for a constant"
    )


def _range_or_categories(law: Any) -> Marginal:
    if len(law) == 2 and all(isinstance(end, str) and _NUMERAL.fullmatch(end) for end in law):
        low, high = map(str, law)
        raise ValueError(
            f"{low!r} and {high!r} are numbers written as text. For a range, give two numbers, "
            f"without quotes; for two categories, write Categorical([{low!r}, {high!r}])"
        )
    if len(law) and all(isinstance(value, str | bool | np.bool_) for value in law):
        return Categories(Categorical(law))
    if len(law) != 2 or not all(isinstance(end, Real) for end in law):
        raise ValueError(
            f"a range must be two numbers, (low, high); got {law!r}. For a choice among these "
            "values, write Categorical([...])"
        )
    return Uniform(float(law[0]), float(law[1]))
