"""Tell whether a notebook's function still computes what it did."""

import hashlib
from contextlib import suppress
from functools import partial
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

_DEPTH = 8


def fingerprint(model: Any) -> str:
    """A digest of the model's code, and of the values and functions that it refers to.

    Running the same cell again keeps it. Files that the model reads are not seen.
    """
    digest = hashlib.sha256()
    home = getattr(getattr(model, "func", model), "__module__", None)
    seen: dict[int, Any] = {}

    def add(value: Any, depth: int) -> None:
        if isinstance(value, bool | int | float | complex | str | bytes | np.generic | None):
            digest.update(repr(value).encode())
        elif isinstance(value, np.ndarray) and not value.dtype.hasobject:
            digest.update(value.tobytes())
        elif depth < _DEPTH and id(value) not in seen:
            seen[id(value)] = value
            digest.update(type(value).__qualname__.encode())
            for part in _parts(value, {home, "__main__"}):
                add(part, depth + 1)

    add(model, 0)
    return digest.hexdigest()


def _names_in(code: CodeType) -> list[str]:
    inner = [constant for constant in code.co_consts if isinstance(constant, CodeType)]
    return [*code.co_names, *(name for nested in inner for name in _names_in(nested))]


def _parts(value: Any, own_modules: set[str | None]) -> list[Any]:
    if isinstance(value, CodeType):
        return [value.co_code, value.co_varnames, value.co_names, *value.co_consts]
    if isinstance(value, FunctionType):
        parts = [value.__code__, value.__defaults__, value.__kwdefaults__]
        for cell in value.__closure__ or ():
            with suppress(ValueError):  # not assigned yet
                parts.append(cell.cell_contents)
        if value.__module__ in own_modules:
            parts += [value.__globals__.get(name) for name in _names_in(value.__code__)]
        return parts
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, partial):
        return [value.func, value.args, value.keywords]
    if isinstance(value, dict):
        return [*value.keys(), *value.values()]
    if isinstance(value, list | tuple | set | frozenset | np.ndarray):
        return list(value)
    if isinstance(value, type) and value.__module__ in own_modules:
        return list(vars(value).values())
    if isinstance(value, ModuleType | type | np.ufunc):
        return [value.__name__]
    if hasattr(value, "iloc"):
        return [value.to_numpy()]
    return [type(value), *getattr(value, "__dict__", {}).values()]
