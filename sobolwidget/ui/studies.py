"""The panel's studies. A run is reused only for the same model and design, and none is dropped."""

from dataclasses import dataclass
from typing import Any

from ..core.laws.inputs import correlated_pairs, describe, joint_of
from ..core.laws.marginals import ScipyLaw, Uniform
from ..inputs import Inputs
from ..running.fingerprint import fingerprint
from ..running.runner import RunOptions
from ..study import Study, first_samples, is_reproduced_by


def design_key(inputs: Inputs, seed: int | None, sampler: str) -> tuple[Any, ...]:
    """Equal for two designs of which one extends the other."""
    laws = [
        (law.low, law.high)
        if isinstance(law, Uniform)
        else (law.description if law.family else law.law)
        if isinstance(law, ScipyLaw)
        else law
        for law in joint_of(inputs).marginals
    ]
    return describe(inputs), laws, correlated_pairs(inputs), seed, sampler


@dataclass(eq=False)
class Entry:
    study: Study
    source: str | None
    """The fingerprint of the model that made the runs; None if they came from elsewhere."""

    @property
    def key(self) -> tuple[Any, ...]:
        return design_key(self.study.inputs, self.study.seed, self.study.sampler)

    def is_reproduced_by(self, model: Any, options: RunOptions) -> bool:
        return is_reproduced_by(self.study, model, options)

    def head(self, n: int) -> "Entry":
        """A study of the first n samples, with their runs."""
        return Entry(first_samples(self.study, n), self.source)


class Studies:
    def __init__(self) -> None:
        self.entries: list[Entry] = []

    @property
    def current(self) -> Entry | None:
        return self.entries[-1] if self.entries else None

    def use(self, entry: Entry) -> Entry:
        self.entries = [e for e in self.entries if e is not entry and e.study.n_finished] + [entry]
        return entry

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
        source, key = fingerprint(model), design_key(inputs, seed, sampler)
        same_design = [e for e in self.entries if e.key == key and e.study.n_finished]
        for entry in same_design:
            if entry.source is None and entry.is_reproduced_by(model, options):
                entry.source = source
        valid = [entry for entry in same_design if entry.source == source]
        if not valid:
            if self.current in same_design:
                options.warn(
                    "The model is not the one that made the earlier runs, so they are not reused. "
                    "They are kept in panel.history."
                )
            known = sampler in ("sobol", "random")
            study = Study(inputs, n, seed=seed or 0, sampler=sampler if known else "sobol")
            return self.use(Entry(study, source))
        best = max(valid, key=lambda entry: (entry.study.n == n, entry.study.n_finished))
        if best.study.n <= n:
            best.study.extend(n)
            return self.use(best)
        return self.use(best.head(n))
