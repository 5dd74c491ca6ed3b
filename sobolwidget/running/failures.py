"""What went wrong in a model run, told with the user's own line of code."""

import linecache
import re
import traceback
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from types import CodeType
from typing import Any, Literal, NamedTuple

from ..core.messages import PACKAGE, option

NEW_STUDY = "a new " + option("Study")
TIMED_OUT = "the run did not end within the time limit"
_LIBRARY_FOLDERS = PACKAGE, str(Path(traceback.__file__).parent)
# There can be several: an environment's, the system's and the user's own.
_PACKAGE_FOLDER = re.compile(r"[/\\](site|dist)-packages[/\\]")


def is_library(file: str) -> bool:
    """Whether this source file is installed code, rather than the user's own."""
    return file.startswith(_LIBRARY_FOLDERS) or bool(_PACKAGE_FOLDER.search(file))


class ModelError(ValueError):
    """The model failed, or cannot be called. `study` holds every run that finished."""

    study: Any = None


class NeverWorkedError(Exception):
    """Its arguments: an opening line, and each way of calling with its `Failure`.

    The runner words it, since a worker does not have the notebook's source.
    """


class OutputError(ValueError):
    """The model returned something that is not its outputs."""


class TooManyOutputsError(OutputError):
    """The model returned more outputs than any study can hold."""


class Frame(NamedTuple):
    file: str
    line: int
    function: str
    first_line: int


@dataclass(frozen=True)
class Failure:
    """An exception reduced to text, so that it can come back from any worker."""

    message: str
    frames: tuple[Frame, ...] = ()
    kind: Literal["raised", "bad_output", "too_many_outputs", "died", "timed_out"] = "raised"

    @classmethod
    def timed_out(cls, seconds: float) -> "Failure":
        return cls(f"{TIMED_OUT} of {seconds:g} s", kind="timed_out")

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        if isinstance(error, TooManyOutputsError):
            return cls(str(error), kind="too_many_outputs")
        if isinstance(error, OutputError):
            return cls(str(error), kind="bad_output")
        frames = [
            Frame(frame.f_code.co_filename, line, frame.f_code.co_name, frame.f_code.co_firstlineno)
            for frame, line in traceback.walk_tb(error.__traceback__)
        ]
        return cls(f"{type(error).__name__}: {str(error)[:500]}", tuple(frames))

    def located_in(self, codes: Iterable[CodeType]) -> "Failure":
        """With the file names that cloudpickle strips from functions on their way to a worker."""
        files: dict[tuple[str, int], set[str]] = {}
        for code in codes:
            files.setdefault((code.co_name, code.co_firstlineno), set()).add(code.co_filename)

        def located(frame: Frame) -> Frame:
            found = files.get((frame.function, frame.first_line), set())
            stripped = frame.file.startswith("<") and len(found) == 1
            return frame._replace(file=min(found)) if stripped else frame

        return replace(self, frames=tuple(map(located, self.frames)))

    @property
    def line_reached(self) -> int:
        """How far the model's own function got."""
        return next((f.line for f in self.frames if not f.file.startswith(PACKAGE)), 0)

    def __str__(self) -> str:
        # Looked up here, because a worker does not have the notebook's source.
        own = [f for f in self.frames if not is_library(f.file)]
        for frame in reversed(own):
            file, line, function, _ = frame
            source = linecache.getline(file, line).strip()
            if source or frame is own[0]:
                in_cell = file.startswith("<") or re.search(r"ipykernel_\d+", file)
                place = f"line {line} of {'its cell' if in_cell else Path(file).name}"
                return f"{self.message}\n      in {function}, {place}: {source}".rstrip(": ")
        return self.message
