"""Long work in the background, with progress, time left, Cancel, and errors on the page."""

import contextvars
import logging
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import ipywidgets as w
import traitlets as t

from ..running.options import duration
from ..running.runner import RunOptions
from .messages import error_words, in_the_panels_words
from .printed import PrintLog, listening
from .widgets.hosts import on_colab
from .widgets.parts import Note, button, set_class, show

_UPDATE_SECONDS = 0.15
_INTERRUPTED = "Cancelled. The finished runs are kept; Run continues from them."
_STOPPING = "Stopping…"
_log = logging.getLogger(__name__)


@contextmanager
def _never_failing() -> Iterator[None]:
    """For updates of the page that must neither hide the job's own error nor stop the next."""
    try:
        yield
    except Exception:
        _log.exception("The panel could not be updated")


class Jobs(t.HasTraits):
    """One job at a time. A button's own callback would block Cancel, so it gets a thread."""

    revision = t.Int(0, help="Rises when a job starts and when it ends.")

    def __init__(self) -> None:
        super().__init__()
        self.cancel = threading.Event()
        self.thread: threading.Thread | None = None
        self._busy, self._queue_lock = threading.Lock(), threading.Lock()
        self._next: list[Callable[[], None]] = []
        self.runs_model = False
        """Whether the job under way calls the model, and so may take any time."""
        tip = "Stop, and keep the runs that have finished"
        self.cancel_button = button("Cancel", tip, self.stop)
        self.bar = w.FloatProgress(max=1, layout={"width": "110px"})
        self.status = Note(look="status")
        self.error = Note(look="error", preformatted=True)
        self.notice = Note(look="notice", preformatted=True)
        self.printed = PrintLog()
        self.seconds_per_run: float | None = None
        self._first: tuple[float, int] | None = None
        self._shown_at, self._blocking = 0.0, False
        self._worker: threading.Thread | None = None
        self._show_busy()

    @property
    def busy(self) -> bool:
        return self._busy.locked()

    @property
    def hears_clicks(self) -> bool:
        """False while a job keeps the kernel busy."""
        return self._worker is self.thread

    def is_cancelled(self) -> bool:
        """For work inside a job. What the user does meanwhile is not cancelled with it."""
        return self.cancel.is_set() and threading.current_thread() is self._worker

    def refuse_if_busy(self) -> None:
        if self.busy:
            raise ValueError("A run is under way. Wait for it, or cancel it, then try again.")

    def options(self, **chosen: Any) -> RunOptions:
        """Options for a run that reports to this panel, and that Cancel stops."""
        return RunOptions(progress=self.progress, cancel=self.cancel, warn=self.warn, **chosen)

    def restart_clock(self) -> None:
        """After a pause, which must not count as the model's time."""
        self._first = None

    def stop(self) -> None:
        self._next = []
        if self.busy:
            self.status.say(_STOPPING)
            self.cancel.set()

    def cancelled(self, remark: str = "") -> None:
        """For a job that Cancel cut short. The cell that waits for it must not go on."""
        self.status.say(f"Cancelled. {remark}".strip())
        if self._blocking:
            raise KeyboardInterrupt(self.status.text)

    def wait(self) -> None:
        """Until this job and those that follow it have ended."""
        while (thread := self.thread) and thread.is_alive():
            if thread is threading.current_thread():
                return
            thread.join()

    def clear_messages(self) -> None:
        for note in (self.status, self.error, self.notice):
            note.say("")

    def warn(self, text: str) -> None:
        if (words := in_the_panels_words(text)) not in self.notice.text:
            self.notice.say(f"{self.notice.text}\n{words}".strip())

    def withdraw(self, warnings: list[str]) -> None:
        text = self.notice.text
        for warning in warnings:
            text = text.replace(in_the_panels_words(warning), "")
        self.notice.say("\n".join(filter(None, text.splitlines())))

    @contextmanager
    def reporting(self, *, raising: bool = False) -> Iterator[None]:
        """Show an error in the panel; from a callback or a thread it would reach only a log."""
        self.error.say("")
        try:
            yield
        except KeyboardInterrupt as interrupt:
            self.status.say(_INTERRUPTED)
            # IPython shows this in place of pages of our own traceback.
            vars(interrupt)["_render_traceback_"] = lambda: [_INTERRUPTED]
            raise
        except (Exception, SystemExit) as error:
            with _never_failing():
                self.error.say(f"{type(error).__name__}: see Jupyter's log for more.")
                self.error.say(error_words(error))
            with _never_failing():
                self.status.say("")
            if raising:
                raise

    def start(
        self, work: Callable[[], None], *, blocking: bool = False, runs_model: bool = True
    ) -> None:
        """Do `work` on a thread, unless busy. With `blocking`, wait for it and raise its errors."""
        if self._busy.acquire(blocking=blocking):
            self._launch(work, blocking, runs_model)

    def start_next(self, work: Callable[[], None]) -> None:
        """Start `work`, which calls no model, now or when the jobs before it have ended."""
        with self._queue_lock:
            self._next = [*(each for each in self._next if each != work), work]
        self._start_waiting()

    def _start_waiting(self) -> None:
        with self._queue_lock:
            if not (self._next and self._busy.acquire(blocking=False)):
                return
            work, *self._next = self._next
        self._launch(work, blocking=False, runs_model=False)

    def _launch(self, work: Callable[[], None], blocking: bool, runs_model: bool) -> None:
        self.cancel.clear()
        self._first, self.seconds_per_run, self._blocking = None, None, blocking
        self.runs_model = runs_model
        if blocking or on_colab():  # which shows no update from a thread
            self._work(work, can_cancel=blocking)
            return
        # The kernel keeps the message that it is answering in a context variable.
        self.thread = threading.Thread(
            target=contextvars.copy_context().run, args=(self._work, work, True), daemon=True
        )
        try:
            self.thread.start()
        except RuntimeError:  # Pyodide has no threads, and a server may ration them
            self._work(work, can_cancel=False)

    def _work(self, work: Callable[[], None], can_cancel: bool) -> None:
        self._worker = threading.current_thread()
        try:
            with self.reporting(raising=self._blocking), listening(self.printed, self.warn):
                if self.runs_model:
                    self.notice.say("")
                    self.printed.clear()
                    self.status.say("Starting…")
                self._show_busy(can_cancel=can_cancel)
                work()
                if self.status.text == _STOPPING:
                    self.cancelled()
        finally:
            self._worker, self.runs_model = None, False
            self._busy.release()
            self._show_busy()
            self._start_waiting()

    def _show_busy(self, *, can_cancel: bool = False) -> None:
        with _never_failing():
            self.cancel_button.disabled = not can_cancel
            # A busy cell hears no click, so the launcher's script interrupts the kernel for it.
            in_cell = can_cancel and threading.current_thread() is threading.main_thread()
            set_class(self.cancel_button, "sw-interrupts", in_cell)
            self.bar.value = 0
            show(self.bar, self.busy)
        with _never_failing():
            self.revision += 1
        with _never_failing():
            self.printed.refresh()

    def progress(self, done: int, total: int) -> None:
        now = time.monotonic()
        started, before = self._first = self._first or (now, done)
        if done > before:
            self.seconds_per_run = (now - started) / (done - before)
        if now - self._shown_at < _UPDATE_SECONDS or self.cancel.is_set():
            return
        self._shown_at, self.bar.value = now, done / total
        left = f", about {duration((total - done) * (self.seconds_per_run or 0))} left"
        self.status.say(f"{done:,} of {total:,} runs{left if now - started > 0.5 else ''}")
        self.printed.refresh()
