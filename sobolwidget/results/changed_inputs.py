"""The inputs after a user changes some distributions, and what an exact answer under them costs."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ..core.arrays import Bools, counted, listed
from ..core.laws.inputs import correlated_pairs
from ..core.laws.user_law import UserJoint
from ..core.other_laws.reuse import Reuse
from ..files.inputs import Inputs, InputsLike


@dataclass(frozen=True)
class Cost:
    """What an exact answer under other distributions takes."""

    new: int
    kept: int

    def __str__(self) -> str:
        return f"{counted(self.new, 'new run')}; {self.kept:,} kept"


def changed_inputs(old: Inputs, laws: InputsLike | None, correlation: Any = None) -> Inputs:
    """An `Inputs` stands for itself. A dict changes only the inputs or pairs that it names."""
    if isinstance(laws, Inputs):
        if correlation is not None:
            raise ValueError("An Inputs holds its own correlation: give it there, not beside it.")
        return laws
    if not isinstance(laws, Mapping | None):
        raise ValueError(
            "Give the changed distributions as a dict, such as {'x': (0, 2)}, or a whole Inputs; "
            f"got {type(laws).__name__}."
        )
    laws = laws or {}
    if isinstance(old._joint, UserJoint):
        raise ValueError(
            "These inputs follow your own joint distribution, which cannot be changed one "
            "input at a time. Give a whole Inputs, such as Inputs.from_joint(another_law)."
        )
    unknown = [name for name in laws if name not in old.laws]
    if unknown and not old.laws.keys() <= laws.keys():
        raise ValueError(
            f"There is no input {unknown[0]!r}; choose from {listed(old.laws)}. To add or remove "
            "inputs, give a whole Inputs."
        )
    merged = dict(laws) if unknown else old.laws | dict(laws)
    uncertain = set(Inputs(merged).names) if old.groups or old.correlation is not None else set()
    if correlation is None or isinstance(correlation, Mapping):
        given = dict(correlation or {})
        correlation = {
            pair: value
            for pair, value in correlated_pairs(old).items()
            if set(pair) <= uncertain and pair[::-1] not in given
        } | given
    groups = {name: [m for m in group if m in uncertain] for name, group in old.groups.items()}
    return Inputs(merged, correlation=correlation, groups={n: g for n, g in groups.items() if g})


def cost_of(reuse: Reuse, finished: Bools) -> Cost:
    """`finished` tells which of the old runs are."""
    kept = int(finished[reuse.sources[reuse.sources >= 0]].sum())
    return Cost(len(reuse.sources) - kept, kept)
