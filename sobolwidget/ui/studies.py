"""The panel's studies. A run is reused only for the same model and design, and none is dropped."""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from ..core.laws.inputs import correlated_pairs, describe, joint_of
from ..core.laws.marginals import Categories, ScipyLaw, Uniform
from ..inputs import Inputs
from ..running.fingerprint import fingerprint
from ..running.runner import RunOptions
from ..study import Study, first_samples, is_reproduced_by
from .setup.catalog import NO_MODEL, Key

DesignKey = tuple[Any, ...]


def design_key(inputs: Inputs, seed: int | None, sampler: str) -> DesignKey:
    """Equal for two designs of which one extends the other."""
    laws = [
        (law.low, law.high)
        if isinstance(law, Uniform)
        else (law.description if law.family else law.law)
        if isinstance(law, ScipyLaw)
        else law.law
        if isinstance(law, Categories)
        else law
        for law in joint_of(inputs).marginals
    ]
    return describe(inputs), laws, correlated_pairs(inputs), seed, sampler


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
    began_empty: bool = False
    file: Path | None = None
    """Where the study was opened from or last saved."""
    tables: list[tuple[Path, dict[str, Any]]] = field(default_factory=list)
    """The files of outputs that were read since then, each with its options."""

    @property
    def progress(self) -> str:
        return f"{self.study.n_finished:,} of {self.study.n_runs:,} runs"

    @property
    def key(self) -> DesignKey:
        return design_key(self.study.inputs, self.study.seed, self.study.sampler)

    def is_reproduced_by(self, model: Any, options: RunOptions) -> bool:
        return is_reproduced_by(self.study, model, options)

    def head(self, n: int) -> "Entry":
        """A copy of the first n samples, with their runs. No file holds just these."""
        study = first_samples(self.study, n)
        return replace(self, study=study, began_empty=False, file=None, tables=[])


class Studies:
    def __init__(self) -> None:
        self.entries: list[Entry] = []

    @property
    def current(self) -> Entry | None:
        return self.entries[-1] if self.entries else None

    def use(self, entry: Entry) -> Entry:
        self.entries = [e for e in self.entries if e is not entry and e.study.n_finished] + [entry]
        return entry

    def inherit(self, earlier: "Studies") -> None:
        """Copy the runs that another panel made; if it made none, those that it inherited."""
        made = [e for e in earlier.entries if e.source is not None and e.study.n_finished]
        own = [entry for entry in made if not entry.inherited]
        self.entries = [replace(e.head(e.study.n), inherited=True) for e in own or made]

    def resized(self, entry: Entry, n: int) -> Entry:
        if entry.study.n > n:
            return self.use(entry.head(n))
        entry.study.extend(n)
        return self.use(entry)

    def prepare_outside(self, inputs: Inputs, n: int, seed: int | None, sampler: str) -> Entry:
        """A study of this size that holds the outputs read so far, and no function's runs."""
        valid = [e for e in self._with_runs(design_key(inputs, seed, sampler)) if e.source is None]
        return self._best(valid, n) if valid else self._fresh(None, inputs, n, seed, sampler)

    def prepare(
        self,
        model: Any,
        inputs: Inputs,
        n: int,
        seed: int | None,
        sampler: str,
        options: RunOptions,
    ) -> Entry:
        """A study of this size that holds every earlier run that is still valid."""
        source, same_design = fingerprint(model), self._with_runs(design_key(inputs, seed, sampler))
        for entry in same_design:
            if entry.source is None and entry.is_reproduced_by(model, options):
                entry.source = source
        if valid := [entry for entry in same_design if entry.source == source]:
            return self._best(valid, n)
        if self.current in same_design:
            options.warn(
                "The model is not the one that made the earlier runs, so they are not reused. "
                "They are kept in panel.history."
            )
        return self._fresh(source, inputs, n, seed, sampler)

    def _with_runs(self, key: DesignKey) -> list[Entry]:
        return [e for e in self.entries if e.key == key and e.study.n_finished and not e.inherited]

    def _best(self, valid: list[Entry], n: int) -> Entry:
        return self.resized(max(valid, key=lambda e: (e.study.n == n, e.study.n_finished)), n)

    def _fresh(
        self, source: str | None, inputs: Inputs, n: int, seed: int | None, sampler: str
    ) -> Entry:
        study = Study(
            inputs, n, seed=seed or 0, sampler="random" if sampler == "random" else "sobol"
        )
        return self.use(Entry(study, source, began_empty=True))
