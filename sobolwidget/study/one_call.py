"""`analyze`: from a model to a result in one call."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from ..core.messages import warn_caller
from ..core.search.methods import check_settings
from ..core.settings import Index, Method, Settings
from ..core.sobol.design import Sampler
from ..files.inputs import InputsLike
from ..files.writing import PathLike
from ..results.chosen_runs import OutputChoice, output_columns
from ..results.partial import Question
from ..results.result import Result
from ..running.call import Convention
from ..running.runner import Progress, RunOptions
from .stages import Goal
from .study import Study


def analyze(
    model: Callable[..., Any],
    inputs: InputsLike,
    n: int = 4096,
    *,
    budget: int | None = None,
    precision: float | None = None,
    seed: int | None = 0,
    sampler: Sampler = "sobol",
    method: Method = "joint",
    index: Index = "total",
    min_samples_leaf: int = 50,
    n_steps: int = 60,
    tau: float = 1.5,
    refine: Mapping[str, int] | None = None,
    output: OutputChoice = None,
    aggregate: bool = False,
    drop_failed: bool = False,
    n_jobs: int = 1,
    executor: Any = None,
    checkpoint: PathLike | None = None,
    trust_checkpoint: bool = False,
    timeout: float | None = None,
    convention: Convention | None = None,
    progress: bool | Progress = True,
) -> Result[Study]:
    """Run a model, and find its Sobol' indices and whether they survive a wrong distribution.

    It is `Study`, `Study.run` and `Study.analyze` in one call.

    Parameters
    ----------
    model
        A function of the inputs, by name or as an array, for one point or for many. It returns a
        number, or several as an array or a dict.
    inputs
        An `Inputs`, or a dict of ranges `(low, high)`, scipy.stats distributions and constants.
    n
        The number of base samples; a power of two is best. With p inputs it takes n (p + 2) runs.
    budget, precision
        For a slow model: make at most so many runs, or only enough to have every index within ±
        `precision`. The answer then usually comes through a surrogate; see `Study.run`.
    seed, sampler
        How the points are drawn; see `Study`.
    method, index, min_samples_leaf, n_steps, tau, refine
        How the distribution is perturbed; see `Study.analyze`.
    output, aggregate
        Which output to analyse, or which to take together; see `Study.analyze`.
    drop_failed
        Leave out every base sample with a failed run. This biases the result.
    n_jobs, executor, checkpoint, trust_checkpoint, timeout, convention, progress
        How the model is run; see `Study.run`.

    Returns
    -------
    Result
        Its `study` holds the runs.

    Raises
    ------
    ValueError
        If a distribution or an option is not valid, which is found before any run.
    ModelError
        If the model cannot be called, or runs failed. After any error or an interruption, the
        finished runs are in `error.study`.

    Examples
    --------
    >>> import sobolwidget as sw
    >>> result = sw.analyze(lambda a, b: a + 2 * b, {"a": (0, 1), "b": (0, 1)}, n=1024)
    >>> result.names, result.total.round(1).tolist()
    (['a', 'b'], [0.2, 0.8])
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
    check_settings(settings, study.inputs, study.n)
    goal = Goal.of(budget, precision, study._design, aggregate=aggregate)
    options = RunOptions(
        n_jobs=n_jobs,
        executor=executor,
        checkpoint=checkpoint,
        trust_checkpoint=trust_checkpoint,
        timeout=timeout,
        convention=convention,
        progress=progress,
        on_outputs=partial(output_columns, output=output, several=aggregate),
    )
    try:
        study._run(model, options, goal, Question(settings, output, aggregate, drop_failed))
        return study._analyze(settings, output, drop_failed, warn_caller, aggregate=aggregate)
    except BaseException as error:
        if study._ledger.tried.any():
            error.study = study  # type: ignore[attr-defined]
            error.add_note(
                "The finished runs are in this error's .study; in a notebook, "
                "`import sys; study = sys.last_value.study`."
            )
        raise
