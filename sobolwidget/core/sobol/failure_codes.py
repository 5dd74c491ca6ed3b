"""A number such as -9999 that a simulator writes in place of an output when a run fails."""

import re
from collections.abc import Sequence

import numpy as np

from ..arrays import Floats, percent
from .caveats import Caveat

_NINES = re.compile(r"-?99+(\.9+)?")
_MOST_CODES = 3
_FEWEST_LEVELS = 8
"""An output with fewer values, such as a payoff of 0, 1 or 100, is expected to jump."""


def failure_code(values: Floats, name: str) -> Caveat | None:
    """A value that several rows hold, and that stands far from all the others.

    `values` are finite. A row is one run, or all the runs of one base sample.
    """
    rows = values.reshape(len(values), -1)
    others = rows.ravel()
    for _ in range(_MOST_CODES):  # a second code would hide the first
        ends = [x for x in (others.min(), others.max()) if (rows == x).any(axis=1).sum() > 1]
        if not ends or not np.ptp(others):
            break
        code = float(max(ends, key=lambda x: abs(x - np.median(others[:1024]))))
        others = others[others != code]
        if _is_far(code, others):
            return Caveat(
                "failure code",
                f"{name} is exactly {code:g} in {percent((rows == code).mean())} of the runs, "
                "far from all its other values.",
                "If that marks a failed run, put NaN in its place.",
                "proofs" if code else "nothing",
            )
    return None


def _is_far(code: float, others: Floats) -> bool:
    low, high = float(others.min()), float(others.max())
    gap, width = max(low - code, code - high), high - low
    if _NINES.fullmatch(f"{code:.12g}"):
        return 0 < width < 4 * gap
    # A true output is often 0 where something is switched off.
    return gap > (3 if code else 10) * width and len(np.unique(others)) >= _FEWEST_LEVELS


def first_failure_code(runs: Floats, names: Sequence[str]) -> Caveat | None:
    """Among several outputs; `runs` has shape (n, runs per sample, m)."""
    ends = runs.min(axis=(0, 1)), runs.max(axis=(0, 1))
    repeats = np.maximum(*((runs == end).any(axis=1).sum(axis=0) for end in ends))
    found = (failure_code(runs[:, :, j], names[j]) for j in np.flatnonzero(repeats > 1).tolist())
    return next(filter(None, found), None)
