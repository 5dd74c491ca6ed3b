"""What the figures, the report and the panel agree on: a colour means one thing everywhere."""

import re

# From Okabe and Ito's palette, which colour-blind readers can tell apart. Proved, found and
# undecided also differ in shape, so they survive a print in grey.
NOMINAL = "#0072B2"
EXTRAPOLATED = "#0072B259"
"""What holds only if the model goes on smoothly beyond its runs. It is see-through."""
PROVED = "#009E73"
REACHED = "#E69F00"
"""Shown by a change that was found: a value reached, or a pair swapped."""
NEUTRAL = "#8C8C8C"
"""Guide lines."""
UNDECIDED = "#D0D0D0"
SELECTED = "#CC79A7"
LARGEST_ABSOLUTE = "#56B4E9"
LARGEST_RELATIVE = "#D55E00"
DENSITY_SCALE = ("#8C510A", "#F5F5F5", "#542788")
"""Less likely, unchanged, more likely."""
SHARE_SCALE = ("#F5F5F5", NOMINAL)
"""From no share of the variance to the largest."""
CHANCE_SCALE = ("#FDF6E8", REACHED)
"""From no case to all of them."""
LEAST_DARKEST = 0.05
"""Shares below this stay pale, so that noise does not look like a finding."""
INPUT_COLOURS = ("#000000", "#CC3311", "#8877DD", "#999933", "#AA4499", "#997755", "#777777")
"""These only tell one input's curve from another's."""

INDEX_WORDS = {
    "total": "total index",
    "first_order": "first-order index",
    "normalized": "relative share",
}


def shortened(name: str, most: int) -> str:
    """Cut the middle, since long names often differ only at the end."""
    if len(name) <= most:
        return name
    # Whole words or a number, as half a word reads as another: "height" as "eight".
    end = re.search(r"(?<=[\W_])[^\W_].*|\d+\W*$", name[-1 - (most - 1) // 3 :])
    tail = end[0] if end else ""
    return f"{name[: most - 1 - len(tail)]}…{tail}"
