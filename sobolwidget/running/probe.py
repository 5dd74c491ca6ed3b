"""Find out from a few runs how a model is written.

A call with one point cannot mix rows, so it is the truth. Many points go in one call only if
that gives the same outputs. Every run that counts is handed back, so that none is repeated.
"""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import compress, count
from typing import Any

import numpy as np

from ..core.arrays import Bools, Floats
from ..core.messages import option
from .call import ONE_POINT, Arguments, Call, Convention, convention_option, in_order, timed
from .failures import Failure, ModelError, NeverWorkedError
from .returned import Returned
from .signature import Ambiguity, Passing
from .workers.base import Perform

PROBE_POINTS = 256
_SINGLES = 3
_SINGLES_OF_SERIES = 5
"""More, since some runs of a series may stop early."""
_ATTEMPTS = 18
_MOST_TIMEOUTS = 10
_BATCH_SECONDS = 0.5
_CHECK_SECONDS = 0.05
_MOST_CHECKS = 16
# A DataFrame or a dict that is indexed by position raises the last two.
_SHAPE_COMPLAINT = re.compile(
    r"(Index|Axis|Type|Value|Attribute)Error|[\w.]*InvalidIndexError|KeyError: [-\d(]"
)


@dataclass
class Probe:
    """A call, and its outputs at some of the probe's points, by their row."""

    call: Call
    names: tuple[str, ...] = ()
    values: dict[int, Floats] = field(default_factory=dict)
    seconds: float = 0.0
    """Of a call with one point."""
    noisy: tuple[str, ...] = ()
    """The outputs that may differ from call to call at the same point."""
    failure: Failure | None = None
    interrupted: bool = False
    warning: str = ""


class _CallFailedError(Exception):
    def __init__(self, failure: Failure) -> None:
        self.failure = failure


def same_outputs(first: Floats, second: Floats) -> bool:
    return first.shape == second.shape and not differences(first, second).any()


def differences(first: Floats, second: Floats) -> Bools:
    """Where two tables differ beyond a solver's jitter, and the rounding of their precision."""
    in_one_only = np.isfinite(first) != np.isfinite(second)
    first, second = (np.where(np.isfinite(v), v, 0) for v in (first, second))
    single = all((v.astype(np.float32) == v).all() for v in (first, second))
    jitter = max(1e-4, 4e-3 / len(first)) * np.ptp(first, axis=0)  # few rows understate the range
    slack = (1e-5 if single else 1e-13) * np.abs(first).max(axis=0) + jitter
    return in_one_only | (np.abs(first - second) > slack)


def affordable_checks(seconds: float) -> int:
    """How many runs of this length can be spent on a check without the user noticing."""
    return int(min(_MOST_CHECKS, _CHECK_SECONDS / max(seconds, 1e-9)))


def probe_model(
    model: Callable[..., Any],
    passing: Passing,
    convention: Convention | None,
    points: Floats,
    expected: tuple[str, ...],
    perform: Perform,
) -> Probe:
    """Choose the call. `expected` are the outputs of the runs that are already kept, if any.

    `points` are distinct runs from all over the design. Any that are known to work come last.
    """
    prober = _Prober(model, points, frozenset(expected), perform)
    with np.errstate(over="ignore"):
        try:
            if convention is not None:
                return prober.trust(convention, passing)
            return prober.choose(passing)
        except KeyboardInterrupt:
            if not prober.tried:
                raise
            # Only a call with one point, and no rival reading, is known to be right.
            latest = prober.tried[-1]
            sure = latest.call.convention == "named"
            return replace(latest, values=latest.values if sure else {}, interrupted=True)


class _Prober:
    def __init__(
        self, model: Callable[..., Any], points: Floats, expected: frozenset[str], perform: Perform
    ) -> None:
        self.model, self.points, self.expected, self.perform = model, points, expected, perform
        self.tried: list[Probe] = []
        self.wrong_shape: Failure | None = None
        self.timeouts = 0

    def run(self, call: Call, rows: list[int]) -> tuple[Returned, float]:
        outcome = self.perform(partial(timed, call, self.points[rows]))
        if not isinstance(outcome, Failure):
            return outcome
        if outcome.kind == "too_many_outputs" and len(rows) == 1:
            raise ModelError(outcome.message)
        if outcome.kind == "timed_out":
            self.timeouts += 1
        raise _CallFailedError(outcome)

    def trust(self, convention: Convention, passing: Passing) -> Probe:
        arguments = passing.separate if convention.startswith("named") else passing.packed
        if arguments is None:
            raise ModelError(
                option("convention", convention)
                + " does not fit the model's arguments. Leave it out, "
                "and the way to call the model is found for you."
            )
        probe = self.singles(arguments, convention)
        if not probe.values:
            raise self.hopeless()
        return replace(probe, call=replace(probe.call, batched=convention not in ONE_POINT))

    def choose(self, passing: Passing) -> Probe:
        warning = self.settle(passing.ambiguity) if passing.ambiguity else ""
        for probe in self.readings(passing):
            if probe is not None and probe.values:
                return replace(self.transposed_rival(probe) or probe, warning=warning)
        if self.wrong_shape:
            raise ModelError(f"Wrong output shape: {self.wrong_shape.message}.")
        raise self.hopeless()

    def settle(self, ambiguity: Ambiguity) -> str:
        """The warning to give, if any. A model that fails on a number does want an array."""
        call = Call(self.model, ambiguity.arguments, "named", batched=False)
        for row in self.rows_to_try()[::5]:
            with suppress(_CallFailedError):
                self.run(call, [row])
                if ambiguity.is_mistake:
                    raise ModelError(ambiguity.message)
                return ambiguity.message
        return ""

    def transposed_rival(self, probe: Probe) -> Probe | None:
        """A model written for (d, n) can broadcast one row into d outputs that mean nothing."""
        packed = probe.call.arguments
        if probe.call.batched or len(packed.packed) not in _lengths(probe):
            return None
        columns = self.singles(packed, "columns")
        layout = columns.call.layout
        differs = layout and layout.is_flat and columns.names != probe.names
        return self.confirmed_batch(columns, "columns") if differs else None

    def readings(self, passing: Passing) -> Iterator[Probe | None]:
        separate, packed = passing.separate, passing.packed
        if separate is not None:
            named = self.singles(separate, "named")
            if named.values and not named.noisy:
                yield self.confirmed_batch(named, "named_arrays")
            yield named
            yield self.arrays_only(separate, "named_arrays")
        if packed is not None and not passing.needs_frame:
            yield self.row_or_matrix(packed)
            yield self.arrays_only(packed, "matrix")
            columns = self.singles(packed, "columns")
            yield self.confirmed_batch(columns, "columns") if columns.values else None
        if packed is not None:
            yield self.arrays_only(packed, "frame")
            yield self.singles(packed, "dict")

    def row_or_matrix(self, packed: Arguments) -> Probe:
        row = self.singles(packed, "row")
        if not row.values:
            return row
        try:
            batch = self.batch(row, "matrix")
        except _CallFailedError:
            return row
        if agreed := self.agreeing(row, "matrix", batch):
            return row if row.noisy else agreed
        matrix = self.singles(packed, "matrix")
        if not matrix.values or _agree(row, matrix.names, matrix.values):
            return row
        if agreed := self.agreeing(matrix, "matrix", batch):
            return agreed
        if row.names == matrix.names:
            if self.is_noisy(row, "matrix", batch):
                return replace(row, noisy=row.names)
            raise _mixes_rows(
                " If it is written for one row, use " + convention_option("row") + "."
            )
        return row

    def arrays_only(self, arguments: Arguments, convention: Convention) -> Probe | None:
        """A model that needs arrays. One that fails on long ones gets them one point long."""
        probe = self.singles(arguments, convention)
        if not probe.values:
            return probe
        try:
            batch = self.batch(probe, convention)
        except _CallFailedError as error:
            if error.failure.kind != "bad_output":
                return probe
            self.wrong_shape = self.wrong_shape or error.failure
            return None
        if agreed := self.agreeing(probe, convention, batch):
            return agreed
        if self.is_noisy(probe, convention, batch):
            return self.agreeing(replace(probe, noisy=probe.names), convention, batch)
        raise _mixes_rows(
            " If only a solver's tolerance is the cause, use " + convention_option(convention) + "."
        )

    def is_noisy(
        self, singles: Probe, convention: Convention, batch: tuple[list[int], Returned]
    ) -> bool:
        """Whether the model is noisy. One repeat misses noise that is often zero, as in a count."""
        rows, first = batch
        call = replace(singles.call, convention=convention, batched=True)
        with suppress(_CallFailedError):
            for _ in range(1 + min(3, affordable_checks(singles.seconds))):
                if not same_outputs(first.values, self.run(call, rows)[0].values):
                    return True
        return False

    def confirmed_batch(self, singles: Probe, convention: Convention) -> Probe | None:
        try:
            return self.agreeing(singles, convention, self.batch(singles, convention))
        except _CallFailedError:
            return None

    def singles(self, arguments: Arguments, convention: Convention) -> Probe:
        """Call with one point at a time until the usual outputs are plain, then repeat one."""
        probe = start = Probe(Call(self.model, arguments, convention, batched=False))
        self.tried.append(probe)
        by_shape: dict[object, Probe] = {}
        for attempts, row in enumerate(self.rows_to_try(), 1):
            if found := self.attempt(start, row):
                names, _, layout = table = found[0]
                shape = frozenset(names), frozenset(layout.units.items())
                fresh = Probe(replace(start.call, layout=layout), names)
                _keep(by_shape.setdefault(shape, fresh), row, table, found[1])
                probe, is_plain = self.usual(list(by_shape.values()))
                self.tried[-1] = probe
                if is_plain:
                    break
            if self.timeouts >= _MOST_TIMEOUTS and not any(p.values for p in self.tried):
                raise self.hopeless(attempts)
            if probe.values and self.timeouts >= _SINGLES:
                break
        if probe.values:
            probe.noisy = self.noisy_outputs(probe)
        return probe

    def usual(self, by_shape: list[Probe]) -> tuple[Probe, bool]:
        """The runs with the expected outputs, or else the commonest; and whether they suffice."""
        by_shape.sort(key=lambda probe: (set(probe.names) != self.expected, -len(probe.values)))
        best, *rivals = by_shape
        if self.expected:
            return best, set(best.names) == self.expected and len(best.values) >= _SINGLES
        lead = len(best.values) - (len(rivals[0].values) if rivals else 0)
        return best, lead >= (_SINGLES if len(best.names) == 1 else _SINGLES_OF_SERIES)

    def noisy_outputs(self, probe: Probe) -> tuple[str, ...]:
        """One repeat, unless it differs only slightly, as noise may by chance."""
        again, first = Probe(probe.call, probe.names), np.array(list(probe.values.values()))
        for row in probe.values:
            self.record(again, row)
            if row not in again.values:  # a busy machine is no fault of the model's
                is_busy = again.failure and again.failure.kind in ("died", "timed_out")
                return () if is_busy else probe.names
            second = np.array(list((probe.values | again.values).values()))
            differs = np.asarray(differences(first, second).any(axis=0))
            if np.array_equal(first[:, ~differs], second[:, ~differs], equal_nan=True):
                break
        return tuple(compress(probe.names, differs))

    def rows_to_try(self) -> list[int]:
        """The first few, then the last few, which may be known to work, then others."""
        rows = range(len(self.points))
        order = [*rows[:_SINGLES_OF_SERIES], *rows[::-1][:_SINGLES], *rows]
        return list(dict.fromkeys(order))[:_ATTEMPTS]

    def attempt(self, probe: Probe, row: int) -> tuple[Returned, float] | None:
        """`run` for one point. If that gives no number, the probe notes why."""
        try:
            table, seconds = self.run(probe.call, [row])
        except _CallFailedError as error:
            probe.failure = probe.failure or error.failure
            return None
        if np.isfinite(table.values).any():
            return table, seconds
        probe.failure = probe.failure or Failure(f"the model returned {table.values[0, 0]}")
        return None

    def record(self, probe: Probe, row: int) -> None:
        if (found := self.attempt(probe, row)) and set(found[0].names) == set(probe.names):
            _keep(probe, row, *found)

    def batch(self, singles: Probe, convention: Convention) -> tuple[list[int], Returned]:
        """One call with the rows that worked alone and, if the model is quick, many more."""
        call = replace(singles.call, convention=convention, batched=True)
        known = list(singles.values)
        others = [row for row in range(len(self.points)) if row not in singles.values]
        affordable = min(PROBE_POINTS, _BATCH_SECONDS / max(singles.seconds, 1e-9))
        length = 1 << max(2, int(affordable).bit_length() - 1)
        # A square table could be read either way round.
        square = {len(singles.call.arguments.packed), *_lengths(singles)}
        rows = sorted(known + others[: max(0, length - len(known))])
        while len(rows) in square:
            rows += known[:1] * 4
        try:
            return rows, self.run(call, rows)[0]
        except _CallFailedError:
            # One of the new rows may be to blame, so try those known to work.
            length = next(length for length in count(3) if length not in square)
            rows = (known * length)[:length]
            return rows, self.run(call, rows)[0]

    def agreeing(
        self, singles: Probe, convention: Convention, batch: tuple[list[int], Returned]
    ) -> Probe | None:
        rows, (names, table, _) = batch
        values = dict(zip(rows, table, strict=True))
        if not _agree(singles, names, values):
            return None
        categories = self.rows_of_categories(singles, rows)
        if categories is None:
            return None
        extremes = self.extremes(singles, rows, table, categories)
        if extremes.values and not _agree(extremes, names, values):
            return None
        call = replace(singles.call, convention=convention, batched=True)
        return replace(singles, call=call, values=values)

    def rows_of_categories(self, singles: Probe, rows: list[int]) -> list[int] | None:
        """Rows that show every category; None if the batch lacks one.

        An array of categories can quietly act otherwise than one: `on is True`, `str(kind)`.
        """
        arguments = singles.call.arguments
        if singles.call.convention != "named":
            return []
        showing: list[int] = []
        for name, labels in arguments.labels.items():
            column = self.points[rows, arguments.uncertain.index(name)]
            positions, first = np.unique(column, return_index=True)
            if len(positions) < len(labels):
                return None
            showing += [rows[i] for i in first]
        if arguments.labels:  # and some combinations: True + True is 2, but in arrays it is True
            showing += rows[:: -max(1, len(rows) // 32)]
        return showing

    def extremes(self, singles: Probe, rows: list[int], table: Floats, also: list[int]) -> Probe:
        """Run a batch's outliers alone: any(), max() or a percentile may change only them."""
        columns = [np.nan_to_num(table[:, -1])]
        if singles.call.convention in ONE_POINT:
            columns += list(self.points[rows].T)
        outlying = (rows[end(column)] for column in columns for end in (np.argmin, np.argmax))
        unseen = [row for row in dict.fromkeys(outlying) if row not in singles.values]
        probe = Probe(singles.call, singles.names, noisy=singles.noisy)
        for row in dict.fromkeys([*unseen[: affordable_checks(singles.seconds)], *also]):
            if row not in singles.values:
                self.record(probe, row)
        return probe

    def hopeless(self, points: int | None = None) -> NeverWorkedError:
        """Report the failure that looks least like our own wrong guess."""

        def depth(probe: Probe) -> tuple[bool, bool, int]:
            failure = probe.failure or Failure("")
            return (
                not failure.frames,
                not _SHAPE_COMPLAINT.match(failure.message),
                failure.line_reached,
            )

        tried = [probe for probe in self.tried if probe.failure and not probe.values]
        telling = max(tried, key=depth)
        shown = [telling]
        if not any(depth(telling)[:2]):
            shown += [probe for probe in tried[:2] if probe.failure != telling.failure]
        point = telling.call.arguments.describe(self.points[0])
        return NeverWorkedError(
            f"The model failed at all {points or len(self.rows_to_try())} points that were tried, "
            f"first at {point},",
            [(p.call.description.replace(", one run a call", ""), p.failure) for p in shown],
        )


def _keep(probe: Probe, row: int, table: Returned, seconds: float) -> None:
    probe.values[row] = in_order(table, probe.names)[0]
    probe.seconds = min(probe.seconds or np.inf, seconds)


def _lengths(probe: Probe) -> set[int]:
    return probe.call.layout.lengths if probe.call.layout else set()


def _agree(singles: Probe, names: tuple[str, ...], values: dict[int, Floats]) -> bool:
    if names != singles.names or not singles.values.keys() & values.keys():
        return False
    # All the rows are compared, so that the outputs' whole spread says what is mere rounding.
    alone = [singles.values.get(row, together) for row, together in values.items()]
    return bool(singles.noisy) or same_outputs(np.array(list(values.values())), np.array(alone))


def _mixes_rows(cure: str) -> ModelError:
    return ModelError(
        "The model mixes rows: its output at a point depends on the other points in the same "
        "call (a mean, sort or sum along the wrong axis?). Compute each row from that row "
        "alone." + cure
    )
