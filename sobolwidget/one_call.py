"""`analyze`: from a model to a result in one call."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from .core.settings import Settings
from .files.writing import PathLike
from .inputs import InputsLike
from .result import Result
from .running.failures import warn_caller
from .running.ledger import output_column
from .running.runner import Progress, RunOptions
from .study import Study, analyze_with, ledger_of, run_with


def analyze(
    model: Callable[..., Any],
    inputs: InputsLike,
    n: int = 4096,
    *,
    seed: int | None = 0,
    sampler: str = "sobol",
    method: str = "joint",
    index: str = "total",
    min_samples_leaf: int = 50,
    n_steps: int = 60,
    tau: float = 1.5,
    refine: Mapping[str, int] | None = None,
    output: str | int | None = None,
    drop_failed: bool = False,
    n_jobs: int = 1,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    trust_checkpoint: bool = False,
    timeout: float | None = None,
    convention: str | None = None,
    progress: bool | Progress = True,
) -> Result[Study]:
    """`Study`, `Study.run` and `Study.analyze` in one call; see those for the options.

    The runs are in `result.study`, or after an error or an interruption in `error.study`.
    """
    settings = Settings(
        method=method,
        index=index,
        min_samples_leaf=min_samples_leaf,
        n_steps=n_steps,
        tau=tau,
        refine=refine,
    )
    study = Study(inputs, n, seed=seed, sampler=sampler)
    settings.check_against(study.inputs, study.n)
    options = RunOptions(
        n_jobs=n_jobs,
        executor=executor,
        checkpoint=checkpoint,
        trust_checkpoint=trust_checkpoint,
        timeout=timeout,
        convention=convention,
        progress=progress,
        on_outputs=partial(output_column, output=output),
    )
    try:
        run_with(study, model, options)
        return analyze_with(study, settings, output, drop_failed, warn_caller)
    except BaseException as error:
        if ledger_of(study).tried.any():
            error.study = study  # type: ignore[attr-defined]
            error.add_note(
                "The finished runs are in this error's .study; in a notebook, "
                "`import sys; study = sys.last_value.study`."
            )
        raise
