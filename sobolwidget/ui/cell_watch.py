"""Follow the notebook: new functions, and the end of a panel whose cell was run again."""

from collections.abc import Callable
from typing import Any

from IPython import get_ipython

from .setup.catalog import namespace


class CellWatch:
    """Calls `on_cell` after each cell, or `on_replaced` once nothing shows or holds `owner`."""

    def __init__(
        self, owner: object, on_cell: Callable[[], None], on_replaced: Callable[[], None]
    ) -> None:
        self._owner, self._on_cell, self._on_replaced = owner, on_cell, on_replaced
        self._shell = get_ipython()
        self._showing: set[str | None] = set()
        self._just_shown = self._ever_shown = False
        if self._shell is not None:
            self._shell.events.register("pre_run_cell", self._before_cell)
            self._shell.events.register("post_run_cell", self._after_cell)

    def shown(self) -> None:
        self._just_shown = self._ever_shown = True

    def stop(self) -> None:
        if self._shell is not None:
            self._shell.events.unregister("pre_run_cell", self._before_cell)
            self._shell.events.unregister("post_run_cell", self._after_cell)

    def _before_cell(self, _: Any) -> None:
        if self._just_shown:  # by a callback, in a place that no cell's rerun is known to clear
            self._showing.add(None)

    def _after_cell(self, outcome: Any) -> None:
        cell = getattr(getattr(outcome, "info", None), "cell_id", None)
        if self._just_shown:
            self._showing.add(cell)
        elif cell is not None:
            self._showing.discard(cell)  # running a cell clears its output
        self._just_shown = False
        if self._ever_shown and not self._showing and not _is_held(self._owner):
            self._on_replaced()
        else:
            self._on_cell()


def _is_held(wanted: object) -> bool:
    """Whether a variable is `wanted`, or a container or object that has it."""
    for name, value in namespace().items():
        if name == "Out":
            continue
        parts = value if isinstance(value, list | tuple | set) else ()
        if isinstance(table := getattr(value, "__dict__", None) or value, dict):
            parts = list(table.values())
        if value is wanted or any(part is wanted for part in parts):
            return True
    return False
