"""Reported perturbed indices against fresh model runs under the perturbed distribution."""

import numpy as np
import pytest

import sobolwidget as sw
from tests.core.cases import CASES, analyze, example_result, linear, result_of, three
from tests.core.oracle import total_by_quadrature
from tests.core.zoo import unit


def errors_and_changes(results, model, fresh_n, choose):
    """By seed, sign of δ and input: reported minus fresh, and fresh minus nominal."""
    errors, changes = [], []
    for seed, result in enumerate(results):
        direction = choose(result)
        for delta in np.clip([-0.6, 0.6], *direction.delta_range):
            fresh = direction.at(delta).verify(model, fresh_n, seed=100 + seed).indices
            errors.append(direction.at(delta).indices - fresh)
            changes.append(fresh - result.indices)
    return (np.reshape(found, (len(results), 2, -1)) for found in (errors, changes))


def leader(result):
    return result.perturbations[result.indices.argmax()]


def share_of_first(result):
    return result.perturbations[len(result.names)]


def assert_true_and_large(results, model, fresh_n, choose, large=0.05):
    errors, changes = errors_and_changes(results, model, fresh_n, choose)
    assert np.abs(errors.mean(axis=0)).max() < 0.02
    assert (np.abs(changes.mean(axis=0)).max(axis=1) > large).all()


@pytest.mark.parametrize(
    ("name", "seeds", "fresh_n"),
    [
        ("linear", 4, 2**14),
        ("ishigami", 6, 2**14),
        ("g_function", 8, 2**14),
        ("lorenz_case1", 4, 2**12),
        ("lorenz_case2", 4, 2**12),
    ],
)
def test_every_example(name, seeds, fresh_n):
    results = [example_result(name, seed) for seed in range(seeds)]
    assert_true_and_large(results, getattr(sw.examples, name).model, fresh_n, leader)


@pytest.mark.parametrize(("choose", "large"), [(leader, 0.05), (share_of_first, 0.02)])
@pytest.mark.parametrize("case", [case for case in CASES if not case.startswith("paper")])
def test_every_kind_of_input(case, choose, large):
    results = [result_of(case, 4096, seed) for seed in range(4)]
    assert_true_and_large(results, CASES[case][0], 2**14, choose, large)


@pytest.mark.parametrize("method", ["joint", "marginal"])
def test_input_that_explains_nearly_everything(method):
    """Its true slopes are nearly 0, so a search can only follow noise."""

    def model(X):
        return X[:, 0] ** 2 + 0.01 * X[:, 1]

    results = [analyze(model, three(), 4096, seed=seed, method=method) for seed in range(4)]
    errors, _ = errors_and_changes(results, model, 2**14, leader)
    assert np.abs(errors.mean(axis=0)).max() < 0.02


def test_marginal_method_gives_the_whole_size_to_each_input_that_helps():
    result = analyze(lambda X: linear(X[:, :3]), unit(4), 4096, method="marginal")
    changed = result.perturbations[0].at(0.3)
    # At best each variance is scaled by 1 ± 3δ/4: x1's up, and the others' down.
    best = 2.25 * 1.225 / (2.25 * 1.225 + 2.5625 * 0.775)
    assert changed.total[0] == pytest.approx(best, abs=0.005)
    for column, ratio in enumerate([1.3 / 0.7] * 3 + [1]):
        X = np.full((64, 4), 0.5)
        X[:, column] = np.linspace(0, 1, 64)
        assert changed.weight(X).max() / changed.weight(X).min() == pytest.approx(ratio)


@pytest.mark.parametrize("case", ["uniform", "correlated", "marginal"])
def test_perturbed_intervals_cover(case):
    axes = [np.linspace(-4.5, 4.5, 60) if case == "correlated" else np.arange(0.5, 64) / 64] * 3
    covered = []
    for seed in range(12):
        changed = result_of(case, 512, seed).perturbations[0].at(0.5)
        true = total_by_quadrature(CASES[case][0], changed.pdf, axes, [0, 1, 2])
        low, high = changed.total_ci.T
        covered += list((low <= true) & (true <= high))
        assert (high - low).max() < 0.4
    assert np.mean(covered) >= 0.9


def test_published_method_overstates_the_change_on_the_g_function():
    model, inputs = sw.examples.g_function
    results = [
        analyze(model, inputs, 4096, seed=seed, sampler="random", method="paper", n_steps=10)
        for seed in range(3)
    ]
    errors, _ = errors_and_changes(results, model, 2**13, leader)
    assert errors[:, 1, 0].mean() > 0.04


def test_lorenz_case_2_needs_refining_only_with_the_published_basis():
    def largest_change(result):
        return np.abs(result.largest_absolute.total - result.total).sum()

    joint = example_result("lorenz_case2")
    assert largest_change(joint.study.analyze(method="paper")) < 0.1
    assert 0.2 < largest_change(joint.study.analyze(method="paper", refine={"alpha3": 4})) < 0.5
    assert largest_change(joint) > 0.5
