"""The few findings that a reader in a hurry needs: the headline, and the verdict's short text."""

from collections.abc import Iterator
from dataclasses import replace

from ..arrays import listed
from ..sobol.caveats import Caveat, CaveatKind
from . import wording
from .breaking import asked_percent, of_density, proved_percent
from .findings import Findings
from .wording import (
    Reading,
    a_change,
    are,
    names_of,
    negligible_clause,
    short_proof,
    tie_sentence,
    tied,
)

_ABOUT_PRECISION = (CaveatKind.LONG_TAIL, CaveatKind.PRECISION)
_WITHIN = "within your ranges"


def _caveats(found: Findings) -> list[Caveat]:
    """The gravest first. A table's remarks are listed with its surrogate instead."""
    return [each for each in found.baseline.gravest_first if each.kind != CaveatKind.TABLE]


def _safe_to_fix(found: Findings) -> tuple[str, ...]:
    unsafe = wording.unsafe_to_fix(found)
    return names_of(found, (k for k in found.proved.negligible if k not in unsafe))


def main_findings(found: Findings) -> Iterator[Reading]:
    """In order of importance, so that the last can be left out."""
    caveats = [Reading("limited", each.names, each.finding) for each in _caveats(found)]
    grave = sum(each.withholds != "nothing" for each in _caveats(found))
    yield from caveats[:grave]
    proved = wording.tiers(found)
    if small := _safe_to_fix(found):
        proved = f"{proved} {negligible_clause(found, small, most=4)} throughout.".strip()
    if proved:
        yield Reading("order_proved", (), proved, "proved")
    yield from caveats[grave:]
    if found.swaps:
        leader_first = sorted(found.swaps, key=lambda point: point is not found.leader_swap)
        yield Reading("order_uncertain", (), wording.swap_sentence(leader_first), "broken")
    if names := names_of(found, (move.factor for move in found.not_negligible)):
        text = f"{are(names, 4)} below {found.threshold:g}, but can pass it."
        yield Reading("not_negligible", names, text, "broken")
    if found.tied_pairs:
        yield Reading("tied", (), tie_sentence(found, found.tied_pairs), "undecided")
    yield from wording.undecided_orders(found)
    yield from (Reading("limited", (), text) for text in wording.search_limits(found))
    for reading in wording.values(found):  # a range needs no label
        yield replace(reading, status=None) if reading.status == "broken" else reading
    yield from (r for r in wording.small_indices(found) if r.status in (None, "undecided"))


def repair(found: Findings) -> str:
    """What to do about the gravest caveat that has a cure."""
    cures = (
        each.cure
        for each in _caveats(found)
        if each.withholds != "nothing" or each.names or each.kind in _ABOUT_PRECISION
    )
    return next(filter(None, cures), "")


def headline(found: Findings) -> str:
    text = _ranking_line(found)
    if found.not_negligible:
        names = names_of(found, (move.factor for move in found.not_negligible))
        text += f" {are(names, 3)} not safely negligible."
    if small := _safe_to_fix(found):
        scope = "" if _WITHIN in text else f" {_WITHIN}"
        text += f" {negligible_clause(found, small, most=3, proved=True)}{scope}."
    if found.baseline.on_surrogate:
        text = f"On the surrogate, {text}"
    return " ".join(filter(None, [text, found.weakness, *(c.finding for c in _caveats(found))]))


def _ranking_line(found: Findings) -> str:
    (leader,), proved = names_of(found, found.order[:1]), found.proved
    scope = f"under changes of density of up to {asked_percent(found.size)} {_WITHIN}"
    is_shrunk = found.baseline.is_shrunk
    leads = f"{leader} {'has the largest total index' if is_shrunk else 'matters most'}"
    if len(found.order) == 1:
        return f"{leader} is the only input, so it ranks first under a change of any size."
    if proved.ranking:
        return f"{leads}, and the ranking is proved to hold {scope}{_aside(found)}."
    if swap := found.leader_swap:
        change = a_change(swap.delta or 0)
        return f"{leads}, but {change} can put {swap.lower} above it.{_top_tier(found)}"
    if tie := found.leader_tie:
        both = listed(names_of(found, tie))
        lead = "have the largest total indices" if is_shrunk else "matter most"
        return f"{both} {lead}, but they are {tied(found)}.{_top_tier(found)}"
    if proved.leader:
        lead = f"{leads}, and is proved to stay first {scope}."
    elif found.untested:
        return f"{leads}, but the ranking was not tested under any change of density."
    elif found.swaps or found.tied_pairs:
        lead = f"{leads}, but {short_proof(found, proved.size_of_lead(), 'its lead')}."
    else:
        lead = f"{leads}."
    return f"{lead} {_further_down(found, '' if proved.leader else f' {_WITHIN}')}"


def _top_tier(found: Findings) -> str:
    if not found.proved.cuts or (count := found.proved.cuts[0]) > 3:
        return ""
    top = listed(names_of(found, found.order[:count]))
    return f" {top} are proved to stay above all the rest, {_WITHIN}."


def _aside(found: Findings) -> str:
    return " (the order of the smallest indices aside)" if found.order_of_small_is_open else ""


def _further_down(found: Findings, scope: str) -> str:
    if found.swaps:
        point, others = found.swaps[0], wording.more_pairs(len(found.swaps) - 1)
        return (
            f"{a_change(point.delta or 0).capitalize()} can swap "
            f"{point.higher} and {point.lower}{others}."
        )
    if found.tied_pairs:
        return tie_sentence(found, found.tied_pairs[:1])
    if found.untested:
        return "The rest of the ranking was not tested."
    proof = short_proof(found, found.proved.size_of_ranking(), "the whole ranking")
    searched = of_density(proved_percent(found.checked))
    return f"No swap was found up to {searched}{scope}{_aside(found)}, but {proof}."
