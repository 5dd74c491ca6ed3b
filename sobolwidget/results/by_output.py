"""`ByOutput`: the indices of every output of a study, such as each step of a time series."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..core.arrays import Bools, Floats, counted, listed, one_of
from ..core.checks.troubles import troubles_by_output
from ..core.messages import warn_caller
from ..core.settings import INDICES, Index
from ..core.sobol.by_output import each_output
from ..core.sobol.indices import Estimate, ranking
from ..display import style
from ..display.tables import Page, index_columns
from .chosen_runs import ChosenRuns

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SHOWN_OUTPUTS = 10
_SHOWN_INPUTS = 8


@dataclass(frozen=True, eq=False, repr=False)
class ByOutput:
    """The Sobol' indices of m outputs, each on its own, from `Study.by_output`.

    Rows follow `outputs` and columns follow `names`. A `constant` output has NaN for its indices.

    Attributes
    ----------
    names
        The p inputs or groups.
    outputs
        The names of the m outputs.
    total
        The total indices, shape (m, p).
    total_ci
        Their 95 % intervals, shape (m, p, 2).
    first_order
        The first-order indices, shape (m, p); None for dependent inputs.
    first_order_ci
        Their 95 % intervals, shape (m, p, 2).
    mean
        Of each output, in its units.
    variance
        Of each output. An index is a share of this, so it says little where this is small.
    constant
        Which outputs are the same for every base sample.
    n
        How many base samples the numbers rest on.
    n_dropped
        How many were left out because a run failed.
    """

    names: list[str]
    outputs: list[str]
    total: Floats
    total_ci: Floats
    first_order: Floats | None
    first_order_ci: Floats | None
    mean: Floats
    variance: Floats
    constant: Bools
    n: int
    n_dropped: int
    _notes: list[str] = field(repr=False)

    def to_frame(self) -> Any:
        """A pandas table with a row for each output and input; `.total.unstack()` spreads it."""
        import pandas as pd

        index = pd.MultiIndex(
            levels=[self.outputs, self.names],
            codes=np.indices(self.total.shape).reshape(2, -1),
            names=["output", "input"],
        )
        own = {
            name: np.repeat(getattr(self, name), len(self.names))
            for name in ("mean", "variance", "constant")
        }
        return pd.DataFrame(index_columns(self) | own, index=index)

    def plot(
        self, index: Index = "total", *, steps: ArrayLike | None = None, top: int | None = None
    ) -> "Figure":
        """A matplotlib figure of the indices over the outputs, above the outputs' variance.

        Parameters
        ----------
        index
            `"total"` or `"first_order"`.
        steps
            Where each output lies along the axis, such as its time. By default, its position.
        top
            How many inputs to draw: those whose index rises highest. By default, up to 7.

        Returns
        -------
        matplotlib.figure.Figure
            Bands are 95 % intervals, and crosses mark constant outputs.

        Raises
        ------
        ValueError
            If `steps` is not a number for each output, or there are no such indices.
        """
        from ..display.figures.series import series_figure

        one_of("index", index, INDICES)
        if getattr(self, index) is None:
            raise ValueError("Dependent inputs have no first-order indices; plot the total ones.")
        return series_figure(self, index, steps, top, self._notes)

    def __repr__(self) -> str:
        return self._page().text

    def _repr_html_(self) -> str:
        return self._page().html

    def _page(self) -> Page:
        m, p = self.total.shape
        rows = np.unique(np.linspace(0, m - 1, _SHOWN_OUTPUTS).round().astype(int))
        columns = sorted(ranking(np.nan_to_num(self.total).max(axis=0))[:_SHOWN_INPUTS])
        table = [["output", "variance", *(style.shortened(self.names[k], 16) for k in columns)]]
        for j in rows:
            cells = ["–" if self.constant[j] else f"{self.total[j, k]:.3f}" for k in columns]
            variance = "constant" if self.constant[j] else f"{self.variance[j]:.3g}"
            table.append([self.outputs[j], variance, *cells])
        caption = f"n = {self.n:,}."
        if len(rows) < m or len(columns) < p:
            caption += f" Shown: {len(rows)} of the outputs, and {len(columns)} of {p} inputs."
        notes = list(self._notes)
        if self.constant.any():
            constant = listed(np.array(self.outputs)[self.constant])
            notes.append(f"Constant, so with no indices: {constant}.")
        return Page(f"Total indices of {counted(m, 'output')}.", caption, table, notes)


def by_output_of(chosen: ChosenRuns) -> ByOutput:
    design = chosen.design
    names = list(design.inputs._factors)
    margin = sum(caveat.margin for caveat in chosen.caveats)
    found = each_output(chosen.runs, len(names), design.positions, chosen.surrogate, design, margin)
    troubles = [caveat for caveat in chosen.caveats if caveat.withholds == "ranking"]
    troubles = troubles or troubles_by_output(design, chosen.runs, chosen.outputs)
    for trouble in troubles:
        warn_caller(trouble.text)

    def shaped(estimate: Estimate) -> tuple[Floats, Floats]:
        return estimate.value.reshape(-1, len(names)), estimate.interval.reshape(-1, len(names), 2)

    total, total_ci = shaped(found.total)
    first, first_ci = (None, None) if found.first_order is None else shaped(found.first_order)
    return ByOutput(
        names,
        list(chosen.outputs),
        total,
        total_ci,
        first,
        first_ci,
        found.mean,
        found.variance,
        found.constant,
        design.n,
        chosen.n_dropped,
        [caveat.text for caveat in dict.fromkeys([*chosen.caveats, *troubles])],
    )
