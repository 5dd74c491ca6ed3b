"""Long work in the background, with progress, time left, Cancel, and errors on the page."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import ipywidgets as w

from .messages import in_the_panels_words
from .widgets.parts import Note, button, show

_UPDATE_SECONDS = 0.15


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(1, round(seconds))} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


class Jobs:
    """One job at a time. A button's own callback would block Cancel, so it gets a thread."""

    def __init__(self, on_busy: Callable[[bool], None]) -> None:
        self._on_busy = on_busy
        self.cancel = threading.Event()
        self.thread: threading.Thread | None = None
        self._busy = threading.Lock()
        self.cancel_button = button(
            "Cancel", "Stop, and keep the runs that have finished", self.stop
        )
        self.bar = w.FloatProgress(max=1, layout={"width": "110px"})
        self.status = Note(look="status")
        self.error = Note(look="error", preformatted=True)
        self.notice = Note(look="notice", preformatted=True)
        self.seconds_per_run: float | None = None
        self._first: tuple[float, int] | None = None
        self._shown_at = 0.0
        self._set_busy(False)

    @property
    def busy(self) -> bool:
        return self._busy.locked()

    def _set_busy(self, busy: bool) -> None:
        self.cancel_button.disabled = not busy
        self.bar.value = 0
        show(self.bar, busy)
        self._on_busy(busy)

    def stop(self) -> None:
        if self.busy:
            self.cancel.set()
            self.status.say("Stopping after the runs under way…")

    def wait(self) -> None:
        if self.thread is not None and self.thread is not threading.current_thread():
            self.thread.join()

    def warn(self, text: str) -> None:
        if text not in self.notice.text:
            self.notice.say(f"{self.notice.text}\n{text}".strip())

    @contextmanager
    def reporting(self, *, raising: bool = False) -> Iterator[None]:
        """Show an error in the panel; from a callback or a thread it would reach only a log."""
        self.error.say("")
        try:
            yield
        except KeyboardInterrupt:
            self.status.say("Interrupted. The finished runs are kept; Run continues from them.")
            raise
        except Exception as error:
            self.error.say(in_the_panels_words(error))
            self.status.say("")
            if raising:
                raise

    def start(self, work: Callable[[], None], *, blocking: bool = False) -> None:
        if not self._busy.acquire(blocking=blocking):
            return
        self.cancel.clear()
        self._first = None
        self.notice.say("")
        self._set_busy(True)
        if blocking:
            # The kernel hears no click until the cell ends; its own stop button works.
            self.cancel_button.disabled = True
            self._work(work, raising=True)
        else:
            self.thread = threading.Thread(target=self._work, args=(work, False), daemon=True)
            self.thread.start()

    def _work(self, work: Callable[[], None], raising: bool) -> None:
        try:
            with self.reporting(raising=raising):
                self.status.say("Starting…")
                work()
        finally:
            self._busy.release()
            self._set_busy(False)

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
