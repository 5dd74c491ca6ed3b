"""Which workers the options ask for."""

import multiprocessing
import threading
from typing import Any

from ...core.messages import option
from ..options import NEVER_CANCELLED, RunOptions
from .base import Workers
from .here import Here, MainThread, OtherThread, is_a_cancelled_call_running

# Our own processes stand in for these back ends of joblib.
_LOCAL_BACKENDS = ("LokyBackend", "MultiprocessingBackend")


def workers_for(model: Any, options: RunOptions) -> Workers:
    cancel, timeout, n_jobs = options.cancel, options.seconds_allowed, int(options.n_jobs)
    if is_a_cancelled_call_running():
        options.warn(
            "A cancelled call of a model is still running. If the model's calls share files or "
            "other state, it can spoil these runs: wait for it to end, or restart Python."
        )
    if options.executor is None and n_jobs == 1 and timeout is None:
        if cancel is NEVER_CANCELLED:
            return Here(cancel, None)
        is_main = threading.current_thread() is threading.main_thread()
        return MainThread(cancel) if is_main else OtherThread(cancel)

    # Imported late: joblib is slow to load, and most runs do not need it.
    from joblib import effective_n_jobs
    from joblib.parallel import get_active_backend

    try:
        from .executors import Executor, JoblibBackend
        from .processes import Processes
    except ImportError as error:
        raise ValueError(
            "This Python cannot start processes, as in a browser. Leave out "
            + option("n_jobs")
            + " and "
            + option("timeout")
            + ", which need them."
        ) from error
    if options.executor is not None:
        return Executor(cancel, timeout, options.executor)
    backend = get_active_backend()[0]
    is_local = n_jobs == 1 or type(backend).__name__ in _LOCAL_BACKENDS
    # A daemon, such as a Dask worker, may not start processes.
    if not is_local or multiprocessing.current_process().daemon:
        return JoblibBackend(cancel, timeout, n_jobs)
    count = n_jobs if n_jobs > 0 else effective_n_jobs(n_jobs)
    return Processes(cancel, timeout, model, count, backend.inner_max_num_threads)
