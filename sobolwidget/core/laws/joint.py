"""The joint distribution of the uncertain inputs: the interface, and the independent case."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.stats import qmc

from ..arrays import Floats, Ints
from .marginals import Marginal

Columns = tuple[int, ...]


@dataclass(frozen=True)
class Points:
    """Rows of inputs in the user's units and as quantiles, both of shape (n, d)."""

    values: Floats
    quantiles: Floats

    def __len__(self) -> int:
        return len(self.values)

    def take(self, rows: Ints | slice) -> "Points":
        return Points(self.values[rows], self.quantiles[rows])

    def replaced(self, columns: Columns, new: "Points") -> "Points":
        """A copy in which `columns` hold `new`, of shape (n, len(columns))."""
        values, quantiles = self.values.copy(), self.quantiles.copy()
        values[:, columns], quantiles[:, columns] = new.values, new.quantiles
        return Points(values, quantiles)

    def select(self, columns: Columns) -> "Points":
        return Points(self.values[:, columns], self.quantiles[:, columns])

    @classmethod
    def stack(cls, parts: Sequence["Points"]) -> "Points":
        return cls(np.vstack([p.values for p in parts]), np.vstack([p.quantiles for p in parts]))


def sobol_uniforms(n: int, dimensions: int, seed: int) -> Floats:
    """The first n points of a scrambled Sobol' sequence, strictly inside the unit cube."""
    engine = qmc.Sobol(dimensions, rng=np.random.default_rng(seed))
    # SciPy warns unless its first draw is a power of two.
    head = engine.random_base2(n.bit_length() - 1)
    points = np.vstack([head, engine.random(n - len(head))]) if n > len(head) else head
    points += 2.0**-31
    return np.asarray(points)


class Joint:
    """Independent inputs. Dependent distributions override the drawing and the probabilities."""

    independent = True

    @property
    def has_density(self) -> bool:
        return True

    def __init__(self, marginals: Sequence[Marginal]) -> None:
        self.marginals = tuple(marginals)
        self.all_columns: Columns = tuple(range(len(self.marginals)))

    def draw(self, uniforms: Floats) -> Points:
        """Turn independent uniforms, shape (n, d), into points of this distribution, row by row."""
        return self.at_quantiles(uniforms, self.all_columns)

    def redraw(
        self, points: Points, columns: Columns, uniforms: Floats, rng: np.random.Generator
    ) -> Points:
        """Draw `columns` from their distribution given the other columns of `points`."""
        return self.at_quantiles(uniforms, columns)

    def is_independent_of_all(self, column: int) -> bool:
        return True

    def are_independent_of_all(self, columns: Columns) -> bool:
        return all(map(self.is_independent_of_all, columns))

    def has_conditional_cdf(self) -> bool:
        return True

    def conditional_cdf(
        self, points: Points, column: int, edges: Floats, rng: np.random.Generator | None
    ) -> Floats:
        """Shape (n, edges): the chance that redrawing `column` gives a quantile below each edge.

        Only if `has_conditional_cdf`. With no `rng`, a rough answer will do.
        """
        return np.broadcast_to(edges, (len(points), len(edges)))

    def log_pdf(self, points: Points) -> Floats:
        with np.errstate(divide="ignore"):
            logs = [np.log(law.pdf(points.values[:, j])) for j, law in enumerate(self.marginals)]
        return np.asarray(np.sum(logs, axis=0))

    def at_quantiles(self, quantiles: Floats, columns: Columns) -> Points:
        quantiles = np.array(quantiles, order="F")
        values = np.empty(quantiles.shape)
        for j, column in enumerate(columns):
            law = self.marginals[column]
            values[:, j] = law.ppf(quantiles[:, j])
            if law.discrete:
                quantiles[:, j] = law.quantile(values[:, j])
        return Points(values, quantiles)

    def at_values(self, values: Floats, columns: Columns) -> Points:
        quantiles = [self.marginals[c].quantile(values[:, j]) for j, c in enumerate(columns)]
        return Points(values, np.array(quantiles).T)

    @cached_property
    def reference(self) -> Points:
        """A large fixed sample, for the averages that have no closed form."""
        d = len(self.marginals)
        return self.draw(sobol_uniforms(2**17 if d <= 16 else 2**14, d, seed=0))
