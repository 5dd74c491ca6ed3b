"""The sentences about a size, a change and a verification, against fresh samples."""

import re

import numpy as np
import pytest

from tests.core.cases import analyze, example_result, linear, normals, result_of


def test_what_a_size_amounts_to():
    result = example_result("linear")
    change = result.perturbations[0].at(0.3)
    weights = change.weight(change.sample(1000, seed=0))
    assert f"{weights.max() / weights.min():.1f} times as likely" in result.verdict(0.3).meaning
    assert "any number of times" in result.verdict(1).meaning


def number_after(words, text):
    return float(re.search(rf"{words} (-?[\d.]+)", text)[1])


def test_a_swap_of_linear_inputs_moves_their_spreads():
    change = example_result("linear").breaking_points[0].perturbation
    moved = 100 * (change.sample(10**5, seed=0).std(axis=0) * np.sqrt(12) - 1)
    assert -number_after("narrows the spread of x1 by", change.description) == pytest.approx(
        moved[0], abs=1
    )
    assert number_after("widens the spread of x2 by", change.description) == pytest.approx(
        moved[1], abs=1
    )
    assert "x3" not in change.description
    assert change.at(0).description == "It leaves the density as it is."


def test_a_mean_and_a_correlation_are_named():
    def model(X):  # a matters only where c is high, and b only where it is low
        return 1.2 * X[:, 0] * (X[:, 2] > 0) + X[:, 1] * (X[:, 2] < 0)

    points = analyze(model, normals(), 2048).breaking_points
    change = next(point for point in points if point.lower == "b").perturbation.at(0.4)
    mean = change.sample(10**5, seed=0)[:, 2].mean()
    assert -number_after("lowers the mean of c by", change.description) == pytest.approx(
        mean, abs=0.02
    )

    change = analyze(linear, normals(), 2048).perturbations[2].at(-0.6)
    correlation = np.corrcoef(change.sample(10**5, seed=0).T)[0, 2]
    found = number_after("correlation of a and c from 0.00 to", change.description)
    assert found == pytest.approx(correlation, abs=0.02)


def test_a_sound_result_seldom_disagrees_with_fresh_runs():
    changes = [result_of("uniform", 512, s).breaking_points[0].perturbation for s in range(30)]
    checks = [change.verify(linear, 512, seed=100 + s) for s, change in enumerate(changes)]
    assert np.mean([check.agrees for check in checks]) >= 0.9
    assert all(repr(check).endswith(check.conclusion) for check in checks)


def test_another_model_disagrees():
    check = (
        result_of("uniform", 4096)
        .perturbations[0]
        .at(0.3)
        .verify(lambda X: X @ [1.5, 1.25, 1.15], 2**14, seed=0)
    )
    assert not check.agrees
    assert re.match(r"The fresh runs disagree with reweighting for .*c,", check.conclusion)
