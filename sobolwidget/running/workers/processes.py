"""Worker processes of our own: each can die, or be killed, without harm to the others.

joblib's and the standard library's pools break as a whole, and do not say at which task. These
share nothing but pipes, so even `kill -9` leaves no temporary file or semaphore behind.
"""

import io
import os
import signal
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import wait
from typing import Any

import cloudpickle
import joblib
from joblib.externals.loky.backend import get_context

from ..failures import Failure
from .base import POLL_SECONDS, CancelledError, Outcomes, Task, Workers, workers_error
from .programs import kill_worker
from .serve import serve

_EXIT_SECONDS = 2.0
_UNDER_WAY = object()


class _WorkWriter(cloudpickle.Pickler):
    """Leaves out the model, which may be large and is sent only once."""

    model: Any

    def persistent_id(self, value: Any) -> str | None:
        return "model" if value is self.model else None


class _Worker:
    def __init__(self, environment: dict[str, str]) -> None:
        self.pipe, far_pipe = Pipe()
        far_lifeline, self._lifeline = Pipe(duplex=False)
        self._mark = f"SOBOLWIDGET_WORKER_{uuid.uuid4().hex.upper()}"
        # Unlike the standard library's, loky's processes do not run the user's script again.
        self.process = get_context("loky").Process(
            target=serve,
            args=(far_pipe, far_lifeline, self._mark),
            env=environment | {self._mark: "1"},
            daemon=True,
        )
        self.process.start()
        far_pipe.close()
        far_lifeline.close()
        self.task: Task | None = None
        self._has_model = False
        self._started: float | None = None

    def begin(self, task: Task, model: bytes, work: bytes) -> None:
        self.task, self._started = task, None
        with suppress(ConnectionError):  # `outcome` reports a death
            if not self._has_model:
                self.pipe.send_bytes(model)
                self._has_model = True
            self.pipe.send_bytes(work)

    def outcome(self, limit: float | None) -> Any:
        """The task's result, a `Failure`, or `_UNDER_WAY`."""
        alive = self.process.is_alive()
        try:
            while self.pipe.poll():
                news, value = self.pipe.recv()
                if news == "done":
                    return value
                if news == "interrupted":
                    raise KeyboardInterrupt
                if news == "error":
                    raise workers_error(value)
                self._started = time.monotonic()
        except (EOFError, OSError):
            alive = False
        if not alive:
            self.end(_EXIT_SECONDS)
            ending = _ending(self.process.exitcode)
            if self._started is None:
                raise workers_error(f"a process died as it loaded the model: {ending}")
            return Failure(f"the model's process died ({ending})", kind="died")
        if limit and self._started and time.monotonic() - self._started > limit:
            self.end(0)
            return Failure.timed_out(limit)
        return _UNDER_WAY

    def end(self, patience: float) -> None:
        """Give it `patience` seconds to exit. Its programs die too, unless it exits normally."""
        self.pipe.close()
        self.process.join(patience)
        if (alive := self.process.is_alive()) or self.task:
            kill_worker(self.process.pid if alive else None, self._mark)
            self.process.join()
        self._lifeline.close()


def _ending(code: int | None) -> str:
    with suppress(ValueError):
        if code and code < 0:
            hint = ", as when memory runs out" if code == -9 else ""
            return f"signal {signal.Signals(-code).name}{hint}"
    return f"exit code {code}"


class Processes(Workers):
    def __init__(
        self,
        cancel: threading.Event,
        timeout: float | None,
        model: Any,
        count: int,
        threads_each: int | None,
    ) -> None:
        super().__init__(cancel, timeout)
        self.count, self._model, self._pickled_model = count, model, b""
        self._workers: list[_Worker] = []
        # Without these, every worker's BLAS would take all the cores.
        share = str(max(1, joblib.cpu_count() // count))
        self._environment = {
            name: str(threads_each or os.environ.get(name, share))
            for name in joblib.ParallelBackendBase.MAX_NUM_THREADS_VARS
            if count > 1
        }

    def run(self, tasks: Iterator[Task]) -> Outcomes:
        ended: list[tuple[Any, Any]] = []
        try:
            while True:
                try:
                    self._hand_out(tasks)  # first, so that nobody idles while results are stored
                finally:
                    yield from ended
                busy = [(worker, worker.task) for worker in self._workers if worker.task]
                if not busy:
                    return
                if self.is_out_of_patience():
                    raise CancelledError
                wait([worker.pipe for worker, _ in busy], POLL_SECONDS)
                ended = []
                for worker, task in busy:
                    if (outcome := worker.outcome(task.limit)) is not _UNDER_WAY:
                        worker.task = None
                        ended.append((task.label, outcome))
        finally:
            for worker in self._workers:
                if worker.task:
                    worker.end(0)
                    worker.task = None

    def _hand_out(self, tasks: Iterator[Task]) -> None:
        while not self.cancel.is_set() and sum(bool(w.task) for w in self._workers) < self.count:
            if (task := next(tasks, None)) is None:
                return
            self._pickled_model = self._pickled_model or cloudpickle.dumps(self._model)
            work = io.BytesIO()
            writer = _WorkWriter(work)
            writer.model = self._model
            writer.dump(task.work)
            self._idle_worker().begin(task, self._pickled_model, work.getvalue())

    def _idle_worker(self) -> _Worker:
        for worker in [w for w in self._workers if not w.task and not w.process.is_alive()]:
            worker.end(0)
            self._workers.remove(worker)
        while len(self._workers) < self.count:
            self._workers.append(_Worker(self._environment))
        return next(worker for worker in self._workers if not worker.task)

    def close(self) -> None:
        for worker in self._workers:
            worker.pipe.close()  # so that they all exit together
        while self._workers:
            self._workers.pop().end(_EXIT_SECONDS)
