"""A model together with the way to call it. This is all that a worker needs."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np

from ..core.arrays import Floats, labels_at
from ..core.laws.categorical import Label
from ..core.messages import Message, option
from .failures import Failure, OutputError
from .returned import OutputShapes, Returned, as_table, unit_error

Convention = Literal["matrix", "row", "named", "named_arrays", "columns", "frame", "dict"]
"""The form in which a model receives its inputs."""
CONVENTIONS: dict[str, str] = {
    "matrix": "f(X) on an (n, d) array, many runs a call",
    "row": "f(x) on one row, one run a call",
    "named": "named arguments that are numbers, one run a call",
    "named_arrays": "named arguments that are arrays, many runs a call",
    "columns": "f(x) on a (d, n) array, many runs a call",
    "frame": "f(df) on a pandas DataFrame, many runs a call",
    "dict": "f(d) on a dict of numbers, one run a call",
}
ONE_POINT = ("row", "named", "dict")
KEPT_FAILURES = 5


def convention_option(convention: Convention) -> Message:
    return option("convention", convention, in_python=f'convention="{convention}"')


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
    labels: Mapping[str, tuple[Label, ...]] = field(default_factory=dict)
    """The values of each categorical input. Points hold positions among them."""

    def at_point(self, point: Floats) -> dict[str, Any]:
        """The uncertain inputs, as the model receives them one at a time."""
        values: dict[str, Any] = dict(zip(self.uncertain, point.tolist(), strict=True))
        for name in self.whole:
            if values[name].is_integer():
                values[name] = int(values[name])
        for name, labels in self.labels.items():
            values[name] = labels_at(labels, values[name])
        return values

    def at_points(self, points: Floats) -> dict[str, Any]:
        """The uncertain inputs as arrays, which may be views of `points`."""
        values = dict(zip(self.uncertain, points.T, strict=True))
        for name, labels in self.labels.items():
            # NumPy would turn a number among texts into text.
            mixed = len(set(map(type, labels))) > 1 and _has_text(labels)
            dtype = object if mixed else np.array(labels).dtype
            values[name] = labels_at(labels, values[name], dtype)
        return values

    def describe(self, point: Floats) -> str:
        return ", ".join(
            f"{name}={value!r}" if name in self.labels else f"{name}={value:.10g}"
            for name, value in self.at_point(point).items()
        )


def _has_text(labels: tuple[Label, ...]) -> bool:
    return any(isinstance(label, str) for label in labels)


@dataclass(frozen=True)
class Call:
    model: Callable[..., Any]
    arguments: Arguments
    convention: Convention
    batched: bool
    """Whether one call may hold many points."""
    layout: OutputShapes | None = None
    """Of the outputs, once a call with one point has shown it."""

    @property
    def description(self) -> str:
        text = CONVENTIONS[self.convention]
        if self.arguments.positional and not self.arguments.keywords:
            text += f", in the order {', '.join(self.arguments.positional)}"
        return text if self.batched else text.replace("many runs", "one run")

    def __call__(self, points: Floats) -> Returned:
        """One call of the model, which gets its own copy of everything."""
        arguments, single = self.arguments, self.convention in ONE_POINT
        uncertain = arguments.at_point(points[0]) if single else arguments.at_points(points)
        values = {**arguments.constants, **uncertain}

        def own(name: str) -> Any:
            return values[name] if single or name in arguments.constants else values[name].copy()

        first = [self._packed(points, values)] if arguments.packed else []
        returned = self.model(
            *first, *map(own, arguments.positional), **{n: own(n) for n in arguments.keywords}
        )
        table = as_table(returned, None if single else len(points))
        if self.layout and table.layout.units != self.layout.units:
            for name, column in zip(table.names, table.values.T, strict=True):
                here, elsewhere = table.layout.units.get(name, ""), self.layout.units.get(name, "")
                if here != elsewhere and np.isfinite(column).any():
                    raise unit_error(name, here, elsewhere)
        return table

    def _packed(self, points: Floats, values: dict[str, Any]) -> Any:
        names = self.arguments.packed
        if self.convention == "dict":
            return {name: values[name] for name in names}
        labels = self.arguments.labels
        if self.convention == "frame":
            import pandas as pd

            columns = {
                name: values[name] if name in labels else np.full(len(points), values[name], float)
                for name in names
            }
            return pd.DataFrame(columns)
        if names == self.arguments.uncertain and not labels:
            matrix = np.array(points, order="C")
        else:
            kind = object if any(map(_has_text, labels.values())) else float
            matrix = np.column_stack([np.full(len(points), values[n], kind) for n in names])
        return {"row": matrix[0], "columns": matrix.T}.get(self.convention, matrix)


@dataclass(frozen=True)
class Calling:
    """How a study's model was last called. Unlike a `Call`, it does not hold the model."""

    convention: str | None = None
    words: str = ""
    forced: str | None = None
    """The convention that the user asked for, if any."""
    model_name: str | None = None

    @classmethod
    def of(cls, model: Any, call: Call, forced: str | None) -> "Calling":
        named = getattr(model, "func", model)  # that of a functools.partial
        name = getattr(named, "__name__", type(named).__name__)
        return cls(call.convention, call.description, forced, None if name == "<lambda>" else name)


def timed(call: Call, points: Floats) -> tuple[Returned, float] | Failure:
    """The outputs of one call and its seconds, or why it failed."""
    started = time.perf_counter()
    try:
        return call(points), time.perf_counter() - started
    except (Exception, SystemExit) as error:
        return Failure.of(error)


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
    if call.layout and stop - start in call.layout.lengths:
        return halves
    try:
        chunk.values[start:stop] = in_order(call(points[start:stop]), names)
    except (Exception, SystemExit) as error:
        if stop - start > 1:
            return halves
        if len(chunk.failures) < KEPT_FAILURES:
            chunk.failures[start] = Failure.of(error)
    return []


def in_order(table: Returned, names: tuple[str, ...]) -> Floats:
    found, values, _ = table
    if found == names:
        return values
    if set(found) == set(names):
        place = {name: j for j, name in enumerate(found)}
        return values[:, [place[name] for name in names]]
    if not np.isfinite(values).any():
        return np.full((len(values), len(names)), np.nan)
    raise OutputError(
        f"the model returned {len(found)} output(s) ({', '.join(found[:4])}) here, "
        f"but {len(names)} ({', '.join(names[:4])}) elsewhere"
    )
