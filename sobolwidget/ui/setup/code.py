"""The few lines of Python that reproduce a result exactly."""

from typing import Any

from ...core.other_laws.reuse import changes_made
from ...core.settings import Settings
from ...files.inputs import Inputs
from ...results.result import Result
from ...running.ledger import arrays_in
from ...study.study import Study
from ..entry import Entry, TableFile
from .catalog import OUTSIDE
from .inputs_code import changes_code, inputs_code
from .output_picker import Outputs, renamed
from .table_laws import keywords_for

_SAVE_FIRST = ["# Save the study under Files first.", "study = sw.Study.load('study.sobol')"]


def reproduce(result: Result[Study], entry: Entry, outputs: Outputs, what_if: Inputs | None) -> str:
    """From the model or the table if there is one; else from the files that hold the runs."""
    usual = vars(Settings())
    options = {key: value for key, value in vars(result.settings).items() if value != usual[key]}
    outputs = renamed(outputs, entry.study, result.study)
    options |= _output_options(result.study.output_names, outputs)
    n, is_partial = result._samples_drawn, result._chosen.is_partial
    if result.n_dropped or (is_partial and entry.study.n_failed):
        options["drop_failed"] = True
    study = "study" if result.study is entry.study else "study.with_outputs(np.log)"
    if entry.fitted_to is not None:
        lines = _from_table(entry, entry.fitted_to, options)
    else:
        lines = _from_model(entry, n, options, study, is_partial)
    if lines is None:
        options |= {"partial": True} if is_partial else {}
        analyze = f"result = {study}.analyze({_keywords(options)})"
        lines = [*(_from_files(entry, n, is_partial) or _SAVE_FIRST), analyze]
    if is_partial and result._runs_tried != entry.study._ledger.tried.sum():
        lines.insert(0, "# More runs have finished since the result on show. This uses them too.")
    if what_if is not None and (changes := changes_code(result.study.inputs, what_if)):
        lines.append(f"case = result.what_if({changes}, extrapolate=True)")
    body = "\n".join(lines)
    imports = ["import sobolwidget as sw"]
    if "np.inf" in body or "np.log" in body:
        imports.append("import numpy as np")
    if "stats." in body:
        imports.append("from scipy import stats")
    return "\n".join([*imports, "", body])


def _output_options(names: list[str], outputs: Outputs) -> dict[str, Any]:
    if isinstance(outputs, str):
        return {"output": outputs} if len(names) > 1 else {}
    if outputs == tuple(names):
        return {"aggregate": True}
    stems = (stem for stem, members in arrays_in(names).items() if members == outputs)
    return {"output": next(stems, list(outputs)), "aggregate": True}


def _from_model(
    entry: Entry, n: int, options: dict[str, Any], study: str, is_partial: bool
) -> list[str] | None:
    kind, name = entry.model
    if is_partial and not entry.budgets:  # which runs it holds was a matter of timing
        return None
    if kind not in ("notebook", "example", "attached") or entry.tables or entry.is_surrogate:
        return None
    if entry.source is None and entry.study.convention is None:  # such as from `with_outputs`
        return None
    function = {"example": f"sw.examples.{name}.model", "attached": "model"}.get(kind, name)
    remark = ["# `model` is the function that you gave to the panel."] if kind == "attached" else []
    forced = entry.study._calling.forced
    running = entry.run_options | ({"convention": forced} if forced else {})
    if entry.origin is None and study == "study" and not is_partial:
        if (start := _first_inputs(entry, entry.placeholders)) is None:
            return None
        keywords = _keywords(_sampling(entry.study, n) | running | options)
        return [start[1], *remark, f"result = sw.analyze({function}, {start[0]}, {keywords})"]
    if (design := _design(entry, n, entry.placeholders)) is None:
        return None
    running |= {"drop_failed": True} if "drop_failed" in options else {}
    budgets = [{"budget": budget} for budget in entry.budgets] if is_partial else [{}]
    runs = [f"study.run({_arguments(function, each | running)})" for each in budgets]
    return [*design, *remark, *runs, f"result = {study}.analyze({_keywords(options)})"]


def _design(entry: Entry, n: int, placeholders: list[str]) -> list[str] | None:
    """The lines that draw the entry's points. The order of `extend` and `with_inputs` matters."""
    if (origin := entry.origin) is not None:
        return _carried_over(_design(origin.entry, origin.n, placeholders), entry, n)
    if (start := _first_inputs(entry, placeholders)) is None:
        return None
    return [start[1], f"study = sw.Study({start[0]}, {_keywords(_sampling(entry.study, n))})"]


def _carried_over(earlier: list[str] | None, entry: Entry, n: int) -> list[str] | None:
    assert entry.origin is not None, "only such an entry has an earlier study"
    changes = changes_code(entry.origin.entry.study.inputs, entry.study.inputs)
    if earlier is None or changes is None:
        return None
    grown = [f"study.extend({n})"] if n > entry.origin.n else []
    return [*earlier, f"study = study.with_inputs({changes})", *grown]


def _from_files(entry: Entry, n: int, is_partial: bool = False) -> list[str] | None:
    """The lines that load the study or draw its points, and then read its outputs."""
    reads = [f"study.read_outputs({_arguments(repr(str(p)), how)})" for p, how in entry.tables]
    origin, lines = entry.origin, None
    if entry.file is not None:
        may_have_grown = (reads or is_partial) and entry.study.seed is not None
        grown = [f"study.extend({n})"] if may_have_grown else []
        lines = [f"study = sw.Study.load({str(entry.file)!r})", *grown]
    elif entry.model != OUTSIDE:
        return None
    elif origin is not None and origin.is_unchanged:
        lines = _carried_over(_from_files(origin.entry, origin.n), entry, n)
    elif entry.began_empty and (lines := _design(entry, n, entry.placeholders)):
        lines.append('# study.write_points("points.csv") writes the points for your program.')
    return None if lines is None else lines + reads


def _from_table(entry: Entry, table: TableFile, options: dict[str, Any]) -> list[str] | None:
    study, proposed = entry.study, entry.proposed
    call = f"sw.analyze_runs({str(table.path)!r}, {table.output!r}"
    laws, lines = keywords_for(study.inputs, proposed), []
    if "inputs" in laws:
        if (code := inputs_code(study.inputs, entry.placeholders, proposed)) is None:
            return None
        if "proposed[" in code:  # such as a column's own histogram
            asked = {"columns": proposed and list(proposed.laws)} | table.options
            lines.append(f"proposed = {_arguments(call, asked)}).study.inputs.laws")
        lines.append(f"{_variable_for(code)} = {code}")
        call, laws = f"{call}, {_variable_for(code)}", {}
    keywords = laws | {"n": study.n, "seed": study.seed} | table.options | options
    return [*lines, f"result = {_arguments(call, keywords)})"]


def _first_inputs(entry: Entry, placeholders: list[str]) -> tuple[str, str] | None:
    """A variable, and the line that sets it; None if inputs and a seed do not give the points."""
    code = inputs_code(entry.study.inputs, placeholders)
    if code is None or entry.study.seed is None or changes_made(entry.study._design):
        return None
    return _variable_for(code), f"{_variable_for(code)} = {code}"


def _variable_for(code: str) -> str:
    """The code may refer to the notebook's own `inputs`, and must then leave it as it is."""
    return "analysed" if "inputs[" in code else "inputs"


def _sampling(study: Study, n: int) -> dict[str, Any]:
    sampler = {} if study.sampler == "sobol" else {"sampler": study.sampler}
    return {"n": n, "seed": study.seed, **sampler}


def _arguments(first: str, options: dict[str, Any]) -> str:
    return f"{first}, {_keywords(options)}".removesuffix(", ")


def _keywords(options: dict[str, Any]) -> str:
    return ", ".join(f"{key}={value!r}" for key, value in options.items())
