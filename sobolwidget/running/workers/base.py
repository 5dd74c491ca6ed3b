"""What every kind of workers does."""

import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Generator, Iterator
from typing import Any, NamedTuple, TypeVar

from ...core.messages import option
from ..failures import ModelError

GRACE_SECONDS = 1.0
"""How long the calls under way may go on after Cancel."""
POLL_SECONDS = 0.05

T = TypeVar("T")
Work = Callable[[], Any]
Perform = Callable[[Work], Any]
"""Does some work and returns its result, or a `Failure` if the work died or took too long."""
Outcomes = Generator[tuple[Any, Any], None, None]
"""Each task's label, with what `Perform` would return."""


class Task(NamedTuple):
    label: Any
    work: Work
    limit: float | None
    """Seconds, counted from when the work starts."""


class CancelledError(KeyboardInterrupt):
    """Calls were under way at Cancel, and did not end in time."""


class Workers(ABC):
    """They serve one model for one pass over a study, and are then closed."""

    count = 1
    are_remote = True
    """Whether an error outside the model's own call is to be blamed on them."""

    def __init__(self, cancel: threading.Event, timeout: float | None) -> None:
        self.cancel, self.timeout = cancel, timeout
        self._cancelled_at: float | None = None

    @abstractmethod
    def run(self, tasks: Iterator[Task]) -> Outcomes:
        """Yield the outcomes as they come. `tasks` is read only as workers fall idle."""

    def perform(self, work: Work) -> Any:
        """One call of the model, within the time limit."""
        return self._run_one(Task(None, work, self.timeout))

    def _run_one(self, task: Task) -> Any:
        outcomes = [outcome for _, outcome in self.run(iter([task]))]
        if not outcomes:
            raise CancelledError
        return outcomes[0]

    def probe(self, find: Callable[[Perform], T]) -> T:
        """Run `find`, which makes each call of the model through the function that it is given."""
        return find(self.perform)

    def close(self) -> None:  # noqa: B027
        """End whatever was started."""

    def is_out_of_patience(self) -> bool:
        """Whether Cancel was first seen more than `GRACE_SECONDS` ago."""
        if not self.cancel.is_set():
            return False
        self._cancelled_at = self._cancelled_at or time.monotonic()
        return time.monotonic() - self._cancelled_at > GRACE_SECONDS


def workers_error(cause: str) -> ModelError:
    return ModelError(
        f"The workers failed ({cause}). Either one crashed, or the model holds something that "
        "cannot be sent to them, such as an open file. Finished runs are kept: run the study "
        "again. If it is a crash, "
        + option("n_jobs", 2)
        + " in place of an executor names the point; if not, use "
        + option("n_jobs", 1)
        + " with no executor and no "
        + option("timeout")
        + "."
    )
