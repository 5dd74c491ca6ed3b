"""Tables with a second output, and tables that hold every combination of their levels."""

import re
from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.stats import qmc
from sklearn.linear_model import LinearRegression

import sobolwidget as sw
from sobolwidget.core.surrogate.second_outputs import dependent_columns

pytestmark = pytest.mark.filterwarnings("error")


@pytest.fixture
def runs():
    a, b, c = np.random.default_rng(0).random((3, 60))
    return pd.DataFrame({"a": a, "b": b, "c": c, "y": 2 * a + b})


def analyzed(table, **options):
    return sw.analyze_runs(table, "y", n=1024, **{"regressor": LinearRegression()} | options)


@pytest.mark.parametrize("order", ["abzy", "bayz"])
def test_a_sum_after_its_inputs_is_left_out(runs, order):
    result = analyzed(runs.assign(z=runs.a + runs.b)[list(order)])
    assert dict(zip(result.names, result.total, strict=True)) == pytest.approx(
        {"a": 0.8, "b": 0.2}, abs=0.02
    )
    assert result.surrogate.notes == (
        "The column 'z' was left out: the columns on its left determine it.",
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


def test_of_two_columns_that_determine_each_other_the_left_one_is_the_input(runs):
    table = runs.assign(area=runs.a**2)
    assert analyzed(table).names == ["a", "b", "c"]
    assert analyzed(table[["area", "a", "b", "y"]]).names == ["area", "b"]
    assert analyzed(table, columns=["area", "b"]).names == ["area", "b"]


@pytest.mark.parametrize("order", ["zab", "azb"])
def test_an_output_before_an_input_costs_no_input(runs, order):
    with pytest.warns(UserWarning, match="Earlier columns partly predict"):
        assert analyzed(runs.assign(z=runs.a + runs.b)[[*order, "y"]]).names == list(order)


def test_noisy_outputs_are_named_and_nothing_is_proved_until_the_user_chooses():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(rng.random((120, 2)), columns=["a", "b"])
    weights = {"p": (1, 1), "q": (1, -1), "r": (0.2, 1), "s": (1, 0.5), "y": (2, 1)}
    for (name, (u, v)), sd in zip(weights.items(), (0.2, 0.15, 0.1, 0.05, 0.05), strict=True):
        table[name] = u * table.a + v * table.b + rng.normal(0, sd, 120)
    with pytest.warns(UserWarning, match="predict p, q, r and s, so they may be outputs") as caught:
        result = analyzed(table)
    assert len(caught) == 1
    assert result.names == list("abpqrs")
    verdict = result.verdict(0.05)
    assert "Name the inputs with columns=." in verdict.text
    assert not re.search("proved to|proved: a|add runs", verdict.text.lower())
    assert "ranking is proved to hold" in analyzed(table, columns=["a", "b"]).verdict(0.05).headline


def test_a_rough_output_without_a_trend_does_not_pass_for_an_input():
    X = np.random.default_rng(0).random((120, 5))
    g_function = np.prod((abs(4 * X - 2) + np.arange(5)) / (1 + np.arange(5)), axis=1)
    determined, doubtful = dependent_columns(np.c_[X, g_function, X.sum(axis=1)], np.zeros(7, bool))
    assert sorted(determined + doubtful) == [5, 6]


def saltelli(n, d, rng):
    A, B = rng.random((2, n // (d + 2), d))
    return np.vstack([A, B, *(np.where(np.arange(d) == j, B, A) for j in range(d))])


def fraction(n, d, rng):
    """Each column after the first few is a product of those."""
    base = np.array(list(product([0, 1], repeat=int(np.log2(n)))))
    words = sorted(rng.permutation(base[1:]), key=lambda word: word.sum() > 1)[:d]
    return base @ np.transpose(words) % 2 / 2


@pytest.mark.parametrize(("n", "d"), [(32, 4), (64, 12), (150, 8)])
@pytest.mark.parametrize(
    "design",
    [
        lambda n, d, rng: qmc.Sobol(d, seed=rng).random(256)[:n],
        lambda n, d, rng: qmc.LatinHypercube(d, seed=rng).random(n),
        saltelli,
        fraction,
    ],
    ids=["Sobol", "Latin hypercube", "Saltelli", "fractional factorial"],
)
def test_free_inputs_are_neither_left_out_nor_named(design, n, d):
    X = design(n, d, np.random.default_rng(0))
    X[:, 1] = np.floor(3 * X[:, 1])
    assert dependent_columns(X, np.arange(d) == 1) == ([], [])


@pytest.fixture
def grid():
    table = pd.DataFrame(product([0, 1], repeat=4), columns=list("abcd"))
    return table.assign(y=3 * table.a + 2 * table.b * table.c + 0.5 * table.d)


def test_sixteen_runs_give_exact_indices(grid, tmp_path):
    table = grid.assign(z=grid.a + grid.b + grid.d).sample(frac=1)
    with pytest.warns(UserWarning, match="determine it: z. If that is wrong, use columns="):
        result = sw.analyze_runs(table, "y", n=1000)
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
