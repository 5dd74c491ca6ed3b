"""The guides at quadrature nodes: a few points on each of many fresh lines, at no model run.

The lines come in independent replicates, whose spread shows the noise of a mean over the nodes.
"""

from dataclasses import dataclass
from functools import cache, cached_property
from math import prod

import numpy as np

from ..arrays import Floats
from ..laws.joint import Points, sobol_uniforms
from ..sobol.design import Design
from .guides import Guide, Guides

REPLICATES = 8
_NODES = 16  # on each line
# Under dependence each node needs more draws, for the mean along a line that crosses it.
_LINES, _FEW_LINES, _CROSSING_DRAWS = 2048, 512, 4


@dataclass(frozen=True, eq=False)
class Effect:
    guide: Guide
    values: Floats
    """The guide less its mean along each of its own lines; shape (lines, nodes)."""
    blur: float = 0.0
    """The variance of the error in those means, where they had to be drawn."""


class Lines:
    def __init__(self, design: Design, guides: Guides) -> None:
        self._guides, self._joint, self._factors = guides, design.joint, design.factors
        self._seed, self._nodes = design.seed or 0, dict[int, list[Points]]()
        # More lines than samples would gain little, as the runs' own noise then rules.
        most = _LINES if design.joint.independent else _FEW_LINES
        self._count = int(np.clip(1 << design.n.bit_length() - 1, _FEW_LINES, most))

    @cached_property
    def _uniforms(self) -> Floats:
        """For each line: where its nodes start, and then its point.

        Each replicate is a random digital shift of one Sobol' set, so it has errors of its own.
        """
        width = max(map(len, self._factors)) + len(self._joint.marginals)
        bits = (sobol_uniforms(self._count // REPLICATES, width, self._seed + 2) * 2**30).astype(
            int
        )
        flips = np.random.default_rng([self._seed, 3]).integers(2**30, size=(REPLICATES, 1, width))
        # The quarter keeps every node off 0, where a distribution may be infinite.
        return np.asarray(((bits ^ flips).reshape(-1, width) + 0.25) / 2**30)

    @cached_property
    def _points(self) -> Points:
        return self._joint.draw(self._uniforms[:, -len(self._joint.marginals) :])

    def _draws(self, points: Points, factor: int, count: int, starts: Floats) -> list[Points]:
        """One even pattern along each point's line. Its random start lets it sample the tails."""
        columns, rng = self._factors[factor], np.random.default_rng([self._seed, factor, 4])
        rows = _pattern(count, len(columns))
        return [self._joint.redraw(points, columns, (starts + row) % 1, rng) for row in rows]

    def _nodes_of(self, factor: int) -> list[Points]:
        if factor not in self._nodes:
            starts = self._uniforms[:, : len(self._factors[factor])]
            self._nodes[factor] = self._draws(self._points, factor, _NODES, starts)
        return self._nodes[factor]

    def _columns(self, points: Points, factor: int, draws: list[Points]) -> list[Floats]:
        """Shape (points, 1) for the inputs that stay, and (points, draws) for the factor's."""
        columns = list(points.values.T[:, :, None])
        for place, j in enumerate(self._factors[factor]):
            columns[j] = np.column_stack([each.values[:, place] for each in draws])
        return columns

    def output(self, along: int) -> Effect:
        """The centred output, on a factor's lines."""
        guide = self._guides.of_output
        values = guide.components[0].at(self._columns(self._points, along, self._nodes_of(along)))
        return Effect(guide, np.broadcast_to(values - values.mean(), (len(self._points), _NODES)))

    def effect(self, factor: int, along: int) -> Effect:
        """One factor's effect, on its own lines or on another's."""
        guide, own, points = self._guides.of_factor(factor), self._factors[factor], self._points
        function, nodes = guide.components[0], self._nodes_of(along)
        columns = self._columns(points, along, nodes)
        values = np.broadcast_to(function.at(columns), (len(points), _NODES))
        if self._joint.are_independent_of_all(own):
            drawn = self._columns(points, factor, self._nodes_of(factor))
            means = sum(
                prod(f(drawn[j]).mean() if j in own else f(columns[j]) for j, f in product.items())
                for product in function.products
            )
            return Effect(guide, values - means)
        count = 2 * _NODES
        if factor != along:
            points = Points.stack([points.replaced(self._factors[along], each) for each in nodes])
            count = _CROSSING_DRAWS
        halves = []
        for starts in np.random.default_rng([self._seed, 5]).random((2, len(points), len(own))):
            crossing = self._columns(points, factor, self._draws(points, factor, count, starts))
            on_line = np.broadcast_to(function.at(crossing), (len(points), count))
            halves.append(on_line.mean(axis=1).reshape(-1, len(values)).T / 2)
        return Effect(guide, values - sum(halves), float(np.mean((halves[0] - halves[1]) ** 2)))


@cache
def _pattern(count: int, dimensions: int) -> Floats:
    return sobol_uniforms(count, dimensions, seed=0)
