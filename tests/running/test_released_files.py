"""Checkpoints and studies that releases wrote resume as they are; see data/README.md."""

import math
import shutil
import sqlite3
import warnings
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import sobolwidget as sw
from sobolwidget.running.fingerprint import fingerprint, without_labels
from tests.running.data import write
from tests.running.models import (
    assert_outputs,
    finished,
    outputs_of,
    points_of,
    resumed_from,
    with_one_sample_moved,
)

pytestmark = pytest.mark.filterwarnings("error")
DATA = Path(__file__).parent / "data"
OLD_INPUTS = {"a": (0, 1), "b": stats.norm(0, 1), "g": 2, "k": stats.poisson(3)}


def old_model(a, b, g, k):
    return {"u": float(a) + g * b, "v": math.log(0.95 - a) * k}


@pytest.fixture
def old(path):
    return Path(shutil.copy(DATA / "version1.checkpoint", path))


@pytest.mark.parametrize("n", [32, 64, 128])
@pytest.mark.parametrize("retyped", [{}, {"b": stats.norm(0.0, 1.0), "g": 2.0}])
def test_version_1_resumes_whole(old, n, retyped):
    study, inputs = sw.Study(OLD_INPUTS | retyped, n), OLD_INPUTS
    works = points_of(study)[:, 0] < 0.95
    assert resumed_from(study, old_model, old, drop_failed=True) == works[:250].sum()
    fresh = finished(old_model, inputs, n, drop_failed=True)
    np.testing.assert_array_equal(outputs_of(study), outputs_of(fresh))
    with closing(sqlite3.connect(old)) as database:
        assert database.execute("SELECT version FROM design").fetchall() == [(3,)]
    # Migrated, it has the old runs and the new.
    again = resumed_from(sw.Study(inputs, max(n, 64)), old_model, old, drop_failed=True)
    assert again == max(235, works.sum())


@pytest.mark.usefixtures("_slow")
def test_version_1_resumes_for_a_slow_model_whose_fingerprint_it_does_not_know(old):
    with pytest.warns(UserWarning, match="not what made the 235 runs"):
        assert resumed_from(sw.Study(OLD_INPUTS, 64), old_model, old, drop_failed=True) == 235
    assert resumed_from(sw.Study(OLD_INPUTS, 64), old_model, old, drop_failed=True) > 235


def test_version_1_refuses_other_designs_and_models(old):
    before = old.read_bytes()
    for study in (
        sw.Study(OLD_INPUTS | {"g": 3}, 64),
        with_one_sample_moved(sw.Study(OLD_INPUTS, 64), 31),
        with_one_sample_moved(sw.Study(OLD_INPUTS, 32), 31),
    ):
        with pytest.raises(ValueError, match="belongs to another design"):
            study.run(old_model, checkpoint=old)
    with pytest.raises(sw.ModelError, match="another model's runs"):
        sw.Study(OLD_INPUTS, 64).run(lambda a, b, g, k: {"u": a, "v": b}, checkpoint=old)
    assert old.read_bytes() == before


@pytest.mark.parametrize("lost", [1, 100, 2000, 4096, 20_000, 28_662, 28_671])
def test_a_checkpoint_that_was_cut_short_says_that_it_is_damaged(old, lost):
    old.write_bytes(old.read_bytes()[:-lost])
    study = sw.Study(OLD_INPUTS, 64)
    if lost >= 4096:  # a whole page of the database
        with pytest.raises(ValueError, match="it is damaged"):
            study.run(old_model, checkpoint=old)
        return
    with pytest.warns(UserWarning, match="is damaged in"):
        assert 0 < resumed_from(study, old_model, old, drop_failed=True) < 235
    fresh = finished(old_model, OLD_INPUTS, 64, drop_failed=True)
    np.testing.assert_array_equal(outputs_of(study), outputs_of(fresh))
    mended = resumed_from(sw.Study(OLD_INPUTS, 64), old_model, old, drop_failed=True)
    assert mended == fresh.n_finished


def test_version_1_with_constants_that_are_true_and_false(path):
    shutil.copy(DATA / "version1-booleans.checkpoint", path)
    with pytest.raises(ValueError, match="belongs to another design"):
        sw.Study(write.SWITCHES | {"on": False}, 32).run(write.switched, checkpoint=path)
    study = sw.Study(write.SWITCHES, 32)
    assert resumed_from(study, write.switched, path) == 64
    assert_outputs(study, lambda a, b: a + b)


def test_version_1_with_false_and_true_as_a_range_names_the_cure(path):
    shutil.copy(DATA / "version1-range.checkpoint", path)
    with pytest.raises(ValueError, match=r"write \(0, 1\) in its place"):
        sw.Study(write.TWO | {"b": (False, True)}, 32).run(write.plain, checkpoint=path)
    assert resumed_from(sw.Study(write.TWO, 32), write.plain, path) == 64


@pytest.mark.parametrize("noise", [0, 0.01])
@pytest.mark.parametrize("kind", ["checkpoint", "sobol"])
@pytest.mark.parametrize(("name", "scale"), [("version1-km", 1), ("version2-metres", 1000)])
def test_a_model_with_units_goes_on_in_the_unit_of_its_file(path, name, scale, kind, noise):
    shutil.copy(DATA / f"{name}.{kind}", path)
    warnings.filterwarnings("ignore", "The model gave different|.*is not what made")
    rng = np.random.default_rng(0)

    def model(a, b):
        return write.distance(a + noise * rng.normal(size=np.shape(a)), b)

    options = {"checkpoint": path, "trust_checkpoint": noise > 0} if kind == "checkpoint" else {}
    for n in (32, 64):
        study = sw.Study(write.TWO, n) if options else sw.Study.load(path).extend(n)
        study.run(model, **options)
        exact = np.maximum(points_of(study) @ [3, 1] - 1, 0)
        np.testing.assert_allclose(outputs_of(study)[:, 0] / scale, exact, atol=20 * noise + 1e-12)
        if not options:
            study.save(path)


@pytest.mark.parametrize("kind", ["checkpoint", "sobol"])
def test_a_tuple_of_quantities_goes_on_in_its_own_units(path, kind):
    shutil.copy(DATA / f"version1-tuple.{kind}", path)
    if kind == "checkpoint":
        assert resumed_from(study := sw.Study(write.TWO, 32), write.trip, path) == 64
    else:
        study = sw.Study.load(path).extend(32).run(write.trip)
    a, b = points_of(study).T
    np.testing.assert_allclose(outputs_of(study), np.column_stack([3 * a + b, a * b]))


def as_credited_by_version_2(path, model):
    """A fingerprint depends on Python's version, so the one in the file may not be ours."""
    shutil.copy(DATA / "version2.checkpoint", path)
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute("UPDATE models SET fingerprint = ?", [without_labels(fingerprint(model))])


@pytest.mark.usefixtures("_slow")
@pytest.mark.parametrize("n", [16, 32])
def test_version_2_resumes_though_its_fingerprint_has_no_labels(path, n):
    model = write.weighted(p=1, q=5)
    as_credited_by_version_2(path, model)
    for runs in (64, 4 * n):
        study = sw.Study(write.TWO, n)
        assert resumed_from(study, model, path) == runs
        assert_outputs(study, lambda a, b: a + 5 * b)


def test_version_2_is_refused_for_other_labels(path):
    as_credited_by_version_2(path, swapped := write.weighted(q=1, p=5))
    with pytest.raises(sw.ModelError, match="another model's runs"):
        sw.Study(write.TWO, 16).run(swapped, checkpoint=path)


def test_the_fingerprint_of_values_is_still_that_of_version_2():
    assert (
        without_labels(fingerprint(write.VALUES))
        == "0beb29583daa760228cd2f588ddbb6221509929f990ffae4b5ae2ea43a931e64"
    )


def test_version_3_keeps_its_caveat(path):
    shutil.copy(DATA / "version3.checkpoint", path)
    with pytest.raises(sw.ModelError, match=r"takes no more runs. These runs are mixed"):
        sw.Study(write.TWO, 64).run(write.plain, checkpoint=path)
