"""No workers: the model is called in this process. Cancel must still get out of a hung call."""

import re
import signal
import threading
import weakref
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from ..call import Chunk
from ..failures import NeverWorkedError
from .base import POLL_SECONDS, CancelledError, Outcomes, Perform, T, Task, Work, Workers
from .side_thread import GIVEN_UP, SideThread, interrupt

# What SQLite, Tk and Windows' COM say of an object that is used from another thread.
_THREAD_COMPLAINT = re.compile(r"thread|CoInitialize", re.IGNORECASE)
_CLEANUP_SECONDS = 0.5
_abandoned: weakref.WeakSet[threading.Thread] = weakref.WeakSet()


def is_a_cancelled_call_running() -> bool:
    return any(thread.is_alive() for thread in list(_abandoned))


class Here(Workers):
    are_remote = False

    def run(self, tasks: Iterator[Task]) -> Outcomes:
        for task in tasks:
            if self.is_out_of_patience():
                raise CancelledError
            yield task.label, self._call(task.work)

    def _call(self, work: Work) -> Any:
        return work()


class MainThread(Here):
    """The model stays on the main thread, where a watcher interrupts it as Ctrl-C would."""

    def __init__(self, cancel: threading.Event) -> None:
        super().__init__(cancel, None)
        self._calling = self._interrupted = False
        self._closed = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        # Where there are no threads or no processes, as in a browser, Cancel will wait.
        with suppress(RuntimeError, ImportError):
            from . import programs

            self._earlier_programs = programs.started_here()
            self._watcher.start()

    def _watch(self) -> None:
        from . import programs

        while not (self.is_out_of_patience() and self._calling):
            if self._closed.wait(POLL_SECONDS):
                return
        self._interrupted, main = True, threading.main_thread()
        # Only a signal also ends a sleep.
        if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            interrupt(main)
        elif hasattr(signal, "pthread_kill"):
            signal.pthread_kill(main.ident or 0, signal.SIGINT)
        else:
            signal.raise_signal(signal.SIGINT)
        # Nothing interrupts a wait for a program on Windows, nor in os.system, but its end.
        while not self._closed.wait(_CLEANUP_SECONDS):
            if self._calling:
                programs.kill(programs.started_here() - self._earlier_programs)

    def _call(self, work: Work) -> Any:
        self._calling = True
        try:
            result = work()
        finally:
            self._calling = False
        # A model that swallowed the interrupt may have returned anything.
        if self._interrupted and not (isinstance(result, Chunk) and result.interrupted):
            raise CancelledError
        return result

    def close(self) -> None:
        self._closed.set()
        if self._watcher.is_alive():
            self._watcher.join()


class OtherThread(Here):
    """No signal reaches a thread such as the panel's, so the model gets one that can be left."""

    def __init__(self, cancel: threading.Event) -> None:
        super().__init__(cancel, None)
        self._side: SideThread | None = None
        with suppress(RuntimeError):  # no thread can start, so Cancel will wait
            self._side = SideThread()

    def probe(self, find: Callable[[Perform], T]) -> T:
        try:
            return find(self.perform)
        except NeverWorkedError as error:
            if not any(_THREAD_COMPLAINT.search(f.message) for _, f in error.args[1]):
                raise
        self.close()
        return find(self.perform)

    def _call(self, work: Work) -> Any:
        if self._side is None:
            return work()
        if (result := self._side.perform(work, self.is_out_of_patience)) is GIVEN_UP:
            _abandoned.add(self._side.thread)
            raise CancelledError
        return result

    def close(self) -> None:
        if self._side is not None:
            self._side.close()
            self._side = None
