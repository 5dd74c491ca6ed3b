"""Reweighted indices checked against fresh model runs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from ..arrays import Floats, listed
from ..sobol.indices import Estimate, Outputs

_FALSE_ALARMS = 0.05
# An index of 0 has no noise, but can have rounding error.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Verification:
    """Indices from fresh model runs under a perturbed law. As an array it is `indices`.

    Attributes
    ----------
    names
        The inputs or groups.
    total, total_ci
        The total indices from the fresh runs, and their 95 % intervals.
    indices, indices_ci
        The same for those that the analysis ranks: total or first-order.
    reweighted, reweighted_ci
        What reweighting gave for `indices`.
    n_runs
        How many runs it took.
    agrees
        Whether every gap is within the noise of both sides. That allows for the number of indices,
        so that a sound result disagrees at most about one time in twenty.
    conclusion
        The same as a sentence.
    """

    names: list[str]
    total: Floats
    total_ci: Floats
    indices: Floats
    indices_ci: Floats
    reweighted: Floats
    reweighted_ci: Floats
    n_runs: int
    agrees: bool
    conclusion: str

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.indices, dtype=dtype)

    def __repr__(self) -> str:
        width = max(map(len, self.names))
        rows = zip(self.names, self.reweighted, self.indices, self.indices_ci, strict=True)
        lines = [
            f"{n:{width}}  {r:10.3f}  {f:.3f} ({lo:.3f} to {hi:.3f})" for n, r, f, (lo, hi) in rows
        ]
        header = f"{'':{width}}  reweighted  fresh (95 % interval), {self.n_runs:,} runs"
        return "\n".join([header, *lines, self.conclusion])


def compare(names: list[str], reweighted: Estimate, outputs: Outputs, index: str) -> Verification:
    """`outputs` are the fresh ones."""
    fresh: Estimate = getattr(outputs, index)
    # Bonferroni's correction of a 95 % half-width.
    freedom, compared = outputs.blocks - 1, len(names)
    widening = stdtrit(freedom, 1 - _FALSE_ALARMS / 2 / compared) / stdtrit(freedom, 0.975)
    allowed = widening * np.hypot(fresh.half_width, reweighted.half_width) + _ROUNDING
    gaps = np.abs(fresh.value - reweighted.value)
    beyond = np.flatnonzero(~(gaps <= allowed))
    if len(beyond):
        conclusion = (
            "The fresh runs disagree with reweighting for "
            f"{listed(names[k] for k in beyond)}, by up "
            f"to {gaps[beyond].max():.2g}, which is more than noise. "
            "Trust the fresh runs; check that "
            "the model is the same, or add samples."
        )
    else:
        conclusion = (
            f"The fresh runs agree with reweighting: the largest gap is {gaps.max():.2g}, where "
            f"noise allows {allowed[gaps.argmax()]:.2g}."
        )
    return Verification(
        names=list(names),
        total=outputs.total.value,
        total_ci=outputs.total.interval,
        indices=fresh.value,
        indices_ci=fresh.interval,
        reweighted=reweighted.value,
        reweighted_ci=reweighted.interval,
        n_runs=outputs.n * outputs.runs.shape[1],
        agrees=not len(beyond),
        conclusion=conclusion,
    )
