"""A model's inputs: their names, distributions, constants, dependence and groups."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any, Self

import numpy as np

from ..arrays import Floats, listed
from ..limits import check_input_count
from ..messages import known_as
from .copula import GaussianCopula, correlation_matrix
from .joint import Columns, Joint
from .marginals import Marginal, as_marginal
from .user_law import JointLaw, UserJoint

Groups = Mapping[str, Sequence[str]]


@known_as("Inputs")
class InputSpace:
    """The checked description of a model's inputs; users know it as `Inputs`."""

    laws: dict[str, Any]
    """Each input's distribution or constant, as given."""
    names: list[str]
    """The uncertain inputs, in order."""
    constants: dict[str, float]
    """The inputs that are fixed, with their values."""
    correlation: Floats | None
    """The Gaussian copula's matrix, with a row for each of `names`; None if there is none."""
    groups: dict[str, list[str]]
    """Each group's members, in the order of `names`."""

    def __init__(
        self, laws: Mapping[str, Any], *, correlation: Any = None, groups: Groups | None = None
    ) -> None:
        if not isinstance(laws, Mapping):
            raise ValueError(
                "inputs must be a dict of names and distributions, such as {'x': (0, 1)}; "
                f"got {type(laws).__name__}."
            )
        if {"names", "bounds"} <= laws.keys() and isinstance(laws["names"], list | np.ndarray):
            raise ValueError("This looks like a SALib problem: use Inputs.from_salib(problem).")
        self.laws = dict(laws)
        self.constants = {n: _constant(n, law) for n, law in laws.items() if _is_constant(law)}
        self.names = [name for name in laws if name not in self.constants]
        for name in laws:
            _check_name(name)
        if not self.names:
            raise ValueError(
                "inputs has no uncertain input: give at least one a range or a distribution."
            )
        check_input_count(len(self.names))
        marginals = [_marginal(name, laws[name]) for name in self.names]
        matrix = None if correlation is None else correlation_matrix(correlation, self.names)
        if matrix is not None and np.count_nonzero(matrix) == len(matrix):
            matrix = None
        if matrix is not None:
            _refuse_correlated_categories(self.names, marginals, matrix)
        self.correlation = matrix
        self._joint = Joint(marginals) if matrix is None else GaussianCopula(marginals, matrix)
        self.groups = _checked_groups({} if groups is None else groups, self.names, self.laws)

    @classmethod
    def from_joint(
        cls,
        law: JointLaw,
        *,
        constants: Mapping[str, float] | None = None,
        groups: Groups | None = None,
    ) -> Self:
        """Inputs that follow your own joint distribution.

        Parameters
        ----------
        law
            An object with `names`, `sample` and `conditional`; see `JointLaw`.
        constants
            Further inputs, which are passed to the model and not analysed.
        groups
            `{"name": ["a", "b"]}` gives those inputs one index between them.

        Returns
        -------
        Inputs

        Raises
        ------
        ValueError
            If `law` lacks a member, draws random numbers of its own, or returns a wrong shape.

        Examples
        --------
        >>> import sobolwidget as sw
        >>> class Ordered:  # uniform on 0 < inner < outer < 1
        ...     names = ("inner", "outer")
        ...
        ...     def sample(self, uniforms):
        ...         points = uniforms.copy()
        ...         points[:, 1] **= 0.5
        ...         points[:, 0] *= points[:, 1]
        ...         return points
        ...
        ...     def conditional(self, points, columns, uniforms):
        ...         inner, outer = points[:, [0]], points[:, [1]]
        ...         return outer * uniforms if columns == [0] else inner + (1 - inner) * uniforms
        >>> sw.Inputs.from_joint(Ordered(), constants={"length": 2.0}).names
        ['inner', 'outer']
        """
        joint = UserJoint.of(law)
        laws: dict[str, Any] = dict(zip(law.names, joint.marginals, strict=True))
        laws |= {name: _constant(name, value) for name, value in (constants or {}).items()}
        if len(laws) != len(law.names) + len(constants or {}):
            raise ValueError(
                "The joint distribution's names and the constants must all be different."
            )
        inputs = cls(laws, groups=groups)
        inputs._joint = joint
        return inputs

    @property
    def _marginals(self) -> dict[str, Marginal]:
        return dict(zip(self.names, self._joint.marginals, strict=True))

    @property
    def _factors(self) -> dict[str, Columns]:
        """What gets an index, a group or an input on its own, with its columns; in input order."""
        group_of = {member: group for group, members in self.groups.items() for member in members}
        factors: dict[str, Columns] = {}
        for column, name in enumerate(self.names):
            factor = group_of.get(name, name)
            factors[factor] = (*factors.get(factor, ()), column)
        return factors

    def __repr__(self) -> str:
        return "Inputs(\n" + "".join(f"  {line}\n" for line in describe(self)) + ")"


def forget_user_law(inputs: InputSpace) -> None:
    """Mark tabulated marginals as belonging to a user's joint distribution that is not at hand."""
    inputs._joint = UserJoint(inputs._joint.marginals, None)


def correlated_pairs(inputs: InputSpace) -> dict[tuple[str, str], float]:
    if inputs.correlation is None:
        return {}
    return {
        (inputs.names[i], inputs.names[j]): float(inputs.correlation[i, j])
        for i, j in np.argwhere(np.triu(inputs.correlation, 1))
    }


def describe(inputs: InputSpace) -> list[str]:
    """One line for each input, correlation and group."""
    marginals = inputs._marginals
    lines = [
        f"{name}: {marginals[name].description}"
        if name in marginals
        else f"{name}: constant {inputs.constants[name]}"
        for name in inputs.laws
    ]
    for (a, b), r in correlated_pairs(inputs).items():
        lines.append(f"correlation of {a} and {b}: {r:g}")
    for name, members in inputs.groups.items():
        lines.append(f"group {name}: {', '.join(members)}")
    return lines


def _is_constant(law: object) -> bool:
    return isinstance(law, Real | np.bool_)


def _constant(name: str, value: Any) -> float:
    if not _is_constant(value) or not np.isfinite(float(value)):
        raise ValueError(f"Input {name!r}: a constant must be a finite number; got {value!r}.")
    plain = value.item() if isinstance(value, np.generic) else value
    return plain if isinstance(plain, int) else float(plain)


def _marginal(name: str, law: Any) -> Marginal:
    try:
        return as_marginal(law)
    except ValueError as error:
        raise ValueError(f"Input {name!r}: {str(error).rstrip('.')}.") from None


def _refuse_correlated_categories(
    names: list[str], marginals: list[Marginal], matrix: Floats
) -> None:
    for name, law, row in zip(names, marginals, matrix, strict=True):
        partners = [other for other, r in zip(names, row, strict=True) if r and other != name]
        if partners and law.labels and len(law.labels) > 2:
            raise ValueError(
                f"Input {name!r}: its {len(law.labels)} categories have no order, so a correlation "
                f"with {listed(partners)} has no meaning. Remove it; or, if they do have an order, "
                f"number them with stats.randint(0, {len(law.labels)}) and look them up in the "
                "model."
            )


def _check_name(name: object) -> None:
    if not isinstance(name, str) or not name.strip():
        raise ValueError(f"The name of an input or group must be text, not blank; got {name!r}.")


def _checked_groups(
    groups: Groups, names: list[str], laws: Mapping[str, Any]
) -> dict[str, list[str]]:
    if not isinstance(groups, Mapping):
        raise ValueError(f"groups must be a dict such as {{'soil': ['a', 'b']}}; got {groups!r}.")
    owner: dict[str, str] = {}
    for group, members in groups.items():
        _check_name(group)
        if not isinstance(members, list | tuple | set | np.ndarray) or len(members) == 0:
            raise ValueError(f"Group {group!r} must be a list of input names; got {members!r}.")
        for member in members:
            if member not in names:
                raise ValueError(
                    f"Group {group!r} names {member!r}, which is not an uncertain input "
                    f"({listed(names)})."
                )
            if owner.setdefault(member, group) != group:
                raise ValueError(
                    f"Input {member!r} is in the groups {owner[member]!r} and {group!r}; "
                    "put it in one."
                )
    for group in groups:
        if group in laws and group not in owner:
            raise ValueError(f"Group {group!r} has the name of an input outside it; rename one.")
    return {group: [name for name in names if owner.get(name) == group] for group in groups}
