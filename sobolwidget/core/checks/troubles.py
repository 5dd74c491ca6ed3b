"""Outputs and inputs whose indices can be computed, but mean nothing. These are heuristics."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Ints, labels_at, listed
from ..sobol.by_output import are_constant
from ..sobol.caveats import Caveat, CaveatKind, no_ranking
from ..sobol.design import Design
from ..sobol.indices import Outputs
from .long_tail import TAKE_THE_LOGARITHM

_FEW_SAMPLES = 3  # an index that rests on so few samples is not an estimate
_MOST_SUSPECTS = 16  # of each kind; caps the time for many outputs


def find_troubles(design: Design, outputs: Outputs) -> list[Caveat]:
    """The first that applies, since each can bring on those after it."""
    trouble = _of_inputs(design) or _of_outputs(design, outputs)
    return [trouble] if trouble else []


def troubles_by_output(design: Design, runs: Floats, names: Sequence[str]) -> list[Caveat]:
    """What an analysis of each output would find, with each kind told once."""
    if trouble := _of_inputs(design):
        return [trouble]
    found: dict[CaveatKind, Caveat] = {}
    for j in _suspects(runs):
        outputs = Outputs(runs[:, :, j], len(design.factors), design.positions)
        if trouble := _of_outputs(design, outputs):
            first = found.setdefault(trouble.kind, trouble)
            found[trouble.kind] = replace(first, outputs=(*first.outputs, names[j]))
    return [
        replace(each, finding=f"{each.finding} That is for {listed(each.outputs, most=4)}.")
        for each in found.values()
    ]


def _suspects(runs: Floats) -> Ints:
    """Of many outputs, only the most extreme, the tiniest and the flattest are examined."""
    varying = np.flatnonzero(~are_constant(runs[:, 0]))
    low, high = runs.min(axis=(0, 1))[varying], runs.max(axis=(0, 1))[varying]
    width, size = high - low, np.maximum(-low, high)
    spread = ((runs[:, 0, varying] - low) / width).std(axis=0)
    return varying[np.unique(np.argsort([spread, size, width / size])[:, :_MOST_SUSPECTS])]


def _of_inputs(design: Design) -> Caveat | None:
    return _determined_inputs(design) or _unseen_values(design)


def _of_outputs(design: Design, outputs: Outputs) -> Caveat | None:
    return _rounding_error(design, outputs) or _few_runs_rule(design, outputs)


def _determined_inputs(design: Design) -> Caveat | None:
    if design.joint.independent:
        return None
    base, redrawn = design.base.values, design.redrawn.values
    stuck = np.abs(redrawn - base).max(axis=0) < 1e-6 * np.ptp(base, axis=0)  # moved by rounding
    names = [name for name, at in design.inputs._factors.items() if stuck[list(at)].all()]
    if not names:
        return None
    each = "each of " if len(names) > 1 else ""
    return no_ranking(
        CaveatKind.DETERMINED_INPUTS,
        f"the other inputs determine {each}{listed(names)}, so none of "
        "these can vary alone, and its total index is 0 whatever the model does",
        "Put inputs that determine each other in one group, or leave one out and compute it "
        "in the model.",
        names,
    )


def _unseen_values(design: Design) -> Caveat | None:
    """A rare value that the runs missed would get an index of 0 with an interval of no width."""
    cure = "Raise n, or study the rare case on its own."
    if design.positions[-1] >= design.n:
        cure = "If its runs are among those that failed, fix the model. Otherwise raise n."
    for j, (name, law) in enumerate(zip(design.inputs.names, design.joint.marginals, strict=True)):
        base, redrawn = design.base.values[:, j], design.redrawn.values[:, j]
        if law.discrete and (changed := int((base != redrawn).sum())) < _FEW_SAMPLES:
            cause = f"{name} changed in only {changed} of {design.n:,} samples, too few to judge it"
            return no_ranking(CaveatKind.UNSEEN_VALUES, cause, cure, [name])
        seen = np.union1d(base, redrawn) if law.labels else ()
        if unseen := [repr(label) for k, label in enumerate(law.labels or ()) if k not in seen]:
            cause = f"no sample has {listed(unseen, most=3)} for {name}"
            return no_ranking(CaveatKind.UNSEEN_VALUES, cause, cure, [name])
    return None


def _rounding_error(design: Design, outputs: Outputs) -> Caveat | None:
    """Refuse an output whose variation is both tiny and erratic, as rounding error is.

    Both are needed: an output in small units is tiny too, and a fast wave is smooth close up.
    """
    base = outputs.runs[:, 0]
    size, spread = np.abs(base).max(), np.ptp(base, axis=0).max()
    if size > 1e-6 and spread > 1e-12 * size:
        return None
    if not _is_erratic(design, outputs, max(24, outputs.n // 16), 0.5):
        return None
    # A residual need not repeat its values, so at the very smallest sizes that is not asked for.
    if not (_is_coarse(base) or (size < 1e-9 and _is_erratic(design, outputs, 6, 0.2))):
        return None
    return no_ranking(
        CaveatKind.ROUNDING_ERROR,
        f"the output varies by only {spread:.1g}, in erratic steps that look like rounding error",
        "Check that the model does not compute a constant, such as the residual of a balance.",
    )


def _is_coarse(values: Floats) -> bool:
    """Whether over a tenth of the values repeat, as rounded ones do; the extremes do not count."""
    counts = np.unique(values, return_counts=True)[1][1:-1]
    return bool(counts[counts > 1].sum() > 0.1 * values.size)


def _is_erratic(design: Design, outputs: Outputs, count: int, share: float) -> bool:
    """Whether the leader's `count` shortest steps have this share of an average step's effect."""
    leader = int(outputs.total.value.argmax())
    columns = list(design.factors[leader])
    steps = np.abs(design.redrawn.quantiles - design.base.quantiles)[:, columns].max(axis=1)
    shortest = np.argsort(steps, kind="stable")[:count]
    terms = outputs.total_terms[leader]
    # Over a step of 0.3 in quantile, even a smooth output changes much.
    return bool(steps[shortest].max() < 0.3 and terms[shortest].mean() > share * terms.mean())


def _few_runs_rule(design: Design, outputs: Outputs) -> Caveat | None:
    """Refuse if three samples hold most of the variance, or of the total indices' numerators."""
    # Half is too much, but in a small study three samples hold much of any variance.
    limit = min(0.5 + 48 / outputs.n, 0.97)
    for terms in (outputs.squares, outputs.total_terms.sum(axis=0)):
        samples = np.argsort(-terms, kind="stable")[:_FEW_SAMPLES]
        if terms[samples].sum() > limit * terms.sum():
            samples = samples[terms[samples] > 0.01 * terms.sum()]  # those worth naming
            return _name_the_runs(design, outputs, samples, terms[samples].sum() / terms.sum())
    return None


def _name_the_runs(design: Design, outputs: Outputs, samples: np.ndarray, share: float) -> Caveat:
    usual = np.median(outputs.runs[:, 0], axis=0)
    distances = np.abs(outputs.runs[samples, : outputs.p + 1] - usual)
    run = distances.max(axis=2).argmax(axis=1)
    ids = design.positions[samples] * design.runs_per_sample + run
    point = design.points(samples[:1] * design.runs_per_sample + run[:1])[0]
    where = []
    for (name, law), value in zip(design.inputs._marginals.items(), point, strict=True):
        shown = f"{value:.3g}" if law.labels is None else labels_at(law.labels, value)
        where.append(f"{name} = {shown}")
    extreme = outputs.runs[samples[0], run[0], distances[0, run[0]].argmax()]
    return no_ranking(
        CaveatKind.OUTLIERS,
        f"a few runs rule the variance ({100 * share:.0f} % of it comes from run id {listed(ids)}; "
        f"the first gives {extreme:.3g} at {listed(where, most=4)})",
        "Analyse the output's logarithm, with " + TAKE_THE_LOGARITHM + ", or narrow the "
        "distributions away from those points. More samples help only if the output is bounded, "
        "as for a rare event.",
    )
