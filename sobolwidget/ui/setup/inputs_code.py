"""Distributions as Python source. Each function gives None if one cannot be written or named."""

from typing import Any

from ...core.arrays import as_typed
from ...core.laws.inputs import correlated_pairs
from ...core.laws.marginals import Categories, Marginal, ScipyLaw, Uniform
from ...core.limits import MAX_INPUTS
from ...files.inputs import Inputs
from .catalog import namespace
from .laws import changed_laws, laws_of


def inputs_code(
    inputs: Inputs, placeholders: list[str], proposed: Inputs | None = None
) -> str | None:
    """The inputs as code. A distribution that has none is looked up in a dict `proposed`."""
    laws = dict(zip(inputs.names, map(_law_code, inputs._joint.marginals), strict=True))
    if proposed is not None:
        edited = changed_laws(proposed, inputs)
        laws |= {n: f"proposed[{n!r}]" for n in laws if laws[n] is None and n not in edited}
    if None in laws.values():
        return _variable(inputs)
    laws |= {name: repr(value) for name, value in inputs.constants.items()}
    remarks = dict.fromkeys(placeholders, "  # a placeholder")
    rows = "".join(f"    {name!r}: {laws[name]},{remarks.get(name, '')}\n" for name in inputs.laws)
    extras = {"correlation": correlated_pairs(inputs), "groups": inputs.groups}
    return f"sw.Inputs({{\n{rows}}}{''.join(f', {k}={v!r}' for k, v in extras.items() if v)})"


def changes_code(old: Inputs, new: Inputs) -> str | None:
    """The argument of `with_inputs` or `what_if`: just the changed inputs, if that is enough."""
    before, after = ((e.names, e.constants, correlated_pairs(e), e.groups) for e in (old, new))
    if before != after:
        return inputs_code(new, [])
    laws = {name: _law_code(laws_of(new)[name]) for name in changed_laws(old, new)}
    rows = ", ".join(f"{name!r}: {code}" for name, code in laws.items())
    return None if None in laws.values() else f"{{{rows}}}"


def _law_code(law: Marginal) -> str | None:
    if isinstance(law, Categories):
        return f"sw.{law.law!r}"
    if isinstance(law, Uniform):
        return f"({_number(law.low)}, {_number(law.high)})"
    if isinstance(law, ScipyLaw) and law.family:
        arguments = ", ".join(f"{key}={_number(value)}" for key, value in law.parameters.items())
        return f"stats.{law.family}({arguments.replace('inf', 'np.inf')})"
    return _variable(getattr(law, "law", law))


def _number(value: Any) -> str:
    """9.16e9 in place of 9160000000.0, wherever that is the very same number."""
    text = as_typed(value, 15) if isinstance(value, float) else ""
    return text if "e" in text and float(text) == value else repr(value)


def _variable(value: Any) -> str | None:
    """How the notebook refers to `value`: by a name, or as an entry of a dict."""
    named = namespace()
    for name, table in list(named.items()):
        if isinstance(table, dict) and len(table) <= 2 * MAX_INPUTS:
            named |= {f"{name}[{key!r}]": v for key, v in table.items() if isinstance(key, str)}
    return next((name for name, each in named.items() if each is value), None)
