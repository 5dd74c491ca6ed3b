"""A direction: one perturbed density followed over the size δ, as far as the runs allow."""

from dataclasses import replace
from functools import cached_property
from math import log

import numpy as np

from ..arrays import Floats
from ..sobol.baseline import Baseline
from ..sobol.indices import Estimate
from .density import PerturbedDensity

_USUAL_END = 0.8  # the first guess at the end of the admissible range; it only saves tries


class Direction:
    """The indices and their noise as functions of δ. Answers are remembered."""

    def __init__(self, density: PerturbedDensity, baseline: Baseline) -> None:
        self.density, self.baseline = density, baseline
        self._estimator = density.estimator(baseline.outputs)
        self._values: dict[tuple[float, str], Floats] = {}
        self._noise_ratios: dict[float, float] = {0.0: 1.0}

    def indices(self, delta: float, index: str | None = None) -> Floats:
        """Those that are ranked, unless `index` names the other kind."""
        key = delta, index or self.baseline.settings.index
        if key not in self._values:
            self._values[key] = self._estimator.estimate(*key).value
        return self._values[key]

    def estimate(self, delta: float, index: str | None = None) -> Estimate:
        """`indices`, with every source of error."""
        index = index or self.baseline.settings.index
        found = self._estimator.estimate(delta, index)
        found = replace(found, bias=self._estimator.bias(delta, index))
        return found.with_errors_of(getattr(self.baseline.outputs, index))

    @cached_property
    def _nominal_noise(self) -> Floats:
        return self._estimator.noise(0.0)

    def noise_ratio(self, delta: float) -> float:
        """The paper's t: the most that any index's noise grows. An index of 0 takes no part."""
        if delta not in self._noise_ratios:
            with np.errstate(divide="ignore", invalid="ignore"):
                counts = self._nominal_noise > 0
                ratios = self._estimator.noise(delta)[counts] / self._nominal_noise[counts]
            largest = ratios.max() if len(ratios) else 1.0
            self._noise_ratios[delta] = np.inf if np.isnan(largest) else float(largest)
        return self._noise_ratios[delta]

    @cached_property
    def admissible_range(self) -> tuple[float, float]:
        """The ends of the unbroken run of grid values around 0 at which t ≤ τ."""
        return -self._end(-1) + 0.0, self._end(+1)

    def _end(self, sign: int) -> float:
        """t grows away from δ = 0, so a bracket closes in on the last size with t ≤ τ."""
        sizes, tau = self.baseline.settings.sizes, self.baseline.settings.tau
        accepted, refused, guess = 0, len(sizes), _USUAL_END
        seen = [(0.0, 0.0)]
        while refused - accepted > 1:
            # Secants of log t usually need two to four tries. If not, halving takes over.
            step = int(abs(sizes - guess).argmin()) if len(seen) < 5 else (accepted + refused) // 2
            # At δ = 1 the noisiest terms can lose all weight, so t may fall: try that size last.
            step = max(min(step, refused - 1, len(sizes) - 2), accepted + 1)
            ratio = self.noise_ratio(sign * float(sizes[step]))
            accepted, refused = (step, refused) if ratio <= tau else (accepted, step)
            seen.append((sizes[step], log(min(max(ratio, 0.1), 1e3))))
            (before, earlier), (size, latest) = seen[-2:]
            guess = size + (log(tau) - latest) / max((latest - earlier) / (size - before), 1e-3)
        return float(sizes[accepted])
