"""Write a file whole or not at all, and keep users' text from being run."""

import glob
import os
import secrets
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import IO, Any

PathLike = str | os.PathLike[str]
_CLOSE_IT = "If it is open in Excel or another program, close it there and try again."


@contextmanager
def atomic_file(path: PathLike, *, encoding: str | None = None) -> Iterator[IO[Any]]:
    """A file, binary unless given an encoding, that replaces `path` only once it is complete."""
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write {path}: its folder does not exist. Create it first.")
    if target.is_dir():
        raise IsADirectoryError(f"Cannot write {path}: it is a folder. Add a file name.")
    _clear_old_drafts(target)
    draft = target.with_name(f".{target.name}.{secrets.token_hex(4)}.tmp")
    try:
        with _naming(path, "Choose another folder."):
            file = draft.open("x", encoding=encoding, newline="") if encoding else draft.open("xb")
        with file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        with _naming(path, _CLOSE_IT):
            draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def _naming(path: PathLike, cure: str) -> Iterator[None]:
    """Blame the user's file, and not our hidden draft of it."""
    try:
        yield
    except PermissionError as error:
        raise PermissionError(f"Cannot write {path}: {error.strerror}. {cure}") from None


def move_aside(path: Path) -> Path:
    """Give a file a name that is free, such as points-old1.csv."""
    names = (path.with_stem(f"{path.stem}-old{k}") for k in count(1))
    with _naming(path, _CLOSE_IT):
        return path.rename(next(name for name in names if not os.path.lexists(name)))


def _clear_old_drafts(target: Path) -> None:
    """Delete the drafts that a killed process left. A recent one may still be in use."""
    for draft in target.parent.glob(f".{glob.escape(target.name)}.{'[0-9a-f]' * 8}.tmp"):
        with suppress(OSError):
            if time.time() - draft.stat().st_mtime > 3600:
                draft.unlink()


def spreadsheet_text(text: str) -> str:
    """Text that a spreadsheet will not take for a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


def one_line(text: str) -> str:
    """Text without line breaks, as many programs take one for the end of a row even in quotes."""
    return " ".join(text.splitlines())


def csv_encoding(texts: list[str]) -> str:
    """UTF-8, with the mark that Excel needs only if there is more than ASCII."""
    return "utf-8" if all(text.isascii() for text in texts) else "utf-8-sig"
