"""A table of existing runs: open it, pick its output, and analyse it through a surrogate."""

from pathlib import Path
from typing import Any

import ipywidgets as w
import numpy as np

from ...display import style
from ...files.inputs import Inputs
from ...files.tables.parser import read_named_table
from ...files.tables.table import Table
from ...study.existing_runs import analyze_runs, write_design
from ..entry import Entry, TableFile, design_key
from ..setup.catalog import TABLE, placeholders_in
from ..setup.table_laws import (
    ColumnQuestion,
    keywords_for,
    proposed_from,
    reasons_against,
    suit,
    with_edits,
)
from ..widgets.file_chooser import FileChooser
from ..widgets.file_writer import FileWriter
from ..widgets.parts import Edits, Note, button, control, fold, offer, on_change, row, show
from ..widgets.table_options import TABLE_ENDINGS, TableOptions
from .showing import Showing


class Tables:
    def __init__(self, showing: Showing) -> None:
        self._showing, self._setup, self._jobs = showing, showing.setup, showing.jobs
        self._edits, reporting = Edits(), self._jobs.reporting
        self._opened: tuple[Path, dict[str, Any], Table] | None = None
        self._proposed: Inputs | None = None
        self._reasons: dict[str, str] = {}
        self._doubtful: list[str] = []
        self._answers: dict[str, bool] = {}
        """Whether a column is an input, where the user has said so or analysed it as the output."""
        self._was_analysed = False
        self.question = ColumnQuestion(self._answered)
        self.chooser = FileChooser("Open table", TABLE_ENDINGS, self._open, reporting)
        self.options = TableOptions()
        show(self.options.outputs, False)
        self.budget = control(w.IntText, "Runs", "10 to 20 for each input is usual", 120, value=100)
        self.writer = FileWriter("design", reporting)
        tip = "A CSV file of points that fill the inputs' ranges evenly"
        self.write = button("Write design", tip, lambda: self.writer.write(".csv", self._write))
        hint = "Set the inputs, and write as many points as you can afford to run."
        planning = w.VBox(
            [Note(hint), row(self.budget, self.writer.name, self.write), self.writer.outcome]
        )
        plan = fold("No runs yet?", "Plan the runs of a slow model", planning)
        on_change(self._plan, plan)
        choosing = w.VBox(
            [
                Note("Open a table with a row for each run, and a column for each input."),
                row(self.chooser.widget, self.options.toggle, plan),
                self.options.widget,
                planning,
            ]
        )
        self.toggle = fold("Table", "Open a table of runs, or plan one", choosing)
        self.output = control(w.Dropdown, "Output", "The column that the inputs explain", 230)
        tip = "Replace the distributions below by those that fit the table's columns"
        self.propose = button("Propose distributions", tip, self._propose_again)
        self._edits.on(self._output_picked, self.output)
        self.widget = w.VBox([choosing, self.question.widget])
        on_change(self.refresh, self._setup.editor.toggle)
        on_change(self._laws_edited, self._setup, trait="law_edits")
        self._setup.on_table_picked = self._picked
        on_change(self._close, showing, trait="adoptions")
        self.refresh()

    def refresh(self) -> None:
        chosen = self._setup.model.value == TABLE
        for part in (self.widget, self.toggle):
            show(part, chosen)
        picker = self._showing.output.widget
        show(picker, len(picker.options) > 1 and not chosen)
        for part in (self.output, self.propose):
            show(part, chosen and self._opened is not None)
        show(self.question.widget, self._proposed is not None and self._setup.editor.toggle.value)

    def differs_from(self, entry: Entry) -> bool:
        """Whether a surrogate was fitted to anything but the open table, as that is now."""
        return entry.is_surrogate and self._opened is not None and entry.fitted_to != self._file()

    def analyse_and_fold(self) -> None:
        """What the button does, as the work of a job."""
        self._analyse(fold_inputs=True)

    def _analyse(self, *, fold_inputs: bool = False) -> None:
        setup, showing = self._setup, self._showing
        if self._opened is None:
            self.toggle.value = True
            saved = showing.shown is not None and showing.shown.entry.is_surrogate
            remark = " A saved study does not hold it." if saved else ""
            raise ValueError(f"Open the table of runs first.{remark}")
        if self.question.doubtful:
            setup.editor.toggle.value = True
            raise ValueError(
                f"{self.question.doubt.text} Untick any output under Inputs, "
                f"or press “{self.question.confirm.description}”."
            )
        self._jobs.clear_messages()
        file, inputs, n = self._file(), setup.editor.inputs(), setup.samples.value
        settings = setup.advanced.settings(inputs.names)
        setup.advanced.set_sampler("sobol")
        seed = setup.advanced.seed.value
        wanted = file, design_key(inputs, seed, "sobol"), n
        fitted = (e for e in showing.studies.entries if (e.fitted_to, e.key, e.study.n) == wanted)
        if (entry := next(fitted, None)) is None:
            self._jobs.status.say("Fitting a surrogate to the runs…")
            options = keywords_for(inputs, self._proposed) | file.options | vars(settings)
            result = analyze_runs(file.path, file.output, n=n, seed=seed, **options)
            self._jobs.notice.say("")  # its warnings stand beside the result
            entry = Entry(result.study, None, TABLE, fitted_to=file, proposed=self._proposed)
        self._answers[file.output], self._was_analysed = False, True
        if self._jobs.cancel.is_set():  # a fit cannot be stopped half-way
            self._jobs.cancelled()
            return
        if setup.inputs_or_none() is not inputs:  # they were edited meanwhile
            self._jobs.status.say("")
            self._laws_edited()
            return
        showing.drop_failed = False
        if fold_inputs:
            setup.editor.toggle.value = False
        self._jobs.status.say(f"Done: analysed {file.path.name}.")
        showing.analyze(showing.studies.use(entry))

    def _file(self) -> TableFile:
        assert self._opened is not None, "only asked of an open table"
        path, options, _ = self._opened
        try:
            stamp = path.stat().st_size, path.stat().st_mtime_ns
        except OSError:
            return TableFile(path, self.output.value, options, None)
        return TableFile(path, self.output.value, options, stamp)

    def _picked(self) -> None:
        self.toggle.value = self._opened is None
        self._setup.editor.toggle.value = not self.toggle.value

    def _close(self) -> None:
        self._opened, self._proposed, self.toggle.value = None, None, False

    def _open(self, path: Path) -> None:
        self._showing.make_way()
        setup, options = self._setup, self.options.values()
        table = read_named_table(path, None, **options)
        counts = {c.name: np.isfinite(c.numbers).sum() for c in table.columns if c.name}
        names = [name for name, count in counts.items() if count]
        if not names:
            raise ValueError(f"{path} has no column of numbers that could be the output.")
        own = setup.inputs_or_none()
        if own is not None and "inputs" not in keywords_for(own, self._proposed):
            own = None  # they were proposed from another table
        shown = self._showing.shown
        earlier = [self.output.value, shown and shown.outputs]
        # The last column may hold remarks, of which a few are numbers.
        last = [name for name in names if 2 * counts[name] >= max(counts.values())][-1]
        output = next((name for name in earlier if name in names), last)
        if own is not None and suit(own, table, output):
            inputs, proposed, whose = own, None, "Your distributions are kept"
            reasons: dict[str, str] = {}
            doubtful: list[str] = []
        else:
            reasons, doubtful = reasons_against(table, output)
            likely = [name for name, reason in reasons.items() if not reason]
            inputs = proposed = proposed_from(table, output, likely)
            whose = "Check the output, the inputs and their distributions"
        self._opened, self._proposed = (path, options, table), proposed
        self._reasons, self._doubtful = reasons, doubtful
        self._answers, self._was_analysed = {}, False
        self.question.ask(reasons, inputs.laws, doubtful)
        with self._edits.ignored():
            offer(self.output, [(style.shortened(name, 40), name) for name in names], output)
        setup.load(TABLE, inputs, setup.samples.value)
        self.toggle.value, setup.editor.toggle.value = False, True
        self.refresh()
        self._jobs.notice.say("")
        self._jobs.status.say(f"{path.name} has {len(table.places):,} rows. {whose}.")

    def _output_picked(self) -> None:
        assert self._opened is not None, "the list is shown only with a table"
        table, output, inputs = self._opened[2], self.output.value, self._setup.editor.last_valid
        with self._jobs.reporting():
            if self._proposed is None and suit(inputs, table, output):
                self._load(inputs)
            else:
                self._reasons, self._doubtful = reasons_against(table, output)
                self._propose({})

    def _answered(self, answers: dict[str, bool]) -> None:
        with self._jobs.reporting():
            self._propose(answers)

    def _propose_again(self) -> None:
        assert self._opened is not None, "the button is shown only with a table"
        with self._jobs.reporting():
            if not self._reasons:
                self._reasons, self._doubtful = reasons_against(self._opened[2], self.output.value)
            self._propose({}, keep_edits=False)

    def _propose(self, answers: dict[str, bool], *, keep_edits: bool = True) -> None:
        assert self._opened is not None, "only asked of an open table"
        answers = self._answers | answers
        columns = [name for name, why in self._reasons.items() if answers.get(name, not why)]
        new = proposed_from(self._opened[2], self.output.value, columns)
        inputs = with_edits(new, self._setup.editor.last_valid, self._proposed)
        self._proposed, self._answers = new, answers
        self.question.ask(self._reasons, columns, [n for n in self._doubtful if n not in answers])
        self._load(inputs if keep_edits else new)

    def _load(self, inputs: Inputs) -> None:
        self._setup.load(TABLE, inputs, self._setup.samples.value)
        self.refresh()
        self._laws_edited()

    def _laws_edited(self) -> None:
        """Once the open table has been analysed, its result follows the editor."""
        inputs, proposed = self._setup.inputs_or_none(), self._proposed
        if self._setup.model.value != TABLE or self._opened is None or inputs is None:
            return
        if proposed is not None and inputs.laws.keys() < proposed.laws.keys():  # a row was removed
            with self._jobs.reporting():
                self._propose(dict.fromkeys(proposed.laws.keys() - inputs.laws.keys(), False))
        elif self._was_analysed and not placeholders_in(inputs):
            self._showing.stop_search()
            self._jobs.start_next(self._analyse)

    def _plan(self) -> None:
        self._setup.editor.toggle.value = True

    def _write(self, path: Path) -> str:
        inputs = self._setup.editor.inputs()
        if placeholders_in(inputs):
            self._setup.editor.toggle.value = True
            raise ValueError("Set or confirm the dashed ranges under Inputs first.")
        seed = self._setup.advanced.seed.value
        write_design(path, inputs, self.budget.value, seed=seed, overwrite=True)
        self.chooser.list_files()
        return "Run your model on each row, add a column of outputs, and open the file here."
