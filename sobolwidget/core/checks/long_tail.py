"""A positive output with a long tail, whose logarithm needs far fewer runs."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, percent
from ..messages import option
from ..sobol.caveats import Caveat, CaveatKind
from ..sobol.indices import Outputs

TAKE_THE_LOGARITHM = option("logarithm", in_python="study.with_outputs(np.log)")
_TAIL = 0.05
"""A share of the runs that is steady from one n to the next, as the three largest are not."""
_MOST_HELD = 0.6
"""Of the variance. That tail holds 0.3 of a normal output's, and 0.8 of a lognormal's of sd 1."""
_PRECISE = 0.02
"""With intervals this narrow, the tail has done no harm."""


def with_long_tail(caveats: list[Caveat], outputs: Outputs) -> list[Caveat]:
    """The caveats, and advice to take the logarithm where it would help."""
    y = outputs.surrogate.actual if outputs.surrogate else outputs.raw
    is_said = any(caveat.kind == CaveatKind.OUTLIERS for caveat in caveats)
    if is_said or outputs.total.half_width.max() <= _PRECISE or not (len(y) and y.min() > 0):
        return caveats
    if (share := _held_by_tail(y)) <= _MOST_HELD or _held_by_tail(np.log(y)) > _MOST_HELD:
        return caveats
    finding = f"{percent(_TAIL)} of the runs hold {percent(share)} of the variance."
    cure = "Before you add runs, try the output's logarithm, with " + TAKE_THE_LOGARITHM + "."
    # A refusal is shown alone, so it must carry this advice itself.
    return [
        *(replace(c, cure=cure + " " + c.cure) if c.withholds == "ranking" else c for c in caveats),
        Caveat(CaveatKind.LONG_TAIL, finding, cure),
    ]


def _held_by_tail(y: Floats) -> float:
    squares = np.sort(((y - y.mean()) / (np.ptp(y) or 1)) ** 2)
    return float(squares[-max(round(_TAIL * len(y)), 1) :].sum() / (squares.sum() or 1))
