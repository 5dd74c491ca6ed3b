"""The few lines of Python that reproduce a result exactly."""

from typing import Any

from ...core.answers.result import design_behind, samples_drawn
from ...core.laws.inputs import correlated_pairs, joint_of
from ...core.laws.marginals import Marginal, ScipyLaw, Uniform
from ...core.limits import MAX_INPUTS
from ...core.settings import Settings
from ...inputs import Inputs
from ...result import Result
from ...study import Study
from .catalog import Key, namespace


def _law_code(law: Marginal) -> str | None:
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


def _inputs_code(inputs: Inputs) -> str | None:
    laws = dict(zip(inputs.names, map(_law_code, joint_of(inputs).marginals), strict=True))
    if None in laws.values():
        return _variable(inputs)
    laws |= {name: repr(value) for name, value in inputs.constants.items()}
    rows = "".join(f"    {name!r}: {laws[name]},\n" for name in inputs.laws)
    extras = {"correlation": correlated_pairs(inputs), "groups": inputs.groups}
    return f"sw.Inputs({{\n{rows}}}{''.join(f', {k}={v!r}' for k, v in extras.items() if v)})"


def reproduce(result: Result[Study], model: Key, convention: str | None) -> str:
    design = design_behind(result)
    usual = vars(Settings())
    options = {key: value for key, value in vars(result.settings).items() if value != usual[key]}
    if len(result.study.output_names) > 1:
        options["output"] = result.output
    if result.n_dropped:
        options["drop_failed"] = True
    inputs, (kind, name) = _inputs_code(result.study.inputs), model
    lines = ["import sobolwidget as sw"]
    if kind == "none" or inputs is None or result.seed is None:
        lines += ["", "# Save the study under Files first.", 'study = sw.Study.load("study.sobol")']
        return "\n".join([*lines, f"result = study.analyze({_keywords(options)})"])
    lines += ["import numpy as np"] * ("np.inf" in inputs)
    lines += ["from scipy import stats"] * ("stats." in inputs) + [""]
    if kind == "attached":
        lines.append("# `model` is the function that you gave to the panel.")
    function = {"example": f"sw.examples.{name}.model", "attached": "model"}.get(kind, name)
    sampling: dict[str, Any] = {"n": samples_drawn(result), "seed": result.seed}
    sampling |= {"sampler": design.sampler} if design.sampler != "sobol" else {}
    sampling |= {"convention": convention} if convention else {}
    # The code may refer to the notebook's own `inputs`, and must then leave it as it is.
    variable = "analysed" if "inputs[" in inputs else "inputs"
    call = f"result = sw.analyze({function}, {variable}, {_keywords(sampling | options)})"
    return "\n".join([*lines, f"{variable} = {inputs}", call])


def _keywords(options: dict[str, Any]) -> str:
    return ", ".join(f"{key}={value!r}" for key, value in options.items())
