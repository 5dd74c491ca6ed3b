"""Parallel runs give exactly the serial outputs, and a lost worker loses no finished run."""

import contextlib
import itertools
import math
import multiprocessing
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from types import SimpleNamespace

import joblib
import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster

import sobolwidget as sw
from sobolwidget.running.workers.executors import Executor
from tests.running.models import INPUTS, finished, outputs_of, points_of


def portable_models():
    """Nested, so that they are sent by value, as a notebook's functions are."""
    weights = np.random.default_rng(0).random((3, 7))

    def scalar(a, b, c):
        return math.sin(a) + b * c if a < 0.97 else math.log(-1)

    return scalar, lambda X: np.exp(X[:, :3] @ weights)


@pytest.fixture(scope="module")
def client():
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            scheduler_kwargs={"dashboard_address": "127.0.0.1:0", "dashboard": False},
        ) as cluster,
        Client(cluster, set_as_default=False) as client,
    ):
        yield client


def process_pool():
    return ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))


@pytest.fixture(scope="module", params=["n_jobs", "threads", "processes", "dask"])
def workers(request):
    if request.param == "n_jobs":
        yield {"n_jobs": 2}
    elif request.param == "dask":
        yield {"executor": request.getfixturevalue("client")}
    else:
        with ThreadPoolExecutor(2) if request.param == "threads" else process_pool() as pool:
            yield {"executor": pool}


@pytest.mark.parametrize("model", portable_models(), ids=["scalar", "matrix product"])
def test_outputs_equal_the_serial_ones_exactly(workers, model):
    serial = finished(model, n=301, drop_failed=True)
    parallel = finished(model, n=301, drop_failed=True, **workers)
    np.testing.assert_array_equal(outputs_of(parallel), outputs_of(serial))


def test_a_failure_on_a_worker_quotes_the_users_line(workers):
    with pytest.raises(sw.ModelError, match=r"in scalar, line \d+ of test_workers.py: return math"):
        finished(portable_models()[0], **workers)
    with pytest.raises(
        sw.ModelError, match=r"(?s)failed at all.*test_workers.py: finished\(lambda"
    ):
        finished(lambda a, b, c: math.log(-a), **workers)


def slow_sum():
    def model(a, b, c):
        time.sleep(0.001)
        return math.fsum([a, b, c])

    return model


def assert_completes(study):
    assert 0 < study.n_finished < study.n_runs
    assert study.n_failed == 0
    study.run(lambda a, b, c: math.fsum([a, b, c]))
    np.testing.assert_allclose(outputs_of(study)[:, 0], points_of(study).sum(axis=1))


def test_cancel(workers):
    cancel, study = threading.Event(), sw.Study(INPUTS, 2048)
    study.run(
        slow_sum(), cancel=cancel, progress=lambda done, _: done > 20 and cancel.set(), **workers
    )
    assert_completes(study)


@pytest.mark.filterwarnings("ignore:.*tasks.*:UserWarning")
def test_keyboard_interrupt(workers):
    timer = threading.Timer(0.02, signal.raise_signal, [signal.SIGINT])

    def interrupt(done, total):
        if done > 20 and timer.ident is None:
            timer.start()

    study, handler = (
        sw.Study(INPUTS, 2048),
        signal.signal(signal.SIGINT, signal.default_int_handler),
    )
    try:
        with pytest.raises(KeyboardInterrupt):
            study.run(slow_sum(), progress=interrupt, **workers)
    finally:
        signal.signal(signal.SIGINT, handler)
    assert_completes(study)


def dies_once(study, marker):
    """A model that kills its own worker in mid-study, the first time only."""
    fatal, parent = tuple(points_of(study)[study.n_runs // 2]), os.getpid()

    def model(a, b, c):
        if (float(a), b, c) == fatal and os.getpid() != parent and not marker.exists():
            marker.touch()
            psutil.Process().kill()
        time.sleep(0.001)
        return math.fsum([a, b, c])

    return model


def test_dask_survives_a_worker_killed_in_mid_run(client, tmp_path):
    study = sw.Study(INPUTS, 128)
    model = dies_once(study, tmp_path / "killed")
    study.run(model, executor=client)
    assert (tmp_path / "killed").exists()
    np.testing.assert_array_equal(outputs_of(study), outputs_of(finished(model)))


def test_a_worker_that_is_killed_once_costs_no_run(tmp_path):
    study = sw.Study(INPUTS, 128)
    study.run(dies_once(study, tmp_path / "killed"), n_jobs=2, drop_failed=True)
    assert (tmp_path / "killed").exists()
    assert study.n_failed <= 1  # if the run was alone in its chunk
    study.run(lambda a, b, c: math.fsum([a, b, c]))
    np.testing.assert_allclose(outputs_of(study)[:, 0], points_of(study).sum(axis=1))


def test_a_run_that_hangs_fails_and_the_others_finish(workers):
    study = sw.Study({"wood": ["oak", "pine"], "a": (0, 1)}, 16)
    wood, a = points_of(study).T
    hangs, worst = a == a.max(), a.max()

    def model(wood, a):
        for _ in range(6000 * (float(a) == worst)):
            time.sleep(0.01)
        return len(wood) + a

    with pytest.raises(sw.ModelError, match=r"wood='\w+', a=0.9\d+\n.*time limit of 0.5 s"):
        study.run(model, timeout=0.5, **workers)
    np.testing.assert_array_equal(outputs_of(study)[:, 0], np.where(hangs, np.nan, 3 + wood + a))


def test_the_size_of_a_dask_executor_is_that_of_its_cluster(client, monkeypatch):
    assert finished(executor=client.get_executor()).n_finished == 640
    monkeypatch.setattr(client, "nthreads", lambda: {"a big worker": 32})
    assert Executor(threading.Event(), None, client.get_executor()).count == 32


def test_an_executor_that_hides_its_size_is_kept_full():
    together, calls = threading.Barrier(32), itertools.count()

    def model(a, b, c):
        if next(calls) > 10 and not together.broken:  # the probe makes one call at a time
            with contextlib.suppress(threading.BrokenBarrierError):
                met.append(together.wait(10))
            together.abort()
        return a

    met = []
    with ThreadPoolExecutor(32) as pool:
        finished(model, n=64, convention="named", executor=SimpleNamespace(submit=pool.submit))
    assert met


@pytest.mark.filterwarnings("ignore:The parallel runs seem")
@pytest.mark.parametrize("backend", ["multiprocessing", "threading"])
def test_joblibs_back_ends(backend):
    with joblib.parallel_config(backend):
        study = finished(lambda a, b, c: {"y": float(a), "pid": os.getpid()}, n=16, n_jobs=2)
    y, pid = outputs_of(study).T
    np.testing.assert_array_equal(y, points_of(study)[:, 0])
    assert set(pid == os.getpid()) == {backend == "threading"}


def test_a_broken_pool_is_reported_and_the_study_goes_on(tmp_path):
    study = sw.Study(INPUTS, 128)
    with process_pool() as pool, pytest.raises(sw.ModelError, match="BrokenProcessPool"):
        study.run(dies_once(study, tmp_path / "killed"), executor=pool)
    assert_completes(study)


def test_a_model_that_cannot_be_sent():
    lock = threading.Lock()
    with pytest.raises(sw.ModelError, match="cannot be sent"):
        finished(lambda a, b, c: float(a) + lock.locked(), n_jobs=2)


NOTEBOOK = """
import math, os
import sobolwidget as sw

GAIN = 3
def helper(x): return GAIN * math.sin(x)
def model(a, b): return {"y": helper(a) + b, "pid": os.getpid()}

inputs = {"a": (0, 1), "b": (0, 1)}
serial, parallel = (sw.Study(inputs, 64).run(model, n_jobs=k)._ledger.values for k in (1, 2))
print((serial[:, 0] == parallel[:, 0]).all(), (parallel[:, 1] != os.getpid()).all())
"""


def test_n_jobs_with_functions_defined_in_main():
    done = subprocess.run([sys.executable, "-c", NOTEBOOK], capture_output=True, text=True)
    assert done.stdout.split() == ["True", "True"], done.stderr


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"n_jobs": 0}, "n_jobs must be"),
        ({"n_jobs": 1.5}, "n_jobs must be"),
        ({"executor": ThreadPoolExecutor}, "executor must be"),
        ({"executor": "dask"}, "executor must be"),
        ({"n_jobs": 2, "executor": object()}, "not both"),
        *[({"timeout": bad}, "timeout must be") for bad in (0, -1, "60", True, math.nan)],
        ({"trust_checkpoint": "no"}, "trust_checkpoint must be"),
        ({"trust_checkpoint": True}, "give checkpoint="),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        finished(**options)


@pytest.mark.parametrize("options", [{"n_jobs": 2}, {"timeout": 5}])
def test_a_python_without_processes_names_the_options_to_leave_out(monkeypatch, options):
    monkeypatch.setitem(sys.modules, "sobolwidget.running.workers.processes", None)
    with pytest.raises(ValueError, match=r"cannot start processes.*Leave out n_jobs and timeout"):
        sw.analyze(*sw.examples.linear, n=64, **options)
