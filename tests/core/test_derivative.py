"""The slopes from which the paper's and the marginal search choose, against finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sobolwidget.core.reweighting.boxes import BoxDensity
from sobolwidget.core.reweighting.marginal_density import MarginalDensity
from tests.core.cases import result_of

STEP = 1e-5


def finite_differences(density, baseline):
    """Slopes of the indices, and of the normalized ones."""
    estimator = density.estimator(baseline.outputs)
    up, down = (estimator.estimate(d, baseline.settings.index).value for d in (STEP, -STEP))
    return (up - down) / (2 * STEP), (up / up.sum() - down / down.sum()) / (2 * STEP)


@pytest.mark.parametrize("case", ["paper", "paper beta"])
def test_the_papers_derivatives(case):
    search = result_of(case)._explorer.search
    baseline = search.baseline
    amplitudes = np.random.default_rng(0).uniform(-1, 1, search.derivatives.shape[1])
    slopes, _ = finite_differences(BoxDensity(search.functions, amplitudes), baseline)
    assert np.abs(slopes).max() > 1e-3
    assert_allclose(search.derivatives @ amplitudes, slopes, rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    "case", ["marginal", "marginal discrete", "marginal grouped", "first order"]
)
def test_the_marginal_derivatives(case):
    search = result_of(case)._explorer.search
    baseline = search.baseline
    amplitudes = np.random.default_rng(0).uniform(-1, 1, search.bins.chances.shape)
    by_fold = np.broadcast_to(amplitudes, (search.bins.folds, *amplitudes.shape))
    density = MarginalDensity(search.bins, amplitudes, by_fold, baseline.settings.index)
    slopes, _ = finite_differences(density, baseline)
    assert np.abs(slopes).max() > 1e-3
    assert_allclose(np.tensordot(amplitudes, search.derivatives[-1], 2), slopes, rtol=0, atol=1e-8)


@pytest.mark.parametrize("case", ["paper", "paper beta"])
def test_no_other_signs_are_steeper_than_the_chosen_ones(case):
    result = result_of(case)
    baseline = result.perturbations[0]._baseline
    functions = result._explorer.search.functions
    for j, perturbation in enumerate(result.perturbations):
        kind, k = divmod(j, len(result.names))
        signs = perturbation._density.amplitudes
        flips = [np.ones(len(signs)), *(1 - 2 * np.eye(len(signs)))]
        chosen, *others = (
            finite_differences(BoxDensity(functions, signs * flip), baseline)[kind][k]
            for flip in flips
        )
        assert max(others) < chosen
