"""Every finding in a sentence. Only a proof may sound safe."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Literal

from ..arrays import counted, listed, percent
from ..search.methods import SEARCHES
from .bounds import Pair
from .breaking import BreakingPoint, of_density, proved_percent, rounded_up, swap_range
from .findings import Findings
from .perturbation import Perturbation

Status = Literal["proved", "broken", "undecided"]
_MOST_TIERS = 5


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
        `"proved"` for every change of this size within the ranges, up to sampling noise;
        `"broken"` by `perturbation`; or `"undecided"`. None for a remark.
    perturbation
        The change that breaks the claim, if any.
    """

    kind: str
    names: tuple[str, ...]
    text: str
    status: Status | None = None
    perturbation: Perturbation | None = field(default=None, repr=False, compare=False)


def a_change(size: float) -> str:
    """One that makes a swap found at this size."""
    return of_density(percent(rounded_up(size)))


def names_of(found: Findings, factors: Iterable[int]) -> tuple[str, ...]:
    return tuple(found.baseline.names[k] for k in dict.fromkeys(factors))


def are(names: tuple[str, ...], most: int = 8) -> str:
    return f"{listed(names, most=most)} {'is' if len(names) == 1 else 'are'}"


def more_pairs(count: int) -> str:
    """Such as ' (and 2 more pairs)'; empty for none."""
    return f" (and {counted(count, 'more pair')})" if count > 0 else ""


def swap_sentence(points: Sequence[BreakingPoint], most: int = 3) -> str:
    first, *others = points[:most]
    text = f"{first.higher} and {first.lower} can swap, at {of_density(swap_range(first))}"
    for point in others:
        text += f"; {point.higher} and {point.lower} at {swap_range(point)}"
    return f"{text}{more_pairs(len(points) - most)}."


def tie_sentence(found: Findings, pairs: Sequence[Pair]) -> str:
    return f"{listed(names_of(found, pairs[0]))}{more_pairs(len(pairs) - 1)} are {tied(found)}."


def negligible_clause(
    found: Findings, names: tuple[str, ...], most: int = 8, *, proved: bool = False
) -> str:
    subject = are(names) if len(names) <= most else f"{len(names)} inputs are"
    return (
        f"{subject} proved negligible"
        if proved
        else f"{subject} negligible (below {found.threshold:g})"
    )


def _orders(found: Findings, pairs: list[Pair]) -> list[str]:
    """Such as 'a > b > c' and 'd > e'."""
    chains: list[list[int]] = []
    for i, j in pairs:
        if chains and chains[-1][-1] == i and len(chains[-1]) < 8:
            chains[-1].append(j)
        else:
            chains.append([i, j])
    orders = [" > ".join(names_of(found, chain)) for chain in chains]
    return orders if len(orders) <= 6 else [*orders[:5], f"{len(orders) - 5} more"]


def readings(found: Findings) -> Iterator[Reading]:
    for reading in (*_order(found), *values(found), *small_indices(found)):
        if reading.status and found.baseline.on_surrogate:
            yield replace(reading, text=f"On the surrogate: {reading.text}")
        else:
            yield reading
    yield from (Reading("limited", (), text) for text in search_limits(found))
    yield from (Reading("limited", each.names, each.text) for each in found.baseline.caveats)


def tiers(found: Findings) -> str:
    """The proved part of the ranking, or ''."""
    cuts, order = found.proved.cuts[:_MOST_TIERS], found.order
    if not cuts:
        return ""
    top, *others = (names_of(found, order[a:b]) for a, b in pairwise([0, *cuts]))
    if cuts[-1] == len(cuts) > 1:
        is_whole = len(cuts) == len(order) - 1
        chain = " > ".join(names_of(found, order[: len(cuts) + is_whole]))
        return f"The order {chain}{'' if is_whole else ' > all the rest'} holds."
    if len(top) == 1:
        text = f"{top[0]} stays first"
    else:
        text = (
            f"{listed(top) if len(top) < 5 else f'The {len(top)} largest'} stay above all the rest"
        )
    for tier in others:
        text += f"; then {listed(tier) if len(tier) < 5 else f'the next {len(tier)}'}"
    rest = names_of(found, order[cuts[-1] :])
    return (
        f"{text}; then {listed(rest) if len(rest) < 3 else 'the others'}." if others else f"{text}."
    )


def _order(found: Findings) -> Iterator[Reading]:
    if (pairs := found.proved_pairs) or found.proved.cuts:
        # A pair of neighbours can hold even where the inputs around them may pass both.
        sentences = [tiers(found)]
        if len(pairs) > min(len(found.proved.cuts), _MOST_TIERS):
            sentences.append(f"Among neighbours, {'; '.join(_orders(found, pairs))}.")
        text = " ".join(filter(None, sentences))
        yield Reading("order_proved", names_of(found, sum(pairs, ())), text, "proved")
    for point in found.swaps:
        pair = point.higher, point.lower
        yield Reading("order_uncertain", pair, swap_sentence([point]), "broken", point.perturbation)
    yield from undecided_orders(found)
    for tie in found.tied_pairs:
        text = tie_sentence(found, [tie])
        yield Reading("tied", names_of(found, tie), text, "undecided")


def undecided_orders(found: Findings) -> Iterator[Reading]:
    if (pairs := found.undecided_pairs) and not found.untested:
        text = (
            f"No change was found that upsets {' or '.join(_orders(found, pairs))}, but "
            f"{short_proof(found, found.proved.safe_size(pairs))}."
        )
        yield Reading("order_undecided", names_of(found, sum(pairs, ())), text, "undecided")


def short_proof(found: Findings, safe: float | None, subject: str = "that") -> str:
    if not SEARCHES[found.baseline.settings.method].allows_proof:
        return "this method gives no proof"
    if safe is None or safe < 0.001:
        scope = " for the model itself" if found.baseline.on_surrogate else ""
        return f"{subject} is not proved{scope}"
    return f"{subject} is proved only up to {of_density(proved_percent(safe))}"


def _is_only_noise(found: Findings) -> bool:
    """Whether the intervals are wide for lack of runs, and not for a fault in them."""
    caveats, table = found.baseline.caveats, found.baseline.outputs.surrogate
    return not (any(caveat.is_fault for caveat in caveats) or (table and table.is_exact))


def tied(found: Findings) -> str:
    table = found.baseline.outputs.surrogate
    return "tied: they matter equally" if table and table.is_exact else "tied within noise"


def values(found: Findings) -> Iterator[Reading]:
    names, nominal, move = tuple(found.baseline.names), found.baseline.nominal, found.largest_move
    moved = found.distance(move) > found.tolerance
    if moved:
        places, now = 2 if found.distance(move) >= 0.02 else 4, nominal.value[move.factor]
        ends = [now, *(each.value for each in found.moves(move.factor))]
        text = (
            f"The index of {names[move.factor]} can move from {now:.{places}f} down to "
            f"{min(ends):.{places}f} or up to {max(ends):.{places}f}."
        )
        if found.ranking_held:
            yield Reading("only_ranking_robust", names, text, "broken", move.perturbation)
        else:
            yield Reading(
                "magnitudes_move", (names[move.factor],), text, "broken", move.perturbation
            )
    elif found.values_proved:
        text = f"No index can move by more than {found.tolerance:g}."
        yield Reading("magnitudes_robust", names, text, "proved")
    elif found.values_held:
        text = (
            f"No index was found to move by more than {found.tolerance:g}, but that is not proved."
        )
        yield Reading("magnitudes_robust", names, text, "undecided")

    if not _is_only_noise(found):
        return
    widest = int(nominal.half_width.argmax())
    if nominal.half_width[widest] > found.tolerance:
        text = (
            f"Noise alone leaves the index of {names[widest]} uncertain by "
            f"±{nominal.half_width[widest]:.2g}."
        )
        yield Reading("noisy", (names[widest],), text)
    elif moved and not move.perturbation._estimate.differs_from(nominal, move.factor):
        text = "The largest move found is within sampling noise."
        yield Reading("noisy", (names[move.factor],), text)


def small_indices(found: Findings) -> Iterator[Reading]:
    threshold = found.threshold
    if proved := names_of(found, found.proved.negligible):
        text = f"{negligible_clause(found, proved)} throughout."
        yield Reading("negligible", proved, text, "proved")
    for move in found.not_negligible:
        (name,), digits = names_of(found, [move.factor]), 2 if move.value > 1.1 * threshold else 3
        text = (
            f"{name} looks negligible "
            f"({found.baseline.nominal.value[move.factor]:.{digits}g}) but is "
            f"not: its index can reach {move.value:.{digits}g}."
        )
        yield Reading("not_negligible", (name,), text, "broken", move.perturbation)
    if unproved := tuple(n for n in names_of(found, found.negligible) if n not in proved):
        text = (
            f"{negligible_clause(found, unproved)} under the changes tried, but that is not proved."
        )
        yield Reading("negligible", unproved, text, "undecided")
    if unsafe := names_of(found, unsafe_to_fix(found)):
        reason = (
            "only alone: the total index shows an effect together with other inputs."
            if found.baseline.settings.index == "first_order"
            else "only once the other inputs are known. Dependent inputs can stand in for each "
            "other: group them before you fix any."
        )
        yield Reading("caution", unsafe, f"{are(unsafe)} negligible {reason}")


def unsafe_to_fix(found: Findings) -> list[int]:
    """Small indices that are no licence to fix their inputs."""
    design, total = found.baseline.design, found.baseline.outputs.total.value
    if found.baseline.settings.index == "first_order":
        return [k for k in found.negligible if total[k] >= found.threshold]
    alone = design.joint.are_independent_of_all
    return [k for k in found.negligible if total[k] > 0 and not alone(design.factors[k])]


def search_limits(found: Findings) -> Iterator[str]:
    if found.checked < found.size:
        yield (
            "Some inputs could be tested only up to "
            f"{of_density(percent(found.checked))}, as a larger one "
            "is too noisy to estimate from these runs. What is "
            "undecided was searched only so far."
        )
    if found.weakness:
        yield found.weakness
