"""What differs between a study's inputs and new ones."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse.csgraph import connected_components

from ..arrays import Floats, listed
from ..laws.inputs import InputSpace
from ..laws.marginals import Categories, Marginal, ScipyLaw, Uniform
from ..laws.user_law import UserJoint
from ..sobol.design import Design
from .ratios import OneInput, Part


@dataclass(frozen=True, eq=False)
class Located:
    """A part over a design: `Part.locate` of the base samples and of the redrawn values."""

    part: Part
    base: Floats
    redrawn: Floats

    def places(self, columns: tuple[int, ...]) -> list[int]:
        """Where those of `columns` that belong to the part stand in it."""
        return [i for i, column in enumerate(self.part.columns) if column in columns]

    def redrawn_ratio(self, places: list[int]) -> Floats:
        """Of the redrawn values at `places`, given the base sample's other values."""
        partner = self.base.copy()
        partner[:, :, places] = self.redrawn[:, :, places]
        return self.part.conditional_ratio(partner, places)


@dataclass(frozen=True, eq=False)
class Change:
    """From the distributions of `design` to the distributions `inputs`."""

    design: Design
    inputs: InputSpace
    parts: list[Located]
    obstacle: str | None
    """Why no run of the design is of any use under the new distributions, if none is."""


def change_between(design: Design, inputs: InputSpace) -> Change:
    if obstacle := obstacle_between(design.inputs, inputs):
        return Change(design, inputs, [], obstacle)
    located = []
    for part in changed_parts(design.inputs, inputs):
        if obstacle := _without_ratio(part, [inputs.names[j] for j in part.columns]):
            return Change(design, inputs, [], obstacle)
        both = (values_of(part, points.values) for points in (design.base, design.redrawn))
        located.append(Located(part, *map(part.locate, both)))
    return Change(design, inputs, located, None)


def values_of(part: Part, old_values: Floats) -> Floats:
    """The part's columns of a design's values, written as the new distributions do."""
    pairs = zip(part.inputs, part.columns, strict=True)
    return np.column_stack([one.as_new(old_values[:, column]) for one, column in pairs])


def obstacle_between(old: InputSpace, new: InputSpace) -> str | None:
    if list(old.laws) != list(new.laws):
        return "The inputs have other names or another order, so the model is another one."
    if moved := [n for n in old.laws if old.constants.get(n) != new.constants.get(n)]:
        return f"A constant differs ({listed(moved)}), and no run was made with the new value."
    before, after = old._joint, new._joint
    if isinstance(before, UserJoint) or isinstance(after, UserJoint):
        law = getattr(before, "law", None)
        same = before is after or (law is not None and law is getattr(after, "law", None))
        if not same or list(old._factors.values()) != list(new._factors.values()):
            return "A joint distribution of your own cannot be compared with another, or regrouped."
    for name, first, second in zip(old.names, before.marginals, after.marginals, strict=True):
        if _kind(first) != _kind(second):
            return f"{name} was {_kind(first)} and is now {_kind(second)}."
    return None


def _without_ratio(part: Part, names: list[str]) -> str | None:
    members = dict(zip(names, part.inputs, strict=True))
    if len(steps := [name for name, one in members.items() if one.new.discrete]) > 1:
        return (
            f"The change touches a correlation that links the discrete inputs {listed(steps)}, "
            "whose joint probabilities have no closed form."
        )
    for name, one in members.items():
        for law in (one.old, one.new):
            if isinstance(law, ScipyLaw) and not (law.discrete or hasattr(law.law, "pdf")):
                return f"A distribution of {name} has no method pdf, so the two cannot be compared."
    return None


def _kind(law: Marginal) -> str:
    return "categorical" if law.labels else "discrete" if law.discrete else "continuous"


def parts_between(old: InputSpace, new: InputSpace) -> list[Part]:
    """All the inputs, in the smallest sets that are independent under both distributions."""
    pairs = list(map(OneInput, old._joint.marginals, new._joint.marginals))
    if old.correlation is None and new.correlation is None:  # the usual case, quickly
        return [Part((j,), [one], np.ones((1, 1)), np.ones((1, 1))) for j, one in enumerate(pairs)]
    before, after = (
        np.eye(len(pairs)) if inputs.correlation is None else inputs.correlation
        for inputs in (old, new)
    )
    count, part_of = connected_components((before != 0) | (after != 0), directed=False)
    parts = []
    for label in range(count):
        columns = tuple(map(int, np.flatnonzero(part_of == label)))
        within = np.ix_(columns, columns)
        parts.append(Part(columns, [pairs[j] for j in columns], before[within], after[within]))
    return parts


def changed_parts(old: InputSpace, new: InputSpace) -> list[Part]:
    if isinstance(old._joint, UserJoint):
        return []
    return [
        part
        for part in parts_between(old, new)
        if (part.old_correlation != part.new_correlation).any()
        or not all(is_same_law(one.old, one.new) for one in part.inputs)
        # A dependent input is redrawn given the inputs outside its group.
        or (len(part.columns) > 1 and grouping(old, part.columns) != grouping(new, part.columns))
    ]


def grouping(inputs: InputSpace, columns: tuple[int, ...]) -> list[list[int]]:
    """The places within `columns` that are redrawn together."""
    shares = (
        [i for i, column in enumerate(columns) if column in factor]
        for factor in inputs._factors.values()
    )
    return sorted(filter(None, shares))


def is_same_law(first: Marginal, second: Marginal) -> bool:
    """False if it cannot tell, which costs only time: the ratio then comes out as 1."""
    if isinstance(first, Uniform) and isinstance(second, Uniform):
        return (first.low, first.high) == (second.low, second.high)
    if isinstance(first, ScipyLaw) and isinstance(second, ScipyLaw):
        named = first.family is not None and first.description == second.description
        return named or first.law is second.law
    if isinstance(first, Categories) and isinstance(second, Categories):
        return first.law == second.law
    return first is second
