"""The laws for a table of existing runs: those proposed from it, and the user's edits of them."""

from typing import Any

from ...core.laws.inputs import correlated_pairs
from ...files.inputs import Inputs
from ...files.tables.table import Table
from ...files.usable_runs import UsableRuns
from .catalog import placeholders_in
from .laws import changed_laws


def proposed_from(table: Table, output: str) -> Inputs:
    return Inputs(UsableRuns(table, table.find(output)).proposed_laws(None)[0])


def keywords_for(inputs: Inputs, proposed: Inputs | None) -> dict[str, Any]:
    """How to give `analyze_runs` these laws, so that its result says if they were proposed."""
    if proposed is None or changed_laws(proposed, inputs):
        return {"inputs": inputs}
    if correlated_pairs(inputs) or inputs.groups:
        return {"inputs": inputs}
    return {} if list(inputs.laws) == list(proposed.laws) else {"columns": list(inputs.laws)}


def suit(inputs: Inputs, table: Table, output: str) -> bool:
    """Whether these are real laws, each for a column of the table other than its output."""
    try:
        columns = [table.find(name, [*inputs.laws, output]) for name in inputs.names]
    except ValueError:
        return False
    return not placeholders_in(inputs) and table.find(output) not in columns


def after_new_output(inputs: Inputs, old: Inputs | None, new: Inputs, outputs: set[str]) -> Inputs:
    """The `new` proposal, with the edits and removals by which `inputs` differ from the `old` one.

    `outputs` are the columns that are known to be no inputs.
    """
    gone = outputs | ((old or inputs).laws.keys() - inputs.laws.keys())
    own = inputs.laws if old is None else changed_laws(old, inputs)
    edited = {name: inputs.laws[name] for name in own}
    laws = {name: edited.get(name, law) for name, law in new.laws.items() if name not in gone}
    pairs = {pair: r for pair, r in correlated_pairs(inputs).items() if set(pair) <= laws.keys()}
    groups = {name: [m for m in group if m in laws] for name, group in inputs.groups.items()}
    return Inputs(laws, correlation=pairs, groups={n: g for n, g in groups.items() if g})
