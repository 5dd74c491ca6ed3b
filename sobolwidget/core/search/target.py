"""What a search is asked for, and what every search offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from ..arrays import Floats
from ..guides.guides import Guides
from ..reweighting.density import PerturbedDensity
from ..sobol.baseline import Baseline

Kind = Literal["total", "first_order", "normalized", "swap"]
# An index this small comes from the last bits of the output.
_ROUNDING_INDEX = 1e-20


@dataclass(frozen=True)
class Target:
    """Raise a factor's index, or its normalized index; or, for a swap, lift it above `ahead`."""

    kind: Kind
    factor: int
    ahead: int | None = None
    sign: int = 1
    """-1 to lower the target instead."""

    def gradient(self, indices: Floats) -> Floats:
        """How the target responds to each index, up to a positive factor; shape as `indices`."""
        gradient = np.zeros_like(indices)
        gradient[..., self.factor] = 1
        if self.kind == "normalized":
            gradient = gradient * indices.sum(axis=-1, keepdims=True) - indices[..., [self.factor]]
        if self.ahead is not None:
            gradient[..., self.ahead] = -1
        return self.sign * gradient


class Search(ABC):
    """A way to propose changes of density. It runs no model, and estimates nothing under them.

    A subclass says what it can do by setting the flags below. By default it claims nothing.
    """

    allows_proof = False
    """Its weights stay within 1 ± δ, which is what the proofs are about."""
    keeps_independence = False
    """It changes each input's own distribution, so first-order indices exist under its changes."""
    is_thorough = False
    """A target's own change is near the best, so that no other need be tried for it."""
    takes_dependent = False
    takes_discrete = False
    takes_unknown_density = False
    takes_refine = False

    def __init__(self, baseline: Baseline, guides: Guides) -> None:
        self.baseline, self.guides = baseline, guides

    @abstractmethod
    def steepest(self, target: Target) -> PerturbedDensity:
        """The change under which the target rises fastest with δ."""

    def alternatives(self, target: Target) -> list[PerturbedDensity]:
        """Other changes that may do better at a large size."""
        return []

    @abstractmethod
    def weakness(self, factors: Iterable[int]) -> str:
        """Why it may have missed a change that moves these factors, as a sentence; or nothing."""


def one_factor_explains_all(baseline: Baseline) -> bool:
    """Whether only one factor acts. Its index is then always 1, so any slope would be noise."""
    design = baseline.design
    used = np.flatnonzero(baseline.outputs.total.value > _ROUNDING_INDEX)
    return len(design.factors) == 1 or (
        len(used) == 1 and design.joint.are_independent_of_all(design.factors[used[0]])
    )
