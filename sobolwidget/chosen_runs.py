"""The runs that an analysis rests on: the chosen output, over the samples that did not fail."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .core.arrays import Floats
from .core.settings import Settings
from .core.sobol.design import MIN_SAMPLES, Design
from .core.sobol.surrogate import Surrogate
from .running.ledger import Ledger


@dataclass(frozen=True, eq=False)
class ChosenRuns:
    design: Design
    runs: Floats
    """Shape (n, runs per sample)."""
    output: str
    n_dropped: int
    surrogate: Surrogate | None


def choose_runs(
    design: Design,
    ledger: Ledger,
    output: str | int | None,
    drop_failed: bool,
    settings: Settings,
    warn: Callable[[str], None],
) -> ChosenRuns:
    if not ledger.tried.all():
        raise ValueError(f"{ledger.missing_words()} Call run(model), or read_outputs(path).")
    column = ledger.column(output)
    runs = ledger.values[:, column].reshape(design.n, -1).copy()
    kept = np.flatnonzero(np.isfinite(runs).all(axis=1))
    if dropped := design.n - len(kept):
        if not drop_failed:
            raise ledger.failure_error(design, ~np.isfinite(runs).ravel())
        if len(kept) < max(MIN_SAMPLES, 2 * settings.min_samples_leaf):
            raise ValueError(
                f"Only {len(kept)} of {design.n:,} base samples have no failed run, which is "
                "too few to analyse. Fix the model, or narrow the inputs' ranges."
            )
        warn(
            f"{dropped:,} of {design.n:,} base samples had a failed run and were dropped. "
            "This biases the result: it leaves out the region where the model fails."
        )
        design, runs = design.subset(kept), runs[kept]
    return ChosenRuns(design, runs, ledger.names[column], dropped, ledger.surrogate)
