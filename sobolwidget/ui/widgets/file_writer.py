"""A file name to write to. Nothing is replaced unasked, and what is written can be downloaded."""

from base64 import b64encode
from collections.abc import Callable
from html import escape
from pathlib import Path

import ipywidgets as w

from .parts import Note, Reporting, button, control, row, show

Write = Callable[[Path], str]
"""Writes the file, and returns a remark for the user, or nothing."""
_MAX_LINK_BYTES = 8 * 2**20


def _download_link(path: Path) -> str:
    """For Binder and Voilà, where the notebook's folder is on another machine."""
    if path.stat().st_size > _MAX_LINK_BYTES:
        return ""
    data = f"data:application/octet-stream;base64,{b64encode(path.read_bytes()).decode()}"
    return f'<a download="{escape(path.name)}" href="{data}">Download it</a>'


class FileWriter:
    """Show `name` beside your own buttons, and `outcome` under them."""

    def __init__(self, name: str, reporting: Reporting) -> None:
        self._reporting = reporting
        self._clash: tuple[Path, Write] | None = None
        tip = "A name or a path, from the notebook's folder. The ending is added for you"
        self.name = control(w.Text, "File name", tip, 240, value=name)
        self.replace = button("Replace it", "Overwrite that file", self._replace)
        self.message, self.download = Note(), w.HTML()
        self.outcome = row(self.message, self.replace, self.download)
        self.say("")

    def say(self, text: str) -> None:
        self.message.say(text)
        self.download.value = ""
        show(self.replace, False)
        show(self.outcome, bool(text))

    def write(self, ending: str, write: Write) -> None:
        with self._reporting():
            name = self.name.value.strip().removesuffix(".sobol").removesuffix(ending)
            if not name:
                raise ValueError("Type a file name first.")
            path = Path(name + ending).expanduser()
            if path.exists():
                self._clash = path, write
                self.say(f"{path} exists. Change the name, or:")
                show(self.replace, True)
            else:
                self._write(path, write)

    def _replace(self) -> None:
        if self._clash is not None:
            with self._reporting():
                self._write(*self._clash)

    def _write(self, path: Path, write: Write) -> None:
        self.say("")
        self.say(f"Wrote {path}. {write(path)}".strip())
        self.download.value = _download_link(path)
