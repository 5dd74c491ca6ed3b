"""One of the panel's studies, with where its runs came from."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..core.laws.inputs import correlated_pairs, describe
from ..core.laws.marginals import Categories, ScipyLaw, Uniform
from ..core.sobol.caveats import placeholders_among, with_placeholders
from ..files.inputs import Inputs
from ..running.runner import Runner, RunOptions
from ..study.study import Study
from .setup.catalog import NO_MODEL, Key, marked

DesignKey = tuple[Any, ...]


def laws_key(inputs: Inputs) -> tuple[Any, ...]:
    """Equal for the same distributions, correlations and groups, however they were typed."""
    laws = [
        (law.low, law.high)
        if isinstance(law, Uniform)
        else (law.description if law.family else law.law)
        if isinstance(law, ScipyLaw)
        else law.law
        if isinstance(law, Categories)
        else law
        for law in inputs._joint.marginals
    ]
    return describe(inputs), laws, correlated_pairs(inputs)


def design_key(inputs: Inputs, seed: int | None, sampler: str) -> DesignKey:
    """Equal for two studies that answer the same controls.

    Their points differ if one was carried over from other distributions; its `origin` tells.
    """
    return laws_key(inputs), seed, sampler


@dataclass(frozen=True)
class TableFile:
    """A table of existing runs, as it was when it was read."""

    path: Path
    output: str
    options: dict[str, Any]
    """How to read it: keywords of `analyze_runs`."""
    stamp: tuple[int, int] | None
    """The file's size and time of change."""


@dataclass(frozen=True, eq=False)
class Origin:
    """The study that another was carried over from by `with_inputs`, and its state just then."""

    entry: "Entry"
    n: int
    files: tuple[Any, ...]

    @classmethod
    def of(cls, entry: "Entry") -> "Origin":
        return cls(entry, entry.study.n, (entry.file, *entry.tables))

    @property
    def is_unchanged(self) -> bool:
        now = Origin.of(self.entry)
        return (now.n, now.files) == (self.n, self.files)


@dataclass(eq=False)
class Entry:
    study: Study
    source: str | None
    """The fingerprint of the model that made the runs; None if they came from elsewhere."""
    model: Key = NO_MODEL
    inherited: bool = False
    """Made by the panel that this one replaced. Its runs are used only when the user says so."""
    # The rest is for Show code.
    run_options: dict[str, Any] = field(default_factory=dict)
    budgets: tuple[int, ...] = ()
    """Those of each Run so far, if repeating these gives just the runs that the study holds."""
    began_empty: bool = False
    origin: Origin | None = None
    file: Path | None = None
    """Where the study was opened from or last saved."""
    tables: list[tuple[Path, dict[str, Any]]] = field(default_factory=list)
    """The files of outputs that were read since then, each with its options."""
    fitted_to: TableFile | None = None
    proposed: Inputs | None = None
    """The distributions that were proposed from `fitted_to`."""

    @property
    def progress(self) -> str:
        return f"{self.study.n_finished:,} of {self.study.n_runs:,} runs"

    @property
    def key(self) -> DesignKey:
        return design_key(self.study.inputs, self.study.seed, self.study.sampler)

    @property
    def placeholders(self) -> list[str]:
        """The inputs whose distributions the panel made up. They are saved with the study."""
        return placeholders_among(self.study._ledger.caveats)

    @placeholders.setter
    def placeholders(self, names: list[str]) -> None:
        self.study._ledger.caveats = with_placeholders(self.study._ledger.caveats, names)

    @property
    def inputs(self) -> Inputs:
        return marked(self.study.inputs, self.placeholders)

    @property
    def is_surrogate(self) -> bool:
        """Whether it holds a surrogate's predictions, and not a model's runs."""
        return self.study._ledger.surrogate is not None

    def is_reproduced_by(self, model: Any, options: RunOptions) -> bool:
        """Whether `model` gives the study's outputs, judged from a few of them."""
        return Runner(self.study._design, self.study._ledger, options).is_source_of_runs(model)

    def under(self, inputs: Inputs) -> "Entry":
        """A study of these distributions, with every run that can be kept."""
        study = self.study._with_inputs(inputs, warn=lambda _: None)
        return Entry(study, self.source, self.model, origin=Origin.of(self))

    def head(self, n: int) -> "Entry":
        """A copy of the first n samples, with their runs. No file holds just these."""
        study, origin = self.study._head(n), self.origin
        if origin is not None and n < origin.n:
            # For dependent inputs, changing the distributions of fewer samples draws other points.
            smaller = origin.entry.head(n).under(study.inputs)
            origin = smaller.origin if _same_points(smaller.study, study) else None
        return replace(
            self, study=study, budgets=(), began_empty=False, origin=origin, file=None, tables=[]
        )


def _same_points(first: Study, second: Study) -> bool:
    one, other = first._design, second._design
    return np.array_equal(one.base.values, other.base.values) and np.array_equal(
        one.redrawn.values, other.redrawn.values
    )
