"""One perturbed law with its indices, and the 2p optimal ones."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, listed, number_between, whole_number
from ..laws.joint import Points
from ..limits import check_design_size
from ..reweighting.direction import Direction
from ..search.algorithm import USUAL_RANGE, Range, Search
from ..sobol.design import Design, checked_seed, checked_size
from ..sobol.indices import Estimate, Outputs


@dataclass(frozen=True, eq=False)
class Verification:
    """Indices from fresh model runs under a perturbed law. As an array it is `indices`."""

    names: list[str]
    total: Floats
    total_ci: Floats
    indices: Floats
    """Those that the analysis ranks: `total`, or the first-order indices."""
    indices_ci: Floats
    reweighted: Floats
    """What reweighting gave for `indices`."""
    reweighted_ci: Floats
    n_runs: int

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Floats:
        return np.array(self.indices, dtype=dtype)

    def __repr__(self) -> str:
        width = max(map(len, self.names))
        rows = zip(self.names, self.reweighted, self.indices, self.indices_ci, strict=True)
        return "\n".join(
            [f"{'':{width}}  reweighted  fresh (95 % interval), {self.n_runs:,} runs"]
            + [
                f"{n:{width}}  {r:10.3f}  {f:.3f} ({lo:.3f} to {hi:.3f})"
                for n, r, f, (lo, hi) in rows
            ]
        )


@dataclass(frozen=True, eq=False)
class Perturbation:
    """A change of the inputs' density, and the indices under it.

    Attributes
    ----------
    target, kind
        What the direction moves fastest: the input's `"total"`, `"first_order"` or
        `"normalized"` index, which rises with `delta`. A breaking point's has the kind `"swap"`.
    delta
        The size: region by region the density is multiplied by 1 ± delta, then renormalised.
    delta_range
        The lowest and highest `delta` at which reweighting is admissible (t ≤ τ).
    """

    target: str
    kind: str
    delta: float
    delta_range: tuple[float, float]
    _direction: Direction = field(repr=False)
    _search: Search = field(repr=False)

    @property
    def _estimate(self) -> Estimate:
        return self._direction.estimate(self.delta, self._search.settings.index)

    @property
    def _estimate_with_doubt(self) -> Estimate:
        return self._direction.estimate_with_doubt(self.delta, self._search.settings.index)

    @property
    def total(self) -> Floats:
        return self._direction.estimate(self.delta, "total").value

    @property
    def total_ci(self) -> Floats:
        return self._direction.estimate_with_doubt(self.delta, "total").interval

    @property
    def first_order(self) -> Floats | None:
        """Only `method="marginal"` keeps the inputs independent, and so has these."""
        if self._search.settings.method != "marginal":
            return None
        return self._direction.estimate(self.delta, "first_order").value

    @property
    def indices(self) -> Floats:
        """Those that the analysis ranks: `total`, unless `index="first_order"`."""
        return self._estimate.value

    @property
    def indices_ci(self) -> Floats:
        return self._estimate_with_doubt.interval

    @property
    def normalized(self) -> Floats:
        return self._estimate.normalized().value

    @property
    def normalized_ci(self) -> Floats:
        return self._estimate_with_doubt.normalized().interval

    @property
    def noise_ratio(self) -> float:
        """The paper's t: how many times noisier than the nominal ones these indices are."""
        return self._direction.noise_ratio(self.delta)

    @property
    def admissible(self) -> bool:
        return self.delta_range[0] <= self.delta <= self.delta_range[1]

    def at(self, delta: float) -> "Perturbation":
        """The same direction at another size, from -1 to 1; see `admissible`."""
        return replace(self, delta=number_between("delta", delta, -1, 1))

    def weight(self, X: ArrayLike) -> Floats:
        """Perturbed ÷ nominal density at rows of the uncertain inputs, shape (n, d). Mean 1."""
        return self._direction.density.ratio_at(self._points(X))(self.delta)

    def pdf(self, X: ArrayLike) -> Floats:
        """The perturbed density at rows `X`; a probability along discrete inputs."""
        return np.exp(self._search.design.joint.log_pdf(self._points(X))) * self.weight(X)

    def sample(self, n: int, seed: int | None = None) -> Floats:
        """Independent draws from the perturbed law, shape (n, d)."""
        n = whole_number("n", n, least=1)
        check_design_size(n, len(self._search.design.inputs.names))
        return self._direction.density.sample(n, self.delta, checked_seed(seed)).values

    def verify(self, model: Any, n: int = 4096, seed: int | None = None) -> Verification:
        """Estimate the indices from fresh runs of `model` under this law, with no reweighting.

        It costs as many runs as a study of n samples.
        """
        return verification(self, self._search.evaluate(model, fresh_design(self, n, seed)))

    def _points(self, X: ArrayLike) -> Points:
        design = self._search.design
        names = design.inputs.names
        if hasattr(X, "columns") and set(names) <= set(X.columns):
            X = X[names]  # type: ignore[index]
        values = np.asarray(X, dtype=float)
        if values.ndim == 1:
            values = values[:, None] if len(names) == 1 else values[None]
        if values.ndim != 2 or values.shape[1] != len(names):
            raise ValueError(
                f"X must have shape (n, {len(names)}), a column for each of {listed(names)} and "
                f"none for constants; got {np.shape(X)}."
            )
        if np.isnan(values).any():
            raise ValueError("X holds NaN; give a number for every input.")
        return design.joint.at_values(values, design.joint.all_columns)


def fresh_design(perturbation: Perturbation, n: int, seed: int | None) -> Design:
    """A design drawn from the perturbed law."""
    inputs = perturbation._search.design.inputs
    n, seed = checked_size(n, inputs), checked_seed(seed)
    base, redrawn = perturbation._direction.density.sample_pairs(n, perturbation.delta, seed)
    return Design(inputs, base, redrawn, "perturbed", seed, np.arange(n))


def verification(perturbation: Perturbation, runs: Floats) -> Verification:
    """Compare with the outputs over a `fresh_design`."""
    search = perturbation._search
    outputs = Outputs(runs, len(search.names), np.arange(len(runs)))
    ranked: Estimate = getattr(outputs, search.settings.index)
    return Verification(
        list(search.names),
        outputs.total.value,
        outputs.total.interval,
        ranked.value,
        ranked.interval,
        perturbation.indices,
        perturbation.indices_ci,
        runs.size,
    )


def slopes_of(search: Search, factor: int, kind: str) -> Floats:
    derivatives = search.method.derivatives
    return (derivatives.of_normalized if kind == "normalized" else derivatives.of_index)(factor)


def follow(
    search: Search, slopes: Floats, target: str, kind: str, near: Range = USUAL_RANGE
) -> Perturbation:
    """The steepest direction for these slopes, at the top of its admissible range."""
    direction = search.method.steepest(slopes)
    reach = search.admissible_range(direction, near)
    return Perturbation(target, kind, reach[1], reach, direction, search)


def ends(perturbation: Perturbation) -> list[Perturbation]:
    """The direction at the top and at the bottom of its admissible range."""
    return [perturbation.at(delta) for delta in reversed(perturbation.delta_range)]


def within(perturbation: Perturbation, size: float) -> list[Perturbation]:
    """The direction at +size and -size, each held to the admissible range."""
    low, high = perturbation.delta_range
    return [perturbation.at(min(size, high)), perturbation.at(max(-size, low))]


def optimal_perturbations(search: Search) -> list[Perturbation]:
    """For each index and then each normalized index, the end that moves it most."""
    found: list[Perturbation] = []
    for kind in (search.settings.index, "normalized"):
        nominal = search.nominal.normalized() if kind == "normalized" else search.nominal
        for k, name in enumerate(search.names):
            near = found[-1].delta_range if k else USUAL_RANGE
            both = ends(follow(search, slopes_of(search, k, kind), name, kind, near))
            moved = [(p.normalized if kind == "normalized" else p.indices)[k] for p in both]
            found.append(both[np.argmax(np.abs(np.array(moved) - nominal.value[k]))])
    return found


def same_change(first: Perturbation, second: Perturbation) -> bool:
    """Whether the two are one direction at one size."""
    return first._direction is second._direction and first.delta == second.delta
