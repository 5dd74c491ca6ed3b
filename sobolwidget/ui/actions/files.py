"""Opening and saving a study, and exporting its result."""

from functools import partial
from pathlib import Path

import ipywidgets as w

from ...study import Study
from ..studies import Entry
from ..widgets.file_chooser import FileChooser
from ..widgets.file_writer import FileWriter
from ..widgets.parts import button, fold, on_change, row
from .showing import Showing

_EXPORTS = {
    "Save study": (".sobol", "Save the inputs and every run, to open them later"),
    "Table": (".csv", "Export the indices as CSV"),
    "Figure": (".pdf", "Export the bar chart for a paper"),
    "Report": (".html", "Export one HTML page with the verdict, figures and settings"),
}


class Files:
    def __init__(self, showing: Showing) -> None:
        self._showing, reporting = showing, showing.jobs.reporting
        self.chooser = FileChooser("Open study", [".sobol"], self._open, reporting)
        self.writer = FileWriter("study", reporting)
        self.buttons = {
            label: button(label, tip, partial(self.writer.write, ending, self._write))
            for label, (ending, tip) in _EXPORTS.items()
        }
        self.widget = w.VBox(
            [
                self.chooser.widget,
                row(self.writer.name, *self.buttons.values()),
                self.writer.outcome,
            ]
        )
        self.toggle = fold("Files", "Open, save and export", self.widget)
        on_change(self.chooser.list_files, self.toggle)

    def _open(self, path: Path) -> None:
        self._showing.jobs.refuse_if_busy()
        self._showing.adopt(Entry(Study.load(path), None, file=path))
        self.writer.say(f"Opened {path}.")

    def _write(self, path: Path) -> str:
        state, current, ending = self._showing.state, self._showing.studies.current, path.suffix
        if current is None or not (ending == ".sobol" or state.ready):
            raise ValueError("There is nothing to write yet. Press Run first.")
        if ending == ".sobol":
            current.study.save(path)
            current.file, current.tables = path, []
            self._showing.refresh()
            self.chooser.list_files()
        elif ending == ".csv":
            state.result.to_csv(path)
        elif ending == ".pdf":
            state.result.plot().savefig(path)
        else:
            state.result.report(path)
        guessed = self._showing.caveat.text
        return "The file does not say that some ranges are placeholders." if guessed else ""
