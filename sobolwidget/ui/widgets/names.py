"""Short labels that still tell long names apart."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from os.path import commonprefix

from ...display.style import shortened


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
    return [
        labels[k] if labels.count(labels[k]) == 1 else f"{labels[k][: most - 5]} #{k + 1}"
        for k in (range(len(names)) if chosen is None else chosen)
    ]
