"""Each mistake is named, and before any model run where it can be known."""

import numpy as np
import pytest
from scipy import stats

import sobolwidget as sw
from sobolwidget.core import limits
from tests.core.cases import analyze, normals, three


def never_run(X):
    pytest.fail("the model was run")


@pytest.mark.parametrize(
    ("law", "message"),
    [
        ((2, 1), "reversed"),
        ((1, 1), "empty.*constant"),
        ((0, np.inf), "finite ends"),
        ((0, np.nan), "finite ends"),
        ((0, 1, 2), "two numbers"),
        ((0, 1, 2), "Categorical"),
        (("0", "1"), r"written as text.*without quotes.*Categorical\(\['0', '1'\]\)"),
        (np.array(["-1e3", "2,5"]), "written as text"),
        ((0, "1"), "two numbers"),
        (["oak"], "two or more different"),
        (["oak", "oak "], "two or more different"),
        ((True, True), "two or more different"),
        (np.nan, "constant must be a finite number"),
        ("normal", "is not a distribution"),
        (None, "is not a distribution"),
        (stats.norm(0, -1), "invalid parameters"),
        (stats.norm(0, 0), "invalid parameters"),
        (stats.Normal(sigma=-1), "invalid parameters"),
        (stats.norm([0, 1]), "arrays as parameters"),
        (stats.beta, "family of distributions; call it with a, b"),
        (stats.Normal, "family of distributions"),
        (stats.bernoulli(1), "has one value"),
        (stats.multivariate_normal([0, 0]), "of one variable"),
        (stats.pareto(0.001), "infinite values"),
    ],
)
@pytest.mark.filterwarnings("ignore:overflow")
def test_bad_law(law, message):
    with pytest.raises(ValueError, match=f"Input 'b'.*{message}"):
        analyze(never_run, {"a": (0, 1), "b": law})


@pytest.mark.parametrize(
    ("inputs", "message"),
    [
        ([(0, 1)], "must be a dict"),
        ({}, "no uncertain input"),
        ({"g": 9.81}, "no uncertain input"),
        ({1: (0, 1)}, "must be text"),
        ({"names": ["a"], "bounds": [[0, 1]], "num_vars": 1}, "from_salib"),
        ({f"x{k}": (0, 1) for k in range(limits.MAX_INPUTS + 1)}, "limit of 500"),
    ],
)
def test_bad_inputs(inputs, message):
    with pytest.raises(ValueError, match=message):
        analyze(never_run, inputs)


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        ({("a", "b"): 1.2}, "correlation of a and b must be a number from -1 to 1"),
        ({("a", "b"): 1}, "of a and b fix one from the rest"),
        ({("a", "b"): 0.9, ("a", "c"): 0.9, ("b", "c"): -0.9}, "a, b and c contradict"),
        ({("a", "z"): 0.5}, "'z', which is not an uncertain input"),
        ({("a", "a"): 0.5}, "two different names"),
        ({("a", "b"): 0.5, ("b", "a"): 0.4}, "two values"),
        (np.eye(2), "3 × 3"),
        (0.5, "3 × 3"),
        (np.eye(3) / 2, "not covariances"),
        (np.eye(3) * 4, "not covariances"),
        (np.eye(3) + np.eye(3, k=1) / 2, "symmetric"),
        (np.where(np.eye(3), 1, np.nan), "must be a number"),
    ],
)
def test_bad_correlation(correlation, message):
    with pytest.raises(ValueError, match=message):
        normals(correlation)


def test_only_a_category_of_two_values_can_be_correlated():
    with pytest.raises(ValueError, match=r"'b': its 3 categories have no order.*with c.*randint"):
        three(b=["oak", "pine", "ash"], correlation={("c", "b"): 0.5})
    assert three(b=["oak", "pine", "ash"], correlation={("a", "c"): 0.5}).correlation[0, 2] == 0.5
    assert three(b=(False, True), correlation={("a", "b"): 0.5}).correlation[0, 1] == 0.5


@pytest.mark.parametrize(
    ("values", "weights", "message"),
    [
        ("ab", None, "must be a list"),
        ({"a", "b"}, None, "must be a list"),
        (["a", None], None, "text, a boolean or a finite number"),
        ([1, np.nan], None, "finite number"),
        ([1, True], None, "different categories"),
        ([1, "1"], None, "different categories"),
        (["a", "b"], [1], "2 positive numbers"),
        (["a", "b"], [1, 0], "2 positive numbers"),
        ([1, 2], {1: 0.9, 2: 0.1}, "weights must be a list"),
    ],
)
def test_bad_categorical(values, weights, message):
    with pytest.raises(ValueError, match=message):
        sw.Categorical(values, weights)


def test_a_discrete_law_with_no_mass_at_its_own_values():
    class Halves(stats.rv_discrete):
        def _pmf(self, k):
            return 0.5 ** (k + 1)

        def _ppf(self, q):
            return np.floor(-np.log2(1 - q)) + 0.5

    with pytest.raises(ValueError, match="no probability to its own median"):
        three(b=Halves()())


@pytest.mark.parametrize(
    ("groups", "message"),
    [
        (["a", "b"], "must be a dict"),
        ({"g": "ab"}, "list of input names"),
        ({"g": []}, "list of input names"),
        ({"g": ["a", "z"]}, "'z', which is not"),
        ({"g": ["a", "b"], "h": ["b"]}, "'b' is in the groups"),
        ({"c": ["a", "b"]}, "name of an input"),
    ],
)
def test_bad_groups(groups, message):
    with pytest.raises(ValueError, match=message):
        three(groups=groups)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n": 64, "min_samples_leaf": 40}, "too small for min_samples_leaf"),
        ({"n": 8}, "at least 16"),
        ({"n": 100.5}, "whole number"),
        ({"n": limits.MAX_SAMPLES + 1}, "limit"),
        ({"n": 10**15}, "limit"),
        ({"seed": -1}, "seed must be"),
        ({"sampler": "lhs"}, "sampler must be one of"),
        ({"method": "fast"}, "method must be one of"),
        ({"index": "first_order"}, "needs method='marginal'"),
        ({"tau": 1}, "greater than 1"),
        ({"tau": np.nan}, "greater than 1"),
        ({"min_samples_leaf": 0}, "min_samples_leaf"),
        ({"n_steps": 1}, "n_steps"),
        ({"n_steps": limits.MAX_STEPS + 1}, "at most"),
        ({"refine": {"z": 4}}, "'z', which is not"),
        ({"refine": {"a": 1}}, "at least 2"),
        ({"refine": ["a"]}, "must be a dict"),
        ({"refine": {"a": 8, "b": 8}}, "cells need 3200"),
        ({"refine": {"a": 4}, "method": "marginal"}, "no tree"),
    ],
)
def test_bad_option(options, message):
    with pytest.raises(ValueError, match=message):
        analyze(never_run, three(), **options)


def test_method_that_does_not_fit_the_inputs():
    with pytest.raises(ValueError, match="these inputs are dependent"):
        analyze(never_run, normals({("a", "b"): 0.5}), method="marginal")
    with pytest.raises(ValueError, match="has the discrete b"):
        analyze(never_run, three(b=stats.poisson(2)), method="paper")


def test_limit_on_samples_falls_with_the_number_of_inputs():
    with pytest.raises(ValueError, match="limit of 671,088 samples for 100"):
        sw.Study({f"x{k}": (0, 1) for k in range(100)}, 2**20)


@pytest.mark.parametrize("model", [lambda X: 0 * X[:, 0], lambda X: 1e20 + X[:, 0]])
def test_constant_output(model):
    with pytest.raises(ValueError, match="output is constant"):
        analyze(model, three(), 128, convention="matrix")


def test_no_first_order_effect_to_rank():
    with pytest.raises(ValueError, match="No first-order index is clearly above 0"):
        analyze(
            lambda X: (X - 0.5).prod(axis=1), three(), 4096, method="marginal", index="first_order"
        )


@pytest.mark.parametrize("method", ["joint", "paper", "marginal"])
@pytest.mark.parametrize("n", [16, 50, 99])
def test_a_small_study_is_analysed_and_proves_nothing(n, method):
    result = sw.analyze(lambda a, b: 3 * a + b, {"a": (0, 1), "b": (0, 1)}, n, method=method)
    assert (result.total_ci[:, 0] <= [0.9, 0.1]).all()
    assert (result.total_ci[:, 1] >= [0.9, 0.1]).all()
    assert not result.verdict().ranking_proved
    assert "A proof needs 100 samples" in repr(result)
