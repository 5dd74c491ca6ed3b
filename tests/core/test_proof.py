"""Nothing that is called proved can be broken, even with the true model in hand."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import sobolwidget as sw
from sobolwidget.core.answers.proof import rough_sizes
from sobolwidget.core.sobol.indices import Estimate
from tests.core.adversary import best_range, best_swap
from tests.core.cases import analyze, example_result, result_of
from tests.core.zoo import switch, unit

CONTINUOUS = [(0, 1), stats.norm(), stats.beta(2, 5), stats.lognorm(0.3), stats.triang(0.2)]
DISCRETE = [stats.bernoulli(0.4), stats.poisson(2), stats.randint(0, 3)]
SHAPES = [lambda z: z, np.abs, np.sin, np.tanh, lambda z: z > 0.3, lambda z: np.minimum(z * z, 4)]


def random_case(seed):
    """Four inputs, at times correlated or grouped, in a sum of random products of random shapes."""
    rng = np.random.default_rng(seed)
    correlated, grouped = seed % 3 == 1, seed % 4 == 2
    pool = CONTINUOUS + ([] if correlated else DISCRETE)
    laws = [pool[k] for k in rng.integers(len(pool), size=4)]
    frozen = [stats.uniform() if isinstance(law, tuple) else law for law in laws]
    terms = [[j] for j in range(4)] + [rng.choice(4, size, replace=False) for size in (2, 2, 3)]
    shapes = [[SHAPES[k] for k in rng.integers(len(SHAPES), size=len(term))] for term in terms]
    sizes = rng.normal(size=len(terms))
    means, spreads = np.array([[law.mean(), law.std()] for law in frozen]).T

    def model(X):
        Z = (X - means) / spreads
        products = [
            np.prod([shape(Z[:, j]) for j, shape in zip(*pair, strict=True)], axis=0)
            for pair in zip(terms, shapes, strict=True)
        ]
        return sizes @ np.array(products, dtype=float)

    return model, sw.Inputs(
        dict(zip("abcd", laws, strict=True)),
        correlation={("a", "b"): rng.uniform(-0.7, 0.7), ("b", "c"): 0.3} if correlated else None,
        groups={"g": ["a", "d"]} if grouped else None,
    )


@pytest.mark.parametrize("seed", range(16))
def test_the_adversary_beats_no_proof_on_a_random_model(seed):
    model, inputs = random_case(seed)
    result = analyze(model, inputs, [512, 2048][seed % 2], seed=seed)
    for point in result.breaking_points:
        assert point.safe_delta <= best_swap(model, inputs, point.higher, point.lower, 64, 30)
    delta = np.random.default_rng(seed).uniform(0.15, 0.7)
    for name, (low, high) in zip(result.names, result.bounds(delta), strict=True):
        lowest, highest = best_range(model, inputs, name, delta, 1024)
        assert low <= lowest <= highest <= high + 1e-12


def test_where_the_bound_is_attained_noise_breaks_it_rarely():
    exact = (1.3**2 - 1) / (1.3**2 + 1)
    results = [analyze(switch, unit(3), 1024, seed=seed) for seed in range(100)]
    safe = np.array([result._explorer.proof.safe_size([(0, 1)]) for result in results])
    assert (safe > exact).mean() <= 0.05
    assert safe.mean() > 0.7 * exact


def test_the_linear_model_against_the_formulas():
    result, total = example_result("linear"), np.array([36, 25, 16]) / 77
    exact = [(a - b) / (a + b) for a, b in pairwise(total)]
    assert_allclose(np.diag(result._explorer.proof.rough_sizes, 1), exact, rtol=0, atol=0.002)
    assert_allclose(
        result._explorer.proof.rough_bounds(0.5),
        np.minimum(np.outer(total, [1 / 3, 3]), 1),
        rtol=0,
        atol=0.002,
    )
    assert_array_equal(result.bounds(0), result.total_ci)
    assert_allclose(result.bounds(1), [[0, 1]] * 3, rtol=0, atol=1e-200)


def test_a_safe_size_is_where_the_gap_meets_its_interval():
    rng = np.random.default_rng(0)
    estimate = Estimate(
        np.array([0.5, 0.2]), rng.normal(0, 0.01, (16, 2)), 0.0, rng.normal(0, 0.02, (9, 2))
    )
    size = rough_sizes(estimate)[0, 1]
    weights = np.array([[1 - size], [-1 - size]])
    gap = Estimate(
        estimate.value @ weights,
        estimate.deviations @ weights,
        0.0,
        estimate.surrogate_errors @ weights,
    )
    assert 0 < size < 0.3 / 0.7
    assert_allclose(gap.value, gap.half_width, rtol=1e-10)
    assert rough_sizes(estimate)[1, 0] == 0


@pytest.mark.parametrize("case", ["uniform", "correlated", "discrete", "paper"])
def test_what_is_reached_lies_between_the_value_and_the_bounds(case):
    result = result_of(case)
    (low, high), (least, most) = result.reach(0.3).T, result.bounds(0.3).T
    assert ((least < low) & (low < result.total) & (result.total < high) & (high < most)).all()
    assert_allclose(result.reach(0).T, [result.total] * 2, rtol=0, atol=1e-12)
    assert all(point.safe_delta <= (point.delta or 1) for point in result.breaking_points)


def test_the_marginal_method_proves_nothing():
    result = result_of("marginal")
    verdict = result.verdict(0.01)
    assert [point.safe_delta for point in result.breaking_points] == [None, None]
    assert_array_equal(result.bounds(0.01), [[0, 1]] * 3)
    assert (verdict.ranking_robust, verdict.ranking_proved) == (True, False)
    assert "proved" not in {reading.status for reading in verdict.readings}
    assert "gives no proof" in verdict.headline
