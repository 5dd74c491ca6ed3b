"""Read from a model's signature how the inputs could be passed to it."""

import difflib
import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from inspect import Parameter
from typing import Any

from ..core.arrays import listed
from ..core.laws.inputs import InputSpace
from .call import Arguments, convention_option
from .failures import ModelError

_VARIADIC = (Parameter.VAR_POSITIONAL, Parameter.VAR_KEYWORD)


@dataclass(frozen=True)
class Ambiguity:
    """The first argument could take all the inputs as one array, but may be meant for one input.

    It is ambiguous only if the model also works when called with `arguments`.
    """

    arguments: Arguments
    message: str
    is_mistake: bool
    """Whether to refuse the model, and not only warn."""


@dataclass(frozen=True)
class Passing:
    """The ways that the signature allows; probe runs choose between them."""

    separate: Arguments | None = None
    packed: Arguments | None = None
    needs_frame: bool = False
    warning: str = ""
    ambiguity: Ambiguity | None = None


def parameters_of(model: Callable[..., Any]) -> list[Parameter] | None:
    try:
        return list(inspect.signature(getattr(model, "pyfunc", model)).parameters.values())
    except (TypeError, ValueError):
        return None


def named_parameters(model: Callable[..., Any]) -> list[Parameter]:
    return [p for p in parameters_of(model) or [] if p.kind not in _VARIADIC]


def check_callable(model: Any) -> None:
    if not callable(model):
        hint = " Pass its method, model.predict." if hasattr(model, "predict") else ""
        raise ModelError(f"The model must be a function; got {type(model).__name__}.{hint}")


def blank_arguments(inputs: InputSpace) -> Arguments:
    """The inputs, not yet given their places in a call."""
    laws = dict(zip(inputs.names, inputs._joint.marginals, strict=True))
    whole = frozenset(name for name, law in laws.items() if law.discrete)
    labels = {name: law.labels for name, law in laws.items() if law.labels}
    return Arguments(tuple(laws), inputs.constants, whole, labels=labels)


def ways_to_pass(model: Callable[..., Any], inputs: InputSpace) -> Passing:
    check_callable(model)
    blank = blank_arguments(inputs)
    everything = tuple(inputs.laws)
    features = getattr(getattr(model, "__self__", None), "feature_names_in_", None)
    if features is not None:
        if set(features) != set(everything):
            raise ModelError(
                f"The estimator was fitted on the columns {listed(features)}, but the inputs are "
                f"{listed(everything)}. Give the inputs the columns' names."
            )
        return Passing(packed=replace(blank, packed=tuple(features)), needs_frame=True)
    parameters = parameters_of(model)
    if parameters is None:
        return Passing(replace(blank, positional=everything), replace(blank, packed=everything))
    return _match(parameters, blank, everything)


def _match(parameters: list[Parameter], blank: Arguments, everything: tuple[str, ...]) -> Passing:
    kinds = {p.kind for p in parameters}
    explicit = [p for p in parameters if p.kind not in _VARIADIC]
    names = [p.name for p in explicit]
    required = [p.name for p in explicit if p.default is Parameter.empty]
    unfilled = [name for name in required if name not in everything]
    unknown = [] if Parameter.VAR_KEYWORD in kinds else [n for n in everything if n not in names]

    packed = None
    takes_array = parameters and parameters[0].kind <= Parameter.VAR_POSITIONAL
    if (
        takes_array
        and not set(names[1:]) & set(blank.uncertain)
        and set(unfilled) <= set(names[:1])
    ):
        by_name = tuple(name for name in blank.constants if name in names[1:])
        columns = tuple(name for name in everything if name not in by_name)
        packed = replace(blank, packed=columns, keywords=by_name)

    if not unfilled and not unknown:
        return Passing(_by_name(blank, explicit, everything), packed)
    if not explicit and Parameter.VAR_POSITIONAL in kinds:
        return Passing(replace(blank, positional=everything), packed)
    if packed:
        return Passing(packed=packed, ambiguity=_ambiguity(packed, names, everything))
    if not unfilled and names and set(names) <= set(everything):
        return Passing(
            _by_name(blank, explicit, tuple(n for n in everything if n in names)),
            warning=f"The model has no argument for {listed(unknown)}, so ignores it.",
        )
    unrelated = not {n.casefold() for n in names} & {n.casefold() for n in everything}
    if unrelated and len(required) == len(everything):
        return Passing(replace(blank, positional=everything))
    raise ModelError(_mismatch(names, everything, unfilled, unknown))


def _mismatch(
    names: list[str], everything: tuple[str, ...], unfilled: list[str], unknown: list[str]
) -> str:
    problems = [f"no input is named {listed(unfilled)}"] if unfilled else []
    problems += [f"no argument is named {listed(unknown)}"] if unknown else []
    return (
        f"The model's arguments ({', '.join(names)}) do not match the inputs "
        f"({listed(everything)}): {', and '.join(problems)}. Use the same names in both; "
        "a number makes an input a constant."
    )


def _ambiguity(
    packed: Arguments, names: list[str], everything: tuple[str, ...]
) -> Ambiguity | None:
    """Spot a call like `f(a, bb=0.5)` for the inputs a and b: `a` would silently get both."""
    if not names or len(packed.packed) < 2:
        return None
    first, unknown = names[0], [name for name in packed.packed if name not in names]
    spare = [name.casefold() for name in names[1:] if name not in everything]
    misspelt = any(difflib.get_close_matches(name.casefold(), spare) for name in unknown)
    if not unknown or not (first in everything or misspelt):
        return None
    alone = replace(packed, packed=(), positional=(first if first in everything else unknown[0],))
    mismatch = _mismatch(names, everything, [], unknown)
    cure = "use " + convention_option("row") + " or " + convention_option("matrix") + "."
    if first in everything and misspelt:
        return Ambiguity(alone, f"{mismatch} If {first} is to hold all the inputs, " + cure, True)
    message = (
        f"{mismatch} As it is, {first} gets all the inputs as one array; if it should, " + cure
    )
    return Ambiguity(alone, message, False)


def _by_name(blank: Arguments, explicit: list[Parameter], passed: tuple[str, ...]) -> Arguments:
    by_position = [p for p in explicit if p.kind is Parameter.POSITIONAL_ONLY]
    defaults = {p.name: p.default for p in by_position if p.name not in passed}
    positional = tuple(p.name for p in by_position)
    return replace(
        blank,
        constants={**blank.constants, **defaults},
        positional=positional,
        keywords=tuple(name for name in passed if name not in positional),
    )
