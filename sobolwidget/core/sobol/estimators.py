"""The two estimators of Sobol' indices, as one term for each sample.

An index is the mean of its terms over the output's variance. With x a base sample, x' the same
with one factor redrawn, and B the same with all of them redrawn, each takes the change
D = f(x) - f(x'). Arrays may have any shape, and the terms have the same.
"""

from ..arrays import Floats


def jansen_terms(change: Floats) -> Floats:
    """For the total index: D² / 2.

    Jansen, Computer Physics Communications 117 (1999).
    """
    return change**2 / 2


def saltelli_terms(change: Floats, all_redrawn: Floats) -> Floats:
    """For the first-order index of independent inputs: -D f(B), with f centred.

    Saltelli and others, Computer Physics Communications 181 (2010).
    """
    return -change * all_redrawn
