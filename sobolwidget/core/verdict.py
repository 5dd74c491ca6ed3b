"""The five readings of the paper's section 5, as data and in plain sentences."""

from dataclasses import dataclass
from html import escape

import numpy as np

from .arrays import Floats, listed, number_between
from .breaking import BreakingPoint, ranking
from .perturbation import Perturbation, within
from .search import Search

DEFAULT_DELTA = 0.3


def percent(delta: float) -> str:
    """A size of change in words; one below 1 % is not rounded to nothing."""
    return f"{100 * delta:.0f} %" if abs(delta) >= 0.01 or not delta else f"{100 * delta:.1g} %"


@dataclass(frozen=True)
class Reading:
    """One finding.

    `kind` is one of the paper's five (`"magnitudes_robust"`, `"only_ranking_robust"`,
    `"negligible"`, `"not_negligible"`, `"order_uncertain"`), or `"tied"` for sampling noise,
    `"magnitudes_move"`, or `"limited"` where the samples could not test the whole size.
    """

    kind: str
    names: tuple[str, ...]
    text: str


@dataclass(frozen=True)
class Verdict:
    """What survives the changes of density of size up to `delta` that were tried."""

    delta: float
    checked_delta: float
    """The size up to which every direction was admissible; claims of robustness stop there."""
    largest_change: float
    magnitudes_robust: bool
    ranking_robust: bool
    negligible: tuple[str, ...]
    not_negligible: tuple[str, ...]
    uncertain_pairs: tuple[tuple[str, str], ...]
    tied_pairs: tuple[tuple[str, str], ...]
    readings: tuple[Reading, ...]
    headline: str

    @property
    def _opening(self) -> str:
        return f"If the density of the inputs is wrong by up to {percent(self.delta)}:"

    @property
    def text(self) -> str:
        return "\n".join([self._opening, *(f"- {reading.text}" for reading in self.readings)])

    @property
    def html(self) -> str:
        items = "".join(f"<li>{escape(reading.text)}</li>" for reading in self.readings)
        # The classes keep Jupyter from typesetting a name such as $x$.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<b>{self._opening}</b><ul>{items}</ul></div>"
        )

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        return self.html


def judge(
    search: Search,
    optimal: list[Perturbation],
    breaking_points: list[BreakingPoint],
    *,
    delta: float | None,
    tolerance: float,
    negligible: float,
) -> Verdict:
    size = DEFAULT_DELTA if delta is None else abs(number_between("delta", delta, -1, 1))
    tolerance = number_between("tolerance", tolerance, 0, 1)
    negligible = number_between("negligible", negligible, 0, 1)
    names, nominal, order = search.names, search.nominal.value, ranking(search)
    tried = [end for perturbation in optimal for end in within(perturbation, size)]
    indices = np.array([nominal, *(perturbation.indices for perturbation in tried)])
    highest, changes = indices.max(axis=0), np.abs(indices - nominal).max(axis=0)

    small = tuple(names[k] for k in order if highest[k] < negligible)
    deceptive = [k for k in order if nominal[k] < negligible <= highest[k]]
    relevant = [b for b in breaking_points if not (b.higher in small and b.lower in small)]
    tied = [b for b in relevant if b.tied]
    swaps = [b for b in relevant if not b.tied and b.delta is not None and b.delta <= size]
    unswapped = [b.perturbation.delta_range[1] for b in relevant if b.delta is None]
    checked = min([abs(perturbation.delta) for perturbation in tried] + unswapped)
    steady, ordered = bool(changes.max() <= tolerance), not swaps and not tied

    readings = [_magnitudes(names, nominal, indices, tolerance, steady, ordered)]
    readings += [_swap(point) for point in swaps] + [_tie(point) for point in tied]
    readings += [
        Reading(
            "not_negligible",
            (names[k],),
            f"{names[k]} looks negligible ({nominal[k]:.2g}) but is not: "
            f"its index can reach {highest[k]:.2g}.",
        )
        for k in deceptive
    ]
    if small:
        text = f"{_are(small)} negligible throughout (below {negligible:g})."
        readings.append(Reading("negligible", small, text))
    if checked < size:
        text = (
            f"Some changes could be tested only up to {percent(checked)}, as larger ones are too "
            "noisy to estimate from these runs. What is called robust or negligible here holds "
            "up to that size."
        )
        readings.append(Reading("limited", (), text))
    ranked = [names[k] for k in order]
    not_negligible = tuple(names[k] for k in deceptive)
    return Verdict(
        delta=size,
        checked_delta=checked,
        largest_change=float(changes.max()),
        magnitudes_robust=steady,
        ranking_robust=ordered,
        negligible=small,
        not_negligible=not_negligible,
        uncertain_pairs=tuple((b.higher, b.lower) for b in swaps),
        tied_pairs=tuple((b.higher, b.lower) for b in tied),
        readings=tuple(readings),
        headline=_headline(ranked, swaps, tied, small, not_negligible, checked),
    )


def _are(names: tuple[str, ...], most: int = 8) -> str:
    return f"{listed(names, most=most)} {'is' if len(names) == 1 else 'are'}"


def _magnitudes(
    names: list[str],
    nominal: Floats,
    indices: Floats,
    tolerance: float,
    steady: bool,
    ordered: bool,
) -> Reading:
    row, k = np.unravel_index(np.argmax(np.abs(indices - nominal)), indices.shape)
    if steady:
        text = f"The values are robust: no index moved by more than {tolerance:g}."
        return Reading("magnitudes_robust", tuple(names), text)
    move = f"the index of {names[k]} can move from {nominal[k]:.2f} to {indices[row, k]:.2f}"
    if ordered:
        text = f"Only the ranking is robust: no swap that matters was found, but {move}."
        return Reading("only_ranking_robust", tuple(names), text)
    return Reading("magnitudes_move", (names[k],), f"The values are not robust: {move}.")


def _swap(point: BreakingPoint) -> Reading:
    text = (
        f"The order of {point.higher} and {point.lower} is uncertain: "
        f"a {percent(point.delta or 0)} change swaps them."
    )
    return Reading("order_uncertain", (point.higher, point.lower), text)


def _tie(point: BreakingPoint) -> Reading:
    text = (
        f"{point.higher} and {point.lower} are tied: add samples. The gap is within sampling noise."
    )
    return Reading("tied", (point.higher, point.lower), text)


def _headline(
    ranked: list[str],
    swaps: list[BreakingPoint],
    tied: list[BreakingPoint],
    small: tuple[str, ...],
    not_negligible: tuple[str, ...],
    checked: float,
) -> str:
    """The answer in a line: the leader, the highest doubt, and what may be ignored."""
    if len(ranked) == 1:
        return f"{ranked[0]} is the only input, so it ranks first under a change of any size."
    reach = f"changes of up to {percent(checked)}"
    doubt = min(swaps + tied, key=lambda point: ranked.index(point.higher), default=None)
    if doubt is None:
        line = f"{ranked[0]} matters most, and the ranking held under {reach} in the density."
    else:
        pair, at_top = f"{doubt.higher} and {doubt.lower}", doubt.higher == ranked[0]
        lead = f"{pair} matter most" if at_top else f"{ranked[0]} matters most under {reach}"
        if doubt.tied:
            line = f"{lead}, but {'they' if at_top else pair} are tied at this n: add samples."
        else:
            change = f"a {percent(doubt.delta or 0)} change in the density"
            line = f"{lead}, but {change} can swap {'them' if at_top else pair}."
    if not_negligible:
        line += f" {_are(not_negligible, 3)} not safely negligible."
    if small:
        line += f" {_are(small, 3)} negligible under {reach}."
    return line
