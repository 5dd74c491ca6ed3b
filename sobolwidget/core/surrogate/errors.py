"""How far the model's indices may be from the surrogate's.

Write the model as the surrogate plus a residual r, of mean square R. An index N / V of the
surrogate is, for the model,

    (N + 2 E[r g] + a R) / (V + 2 E[r (f - mean f)] + R),

where f is the surrogate, g is the part of f that the index measures, and a is the share of R
that belongs to the index. Held-out runs estimate R and both expectations, and a bootstrap gives
their noise. Nothing shows a, so it is drawn as 0 or 1, its extremes. This asks nothing of the
regressor, and sees the bias that draws from a Gaussian process's posterior miss on rough models.
"""

from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..sobol.indices import Estimate, Outputs
from .validation import HeldOut

DRAWS = 256  # of the bootstrap


@dataclass(frozen=True, eq=False)
class IndexErrors:
    """Draws of shape (DRAWS, p), and R as a share of the output's variance."""

    total: Floats
    first_order: Floats | None
    unexplained: float


def index_errors(
    outputs: Outputs,
    held_out: HeldOut,
    actual: Floats,
    noise: Floats,
    weights: Floats,
    untested: float,
    rng: np.random.Generator,
) -> IndexErrors:
    """The errors of the indices in `outputs`, the surrogate's predictions over a design.

    `actual`, `noise` (its variance) and `weights` have a value for each held-out run. `untested`
    is added to R, for the part of the distributions that no run comes near.
    """
    variance, residuals = outputs.raw.var(), actual - held_out.predicted
    # Rubin's Bayesian bootstrap (1981), over sets of sibling runs since these err together.
    siblings = np.unique(held_out.siblings, return_inverse=True)[1]
    resampled = rng.exponential(size=(DRAWS, siblings.max() + 1))[:, siblings] * weights
    resampled /= resampled.sum(axis=1, keepdims=True)
    missed = np.maximum(resampled @ (residuals**2 - noise), 0) + untested
    overlap = resampled @ (residuals * (held_out.predicted - outputs.raw.mean()))
    # No residual can cancel more of the variance than Cauchy–Schwarz allows; 1 % keeps it above 0.
    least = np.maximum((np.sqrt(variance) - np.sqrt(missed)) ** 2, variance / 100)
    true_variance = np.maximum(variance + 2 * overlap + missed, least)
    shares = rng.integers(2, size=(DRAWS, outputs.p))

    def errors(indices: Estimate, effects: Floats) -> Floats:
        own = np.clip(indices.value, 0, 1)
        parts = own * variance + 2 * (resampled * residuals) @ effects + shares * missed[:, None]
        return own - np.clip(parts / true_variance[:, None], 0, 1)

    first_order = None
    if outputs.first_order is not None and held_out.main_effects is not None:
        first_order = errors(outputs.first_order, held_out.main_effects)
    unexplained = float(np.mean(missed / np.maximum(true_variance, missed)))
    return IndexErrors(errors(outputs.total, held_out.total_effects), first_order, unexplained)
