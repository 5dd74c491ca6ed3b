"""Tables with a second output, and tables that hold every combination of their levels."""

import re
from itertools import permutations, product

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression

import sobolwidget as sw

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def runs():
    a, b, c = np.random.default_rng(0).random((3, 60))
    return pd.DataFrame({"a": a, "b": b, "c": c, "y": 2 * a + b})


def analyzed(table, **options):
    return sw.analyze_runs(table, "y", n=1024, **{"regressor": LinearRegression()} | options)


@pytest.mark.parametrize("order", list(permutations("abz")))
def test_the_sum_is_left_out_wherever_it_stands(runs, order):
    result = analyzed(runs.assign(z=runs.a + runs.b)[[*order, "y"]])
    assert dict(zip(result.names, result.total, strict=True)) == pytest.approx(
        {"a": 0.8, "b": 0.2}, abs=0.02
    )
    assert result.surrogate.notes == (
        "The column 'z' was left out: the other columns determine it.",
    )


@pytest.mark.parametrize(
    "others",
    [
        ["(a + b + c).round(1)"],
        ["(a - 0.5) * (b - 0.5)"],
        ["(1 + a) / (1 + c) ** 2", "(1 + a) * (1 + b) ** 3 / (1 + c) ** 3", "(1 + b) * (1 + c)"],
    ],
    ids=["rounded", "no trend", "three"],
)
def test_other_second_outputs(runs, others):
    table = runs.assign(
        **{f"z{k}": runs.eval(text, engine="python") for k, text in enumerate(others)}
    )
    assert analyzed(table).names == ["a", "b", "c"]


def test_where_either_column_could_be_the_input_the_headline_says_so(runs):
    table = runs.assign(area=runs.a**2)
    with pytest.warns(UserWarning, match="area"):
        result = analyzed(table)
    assert result.names == ["a", "b", "c"]
    assert "area. If that is wrong, use columns=" in result.verdict().headline
    assert analyzed(table, columns=["area", "b"]).names == ["area", "b"]


def test_a_column_that_is_only_nearly_determined_stays_with_one_message(runs):
    table = runs.assign(z=runs.a + runs.b + np.random.default_rng(1).normal(0, 0.15, 60))
    with pytest.warns(UserWarning, match=r"columns=\['a', 'b', 'c'\]") as caught:
        headline = analyzed(table).verdict().headline
    assert len(caught) == 1
    assert headline.startswith("No ranking can be trusted yet. Name the inputs with columns=")
    assert "determine z" in headline
    assert "add runs" not in headline.lower()


@pytest.fixture
def grid():
    table = pd.DataFrame(product([0, 1], repeat=4), columns=list("abcd"))
    return table.assign(y=3 * table.a + 2 * table.b * table.c + 0.5 * table.d)


def test_sixteen_runs_give_exact_indices(grid, tmp_path):
    result = sw.analyze_runs(grid.assign(z=grid.a + grid.b + grid.d).sample(frac=1), "y", n=1000)
    result.study.save(tmp_path / "grid.sobol")
    total, first_order = np.array([[36, 8, 8, 1], [36, 4, 4, 1]]) / 49
    for each in result, sw.Study.load(tmp_path / "grid.sobol").analyze():
        assert each.surrogate.is_exact
        np.testing.assert_allclose(each.total_ci, np.c_[total, total], atol=1e-12)
        np.testing.assert_allclose(each.first_order, first_order, atol=1e-12)
        np.testing.assert_array_equal(np.diag(each.interactions), each.total)
        np.testing.assert_array_equal(each.study.by_output().total[0], each.total)
        verdict = each.verdict(0.3)
        assert "proved to stay first" in verdict.headline
        assert verdict.tied_pairs == (("b", "c"),)
        assert not re.search("surrogate|add |rarer", verdict.text)


def test_a_verdict_beside_a_grid_is_left_out_but_a_balanced_input_is_not(grid):
    with pytest.warns(UserWarning, match="determine it: ok"):
        assert analyzed(grid.assign(ok=grid.y < 3.2), regressor=None).surrogate.is_exact
    with pytest.raises(ValueError, match="a surrogate of 5 input"):
        analyzed(grid.assign(e=grid[list("abcd")].sum(axis=1) % 2), regressor=None)


def test_a_grid_of_texts_with_two_runs_of_each():
    table = pd.DataFrame(product(["ash", "elm", "oak"], ["wet", "dry"]), columns=["wood", "air"])
    result = sw.analyze_runs(table, [0, 1, 1, 2, 2, 3], n=256)
    assert result.total == pytest.approx([8 / 11, 3 / 11], abs=1e-12)


def test_a_grid_under_weights_and_groups_agrees_with_the_model():
    def model(x, wood, k):
        return x**2 * {"oak": 1, "ash": 3}[wood] + k * x

    levels = {"x": [0.1, 0.2, 0.5, 0.7, 1.0], "wood": ["oak", "ash"], "k": [-1, 0, 2]}
    table = pd.DataFrame(product(*levels.values()), columns=list(levels))
    table["y"] = [model(**run) for run in table.to_dict("records")]
    assert sw.analyze_runs(table, "y", n=256).surrogate.is_exact
    laws = {"k": sw.Categorical([2, -1, 0], [1, 3, 2]), "wood": ["ash", "oak"]}
    inputs = sw.Inputs(laws | {"x": sw.Categorical(levels["x"])}, groups={"g": ["k", "x"]})
    result, real = sw.analyze_runs(table, "y", inputs, n=256), sw.analyze(model, inputs, n=8192)
    assert result.surrogate.is_exact
    np.testing.assert_allclose(result.total, real.total, atol=0.005)
    np.testing.assert_allclose(result.first_order, real.first_order, atol=0.005)


def test_the_noise_of_a_repeated_grid_widens_its_intervals(grid):
    table, covered = pd.concat([grid] * 2), []
    for seed in range(10):
        y = table.y.to_numpy() + np.random.default_rng(seed).normal(0, 0.5, 32)
        result = sw.analyze_runs(table[list("abcd")], y, n=256)
        covered.append(
            abs(result.total - np.array([36, 8, 8, 1]) / 49) < np.ptp(result.total_ci, axis=1) / 2
        )
    assert not result.surrogate.is_exact
    assert np.mean(covered) > 0.85
    assert np.ptp(result.total_ci, axis=1).max() < 0.3


def test_a_grid_that_falls_short_of_the_laws_is_not_exact(grid):
    with pytest.raises(ValueError, match="For exact indices, give each input its levels"):
        sw.analyze_runs(grid, "y", dict.fromkeys("abcd", (0, 1)))
    with pytest.raises(ValueError, match="15 usable runs"):
        sw.analyze_runs(grid[1:], "y")
    laws = dict.fromkeys("abc", sw.Categorical([0, 1])) | {"d": sw.Categorical([0, 1, 2])}
    with pytest.raises(ValueError, match="16 usable runs"):
        sw.analyze_runs(grid, "y", laws)
