"""Reweighted indices checked against fresh model runs."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import stdtrit

from ..arrays import Floats, listed
from ..sobol.baseline import Baseline
from ..sobol.indices import Estimate, Outputs, margin_of_difference

_FALSE_ALARMS = 0.05  # the share of sound results that may be said to disagree
# An index of 0 has no noise, but can have rounding error.
_ROUNDING = 1e-12
# An effect of this many 95 % margins is seen in four checks out of five.
_CLEAR = 1.43
_MOST_TIMES_THE_RUNS = 256  # beyond this, more runs are not worth suggesting


@dataclass(frozen=True, eq=False)
class Verification:
    """Indices from fresh model runs under a perturbed distribution. As an array it is `indices`.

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
        That in words; and whether the fresh runs show the swap that the change should make, or
        else its largest move. If they cannot tell, it says how many runs could.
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


def compare(
    baseline: Baseline, reweighted: Estimate, outputs: Outputs, target: str
) -> Verification:
    """`outputs` are the fresh ones, and `target` is the input that the change is aimed at."""
    names, fresh = baseline.names, getattr(outputs, baseline.settings.index)
    n_runs = outputs.n * outputs.runs.shape[1]
    # Bonferroni's correction of a 95 % half-width.
    freedom, compared = outputs.blocks - 1, len(names)
    widening = stdtrit(freedom, 1 - _FALSE_ALARMS / 2 / compared) / stdtrit(freedom, 0.975)
    allowed = widening * np.hypot(fresh.half_width, reweighted.half_width) + _ROUNDING
    gaps = np.abs(fresh.value - reweighted.value)
    beyond = np.flatnonzero(~(gaps <= allowed))
    finding = _finding(baseline, reweighted, fresh, target, n_runs)
    if len(beyond):
        conclusion = (
            f"The fresh runs disagree with reweighting for {listed(names[k] for k in beyond)}, by "
            f"up to {gaps[beyond].max():.2g}, which is more than noise. Trust the fresh runs; "
            f"check that the model is the same, or add samples. {finding}"
        )
    else:
        conclusion = f"{finding} No index differs from its estimate by more than noise."
    return Verification(
        names=list(names),
        total=outputs.total.value,
        total_ci=outputs.total.interval,
        indices=fresh.value,
        indices_ci=fresh.interval,
        reweighted=reweighted.value,
        reweighted_ci=reweighted.interval,
        n_runs=n_runs,
        agrees=not len(beyond),
        conclusion=conclusion,
    )


def _finding(
    baseline: Baseline, expected: Estimate, fresh: Estimate, target: str, runs: int
) -> str:
    """Whether the fresh runs show what the change should do: a swap, or else its largest move."""
    names, nominal = baseline.names, baseline.nominal
    if pair := _swapped_pair(nominal, expected.value, names.index(target)):
        i, j = pair
        claim = f"{names[j]} passes {names[i]}"
        effect, seen = (each.value[j] - each.value[i] for each in (expected, fresh))
        noise, old_noise = float(margin_of_difference(fresh.margins, i, j)), 0.0
    else:
        moves = expected.value - nominal.value
        k = int(np.abs(moves).argmax())
        claim = f"the index of {names[k]} {'rises' if moves[k] > 0 else 'falls'}"
        effect, seen = abs(moves[k]), np.sign(moves[k]) * (fresh.value[k] - nominal.value[k])
        noise, old_noise = fresh.half_width[k], nominal.half_width[k]
    margin = np.hypot(noise, old_noise) + _ROUNDING
    digits = f".{int(np.clip(1 - np.floor(np.log10(margin)), 2, 6))}f"
    if seen > margin:
        return f"The fresh runs show that {claim}, by {seen:{digits}} ± {margin:{digits}}."
    if seen < -margin:
        return f"The fresh runs contradict the estimate that {claim}."
    # Only the fresh runs' part of the margin shrinks with more of them.
    room = (effect / _CLEAR) ** 2 - old_noise**2
    times = max(2, noise**2 / room) if room > 0 else np.inf
    cure = "Check a larger change."
    if times <= _MOST_TIMES_THE_RUNS:
        times = 2 ** int(np.ceil(np.log2(times)))
        cure = f"About {times * runs:,} runs could tell, {times} times as many. Or {cure.lower()}"
    return (
        f"The fresh runs cannot tell whether {claim}: it should be by {effect:{digits}}, and "
        f"their noise is {margin:{digits}}. {cure}"
    )


def _swapped_pair(nominal: Estimate, changed: Floats, target: int) -> tuple[int, int] | None:
    """Of the clear orders that are reversed, the highest; one with the target goes first."""
    before = nominal.value
    reversed_ = np.argwhere((before[:, None] > before) & (changed[:, None] < changed)).tolist()
    reversed_.sort(key=lambda pair: (target not in pair, -before[pair].sum()))
    return next(((i, j) for i, j in reversed_ if not nominal.tied(i, j)), None)
