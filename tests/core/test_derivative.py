import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.core.cases import CASES, result_of

STEP = 1e-5


def finite_differences(result, amplitudes):
    """Slopes of the indices and of the normalized ones, with the same amplitudes in each fold."""
    search = result._search
    folds = search.outputs.folds + 1
    direction = search.method.direction(np.broadcast_to(amplitudes, (folds, *amplitudes.shape)))
    up, down = (direction.estimate(d, result.settings.index).value for d in (STEP, -STEP))
    return (up - down) / (2 * STEP), (up / up.sum() - down / down.sum()) / (2 * STEP)


@pytest.mark.parametrize("case", CASES)
def test_derivatives_equal_finite_differences(case):
    result = result_of(case)
    derivatives = result._search.method.derivatives
    shape = result.perturbations[0]._direction.amplitudes.shape[1:]
    amplitudes = np.random.default_rng(0).uniform(-1, 1, shape)
    slopes, normalized = finite_differences(result, amplitudes)
    assert np.abs(slopes).max() > 1e-3
    for k in range(len(result.names)):
        assert_allclose(derivatives.of_index(k)[-1] @ amplitudes.ravel(), slopes[k], atol=1e-8)
        assert_allclose(
            derivatives.of_normalized(k)[-1] @ amplitudes.ravel(), normalized[k], atol=1e-8
        )


@pytest.mark.parametrize("case", ["uniform", "correlated", "paper beta"])
def test_no_other_signs_are_steeper_than_the_chosen_ones(case):
    result = result_of(case)
    for j, perturbation in enumerate(result.perturbations):
        kind, k = divmod(j, len(result.names))
        signs = perturbation._direction.amplitudes[-1].astype(float)
        steepest = finite_differences(result, signs)[kind][k]
        for flip in 1 - 2 * np.eye(len(signs)):
            assert finite_differences(result, signs * flip)[kind][k] < steepest
