"""A Gaussian copula over any marginals, with true conditional sampling.

The scores z = Φ⁻¹(F(x)) are normal with correlation R. Given z_b, the scores z_a are normal with
mean R_ab R_bb⁻¹ z_b and covariance R_aa - R_ab R_bb⁻¹ R_ba.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from scipy import stats
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtr, ndtri

from ..arrays import Floats, listed, number_between
from .joint import Columns, Joint, Points
from .marginals import Marginal

_GIBBS_SWEEPS = 25  # for latent scores to forget their start; a heuristic
_BURN_IN = 6  # sweeps left out of a mean over latent scores
_LATENT_DRAWS = 32
_TINY = 1e-16  # keeps a normal score finite


def correlation_matrix(correlation: Any, names: Sequence[str]) -> Floats:
    """Check a matrix, a DataFrame or a dict of pairs, and return the matrix."""
    if isinstance(correlation, Mapping):
        matrix = _from_pairs(correlation, names)
    else:
        matrix = _from_matrix(correlation, names)
    if len(not_one := np.flatnonzero(np.abs(np.diag(matrix) - 1) > 1e-9)):
        i = not_one[0]
        raise ValueError(
            f"correlation must have 1 on its diagonal, but has {matrix[i, i]:g} for {names[i]}. "
            "Give correlations, not covariances."
        )
    for i, j in np.argwhere(~(np.abs(matrix) <= 1 + 1e-12)):
        number_between(f"The correlation of {names[i]} and {names[j]}", float(matrix[i, j]), -1, 1)
    if len(asymmetric := np.argwhere(np.abs(matrix - matrix.T) > 1e-9)):
        i, j = asymmetric[0]
        raise ValueError(
            f"correlation must be symmetric, but has {matrix[i, j]:g} and {matrix[j, i]:g} "
            f"for {names[i]} and {names[j]}."
        )
    eigenvalues, eigenvectors = np.linalg.eigh(matrix)
    if eigenvalues[0] < 1e-10:
        culprits = listed(n for n, v in zip(names, eigenvectors[:, 0], strict=True) if abs(v) > 0.1)
        reason = "contradict each other" if eigenvalues[0] < -1e-10 else "fix one from the rest"
        raise ValueError(
            f"correlation is not positive definite (least eigenvalue {eigenvalues[0]:.2g}): "
            f"the correlations of {culprits} {reason}. Move them towards 0."
        )
    matrix = (matrix + matrix.T) / 2
    np.fill_diagonal(matrix, 1)
    return matrix


def _from_pairs(pairs: Mapping[Any, Any], names: Sequence[str]) -> Floats:
    matrix = np.eye(len(names))
    given: dict[frozenset[str], float] = {}
    for pair, value in pairs.items():
        if not (isinstance(pair, tuple) and len(set(pair)) == len(pair) == 2):
            raise ValueError(f"A key of correlation must be two different names; got {pair!r}.")
        if unknown := [name for name in pair if name not in names]:
            raise ValueError(
                f"correlation names {unknown[0]!r}, which is not an uncertain input "
                f"({listed(names)})."
            )
        value = number_between(f"The correlation of {pair[0]} and {pair[1]}", value, -1, 1)
        if given.setdefault(frozenset(pair), value) != value:
            raise ValueError(f"correlation has two values for {listed(pair)}; keep one.")
        i, j = map(names.index, pair)
        matrix[i, j] = matrix[j, i] = value
    return matrix


def _from_matrix(given: Any, names: Sequence[str]) -> Floats:
    shape_error = (
        f"correlation must be a {len(names)} × {len(names)} matrix of numbers, a row for each of "
        f"{listed(names)} (none for constants), or a dict such as {{('a', 'b'): 0.5}}"
    )
    if hasattr(given, "loc") and any(isinstance(label, str) for label in given.columns):
        if not set(given.columns) == set(given.index) == set(names):
            raise ValueError(f"{shape_error}; got the labels {listed(given.columns)}.")
        given = given.loc[list(names), list(names)]
    try:
        matrix = np.array(given, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"{shape_error}.") from None
    if matrix.shape != (len(names), len(names)):
        raise ValueError(f"{shape_error}; got shape {matrix.shape}.")
    return matrix


def _scores(quantiles: Floats) -> Floats:
    return np.asarray(ndtri(np.clip(quantiles, _TINY, 1 - _TINY)))


def _quantiles(scores: Floats) -> Floats:
    return np.asarray(np.clip(ndtr(scores), _TINY, 1 - _TINY))


class GaussianCopula(Joint):
    """Inputs whose normal scores have the given correlation matrix."""

    independent = False

    def __init__(self, marginals: Sequence[Marginal], correlation: Floats) -> None:
        super().__init__(marginals)
        self.correlation = correlation
        self._cluster = connected_components(correlation != 0, directed=False)[1]

    def draw(self, uniforms: Floats) -> Points:
        scores = _row_products(ndtri(uniforms), np.linalg.cholesky(self.correlation))
        return self.at_quantiles(_quantiles(scores), self.all_columns)

    def redraw(
        self, points: Points, columns: Columns, uniforms: Floats, rng: np.random.Generator
    ) -> Points:
        given = self._related(columns)
        *_, scores = self._given_scores(points, given, rng, _GIBBS_SWEEPS)
        slopes, covariance = self._regression(columns, given)
        noise = _row_products(_scores(uniforms), np.linalg.cholesky(covariance))
        return self.at_quantiles(_quantiles(_row_products(scores, slopes) + noise), columns)

    def is_independent_of_all(self, column: int) -> bool:
        return not self._related((column,))

    def conditional_cdf(
        self, points: Points, column: int, edges: Floats, rng: np.random.Generator | None
    ) -> Floats:
        given = self._related((column,))
        slopes, covariance = self._regression((column,), given)
        latent = sum(self.marginals[j].discrete for j in given)
        if rng is None or not latent:
            means = [_scores(points.quantiles[:, given]) @ slopes[0]]
        else:
            # Many latent scores average out within a single draw.
            draws = max(2, _LATENT_DRAWS // latent)
            sweeps = self._given_scores(points, given, rng, _BURN_IN + draws, always=True)
            means = [scores @ slopes[0] for scores in sweeps][_BURN_IN:]
        cuts, spread = ndtri(edges), np.sqrt(covariance[0, 0])
        return np.asarray(sum(ndtr((cuts - mean[:, None]) / spread) for mean in means) / len(means))

    def log_pdf(self, points: Points) -> Floats:
        tied = [j for j in self.all_columns if not self.is_independent_of_all(j)]
        steps = tuple(j for j in tied if self.marginals[j].discrete)
        smooth = [j for j in tied if j not in steps]
        log_pdf = super().log_pdf(points)
        scores = _scores(points.quantiles[:, smooth])
        if smooth:
            normal = stats.multivariate_normal(cov=self.correlation[np.ix_(smooth, smooth)])
            log_pdf += normal.logpdf(scores) - stats.norm.logpdf(scores).sum(axis=1)
        possible = np.flatnonzero(np.isfinite(log_pdf))
        if steps and len(possible):
            # Their joint probability given the smooth inputs replaces the product of their own.
            slopes, covariance = self._regression(steps, smooth)
            lower, upper = self._step_bounds(points.take(possible), steps)
            mean = scores[possible] @ slopes.T
            normal = stats.multivariate_normal(cov=covariance, seed=0)
            chance = normal.cdf(_scores(upper) - mean, lower_limit=_scores(lower) - mean)
            with np.errstate(divide="ignore"):
                log_pdf[possible] += np.log(np.maximum(chance, 0)) - np.log(upper - lower).sum(1)
        return log_pdf

    def _related(self, columns: Columns) -> list[int]:
        """The other columns that say something about `columns`."""
        related = np.isin(self._cluster, self._cluster[list(columns)])
        return [int(j) for j in np.flatnonzero(related) if j not in columns]

    def _regression(self, columns: Sequence[int], given: Sequence[int]) -> tuple[Floats, Floats]:
        """Slopes and residual covariance of the scores of `columns` on those of `given`."""
        cross = self.correlation[np.ix_(given, columns)]
        slopes: np.ndarray = np.linalg.solve(self.correlation[np.ix_(given, given)], cross).T
        return slopes, self.correlation[np.ix_(columns, columns)] - slopes @ cross

    def _step_bounds(self, points: Points, columns: Sequence[int]) -> tuple[Floats, Floats]:
        half = np.column_stack([self.marginals[j].pdf(points.values[:, j]) / 2 for j in columns])
        middle = points.quantiles[:, list(columns)]
        return middle - half, middle + half

    def _given_scores(
        self,
        points: Points,
        given: list[int],
        rng: np.random.Generator,
        sweeps: int,
        *,
        always: bool = False,
    ) -> Iterator[Floats]:
        """The scores of `given`, shape (n, len(given)), after each Gibbs sweep.

        A discrete value only bounds its score, which is latent and drawn within those bounds.
        One latent score is exact after one sweep, and gets no more unless `always`.
        """
        scores = np.ascontiguousarray(_scores(points.quantiles[:, given]).T)
        latent = [i for i, j in enumerate(given) if self.marginals[j].discrete]
        if not latent:
            yield scores.T
            return
        steps = self._step_bounds(points, [given[i] for i in latent])
        precision = np.linalg.inv(self.correlation[np.ix_(given, given)])
        spreads = np.diag(precision) ** -0.5
        # Row i gives the conditional mean of score i, in units of its spread.
        slopes = (np.diag(np.diag(precision)) - precision) * spreads[:, None]
        bounds = np.stack([_scores(side).T for side in steps], axis=1) / spreads[latent, None, None]
        for stream in rng.spawn(sweeps if always or len(latent) > 1 else 1):
            for i, ends, uniforms in zip(
                latent, bounds, stream.random(steps[0].shape).T, strict=True
            ):
                mean = np.einsum("j,jn->n", slopes[i], scores)
                low, high = ndtr(ends - mean)
                drawn = mean + ndtri(low + uniforms * (high - low))
                scores[i] = np.minimum(np.maximum(drawn, ends[0]), ends[1]) * spreads[i]
            yield scores.T


def _row_products(rows: Floats, matrix: np.ndarray) -> Floats:
    """`rows @ matrix.T`, rounded the same for any number of rows, which BLAS does not promise."""
    product = np.zeros((len(rows), len(matrix)))
    for column, weights in zip(rows.T, matrix.T, strict=True):
        product += column[:, None] * weights
    return product
