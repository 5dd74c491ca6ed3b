"""What went wrong in a model run, told with the user's own line of code."""

import linecache
import os
import re
import sys
import sysconfig
import traceback
import warnings
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import Any

_PACKAGE = str(Path(__file__).parents[1]) + os.sep
_LIBRARY_FOLDERS = (
    _PACKAGE,
    *(sysconfig.get_path(kind) for kind in ("stdlib", "purelib", "platlib")),
)


def warn_caller(message: str) -> None:
    """Warn from the first frame outside this package, so that the user sees their own line."""
    frames = traceback.walk_stack(sys._getframe())
    ours = takewhile(lambda entry: entry[0].f_code.co_filename.startswith(_PACKAGE), frames)
    warnings.warn(message, stacklevel=1 + len(list(ours)))


class ModelError(ValueError):
    """The model failed, or cannot be called. `study` holds every run that finished."""

    study: Any = None


class OutputError(ValueError):
    """The model returned something that is not its outputs."""


@dataclass(frozen=True)
class Failure:
    """An exception reduced to text, so that it can come back from any worker."""

    message: str
    frames: tuple[tuple[str, int, str], ...] = ()

    @classmethod
    def of(cls, error: BaseException) -> "Failure":
        if isinstance(error, OutputError):
            return cls(str(error))
        frames = [
            (frame.f_code.co_filename, line, frame.f_code.co_name)
            for frame, line in traceback.walk_tb(error.__traceback__)
        ]
        return cls(f"{type(error).__name__}: {str(error)[:500]}", tuple(frames))

    @property
    def line_reached(self) -> int:
        """How far the model's own function got."""
        return next((line for file, line, _ in self.frames if not file.startswith(_PACKAGE)), 0)

    def __str__(self) -> str:
        # Looked up here, because a worker does not have the notebook's source.
        own = [f for f in self.frames if not f[0].startswith(_LIBRARY_FOLDERS)]
        for file, line, function in reversed(own):
            source = linecache.getline(file, line).strip()
            if source or (file, line, function) == own[0]:
                in_cell = file.startswith("<") or re.search(r"ipykernel_\d+", file)
                place = f"line {line} of {'its cell' if in_cell else Path(file).name}"
                return f"{self.message}\n      in {function}, {place}: {source}".rstrip(": ")
        return self.message
