"""A number such as -9999 that a simulator writes in place of an output when a run fails.

The rules are heuristics, so they withhold at most the proofs.
"""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from ..arrays import Bools, Floats, percent
from ..sobol.caveats import Caveat, CaveatKind

_CONVENTIONAL = re.compile(r"-?99+(\.9+)?|-777+|-888+|-32768")
_MOST_CODES = 3  # sought at each end of the range
_FEWEST_LEVELS = 8
"""An output with fewer values, such as a payoff of 0, 1 or 100, is expected to jump."""
_USUALLY_OFF = 0.4
"""A 0 in this share of the runs is taken for something that is off, or did not happen."""


def failure_code(values: Floats, name: str) -> Caveat | None:
    """A value that several rows hold, and that stands apart. A usual code withholds the proofs.

    `values` are finite. A row is one run, or all the runs of one base sample.
    """
    return first_failure_code(values.reshape(len(values), -1, 1), [name])


def first_failure_code(
    runs: Floats, names: Sequence[str], points: Floats | None = None
) -> Caveat | None:
    """The gravest among several outputs. `runs[:, 0]`, of shape (n, m), were made at `points`."""
    ends = runs.min(axis=(0, 1)), runs.max(axis=(0, 1))
    repeats = np.maximum(*((runs == end).any(axis=1).sum(axis=0) for end in ends))
    suspects = np.flatnonzero(repeats > 1).tolist()
    found = (
        each for j in suspects for each in _values_apart(runs[:, :, j].copy(), names[j], points)
    )
    return min(found, key=lambda caveat: caveat.withholds == "nothing", default=None)


def _values_apart(rows: Floats, name: str, points: Floats | None) -> Iterator[Caveat]:
    others = rows.ravel()
    for end in (np.min, np.max) * _MOST_CODES:  # a second code would hide the first
        holds = rows == (code := float(end(others)))
        if (count := holds.any(axis=1).sum()) < 2 or (others == code).all():
            continue
        others = others[others != code]
        is_huge = abs(code) / 1000 > np.abs(others).max()  # such as 1e30
        is_usual = code in (0, -1) or is_huge or bool(_CONVENTIONAL.fullmatch(f"{code:.12g}"))
        if _stands_apart(code, others, rows, could_be_a_tail=count < 3 and not is_usual):
            is_off = code == 0 and (holds.mean() > _USUALLY_OFF or _is_switch(holds[:, 0], points))
            yield Caveat(
                CaveatKind.FAILURE_CODE,
                f"{name} is exactly {code:g} in {percent(holds.mean())} of the runs, "
                "far from all its other values.",
                "If that marks a failed run, put NaN in its place.",
                "proofs" if is_usual and not is_off else "nothing",
            )


def _stands_apart(code: float, others: Floats, rows: Floats, *, could_be_a_tail: bool) -> bool:
    """Whether the gap from `code` to the other values is too wide for an ordinary extreme.

    For a conventional code, a quarter of their range suffices. Any other must pass a quarter of
    the way to their median, or three ranges if it could be a tail, and also their own spacing.
    """
    low, high = float(others.min()), float(others.max())
    nearest = min(max(code, low), high)
    gap, width = abs(code - nearest), high - low
    if _CONVENTIONAL.fullmatch(f"{code:.12g}") and 0 < width < 4 * gap:
        return True
    least = abs(float(np.median(others[:1024])) - nearest)
    if could_be_a_tail:
        least = 3 * width
    elif (rows == nearest).any(axis=1).sum() < 3:  # else it repeats too, as in a sum of counts
        least /= 4
    if gap <= least:
        return False
    # The values of a count, or those beside a floor, are as far from each other.
    levels = np.unique(np.abs(others - nearest))
    return len(levels) >= _FEWEST_LEVELS and gap > 1.5 * levels[_FEWEST_LEVELS - 1]


def _is_switch(is_zero: Bools, points: Floats | None) -> bool:
    """Whether each 0 comes with a value of a discrete input that never gives anything else."""
    if points is None:
        return False
    unexplained = is_zero.copy()
    for column in points.T:
        values, counts = np.unique(column[is_zero], return_counts=True)
        unexplained &= ~np.isin(column, np.setdiff1d(values[counts > 1], column[~is_zero]))
    return bool(is_zero.any() and not unexplained.any())
