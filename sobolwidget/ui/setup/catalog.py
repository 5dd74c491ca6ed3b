"""The models that can be picked: the notebook's functions, and the examples."""

import inspect
from functools import partial
from typing import Any

from IPython import get_ipython

from ... import examples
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


class _Placeholder(tuple[int, int]):
    """The range of an input that the user has said nothing about. Its type is the mark."""


PLACEHOLDER = _Placeholder((0, 1))


def placeholders_in(inputs: Inputs) -> list[str]:
    return [name for name, law in inputs.laws.items() if isinstance(law, _Placeholder)]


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
        return [("(no model)", NO_MODEL)] * (NO_MODEL in also) + options

    def model(self, key: Key) -> Any:
        """The model, or None if there is none."""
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
        parameters = [] if model is None else named_parameters(model)
        required = [p.name for p in parameters if p.default is p.empty]
        takes_array = len(required) < 2 and required[:1] in ([], ["x"], ["X"], ["row"], ["df"])
        if current is not None and (takes_array or set(required) == set(current.names)):
            return current
        if takes_array:
            return Inputs(dict.fromkeys(["x1", "x2", "x3"], PLACEHOLDER))
        known = {} if current is None else current.laws
        laws = {name: known.get(name, PLACEHOLDER) for name in required}
        numbers = {p.name: p.default for p in parameters if type(p.default) in (int, float)}
        finite = {name: value for name, value in numbers.items() if abs(value) < float("inf")}
        try:
            return Inputs(laws | finite)
        except ValueError:  # every argument was a constant of the earlier model
            return Inputs(dict.fromkeys(required, PLACEHOLDER) | finite)
