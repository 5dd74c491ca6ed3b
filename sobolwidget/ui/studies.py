"""The panel's studies. A run is reused only for the same model and point, and none is dropped."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

from ..files.inputs import Inputs
from ..running.fingerprint import fingerprint
from ..running.runner import RunOptions
from ..study.study import Study
from .entry import Entry, design_key
from .setup.catalog import placeholders_in

_WORTH_KEEPING = 0.02
"""Below this share of kept runs a fresh study is better: its points are more evenly spread."""


class Plan:
    """The study that the controls ask for, and the earlier one that saves it the most runs."""

    def __init__(self, inputs: Inputs, n: int, seed: int | None, sampler: str) -> None:
        self.inputs, self.n, self.seed, self.sampler = inputs, n, seed, sampler
        self.key = design_key(inputs, seed, sampler)

    def start_from(self, entries: list[Entry]) -> tuple[Entry | None, int]:
        """The entry with the same inputs, or else the latest; and how many runs it saves."""
        if same := [entry for entry in entries if entry.key == self.key]:
            best = max(same, key=lambda e: (e.study.n == self.n, e.study.n_finished))
            runs = self.n * best.study.n_runs // best.study.n
            return best, int(best.study._ledger.finished[:runs].sum())
        # The very latest may have been cancelled after a few runs, so its forerunner is tried too.
        found = [(entry, self._kept_of(entry.study)) for entry in _latest(entries)]
        return max((each for each in found if each[1]), key=lambda e: e[1], default=(None, 0))

    def _kept_of(self, study: Study) -> int:
        study = study._head(self.n) if study.n > self.n else study
        cost = study._cost_of(self.inputs)
        return cost.kept if cost.kept >= _WORTH_KEEPING * study.n_finished else 0


def _latest(entries: list[Entry]) -> list[Entry]:
    whole = [entry for entry in entries if entry.study.n_finished == entry.study.n_runs]
    return list(dict.fromkeys(entries[-1:] + whole[-1:]))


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

    def model_was_called(self, before: str, after: str) -> None:
        """A model that counts its own calls has a new fingerprint, but is the same model."""
        for entry in self.entries:
            if entry.source == before:
                entry.source = after

    def saved(self, entry: Entry, path: Path) -> None:
        for other in self.entries:
            if other.file is not None and other.file.resolve() == path.resolve():
                other.file, other.began_empty, other.tables = None, False, []
        entry.file, entry.tables = path, []

    def resized(self, entry: Entry, n: int) -> Entry:
        if entry.study.n > n:
            return self.use(entry.head(n))
        if entry.study.n < n:
            entry.study.extend(n)
            entry.budgets = ()
        return self.use(entry)

    def runs_kept(self, plan: Plan, is_valid: Callable[[Entry], bool]) -> int:
        return plan.start_from([entry for entry in self._with_runs(plan) if is_valid(entry)])[1]

    def prepare_outside(self, plan: Plan) -> Entry:
        """The planned study, with the outputs read so far, and no function's runs."""
        valid = [entry for entry in self._with_runs(plan) if entry.source is None]
        return self._made(plan, plan.start_from(valid)[0], None)

    def prepare(self, model: Any, plan: Plan, options: RunOptions) -> Entry:
        """The planned study, with every earlier run that is still valid."""
        source, earlier = fingerprint(model), self._with_runs(plan)
        unchecked = [e for e in earlier if e.source is None]
        for entry in dict.fromkeys([e for e in unchecked if e.key == plan.key] + unchecked[-1:]):
            if plan.start_from([entry])[1] and entry.is_reproduced_by(model, options):
                entry.source = source
        start, _ = plan.start_from([entry for entry in earlier if entry.source == source])
        now = fingerprint(model)
        self.model_was_called(source, now)
        current = self.current
        if start is None and current in earlier and plan.start_from([current])[1]:
            options.warn(
                "The model is not the one that made the earlier runs, so they are not reused. "
                "They are kept in panel.history."
            )
        return self._made(plan, start, now)

    def _with_runs(self, plan: Plan) -> list[Entry]:
        return [
            entry
            for entry in self.entries
            if (entry.study.seed, entry.study.sampler) == (plan.seed, plan.sampler)
            and entry.study.n_finished
            and not (entry.inherited or entry.is_surrogate)
        ]

    def _made(self, plan: Plan, start: Entry | None, source: str | None) -> Entry:
        if start is None:
            study = Study(
                plan.inputs,
                plan.n,
                seed=plan.seed or 0,
                sampler="random" if plan.sampler == "random" else "sobol",
            )
            start = Entry(study, source, began_empty=True)
        elif start.key != plan.key:
            start = (start.head(plan.n) if start.study.n > plan.n else start).under(plan.inputs)
        start.placeholders = placeholders_in(plan.inputs)
        return self.resized(start, plan.n)
