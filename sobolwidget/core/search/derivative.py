"""Fréchet derivatives of the indices (paper, theorem 3.1 and section 4), fold by fold.

For a basis function u, with q and y as in `Outputs` and m its mean along the line,

    DT_k u = (mean[q_k (u(x) + u(x') - m_k(x))] - T_k mean[y² u(x)]) / mean[y²].
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..sobol.indices import Outputs


@dataclass(frozen=True, eq=False)
class Derivatives:
    """Entry f of the first axis leaves fold f out; the last entry uses every sample."""

    indices: Floats
    """Shape (folds + 1, p)."""
    slopes: Floats
    """Shape (folds + 1, basis functions, p)."""

    @classmethod
    def from_sums(
        cls,
        outputs: Outputs,
        terms: Floats,
        numerator: Floats,
        variance: Floats,
        *,
        cross_fit: bool,
    ) -> "Derivatives":
        """From each fold's sums of the two means above: (folds, M, p) and (folds, M)."""

        def without_each_fold(sums: Floats) -> Floats:
            left_out = np.concatenate([sums * cross_fit, np.zeros_like(sums[:1])])
            return np.asarray(sums.sum(axis=0) - left_out)

        squares = without_each_fold(outputs.fold_sums(outputs.y**2))[:, None]
        indices = without_each_fold(outputs.fold_sums(terms)) / squares
        slopes = without_each_fold(numerator)
        slopes -= without_each_fold(variance)[:, :, None] * indices[:, None, :]
        return cls(indices, slopes / squares[:, None])

    def of_index(self, k: int) -> Floats:
        return self.slopes[:, :, k]

    def of_normalized(self, k: int) -> Floats:
        """The quotient rule on T_k / ΣT."""
        total = self.indices.sum(axis=1, keepdims=True)
        rise = total * self.slopes[:, :, k] - self.indices[:, [k]] * self.slopes.sum(axis=2)
        return np.asarray(rise / np.where(total == 0, 1, total) ** 2)
