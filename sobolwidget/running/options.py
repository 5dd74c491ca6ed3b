"""The options of a pass over a study's runs; `Study.run` describes them."""

import math
import os
import threading
from collections.abc import Callable
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np

from ..core.arrays import one_of
from ..core.messages import option, warn_caller
from .call import CONVENTIONS

Progress = Callable[[int, int], None]
"""Is told the runs that have ended, and the runs in all."""
NEVER_CANCELLED = threading.Event()


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    n_jobs: int = 1
    executor: Any = None
    checkpoint: str | os.PathLike[str] | None = None
    trust_checkpoint: bool = False
    timeout: float | None = None
    convention: str | None = None
    progress: bool | Progress = True
    cancel: threading.Event = NEVER_CANCELLED
    warn: Callable[[str], None] = warn_caller
    on_outputs: Callable[[tuple[str, ...]], object] = len
    """Sees the outputs' names after the probe runs, and may refuse them."""
    on_timed: Callable[[float], object] = float
    """Is told after the probe runs how many seconds each further run will add to the wait."""

    @property
    def seconds_allowed(self) -> float | None:
        """For one run; None for no limit."""
        return None if self.timeout in (None, math.inf) else float(self.timeout or 0)

    def check(self) -> None:
        n_jobs, executor = self.n_jobs, self.executor
        timeout: object = self.timeout
        if self.convention is not None:
            one_of("convention", self.convention, CONVENTIONS)
        if isinstance(n_jobs, bool) or not hasattr(n_jobs, "__index__") or n_jobs == 0:
            raise ValueError(
                option("n_jobs")
                + f" must be a number of workers, or -1 for all cores; got {n_jobs!r}."
            )
        if executor is not None and n_jobs != 1:
            raise ValueError(
                "Give n_jobs or executor, not both: an executor brings its own workers."
            )
        if executor is not None and (not hasattr(executor, "submit") or isinstance(executor, type)):
            raise ValueError(
                "executor must be a concurrent.futures executor or a Dask client; "
                f"got {executor!r}."
            )
        if timeout is not None and (
            isinstance(timeout, bool) or not (isinstance(timeout, Real) and float(timeout) > 0)
        ):
            raise ValueError(
                option("timeout")
                + f" must be a positive number of seconds, or None; got {timeout!r}."
            )
        if not isinstance(self.trust_checkpoint, bool | np.bool_):
            raise ValueError(
                option("trust_checkpoint")
                + f" must be True or False; got {self.trust_checkpoint!r}."
            )
        if self.trust_checkpoint and self.checkpoint is None:
            raise ValueError(
                option("trust_checkpoint", True)
                + " needs a file to trust: give "
                + option("checkpoint", in_python="checkpoint=")
                + " too."
            )


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{max(1, round(seconds))} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"
