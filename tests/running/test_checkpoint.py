import json
import os
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from scipy import stats

import sobolwidget as sw
from tests.running.models import (
    INPUTS,
    Counted,
    assert_outputs,
    finished,
    formula,
    interrupt_at,
    outputs_of,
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


@pytest.fixture
def path(tmp_path):
    return tmp_path / "runs.checkpoint"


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

    seen = []
    resumed = sw.analyze(model, INPUTS, 4096, checkpoint=path, progress=lambda k, _: seen.append(k))
    assert resumed.study.n_runs > seen[0] >= reported[-1] > 100
    np.testing.assert_array_equal(resumed.perturbed, sw.analyze(model, INPUTS, 4096).perturbed)


def test_resuming_makes_only_the_missing_runs(path):
    with pytest.raises(KeyboardInterrupt):
        finished(Counted(interrupt_at(501)), checkpoint=path)
    model = Counted()
    assert_outputs(finished(model, checkpoint=path))
    assert 140 < len(model.points) <= 140 + 17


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
    finished(checkpoint=path)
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
        lambda path: (finished(checkpoint=path), execute(path, "UPDATE design SET version = 2")),
        lambda path: (
            finished(checkpoint=path),
            execute(path, "UPDATE chunks SET outputs = x'00'"),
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


def test_the_wording_that_identifies_a_design_is_frozen(path):
    """Rewording it would make every existing checkpoint look like another design's."""
    laws = {"a": (0, 1), "b": stats.norm(1, 2), "c": stats.poisson(3), "k": 2}
    inputs = sw.Inputs(laws, correlation={("a", "b"): 0.5}, groups={"g": ["a", "b"]})
    sw.Study(inputs, 128).run(lambda X: X.sum(axis=1), checkpoint=path)
    with closing(sqlite3.connect(path)) as database:
        [identity] = database.execute("SELECT identity FROM design").fetchone()
    assert json.loads(identity)[0] == [
        "a: uniform from 0 to 1",
        "b: norm(loc=1, scale=2)",
        "c: poisson(mu=3)",
        "k: constant 2",
        "correlation of a and b: 0.5",
        "group g: a, b",
    ]
