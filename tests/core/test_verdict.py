"""Breaking points, and each reading from a model that is built to have it."""

import numpy as np
import pytest
from scipy import stats

import sobolwidget as sw
from sobolwidget.core.arrays import percent
from tests.core.cases import analyze, example_result, linear, normals, result_of, three


def weighted(*slopes, inputs=None, n=2048, **options):
    return analyze(lambda X: X @ np.array(slopes), inputs or three(), n, **options)


def kinds(verdict):
    return [reading.kind for reading in verdict.readings]


@pytest.mark.parametrize(
    ("name", "higher", "lower", "expected", "fresh_n"),
    [
        ("linear", "x1", "x2", 0.45, 2**15),
        ("linear", "x2", "x3", 0.54, 2**15),
        ("lorenz_case1", "beta", "rho", 0.20, 2**14),
        ("lorenz_case1", "alpha1", "sigma", 0.25, 2**12),
    ],
)
def test_breaking_points_are_real_swaps(name, higher, lower, expected, fresh_n):
    result = example_result(name)
    (point,) = [b for b in result.breaking_points if (b.higher, b.lower) == (higher, lower)]
    assert point.delta == pytest.approx(expected, abs=0.03)
    assert not point.tied
    i, j = map(result.names.index, (higher, lower))
    at, before = point.perturbation.total, point.perturbation.at(point.delta - 0.002).total
    assert at[j] > at[i]
    assert before[j] < before[i]
    fresh = point.perturbation.verify(getattr(sw.examples, name).model, fresh_n, seed=0).total
    assert abs(fresh[i] - fresh[j]) < 0.02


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


def test_magnitudes_robust():
    verdict = weighted(3, 2, 1).verdict(0.1)
    assert kinds(verdict) == ["magnitudes_robust"]
    assert verdict.magnitudes_robust
    assert 0.01 < verdict.largest_change <= 0.05
    assert "up to 10 %" in verdict.text
    assert "up to 10 %" in verdict.headline


def test_only_ranking_robust():
    result = weighted(3, 2, 1)
    verdict = result.verdict(0.4)
    assert kinds(verdict) == ["only_ranking_robust"]
    assert (verdict.ranking_robust, verdict.magnitudes_robust) == (True, False)
    assert "index of a can move from 0.64" in verdict.text
    assert kinds(result.verdict(0.4, tolerance=0.3)) == ["magnitudes_robust"]


def test_negligible_throughout():
    result = weighted(3, 2, 0.1)
    verdict = result.verdict(0.5)
    assert (verdict.negligible, verdict.not_negligible) == (("c",), ())
    assert "c is negligible throughout" in verdict.text
    assert "c is negligible under changes of up to 50 %" in verdict.headline
    assert result.verdict(0.5, negligible=1e-4).negligible == ()


def test_looks_negligible_but_is_not():
    def model(X):  # c acts only at one end of a, which a change of density can favour
        return X[:, 0] + 0.5 * X[:, 1] + 0.3 * (X[:, 0] > 0.9) * (X[:, 2] - 0.5)

    result = analyze(model, three(), 4096)
    verdict = result.verdict(0.6)
    assert result.total_ci[2, 1] < 0.01
    assert (verdict.negligible, verdict.not_negligible) == ((), ("c",))
    assert "c looks negligible" in verdict.text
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
    assert f"{percent(size)} change in the density can swap them" in verdict.headline
    assert not any(word in verdict.text for word in ("smallest", "least", "minimum"))


def test_tie_is_told_from_sensitivity_and_more_samples_settle_it():
    few, many = (weighted(1.03, 1, 0.3, n=n).verdict() for n in (128, 4096))
    assert [set(pair) for pair in few.tied_pairs] == [{"a", "b"}]
    assert few.uncertain_pairs == ()
    assert "tied: add samples" in few.text
    assert (many.tied_pairs, many.uncertain_pairs) == ((), (("a", "b"),))


def test_heavy_tails_are_called_noise():
    assert "noisy" in kinds(weighted(1, 1, 1, inputs=three(stats.cauchy())).verdict())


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
    verdict = result_of("first order", 4096).verdict(0.02, negligible=0.05)
    assert verdict.negligible == ("x3",)
    assert "x3 is negligible only alone" in verdict.text
    assert "density of each input" in verdict.text


def test_weak_published_basis_is_named():
    verdict = analyze(linear, normals(), method="paper").verdict()
    assert "limited" in kinds(verdict)
    assert "paper's method used only" in verdict.headline
    assert "limited" not in kinds(result_of("paper").verdict())


def test_claims_stop_at_the_size_that_was_tested():
    result = weighted(9, 3, 1, tau=1.05)
    verdict = result.verdict(0.9)
    assert 0 < verdict.checked_delta <= np.abs([p.delta_range for p in result.perturbations]).min()
    assert "limited" in kinds(verdict)
    assert percent(verdict.checked_delta) in verdict.headline


def test_nothing_is_called_robust_when_nothing_was_tested():
    verdict = weighted(3, 2, 1, n_steps=2, tau=1.01).verdict()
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


def test_a_pilot_says_that_it_can_miss_changes():
    pilot, full = (sw.analyze(*sw.examples.ishigami, n).verdict() for n in (128, 4096))
    assert "at most 2 regions" in pilot.text
    assert "may hide" in pilot.headline
    assert "regions" not in full.text
