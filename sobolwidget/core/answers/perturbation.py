"""One perturbed distribution, with the indices under it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Floats, labels_at, listed, number_between, whole_number
from ..laws.joint import Points
from ..laws.marginals import Marginal
from ..limits import check_design_size
from ..reweighting.density import PerturbedDensity
from ..reweighting.direction import Direction
from ..search.methods import SEARCHES
from ..search.target import Kind
from ..sobol.baseline import Baseline
from ..sobol.design import Design, checked_seed, checked_size
from ..sobol.indices import Estimate, Outputs
from .meaning import Description
from .verification import Verification, compare


@dataclass(frozen=True, eq=False)
class Perturbation:
    """A change of the inputs' density, and the indices under it.

    Attributes
    ----------
    target, kind
        What the change moves fastest: the input's `"total"`, `"first_order"` or
        `"normalized"` index, which rises with `delta`. A breaking point's has the kind `"swap"`.
    delta
        The size: region by region the density is multiplied by 1 ± delta, then renormalised.
    delta_range
        The lowest and highest `delta` that is admissible: at which reweighting adds little noise.

    Examples
    --------
    >>> import sobolwidget as sw
    >>> change = sw.analyze(*sw.examples.linear).perturbations[0].at(0.3)
    >>> change.target, change.kind, change.total[0].round(1).item()
    ('x1', 'total', 0.6)
    >>> change.sample(5, seed=0).shape
    (5, 3)
    """

    target: str
    kind: Kind
    delta: float
    delta_range: tuple[float, float]
    _direction: Direction = field(repr=False)

    @property
    def _baseline(self) -> Baseline:
        return self._direction.baseline

    @property
    def _density(self) -> PerturbedDensity:
        return self._direction.density

    @property
    def _estimate(self) -> Estimate:
        return self._direction.estimate(self.delta)

    @property
    def total(self) -> Floats:
        """The total indices under this change, shape (p,)."""
        return self._direction.indices(self.delta, "total")

    @property
    def total_ci(self) -> Floats:
        """Their 95 % intervals, shape (p, 2)."""
        return self._direction.estimate(self.delta, "total").interval

    @property
    def first_order(self) -> Floats | None:
        """Only `method="marginal"` keeps the inputs independent, and so has these."""
        if not SEARCHES[self._baseline.settings.method].keeps_independence:
            return None
        return self._direction.indices(self.delta, "first_order")

    @property
    def indices(self) -> Floats:
        """Those that the analysis ranks: `total`, unless `index="first_order"`."""
        return self._direction.indices(self.delta)

    @property
    def indices_ci(self) -> Floats:
        """95 % intervals of `indices`, shape (p, 2)."""
        return self._estimate.interval

    @property
    def normalized(self) -> Floats:
        """`indices` divided by their sum."""
        return self.indices / (self.indices.sum() or 1.0)

    @property
    def normalized_ci(self) -> Floats:
        """95 % intervals of `normalized`, shape (p, 2)."""
        return self._estimate.normalized().interval

    @property
    def noise_ratio(self) -> float:
        """The paper's t: how many times noisier than the nominal ones these indices are."""
        return self._direction.noise_ratio(self.delta)

    @property
    def admissible(self) -> bool:
        """Whether `delta` lies in `delta_range`."""
        return self.delta_range[0] <= self.delta <= self.delta_range[1]

    @property
    def description(self) -> str:
        """A sentence: whose mean, spread or correlation this change moves most, and by how much."""
        return _description_of(self._density).at(self.delta)

    def at(self, delta: float) -> "Perturbation":
        """The same direction at another size, from -1 to 1; see `admissible`."""
        return replace(self, delta=number_between("delta", delta, -1, 1))

    def weight(self, X: ArrayLike) -> Floats:
        """Perturbed ÷ nominal density at rows of the uncertain inputs, shape (n, d). Mean 1."""
        return self._density.ratio_at(_points(self._baseline.design, X))(self.delta)

    def pdf(self, X: ArrayLike) -> Floats:
        """The perturbed density at rows `X`; a probability along discrete inputs."""
        design = self._baseline.design
        return np.exp(design.joint.log_pdf(_points(design, X))) * self.weight(X)

    def sample(self, n: int, seed: int | None = None) -> NDArray[Any]:
        """Independent draws from the perturbed distribution, shape (n, d).

        With a categorical input the array holds objects: that input's own values, and numbers.
        """
        n, design = whole_number("n", n, least=1), self._baseline.design
        check_design_size(n, len(design.inputs.names))
        values = self._density.sample(n, self.delta, checked_seed(seed)).values
        return with_labels(values, design.joint.marginals)

    def verify(self, model: Any, n: int = 4096, seed: int | None = None) -> Verification:
        """Estimate the indices from fresh runs of `model` under this change, with no reweighting.

        Parameters
        ----------
        model
            The function that made the study's runs.
        n
            Base samples. It costs as many runs as a study of that size.
        seed
            None draws one.

        Returns
        -------
        Verification
            Both sets of indices, whether they agree, and whether the fresh runs show the swap.

        Raises
        ------
        ModelError
            If a run fails.

        Examples
        --------
        >>> import sobolwidget as sw
        >>> model, inputs = sw.examples.linear
        >>> swap = sw.analyze(model, inputs).breaking_points[0].perturbation
        >>> swap.verify(model, seed=1).agrees
        True
        """
        design = fresh_design(self, n, seed)
        return verification(self, design, self._baseline.evaluate(model, design))


# A slider asks about one density many times, and a description holds megabytes.
_description_of = lru_cache(maxsize=1)(Description)


def _points(design: Design, X: Any) -> Points:
    names = design.inputs.names
    if hasattr(X, "columns") and set(names) <= set(X.columns):
        X = X[names]
    laws = design.joint.marginals
    values = np.asarray(X, dtype=object if any(law.labels for law in laws) else float)
    if values.ndim == 1:
        values = values[:, None] if len(names) == 1 else values[None]
    if values.ndim != 2 or values.shape[1] != len(names):
        raise ValueError(
            f"X must have shape (n, {len(names)}), a column for each of {listed(names)} and "
            f"none for constants; got {np.shape(X)}."
        )
    values = np.column_stack(
        [_numbers(*column) for column in zip(names, laws, values.T, strict=True)]
    )
    if np.isnan(values).any():
        raise ValueError("X holds NaN; give a number for every input.")
    return design.joint.at_values(values, design.joint.all_columns)


def _numbers(name: str, law: Marginal, column: NDArray[Any]) -> Floats:
    if law.labels is None:
        return column.astype(float)
    positions = {label: position for position, label in enumerate(law.labels)}
    if unknown := set(column) - positions.keys():
        raise ValueError(
            f"X holds {listed(map(repr, unknown))} for {name}, whose values are "
            f"{listed(map(repr, law.labels))}."
        )
    return np.array([positions[label] for label in column], dtype=float)


def with_labels(values: Floats, laws: Sequence[Marginal]) -> NDArray[Any]:
    if not any(law.labels for law in laws):
        return values
    shown = values.astype(object)
    for j, law in enumerate(laws):
        if law.labels:
            shown[:, j] = labels_at(law.labels, values[:, j])
    return shown


def fresh_design(perturbation: Perturbation, n: int, seed: int | None) -> Design:
    """A design drawn from the perturbed distribution."""
    inputs = perturbation._baseline.design.inputs
    n, seed = checked_size(n, inputs), checked_seed(seed)
    base, redrawn, positions = perturbation._density.sample_pairs(n, perturbation.delta, seed)
    return Design(inputs, base, redrawn, "perturbed", seed, positions)


def verification(perturbation: Perturbation, design: Design, runs: Floats) -> Verification:
    """Compare with the outputs over a `fresh_design`."""
    baseline = perturbation._baseline
    outputs = Outputs(runs, len(baseline.names), design.positions)
    return compare(baseline, perturbation._estimate, outputs, perturbation.target)


def ends(perturbation: Perturbation) -> list[Perturbation]:
    """The direction at the top and at the bottom of its admissible range."""
    return [perturbation.at(delta) for delta in reversed(perturbation.delta_range)]


def within(perturbation: Perturbation, size: float) -> list[Perturbation]:
    """The direction at +size and -size, each held to the admissible range."""
    low, high = perturbation.delta_range
    return [perturbation.at(min(size, high)), perturbation.at(max(-size, low))]


def admissible_curve(perturbation: Perturbation) -> tuple[Floats, Floats]:
    """The admissible grid values of δ, and the indices at each."""
    low, high = perturbation.delta_range
    deltas = perturbation._baseline.settings.deltas
    deltas = deltas[(deltas >= low) & (deltas <= high)]
    return deltas, np.array([perturbation.at(delta).indices for delta in deltas])
