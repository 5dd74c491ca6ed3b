import multiprocessing
import os
import signal
import sqlite3
import subprocess
import sys
import threading
import warnings
from contextlib import closing

import numpy as np
import pytest
from scipy import stats

import sobolwidget as sw
from sobolwidget.running.checkpoint import file, trust
from tests.running.models import (
    INPUTS,
    Counted,
    assert_outputs,
    finished,
    formula,
    interrupt_at,
    outputs_of,
    resumed_from,
    with_one_sample_moved,
)

pytestmark = pytest.mark.filterwarnings("error")

# Each child is killed at a later SQL statement or model run than the last, and all use one file.
# They are forked so that the imports are paid for once.
KILLED = """
import itertools, os, signal, sqlite3, sys
import sobolwidget as sw

study, connect = sw.Study({"a": (0, 1), "b": (0, 2), "c": (1, 3)}, 4096), sqlite3.connect

def tick():
    if next(ticks) == fatal:
        os.kill(os.getpid(), signal.SIGKILL)

def watched(*args, **kwargs):
    database = connect(*args, **kwargs)
    database.execute("PRAGMA synchronous = OFF")  # only a power cut would need it
    database.execute("PRAGMA cache_size = 1")  # so that half-made changes reach the disk
    database.set_progress_handler(tick, 5)
    return database

def model(a, b, c):
    tick()
    return float(a) + b * c

def report(done, total):
    print(done, flush=True)

sqlite3.connect = watched
for fatal in [*range(120), *range(120, 900, 37)]:
    ticks = itertools.count()
    if not (child := os.fork()):
        study.run(model, checkpoint=sys.argv[1], progress=report)
        os._exit(0)
    print("status", os.waitpid(child, 0)[1], flush=True)
"""


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork and SIGKILL")
def test_survives_kill_9_at_any_moment(path):
    done = subprocess.run([sys.executable, "-c", KILLED, path], capture_output=True, text=True)
    lines = done.stdout.splitlines()
    statuses = [int(line.split()[1]) for line in lines if line.startswith("status")]
    assert statuses == [signal.SIGKILL] * 142, done.stderr
    reported = [int(line) for line in lines if line.isdigit()]
    assert reported == sorted(reported), "a run that was reported as done was lost"

    def model(a, b, c):
        return float(a) + b * c

    study = sw.Study(INPUTS, 4096)
    assert study.n_runs > resumed_from(study, model, path) >= reported[-1] > 100
    np.testing.assert_array_equal(outputs_of(study), outputs_of(finished(model, n=4096)))


def test_resuming_makes_only_the_missing_runs(path):
    model = Counted(interrupt_at(501))
    with pytest.raises(KeyboardInterrupt):
        finished(model, checkpoint=path)
    model.points.append("past the interrupt")
    study = sw.Study(INPUTS, 128).run(model, checkpoint=path, trust_checkpoint=True)
    assert_outputs(study)
    assert 140 < len(model.points) - 502 <= 140 + 17


def test_a_model_that_counts_its_calls_is_still_itself(path):
    model = Counted()
    finished(model, checkpoint=path)
    calls = len(model.points)
    assert_outputs(finished(model, checkpoint=path))
    assert len(model.points) == calls


def test_a_complete_checkpoint_of_the_same_model_costs_no_run(path):
    finished(Counted(), checkpoint=path)
    again = Counted()
    assert_outputs(finished(again, checkpoint=path))
    assert not again.points


def test_a_complete_checkpoint_is_not_silently_taken_for_another_models(path):
    finished(checkpoint=path)
    assert_outputs(finished(lambda x: formula(*x), checkpoint=path))
    for _ in range(2):
        with pytest.raises(sw.ModelError, match=r"another model.*new checkpoint file") as caught:
            finished(lambda a, b, c: a + b, checkpoint=path)
        assert caught.value.study.n_finished == 0
    assert_outputs(finished(checkpoint=path))


def test_serves_a_larger_and_a_smaller_study(path):
    finished(Counted(), checkpoint=path)
    model = Counted()
    assert_outputs(finished(model, n=256, checkpoint=path))
    assert len(model.points) <= 640 + 17
    assert_outputs(finished(n=50, checkpoint=path))


def test_takes_in_runs_made_before_it(path):
    study = finished(lambda a, b, c: {"u": a, "v": b}).run(
        lambda a, b, c: {"v": b, "u": a}, checkpoint=path
    )
    seen = []
    again = finished(
        lambda a, b, c: {"u": a, "v": b}, checkpoint=path, progress=lambda k, _: seen.append(k)
    )
    assert seen[0] == 640
    np.testing.assert_array_equal(outputs_of(again), outputs_of(study))


def test_failed_runs_are_retried(path):
    with pytest.raises(sw.ModelError):
        finished(lambda a, b, c: np.where(a > 0.9, np.nan, formula(a, b, c)), checkpoint=path)
    assert_outputs(finished(checkpoint=path))


@pytest.mark.parametrize(
    "other",
    [
        {"seed": 1},
        {"sampler": "random"},
        {"inputs": INPUTS | {"c": (1, 3.001)}},
        {"inputs": INPUTS | {"g": 9.81}},
        {"inputs": sw.Inputs(INPUTS, correlation={("a", "b"): 0.5})},
        {"inputs": sw.Inputs(INPUTS, groups={"g": ["a", "b"]})},
    ],
    ids=["seed", "sampler", "range", "constant", "correlation", "groups"],
)
def test_another_design_is_refused(path, other):
    finished(checkpoint=path)
    before, study = path.read_bytes(), sw.Study(**{"inputs": INPUTS, "n": 128} | other)
    with pytest.raises(ValueError, match="belongs to another design"):
        study.run(lambda x: x[0], checkpoint=path)
    assert study.n_finished == 0
    assert path.read_bytes() == before


def execute(path, statement):
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.execute(statement)


@pytest.mark.parametrize(
    "make",
    [
        lambda path: path.write_text("x"),
        lambda path: path.write_text("my thesis\n" * 100),
        lambda path: finished().save(path),
        lambda path: execute(path, "CREATE TABLE guests (name TEXT)"),
        lambda path: (finished(checkpoint=path), execute(path, "UPDATE design SET version = 4")),
        lambda path: (
            finished(checkpoint=path),
            execute(path, "UPDATE design SET identity = replace(identity, '1', '3')"),
        ),
    ],
    ids=["one byte", "text", "saved study", "other database", "newer", "damaged"],
)
def test_any_other_file_is_refused_and_left_alone(path, make):
    make(path)
    before = path.read_bytes()
    with pytest.raises(ValueError, match="cannot be used as a checkpoint"):
        finished(checkpoint=path)
    assert path.read_bytes() == before


def test_a_missing_folder_is_refused_before_any_run(tmp_path):
    model = Counted()
    with pytest.raises(ValueError, match="folder that exists"):
        finished(model, checkpoint=tmp_path / "nowhere" / "runs")
    assert not model.points


@pytest.mark.parametrize("law", [stats.norm(0.0, 1.0), stats.norm(), stats.Normal()])
def test_a_law_that_is_typed_another_way_is_the_same_design(path, law):
    def model(a, b, g):
        return a + g * b

    finished(model, {"a": (0, 1), "b": stats.norm(0, 1), "g": 2}, checkpoint=path)
    study = sw.Study({"a": stats.uniform(), "b": law, "g": 2.0}, 128)
    assert resumed_from(study, model, path) == study.n_runs


@pytest.mark.parametrize(
    ("first", "second"),
    [
        ((1e9, 1e9 + 1), (1e9, 1e9 + 2)),
        ((0, 1e-20), (0, 2e-20)),
        (["oak", "pine"], ["pine", "oak"]),
        (stats.norm(), stats.truncnorm(-5, 5)),
    ],
)
def test_a_law_that_differs_only_a_little_is_another_design(path, first, second):
    finished(lambda a, b: a, {"a": (0, 1), "b": first}, checkpoint=path)
    with pytest.raises(ValueError, match="belongs to another design"):
        finished(lambda a, b: a, {"a": (0, 1), "b": second}, checkpoint=path)


@pytest.mark.parametrize("n", [50, 128, 256])
def test_the_same_laws_and_seed_with_other_points_are_another_design(path, n):
    finished(checkpoint=path)
    with pytest.raises(ValueError, match="belongs to another design"):
        with_one_sample_moved(sw.Study(INPUTS, n), 49).run(formula, checkpoint=path)


def test_a_study_from_with_inputs_and_a_fresh_one_do_not_share_a_file(path):
    moved = finished().with_inputs({"c": (1, 3.01)}).run(formula, checkpoint=path)
    with pytest.raises(ValueError, match="belongs to another design"):
        sw.Study(moved.inputs, 128).run(formula, checkpoint=path)
    again = finished().with_inputs({"c": (1, 3.01)})
    assert resumed_from(again, formula, path) == 640
    assert_outputs(again)


# Changed code


def scalar(a, b, c):
    return formula(float(a), b, c)


def changed_in_a_corner(a, b, c):
    return scalar(a, b, c) + (b > 1.98)


def test_a_quick_model_that_changed_in_a_corner_is_refused(path):
    finished(scalar, checkpoint=path)
    with pytest.raises(sw.ModelError, match="another model's runs"):
        finished(changed_in_a_corner, checkpoint=path)


@pytest.mark.usefixtures("_slow")
def test_a_slow_model_that_changed_is_refused_unless_the_user_insists(path):
    finished(scalar, checkpoint=path)
    before = path.read_bytes()
    with pytest.raises(sw.ModelError, match=r"only 1 of them.*trust_checkpoint=True") as caught:
        finished(changed_in_a_corner, n=256, checkpoint=path)
    assert path.read_bytes() == before
    kept = np.flatnonzero(np.isfinite(outputs_of(caught.value.study)))
    assert (len(kept), kept.min()) == (3, 640), "its own probe runs, and none of the file's"

    options = {"n": 256, "checkpoint": path}
    insisted = finished(changed_in_a_corner, trust_checkpoint=True, **options)
    np.testing.assert_array_equal(outputs_of(insisted)[:640], outputs_of(finished(scalar)))
    assert resumed_from(sw.Study(INPUTS, 256), changed_in_a_corner, path) == 1280
    with pytest.raises(sw.ModelError):  # the file now holds runs that the first did not make
        finished(scalar, **options)


@pytest.mark.usefixtures("_slow")
def test_a_fair_sample_of_equal_runs_gives_a_warning_each_time(path, monkeypatch):
    monkeypatch.setattr(trust, "FAIR_SAMPLE", 8)
    finished(scalar, n=256, checkpoint=path)
    for _ in range(2):
        with pytest.warns(UserWarning, match=r"not what made the 1,280 runs.*only 8 of them"):
            finished(formula, n=256, checkpoint=path)


@pytest.mark.usefixtures("_slow")
def test_a_study_that_has_the_runs_anyway_gets_a_warning(path):
    study = finished(scalar, checkpoint=path)
    with pytest.warns(UserWarning, match="not what made the 640 runs"):
        study.extend(256).run(lambda a, b, c: scalar(a, b, c), checkpoint=path)
    assert_outputs(study)


def test_insisting_on_a_model_that_plainly_differs_gives_a_warning(path):
    finished(checkpoint=path)
    with pytest.warns(UserWarning, match="does not reproduce"):
        assert_outputs(finished(lambda a, b, c: a, checkpoint=path, trust_checkpoint=True))


def test_another_models_runs_in_the_study_do_not_pass_for_the_files(path):
    finished(checkpoint=path)
    with pytest.raises(sw.ModelError, match="does not reproduce the study's earlier runs"):
        finished(lambda a, b, c: a, n=256).run(formula, checkpoint=path)
    assert_outputs(finished(n=256, checkpoint=path))


def test_a_noisy_model_resumes_only_its_own_runs(path):
    warnings.filterwarnings("ignore", "The model gave different outputs")

    def noisy(gain):
        rng = np.random.default_rng()
        return lambda a, b, c: gain * a + rng.normal()

    first = finished(noisy(1), checkpoint=path)
    np.testing.assert_array_equal(
        outputs_of(finished(noisy(1), checkpoint=path)), outputs_of(first)
    )
    with pytest.raises(sw.ModelError, match=r"noisy.*none of them can be checked.*trust_checkp"):
        finished(noisy(2), checkpoint=path)
    insisted = finished(noisy(2), checkpoint=path, trust_checkpoint=True)
    np.testing.assert_array_equal(outputs_of(insisted), outputs_of(first))


# Trouble with the file


@pytest.fixture
def _no_leftovers(monkeypatch):
    """So that every byte of the file that is not 0 is in use, as with Debian's SQLite."""
    connect = sqlite3.connect

    def tidy(*args, **kwargs):
        database = connect(*args, **kwargs)
        database.execute("PRAGMA secure_delete = ON")
        return database

    monkeypatch.setattr(sqlite3, "connect", tidy)


@pytest.mark.usefixtures("_no_leftovers")
def test_a_damaged_chunk_is_run_again(path):
    finished(scalar, checkpoint=path)
    data = bytearray(path.read_bytes())
    data[data.index(outputs_of(finished(scalar))[0].tobytes())] ^= 1
    path.write_bytes(data)
    study = sw.Study(INPUTS, 128)
    with pytest.warns(UserWarning, match=r"damaged in 1 place"):
        assert resumed_from(study, scalar, path) == 640 - 3
    np.testing.assert_array_equal(outputs_of(study), outputs_of(finished(scalar)))
    assert resumed_from(sw.Study(INPUTS, 128), scalar, path) == 640


@pytest.mark.usefixtures("_no_leftovers")
def test_no_flipped_bit_alters_an_output(path):
    truth = outputs_of(finished(scalar, n=16, checkpoint=path))
    data, rng, warned = path.read_bytes(), np.random.default_rng(0), []
    for place in rng.choice(np.flatnonzero(list(data)), 80, replace=False):
        flipped = bytearray(data)
        flipped[place] ^= 1 << rng.integers(8)
        path.write_bytes(flipped)
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                np.testing.assert_array_equal(
                    outputs_of(finished(scalar, n=16, checkpoint=path)), truth
                )
            except ValueError as error:
                caught.append(error)
                assert "cannot be used as a checkpoint" in str(error)  # noqa: PT017
        warned.append(bool(caught))
    assert np.mean(warned) > 0.8


OTHER_PROCESS = """
import sqlite3, sys
sqlite3.connect(sys.argv[1], timeout=0).execute("SELECT * FROM chunks")
"""


def test_a_checkpoint_is_locked_for_the_whole_run(path, monkeypatch):
    monkeypatch.setattr(file, "WAIT_SECONDS", 0.01)
    refusals = []

    def intrude(done, total):
        if done in (0, total):
            other = subprocess.run([sys.executable, "-c", OTHER_PROCESS, path], capture_output=True)
            refusals.append(b"database is locked" in other.stderr)
            with pytest.raises(ValueError, match="is in use by another run or program"):
                finished(checkpoint=path)

    assert_outputs(finished(checkpoint=path, progress=intrude))
    assert refusals == [True, True]


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's locks")
def test_the_lock_outlasts_a_copy_and_is_not_kept_by_a_forked_child(path):
    writer = OTHER_PROCESS.replace("SELECT * FROM chunks", "BEGIN IMMEDIATE")
    refusals, children = [], []

    def intrude():
        other = subprocess.run([sys.executable, "-c", writer, path], capture_output=True)
        refusals.append(b"database is locked" in other.stderr)

    def copy(done, total):
        if done == total and not children:
            path.read_bytes()
            children.append(multiprocessing.get_context("fork").Process(target=signal.pause))
            with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
                children[0].start()
            intrude()

    try:
        finished(checkpoint=path, progress=copy)
        intrude()
    finally:
        children[0].kill()
        children[0].join()
    assert refusals == [True, False]


def test_a_checkpoint_that_is_busy_for_a_moment_is_waited_for(path):
    finished(checkpoint=path)
    reader = sqlite3.connect(path, isolation_level=None, check_same_thread=False)
    reader.execute("BEGIN EXCLUSIVE")
    threading.Timer(0.2, reader.close).start()
    assert resumed_from(sw.Study(INPUTS, 128), formula, path) == 640


def test_a_full_disk_is_named_and_loses_nothing(path, monkeypatch):
    connect = sqlite3.connect

    def on_a_small_disk(*args, **kwargs):
        database = connect(*args, **kwargs)
        database.execute("PRAGMA max_page_count = 8")
        return database

    study = sw.Study(INPUTS, 1024)
    with monkeypatch.context() as patch:
        patch.setattr(sqlite3, "connect", on_a_small_disk)
        with pytest.raises(ValueError, match=r"disk or quota full.*again with this file"):
            study.run(formula, checkpoint=path)
    kept = study.n_finished
    assert resumed_from(study, formula, path) == kept > 256
    assert_outputs(study)
    assert resumed_from(sw.Study(INPUTS, 1024), formula, path) == study.n_runs
