"""What a reader with no kernel sees: a plain output under the panel, hidden while it is live."""

from typing import Any
from uuid import uuid4

from IPython.display import display

from ..core.variations.chances import Chances
from ..display.summary import as_html, as_text
from .state import State
from .widgets.parts import on_change

_NO_RESULT = "A sobolwidget panel, which has no result yet. Run the notebook, and press Run."
_LIVE_AGAIN = "<p><i>This is a saved copy. To use the panel, run this cell again.</i></p>"


class SavedCopy:
    """An output of its own, since updating the panel's output would redraw the whole panel."""

    def __init__(self, state: State) -> None:
        self._state, self._name = state, f"sw-saved-{uuid4().hex}"
        self._displayed, self._shown = False, object()
        self.css = f"<style>.{self._name} {{ display: none }}</style>"
        on_change(self._follow, state, trait="revision")

    @property
    def _chances(self) -> Chances | None:
        """With them, the copy holds the verdict too, so it waits for that."""
        return self._state.chances if self._state.verdict else None

    def text(self) -> str:
        return as_text(self._state.result, self._chances) if self._state.ready else _NO_RESULT

    def bundle(self) -> dict[str, Any]:
        state = self._state
        html = _LIVE_AGAIN + as_html(state.result, self._chances) if state.ready else _NO_RESULT
        return {"text/plain": self.text(), "text/html": f'<div class="{self._name}">{html}</div>'}

    def display(self) -> None:
        self._displayed = True
        display(self.bundle(), raw=True, display_id=self._name)

    def _follow(self) -> None:
        now = self._state.result, self._chances
        changed, self._shown = self._shown != now, now
        if changed and self._displayed:
            display(self.bundle(), raw=True, display_id=self._name, update=True)
