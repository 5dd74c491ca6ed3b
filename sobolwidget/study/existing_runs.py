"""For a model too slow for a study: analyse a table of its runs, or plan such a table."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints, listed, number_between, whole_number
from ..core.messages import option, warn_caller
from ..core.search.methods import check_settings
from ..core.settings import Index, Method, Settings
from ..core.sobol.design import Design, make_design
from ..core.surrogate.runs import fewest_runs
from ..files.inputs import Inputs, InputsLike, as_inputs
from ..files.run_tables import write_points
from ..files.tables.names import clean_name
from ..files.tables.parser import read_named_table
from ..files.tables.table import Column, Table, column_of, has_names, table_from_memory
from ..files.usable_runs import UsableRuns
from ..files.writing import PathLike
from ..results.partial import predicted_ledger
from ..results.result import Result
from .study import Study


def analyze_runs(
    X: Any,
    y: Any,
    inputs: InputsLike | None = None,
    *,
    columns: Sequence[str] | None = None,
    regressor: Any = None,
    noise: float | None = None,
    n: int = 8192,
    seed: int | None = 0,
    method: Method = "joint",
    index: Index = "total",
    min_samples_leaf: int = 50,
    n_steps: int = 60,
    tau: float = 1.5,
    refine: Mapping[str, int] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Result[Study]:
    """Analyse runs that already exist, through a surrogate that is fitted to them.

    A table that holds every combination of its levels needs none, and gives exact indices.

    Parameters
    ----------
    X
        A row for each run: an array, a DataFrame, or the path of a CSV or xlsx file. An array's
        columns follow `inputs`; named columns may come in any order.
    y
        The name of the output's column, or the outputs themselves.
    inputs
        An `Inputs`, or a dict of distributions. By default, they are proposed from the table.
    columns
        Without `inputs`, the columns that are inputs. By default, all that look like one and do
        not follow from those on their left.
    regressor
        Anything with scikit-learn's `fit` and `predict`; it is copied, and left as it is. By
        default a Gaussian process, joined by boosted trees above 1,500 runs.
    noise
        The standard deviation of the output's random noise, if you know it. The intervals then
        do not count that noise as something the surrogate missed.
    n, seed
        The base samples at which the surrogate is evaluated, and the seed of all that is random.
    method, index, min_samples_leaf, n_steps, tau, refine
        As in `Study.analyze`.
    decimal, encoding, sheet
        For a file that does not make them plain.

    Returns
    -------
    Result
        Its intervals include the surrogate's error, and its `surrogate` describes the fit.

    Raises
    ------
    ValueError
        If a column is missing, a number is mistyped, or too few runs are usable.

    Warns
    -----
    UserWarning
        If runs are left out, `inputs` do not match them, or a column may be a second output.

    Examples
    --------
    >>> import numpy as np
    >>> import sobolwidget as sw
    >>> X = np.random.default_rng(0).random((40, 2))
    >>> result = sw.analyze_runs(X, X[:, 0] + 2 * X[:, 1], {"a": (0, 1), "b": (0, 1)}, n=1024)
    >>> result.total.round(2), result.surrogate.q2 > 0.99
    (array([0.2, 0.8]), True)
    """
    settings = Settings(
        method=method,
        index=index,
        min_samples_leaf=min_samples_leaf,
        n_steps=n_steps,
        tau=tau,
        refine=refine,
    )
    _check_options(inputs, columns, regressor, noise)
    given = None if inputs is None else as_inputs(inputs)
    use_all = inputs is None and columns is None
    if isinstance(X, str | os.PathLike):
        name = y if isinstance(y, str) else None
        table = read_named_table(
            X, name, use_all=use_all, decimal=decimal, encoding=encoding, sheet=sheet
        )
    else:
        table = table_from_memory(X, decimal, use_all=use_all)
        if given is not None and not has_names(X) and not isinstance(y, str):
            table = _named_after(given, table)
    runs = UsableRuns(table, _output(table, X, y))
    given = given or Inputs(runs.proposed_laws(columns))
    usable, design = runs.under(given), make_design(given, n, seed=seed, sampler="sobol")
    check_settings(settings, given, design.n)
    ledger = predicted_ledger(usable, runs.output.name, design, regressor, noise, warn_caller)
    study = Study._of(design, ledger, settings)
    return study._analyze(settings, None, False, warn_caller)


def _check_options(inputs: object, columns: object, regressor: object, noise: object) -> None:
    if columns is not None and inputs is not None:
        raise ValueError("Give inputs or columns, not both: inputs already names the columns.")
    if columns is not None and (isinstance(columns, str) or not np.iterable(columns)):
        raise ValueError(f"columns must be a list of names; got {columns!r}.")
    can_fit = hasattr(regressor, "fit") and hasattr(regressor, "predict")
    if regressor is not None and (isinstance(regressor, type) or not can_fit):
        raise ValueError(
            "regressor must be an object with the methods fit and predict, such as "
            f"RandomForestRegressor(); got {regressor!r}."
        )
    if noise is not None:
        number_between("noise", noise, 0, 1e150)


def _named_after(inputs: Inputs, table: Table) -> Table:
    """An array has a column for each uncertain input, and may have the constants too."""
    for names in (inputs.names, list(inputs.laws)):
        if len(names) == len(table.columns):
            pairs = zip(table.columns, names, strict=True)
            return replace(table, columns=[replace(c, name=clean_name(name)) for c, name in pairs])
    raise ValueError(
        f"X must have a row for each run and a column for each of {listed(inputs.names)}; "
        f"got the shape {(len(table.places), len(table.columns))}."
    )


def _output(table: Table, X: Any, y: Any) -> Column:
    if isinstance(y, str):
        return table.find(y)
    rows, values = len(table.places), np.asarray(y, dtype=object)
    if values.shape not in ((rows,), (rows, 1)):
        got = f"the shape {values.shape}" if values.ndim else repr(y)
        raise ValueError(
            f"y must be the name of one column, or one output for each of the {rows:,} runs; got "
            f"{got}. For several outputs, call analyze_runs for each."
        )
    indexed = hasattr(X, "iloc") and hasattr(y, "iloc")
    if indexed and not X.index.equals(y.index) and X.index.isin(y.index).all():
        raise ValueError("X and y have their rows in different orders. Pass y.loc[X.index].")
    name = getattr(y, "name", None)
    return column_of(name if isinstance(name, str) else "y", values.ravel().tolist())


def write_design(
    path: PathLike, inputs: InputsLike, n_runs: int, *, seed: int = 0, overwrite: bool = False
) -> None:
    """Write a CSV of `n_runs` points that fill the inputs' space evenly.

    Run the model at each, add a column of outputs, and give the file to `analyze_runs`. The
    points are a scrambled Sobol' sequence: a larger budget with the same seed begins with them.

    Parameters
    ----------
    path
        The file, which gets the column `run_id` and one for each input.
    inputs
        An `Inputs`, or a dict of distributions.
    n_runs
        The budget. 10 to 20 runs for each input is usual.
    seed
        Another seed gives other points.
    overwrite
        Replace a file that holds anything but these points, such as outputs.

    Raises
    ------
    ValueError
        If the budget is too small for a surrogate.
    FileExistsError
        If the file holds something else, and `overwrite` is not set.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import sobolwidget as sw
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "runs.csv")
    ...     sw.write_design(path, {"load": (900, 1100), "wood": ["oak", "pine"]}, 40)
    ...     print(path.read_text().splitlines()[0])
    run_id,load,wood
    """
    inputs = as_inputs(inputs)
    whole_number(option("n_runs"), n_runs, least=fewest_runs(len(inputs.names)))
    drawn = make_design(
        inputs, n_runs, seed=whole_number(option("seed"), seed, least=0), sampler="sobol"
    )
    design = _BaseSamples(inputs, drawn.base, drawn.redrawn, "sobol", seed, drawn.positions)
    target = Path(path).expanduser()
    if target.is_file() and not overwrite:
        with TemporaryDirectory() as folder:
            write_points(draft := Path(folder, "design.csv"), design, np.arange(n_runs))
            if not draft.read_bytes().startswith(target.read_bytes()):
                raise FileExistsError(
                    f"{path} exists and is not this design, so it may hold finished runs. Choose "
                    "another name, or pass " + option("overwrite", True) + "."
                )
    write_points(path, design, np.arange(n_runs))


class _BaseSamples(Design):
    """A design whose runs are its base samples alone."""

    def points(self, runs: Ints) -> Floats:
        return self.base.values[runs]
