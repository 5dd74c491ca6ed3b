"""A size, and a change of density, in familiar terms: means, spreads and correlations."""

from itertools import combinations

import numpy as np

from ..arrays import Floats, listed, percent
from ..reweighting.density import PerturbedDensity

_POINTS = 2**14  # enough for moments to two decimals
_MOST_INPUTS = 8  # caps the time
_MOST_MOVES = 4  # keeps the sentence short
_NOTICEABLE = 0.03  # times δ; a smaller move, or one under a quarter of the largest, is left out


def size_in_words(size: float) -> str:
    """A size as a ratio of probabilities. A mean or a spread would suggest that ranges move."""
    odds = f"up to {(1 + size) / (1 - size):.1f} times" if size < 1 else "any number of times"
    return f"of two regions that you take as equally likely, one may be {odds} as likely"


class Description:
    """A density's changes in words, from weighted moments of a large sample."""

    def __init__(self, density: PerturbedDensity) -> None:
        points, dependence = density.design.reference.take(slice(_POINTS)), density.dependence()
        columns = [int(j) for j in np.argsort(-dependence)[:_MOST_INPUTS] if dependence[j] > 0]
        names, laws = density.design.inputs.names, density.joint.marginals
        numeric = sorted(j for j in columns if laws[j].labels is None)
        self._names = [names[j] for j in numeric]
        values = np.ascontiguousarray(points.values[:, numeric].T)
        spans = np.ptp(values, axis=1, keepdims=True)
        values = (values - values.mean(axis=1, keepdims=True)) / spans
        self._scores = values / values.std(axis=1, keepdims=True)
        self._correlations = self._scores @ self._scores.T / len(points)
        self._categories = [
            (names[j], labels, points.values[:, j].astype(int))
            for j in columns
            if (labels := laws[j].labels)
        ]
        self._ratio = density.ratio_at(points)

    def at(self, delta: float) -> str:
        if not delta or not (self._names or self._categories):
            return "It leaves the density as it is."
        weights = self._ratio(delta)
        weights = weights / weights.sum()
        moves = sorted(self._numeric_moves(weights) + self._category_moves(weights), reverse=True)
        least = max(_NOTICEABLE * abs(delta), moves[0][0] / 4)
        if words := [text for size, text in moves[:_MOST_MOVES] if size >= least]:
            return f"It {listed(words)}, within your ranges."
        return "It hardly moves any mean, spread or correlation; it reshapes the density in detail."

    def _numeric_moves(self, weights: Floats) -> list[tuple[float, str]]:
        """Each move, with a size by which to rank it."""
        means = self._scores @ weights
        covariance = (self._scores * weights) @ self._scores.T - np.outer(means, means)
        spreads = np.sqrt(np.maximum(np.diag(covariance), 1e-12))
        found = []
        for name, mean, spread in zip(self._names, means, spreads, strict=True):
            verb = "raises" if mean > 0 else "lowers"
            text = f"{verb} the mean of {name} by {abs(mean):.2f} standard deviations"
            found.append((abs(mean), text))
            verb = "widens" if spread > 1 else "narrows"
            text = f"{verb} the spread of {name} by {percent(abs(spread - 1))}"
            found.append((1.6 * abs(spread - 1), text))  # a change moves spreads less than means
        for i, j in combinations(range(len(means)), 2):
            before, after = self._correlations[i, j], covariance[i, j] / (spreads[i] * spreads[j])
            pair = f"{self._names[i]} and {self._names[j]}"
            text = f"moves the correlation of {pair} from {before:z.2f} to {after:z.2f}"
            found.append((abs(after - before), text))
        return found

    def _category_moves(self, weights: Floats) -> list[tuple[float, str]]:
        found = []
        for name, labels, positions in self._categories:
            before = np.bincount(positions, minlength=len(labels)) / len(positions)
            after = np.bincount(positions, weights, len(labels))
            k = int((after - before).argmax())
            text = (
                f"raises the chance that {name} is {labels[k]} from "
                f"{percent(before[k])} to {percent(after[k])}"
            )
            found.append((float(np.abs(after - before).sum()), text))
        return found
