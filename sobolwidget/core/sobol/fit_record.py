"""What an analysis must know when its runs are a surrogate's and not the model's own."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats
from .caveats import Caveat, CaveatKind, no_ranking

FEWEST_FOR_PROOFS = 100
"""Samples, or runs behind a surrogate. With fewer, 1 to 3 % of studies held a false proof."""


@dataclass(frozen=True, eq=False, repr=False)
class Surrogate:
    """The record of a cheap stand-in for the model, fitted to a table of its runs.

    Attributes
    ----------
    total_errors
        Shape (K, p): plausible errors of the total indices. Their root mean square over K is one
        standard error, and the errors in a row occur together.
    first_order_errors
        The same for the first-order indices; None for dependent inputs.
    is_poor
        Whether it fits too badly for any ranking to be given.
    notice
        The sentence that says whose numbers these are, and how well it fits.
    description
        What was fitted, such as "a Gaussian process".
    n_runs
        How many runs, at different points, it was fitted to.
    q2
        Q²: the share of the output's variance that it predicts at runs left out of the fit.
    unexplained
        The share of the variance under the inputs' distributions that it may miss. Unlike 1 - Q²,
        this counts the regions that no run comes near, and leaves out known noise.
    actual
        The outputs of the runs that were left out in turn, in random order.
    predicted
        For each of those, the prediction of a fit that did not see it.
    proposed_laws
        A line for each distribution that was proposed from the table; none if `inputs` were given.
    notes
        What was done with the table's rows and columns, where it needs no action.
    warnings
        What may make the result wrong, such as failed runs or a range wider than the runs'.
    table_indices
        Shape (2, p): the total and first-order indices of a table that holds every combination
        of its levels, to which nothing is fitted. None for any other table.
    """

    total_errors: Floats
    first_order_errors: Floats | None
    is_poor: bool
    notice: str
    description: str = "a surrogate"
    n_runs: int = 0
    q2: float = 0.0
    unexplained: float = 1.0
    actual: Floats = field(default_factory=lambda: np.empty(0))
    predicted: Floats = field(default_factory=lambda: np.empty(0))
    proposed_laws: tuple[str, ...] = ()
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    table_indices: Floats | None = None

    @property
    def is_exact(self) -> bool:
        """Whether the table holds every combination of its levels, and shows no noise."""
        return self.table_indices is not None and not self.unexplained

    def _caveats(self, known: Sequence[Caveat]) -> list[Caveat]:
        """Those that follow from this record, and that `known` does not hold."""
        found = [Caveat(CaveatKind.SURROGATE, self.notice)]
        needed = runs_for_proofs(self.total_errors.shape[1])
        withheld = {caveat.withholds for caveat in known} - {"nothing"}
        if self.is_poor and "ranking" not in withheld:
            found = [no_ranking(CaveatKind.SURROGATE, "the fit is too poor", self.notice)]
        elif self.n_runs < needed and self.table_indices is None and not withheld:
            finding = f"A proof needs {needed} runs, as fewer can miss a strong local effect."
            found.append(Caveat(CaveatKind.FEW_RUNS, finding, withholds="proofs"))
        said = " ".join(caveat.text for caveat in known)
        unsaid = (text for text in self.warnings if text.partition(". ")[0] not in said)
        return found + [Caveat(CaveatKind.TABLE, text) for text in unsaid]

    def __repr__(self) -> str:
        laws = [f"  {line}" for line in self.proposed_laws]
        return "\n".join([self.notice, *laws, *self.warnings, *self.notes])


def runs_for_proofs(inputs: int) -> int:
    """With fewer runs, a surrogate too often looks right and is not. The limit is empirical."""
    return max(FEWEST_FOR_PROOFS, 10 * inputs)


def shown_q2(q2: float) -> str:
    """Q² rounded down, so that no fit looks perfect."""
    return f"{min(np.floor(q2 * 1000) / 1000, 0.999):.3f}"
