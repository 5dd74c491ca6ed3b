"""The words of the overview, for the panel and the figure alike."""

from ..core.answers.result import Analysis
from ..core.arrays import as_typed
from ..core.pictures.overview import Overview
from ..core.variations.chances import Chances
from ..core.variations.variation import variations_of
from .style import shortened

ORDINALS = ("1st", "2nd", "3rd", "4th", "5th", "6th")
PROFILE_KEY = (
    "Curves: the output's mean at each value of the input, and a band that holds 90 % of it."
)
INDEX_KEYS = {
    "total": "Bars: the share of the output's variance that an input causes, alone or with others.",
    "first_order": "Bars: the share of the output's variance that an input causes alone.",
}


def places_shown(overview: Overview) -> int:
    """How many places get a column."""
    return min(len(overview.profiles), len(ORDINALS))


def share_in_cell(share: float) -> str:
    """In per cent; empty where it rounds to nothing."""
    return f"{100 * share:.0f}" if share >= 0.005 else ""


def output_in_words(overview: Overview) -> str:
    # An output that varies little needs more digits to show that it does.
    digits = 3
    while abs(overview.mean) > 10 ** (digits - 1.5) * overview.sd and digits < 12:
        digits += 1
    mean, low, _, high = (as_typed(x, digits) for x in (overview.mean, *overview.quantiles))
    return (
        f"{overview.output}: mean {mean}, sd {as_typed(overview.sd, 2)}; "
        f"90 % of it lies from {low} to {high}"
    )


def doubt_example(result: Analysis, names: list[str], doubt: float) -> str:
    """What a doubt amounts to, in the units of the first of these inputs that has room for it."""
    design = result._baseline.design
    for name in names:
        variations = variations_of(design.joint.marginals[design.inputs.names.index(name)])
        for each in sorted(variations, key=lambda each: each.kind != "wider"):
            if each.most >= doubt:
                return f"For example, {shortened(name, 30)}'s {each.in_words(doubt, -0.01)}."
    return ""


def chances_key(chances: Chances | None) -> str:
    if chances is None or chances.places is None:
        return "Thin line: each index's 95 % interval."
    return (
        f"Orange, {chances._premise[0].lower()}{chances._premise[1:]} each index in 90 % of the "
        "cases, and the per cent of cases in which the input takes each place. This assumes that "
        f"the model goes on smoothly. {chances.reason or ''}"
    ).strip()
