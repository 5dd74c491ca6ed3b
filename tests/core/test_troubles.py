"""Indices that mean nothing get a warning and no ranking; healthy ones get neither."""

import re
import warnings

import numpy as np
import pytest
from scipy import stats

import sobolwidget as sw
from tests.core.cases import analyze, three

TWO = {"a": (0, 1), "b": (0, 1)}


def refused(model, inputs, match, n=1024, **options):
    with pytest.warns(UserWarning, match=match):
        result = analyze(model, inputs, n, **options)
    verdict = result.verdict(0.01)
    assert verdict.headline.startswith("No ranking can be trusted")
    assert re.search(match, verdict.headline)
    assert not any([verdict.ranking_robust, verdict.ranking_proved, verdict.magnitudes_robust])
    assert (verdict.negligible, result.breaking_points[0].safe_delta) == ((), None)
    return result


@pytest.mark.parametrize(
    "model",
    [
        lambda a, b: (a / 3 + b / 7) - a / 3 - b / 7,
        lambda a, b: np.sin(a + b) ** 2 + np.cos(a + b) ** 2 - 1,
        lambda a, b: 0.37 * ((1e6 * np.exp(a) + np.sqrt(b)) - 1e6 * np.exp(a) - np.sqrt(b)),
        lambda a, b: b * (np.sqrt(a) ** 2 - a),
        lambda a, b: 5 + (100 * np.exp(a) + np.sqrt(b)) - 100 * np.exp(a) - np.sqrt(b),
    ],
)
def test_rounding_error(model):
    refused(model, TWO, "rounding error")


class Fractions:
    names = ("sand", "silt", "clay")

    def sample(self, uniforms):
        amounts = -np.log(uniforms)
        return amounts / amounts.sum(axis=1, keepdims=True)

    def conditional(self, points, columns, uniforms):
        rest = 1 - np.delete(points, columns, axis=1).sum(axis=1, keepdims=True)
        return rest * self.sample(uniforms)


def test_fractions_that_sum_to_1():
    def model(X):
        return X @ [3, 2, 0.5]

    refused(
        model,
        sw.Inputs.from_joint(Fractions()),
        "determine each of sand, silt and clay.*one group",
        256,
    )


def test_an_input_that_the_runs_never_varied_is_not_proved_negligible():
    refused(
        lambda a, b: a + 5000 * b,
        {"a": (0, 1), "b": stats.bernoulli(1e-6)},
        "b changed in only 0 of",
    )
    laws = {"a": (0, 1), "b": sw.Categorical(["dry", "wet", "flood"], weights=[1, 1, 1e-6])}
    refused(lambda a, b: a + 5000 * (b == "flood"), laws, "no sample has 'flood' for b")


@pytest.mark.parametrize("seed", range(8))
def test_a_few_runs_that_rule_the_variance_are_named(seed, tmp_path):
    result = refused(lambda a, b: b / a**3, TWO, "few runs rule the variance.*logarithm", seed=seed)
    named = int(re.search(r"run id (\d+)", result.verdict().headline)[1])
    result.study.write_points(tmp_path / "points.csv")
    run, a, b = np.loadtxt(tmp_path / "points.csv", delimiter=",", skiprows=1).T
    assert (b / a**3)[run == named] > np.quantile(b / a**3, 0.998)


@pytest.mark.parametrize(
    ("model", "inputs"),
    [
        *(getattr(sw.examples, name) for name in ("linear", "ishigami", "g_function")),
        (lambda a, b: 1e-30 * (a + 2 * b), TWO),
        (lambda a, b: 1e-12 * (a + b > 0.8), TWO),
        (lambda a, b: 1e-15 * (a - 0.5) * (b - 0.5), TWO),
        (lambda a, b: 1e13 + a + b, TWO),
        (lambda X: X.sum(axis=1), three(stats.lognorm(0.5), stats.expon(), stats.poisson(0.3))),
        (lambda X: X.sum(axis=1), three(correlation={("a", "b"): 0.9999})),
    ],
)
def test_healthy_studies_stay_quiet(model, inputs):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        for seed in range(40):
            analyze(model, inputs, [128, 256, 1024][seed % 3], seed=seed)
