"""Runs that crash or hang, parents that are killed, and chunks that would shrink for nothing."""

import os
import shlex
import signal
import sqlite3
import subprocess
import sys
import threading
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import psutil
import pytest

import sobolwidget as sw
from sobolwidget.running import probe
from sobolwidget.running.dispatch import Pace
from sobolwidget.running.workers import base
from tests.running.models import INPUTS, Counted, assert_outputs, finished, outputs_of, points_of

pytestmark = pytest.mark.filterwarnings("error")
TWO = {"a": (0, 1), "b": (0, 1)}
SLEEPER = [sys.executable, "-Sc", "import time; time.sleep(600)"]


def ends_soon(is_running):
    deadline = time.monotonic() + 30
    while is_running() and time.monotonic() < deadline:
        time.sleep(0.02)
    return not is_running()


def is_alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def test_a_point_that_kills_its_process_is_a_named_failed_run():
    study, parent = sw.Study(TWO, 16), os.getpid()
    a, b = points_of(study).T
    # One of them is the first point that is probed.
    fatal = {(a[0], b[0]), (a[40], b[40])}

    def model(a, b):
        if os.getpid() == parent:
            return -1
        if (float(a), b) in fatal:
            psutil.Process().kill()
        return a + b

    ending = "exit code" if sys.platform == "win32" else "SIGKILL"
    for _ in range(2):
        with pytest.raises(sw.ModelError, match=f"(?s)2 of 64 runs.*run 40, at a=.*died.*{ending}"):
            study.run(model, n_jobs=2)
        truth = np.where(np.isin(np.arange(64), [0, 40]), np.nan, a + b)
        np.testing.assert_array_equal(outputs_of(study)[:, 0], truth)


def test_a_timeout_needs_no_n_jobs_and_ends_the_programs_that_the_run_started(tmp_path):
    study, record = sw.Study(TWO, 128), tmp_path / "pid"
    points = points_of(study)
    hung = points[400].tolist()

    def model(X):
        if hung in X.tolist():
            program = subprocess.Popen(SLEEPER)
            record.write_text(str(program.pid))
            program.wait()
        return X[:, 0] + X[:, 1]

    with pytest.raises(
        sw.ModelError, match=r"(?s)1 of 512 runs.*raise timeout.*run 400.*time limit of 0.5 s"
    ):
        study.run(model, timeout=0.5)
    assert study.convention == "matrix"
    kept = np.arange(512) != 400
    np.testing.assert_array_equal(outputs_of(study)[kept, 0], points[kept].sum(axis=1))
    assert ends_soon(lambda: is_alive(int(record.read_text())))


@pytest.mark.parametrize("crashes", [False, True])
def test_a_program_in_the_background_ends_with_a_run_that_hangs_or_crashes(tmp_path, crashes):
    study, record = sw.Study(TWO, 16), tmp_path / "pid"
    fatal = points_of(study)[0].tolist()
    launcher = f"import subprocess as s; print(s.Popen({SLEEPER}, stdout=s.DEVNULL).pid)"

    def model(a, b):
        if [a, b] == fatal and not record.exists():
            record.write_bytes(subprocess.check_output([sys.executable, "-Sc", launcher]))
            os._exit(3) if crashes else time.sleep(600)
        return a

    study.run(model, timeout=60 if crashes else 3, convention="named")
    assert ends_soon(lambda: is_alive(int(record.read_text())))


def test_the_timeout_is_for_one_run_and_not_for_a_batch():
    def model(X):
        time.sleep(0.005 * len(X))
        return X[:, 0]

    assert_outputs(finished(model, TWO, n=32, timeout=0.3), lambda a, b: a)


def test_a_model_that_is_always_too_slow_stops_early(monkeypatch):
    monkeypatch.setattr(probe, "_MOST_TIMEOUTS", 2)
    with pytest.raises(sw.ModelError, match=r"(?s)failed at all 2 points.*time limit of 0.01 s"):
        finished(lambda a, b, c: time.sleep(600), timeout=0.01)


def test_a_model_that_a_worker_cannot_load_is_not_blamed_on_a_point():
    class Model:
        def __call__(self, a, b, c):
            return a

        def __reduce__(self):
            return __import__, ("a_module_that_is_not_there",)

    with pytest.raises(sw.ModelError, match=r"workers failed \(ModuleNotFoundError"):
        finished(Model(), timeout=60)


@pytest.fixture
def cancel(monkeypatch):
    monkeypatch.setattr(base, "GRACE_SECONDS", 0.1)
    return threading.Event()


def on_a_thread(work):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(work).result()


@pytest.mark.parametrize("calls", [0, 100])
@pytest.mark.parametrize("handler", [signal.default_int_handler, signal.SIG_IGN])
@pytest.mark.parametrize("where", [lambda work: work(), on_a_thread], ids=["main", "other"])
def test_cancel_does_not_wait_for_a_hung_point(cancel, where, handler, calls):
    study, waited = sw.Study(INPUTS, 128), []

    def hang(made):
        if made == calls:
            cancel.set()
            for _ in range(3000):
                time.sleep(0.01)
            waited.append(True)

    threads, usual = threading.active_count(), signal.signal(signal.SIGINT, handler)
    try:
        where(lambda: study.run(Counted(hang), cancel=cancel))
    finally:
        signal.signal(signal.SIGINT, usual)
    assert ends_soon(lambda: threading.active_count() > threads)
    assert not waited
    assert study.n_failed == 0
    assert (study.n_finished > 0) == (calls > 0)
    assert_outputs(study.run(Counted()))


@pytest.mark.parametrize("wait", ["sleep", "subprocess", "os.system"])
def test_cancel_ends_a_wait_and_kills_only_the_models_programs(cancel, wait):
    warnings.simplefilter("ignore", ResourceWarning)  # an interrupted subprocess.run gives one
    sleeper = [*SLEEPER[:2], "__import__('time').sleep(60)"]
    quoted = subprocess.list2cmdline if sys.platform == "win32" else shlex.join
    waits = {
        "sleep": lambda: time.sleep(60),
        "subprocess": lambda: subprocess.run(sleeper),
        "os.system": lambda: os.system(quoted(sleeper)),
    }

    def model(a, b):
        cancel.set()
        waits[wait]()
        return -1

    usual, started = signal.signal(signal.SIGINT, signal.default_int_handler), time.monotonic()
    with subprocess.Popen(SLEEPER) as the_users_own:
        try:
            study = sw.Study(TWO, 16).run(model, cancel=cancel)
            assert the_users_own.poll() is None
        finally:
            signal.signal(signal.SIGINT, usual)
            the_users_own.kill()
    assert time.monotonic() - started < 60, "the wait ran to its end"
    assert (study.n_finished, study.n_failed) == (0, 0)


def test_cancel_does_not_wait_for_a_hung_worker(cancel, tmp_path):
    study, record = sw.Study(TWO, 16), tmp_path / "pid"
    hung = points_of(study)[40].tolist()

    def model(a, b):
        if [float(a), b] == hung:
            record.write_text(str(os.getpid()))
            time.sleep(600)
        return a

    threading.Thread(target=lambda: (ends_soon(lambda: not record.exists()), cancel.set())).start()
    study.run(model, n_jobs=2, cancel=cancel)
    assert not is_alive(int(record.read_text()))
    assert (study.n_finished > 0, study.n_failed) == (True, 0)


def test_a_model_that_swallows_the_interrupt_records_nothing_false(cancel):
    def model(a, b):
        try:
            if float(a) > 0.9 and not cancel.is_set():
                cancel.set()
                for _ in range(3000):
                    time.sleep(0.01)
        except BaseException:
            return -1
        return a

    study = sw.Study(TWO, 128).run(model, cancel=cancel)
    assert_outputs(study.run(model), lambda a, b: a)


def test_a_cancelled_call_that_goes_on_is_named_at_the_next_run(cancel):
    release, threads = threading.Event(), threading.active_count()
    on_a_thread(lambda: finished(lambda a, b, c: cancel.set() or release.wait(60), cancel=cancel))
    try:
        with pytest.warns(UserWarning, match="cancelled call of a model is still running"):
            finished()
    finally:
        release.set()
    assert ends_soon(lambda: threading.active_count() > threads)
    finished()


def test_a_model_that_is_bound_to_its_thread_still_works():
    def work():
        database = sqlite3.connect(":memory:")
        study = finished(lambda a, b: database.execute("SELECT ? + ?", [a, b]).fetchone()[0], TWO)
        database.close()
        return study

    assert_outputs(on_a_thread(work), lambda a, b: a + b)


def test_it_runs_where_no_thread_can_start(monkeypatch):
    def refuse(self):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert_outputs(finished())


PARENT = """
import os, time
import sobolwidget as sw

def model(a, b):
    if a > 0.9:
        print(os.getpid(), flush=True)
        time.sleep(600)
    return a

sw.Study({"a": (0, 1), "b": (0, 1)}, 128).run(model, n_jobs=2, convention="named")
"""


def test_workers_exit_with_a_killed_parent_and_leave_nothing(tmp_path):
    environment = os.environ | {"TMPDIR": str(tmp_path), "JOBLIB_TEMP_FOLDER": str(tmp_path)}
    command = [sys.executable, "-c", PARENT]
    with subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) as parent:
        hung = int(parent.stdout.readline())
        children = [child.pid for child in psutil.Process(parent.pid).children(recursive=True)]
        parent.kill()
    assert hung in children
    assert ends_soon(lambda: any(map(is_alive, children)))
    assert not list(tmp_path.iterdir())


def paced(seconds_for, chunks=40):
    """The last chunks' rows and seconds, for a model that was quick when it was probed."""
    pace, made = Pace(256, True, 1e-4, None), []
    for chunk in range(chunks):
        rows = 1 << pace.rows.bit_length() - 1
        made.append((rows, seconds_for(rows, chunk)))
        pace.observe(*made[-1])
    return np.array(made[-20:]).T


@pytest.mark.parametrize("jitter", [0, 0.5])
@pytest.mark.parametrize("fixed", [0.12, 2])
def test_a_fixed_cost_does_not_shrink_the_batches(fixed, jitter):
    rng = np.random.default_rng(0)
    rows, seconds = paced(lambda rows, _: fixed * (1 + jitter * rng.random()) + 3e-4 * rows)
    assert 3e-4 * rows.sum() / seconds.sum() > 0.5 or rows.min() == 8192  # the largest


def test_a_cost_for_each_row_does_shrink_them():
    assert paced(lambda rows, _: 0.01 * rows)[1].max() <= 0.1
    assert paced(lambda rows, _: 60.0 * rows)[0].max() <= 4


def test_a_batch_does_not_grow_past_the_time_limit():
    pace = Pace(4, True, 1.0, 5.0)
    pace.observe(1, 1.0)
    assert 1 < pace.rows < 5


def test_they_are_short_again_once_a_call_is_quick():
    pace = Pace(256, True, 2.0, None)
    assert pace.budget == 8
    pace.observe(256, 0.01)
    assert pace.budget == 0.1
