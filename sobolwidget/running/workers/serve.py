"""The life of a worker process. It imports little, as it starts anew after every crash."""

import io
import multiprocessing
import os
import pickle
import signal
import threading
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Any

from .programs import kill_worker


class _WorkReader(pickle.Unpickler):
    model: Any

    def persistent_load(self, _: Any) -> Any:
        return self.model


def serve(parent: Connection, lifeline: Connection, mark: str) -> None:
    """Receive the model, then answer each piece of work with "started" and "done" or "error"."""
    multiprocessing.current_process().daemon = False  # the model may start processes of its own
    signal.signal(signal.SIGINT, lambda *_: None)  # the parent deals with Ctrl-C
    threading.Thread(target=_die_with_parent, args=[lifeline, mark], daemon=True).start()
    with suppress(EOFError, ConnectionError):
        pickled_model, model = parent.recv_bytes(), None
        while True:
            reader = _WorkReader(io.BytesIO(parent.recv_bytes()))
            try:
                if model is None:
                    model, pickled_model = pickle.loads(pickled_model), b""
                reader.model = model
                work = reader.load()
                parent.send(("started", None))
                answer = "done", work()
            except KeyboardInterrupt:
                answer = "interrupted", None
            except Exception as error:
                answer = "error", f"{type(error).__name__}: {error}"
            print(end="", flush=True)  # or what the model printed is lost if this is killed
            parent.send(answer)


def _die_with_parent(lifeline: Connection, mark: str) -> None:
    """Nothing is ever sent on the lifeline; the system closes it however the parent ends."""
    with suppress(EOFError, OSError):
        lifeline.recv()
    try:
        kill_worker(os.getpid(), mark)
    finally:
        os._exit(1)
