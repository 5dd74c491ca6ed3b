"""The outputs of a design's runs so far."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..core.arrays import Bools, Floats, Ints, listed
from ..core.limits import check_output_size
from ..core.messages import option
from ..core.sobol.caveats import Caveat, CaveatKind
from ..core.sobol.design import Design
from ..core.sobol.fit_record import Surrogate
from .call import KEPT_FAILURES
from .failures import NEW_STUDY, TIMED_OUT, ModelError
from .signature import blank_arguments

CURE = (
    "Fix the model and "
    + option("resume", in_python="run the study again")
    + ", which repeats only the failed runs; or leave out the samples with a failure ("
    + option("drop_failed", True)
    + "), which biases the result."
)
# A number, a date or a duration. Only names are saved, so they must tell what is a series.
_STEP = re.compile(r"[-(\[]*\d([-+\d.,:/ ()\[\]]|[eQT][-+\d]|days?)*")
_PLACE_IN_ARRAY = re.compile(rf"^{_STEP.pattern}$|\[[\d,]+\]$|(?<=^y)\d+$")


@dataclass
class Ledger:
    """A run is finished once its outputs are finite. It has failed if it was tried but is not."""

    tried: Bools
    values: Floats
    """Shape (runs, outputs); NaN where there is none."""
    names: tuple[str, ...] = ()
    messages: dict[int, str] = field(default_factory=dict)
    """Why the first few failed runs failed."""
    surrogate: Surrogate | None = None
    """Set if the outputs are a surrogate's predictions."""
    caveats: tuple[Caveat, ...] = ()
    """What every result from these runs must say. They are saved with the study."""

    @classmethod
    def empty(cls, runs: int) -> "Ledger":
        return cls(np.zeros(runs, dtype=bool), np.empty((runs, 0)))

    @property
    def finished(self) -> Bools:
        finite = np.isfinite(self.values)
        if not (whole := finite.all(axis=1)).any():
            whole = (finite | self.blank).all(axis=1)
        return self.tried & whole & bool(self.names)

    @property
    def blank(self) -> Bools:
        """The outputs that fail no run: cells of a map or series that are NaN in every run."""
        is_nan = np.isnan(self.values[0])
        if not is_nan.any():
            return is_nan
        is_nan &= np.isnan(self.values).all(axis=0)
        arrays = np.array([_PLACE_IN_ARRAY.sub("[]", name) for name in self.names], dtype=str)
        return is_nan & np.isin(arrays, arrays[~is_nan])

    @property
    def failed(self) -> Bools:
        return self.tried & ~self.finished

    def note(self, caveat: Caveat) -> None:
        """Keep a caveat, in place of an earlier one of its kind."""
        self.forget(caveat.kind)
        self.caveats += (caveat,)

    def caveat(self, kind: CaveatKind) -> Caveat | None:
        return next((caveat for caveat in self.caveats if caveat.kind == kind), None)

    def forget(self, kind: CaveatKind) -> None:
        self.caveats = tuple(caveat for caveat in self.caveats if caveat.kind != kind)

    def refuse_if_surrogate(self) -> None:
        """Real runs must not be mixed with a surrogate's predictions, nor be skipped for them."""
        if self.surrogate is not None:
            raise ModelError(
                "This study's outputs are a surrogate's predictions, so a model's own runs cannot "
                "join them. Start a new study for those: Study(study.inputs, study.n)."
            )

    def expect(self, names: tuple[str, ...]) -> None:
        """Make room for these outputs, which must be those of the runs already kept."""
        self.refuse_if_surrogate()
        if set(names) == set(self.names):
            return
        if np.isfinite(self.values).any():
            raise ModelError(
                f"The study holds the outputs {listed(self.names)}, but now gets {listed(names)}. "
                "Give the same outputs, or start " + NEW_STUDY + "."
            )
        check_output_size(len(self.tried), len(names))
        self.values, self.names = np.full((len(self.tried), len(names)), np.nan), names

    def reordered(self, names: tuple[str, ...], values: Floats) -> Floats:
        """Values whose columns follow `names`, in the order of the ledger's own."""
        if names == self.names:
            return values
        place = {name: column for column, name in enumerate(names)}
        return values[:, [place[name] for name in self.names]]

    def record(self, runs: Ints, values: Floats, messages: dict[int, str] | None = None) -> None:
        """Keep outputs. A failed retry does not erase those outputs that a run already had."""
        self.values[runs] = np.where(
            np.isfinite(self.values[runs]) & ~np.isfinite(values), self.values[runs], values
        )
        self.tried[runs] = True
        kept = {run: text for run, text in self.messages.items() if run not in runs}
        self.messages = dict(sorted((kept | (messages or {})).items())[:KEPT_FAILURES])

    def extended(self, runs: int) -> "Ledger":
        check_output_size(runs, len(self.names))
        more = runs - len(self.tried)
        values = np.pad(self.values, ((0, more), (0, 0)), constant_values=np.nan)
        return replace(self, tried=np.pad(self.tried, (0, more)), values=values)

    def head(self, runs: int) -> "Ledger":
        """A copy of the first runs."""
        messages = {run: text for run, text in self.messages.items() if run < runs}
        tried, values = self.tried[:runs].copy(), self.values[:runs].copy()
        return replace(self, tried=tried, values=values, messages=messages)

    def missing_words(self) -> str:
        missing = np.flatnonzero(~self.tried)
        return (
            f"{len(missing):,} of {len(self.tried):,} runs are missing: run id {listed(missing)}."
        )

    def failure_error(self, design: Design, failed: Bools, cure: str = CURE) -> ModelError:
        runs, describe = np.flatnonzero(failed), blank_arguments(design.inputs).describe
        if any(TIMED_OUT in self.messages.get(run, "") for run in runs[:3]):
            cure = "If they only need more time, raise " + option("timeout") + ". " + cure
        count = f"{len(runs):,} of {len(failed):,} runs failed; {self.finished.sum():,} are kept. "
        lines = ["", "The first:"]
        blank_last = np.argsort(self.blank, kind="stable")
        for run, point in zip(runs[:3], design.points(runs[:3]), strict=True):
            column = blank_last[np.argmin(np.isfinite(self.values[run, blank_last]))]
            found = "NaN" if np.isnan(value := self.values[run, column]) else value
            reason = self.messages.get(run, f"the output {self.names[column]} is {found}")
            lines.append(f"  run {run}, at {describe(point)}\n    {reason}")
        return ModelError(count + cure + "\n".join(lines))


def arrays_in(names: Sequence[str]) -> dict[str, tuple[str, ...]]:
    """The outputs T[0], T[1], … under the name T; y0, y1, … or the times of a Series under y."""
    is_bare = all(name == f"y{j}" for j, name in enumerate(names))
    found = {"y": [name for name in names if is_bare or _STEP.fullmatch(name)]}
    for name in names:
        if name.endswith("]"):
            found.setdefault(name.rpartition("[")[0], []).append(name)
    taken = {"", *names}
    return {stem: tuple(e) for stem, e in found.items() if len(e) > 1 and stem not in taken}


def output_column(names: tuple[str, ...], output: str | int | None) -> int:
    """The position of an output given by name or position; None means the only one."""
    if output is None and len(names) == 1:
        return 0
    if isinstance(output, str) and output in names:
        return names.index(output)
    if isinstance(output, int | np.integer) and -len(names) <= output < len(names):
        return int(output) % len(names)
    if output is None:
        raise ModelError(
            f"The model has {len(names)} outputs ({listed(names)}), where one was expected. "
            "Check the shape that it returns, or choose one, as in "
            + option("output", names[0])
            + "."
        )
    raise ModelError(f"There is no output {output!r}. Choose from {listed(map(repr, names))}.")
