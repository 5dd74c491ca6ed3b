"""Curves that show whether a result can be believed."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..answers.perturbation import Perturbation
from ..answers.result import Analysis
from ..arrays import Floats
from ..sobol.design import MIN_SAMPLES
from .overview import output_edges


def noise_curve(perturbation: Perturbation) -> tuple[Floats, Floats]:
    """The grid of δ, and t at each."""
    deltas = perturbation._baseline.settings.deltas
    return deltas, np.array([perturbation.at(delta).noise_ratio for delta in deltas])


def convergence(result: Analysis) -> tuple[Floats, Floats]:
    """Sample sizes that double up to n, and the nominal indices from that many, (sizes, p)."""
    outputs = result._baseline.outputs
    sizes = [2**k for k in range(outputs.n.bit_length()) if MIN_SAMPLES <= 2**k < outputs.n]
    sizes = [n for n in [*sizes[-7:], outputs.n] if np.ptp(outputs.y[:n], axis=0).max() > 1e-9]
    heads = [getattr(outputs.head(n), result.settings.index).value for n in sizes]
    return np.array(sizes, dtype=float), np.array(heads)


@dataclass(frozen=True)
class OutputHistogram:
    """`density(delta)` is the output's density on the steps between `edges`."""

    edges: Floats
    density: Callable[[float], Floats]


def output_histogram(perturbation: Perturbation) -> OutputHistogram:
    baseline = perturbation._baseline
    values = baseline.outputs.raw
    edges = output_edges(values)
    inside = np.flatnonzero((values >= edges[0]) & (values <= edges[-1]))
    bins = edges[1:-1].searchsorted(values[inside], "right")
    ratio = perturbation._density.ratio_at(baseline.design.base)

    def density(delta: float) -> Floats:
        weights = ratio(delta)
        return np.bincount(bins, weights[inside], len(edges) - 1) / (
            weights.sum() * (edges[1] - edges[0])
        )

    return OutputHistogram(edges, density)
