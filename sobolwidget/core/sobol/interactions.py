"""How much of the variance involves both of two factors, from the runs of the total indices.

Let D_i be the change of the output when factor i is redrawn. For independent inputs,
E[D_i D_j] is the sum of the variances of all effects that hold both i and j: Liu and Owen's
superset importance (Journal of the American Statistical Association 101, 2006).
"""

import numpy as np

from ..arrays import read_only
from .indices import Estimate, Outputs


def interactions(outputs: Outputs) -> Estimate:
    """mean(D_i D_j) / V for each pair, p × p flattened, with the total indices on the diagonal."""
    p, runs = outputs.p, outputs.runs
    # The range comes off first, so that no scale is lost in the squares.
    scale = np.ptp(runs[:, 0], axis=0).max()
    variance = ((runs[:, 0] - runs[0, 0]) / scale).var(axis=0).sum()
    products = []
    for block in np.split(runs, np.flatnonzero(np.diff(outputs.block)) + 1):
        changes = (block[:, 1 : p + 1] - block[:, :1]) / scale
        product = np.tensordot(changes, changes, axes=((0, 2), (0, 2)))
        products.append((product / (1 + np.eye(p))).ravel())
    estimate = Estimate.of_ratio(np.array(products) / variance, outputs.block_sums(outputs.squares))
    # A share is part of both total indices, so it is allowed the shared errors of both.
    margins = np.linalg.norm(outputs.total.margins[outputs.blocks :], axis=0)
    bias = np.hypot.outer(margins, margins)
    np.fill_diagonal(bias, margins)
    # A table's exact indices replace their estimates.
    value, deviations = estimate.value.copy(), estimate.deviations.copy()
    value[:: p + 1], deviations[:, :: p + 1] = outputs.total.value, outputs.total.deviations
    return Estimate(read_only(value), deviations, bias.ravel())
