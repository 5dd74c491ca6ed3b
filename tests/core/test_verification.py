"""What `verify` says of a swap, and how noisy it is."""

import re

import numpy as np
import pytest

import sobolwidget as sw

MODEL, INPUTS = sw.examples.linear


@pytest.fixture(scope="module")
def point():
    return sw.analyze(MODEL, INPUTS, 2048).breaking_points[0]


def test_a_swap_is_shown_or_contradicted_and_a_smaller_change_is_a_move(point):
    swap = point.perturbation.at(0.6)
    assert swap.verify(MODEL, 512, 0).conclusion.startswith("The fresh runs show that x2 passes x1")
    other = swap.verify(lambda X: X @ [3, 1.25, 1], 512, 0)
    assert other.conclusion.endswith("contradict the estimate that x2 passes x1.")
    small = swap.at(point.delta / 2).verify(MODEL, 4096, 0).conclusion
    assert re.match("The fresh runs show that the index of (x1 falls|x2 rises)", small)
    assert "Check a larger change" in swap.at(0).verify(MODEL, 512, 0).conclusion


def test_the_runs_that_it_asks_for_can_tell(point):
    swap, told = point.perturbation.at(point.delta + 0.04), []
    for seed in range(10):
        if asked := re.search(r"(\d+) times as many", swap.verify(MODEL, 256, seed).conclusion):
            again = swap.verify(MODEL, 256 * int(asked[1]), 100 + seed)
            told.append("show that x2 passes x1" in again.conclusion)
    assert len(told) >= 5
    assert np.mean(told) >= 0.8


def test_fresh_runs_are_less_noisy_than_independent_draws_and_say_so_truly(point):
    swap = point.perturbation.at(0.3)
    checks = [swap.verify(MODEL, 1024, seed) for seed in range(30)]
    errors = np.array([check.total for check in checks]) - swap.verify(MODEL, 2**16, 99).total
    margins = np.array([check.total_ci[:, 1] - check.total for check in checks])
    assert np.mean(np.abs(errors) <= margins) >= 0.9
    independent = sw.analyze(MODEL, INPUTS, 1024, sampler="random")
    assert margins.mean() < 0.7 * np.mean(independent.total_ci[:, 1] - independent.total)
