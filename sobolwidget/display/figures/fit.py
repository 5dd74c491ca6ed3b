"""The figure that shows how well a surrogate fits."""

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...core.sobol.fit_record import Surrogate, shown_q2
from .. import style
from ..names import figure_names
from .canvas import figure_of, new_axes


def plot_fit(surrogate: Surrogate, output: str, ax: Axes | None = None) -> Figure:
    """Predicted against actual, each run predicted by a fit that did not see it."""
    axes = new_axes(ax, 6.5, 4.5)
    actual, predicted = surrogate.actual, surrogate.predicted
    is_fitted = surrogate.table_indices is None
    remark = ", each left out of the fit" if is_fitted else ""
    ends = min(actual.min(), predicted.min()), max(actual.max(), predicted.max())
    axes.plot(ends, ends, color=style.NEUTRAL, linewidth=1, label="a perfect fit")
    axes.scatter(
        actual,
        predicted,
        s=16 if len(actual) <= 500 else 5,
        color=style.NOMINAL,
        alpha=0.7,
        linewidths=0,
        zorder=3,
        label=f"{len(actual):,} runs{remark}",
    )
    (name,) = figure_names([output], width=40)
    axes.set(xlabel=f"actual {name}", ylabel=f"predicted {name}", aspect="equal")
    verdict = ", too poor for a ranking" if surrogate.is_poor else ""
    title = f"Cross-validated Q² = {shown_q2(surrogate.q2)}{verdict}"
    axes.set_title(title if is_fitted else "Nothing was fitted: the table has every combination")
    axes.legend(loc="upper left", frameon=False)
    return figure_of(axes)
