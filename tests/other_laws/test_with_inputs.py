"""`Study.with_inputs`: the law of its points, the runs that it keeps, and its later life."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from SALib.sample import sobol
from scipy import stats

import sobolwidget as sw
from tests.other_laws.cases import CASES, Tilted, fresh, new_inputs, true_total
from tests.running.models import points_of

pytestmark = pytest.mark.filterwarnings("error")
RANGES = {"a": (0, 1), "b": (0, 1), "c": (0, 1)}


def model(X):
    return X[:, 0] * (1 + X[:, 1]) + X[:, 2] + X[:, 1] / 2


def finished(inputs=RANGES, n=1024, **options):
    return sw.Study(inputs, n, **options).run(model)


def assert_kept_runs_are_true(study, function=model):
    kept = study._ledger.finished
    assert_allclose(study._ledger.values[kept, 0], function(points_of(study)[kept]), rtol=1e-13)


def assert_same_law(study):
    """The base samples and each run of them, against a fresh design, along many directions."""
    other = sw.Study(study.inputs, 2**13, seed=77)
    ours, theirs = (points_of(s).reshape(s.n, -1) for s in (study, other))
    d = len(study.inputs.names)
    directions = np.vstack(
        [np.eye(ours.shape[1])[:d], np.random.default_rng(0).normal(size=(12, ours.shape[1]))]
    )
    for direction in directions / np.maximum(theirs.std(axis=0), 1e-9):
        both = ((points @ direction).round(9) for points in (ours, theirs))
        assert stats.ks_2samp(*both, method="asymp").pvalue > 1e-3


SHARES = {"narrowed": 20, "two triangular": 44, "all beta": 88, "widened": 17, "normal": 19}


@pytest.mark.parametrize("name", CASES)
def test_it_is_unbiased_and_needs_the_expected_share_of_runs(name):
    (function, inputs, _), new, found = CASES[name], new_inputs(name), []
    for seed in range(8):
        study = sw.Study(inputs, 2048, seed=seed).run(function).with_inputs(new)
        if name in SHARES:
            assert 100 * (1 - study.n_finished / study.n_runs) == pytest.approx(SHARES[name], abs=3)
        assert study.n_finished > 0.08 * study.n_runs
        found.append(study.run(function).by_output().total[0])
    assert_kept_runs_are_true(study, function)
    assert_same_law(study)
    error = np.abs(np.mean(found, axis=0) - true_total(name))
    assert (error <= 4.5 * stats.sem(found) + 1e-4).all()


def bound(r=0.6, laws=None, **options):
    return sw.Inputs(RANGES | (laws or {}), correlation={("a", "b"): r}, **options)


GROUP = {"groups": {"ac": ["a", "c"]}}
CHANGES = {
    "a heavy tail": (RANGES | {"a": stats.norm()}, {"a": stats.t(3)}, 0.85),
    "a shift": (RANGES, {"a": (0.5, 1.5), "c": stats.expon()}, 0.25),
    "a new-style law": (RANGES, {"a": stats.Normal(mu=0.5, sigma=0.3)}, 0.7),
    "counts": (RANGES | {"b": stats.poisson(2)}, {"b": stats.nbinom(3, 0.5)}, 0.7),
    "more counts": (RANGES | {"b": stats.randint(0, 3)}, {"b": stats.randint(1, 5)}, 0.45),
    "in a group": (sw.Inputs(RANGES, **GROUP), {"c": (0, 2)}, 0.45),
    "a new group": (RANGES, sw.Inputs(RANGES, **GROUP), 0.74),
    "a split group": (sw.Inputs(RANGES, **GROUP), sw.Inputs(RANGES | {"a": (0, 2)}), 0.25),
    "beside a bond": (bound(), {"c": (0, 2)}, 0.45),
    "within a bond": (bound(), {"a": (0, 1.5)}, 0.4),
    "a new bond": (RANGES, bound(0.8), 0.5),
    "a freed bond": (bound(0.8), sw.Inputs(RANGES), 0.3),
    "a reversed bond": (bound(0.7), bound(-0.7), 0.3),
    "a discrete bond": (
        bound(0.3, {"b": stats.poisson(1)}),
        bound(0.8, {"b": stats.poisson(2)}),
        0.3,
    ),
    "a bond across groups": (sw.Inputs(RANGES, **GROUP), bound(0.8, **GROUP), 0.45),
    "a bond regrouped": (bound(0.8), bound(0.8, groups={"ab": ["a", "b"]}), 0.6),
    "a bond ungrouped": (bound(0.8, groups={"ab": ["a", "b"]}), bound(0.8), 0.45),
}


@pytest.mark.parametrize("name", CHANGES)
def test_the_points_follow_the_new_law(name):
    old, new, least_kept = CHANGES[name]
    first = finished(old, 4096, sampler="random" if name == "a shift" else "sobol")
    points, study = points_of(first), first.with_inputs(new)
    assert study.n_finished >= least_kept * study.n_runs
    assert first._cost_of(study.inputs).kept == study.n_finished
    assert_kept_runs_are_true(study)
    assert_same_law(study)
    assert_array_equal(points_of(first), points)
    assert_kept_runs_are_true(first)
    design = study._design
    for drawn in (design.base, design.redrawn):
        located = design.joint.at_values(drawn.values, design.joint.all_columns)
        assert_allclose(drawn.quantiles, located.quantiles, rtol=0, atol=1e-9)


def test_changing_again_and_again_keeps_the_law(tmp_path):
    study = finished(n=4096)
    for law in [(0, 2), (0.5, 1.5), (0, 2), stats.norm(1, 0.4), (0, 1)]:
        study.save(tmp_path / "s.sobol")
        study = sw.Study.load(tmp_path / "s.sobol").with_inputs({"a": law})
        assert 0 < study.n_finished < study.n_runs
        assert_same_law(study.run(model))
    assert_allclose(study.analyze().total, fresh(model, RANGES, 2**14).total[0], rtol=0, atol=0.03)


def test_categories_may_be_reordered_and_added(tmp_path):
    stiffness = {"oak": 0.0, "pine": 1.0, "ash": 0.2, "elm": 3.0}

    def beam(wood, x):
        return stiffness[wood] + x

    first = sw.Study({"wood": ["oak", "pine", "ash"], "x": (0, 1)}, 1024).run(beam)
    assert first.with_inputs({"wood": ["ash", "oak", "pine"]}).n_finished == first.n_runs
    study = first.with_inputs({"wood": ["elm", "pine", "ash", "oak"]})
    assert study.n_finished / study.n_runs == pytest.approx(0.75, abs=0.01)
    places, x = points_of(study).T
    assert_allclose(np.bincount(places.astype(int)) / study.n_runs, 0.25, rtol=0, atol=0.01)
    assert_allclose(
        study.run(beam)._ledger.values[:, 0], np.take([3, 1, 0.2, 0], places.astype(int)) + x
    )


def test_it_saves_loads_extends_and_resumes(tmp_path):
    study = finished(n=256).with_inputs({"a": (0, 2)})
    assert (study.sampler, study.seed) == ("sobol", 0)
    study.save(tmp_path / "s.sobol")
    loaded = sw.Study.load(tmp_path / "s.sobol")
    assert loaded.n_finished == study.n_finished
    study.run(model, checkpoint=tmp_path / "runs").extend(4096).run(
        model, checkpoint=tmp_path / "runs"
    )
    loaded.extend(4096).run(model, checkpoint=tmp_path / "runs")
    assert_array_equal(loaded.analyze().total, study.analyze().total)
    assert_kept_runs_are_true(loaded)
    assert_same_law(loaded)
    with pytest.raises(ValueError, match="another design"):
        sw.Study(study.inputs, 256).run(model, checkpoint=tmp_path / "runs")


def test_an_outside_model_is_asked_only_for_the_new_runs(tmp_path):
    study = finished(n=256).with_inputs({"a": (0, 2)})
    study.write_points(tmp_path / "points.csv", missing_only=True)
    table = pd.read_csv(tmp_path / "points.csv")
    assert len(table) == study.n_runs - study.n_finished
    table.assign(y=model(table[list(RANGES)].to_numpy())).to_csv(tmp_path / "y.csv", index=False)
    assert study.read_outputs(tmp_path / "y.csv").n_finished == study.n_runs
    assert_kept_runs_are_true(study)


def test_a_study_from_salib():
    problem = {"num_vars": 3, "names": list(RANGES), "bounds": [[0, 1]] * 3}
    X = sobol.sample(problem, 2048, seed=1)
    first = sw.Study.from_salib(problem, X, model(X))
    study = first.with_inputs({"a": (0, 1.25)})
    assert study.n_finished / study.n_runs == pytest.approx(0.8, abs=0.01)
    assert_kept_runs_are_true(study)
    assert_same_law(study)
    case = first.analyze().what_if({"a": (0, 0.7)})
    assert_allclose(case.total, fresh(model, case.inputs, 2**14).total[0], rtol=0, atol=0.01)


def test_a_loaded_study_whose_law_is_a_table(tmp_path):
    law = stats.rv_histogram(([1, 3], [0, 0.5, 1]), density=True)
    finished(RANGES | {"a": law}, 4096).save(tmp_path / "s.sobol")
    loaded = sw.Study.load(tmp_path / "s.sobol")
    assert loaded.with_inputs({"a": law}).n_finished == loaded.n_runs
    study = loaded.with_inputs({"a": (0, 1)})
    assert study.n_finished / study.n_runs == pytest.approx(0.75, abs=0.01)
    assert_same_law(study)
    case = loaded.analyze().what_if({"a": (0, 1)})
    assert_allclose(case.total, fresh(model, RANGES, 2**14).total[0], rtol=0, atol=0.01)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (RANGES | {"k": 1}, {"k": 2}, "constant differs"),
        (RANGES, RANGES | {"d": (0, 1)}, "other names"),
        (RANGES, sw.Inputs.from_joint(Tilted()), "of your own"),
        (
            RANGES | dict.fromkeys("ab", stats.poisson(1)),
            bound(0.3, dict.fromkeys("ab", stats.poisson(1))),
            "discrete inputs a and b",
        ),
    ],
)
def test_when_nothing_can_be_kept_it_says_so(old, new, words):
    with pytest.warns(UserWarning, match=f"runs are new.*{words}"):
        study = finished(old, 64, seed=3).with_inputs(new)
    assert study.n_finished == 0
    assert_array_equal(points_of(study), points_of(sw.Study(study.inputs, 64, seed=3)))


def test_an_own_joint_law_is_not_dropped_by_a_dict():
    study = finished(sw.Inputs.from_joint(Tilted()), 64)
    assert study.with_inputs(study.inputs).n_finished == study.n_runs
    with pytest.raises(ValueError, match="Give a whole Inputs"):
        study.with_inputs({"c": (0, 2)})


def test_failed_runs_leave_with_their_points():
    def fragile(a, b, c):
        if a > 0.9:
            raise OverflowError("too hot")
        return a + b + c

    first = sw.Study(RANGES, 128).run(fragile, drop_failed=True)
    assert first.with_inputs({"a": (0, 0.9)}).run(fragile).n_failed == 0
    with pytest.raises(sw.ModelError, match="too hot"):
        first.with_inputs(RANGES).analyze()


def test_the_cost_in_words():
    study = finished(n=1024)
    assert str(study._cost_of(study.inputs)) == "0 new runs; 5,120 kept"
    assert str(sw.Study(RANGES, 1024)._cost_of(study.inputs)) == "5,120 new runs; 0 kept"
