"""Nothing that is called proved can be broken, even with the true model in hand."""

import re
from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import sobolwidget as sw
from sobolwidget.core.answers import line_bound
from sobolwidget.core.answers.bounds import rough_sizes
from sobolwidget.core.answers.breaking import rounded_up, swap_range
from sobolwidget.core.answers.result import search_steps
from sobolwidget.core.sobol.indices import Estimate
from tests.core.adversary import best_range, best_swap
from tests.core.attack import random_case, wrong_guides
from tests.core.cases import analyze, example_result, result_of
from tests.core.zoo import switch, unit


def beaten(result, model, inputs, delta):
    """The claims that the adversary beats."""
    claims = [
        (i, j)
        for i, j in pairwise(np.argsort(-result.total))
        if (safe := result._explorer.proof.safe_size([(i, j)]))
        and safe > best_swap(model, inputs, result.names[i], result.names[j], 64, 30)
    ]
    for name, (low, high) in zip(result.names, result.bounds(delta), strict=True):
        lowest, highest = best_range(model, inputs, name, delta, 512)
        claims += [name] * (not low <= lowest <= highest <= high + 1e-12)
    return claims


def test_the_adversary_beats_no_proof_on_random_models():
    sharp = []
    for seed in range(8):
        model, inputs = random_case(seed)
        result = analyze(model, inputs, [512, 2048][seed % 2], seed=seed)
        delta = np.random.default_rng(seed).uniform(0.15, 0.7)
        assert not beaten(result, model, inputs, delta), seed
        sharp.append((result.bounds(delta) != result._explorer.proof.rough_bounds(delta)).any())
    assert sum(sharp) >= 4


def test_what_a_wrong_guide_misses_is_paid_for(monkeypatch):
    """The guides are too small by a third. Without the slack, the adversary wins."""
    model, inputs = sw.examples.linear
    monkeypatch.setattr(line_bound, "DESIGN_ALLOWANCE", 0)
    with wrong_guides(scale=0.7):
        assert not beaten(analyze(model, inputs), model, inputs, 0.3)
        monkeypatch.setattr(line_bound, "_missed", lambda *_: 0)
        assert beaten(analyze(model, inputs), model, inputs, 0.3)


def test_the_guides_see_an_error_that_the_intervals_miss(monkeypatch):
    """Ishigami's first 512 points are uneven in three dimensions at once, on some seeds."""
    model, inputs = sw.examples.ishigami
    best = best_swap(model, inputs, "x1", "x2", 64)

    def largest_claim():
        results = (analyze(model, inputs, 512, seed=seed) for seed in range(24))
        return max(result._explorer.proof.safe_size([(0, 1)]) for result in results)

    assert largest_claim() < best
    monkeypatch.setattr(line_bound, "DESIGN_ALLOWANCE", 0)
    assert largest_claim() > best


def test_the_sharp_bound_of_two_coins_against_its_formula():
    """The higher coin is unbalanced: N_a falls by 1 - δ² at most, and δ² is then the gap."""
    coins = dict.fromkeys("ab", stats.bernoulli(0.5))
    result = analyze(lambda X: X @ [1, 0.9], coins, 4096)
    assert 0.95 < result.breaking_points[0].safe_delta / np.sqrt(1 - 0.9**2) <= 1


def test_categories_are_proved_as_sharply_as_numbers():
    inputs = sw.Inputs({"kind": sw.Categorical([0, 1, 2], [5, 3, 2]), "b": (0, 1), "c": (0, 1)})

    def model(X):
        return np.array([0.4, 0.0, 1.0])[X[:, 0].astype(int)] * (1 + 0.2 * X[:, 2]) + X[:, 1]

    safe = analyze(model, inputs, 4096).breaking_points[0].safe_delta
    assert 0.85 < safe / best_swap(model, inputs, "kind", "b", 64) <= 1


def test_the_lazy_answers_agree_with_the_bounds_which_widen_with_the_size():
    result = example_result("ishigami")
    proof, sizes = result._explorer.proof, np.linspace(0, 1, 41)
    bounds = np.array([result.bounds(size) for size in sizes])
    assert (np.diff(bounds, axis=0) * [-1, 1] >= 0).all()
    for size, (low, high) in zip(sizes[1:20], bounds[1:, 2], strict=False):
        assert proof.stays_within(2, size, low, high + 1e-9)
        assert not proof.stays_within(2, size, low + 1e-9, 2)
        assert not proof.stays_within(2, size, 0, high)
        assert proof.holds(1, 2, size) == (size < result.breaking_points[1].safe_delta)


def test_the_words_for_a_swap_hold_at_both_ends():
    result = example_result("linear")
    for point in result.breaking_points:
        proved, found = (int(word) / 100 for word in re.findall(r"\d+", swap_range(point)))
        pair = point.higher, point.lower
        assert result._explorer.proof.holds(*map(result.names.index, pair), proved)
        assert pair in result.verdict(found).uncertain_pairs
        assert pair not in result.verdict(found - 0.01).uncertain_pairs
        assert found == rounded_up(point.delta)


def test_after_the_steps_no_size_needs_a_new_bound(monkeypatch):
    result = analyze(lambda X: X @ 0.85 ** np.arange(4), unit(4))
    for step in search_steps(result):
        step()
    monkeypatch.setattr(line_bound.LineBound, "safe_size", None)
    for size in (0.1, 0.2, 0.3, 0.6):
        assert np.ptp(result.bounds(size)) > result.verdict(size).largest_change


def test_where_the_bound_is_attained_noise_breaks_it_rarely():
    exact = (1.3**2 - 1) / (1.3**2 + 1)
    results = [analyze(switch, unit(3), 1024, seed=seed) for seed in range(100)]
    safe = np.array([result._explorer.proof.rough_sizes[0, 1] for result in results])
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
