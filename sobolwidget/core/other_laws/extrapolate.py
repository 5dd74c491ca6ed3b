"""The total indices under distributions that leave the runs behind, if the model goes on smoothly.

Each index is the nominal one, times the factor by which the guides' own index changes. So the
guides' errors largely cancel, and no change gives exactly the nominal numbers. The margin is a
heuristic, set on test models: see "Other distributions" in docs/method.md.
"""

from functools import cached_property

import numpy as np

from ..arrays import Floats, listed, percent, read_only
from ..guides.guides import Guide, Guides
from ..laws.inputs import InputSpace
from ..sobol.baseline import Baseline
from ..sobol.caveats import CaveatKind
from ..sobol.indices import NEGLIGIBLE, Estimate
from .change import changed_parts, obstacle_between, parts_between
from .importance import OTHER_GROUPS, UnreliableError
from .integrals import Nodes, Variance
from .ratios import Part

ASSUMPTION = (
    "What is extrapolated assumes that the model goes on smoothly beyond its runs: a threshold "
    "just outside a range cannot be seen."
)
MOST_UNEXPLAINED = 0.1  # a guide that misses more of an effect is not trusted beyond the runs
MOST_BEYOND = 0.4
"""The mean square of the distance beyond the runs, in old sd. A range × 2 has 0.5."""
WIDEST_MARGIN = 0.1
"""What extrapolating may add to the margin of an index."""
_CONTINUATION_WEIGHTS = np.array([0.1, 1.5, 1.5])
"""For each of `integrals.DEGREES`: the margin, as a multiple of the gap to the straight line."""
_SHARE_OF_MOVE = 0.1
"""Of an index's move, the share that counts as margin too."""
_NO_EFFECT = 1e-9  # an index this small is rounding error
_SLICES = (np.arange(64) + 0.5) / 64


class Extrapolator:
    """Keeps the integrals under the nominal distributions, so that each further answer is quick."""

    def __init__(self, baseline: Baseline, guides: Guides) -> None:
        self._baseline, self._guides, self._design = baseline, guides, baseline.design

    def estimate(self, inputs: InputSpace) -> Estimate:
        """Raises `UnreliableError`."""
        if obstacle := obstacle_to_extrapolating(self._baseline, inputs):
            raise UnreliableError(obstacle)
        parts = changed_parts(self._design.inputs, inputs)
        changed = [Nodes(part, self._ends) for part in parts]
        for nodes in changed:
            self._check_distance(nodes)
        columns = {column for part in parts for column in part.columns}
        moved = [k for k, own in enumerate(self._design.factors) if columns & set(own)]
        self._check_guides(moved)
        nominal, old = self._baseline.nominal, self._nominal_variances
        growth = np.divide(self._variances_under(changed), old, np.ones_like(old), where=old > 0)
        if not (growth[-1] > 1e-6).all():
            raise UnreliableError("The output would be nearly constant under these distributions.")
        factor, *others = (np.maximum(growth[:-1], 0) / growth[-1]).T
        value = nominal.value * factor
        gaps = _CONTINUATION_WEIGHTS[:, None] * (nominal.value * others - value)
        missed = np.linalg.norm([*map(_distance, parts)]) * self._missed(moved)
        larger = np.maximum(value, nominal.value)
        shared = np.vstack([gaps, _SHARE_OF_MOVE * (value - nominal.value), larger * missed[-1]])
        own = larger * missed[:-1]
        if not np.linalg.norm([*shared, own], axis=0).max() <= WIDEST_MARGIN:
            raise UnreliableError(
                "It is unclear how the model goes on beyond its runs: an index could be off by "
                f"more than {WIDEST_MARGIN}."
            )
        if nominal.shared is not None:
            shared = np.vstack([shared, nominal.shared * factor])
        errors = nominal.surrogate_errors
        errors = None if errors is None else errors * np.maximum(factor, 1)
        return Estimate(read_only(value), nominal.deviations * factor, own, errors, shared)

    @cached_property
    def _ends(self) -> Floats:
        """Shape (2, d). The last few samples of a long tail tell little."""
        values = self._design.base.values
        ends = np.quantile(values, [0.001, 0.999], axis=0)
        discrete = [law.discrete for law in self._design.joint.marginals]
        return np.where(discrete, [values.min(axis=0), values.max(axis=0)], ends)

    @cached_property
    def _variances(self) -> list[list[Variance]]:
        """For each factor, and then the output: those of its guide's components."""
        design = self._design
        nominal = [Nodes(part, self._ends) for part in parts_between(design.inputs, design.inputs)]
        redrawn = [*design.factors, design.joint.all_columns]
        return [
            [Variance(component, columns, nominal) for component in guide.components]
            for guide, columns in zip(self._all_guides, redrawn, strict=True)
        ]

    def _variances_under(self, changed: list[Nodes]) -> Floats:
        """Shape (p + 1, continuations)."""
        none = np.zeros(1 + len(_CONTINUATION_WEIGHTS))
        return np.array([sum((v.under(changed) for v in each), none) for each in self._variances])

    @cached_property
    def _nominal_variances(self) -> Floats:
        return self._variances_under([])

    @cached_property
    def _all_guides(self) -> list[Guide]:
        """Each factor's, and then the output's."""
        factors = range(len(self._design.factors))
        return [*map(self._guides.of_factor, factors), self._guides.of_output]

    @cached_property
    def _unexplained(self) -> Floats:
        return np.array([guide.unexplained for guide in self._all_guides])

    @cached_property
    def _guides_reproduce_nominal(self) -> bool:
        """Whether each guide's own index is within a factor of 2 of what it shows on the runs."""
        own = self._nominal_variances[:, 0]
        on_runs = np.array([guide.terms.mean() for guide in self._all_guides])
        return bool((np.abs(own - on_runs) <= np.minimum(own, on_runs) + 2 * NEGLIGIBLE).all())

    def _missed(self, moved: list[int]) -> Floats:
        """The relative size of what the guides miss and the changed factors may act on."""
        indices = np.append(self._baseline.nominal.value, 1)
        shares, surrogate = self._unexplained, self._baseline.outputs.surrogate
        if surrogate is not None:
            shares = shares + surrogate.unexplained / np.maximum(indices, _NO_EFFECT)
        # No interaction is larger than the total effect of an input in it.
        most = np.minimum(indices[moved].sum() / np.maximum(indices, _NO_EFFECT), 1)
        return np.sqrt(np.minimum(shares, most))

    def _check_distance(self, nodes: Nodes) -> None:
        part = nodes.part
        names = listed(self._design.inputs.names[column] for column in part.columns)
        for one, values in zip(part.inputs, nodes.values.T, strict=True):
            if one.new.labels and (values < 0).any():
                raise UnreliableError(f"No run says anything of a new category of {names}.")
        runs = self._design.base.values[:, part.columns]
        # Each input, and the directions in which correlated ones vary most and least together.
        own, joint = np.eye(len(part.columns)), np.linalg.eigh(part.old_correlation)[1]
        directions = np.hstack([own, joint]) / runs.std(axis=0)[:, None]
        seen, wanted = runs @ directions, nodes.values @ directions
        beyond = (wanted - np.clip(wanted, seen.min(axis=0), seen.max(axis=0))) / seen.std(axis=0)
        if not (nodes.chances @ beyond**2).max() <= MOST_BEYOND:
            raise UnreliableError(f"The new distribution of {names} goes too far beyond the runs.")

    def _check_guides(self, moved: list[int]) -> None:
        indices, shares = self._baseline.nominal.value, self._unexplained
        own = [shares[k] for k in moved if indices[k] > _NO_EFFECT]
        worst = max(shares[-1], indices @ shares[:-1] / indices.sum(), *own)
        if worst > MOST_UNEXPLAINED:
            raise UnreliableError(
                "The model is too rough to extrapolate: a smooth fit misses more than "
                f"{percent(MOST_UNEXPLAINED)} of an effect."
            )
        if not self._guides_reproduce_nominal:
            raise UnreliableError("A smooth fit to the runs does not give their own indices back.")


def obstacle_to_extrapolating(baseline: Baseline, inputs: InputSpace) -> str | None:
    """What rules it out, however small the change is."""
    design = baseline.design
    if obstacle := obstacle_between(design.inputs, inputs):
        return obstacle
    if list(inputs._factors.values()) != design.factors:
        return OTHER_GROUPS
    if baseline.refusal:
        return baseline.refusal.finding
    if baseline.settings.index != "total":
        return "Only total indices can be extrapolated."
    if any(c.kind == CaveatKind.FAILED_RUNS and c.withholds != "nothing" for c in baseline.caveats):
        return "The model fails in a region, so it does not go on smoothly."
    return None


def _distance(part: Part) -> float:
    """How far the inputs move, in units of their old sd given each other: 0.5 for a range × 1.5."""
    precision = np.linalg.inv(part.old_correlation)
    squares = []
    for one in part.inputs:
        if one.new.discrete and not one.spread.outside:
            squares.append(max(one.spread.mean_square - 1, 0))
        else:
            old, new = one.old.ppf(_SLICES), one.new.ppf(_SLICES)
            least = 1 / len(_SLICES) if one.old.discrete else 0  # slices can miss a rare value
            squares.append(np.mean((new - old) ** 2) / max(old.var(), least))
    turn = precision @ (part.new_correlation - part.old_correlation)
    return float(np.sqrt(np.diag(precision) @ squares + np.trace(turn @ turn) / 4))
