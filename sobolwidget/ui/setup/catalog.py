"""The models that can be picked: the notebook's functions, and the examples."""

import inspect
from collections.abc import Container
from copy import copy
from functools import partial
from typing import Any

from IPython import get_ipython

from ... import examples
from ...core.laws.inputs import correlated_pairs
from ...files.inputs import Inputs
from ...running.signature import named_parameters, parameters_of

EXAMPLES = {
    "lorenz_case1": "Lorenz, case 1",
    "lorenz_case2": "Lorenz, case 2",
    "linear": "linear",
    "g_function": "g-function",
    "ishigami": "Ishigami",
}
Key = tuple[str, str]
"""Where a model is found (notebook, example, attached, outside, table or none), and its name."""
NO_MODEL: Key = ("none", "")
OUTSIDE: Key = ("outside", "")
TABLE: Key = ("table", "")
PLACEHOLDER = (0, 1)
"""The range of an input that the user has said nothing about."""


def marked(inputs: Inputs, placeholders: Container[str]) -> Inputs:
    """A copy that remembers which of its distributions the panel made up."""
    made = copy(inputs)
    vars(made)["_placeholders"] = [name for name in inputs.names if name in placeholders]
    return made


def placeholders_in(inputs: Inputs) -> list[str]:
    return vars(inputs).get("_placeholders", [])


def namespace() -> dict[str, Any]:
    """The notebook's variables, without the private ones such as IPython's `_` and `_3`."""
    shell = get_ipython()
    variables = {} if shell is None else dict(shell.user_ns)
    return {name: value for name, value in variables.items() if name[:1] != "_"}


def is_users_function(value: Any) -> bool:
    while isinstance(value, partial):
        value = value.func
    written_here = inspect.isroutine(value) and getattr(value, "__module__", None) == "__main__"
    return bool(written_here and parameters_of(value))


def _fits(model: Any, inputs: Inputs) -> bool:
    """Whether the inputs give each argument that `model` needs, and none that it lacks."""
    parameters = named_parameters(model)
    required = {p.name for p in parameters if p.default is p.empty}
    return required == set(inputs.names) or required <= set(inputs.laws) <= {
        p.name for p in parameters
    }


def _takes_array(model: Any) -> bool:
    required = [p.name for p in named_parameters(model) if p.default is p.empty]
    return required in ([], ["x"], ["X"], ["row"], ["df"])


def functions_for(inputs: Inputs) -> list[str]:
    """The notebook's functions whose arguments are these inputs; or else those of one array."""
    functions = {name: value for name, value in namespace().items() if is_users_function(value)}
    named = [name for name, model in functions.items() if _fits(model, inputs)]
    return named or [name for name, model in functions.items() if _takes_array(model)]


class Catalog:
    """A notebook's function is looked up by name at each run, so a redefinition is seen."""

    def __init__(self, attached: Any) -> None:
        self._attached, self.attached_key = attached, NO_MODEL
        if attached is None:
            return
        names = [n for n, value in namespace().items() if value is attached]
        known = [name for name in EXAMPLES if getattr(examples, name).model is attached]
        self.attached_key = ("attached", getattr(attached, "__name__", type(attached).__name__))
        if names or known:
            self.attached_key = ("notebook", names[0]) if names else ("example", known[0])

    def options(self, *also: Key) -> list[tuple[str, Key]]:
        keys = [key for key in (self.attached_key, *also) if key[0] in ("attached", "notebook")]
        keys += [("notebook", n) for n, v in namespace().items() if is_users_function(v)]
        options = [(key[1], key) for key in dict.fromkeys(keys)]
        options += [(f"example: {title}", ("example", name)) for name, title in EXAMPLES.items()]
        options += [("a program outside Python", OUTSIDE), ("a table of existing runs", TABLE)]
        return [("(no model)", NO_MODEL), *options] if NO_MODEL in also else options

    def model(self, key: Key) -> Any:
        kind, name = key
        if kind == "notebook":
            return namespace().get(name)
        return (
            getattr(examples, name).model if kind == "example" else self._attached if name else None
        )

    @staticmethod
    def next_step(key: Key) -> str:
        """What the user does to get a result for this model."""
        steps = {OUTSIDE: "Write the points and read their outputs", TABLE: "Press Analyse"}
        return steps.get(key, "Press Run")

    def first_inputs(self, key: Key, current: Inputs | None) -> Inputs:
        """Rows for a newly picked model. Those that already fit it are kept."""
        if key[0] == "example":
            return getattr(examples, key[1]).inputs
        model = self.model(key)
        if model is None or _takes_array(model):
            names = ["x1", "x2", "x3"]
            return current or marked(Inputs(dict.fromkeys(names, PLACEHOLDER)), names)
        if current is not None and _fits(model, current):
            return current
        parameters = named_parameters(model)
        required = [p.name for p in parameters if p.default is p.empty]
        numbers = {p.name: p.default for p in parameters if type(p.default) in (int, float)}
        laws: dict[str, Any] = dict.fromkeys(required, PLACEHOLDER)
        laws |= {name: value for name, value in numbers.items() if abs(value) < float("inf")}
        fresh = marked(Inputs(laws), required)
        return (
            fresh
            if current is None
            else _with_laws_of(current, fresh, [p.name for p in parameters])
        )


def _with_laws_of(current: Inputs, fresh: Inputs, arguments: list[str]) -> Inputs:
    """Keep what was set for these arguments. A new default replaces an old constant."""
    kept = {
        name: law
        for name, law in current.laws.items()
        if name in arguments and (name in current.names or name in fresh.names)
    }
    pairs = {pair: r for pair, r in correlated_pairs(current).items() if set(pair) <= set(kept)}
    groups = {name: each for name, each in current.groups.items() if set(each) <= set(kept)}
    try:
        inputs = Inputs(fresh.laws | kept, correlation=pairs, groups=groups)
    except ValueError:  # every argument was a constant of the earlier model, or has no distribution
        return fresh
    return marked(inputs, {*fresh.names} - {*kept} | {*placeholders_in(current)})
