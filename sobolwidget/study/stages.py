"""Running a study in stages, until its indices are precise enough or its budget is spent.

The base samples come first, in doublings, with a surrogate fitted after each. If that will not
serve, the samples are completed in doublings. Every run is one of the study's own, so none is
wasted. A stage is judged on the runs of the stages so far alone: timing has no part in the route.
"""

import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from math import ceil

import numpy as np

from ..core.arrays import Ints, number_between, whole_number
from ..core.messages import option
from ..core.sobol.baseline import Baseline
from ..core.sobol.by_output import are_constant
from ..core.sobol.caveats import Caveat, CaveatKind
from ..core.sobol.design import MIN_SAMPLES, Design
from ..core.sobol.fit_record import runs_for_proofs
from ..core.surrogate.runs import fewest_runs
from ..results.chosen_runs import for_analysis
from ..results.partial import Fits, Question, best_runs
from ..results.result import baseline_of
from ..running.failures import ModelError
from ..running.ledger import Ledger
from ..running.options import duration

USUAL_PRECISION = 0.02
"""What a budget alone is measured against."""
_AMPLE_PRECISION = 0.005
"""A budget alone is not spent beyond this."""
_MOST_FITTED = 1024
"""Beyond this many runs a surrogate gains slowly, and its fit takes long."""
_DIRECT_ERROR = 0.8
"""A heuristic: n complete samples give half-widths of about this over √n."""
_SURROGATE_RATE = 0.75
"""A heuristic: a surrogate's half-widths fall with about this power of the runs."""

_MOST_OUTPUTS = 4
"""Each output that is judged needs a surrogate of its own."""
_LONG_WAIT = 300
"""Seconds."""


@dataclass(frozen=True)
class Goal:
    budget: int | None
    precision: float | None

    @classmethod
    def of(
        cls, budget: object, precision: object, design: Design, *, aggregate: bool = False
    ) -> "Goal | None":
        """From the user's options; None if neither is given."""
        if budget is None and precision is None:
            return None
        least = fewest_runs(len(design.inputs.names))
        if aggregate:
            least = MIN_SAMPLES * design.runs_per_sample
        return cls(
            None if budget is None else whole_number(option("budget"), budget, least=least),
            None if precision is None else number_between("precision", precision, 1e-4, 0.5),
        )


def stages(
    design: Design,
    ledger: Ledger,
    fits: Fits,
    goal: Goal,
    question: Question,
    warn: Callable[[str], None],
    on_stage: Callable[[], object],
) -> Iterator[Ints]:
    """Yield the runs to make next. They must be in the ledger before the next are asked for."""
    budget, enough = goal.budget or design.n_runs, goal.precision or _AMPLE_PRECISION
    per_sample, first = design.runs_per_sample, first_stage(design)
    planned, width = np.zeros(design.n_runs, dtype=bool), np.inf
    answers: list[Baseline] = []

    def route() -> Iterator[tuple[Ints, Fits | None]]:
        """Each stage's runs, with the surrogates if one is to be fitted after it."""
        complete_samples_give = _DIRECT_ERROR / np.sqrt(min(design.n, budget / per_sample))
        if not question.aggregate:
            # Beyond the n that direct estimates need, a base sample's run could be wasted.
            most = np.clip((_DIRECT_ERROR / enough) ** 2, first, max(_MOST_FITTED, 2 * first))
            for n in _doublings(first, design.n):
                is_near = n <= 2 * most and width / 2**_SURROGATE_RATE <= enough
                if n > most and complete_samples_give < width and not is_near:
                    break
                yield np.arange(n) * per_sample, fits
            if complete_samples_give >= width:
                return
        for caveat in (caveat for each in answers for caveat in each.caveats):
            if caveat.kind in (CaveatKind.LONG_TAIL, CaveatKind.OUTLIERS):
                warn("Many more runs are about to start. " + caveat.text)
        for n in _doublings(128, design.n):
            yield np.arange(n * per_sample), None

    for runs, surrogates in route():
        # Finished runs off the route do not count: those kept from other ranges are lopsided.
        runs = runs[~planned[runs]][: budget - planned.sum()]
        planned[runs] = True
        if len(missing := runs[~ledger.finished[runs]]):
            if answers:
                on_stage()
            yield missing
        if planned.sum() >= budget:
            return
        try:
            so_far = replace(ledger, tried=ledger.tried & planned)
            answers = _answers(design, so_far, surrogates, question)
        except ModelError:  # runs failed, which the caller reports
            return
        width = max((each.nominal.half_width.max() for each in answers), default=np.inf)
        if width <= enough and not any(each.refusal for each in answers):
            return


def _answers(
    design: Design, ledger: Ledger, fits: Fits | None, question: Question
) -> list[Baseline]:
    """The best for each output that is judged; none if the runs allow no answer yet."""
    questions = [question]
    if question.output is None and not question.aggregate and len(ledger.names) > 1:
        varying = np.flatnonzero(~are_constant(ledger.values[ledger.finished])).tolist()
        spread = varying[:: -(-len(varying) // _MOST_OUTPUTS) or 1]
        questions = [replace(question, output=column) for column in spread]
    try:
        chosen = (best_runs(design, ledger, fits, each, _ignore) for each in questions)
        return [baseline_of(for_analysis(c, _ignore), question.settings, None) for c in chosen]
    except ModelError:
        raise
    except ValueError:
        return []


def _ignore(warning: str) -> None:
    """The analysis after the last stage gives the warnings that still hold."""


def is_long_wait(runs: int, seconds_per_run: float) -> bool:
    """Whether a budget is worth suggesting in place of these runs."""
    return runs * seconds_per_run > _LONG_WAIT and runs > _MOST_FITTED


def mention_budget(runs: int, seconds_per_run: float) -> None:
    """Beside the progress bar. A warning could stop a program that treats warnings as errors."""
    if is_long_wait(runs, seconds_per_run):
        print(
            f"These {runs:,} runs will take about {duration(runs * seconds_per_run)}. With "
            f"budget=256, a smooth model gets its answer in {duration(256 * seconds_per_run)}.",
            file=sys.stderr,
        )


def first_stage(design: Design) -> int:
    """The least power of two of base samples that allows a proof."""
    return 1 << (runs_for_proofs(len(design.factors)) - 1).bit_length()


def _doublings(first: int, last: int) -> list[int]:
    return [*(n for k in range(last.bit_length()) if (n := first << k) < last), last]


def precision_caveat(baseline: Baseline, ledger: Ledger, goal: Goal | None) -> Caveat:
    """How many runs an answer rests on, how precise it is, and what the goal would still take."""
    width, runs = float(baseline.nominal.half_width.max()), int(ledger.tried.sum())
    finding = f"From {runs:,} model runs, each index is within ± {ceil(1000 * width) / 1000:g}"
    finding += ", unless they missed a steep corner." if baseline.on_surrogate else "."
    wanted = (goal.precision or USUAL_PRECISION) if goal else np.inf
    if width <= wanted:
        return Caveat(CaveatKind.PRECISION, finding)
    needed = baseline.design.runs_per_sample * baseline.design.n * (width / wanted) ** 2
    if fit := baseline.outputs.surrogate:
        needed = fit.n_runs * (width / wanted) ** (1 / _SURROGATE_RATE)
        if needed > 2 * _MOST_FITTED:
            needed = baseline.design.runs_per_sample * (_DIRECT_ERROR / wanted) ** 2
    more = int(float(f"{max(needed - runs, runs / 4):.2g}"))
    finding += f" To reach ± {wanted:g} takes about {more:,} more."
    limit = option("budget") if goal and goal.budget and runs + more > goal.budget else option("n")
    return Caveat(CaveatKind.PRECISION, finding, "Raise " + limit + "; the finished runs count.")
