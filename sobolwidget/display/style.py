"""What the figures, the report and the panel agree on: a colour means one thing everywhere."""

# Okabe and Ito's palette, which colour-blind readers can tell apart.
NOMINAL = "#0072B2"
LARGEST_ABSOLUTE = "#56B4E9"
LARGEST_RELATIVE = "#E69F00"
SELECTED = "#CC79A7"
NEUTRAL = "#8C8C8C"
# Less likely, unchanged, more likely.
DENSITY_SCALE = ("#8C510A", "#F5F5F5", "#01665E")

INDEX_WORDS = {
    "total": "total index",
    "first_order": "first-order index",
    "normalized": "normalized index",
}


def shortened(name: str, most: int) -> str:
    """Cut the middle, since long names often differ only at the end."""
    if len(name) <= most:
        return name
    tail = (most - 1) // 3
    return f"{name[: most - 1 - tail]}…{name[len(name) - tail :]}"
