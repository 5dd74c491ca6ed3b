"""A study's output under the nominal law: what every search and answer starts from."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from ..arrays import Floats
from ..settings import Settings
from .caveats import Caveat
from .design import Design
from .indices import Estimate, Outputs
from .surrogate import Surrogate
from .troubles import find_troubles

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
        outputs = Outputs(runs, len(design.factors), design.positions, surrogate)
        nominal = outputs.total
        if settings.index == "first_order" and outputs.first_order is not None:
            nominal = outputs.first_order
            if not (nominal.value > nominal.half_width).any() or nominal.value.sum() <= 0:
                raise ValueError(
                    "No first-order index is clearly above 0, so there is no ranking to test: the "
                    "inputs may act only together. Use index='total', or raise n."
                )
        names = list(design.inputs._factors)
        caveats = list(known)
        if not any(caveat.withholds == "ranking" for caveat in known):
            caveats += find_troubles(design, outputs)
        return cls(design, outputs, settings, nominal, names, caveats, evaluate)

    @property
    def refusal(self) -> Caveat | None:
        """Why no ranking is given, if none is."""
        return next((caveat for caveat in self.caveats if caveat.withholds == "ranking"), None)

    @property
    def supports_proof(self) -> bool:
        """Whether a bound on these runs says anything of the user's model."""
        return all(caveat.withholds == "nothing" for caveat in self.caveats)
