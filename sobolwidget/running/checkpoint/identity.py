"""Tell whether a checkpoint's runs were made at a design's points.

The points decide, not how the distributions were typed. Each run's point is reduced to one
number, its key, which is compared with a tolerance, as another machine's last bits may differ.
"""

import hashlib
import json
import re

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.laws.inputs import describe
from ...core.sobol.design import MIN_SAMPLES, Design, make_design
from ..signature import blank_arguments

_NUMBER = re.compile(r"(?<==)-?\d+(\.\d*)?(e[-+]?\d+)?|(?<=: constant )\S+$")


class Identity:
    """A design, as the checkpoint with this `text` knows it; a new checkpoint has none."""

    def __init__(self, design: Design, text: str | None = None) -> None:
        self._design = design
        self._first_runs = np.arange(MIN_SAMPLES * design.runs_per_sample)
        spreads = np.ptp(design.points(self._first_runs), axis=0)
        # With π in them, no two points of a grid get the same key.
        weights = 1 / np.where(spreads > 0, spreads, 1) / (np.arange(len(spreads)) + np.pi)
        self._stored = json.loads(text) if text else None
        self._weights = np.array(self._stored["weights"]) if self._stored else weights

    @property
    def text(self) -> str:
        """The same for a design and its extensions."""
        weights, keys = self._weights.tolist(), self.keys(self._first_runs).tolist()
        return json.dumps({"inputs": self._inputs(), "weights": weights, "keys": keys})

    def _inputs(self) -> list[list[object]]:
        """What the model receives that the points do not show."""
        inputs = self._design.inputs
        labels = blank_arguments(inputs).labels
        return [
            [name, float(inputs.constants[name])]
            if name in inputs.constants
            else [name, list(labels.get(name, ()))]
            for name in inputs.laws
        ]

    def is_the_stored_one(self) -> bool:
        assert self._stored, "only for an identity that was read from a file"
        keys = np.array(self._stored["keys"])
        return (
            self._stored["inputs"] == self._inputs()
            and len(keys) == len(self._first_runs)
            and self.has_keys(self._first_runs, keys)
        )

    def keys(self, runs: Ints) -> Floats:
        return self._design.points(runs) @ self._weights

    def has_keys(self, runs: Ints, keys: Floats) -> bool:
        terms = self._design.points(runs) * self._weights
        slack = 1e-9 + 1e-13 * np.abs(terms).sum(axis=1)
        return bool((np.abs(terms.sum(axis=1) - keys) <= slack).all())


# Version 1 of the format had the distributions in words, and one digest for a chunk's points.


def _digest(points: Floats) -> str:
    with np.errstate(over="ignore"):
        return hashlib.sha256(points.astype("<f4").tobytes()).hexdigest()


def is_version1_identity(design: Design, text: str) -> bool:
    def as_float(found: re.Match[str]) -> str:
        return repr(float({"False": "0", "True": "1"}.get(found[0], found[0])))

    def evenly(lines: list[str]) -> list[str]:
        return [_NUMBER.sub(as_float, line) for line in lines]

    lines, *rest = json.loads(text)
    first_runs = design.points(np.arange(MIN_SAMPLES * design.runs_per_sample))
    ours = [design.sampler, design.seed, _digest(first_runs)]
    return evenly(lines) == evenly(describe(design.inputs)) and rest == ours


def has_version1_digest(design: Design, runs: Ints, digest: str) -> bool:
    """Whether the design has the points that a chunk had, as far as it reaches."""
    ours = runs[runs < design.n_runs]
    if len(ours) == len(runs):
        return _digest(design.points(runs)) == digest
    if not len(ours) or design.seed is None:
        return True
    try:
        n = int(runs.max()) // design.runs_per_sample + 1
        longer = make_design(design.inputs, n, seed=design.seed, sampler=design.sampler)
    except ValueError:  # the user's own distribution is not at hand, so the identity has to do
        return True
    same_start = _digest(longer.points(ours)) == _digest(design.points(ours))
    return same_start and _digest(longer.points(runs)) == digest
