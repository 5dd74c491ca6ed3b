"""The copy of a result for readers with no kernel, with the cautions that stand above it."""

from html import escape
from typing import Any

from IPython.display import display

from .state import State
from .views.saved_view import SavedView
from .widgets.parts import Note

_LIVE_AGAIN = "This is a saved copy. To use the panel, run this cell again."


class SavedCopy(SavedView):
    def __init__(self, state: State, caveat: Note) -> None:
        super().__init__(state)
        self._caveat = caveat
        caveat.observe(self._caveat_changed, "value")

    def text(self) -> str:
        return f"{self._caveat.text}\n{super().text()}".lstrip()

    def bundle(self) -> dict[str, Any]:
        bundle = super().bundle()
        if self._state.ready:
            remark = escape(f"{_LIVE_AGAIN} {self._caveat.text}".strip())
            first = f'<p class="{self._name}"><i>{remark}</i></p>'
            bundle["text/html"] = first + bundle["text/html"]
        return bundle

    def _caveat_changed(self, _: Any) -> None:
        if self._displayed:
            display(self.bundle(), raw=True, display_id=self._name, update=True)
