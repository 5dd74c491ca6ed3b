"""`weight`, `pdf`, `sample` and `verify` describe one and the same law."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import sobolwidget as sw
from tests.core.cases import (
    CASES,
    UNEQUAL,
    JointNormal,
    analyze,
    linear,
    normals,
    result_of,
    three,
)
from tests.core.oracle import total_by_quadrature

UNIT_GRID = [np.arange(0.5, 64) / 64] * 3
NORMAL_GRID = [np.linspace(-4.8, 4.8, 80)] * 3
COUNT_GRID = [np.arange(5.0), np.arange(14.0), np.arange(3.0)]
GRIDS = {
    "uniform": UNIT_GRID,
    "grouped": UNIT_GRID,
    "marginal": UNIT_GRID,
    "paper beta": UNIT_GRID,
    "correlated": NORMAL_GRID,
    "correlated group": NORMAL_GRID,
    "discrete": COUNT_GRID,
    "correlated discrete": COUNT_GRID,
    "marginal discrete": COUNT_GRID,
}


@pytest.mark.parametrize("case", GRIDS)
def test_samples_and_fresh_indices_follow_the_pdf(case):
    model, axes, result = CASES[case][0], GRIDS[case], result_of(case)
    changed = result.perturbations[0].at(-0.7)
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)
    mass = changed.pdf(grid) * np.prod([axis[1] - axis[0] for axis in axes])
    if axes is not NORMAL_GRID:  # too coarse at the cells' edges; see the test of the weight
        assert mass.sum() == pytest.approx(1, abs=0.015)

    drawn = changed.sample(2**15, seed=1)
    nominal = changed.at(0).sample(2**17, seed=0)
    weights = changed.weight(nominal)
    share = np.average(weights > 1, weights=weights)
    assert (changed.weight(drawn) > 1).mean() == pytest.approx(share, abs=0.015)
    assert_allclose(drawn.mean(axis=0), weights @ nominal / weights.sum(), atol=0.025)

    exact = total_by_quadrature(model, changed.pdf, axes, result._baseline.design.factors)
    assert_allclose(changed.verify(model, 2**15, seed=2).total, exact, atol=0.015)
    assert np.abs(exact - result.total).max() > 0.05


@pytest.mark.parametrize("case", CASES)
def test_weight_has_mean_1_and_is_1_at_delta_0(case):
    changed = result_of(case).perturbations[-1].at(0.6)
    nominal = changed.at(0).sample(2**15, seed=3)
    weights = changed.weight(nominal)
    assert weights.mean() == pytest.approx(1, abs=0.02)
    assert weights.std() > 0.1
    assert_allclose(changed.at(0).weight(nominal), 1)
    assert_allclose(changed.at(0).indices, result_of(case).indices, atol=1e-12)


def test_delta_is_the_share_by_which_the_density_is_raised_or_lowered():
    changed = result_of("unbounded").perturbations[0].at(0.6)
    low, high = np.unique(changed.weight(changed.sample(1000, seed=0)))
    assert high / low == pytest.approx(1.6 / 0.4)


def test_marginal_method_keeps_the_inputs_independent():
    changed = result_of("marginal").perturbations[0]
    x, y = np.random.default_rng(0).random((2, 100, 3))
    mixed = [np.where([True, False, True], *pair) for pair in ((x, y), (y, x))]
    assert_allclose(changed.pdf(x) * changed.pdf(y), changed.pdf(mixed[0]) * changed.pdf(mixed[1]))
    assert_allclose(changed.first_order, changed.total, atol=0.03)  # the model is additive
    assert result_of("uniform").perturbations[0].first_order is None


def test_nominal_pdf_of_a_copula_and_of_an_own_law():
    X = np.random.default_rng(0).normal(size=(50, 3))
    for inputs in (normals(UNEQUAL), sw.Inputs.from_joint(JointNormal())):
        found = analyze(linear, inputs, 128).perturbations[0].at(0).pdf(X)
        assert_allclose(found, stats.multivariate_normal(cov=UNEQUAL).pdf(X), rtol=1e-8)


def test_pdf_is_0_outside_the_support():
    assert result_of("uniform").largest_absolute.pdf([1.5, 0.5, 0.5]) == 0
    assert_array_equal(result_of("correlated discrete").largest_absolute.pdf([[0.5, 1, 1]]), [0])


def test_rows_may_be_a_list_or_a_frame_in_any_order():
    changed = result_of("uniform").largest_absolute
    X = changed.sample(50, seed=0)
    frame = pd.DataFrame(X, columns=["a", "b", "c"])[["c", "a", "b"]].assign(note="x")
    assert_array_equal(changed.weight(frame), changed.weight(X))
    assert_array_equal(changed.weight(list(X[0])), changed.weight(X)[:1])


@pytest.mark.parametrize("case", ["correlated", "marginal"])
def test_seed_fixes_sample_and_verify(case):
    changed = result_of(case).largest_absolute
    for draw in (lambda s: changed.sample(20, s), lambda s: changed.verify(linear, 64, s).total):
        assert_array_equal(draw(5), draw(5))
        assert not np.array_equal(draw(5), draw(6))
        assert not np.array_equal(draw(None), draw(None))


@pytest.mark.parametrize("case", ["uniform", "discrete", "correlated", "marginal", "own law"])
@pytest.mark.parametrize("delta", [-1, 1])
def test_whole_size_leaves_regions_empty(case, delta):
    changed = result_of(case).perturbations[0].at(delta)
    assert (changed.weight(changed.sample(500, seed=0)) > 0).all()
    assert (changed.weight(changed.at(0).sample(500, seed=0)) == 0).any()
    assert np.isfinite(changed.verify(CASES[case][0], 256, seed=0).total).all()


def test_only_verify_calls_the_model_again():
    rows = []

    def counted(X):
        rows.append(len(X))
        return linear(X)

    result = analyze(counted, three(), 256, convention="matrix")
    assert sum(rows) - 256 * 5 in range(20)  # a few probe runs
    rows.clear()
    changed = result.largest_relative
    result.verdict(), result.to_frame(), changed.pdf(changed.sample(9)), changed.at(0.1).total_ci
    assert not rows
    check = changed.verify(counted, 128, seed=0)
    assert check.n_runs == 128 * 5 <= sum(rows)
    assert_array_equal(check.reweighted, changed.total)
    assert f"{check.total[0]:.3f}" in repr(check)


def test_order_and_shapes_of_the_perturbations():
    result = result_of("uniform")
    targets = [(p.kind, p.target) for p in result.perturbations]
    assert targets == [(kind, name) for kind in ("total", "normalized") for name in "abc"]
    assert_array_equal(result.perturbed, [p.total for p in result.perturbations])
    for j, changed in enumerate(result.perturbations):
        moved = "total" if j < 3 else "normalized"
        assert getattr(changed.at(0.1), moved)[j % 3] > getattr(result, moved)[j % 3]
        assert changed.admissible
        assert changed.noise_ratio <= 1.5
    assert not result.perturbations[0].at(-1).admissible


def test_frame_holds_the_numbers():
    result = result_of("uniform")
    frame = result.to_frame()
    assert list(frame.index) == result.names
    assert_array_equal(frame[["total_low", "total_high"]], result.total_ci)
    assert (frame.perturbed_min <= result.perturbed.min(axis=0)).all()
    assert (frame.perturbed_max >= result.perturbed.max(axis=0)).all()
    assert "first_order" not in result_of("correlated").to_frame()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: p.at(1.2), "delta must be a number from -1 to 1"),
        (lambda p: p.at(np.nan), "delta must be"),
        (lambda p: p.weight(np.zeros((4, 2))), r"shape \(n, 3\).*a, b and c"),
        (lambda p: p.pdf([0.5, np.nan, 0.5]), "NaN"),
        (lambda p: p.sample(0), "n must be a whole number"),
        (lambda p: p.sample(10**10), "limit"),
        (lambda p: p.verify(linear, 10**10), "limit"),
        (lambda p: p.sample(5, seed=-1), "seed must be"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call(result_of("uniform").largest_absolute)


def wood(species, thick, load):
    return {"oak": 1.0, "pine": 2.0, "ash": 1.4, "elm": 3.0}[species] * (
        1 + 0.3 * thick
    ) + 2.5 * load


def wood_result(species):
    return analyze(wood, {"species": species, "thick": (False, True), "load": (0, 1)}, 2048)


def test_categories_are_sampled_and_weighted_by_their_own_values():
    changed = wood_result(["oak", "pine", "ash", "elm"]).perturbations[0].at(0.5)
    X = changed.sample(4000, seed=0)
    assert (set(X[:, 0]), set(map(repr, X[:, 1]))) == (
        {"oak", "pine", "ash", "elm"},
        {"False", "True"},
    )
    assert (1 / changed.weight(X)).mean() == pytest.approx(1, abs=0.03)
    assert "the chance that species is elm from 25 % to" in changed.description
    with pytest.raises(ValueError, match="'teak' for species, whose values are 'oak'"):
        changed.weight([["teak", True, 0.5]])


def test_the_order_of_categories_does_not_matter():
    first, second = map(wood_result, (["oak", "ash", "pine", "elm"], ["elm", "oak", "pine", "ash"]))
    assert np.ptp(first.reach(0.3)[0]) > 0.2
    assert_allclose(first.reach(0.3), second.reach(0.3), rtol=0, atol=0.015)
    assert first.breaking_points[0].delta == pytest.approx(
        second.breaking_points[0].delta, abs=0.03
    )
