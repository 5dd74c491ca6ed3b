"""A perturbed density on grids in the user's units, ready to draw."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy.ndimage import distance_transform_edt

from ..answers.perturbation import Perturbation
from ..arrays import Floats
from ..laws.joint import Points
from ..laws.marginals import Marginal
from ..reweighting.density import RatioOfDelta
from ..sobol.design import Design

STEPS = 48
_CANDIDATES = 5  # inputs whose pairs are compared for the first map; caps the time


@dataclass(frozen=True)
class Axis:
    """A grid over one input. A discrete input with few values gets one step for each."""

    name: str
    edges: Floats
    quantile_edges: Floats
    centres: Floats
    discrete: bool
    labels: list[str] | None = None
    """A categorical input's own values, one for each centre."""

    @classmethod
    def of(cls, name: str, law: Marginal, steps: int = STEPS) -> "Axis":
        low, high = law.plot_range()
        edges = np.linspace(low, high, steps + 1)
        centres = (edges[:-1] + edges[1:]) / 2
        if law.labels:
            edges = np.linspace(-0.5, len(law.labels) - 0.5, len(law.labels) + 1)
            labels = list(map(str, law.labels))
            return cls(name, edges, law.cdf(edges), edges[1:] - 0.5, True, labels)
        if law.discrete:
            tails = np.array([1e-9, 1e-6, 1 - 1e-6, 1 - 1e-9])
            centres = np.unique(law.ppf(np.linspace(0, 1, 2001)[1:-1]))
            centres = centres if len(centres) > 1 else np.unique(law.ppf(tails))
            centres = centres[:: -(-len(centres) // steps)]
            gaps = np.diff(centres) if len(centres) > 1 else np.ones(1)
            edges = np.append(centres - np.append(gaps[0], gaps) / 2, centres[-1] + gaps[-1] / 2)
        return cls(name, edges, law.cdf(edges), centres, law.discrete)

    def ticks(self, most: int) -> tuple[Floats, list[str]]:
        """Evenly spread values of a discrete input, and what to call them."""
        every = slice(None, None, -(-len(self.centres) // most))
        return self.centres[every], (self.labels or [f"{c:.6g}" for c in self.centres])[every]

    @property
    def nominal(self) -> Floats:
        """The nominal density on each step; a probability for a discrete input."""
        return np.diff(self.quantile_edges) / (1 if self.discrete else np.diff(self.edges))


@dataclass(frozen=True)
class DensityMap:
    """`ratio(delta)` is perturbed ÷ nominal density, with one array axis for each of `axes`."""

    axes: list[Axis]
    ratio: RatioOfDelta


def _axes(design: Design, columns: Sequence[int], steps: int) -> list[Axis]:
    return [Axis.of(design.inputs.names[j], design.joint.marginals[j], steps) for j in columns]


def averaged_map(
    perturbation: Perturbation, columns: Sequence[int], steps: int = STEPS
) -> DensityMap:
    """The map over one or two inputs, averaged over the others."""
    axes = _axes(perturbation._density.design, columns, steps)
    edges = {j: axis.quantile_edges for j, axis in zip(columns, axes, strict=True)}
    return DensityMap(axes, perturbation._density.mean_ratio(edges))


def sliced_map(perturbation: Perturbation, columns: Sequence[int], through: Floats) -> DensityMap:
    """The map over two inputs, with the others held at the values `through`, shape (d,)."""
    design = perturbation._density.design
    axes = _axes(design, columns, STEPS)
    grid = np.meshgrid(*(axis.centres for axis in axes), indexing="ij")
    plane = design.joint.at_values(np.column_stack([g.ravel() for g in grid]), tuple(columns))
    points = _point(design, through).take(np.zeros(len(plane), int)).replaced(tuple(columns), plane)
    ratio = perturbation._density.ratio_at(points)
    return DensityMap(axes, lambda delta: ratio(delta).reshape(grid[0].shape))


def _point(design: Design, values: Floats) -> Points:
    return design.joint.at_values(values[None], design.joint.all_columns)


def cell_outlines(
    perturbation: Perturbation, columns: Sequence[int], through: Floats
) -> tuple[Floats, Floats]:
    """The corners of the cells that a slice meets, in the user's units: two (cells, 5) arrays."""
    design, density = perturbation._density.design, perturbation._density
    sides = density.rectangles(columns, _point(design, through))
    x, y = (
        np.interp(side, axis.quantile_edges, axis.edges)
        for side, axis in zip(sides, _axes(design, columns, 8 * STEPS), strict=True)
    )
    return x[[0, 1, 1, 0, 0]].T, y[[0, 0, 1, 1, 0]].T


def most_visible_pair(perturbation: Perturbation) -> tuple[int, ...]:
    """The two columns whose averaged map varies most; the only column, if there is one."""
    design, density = perturbation._density.design, perturbation._density
    candidates = sorted(np.argsort(-density.dependence(), kind="stable")[:_CANDIDATES].tolist())
    grid = np.linspace(0, 1, 13)

    def visibility(pair: tuple[int, ...]) -> float:
        return float(np.nanvar(density.mean_ratio(dict.fromkeys(pair, grid))(0.5)))

    return max(combinations(candidates, min(2, len(design.inputs.names))), key=visibility)


def without_gaps(ratio: Floats) -> Floats:
    """Steps too rare to have a ratio take their nearest neighbour's, as a gap has a colour too."""
    nearest = distance_transform_edt(np.isnan(ratio), return_distances=False, return_indices=True)
    return ratio[tuple(nearest)]
