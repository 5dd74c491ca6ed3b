"""The best answer that an unfinished study allows: from its complete samples, or a surrogate."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from hashlib import sha256

import numpy as np

from ..core.checks.failed_runs import where_they_lie
from ..core.checks.failure_codes import first_failure_code
from ..core.checks.mixed_runs import drift
from ..core.messages import message_of
from ..core.settings import Index, Settings
from ..core.sobol.caveats import Caveat, CaveatKind
from ..core.sobol.design import MIN_SAMPLES, Design, make_design
from ..core.sobol.indices import Outputs
from ..core.surrogate.fit import fit_surrogate
from ..core.surrogate.regressors import PROCESS_ROWS
from ..core.surrogate.runs import Runs, fewest_runs
from ..running.ledger import Ledger
from .chosen_runs import ChosenRuns, OutputChoice, choose_runs, output_columns

_SURROGATE_SAMPLES = 8192
"""The fewest base samples at which a surrogate is evaluated, as in `analyze_runs`."""
_KEPT_FITS = 4


class TooFewRunsError(ValueError):
    """The finished runs allow no answer yet."""


@dataclass(frozen=True)
class Question:
    """The options of `Study.analyze`."""

    settings: Settings = field(default_factory=Settings)
    output: OutputChoice = None
    aggregate: bool = False
    drop_failed: bool = False


@dataclass
class Fits:
    """The latest surrogates, so that the one which ended a run also serves its analysis."""

    _known: dict[bytes, tuple[Design, Ledger]] = field(default_factory=dict)

    def of(self, design: Design, runs: Runs, name: str) -> tuple[Design, Ledger]:
        """A large design, and a surrogate's predictions over it."""
        arrays = runs.X, runs.y, runs.failed, np.array(design.n)
        key = sha256(name.encode() + b"".join(each.tobytes() for each in arrays)).digest()
        if key not in self._known:
            if design.n < _SURROGATE_SAMPLES and design.saved_line_draws is None:
                seed = design.seed or 0
                design = make_design(design.inputs, _SURROGATE_SAMPLES, seed=seed, sampler="sobol")
            fit = design, predicted_ledger(runs, name, design)
            self._known = dict([*self._known.items(), (key, fit)][-_KEPT_FITS:])
        return self._known[key]


def predicted_ledger(
    runs: Runs,
    name: str,
    design: Design,
    regressor: object = None,
    noise: float | None = None,
    warn: Callable[[str], object] = len,
) -> Ledger:
    """A surrogate's predictions in place of a design's runs."""
    outputs, surrogate, caveats = fit_surrogate(runs, design, regressor=regressor, noise=noise)
    for caveat in caveats:
        if caveat.withholds != "ranking":  # the analysis warns of that
            warn(caveat.text)
    # The surrogate's own record keeps the plain warnings.
    kept = tuple(caveat for caveat in caveats if caveat.kind != CaveatKind.TABLE)
    return Ledger(
        np.ones(design.n_runs, dtype=bool), outputs[:, None], (name,), {}, surrogate, kept
    )


def best_runs(
    design: Design,
    ledger: Ledger,
    fits: Fits | None,
    question: Question,
    warn: Callable[[str], None],
) -> ChosenRuns:
    """Of the two ways to use the finished runs, the one with the narrower intervals."""
    if not ledger.names:
        raise TooFewRunsError("No run has finished. Call run(model), or read_outputs(path).")
    output, several = question.output, question.aggregate
    columns = output_columns(ledger.names, output, several=several)
    failed = ledger.tried & ~(np.isfinite(ledger.values) | ledger.blank)[:, columns].all(axis=1)
    if failed.any() and not question.drop_failed:
        raise ledger.failure_error(design, failed)
    found: list[tuple[float, ChosenRuns, list[str]]] = []

    def consider(design: Design, ledger: Ledger, output: OutputChoice) -> None:
        warnings: list[str] = []
        chosen = choose_runs(
            design, ledger, output, several=several, drop_failed=True, warn=warnings.append
        )
        found.append((_half_width(chosen, question.settings.index), chosen, warnings))

    lack = f"Outputs that are taken together need {MIN_SAMPLES} base samples with all their runs."
    with suppress(ValueError):  # there are too few, or the output is constant over them
        consider(*_complete_samples(design, ledger), output)
    if fits and len(columns) == 1:
        try:
            consider(*_through_surrogate(design, ledger, columns[0], fits), None)
        except ValueError as error:
            lack = message_of(error)
    if not found:
        raise TooFewRunsError(
            f"The {ledger.finished.sum():,} finished runs allow no answer. " + lack
        )
    _, chosen, warnings = min(found, key=lambda each: each[0])
    told = {CaveatKind.FEW_RUNS, *(caveat.kind for caveat in ledger.caveats)}
    warnings += [c.text for c in chosen.caveats if c.withholds == "proofs" and c.kind not in told]
    for text in dict.fromkeys(warnings):
        warn(text)
    return replace(chosen, is_partial=True)


def _half_width(chosen: ChosenRuns, index: Index) -> float:
    """The widest 95 % margin of any index."""
    design, margin = chosen.design, sum(caveat.margin for caveat in chosen.caveats)
    outputs = Outputs(
        np.nan_to_num(chosen.runs),
        len(design.factors),
        design.positions,
        chosen.surrogate,
        design,
        margin,
    )
    return float((getattr(outputs, index) or outputs.total).half_width.max())


def _complete_samples(design: Design, ledger: Ledger) -> tuple[Design, Ledger]:
    """The base samples whose runs were all tried, as a study of their own."""
    is_complete = ledger.tried.reshape(design.n, -1).all(axis=1)
    samples, runs = np.flatnonzero(is_complete), np.repeat(is_complete, design.runs_per_sample)
    if len(samples) < MIN_SAMPLES:
        raise TooFewRunsError
    part = replace(design.subset(samples), positions=np.arange(len(samples)))
    kept = replace(ledger, tried=ledger.tried[runs], values=ledger.values[runs], messages={})
    # Outside runs may come back in the order of their speed, which depends on the inputs.
    if where := where_they_lie(part.base.values, design.base.values, design.inputs):
        finding = f"The finished samples are no fair share: they lie {where}."
        cure = "This biases the result, so nothing is proved. Finish the other runs."
        kept.note(Caveat(CaveatKind.UNFAIR_SHARE, finding, cure, "proofs", margin=0.5))
    return part, kept


def _through_surrogate(
    design: Design, ledger: Ledger, column: int, fits: Fits
) -> tuple[Design, Ledger]:
    runs, name = np.flatnonzero(ledger.tried), ledger.names[column]
    needed, per_sample = fewest_runs(len(design.inputs.names)), design.runs_per_sample
    has_run, points = ledger.tried[::per_sample], design.base.values
    fair_until = design.n_runs
    if 0 < has_run.mean() < 1 and where_they_lie(points[has_run], points, design.inputs):
        # As after a range was widened. Runs that crowd one region spoil the fit in the others.
        fair_until = per_sample * int(has_run.argmin())
        if fair_until >= per_sample * needed:
            runs = runs[runs < fair_until]
    # The other runs of a base sample differ from it in one input, and so tell a surrogate less.
    is_base = runs % per_sample == 0
    runs = runs[np.argsort(~is_base, kind="stable")][: max(PROCESS_ROWS, is_base.sum())]
    X, y = design.points(runs), ledger.values[runs, column]
    worked = np.isfinite(y)
    if worked.sum() < needed:
        raise TooFewRunsError(f"A surrogate needs at least {needed}.")
    large, predicted = fits.of(design, Runs(X[worked], y[worked], X[~worked], (), (), ()), name)
    caveats = [replace(c, outputs=()) for c in ledger.caveats if name in (c.outputs or [name])]
    if code := first_failure_code(y[worked, None, None], [name], X[worked]):
        caveats.append(code)
    fair = worked & (runs % per_sample == 0) & (runs < fair_until)
    if mixed := drift(y[fair, None], runs[fair]):
        caveats.append(mixed)
    return large, replace(predicted, caveats=(*caveats, *predicted.caveats))
