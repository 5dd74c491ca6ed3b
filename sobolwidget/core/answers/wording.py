"""Findings in sentences. Only a proof may sound safe."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from math import floor
from typing import Literal

from ..arrays import listed, percent
from .breaking import BreakingPoint
from .findings import Findings, Pair
from .perturbation import Perturbation

Status = Literal["proved", "broken", "undecided"]


@dataclass(frozen=True)
class Reading:
    """One finding of a `Verdict`.

    Attributes
    ----------
    kind
        About the order: `"order_proved"`, `"order_uncertain"` (a swap), `"order_undecided"` or
        `"tied"`. About the values: `"magnitudes_robust"`, `"only_ranking_robust"` (they move, and
        no swap was found) or `"magnitudes_move"`. About small indices: `"negligible"` or
        `"not_negligible"`. Remarks: `"noisy"`, `"caution"` (negligible, but not safe to fix),
        `"limited"` (the search or the runs fall short) or `"unreliable"` (no ranking is given).
    names
        The inputs concerned.
    text
        The sentence.
    status
        `"proved"` for every change of this size, up to sampling noise; `"broken"` by
        `perturbation`; or `"undecided"`. None for a remark.
    perturbation
        The change that breaks the claim, if any.
    """

    kind: str
    names: tuple[str, ...]
    text: str
    status: Status | None = None
    perturbation: Perturbation | None = field(default=None, repr=False, compare=False)


def a_change(size: float) -> str:
    """'a 21 % change', or 'an 82 % change'."""
    words = percent(size)
    return f"{'an' if words.startswith(('8', '11 ', '18 ')) else 'a'} {words} change"


def proved_percent(size: float) -> str:
    """Rounded down, so that the words claim no more than the proof."""
    return percent(floor(100 * size) / 100 if size >= 0.01 else floor(1000 * size) / 1000)


def _names(found: Findings, factors: Iterable[int]) -> tuple[str, ...]:
    return tuple(found.baseline.names[k] for k in dict.fromkeys(factors))


def _are(names: tuple[str, ...], most: int = 8) -> str:
    return f"{listed(names, most=most)} {'is' if len(names) == 1 else 'are'}"


def _orders(found: Findings, pairs: list[Pair]) -> list[str]:
    """Such as 'a > b > c' and 'd > e'."""
    chains: list[list[int]] = []
    for i, j in pairs:
        if chains and chains[-1][-1] == i and len(chains[-1]) < 8:
            chains[-1].append(j)
        else:
            chains.append([i, j])
    orders = [" > ".join(_names(found, chain)) for chain in chains]
    return orders if len(orders) <= 6 else [*orders[:5], f"{len(orders) - 5} more"]


def readings(found: Findings) -> Iterator[Reading]:
    yield from _order(found)
    yield from _values(found)
    yield from _small_indices(found)
    yield from (Reading("limited", (), text) for text in _limits(found))


def _order(found: Findings) -> Iterator[Reading]:
    leader = _names(found, found.order[:1])
    if pairs := found.proved_pairs:
        orders = _orders(found, pairs)
        text = (
            f"These orders hold: {'; '.join(orders)}."
            if orders[1:]
            else f"The order {orders[0]} holds."
        )
        if found.leader_proved and not found.ranking_proved:
            text = f"{leader[0]} stays first." + f" {text}" * (len(pairs) > 1)
        yield Reading("order_proved", _names(found, sum(pairs, ())), text, "proved")
    for point in found.swaps:
        text = f"{_swapper(point).capitalize()} swaps {point.higher} and {point.lower}."
        yield Reading(
            "order_uncertain", (point.higher, point.lower), text, "broken", point.perturbation
        )
    if (pairs := found.undecided_pairs) and not found.untested:
        text = (
            f"No change was found that upsets {' or '.join(_orders(found, pairs))}, but "
            f"{_short_proof(found.safe_size(pairs))}."
        )
        yield Reading("order_undecided", _names(found, sum(pairs, ())), text, "undecided")
    for pair in found.tied_pairs:
        text = (
            f"{listed(_names(found, pair))} are tied: {_cure_for_noise(found)}. The gap is within "
            "noise; if it stays so, they matter equally."
        )
        yield Reading("tied", _names(found, pair), text, "undecided")


def _swapper(point: BreakingPoint) -> str:
    return a_change(point.delta or 0)


def _short_proof(safe: float | None, subject: str = "that") -> str:
    if safe is None:
        return "this method gives no proof"
    return (
        f"{subject} is proved only up to {proved_percent(safe)}"
        if safe >= 0.001
        else f"{subject} is not proved"
    )


def _cure_for_noise(found: Findings) -> str:
    return "add samples" if found.baseline.outputs.surrogate is None else "add runs to the table"


def _values(found: Findings) -> Iterator[Reading]:
    names, nominal, move = tuple(found.baseline.names), found.baseline.nominal, found.largest_move
    moved = found.distance(move) > found.tolerance
    if moved:
        places = 2 if found.distance(move) >= 0.02 else 4
        text = (
            f"The values are not robust: the index of {names[move.factor]} can move from "
            f"{nominal.value[move.factor]:.{places}f} to {move.value:.{places}f}."
        )
        if found.ranking_held:
            yield Reading("only_ranking_robust", names, text, "broken", move.perturbation)
        else:
            yield Reading(
                "magnitudes_move", (names[move.factor],), text, "broken", move.perturbation
            )
    elif found.values_proved:
        text = f"The values are robust: no index can move by more than {found.tolerance:g}."
        yield Reading("magnitudes_robust", names, text, "proved")
    elif found.values_held:
        text = (
            f"No index was found to move by more than {found.tolerance:g}, but that is not proved."
        )
        yield Reading("magnitudes_robust", names, text, "undecided")

    widest = int(nominal.half_width.argmax())
    if nominal.half_width[widest] > found.tolerance:
        text = (
            f"Noise alone leaves the index of {names[widest]} uncertain by "
            f"±{nominal.half_width[widest]:.2g}: {_cure_for_noise(found)}."
        )
        yield Reading("noisy", (names[widest],), text)
    elif moved and not move.perturbation._estimate.differs_from(nominal, move.factor):
        text = "That move is within sampling noise: add samples, or verify it with fresh runs."
        yield Reading("noisy", (names[move.factor],), text)


def _small_indices(found: Findings) -> Iterator[Reading]:
    threshold = found.threshold
    if proved := _names(found, found.proved_negligible):
        text = f"{_are(proved)} negligible throughout (below {threshold:g})."
        yield Reading("negligible", proved, text, "proved")
    for move in found.not_negligible:
        (name,), digits = _names(found, [move.factor]), 2 if move.value > 1.1 * threshold else 3
        text = (
            f"{name} looks negligible "
            f"({found.baseline.nominal.value[move.factor]:.{digits}g}) but is "
            f"not: its index can reach {move.value:.{digits}g}."
        )
        yield Reading("not_negligible", (name,), text, "broken", move.perturbation)
    if unproved := tuple(n for n in _names(found, found.negligible) if n not in proved):
        text = (
            f"{_are(unproved)} negligible (below {threshold:g}) under the "
            "changes tried, but that is not proved."
        )
        yield Reading("negligible", unproved, text, "undecided")
    if unsafe := _names(found, _unsafe_to_fix(found)):
        reason = (
            "only alone: the total index shows an effect together with other inputs."
            if found.baseline.settings.index == "first_order"
            else "only once the other inputs are known. Dependent inputs can stand in for each "
            "other: group them before you fix any."
        )
        yield Reading("caution", unsafe, f"{_are(unsafe)} negligible {reason}")


def _unsafe_to_fix(found: Findings) -> list[int]:
    """Small indices that are no licence to fix their inputs."""
    design, total = found.baseline.design, found.baseline.outputs.total.value
    if found.baseline.settings.index == "first_order":
        return [k for k in found.negligible if total[k] >= found.threshold]
    alone = design.joint.are_independent_of_all
    return [k for k in found.negligible if total[k] > 0 and not alone(design.factors[k])]


def _limits(found: Findings) -> Iterator[str]:
    if found.checked < found.size:
        yield (
            "Some changes could be tested only up to "
            f"{percent(found.checked)}, as the next step of "
            "δ is too noisy to estimate from these runs. What is "
            "undecided was searched only so far."
        )
    if found.weakness:
        yield found.weakness
    yield from (caveat.text for caveat in found.baseline.caveats)


def headline(found: Findings) -> str:
    sentences = [_ranking_line(found)]
    if found.not_negligible:
        names = _names(found, (move.factor for move in found.not_negligible))
        sentences.append(f"{_are(names, 3)} not safely negligible.")
    unsafe = _unsafe_to_fix(found)
    if names := _names(found, (k for k in found.proved_negligible if k not in unsafe)):
        sentences.append(
            f"{_are(names) if len(names) <= 3 else f'{len(names)} inputs are'} proved negligible."
        )
    sentences += [found.weakness, *(c.finding for c in found.baseline.caveats if c.kind != "table")]
    return " ".join(filter(None, sentences))


def _ranking_line(found: Findings) -> str:
    (leader,), size = _names(found, found.order[:1]), percent(found.size)
    if len(found.order) == 1:
        return f"{leader} is the only input, so it ranks first under a change of any size."
    if found.ranking_proved:
        proved = f"the ranking is proved safe under changes of up to {size}"
        return f"{leader} matters most, and {proved}{_aside(found)}."
    if swap := found.leader_swap:
        return (
            f"{leader} matters most, but {_swapper(swap)} in the "
            f"density can put {swap.lower} above it."
        )
    if tie := found.leader_tie:
        return (
            f"{listed(_names(found, tie))} matter most, but they "
            f"are tied: {_cure_for_noise(found)}."
        )
    if found.untested and not found.leader_proved:
        return f"{leader} matters most, but the ranking was not tested under any change of density."
    if found.leader_proved:
        lead = f"{leader} matters most, and is proved to stay first under changes of up to {size}."
    elif found.swaps or found.tied_pairs:
        lead = f"{leader} matters most, but {_short_proof(found.leader_safe, 'its lead')}."
    else:
        lead = f"{leader} matters most."
    return f"{lead} {_further_down(found)}"


def _aside(found: Findings) -> str:
    return " (the order of the smallest indices aside)" if found.order_of_small_is_open else ""


def _further_down(found: Findings) -> str:
    if found.swaps:
        point, more = found.swaps[0], len(found.swaps) - 1
        others = f", and {more} more pair{'s' * (more > 1)} can swap too" if more else ""
        return (
            f"{_swapper(point).capitalize()} in the density can swap "
            f"{point.higher} and {point.lower}{others}."
        )
    if found.tied_pairs:
        return f"{listed(_names(found, found.tied_pairs[0]))} are tied: {_cure_for_noise(found)}."
    if found.untested:
        return "The rest of the ranking was not tested."
    proof = _short_proof(found.ranking_safe, "the whole ranking")
    return f"No swap was found up to {percent(found.checked)}{_aside(found)}, but {proof}."
