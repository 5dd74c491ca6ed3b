"""Where the model is run: base samples, and each of them with one factor redrawn."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal, get_args

import numpy as np

from ..arrays import Floats, Ints, one_of, whole_number
from ..laws.inputs import InputSpace
from ..laws.joint import Columns, Joint, Points, sobol_uniforms
from ..limits import check_design_size
from ..messages import option

Sampler = Literal["sobol", "random"]
SAMPLERS = get_args(Sampler)
MIN_SAMPLES = 16  # one for each block behind the intervals
LINE_DRAWS = 64  # for a mean along a line that has no closed form


@dataclass(frozen=True, eq=False)
class Design:
    """n base samples A, and a matrix B whose columns hold each factor's redrawn values.

    A base sample's runs are A, then A with each factor's columns from B, then (for
    independent inputs) B. Runs are numbered sample by sample, so a longer design keeps them.
    """

    inputs: InputSpace
    base: Points
    redrawn: Points
    sampler: str
    seed: int | None
    positions: Ints
    """Each sample's place in the sequence; it has gaps once failed samples are dropped."""
    saved_line_draws: Floats | None = None
    """Shape (n, LINE_DRAWS, d): stands in for a user's joint distribution that is not at hand."""

    @property
    def n(self) -> int:
        return len(self.base)

    @property
    def joint(self) -> Joint:
        return self.inputs._joint

    @cached_property
    def factors(self) -> list[Columns]:
        return list(self.inputs._factors.values())

    @cached_property
    def runs_per_sample(self) -> int:
        return runs_per_sample(self.inputs)

    @property
    def n_runs(self) -> int:
        return self.n * self.runs_per_sample

    @cached_property
    def _from_redrawn(self) -> np.ndarray:
        mask = np.zeros((len(self.factors) + 2, len(self.inputs.names)), dtype=bool)
        for k, columns in enumerate(self.factors):
            mask[k + 1, list(columns)] = True
        mask[-1] = True
        return mask

    @property
    def reference(self) -> Points:
        """A large nominal sample; the base samples if the user's distribution is not at hand."""
        return self.joint.reference if self.saved_line_draws is None else self.base

    def points(self, runs: Ints) -> Floats:
        """The uncertain inputs of the numbered runs, shape (len(runs), d)."""
        sample, kind = np.divmod(runs, self.runs_per_sample)
        points = self.base.values.take(sample, axis=0)
        redrawn = self._from_redrawn.take(kind, axis=0)
        np.copyto(points, self.redrawn.values.take(sample, axis=0), where=redrawn)
        return points

    def partner(self, factor: int) -> Points:
        """The base samples with one factor redrawn."""
        columns = self.factors[factor]
        return self.base.replaced(columns, self.redrawn.select(columns))

    def subset(self, samples: Ints) -> "Design":
        saved = self.saved_line_draws
        return replace(
            self,
            base=self.base.take(samples),
            redrawn=self.redrawn.take(samples),
            positions=self.positions[samples],
            saved_line_draws=None if saved is None else saved[samples],
        )

    def line_draws(self, factor: int, samples: Ints) -> Points:
        """Each sample `LINE_DRAWS` times, with the factor drawn given the other inputs."""
        columns = self.factors[factor]
        repeated = self.base.take(np.repeat(samples, LINE_DRAWS))
        if self.saved_line_draws is not None:
            values = self.saved_line_draws[samples][:, :, columns].reshape(-1, len(columns))
            return repeated.replaced(columns, self.joint.at_values(values, columns))
        # One even pattern, shifted for each sample so that the errors cancel over samples.
        rng = np.random.default_rng([self.seed or 0, factor])
        shifts = rng.random((self.positions[-1] + 1, len(columns)))[self.positions[samples]]
        uniforms = (shifts[:, None] + sobol_uniforms(LINE_DRAWS, len(columns), seed=0)) % 1
        drawn = self.joint.redraw(repeated, columns, uniforms.reshape(-1, len(columns)), rng)
        return repeated.replaced(columns, drawn)

    def line_draws_in_parts(self, factor: int) -> Iterator[Points]:
        """`line_draws` of all base samples, a few at a time so that they fit in memory."""
        step = max(1, 2**22 // (LINE_DRAWS * len(self.inputs.names)))
        for start in range(0, self.n, step):
            yield self.line_draws(factor, np.arange(start, min(start + step, self.n)))


def runs_per_sample(inputs: InputSpace) -> int:
    return len(inputs._factors) + 1 + inputs._joint.independent


def checked_size(n: object, inputs: InputSpace) -> int:
    samples = whole_number(option("n"), n, least=MIN_SAMPLES)
    check_design_size(samples, len(inputs.names))
    return samples


def checked_seed(seed: object) -> int:
    """The seed itself; for None, a new one that can be recorded."""
    if seed is None:
        return int(np.random.default_rng().integers(2**31))
    return whole_number(option("seed"), seed, least=0)


def make_design(inputs: InputSpace, n: int, *, seed: int | None, sampler: str) -> Design:
    """Draw A and B from one sequence of 2d dimensions."""
    n, seed = checked_size(n, inputs), checked_seed(seed)
    one_of(option("sampler"), sampler, SAMPLERS)
    joint, d = inputs._joint, len(inputs.names)
    if sampler == "sobol":
        uniforms = sobol_uniforms(n, 2 * d, seed)
    else:
        uniforms = np.maximum(np.random.default_rng(seed).random((n, 2 * d)), 2.0**-54)
    base = joint.draw(uniforms[:, :d])
    redrawn = Points(np.empty_like(base.values), np.empty_like(base.quantiles))
    for k, columns in enumerate(inputs._factors.values()):
        rng = np.random.default_rng([seed, k, 1])
        drawn = joint.redraw(base, columns, uniforms[:, d:][:, columns], rng)
        redrawn.values[:, columns], redrawn.quantiles[:, columns] = drawn.values, drawn.quantiles
    finite = np.isfinite(base.values).all(axis=0) & np.isfinite(redrawn.values).all(axis=0)
    if not finite.all():
        raise ValueError(
            f"Input {inputs.names[finite.argmin()]!r}: its distribution gives NaN or infinite "
            "values. Check its parameters, or truncate it."
        )
    return Design(inputs, base, redrawn, sampler, seed, np.arange(n))
