"""What a table cannot show: failed runs, missing combinations, and too few runs."""

import re

import numpy as np
import pytest
from scipy import stats
from sklearn.linear_model import LinearRegression

import sobolwidget as sw
from sobolwidget.core.surrogate.holes import find_holes

pytestmark = pytest.mark.filterwarnings("error")
CUBE = dict.fromkeys("abcd", (0, 1))
WEIGHTS = [4, 2, 0, 1]


def points(runs, seed=0):
    return np.random.default_rng(seed).random((runs, 4))


def analyzed(X, y, inputs=CUBE):
    return sw.analyze_runs(X, y, inputs, n=1024, regressor=LinearRegression())


def one_warning(X, y, inputs=CUBE):
    with pytest.warns(UserWarning, match=".") as caught:
        result = analyzed(X, y, inputs)
    (warning,) = caught
    return result, str(warning.message)


def assert_proves_nothing(result, tmp_path):
    result.study.save(tmp_path / "study.sobol")
    for each in result, sw.Study.load(tmp_path / "study.sobol").analyze():
        verdict = each.verdict(0.05)
        assert (verdict.ranking_proved, verdict.proved_negligible) == (False, ())
        assert "proved" not in {reading.status for reading in verdict.readings}


def test_an_ample_table_is_proved_and_a_small_one_is_not(tmp_path):
    X = points(120)
    verdict = analyzed(X, X @ WEIGHTS).verdict(0.3)
    assert (verdict.ranking_proved, verdict.proved_negligible) == (True, ("c",))
    result = analyzed(X[:40], X[:40] @ WEIGHTS)
    assert_proves_nothing(result, tmp_path)
    assert "needs 100 runs" in result.verdict().headline
    assert result.breaking_points[0].safe_delta > 0.3
    close = analyzed(X[:40], X[:40] @ [1.1, 1, 0, 0.3])
    assert close.breaking_points[0].safe_delta > 0.1
    assert re.search(r"can swap, at \d+ %", close.verdict().text)


@pytest.mark.parametrize("inputs", [CUBE, None], ids=["given", "proposed"])
def test_failed_runs_are_an_unknown_region(inputs, tmp_path):
    X = points(200)
    table = dict(zip(CUBE, X.T, strict=True))
    result, said = one_warning(table, np.where(X[:, 2] > 0.89, np.nan, X @ WEIGHTS), inputs)
    assert "Under these laws about 1" in said
    assert "at c > 0.89" in result.verdict().headline
    assert "add runs" not in result.verdict().text
    assert 0.09 < result.surrogate.unexplained < 0.2
    assert result.total_ci[2, 1] > 0.11
    assert_proves_nothing(result, tmp_path)


def test_a_third_of_the_runs_failed_in_a_corner():
    X = points(200)
    result, said = one_warning(X, np.where(X @ [1, 1, 0, 1] < 1.2, np.nan, X @ WEIGHTS))
    assert said.startswith("No ranking can be trusted yet. Repeat the failed runs")
    assert all(f"{name} < " in said for name in "abd")
    assert result.surrogate.unexplained > 0.3
    assert np.ptp(result.total_ci, axis=1).min() > 0.3


def test_failures_cost_no_proof_if_the_laws_avoid_them_or_they_are_few_and_scattered():
    X = points(300)
    y = np.where(X[:, 2] > 0.89, np.nan, X @ WEIGHTS)
    assert one_warning(X, y, CUBE | {"c": (0, 0.85)})[0].verdict(0.3).ranking_proved
    for failures, is_proved in (1, True), (4, False):
        y = np.where(np.arange(300) < failures, np.nan, X @ WEIGHTS)
        assert one_warning(X, y)[0].verdict(0.1).ranking_proved == is_proved


@pytest.mark.parametrize(("squares", "runs"), [(2, 60), (4, 200)])
def test_half_of_a_checkerboard(squares, runs):
    X = points(1000)
    X = X[(X[:, :2] * squares // 1).sum(axis=1) % 2 == 0][:runs]
    result, said = one_warning(X, X @ WEIGHTS)
    assert "lack combinations of (a, b) that" in said
    assert 0.3 < result.surrogate.unexplained < 0.7


@pytest.mark.parametrize("share", [0.005, 0.3])
def test_a_failure_code_is_the_one_cause_named(share):
    X = points(200)
    _, said = one_warning(X, np.where(np.arange(200) < 200 * share, -9999, X @ WEIGHTS))
    assert "exactly -9999" in said
    assert "add runs" not in said


def test_an_honest_floor_is_no_failure_code():
    X = points(100)
    assert not analyzed(X, np.maximum(X @ WEIGHTS - 2, 0)).surrogate.warnings


def test_runs_drawn_from_the_laws_show_no_hole():
    def draw(n, rng):
        Z = rng.normal(size=(n, 4))
        return np.c_[
            Z[:, 0], Z[:, 0] + Z[:, 1] / 2, np.exp(Z[:, 2]), stats.norm.cdf(Z[:, 3]) * 3 // 1
        ]

    is_category = np.arange(4) == 3
    for n in range(20, 220, 10):
        rng = np.random.default_rng(n)
        assert not list(find_holes(draw(n, rng), np.arange(n), draw(1024, rng), is_category, rng))
