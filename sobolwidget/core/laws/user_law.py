"""A joint distribution written by the user."""

from collections.abc import Sequence
from typing import Any, Protocol, runtime_checkable

import numpy as np

from ..arrays import Floats
from ..limits import check_input_count
from .joint import Columns, Joint, Points, sobol_uniforms
from .marginals import Marginal, Tabulated


@runtime_checkable
class JointLaw(Protocol):
    """What `Inputs.from_joint` needs. A method `pdf(X)` is optional.

    Both methods turn independent uniform numbers into draws, row by row and with no
    randomness of their own, so that a Sobol' sequence and a seed keep their effect.
    """

    @property
    def names(self) -> Sequence[str]:
        """The names of the d inputs."""

    def sample(self, uniforms: Floats) -> Floats:
        """Map uniforms of shape (n, d) to points of shape (n, d)."""

    def conditional(self, points: Floats, columns: list[int], uniforms: Floats) -> Floats:
        """Draw `columns` given the other columns of `points`; shape (n, len(columns))."""


class UserJoint(Joint):
    """A `JointLaw`, or (with `law=None`) what a saved study remembers of one."""

    independent = False

    def __init__(self, marginals: Sequence[Marginal], law: JointLaw | None) -> None:
        super().__init__(marginals)
        self.law = law

    @property
    def has_density(self) -> bool:
        return hasattr(self.law, "pdf")

    @classmethod
    def of(cls, law: JointLaw) -> "UserJoint":
        if not isinstance(law, JointLaw):
            raise ValueError(
                "A joint distribution needs `names`, `sample(uniforms)` and "
                f"`conditional(points, columns, uniforms)`; {type(law).__name__} lacks one."
            )
        check_input_count(len(law.names))
        uniforms = sobol_uniforms(2**14, len(law.names), seed=0)
        sample = _checked("sample", law.sample(uniforms.copy()), uniforms.shape)
        if not np.allclose(law.sample(uniforms[:8].copy()), sample[:8], rtol=1e-9, atol=0):
            raise ValueError(
                "The joint distribution's sample() gave other points for the same uniforms. "
                "It must transform each row of uniforms, with no randomness of its own."
            )
        marginals = []
        for name, column in zip(law.names, sample.T, strict=True):
            try:
                marginals.append(Tabulated.of_sample(column, f"from {type(law).__name__}"))
            except ValueError as error:
                raise ValueError(f"Input {name!r}: {error}.") from None
        return cls(marginals, law)

    def _law(self) -> JointLaw:
        if self.law is None:
            raise ValueError(
                "This needs your own joint distribution, and a saved study holds no code. "
                "Open it with Study.load(path, inputs=your_inputs)."
            )
        return self.law

    def draw(self, uniforms: Floats) -> Points:
        values = _checked("sample", self._law().sample(uniforms.copy()), uniforms.shape)
        return self.at_values(values, self.all_columns)

    def redraw(
        self, points: Points, columns: Columns, uniforms: Floats, rng: np.random.Generator
    ) -> Points:
        values = self._law().conditional(points.values.copy(), list(columns), uniforms.copy())
        return self.at_values(_checked("conditional", values, uniforms.shape), columns)

    def is_independent_of_all(self, column: int) -> bool:
        return False

    def has_conditional_cdf(self) -> bool:
        return False

    def log_pdf(self, points: Points) -> Floats:
        pdf = getattr(self._law(), "pdf", None)
        if pdf is None:
            raise ValueError(
                "This needs the density of your joint distribution: give it a method pdf(X)."
            )
        with np.errstate(divide="ignore"):
            return np.log(_checked("pdf", pdf(points.values.copy()), (len(points),)))


def _checked(method: str, returned: Any, shape: tuple[int, ...]) -> Floats:
    values = np.asarray(returned, dtype=float)
    if values.shape != shape and (*values.shape, 1) != shape:
        raise ValueError(
            f"The joint distribution's {method}() must return shape {shape}; got {values.shape}."
        )
    if not np.isfinite(values).all():
        raise ValueError(f"The joint distribution's {method}() returned NaN or infinity.")
    return values.reshape(shape)
