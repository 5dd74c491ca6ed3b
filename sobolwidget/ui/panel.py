"""`SobolPanel`: the layout, and what a notebook can ask of it."""

from collections.abc import Callable
from typing import Any

import ipywidgets as w
from IPython.display import display

from ..core.sobol.design import checked_seed, checked_size
from ..inputs import InputsLike, as_inputs
from ..result import Result
from ..running.signature import check_callable
from ..study import Study
from .cell_watch import CellWatch
from .controller import Controller
from .setup.catalog import NO_MODEL
from .setup.files_section import FilesSection
from .views.saved_view import SavedView
from .widgets.parts import CSS, close_tree, fold, row

_NEEDS_KERNEL = "The interactive sobolwidget panel needs a running notebook."


class SobolPanel(w.VBox):
    """Run a model, and explore how far its Sobol' indices depend on the guessed distribution.

    Parameters
    ----------
    model, inputs
        Both optional: pick a function and edit its inputs in the panel, or start from an example.
    result, study
        Show one that was made elsewhere. With its `model`, it can be extended and verified.
    n, seed
        The first values of those controls.
    """

    def __init__(
        self,
        model: Callable[..., Any] | None = None,
        inputs: InputsLike | None = None,
        *,
        result: Result[Study] | None = None,
        study: Study | None = None,
        n: int = 4096,
        seed: int | None = 0,
    ) -> None:
        if model is not None:
            check_callable(model)
        if sum(each is not None for each in (inputs, result, study)) > 1:
            raise ValueError("Give only one of inputs, result and study: each brings its inputs.")
        if not isinstance(result, Result | None) or not isinstance(study, Study | None):
            raise ValueError("result must be a Result, and study a Study.")
        given = None if inputs is None else as_inputs(inputs)
        self._controller = controller = Controller(model)
        controller.advanced.seed.value = checked_seed(seed)
        key = controller.catalog.attached_key
        if study := (result.study if result is not None else study):
            controller.adopt(study, result, key)
        else:
            key = ("example", "lorenz_case1") if key == NO_MODEL and given is None else key
            first = given or controller.catalog.first_inputs(key, None)
            controller.set_up(key, first, checked_size(n, first))
            controller.jobs.status.say("Press Run to see which inputs matter, and how surely.")
            if given is None and key[0] != "example":
                controller.ask_for_inputs()
        self._files = FilesSection(
            controller.state, controller.jobs, lambda: self.study, controller.adopt
        )
        self._saved = SavedView(controller.state)
        super().__init__(self._lay_out())
        self.add_class("sw-panel")
        self._watch = CellWatch(self, controller.notebook_changed, self._replaced)

    def _lay_out(self) -> list[w.Widget]:
        parts, jobs = self._controller, self._controller.jobs
        code = w.VBox([parts.code])
        folds = [
            parts.editor.toggle,
            fold("Advanced", "The method, the seed, parallel runs", parts.advanced.widget),
            fold("Files", "Save, open and export", self._files.widget),
            fold("Show code", "The Python that reproduces this result exactly", code),
        ]
        return [
            w.HTML(CSS + self._saved.css, layout={"display": "none"}),
            row(parts.model, parts.samples, parts.cost, parts.run_button, jobs.cancel_button),
            row(*folds, parts.output, jobs.bar, jobs.status),
            parts.editor.widget,
            parts.advanced.widget,
            self._files.widget,
            code,
            jobs.error,
            parts.recovery,
            jobs.notice,
            parts.stale,
            parts.results.widget,
        ]

    def run(self) -> None:
        """Do what the Run button does, but wait for it, and raise its errors."""
        self._controller.run(blocking=True)

    @property
    def result(self) -> Result[Study] | None:
        """The result on show."""
        state = self._controller.state
        return state.result if state.ready else None

    @property
    def study(self) -> Study | None:
        """The latest study, finished or not."""
        current = self._controller.studies.current
        return None if current is None else current.study

    @property
    def history(self) -> list[Study]:
        """The earlier studies, oldest first."""
        return [entry.study for entry in self._controller.studies.entries[:-1]]

    @property
    def code(self) -> str:
        """The Python that reproduces `result`; empty while there is none."""
        return self._controller.code.text if self.result else ""

    def close(self) -> None:
        """Stop any run, and free the panel's widgets."""
        if self.comm is None:
            return
        self._controller.jobs.stop()
        self._controller.jobs.wait()
        self._watch.stop()
        close_tree(self)

    def _replaced(self) -> None:
        """No one can reach Cancel now. Waiting would hold up the cell, so a later one closes it."""
        if self._controller.jobs.busy:
            self._controller.jobs.stop()
        else:
            self.close()

    def __del__(self) -> None:
        """Nothing to do: an open panel is never collected, as ipywidgets holds on to it."""

    def __repr__(self) -> str:
        return self._saved.text()

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, Any]:
        return super()._repr_mimebundle_(**kwargs) | self._saved.bundle()

    def _ipython_display_(self) -> None:
        stand_in = {"text/plain": _NEEDS_KERNEL, "text/html": f"<i>{_NEEDS_KERNEL}</i>"}
        display(super()._repr_mimebundle_() | stand_in, raw=True)
        self._saved.display()
        self._watch.shown()
