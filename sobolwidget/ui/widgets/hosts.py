"""All that differs on Colab, and under the ipywidgets 7 and bqplot 0.12 that it pins."""

import sys
from typing import Any

import bqplot as bq
import ipywidgets as w
import traitlets as t

_IS_VERSION_7 = w.__version__.startswith("7.")
_IS_OLD_BQPLOT = bq.__version__.startswith("0.12.")
NO_TOOLBAR = {} if _IS_OLD_BQPLOT else {"display_toolbar": False}
TEXT_COLOUR = "#808080" if _IS_OLD_BQPLOT else "var(--jp-ui-font-color1, #333)"
"""For a mark. The old bqplot refuses a variable, so it gets a grey that suits both themes."""


def on_colab() -> bool:
    return "google.colab" in sys.modules


def can_upload() -> bool:
    """Colab's widget manager sends no file, and version 7 holds files in another form."""
    return not (on_colab() or _IS_VERSION_7)


def enable_charts() -> None:
    """Colab draws only the standard widgets, unless it is asked for more."""
    if on_colab():
        from google.colab import output

        output.enable_custom_widget_manager()


def tip_for(kind: Any, tip: str) -> dict[str, str]:
    """The keyword that makes a control explain itself on hover."""
    return {"tooltip" if "tooltip" in kind.class_trait_names() else "description_tooltip": tip}


def view_of(widget: w.Widget) -> dict[str, Any]:
    """The output that shows a widget."""
    view = {"version_major": 2, "version_minor": 0, "model_id": widget.model_id}
    return {"application/vnd.jupyter.widget-view+json": view}


class _TitledTab(w.Tab):
    # Colab's manager reads `titles`, and Notebook 6 reads `_titles`.
    titles = w.trait_types.TypedTuple(t.Unicode()).tag(sync=True)

    @t.observe("titles")
    def _number_titles(self, change: Any) -> None:
        self._titles = {str(place): title for place, title in enumerate(change.new)}


Tab = _TitledTab if _IS_VERSION_7 else w.Tab
