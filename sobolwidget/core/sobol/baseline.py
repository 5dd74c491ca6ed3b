"""A study's output under the nominal law: what every search and answer starts from."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..arrays import Floats
from ..settings import Settings
from .design import Design
from .indices import Estimate, Outputs
from .surrogate import Surrogate
from .troubles import Trouble, find_troubles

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
    troubles: list[Trouble]
    evaluate: Evaluate

    @classmethod
    def of(
        cls,
        design: Design,
        runs: Floats,
        settings: Settings,
        evaluate: Evaluate,
        surrogate: Surrogate | None,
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
        troubles = find_troubles(design, outputs)
        return cls(design, outputs, settings, nominal, names, troubles, evaluate)
