"""Every guess wrong at once, against cases whose true indices are known exactly."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sobolwidget as sw
from tests.other_laws.cases import Tilted

pytestmark = pytest.mark.filterwarnings("error")
RANGES = {"a": (1, 2), "b": (1, 2), "c": (1, 2)}
SLOPES = np.array([1.5, 1.25, 1])
AMOUNTS = np.random.default_rng(1).uniform(-1, 1, (2, 40000, 3))


def linear(X):
    return X @ SLOPES


def shares_of(indices):
    ranks = (-indices).argsort().argsort()
    return (ranks[:, :, None] == np.arange(indices.shape[1])).mean(axis=0)


@pytest.mark.parametrize("doubt", [0.1, 0.2, 0.5, {"a": 0.3, "c": 0.1}])
@pytest.mark.parametrize("budget", [None, 128])
def test_a_sum(doubt, budget):
    sizes = [doubt.get(n, 0) for n in RANGES] if isinstance(doubt, dict) else doubt
    variances = (SLOPES * (1 + sizes * AMOUNTS[0])) ** 2
    truth = variances / variances.sum(axis=1, keepdims=True)
    odds = sw.analyze(linear, RANGES, budget=budget).chances(doubt)
    assert odds.reliable
    assert_allclose(odds.places, shares_of(truth), atol=0.04)
    assert_allclose(odds.total_range, np.quantile(truth, [0.05, 0.95], axis=0).T, atol=0.03)


def test_a_product_of_normals_also_feels_their_centres():
    sds = np.array([0.6, 0.5, 0.45])
    result = sw.analyze(
        lambda X: X.prod(axis=1), dict(zip("abc", (stats.norm(1, sd) for sd in sds), strict=True))
    )
    means, variances = 1 + 0.2 * sds * AMOUNTS[1], (sds * (1 + 0.2 * AMOUNTS[0])) ** 2
    assert_allclose(
        result.chances().places, shares_of(variances / (means**2 + variances)), atol=0.04
    )


def test_correlated_and_grouped_inputs():
    normals, stretches = dict.fromkeys("abc", stats.norm(5, 1)), 1 + 0.2 * AMOUNTS[0]
    variances = (SLOPES * stretches) ** 2
    odds = sw.analyze(linear, sw.Inputs(normals, correlation={("a", "b"): 0.6})).chances()
    assert_allclose(odds.places, shares_of(variances * [0.64, 0.64, 1]), atol=0.04)
    grouped = sw.analyze(linear, sw.Inputs(normals, groups={"g": ["b", "c"]}))
    truth = np.column_stack([variances[:, 0], variances[:, 1:].sum(axis=1)])
    assert_allclose(grouped.chances().places, shares_of(truth), atol=0.04)
    assert grouped.chances({"g": 0.2}) is grouped.chances({"b": 0.2, "c": 0.2})


def test_a_count_moves_only_its_mean():
    result = sw.analyze(lambda a, b: 1.02 * a + b, dict.fromkeys("ab", stats.poisson(4)), 2**14)
    means = 4 + 0.2 * 2 * AMOUNTS[1, :, :2]
    assert_allclose(result.chances().places, shares_of(means * [1.02**2, 1]), atol=0.05)


def test_a_tie_gets_its_odds_and_samples_are_advised_only_where_they_help_most():
    def even(a, b):
        return a * b

    inputs = dict.fromkeys("ab", stats.norm(1, 1))
    result = sw.analyze(even, inputs, 128, sampler="random")
    assert 0.1 < result.chances(0).places[0, 0] < 0.9
    assert (result.chances(0.02).check_first, "Add samples" in result.chances(0.02).headline) == (
        None,
        True,
    )
    precise = sw.analyze(even, inputs)
    assert precise.chances().places[0, 0] == pytest.approx(0.5, abs=0.05)
    assert precise.chances().check_first
    assert "add samples" not in f"{precise} {precise.verdict()}".lower()


def test_the_advice_goes_by_what_is_at_stake_and_is_given_once():
    def model(a, b, c):
        return np.sqrt(0.86) * a + np.sqrt(0.016) * b + np.sqrt(0.015) * c

    result = sw.analyze(model, RANGES)
    assert result.tipping_points()[0].amount < 0.05
    assert result.chances().check_first is None
    assert result.chances().headline.endswith("20 %: a stays first.")
    for seed in range(3):
        result = sw.analyze(linear, RANGES, seed=seed)
        assert result.chances().check_first == "b"
        said = f"{result} {result.verdict()} {result.tipping_points()}"
        assert (said.count("Check "), said.count("Check b first.")) == (1, 1)


def test_a_rough_model_and_a_fixed_input_are_named():
    odds = sw.analyze(lambda X: 1.0 * (linear(X) > 6), RANGES).chances()
    assert not odds.reliable
    assert "rough" in odds.headline
    assert "rough" in odds.reason
    assert_allclose(odds.places.sum(axis=0), 1)
    odds = sw.analyze(linear, RANGES | {"c": stats.nhypergeom(400, 200, 150)}, 512).chances()
    assert "c could not be varied" in odds.headline
    for text in (repr(odds), repr(sw.analyze(linear, RANGES).chances(0.01))):
        assert text.count("goes on smoothly") == 1
        assert "proved" not in text
        assert "always" not in text


def test_where_nothing_can_be_said():
    own = sw.analyze(linear, sw.Inputs.from_joint(Tilted()), 512)
    first_order = sw.analyze(linear, RANGES, 512, method="marginal", index="first_order")
    with pytest.warns(UserWarning, match="No ranking"):
        refused = sw.analyze(linear, RANGES | {"c": stats.bernoulli(1e-4)}, 512)
    for result in (own, first_order, refused):
        odds = result.chances()
        assert (odds.reliable, odds.places, odds.check_first) == (False, None, None)
        assert f"not known. {odds.reason}" in repr(odds)


@pytest.mark.parametrize(
    ("doubt", "words"),
    [(20, "from 0 to 0.9"), ({"d": 0.2}, "no uncertain input 'd'"), ({"a": -1}, "doubt of a")],
)
def test_a_bad_doubt(doubt, words):
    with pytest.raises(ValueError, match=words):
        sw.analyze(linear, RANGES, 128).chances(doubt)


def test_the_headline_says_who_is_doubted_and_why_a_third_input_is_advised():
    result = sw.analyze(*sw.examples.ishigami)
    assert result.chances({"x1": 0}).headline.startswith("If every range is right:")
    assert result.chances({"x1": 0.1}).headline.startswith("If only x1 may be wrong by up to 10 %")
    assert result.chances({"x1": 0.1, "x2": 0.1}).headline.startswith("If all but x3 may be")
    odds = result.chances()
    # x3 is never first, so it is second just where it passes x2.
    assert f"x3 first: it swaps with x2 in {100 * odds.places[2, 1]:.0f} %" in odds.headline
