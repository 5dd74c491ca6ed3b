"""Where chunks of runs are evaluated: here, in joblib's workers, or on an executor."""

import os
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import FIRST_COMPLETED, Future, ProcessPoolExecutor, wait
from itertools import islice
from typing import Any

import cloudpickle

from .failures import ModelError

Task = tuple[Any, Callable[[], Any]]
"""A label, and the work."""
Outcomes = Generator[tuple[Any, Any], None, None]


def _labelled(label: Any, work: Callable[[], Any]) -> tuple[Any, Any]:
    return label, work()


def _unpickle_and_call(payload: bytes) -> bytes:
    return bytes(cloudpickle.dumps(cloudpickle.loads(payload)()))


class Workers:
    """This process alone."""

    count = 1

    def once(self, work: Callable[[], Any]) -> Any:
        return work()

    def run(self, tasks: Iterator[Task], stopping: Callable[[], bool]) -> Outcomes:
        """Yield each label with its result as it finishes. `tasks` is read only as needed."""
        for task in tasks:
            yield _labelled(*task)


class JoblibWorkers(Workers):
    def __init__(self, n_jobs: int) -> None:
        import joblib

        self.count = joblib.effective_n_jobs(n_jobs)
        self._delayed = joblib.delayed(_labelled)
        self._parallel = joblib.Parallel(
            n_jobs, return_as="generator_unordered", batch_size=1, max_nbytes=None
        )

    def run(self, tasks: Iterator[Task], stopping: Callable[[], bool]) -> Outcomes:
        yield from self._parallel(self._delayed(*task) for task in tasks)


class ExecutorWorkers(Workers):
    """A `concurrent.futures` executor, or a Dask client."""

    def __init__(self, executor: Any) -> None:
        self._fixed_count = getattr(executor, "_max_workers", None) or os.cpu_count() or 1
        self._client = executor if hasattr(executor, "get_executor") else None
        # A model need not be pure, so Dask must not reuse a result.
        self._executor = executor.get_executor(pure=False) if self._client else executor
        # Plain pickle, which a process pool uses, cannot send a notebook's functions.
        self._pickles = isinstance(executor, ProcessPoolExecutor)
        self._recount()

    def _recount(self) -> None:
        threads = sum(self._client.nthreads().values()) if self._client else 0
        self.count = threads or self._fixed_count

    def _submit(self, work: Callable[[], Any]) -> Future[Any]:
        job = (_unpickle_and_call, cloudpickle.dumps(work)) if self._pickles else (work,)
        future: Future[Any] = self._executor.submit(*job)
        return future

    def _result(self, future: Future[Any]) -> Any:
        return cloudpickle.loads(future.result()) if self._pickles else future.result()

    def once(self, work: Callable[[], Any]) -> Any:
        return self._result(self._submit(work))

    def run(self, tasks: Iterator[Task], stopping: Callable[[], bool]) -> Outcomes:
        labels: dict[Future[Any], Any] = {}
        error: BaseException | None = None
        try:
            while True:
                if error or stopping():
                    labels = {f: label for f, label in labels.items() if not f.cancel()}
                else:
                    for label, work in islice(tasks, max(0, 2 * self.count - len(labels))):
                        labels[self._submit(work)] = label
                if not labels:
                    break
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


def workers_for(n_jobs: int, executor: Any) -> Workers:
    if isinstance(n_jobs, bool) or not hasattr(n_jobs, "__index__") or n_jobs == 0:
        raise ValueError(
            f"n_jobs must be a number of workers, or -1 for all cores; got {n_jobs!r}."
        )
    if executor is None:
        return Workers() if n_jobs == 1 else JoblibWorkers(int(n_jobs))
    if n_jobs != 1:
        raise ValueError("Give n_jobs or executor, not both: an executor brings its own workers.")
    if not hasattr(executor, "submit") or isinstance(executor, type):
        raise ValueError(
            f"executor must be a concurrent.futures executor or a Dask client; got {executor!r}."
        )
    return ExecutorWorkers(executor)


def worker_error(error: Exception) -> ModelError:
    return ModelError(
        f"The workers failed ({type(error).__name__}: {error}). Either one crashed, or the model "
        "holds something that cannot be sent to them, such as an open file. Finished runs are "
        "kept: run the study again, with n_jobs=1 and no executor if this recurs."
    )
