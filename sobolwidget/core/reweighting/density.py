"""The two interfaces between proposing a change of density and estimating under it.

A change has a size δ from -1 to 1. At each size it multiplies the nominal density by a weight.
A sample's line along a factor is all the points that differ from it only in that factor.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from ..arrays import Floats, Ints
from ..laws.joint import Points
from ..sobol.design import Design
from ..sobol.indices import Estimate, Outputs

RatioOfDelta = Callable[[float], Floats]


class Estimator(ABC):
    """The indices under a perturbed density, from the runs already made."""

    @abstractmethod
    def estimate(self, delta: float, index: str) -> Estimate: ...

    @abstractmethod
    def noise(self, delta: float) -> Floats:
        """Each index's noise, up to a factor that does not depend on δ."""

    def bias(self, delta: float, index: str) -> Floats | float:
        """A bias that the estimate may have because the change was chosen on the same runs."""
        return 0.0


class PerturbedDensity(ABC):
    """A family of distributions, one for each size δ, that is the nominal distribution at δ = 0."""

    def __init__(self, design: Design) -> None:
        self.design, self.joint = design, design.joint

    @abstractmethod
    def estimator(self, outputs: Outputs) -> Estimator:
        """For the outputs over `design`."""

    @abstractmethod
    def ratio_at(self, points: Points) -> RatioOfDelta:
        """Perturbed ÷ nominal density at the points."""

    @abstractmethod
    def mean_ratio(self, edges: Mapping[int, Floats]) -> RatioOfDelta:
        """That ratio on a grid over one or two columns, averaged over the other inputs.

        `edges` gives each column's grid as quantiles. Where the distribution has no mass it is NaN.
        """

    @abstractmethod
    def sample(self, n: int, delta: float, seed: int) -> Points: ...

    @abstractmethod
    def sample_pairs(self, n: int, delta: float, seed: int) -> tuple[Points, Points, Ints]:
        """A `Design`'s base samples, redrawn values and positions, under the change."""

    @abstractmethod
    def dependence(self) -> Floats:
        """Shape (d,): a score for how much the weight depends on each input; 0 for not at all."""

    @abstractmethod
    def rectangles(self, columns: Sequence[int], through: Points) -> Floats:
        """Where the weight is constant, in the plane of two columns through one point.

        Quantiles, of shape (2 columns, 2 ends, rectangles).
        """


def overlaps(lower: Floats, upper: Floats, edges: Floats) -> Floats:
    """The share of each grid step that lies in each interval; shape (intervals, steps)."""
    start = np.minimum(edges[:-1], 1 - 1e-12)
    end = np.maximum(edges[1:], start + 1e-12)
    shared = np.minimum(upper[:, None], end) - np.maximum(lower[:, None], start)
    return np.asarray(np.maximum(shared, 0) / (end - start))


def grid_rectangles(first: Floats, second: Floats) -> Floats:
    """`rectangles` for every pair of steps between two rows of edges."""
    i, j = np.indices((len(first) - 1, len(second) - 1)).reshape(2, -1)
    return np.array([[first[i], first[i + 1]], [second[j], second[j + 1]]])


def open_uniforms(rng: np.random.Generator, shape: tuple[int, int]) -> Floats:
    return np.maximum(rng.random(shape), 2.0**-54)


def relative_noise(a: Floats, aa: Floats, ab: Floats, b: Floats) -> Floats:
    """The delta method's relative standard error of Σa / Σb, from Σa, Σa², Σab and the terms b."""
    total = b.sum()
    return np.sqrt(np.maximum(aa / a**2 - 2 * ab / (a * total) + (b * b).sum() / total**2, 0))
