"""`Inputs`, as users know it."""

import os
from collections.abc import Mapping
from typing import Any, Self

from .core.laws.inputs import InputSpace
from .files import salib
from .files.writing import PathLike


class Inputs(InputSpace):
    """A model's inputs. A plain dict of laws works wherever this does.

    Parameters
    ----------
    laws
        For each name: a pair `(low, high)` for a uniform range; any scipy.stats law, frozen or
        new-style, continuous or discrete; or a number for a constant, which is passed to the
        model and not analysed.
    correlation
        Of a Gaussian copula: a matrix over the uncertain inputs, or `{("a", "b"): 0.5}`.
    groups
        `{"name": ["a", "b"]}` gives those inputs one index between them.

    Attributes
    ----------
    names
        The uncertain inputs, in order.
    laws, constants, correlation, groups
        What was given; `correlation` as a matrix, or None.
    """

    @classmethod
    def from_salib(
        cls,
        problem: Mapping[str, Any] | PathLike,
        *,
        decimal: str | None = None,
        encoding: str | None = None,
    ) -> Self:
        """From a SALib problem, or the path of a SALib parameter file.

        `decimal` and `encoding` are for a file that does not make them plain.
        """
        if isinstance(problem, str | os.PathLike):
            problem = salib.read_parameter_file(problem, decimal=decimal, encoding=encoding)
        laws, groups = salib.laws_and_groups(problem)
        return cls(laws, groups=groups)


InputsLike = Inputs | Mapping[str, Any]


def as_inputs(inputs: InputsLike) -> Inputs:
    return inputs if isinstance(inputs, Inputs) else Inputs(inputs)
