"""Algorithm 1 of Hart and Gremaud (arXiv:1803.11249), as slowly and literally as it reads.

Every point is tested against every cell, and every δ of the grid is tried. It shares no
arithmetic with the package, from which it takes only the samples, the cells and the halves.
"""

from dataclasses import dataclass
from itertools import product
from math import prod

import numpy as np
from scipy import stats

from sobolwidget.core.reweighting.cell_estimator import random_halves


def membership(quantiles, lower, upper):
    """Shape (n, M): whether each point lies in each cell."""
    points = quantiles[:, None, :]
    return ((points >= lower) & ((points < upper) | (upper == 1))).all(axis=2).astype(float)


def line_chances(quantiles, columns, lower, upper):
    """Shape (n, M): the chance that redrawing `columns` of each point lands in each cell."""
    rest = [j for j in range(quantiles.shape[1]) if j not in columns]
    crossed = membership(quantiles[:, rest], lower[:, rest], upper[:, rest])
    return crossed * (upper - lower)[:, columns].prod(axis=1)


@dataclass
class Oracle:
    """The M basis functions at the base points, (n, M); at their partners and averaged along
    their lines, (p, n, M); the outputs, (n,) and (p, n); and the paper's half-samples.
    """

    base: np.ndarray
    partners: np.ndarray
    lines: np.ndarray
    f_base: np.ndarray
    f_partners: np.ndarray
    halves: np.ndarray | None = None

    def terms(self, amplitudes, delta):
        """The numerators' terms, and the weights."""
        w, w_partner, w_line = (
            1 + delta * (u * amplitudes).sum(axis=-1)
            for u in (self.base, self.partners, self.lines)
        )
        q = (self.f_base - self.f_partners) ** 2 / 2
        return q * w * w_partner / np.where(w_line > 1e-12, w_line, np.inf), w

    def squares(self, w, rows=slice(None)):
        f = self.f_base[rows]
        return w[rows] * (f - np.average(f, weights=w[rows])) ** 2

    def total(self, amplitudes, delta):
        a, w = self.terms(amplitudes, delta)
        return a.sum(axis=1) / self.squares(w).sum()

    def relative_noise(self, amplitudes, delta):
        a, w = self.terms(amplitudes, delta)
        b = self.squares(w)
        total = a.sum(axis=1) / b.sum()
        if self.halves is None:
            return np.linalg.norm(a - total[:, None] * b, axis=1) / b.sum() / total
        estimates = [a[:, rows].sum(axis=1) / self.squares(w, rows).sum() for rows in self.halves]
        return np.std(estimates, axis=0) / total

    def noise_ratio(self, amplitudes, delta):
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = self.relative_noise(amplitudes, delta) / self.relative_noise(amplitudes, 0)
        return np.inf if np.isnan(ratios).any() else ratios.max()

    def derivatives(self, *, normalized):
        """Shape (p, M)."""
        q = (self.f_base - self.f_partners) ** 2 / 2
        squares = (self.f_base - self.f_base.mean()) ** 2
        total = q.mean(axis=1) / squares.mean()
        slopes = (q[:, :, None] * (self.base + self.partners - self.lines)).mean(axis=1)
        slopes -= np.outer(total, (squares[:, None] * self.base).mean(axis=0))
        slopes /= squares.mean()
        if not normalized:
            return slopes
        return (total.sum() * slopes - np.outer(total, slopes.sum(axis=0))) / total.sum() ** 2

    def algorithm_1(self, r, tau):
        """For each of the 2p directions: its amplitudes, admissible range, δ and indices."""
        nominal, found = self.total(0, 0), []
        for normalized in (False, True):
            for k in range(len(nominal)):
                signs = np.sign(self.derivatives(normalized=normalized)[k])
                reach = scan(lambda delta, signs=signs: self.noise_ratio(signs, delta), r, tau)
                sets = np.array([nominal, *(self.total(signs, delta) for delta in reach)])
                target = (sets / sets.sum(axis=1, keepdims=True) if normalized else sets)[:, k]
                end = int(abs(target[2] - target[0]) >= abs(target[1] - target[0]))
                found.append((signs, reach, reach[end], sets[1 + end]))
        return found


def scan(noise_ratio, r, tau):
    """The ends of the unbroken run of grid values around 0 at which t ≤ τ."""
    grid = [(2 * step - r) / r for step in range(r + 1)]
    refused = [delta for delta in grid if not noise_ratio(delta) <= tau]
    below = max([delta for delta in refused if delta < 0], default=-2)
    above = min([delta for delta in refused if delta > 0], default=2)
    run = [0.0] + [delta for delta in grid if below < delta < above]
    return min(run), max(run)


def samples_of(result):
    design = result._baseline.design
    return design, [design.base, *map(design.partner, range(len(design.factors)))]


def paper_oracle(result, model, pdf=None):
    """The oracle on a result's samples and cells, with the basis b / φ(x); uniform if no `pdf`."""
    design, points = samples_of(result)
    cells = result.perturbations[0]._density.basis.partition
    inside = np.array([membership(x.quantiles, cells.lower, cells.upper) for x in points])
    density = np.array([pdf(x.values) if pdf else np.ones(design.n) for x in points])[:, :, None]
    floors = np.where(inside, density, np.inf).min(axis=(0, 1))
    basis, lines = inside * floors / density, []
    for k, columns in enumerate(design.factors):
        if design.joint.marginals[columns[0]].flat:
            chances = line_chances(design.base.quantiles, list(columns), cells.lower, cells.upper)
            lines.append(chances * np.minimum(floors / density[0], 1))
            continue
        drawn = design.line_draws(k, np.arange(design.n))
        heights = np.minimum(floors / pdf(drawn.values)[:, None], 1)
        along = membership(drawn.quantiles, cells.lower, cells.upper) * heights
        lines.append(along.reshape(design.n, -1, len(cells)).mean(axis=1))
    f = np.array([model(x.values) for x in points], dtype=float)
    halves = random_halves(result._baseline.outputs, 50, result.seed).T > 0
    return Oracle(basis[0], basis[1:], np.array(lines), f[0], f[1:], halves)


def oracle_of_weight(result, model, perturbation):
    """The oracle whose one basis function is a default perturbation's u, known by `weight` alone.

    u is constant on 32 equally likely steps of a continuous input, so a line's mean is a sum.
    """
    design, points = samples_of(result)
    levels = np.unique(perturbation.at(0.5).weight(design.base.values))

    def u(X):
        return np.where(perturbation.at(0.5).weight(X) > levels.mean(), 1.0, -1.0)

    lines = []
    for columns in design.factors:
        steps = [_steps(design, j) for j in columns]
        lines.append(np.zeros(design.n))
        for choice in product(*steps):
            X = design.base.values.copy()
            X[:, columns] = [value for value, _ in choice]
            lines[-1] += u(X) * prod(chance for _, chance in choice)
    us, f = (np.array([call(x.values) for x in points], dtype=float) for call in (u, model))
    return Oracle(us[0, :, None], us[1:, :, None], np.array(lines)[:, :, None], f[0], f[1:])


def _steps(design, column):
    """A value in each step of an input, with its chance on each sample's line."""
    law, correlation = design.joint.marginals[column], design.inputs.correlation
    if law.discrete:
        values = np.arange(law.ppf(np.array(1.0)) + 1)
        return list(zip(values, law.pdf(values), strict=True))
    edges = np.linspace(0, 1, 33)
    chances = np.diff(edges)
    if correlation is not None:
        rest, precision = np.arange(len(correlation)) != column, np.linalg.inv(correlation)[column]
        mean = -stats.norm.ppf(design.base.quantiles[:, rest]) @ precision[rest] / precision[column]
        given = stats.norm(mean, precision[column] ** -0.5)
        chances = np.diff(given.cdf(stats.norm.ppf(edges)[:, None]), axis=0)
    return list(zip(law.ppf(edges[1:] - 1 / 64), chances, strict=True))


def total_by_quadrature(model, pdf, axes, factors):
    """Total indices of any density on a grid of evenly spaced points, with no sampling."""
    grid = np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)
    rows = grid.reshape(-1, len(axes))
    f, mass = model(rows).reshape(grid.shape[:-1]), pdf(rows).reshape(grid.shape[:-1])

    def unexplained(over):
        line_mass = np.maximum(mass.sum(axis=over, keepdims=True), 1e-300)
        return (mass * (f - (mass * f).sum(axis=over, keepdims=True) / line_mass) ** 2).sum()

    return np.array([unexplained(over) for over in factors]) / unexplained(None)
