"""Where a search meets reweighting: it follows each target once, when first asked."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from ..arrays import Floats
from ..guides.guides import Guides
from ..reweighting.density import PerturbedDensity
from ..reweighting.direction import Direction
from ..search.methods import SEARCHES, check_settings
from ..search.target import Kind, Search, Target
from ..sobol.baseline import Baseline
from .bounds import Proof
from .breaking import BreakingPoint, first_swap
from .perturbation import Perturbation, ends, within


class Explorer:
    def __init__(self, baseline: Baseline) -> None:
        check_settings(baseline.settings, baseline.design.inputs, baseline.design.n)
        self.baseline = baseline
        self.guides = Guides(baseline.design, baseline.outputs)
        self.proof = Proof(baseline, self.guides)
        self._followed: dict[Target, Perturbation] = {}
        self._breaking_points: dict[tuple[int, int], BreakingPoint] = {}

    @cached_property
    def search(self) -> Search:
        return SEARCHES[self.baseline.settings.method](self.baseline, self.guides)

    @cached_property
    def targets(self) -> list[Target]:
        """The paper's 2p: each index, then each normalized index."""
        kinds: list[Kind] = [self.baseline.settings.index, "normalized"]
        return [Target(kind, k) for kind in kinds for k in range(len(self.baseline.names))]

    @cached_property
    def optimal(self) -> list[Perturbation]:
        """The paper's Algorithm 1, from the point where the model has been run."""
        found = []
        for target in self.targets:
            # The change of density that maximises the target's derivative...
            direction = self.follow(target)
            # ...at the largest admissible size, t ≤ τ, in each sense...
            up, down = ends(direction)
            # ...and of those two, the one that moves the target further.
            nominal, raised, lowered = (
                _value_of(target, each) for each in (direction.at(0), up, down)
            )
            found.append(up if abs(raised - nominal) >= abs(lowered - nominal) else down)
        return found

    def follow(self, target: Target) -> Perturbation:
        """The target's steepest direction, at the top of its admissible range."""
        if target not in self._followed:
            self._followed[target] = self._along(self.search.steepest(target), target)
        return self._followed[target]

    def _along(self, density: PerturbedDensity, target: Target) -> Perturbation:
        direction = Direction(density, self.baseline)
        low, high = direction.admissible_range
        name = self.baseline.names[target.factor]
        return Perturbation(name, target.kind, high, (low, high), direction)

    def moving(self, factor: int, size: float) -> list[Perturbation]:
        """The changes of this size that are tried against one index."""
        targets = [self.targets[factor]] if self.search.is_thorough else self.targets
        return [end for target in targets for end in within(self.follow(target), size)]

    def breaking_point(self, higher: int, lower: int) -> BreakingPoint:
        if (higher, lower) not in self._breaking_points:
            self._breaking_points[higher, lower] = self._find_breaking_point(higher, lower)
        return self._breaking_points[higher, lower]

    def _find_breaking_point(self, i: int, j: int) -> BreakingPoint:
        baseline, target = self.baseline, Target("swap", j, ahead=i)
        safe = self.proof.safe_size([(i, j)])
        tried = [self.follow(target)]
        tried += [self._along(density, target) for density in self.search.alternatives(target)]
        if not self.search.is_thorough and (other := self._best_optimal_target(i, j)):
            tried.append(replace(self.follow(other), target=baseline.names[j], kind="swap"))
        sizes = [first_swap(direction, i, j, safe or 0.0) for direction in tried]
        best, size = tried[int(np.argmin(sizes))], min(sizes)
        delta = size if np.isfinite(size) else None
        names, tied = baseline.names, baseline.nominal.tied(i, j)
        return BreakingPoint(names[i], names[j], delta, tied, best.at(delta or best.delta), safe)

    def _best_optimal_target(self, i: int, j: int) -> Target | None:
        """Of the 2p directions, the one that lifts j above i soonest, in the sense that does."""
        deltas = self.baseline.settings.deltas
        swapped = self._optimal_curves[:, :, j] > self._optimal_curves[:, :, i]
        sizes = np.where(swapped & (deltas != 0), np.abs(deltas) - 1e-9 * np.sign(deltas), np.inf)
        row, step = np.unravel_index(sizes.argmin(), sizes.shape)
        sign = int(np.sign(deltas[step]))
        return replace(self.targets[row], sign=sign) if np.isfinite(sizes.min()) else None

    @cached_property
    def _optimal_curves(self) -> Floats:
        """Shape (2p, grid of δ, p): the indices along each direction; NaN where not admissible."""
        unknown = np.full(len(self.baseline.names), np.nan)
        grid = (
            [each.at(delta) for delta in self.baseline.settings.deltas] for each in self.optimal
        )
        return np.array([[at.indices if at.admissible else unknown for at in row] for row in grid])


def _value_of(target: Target, perturbation: Perturbation) -> float:
    values = perturbation.normalized if target.kind == "normalized" else perturbation.indices
    return float(values[target.factor])
