"""The paper's changes of density: one basis function on each box of a shared partition."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from ..arrays import Floats, Ints
from ..laws.joint import Joint, Points
from ..sobol.design import LINE_DRAWS, Design
from ..sobol.indices import Outputs
from .cell_density import CellDensity
from .cell_estimator import Evaluator, HalfSampleEstimator, OnDesign, OnLines, random_halves
from .density import Estimator, overlaps
from .partition import Partition

_HALF_SAMPLES = 50  # random halves that measure the noise, as in the paper


@dataclass(frozen=True, eq=False)
class BoxBasis:
    """The functions u = ψ/φ, one for each cell, that a direction combines.

    Without `log_floors` each is 1 on its cell. With them it is the paper's b/φ(x), where b is
    the least density among the cell's points; it is capped at 1 where a new point is rarer.
    """

    partition: Partition
    joint: Joint
    log_floors: Floats | None = None

    @classmethod
    def of_paper(cls, partition: Partition, design: Design) -> "BoxBasis":
        joint = design.joint
        if joint.independent and all(law.flat for law in joint.marginals):
            return cls(partition, joint)
        floors = np.full(len(partition), np.inf)
        for k in range(-1, len(design.factors)):
            points = design.base if k < 0 else design.partner(k)
            np.minimum.at(floors, partition.locate(points.quantiles), joint.log_pdf(points))
        return cls(partition, joint, np.where(np.isfinite(floors), floors, -np.inf))

    def heights(self, points: Points, cells: Ints, rows: Ints | None = None) -> Floats:
        """The function of each of `cells` at the points, or at the points numbered `rows`."""
        if self.log_floors is None:
            return np.ones(len(cells))
        log_pdf = self.joint.log_pdf(points)
        with np.errstate(invalid="ignore"):
            excess = self.log_floors[cells] - (log_pdf if rows is None else log_pdf[rows])
        return np.exp(np.fmin(excess, 0))

    def is_level_along(self, columns: tuple[int, ...]) -> bool:
        """Whether the nominal density is constant along lines in these columns."""
        return self.log_floors is None or all(
            self.joint.marginals[j].flat and self.joint.is_independent_of_all(j) for j in columns
        )


class BasisOnDesign(Evaluator):
    """Every basis function at the samples, as sparse matrices of shape (n, cells).

    `base` holds them at x. For each factor along which any varies, `redrawn` holds them at x',
    and `means` their means along the line.
    """

    def __init__(self, design: Design, outputs: Outputs, basis: BoxBasis) -> None:
        self.design, self.outputs, self.basis = design, outputs, basis
        self.base = self._at(design.base)
        varying = [
            k
            for k, columns in enumerate(design.factors)
            if outputs.total_terms[k].any()
            and (basis.partition.is_cut(columns).any() or not basis.is_level_along(columns))
        ]
        self.redrawn = {k: self._at(design.partner(k)) for k in varying}
        self.means = {k: self._line_means(k) for k in varying}

    @cached_property
    def halves(self) -> Floats:
        return random_halves(self.outputs, _HALF_SAMPLES, self.design.seed or 0)

    def _evaluate(self, u: Floats) -> OnDesign:
        lines = {k: OnLines(self.redrawn[k] @ u, self.means[k] @ u) for k in self.means}
        return OnDesign(self.base @ u, lines)

    def _at(self, points: Points, repeats: int = 1) -> sparse.csr_array:
        """The functions at the points, averaged over each `repeats` points in a row."""
        cells = self.basis.partition.locate(points.quantiles)
        rows = np.arange(len(cells)) // repeats
        entries = self.basis.heights(points, cells) / repeats, (rows, cells)
        return sparse.csr_array(entries, shape=(len(cells) // repeats, len(self.basis.partition)))

    def _line_means(self, factor: int) -> sparse.csr_array:
        design, basis, partition = self.design, self.basis, self.basis.partition
        columns = design.factors[factor]
        if not basis.is_level_along(columns):
            parts = design.line_draws_in_parts(factor)
            return sparse.vstack([self._at(part, LINE_DRAWS) for part in parts], format="csr")
        quantiles = [np.ascontiguousarray(column) for column in design.base.quantiles.T]
        crossed = list(partition.walk(quantiles, np.arange(design.n), free=columns))
        rows = np.concatenate([rows for _, rows in crossed])
        cells = np.concatenate([np.full(len(rows), cell) for cell, rows in crossed])
        # Level lines are along inputs that are uniform and independent of the others.
        chances = np.prod((partition.upper - partition.lower)[:, columns], axis=1)[cells]
        entries = chances * basis.heights(design.base, cells, rows), (rows, cells)
        return sparse.csr_array(entries, shape=self.base.shape)


class BoxDensity(CellDensity):
    def __init__(self, functions: BasisOnDesign, amplitudes: Floats) -> None:
        super().__init__(functions.design, amplitudes, plain=functions.basis.log_floors is None)
        self._functions, self.basis = functions, functions.basis

    def estimator(self, outputs: Outputs) -> Estimator:
        return HalfSampleEstimator(
            outputs, self._functions, self.amplitudes, self._functions.halves
        )

    def u(self, points: Points) -> Floats:
        cells = self.basis.partition.locate(points.quantiles)
        return self.amplitudes[cells] * self.basis.heights(points, cells)

    def shares(self, column: int, edges: Floats) -> Floats:
        partition = self.basis.partition
        return overlaps(partition.lower[:, column], partition.upper[:, column], edges)

    def rectangles(self, columns: Sequence[int], through: Points) -> Floats:
        partition = self.basis.partition
        crossed = partition.walk(list(through.quantiles.T), np.arange(1), free=columns)
        met = [cell for cell, _ in crossed]
        return np.array([[partition.lower[met, j], partition.upper[met, j]] for j in columns])
