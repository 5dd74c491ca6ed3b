"""Try a distribution that the user clicks, or go back to earlier ones, whose runs are kept."""

from functools import partial
from typing import Any

from ...results.changed_inputs import changed_inputs
from ..entry import Entry, laws_key
from ..widgets.parts import button, on_change, show
from .remarks import Remarks
from .showing import Showing, Shown

_LABEL = "Back to the earlier distributions"


class GoingBack:
    """`undo` drops edits that have not been run; `previous` returns to the result before this."""

    def __init__(self, showing: Showing, remarks: Remarks) -> None:
        self._showing, self._remarks = showing, remarks
        self.undo = button(_LABEL, "Set the inputs as they were for this result", self._undo)
        tip = "Show the result before the last change of the inputs. It runs no model"
        self.previous = button(_LABEL, tip, self._return)
        self._earlier: list[tuple[Entry, int, bool]] = []
        """Each with its number of samples, and whether failed ones were dropped."""
        self._seen: Shown | None = None
        self._returned_to: Entry | None = None
        on_change(self._forget, showing, trait="adoptions")
        showing.state.on_law_picked = self._try
        self.refresh()

    def refresh(self) -> None:
        showing, jobs = self._showing, self._showing.jobs
        if showing.shown is not None and showing.shown is not self._seen:
            if self._seen is not None and showing.shown.entry is not self._returned_to:
                self._remember(self._seen, showing.shown.entry)
            self._seen, self._returned_to = showing.shown, None
        show(self.undo, self._remarks.laws_were_edited)
        show(self.previous, bool(self._earlier) and not self._remarks.stale.text)
        waiting = jobs.runs_model and showing.state.progress is None
        self.undo.disabled = self.previous.disabled = waiting

    def _remember(self, before: Shown, now: Entry) -> None:
        old = before.entry
        if (old.model, old.source, old.fitted_to) != (now.model, now.source, now.fitted_to):
            self._earlier = []
        elif laws_key(old.study.inputs) != laws_key(now.study.inputs) and not old.placeholders:
            self._earlier.append((old, before.result._samples_drawn, before.result.n_dropped > 0))

    def _forget(self) -> None:
        self._earlier, self._seen = [], None

    def _try(self, name: str, law: Any) -> None:
        """Set the controls as they were for the result on show, but for this one distribution."""
        if (shown := self._showing.shown) is not None:
            entry, setup = shown.entry, self._showing.setup
            setup.load(entry.model, changed_inputs(entry.inputs, {name: law}), setup.samples.value)

    def _undo(self) -> None:
        if (shown := self._showing.shown) is not None:
            if shown.entry is not self._showing.studies.current and shown.entry.study._is_complete:
                self._showing.studies.use(shown.entry)
            self._showing.jobs.error.say("")
            self._load(shown.entry, self._showing.setup.samples.value)

    def _return(self) -> None:
        if self._earlier:
            self._showing.stop_search()
            self._showing.jobs.start_next(partial(self._show_again, *self._earlier[-1]))

    def _show_again(self, entry: Entry, n: int, drop_failed: bool) -> None:
        showing = self._showing
        self._earlier, showing.drop_failed = self._earlier[:-1], drop_failed
        self._returned_to = entry = showing.studies.resized(entry, n)
        showing.setup.advanced.load_design(entry.study)
        showing.jobs.clear_messages()
        self._load(entry, n)
        showing.analyze(entry)

    def _load(self, entry: Entry, n: int) -> None:
        self._showing.setup.load(entry.model, entry.inputs, n)
