"""The five readings of the paper's section 5, as data and in plain sentences."""

from dataclasses import dataclass
from html import escape

import numpy as np

from ..arrays import listed, number_between
from ..search.algorithm import Search
from ..sobol.indices import ranking
from .breaking import BreakingPoint
from .perturbation import Perturbation, within

DEFAULT_DELTA = 0.3
_ENOUGH_REGIONS = 10
_FULL_STRENGTH = 0.9
_CLAIMS_OF_ROBUSTNESS = ("magnitudes_robust", "only_ranking_robust")


def percent(delta: float) -> str:
    """A size of change in words; one below 1 % is not rounded to nothing."""
    return f"{100 * delta:.0f} %" if abs(delta) >= 0.01 or not delta else f"{100 * delta:.1g} %"


@dataclass(frozen=True)
class Reading:
    """One finding.

    `kind` is one of the paper's five (`"magnitudes_robust"`, `"only_ranking_robust"`,
    `"negligible"`, `"not_negligible"`, `"order_uncertain"`); `"magnitudes_move"`; `"tied"` or
    `"noisy"` for sampling noise; `"caution"` for a negligible input that is not safe to fix; or
    `"limited"` where the whole size could not be tested.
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
    _marginal: bool = False

    @property
    def _opening(self) -> str:
        subject = "each input" if self._marginal else "the inputs"
        return f"If the density of {subject} is wrong by up to {percent(self.delta)}:"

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
    names, nominal, order = search.names, search.nominal.value, ranking(search.nominal.value)
    tried = [end for perturbation in optimal for end in within(perturbation, size)]
    indices = np.array([perturbation.indices for perturbation in tried])
    highest, changes = np.maximum(indices.max(axis=0), nominal), np.abs(indices - nominal)

    small = tuple(names[k] for k in order if highest[k] < negligible)
    deceptive = [k for k in order if nominal[k] < negligible <= highest[k]]
    # Strong correlation can make every index small, and their order is then all there is.
    ignored = small if len(small) < len(names) else ()
    relevant = [b for b in breaking_points if not (b.higher in ignored and b.lower in ignored)]
    tied = [b for b in relevant if b.tied]
    swaps = [b for b in relevant if not b.tied and b.delta is not None and b.delta <= size]
    unswapped = [b.perturbation.delta_range[1] for b in relevant if b.delta is None]
    checked = min([abs(perturbation.delta) for perturbation in tried] + unswapped)
    steady, ordered = bool(changes.max() <= tolerance), not swaps and not tied

    row, moved = map(int, np.unravel_index(changes.argmax(), changes.shape))
    readings = [_magnitudes(tried[row], moved, tolerance, steady, ordered)]
    readings += _noise(tried[row], moved, tolerance, steady)
    readings += [_swap(point) for point in swaps] + [_tie(point) for point in tied]
    readings += [
        Reading(
            "not_negligible",
            (names[k],),
            f"{names[k]} looks negligible ({nominal[k]:.2g}) but is not: "
            f"its index can reach {highest[k]:.{2 if highest[k] > 1.1 * negligible else 3}g}.",
        )
        for k in deceptive
    ]
    if small:
        text = f"{_are(small)} negligible throughout (below {negligible:g})."
        readings.append(Reading("negligible", small, text))
    cautions = _cautions(search, small, negligible)
    readings += cautions + _limits(search, checked, size)
    if size and not checked:
        readings = [reading for reading in readings if reading.kind not in _CLAIMS_OF_ROBUSTNESS]
        steady = ordered = False

    not_negligible = tuple(names[k] for k in deceptive)
    safe = tuple(name for name in small if not any(name in c.names for c in cautions))
    leader_held = bool((indices[:, order[0]] >= indices.max(axis=1)).all())
    headline = _ranking_line([names[k] for k in order], swaps + tied, checked, leader_held)
    if not_negligible:
        headline += f" {_are(not_negligible, 3)} not safely negligible."
    if safe and checked:
        headline += f" {_are(safe, 3)} negligible under changes of up to {percent(checked)}."
    if search.method.strength < _FULL_STRENGTH:
        headline += f" The paper's method used only {percent(search.method.strength)} of each size."
    if _is_coarse(search):
        headline += " So few samples may hide a change that matters."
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
        headline=headline,
        _marginal=search.settings.method == "marginal",
    )


def _are(names: tuple[str, ...], most: int = 8) -> str:
    return f"{listed(names, most=most)} {'is' if len(names) == 1 else 'are'}"


def _a_change(point: BreakingPoint) -> str:
    size = percent(point.delta or 0)
    return f"{'an' if size.startswith(('8', '11 ', '18 ')) else 'a'} {size} change"


def _magnitudes(
    worst: Perturbation, k: int, tolerance: float, steady: bool, ordered: bool
) -> Reading:
    names, before, after = worst._search.names, worst._search.nominal.value[k], worst.indices[k]
    if steady:
        text = f"The values are robust: no index moved by more than {tolerance:g}."
        return Reading("magnitudes_robust", tuple(names), text)
    places = 2 if abs(after - before) >= 0.02 else 4
    move = f"the index of {names[k]} can move from {before:.{places}f} to {after:.{places}f}"
    if ordered:
        text = f"Only the ranking is robust: no swap that matters was found, but {move}."
        return Reading("only_ranking_robust", tuple(names), text)
    return Reading("magnitudes_move", (names[k],), f"The values are not robust: {move}.")


def _noise(worst: Perturbation, moved: int, tolerance: float, steady: bool) -> list[Reading]:
    """Whether sampling noise, rather than the density, is what leaves the values in doubt."""
    names, nominal = worst._search.names, worst._search.nominal
    widest = int(nominal.half_width.argmax())
    if nominal.half_width[widest] > tolerance:
        text = (
            f"Sampling noise alone leaves the index of {names[widest]} uncertain by "
            f"±{nominal.half_width[widest]:.2g}: add samples. If that does not help, a few extreme "
            "outputs may rule the variance."
        )
        return [Reading("noisy", (names[widest],), text)]
    if not steady and not worst._estimate_with_doubt.differs_from(nominal, moved):
        text = "That move is within sampling noise: add samples, or verify it with fresh runs."
        return [Reading("noisy", (names[moved],), text)]
    return []


def _swap(point: BreakingPoint) -> Reading:
    text = (
        f"The order of {point.higher} and {point.lower} is uncertain: "
        f"{_a_change(point)} swaps them."
    )
    return Reading("order_uncertain", (point.higher, point.lower), text)


def _tie(point: BreakingPoint) -> Reading:
    text = (
        f"{point.higher} and {point.lower} are tied: add samples. The gap is within sampling "
        "noise; if it stays so, they matter equally."
    )
    return Reading("tied", (point.higher, point.lower), text)


def _cautions(search: Search, small: tuple[str, ...], negligible: float) -> list[Reading]:
    """Small indices that are no licence to fix their inputs."""
    design, total = search.design, search.outputs.total.value
    of_small = [(name, search.names.index(name)) for name in small]
    if search.settings.index == "first_order":
        found = tuple(name for name, k in of_small if total[k] >= negligible)
        reason = "only alone: the total index shows an effect together with other inputs."
    else:
        free = [design.joint.are_independent_of_all(factor) for factor in design.factors]
        found = tuple(name for name, k in of_small if total[k] > 0 and not free[k])
        reason = (
            "only once the other inputs are known. Dependent inputs can stand in for each other: "
            "group them before you fix any."
        )
    return [Reading("caution", found, f"{_are(found)} negligible {reason}")] if found else []


def _limits(search: Search, checked: float, size: float) -> list[Reading]:
    texts = []
    if checked < size:
        texts.append(
            f"Some changes could be tested only up to {percent(checked)}, as the next step of δ is "
            "too noisy to estimate from these runs. What is called robust or negligible here holds "
            "up to that size."
        )
    if search.method.strength < _FULL_STRENGTH:
        texts.append(
            f"The paper's method uses only {percent(search.method.strength)} of this size on "
            "average, as the density is not flat, so it can miss changes. The joint method uses "
            "all of it."
        )
    if _is_coarse(search):
        texts.append(
            f"{search.design.n:,} samples allow at most {_most_regions(search)} regions in which "
            "to change the density, so a change that matters may be missed: add samples."
        )
    return [Reading("limited", (), text) for text in texts]


def _most_regions(search: Search) -> int:
    return search.design.n // search.settings.min_samples_leaf


def _is_coarse(search: Search) -> bool:
    return _most_regions(search) < _ENOUGH_REGIONS and len(search.names) > 1


def _ranking_line(
    ranked: list[str], doubts: list[BreakingPoint], checked: float, leader_held: bool
) -> str:
    """The answer in a line: the leader, and the highest doubt."""
    leader = ranked[0]
    if len(ranked) == 1:
        return f"{leader} is the only input, so it ranks first under a change of any size."
    reach = f"changes of up to {percent(checked)}"
    doubt = min(doubts, key=lambda point: ranked.index(point.higher), default=None)
    if doubt is None and not checked:
        return f"{leader} matters most, but the ranking was not tested under any change of density."
    if doubt is None:
        return f"{leader} matters most, and the ranking held under {reach} in the density."
    pair, at_top = f"{doubt.higher} and {doubt.lower}", doubt.higher == leader
    lead = f"{pair} matter most" if at_top else f"{leader} matters most"
    if not at_top and leader_held and checked:
        lead += f" under {reach}"
    if doubt.tied:
        return f"{lead}, but {'they' if at_top else pair} are tied at this n: add samples."
    return f"{lead}, but {_a_change(doubt)} in the density can swap {'them' if at_top else pair}."
