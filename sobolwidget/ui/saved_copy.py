"""What a reader with no kernel sees: a plain output under the panel, hidden while it is live."""

from html import escape
from typing import Any
from uuid import uuid4

from IPython.display import display

from ..display.summary import as_html, as_text
from .state import State
from .widgets.parts import Note, on_change

_NO_RESULT = "A sobolwidget panel, which has no result yet. Run the notebook, and press Run."
_LIVE_AGAIN = "This is a saved copy. To use the panel, run this cell again."


class SavedCopy:
    """An output of its own, since updating the panel's output would redraw the whole panel."""

    def __init__(self, state: State, caveat: Note) -> None:
        self._state, self._caveat, self._name = state, caveat, f"sw-saved-{uuid4().hex}"
        self._displayed, self._shown = False, object()
        self.css = f"<style>.{self._name} {{ display: none }}</style>"
        on_change(self._follow, state, trait="revision")
        on_change(self._follow, caveat)

    def text(self) -> str:
        state = self._state
        if not state.ready:
            return _NO_RESULT
        summary = as_text(state.result, with_verdict=bool(state.verdict))
        return f"{self._caveat.text}\n{summary}".lstrip()

    def bundle(self) -> dict[str, Any]:
        state, html = self._state, _NO_RESULT
        if state.ready:
            remark = escape(f"{_LIVE_AGAIN} {self._caveat.text}".strip())
            html = (
                f"<p><i>{remark}</i></p>{as_html(state.result, with_verdict=bool(state.verdict))}"
            )
        return {"text/plain": self.text(), "text/html": f'<div class="{self._name}">{html}</div>'}

    def display(self) -> None:
        self._displayed = True
        display(self.bundle(), raw=True, display_id=self._name)

    def _follow(self) -> None:
        now = self._state.result, bool(self._state.verdict), self._caveat.text
        changed, self._shown = self._shown != now, now
        if changed and self._displayed:
            display(self.bundle(), raw=True, display_id=self._name, update=True)
