"""Indices that are correct, but answer another question than the reader has in mind."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from ..arrays import Floats, listed, percent
from ..sobol.by_output import each_output
from ..sobol.caveats import Caveat, CaveatKind
from ..sobol.design import Design
from ..sobol.indices import Outputs

_MATTERS = 0.1
"""A share of the variance that no reader would want to overlook."""
_FITTED_SAMPLES = 4096  # caps the time
_SLICES = 8  # equally likely bins of an input, so that a fit sees a curved effect
_FAINT = 0.01  # an output with this share of the largest variance hardly counts in the sum
_SHORTEST_SERIES = 9  # so many outputs are taken for a series, unless one holds 90 % of the sum


def shrunk_by_dependence(design: Design, outputs: Outputs) -> list[Caveat]:
    """Warn where dependence more than halves an index: it omits what the input shares."""
    names, total = list(design.inputs._factors), outputs.total.value
    dependent = [
        k for k, at in enumerate(design.factors) if not design.joint.are_independent_of_all(at)
    ]
    if len(dependent) < 2:
        return []
    alone = {k: explained_alone(design, outputs, k) for k in dependent}
    shrunk = [k for k in dependent if alone[k] > max(2 * total[k], total[k] + _MATTERS)]
    if not shrunk:
        return []
    k = max(shrunk, key=lambda k: round(alone[k] - float(total[k]), 2))
    group = [names[k], *(names[j] for j in _closest(design, k, dependent))]
    finding = (
        f"Dependence shrinks the index of {names[k]} to {total[k]:.2f}, though alone it explains "
        f"{percent(alone[k])} of the variance: group it with {listed(group[1:], most=3)}."
    )
    cure = f"Put {listed(group, most=4)} in a group, whose one index counts what they share."
    return [Caveat(CaveatKind.DEPENDENCE, finding, cure, names=tuple(names[k] for k in shrunk))]


def explained_alone(design: Design, outputs: Outputs, factor: int) -> float:
    """The adjusted R² of a fit with a slope, and a level for each slice of the factor's inputs."""
    y, features = outputs.y[:_FITTED_SAMPLES], []
    for j in design.factors[factor]:
        quantiles = design.base.quantiles[: len(y), j]
        levels, slices = np.unique(quantiles, return_inverse=True)
        if len(levels) > 4 * _SLICES:
            slices = (quantiles * _SLICES).astype(int)
        features += [ndtri(quantiles.clip(1e-9, 1 - 1e-9)), np.eye(slices.max() + 1)[slices]]
    X = np.column_stack(features)
    slopes, _, rank, _ = np.linalg.lstsq(X, y)
    left = ((y - X @ slopes) ** 2).sum() / max(len(y) - rank, 1)
    return float(1 - left / y.var(axis=0).sum()) if 2 * rank < len(y) else 0.0


def _closest(design: Design, factor: int, among: list[int]) -> list[int]:
    """The factors whose rank correlation with this one is at least half of the strongest."""
    quantiles = design.base.quantiles[:_FITTED_SAMPLES]
    scores = (quantiles - quantiles.mean(axis=0)) / np.maximum(quantiles.std(axis=0), 1e-9)
    by_input = np.abs(scores.T @ scores[:, design.factors[factor]]).max(axis=1)
    ties = {k: by_input[list(design.factors[k])].max() for k in among if k != factor}
    return [k for k in sorted(ties, key=lambda k: -ties[k]) if 2 * ties[k] >= max(ties.values())]


def unlike_outputs(design: Design, runs: Floats, names: Sequence[str]) -> Caveat | None:
    """Outputs that hardly count in the summed variance, as when their units differ."""
    base = runs[:, 0] - runs[0, 0]
    variances = (base / np.abs(base).max()).var(axis=0)
    # The steps T[0], T[1], … of a series have one unit, so they count as one output.
    series, place = np.unique([name.partition("[")[0] for name in names], return_inverse=True)
    if len(series) == 1:
        series, place = np.array(names), np.arange(len(names))
    shares = np.bincount(place, variances) / variances.sum()
    faint = shares < _FAINT * shares.max()
    if not faint.any() or (len(shares) >= _SHORTEST_SERIES and shares.max() < 0.9):
        return None
    inputs = list(design.inputs._factors)
    own = each_output(runs, len(inputs), design.positions).total.value.reshape(len(names), -1)
    hidden = own[faint[place]].max(axis=0) > np.average(own, 0, variances) + _MATTERS
    overlooked = tuple(name for name, is_hidden in zip(inputs, hidden, strict=True) if is_hidden)
    finding = (
        f"The sum of the outputs' variances is ruled by {listed(series[~faint], most=3)}, "
        f"so it says next to nothing of {listed(series[faint], most=3)}."
    )
    cure = f"It understates {listed(overlooked, most=3)}. " if overlooked else ""
    cure += "Analyse each output on its own, or scale them to one unit in the model."
    return Caveat(
        CaveatKind.UNLIKE_OUTPUTS, finding, cure, "proofs" if overlooked else "nothing", overlooked
    )
