"""The numbers of one analysis."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

import numpy as np

from ..arrays import Floats, read_only
from ..messages import known_as
from ..settings import Settings
from ..sobol.baseline import Baseline
from ..sobol.fit_record import Surrogate
from ..sobol.indices import NEGLIGIBLE, Estimate, ranking
from ..sobol.interactions import interactions
from .bounds import can_prove
from .breaking import BreakingPoint
from .explorer import Explorer
from .perturbation import Perturbation, ends, within
from .verdict import Verdict, judge, size_from


@known_as("Result")
@dataclass(frozen=True, eq=False, repr=False)
class Analysis:
    """Sobol' indices and their robustness; users know it as `Result`.

    Arrays follow `names`. Every `*_ci` has shape (p, 2) and holds 95 % intervals.
    """

    output: str
    """The name of the analysed output."""
    n_dropped: int
    """How many base samples were left out because a run failed."""
    _explorer: Explorer = field(repr=False)

    @property
    def _baseline(self) -> Baseline:
        return self._explorer.baseline

    @property
    def _refusal(self) -> str:
        """Why no ranking is given; empty if one is."""
        return refusal.text if (refusal := self._baseline.refusal) else ""

    @property
    def _notes(self) -> list[str]:
        """The sentences that must travel with the numbers."""
        return [caveat.text for caveat in self._baseline.caveats]

    @property
    def _on(self) -> str:
        """Words to follow "proved" in a label, where a surrogate stood in for the model."""
        return self._baseline.on_words

    @property
    def names(self) -> list[str]:
        """The p inputs or groups that get an index."""
        return list(self._baseline.names)

    @property
    def settings(self) -> Settings:
        """The options of the analysis."""
        return self._baseline.settings

    @property
    def n(self) -> int:
        """How many base samples the numbers rest on."""
        return self._baseline.design.n

    @property
    def seed(self) -> int | None:
        """The study's seed; None for runs from SALib."""
        return self._baseline.design.seed

    @property
    def surrogate(self) -> Surrogate | None:
        """What stood in for the model, if the result is from `analyze_runs`."""
        return self._baseline.outputs.surrogate

    @property
    def total(self) -> Floats:
        """The total indices: each input's share of the variance, with its interactions."""
        return self._baseline.outputs.total.value

    @property
    def total_ci(self) -> Floats:
        """95 % intervals of `total`, shape (p, 2)."""
        return self._baseline.outputs.total.interval

    @property
    def first_order(self) -> Floats | None:
        """Each input's share of the variance on its own; None for dependent inputs."""
        estimate = self._baseline.outputs.first_order
        return None if estimate is None else estimate.value

    @property
    def first_order_ci(self) -> Floats | None:
        """95 % intervals of `first_order`, shape (p, 2)."""
        estimate = self._baseline.outputs.first_order
        return None if estimate is None else estimate.interval

    @property
    def indices(self) -> Floats:
        """Those that are ranked and perturbed: `total`, unless `index="first_order"`."""
        return self._baseline.nominal.value

    @property
    def indices_ci(self) -> Floats:
        """95 % intervals of `indices`, shape (p, 2)."""
        return self._baseline.nominal.interval

    @property
    def normalized(self) -> Floats:
        """`indices` divided by their sum."""
        return self._baseline.nominal.normalized().value

    @property
    def normalized_ci(self) -> Floats:
        """95 % intervals of `normalized`, shape (p, 2)."""
        return self._baseline.nominal.normalized().interval

    @property
    def interactions(self) -> Floats | None:
        """Shape (p, p): the share of the variance that involves both of two inputs.

        It counts every effect that holds both, so it is the second-order index (SALib's S2) plus
        those of higher order. The diagonal is `total`. None for dependent inputs, whose variance
        has no such shares.

        Examples
        --------
        >>> import sobolwidget as sw
        >>> result = sw.analyze(*sw.examples.ishigami)
        >>> float(result.interactions[0, 2].round(2))
        0.24
        """
        estimate, p = self._interactions, len(self.names)
        return None if estimate is None else estimate.value.reshape(p, p)

    @property
    def interactions_ci(self) -> Floats | None:
        """The intervals of `interactions`, shape (p, p, 2)."""
        estimate, p = self._interactions, len(self.names)
        return None if estimate is None else read_only(estimate.interval.reshape(p, p, 2))

    @cached_property
    def _interactions(self) -> Estimate | None:
        if not self._baseline.design.joint.independent:
            return None
        return interactions(self._baseline.outputs)

    @cached_property
    def perturbations(self) -> list[Perturbation]:
        """2p: those that target each index, then those that target each normalized index."""
        return list(self._explorer.optimal)

    @property
    def perturbed(self) -> Floats:
        """Shape (2p, p): row j holds the indices under `perturbations[j]`."""
        return np.array([perturbation.indices for perturbation in self.perturbations])

    @cached_property
    def largest_absolute(self) -> Perturbation:
        """Of both ends of all directions, the one that moves the indices most."""
        return self._largest(lambda end: _distance(end.indices, self.indices))

    @cached_property
    def largest_relative(self) -> Perturbation:
        """Of both ends of all directions, the one that moves the normalized indices most."""
        nominal = self.normalized
        return self._largest(lambda end: _distance(end.normalized, nominal))

    def _largest(self, change: Callable[[Perturbation], float]) -> Perturbation:
        return max((end for p in self.perturbations for end in ends(p)), key=change)

    @cached_property
    def breaking_points(self) -> list[BreakingPoint]:
        """One for each pair of neighbours in the ranking, from the top."""
        return [self._explorer.breaking_point(*pair) for pair in pairwise(ranking(self.indices))]

    def reach(self, delta: float) -> Floats:
        """The lowest and highest value found for each index, under changes of size `delta`.

        Each comes from a change that exists, so the true range is at least as wide, up to noise.

        Returns
        -------
        numpy.ndarray
            Shape (p, 2).

        Examples
        --------
        >>> import sobolwidget as sw
        >>> sw.analyze(*sw.examples.linear).reach(0.3)[0].round(1)
        array([0.3, 0.6])
        """
        size, nominal = size_from(delta), self.indices
        found = [end.indices for each in self.perturbations for end in within(each, size)]
        if can_prove(self._baseline):  # only noise can pass the bounds
            found = list(np.clip(found, *self.bounds(size).T))
        return np.column_stack(
            [np.min([nominal, *found], axis=0), np.max([nominal, *found], axis=0)]
        )

    def bounds(self, delta: float) -> Floats:
        """Values that no change of size `delta` can take each index past, up to sampling noise.

        Returns
        -------
        numpy.ndarray
            Shape (p, 2). It is 0 and 1 where nothing can be proved, as with `method="marginal"`.

        Examples
        --------
        >>> import sobolwidget as sw
        >>> sw.analyze(*sw.examples.linear).bounds(0.3)[0].round(2)
        array([0.34, 0.63])
        """
        return self._explorer.proof.bounds(size_from(delta))

    def verdict(
        self, delta: float | None = None, *, tolerance: float = 0.05, negligible: float = NEGLIGIBLE
    ) -> Verdict:
        """What is proved, what is broken and what is undecided, if the density is wrong.

        Parameters
        ----------
        delta
            The size: the density may be off by a factor of 1 ± delta anywhere. None means 0.3.
        tolerance
            An index that moves by no more than this counts as unchanged.
        negligible
            An index below this counts as negligible.

        Returns
        -------
        Verdict

        Raises
        ------
        ValueError
            If an argument is out of its range; a size of 30 % is 0.3.

        Examples
        --------
        >>> import sobolwidget as sw
        >>> print(sw.analyze(*sw.examples.linear).verdict(0.1).readings[0].text)
        The order x1 > x2 > x3 holds.
        """
        return judge(self._explorer, delta=delta, tolerance=tolerance, negligible=negligible)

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


def _distance(first: Floats, second: Floats) -> float:
    """How far the paper takes two sets of indices to be apart (its definition 4.1)."""
    return float(np.abs(first - second).sum())


def search_steps(result: Analysis) -> list[Callable[[], object]]:
    """The whole search in small steps, for a progress bar: pairs, the 2p targets, proofs."""
    explorer = result._explorer
    pairs = [partial(explorer.breaking_point, *pair) for pair in pairwise(ranking(result.indices))]
    return [
        *pairs,
        *(partial(explorer.follow, target) for target in explorer.targets),
        *explorer.proof.steps(),
    ]


def belongs_to(perturbation: object, result: Analysis) -> bool:
    return isinstance(perturbation, Perturbation) and perturbation._baseline is result._baseline
