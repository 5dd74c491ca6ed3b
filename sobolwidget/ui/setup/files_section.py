"""Saving, opening and exporting, to files beside the notebook."""

from base64 import b64encode
from collections.abc import Callable
from functools import partial
from html import escape
from pathlib import Path

import ipywidgets as w

from ...study import Study
from ..jobs import Jobs
from ..state import State
from ..widgets.parts import Note, button, control, row, show

_MAX_LINK_BYTES = 8 * 2**20


def _download_link(path: Path) -> str:
    """For Binder and Voilà, where the notebook's folder is on another machine."""
    if path.stat().st_size > _MAX_LINK_BYTES:
        return ""
    data = f"data:application/octet-stream;base64,{b64encode(path.read_bytes()).decode()}"
    return f'<a download="{escape(path.name)}" href="{data}">Download it</a>'


class FilesSection:
    def __init__(
        self,
        state: State,
        jobs: Jobs,
        study: Callable[[], Study | None],
        adopt: Callable[[Study], None],
    ) -> None:
        self._state, self._jobs, self._study, self._adopt = state, jobs, study, adopt
        self._clash = Path()
        self.replace = button("Replace it", "Overwrite that file", self._replace)
        show(self.replace, False)
        tip = "A name or a path, from the notebook's folder. The ending is added for you"
        self.name = control(w.Text, "File name", tip, 220, value="study")
        self.message, self.download = Note(), w.HTML()
        exports = {
            "Save study": (".sobol", "Save the inputs and every run, to open them later"),
            "Table": (".csv", "Export the indices as CSV"),
            "Figure": (".pdf", "Export the bar chart for a paper"),
            "Report": (".html", "Export one HTML page with the verdict, figures and settings"),
        }
        self.buttons = {
            label: button(label, tip, partial(self.write, ending))
            for label, (ending, tip) in exports.items()
        }
        opener = button("Open study", "Open a saved study; it needs no model", self.open)
        self.widget = w.VBox(
            [
                row(self.name, opener, *self.buttons.values()),
                row(self.message, self.replace, self.download),
            ]
        )

    def _path(self, ending: str) -> Path:
        name = self.name.value.strip().removesuffix(".sobol").removesuffix(ending)
        if not name:
            raise ValueError("Type a file name first.")
        return Path(name + ending).expanduser()

    def open(self) -> None:
        self._say("")
        with self._jobs.reporting():
            if self._jobs.busy:
                raise ValueError(
                    "A run is under way. Wait for it, or cancel it, then open the file."
                )
            self._adopt(Study.load(path := self._path(".sobol")))
            self._say(f"Opened {path}.")

    def _say(self, text: str) -> None:
        self.message.say(text)
        self.download.value = ""
        show(self.replace, False)

    def write(self, ending: str) -> None:
        with self._jobs.reporting():
            path = self._path(ending)
            if path.exists():
                self._clash = path
                self._say(f"{path} exists. Change the name, or:")
                show(self.replace, True)
            else:
                self._write(path)

    def _replace(self) -> None:
        with self._jobs.reporting():
            self._write(self._clash)

    def _write(self, path: Path) -> None:
        self._say("")
        study, ending = self._study(), path.suffix
        if study is None or not (ending == ".sobol" or self._state.ready):
            raise ValueError("There is nothing to write yet. Press Run first.")
        if ending == ".sobol":
            study.save(path)
        elif ending == ".csv":
            self._state.result.to_csv(path)
        elif ending == ".pdf":
            self._state.result.plot().savefig(path)
        else:
            self._state.result.report(path)
        self._say(f"Wrote {path}.")
        self.download.value = _download_link(path)
