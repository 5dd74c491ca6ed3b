"""Work on a second thread, so that the first can stop waiting for it."""

import contextvars
import ctypes
import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import Any

from ..failures import Failure
from .base import POLL_SECONDS, Work

GIVEN_UP = object()


class SideThread:
    """One thread for many calls, so that a model's per-thread state lasts."""

    def __init__(self) -> None:
        self._jobs: queue.SimpleQueue[tuple[Work, Future[Any]] | None] = queue.SimpleQueue()
        # The context holds NumPy's error settings, and the notebook cell that gets the prints.
        context = contextvars.copy_context()
        self.thread = threading.Thread(target=context.run, args=[self._serve], daemon=True)
        self.thread.start()

    def _serve(self) -> None:
        try:
            while job := self._jobs.get():
                work, future = job
                try:
                    future.set_result(work())
                except BaseException as error:
                    future.set_exception(error)
        except BaseException:  # the interrupt of `perform` came as the work ended
            return

    def perform(self, work: Work, giving_up: Callable[[], bool]) -> Any:
        """The work's result; or `GIVEN_UP`, after which this thread is closed."""
        future: Future[Any] = Future()
        self._jobs.put((work, future))
        while not wait([future], POLL_SECONDS).done:
            if giving_up():
                interrupt(self.thread)
                self.close()
                return GIVEN_UP
        return future.result()

    def close(self) -> None:
        self._jobs.put(None)


def interrupt(thread: threading.Thread) -> None:
    """Raise KeyboardInterrupt in a thread, once it next runs Python code."""
    ctypes.pythonapi.PyThreadState_SetAsyncExc(
        ctypes.c_ulong(thread.ident or 0), ctypes.py_object(KeyboardInterrupt)
    )


def within(limit: float | None, work: Work) -> Any:
    """The work's result, or a `Failure` after `limit` seconds."""
    if limit is None:
        return work()
    thread, deadline = SideThread(), time.monotonic() + limit
    try:
        result = thread.perform(work, lambda: time.monotonic() > deadline)
    finally:
        thread.close()
    return Failure.timed_out(limit) if result is GIVEN_UP else result
