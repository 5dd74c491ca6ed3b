"""The default search, against an adversary that calls the true model."""

from functools import cache

import numpy as np
import pytest

import sobolwidget as sw
from sobolwidget.core.guides import guides
from tests.core.adversary import best_range, best_swap
from tests.core.cases import analyze
from tests.core.zoo import ZOO, swap_of, true_swap, unit

SMOOTH = [name for name, case in ZOO.items() if case.smooth]


@cache
def result_of(name, n=4096, seed=0):
    return analyze(ZOO[name].model, ZOO[name].inputs, n, seed=seed)


@cache
def best_swaps(name):
    model, inputs, *_ = case = ZOO[name]
    others = 64 if case.smooth else 512
    return np.array([best_swap(model, inputs, *pair, others) for pair in case.named_pairs])


def found_swaps(name, *options):
    """No swap found counts as a size of 1."""
    result = result_of(name, *options)
    return np.array([swap_of(result, *pair).delta or 1 for pair in ZOO[name].named_pairs])


def test_the_adversary_attains_the_exact_size_on_the_switch():
    assert best_swaps("switch") == pytest.approx([(1.3**2 - 1) / (1.3**2 + 1)], abs=0.002)


@pytest.mark.parametrize("name", ZOO)
def test_breaking_points_are_near_the_best_known(name):
    ratios = found_swaps(name) / best_swaps(name)
    assert ratios.max() <= (1.3 if ZOO[name].smooth else 1.6)
    assert ratios.min() > 0.85
    safe = [swap_of(result_of(name), *pair).safe_delta for pair in ZOO[name].named_pairs]
    assert (safe <= best_swaps(name)).all()
    assert (safe / best_swaps(name)).min() > (0.7 if ZOO[name].smooth else 0.5)


@pytest.mark.parametrize(("n", "most"), [(4096, 1.1), (512, 1.3)])
def test_the_median_over_all_models(n, most):
    found = [found_swaps(name) if n == 4096 else found_swaps(name, n) for name in ZOO]
    assert np.median(np.concatenate(found) / np.concatenate([*map(best_swaps, ZOO)])) <= most


@pytest.mark.parametrize("name", ["linear", "Ishigami", "0.86^k", "wing weight", "step", "grouped"])
def test_it_is_never_worse_than_the_papers_search(name):
    paper = result_of(name).study.analyze(method="paper")
    theirs = [swap_of(paper, *pair).delta or 1 for pair in ZOO[name].named_pairs]
    assert (found_swaps(name) <= np.add(theirs, 0.01)).all()


@pytest.mark.parametrize("name", SMOOTH)
def test_reach_covers_most_of_the_best_known_range(name):
    case, result = ZOO[name], result_of(name)
    for factor in case.named_pairs[-1]:
        best, k = best_range(case.model, case.inputs, factor, 0.3, 2048), result.names.index(factor)
        assert 0.75 <= np.ptp(result.reach(0.3)[k]) / np.ptp(best) < 1.15
        low, high = result.bounds(0.3)[k]
        assert low <= best[0] < best[1] <= high < low + 1.5 * np.ptp(best)


def test_proof_and_search_meet_on_the_switch():
    point = swap_of(result_of("switch"), "x1", "x2")
    assert 0 <= point.delta - point.safe_delta <= 0.04


@pytest.mark.parametrize("name", ["0.9^k", "Ishigami", "wing weight"])
def test_a_small_study_reports_no_swap_much_too_early(name):
    """The size at which the reported change truly swaps the pair, from many other runs."""
    model, inputs, *_ = case = ZOO[name]
    larger, early = analyze(model, inputs, 2**14, seed=99), []
    for seed in range(6):
        point = swap_of(result_of(name, 512, seed), *case.named_pairs[0])
        early.append(true_swap(larger, point) - point.delta)
    assert np.mean(early) <= 0.03


def test_the_geometric_model_is_no_longer_called_safe():
    verdict = result_of("0.9^k").verdict()
    assert len(verdict.uncertain_pairs) == 5
    assert "change of density can put x2 above it" in verdict.headline


def test_a_poor_guide_is_named_and_the_numbers_stay_true():
    def erratic(X):
        return np.sin(900 * X[:, 0] * X[:, 2] + 50 * X[:, 0]) + 0.8 * np.sin(
            700 * X[:, 1] * (1 + X[:, 2])
        )

    result = analyze(erratic, unit(3), 4096)
    verdict = result.verdict(0.3)
    assert "The search is weak for" in verdict.headline
    assert not verdict.ranking_proved
    assert result.perturbations[0].at(0.5).verify(erratic, 2**14, seed=0).agrees
    assert "weak" not in result_of("wing weight").verdict().text


def test_a_pair_that_is_far_apart_is_still_worked_against():
    result = analyze(lambda X: X[:, 0] + 0.5 * X[:, 1] + 0.005 * X[:, 2], unit(3))
    point = result.breaking_points[1]
    before, after = result.total, point.perturbation.at(0.5).total
    assert point.delta is None
    assert after[2] / after[1] > 1.5 * before[2] / before[1]


def test_only_what_is_asked_for_is_searched(monkeypatch):
    asked, of_factor = set(), guides.Guides.of_factor
    monkeypatch.setattr(
        guides.Guides, "of_factor", lambda self, k: asked.add(k) or of_factor(self, k)
    )
    result = analyze(lambda X: X @ 0.1 ** np.arange(12), unit(12))
    assert result.total_ci.shape == result.first_order_ci.shape
    assert not asked
    assert result.verdict().ranking_proved
    assert asked <= {0, 1}
    with pytest.raises(ValueError, match="refine names 'y'"):
        result.study.analyze(refine={"y": 2})


def test_a_saved_study_gives_the_same_search(tmp_path):
    result = result_of("correlated group", 512)
    result.study.save(tmp_path / "study.sobol")
    np.testing.assert_array_equal(
        sw.Study.load(tmp_path / "study.sobol").analyze().perturbed, result.perturbed
    )
