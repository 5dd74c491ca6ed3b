"""How the result on show stands to the controls: current, out of date, or with a what-if."""

from ...core.arrays import as_typed, listed
from ...core.laws.inputs import describe
from ...core.variations.chances import DEFAULT_DOUBT
from ...files.inputs import Inputs
from ...results.what_if import WhatIf
from ...running.fingerprint import fingerprint
from ..entry import Entry, laws_key
from ..setup.catalog import NO_MODEL, Key
from ..setup.code import reproduce
from ..setup.laws import FORMS, changed_laws, laws_of, recognise
from ..setup.parameters import rounded
from ..widgets.parts import Note, on_change
from .showing import Showing, Shown
from .tables import Tables


class Remarks:
    """`stale` has a text whenever the result is not the answer to the controls as they are."""

    def __init__(self, showing: Showing, tables: Tables) -> None:
        self._showing, self._setup, self._tables = showing, showing.setup, tables
        self.stale = Note(look="notice")
        self.code = Note("Press Run first.", look="code", preformatted=True)
        self.laws_were_edited = False
        """Whether the result is of this model and this sampling, but of other distributions."""
        self._redefined: Entry | None = None
        self._case: tuple[Shown, Inputs, WhatIf] | None = None
        self.given: tuple[Key, Inputs | None] = NO_MODEL, None
        """The model and the distributions that the cell gave to the panel."""
        for trait in ("doubt", "sure"):
            on_change(self._doubts_changed, showing.state, trait=trait)

    def _doubts_changed(self) -> None:
        with self._showing.state.lock:
            self.refresh()

    def refresh(self) -> None:
        shown, setup = self._showing.shown, self._setup
        if shown is None:
            return
        entry, inputs = shown.entry, setup.inputs_or_none()
        same_laws = inputs is not None and laws_key(inputs) == laws_key(entry.study.inputs)
        reason = self._other_source(entry)
        self.laws_were_edited = not (reason or same_laws or self._replaces_placeholder(entry))
        if not reason and not same_laws:
            reason = f"the inputs have changed. {self._next_step()}"
        reason = reason or self._other_analysis(shown)
        text, case = reason and f"The result below is out of date: {reason}.", None
        if self.laws_were_edited and inputs is not None and not self._other_settings(shown):
            text, case = self._what_if(shown, inputs) or (text, None)
        if text and self._awaits_repair(shown):  # the error says what to press
            text, case = "The result below is from before the runs that failed.", None
        state = self._showing.state
        if shown.result is state.result:  # not while the next result is being put on show
            state.what_if = case
        state.departure = self._departure(entry)
        self.stale.say(text)
        code = reproduce(shown.result, entry, shown.outputs, case.inputs if case else None)
        if state.doubts != DEFAULT_DOUBT:
            code += f"\nodds = result.chances({state.doubts!r})"
        self.code.say(code)

    def _departure(self, entry: Entry) -> str:
        (model, given), used = self.given, entry.study.inputs
        if given is None or model not in (entry.model, NO_MODEL):
            return ""
        if describe(given) == describe(used):
            return ""
        return (
            f"This result is for edited distributions{_edits(given, used)}, and no longer for "
            "those in your cell. Show code has them to copy, and Inputs to edit or undo."
        )

    def _awaits_repair(self, shown: Shown) -> bool:
        """Whether the study that the controls ask for has failed runs, and no result yet."""
        latest = self._showing.studies.current
        if latest is None or not latest.study.n_failed or latest.key != self._setup.design_key():
            return False
        return latest is not shown.entry or latest.study.n != shown.result._samples_drawn

    def _next_step(self) -> str:
        return self._setup.catalog.next_step(self._setup.model.value)

    def _other_source(self, entry: Entry) -> str:
        setup, then = self._setup, self._next_step()
        if setup.model.value != entry.model:
            return f"another model is chosen. {then}"
        # While a model runs it may count its own calls, which would look like a new definition.
        if not self._showing.jobs.runs_model:
            same = entry.source in (None, fingerprint(setup.catalog.model(entry.model)))
            self._redefined = None if same else entry
        if self._redefined is entry:
            return f"the model, or something that it uses, was redefined. {then}"
        if self._tables.differs_from(entry):
            return f"the table, or the choice of its output, has changed. {then}"
        if setup.advanced.design() != (entry.study.seed, entry.study.sampler):
            return f"the sampling has changed. {then}"
        return ""

    def _other_analysis(self, shown: Shown) -> str:
        if self._setup.samples.value != shown.result._samples_drawn:
            return f"the number of samples has changed. {self._next_step()}"
        return "it does not have the settings chosen now" if self._other_settings(shown) else ""

    def _other_settings(self, shown: Shown) -> bool:
        same = self._setup.advanced.matches(shown.result.settings)
        return not same or self._showing.output.value != shown.outputs

    def _replaces_placeholder(self, entry: Entry) -> bool:
        """Whether a placeholder was edited. It was never the user's guess, so gets no what-if."""
        edited = changed_laws(entry.study.inputs, self._setup.editor.last_valid)
        return any(name in edited for name in entry.placeholders)

    def _what_if(self, shown: Shown, inputs: Inputs) -> tuple[str, WhatIf | None] | None:
        """What to say about edited distributions, and their indices if those can be trusted."""
        result = shown.result
        if result._refusal or list(inputs.laws) != list(result.study.inputs.laws):
            return None
        if self._case is None or self._case[0] is not shown or self._case[1] is not inputs:
            try:
                self._case = shown, inputs, result.what_if(inputs, extrapolate=True)
            except ValueError:  # Run reports what is wrong with these distributions
                return None
        case, then = self._case[2], self._next_step()
        if not case.reliable:
            return (
                "The result below is out of date, and its runs cannot tell what the new inputs "
                f"would give. {case.reason} {then}."
            ), None
        if case.names != result.names:
            return None
        verb = "extrapolates" if case.extrapolated else "estimates"
        return (
            f"You have changed the inputs{_edits(result.study.inputs, inputs)}. “What if” {verb} "
            f"the new indices; all else below is for the earlier distributions. {then} for the "
            "full answer."
        ), case


def _edits(old: Inputs, new: Inputs) -> str:
    """What is new, in brackets, with numbers as the editor shows them."""
    before, lines = describe(old), describe(new)
    shown, laws = lines.copy(), laws_of(new)
    for i, name in enumerate(new.laws):
        form, values = recognise(laws[name])
        numbers = [as_typed(value, 15) for value in rounded(values)]
        if form == "uniform":
            shown[i] = f"{name}: uniform from {numbers[0]} to {numbers[1]}"
        elif form in FORMS:
            named = map(" ".join, zip(FORMS[form].defaults, numbers, strict=True))
            shown[i] = f"{name}: {form} with {', '.join(named)}"
    edits = [text for text, line in zip(shown, lines, strict=True) if line not in before]
    return f" ({listed(edits, most=3)})" if edits else ""
