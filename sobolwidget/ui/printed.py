"""What a model prints goes to a short folded log, and not to the notebook's cell."""

import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from contextvars import ContextVar
from typing import Any

from IPython import get_ipython

from ..core.messages import message_of
from .widgets.parts import Note, fold, show

_LINES, _LINE_WIDTH, _WARNINGS = 40, 200, 10


class PrintLog:
    """Keeps the last lines. Adding one is cheap; `refresh` sends them to the page."""

    def __init__(self) -> None:
        self.widget = Note(look="log", preformatted=True)
        self.toggle = fold("Printed", "The last lines that the model printed", self.widget)
        self._lock = threading.Lock()
        self.clear()

    def clear(self) -> None:
        self._lines, self._dropped = [""], 0
        self.toggle.value = False
        show(self.toggle, False)

    def write(self, text: str) -> None:
        with self._lock:
            lines = (self._lines.pop() + text).split("\n")
            self._lines += map(_as_on_a_terminal, lines[-_LINES - 1 :])
            self._dropped += max(0, len(lines) - _LINES - 1) + len(self._lines[: -_LINES - 1])
            del self._lines[: -_LINES - 1]

    def refresh(self) -> None:
        with self._lock:
            text, dropped = "\n".join(self._lines).rstrip(), self._dropped
        if text:
            remark = f"({dropped:,} earlier lines are not kept)\n" if dropped else ""
            self.widget.say(remark + text)
            show(self.widget, self.toggle.value)
            show(self.toggle, True)


def _as_on_a_terminal(line: str) -> str:
    """A carriage return starts the line again, as in a progress bar."""
    return line[line.rfind("\r", 0, -1) + 1 :][:_LINE_WIDTH]


class _Listener:
    def __init__(self, log: PrintLog, warn: Callable[[str], None]) -> None:
        self.log, self.warn = log, warn
        self.warnings: set[str] = set()
        self.muted = False


# The streams and the warnings' hook are the whole process's, so all panels share one diversion.
_listeners: list[_Listener] = []
_diversion, _lock = ExitStack(), threading.Lock()
# Not kept by thread: the runner may call the model on another, to which it hands the context.
_current: ContextVar[_Listener | None] = ContextVar("listener", default=None)


@contextmanager
def listening(log: PrintLog, warn: Callable[[str], None]) -> Iterator[None]:
    """In a notebook, send what is printed inside to `log`. `UserWarning`s also go to `warn`."""
    listener = _Listener(log, warn)
    with _lock:
        if not _listeners:
            _divert_warnings()
            for stream in {sys.stdout, sys.stderr} if get_ipython() else ():
                _divert(stream)
        _listeners.append(listener)
    token = _current.set(listener)
    with warnings.catch_warnings():
        pass  # makes Python forget which warnings it has shown, so that a second run gets them too
    try:
        yield
    finally:
        _current.reset(token)
        with _lock:
            _listeners.remove(listener)
            if not _listeners:
                _diversion.close()


def _divert(stream: Any) -> None:
    """Replace the stream's method, not the stream, which loggers and the kernel hold on to."""
    original, own = stream.write, getattr(stream, "__dict__", None)
    if own is None:
        return

    def write(text: str) -> int:
        listener = _current.get()
        # On this thread ipykernel passes on what compiled code and child processes print.
        if threading.current_thread() is getattr(stream, "watch_fd_thread", None):
            listener = next(iter(_listeners), None)
        if listener is None or listener.muted:
            return original(text)
        listener.log.write(text)
        return len(text)

    def restore(earlier: Any) -> None:
        if own.get("write") is write:
            del own["write"]
            own.update({"write": earlier} if earlier else {})

    _diversion.callback(restore, own.get("write"))
    own["write"] = write


def _divert_warnings() -> None:
    original = warnings.showwarning

    def showwarning(message: Any, category: type[Warning], *rest: Any, **more: Any) -> None:
        listener = _current.get()
        if listener and issubclass(category, UserWarning) and len(listener.warnings) < _WARNINGS:
            listener.warnings.add(str(message))
            listener.warn(message_of(message))
            listener.muted = True  # the panel may not be on show, so the cell gets it too
        try:
            original(message, category, *rest, **more)
        finally:
            if listener:
                listener.muted = False

    _diversion.callback(setattr, warnings, "showwarning", original)
    warnings.showwarning = showwarning
