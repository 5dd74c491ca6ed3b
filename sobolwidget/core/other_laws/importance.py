"""The indices under new distributions from the old runs, and whether they can be trusted.

Reweighting is blind to what the new distributions make likely where the old ones put few samples or
none, and no statistic of the samples shows that. So the distributions themselves are judged first.
The limits are heuristics. The estimator is importance sampling, with w = new ÷ old density:
T_k = Σ q_k w(x) w(x'_k | the other inputs) / Σ w (y - μ_w)².
"""

from contextlib import suppress
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from ..arrays import Floats, Ints, listed, precise_percent, read_only
from ..settings import Index
from ..sobol.baseline import Baseline
from ..sobol.indices import Estimate, Outputs, margin_of_difference
from .change import Change
from .control import Control, fit_control
from .ratios import Spread

MOST_OUTSIDE = 1e-5
"""The new distributions' probability of values that the old ones never give."""
RARE, WELL_SAMPLED = 2.0**-12, 2.0**-6
"""Old probabilities of a region: with about 1 and 64 of the usual number of samples."""
MOST_TAIL_GAIN, MOST_CORNER_GAIN = 6, 16
"""How far the ratio in a rare region may pass the typical one: of one input, and of several."""
FEWEST_EFFECTIVE = 100
"""Effective samples: as many fresh ones would be as good as the reweighted ones."""
WIDEST_MARGIN, USUAL_N = 0.035, 4096
"""Of an index's 95 % interval. A study that was vaguer may stay about as vague as it was."""
LEAST_MARGIN = 0.6
"""As a share of the margin for independent samples. Weights can resonate with a Sobol' sequence,
which gives all blocks one error that their spread does not show."""
MOST_FAILED = 0.01
"""The share of the new distributions' weight on samples that were dropped."""
OTHER_GROUPS = "The groups differ, and a new group needs runs of its own."


class UnreliableError(Exception):
    """Says why reweighting cannot be trusted, in a sentence for users."""


@dataclass(frozen=True, eq=False)
class Weights:
    """New density ÷ old density, for the points behind each term of the estimators."""

    base: Floats
    """Shape (n,): for a term of the variance."""
    pairs: Floats
    """Shape (p, n): for a base sample and its partner with one factor redrawn."""
    both: Floats
    """Shape (n,): for a base sample and all its redrawn values, if the inputs are independent."""

    @classmethod
    def of(cls, change: Change) -> "Weights":
        design = change.design
        base, redrawn = np.ones(design.n), np.ones((len(design.factors), design.n))
        for located in change.parts:
            base *= located.part.ratio(located.base)
            for k, columns in enumerate(design.factors):
                if places := located.places(columns):
                    redrawn[k] *= located.redrawn_ratio(places)
        base[np.isinf(base)], redrawn[np.isinf(redrawn)] = 0, 0
        return cls(base, base * redrawn, base * redrawn.prod(axis=0))


@dataclass(frozen=True, eq=False)
class Reweighted:
    total: Estimate
    first_order: Estimate | None
    """None for dependent inputs, or if these noisier estimates cannot be trusted."""


def reweight(change: Change, baseline: Baseline) -> Reweighted:
    """The change's design has the dropped samples too. Raises `UnreliableError`."""
    outputs, samples = baseline.outputs, baseline.design.positions
    if baseline.refusal:
        raise UnreliableError(baseline.refusal.finding)
    _check_laws(change)
    with np.errstate(invalid="ignore", over="ignore"):
        weights = Weights.of(change)
    lost = np.delete(weights.base, samples).sum()
    if lost > MOST_FAILED * weights.base.sum():
        raise UnreliableError(
            "Samples that were dropped for a failed run hold "
            f"{precise_percent(lost / weights.base.sum())} of the new distributions' weight."
        )
    base, pairs, both = weights.base[samples], weights.pairs[:, samples], weights.both[samples]
    _check_effective(_effective(base))
    control = fit_control(change, samples, outputs.y, base, outputs.total.value)
    total = _estimate(outputs, "total", pairs, base, control)
    first_order, lack = None, "dependent inputs have none"
    if outputs.first_order is not None and change.inputs._joint.independent:
        lack = "reweighting leaves those too uncertain"
        with suppress(UnreliableError):
            first_order = _estimate(outputs, "first_order", both[None], base, control)
    if first_order is None and baseline.settings.index == "first_order":
        raise UnreliableError(f"The result ranks first-order indices, and {lack}.")
    return Reweighted(total, first_order)


def gaps(values: Floats, margins: Floats, pairs: Ints) -> tuple[Floats, Floats]:
    """How far the first index of each pair is above the second, and the margin of that."""
    first, second = pairs.T
    return values[first] - values[second], margin_of_difference(margins, first, second)


def _check_laws(change: Change) -> None:
    if change.obstacle:
        raise UnreliableError(change.obstacle)
    if list(change.inputs._factors.values()) != change.design.factors:
        raise UnreliableError(OTHER_GROUPS)
    names, parts = change.inputs.names, [located.part for located in change.parts]
    alone = [
        (names[column], one)
        for part in parts
        for column, one in zip(part.columns, part.inputs, strict=True)
    ]
    for name, one in alone:
        if (outside := one.spread.outside) > MOST_OUTSIDE + MOST_TAIL_GAIN * one.untold:
            raise UnreliableError(
                f"The new distribution of {name} puts {precise_percent(outside)} of its "
                "probability on values that the old distribution never gives, so the model was "
                "not run there."
            )
    for name, one in alone:
        fault = "has a heavier tail, or favours other values that were rare"
        _check_tail(f"The new distribution of {name} {fault}", one.spread, MOST_TAIL_GAIN)
    for part in parts:
        if len(part.columns) > 1:
            together = listed(names[column] for column in part.columns)
            opening = f"The new distributions favour rare combinations of {together}"
            _check_tail(opening, part.spread, MOST_CORNER_GAIN)
    _check_effective(change.design.n / max(prod(p.spread.mean_square for p in parts), 1))


def _check_tail(opening: str, spread: Spread, most_gain: float) -> None:
    mass = spread.mass_on_rarest(RARE)
    # A ratio that is nearly as high over a well sampled region hides nothing.
    seen = 1.2 * spread.mass_on_rarest(WELL_SAMPLED) / WELL_SAMPLED
    if mass / RARE > max(most_gain * spread.typical, seen):
        raise UnreliableError(
            f"{opening}: {precise_percent(mass)} of the probability lies where the old "
            f"distributions put only {precise_percent(RARE)}, and so hardly any run."
        )


def _check_effective(count: float) -> None:
    if not count >= FEWEST_EFFECTIVE:
        raise UnreliableError(
            f"Too few of the old samples suit the new distributions: they are worth {count:.0f} "
            f"fresh ones, and {FEWEST_EFFECTIVE} are needed."
        )


def _estimate(
    outputs: Outputs, index: Index, weights: Floats, base: Floats, control: Control | None
) -> Estimate:
    """The weighted sum of an index's terms over that of the variance's terms."""
    _check_effective(_effective(weights))
    nominal: Estimate = getattr(outputs, index)
    squares = outputs.weighted_squares(base)
    variance = squares.sum() / base.sum()
    nominal_variance = outputs.weighted_squares(np.ones(outputs.n)).mean()
    if not variance > 1e-12 * nominal_variance:
        raise UnreliableError(
            "The output is constant over the samples that suit the new distributions."
        )
    terms = weights * getattr(outputs, f"{index}_terms") / squares.sum()
    value = terms.sum(axis=1)
    errors = terms - value[:, None] * squares / squares.sum()
    if control is not None:
        # Each row has mean 0, so what it sums to is noise.
        noise = weights * getattr(control, f"{index}_terms")
        noise -= control.indices[:, None] * base * control.squares
        share = (errors * noise).sum(axis=1) / np.maximum((noise**2).sum(axis=1), 1e-300)
        value -= share * noise.sum(axis=1)
        errors -= share[:, None] * (noise - noise.mean(axis=1, keepdims=True))
    value = np.maximum(value, 0) if index == "total" else value
    estimate = Estimate(read_only(value), outputs.block_sums(errors))
    least = _least_margin(errors)
    estimate = replace(estimate, bias=np.sqrt(np.maximum(least**2 - estimate.half_width**2, 0)))
    _check_margin(estimate, outputs, index)
    estimate = estimate.with_errors_of(nominal)
    if nominal.surrogate_errors is None:
        return estimate
    # A surrogate's error was measured under the old distributions. It may lie just where the
    # new ones gather, and belong to whichever input they bring forward.
    growth = max(nominal_variance / variance, 1) * outputs.n / _effective(base) - 1
    bias = 1.96 * np.sqrt((nominal.surrogate_errors**2).mean(axis=0).max() * max(growth, 0))
    return replace(
        estimate, surrogate_errors=nominal.surrogate_errors, bias=np.hypot(bias, estimate.bias)
    )


def _least_margin(errors: Floats) -> Floats:
    return np.asarray(LEAST_MARGIN * 1.96 * np.linalg.norm(errors, axis=1))


def _check_margin(estimate: Estimate, outputs: Outputs, index: Index) -> None:
    """Refuse a wide margin only if it is well past both the old one and the floor of that."""
    terms = getattr(outputs, f"{index}_terms")
    margin, n = estimate.half_width.max(), outputs.positions[-1] + 1
    if margin <= WIDEST_MARGIN * max(USUAL_N / n, 1) ** 0.5:
        return
    nominal = outputs.estimate(terms)
    errors = (terms - nominal.value[:, None] * outputs.squares) / outputs.squares.sum()
    before = nominal.half_width.max()
    if not margin <= max(1.5 * before, 1.2 * _least_margin(errors).max()):
        raise UnreliableError(
            f"Reweighting leaves an index uncertain by ±{margin:.3f}, against ±{before:.3f} under "
            "the old distributions. More samples would narrow both."
        )


def _effective(weights: Floats) -> float:
    """Kish's effective sample size, (Σw)² / Σw²; the least, for several rows of weights."""
    squares = np.maximum((weights**2).sum(axis=-1), 1e-300)
    return float(np.min(weights.sum(axis=-1) ** 2 / squares))
