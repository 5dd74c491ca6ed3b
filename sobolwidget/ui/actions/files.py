"""Opening and saving a study, and exporting its result."""

from functools import partial
from pathlib import Path

import ipywidgets as w

from ...study.study import Study
from ..entry import Entry
from ..widgets.file_chooser import FileChooser
from ..widgets.file_writer import FileWriter
from ..widgets.parts import button, fold, on_change, row
from .remarks import Remarks
from .showing import Showing, Shown

_EXPORTS = {
    "Save study": (".sobol", "Save the inputs and every run, to open them later"),
    "Table": (".csv", "Export the indices and their ranges as CSV, at the size of change on show"),
    "Figure": (".pdf", "Export the indices and their ranges, at the size of change on show"),
    "Report": (".html", "Export one HTML page with the verdict, figures and settings"),
}


class Files:
    def __init__(self, showing: Showing, remarks: Remarks) -> None:
        self._remarks = remarks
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
        self._showing.make_way()
        entry = Entry(Study.load(path), None, file=path)
        self._showing.jobs.start_next(partial(self._showing.adopt, entry))
        self.writer.say(f"Opened {path}.")

    def _write(self, path: Path) -> str:
        showing = self._showing
        current, shown = showing.studies.current, showing.shown
        if current is not None and path.suffix == ".sobol":
            current.study.save(path)
            showing.studies.saved(current, path)
            with showing.state.lock:
                self._remarks.refresh()
            self.chooser.list_files()
            if current.is_surrogate:
                return "It holds the surrogate's predictions, not your table."
        elif shown is not None:
            self._export(shown, path)
            if self._remarks.stale.text:
                return "It holds the result on show, which is out of date."
        else:
            raise ValueError("There is nothing to write yet. Press Run first.")
        return ""

    def _export(self, shown: Shown, path: Path) -> None:
        state, result = self._showing.state, shown.result
        self._showing.await_search()
        if path.suffix == ".csv":
            result.to_csv(path, delta=state.size)
        elif path.suffix == ".html":
            result.report(path, delta=state.size, model_name=_model_name(shown.entry))
        else:
            result.plot("ranges", delta=state.size).savefig(path)


def _model_name(entry: Entry) -> str | None:
    if entry.fitted_to is not None:
        return f"a surrogate of {entry.fitted_to.path.name}"
    return entry.model[1] or None
