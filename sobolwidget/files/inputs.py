"""`Inputs`, as users know it."""

import os
from collections.abc import Mapping
from typing import Any, Self

from ..core.laws.inputs import InputSpace
from ..core.messages import warn_caller
from .salib.parameter_file import read_parameter_file
from .salib.problem import laws_and_groups
from .writing import PathLike


class Inputs(InputSpace):
    """A model's inputs. A plain dict of distributions works wherever this does.

    Parameters
    ----------
    laws
        For each name: a pair `(low, high)` for a uniform range; any scipy.stats distribution,
        frozen or new-style, continuous or discrete; a `Categorical`, or a list of texts or
        booleans; or a number for a constant, which is passed to the model and not analysed.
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

    Raises
    ------
    ValueError
        If a distribution, the correlation or a group is not valid. The message names the input.

    Examples
    --------
    >>> import sobolwidget as sw
    >>> from scipy import stats
    >>> sw.Inputs(
    ...     {"load": stats.gumbel_r(1.5, 0.2), "width": (1, 2), "wood": ["oak", "ash"], "g": 9.81},
    ...     correlation={("load", "width"): 0.5},
    ... )
    Inputs(
      load: gumbel_r(loc=1.5, scale=0.2)
      width: uniform from 1 to 2
      wood: Categorical(['oak', 'ash'])
      g: constant 9.81
      correlation of load and width: 0.5
    )
    """

    @classmethod
    def from_salib(
        cls,
        problem: Mapping[str, Any] | PathLike,
        *,
        decimal: str | None = None,
        encoding: str | None = None,
    ) -> Self:
        """The inputs of a SALib problem. SALib itself is not needed.

        Parameters
        ----------
        problem
            A dict with `names`, `bounds` and perhaps `dists` and `groups`; or the path of a SALib
            parameter file.
        decimal, encoding
            The decimal mark and the code page, for a file that does not make them plain.

        Returns
        -------
        Inputs

        Raises
        ------
        ValueError
            If a distribution is unknown, its bounds do not fit it, or a line cannot be read.

        Examples
        --------
        >>> import sobolwidget as sw
        >>> sw.Inputs.from_salib({"names": ["a", "b"], "bounds": [[0, 1], [2, 5]]}).laws
        {'a': (0.0, 1.0), 'b': (2.0, 5.0)}
        """
        if isinstance(problem, str | os.PathLike):
            problem = read_parameter_file(
                problem, decimal=decimal, encoding=encoding, warn=warn_caller
            )
        laws, groups = laws_and_groups(problem, warn_caller)
        return cls(laws, groups=groups)


InputsLike = Inputs | Mapping[str, Any]


def as_inputs(inputs: InputsLike) -> Inputs:
    return inputs if isinstance(inputs, Inputs) else Inputs(inputs)
