"""Makes the parts of one panel, and connects them."""

from typing import Any

from .actions.files import Files
from .actions.going_back import GoingBack
from .actions.outside import Outside
from .actions.remarks import Remarks
from .actions.running import Running
from .actions.showing import Showing
from .actions.tables import Tables
from .actions.verifying import Verifying
from .jobs import Jobs
from .setup.run_setup import RunSetup
from .state import State
from .studies import Studies
from .views.results_area import ResultsArea
from .widgets.parts import on_change, set_class


class Controller:
    def __init__(self, model: Any) -> None:
        self.state, self.studies, self.jobs = State(), Studies(), Jobs()
        self.setup = RunSetup(model, self.jobs.status)
        self.showing = Showing(self.setup, self.studies, self.jobs, self.state)
        self.tables = Tables(self.showing)
        self.remarks = Remarks(self.showing, self.tables)
        self.going_back = GoingBack(self.showing, self.remarks)
        self.running = Running(self.showing, self.remarks, self.tables)
        self.outside = Outside(self.showing)
        self.files = Files(self.showing, self.remarks)
        self.results = ResultsArea(self.state)
        self.state.start_verifying = Verifying(self.showing, self._verified).start
        self.setup.editor.add_buttons(self.tables.propose, self.going_back.previous)
        on_change(self.refresh, self.setup, self.jobs, self.showing, trait="revision")

    def refresh(self) -> None:
        """Bring every part in line with the controls, the studies and the job under way."""
        with self.state.lock:
            self.remarks.refresh()
            has_what_if = self.state.what_if is not None
            dimmed = bool(self.remarks.stale.text) and not has_what_if
            set_class(self.results.widget, "sw-stale", dimmed)
            set_class(self.results.widget, "sw-edited", has_what_if)
            for part in (self.going_back, self.running, self.outside, self.tables):
                part.refresh()
            self.state.busy = self.jobs.busy

    def notebook_changed(self) -> None:
        """A cell has run, and may have defined functions or written files."""
        self.setup.list_models()
        for part in (self.files, self.outside, self.tables):
            part.chooser.list_files()

    def _verified(self, *outcome: Any) -> None:
        self.results.view("Diagnostics").show_verification(*outcome)
