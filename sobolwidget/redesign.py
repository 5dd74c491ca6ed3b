"""A study's design and runs, carried over to more samples or to other laws."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .core.arrays import Bools, listed
from .core.laws.inputs import correlated_pairs, joint_of
from .core.laws.joint import Points
from .core.laws.user_law import UserJoint
from .core.other_laws.reuse import Reuse, first_sampler
from .core.sobol.design import Design, make_design
from .files.archive import has_exact_laws
from .inputs import Inputs, InputsLike
from .running.ledger import Ledger


@dataclass(frozen=True)
class Cost:
    """What an exact answer under other laws takes."""

    new: int
    kept: int

    def __str__(self) -> str:
        return f"{self.new:,} new run{'s' * (self.new != 1)}; {self.kept:,} kept"


def extended(old: Design, n: int) -> Design:
    """The design with its sequence continued to n samples."""
    if n < old.n:
        raise ValueError(f"n is the new total, so it must be at least {old.n:,}; got {n:,}.")
    if old.seed is None:
        raise ValueError(
            "A study from SALib cannot be extended, as its sequence is not known. "
            "Sample more in SALib, or start a new one: Study(study.inputs, n)."
        )
    if not has_exact_laws(old.inputs):
        raise ValueError(
            "The file holds only tables of this study's laws, which cannot continue its "
            "sequence. Open it with Study.load(path, inputs=your_inputs)."
        )
    new = make_design(old.inputs, n, seed=old.seed, sampler=first_sampler(old))
    # After a change of law the old samples are not those of the sequence, and need not be.
    if new.sampler == old.sampler and not np.allclose(
        new.base.quantiles[: old.n], old.base.quantiles, atol=1e-6
    ):
        warnings.warn(
            "This SciPy draws another sequence than the one that began the study. The added "
            "samples are valid, but the result will differ from a fresh study's.",
            stacklevel=3,
        )
    added = slice(old.n, None)
    return replace(
        new,
        sampler=old.sampler,
        base=Points.stack([old.base, new.base.take(added)]),
        redrawn=Points.stack([old.redrawn, new.redrawn.take(added)]),
    )


def changed_inputs(old: Inputs, laws: InputsLike | None, correlation: Any = None) -> Inputs:
    """An `Inputs` stands for itself. A dict of laws, or of pairs, changes only what it names."""
    if isinstance(laws, Inputs):
        if correlation is not None:
            raise ValueError("An Inputs holds its own correlation: give it there, not beside it.")
        return laws
    if not isinstance(laws, Mapping | None):
        raise ValueError(
            "Give the changed laws as a dict, such as {'x': (0, 2)}, or a whole Inputs; "
            f"got {type(laws).__name__}."
        )
    laws = laws or {}
    if isinstance(joint_of(old), UserJoint):
        raise ValueError(
            "These inputs follow your own joint law, which cannot be changed one input at a "
            "time. Give a whole Inputs, such as Inputs.from_joint(another_law)."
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


def carried_over(reuse: Reuse, old: Ledger) -> Ledger:
    """The ledger of the new design. A run that failed at a point that stays is still failed."""
    sources = reuse.sources
    ledger, runs = Ledger.empty(len(sources)), np.flatnonzero(sources >= 0)
    runs = runs[old.tried[sources[runs]]]
    if len(runs):
        explained = runs[np.isin(sources[runs], list(old.messages))]
        ledger.expect(old.names)
        messages = {int(run): old.messages[sources[run]] for run in explained}
        ledger.record(runs, old.values[sources[runs]], messages)
    return ledger
