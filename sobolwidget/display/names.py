"""Short labels that still tell long names apart. Tables, figures and the panel all use these."""

import textwrap
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from os.path import commonprefix

from .style import shortened


def short_names(names: Sequence[str], most: int, chosen: Iterable[int] | None = None) -> list[str]:
    """Labels of at most `most` characters, all different; of those at `chosen`, or of all."""
    labels = [shortened(name, most) for name in names]
    alike = defaultdict(list)
    for k, label in enumerate(labels):
        alike[label].append(k)
    for group in (group for group in alike.values() if len(group) > 1):
        shared = commonprefix([names[k] for k in group])  # noqa: RUF071 (not paths)
        word = max(shared.rfind(" "), shared.rfind("_")) + 1
        start = word if len(shared) - word < most // 2 else len(shared) - most // 3
        for k in group:
            rest = names[k][start:]
            labels[k] = f"…{rest}" if len(rest) < most else f"…{rest[: most - 2]}…"
    uses = Counter(labels)
    return [
        labels[k] if uses[labels[k]] == 1 else f"{labels[k][: most - 5]} #{k + 1}"
        for k in (range(len(names)) if chosen is None else chosen)
    ]


def figure_names(
    names: Sequence[str], chosen: Iterable[int] | None = None, width: int = 26
) -> list[str]:
    """`short_names` on up to three lines, broken only at spaces, that matplotlib won't typeset."""
    picked = list(range(len(names)) if chosen is None else chosen)
    for most in range(3 * width, width - 1, -1):
        wrapped = [
            textwrap.wrap(name, width, break_long_words=False, break_on_hyphens=False) or [name]
            for name in short_names(names, most, picked)
        ]
        if all(len(lines) <= 3 and max(map(len, lines)) <= 1.4 * width for lines in wrapped):
            break
    return ["\n".join(lines).replace("$", r"\$") for lines in wrapped]
