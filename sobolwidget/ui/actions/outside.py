"""A model outside Python: write the points at which to run it, and read its outputs."""

from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any

import ipywidgets as w
import numpy as np

from ...core.search.methods import check_settings
from ...files.run_tables.origin import OtherPointsError
from ...running.failures import ModelError
from ...running.ledger import CURE
from ...study import outside
from ...study.study import Study
from ..entry import Entry, _same_points
from ..setup.catalog import OUTSIDE
from ..widgets.file_chooser import FileChooser
from ..widgets.file_writer import FileWriter
from ..widgets.parts import Note, button, control, offer, row, show
from ..widgets.table_options import TABLE_ENDINGS, TableOptions
from .showing import Showing

_CURE = (
    "Write points now lists only the failed runs: make them again, and read their outputs. "
    "Or drop the failed samples, which biases the result."
)
_OURS = Path()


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
        self._folders: set[Path] = set()
        """Those to which this panel wrote points."""
        self._waiting = Path()
        """The file of outputs that the question is about."""
        self.question = Note(look="notice")
        tip = "The points at which your program made these outputs"
        self.points = control(w.Dropdown, "Its points", tip, 430)
        self.answer = button("Read with these points", tip, self._read_as_answered)
        self.asking = w.VBox([self.question, row(self.points, self.answer)])
        show(self.asking, False)
        self.widget = w.VBox(
            [
                Note("1. Write the points, and run your program once for each row."),
                row(self.writer.name, self.write),
                self.writer.outcome,
                Note("2. Read a table of run_id and the outputs. It may come in several parts."),
                row(self.chooser.widget, self.options.toggle),
                self.options.widget,
                self.asking,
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
        remarks: list[str] = []
        runs = np.flatnonzero(~study._ledger.finished)
        design = outside.write_points(path, study._design, runs, remarks.append)
        self._folders.add(design.parent)
        self._jobs.status.say(f"Waiting for the outputs of {missing:,} runs.")
        return " ".join([*remarks, f"Keep {design.name}, which records their inputs."])

    def _read(self, path: Path) -> None:
        self._jobs.start(partial(self._take, self._entry(), path, "refuse"))

    def _ask(self, path: Path, error: OtherPointsError) -> None:
        self._waiting = path
        self._jobs.status.say("")
        self.question.say(
            f"Which points were run for {path.name}? Some were written for inputs that differ from "
            f"those above in {error.difference}. If you choose those, their inputs are restored."
        )
        choices = [
            (f"written {datetime.fromtimestamp(p.stat().st_mtime):%d %b %H:%M}: {p.name}", p)
            for p in error.designs
        ]
        offer(self.points, [*choices, ("those of the inputs above", _OURS)], error.designs[0])
        if error.could_be_ours or len(choices) > 1:
            self.points.index = None  # nothing here can tell, so a mere click must not decide
        show(self.asking, True)

    def _read_as_answered(self) -> None:
        with self._jobs.reporting():
            if (file := self.points.value) is None:
                raise ValueError("Choose the points in the list first.")
            entry = self._entry() if file == _OURS else self._entry_kept_in(file)
            self._jobs.start(partial(self._take, entry, self._waiting, "take"))

    def _entry_kept_in(self, file: Path) -> Entry:
        """The study of a written design, with the outputs read for it. The controls follow it."""
        self._jobs.refuse_if_busy()
        entry, studies = Entry(Study.load(file), None, OUTSIDE, file=file), self._showing.studies
        earlier = (e for e in reversed(studies.entries) if e.source is None and e.key == entry.key)
        entry = next((e for e in earlier if _same_points(e.study, entry.study)), entry)
        self._setup.advanced.load_design(entry.study)
        self._setup.load(OUTSIDE, entry.study.inputs, entry.study.n)
        return studies.use(entry)

    def _take(self, entry: Entry, path: Path, if_unsure: outside.IfUnsure) -> None:
        show(self.asking, False)
        options: dict[str, Any] = dict(self.options.values())
        if self.overwrite.value:
            options["overwrite"] = True
        study = entry.study
        try:
            study._ledger = outside.with_outputs_from(
                path,
                study._design,
                study._ledger,
                folders=self._folders,
                if_unsure=if_unsure,
                **options,
            )
        except OtherPointsError as error:
            self._ask(path, error)
            return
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
