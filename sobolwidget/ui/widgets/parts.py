"""Small widgets that the panel is built from. All text is escaped here."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from html import escape
from typing import Any

import ipywidgets as w

from ...display.summary import NO_MATH

CSS = """<style>
.sw-panel { min-width: 0; max-width: 1250px }
.sw-panel > * { flex-shrink: 0 }
.sw-panel .widget-html-content { line-height: 1.4; overflow-wrap: anywhere; min-width: 0 }
.sw-panel .widget-tab > .lm-TabBar .lm-TabBar-tab { flex: 0 1 auto; padding: 0 14px }
.sw-panel .widget-tab > .widget-tab-contents { padding: 6px }
.sw-panel .widget-html table { border-collapse: collapse }
.sw-panel .widget-html td, .sw-panel .widget-html th { text-align: left; padding: 1px 10px 1px 0 }
.sw-panel pre { white-space: pre-wrap; margin: 0; background: none; color: inherit }
.sw-panel pre { word-break: normal; overflow-wrap: anywhere }
.sw-panel .sw-code pre { font-size: 12px }
.sw-panel .sw-error pre, .sw-panel .sw-notice pre, .sw-panel .sw-help pre { font: inherit }
.sw-panel ul { margin: 2px 0; padding-left: 18px }
.sw-panel a { color: var(--jp-content-link-color, #0d47a1); text-decoration: underline }
.sw-panel .widget-hbox { column-gap: 5px }
.sw-panel .widget-inline-hbox .widget-label { margin-right: 5px }
.sw-panel input[type=checkbox]:focus-visible { outline: 2px solid var(--jp-brand-color1) }
.sw-panel .sw-histogram .curve { pointer-events: none }
.sw-panel .sw-histogram .bar { cursor: pointer }
.sw-panel .bqplot .axis .tick text { font-size: 11px }
.sw-panel .bqplot .axis text.axislabel, .sw-panel .bqplot .axis text.axislabel tspan {
  font-size: 12px; fill: var(--jp-ui-font-color1, #333)
}
.sw-panel .sw-help { color: var(--jp-ui-font-color2, #666); font-size: 12px }
.sw-panel .sw-help.sw-alert { color: var(--jp-error-color1, #d32f2f) }
.sw-panel .widget-dropdown > select { appearance: auto; background-image: none; padding-right: 0 }
.sw-panel .sw-pair { height: auto; padding: 5px 8px; line-height: 1.3; text-align: left }
.sw-panel .sw-pair { white-space: normal; overflow-wrap: anywhere }
.sw-panel .sw-input { border-bottom: 1px solid var(--jp-border-color3, #eee) }
.sw-panel .sw-headline { font-size: 15px; font-weight: 600 }
.sw-panel .sw-error, .sw-panel .sw-notice { border-left: 4px solid; padding: 3px 8px }
.sw-panel .sw-error { border-color: var(--jp-error-color1, #d32f2f) }
.sw-panel .sw-notice { border-color: var(--jp-ui-font-color2, #666) }
.sw-panel .sw-section { border: 1px solid var(--jp-border-color2, #ddd); padding: 6px }
.sw-panel .sw-stale { opacity: .55 }
.sw-panel .sw-key { display: inline-block; width: 11px; height: 11px; margin-right: 4px }
.sw-panel .sw-legend { white-space: nowrap; font-size: 12px; margin-right: 8px }
</style>"""
TEXT_COLOUR = "var(--jp-ui-font-color1, #333)"


class Note(w.HTML):
    """Plain text, hidden while there is none."""

    def __init__(self, text: str = "", *, look: str = "help", preformatted: bool = False) -> None:
        super().__init__()
        self._tag = "pre" if preformatted else "div"
        self.add_class(f"sw-{look}")
        self.say(text)

    def say(self, text: str) -> None:
        self.text = text
        html = escape(text) if self._tag == "pre" else escape(text).replace(" %", "&nbsp;%")
        self.value = f'<{self._tag} class="{NO_MATH}">{html}</{self._tag}>'
        show(self, bool(text))


def show(widget: w.DOMWidget, visible: bool) -> None:
    widget.layout.display = None if visible else "none"


def set_class(widget: w.DOMWidget, name: str, present: bool) -> None:
    (widget.add_class if present else widget.remove_class)(name)


def row(*children: w.Widget, **layout: Any) -> w.HBox:
    return w.HBox(children, layout={"flex_flow": "row wrap", "align_items": "center", **layout})


def control(kind: Any, label: str, tip: str, width: int | None = None, **traits: Any) -> Any:
    """A labelled control that explains itself on hover. `label` is never a user's text."""
    layout = {"width": f"{width}px" if width else "auto"}
    style = {"description_width": "initial"}
    return kind(description=label, tooltip=tip, layout=layout, style=style, **traits)


def button(label: str, tip: str, action: Callable[[], object], **traits: Any) -> w.Button:
    made = w.Button(description=label, tooltip=tip, layout={"width": "auto"}, **traits)
    made.on_click(lambda _: action())
    return made


def on_change(action: Callable[[], object], *controls: w.Widget) -> None:
    for each in controls:
        each.observe(lambda _: action(), "value")


class Edits:
    """Tells the user's edits of controls from those that code makes, inside `ignored()`."""

    def __init__(self) -> None:
        # Per thread: a run that ends must not swallow what the user does at that moment.
        self._local = threading.local()

    @contextmanager
    def ignored(self) -> Iterator[None]:
        before, self._local.ignoring = getattr(self._local, "ignoring", False), True
        try:
            yield
        finally:
            self._local.ignoring = before

    def on(self, action: Callable[[], object], *controls: w.Widget) -> None:
        on_change(lambda: getattr(self._local, "ignoring", False) or action(), *controls)


def offer(dropdown: w.Dropdown, options: Iterable[tuple[str, Any]], value: Any) -> None:
    """Set the options, and choose `value` if it is among them, else the first."""
    options = tuple(options)
    if options != tuple(dropdown.options):
        dropdown.options = options
    values = [each for _, each in options]
    if values:
        dropdown.index = values.index(value) if value in values else 0


def legend(entries: Iterable[tuple[str, str]]) -> str:
    return "".join(
        f'<span class="sw-legend"><span class="sw-key" style="background: {colour}">'
        f"</span>{escape(text)}</span> "
        for text, colour in entries
    )


def _widgets_in(value: Any) -> Iterator[w.Widget]:
    if isinstance(value, w.Widget):
        yield value
    elif isinstance(value, list | tuple | dict):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _widgets_in(each)


def close_tree(root: w.Widget) -> None:
    """Close a widget and all that it shows: `close` alone leaves children, scales and styles."""
    found, pending = {}, [root]
    while pending:
        widget = pending.pop()
        if id(widget) not in found:
            found[id(widget)] = widget
            pending += _widgets_in([getattr(widget, key) for key in widget.keys])
    for widget in found.values():
        w.Widget.close(widget)


def fold(label: str, tip: str, content: w.DOMWidget) -> w.ToggleButton:
    """A button that shows and hides `content`. An Accordion cannot be opened by keyboard."""
    toggle = w.ToggleButton(description=f"▸ {label}", tooltip=tip, layout={"width": "auto"})

    def update() -> None:
        toggle.description = f"{'▾' if toggle.value else '▸'} {label}"
        show(content, toggle.value)

    content.add_class("sw-section")
    on_change(update, toggle)
    update()
    return toggle
