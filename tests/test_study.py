"""Extending a study, its limits, and what is refused before the model runs."""

import tracemalloc

import numpy as np
import pytest
from scipy import stats

import sobolwidget as sw
from sobolwidget.core import limits
from tests.running.models import INPUTS, Counted, finished, formula, outputs_of, points_of

pytestmark = pytest.mark.filterwarnings("error")
MIXED = {"a": stats.norm(0, 1), "b": stats.poisson(2), "c": (1, 3)}
DESIGNS = {
    "ranges": INPUTS,
    "laws": MIXED,
    "correlated": sw.Inputs(MIXED, correlation={("a", "b"): 0.5, ("b", "c"): -0.3}),
    "grouped": sw.Inputs(INPUTS, groups={"ac": ["a", "c"]}, correlation={("a", "b"): 0.5}),
}


def test_analyze_is_the_three_steps_in_one():
    study = sw.Study(INPUTS, 256, seed=3, sampler="random").run(formula)
    result = sw.analyze(formula, INPUTS, 256, seed=3, sampler="random", tau=2)
    np.testing.assert_array_equal(result.perturbed, study.analyze(tau=2).perturbed)
    assert result.study.settings.tau == 2


def test_a_finished_study_calls_the_model_no_more():
    study, model = finished(), Counted()
    study.run(model).analyze().verdict()
    assert not model.points


def test_a_drawn_seed_is_recorded():
    study = sw.Study(INPUTS, 16, seed=None)
    np.testing.assert_array_equal(
        points_of(study), points_of(sw.Study(INPUTS, 16, seed=study.seed))
    )


@pytest.mark.parametrize("sampler", ["sobol", "random"])
@pytest.mark.parametrize("inputs", DESIGNS.values(), ids=DESIGNS)
def test_extending_equals_a_fresh_study(inputs, sampler):
    study = sw.Study(inputs, 100, seed=4, sampler=sampler).run(Counted())
    old, model = {tuple(point) for point in points_of(study)}, Counted()
    runs_before = study.n_runs
    study.extend(150).extend(256).run(model)
    fresh = sw.Study(inputs, 256, seed=4, sampler=sampler).run(Counted())
    np.testing.assert_array_equal(outputs_of(study), outputs_of(fresh))
    np.testing.assert_array_equal(study.analyze().perturbed, fresh.analyze().perturbed)
    assert len(model.points) <= study.n_runs - runs_before + 17
    assert len(old & set(model.points)) <= 16


def test_extending_leaves_an_earlier_result_alone():
    result, untouched = (sw.analyze(formula, INPUTS, 128) for _ in range(2))
    result.study.extend(256).run(formula)
    assert result.n == 128
    assert repr(result) == repr(untouched)


def test_extend_takes_the_new_total():
    study = finished()
    assert study.extend(128).n_finished == study.n_runs
    with pytest.raises(ValueError, match="new total, so it must be at least 128"):
        study.extend(64)


def test_a_study_says_how_far_it_is():
    assert (
        repr(sw.Study(INPUTS, 1024)) == "Study of a, b and c: n = 1,024, 0 of 5,120 runs finished."
    )
    study = finished(lambda a, b, c: np.where(a > 0.5, np.nan, a), drop_failed=True)
    assert "320 of 640 runs finished, 320 failed" in repr(study)


@pytest.mark.parametrize(
    "options",
    [{"tau": 1}, {"n": 8}, {"method": "exact"}, {"seed": -1}, {"n_jobs": 0}, {"convention": "f"}],
    ids=str,
)
def test_bad_options_cost_no_run(options):
    model = Counted()
    with pytest.raises(ValueError, match=next(iter(options))):
        sw.analyze(model, INPUTS, **options)
    assert not model.points


def test_an_analysis_that_fails_hands_over_the_runs():
    with pytest.raises(ValueError, match=r"constant|same") as caught:
        sw.analyze(lambda a, b, c: 0 * a, INPUTS, 128)
    assert caught.value.study.n_finished == 640


def ranges(count):
    return {f"x{k}": (0, 1) for k in range(count)}


@pytest.mark.parametrize(
    "attempt",
    [
        lambda: sw.Study(ranges(limits.MAX_INPUTS + 1)),
        lambda: sw.Study(INPUTS, limits.MAX_SAMPLES + 1),
        lambda: sw.Study(INPUTS, 10**30),
        lambda: sw.Study(ranges(100), limits.MAX_DESIGN_VALUES // 100 + 1),
        lambda: sw.Study(INPUTS, 16).extend(10**12),
        lambda: finished(lambda x: np.full(limits.MAX_OUTPUTS + 1, x[0]), n=4096),
        lambda: finished(lambda x: np.full(9000, x[0]), n=8192),
        lambda: finished(lambda x: np.full(2000, x[0]), n=16).extend(2**20),
    ],
    ids=["p", "n", "absurd n", "n times p", "extend", "outputs", "runs times outputs", "both"],
)
def test_past_a_limit_nothing_large_is_allocated(attempt):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match="more than the limit of"):
            attempt()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2**24


def test_the_limits_themselves_are_allowed():
    assert sw.Study(ranges(limits.MAX_INPUTS), 16).n_runs == 16 * 502
    assert len(finished(lambda x: np.full(limits.MAX_OUTPUTS, x[0]), n=16).output_names) == 10_000
