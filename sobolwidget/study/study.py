"""A design and its outputs so far: where the mathematics, the model and the files meet."""

import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self, cast

import numpy as np

from ..core.answers.explorer import Explorer
from ..core.arrays import listed
from ..core.limits import check_output_size
from ..core.messages import warn_caller
from ..core.other_laws.change import change_between
from ..core.other_laws.reuse import Reuse, first_sampler
from ..core.search.methods import check_settings
from ..core.settings import Index, Method, Settings
from ..core.sobol.design import MIN_SAMPLES, Design, Sampler, checked_size, make_design
from ..files import archive
from ..files.inputs import Inputs, InputsLike, as_inputs
from ..files.writing import PathLike
from ..results.by_output import ByOutput, by_output_of
from ..results.changed_inputs import Cost, changed_inputs, cost_of
from ..results.chosen_runs import ChosenRuns, OutputChoice, choose_runs, for_analysis
from ..results.partial import Fits, Question, best_runs
from ..results.result import Result, baseline_of
from ..running.call import Calling, Convention
from ..running.failures import ModelError
from ..running.ledger import Ledger
from ..running.options import NEVER_CANCELLED
from ..running.runner import Progress, Runner, RunOptions
from . import outside, own_runs
from .redesign import carried_over, extended
from .stages import Goal, mention_budget, precision_caveat, stages


class Study:
    """The points at which a model is to be run, and the outputs known so far.

    Parameters
    ----------
    inputs
        An `Inputs`, or a dict of distributions.
    n
        The number of base samples; a power of two is best. With p inputs or groups the study
        needs n (p + 2) runs, or n (p + 1) if the inputs are dependent.
    seed
        None draws one, which `seed` then holds.
    sampler
        `"sobol"` for a scrambled Sobol' sequence, or `"random"`.

    Raises
    ------
    ValueError
        If a distribution or an option is not valid, or the study would pass a limit of size.

    Examples
    --------
    >>> import sobolwidget as sw
    >>> study = sw.Study({"a": (0, 1), "b": (0, 1)}, n=256)
    >>> study
    Study of a and b: n = 256, 0 of 1,024 runs finished.
    >>> study.run(lambda a, b: a + 2 * b).analyze().total.round(1).tolist()
    [0.2, 0.8]
    """

    _points_folders: frozenset[Path] = frozenset()
    _goal: Goal | None = None
    """The budget and precision of the latest `run`, if it had any."""

    def __init__(
        self, inputs: InputsLike, n: int = 4096, *, seed: int | None = 0, sampler: Sampler = "sobol"
    ) -> None:
        self._design = make_design(as_inputs(inputs), n, seed=seed, sampler=sampler)
        self._ledger = Ledger.empty(self._design.n_runs)
        self._settings, self._calling = Settings(), Calling()

    @classmethod
    def _of(
        cls, design: Design, ledger: Ledger, settings: Settings, calling: Calling | None = None
    ) -> Self:
        study = cls.__new__(cls)
        study._design, study._ledger = design, ledger
        study._settings, study._calling = settings, calling or Calling()
        return study

    @property
    def inputs(self) -> Inputs:
        """The distributions that the points are drawn from."""
        return cast(Inputs, self._design.inputs)

    @property
    def n(self) -> int:
        """The number of base samples."""
        return self._design.n

    @property
    def seed(self) -> int | None:
        """None for a study from SALib."""
        return self._design.seed

    @property
    def sampler(self) -> str:
        """What drew the points: `"sobol"`, `"random"` or `"SALib"`."""
        return first_sampler(self._design)

    @property
    def n_runs(self) -> int:
        """How many model runs the study needs in all."""
        return self._design.n_runs

    @property
    def n_finished(self) -> int:
        """How many runs have a finite value for every output."""
        return int(self._ledger.finished.sum())

    @property
    def n_failed(self) -> int:
        """How many runs were tried and did not finish."""
        return int(self._ledger.failed.sum())

    @property
    def output_names(self) -> list[str]:
        """The names of the model's outputs; none before its first run."""
        return list(self._ledger.names)

    @property
    def convention(self) -> str | None:
        """How the model was last called; see `run`."""
        return self._calling.convention

    @property
    def settings(self) -> Settings:
        """Those of the latest analysis. They are saved with the study."""
        return self._settings

    @property
    def _is_complete(self) -> bool:
        """Whether every run was tried; some may have failed."""
        return bool(self._ledger.tried.all())

    def __repr__(self) -> str:
        text = f"Study of {listed(self.inputs.names)}: n = {self.n:,}, "
        text += f"{self.n_finished:,} of {self.n_runs:,} runs finished"
        text += f", {self.n_failed:,} failed." if self.n_failed else "."
        return text + (f"\nThe model takes {self._calling.words}." if self.convention else "")

    def run(
        self,
        model: Callable[..., Any],
        *,
        budget: int | None = None,
        precision: float | None = None,
        n_jobs: int = 1,
        executor: Any = None,
        checkpoint: PathLike | None = None,
        trust_checkpoint: bool = False,
        timeout: float | None = None,
        convention: Convention | None = None,
        drop_failed: bool = False,
        progress: bool | Progress = True,
        cancel: threading.Event | None = None,
    ) -> Self:
        """Evaluate the runs that are missing or failed. However it ends, finished runs are kept.

        Parameters
        ----------
        model
            A function of the inputs that returns a number, or several as an array or a dict.
        budget
            Make at most so many runs, and a few probes. Finished ones that the stages need count.
            `analyze` then gives the best answer from them, usually through a surrogate.
        precision
            Stop once every total index is within ± this, such as 0.02. `budget` and n cap it.
            Of more than four outputs, four are judged.
        n_jobs, executor
            Worker processes (-1 for all cores); or a concurrent.futures executor or Dask client.
        checkpoint
            A file that gets every run as it finishes, and from which a later call resumes.
        trust_checkpoint
            Take the checkpoint's runs even if they cannot be shown to be this model's.
        timeout
            Seconds for one run, after which it counts as failed.
        convention
            How to call the model, if not as the probe runs find: `"matrix"`, `"row"`,
            `"named"`, `"named_arrays"`, `"columns"`, `"frame"` or `"dict"`.
        drop_failed
            Raise no error for failed runs, as you will drop them in `analyze`.
        progress
            Whether to show a bar after two seconds; or a function of (runs done, runs in all).
        cancel
            Setting it, from another thread, makes the call return early.

        Returns
        -------
        Study
            This study.

        Raises
        ------
        ModelError
            If the model cannot be called, or runs failed. Its `study` is this one.

        Examples
        --------
        >>> import sobolwidget as sw
        >>> sw.Study({"a": (0, 1), "b": (0, 1)}, 16).run(lambda a, b: a * b).n_finished
        64
        """
        options = RunOptions(
            n_jobs=n_jobs,
            executor=executor,
            checkpoint=checkpoint,
            trust_checkpoint=trust_checkpoint,
            timeout=timeout,
            convention=convention,
            progress=progress,
            cancel=cancel or NEVER_CANCELLED,
        )
        goal = Goal.of(budget, precision, self._design)
        self._run(model, options, goal, Question(drop_failed=drop_failed))
        if self.n_failed and not drop_failed and not options.cancel.is_set():
            with self._attached_to_errors():
                raise self._ledger.failure_error(self._design, self._ledger.failed)
        return self

    def extend(self, n: int) -> Self:
        """Grow to `n` base samples in all, keeping every run. `run` then makes the new ones.

        Parameters
        ----------
        n
            The new total; a power of two is best.

        Returns
        -------
        Study
            This study.

        Raises
        ------
        ValueError
            If n is less than now, or the study is from SALib or from `analyze_runs`.

        Examples
        --------
        >>> import sobolwidget as sw
        >>> sw.Study({"a": (0, 1), "b": (0, 1)}, 16).extend(64).n_runs
        256
        """
        if checked_size(n, self.inputs) != self.n:
            self._refuse_surrogate("cannot be extended", "a larger n")
            check_output_size(n * self._design.runs_per_sample, len(self._ledger.names))
            design = extended(self._design, n)
            self._design, self._ledger = design, self._ledger.extended(design.n_runs)
        return self

    def with_inputs(self, inputs: InputsLike) -> "Study":
        """A new study under other distributions, with every run of this one that can be kept.

        Its points follow them exactly, so ranges may also widen. This study is unchanged.

        Parameters
        ----------
        inputs
            A whole `Inputs`. Or a dict of the distributions that change; the others, the
            correlation and the groups then stay.

        Returns
        -------
        Study
            Of the same n. `run` makes the runs that it lacks. All are new, with a warning, if a
            constant changes, or the names or their order.

        Raises
        ------
        ValueError
            If a distribution is not valid, or this study's outputs are a surrogate's.

        Examples
        --------
        >>> import sobolwidget as sw
        >>> model, inputs = sw.examples.linear
        >>> study = sw.Study(inputs, 1024).run(model)
        >>> wider = study.with_inputs({"x3": (0, 2)})
        >>> round(wider.n_finished / wider.n_runs, 1)
        0.5
        >>> wider.run(model).analyze().total.round(1).tolist()
        [0.3, 0.2, 0.5]
        """
        return self._with_inputs(changed_inputs(self.inputs, inputs), warn_caller)

    def with_outputs(self, function: Callable[[Any], Any]) -> "Study":
        """A new study, whose outputs are a function of this one's. It runs no model.

        Parameters
        ----------
        function
            It gets one run's outputs: a number, an array for a series, or else a dict. It returns
            what a model may. A NumPy function such as `np.log` acts on every output.

        Returns
        -------
        Study
            To add runs, run this study, and call `with_outputs` again.

        Raises
        ------
        ValueError
            If no run gets a finite output. Where only some do not, they count as failed.

        Examples
        --------
        >>> import numpy as np
        >>> import sobolwidget as sw
        >>> study = sw.Study({"a": (0, 1), "b": (0, 1)}, 256)
        >>> result = study.run(lambda a, b: np.exp(4 * a + 8 * b)).with_outputs(np.log).analyze()
        >>> result.output, result.total.round(1).tolist()
        ('log(y)', [0.2, 0.8])
        """
        return self._with_outputs(function, warn_caller)

    def to_frame(self) -> Any:
        """A pandas table of the finished runs: `run_id`, the inputs and the outputs.

        Examples
        --------
        >>> import sobolwidget as sw
        >>> list(sw.Study({"a": (0, 1), "b": (0, 1)}, 16).run(lambda a, b: a * b).to_frame())
        ['run_id', 'a', 'b', 'y']
        """
        self._refuse_surrogate("has no table of runs to give", "your own table, which holds them")
        return own_runs.as_frame(self._design, self._ledger)

    def by_output(self, output: OutputChoice = None, *, drop_failed: bool = False) -> ByOutput:
        """The indices of each output, such as each step of a time series. It runs no model.

        Parameters
        ----------
        output
            Which outputs: a list of names or positions, a slice, or `"T"` for `T[0]`, `T[1]`, …
            By default, all.
        drop_failed
            Leave out every base sample with a failed run. This biases the result.

        Returns
        -------
        ByOutput
            A constant output is marked there, and is no error.

        Raises
        ------
        ValueError
            If runs are missing. `ModelError` if runs failed, or there is no such output.

        Examples
        --------
        >>> import sobolwidget as sw
        >>> study = sw.Study({"a": (0, 1), "b": (0, 1)}, 1024)
        >>> steps = study.run(lambda a, b: [0 * a, a + b, a + 3 * b]).by_output()
        >>> steps.total.round(1).tolist()
        [[nan, nan], [0.5, 0.5], [0.1, 0.9]]
        """
        return by_output_of(self._choose(output, True, drop_failed, MIN_SAMPLES, warn_caller))

    def analyze(
        self,
        *,
        method: Method = "joint",
        index: Index = "total",
        min_samples_leaf: int = 50,
        n_steps: int = 60,
        tau: float = 1.5,
        refine: Mapping[str, int] | None = None,
        output: OutputChoice = None,
        aggregate: bool = False,
        drop_failed: bool = False,
        partial: bool = False,
    ) -> "Result[Study]":
        """The indices and their robustness. It runs no model.

        Parameters
        ----------
        method
            `"joint"` perturbs the joint density, `"paper"` does so as published, and
            `"marginal"` perturbs each input's own distribution.
        index
            `"total"`, or with the marginal method `"first_order"`.
        min_samples_leaf, n_steps, tau
            The paper's L (least samples in a cell), r (steps of δ) and τ (allowed rise in noise).
        refine
            `{"x": 4}` keeps x from the tree, and cuts every cell into 4 slices along it.
        output
            The name or position of the output, if there are several. With `aggregate`, also a
            list of them, a slice, or `"T"` for `T[0]`, `T[1]`, …; by default, all.
        aggregate
            Take the outputs together: each index is then a share of their summed variance, so
            they should have one unit.
        drop_failed
            Leave out every base sample with a failed run. This biases the result.
        partial
            If runs are missing, give the best answer that the finished ones allow: from the
            complete samples, or through a surrogate. It is implied after a `run` with a `budget`
            or a `precision`.

        Returns
        -------
        Result

        Raises
        ------
        ValueError
            If runs are missing, the output is constant, or an option does not suit the inputs.
            `ModelError` if runs failed, or there is no such output.

        Examples
        --------
        >>> import sobolwidget as sw
        >>> study = sw.Study({"a": (0, 1), "b": (0, 1)}, 1024).run(lambda a, b: [a, 2 * b])
        >>> study.analyze(output=0).total.round(1).tolist()
        [1.0, 0.0]
        >>> study.analyze(aggregate=True).total.round(1).tolist()
        [0.2, 0.8]
        """
        settings = Settings(
            method=method,
            index=index,
            min_samples_leaf=min_samples_leaf,
            n_steps=n_steps,
            tau=tau,
            refine=refine,
        )
        return self._analyze(
            settings, output, drop_failed, warn_caller, aggregate=aggregate, partial=partial
        )

    def write_points(self, path: PathLike, *, missing_only: bool = False) -> None:
        """Write a CSV of the runs, with a column `run_id`, for a model outside Python.

        A file such as `points.design-3fa9c1.sobol` beside it records the design, for `read_outputs`
        to check. A file at `path` that holds more than points is kept under another name.

        Parameters
        ----------
        path
            The file to write. `read_outputs` takes it back with the outputs added.
        missing_only
            Leave out the runs that are finished.
        """
        runs = np.flatnonzero(~self._ledger.finished | (not missing_only))
        self._points_folders |= {outside.write_points(path, self._design, runs).parent}

    def read_outputs(
        self,
        path: PathLike | Iterable[PathLike],
        *,
        outputs: str | Sequence[str] | None = None,
        decimal: str | None = None,
        encoding: str | None = None,
        sheet: str | None = None,
        overwrite: bool = False,
    ) -> Self:
        """Take outputs from CSV or xlsx files whose rows are told by `run_id`, inputs or order.

        Nothing is taken unless every file is in order. A warning names the ids still missing.

        Parameters
        ----------
        path
            One file, or a list of parts.
        outputs
            The columns to read. By default, all that are neither inputs nor text.
        decimal, encoding, sheet
            For a file that does not make them plain.
        overwrite
            Let a file replace outputs that the study already has, even by a failed run.

        Returns
        -------
        Study
            This study.

        Raises
        ------
        ValueError
            If a file cannot be read, or does not belong to this study.
        """
        self._ledger = outside.with_outputs_from(
            path,
            self._design,
            self._ledger,
            folders=self._points_folders,
            outputs=outputs,
            decimal=decimal,
            encoding=encoding,
            sheet=sheet,
            overwrite=overwrite,
        )
        return self

    def save(self, path: PathLike) -> None:
        """Write the design and every run so far to one file, whole or not at all."""
        ledger = self._ledger
        kept = ledger.tried, ledger.values, ledger.names, ledger.messages
        archive.save_study(
            path,
            archive.Saved(self._design, *kept, self._settings, ledger.surrogate, ledger.caveats),
        )

    @classmethod
    def load(cls, path: PathLike, *, inputs: InputsLike | None = None) -> Self:
        """Open a saved study. It runs no code, and needs no model.

        Parameters
        ----------
        path
            A file that `save` wrote.
        inputs
            The same inputs again, to extend a study whose distributions are your own code.

        Returns
        -------
        Study

        Raises
        ------
        ValueError
            If the file is damaged or from a newer release, or `inputs` are not its own.
        """
        saved = archive.load_study(path, Inputs, None if inputs is None else as_inputs(inputs))
        ledger = Ledger(
            saved.tried, saved.values, saved.outputs, saved.messages, saved.surrogate, saved.caveats
        )
        return cls._of(saved.design, ledger, saved.settings)

    @classmethod
    def from_salib(cls, problem: Mapping[str, Any] | PathLike, X: Any, Y: Any) -> Self:
        """A finished study from the samples of `SALib.sample.sobol.sample` and their outputs.

        Parameters
        ----------
        problem
            SALib's dict, or the path of its parameter file.
        X, Y
            The samples, with or without second-order rows, and the outputs in the same order.

        Returns
        -------
        Study

        Raises
        ------
        ValueError
            If `X` is not a Sobol' sample of this problem, or `Y` does not match it.
        """
        return cls._of(*outside.from_salib(problem, X, Y), Settings())

    def _head(self, n: int) -> Self:
        """A new study of the first n samples, with their runs."""
        design = self._design.subset(np.arange(n))
        return self._of(design, self._ledger.head(design.n_runs), Settings(), self._calling)

    def _run(
        self,
        model: Callable[..., Any],
        options: RunOptions,
        goal: Goal | None = None,
        question: Question | None = None,
        on_stage: Callable[[], object] = bool,
    ) -> None:
        """`run`, but failed runs raise no error. `on_stage` is called before each further stage."""
        self._goal, plan = goal, None
        if goal:
            plan = stages(
                self._design,
                self._ledger,
                self._fits,
                goal,
                question or Question(),
                options.warn,
                on_stage,
            )
        elif options.progress is True:
            missing = self.n_runs - self.n_finished
            options = replace(options, on_timed=lambda seconds: mention_budget(missing, seconds))
        runner = Runner(self._design, self._ledger, options)
        try:
            with self._attached_to_errors():
                runner.run(model, plan)
        finally:
            if runner.call:
                self._calling = Calling.of(model, runner.call, options.convention)

    def _analyze(
        self,
        settings: Settings,
        output: OutputChoice,
        drop_failed: bool,
        warn: Callable[[str], None],
        *,
        aggregate: bool = False,
        partial: bool = False,
    ) -> "Result[Study]":
        """`analyze`, with its warnings sent to `warn`."""
        check_settings(settings, self.inputs, self.n)
        if (partial or self._goal) and not self._is_complete:
            question = Question(settings, output, aggregate, drop_failed)
            with self._attached_to_errors():
                chosen = best_runs(self._design, self._ledger, self._fits, question, warn)
        else:
            fewest = 2 * settings._leaf_size(self.n // 2)  # of the samples with no failed run
            chosen = self._choose(output, aggregate, drop_failed, fewest, warn)
        chosen = for_analysis(chosen, warn)
        baseline = baseline_of(chosen, settings, self._calling.forced)
        if (chosen.is_partial or self._goal) and not baseline.refusal:
            baseline.caveats.append(precision_caveat(baseline, self._ledger, self._goal))
        result = Result(
            chosen.title,
            chosen.n_dropped,
            Explorer(baseline),
            self,
            chosen,
            self._calling.model_name,
            self.n,
            int(self._ledger.tried.sum()),
        )
        self._settings = settings
        if result._refusal:
            warn(result._refusal)
        return result

    @cached_property
    def _fits(self) -> Fits:
        return Fits()

    def _cost_of(self, inputs: Inputs) -> Cost:
        """How many runs `with_inputs` would lack and keep, without drawing its points."""
        return cost_of(Reuse(change_between(self._design, inputs)), self._ledger.finished)

    def _with_inputs(self, inputs: Inputs, warn: Callable[[str], None]) -> Self:
        """`with_inputs`, with its warning sent to `warn`."""
        self._refuse_surrogate("cannot be carried over to other distributions", "those inputs")
        reuse = Reuse(change_between(self._design, inputs))
        design, ledger = reuse.design, carried_over(reuse, self._ledger)
        if reuse.change.obstacle and self.n_finished:
            warn(f"All {design.n_runs:,} runs are new. {reuse.change.obstacle}")
        if list(inputs.laws) != list(self.inputs.laws):
            return self._of(design, ledger, Settings())
        return self._of(design, ledger, self._settings, self._calling)

    def _with_outputs(self, function: Callable[[Any], Any], warn: Callable[[str], object]) -> Self:
        """`with_outputs`, with its warning sent to `warn`."""
        self._refuse_surrogate("has no outputs to transform", "the transformed output as y")
        ledger = own_runs.transformed(self._ledger, function, warn)
        study = self._of(self._design, ledger, self._settings)
        study._goal, study._fits = self._goal, self._fits
        return study

    def _choose(
        self,
        output: OutputChoice,
        several: bool,
        drop_failed: bool,
        fewest: int,
        warn: Callable[[str], None],
    ) -> ChosenRuns:
        with self._attached_to_errors():
            return choose_runs(
                self._design,
                self._ledger,
                output,
                several=several,
                drop_failed=drop_failed,
                fewest=fewest,
                warn=warn,
            )

    @contextmanager
    def _attached_to_errors(self) -> Iterator[None]:
        """So that whoever catches a `ModelError` still has the finished runs."""
        try:
            yield
        except ModelError as error:
            error.study = self
            raise

    def _refuse_surrogate(self, refusal: str, cure: str) -> None:
        if self._ledger.surrogate is not None:
            raise ValueError(
                "This study holds a surrogate's predictions, not your model's runs, so it "
                f"{refusal}. Call analyze_runs again with {cure}."
            )
