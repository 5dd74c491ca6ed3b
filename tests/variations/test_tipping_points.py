"""Tipping points and extrapolation, against exact indices and fresh runs of the true model."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import sobolwidget as sw
from tests.core.zoo import OURS
from tests.other_laws.cases import Tilted, fresh

pytestmark = pytest.mark.filterwarnings("error")
RANGES = {"a": (1, 2), "b": (1, 2), "c": (1, 2)}


def linear(X):
    return X @ [1.5, 1.25, 0.1]


@cache
def plain():
    return sw.analyze(linear, RANGES)


def true_total(model, inputs):
    return fresh(model, inputs, 2**14).total[0]


def test_the_tipping_points_of_a_linear_model_are_the_exact_ones():
    points = plain().tipping_points()
    found = [(t.input, t.kind, t.higher, t.lower, t.extrapolated) for t in points]
    assert found == [("a", "narrower", "a", "b", False), ("b", "wider", "a", "b", True)]
    assert_allclose([tip.amount for tip in points], [1 / 6, 0.2], atol=0.003)
    assert points.unjudged == {}
    low, high = points[1].law
    assert points[1].text == (
        f"b passes a if its range is {low} to {high} rather than 1 to 2 (extrapolated)."
    )
    assert points.headline.startswith("The nearest tipping point: a falls behind b if its range")
    text = repr(points)
    assert f"{plain().what_if({'a': points[0].law}).n_new_runs:,} new runs" in text
    assert "goes on smoothly" in text
    assert "proved" not in text.encode("cp1252").decode("cp1252")


def test_a_negligible_input_stops_being_so_unless_only_the_top_counts():
    result = sw.analyze(lambda X: X @ [3, 1, 0.26], RANGES, 1024)
    tip = next(tip for tip in result.tipping_points() if tip.input == "c")
    assert (tip.kind, tip.higher, tip.lower) == ("wider", "c", None)
    assert tip.amount == pytest.approx(np.sqrt(10 / 99) / 0.26 - 1, abs=0.01)
    safe = result.tipping_points(top=2)
    assert (safe, safe.unjudged) == ([], {})
    assert safe.headline.startswith("The top 2 holds")
    with pytest.raises(ValueError, match="top must be"):
        result.tipping_points(top=0)


def test_where_correlation_makes_every_index_small_their_order_still_counts():
    inputs = sw.Inputs(dict.fromkeys("ab", stats.norm()), correlation={("a", "b"): 0.995})
    result = sw.analyze(lambda a, b: 1.2 * a + b, inputs, 1024)
    assert result.total.max() < 0.01
    assert ("a", "b") in {(tip.higher, tip.lower) for tip in result.tipping_points()}


CHOICES = {"coin": stats.bernoulli(0.2), "kind": sw.Categorical([0, 1, 2]), "x": stats.lognorm(0.3)}
MODELS = {
    "correlated group": OURS["correlated group"][:2],
    "grouped": OURS["grouped"][:2],
    "choices": (
        lambda X: X[:, 0] + np.array([0, 0.3, 1.1])[X[:, 1].astype(int)] * X[:, 2],
        CHOICES,
    ),
}


@pytest.mark.parametrize("name", MODELS)
def test_the_true_indices_meet_under_the_law_that_is_named(name):
    model, inputs = MODELS[name]
    result = sw.analyze(model, inputs)
    points = result.tipping_points()
    assert len(points) >= 2
    for tip in points:
        case = result.what_if({tip.input: tip.law}, extrapolate=True)
        true = dict(zip(result.names, true_total(model, case.inputs), strict=True))
        assert true[tip.higher] == pytest.approx(true[tip.lower], rel=0.05)
        assert (tip.higher, tip.lower) in case.swaps + case.tied_pairs
        assert case.extrapolated == tip.extrapolated


def jump(X):
    return 1.0 * (X @ [1, 0.7, 0.3] > 3)


def test_a_rough_model_is_judged_by_its_runs_and_only_inside_the_ranges():
    result = sw.analyze(jump, RANGES)
    points = result.tipping_points()
    assert [(tip.input, tip.kind, tip.extrapolated) for tip in points] == [("a", "narrower", False)]
    true = true_total(jump, RANGES | {"a": points[0].law})
    assert true[0] == pytest.approx(true[1], rel=0.1)
    assert "too rough" in points.unjudged["b"]
    assert "not ruled out" in points.headline
    assert "too rough" in result.what_if({"b": (0.9, 2.1)}, extrapolate=True).reason


def test_an_empty_list_is_not_called_safe_where_an_input_was_not_judged():
    own = SimpleNamespace(cdf=np.sqrt, ppf=np.square)
    with pytest.warns(UserWarning, match="No ranking"):
        spike = sw.analyze(lambda X: (X[:, 0] - 1) ** -3.0, RANGES, 512)
    for result, words in [
        (sw.analyze(lambda X: (X[:, 0] > 1.5) * np.sin(900 * X[:, 0]), RANGES, 512), "too rough"),
        (sw.analyze(linear, sw.Inputs.from_joint(Tilted()), 512), "own joint distribution"),
        (sw.analyze(lambda X: X[:, 0], RANGES | {"a": own}, 512), "no parameter"),
        (spike, "No ranking"),
    ]:
        with pytest.warns(UserWarning, match=f"It is not known.*{words}"):
            points = result.tipping_points()
        assert points == []
        assert "a" in points.unjudged
        assert "holds" not in repr(points)


def test_runs_that_support_no_proof_do_not_say_that_the_ranking_holds():
    def model(a, b, c):
        return {"stress": 1e6 * (9 * a + 2 * b), "deflection": 1e-3 * c}

    with pytest.warns(UserWarning, match="ruled by stress"):
        points = sw.analyze(model, RANGES, 512, aggregate=True).tipping_points()
    assert points.headline.startswith("No swap was found")
    assert "ruled by stress" in repr(points)


def curved(X):
    return X[:, 0] * np.exp(X[:, 1] / 2) + 1 / X[:, 2] + X[:, 2] ** 2


@pytest.mark.parametrize(
    ("laws", "correlation"),
    [
        ({"b": (0.8, 2.2)}, None),
        ({"a": stats.norm(1.5, 0.29), "c": (1.1, 2.2)}, None),
        ({"c": (1, 2.3)}, {("a", "c"): 0.5}),
    ],
)
def test_extrapolated_indices_are_close_and_their_intervals_cover(laws, correlation):
    result = sw.analyze(curved, RANGES)
    refused = result.what_if(laws, correlation=correlation)
    assert "extrapolate=True" in refused.reason
    case = result.what_if(laws, correlation=correlation, extrapolate=True)
    true = true_total(curved, case.inputs)
    assert np.abs(result.total - true).max() > 0.05
    assert_allclose(case.total, true, rtol=0, atol=0.015)
    assert ((case.total_ci[:, 0] < true) & (true < case.total_ci[:, 1])).all()
    assert (case.extrapolated, case.first_order, case.n_new_runs) == (
        True,
        None,
        refused.n_new_runs,
    )
    assert case.headline.startswith("Extrapolated")
    assert b"goes on smoothly" in repr(case).encode("cp1252")


def test_nothing_is_extrapolated_past_a_region_where_runs_fail():
    with pytest.warns(UserWarning, match="dropped"):
        result = sw.analyze(
            lambda X: np.where(X[:, 1] > 1.997, np.nan, linear(X)), RANGES, drop_failed=True
        )
    assert not result.what_if({"b": (1, 2.1)}, extrapolate=True).reliable
    assert "fails in a region" in result.tipping_points().unjudged["b"]


def test_inside_the_ranges_the_runs_answer():
    laws = {"a": (1.1, 1.9)}
    case = plain().what_if(laws, extrapolate=True)
    assert not case.extrapolated
    assert_array_equal(case.total, plain().what_if(laws).total)


def test_several_outputs_are_extrapolated_together():
    study = sw.Study(RANGES, 1024).run(lambda X: X[:, :2] * [2, 1] + X[:, 2:], progress=False)
    case = study.analyze(aggregate=True).what_if({"b": (0.8, 2.2)}, extrapolate=True)
    assert_allclose(case.total, np.array([4, 1.96, 2]) / 7.96, atol=0.005)


@pytest.mark.parametrize(
    ("inputs", "laws", "correlation", "words"),
    [
        (RANGES, {"a": (0, 4)}, None, "too far beyond"),
        (RANGES, {"a": stats.cauchy(1.5, 0.1)}, None, "too far beyond"),
        (
            RANGES | {"c": sw.Categorical([0, 1])},
            {"c": sw.Categorical([0, 1, 2])},
            None,
            "new category",
        ),
        (sw.Inputs(RANGES, correlation={("a", "b"): 0.99}), None, {("a", "b"): 0}, "too far"),
    ],
)
def test_a_law_that_goes_too_far_gets_no_number(inputs, laws, correlation, words):
    case = sw.analyze(linear, inputs, 512).what_if(laws, correlation=correlation, extrapolate=True)
    assert (case.total, case.extrapolated) == (None, False)
    assert words in case.reason


def test_a_guide_fitted_to_differences_has_no_constant_to_drown_it():
    model, inputs = OURS["correlated group"][:2]
    result = sw.analyze(model, inputs, 128)
    own = result._wrong_ranges.extrapolator._nominal_variances[:, 0]
    assert_allclose(own[:-1] / own[-1], result.total, atol=0.1)


def test_a_guide_that_does_not_give_its_index_back_invents_no_tipping_point():
    result = sw.analyze(linear, RANGES, 512)
    curve = result._explorer.guides.of_factor(0).components[0].products[0][0]
    curve.pieces.c[-1] += 1e13
    case = result.what_if({"a": (0.9, 2.1)}, extrapolate=True)
    assert "does not give their own indices back" in case.reason
    assert not any(tip.extrapolated for tip in result.tipping_points())


def test_a_law_that_cannot_be_varied_is_unjudged():
    class Fragile(stats.rv_continuous):
        def _ppf(self, q):
            return q

        def _cdf(self, x):
            return x

        def freeze(self, **placed):
            if placed:
                raise ValueError("It cannot be moved.")
            return super().freeze()

    result = sw.analyze(linear, RANGES | {"c": Fragile(a=0, b=1)()}, 512)
    assert list(result.tipping_points().unjudged) == ["c"]
    assert "Check " in repr(result)


def test_an_input_in_a_tie_is_unjudged():
    points = sw.analyze(lambda a, b, c: a + b + 0.2 * c, RANGES).tipping_points
    with pytest.warns(UserWarning, match="a and b are tied"):
        found = points()
    assert set(found.unjudged) == {"a", "b"}
    assert all(each.holds == 0 for each in found._leeways if each.input != "c")


def test_the_sentence_says_only_what_was_tried():
    counts = sw.analyze(lambda a, b: 100 * a + 80 * b, dict.fromkeys("ab", stats.poisson(20)))
    assert counts.tipping_points().headline.startswith("The ranking holds")
    assert "spread by" not in counts.tipping_points().headline
    assert "The spread of a and b was not varied" in counts.tipping_points().headline
    cold = sw.analyze(
        lambda base, T: base + 100 * np.exp(-T / 6), {"base": (200, 380), "T": (0, 30)}
    )
    assert "No range went below 0 for T." in repr(cold.tipping_points())
    assert "No range went below 0 for T." in repr(cold.chances())
