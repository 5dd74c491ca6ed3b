"""The runs that an analysis rests on: the chosen outputs, over the samples that did not fail."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..core.arrays import Bools, Floats, listed
from ..core.checks.failed_runs import failed_runs
from ..core.checks.failure_codes import first_failure_code
from ..core.checks.misleading import unlike_outputs
from ..core.checks.mixed_runs import mixed_runs
from ..core.sobol.by_output import are_constant
from ..core.sobol.caveats import Caveat
from ..core.sobol.design import MIN_SAMPLES, Design
from ..core.sobol.fit_record import Surrogate
from ..running.failures import ModelError
from ..running.ledger import Ledger, arrays_in, output_column
from ..running.runner import Runner, RunOptions

OutputChoice = str | int | slice | Sequence[str | int] | None


@dataclass(frozen=True, eq=False)
class ChosenRuns:
    design: Design
    """Without the samples that were dropped."""
    runs: Floats
    """Shape (n, runs per sample), with a third axis if there are several outputs."""
    outputs: tuple[str, ...]
    """The names of the outputs in `runs`."""
    title: str
    """What to call them together."""
    whole_design: Design
    finished: Bools
    """For each run of the whole design."""
    surrogate: Surrogate | None
    caveats: tuple[Caveat, ...]
    """What is known of these runs before any analysis."""

    is_partial: bool = False
    """Whether the study holds other runs, so that `whole_design` is not its own."""

    @property
    def n_dropped(self) -> int:
        return self.whole_design.n - self.design.n


def output_columns(names: tuple[str, ...], output: OutputChoice, *, several: bool) -> list[int]:
    """The positions of the chosen outputs. With `several`, None means all of them."""
    if output is None or isinstance(output, str | int | np.integer):
        if several and output is None:
            return list(range(len(names)))
        # A model that returns {"T": array} has the outputs T[0], T[1], …
        if several and isinstance(output, str) and output not in names:
            steps = set(arrays_in(names).get(output, ()))
            series = [j for j, e in enumerate(names) if e in steps or e.startswith(f"{output}[")]
            if series:
                return series
        return [_column(names, output, several)]
    if not several:
        raise ValueError(
            f"output must be one name or position; got {output!r:.60}. To analyse several "
            "outputs together, add aggregate=True."
        )
    if isinstance(output, slice):
        columns = _sliced(len(names), output)
    elif np.ndim(output) != 1 or any(isinstance(one, bool | np.bool_) for one in output):
        raise ValueError(
            "output must be a name, a position, a list of them or a slice; "
            f"got {output!r:.60}. For a mask, use np.flatnonzero(mask)."
        )
    else:
        columns = [j for one in output for j in output_columns(names, _one(one), several=True)]
    if not columns:
        raise ModelError(f"output={output!r} chooses none of the {len(names):,} outputs.")
    return list(dict.fromkeys(columns))


def _one(output: object) -> str | int:
    if not isinstance(output, str | int | np.integer):
        raise ValueError(f"An output is chosen by its name or position; got {output!r}.")
    return output if isinstance(output, str) else int(output)


def _sliced(count: int, part: slice) -> list[int]:
    try:
        return list(range(count)[part])
    except TypeError:
        raise ValueError(f"A slice of outputs needs positions, such as 10; got {part}.") from None


def _column(names: tuple[str, ...], output: str | int | None, several: bool) -> int:
    try:
        return output_column(names, output)
    except ModelError as error:
        if output is not None or several:
            raise
        raise ModelError(f"{error} To take them together, use aggregate=True.") from None


def choose_runs(
    design: Design,
    ledger: Ledger,
    output: OutputChoice,
    *,
    several: bool,
    drop_failed: bool,
    fewest: int = MIN_SAMPLES,
    warn: Callable[[str], None],
) -> ChosenRuns:
    """`runs` has a third axis, and may be a view of the ledger, which later runs would change."""
    if not ledger.tried.all():
        raise ValueError(
            f"{ledger.missing_words()} Call run(model), or read_outputs(path). For an answer from "
            "the finished runs, use analyze(partial=True)."
        )
    columns = output_columns(ledger.names, output, several=several)
    everything = columns == list(range(len(ledger.names)))
    values = ledger.values if everything else ledger.values.take(columns, axis=1)
    blank = ledger.blank[columns]
    if blank.all():
        chosen = listed(ledger.names[j] for j in columns)
        raise ModelError(f"No run has a value for {chosen}. Choose another output.")
    finite = _finite_rows(values[:, ~blank] if blank.any() else values)
    runs = values.reshape(design.n, design.runs_per_sample, -1)
    kept = np.flatnonzero(finite.reshape(design.n, -1).all(axis=1))
    names = tuple(ledger.names[j] for j in columns)
    caveats = [c for c in ledger.caveats if not c.outputs or not set(c.outputs).isdisjoint(names)]
    caveats += ledger.surrogate._caveats(caveats) if ledger.surrogate else []
    if dropped := design.n - len(kept):
        if not drop_failed:
            raise ledger.failure_error(design, ~finite)
        if len(kept) < max(MIN_SAMPLES, fewest):
            raise ValueError(
                f"Only {len(kept)} of {design.n:,} base samples have no failed run, which is "
                "too few to analyse. Fix the model, or narrow the inputs' ranges."
            )
        caveats.append(failed_runs(design, ~finite.reshape(design.n, -1)))
        warn(caveats[-1].text)
        runs = runs[kept]
    points = design.base.values[kept]
    if not ledger.surrogate and (code := first_failure_code(runs, names, points)):
        caveats.append(code)
        warn(code.text)
    used = design.subset(kept) if dropped else design
    is_sound = not ledger.surrogate and all(each.withholds == "nothing" for each in caveats)
    if is_sound and (mixed := mixed_runs(used, runs)):
        caveats.append(mixed)
        warn(mixed.text)
    if len(names) == 1:
        title = names[0]
    else:
        title = f"all {len(names):,} outputs" if everything else listed(names, most=4)
        title += f" together, less {blank.sum():,} with no value" if blank.any() else " together"
    return ChosenRuns(
        used,
        runs,
        names,
        title,
        design,
        finite if everything else ledger.finished,
        ledger.surrogate,
        tuple(caveats),
    )


def _finite_rows(values: Floats) -> Bools:
    return np.asarray(np.isfinite(values).all(axis=1))


def for_analysis(chosen: ChosenRuns, warn: Callable[[str], None]) -> ChosenRuns:
    """With a copy of the runs, less the constant outputs, which add nothing to any sum."""
    varying = np.flatnonzero(~are_constant(chosen.runs[:, 0]))
    if len(varying) < 2:
        # The analysis explains an output that is constant.
        column = varying[0] if len(varying) else 0
        runs, names = chosen.runs[:, :, column].copy(), [chosen.outputs[column]]
    else:
        runs, names = chosen.runs.take(varying, axis=2), [chosen.outputs[j] for j in varying]
        if unlike := unlike_outputs(chosen.design, runs, names):
            chosen = replace(chosen, caveats=(*chosen.caveats, unlike))
            warn(unlike.text)
    return replace(chosen, runs=runs, outputs=tuple(names))


def run_fresh(
    model: Any, design: Design, options: RunOptions, outputs: tuple[str, ...]
) -> Floats | None:
    """The named outputs over a whole new design, shaped as for an analysis; None if cancelled."""
    ledger = Ledger.empty(design.n_runs)

    def columns(names: tuple[str, ...]) -> list[int]:
        # A lone output may have been named by a file's header, and not by the model.
        lone = len(names) == len(outputs) == 1
        return [0] if lone else output_columns(names, outputs, several=True)

    Runner(design, ledger, replace(options, on_outputs=columns)).run(model)
    if not ledger.tried.all():
        return None
    values = ledger.values.take(columns(ledger.names), axis=1)
    if (failed := ~_finite_rows(values)).any():
        cure = "Verifying needs a model that works at every point."
        raise ledger.failure_error(design, failed, cure)
    return values.reshape(design.n, design.runs_per_sample, -1)
