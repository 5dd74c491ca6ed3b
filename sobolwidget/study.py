"""A design and its outputs so far: where the mathematics, the model and the files meet."""

import threading
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, cast

import numpy as np

from . import outside
from .chosen_runs import choose_runs
from .core.arrays import listed
from .core.laws.joint import Points
from .core.limits import check_output_size
from .core.settings import Settings
from .core.sobol.design import Design, checked_size, make_design
from .files import archive, run_tables
from .files.writing import PathLike
from .inputs import Inputs, InputsLike, as_inputs
from .result import Result, result_of
from .running.failures import ModelError, warn_caller
from .running.ledger import Ledger
from .running.runner import Progress, Runner, RunOptions


@dataclass(frozen=True)
class Calling:
    """How a study's model was last called."""

    convention: str | None = None
    words: str = ""
    forced: str | None = None
    """The convention that the user asked for, if any."""


class Study:
    """The points at which a model is to be run, and the outputs known so far.

    Parameters
    ----------
    inputs
        An `Inputs`, or a dict of laws.
    n
        The number of base samples; a power of two is best. With p inputs or groups the study
        needs n (p + 2) runs, or n (p + 1) if the inputs are dependent.
    seed
        None draws one, which `seed` then holds.
    sampler
        `"sobol"` for a scrambled Sobol' sequence, or `"random"`.
    """

    def __init__(
        self, inputs: InputsLike, n: int = 4096, *, seed: int | None = 0, sampler: str = "sobol"
    ) -> None:
        design = make_design(as_inputs(inputs), n, seed=seed, sampler=sampler)
        self._start(design, Ledger.empty(design.n_runs), Settings())

    def _start(self, design: Design, ledger: Ledger, settings: Settings) -> Self:
        self._design, self._ledger, self._settings = design, ledger, settings
        self._calling = Calling()
        return self

    @property
    def inputs(self) -> Inputs:
        return cast(Inputs, self._design.inputs)

    @property
    def n(self) -> int:
        return self._design.n

    @property
    def seed(self) -> int | None:
        return self._design.seed

    @property
    def sampler(self) -> str:
        return self._design.sampler

    @property
    def n_runs(self) -> int:
        """How many model runs the study needs in all."""
        return self._design.n_runs

    @property
    def n_finished(self) -> int:
        return int(self._ledger.finished.sum())

    @property
    def n_failed(self) -> int:
        return int(self._ledger.failed.sum())

    @property
    def output_names(self) -> list[str]:
        return list(self._ledger.names)

    @property
    def convention(self) -> str | None:
        """How the model was last called; see `run`."""
        return self._calling.convention

    @property
    def settings(self) -> Settings:
        """Those of the latest analysis. They are saved with the study."""
        return self._settings

    def __repr__(self) -> str:
        text = f"Study of {listed(self.inputs.names)}: n = {self.n:,}, "
        text += f"{self.n_finished:,} of {self.n_runs:,} runs finished"
        text += f", {self.n_failed:,} failed." if self.n_failed else "."
        return text + (f"\nThe model takes {self._calling.words}." if self.convention else "")

    def run(
        self,
        model: Callable[..., Any],
        *,
        n_jobs: int = 1,
        executor: Any = None,
        checkpoint: PathLike | None = None,
        trust_checkpoint: bool = False,
        timeout: float | None = None,
        convention: str | None = None,
        drop_failed: bool = False,
        progress: bool | Progress = True,
        cancel: threading.Event | None = None,
    ) -> Self:
        """Evaluate the runs that are missing or failed. However it ends, finished runs are kept.

        Parameters
        ----------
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
        """
        options = RunOptions(
            n_jobs=n_jobs,
            executor=executor,
            checkpoint=checkpoint,
            trust_checkpoint=trust_checkpoint,
            timeout=timeout,
            convention=convention,
            progress=progress,
            cancel=cancel or threading.Event(),
        )
        run_with(self, model, options)
        if self.n_failed and not drop_failed and not options.cancel.is_set():
            error = self._ledger.failure_error(self._design, self._ledger.failed)
            error.study = self
            raise error
        return self

    def extend(self, n: int) -> Self:
        """Grow to `n` base samples in all, keeping every run. `run` then makes the new ones."""
        old = self._design
        if checked_size(n, old.inputs) < old.n:
            raise ValueError(f"n is the new total, so it must be at least {old.n:,}; got {n:,}.")
        if n == old.n:
            return self
        if old.seed is None:
            raise ValueError(
                "A study from SALib cannot be extended, as its sequence is not known. "
                "Sample more in SALib, or start a new one: Study(study.inputs, n)."
            )
        if not archive.has_exact_laws(old.inputs):
            raise ValueError(
                "The file holds only tables of this study's laws, which cannot continue its "
                "sequence. Open it with Study.load(path, inputs=your_inputs)."
            )
        check_output_size(n * old.runs_per_sample, len(self._ledger.names))
        new = make_design(old.inputs, n, seed=old.seed, sampler=old.sampler)
        if not np.allclose(new.base.quantiles[: old.n], old.base.quantiles, atol=1e-6):
            warnings.warn(
                "This SciPy draws another sequence than the one that began the study. The added "
                "samples are valid, but the result will differ from a fresh study's.",
                stacklevel=2,
            )
        added = slice(old.n, None)
        self._design = replace(
            new,
            base=Points.stack([old.base, new.base.take(added)]),
            redrawn=Points.stack([old.redrawn, new.redrawn.take(added)]),
        )
        self._ledger = self._ledger.extended(new.n_runs)
        return self

    def analyze(
        self,
        *,
        method: str = "joint",
        index: str = "total",
        min_samples_leaf: int = 50,
        n_steps: int = 60,
        tau: float = 1.5,
        refine: Mapping[str, int] | None = None,
        output: str | int | None = None,
        drop_failed: bool = False,
    ) -> "Result[Study]":
        """The indices and their robustness. It runs no model.

        Parameters
        ----------
        method
            `"joint"` perturbs the joint density, `"paper"` does so as published, and
            `"marginal"` perturbs each input's own law.
        index
            `"total"`, or with the marginal method `"first_order"`.
        min_samples_leaf, n_steps, tau
            The paper's L (least samples in a cell), r (steps of δ) and τ (allowed rise in noise).
        refine
            `{"x": 4}` keeps x from the tree, and cuts every cell into 4 slices along it.
        output
            The name or position of the output, if there are several.
        drop_failed
            Leave out every base sample with a failed run. This biases the result.
        """
        settings = Settings(
            method=method,
            index=index,
            min_samples_leaf=min_samples_leaf,
            n_steps=n_steps,
            tau=tau,
            refine=refine,
        )
        return analyze_with(self, settings, output, drop_failed, warn_caller)

    def write_points(self, path: PathLike, *, missing_only: bool = False) -> None:
        """Write a CSV of the runs, with a column `run_id`, for a model outside Python."""
        runs = np.flatnonzero(~self._ledger.finished | (not missing_only))
        run_tables.write_points(path, self._design, runs)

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
        """Take outputs from CSV or xlsx files that have the column `run_id`, in any row order.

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
            Let a file replace outputs that the study already has.
        """
        self._ledger = outside.with_outputs_from(
            path,
            self._design,
            self._ledger,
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
            path, archive.Saved(self._design, *kept, self._settings, ledger.surrogate)
        )

    @classmethod
    def load(cls, path: PathLike, *, inputs: InputsLike | None = None) -> Self:
        """Open a saved study. It runs no code, and needs no model.

        Pass the same `inputs` again to extend a study whose laws are your own code.
        """
        saved = archive.load_study(path, Inputs, None if inputs is None else as_inputs(inputs))
        ledger = Ledger(saved.tried, saved.values, saved.outputs, saved.messages, saved.surrogate)
        return cls.__new__(cls)._start(saved.design, ledger, saved.settings)

    @classmethod
    def from_salib(cls, problem: Mapping[str, Any] | PathLike, X: Any, Y: Any) -> Self:
        """A finished study from the samples of `SALib.sample.sobol.sample` and their outputs."""
        return cls.__new__(cls)._start(*outside.from_salib(problem, X, Y), Settings())


# What the rest of the package may ask of a study. None of it is public.


def study_from(design: Design, ledger: Ledger, settings: Settings, calling: Calling) -> Study:
    study = Study.__new__(Study)._start(design, ledger, settings)
    study._calling = calling
    return study


def design_of(study: Study) -> Design:
    return study._design


def ledger_of(study: Study) -> Ledger:
    """To read, not to change."""
    return study._ledger


def calling_of(study: Study) -> Calling:
    return study._calling


def is_complete(study: Study) -> bool:
    """Whether every run was tried; some may have failed."""
    return bool(study._ledger.tried.all())


def first_samples(study: Study, n: int) -> Study:
    """A new study of the first n samples, with their runs."""
    design = study._design.subset(np.arange(n))
    return study_from(design, study._ledger.head(design.n_runs), Settings(), study._calling)


def is_reproduced_by(study: Study, model: Callable[..., Any], options: RunOptions) -> bool:
    """Whether `model` gives the outputs that the study holds, judged from a few of them."""
    return Runner(study._design, study._ledger, options).is_source_of_runs(model)


def run_with(study: Study, model: Callable[..., Any], options: RunOptions) -> None:
    """`Study.run`, but failed runs raise no error."""
    runner = Runner(study._design, study._ledger, options)
    try:
        runner.run(model)
    except ModelError as error:
        error.study = study
        raise
    finally:
        if call := runner.call:
            study._calling = Calling(call.convention, call.description, options.convention)


def analyze_with(
    study: Study,
    settings: Settings,
    output: str | int | None,
    drop_failed: bool,
    warn: Callable[[str], None],
) -> Result[Study]:
    """`Study.analyze`, with its warnings sent to `warn`."""
    settings.check_against(study.inputs, study.n)
    try:
        chosen = choose_runs(study._design, study._ledger, output, drop_failed, settings, warn)
    except ModelError as error:
        error.study = study
        raise
    result = result_of(chosen, settings, study._calling.forced, study)
    study._settings = settings
    return result
