"""The parts of one panel, and which of them hears of what."""

from typing import Any

from .actions.files import Files
from .actions.outside import Outside
from .actions.running import Running
from .actions.showing import Showing
from .actions.verifying import Verifying
from .jobs import Jobs
from .setup.run_setup import RunSetup
from .state import State
from .studies import Studies
from .views.results_area import ResultsArea
from .widgets.parts import set_class


class Controller:
    def __init__(self, model: Any) -> None:
        self.state, self.studies, self.jobs = State(), Studies(), Jobs()
        self.setup = RunSetup(model, self.jobs.status)
        self.showing = Showing(self.setup, self.studies, self.jobs, self.state)
        self.running = Running(self.showing)
        self.outside = Outside(self.showing)
        self.files = Files(self.showing)
        self.results = ResultsArea(self.state, Verifying(self.showing, self._verified).start)
        self.setup.on_edit.append(self.refresh)
        self.jobs.on_change.append(self.refresh)
        self.showing.on_change.append(self.refresh)

    def refresh(self) -> None:
        """Bring every part in line with the controls, the studies and the job under way."""
        self.running.refresh()
        self.results.diagnostics.verify.disabled = self.jobs.busy
        self.outside.refresh()
        if not self.jobs.busy:
            self.showing.refresh()
            set_class(self.results.widget, "sw-stale", bool(self.showing.stale.text))

    def notebook_changed(self) -> None:
        """A cell has run, and may have defined functions or written files."""
        self.setup.list_models()
        self.files.chooser.list_files()
        self.outside.chooser.list_files()

    def _verified(self, *outcome: Any) -> None:
        self.results.diagnostics.show_verification(*outcome)
