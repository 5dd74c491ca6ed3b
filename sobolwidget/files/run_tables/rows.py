"""Which run each row of a table is: told by its id, by its inputs, or by its place."""

import re
from collections.abc import Callable
from dataclasses import dataclass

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
    """Whether an uncertain input was there to bear the runs out."""


def identify_rows(roles: Roles, finished: Bools, warn: Callable[[str], None]) -> Rows:
    """It also settles which columns are inputs, as that can take their values to tell."""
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
    is_checked = _check_inputs(roles, runs, warn)
    if is_checked or roles.id is None or roles.is_dakota:
        return Rows(runs, first, is_checked)
    return Rows(runs + first, None, is_checked)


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
    expected, laws = _expected(roles, runs), roles.laws
    columns = [] if roles.wanted else roles.others()
    found: dict[str, Column] = {}

    def holds(name: str, column: Column, *, finely: bool) -> bool:
        if column.is_word.any() and not (name in laws and laws[name].labels):
            return False
        written = roles.written(name, column)
        if not np.isfinite(written.values).all() or written.differs_from(expected[name]).any():
            return False
        spread = float(expected[name].std())
        exact = np.array_equal(written.values, expected[name])
        return not finely or (spread > 0 and (exact or written.is_finer_than(spread)))

    for name in [name for name in expected if name not in roles.inputs and not name.isascii()]:
        alike = (c for c in columns if _garbled(c.name) == _garbled(name))
        for column in alike:
            if column not in found.values() and holds(name, column, finely=False):
                found[name] = column
                break
    garbled = dict(found)
    missing = [n for n, law in laws.items() if n not in roles.inputs | found and not law.labels]
    if len(columns) <= len(missing) + len(found):
        return garbled
    top = np.array([column.numbers[:8] for column in columns])
    for name in missing:
        near = np.abs(top - expected[name][:8]).max(axis=1) <= 0.1 * expected[name].std()
        free = (columns[i] for i in np.flatnonzero(near) if columns[i] not in found.values())
        match = next((c for c in free if holds(name, c, finely=True)), None)
        if match is None:
            return garbled
        found[name] = match
    return found


def _check_inputs(roles: Roles, runs: Ints, warn: Callable[[str], None]) -> bool:
    """Refuse inputs that are not the design's, and say whether an uncertain one was checked."""
    expected, checked = _expected(roles, runs), False
    names = roles.design.inputs.names
    for name, column in list(roles.inputs.items()):
        written, title = roles.written(name, column), column.name
        wrong = np.flatnonzero(written.differs_from(expected[name]))
        is_renamed = name in roles.renamed
        if not len(wrong):
            checked |= name in names and bool(np.isfinite(written.values).any())
        elif is_renamed and written.is_rescaled(expected[name]):
            checked = True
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
    return checked
