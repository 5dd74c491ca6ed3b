"""The options of an analysis, checked before any model run."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import prod
from numbers import Real
from typing import Literal, get_args

import numpy as np

from .arrays import Floats, listed, one_of, whole_number
from .laws.inputs import InputSpace, joint_of
from .laws.user_law import UserJoint
from .limits import MAX_STEPS

Method = Literal["joint", "paper", "marginal"]
Index = Literal["total", "first_order"]
METHODS, INDICES = get_args(Method), get_args(Index)


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The options of an analysis, as `Study.analyze` describes them.

    Attributes
    ----------
    method, index
        How the density is changed, and which indices are ranked.
    min_samples_leaf, n_steps, tau
        The paper's L, r and τ.
    refine
        The inputs along which every cell is sliced, or None.
    """

    method: Method = "joint"
    index: Index = "total"
    min_samples_leaf: int = 50
    n_steps: int = 60
    tau: float = 1.5
    refine: Mapping[str, int] | None = None

    def __post_init__(self) -> None:
        one_of("method", self.method, METHODS)
        one_of("index", self.index, INDICES)
        leaf = whole_number("min_samples_leaf (L)", self.min_samples_leaf, least=1)
        steps = whole_number("n_steps (r)", self.n_steps, least=2)
        if steps > MAX_STEPS:
            raise ValueError(f"n_steps (r) must be at most {MAX_STEPS}; got {steps}.")
        if not isinstance(self.tau, Real) or not 1 < float(self.tau) < np.inf:
            raise ValueError(
                f"tau (τ) must be a finite number greater than 1; got {self.tau!r}. It is the "
                "factor by which reweighting may raise the noise, and 1.5 is usual."
            )
        if self.index == "first_order" and self.method != "marginal":
            raise ValueError(
                "index='first_order' needs method='marginal': the other methods make the inputs "
                "dependent, and these runs then give no first-order index."
            )
        if self.refine is not None and not isinstance(self.refine, Mapping):
            raise ValueError(f"refine must be a dict such as {{'x': 4}}; got {self.refine!r}.")
        if self.refine and self.method == "marginal":
            raise ValueError("refine cuts the tree's cells, and method='marginal' has no tree.")
        refine = {
            name: whole_number(f"refine[{name!r}]", slices, least=2)
            for name, slices in (self.refine or {}).items()
        }
        plain = {"min_samples_leaf": leaf, "n_steps": steps, "tau": float(self.tau)}
        for name, value in (plain | {"refine": refine or None}).items():
            object.__setattr__(self, name, value)

    @property
    def sizes(self) -> Floats:
        """The grid of δ from 0 up to 1. The negative half mirrors it."""
        return np.union1d([0.0], np.arange(self.n_steps, 0, -2) / self.n_steps)

    @property
    def deltas(self) -> Floats:
        """The whole grid of δ, from -1 to 1."""
        return np.concatenate([-self.sizes[:0:-1], self.sizes])

    def check_against(self, inputs: InputSpace, n: int) -> None:
        """Refuse settings that cannot work for these inputs and this many samples."""
        joint = joint_of(inputs)
        for name in set(self.refine or {}) - set(inputs.names):
            raise ValueError(
                f"refine names {name!r}, which is not an uncertain input ({listed(inputs.names)})."
            )
        needed = self.min_samples_leaf * max(2, prod((self.refine or {}).values()))
        if n < needed:
            raise ValueError(
                f"n = {n} is too small for min_samples_leaf (L) = {self.min_samples_leaf}: "
                f"the cells need {needed} samples between them. Raise n, or lower min_samples_leaf."
            )
        if self.method == "marginal" and not joint.independent:
            raise ValueError(
                "method='marginal' perturbs each input on its own and keeps the inputs "
                "independent, but these inputs are dependent. Use method='joint'."
            )
        if self.method != "paper":
            return
        discrete = [n for n, law in zip(inputs.names, joint.marginals, strict=True) if law.discrete]
        if discrete:
            raise ValueError(
                f"method='paper' needs continuous inputs, but has the discrete {listed(discrete)}. "
                "Use method='joint'."
            )
        if isinstance(joint, UserJoint) and not hasattr(joint.law, "pdf"):
            raise ValueError(
                "method='paper' needs the density of your joint law. Give it a method pdf(X), "
                "or use method='joint'."
            )
