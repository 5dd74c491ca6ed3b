"""Breaking points, and each reading from a model that is built to have it."""

import re
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import sobolwidget as sw
from sobolwidget.core.answers.breaking import proved_percent
from sobolwidget.core.answers.wording import a_change
from tests.core.cases import analyze, example_result, linear, normals, result_of, three


def weighted(*slopes, inputs=None, n=2048, **options):
    return analyze(lambda X: X @ np.array(slopes), inputs or three(), n, **options)


def kinds(verdict):
    return [reading.kind for reading in verdict.readings]


def statuses(verdict):
    return {reading.kind: reading.status for reading in verdict.readings}


@pytest.mark.parametrize(
    ("name", "higher", "lower", "fresh_n"),
    [
        ("linear", "x1", "x2", 2**15),
        ("linear", "x2", "x3", 2**15),
        ("lorenz_case1", "beta", "rho", 2**13),
        ("lorenz_case1", "alpha1", "sigma", 2**13),
    ],
)
def test_breaking_points_are_real_swaps(name, higher, lower, fresh_n):
    result = example_result(name)
    (point,) = [b for b in result.breaking_points if (b.higher, b.lower) == (higher, lower)]
    assert not point.tied
    i, j = map(result.names.index, (higher, lower))
    at, before = point.perturbation.total, point.perturbation.at(point.delta - 0.002).total
    assert at[j] > at[i]
    assert before[j] < before[i]
    fresh = point.perturbation.verify(getattr(sw.examples, name).model, fresh_n, seed=0).total
    assert abs(fresh[i] - fresh[j]) < 0.2 * (result.total[i] - result.total[j])


@pytest.mark.parametrize("case", ["uniform", "correlated", "discrete", "first order", "paper"])
def test_no_optimal_perturbation_swaps_a_pair_before_its_breaking_point(case):
    result = result_of(case)
    ranked = [result.names[k] for k in np.argsort(-result.indices)]
    assert [(b.higher, b.lower) for b in result.breaking_points] == [
        tuple(ranked[:2]),
        tuple(ranked[1:]),
    ]
    for point in result.breaking_points:
        i, j = map(result.names.index, (point.higher, point.lower))
        assert point.perturbation.admissible
        smaller = [d for d in result.settings.deltas if abs(d) < (point.delta or 2)]
        for changed in (p.at(delta) for p in result.perturbations for delta in smaller):
            assert not changed.admissible or changed.indices[i] >= changed.indices[j]


def test_distant_pair_has_no_breaking_point():
    assert [point.delta for point in weighted(100, 10, 1).breaking_points] == [None, None]


def test_an_order_is_proved_then_undecided_then_broken():
    result = example_result("linear")
    between = (result.breaking_points[0].safe_delta + result.breaking_points[0].delta) / 2
    proved, undecided, broken = map(result.verdict, (0.33, between, 0.45))
    assert [(v.ranking_proved, v.ranking_robust) for v in (proved, undecided, broken)] == [
        (True, True),
        (False, True),
        (False, False),
    ]
    assert "ranking is proved to hold under changes of density of up to 33 %" in proved.headline
    assert "found up to a 34 % change of density within your ranges, but" in undecided.headline
    assert "the whole ranking is proved only up to a 34 % change of density" in undecided.headline
    assert "a 35 % change of density can put x2 above it" in broken.headline
    assert "- Proved: The order x1 > x2 > x3 holds." in proved.text
    assert "- Undecided: No change was found that upsets x1 > x2," in undecided.text
    assert not re.search("safe|robust|held|holds", undecided.headline)
    assert "x1 and x2 can swap, at a 34 to 35 % change of density" in broken.text
    assert all("within your ranges" in text for text in (proved.headline, proved.text))
    for reading in broken.readings:
        assert reading.status == "broken"
        assert abs(reading.perturbation.delta) <= 0.45


def test_values_are_proved_then_undecided_then_broken():
    result = weighted(3, 2, 1)
    assert statuses(result.verdict(0.02))["magnitudes_robust"] == "proved"
    verdict = result.verdict(0.06, tolerance=1.001 * result.verdict(0.06).largest_change)
    assert statuses(verdict)["magnitudes_robust"] == "undecided"
    assert verdict.magnitudes_robust
    assert 0.01 < verdict.largest_change <= 0.05
    assert "No index can move" not in verdict.text
    verdict = result.verdict(0.4)
    assert statuses(verdict)["only_ranking_robust"] == "broken"
    assert (verdict.ranking_robust, verdict.magnitudes_robust) == (True, False)
    assert "index of a can move from 0.64" in verdict.text
    assert verdict.largest_change == pytest.approx(np.abs(result.reach(0.4).T - result.total).max())
    assert "magnitudes_robust" in kinds(result.verdict(0.4, tolerance=0.3))


def test_the_leader_faces_every_rival_not_only_the_runner_up():
    # The variances are 1, 0.8 and 0.75, but c's comes from a rare event that is easily favoured.
    slopes = np.sqrt([12, 0.8 * 12, 0.75 / (0.05 * 0.95)])
    verdict = weighted(*slopes, inputs=three(c=stats.bernoulli(0.05)), n=2**14).verdict(0.2)
    assert ("a", "c") in verdict.uncertain_pairs
    assert ("a", "b") not in verdict.uncertain_pairs
    assert re.match(
        r"a matters most, but an? 1\d % change of density can put c above", verdict.headline
    )


def test_an_order_that_does_not_count_is_not_called_proved():
    close, apart = (weighted(1, 0.01, slope).verdict() for slope in (0.009, 0.001))
    assert (close.ranking_proved, apart.ranking_proved) == (True, True)
    assert "(the order of the smallest indices aside)" in close.headline
    assert "aside" not in apart.headline


def test_an_input_that_a_surrogate_cannot_see_is_not_called_negligible():
    X = stats.qmc.LatinHypercube(3, rng=0).random(150)
    y = X[:, 0] + 0.3 * X[:, 1] + 0.15 * np.sin(400 * np.pi * X[:, 2])  # c's index is 0.11
    result = sw.analyze_runs(X, y, three(), n=1024)
    assert result.total[2] < 0.01
    assert "c" not in result.verdict().negligible


def test_a_proved_size_is_rounded_down_and_a_change_gets_its_article():
    assert [proved_percent(size) for size in (0.189, 0.0049)] == ["18 %", "0.4 %"]
    assert [a_change(size)[:5] for size in (0.82, 0.18, 0.01, 0.08)] == [
        "an 82",
        "an 18",
        "a 1 %",
        "an 8 ",
    ]


def test_tiers_are_proved_where_the_order_within_them_is_not():
    laws = dict.fromkeys("abcdefg", (0, 1))
    verdict = weighted(9, 8.9, 3, 1.5, 1.49, 0.01, 0, inputs=laws).verdict()
    assert verdict.text.splitlines()[1] == (
        "- Proved: a and b stay above all the rest; then c; then d and e; then f and g. "
        "f and g are negligible (below 0.01) throughout."
    )
    assert "a and b are proved to stay above all the rest" in verdict.headline


@pytest.mark.parametrize("name", ["x{}", "the thickness of wall number {} in mm"])
def test_the_text_is_short_and_the_readings_are_whole(name):
    laws = {name.format(k): (0, 1) for k in range(24)}
    verdict = weighted(3, *0.88 ** np.arange(23), inputs=laws, n=256).verdict(0.4, negligible=0.002)
    assert len(replace(verdict, _advice="word " * 35).text.split()) <= 200
    assert f"{name.format(0)} stays first" in verdict.text
    named = [r.names for r in verdict.readings if r.kind in ("order_uncertain", "tied")]
    assert len(named) > 8
    assert named == [*verdict.uncertain_pairs, *verdict.tied_pairs]


def test_negligible_throughout():
    result = weighted(3, 2, 0.1)
    verdict = result.verdict(0.5)
    assert (verdict.negligible, verdict.not_negligible) == (("c",), ())
    assert "c is negligible" in verdict.text
    assert "c is proved negligible" in verdict.headline
    assert verdict.proved_negligible == ("c",)
    unproved = result.verdict(0.5, negligible=1.001 * result.reach(0.5)[2, 1])
    assert (unproved.negligible, unproved.proved_negligible) == (("c",), ())
    assert "negligible" not in unproved.headline
    assert result.verdict(0.5, negligible=1e-4).negligible == ()


def test_looks_negligible_but_is_not():
    def model(X):  # c acts only at one end of a, which a change of density can favour
        return X[:, 0] + 0.5 * X[:, 1] + 0.3 * (X[:, 0] > 0.9) * (X[:, 2] - 0.5)

    result = analyze(model, three(), 4096)
    verdict = result.verdict(0.6)
    assert result.total_ci[2, 1] < 0.01
    assert (verdict.negligible, verdict.not_negligible) == ((), ("c",))
    assert "c is below 0.01, but can pass it" in verdict.text
    assert "c is not safely negligible" in verdict.headline
    assert result.perturbations[2].at(0.6).verify(model, 2**14, seed=0).total_ci[2, 0] > 0.01


def test_order_uncertain_from_the_breaking_point_on():
    result = weighted(1.1, 1, 0.4)
    size = result.breaking_points[0].delta
    assert result.verdict(size - 0.01).ranking_robust
    verdict = result.verdict(size)
    assert (verdict.uncertain_pairs, verdict.tied_pairs) == ((("a", "b"),), ())
    assert "order_uncertain" in kinds(verdict)
    assert not verdict.ranking_robust
    assert size <= 0.2
    assert "20 % change of density can put b above it" in verdict.headline
    assert f"of density of up to {100 * size:.1f} %" in verdict.text
    assert not any(word in verdict.text for word in ("smallest", "least", "minimum"))


def test_tie_is_told_from_sensitivity_and_more_samples_settle_it():
    few, many = (weighted(1.03, 1, 0.3, n=n).verdict() for n in (128, 4096))
    assert [set(pair) for pair in few.tied_pairs] == [{"a", "b"}]
    assert few.uncertain_pairs == ()
    assert "tied within noise" in few.text
    assert (many.tied_pairs, many.uncertain_pairs) == ((), (("a", "b"),))


def test_wide_intervals_are_called_noise():
    assert "noisy" in kinds(analyze(*sw.examples.ishigami, 128).verdict())


def test_correlated_inputs_are_not_offered_for_fixing():
    verdict = analyze(linear, normals({("a", "b"): 0.999})).verdict()
    assert verdict.negligible == ("a", "b")
    assert [r.names for r in verdict.readings if r.kind == "caution"] == [("a", "b")]
    assert "negligible" not in verdict.headline


def test_ranking_is_still_judged_when_correlation_makes_every_index_small():
    inputs = normals(np.full((3, 3), 0.99) + 0.01 * np.eye(3))
    verdict = weighted(1, 1, 0.5, inputs=inputs).verdict()
    assert len(verdict.negligible) == 3
    assert not verdict.ranking_robust


def test_small_first_order_index_is_not_offered_for_fixing():
    verdict = result_of("first order", 4096).verdict(0.02, negligible=0.1)
    assert verdict.negligible == ("x3",)
    # Its interval reaches 0.053, so it is not called negligible at a lower threshold.
    assert not result_of("first order", 4096).verdict(0.02, negligible=0.04).negligible
    assert "x3 is negligible only alone" in verdict.text
    assert "of each input on its own" in verdict.text


def test_weak_published_basis_is_named():
    verdict = analyze(linear, normals(), method="paper").verdict()
    assert "limited" in kinds(verdict)
    assert "paper's method can miss swaps, and used only" in verdict.headline
    assert "paper's method can miss swaps:" in result_of("paper").verdict().headline


def test_the_search_stops_at_the_size_that_was_tested_but_a_proof_does_not():
    result = weighted(9, 3, 1, tau=1.05)
    verdict = result.verdict(0.9)
    assert (
        0
        < verdict.checked_delta
        <= min(b.perturbation.delta_range[1] for b in result.breaking_points)
    )
    assert "limited" in kinds(verdict)
    assert f"No swap was found up to a {proved_percent(verdict.checked_delta)}" in verdict.headline
    assert result.verdict(0.75).ranking_proved


def test_nothing_is_called_robust_when_nothing_was_tested():
    verdict = weighted(3, 2.5, 2, n_steps=2, tau=1.01).verdict(0.7)
    assert kinds(verdict) == ["limited"]
    assert not verdict.ranking_robust
    assert not verdict.magnitudes_robust
    assert "not tested" in verdict.headline


def test_names_stay_text():
    laws = {"<img src=x>": (0, 1), "b": (0, 0.9)}
    verdict = analyze(lambda X: X.sum(axis=1), laws, 256).verdict()
    assert "<img src=x>" in verdict.text
    assert "<img" not in verdict.html
    assert "&lt;img" in verdict._repr_html_()


@pytest.mark.parametrize("option", ["delta", "tolerance", "negligible"])
def test_bad_arguments(option):
    with pytest.raises(ValueError, match=f"{option} must be a number"):
        result_of("uniform").verdict(**{option: 30})
