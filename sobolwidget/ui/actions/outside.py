"""A model outside Python: write the points at which to run it, and read its outputs."""

from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as w

from ...core.search.methods import check_settings
from ...running.failures import ModelError
from ...running.ledger import CURE
from ..entry import Entry
from ..setup.catalog import OUTSIDE
from ..widgets.file_chooser import FileChooser
from ..widgets.file_writer import FileWriter
from ..widgets.parts import Note, button, control, row, show
from ..widgets.table_options import TABLE_ENDINGS, TableOptions
from .showing import Showing

_CURE = (
    "Write points now lists only the failed runs: make them again, and read their outputs. "
    "Or drop the failed samples, which biases the result."
)


class Outside:
    def __init__(self, showing: Showing) -> None:
        self._showing, self._setup, self._jobs = showing, showing.setup, showing.jobs
        self.writer = FileWriter("points", self._jobs.reporting)
        tip = "A CSV file with a row for each run that is still needed"
        self.write = button("Write points", tip, self._ask_to_write, button_style="primary")
        self.chooser = FileChooser("Read outputs", TABLE_ENDINGS, self._read, self._jobs.reporting)
        self.options = TableOptions()
        tip = "Take this file's value wherever the study already has another"
        self.overwrite = control(w.Checkbox, "Replace earlier outputs", tip, indent=False)
        self.options.widget.children += (self.overwrite,)
        self.widget = w.VBox(
            [
                Note("1. Write the points, and run your program once for each row."),
                row(self.writer.name, self.write),
                self.writer.outcome,
                Note("2. Read a table of run_id and the outputs. It may come in several parts."),
                row(self.chooser.widget, self.options.toggle),
                self.options.widget,
            ]
        ).add_class("sw-section")

    def refresh(self) -> None:
        show(self.widget, self._setup.model.value == OUTSIDE)

    def _entry(self) -> Entry:
        """The study that the controls describe, with the outputs that were read for it."""
        self._jobs.refuse_if_busy()
        plan = self._setup.plan()
        check_settings(self._setup.advanced.settings(plan.inputs.names), plan.inputs, plan.n)
        entry = self._showing.studies.prepare_outside(plan)
        entry.model = OUTSIDE
        return entry

    def _ask_to_write(self) -> None:
        with self._jobs.reporting():
            entry, shown = self._entry(), self._showing.shown
            study = entry.study
            if study.n_finished == study.n_runs and (shown is None or shown.entry is not entry):
                self._jobs.status.say("No point is needed: every run has its outputs.")
                self._showing.reanalyze()
                return
        self.writer.write(".csv", self._write)

    def _write(self, path: Path) -> str:
        study = self._entry().study
        missing = study.n_runs - study.n_finished
        if not missing:
            raise ValueError("Every run has its outputs. Raise Samples to get more points.")
        study.write_points(path, missing_only=True)
        self._jobs.status.say(f"Waiting for the outputs of {missing:,} runs.")
        return "To go on another day, also save the study under Files."

    def _read(self, path: Path) -> None:
        self._jobs.start(partial(self._take, self._entry(), path))

    def _take(self, entry: Entry, path: Path) -> None:
        options: dict[str, Any] = dict(self.options.values())
        if self.overwrite.value:
            options["overwrite"] = True
        entry.study.read_outputs(path, **options)
        entry.tables.append((path, options))
        self.overwrite.value = self._showing.drop_failed = False
        if not entry.study._is_complete:
            self._jobs.status.say(f"Read {path.name}. The study has {entry.progress}.")
            return
        self._jobs.status.say(f"Done: {entry.study.n_finished:,} runs read.")
        self._setup.editor.toggle.value = False
        try:
            self._showing.analyze(entry)
        except ModelError as error:
            raise ModelError(str(error).replace(CURE, _CURE)) from None
