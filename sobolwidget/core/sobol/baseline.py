"""A study's output under the nominal distribution: what every search and answer starts from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..arrays import Floats, listed
from ..checks.long_tail import with_long_tail
from ..checks.misleading import shrunk_by_dependence
from ..checks.troubles import find_troubles
from ..messages import option
from ..settings import Settings
from .caveats import Caveat, CaveatKind
from .design import Design
from .design_error import samples_that_even_out
from .fit_record import FEWEST_FOR_PROOFS, Surrogate
from .indices import Estimate, Outputs

Evaluate = Callable[[Any, Design], Floats]
"""Runs a model over a design, and returns the analysed output as `Outputs` takes it."""


@dataclass(frozen=True, eq=False)
class Baseline:
    design: Design
    outputs: Outputs
    settings: Settings
    nominal: Estimate
    """The indices that are ranked."""
    names: list[str]
    """Of the factors: the inputs or groups that get an index."""
    caveats: list[Caveat]
    """All that the result rests on: what came with the runs, then what the analysis found."""
    evaluate: Evaluate

    @classmethod
    def of(
        cls,
        design: Design,
        runs: Floats,
        settings: Settings,
        evaluate: Evaluate,
        surrogate: Surrogate | None,
        known: Sequence[Caveat],
    ) -> "Baseline":
        margin = sum(caveat.margin for caveat in known)
        outputs = Outputs(runs, len(design.factors), design.positions, surrogate, design, margin)
        nominal = outputs.total
        if settings.index == "first_order" and outputs.first_order is not None:
            nominal = outputs.first_order
            if not (nominal.value > nominal.half_width).any() or nominal.value.sum() <= 0:
                cure = "Use " + option("index", "total") + ", or raise " + option("n") + "."
                raise ValueError(
                    "No first-order index is clearly above 0, so there is no ranking to test: the "
                    "inputs may act only together. " + cure
                )
        names = list(design.inputs._factors)
        caveats = list(known)
        for check in (find_troubles, shrunk_by_dependence, _uneven_points, _few_samples):
            if all(caveat.withholds != "ranking" for caveat in caveats):
                caveats += check(design, outputs)
        caveats = with_long_tail(caveats, outputs)
        return cls(design, outputs, settings, nominal, names, caveats, evaluate)

    @property
    def refusal(self) -> Caveat | None:
        """Why no ranking is given, if none is."""
        return next((caveat for caveat in self.caveats if caveat.withholds == "ranking"), None)

    @property
    def on_surrogate(self) -> bool:
        """Whether every claim is about a stand-in for the model."""
        return self.outputs.surrogate is not None and self.outputs.surrogate.table_indices is None

    @property
    def on_words(self) -> str:
        """To follow a claim that is about a stand-in; else empty."""
        return " on the surrogate" if self.on_surrogate else ""

    @property
    def gravest_first(self) -> list[Caveat]:
        return sorted(self.caveats, key=lambda caveat: caveat.withholds == "nothing")

    @property
    def is_shrunk(self) -> bool:
        """Whether an input that explains more may have a smaller total index, by sharing it."""
        return any(caveat.kind == CaveatKind.DEPENDENCE for caveat in self.caveats)

    @property
    def supports_proof(self) -> bool:
        """Whether a bound on these runs says anything of the user's model."""
        return all(caveat.withholds == "nothing" for caveat in self.caveats)


def _few_samples(design: Design, outputs: Outputs) -> list[Caveat]:
    if design.n >= FEWEST_FOR_PROOFS:
        return []
    finding = f"A proof needs {FEWEST_FOR_PROOFS} samples, as fewer can miss a strong local effect."
    return [Caveat(CaveatKind.FEW_RUNS, finding, "Raise n to 128 or more.", "proofs")]


def _uneven_points(design: Design, outputs: Outputs) -> list[Caveat]:
    """Where the design's error is most of a wide interval, and more samples would remove it."""
    if outputs.design_error is None or design.positions[-1] >= design.n:
        return []
    margins = np.abs(outputs.design_error.total.sum(axis=1))
    # 0.7 of a half-width is half of its square. An error below 0.02 is not worth more runs.
    factors = np.flatnonzero(margins > np.maximum(0.7 * outputs.total.half_width, 0.02)).tolist()
    if not factors or (n := samples_that_even_out(design, factors)) is None:
        return []
    names = tuple(list(design.inputs._factors)[k] for k in factors)
    finding = f"Uneven points widen the intervals of {listed(names, most=3)}."
    cure = f"Raise n to {n:,}, which evens them out."
    return [Caveat(CaveatKind.UNEVEN_POINTS, finding, cure, names=names)]
