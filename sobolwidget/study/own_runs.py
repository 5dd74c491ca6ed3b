"""A study's runs in the user's hands: as a table, or with other outputs made from theirs."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.arrays import Floats, labels_at, listed
from ..core.sobol.design import Design
from ..files.run_tables.points import RUN_ID
from ..running.ledger import Ledger, arrays_in
from ..running.returned import as_table


def as_frame(design: Design, ledger: Ledger) -> Any:
    import pandas as pd

    runs, inputs = np.flatnonzero(ledger.finished), design.inputs
    values: dict[str, Any] = dict(inputs.constants)
    for (name, law), column in zip(inputs._marginals.items(), design.points(runs).T, strict=True):
        values[name] = labels_at(law.labels, column) if law.labels else column
    table = pd.DataFrame({RUN_ID: runs} | {name: values[name] for name in inputs.laws})
    names = [f"{name} (output)" if name in table else name for name in ledger.names]
    return table.infer_objects().join(pd.DataFrame(ledger.values[runs], columns=names))


def transformed(
    ledger: Ledger, function: Callable[[Any], Any], warn: Callable[[str], object]
) -> Ledger:
    """The same runs, with `function` of each one's outputs in their place.

    The outputs get new names, so that the model's own can never be mixed in with them.
    """
    runs, label = np.flatnonzero(ledger.finished), getattr(function, "__name__", "")
    if not callable(function) or not len(runs):
        raise ValueError("with_outputs needs a function, such as np.log, and finished runs.")
    label = label if label.isidentifier() else "f"
    with np.errstate(all="ignore"):
        if isinstance(function, np.ufunc):
            names, values = ledger.names, np.asarray(function(ledger.values[runs]), dtype=float)
        else:
            names, values = _run_by_run(function, ledger.names, ledger.values[runs])
    if names == ("y",) and len(ledger.names) == 1:
        names = ledger.names
    if names == ("y",) or set(names) == set(ledger.names):
        names = _labelled(names, label)
    new = Ledger.empty(len(ledger.tried))
    new.expect(names)
    new.values[runs], new.tried, new.messages = values, ledger.tried.copy(), dict(ledger.messages)
    new.caveats = tuple(replace(caveat, outputs=()) for caveat in ledger.caveats)
    if len(lost := runs[~new.finished[runs]]):
        fault = f"{label} gives no finite number for {len(lost):,} of {len(runs):,} runs"
        if not np.isfinite(values).any():
            raise ValueError(f"{fault}. Check it on the outputs in study.to_frame().")
        warn(f"{fault}, which now count as failed: run id {listed(lost)}.")
    return new


def _run_by_run(
    function: Callable[[Any], Any], names: tuple[str, ...], values: Floats
) -> tuple[tuple[str, ...], Floats]:
    """It gets a number, an array or a dict, much as the model returned it."""
    places: dict[str, Any] = {name: j for j, name in enumerate(names)}
    for stem, members in arrays_in(names).items():
        places[stem] = [places.pop(name) for name in members]
    tables = []
    for row in values:
        outputs = {name: row[place] for name, place in places.items()}
        tables.append(
            as_table(function(*outputs.values() if len(places) == 1 else [outputs]), None)
        )
        if tables[-1].names != tables[0].names:
            raise ValueError("with_outputs needs a function that gives every run the same outputs.")
    return tables[0].names, np.vstack([table.values for table in tables])


def _labelled(names: tuple[str, ...], label: str) -> tuple[str, ...]:
    """Such as log(y), or log(T)[0] for a step of the series T."""
    new = {name: f"{label}({name})" for name in names}
    for stem, members in arrays_in(names).items():
        new |= {name: f"{label}({stem})[{k}]" for k, name in enumerate(members)}
    return tuple(new.values())
