"""A direction in which the density is perturbed: what every method has in common."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Protocol

import numpy as np

from .arrays import Floats
from .densities import PerturbedDensity
from .derivative import Derivatives
from .indices import Estimate


class Direction(ABC):
    """The indices and their noise as functions of the size δ. Answers are remembered."""

    def __init__(self, density: PerturbedDensity) -> None:
        self.density = density
        self._estimates: dict[tuple[float, str], Estimate] = {}
        self._noise_ratios: dict[float, float] = {0.0: 1.0}

    def estimate(self, delta: float, index: str) -> Estimate:
        if (delta, index) not in self._estimates:
            self._estimates[delta, index] = self._reweight(delta, index)
        return self._estimates[delta, index]

    def noise_ratio(self, delta: float) -> float:
        """The paper's t: the most that any index's noise grows. An index of 0 takes no part."""
        if delta not in self._noise_ratios:
            counts = self._nominal_noise > 0
            with np.errstate(divide="ignore", invalid="ignore"):
                ratios = self._noise(delta)[counts] / self._nominal_noise[counts]
            largest = ratios.max() if len(ratios) else 1.0
            self._noise_ratios[delta] = np.inf if np.isnan(largest) else float(largest)
        return self._noise_ratios[delta]

    @cached_property
    def _nominal_noise(self) -> Floats:
        with np.errstate(divide="ignore", invalid="ignore"):
            return self._noise(0.0)

    @abstractmethod
    def _reweight(self, delta: float, index: str) -> Estimate: ...

    @abstractmethod
    def _noise(self, delta: float) -> Floats:
        """Each index's noise, up to a factor that does not depend on δ."""


class Method(Protocol):
    """A family of perturbations, fitted to one output of a study."""

    @property
    def derivatives(self) -> Derivatives: ...

    def steepest(self, slopes: Floats) -> Direction:
        """The direction in which a quantity with these slopes, (folds + 1, M), rises fastest."""


def relative_noise(a: Floats, aa: Floats, ab: Floats, b: float, bb: float) -> Floats:
    """The delta method's relative standard error of Σa / Σb, from Σa, Σa², Σab, Σb and Σb²."""
    return np.asarray(np.sqrt(np.maximum(aa / a**2 - 2 * ab / (a * b) + bb / b**2, 0)))
