"""What must not change a result."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import sobolwidget as sw
from tests.core.cases import CASES, analyze, interacting, linear, three

quick = settings(max_examples=15, derandomize=True, database=None, deadline=None)
seeds = st.integers(0, 2**31)
methods = st.sampled_from(["joint", "paper", "marginal"])


def assert_same(first, second, atol=0.01):
    assert_allclose(first.total, second.total, atol=atol, rtol=0)
    assert_allclose(first.perturbed, second.perturbed, atol=atol, rtol=0)


@pytest.mark.parametrize("case", CASES)
def test_same_seed_same_result(case):
    model, inputs, options = CASES[case]
    first, again, other = (analyze(model, inputs, 256, seed=s, **options) for s in (7, 7, 8))
    assert_same(first, again, atol=0)
    assert not np.array_equal(first.perturbed, other.perturbed)


def test_drawn_seed_is_recorded():
    first = analyze(linear, three(), 256, seed=None, sampler="random")
    assert_same(first, analyze(linear, three(), 256, seed=first.seed, sampler="random"), atol=0)


@pytest.mark.parametrize("method", ["joint", "paper", "marginal"])
@pytest.mark.parametrize("name", ["linear", "g_function", "ishigami"])
def test_huge_offset_tiny_scale_and_distant_range(name, method):
    model, inputs = getattr(sw.examples, name)
    low, high = inputs.laws["x1"]
    shift = 1e9 * np.eye(len(inputs.names))[0]
    plain = analyze(model, inputs, method=method)
    for changed, laws in [
        (lambda X: model(X) + 1e8, inputs),
        (lambda X: model(X) * 1e-14, inputs),
        (lambda X: model(X - shift), inputs.laws | {"x1": (low + 1e9, high + 1e9)}),
    ]:
        assert_same(analyze(changed, laws, method=method), plain)


@quick
@given(seeds, methods, st.floats(-1e8, 1e8), st.integers(-150, 150), st.sampled_from([-1, 1]))
def test_units_of_the_output(seed, method, offset, power, sign):
    def converted(X):
        return (interacting(X) + offset) * sign * 10.0**power

    results = [analyze(f, three(), 256, seed=seed, method=method) for f in (interacting, converted)]
    assert_same(*results)


@quick
@given(seeds, methods, st.floats(-1e9, 1e9), st.integers(-12, 12))
def test_units_of_an_input(seed, method, offset, power):
    width = 10.0**power
    low = offset * width

    def converted(X):
        return interacting((X - [0, low, 0]) / [1, width, 1])

    plain = analyze(interacting, three(), 256, seed=seed, method=method)
    assert_same(
        analyze(converted, three(b=(low, low + width)), 256, seed=seed, method=method), plain
    )


@quick
@given(seeds, st.floats(0.1, 1), st.sampled_from(["joint", "marginal", "correlated"]))
def test_lognormal_is_exp_of_a_normal(seed, sigma, kind):
    def inside(X):
        return linear(np.column_stack([np.exp(X[:, 0]), X[:, 1:]]))

    correlation = {("a", "b"): 0.5} if kind == "correlated" else None
    options = {"seed": seed, "method": "marginal" if kind == "marginal" else "joint"}
    outside = analyze(linear, three(stats.lognorm(sigma), correlation=correlation), 256, **options)
    inner = analyze(inside, three(stats.norm(0, sigma), correlation=correlation), 256, **options)
    assert_allclose(outside.total, inner.total, atol=1e-9, rtol=0)
    # The guides are smooth in the input itself, so the default search proposes other cells.
    if kind == "marginal":
        assert_same(outside, inner, atol=1e-9)


@quick
@given(seeds, methods, st.integers(100, 400), st.floats(1.05, 3))
def test_any_size_gives_a_coherent_result(seed, method, n, tau):
    result = analyze(interacting, three(), n, seed=seed, method=method, tau=tau, n_steps=10)
    for changed in result.perturbations:
        low, high = changed.delta_range
        assert -1 <= low <= 0 <= high <= 1
        assert changed.delta in (low, high)
        assert changed.noise_ratio <= tau
        assert changed.normalized.sum() == pytest.approx(1)
        assert (changed.total_ci[:, 0] <= changed.total).all()
        assert (changed.total <= changed.total_ci[:, 1]).all()


def test_constants_and_trivial_options_change_nothing():
    def named(a, g, b, c):
        return (1.5 * a + 1.25 * b + c) * g

    plain = analyze(linear, three(), 256)
    with_constant = analyze(named, {"a": (0, 1), "g": 2, "b": (0, 1), "c": (0, 1)}, 256)
    assert with_constant.names == plain.names
    assert_same(with_constant, plain, atol=1e-12)
    assert_same(analyze(linear, three(correlation=np.eye(3), groups={"b": ["b"]}), 256), plain, 0)


@pytest.mark.parametrize("method", ["joint", "paper", "marginal"])
@pytest.mark.parametrize("laws", [{"x": (0, 1)}, {"x": stats.norm(), "idle": (0, 1)}])
def test_only_input_that_matters_keeps_the_index_1(method, laws):
    result = analyze(lambda X: np.sin(X[:, 0]), laws, 4096, method=method)
    assert_allclose(result.perturbed[:, 0], 1, atol=0.002)
    assert_array_equal(result.perturbed[:, 1:], 0)
    assert len(result.breaking_points) == len(laws) - 1
    assert result.verdict(0.9).magnitudes_robust
    assert result.verdict(0.9).ranking_robust


@pytest.mark.parametrize("method", ["joint", "paper", "marginal"])
def test_ignored_input_stays_0_and_does_not_limit_the_others(method):
    result = analyze(lambda X: X[:, 0] + 0.7 * X[:, 2], three(), method=method)
    assert_array_equal(result.perturbed[:, 1], 0)
    assert_array_equal(result.total_ci[1], 0)
    without = analyze(lambda X: X[:, 0] + 0.7 * X[:, 1], {"a": (0, 1), "c": (0, 1)}, method=method)
    ranges = [each.perturbations[0].delta_range for each in (result, without)]
    assert np.ptp(ranges[0]) > 0.9 * np.ptp(ranges[1]) > 0.5
    assert np.abs(result.perturbed - result.total).max() > 0.1
    assert result.verdict().negligible == ("b",)
