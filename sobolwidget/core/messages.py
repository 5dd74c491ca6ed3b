"""Text for errors and warnings that knows which of its words are our options.

A `Message` is a plain sentence to Python's users. The panel says the same sentence with the names
of its controls, and so never has to guess whether `n_steps` is our option or a user's input.
Join messages with `+`, since an f-string keeps only the text.
"""

import inspect
import sys
import traceback
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from itertools import takewhile
from typing import Self, TypeVar

_Class = TypeVar("_Class", bound=type)
PACKAGE = __file__[: -len("core/messages.py")]
"""The start of the path of each of our source files."""


@dataclass(frozen=True)
class Option:
    """An option or a method of ours, as a message names it."""

    name: str
    value: object
    """The value that the message speaks of, or None."""
    in_python: str


class Message(str):
    parts: tuple[str | Option, ...]

    def __new__(cls, *pieces: str | Option) -> Self:
        parts = [part for piece in pieces for part in getattr(piece, "parts", [piece])]
        message = super().__new__(cls, _joined(parts, lambda option: option.in_python))
        message.parts = tuple(parts)
        return message

    def __add__(self, other: str) -> "Message":
        return Message(self, other)

    def __radd__(self, other: str) -> "Message":
        return Message(other, self)

    def worded(self, words_for: Callable[[Option], str]) -> str:
        """The sentence, with other words for each option."""
        return _joined(list(self.parts), words_for)


def _joined(parts: list[str | Option], words_for: Callable[[Option], str]) -> str:
    return "".join(words_for(part) if isinstance(part, Option) else part for part in parts)


def option(name: str, value: object = None, *, in_python: str | None = None) -> Message:
    """Reads `name`, or `name=value`, unless `in_python` spells it another way."""
    usual = name if value is None else f"{name}={value!r}"
    return Message(Option(name, value, in_python or usual))


def message_of(error: BaseException) -> Message:
    """What an error or a warning says, with its options if it has any."""
    has_options = len(error.args) == 1 and isinstance(error.args[0], Message)
    return Message(error.args[0] if has_options else str(error))


def known_as(name: str) -> Callable[[_Class], _Class]:
    """For a private base class: Python's errors about its methods then give the public name."""

    def rename(base: _Class) -> _Class:
        for member in vars(base).values():
            if inspect.isfunction(method := getattr(member, "__func__", member)):
                method.__qualname__ = f"{name}.{method.__name__}"
        return base

    return rename


def warn_caller(message: str) -> None:
    """Warn from the first frame outside this package, so that the user sees their own line."""
    frames = traceback.walk_stack(sys._getframe())
    ours = takewhile(lambda entry: entry[0].f_code.co_filename.startswith(PACKAGE), frames)
    warnings.warn(message, stacklevel=1 + len(list(ours)))
