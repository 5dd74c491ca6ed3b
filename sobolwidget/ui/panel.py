"""`SobolPanel`: the layout, and what a notebook can ask of it."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

import ipywidgets as w
import traitlets as t
from IPython.display import display

from ..core.answers.verdict import DEFAULT_DELTA, size_from
from ..core.sobol.design import checked_seed, checked_size
from ..files.inputs import InputsLike, as_inputs
from ..results.result import Result
from ..running.signature import check_callable
from ..study.study import Study
from .cell_watch import CellWatch
from .controller import Controller
from .entry import Entry
from .messages import error_words
from .reruns import Inheritance
from .saved_copy import SavedCopy
from .setup.catalog import NO_MODEL, placeholders_in
from .widgets.hosts import enable_charts, view_of
from .widgets.parts import CSS, close_tree, fold, on_change, row

_NEEDS_KERNEL = "The interactive sobolwidget panel needs a running notebook."
_IN_MARIMO = "This panel needs Jupyter. In marimo, show `sw.analyze(model, inputs)` in its place."


class SobolPanel(w.VBox):
    """Run a model, and explore how far its Sobol' indices depend on the guessed distribution.

    Show it as the last line of a cell, and press Run. If that cell is run again, the new panel
    keeps the edits made in the old one, and offers its runs.

    Parameters
    ----------
    model
        The function to study. Without it, pick one of the notebook's in the panel, or an example.
    inputs
        An `Inputs`, or a dict of distributions. Without it, each of the model's arguments gets a
        placeholder range of 0 to 1, for you to replace in the panel.
    result, study
        Show one that was made elsewhere. With its `model`, it can be extended and verified.
    n
        The first value of Samples: the number of base samples.
    seed
        The first value of Seed. None draws one.

    Attributes
    ----------
    result, delta
        The result on show, and the slider's size of change. Both are traits: set them, or watch
        them with `panel.observe(handler, "result")`.

    Raises
    ------
    ValueError
        If `model` is no function, a distribution is invalid, or more than one of `inputs`,
        `result` and `study` is given.

    Examples
    --------
    >>> import sobolwidget as sw
    >>> panel = sw.SobolPanel(lambda a, b: a + 2 * b, {"a": (0, 1), "b": (0, 1)}, n=256)
    >>> panel.run()
    >>> panel.result.total.round(1).tolist()
    [0.2, 0.8]
    >>> panel.close()
    """

    result = t.Any(None, help="The `Result` on show, even if out of date; None before the first.")
    delta = t.Any(DEFAULT_DELTA, help="The size of change on show, from 0 to 1.")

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
        enable_charts()
        self._controller = controller = Controller(model)
        setup = controller.setup
        setup.advanced.restore(setup.advanced.values() | {"seed": checked_seed(seed)})
        key = setup.catalog.attached_key
        if study := (result.study if result is not None else study):
            controller.showing.adopt(Entry(study, None, key), result)
        else:
            key = ("example", "lorenz_case1") if key == NO_MODEL and given is None else key
            first = given or setup.catalog.first_inputs(key, None)
            setup.load(key, first, checked_size(n, first))
            controller.jobs.status.say("Press Run to see which inputs matter, and how surely.")
        controller.remarks.given = key, study.inputs if study else given
        self._inheritance = Inheritance(controller, inherits=study is None)
        if study is None and placeholders_in(setup.editor.last_valid):
            setup.ask_for_inputs()
        self._saved = SavedCopy(controller.state)
        super().__init__(self._lay_out())
        self.add_class("sw-panel")
        self._watch = CellWatch(self, controller.notebook_changed, self._replaced)
        on_change(self._follow, controller.state, trait="revision")
        self._follow()

    def _lay_out(self) -> list[w.Widget]:
        parts = self._controller
        setup, jobs, remarks = parts.setup, parts.jobs, parts.remarks
        code = w.VBox([remarks.code])
        picker, running = parts.showing.output, parts.running
        outputs = [picker.widget, parts.tables.output, picker.logarithm]
        folds = [
            parts.tables.toggle,
            setup.editor.toggle,
            setup.advanced.toggle,
            parts.files.toggle,
            fold("Show code", "The Python that reproduces this result exactly", code),
            jobs.printed.toggle,
        ]
        return [
            w.HTML(CSS + self._saved.css, layout={"display": "none"}),
            row(
                setup.model,
                setup.samples,
                setup.budget,
                setup.cost,
                running.button,
                jobs.cancel_button,
            ),
            row(*folds, *outputs, jobs.bar, jobs.status),
            parts.tables.widget,
            setup.editor.widget,
            setup.advanced.widget,
            parts.files.widget,
            code,
            jobs.printed.widget,
            parts.outside.widget,
            self._inheritance.widget,
            jobs.error,
            running.recovery,
            running.shortcuts,
            jobs.notice,
            row(remarks.stale, parts.going_back.undo).add_class("sw-remark"),
            parts.results.widget,
        ]

    def run(self, *, resume: bool = False) -> None:
        """Do what the Run button does, but wait for it, and raise its errors.

        The outcome is in `result`. In a notebook, what the model prints goes to the panel's
        Printed fold. To watch the progress and use Cancel, call `display(panel)` first.

        Parameters
        ----------
        resume
            Do what Continue does, if the panel offers it: keep the finished runs of a model that
            failed and was fixed since, or those from before the panel's cell was run again.

        Raises
        ------
        ModelError
            If runs fail, or the model cannot be called. The finished runs stay in `study`.
        ValueError
            If a control holds something invalid, or no model is chosen.
        KeyboardInterrupt
            If the run is cancelled, so that the cell does not go on without its result.

        Examples
        --------
        >>> import sobolwidget as sw
        >>> panel = sw.SobolPanel(*sw.examples.linear, n=256)
        >>> panel.run()
        >>> panel.study.n_finished
        1280
        >>> panel.close()
        """
        self._controller.running.run(blocking=True, resume=resume)

    def _follow(self) -> None:
        state = self._controller.state
        for name, value in ("delta", state.size), ("result", state.result_or_none):
            try:
                self.set_trait(name, value)
            except Exception as error:  # a user's observer must not stop the run or the search
                words = f"An observer of panel.{name} failed: {error_words(error)}"
                self._controller.jobs.error.say(words)

    @t.validate("delta")
    def _checked_delta(self, proposal: Any) -> float:
        return size_from(proposal.value)

    @t.observe("delta")
    def _show_delta(self, change: Any) -> None:
        self._controller.state.size = change.new

    @t.validate("result")
    def _checked_result(self, proposal: Any) -> Any:
        parts, result = self._controller, proposal.value
        if result is not parts.state.result_or_none:
            if not isinstance(result, Result):
                raise ValueError(f"panel.result must be a Result; got {type(result).__name__}.")
            parts.showing.make_way()
        return result

    @t.observe("result")
    def _show_result(self, change: Any) -> None:
        parts, result = self._controller, change.new
        if result is not parts.state.result_or_none:
            own = (entry for entry in parts.studies.entries if entry.study is result.study)
            entry = next(own, Entry(result.study, None, parts.setup.catalog.attached_key))
            parts.showing.adopt(entry, result)

    @property
    def study(self) -> Study | None:
        """The latest study, finished or not; None before the first."""
        current = self._controller.studies.current
        return None if current is None else current.study

    @property
    def history(self) -> list[Study]:
        """The earlier studies that hold runs, oldest first."""
        return [entry.study for entry in self._controller.studies.entries[:-1]]

    @property
    def code(self) -> str:
        """The Python that reproduces `result`; empty while there is none."""
        return self._controller.remarks.code.text if self.result else ""

    def close(self) -> None:
        """Stop any run, and free the panel's widgets. A later panel inherits nothing from it."""
        self._inheritance.forget()
        self._free()

    def _free(self) -> None:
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
            self._free()

    def __del__(self) -> None:
        """Nothing to do: an open panel is never collected, as ipywidgets holds on to it."""

    def __repr__(self) -> str:
        return self._saved.text()

    def _repr_mimebundle_(self, **kwargs: Any) -> dict[str, Any]:
        return view_of(self) | self._saved.bundle()

    def _display_(self) -> Any:
        """What marimo shows, as it draws no ipywidgets."""
        return import_module("marimo").md(_IN_MARIMO)

    def _ipython_display_(self) -> None:
        stand_in = {"text/plain": _NEEDS_KERNEL, "text/html": f"<i>{_NEEDS_KERNEL}</i>"}
        display(view_of(self) | stand_in, raw=True)
        self._saved.display()
        self._watch.shown()
