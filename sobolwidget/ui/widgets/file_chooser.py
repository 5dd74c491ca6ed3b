"""Choose a file to read: one of the notebook's folder, or one uploaded from the browser."""

import os
from collections.abc import Callable, Sequence
from itertools import count
from pathlib import Path, PureWindowsPath

import ipywidgets as w

from .hosts import can_upload, tip_for
from .parts import Edits, Reporting, button, control, offer, on_change, row, show

_MOST_LISTED = 500


class FileChooser:
    """Calls `use(path)` inside `reporting()` when the button is pressed, or a file is uploaded.

    The list shows the files that have one of `endings`, newest first, and then the folders.
    An upload is saved in the folder on show, and never replaces a file.
    """

    def __init__(
        self, action: str, endings: Sequence[str], use: Callable[[Path], None], reporting: Reporting
    ) -> None:
        self._endings, self._use, self._reporting = tuple(endings), use, reporting
        self._folder, self._edits = Path(), Edits()
        kinds = ", ".join(endings)
        self.files = control(w.Dropdown, "File", f"The folders, and the files ({kinds})", 240)
        self.button = button(action, "Use the file that is chosen in the list", self._pressed)
        tip = "Use a file from your computer. Jupyter takes up to 10 MB this way"
        self.upload = w.FileUpload(
            accept=",".join(endings),
            description="Upload",
            layout={"width": "auto"},
            **tip_for(w.FileUpload, tip),
        ).add_class("sw-upload")
        show(self.upload, can_upload())
        again = button("Refresh list", "Look for new files in the folder", self.list_files)
        self.widget = row(self.files, self.button, self.upload, again)
        self._edits.on(self._picked, self.files)
        on_change(self._uploaded, self.upload)
        self.list_files()

    def list_files(self, chosen: Path | None = None) -> None:
        files, folders = _contents(self._folder, self._endings)
        options: list[tuple[str, Path | None]] = [(str(path), path) for path in files]
        where = "this folder" if self._folder == Path() else self._folder
        options = options or [(f"(none in {where})", None)]
        options += [(f"folder: {path.name}", path) for path in folders]
        options.append(("(up one folder)", Path(os.path.normpath(self._folder / ".."))))
        with self._edits.ignored():
            offer(self.files, options, chosen or self.files.value)
        self.button.disabled = not files

    def _picked(self) -> None:
        path = self.files.value
        if path is not None and path.is_dir():
            self._folder = Path() if path.resolve() == Path.cwd() else path
            self.list_files()

    def _pressed(self) -> None:
        with self._reporting():
            if self.files.value is None:
                raise ValueError("Choose a file in the list first, or upload one.")
            self._use(self.files.value)

    def _uploaded(self) -> None:
        if not self.upload.value:
            return
        # Emptied, so that the same file can be sent again.
        file, self.upload.value = self.upload.value[0], ()
        with self._reporting():
            path = _keep(self._folder, file["name"], bytes(file["content"]))
            self.list_files(path)
            self._use(path)


def _contents(folder: Path, endings: tuple[str, ...]) -> tuple[list[Path], list[Path]]:
    """The files and folders to offer. What cannot be read is left out."""
    files, folders = {}, []
    try:
        entries = [entry for entry in os.scandir(folder) if not entry.name.startswith((".", "__"))]
    except OSError:
        entries = []
    for entry in entries:
        try:
            if entry.is_dir():
                folders.append(folder / entry.name)
            elif entry.name.lower().endswith(endings):
                files[folder / entry.name] = entry.stat().st_mtime
        except OSError:
            continue
    newest_first = sorted(files, key=lambda path: (-files[path], path))
    return newest_first[:_MOST_LISTED], sorted(folders)[:_MOST_LISTED]


def _keep(folder: Path, name: str, content: bytes) -> Path:
    """Save an upload under its name, or under a numbered one if another file has that."""
    plain = Path(PureWindowsPath(name).name or "upload")  # which splits at either kind of slash
    for k in count(1):
        path = folder / (plain if k == 1 else f"{plain.stem}-{k}{plain.suffix}")
        if not os.path.lexists(path):
            path.write_bytes(content)
            break
        if path.is_file() and path.read_bytes() == content:
            break
    return path
