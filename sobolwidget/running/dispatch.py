"""Share out runs among the workers in chunks: groups of runs that are handed over together."""

from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from functools import cache, partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.sobol.design import Design
from .call import Chunk, evaluate
from .failures import Failure, ModelError, NeverWorkedError
from .fingerprint import code_of
from .probe import Probe
from .workers.base import Task, Workers, workers_error

_CHUNK_SECONDS = 0.1
_LARGEST_CHUNK = 8192
_HANDOVER_SECONDS = 0.002
_RESTART_SECONDS = 0.5


class Ended(NamedTuple):
    runs: Ints
    values: Floats
    messages: dict[int, str]


class Pace:
    """Chooses the number of runs in the next chunk from the time that the last ones took."""

    def __init__(self, rows: int, batched: bool, seconds: float, timeout: float | None) -> None:
        self.rows, self._batched, self._timeout = rows, batched, timeout or np.inf
        self.fixed_cost = seconds if batched else 0.0
        """The seconds that a batched call takes however few rows it has."""
        self._too_slow: tuple[int, float] | None = None

    @property
    def budget(self) -> float:
        """The seconds that a chunk should take: short, but mostly spent on its rows."""
        wanted = max(_CHUNK_SECONDS, 4 * self.fixed_cost)
        return min(wanted, (self.fixed_cost + self._timeout) / 2)

    def observe(self, rows: int, seconds: float) -> None:
        self.fixed_cost = min(self.fixed_cost, seconds)
        if self._batched and rows == 1:
            self.fixed_cost = seconds
        elif self._batched and self._too_slow and self._too_slow[0] > rows:
            # We shrank the chunk. The line through the two times shows what that cannot save.
            more_rows, longer = self._too_slow
            at_no_rows = (seconds * more_rows - longer * rows) / (more_rows - rows)
            self.fixed_cost = max(self.fixed_cost, min(at_no_rows, seconds))
        self._too_slow = (rows, seconds) if seconds > self.budget else None
        affordable = rows * (self.budget - self.fixed_cost) / max(seconds - self.fixed_cost, 1e-9)
        # Within the time limit even if the cost turns out not to be fixed at all.
        affordable = min(affordable, 0.9 * rows * self._timeout / max(seconds, 1e-9))
        self.rows = int(np.clip(affordable, 1, min(8 * self.rows, _LARGEST_CHUNK)))


class Dispatcher:
    """Runs a probed model at any of a design's runs, with its outputs in the order of `names`."""

    def __init__(
        self, workers: Workers, design: Design, probe: Probe, names: tuple[str, ...]
    ) -> None:
        self._workers, self._design, self._call, self._names = workers, design, probe.call, names
        batched = probe.call.batched
        rows = len(probe.values) if batched else 1
        self._pace = Pace(rows, batched, probe.seconds, workers.timeout)
        self._codes = cache(partial(code_of, probe.call.model))

    def ended(
        self, runs: Ints, enough: Callable[[], bool] = bool, *, alone: bool = False
    ) -> Generator[Ended, None, None]:
        """Yield the runs as they end. Once cancelled or `enough()`, no more are handed out."""

        def stopping() -> bool:
            return self._workers.cancel.is_set() or enough()

        waiting = [runs] if len(runs) else []
        while waiting and not stopping():
            tasks = islice(self._tasks(waiting, stopping), 1 if alone else None)
            with closing(self._workers.run(tasks)) as outcomes:
                while True:
                    with blaming(self._workers):
                        part, outcome = next(outcomes, (runs, None))
                    if outcome is None:
                        break
                    if isinstance(outcome, Failure):
                        yield from self._lost(part, outcome, waiting)
                    else:
                        yield from self._received(part, outcome, waiting)

    def alone(self, runs: Ints) -> Ended:
        """Make the runs with no two calls under way at once, and gather them."""
        parts = [Ended(runs[:0], np.empty((0, len(self._names))), {})]
        parts += self.ended(runs, alone=True)
        return Ended(np.hstack([p.runs for p in parts]), np.vstack([p.values for p in parts]), {})

    def _received(self, part: Ints, chunk: Chunk, waiting: list[Ints]) -> Iterator[Ended]:
        done = len(chunk.values)
        messages = {
            int(part[row]): str(failure.located_in(self._codes()))
            for row, failure in chunk.failures.items()
        }
        yield Ended(part[:done], chunk.values, messages)
        if chunk.interrupted:
            raise KeyboardInterrupt
        self._pace.observe(done, chunk.seconds)
        if done < len(part):
            waiting.append(part[done:])

    def _lost(self, part: Ints, failure: Failure, waiting: list[Ints]) -> Iterator[Ended]:
        """A chunk died or took too long. Only a run that does so alone has failed."""
        if len(part) == 1:
            yield Ended(part, np.full((1, len(self._names)), np.nan), {int(part[0]): str(failure)})
            return
        # As many pieces as can be run in the time that one more loss would cost.
        loss = self._workers.timeout if failure.kind == "timed_out" else None
        pieces = (loss or _RESTART_SECONDS) / (self._pace.fixed_cost + _HANDOVER_SECONDS)
        waiting += np.array_split(part, int(np.clip(pieces, 2, len(part))))[::-1]

    def _tasks(self, waiting: list[Ints], stopping: Callable[[], bool]) -> Iterator[Task]:
        """Take chunks off the end of `waiting`, to which more may be added meanwhile."""
        batched, timeout = self._call.batched, self._workers.timeout
        while waiting and not stopping():
            runs = waiting.pop()
            # Powers of two keep vectorised rounding the same however the runs are shared out.
            share = max(16 if batched else 1, len(runs) // self._workers.count)
            rows = 1 << min(self._pace.rows, share).bit_length() - 1
            if len(runs) > rows:
                waiting.append(runs[rows:])
            # A chunk that runs far over its time hands back what it has.
            part, seconds = runs[:rows], min(10 * self._pace.budget, (timeout or np.inf) / 2)
            work = partial(evaluate, self._call, self._names, self._design.points(part), seconds)
            yield Task(part, work, timeout)


@contextmanager
def blaming(workers: Workers) -> Iterator[None]:
    """Word an error that does not come from the model as the workers' failure."""
    try:
        yield
    except Exception as error:
        if not workers.are_remote or isinstance(error, ModelError | NeverWorkedError):
            raise
        raise workers_error(f"{type(error).__name__}: {error}") from error
