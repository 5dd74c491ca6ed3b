"""A categorical input's own values, as the cells of a table."""

import math
from collections.abc import Iterable, Sequence
from functools import cache

import numpy as np

from ...core.arrays import Floats
from ...core.laws.categorical import Label
from ..writing import one_line, spreadsheet_text
from .names import clean_name, name_key
from .numerals import parse_number


def category_cells(labels: Sequence[Label]) -> list[str]:
    """What to write for each of a category's values."""
    return [spreadsheet_text(one_line(v)) if isinstance(v, str) else str(v) for v in labels]


def category_positions(cells: Iterable[Label], labels: Sequence[Label], mark: str = ".") -> Floats:
    """Each cell's position among `labels`; NaN where it is none of them, or could be several.

    Letter case and spacing count only where they tell labels apart. Numbers and booleans match
    by value, so `TRUE`, `true` and 1 are all True. `mark` is the table's decimal mark.
    """
    written = [clean_name(one_line(str(label))) for label in labels]
    keys = [name_key(text) for text in written]
    numbers = [_number(text, ".") for text in written]

    @cache
    def position(cell: str, mark: str) -> float:
        text, key, number = clean_name(one_line(cell)), name_key(cell), _number(cell, mark)
        same_text = [other == text for other in written]
        same_number = [math.isclose(other, number, rel_tol=2e-7) for other in numbers]
        # A key ignores hyphens, so it must not decide between numbers.
        same_key = [other == key and math.isnan(number) for other in keys]
        for matches in (same_text, same_number, same_key):
            if any(matches):
                return matches.index(True) if sum(matches) == 1 else math.nan
        return math.nan

    found = [position(str(cell), mark if isinstance(cell, str) else ".") for cell in cells]
    return np.array(found, dtype=float)


def _number(cell: str, mark: str) -> float:
    number = parse_number(clean_name(cell), mark)
    return math.nan if number is None else float(number)
