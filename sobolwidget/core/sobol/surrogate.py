"""What an analysis must know when its runs are a surrogate's and not the model's own."""

from dataclasses import dataclass

from ..arrays import Floats


@dataclass(frozen=True, eq=False)
class Surrogate:
    """A cheap stand-in for the model, fitted to a table of its runs."""

    total_errors: Floats
    """Shape (K, p): plausible errors of the total indices. Their root mean square over K is one
    standard error, and the errors in a row occur together."""
    first_order_errors: Floats | None
    is_poor: bool
    """Whether it fits too badly for any ranking to be given."""
    notice: str
    """The sentence that says whose numbers these are, and how well it fits."""
