"""A study's design and runs, carried over to more samples or to other distributions."""

import warnings
from dataclasses import replace

import numpy as np

from ..core.laws.joint import Points
from ..core.messages import option
from ..core.other_laws.change import is_same_law
from ..core.other_laws.reuse import Reuse, first_sampler
from ..core.sobol.caveats import placeholders_among, with_placeholders
from ..core.sobol.design import Design, make_design
from ..files.archive import has_exact_laws
from ..running.ledger import Ledger


def extended(old: Design, n: int) -> Design:
    """The design with its sequence continued to n samples."""
    if n < old.n:
        raise ValueError(
            option("n") + f" is the new total, so it must be at least {old.n:,}; got {n:,}."
        )
    if old.seed is None:
        raise ValueError(
            "A study from SALib cannot be extended, as its sequence is not known. "
            "Sample more in SALib, or start a new one: Study(study.inputs, n)."
        )
    if not has_exact_laws(old.inputs):
        raise ValueError(
            "The file holds only tables of this study's distributions, which cannot continue its "
            "sequence. Open it with Study.load(path, inputs=your_inputs)."
        )
    new = make_design(old.inputs, n, seed=old.seed, sampler=first_sampler(old))
    # After a change of distribution the old samples are not those of the sequence, and need not be.
    if new.sampler == old.sampler and not np.allclose(
        new.base.quantiles[: old.n], old.base.quantiles, atol=1e-6
    ):
        warnings.warn(
            "This SciPy draws another sequence than the one that began the study. The added "
            "samples are valid, but the result will differ from a fresh study's.",
            stacklevel=3,
        )
    added = slice(old.n, None)
    return replace(
        new,
        sampler=old.sampler,
        base=Points.stack([old.base, new.base.take(added)]),
        redrawn=Points.stack([old.redrawn, new.redrawn.take(added)]),
    )


def carried_over(reuse: Reuse, old: Ledger) -> Ledger:
    """The ledger of the new design. A run that failed at a point that stays is still failed."""
    sources = reuse.sources
    ledger, runs = Ledger.empty(len(sources)), np.flatnonzero(sources >= 0)
    runs = runs[old.tried[sources[runs]]]
    if len(runs):
        explained = runs[np.isin(sources[runs], list(old.messages))]
        ledger.expect(old.names)
        ledger.caveats = old.caveats
        messages = {int(run): old.messages[sources[run]] for run in explained}
        ledger.record(runs, old.values[sources[runs]], messages)
    before, after = (
        dict(zip(inputs.names, inputs._joint.marginals, strict=True))
        for inputs in (reuse.change.design.inputs, reuse.change.inputs)
    )
    still = [name for name in placeholders_among(old.caveats) if name in after]
    still = [name for name in still if is_same_law(before[name], after[name])]
    ledger.caveats = with_placeholders(ledger.caveats, still)
    return ledger
