"""A design under new distributions that shares as many runs as it can with the old one.

Each drawn value is kept with probability min(1, new density ÷ old density). Otherwise it is
drawn again from the residual distribution, whose density is in proportion to max(new - old, 0).
This is a maximal coupling (Thorisson, Coupling, Stationarity, and Regeneration, 2000). The values
follow the new distribution with no weights, and a run whose values were all kept is kept.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.stats import qmc

from ..arrays import Bools, Floats, Ints
from ..laws.joint import Points, sobol_uniforms
from ..sobol.design import Design, make_design, runs_per_sample
from .change import Change, Located, grouping, values_of

_MARK = ", change "
_MOST_TRIES = 2**16


def first_sampler(design: Design) -> str:
    """What drew the design before any change of distribution."""
    return design.sampler.partition(_MARK)[0]


def changes_made(design: Design) -> int:
    """How many changes of distribution the design has been through. Its `sampler` records that."""
    return int(design.sampler.partition(_MARK)[2] or 0)


@dataclass(frozen=True, eq=False)
class Reuse:
    """Which runs a change keeps, which is quick to learn, and the new design, which is not."""

    change: Change

    @cached_property
    def sources(self) -> Ints:
        """For each run of the new design, the old run at the same point, or -1."""
        old, inputs = self.change.design, self.change.inputs
        sources = np.full((old.n, runs_per_sample(inputs)), -1)
        if self.change.obstacle:
            return sources.ravel()
        lost_base, lost_redrawn = (~kept for kept in self._kept)
        lost, first_runs = lost_base.sum(axis=1), np.arange(old.n) * old.runs_per_sample
        # A run of a sample is known by the columns that it takes from the redrawn values.
        before, after = [(), *old.factors], [(), *inputs._factors.values()]
        if old.joint.independent:
            before.append(old.joint.all_columns)
        if inputs._joint.independent:
            after.append(old.joint.all_columns)
        for run, columns in enumerate(after):
            if columns in before:
                taken = list(columns)
                whole = (lost == lost_base[:, taken].sum(1)) & ~lost_redrawn[:, taken].any(1)
                sources[whole, run] = first_runs[whole] + before.index(columns)
        return sources.ravel()

    @cached_property
    def design(self) -> Design:
        old, inputs = self.change.design, self.change.inputs
        if (self.sources < 0).all():
            sampler = "random" if first_sampler(old) == "random" else "sobol"
            return make_design(inputs, old.n, seed=old.seed or 0, sampler=sampler)
        if not self.change.parts:
            return replace(old, inputs=inputs)
        base, redrawn = old.base, old.redrawn
        for located in self.change.parts:
            columns = located.part.columns
            draw = self._draw_alone if len(columns) == 1 else self._draw_together
            first, second = (inputs._joint.at_values(v, columns) for v in draw(located))
            if not (np.isfinite(first.values).all() and np.isfinite(second.values).all()):
                raise ValueError(
                    f"Input {inputs.names[columns[0]]!r}: its distribution gives NaN or infinite "
                    "values. Check its parameters, or truncate it."
                )
            base, redrawn = base.replaced(columns, first), redrawn.replaced(columns, second)
        sampler = f"{first_sampler(old)}{_MARK}{changes_made(old) + 1}"
        return Design(inputs, base, redrawn, sampler, old.seed, old.positions)

    def _rng(self, *purpose: int) -> np.random.Generator:
        old = self.change.design
        return np.random.default_rng([old.seed or 0, changes_made(old), 2, *purpose, 1])

    @cached_property
    def _deciders(self) -> tuple[Floats, Floats]:
        """A uniform number for each base and each redrawn value.

        They come from dimensions of the Sobol' sequence that no earlier step has used, so the
        new design stays evenly spread.
        """
        old = self.change.design
        d = len(old.inputs.names)
        dimensions = 2 * d * (changes_made(old) + 2)
        if first_sampler(old) == "random" or dimensions > min(qmc.Sobol.MAXDIM, 2**27 // old.n):
            uniforms = np.maximum(self._rng().random((old.n, 2 * d)), 2.0**-54)
        else:
            uniforms = sobol_uniforms(old.n, dimensions, int(self._rng().integers(2**62)))
        return uniforms[:, -2 * d : -d], uniforms[:, -d:]

    @cached_property
    def _kept(self) -> tuple[Bools, Bools]:
        """Which base values and which redrawn values stay; each of shape (n, d)."""
        old = self.change.design
        base, redrawn = np.ones((2, *old.base.values.shape), dtype=bool)
        for located in self.change.parts:
            part, columns = located.part, np.array(located.part.columns)
            stays = self._deciders[0][:, columns[0]] < _finite(part.ratio(located.base))
            base[:, columns] = stays[:, None]
            for places in grouping(self.change.inputs, part.columns):
                chance = _finite(located.redrawn_ratio(places))
                keep = self._deciders[1][:, columns[places[0]]] < chance
                keep &= self._comparable(located, places, stays)
                redrawn[:, columns[places]] = keep[:, None]
        return base, redrawn

    def _comparable(self, located: Located, places: list[int], base_kept: Bools) -> Bools:
        """Where the old values at `places` were drawn given what the new ones are given."""
        part = located.part
        independent = np.count_nonzero(part.old_correlation) == len(part.columns)
        known = independent or places in grouping(self.change.design.inputs, part.columns)
        return known & (base_kept | (len(places) == len(part.columns)))

    def _old_values(self, located: Located) -> tuple[Floats, Floats]:
        old = self.change.design
        return values_of(located.part, old.base.values), values_of(located.part, old.redrawn.values)

    def _draw_alone(self, located: Located) -> tuple[Floats, Floats]:
        (column,), (one,) = located.part.columns, located.part.inputs
        values = np.stack(self._old_values(located))[:, :, 0]
        lost = ~np.stack([kept[:, column] for kept in self._kept])
        if lost.any():
            deciders = np.stack([uniforms[:, column] for uniforms in self._deciders])[lost]
            chance = _finite(one.ratio(values[lost]))
            # A number that lost lies evenly above the chance, so it can serve a second time.
            values[lost] = one.draw_residual((deciders - chance) / (1 - chance))
        return values[0][:, None], values[1][:, None]

    def _draw_together(self, located: Located) -> tuple[Floats, Floats]:
        part, law = located.part, located.part.new_law
        base, redrawn = self._old_values(located)
        base_kept, rng = self._kept[0][:, part.columns[0]], self._rng(part.columns[0])

        def fill(values: Floats, lost: Bools, places: list[int]) -> None:
            given = law.at_values(base, law.all_columns)

            def propose(rows: Ints) -> tuple[Floats, Floats]:
                drawn = redraw(given.take(rows), places)
                whole = given.take(rows).replaced(tuple(places), drawn).values
                return drawn.values, part.conditional_ratio(part.locate(whole), places)

            rows = np.flatnonzero(lost)
            values[rows[:, None], places] = _by_rejection(rows, len(places), propose, rng)

        def redraw(given: Points, places: list[int]) -> Points:
            return law.redraw(given, tuple(places), rng.random((len(given), len(places))), rng)

        fill(base, ~base_kept, list(law.all_columns))
        for places in grouping(self.change.inputs, part.columns):
            comparable = self._comparable(located, places, base_kept)
            fill(redrawn, comparable & ~self._kept[1][:, part.columns[places[0]]], places)
            if len(rows := np.flatnonzero(~comparable)):
                given = law.at_values(base[rows], law.all_columns)
                uniforms = self._deciders[1][np.ix_(rows, np.array(part.columns)[places])]
                drawn = law.redraw(given, tuple(places), uniforms, rng)
                redrawn[rows[:, None], places] = drawn.values
        return base, redrawn


def _finite(ratio: Floats) -> Floats:
    """A drawn value at which the old density is 0 is an accident of rounding: let it go."""
    return np.where(np.isinf(ratio), 0.0, ratio)


def _by_rejection(
    rows: Ints,
    width: int,
    propose: Callable[[Ints], tuple[Floats, Floats]],
    rng: np.random.Generator,
) -> Floats:
    """A residual draw for each row. `propose` draws from the new distribution, with ratios."""
    found, waiting, tried = np.empty((len(rows), width)), np.arange(len(rows)), 0
    # A row that needs more tries has two distributions so alike that its last proposal will do.
    while len(waiting) and tried < _MOST_TRIES:
        tries = max(4096 // len(waiting), 1)
        values, ratio = propose(np.repeat(rows[waiting], tries))
        accepted = (rng.random(len(ratio)) > 1 / np.maximum(ratio, 1)).reshape(-1, tries)
        found[waiting] = values[np.arange(len(waiting)) * tries + accepted.argmax(axis=1)]
        waiting, tried = waiting[~accepted.any(axis=1)], tried + tries
    return found
