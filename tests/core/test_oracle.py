"""The fast path against the literal algorithm, and both against the authors' own numbers."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sobolwidget as sw
from sobolwidget.core.laws.joint import Points
from sobolwidget.core.reweighting import cells as reweighting
from sobolwidget.core.reweighting.lines import Basis
from sobolwidget.core.reweighting.partition import LEAF, Partition, Tree
from sobolwidget.core.sobol.design import Design
from sobolwidget.core.sobol.indices import Outputs
from tests.core.cases import CASES, UNEQUAL, analyze, linear, normals, result_of, three
from tests.core.oracle import Oracle, line_chances, membership, oracle_of, scan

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


@pytest.mark.parametrize("as_published", [False, True])
def test_fast_path_gives_the_authors_numbers(as_published):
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
    basis = Basis(partition, design.joint)
    method = reweighting.CellMethod(design, outputs, basis, as_published=as_published)
    direction = method.direction(np.tile(REFERENCE["signs"], (outputs.folds + 1, 1)))
    found = [direction.estimate(delta, "total").value for delta in REFERENCE["delta"]]
    assert_allclose(outputs.total.value, REFERENCE["total"], rtol=0, atol=1e-10)
    assert_allclose(found, REFERENCE["perturbed_total"], rtol=0, atol=1e-10)


def assert_matches_oracle(result, model, pdf=None):
    oracle = oracle_of(result, model, pdf)
    assert_allclose(result.total, oracle.total(0, 0), atol=1e-10)
    expected = oracle.algorithm_1(result.settings.n_steps, result.settings.tau)
    for found, (signs, reach, delta, total) in zip(result.perturbations, expected, strict=True):
        assert found.delta_range == pytest.approx(reach)
        assert found.delta == pytest.approx(delta)
        assert_allclose(found.total, total, atol=1e-10)
        for size in (-1, -0.45, 0.2, 1):
            assert_allclose(found.at(size).total, oracle.total(signs, size), atol=1e-10)
            assert found.at(size).noise_ratio == pytest.approx(oracle.noise_ratio(signs, size))

    ends = np.array([oracle.total(signs, end) for signs, reach, *_ in expected for end in reach])
    absolute = np.abs(ends - result.total).sum(axis=1)
    relative = np.abs(ends / ends.sum(axis=1, keepdims=True) - result.normalized).sum(axis=1)
    assert np.abs(result.largest_absolute.total - result.total).sum() == pytest.approx(
        absolute.max()
    )
    largest = np.abs(result.largest_relative.normalized - result.normalized).sum()
    assert largest == pytest.approx(relative.max())


@pytest.mark.parametrize("case", ["uniform", "unbounded", "mixed", "correlated", "grouped"])
def test_default_method_matches_the_oracle(case):
    assert_matches_oracle(result_of(case), CASES[case][0])


@pytest.mark.parametrize(
    ("example", "options"),
    [
        ("ishigami", {"n": 777, "n_steps": 21, "tau": 1.2, "min_samples_leaf": 20}),
        ("g_function", {"n": 512, "sampler": "random", "n_steps": 20}),
        ("ishigami", {"n": 512, "method": "paper", "n_steps": 20}),
        ("linear", {"n": 512, "refine": {"x3": 3}}),
    ],
)
def test_other_settings_match_the_oracle(example, options):
    model, inputs = getattr(sw.examples, example)
    assert_matches_oracle(analyze(model, inputs, **options), model)


def test_direction_that_cannot_be_cross_fitted_matches_the_oracle():
    def model(X):
        return X[:, 0] + 0.01 * (X[:, 1] + X[:, 2])

    assert_matches_oracle(analyze(model, three()), model)


def test_published_basis_matches_the_oracle():
    law = stats.beta(2, 2)
    result = analyze(linear, three(law), 512, method="paper", refine={"a": 3}, n_steps=12)
    assert_matches_oracle(result, linear, pdf=lambda X: law.pdf(X[:, 0]))


def test_lines_split_into_many_stretches_match_the_oracle(monkeypatch):
    monkeypatch.setattr(reweighting, "_STRETCH", 100)
    assert_matches_oracle(analyze(linear, normals(UNEQUAL), 512), linear)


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
