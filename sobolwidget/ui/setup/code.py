"""The few lines of Python that reproduce a result exactly."""

from typing import Any

from ...core.answers.result import design_behind, samples_drawn
from ...core.laws.inputs import correlated_pairs, joint_of
from ...core.laws.marginals import Categories, Marginal, ScipyLaw, Uniform
from ...core.limits import MAX_INPUTS
from ...core.settings import Settings
from ...inputs import Inputs
from ...result import Result
from ...study import Study, calling_of
from ..studies import Entry
from .catalog import namespace


def _law_code(law: Marginal) -> str | None:
    if isinstance(law, Categories):
        return f"sw.{law.law!r}"
    if isinstance(law, Uniform):
        return repr((law.low, law.high))
    if isinstance(law, ScipyLaw) and law.family:
        arguments = ", ".join(f"{key}={value!r}" for key, value in law.parameters.items())
        return f"stats.{law.family}({arguments.replace('inf', 'np.inf')})"
    return _variable(getattr(law, "law", law))


def _variable(value: Any) -> str | None:
    """How the notebook refers to `value`: by a name, or as an entry of a dict."""
    named = namespace()
    for name, table in list(named.items()):
        if isinstance(table, dict) and len(table) <= 2 * MAX_INPUTS:
            named |= {f"{name}[{key!r}]": v for key, v in table.items() if isinstance(key, str)}
    return next((name for name, each in named.items() if each is value), None)


def _inputs_code(inputs: Inputs, placeholders: list[str]) -> str | None:
    laws = dict(zip(inputs.names, map(_law_code, joint_of(inputs).marginals), strict=True))
    if None in laws.values():
        return _variable(inputs)
    laws |= {name: repr(value) for name, value in inputs.constants.items()}
    remarks = dict.fromkeys(placeholders, "  # a placeholder")
    rows = "".join(f"    {name!r}: {laws[name]},{remarks.get(name, '')}\n" for name in inputs.laws)
    extras = {"correlation": correlated_pairs(inputs), "groups": inputs.groups}
    return f"sw.Inputs({{\n{rows}}}{''.join(f', {k}={v!r}' for k, v in extras.items() if v)})"


def reproduce(result: Result[Study], entry: Entry, placeholders: list[str]) -> str:
    """By running the model if there is one; else from the files that hold its runs."""
    usual = vars(Settings())
    options = {key: value for key, value in vars(result.settings).items() if value != usual[key]}
    if len(result.study.output_names) > 1:
        options["output"] = result.output
    if result.n_dropped:
        options["drop_failed"] = True
    inputs, (kind, name) = _inputs_code(result.study.inputs, placeholders), entry.model
    has_model = kind not in ("none", "outside") and not entry.tables
    lines, analyze = ["import sobolwidget as sw"], f"result = study.analyze({_keywords(options)})"
    reads = [f"study.read_outputs({_arguments(str(path), how)})" for path, how in entry.tables]
    from_inputs = has_model or (entry.began_empty and entry.file is None)
    if not from_inputs or inputs is None or result.seed is None:
        if entry.file is None:
            lines += ["", "# Save the study under Files first.", _load("study.sobol")]
        else:
            grown = [f"study.extend({result.study.n})"] * bool(reads and result.seed is not None)
            lines += ["", _load(str(entry.file)), *grown, *reads]
        return "\n".join([*lines, analyze])
    lines += ["import numpy as np"] * ("np.inf" in inputs)
    lines += ["from scipy import stats"] * ("stats." in inputs) + [""]
    # The code may refer to the notebook's own `inputs`, and must then leave it as it is.
    variable = "analysed" if "inputs[" in inputs else "inputs"
    lines.append(f"{variable} = {inputs}")
    sampler = design_behind(result).sampler
    sampling: dict[str, Any] = {"n": samples_drawn(result), "seed": result.seed}
    sampling |= {"sampler": sampler} if sampler != "sobol" else {}
    if not has_model:
        lines.append(f"study = sw.Study({variable}, {_keywords(sampling)})")
        lines.append('# study.write_points("points.csv") writes the points for your program.')
        return "\n".join([*lines, *reads, analyze])
    if kind == "attached":
        lines.append("# `model` is the function that you gave to the panel.")
    function = {"example": f"sw.examples.{name}.model", "attached": "model"}.get(kind, name)
    forced = calling_of(result.study).forced
    running = entry.run_options | ({"convention": forced} if forced else {})
    keywords = _keywords(sampling | running | options)
    return "\n".join([*lines, f"result = sw.analyze({function}, {variable}, {keywords})"])


def _load(path: str) -> str:
    return f"study = sw.Study.load({path!r})"


def _arguments(first: str, options: dict[str, Any]) -> str:
    return f"{first!r}, {_keywords(options)}".removesuffix(", ")


def _keywords(options: dict[str, Any]) -> str:
    return ", ".join(f"{key}={value!r}" for key, value in options.items())
