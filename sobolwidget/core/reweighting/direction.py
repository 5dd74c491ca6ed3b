"""A direction in which the density is perturbed: what every method has in common."""

from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..search.derivative import Derivatives
from ..sobol.indices import Estimate, Outputs
from .densities import PerturbedDensity


class Direction(ABC):
    """The indices and their noise as functions of the size δ. Answers are remembered.

    `amplitudes[f]` weights the samples of fold f, and `amplitudes[-1]` makes `density`.
    """

    def __init__(self, method: "Method", amplitudes: np.ndarray, density: PerturbedDensity) -> None:
        self._family, self.amplitudes, self.density = method, amplitudes, density
        self.rival_amplitudes = np.broadcast_to(amplitudes[-1], amplitudes.shape)
        """The other way to weight the folds: in-sample if this is cross-fitted, and the reverse."""
        self._estimates: dict[tuple[float, str], Estimate] = {}
        self._noise_ratios: dict[float, float] = {0.0: 1.0}

    def estimate(self, delta: float, index: str) -> Estimate:
        if (delta, index) not in self._estimates:
            self._estimates[delta, index] = self._reweight(delta, index)
        return self._estimates[delta, index]

    def estimate_with_doubt(self, delta: float, index: str) -> Estimate:
        """The estimate, with intervals that allow for the choice of the amplitudes.

        Each fold's amplitudes differ a little from those shown, so cross-fitting tends to
        understate a change, while the shown ones on their own samples overstate it.
        """
        estimate = self.estimate(delta, index)
        return replace(estimate, doubt=self._rival.estimate(delta, index).value - estimate.value)

    @cached_property
    def _rival(self) -> "Direction":
        return self._family.direction(self.rival_amplitudes)

    def noise_ratio(self, delta: float) -> float:
        """The paper's t: the most that any index's noise grows. An index of 0 takes no part."""
        if delta not in self._noise_ratios:
            nominal = self._family.nominal_noise
            counts = nominal > 0
            with np.errstate(divide="ignore", invalid="ignore"):
                ratios = self.noise(delta)[counts] / nominal[counts]
            largest = ratios.max() if len(ratios) else 1.0
            self._noise_ratios[delta] = np.inf if np.isnan(largest) else float(largest)
        return self._noise_ratios[delta]

    @abstractmethod
    def _reweight(self, delta: float, index: str) -> Estimate: ...

    @abstractmethod
    def noise(self, delta: float) -> Floats:
        """Each index's noise, up to a factor that does not depend on δ."""


class Method(ABC):
    """A family of perturbations, fitted to one output of a study."""

    outputs: Outputs
    derivatives: Derivatives
    strength = 1.0
    """The share of the size δ that a perturbation uses on average."""

    @abstractmethod
    def direction(self, amplitudes: np.ndarray) -> Direction: ...

    @abstractmethod
    def _steepest_amplitudes(self, slopes: Floats) -> np.ndarray: ...

    def steepest(self, slopes: Floats) -> Direction:
        """The direction in which a quantity with these slopes, (folds + 1, M), rises fastest."""
        amplitudes = self._steepest_amplitudes(slopes)
        if not self._cross_fitting_backfires(slopes, amplitudes.reshape(slopes.shape)):
            return self.direction(amplitudes)
        direction = self.direction(np.broadcast_to(amplitudes[-1], amplitudes.shape))
        direction.rival_amplitudes = amplitudes
        return direction

    def _cross_fitting_backfires(self, slopes: Floats, amplitudes: np.ndarray) -> bool:
        """Whether the cross-fitted estimate falls faster than the in-sample one rises.

        The errors of a Sobol' sequence's folds cancel. So where the slopes are all noise, as for
        an index near 1, the other folds give each fold just the wrong signs.
        """
        own_slopes = slopes[-1] - (1 - self.outputs.fold_shares[:, None]) * slopes[:-1]
        return bool((amplitudes[:-1] * own_slopes).sum() < -(amplitudes[-1] * slopes[-1]).sum())

    @cached_property
    def nominal_noise(self) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self.steepest(self.derivatives.of_index(0)).noise(0.0)


def relative_noise(a: Floats, aa: Floats, ab: Floats, b: float, bb: float) -> Floats:
    """The delta method's relative standard error of Σa / Σb, from Σa, Σa², Σab, Σb and Σb²."""
    return np.asarray(np.sqrt(np.maximum(aa / a**2 - 2 * ab / (a * b) + bb / b**2, 0)))
