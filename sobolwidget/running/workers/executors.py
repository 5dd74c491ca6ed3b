"""Workers that belong to the user: an executor, a Dask client, or a back end of joblib."""

import threading
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from functools import partial
from itertools import islice
from typing import Any

import cloudpickle
import joblib

from .base import CancelledError, Outcomes, Perform, T, Task, Work, Workers
from .side_thread import within

# Too many tasks only wait in its queue; too few would leave a cluster idle.
_UNKNOWN_SIZE = 128


def _call(work: Work, unique: str) -> Any:
    """`unique` keeps Dask from reusing the result of equal work: a model need not be pure."""
    return work()


def _unpickle_and_call(payload: bytes) -> bytes:
    return bytes(cloudpickle.dumps(cloudpickle.loads(payload)()))


def _labelled(label: Any, work: Work) -> tuple[Any, Any]:
    return label, work()


class Borrowed(Workers):
    """The user's workers. We cannot kill them, so each keeps its time limit with `within`."""

    def probe(self, find: Callable[[Perform], T]) -> T:
        # One task for all the calls, as each task may wait long in a cluster's queue.
        whole = Task(None, partial(find, partial(within, self.timeout)), None)
        found: T = self._run_one(whole)
        return found


class JoblibBackend(Borrowed):
    """The back end that `joblib.parallel_config` has chosen."""

    def __init__(self, cancel: threading.Event, timeout: float | None, n_jobs: int) -> None:
        super().__init__(cancel, timeout)
        self.count, self._n_jobs = joblib.effective_n_jobs(n_jobs), n_jobs

    def run(self, tasks: Iterator[Task]) -> Outcomes:
        parallel = joblib.Parallel(
            self._n_jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None
        )
        yield from parallel(
            joblib.delayed(_labelled)(label, partial(within, limit, work))
            for label, work, limit in tasks
        )


class Executor(Borrowed):
    """A `concurrent.futures` executor, or a Dask client."""

    def __init__(self, cancel: threading.Event, timeout: float | None, executor: Any) -> None:
        super().__init__(cancel, timeout)
        self._executor = executor.get_executor() if hasattr(executor, "get_executor") else executor
        # No executor tells its size in public. Dask's holds its client, which does.
        client = getattr(self._executor, "_client", None)
        self._client = client if hasattr(client, "nthreads") else None
        self._fixed_count = getattr(executor, "_max_workers", None) or _UNKNOWN_SIZE
        # Plain pickle, which a process pool uses, cannot send a notebook's functions.
        self._pickles = isinstance(executor, ProcessPoolExecutor)
        self._recount()

    def _recount(self) -> None:
        threads = sum(self._client.nthreads().values()) if self._client else 0
        self.count = threads or self._fixed_count

    def _submit(self, task: Task) -> Future[Any]:
        work = partial(within, task.limit, task.work)
        if self._pickles:
            return self._executor.submit(_unpickle_and_call, cloudpickle.dumps(work))
        return self._executor.submit(_call, work, uuid.uuid4().hex)

    def _result(self, future: Future[Any]) -> Any:
        return cloudpickle.loads(future.result()) if self._pickles else future.result()

    def run(self, tasks: Iterator[Task]) -> Outcomes:
        labels: dict[Future[Any], Any] = {}
        error: BaseException | None = None
        try:
            while True:
                if error or self.cancel.is_set():
                    labels = {f: label for f, label in labels.items() if not f.cancel()}
                else:
                    for task in islice(tasks, max(0, 2 * self.count - len(labels))):
                        labels[self._submit(task)] = task.label
                if not labels:
                    break
                if self.is_out_of_patience():
                    raise CancelledError
                done = wait(labels, timeout=0.2, return_when=FIRST_COMPLETED).done
                if not done:
                    self._recount()  # a cluster may have grown
                for future in done:
                    label = labels.pop(future)
                    error = error or future.exception()
                    if future.exception() is None:
                        yield label, self._result(future)
        except (Exception, KeyboardInterrupt) as raised:
            error = raised
            for future, label in labels.items():
                if future.done() and not future.cancelled() and future.exception() is None:
                    yield label, self._result(future)
        finally:
            for future in labels:
                future.cancel()
        if error:
            raise error
