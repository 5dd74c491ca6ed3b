"""A model together with the way to call it. This is all that a worker needs."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.arrays import Floats
from .failures import Failure, OutputError
from .returned import Table, as_table

CONVENTIONS = {
    "matrix": "f(X) on an (n, p) array, many runs a call",
    "row": "f(x) on one row, one run a call",
    "named": "named arguments that are numbers, one run a call",
    "named_arrays": "named arguments that are arrays, many runs a call",
    "columns": "f(x) on a (p, n) array, many runs a call",
    "frame": "f(df) on a pandas DataFrame, many runs a call",
    "dict": "f(d) on a dict of numbers, one run a call",
}
ONE_POINT = ("row", "named", "dict")
KEPT_FAILURES = 5


@dataclass(frozen=True)
class Arguments:
    """Which input goes where in a call."""

    uncertain: tuple[str, ...]
    constants: Mapping[str, float]
    whole: frozenset[str]
    """Discrete inputs, passed as int where they are passed one at a time."""
    packed: tuple[str, ...] = ()
    """The columns of the one array, frame or dict."""
    positional: tuple[str, ...] = ()
    keywords: tuple[str, ...] = ()


@dataclass(frozen=True)
class Call:
    model: Callable[..., Any]
    arguments: Arguments
    convention: str
    batched: bool
    """Whether one call may hold many points."""

    @property
    def description(self) -> str:
        text = CONVENTIONS[self.convention]
        if self.arguments.positional and not self.arguments.keywords:
            text += f", in the order {', '.join(self.arguments.positional)}"
        return text if self.batched else text.replace("many runs", "one run")

    def __call__(self, points: Floats) -> Table:
        """One call of the model, which gets its own copy of everything."""
        arguments, single = self.arguments, self.convention in ONE_POINT
        values: dict[str, Any] = dict(arguments.constants)
        if single:
            values.update(zip(arguments.uncertain, points[0].tolist(), strict=True))
            values.update({n: int(values[n]) for n in arguments.whole if values[n].is_integer()})
        else:
            values.update(zip(arguments.uncertain, points.T, strict=True))

        def own(name: str) -> Any:
            return values[name] if single or name in arguments.constants else values[name].copy()

        first = [self._packed(points, values)] if arguments.packed else []
        returned = self.model(
            *first, *map(own, arguments.positional), **{n: own(n) for n in arguments.keywords}
        )
        return as_table(returned, None if single else len(points))

    def _packed(self, points: Floats, values: dict[str, Any]) -> Any:
        names = self.arguments.packed
        if self.convention == "dict":
            return {name: values[name] for name in names}
        if names == self.arguments.uncertain:
            matrix = np.array(points, order="C")
        else:
            matrix = np.column_stack([np.full(len(points), values[n], float) for n in names])
        if self.convention == "frame":
            import pandas as pd

            return pd.DataFrame(matrix, columns=list(names))
        return {"row": matrix[0], "columns": matrix.T}.get(self.convention, matrix)


@dataclass
class Chunk:
    """The outcome of consecutive runs. `values` is short if they were cut off."""

    values: Floats
    failures: dict[int, Failure] = field(default_factory=dict)
    seconds: float = 0.0
    interrupted: bool = False


def evaluate(call: Call, names: tuple[str, ...], points: Floats, seconds: float = np.inf) -> Chunk:
    """Run the model at `points`. A run that raises is NaN, and never stops the others.

    Once `seconds` have passed, it hands back what it has.
    """
    chunk, started = Chunk(np.full((len(points), len(names)), np.nan)), time.perf_counter()
    pending = [(0, len(points))] if call.batched else [(i, i + 1) for i in range(len(points))][::-1]
    try:
        while pending:
            start, stop = pending[-1]
            if start and time.perf_counter() - started > seconds:
                break
            pending[-1:] = _fill(chunk, call, names, points, start, stop)
    except KeyboardInterrupt:
        chunk.interrupted = True
    chunk.values = chunk.values[: pending[-1][0] if pending else None]
    chunk.seconds = time.perf_counter() - started
    return chunk


def _fill(
    chunk: Chunk, call: Call, names: tuple[str, ...], points: Floats, start: int, stop: int
) -> list[tuple[int, int]]:
    """Fill in rows start to stop. If a batch raises, return its halves, to find the culprits."""
    middle = (start + stop) // 2
    halves = [(middle, stop), (start, middle)]
    if stop - start == len(names) > 1:  # a square table could be read either way round
        return halves
    try:
        chunk.values[start:stop] = in_order(call(points[start:stop]), names)
    except (Exception, SystemExit) as error:
        if stop - start > 1:
            return halves
        if len(chunk.failures) < KEPT_FAILURES:
            chunk.failures[start] = Failure.of(error)
    return []


def in_order(table: Table, names: tuple[str, ...]) -> Floats:
    """The table's values with its columns in the order of `names`."""
    found, values = table
    if found == names:
        return values
    if set(found) == set(names):
        return values[:, [found.index(name) for name in names]]
    if not np.isfinite(values).any():
        return np.full((len(values), len(names)), np.nan)
    raise OutputError(
        f"the model returned {len(found)} output(s) ({', '.join(found[:4])}) here, "
        f"but {len(names)} ({', '.join(names[:4])}) elsewhere"
    )
