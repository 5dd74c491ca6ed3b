"""A design and its outputs so far: where the mathematics, the model and the files meet."""

import os
import threading
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, Self

import numpy as np

from .core.arrays import Floats, listed
from .core.design import MIN_SAMPLES, Design, checked_size, make_design
from .core.inputs import InputSpace
from .core.joint import Points
from .core.limits import check_output_size
from .core.perturbation import optimal_perturbations
from .core.search import start_search
from .core.settings import Settings
from .files import archive, run_tables, salib
from .files.reading import name_key
from .files.writing import PathLike
from .inputs import Inputs, as_inputs
from .result import Result
from .running.failures import ModelError, warn_caller
from .running.ledger import Ledger, output_column
from .running.runner import Progress, Runner, RunOptions, run_fresh

InputsLike = InputSpace | Mapping[str, Any]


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
        self._convention: str | None = None
        self._convention_words = ""
        self._forced_convention: str | None = None
        return self

    @property
    def inputs(self) -> InputSpace:
        return self._design.inputs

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
        return self._convention

    @property
    def settings(self) -> Settings:
        """Those of the latest analysis. They are saved with the study."""
        return self._settings

    def __repr__(self) -> str:
        text = f"Study of {listed(self.inputs.names)}: n = {self.n:,}, "
        text += f"{self.n_finished:,} of {self.n_runs:,} runs finished"
        text += f", {self.n_failed:,} failed." if self.n_failed else "."
        return text + (f"\nThe model takes {self._convention_words}." if self._convention else "")

    def run(
        self,
        model: Callable[..., Any],
        *,
        n_jobs: int = 1,
        executor: Any = None,
        checkpoint: PathLike | None = None,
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
            convention=convention,
            progress=progress,
            cancel=cancel or threading.Event(),
        )
        self._run(model, options)
        if not drop_failed and not options.cancel.is_set():
            self._refuse_failed(self._ledger.failed)
        return self

    def _run(self, model: Callable[..., Any], options: RunOptions) -> None:
        runner = Runner(self._design, self._ledger, options)
        try:
            runner.run(model)
        except ModelError as error:
            error.study = self
            raise
        finally:
            if runner.call is not None:
                self._convention, self._convention_words = (
                    runner.call.convention,
                    runner.call.description,
                )
                self._forced_convention = options.convention

    def _refuse_failed(self, failed: np.ndarray) -> None:
        if failed.any():
            error = self._ledger.failure_error(self._design, failed)
            error.study = self
            raise error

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
    ) -> Result:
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
        return self._analyze(settings, output, drop_failed, warn_caller)

    def _analyze(
        self,
        settings: Settings,
        output: str | int | None,
        drop_failed: bool,
        warn: Callable[[str], None],
    ) -> Result:
        design, ledger = self._design, self._ledger
        settings.check_against(design.inputs, design.n)
        if len(missing := np.flatnonzero(~ledger.tried)):
            raise ValueError(
                f"{_missing_words(missing, design)} Call run(model), or read_outputs(path)."
            )
        column = ledger.column(output)
        runs = ledger.values[:, column].reshape(design.n, -1).copy()
        if not drop_failed:
            self._refuse_failed(~np.isfinite(runs).ravel())
        kept = np.flatnonzero(np.isfinite(runs).all(axis=1))
        if dropped := design.n - len(kept):
            if len(kept) < max(MIN_SAMPLES, 2 * settings.min_samples_leaf):
                raise ValueError(
                    f"Only {len(kept)} of {design.n:,} base samples have no failed run, which is "
                    "too few to analyse. Fix the model, or narrow the inputs' ranges."
                )
            warn(
                f"{dropped:,} of {design.n:,} base samples had a failed run and were dropped. "
                "This biases the result: it leaves out the region where the model fails."
            )
            design, runs = design.subset(kept), runs[kept]
        name = ledger.names[column]
        evaluate = partial(_evaluate_fresh, convention=self._forced_convention, output=name)
        search = start_search(design, runs, settings, evaluate)
        self._settings = settings
        return Result(optimal_perturbations(search), name, dropped, search, self)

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
        wanted = [outputs] if isinstance(outputs, str) else list(outputs) if outputs else None
        parts = [path] if isinstance(path, str | os.PathLike) else list(path)
        if not parts:
            raise ValueError("read_outputs got no file. If you used a pattern, it matched none.")
        ledger = self._ledger.extended(self.n_runs)
        for part in parts:
            table = run_tables.read_outputs(
                part, self._design, outputs=wanted, decimal=decimal, encoding=encoding, sheet=sheet
            )
            _merge(ledger, table, part, overwrite=overwrite)
            if table.remarks:
                warnings.warn(
                    f"{part}: the text in {listed(map(repr, table.remarks))} is not read. If it "
                    "marks failed runs, leave their outputs empty. outputs=[...] silences this.",
                    stacklevel=2,
                )
        self._ledger = ledger
        if len(missing := np.flatnonzero(~ledger.tried)):
            warnings.warn(f"{_missing_words(missing, self._design)} Read them next.", stacklevel=2)
        if len(failed := np.flatnonzero(ledger.failed)):
            lacking = np.array(ledger.names)[~np.isfinite(ledger.values[failed]).all(axis=0)]
            warnings.warn(
                f"No finite {listed(lacking)}, so failed: run id {listed(failed)}.", stacklevel=2
            )
        return self

    def save(self, path: PathLike) -> None:
        """Write the design and every run so far to one file, whole or not at all."""
        ledger = self._ledger
        kept = ledger.tried, ledger.values, ledger.names, ledger.messages
        archive.save_study(path, archive.Saved(self._design, *kept, self._settings))

    @classmethod
    def load(cls, path: PathLike, *, inputs: InputsLike | None = None) -> Self:
        """Open a saved study. It runs no code, and needs no model.

        Pass the same `inputs` again to extend a study whose laws are your own code.
        """
        saved = archive.load_study(path, Inputs, None if inputs is None else as_inputs(inputs))
        ledger = Ledger(saved.tried, saved.values, saved.outputs, saved.messages)
        return cls.__new__(cls)._start(saved.design, ledger, saved.settings)

    @classmethod
    def from_salib(cls, problem: Mapping[str, Any] | PathLike, X: Any, Y: Any) -> Self:
        """A finished study from the samples of `SALib.sample.sobol.sample` and their outputs."""
        labels = problem.get("outputs") if isinstance(problem, Mapping) else None
        design, names, values = salib.design_and_outputs(Inputs.from_salib(problem), X, Y, labels)
        ledger = Ledger(np.ones(design.n_runs, dtype=bool), values, names)
        return cls.__new__(cls)._start(design, ledger, Settings())


def _missing_words(missing: np.ndarray, design: Design) -> str:
    return f"{len(missing):,} of {design.n_runs:,} runs are missing: run id {listed(missing)}."


def _merge(
    ledger: Ledger, table: run_tables.OutputTable, path: PathLike, *, overwrite: bool
) -> None:
    known = {name_key(name): name for name in ledger.names}
    names = tuple(n if n in ledger.names else known.get(name_key(n), n) for n in table.names)
    if set(names) != set(ledger.names) and np.isfinite(ledger.values).any():
        raise ValueError(
            f"{path}: it has the outputs {listed(names)}, but the study holds "
            f"{listed(ledger.names)}. Give every part the same, or choose them with outputs=[...]."
        )
    ledger.expect(names)
    values = table.values[:, [names.index(name) for name in ledger.names]]
    earlier = ledger.values[table.runs]
    differs = np.isfinite(earlier) & np.isfinite(values) & ~np.isclose(earlier, values, 1e-12, 0)
    if differs.any() and not overwrite:
        raise ValueError(
            f"{path}: repeated run id {listed(table.runs[differs.any(axis=1)])}, with other "
            "outputs than the study already has. Pass overwrite=True to replace them."
        )
    ledger.record(table.runs, values)


def _evaluate_fresh(model: Any, design: Design, *, convention: str | None, output: str) -> Floats:
    runs = run_fresh(model, design, RunOptions(convention=convention), output)
    assert runs is not None, "nothing can cancel it"
    return runs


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
    convention: str | None = None,
    progress: bool | Progress = True,
) -> Result:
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
        convention=convention,
        progress=progress,
        on_outputs=partial(output_column, output=output),
    )
    try:
        study._run(model, options)
        return study._analyze(settings, output, drop_failed, warn_caller)
    except BaseException as error:
        if study._ledger.tried.any():
            error.study = study  # type: ignore[attr-defined]
            error.add_note(
                "The finished runs are in this error's .study; in a notebook, "
                "`import sys; study = sys.last_value.study`."
            )
        raise
