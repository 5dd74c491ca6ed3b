"""Tell whether a notebook's function still computes what it did."""

import hashlib
import logging
import random
import re
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from datetime import date, timedelta
from decimal import Decimal
from fractions import Fraction
from functools import partial
from pathlib import PurePath
from types import BuiltinFunctionType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import numpy as np

from .failures import is_library

_DEPTH = 10
# Left on a class by pickling an instance, and by Python 3.13.
_BOOKKEEPING = ("__slotnames__", "__firstlineno__")
_Plain = bool | int | float | complex | str | bytes | np.generic | None
_KnownByRepr = Decimal | Fraction | range | slice | bytearray | date | timedelta | PurePath
# These change as they are used, and say nothing of what the model computes.
_Restless = np.random.RandomState | np.random.Generator | random.Random | logging.Logger


class _Labels(NamedTuple):
    """What tells values apart besides themselves: their names, their type or their grouping."""

    of: Any


def fingerprint(model: Any) -> str:
    """A digest of the model's code, and of the values and functions that it refers to.

    Running the same cell again keeps it. Files that the model reads are not seen, nor is the
    state of a random generator, nor an object that raises an error when it is looked into.
    """
    found = list(_reachable(model))
    labels = [value.of for value in found if type(value) is _Labels]
    return f"{_digest(found)}:{_digest(_reachable(labels))}"


def without_labels(whole: str) -> str:
    """The part of a fingerprint that version 2 of the checkpoint holds."""
    return whole.partition(":")[0]


def code_of(model: Any) -> list[CodeType]:
    """The model's code, and that of the user's functions that it refers to."""
    return [value for value in _reachable(model) if type(value) is CodeType]


def _digest(values: Iterable[Any]) -> str:
    digest = hashlib.sha256()
    for value in values:
        with suppress(Exception):
            if isinstance(value, _Plain):
                digest.update(f"{value!r},".encode())
            elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
                digest.update(repr(value.shape).encode() + value.tobytes())
            elif not isinstance(value, _Labels):
                digest.update(type(value).__qualname__.encode())
    return digest.hexdigest()


def _reachable(model: Any) -> Iterator[Any]:
    own_modules: set[str | None] = {"__main__"}
    with suppress(Exception):
        own_modules.add(getattr(getattr(model, "func", model), "__module__", None))
    # Each value is kept beside its number, so that no other can take its id.
    seen: dict[int, tuple[int, Any]] = {}
    pending = [(model, 0)]
    while pending:
        value, depth = pending.pop()
        with suppress(Exception):
            if isinstance(value, _Plain | _Labels):
                yield value
            elif isinstance(value, np.ndarray) and value.dtype != object:
                yield from (value, _Labels(str(value.dtype)))
            elif id(value) in seen:
                yield _Labels(seen[id(value)][0])
            elif depth < _DEPTH:
                seen[id(value)] = len(seen), value
                yield value
                # The user's own functions are followed however deeply they call each other.
                is_own = isinstance(value, FunctionType) and _is_own(value, own_modules)
                parts = _parts(value, own_modules)
                yield _Labels(len(parts))
                pending += [(part, 1 if is_own else depth + 1) for part in reversed(parts)]


def _names_in(code: CodeType) -> list[str]:
    inner = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return [*code.co_names, *(name for nested in inner for name in _names_in(nested))]


def _is_users(namespace: dict[str, Any]) -> bool:
    file = namespace.get("__file__")
    return isinstance(file, str) and not is_library(file)


def _is_own(value: FunctionType | type, own_modules: set[str | None]) -> bool:
    if isinstance(value, FunctionType):
        namespace = value.__globals__
    else:
        namespace = getattr(sys.modules.get(value.__module__), "__dict__", {})
    return value.__module__ in own_modules or _is_users(namespace)


def _attributes(value: Any, ignored_endings: tuple[str, ...] = ()) -> list[Any]:
    kept = {k: v for k, v in vars(value).items() if not str(k).endswith(ignored_endings)}
    return [_Labels(list(kept)), *kept.values()]


def _library_parts(value: Any) -> list[Any] | None:
    """What identifies the library objects whose attributes also hold caches or state."""
    library = str(type(value).__module__).partition(".")[0]
    if isinstance(value, _Restless):
        return []
    if isinstance(value, _KnownByRepr):
        return [repr(value)]
    if isinstance(value, re.Pattern):
        return [value.pattern, value.flags]
    if isinstance(value, np.vectorize):
        return [value.pyfunc, value.otypes]
    if library == "pint":
        if hasattr(type(value), "magnitude"):
            return [value.magnitude, str(value.units)]
        return [str(value)] if "Unit" in {kind.__name__ for kind in type(value).__mro__} else []
    if library == "scipy" and hasattr(value, "__dict__"):
        return [type(value), *_attributes(value, ("_cache", "_moment_methods"))]
    return None


def _parts(value: Any, own_modules: set[str | None]) -> list[Any]:
    if (known := _library_parts(value)) is not None:
        return known
    if isinstance(value, CodeType):
        return [value.co_code, value.co_varnames, value.co_names, *value.co_consts]
    if isinstance(value, FunctionType):
        parts = [value.__code__, value.__defaults__, value.__kwdefaults__]
        for cell in value.__closure__ or ():
            with suppress(ValueError):  # not assigned yet
                parts.append(cell.cell_contents)
        if _is_own(value, own_modules):
            names = _names_in(value.__code__)
            used = [value.__globals__.get(name) for name in names]
            # A module of the user's own may have been edited and reloaded.
            modules = [vars(m) for m in used if type(m) is ModuleType and _is_users(vars(m))]
            parts += used + [module.get(name) for module in modules for name in names]
        return parts
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, dict):
        return [*value.keys(), *value.values()]
    if isinstance(value, set | frozenset):  # their order differs from process to process
        return sorted(value, key=lambda item: repr(item) if isinstance(item, _Plain) else "")
    if isinstance(value, np.ndarray):
        return [_Labels(str(value.shape)), *value.flat]
    if isinstance(value, list | tuple | deque):
        return [_Labels(value._fields), *value] if hasattr(value, "_fields") else list(value)
    if isinstance(value, type) and _is_own(value, own_modules):
        return [*value.__bases__, *_attributes(value, _BOOKKEEPING)]
    if isinstance(value, property):
        return [value.fget]
    if isinstance(value, staticmethod | classmethod):
        return [value.__func__]
    if isinstance(value, ModuleType | type | np.ufunc | BuiltinFunctionType):
        return [value.__name__]
    if hasattr(value, "iloc"):
        return [value.to_numpy(), _Labels([(a.to_numpy(), [*a.names]) for a in value.axes])]
    if hasattr(value, "__dict__"):
        return [type(value), *_attributes(value)]
    with suppress(Exception):  # compiled objects, such as a fitted tree, show only this
        return [type(value), value.__getstate__()]
    return [type(value)]
