"""What a table cannot show: failed runs, missing combinations, and too few runs."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.stats import qmc
from sklearn.linear_model import LinearRegression

import sobolwidget as sw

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
    assert re.search(r"can swap, at an? \d+ % change", close.verdict().text)


@pytest.mark.parametrize("inputs", [CUBE, None], ids=["given", "proposed"])
def test_failed_runs_are_an_unknown_region(inputs, tmp_path):
    X = points(200)
    table = dict(zip(CUBE, X.T, strict=True))
    result, said = one_warning(table, np.where(X[:, 2] > 0.89, np.nan, X @ WEIGHTS), inputs)
    assert "Under these distributions about 1" in said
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


def test_two_opposite_corners_without_runs():
    X = points(1000)
    X = X[(X[:, 0] < 0.5) == (X[:, 1] < 0.5)][:60]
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


def cube(d):
    return {f"x{j}": (0, 1) for j in range(d)}


def falling(X):
    return X @ 0.7 ** np.arange(X.shape[1])


@pytest.mark.parametrize("d", [3, 10])
@pytest.mark.parametrize(
    ("is_kept", "share"),
    [(lambda a, b: a + b < 1, 0.5), (lambda a, b: (a < 0.5) | (b > 0.5), 0.25)],
    ids=["triangle", "corner"],
)
def test_a_missing_region_is_named_with_its_size(is_kept, share, d):
    X = np.random.default_rng(0).random((600, d))
    X = X[is_kept(X[:, 1], X[:, 2])][:200]
    with pytest.warns(UserWarning, match="lack combinations|beyond the runs"):
        result = analyzed(X, falling(X), cube(d))
    assert "lack combinations of (x1, x2) that" in " ".join(result.surrogate.warnings)
    assert result.surrogate.unexplained == pytest.approx(share, abs=0.1)
    assert not result.verdict(0.05).ranking_proved


@pytest.mark.parametrize(("d", "levels"), [(10, 5), (10, 20), (30, 5)])
def test_one_at_a_time_with_many_inputs(d, levels):
    X = 0.5 + np.kron(np.eye(d), np.linspace(-0.5, 0.5, levels)[:, None])
    with pytest.warns(UserWarning, match="lack combinations|No ranking can be trusted"):
        result = analyzed(X, falling(X), cube(d))
    assert f"lack combinations of ({', '.join(cube(d))}) that" in result.surrogate.warnings[0]
    assert result.surrogate.is_poor


def test_a_grid_without_its_corner():
    X = np.array(list(product(np.linspace(0, 1, 6), repeat=3)))
    X = X[(X[:, 0] < 0.5) | (X[:, 1] < 0.5)]
    assert "lack combinations of (x0, x1) that" in one_warning(X, falling(X), cube(3))[1]


def test_a_category_that_was_never_run_at_high_values():
    X = points(200)
    X[:, 3] = (X[:, 3] < 0.5) & (X[:, 0] < 0.5)
    _, said = one_warning(X, X @ WEIGHTS, CUBE | {"d": sw.Categorical([0, 1])})
    assert "lack combinations of (a, d) that" in said


def test_our_own_design_of_ten_inputs_gets_its_ranking(tmp_path):
    sw.write_design(tmp_path / "runs.csv", cube(10), 200)
    X = pd.read_csv(tmp_path / "runs.csv")[list(cube(10))].to_numpy()
    result, variances = analyzed(X, falling(X), cube(10)), 0.49 ** np.arange(10)
    np.testing.assert_allclose(result.total, variances / variances.sum(), rtol=0, atol=0.01)
    assert np.ptp(result.total_ci, axis=1).max() < 0.15
    assert result.verdict(0.05).ranking_proved


def saltelli(d, base_samples):
    A, B = np.hsplit(qmc.Sobol(2 * d, rng=0).random(base_samples), 2)
    return np.vstack([A, B, *(np.where(np.arange(d) == j, B, A) for j in range(d))])


@pytest.mark.parametrize(("d", "runs"), [(7, 128), (20, 128), (30, 512)])
@pytest.mark.parametrize(
    "sample",
    [
        lambda d, runs: qmc.Sobol(d, rng=0).random(runs),
        lambda d, runs: qmc.Halton(d, rng=0).random(runs),
        lambda d, runs: np.random.default_rng(0).random((runs, d)),
        lambda d, runs: saltelli(d, runs // 8),
    ],
    ids=["Sobol", "Halton", "random", "Saltelli"],
)
def test_the_usual_designs_raise_no_alarm(sample, d, runs):
    kinds = [stats.uniform(), stats.norm(), stats.lognorm(0.5), stats.poisson(3)]
    laws = {f"x{j}": kinds[j % 4] for j in range(d)}
    X = np.column_stack(
        [law.ppf(u) for law, u in zip(laws.values(), sample(d, runs).T, strict=True)]
    )
    assert not analyzed(X, falling(X), laws).surrogate.warnings


def test_a_saltelli_table_of_discrete_inputs_raises_no_alarm():
    X = stats.randint(0, 8).ppf(saltelli(20, 32))
    assert not analyzed(
        X, falling(X), dict.fromkeys(cube(20), stats.randint(0, 8))
    ).surrogate.warnings
