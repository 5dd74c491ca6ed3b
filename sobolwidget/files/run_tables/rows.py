"""Which run each row of a table is: told by its id, by its inputs, or by its place."""

import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass
from itertools import chain

import numpy as np

from ...core.arrays import Bools, Floats, Ints, labels_at, listed
from ..tables.table import Column
from .matching import runs_at
from .points import RUN_ID
from .roles import OUTPUTS, Roles


@dataclass(frozen=True)
class Rows:
    runs: Ints
    first_id: int | None
    """Whether its ids count from 0 or 1. If nothing shows it, None, and `runs` are the ids."""
    is_checked: bool
    """Whether an uncertain input was there to confirm the match."""
    checked: frozenset[str]
    """The inputs whose columns hold the design's own values."""
    doubts: tuple[str, ...]
    """About columns that are unlike their inputs."""


def identify_rows(roles: Roles, finished: Bools, warn: Callable[[str], None]) -> Rows:
    """Match each row to a run. Inputs that are recognised by their values are added to `roles`."""
    try:
        return _match(roles, finished)
    except ValueError:  # only now, since several runs of a design can share a point
        if not (retried := _retried(roles)).any():
            raise
    lines = roles.table.where(retried)
    roles.keep(~retried)
    rows = _match(roles, finished)
    warn(f"Passed over as failed, since another row has the same run: {lines}.")
    return rows


def _retried(roles: Roles) -> Bools:
    """The rows that lack an output, where another try of the run has all that any try has."""
    has_inputs = roles.laws.keys() <= roles.inputs.keys()
    keys = [roles.id] if roles.id else roles.inputs.values() if has_inputs else []
    tries = defaultdict(list)
    for row, key in enumerate(zip(*(column.texts for column in keys), strict=True)):
        tries[key].append(row)
    retried = np.zeros(len(roles.table.places), dtype=bool)
    if repeats := [rows for rows in tries.values() if len(rows) > 1]:
        has = np.isfinite([*map(roles.table.outputs_in, roles.outputs().values())]).T
        for rows in repeats:
            is_best = (has[rows] == has[rows].any(axis=0)).all(axis=1)
            is_best[:-1] &= has[rows].any()  # of tries that all failed, one is enough
            retried[rows] = ~is_best & is_best.any()
    return retried


def _match(roles: Roles, finished: Bools) -> Rows:
    has_inputs = set(roles.design.inputs.names) <= roles.inputs.keys()
    if roles.id is not None:
        ids, firsts = _ids(roles, roles.id)
        first = min(firsts, key=lambda first: _evidence_against(roles, ids - first))
        # Dakota numbers its evaluations in its own order.
        by_inputs = roles.is_dakota and has_inputs and _evidence_against(roles, ids - first)[0] > 0
        runs = _runs_by_inputs(roles, finished) if by_inputs else ids - first
    elif has_inputs:
        runs, first = _runs_by_inputs(roles, finished), 0
    else:
        runs, first = _runs_by_place(roles), 0
    roles.inputs |= _recognised_inputs(roles, runs)
    doubts: list[str] = []
    checked, rescaled = _check_inputs(roles, runs, doubts.append)
    is_checked = rescaled or not checked.isdisjoint(roles.laws)
    if is_checked or roles.id is None or roles.is_dakota:
        return Rows(runs, first, is_checked, checked, tuple(doubts))
    return Rows(runs + first, None, is_checked, checked, tuple(doubts))


def _ids(roles: Roles, column: Column) -> tuple[Ints, list[int]]:
    """The ids, and the numbers that they could count from, the likelier first."""
    ids, count = column.numbers, roles.design.n_runs
    with np.errstate(invalid="ignore"):
        known = {f: (ids >= f) & (ids < count + f) & (ids % 1 == 0) for f in (0, 1)}
    firsts = [first for first in ((1, 0) if roles.is_dakota else (0, 1)) if known[first].all()]
    if not firsts:
        unknown = [
            f"{column.texts[i]!r} ({roles.table.where(i)})"
            for i in np.flatnonzero(~max(known.values(), key=np.count_nonzero)).tolist()
        ]
        raise ValueError(
            f"unknown run id {listed(unknown)}. This study's ids are 0 to {count - 1}; remove "
            "those rows, or read the file into the study that wrote its points"
        )
    whole = ids.astype(np.intp)
    if len(repeated := np.flatnonzero(np.bincount(whole) > 1)):
        raise ValueError(
            f"repeated run id {listed(repeated)} (the first on "
            f"{roles.table.where(whole == repeated[0])}). Keep one row for each run"
        )
    return whole, firsts


def _expected(roles: Roles, runs: Ints) -> dict[str, Floats]:
    inputs = roles.design.inputs
    expected = dict(zip(inputs.names, roles.design.points(runs).T, strict=True))
    return expected | {name: np.full(len(runs), value) for name, value in inputs.constants.items()}


def _evidence_against(roles: Roles, runs: Ints) -> tuple[int, int]:
    """What speaks against these runs: cells that differ, then inputs that are not found."""
    expected = _expected(roles, runs)
    wrong = [
        roles.written(name, column).differs_from(expected[name]).sum()
        for name, column in roles.inputs.items()
        if not (name in roles.renamed and roles.written(name, column).is_rescaled(expected[name]))
    ]
    return int(sum(wrong)), -len(_recognised_inputs(roles, runs))


def _runs_by_inputs(roles: Roles, finished: Bools) -> Ints:
    design, every = roles.design, np.arange(roles.design.n_runs)
    points = design.points(every)
    columns = [roles.written(name, roles.inputs[name]) for name in design.inputs.names]
    pairs = list(zip(columns, points.T, strict=True))
    for (name, law), (column, values) in zip(roles.laws.items(), pairs, strict=True):
        if not law.discrete and not column.is_finer_than(float(values.std())):
            raise ValueError(
                f"it has no column {RUN_ID}, and {name!r} has too few digits to tell the runs "
                f"apart. Keep the column {RUN_ID} of the points, or write more digits"
            )
    in_order = len(roles.table.places) == design.n_runs
    if in_order and not any(column.differs_from(values).any() for column, values in pairs):
        return every
    # Runs can share a point, and an earlier part may have filled some of them.
    runs = runs_at(columns, points, every[~finished])
    if (runs < 0).any():
        runs = runs_at(columns, points, every[np.argsort(finished, kind="stable")])
    if len(lost := np.flatnonzero(runs < 0)):
        raise ValueError(
            f"it has no column {RUN_ID}, and {len(lost):,} row(s) are at no point of the design, "
            f"or repeat another row: {roles.table.where(lost)}. Is it from a "
            "study with other inputs, units or another seed? For runs at points of your own, use "
            "analyze_runs"
        )
    return runs


def _runs_by_place(roles: Roles) -> Ints:
    count = roles.design.n_runs
    if len(roles.table.places) != count:
        raise ValueError(
            f"no header row has a column {RUN_ID}, or all the inputs, so its rows must be the "
            f"study's {count:,} runs in order; but it has {len(roles.table.places):,}. Keep the "
            f"column {RUN_ID} of the points, or write NaN for each run that has no output"
        )
    # A column that numbers the rows is an id under another name, or under none.
    others = roles.others()
    for column in roles.table.columns:
        is_free = column not in [*roles.inputs.values(), *roles.wanted] and others != [column]
        if is_free and column.counts_rows:
            roles.bookkeeping.append(column)
            return (column.numbers - column.numbers.min()).astype(np.intp)
    return np.arange(count)


def _garbled(name: str) -> str:
    return re.sub(r"([^\0-\x7f]|\?)+", "?", name)


def _recognised_inputs(roles: Roles, runs: Ints) -> dict[str, Column]:
    """Inputs under other headers, known by their values.

    An output may equal one input, so it takes all of them, or a name that a code page has
    garbled, as it turns ρ into ? or ñ.
    """
    free = [] if roles.wanted else roles.others()
    found: dict[str, Column] = {}
    garbled: dict[str, Column] = {}
    has_all = True
    for name, values in _expected(roles, runs).items():
        if name in roles.inputs:
            continue
        is_numeric, spread = name in roles.laws and not roles.laws[name].labels, values.std()
        alike = [] if name.isascii() else [c for c in free if _garbled(c.name) == _garbled(name)]
        near = (c for c in free if abs(c.numbers[0] - values[0]) <= 0.1 * spread)
        for column in chain(alike, near if is_numeric and has_all and spread else ()):
            if is_numeric and column.is_word.any():
                continue
            written = roles.written(name, column)
            is_fine = written.is_finer_than(spread) or np.array_equal(written.values, values)
            if (abs(written.values - values) <= written.slack).all() and (
                column in alike or is_fine
            ):
                (garbled if column in alike else found)[name] = free.pop(free.index(column))
                break
        else:
            if is_numeric:
                has_all = False
    return garbled | found if has_all and free else garbled


def _check_inputs(
    roles: Roles, runs: Ints, warn: Callable[[str], None]
) -> tuple[frozenset[str], bool]:
    """Refuse inputs that are not the design's. Returns those that are, and if one is rescaled."""
    expected, checked, rescaled = _expected(roles, runs), set[str](), False
    names = roles.design.inputs.names
    for name, column in list(roles.inputs.items()):
        written, title = roles.written(name, column), column.name
        wrong = np.flatnonzero(written.differs_from(expected[name]))
        is_renamed = name in roles.renamed
        if not len(wrong):
            checked |= {name} if np.isfinite(written.values).any() else set()
        elif is_renamed and written.is_rescaled(expected[name]):
            rescaled = True
            warn(
                f"the column {title!r} is the input {name!r} on another scale. That is fine for "
                "another unit, but not if the runs were made for another range."
            )
        elif is_renamed and len(roles.inputs) == 1 and (len(names) > 1 or not roles.others()):
            del roles.inputs[name]
            warn(
                f"the column {title!r} does not hold the input {name!r}, so it is no check of the "
                "runs. If it should, they are of another seed. If it is an output, name it in "
                + OUTPUTS
                + " to silence this."
            )
        else:
            i = wrong[0]
            labels = roles.laws[name].labels if name in names else None
            value = expected[name][i]
            at = labels_at(labels, value) if labels else f"{value:.12g}"
            hint = f" If {title!r} is an output, name it in " + OUTPUTS if is_renamed else ""
            raise ValueError(
                f"the input {name!r} does not match the design in {len(wrong):,} row(s): "
                f"{roles.table.where(i)} has {column.texts[i]}, but run {runs[i]} is at {at}. "
                "Is it from a study with other inputs or another seed, or was one column sorted "
                "alone?" + hint
            )
    return frozenset(checked), rescaled
