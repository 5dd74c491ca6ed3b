"""The options of an analysis, checked before any model run."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Literal, get_args

import numpy as np

from .arrays import Floats, one_of, whole_number
from .limits import MAX_STEPS
from .messages import option

Method = Literal["joint", "paper", "marginal"]
Index = Literal["total", "first_order"]
METHODS, INDICES = get_args(Method), get_args(Index)
# Messages add the paper's symbols.
LEAF = option("min_samples_leaf", in_python="min_samples_leaf (L)")
_STEPS = option("n_steps", in_python="n_steps (r)")
_TAU = option("tau")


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
        one_of(option("method"), self.method, METHODS)
        one_of(option("index"), self.index, INDICES)
        leaf = whole_number(LEAF, self.min_samples_leaf, least=1)
        steps = whole_number(_STEPS, self.n_steps, least=2)
        if steps > MAX_STEPS:
            raise ValueError(_STEPS + f" must be at most {MAX_STEPS}; got {steps}.")
        if not isinstance(self.tau, Real) or not 1 < float(self.tau) < np.inf:
            raise ValueError(
                _TAU + f" must be a finite number greater than 1; got {self.tau!r}. It is the "
                "factor by which reweighting may raise the noise, and 1.5 is usual."
            )
        if self.refine is not None and not isinstance(self.refine, Mapping):
            raise ValueError(f"refine must be a dict such as {{'x': 4}}; got {self.refine!r}.")
        refine = {
            name: whole_number(f"refine[{name!r}]", slices, least=2)
            for name, slices in (self.refine or {}).items()
        }
        plain = {"min_samples_leaf": leaf, "n_steps": steps, "tau": float(self.tau)}
        for name, value in (plain | {"refine": refine or None}).items():
            object.__setattr__(self, name, value)

    def _leaf_size(self, n: int) -> int:
        """`min_samples_leaf`. The default gives way to a small study, so that it has two cells."""
        is_default = self.min_samples_leaf == Settings.min_samples_leaf and not self.refine
        return min(self.min_samples_leaf, n // 2) if is_default else self.min_samples_leaf

    @property
    def sizes(self) -> Floats:
        """The grid of δ from 0 up to 1. The negative half mirrors it."""
        return np.union1d([0.0], np.arange(self.n_steps, 0, -2) / self.n_steps)

    @property
    def deltas(self) -> Floats:
        """The whole grid of δ, from -1 to 1."""
        return np.concatenate([-self.sizes[:0:-1], self.sizes])
