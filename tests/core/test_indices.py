"""Nominal indices against exact values and against SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.integrate import solve_ivp

import sobolwidget as sw
from sobolwidget.core.sobol.indices import assign_blocks
from tests.core.cases import (
    COUNTS,
    SLOPES,
    UNEQUAL,
    JointNormal,
    analyze,
    example_result,
    interacting,
    linear,
    normal_linear_total,
    normals,
    three,
)

LINEAR = np.array([36, 25, 16]) / 77
G_FUNCTION = [0.6705, 0.2063, 0.0958, 0.0547, 0.0353, 0.0246, 0.0181, 0.0139, 0.0110, 0.0089]


@pytest.mark.parametrize(
    ("name", "total"),
    [
        ("linear", LINEAR),
        ("ishigami", [0.5576, 0.4424, 0.2437]),
        # From scipy.stats.sobol_indices at n = 32768.
        ("lorenz_case1", [0.091, 0.340, 0.410, 0.104, 0.066, 0.002]),
        ("lorenz_case2", [0.096, 0.326, 0.423, 0.102, 0.064, 0.001]),
    ],
)
def test_reference_values(name, total):
    result = example_result(name)
    assert_allclose(result.total, total, atol=0.003)
    assert_allclose(result.normalized, total / np.sum(total), atol=0.003)


def test_g_function_reference_values():
    result = analyze(*sw.examples.g_function, 2**15, method="marginal")
    parts = 1 / (3 * np.arange(1, 11) ** 2)
    assert_allclose(result.total, G_FUNCTION, atol=0.003)
    assert_allclose(result.first_order, parts / (np.prod(1 + parts) - 1), atol=0.003)


def test_ishigami_first_order():
    assert_allclose(example_result("ishigami").first_order, [0.3139, 0.4424, 0], atol=0.005)


def test_lorenz_model_matches_an_adaptive_solver():
    def solved(sigma, rho, beta, *start):
        def slope(_, y):
            return sigma * (y[1] - y[0]), y[0] * (rho - y[2]) - y[1], y[0] * y[1] - beta * y[2]

        end = solve_ivp(slope, (0, 1), start, rtol=1e-10, atol=1e-10).y[:, -1]
        return end[2] / end[1]

    X = np.array([[10, 28, 8 / 3, 1, 1, 1], [9.8, 28.7, 2.6, 0.85, 1.15, 0.9]])
    outputs = sw.examples.lorenz_case1.model(X)
    assert outputs[0] == pytest.approx(-3.513486, abs=5e-5)
    assert_allclose(outputs, [solved(*row) for row in X], atol=5e-5)


@pytest.mark.parametrize("rho", [0, 0.3, 0.6, 0.9])
def test_correlated_linear_formula(rho):
    matrix = np.full((3, 3), rho) + (1 - rho) * np.eye(3)
    result = analyze(linear, normals(matrix), 8192)
    exact = SLOPES**2 * (1 - rho) * (1 + 2 * rho) / (1 + rho) / (SLOPES @ matrix @ SLOPES)
    assert_allclose(result.total, exact, atol=0.005)
    assert_allclose(result.normalized, LINEAR, atol=0.005)
    assert (result.first_order is None) == (rho > 0)
    assert result.study.n_runs == 8192 * (4 if rho else 5)


@pytest.mark.parametrize("own_law", [False, True])
@pytest.mark.parametrize(
    ("groups", "factors"), [(None, [[0], [1], [2]]), ({"ac": ["c", "a"]}, [[0, 2], [1]])]
)
def test_unequal_correlations(own_law, groups, factors):
    inputs = normals(UNEQUAL, groups=groups)
    if own_law:
        inputs = sw.Inputs.from_joint(JointNormal(), groups=groups)
    exact = [normal_linear_total(UNEQUAL, columns) for columns in factors]
    assert_allclose(analyze(linear, inputs, 8192).total, exact, atol=0.005)


def test_nearly_singular_correlation():
    matrix = np.array([[1, 0.999999, 0], [0.999999, 1, 0], [0, 0, 1]])
    exact = [normal_linear_total(matrix, [k]) for k in range(3)]
    assert_allclose(analyze(linear, normals(matrix), 4096).total, exact, rtol=0.02)


def test_group_holds_its_members_interaction():
    result = analyze(
        *sw.examples.ishigami[:1],
        sw.Inputs(sw.examples.ishigami.inputs.laws, groups={"pair": ["x1", "x3"]}),
        4096,
    )
    assert result.names == ["pair", "x2"]
    assert_allclose([result.total, result.first_order], [[0.5576, 0.4424]] * 2, atol=0.005)


@pytest.mark.parametrize("laws", [COUNTS, [stats.bernoulli(p) for p in (0.5, 0.3, 0.1)]])
def test_discrete_inputs(laws):
    parts = SLOPES**2 * [law.var() for law in laws]
    assert_allclose(analyze(linear, three(*laws), 4096).total, parts / parts.sum(), atol=0.005)


def test_binary_output():
    result = analyze(lambda X: (X[:, 0] > 0.5) & (X[:, 1] > 0.75), three(), 4096)
    assert_allclose(result.total, [4 / 7, 6 / 7, 0], atol=0.005)


def test_agrees_with_scipy():
    laws = [stats.norm(0, 0.5), stats.beta(2, 5, scale=3), stats.gamma(3, scale=0.3)]
    peer = stats.sobol_indices(func=lambda x: interacting(x.T), n=2**15, dists=laws, rng=0)
    result = analyze(interacting, three(*laws), 8192)
    assert_allclose(result.total, peer.total_order, atol=0.005)
    assert_allclose(result.first_order, peer.first_order, atol=0.005)


@pytest.mark.parametrize(("sampler", "n"), [("sobol", 256), ("sobol", 300), ("random", 256)])
def test_intervals_cover_and_are_not_idle(sampler, n):
    results = [
        analyze(linear, three(), n, seed=seed, sampler=sampler, method="marginal", n_steps=2)
        for seed in range(60)
    ]
    for name, exact in [("total", LINEAR), ("normalized", LINEAR), ("first_order", LINEAR)]:
        low, high = np.array([getattr(result, f"{name}_ci") for result in results]).T
        assert ((exact >= low.T) & (exact <= high.T)).mean() >= 0.9
        assert (high - low).mean() < 0.4


@pytest.mark.parametrize("n", [16, 17, 100, 1000, 4096, 5000])
def test_blocks_are_contiguous_powers_of_two(n):
    blocks = assign_blocks(np.arange(n))
    sizes = np.bincount(blocks)
    assert (np.diff(blocks) >= 0).all()
    assert len(sizes) >= 16
    assert set(sizes[:-1]) == {2 ** int(np.log2(sizes[0]))}
