"""`Result.what_if`, against exact indices and fresh studies under the new distributions."""

from functools import cache
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import sobolwidget as sw
from tests.other_laws.cases import CASES, WING, Tilted, fresh, true_total, wing_weight

pytestmark = pytest.mark.filterwarnings("error")
RANGES = {"a": (0, 1), "b": (0, 1), "c": (0, 1)}
NORMALS = dict.fromkeys("abc", stats.norm())
SLOPES = np.array([1.5, 1.25, 1])


def linear(X):
    return X[:, :3] @ SLOPES


def shares(variances):
    return SLOPES**2 * variances / (SLOPES**2 @ variances)


@cache
def wing(seed=0):
    return sw.analyze(wing_weight, WING, seed=seed)


@pytest.mark.parametrize("name", sorted(CASES.keys() - {"widened", "normal"}))
def test_it_agrees_with_a_fresh_study_and_its_intervals_cover(name):
    model, inputs, change = CASES[name]
    results = [wing(s) if inputs is WING else sw.analyze(model, inputs, seed=s) for s in range(8)]
    cases = [result.what_if(**change) for result in results]
    true = true_total(name)
    assert np.abs(results[0].total - true).max() > 0.03 or name == "all beta"
    assert_allclose([case.total for case in cases], [true] * 8, rtol=0, atol=0.02)
    low, high = np.array([case.total_ci for case in cases]).transpose(2, 0, 1)
    assert ((low <= true) & (true <= high)).mean() >= 0.9


@pytest.mark.parametrize(("name", "share"), [("widened", "17 %"), ("normal", "8.1 %")])
def test_mass_outside_the_old_range_gives_the_reason_and_no_numbers(name, share):
    case = wing().what_if(**CASES[name][2])
    assert not case.reliable
    assert f"Nz puts {share} of its probability" in case.reason
    found = case.total, case.total_ci, case.first_order, case.indices, case.swaps, case.tied_pairs
    assert found == (None,) * 6
    exact = wing().study.with_inputs(case.inputs)
    assert (case.n_kept_runs, case.n_new_runs) == (exact.n_finished, 49152 - exact.n_finished)
    for shown in (repr(case), case._repr_html_()):
        assert f"{case.n_new_runs:,} new runs" in shown
        assert "0.4" not in shown
    with pytest.raises(ValueError, match="no indices to give"):
        case.to_frame()


def test_exact_indices_and_a_change_of_rank():
    case = sw.analyze(linear, RANGES).what_if({"a": stats.triang(0.5)})
    exact = shares(np.array([1 / 24, 1 / 12, 1 / 12]))
    assert_allclose(case.total, exact, rtol=0, atol=0.002)
    assert_allclose(case.first_order, exact, rtol=0, atol=0.004)
    assert (case.swaps, case.tied_pairs) == ([("a", "b")], [])
    assert case.headline == "Under these distributions b overtakes a."
    assert "1 to 2" in repr(case)
    assert case.to_frame()[["nominal_rank", "rank"]].to_numpy().tolist() == [[1, 2], [2, 1], [3, 3]]


def test_a_tie_is_not_called_a_ranking():
    case = sw.analyze(linear, RANGES).what_if({"a": (0, 1.25 / 1.5)})
    assert (case.swaps, case.tied_pairs) == ([], [("a", "b")])
    assert "same" not in case.headline


def test_the_same_laws_give_the_nominal_indices():
    result = sw.analyze(*sw.examples.ishigami, 1024)
    case = result.what_if(result.study.inputs)
    assert_allclose(case.total, result.total, rtol=1e-12)
    assert_allclose(case.first_order, result.first_order, rtol=1e-9, atol=1e-14)
    assert case.n_new_runs == 0


@pytest.mark.parametrize(("before", "after"), [(0, 0.4), (0.5, 0.7), (0.3, 0), (0, -0.3)])
def test_a_correlation_against_exact_indices(before, after):
    inputs = sw.Inputs(NORMALS, correlation={("a", "b"): before})
    case = sw.analyze(linear, inputs, 2**14).what_if(correlation={("b", "a"): after})
    matrix = np.array([[1, after, 0], [after, 1, 0], [0, 0, 1]])
    exact = SLOPES**2 / np.diag(np.linalg.inv(matrix)) / (SLOPES @ matrix @ SLOPES)
    assert_allclose(case.total, exact, rtol=0, atol=0.012)
    assert case.first_order is None


def product(X):
    return X[:, 0] * (1 + X[:, 1]) + X[:, 2] + X[:, 1] / 2


DEPENDENT = {
    "a marginal": (sw.Inputs(RANGES, correlation={("a", "b"): 0.6}), {"a": stats.beta(2, 3)}, None),
    "a discrete one": (
        sw.Inputs(RANGES | {"b": stats.binom(2, 0.5)}, correlation={("a", "b"): 0.3}),
        {"b": stats.binom(2, 0.35)},
        {("a", "b"): 0.5},
    ),
    "in a group": (sw.Inputs(RANGES, groups={"ac": ["a", "c"]}), {"c": (0.2, 0.9)}, None),
    "across groups": (sw.Inputs(RANGES, groups={"ac": ["a", "c"]}), None, {("a", "b"): 0.4}),
    "within a group": (sw.Inputs(RANGES, groups={"ac": ["a", "c"]}), None, {("a", "c"): -0.4}),
}


@pytest.mark.parametrize("name", DEPENDENT)
def test_dependent_and_grouped_inputs(name):
    inputs, laws, correlation = DEPENDENT[name]
    result = sw.analyze(product, inputs, 2**14)
    case = result.what_if(laws, correlation=correlation)
    true = fresh(product, case.inputs, 2**15).total[0]
    assert case.inputs.groups == inputs.groups
    assert_allclose(case.total, true, rtol=0, atol=0.012)
    assert np.abs(result.total - true).max() > 0.03


def test_categories_are_matched_by_their_values():
    stiffness = {"oak": 0.0, "pine": 1.0, "ash": 0.2}
    woods = sw.Categorical(list(stiffness))
    study = sw.Study({"wood": woods, "x": (0, 1)}, 4096)
    result = study.run(lambda wood, x: stiffness[wood] + x).analyze()
    for law, variance in [
        (sw.Categorical(["ash", "oak", "pine"], [2, 2, 1]), 0.216 - 0.28**2),
        (["ash", "oak"], 0.01),
    ]:
        exact = np.array([variance, 1 / 12]) / (variance + 1 / 12)
        assert_allclose(result.what_if({"wood": law}).total, exact, rtol=0, atol=0.01)
    assert "25 % of its" in result.what_if({"wood": [*stiffness, "elm"]}).reason


UNRELIABLE = {
    "a Student's tail": (NORMALS, {"a": stats.t(8)}, None, "heavier tail"),
    "a logistic tail": (NORMALS, {"a": stats.logistic(0, 0.55)}, None, "heavier tail"),
    "a Gumbel tail": (NORMALS, {"a": stats.gumbel_r(-0.45, 0.78)}, None, "heavier tail"),
    "a wider normal": (NORMALS, {"a": stats.norm(0, 1.3)}, None, "heavier tail"),
    "thin ends": (RANGES | {"a": stats.beta(4, 4)}, {"a": (0, 1)}, None, "heavier tail"),
    "a rare value": (
        RANGES | {"a": stats.rv_discrete(values=([0, 1, 2], [0.5, 0.4999, 0.0001]))},
        {"a": stats.rv_discrete(values=([0, 1, 2], [0.5, 0.45, 0.05]))},
        None,
        "heavier tail",
    ),
    "a gap": (
        RANGES | {"a": stats.rv_histogram(([1, 0, 1], [0, 0.49, 0.51, 1]), density=True)},
        {"a": (0, 1)},
        None,
        "never gives",
    ),
    "one more count": (
        RANGES | {"a": stats.randint(0, 4)},
        {"a": stats.randint(0, 5)},
        None,
        "20 %",
    ),
    "a sliver": (RANGES, {"a": (0.5, 0.55)}, None, "Too few"),
    "a weaker bond": (
        sw.Inputs(NORMALS, correlation={("a", "b"): 0.9}),
        None,
        {("a", "b"): 0.6},
        "rare combinations of a and b",
    ),
    "now discrete": (RANGES, {"a": stats.bernoulli(0.5)}, None, "is now discrete"),
    "no density": (
        RANGES,
        {"a": SimpleNamespace(cdf=np.sqrt, ppf=np.square)},
        None,
        "no method pdf",
    ),
    "a constant": (RANGES | {"k": 1}, {"k": 2}, None, "constant differs"),
    "now constant": (RANGES, {"a": 0.5}, None, "constant differs"),
    "another order": (RANGES, sw.Inputs(dict.fromkeys("bac", (0, 1))), None, "another order"),
    "other groups": (RANGES, sw.Inputs(RANGES, groups={"g": ["a", "b"]}), None, "groups differ"),
    "an own distribution": (sw.Inputs.from_joint(Tilted()), sw.Inputs(RANGES), None, "of your own"),
}


@pytest.mark.parametrize("name", UNRELIABLE)
def test_what_reweighting_cannot_answer(name):
    inputs, laws, correlation, words = UNRELIABLE[name]
    result = sw.analyze(linear, inputs, 1024)
    case = result.what_if(laws, correlation=correlation)
    assert words in case.reason
    assert case.total is None
    assert case.reason in repr(case)


def test_a_model_too_wild_for_its_samples_is_not_reliable():
    result = sw.analyze(lambda X: np.exp(1.5 * X[:, 0]) + 8 * X[:, 1], NORMALS)
    assert "uncertain by" in result.what_if({"a": stats.norm(0.2, 1)}).reason


@pytest.mark.parametrize("n", [2048, 4096, 8192])
def test_a_vague_result_is_not_refused_for_the_noise_that_it_had(n):
    def fails(X):
        return 1.0 * (X[:, 0] - X[:, 1] > 32)

    result = sw.analyze(fails, {"load": stats.norm(0, 10), "strength": stats.norm(0, 10)}, n)
    assert np.ptp(result.total_ci, axis=1).max() / 2 > 0.035
    case = result.what_if({"load": stats.norm(0, 9.9)})
    true = fresh(fails, case.inputs, 2**17).total[0]
    assert (np.abs(case.total - true) < np.ptp(case.total_ci, axis=1)).all()


def test_laws_under_which_the_output_is_constant():
    result = sw.analyze(lambda X: np.maximum(X[:, 0] - 0.5, 0) * X[:, 1], RANGES, 1024)
    assert "constant" in result.what_if({"a": (0, 0.4)}).reason


def test_a_result_that_ranks_first_order_indices():
    result = sw.analyze(linear, RANGES, method="marginal", index="first_order")
    case = result.what_if({"a": (0.1, 0.8)})
    assert_array_equal(case.indices, case.first_order)
    assert "nominal first-order index" in repr(case)
    assert "dependent inputs have none" in result.what_if(correlation={("a", "b"): 0.2}).reason


def test_dropped_samples():
    def analysis(limit):
        with pytest.warns(UserWarning, match="dropped"):
            return sw.analyze(
                lambda X: np.where(X[:, 2] > limit, np.nan, linear(X)), RANGES, drop_failed=True
            )

    case = analysis(0.998).what_if({"a": (0, 0.5)})
    assert_allclose(case.total, shares(np.array([0.25, 1, 1])), rtol=0, atol=0.005)
    assert "were dropped" in repr(case)
    assert "dropped for a failed run" in analysis(0.9).what_if({"c": stats.beta(2, 1)}).reason


def test_a_later_change_of_the_study_leaves_it_alone():
    result = sw.analyze(linear, RANGES, 512)
    before = repr(result.what_if({"a": (0, 0.8)}))
    result.study.extend(1024)
    assert repr(result.what_if({"a": (0, 0.8)})) == before


def test_names_stay_text_in_html():
    result = sw.analyze(linear, {"<b>": (0, 1), "b": (0, 1), "c": (0, 1)}, 1024)
    for law in [(0, 0.6), (0, 2)]:
        html = result.what_if({"<b>": law})._repr_html_()
        assert "&lt;b&gt;" in html
        assert html.count("<b>") == 1


@pytest.mark.parametrize(
    ("laws", "correlation", "words"),
    [
        (None, None, "Say what changes"),
        ({"d": (0, 1)}, None, "no input 'd'"),
        ({"a": (1, 0)}, None, "reversed"),
        ([(0, 1)], None, "as a dict"),
        (None, {("a", "z"): 0.1}, "names 'z'"),
        (sw.Inputs(RANGES), {("a", "b"): 0.1}, "its own correlation"),
    ],
)
def test_bad_changes(laws, correlation, words):
    with pytest.raises(ValueError, match=words):
        sw.analyze(linear, RANGES, 128).what_if(laws, correlation=correlation)


def test_no_what_if_is_reliable_where_the_result_refuses_to_rank():
    inputs = {"a": (0, 1), "b": (0, 1), "q": stats.bernoulli(0.001)}
    with pytest.warns(UserWarning, match="q changed in only"):
        result = sw.analyze(lambda a, b, q: a + 0.7 * b + 30 * q, inputs, 512)
    for extrapolate in (False, True):
        case = result.what_if({"a": (0.2, 0.8)}, extrapolate=extrapolate)
        assert (case.reliable, case.total) == (False, None)
        assert "q changed in only" in case.reason
