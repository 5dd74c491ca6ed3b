"""What no change of a given size can do, whatever the model and the law.

A total index is a ratio of two least mean squares. A weight between 1 - δ and 1 + δ keeps each
within those factors of its nominal value. Sampling noise is allowed for at 95 %.
"""

import numpy as np

from ..arrays import Floats
from ..search.methods import SEARCHES
from ..sobol.baseline import Baseline
from ..sobol.indices import Estimate


def can_prove(baseline: Baseline) -> bool:
    # What holds on a surrogate is worth showing even where the verdict will not call it proved.
    on_surrogate = baseline.outputs.surrogate is not None and not baseline.refusal
    allowed = SEARCHES[baseline.settings.method].allows_proof
    return allowed and (baseline.supports_proof or on_surrogate)


def bounds(baseline: Baseline, size: float) -> Floats:
    """Shape (p, 2): T / r and r T with r = (1 + δ) / (1 - δ), from the ends of T's interval."""
    if not can_prove(baseline):
        return np.tile([0.0, 1.0], (len(baseline.names), 1))
    shrink = max((1 - size) / (1 + size), 1e-300)
    low, high = np.minimum(baseline.nominal.interval, 1).T
    return np.column_stack([low * shrink, np.minimum(high / shrink, 1)])


def safe_sizes(nominal: Estimate) -> Floats:
    """Entry (i, j): the δ up to which (1 - δ) T_i - (1 + δ) T_j is above 0 beyond noise.

    That is (T_i - T_j) - δ (T_i + T_j), and it equals its own half-width at a root of a quadratic
    (Fieller's interval for a ratio).
    """
    values, margins = nominal.value, nominal.margins
    gaps, sums = values[:, None] - values, values[:, None] + values
    covariance = margins.T @ margins
    own = np.diag(covariance)
    both = own[:, None] + own
    constant = gaps**2 - (both - 2 * covariance)
    linear = gaps * sums - (own[:, None] - own)
    quadratic = sums**2 - (both + 2 * covariance)
    with np.errstate(divide="ignore", invalid="ignore"):
        root = constant / (linear + np.sqrt(np.maximum(linear**2 - quadratic * constant, 0)))
    return np.where((gaps > 0) & (constant > 0), np.clip(root, 0, 1), 0.0)
