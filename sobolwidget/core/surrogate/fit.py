"""From a table of runs to outputs over a design, with the record of how good they are."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..arrays import Floats, read_only
from ..messages import option
from ..sobol.by_output import are_constant
from ..sobol.caveats import Caveat, CaveatKind
from ..sobol.design import Design
from ..sobol.fit_record import Surrogate, shown_q2
from ..sobol.indices import Outputs
from .coverage import find_gaps, law_shares, one_of_each_kind
from .errors import DRAWS, index_errors
from .full_grid import FullGrid
from .regressors import DefaultRegressor, OwnRegressor, Regressor, categories_in
from .runs import DistinctRuns, Runs, check_inputs, check_output, distinct
from .validation import cross_validate, sibling_sets

POOR = 0.3
"""A fit is poor if more than this share of the output's variance is unexplained."""

_Fit = tuple[Floats, Surrogate, list[Caveat]]


def fit_surrogate(
    table: Runs, design: Design, *, regressor: Any = None, noise: float | None = None
) -> _Fit:
    """The outputs for the design's runs, in their order; their record; and the table's caveats.

    `noise` is a standard deviation.
    """
    rng = np.random.default_rng([design.seed or 0, 2])
    runs = distinct(table, noise, rng)
    if regressor is None and (grid := FullGrid.of(runs.X, design.joint)):
        outputs, record, caveats = _looked_up(table, runs, grid, design, rng)
    else:
        check_inputs(runs, design.inputs.names, table.caveats)
        outputs, record, caveats = _fitted(table, runs, design, regressor, noise, rng)
    notice = record.notice
    if table.proposed_laws:
        notice += " The inputs' distributions were proposed from the table."
    notes = (*table.notes, *runs.notes)
    record = replace(record, notice=notice, proposed_laws=table.proposed_laws, notes=notes)
    return outputs, record, caveats


def _looked_up(
    table: Runs, runs: DistinctRuns, grid: FullGrid, design: Design, rng: np.random.Generator
) -> _Fit:
    """Read the outputs off a full grid. Its only error is noise, which is drawn afresh."""
    check_output(runs.y[grid.rows.ravel()])
    indices, noise = grid.indices(runs.y[:, None], design.factors)[0], runs.pooled_noise
    errors = np.zeros((1, *indices.shape))
    if noise.any():
        # The size of the noise is itself uncertain, if few repeats show it.
        scales = np.sqrt(runs.repeats / rng.chisquare(runs.repeats, DRAWS))
        parts = np.array_split(scales, min(1 + len(noise) // 2**12, DRAWS))
        drawn = (rng.normal(runs.y[:, None], np.outer(np.sqrt(noise), part)) for part in parts)
        errors = np.vstack([grid.indices(y, design.factors) for y in drawn]) - indices
    unexplained = min(grid.mean(noise[grid.rows]).item() / grid.variance(runs.y).item(), 1.0)
    notice = f"The table holds all {grid.rows.size:,} combinations of the inputs' levels, so "
    notice += "only its noise limits its indices." if noise.any() else "its indices are exact."
    if unexplained > POOR:
        notice = f"Repeat the runs: noise makes up {unexplained:.0%} of the variance. {notice}"
    record = Surrogate(
        total_errors=errors[:, 0],
        first_order_errors=errors[:, 1],
        is_poor=unexplained > POOR,
        notice=notice,
        description="the table itself",
        n_runs=grid.rows.size,
        q2=1 - unexplained,
        unexplained=unexplained,
        actual=read_only(runs.y),
        predicted=runs.y,
        warnings=tuple(caveat.text for caveat in table.caveats),
        # Rounded, so that inputs which matter equally are tied.
        table_indices=read_only(indices.round(12)),
    )
    outputs = runs.y[grid.runs_at(design.points(np.arange(design.n_runs)))]
    return outputs, record, list(table.caveats)


def _fitted(
    table: Runs,
    runs: DistinctRuns,
    design: Design,
    regressor: Any,
    noise: float | None,
    rng: np.random.Generator,
) -> _Fit:
    check_output(runs.y)
    seed, marginals = design.seed or 0, design.joint.marginals
    fitted = (
        DefaultRegressor(runs.X, runs.y, categories_in(marginals), seed)
        if regressor is None
        else OwnRegressor(runs.X, runs.y, marginals, seed, regressor)
    )
    predictions = _over_design(fitted, design)
    outputs = Outputs(predictions, len(design.factors), design.positions)
    siblings = sibling_sets(runs.X, np.array([not law.discrete for law in marginals]), rng)
    held_out = cross_validate(fitted, runs.X, runs.y, siblings, design, rng)
    actual = runs.y[held_out.rows]
    missed = np.mean((actual - held_out.predicted) ** 2)
    if noise is not None and runs.noise.mean() > 3 * missed:  # no fit can beat the noise by so much
        raise ValueError(
            option("noise") + f" = {noise:g} is more than the table allows: runs that were left "
            f"out of the fit are predicted to within {np.sqrt(missed):.3g}. Give a standard "
            "deviation in the output's units, or none."
        )
    gaps = find_gaps(runs.X, table.failed, design, np.random.default_rng([seed, 3]))
    uncovered = np.max([gap.samples for gap in gaps], axis=0)
    # Where no run comes near, the surrogate may be wrong by as much as the output varies.
    squares = np.maximum((outputs.raw - outputs.raw.mean()) ** 2, outputs.raw.var())
    untested = float(np.mean(squares * uncovered))
    # Count the runs alike, and by how much of the distributions each stands for; believe the worse.
    both = [
        index_errors(outputs, held_out, actual, runs.noise[held_out.rows], weights, untested, rng)
        for weights in (np.ones(len(actual)), law_shares(runs.X[held_out.rows], design))
    ]
    errors = max(both, key=lambda found: np.mean(found.total**2))
    unexplained = max(errors.unexplained, float(uncovered.mean()))
    q2 = float(1 - missed / runs.y.var())
    caveats = _merged(table.caveats, list(one_of_each_kind(gaps)))
    # Gaps are no cure for a fit that is poor even at the runs.
    causes = [c for c in (table.caveats if 1 - q2 > POOR else caveats) if c.withholds == "proofs"]
    record = Surrogate(
        total_errors=errors.total,
        first_order_errors=errors.first_order,
        is_poor=unexplained > POOR,
        notice=_notice(fitted.description, len(runs.y), q2, unexplained, has_cause=bool(causes)),
        description=fitted.description,
        n_runs=len(runs.y),
        q2=q2,
        unexplained=unexplained,
        actual=read_only(actual),
        predicted=read_only(held_out.predicted),
        warnings=tuple(caveat.text for caveat in caveats),
    )
    if record.is_poor and causes:
        caveats = [_as_refusal(c) if c is causes[0] else c for c in caveats]
    return predictions.ravel(), record, caveats


def _merged(known: tuple[Caveat, ...], of_gaps: list[Caveat]) -> list[Caveat]:
    """One caveat for each cause: reading the table may have shown what makes a gap."""
    suspects = {name for caveat in known if caveat.withholds == "proofs" for name in caveat.names}
    merged = list(known)
    for caveat in (caveat for caveat in of_gaps if suspects.isdisjoint(caveat.names)):
        same = next((c for c in known if c.kind == caveat.kind != CaveatKind.TABLE), None)
        merged = [c for c in merged if c is not same]
        merged.append(replace(caveat, cure=caveat.cure + " " + same.text) if same else caveat)
    return merged


def _as_refusal(cause: Caveat) -> Caveat:
    """The cure comes first, then the finding, and then any details."""
    cure, stop, details = cause.cure.partition(". ")
    finding = f"No ranking can be trusted yet. {cure}{stop.strip()}"
    return replace(
        cause, finding=finding, cure=f"{cause.finding} {details}".strip(), withholds="ranking"
    )


def _over_design(fitted: Regressor, design: Design) -> Floats:
    """Shape (n, runs per sample)."""
    base, redrawn = design.base.values, design.redrawn.values
    columns = [fitted.predict(base), fitted.predict_swaps(base, redrawn, design.factors)]
    if are_constant(columns[0]):
        raise ValueError(
            f"The surrogate, {fitted.description}, predicts one value everywhere under these "
            "distributions, so it gives no indices. Check that the distributions are in the "
            "table's units, add runs, or choose another regressor."
        )
    if design.joint.independent:
        columns.append(fitted.predict(redrawn))
    return np.column_stack(columns)


def _notice(description: str, runs: int, q2: float, unexplained: float, *, has_cause: bool) -> str:
    """`has_cause` says that a caveat explains any trouble, and gives its cure."""
    text = (
        f"These numbers are a surrogate's, not the model's own: {description}, fitted to "
        f"{runs:,} runs, with a cross-validated Q² of {shown_q2(q2)}."
    )
    if unexplained > 1 - q2 + 0.05 and not has_cause:  # clearly worse than Q² suggests
        text += (
            f" The distributions favour regions with few runs or none, so {unexplained:.0%} of "
            "the output's variance under them is unexplained."
        )
    if unexplained > POOR and not has_cause:
        cure = "add runs, or state any noise in the output" if 1 - q2 > POOR else "add runs"
        text = f"To explain the {1 - POOR:.0%} of the variance that a ranking needs, {cure}. {text}"
    return text
