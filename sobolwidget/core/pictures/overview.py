"""The output, and how it depends on each input, from the base samples."""

from dataclasses import dataclass

import numpy as np

from ..answers.result import Analysis
from ..arrays import Floats, Ints, sums_by
from ..checks.misleading import explained_alone
from ..sobol.indices import NEGLIGIBLE, ranking

_MOST_ROWS = 8
_MOST_SLICES, _SLICE_SAMPLES = 16, 24
"""Equally likely slices of an input, and the fewest samples that give one a steady band."""
_BINS = 40
BAND = (0.05, 0.95)


@dataclass(frozen=True, eq=False)
class Profile:
    """The output against one input: its mean and its `BAND` of quantiles at each of `x`."""

    factor: int
    input: str
    """The factor itself; of a group, the member that shows the most."""
    x: Floats
    mean: Floats
    low: Floats
    high: Floats
    is_discrete: bool
    """Whether each of `x` is one of the input's own values, so that no line should join them."""
    labels: list[str] | None
    """A category's own values, one for each of `x`."""


@dataclass(frozen=True, eq=False)
class Overview:
    """For outputs that are taken together, "the output" is their mean."""

    output: str
    """What to call it."""
    mean: float
    sd: float
    quantiles: Floats
    """At 5, 50 and 95 %."""
    edges: Floats
    shares: Floats
    """The share of the samples between each two edges."""
    profiles: list[Profile]
    """Of the largest factors, from the top."""
    limits: tuple[float, float]
    """An axis that holds all the profiles, so that their slopes can be compared."""
    rest: str
    """A sentence on the factors without a profile; empty if there are none."""


def overview_of(result: Analysis) -> Overview:
    baseline, y = result._baseline, result._baseline.outputs.raw
    order, several = ranking(result.indices), baseline.outputs.y.shape[1]
    least = min(NEGLIGIBLE, result.indices.max() / 10)  # correlation can make every index small
    shown = [k for k in order[:_MOST_ROWS] if result.indices[k] >= least] or order[:1]
    rest, left = "", order[len(shown) :]
    if baseline.refusal:
        shown, rest = sorted(order)[:_MOST_ROWS], "The indices cannot be trusted."
    elif left:
        total = float(result.indices[left].sum())
        amount = f"{total:.2f}" if total >= NEGLIGIBLE else f"under {NEGLIGIBLE}"
        rest = f"The indices of {len(left)} more inputs add up to {amount}."
        if len(left) == 1:
            rest = f"The index of {result.names[left[0]]} is {amount}."
    profiles, edges = [_profile(result, k) for k in shown], output_edges(y)
    return Overview(
        output=f"the mean of {several:,} outputs" if several > 1 else result.output,
        mean=float(y.mean()),
        sd=float(y.std(ddof=1)),
        quantiles=np.quantile(y, [BAND[0], 0.5, BAND[1]]),
        edges=edges,
        shares=np.histogram(y, edges)[0] / len(y),
        profiles=profiles,
        limits=_apart(
            min(min(each.low.min(), each.mean.min()) for each in profiles),
            max(max(each.high.max(), each.mean.max()) for each in profiles),
        ),
        rest=rest,
    )


def output_edges(y: Floats) -> Floats:
    """Of the output's histogram. Outliers would squeeze the rest into one bin."""
    low, high = np.quantile(y, [0.002, 0.998])
    if low == high:
        low, high = _apart(y.min(), y.max())
    return np.linspace(low, high, _BINS + 1)


def sd_left_if_known(result: Analysis) -> Floats:
    """For each factor, the share of the sd that would be left on average: √(1 - S_k)."""
    baseline, alone = result._baseline, result.first_order
    if alone is None:
        factors = range(len(result.names))
        alone = np.array([explained_alone(baseline.design, baseline.outputs, k) for k in factors])
    return np.sqrt(1 - np.clip(alone, 0, 1))


def _apart(low: float, high: float) -> tuple[float, float]:
    return float(low), float(high if high > low else low + max(abs(low), 1) * 1e-6)


def _profile(result: Analysis, factor: int) -> Profile:
    design, y = result._baseline.design, result._baseline.outputs.raw
    count = int(np.clip(len(y) // _SLICE_SAMPLES, 2, _MOST_SLICES))

    def slices_of(j: int) -> tuple[Ints, bool]:
        levels, places = np.unique(design.base.values[:, j], return_inverse=True)
        law = design.joint.marginals[j]
        if law.labels or (law.discrete and len(levels) <= _MOST_SLICES):
            return places, True
        ranks = np.searchsorted(np.sort(places), places)
        return np.unique(ranks * count // len(y), return_inverse=True)[1], False

    def shown_by(j: int) -> float:
        places = slices_of(j)[0]
        return float((sums_by(places, y - y.mean()) ** 2 / np.bincount(places)).sum())

    column = max(design.factors[factor], key=shown_by)
    (places, is_discrete), labels = slices_of(column), design.joint.marginals[column].labels
    groups = [places == k for k in range(places.max() + 1)]
    x = np.array([np.median(design.base.values[group, column]) for group in groups])
    low, high = np.transpose([np.quantile(y[group], BAND) for group in groups])
    return Profile(
        factor=factor,
        input=design.inputs.names[column],
        x=x,
        mean=np.array([y[group].mean() for group in groups]),
        low=low,
        high=high,
        is_discrete=is_discrete,
        labels=[str(labels[int(k)]) for k in x] if labels else None,
    )
