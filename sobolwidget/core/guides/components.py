"""The leading principal components, which stand in for many outputs in the search."""

import numpy as np
from sklearn.utils.extmath import randomized_svd

from ..arrays import Floats

_MOST = 5  # each costs a fit
_LEAST_SHARE = 0.01  # of the first one's variance; a smaller component hardly steers the search


def leading_components(values: Floats) -> Floats:
    """From (n, m) to (components, n), whose squares add up to nearly those of each row."""
    if values.shape[1] == 1 or not values.any():
        return values.T[:1]
    scores, sizes, _ = randomized_svd(values, min(_MOST, *values.shape), random_state=0)
    return np.asarray((scores * sizes).T[sizes**2 >= _LEAST_SHARE * sizes[0] ** 2])
