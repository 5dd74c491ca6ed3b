"""The fast path against the literal algorithm, and both against the authors' own numbers."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sobolwidget as sw
from sobolwidget.core.laws.joint import Points
from sobolwidget.core.reweighting.boxes import BasisOnDesign, BoxBasis, BoxDensity
from sobolwidget.core.reweighting.partition import LEAF, Partition, Tree
from sobolwidget.core.sobol.design import Design
from sobolwidget.core.sobol.indices import Outputs
from tests.core.cases import CASES, analyze, linear, result_of, three
from tests.core.oracle import Oracle, line_chances, membership, oracle_of_weight, paper_oracle, scan
from tests.core.zoo import unit

# Computed with Joseph Hart's MATLAB code for arXiv:1803.11249; the file's "about" has the details.
REFERENCE = {
    key: np.array(value)
    for key, value in json.loads(
        (Path(__file__).parent / "data/reweighting.json").read_text()
    ).items()
}


def test_oracle_gives_the_authors_numbers():
    A, B, cells = REFERENCE["A"], REFERENCE["B"], (REFERENCE["cell_lower"], REFERENCE["cell_upper"])
    partners = [np.where(np.arange(3) == k, B, A) for k in range(3)]
    oracle = Oracle(
        membership(A, *cells),
        np.array([membership(x, *cells) for x in partners]),
        np.array([line_chances(A, [k], *cells) for k in range(3)]),
        linear(A),
        np.array([linear(x) for x in partners]),
    )
    found = [oracle.total(REFERENCE["signs"], delta) for delta in REFERENCE["delta"]]
    assert_allclose(found, REFERENCE["perturbed_total"], rtol=0, atol=1e-10)


def test_fast_path_gives_the_authors_numbers():
    A, B, upper = REFERENCE["A"], REFERENCE["B"], REFERENCE["cell_upper"]
    tree = Tree([LEAF], [0.0], [LEAF], [LEAF])
    for half, node in zip((0, 4), tree.split(0, 0, upper[0, 0]), strict=True):
        for cell, child in zip((half, half + 2), tree.split(node, 1, upper[half, 1]), strict=True):
            tree.split(child, 2, upper[cell, 2])
    partition = Partition(tree, 3)
    assert_allclose(partition.lower, REFERENCE["cell_lower"])

    design = Design(three(), Points(A, A), Points(B, B), "random", 0, np.arange(len(A)))
    runs = linear(design.points(np.arange(design.n_runs))).reshape(design.n, -1)
    outputs = Outputs(runs, 3, design.positions)
    basis = BoxBasis(partition, design.joint)
    density = BoxDensity(BasisOnDesign(design, outputs, basis), REFERENCE["signs"])
    found = [
        density.estimator(outputs).estimate(delta, "total").value for delta in REFERENCE["delta"]
    ]
    assert_allclose(outputs.total.value, REFERENCE["total"], rtol=0, atol=1e-10)
    assert_allclose(found, REFERENCE["perturbed_total"], rtol=0, atol=1e-10)


def assert_exact(found, expected):
    assert_allclose(found, expected, rtol=0, atol=1e-10)


def assert_same_curve(found, oracle, signs):
    for size in (-1, -0.45, 0.2, 1):
        assert_exact(found.at(size).total, oracle.total(signs, size))
        expected = oracle.noise_ratio(signs, size)
        assert found.at(size).noise_ratio == pytest.approx(expected, rel=1e-10)


BETA = stats.beta(2, 2)


@pytest.mark.parametrize(
    ("model", "inputs", "options", "pdf"),
    [
        (
            *sw.examples.ishigami,
            {"n": 777, "n_steps": 21, "tau": 1.2, "min_samples_leaf": 20},
            None,
        ),
        (*sw.examples.g_function, {"n": 256, "sampler": "random", "n_steps": 8}, None),
        (*CASES["grouped"][:2], {"n": 512, "n_steps": 12}, None),
        (
            linear,
            three(BETA),
            {"n": 512, "refine": {"a": 3}, "n_steps": 12},
            lambda X: BETA.pdf(X[:, 0]),
        ),
    ],
    ids=["ishigami", "g-function", "grouped", "beta, refined"],
)
def test_the_papers_method_is_its_algorithm_1(model, inputs, options, pdf):
    result = analyze(model, inputs, method="paper", **options)
    oracle = paper_oracle(result, model, pdf)
    assert_exact(result.total, oracle.total(0, 0))
    expected = oracle.algorithm_1(result.settings.n_steps, result.settings.tau)
    for found, (signs, reach, delta, total) in zip(result.perturbations, expected, strict=True):
        assert_exact([*found.delta_range, found.delta], [*reach, delta])
        assert_exact(found.total, total)
        assert_same_curve(found, oracle, signs)

    ends = np.array([oracle.total(signs, end) for signs, reach, *_ in expected for end in reach])
    absolute = np.abs(ends - result.total).sum(axis=1)
    relative = np.abs(ends / ends.sum(axis=1, keepdims=True) - result.normalized).sum(axis=1)
    assert_exact(np.abs(result.largest_absolute.total - result.total).sum(), absolute.max())
    assert_exact(
        np.abs(result.largest_relative.normalized - result.normalized).sum(), relative.max()
    )


@pytest.mark.parametrize("case", ["uniform", "unbounded", "mixed", "correlated", "grouped"])
def test_default_method_reweights_by_the_weight_that_it_shows(case):
    result = result_of(case)
    for found in (result.perturbations[0], result.breaking_points[0].perturbation):
        assert_same_curve(found, oracle_of_weight(result, CASES[case][0], found), 1)


@pytest.mark.parametrize("correlation", [None, {("x1", "x2"): 0.6, ("x2", "x5"): -0.3}])
def test_so_does_a_change_along_a_ridge(correlation):
    def model(X):
        return X @ 0.9 ** np.arange(5)

    result = analyze(model, unit(5, correlation=correlation))
    found = result.perturbations[1]
    assert found._density.cells.ridge
    assert_same_curve(found, oracle_of_weight(result, model, found), 1)


def rare(X):
    return (linear(X) > 3.2).astype(float)


@pytest.mark.parametrize(
    ("model", "inputs", "options"),
    [
        (linear, three(stats.lognorm(2)), {}),
        (linear, three(stats.cauchy()), {}),
        (rare, three(), {}),
        (rare, three(), {"method": "paper"}),
        CASES["discrete"],
        CASES["marginal"],
        CASES["first order"],
    ],
    ids=["lognormal", "cauchy", "rare", "rare paper", "discrete", "marginal", "first order"],
)
def test_admissible_range_is_that_of_a_full_scan(model, inputs, options):
    for seed in range(4):
        perturbations = analyze(model, inputs, 512, seed=seed, **options).perturbations
        assert np.abs([found.delta_range for found in perturbations]).mean() > 0.3
        for found in perturbations:
            expected = scan(lambda delta, found=found: found.at(delta).noise_ratio, 60, 1.5)
            assert found.delta_range == pytest.approx(expected)
