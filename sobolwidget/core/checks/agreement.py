"""Whether outputs that were made elsewhere seem to belong to a design's points.

Nothing but their order ties such outputs to the points. Outputs in a wrong order still give
indices, and as no reweighting moves those indices, they look robust. The checks are
heuristics built on rank tests.
"""

from collections.abc import Iterator

import numpy as np
from scipy import stats
from scipy.special import eval_legendre, log_ndtr

from ..arrays import Floats, Ints
from ..sobol.design import Design

_LEAST_SAMPLES = 100  # with fewer, the tests can miss a real dependence and refuse sound outputs
_MOST_SAMPLES = 4096  # caps the time
_LEAST_UNUSUAL_OUTPUTS = 40  # off the commonest value; a rarer event shows no trend
_OUTPUTS_TRIED = 4  # of many, evenly spread; caps the time
_ENOUGH_EVIDENCE = np.log(300)  # unrelated outputs reach it once in 300 times


def disagreement(design: Design, values: Floats, rows: Ints | None = None) -> str | None:
    """Why the outputs seem not to be the design's, as a clause; None if they may be.

    `values` has a column for each output, and `rows` gives the row of each of the design's runs
    if they are not simply in order. With few samples there is no telling, and the answer is None.
    """
    rows = np.arange(design.n_runs) if rows is None else rows
    rows = rows.reshape(design.n, -1)[:_MOST_SAMPLES]
    usable = [column for column in values.T if _can_tell(column[rows])]
    if not usable:
        return None
    tried = usable[:: -(-len(usable) // _OUTPUTS_TRIED)]
    evidence = [_evidence(*_finished(design, column[rows])) for column in tried]
    best, column = max(evidence), tried[np.argmax(evidence)]
    for reason, order in _other_orders(len(values)):
        other = column[order][rows]
        # Another order must fit far better, or chance could accuse the right one.
        if _can_tell(other) and _evidence(*_finished(design, other)) > 1.5 * max(best, 0) + 15:
            return reason
    if best < _ENOUGH_EVIDENCE + np.log(len(tried)):
        return "they depend on the inputs no more than noise or shuffled rows would"
    if _fits_another_seed(*_finished(design, column[rows])):
        return "they follow the inputs inconsistently, as the outputs of another seed's points do"
    return None


def _can_tell(outputs: Floats) -> bool:
    """Whether there are enough samples, and more than a few rare events among them."""
    first = outputs[np.isfinite(outputs).all(axis=1), 0]
    if len(first) < _LEAST_SAMPLES:
        return False
    return len(first) - np.unique(first, return_counts=True)[1].max() >= _LEAST_UNUSUAL_OUTPUTS


def _finished(design: Design, outputs: Floats) -> tuple[Design, Floats]:
    """The samples with no failed run. Here `outputs` has a row for each sample."""
    samples = np.flatnonzero(np.isfinite(outputs).all(axis=1))
    return design.subset(samples), outputs[samples]


def _other_orders(count: int) -> Iterator[tuple[str, Ints]]:
    """Common slips, each with the order of rows that would undo it."""
    for first in (0, 1):
        for ending in ".", "_":
            names = [f"{row + first}{ending}" for row in range(count)]
            yield (
                "they fit far better if their rows are taken to be in the order of file names "
                "(1, 10, 100, 2, …)",
                np.argsort(np.argsort(names)),
            )
    for shift in (1, -1):
        yield "they fit far better if moved by one row", np.roll(np.arange(count), shift)


def _independent_runs(design: Design, outputs: Floats) -> tuple[Floats, Floats]:
    """The quantiles and outputs of the runs that share no value with each other."""
    if not design.joint.independent:
        return design.base.quantiles, outputs[:, 0]
    points = np.vstack([design.base.quantiles, design.redrawn.quantiles])
    return points, np.append(outputs[:, 0], outputs[:, -1])


def _evidence(design: Design, outputs: Floats) -> float:
    """Minus the log of the chance that unrelated outputs would follow the points so closely.

    It looks for trends, for differences between narrow bins of an input, and for changes of the
    output that grow with the distance that an input was moved. Bonferroni's bound joins the tests.
    """
    ranks = stats.rankdata(outputs).reshape(outputs.shape)
    points, seen = _independent_runs(design, ranks)
    trends = np.array([_z(eval_legendre(k, 2 * points - 1), seen[:, None]) for k in range(1, 5)])
    distances = np.abs(design.base.quantiles - design.redrawn.quantiles)
    moves = np.column_stack([distances[:, columns].max(axis=1) for columns in design.factors])
    changes = np.abs(ranks[:, 1 : 1 + len(design.factors)] - ranks[:, :1])
    growth = _z(np.sqrt(moves), stats.rankdata(changes, axis=0))
    tests = [np.append(trends, -trends), growth]
    tests += [_z_between_bins(points, seen, bins) for bins in (32, len(seen) // 4)]
    logs = [log_ndtr(-z.max()) + np.log(z.size) for z in tests]
    # Many weak inputs show only together.
    logs += [log_ndtr(-z.sum() / np.sqrt(z.size)) for z in tests[1:]]
    logs.append(log_ndtr(-_z_of_chi_square(np.sum(trends[0] ** 2), trends.shape[1])))
    return float(-min(logs) - np.log(len(logs)))


def _z(x: Floats, y: Floats) -> Floats:
    """Each column's correlation, in standard errors; 0 for a constant column."""
    x, y = x - x.mean(axis=0), y - y.mean(axis=0)
    scale = np.sqrt(np.sum(x**2, axis=0) * np.sum(y**2, axis=0) / len(x))
    return np.sum(x * y, axis=0) / np.where(scale > 0, scale, np.inf)


def _z_of_chi_square(value: float, freedom: int) -> float:
    """Wilson and Hilferty's normal approximation, which unlike the tail itself never underflows."""
    variance = 2 / (9 * freedom)
    return float((np.cbrt(value / freedom) - 1 + variance) / np.sqrt(variance))


def _z_between_bins(points: Floats, seen: Floats, bins: int) -> Floats:
    standard, scores = (seen - seen.mean()) / (seen.std() or 1), []
    for column in _bin_of(points, bins).T:
        counts, sums = np.bincount(column), np.bincount(column, standard)
        between = np.sum(sums**2 / np.maximum(counts, 1))
        scores.append(_z_of_chi_square(between, max(1, int(np.count_nonzero(counts)) - 1)))
    return np.array(scores)


def _bin_of(quantiles: Floats, bins: int) -> Ints:
    return np.minimum((quantiles * bins).astype(np.intp), bins - 1)


def _fits_another_seed(design: Design, outputs: Floats) -> bool:
    ranks = stats.rankdata(outputs).reshape(outputs.shape)
    # An input that acts only with others moves the output's spread, not its mean.
    found = (_asymmetry(design, seen) for seen in (ranks, np.abs(ranks - ranks.mean())))
    # The asymmetry must be both large enough to matter and far beyond chance.
    return any(share > 0.02 and ratio > 5 for share, ratio in found)


def _asymmetry(design: Design, outputs: Floats) -> tuple[float, float]:
    """How far an input's effect depends on whether its value came from A or from B.

    A model cannot tell the two apart. But two seeds scramble one Sobol' sequence, column by
    column, so the outputs of another seed do follow A and B, each in a different way.

    Returns the share of the outputs' changes that this explains, and its ratio to chance.
    """
    bins = 16 if design.n >= 512 else 8
    before, after = (_bin_of(p.quantiles, bins) for p in (design.base, design.redrawn))
    explained = by_chance = total = 0.0
    for k, columns in enumerate(design.factors):
        change = outputs[:, k + 1] - outputs[:, 0]
        for column in columns:
            old, new = np.eye(bins)[before[:, column]], np.eye(bins)[after[:, column]]
            one_effect = _unexplained(new - old, change)
            two_effects = _unexplained(np.hstack([old, new]), change)
            explained += one_effect - two_effects
            by_chance += two_effects * bins / (design.n - 2 * bins)
        total += float(change @ change)
    if not total:
        return 0.0, 0.0
    return (explained - by_chance) / total, explained / max(by_chance, 1e-9 * total)


def _unexplained(terms: Floats, target: Floats) -> float:
    weights = np.linalg.lstsq(terms.T @ terms, terms.T @ target, rcond=1e-10)[0]
    return float(np.sum((target - terms @ weights) ** 2))
