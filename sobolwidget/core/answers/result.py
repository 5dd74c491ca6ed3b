"""The numbers of one analysis."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..arrays import Floats
from ..search.algorithm import Search, distance
from ..settings import Settings
from ..sobol.design import Design
from ..sobol.indices import Outputs
from ..sobol.surrogate import Surrogate
from .breaking import BreakingPoint, find_breaking_points
from .perturbation import Perturbation, ends, optimal_perturbations
from .verdict import Verdict, judge


@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """Sobol' indices and their robustness; users know it as `Result`.

    Arrays follow `names`. Every `*_ci` has shape (p, 2) and holds 95 % intervals.
    """

    output: str
    """The name of the analysed output."""
    n_dropped: int
    """How many base samples were left out because a run failed."""
    _search: Search = field(repr=False)

    @property
    def names(self) -> list[str]:
        return list(self._search.names)

    @property
    def settings(self) -> Settings:
        return self._search.settings

    @property
    def n(self) -> int:
        """How many base samples the numbers rest on."""
        return self._search.design.n

    @property
    def seed(self) -> int | None:
        return self._search.design.seed

    @property
    def surrogate(self) -> Surrogate | None:
        """What stood in for the model, if the result is from `analyze_runs`."""
        return self._search.outputs.surrogate

    @property
    def total(self) -> Floats:
        return self._search.outputs.total.value

    @property
    def total_ci(self) -> Floats:
        return self._search.outputs.total.interval

    @property
    def first_order(self) -> Floats | None:
        """None for dependent inputs."""
        estimate = self._search.outputs.first_order
        return None if estimate is None else estimate.value

    @property
    def first_order_ci(self) -> Floats | None:
        estimate = self._search.outputs.first_order
        return None if estimate is None else estimate.interval

    @property
    def indices(self) -> Floats:
        """Those that are ranked and perturbed: `total`, unless `index="first_order"`."""
        return self._search.nominal.value

    @property
    def indices_ci(self) -> Floats:
        return self._search.nominal.interval

    @property
    def normalized(self) -> Floats:
        """`indices` divided by their sum."""
        return self._search.nominal.normalized().value

    @property
    def normalized_ci(self) -> Floats:
        return self._search.nominal.normalized().interval

    @cached_property
    def perturbations(self) -> list[Perturbation]:
        """2p: those that target each index, then those that target each normalized index."""
        return optimal_perturbations(self._search)

    @property
    def perturbed(self) -> Floats:
        """Shape (2p, p): row j holds the indices under `perturbations[j]`."""
        return np.array([perturbation.indices for perturbation in self.perturbations])

    @cached_property
    def largest_absolute(self) -> Perturbation:
        """Of both ends of all directions, the one that moves the indices most."""
        return self._largest(lambda end: distance(end.indices, self.indices))

    @cached_property
    def largest_relative(self) -> Perturbation:
        """Of both ends of all directions, the one that moves the normalized indices most."""
        nominal = self.normalized
        return self._largest(lambda end: distance(end.normalized, nominal))

    def _largest(self, change: Callable[[Perturbation], float]) -> Perturbation:
        return max((end for p in self.perturbations for end in ends(p)), key=change)

    @cached_property
    def breaking_points(self) -> list[BreakingPoint]:
        """One for each pair of neighbours in the ranking, from the top."""
        return find_breaking_points(self._search, self.perturbations)

    def verdict(
        self, delta: float | None = None, *, tolerance: float = 0.05, negligible: float = 0.01
    ) -> Verdict:
        """What survives a change of the density of size `delta` (0.3 if None).

        Parameters
        ----------
        tolerance
            An index that moves by no more than this counts as unchanged.
        negligible
            An index below this counts as negligible.
        """
        return judge(
            self._search,
            self.perturbations,
            self.breaking_points,
            delta=delta,
            tolerance=tolerance,
            negligible=negligible,
        )

    def to_frame(self) -> Any:
        """A pandas table with one row for each input."""
        import pandas as pd

        columns: dict[str, Floats] = {}
        for name in ("total", "normalized", "first_order"):
            if (values := getattr(self, name)) is not None:
                low, high = getattr(self, f"{name}_ci").T
                columns |= {name: values, f"{name}_low": low, f"{name}_high": high}
        reached = np.array([end.indices for p in self.perturbations for end in ends(p)])
        columns |= {
            "largest_absolute": self.largest_absolute.indices,
            "largest_relative": self.largest_relative.indices,
            "perturbed_min": reached.min(axis=0),
            "perturbed_max": reached.max(axis=0),
        }
        return pd.DataFrame(columns, index=pd.Index(self.names, name="input"))


def design_behind(result: Analysis) -> Design:
    """The samples that the numbers rest on, which the study may since have outgrown."""
    return result._search.design


def samples_drawn(result: Analysis) -> int:
    """The study's n at the time of the analysis: with the samples that were dropped."""
    return result.n + result.n_dropped


def belongs_to(perturbation: object, result: Analysis) -> bool:
    return isinstance(perturbation, Perturbation) and perturbation._search is result._search


def outputs_behind(result: Analysis) -> Outputs:
    return result._search.outputs
