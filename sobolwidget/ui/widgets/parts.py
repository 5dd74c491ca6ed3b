"""Small widgets that the panel is built from. All text is escaped here."""

import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager
from html import escape
from importlib.resources import files
from typing import Any

import ipywidgets as w
from traitlets import HasTraits

from ...display.summary import NO_MATH
from .hosts import tip_for

CSS = f"<style>{files(__package__).joinpath('panel.css').read_text('utf-8')}</style>"
Reporting = Callable[[], AbstractContextManager[None]]
"""Shows on the page an error that is raised inside it."""


class Note(w.HTML):
    """Plain text, hidden while there is none."""

    def __init__(self, text: str = "", *, look: str = "help", preformatted: bool = False) -> None:
        super().__init__()
        self._tag = "pre" if preformatted else "div"
        self.add_class(f"sw-{look}")
        self.say(text)

    def say(self, text: str) -> None:
        # A lone surrogate, as in an undecodable file name, could not be sent to the page.
        self.text = text = text.encode(errors="replace").decode()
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
    return kind(description=label, layout=layout, style=style, **tip_for(kind, tip), **traits)


def button(label: str, tip: str, action: Callable[[], object], **traits: Any) -> w.Button:
    made = w.Button(description=label, tooltip=tip, layout={"width": "auto"}, **traits)
    made.on_click(lambda _: action())
    return made


def on_change(action: Callable[[], object], *owners: HasTraits, trait: str = "value") -> None:
    """`observe`, for an action that takes no argument."""
    for each in owners:
        each.observe(lambda _: action(), trait)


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
    values = [each for _, each in options]
    # New options select the first. If the page saw that, picking the first would then do nothing.
    with dropdown.hold_sync():
        if options != tuple(dropdown.options):
            dropdown.options = options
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

    toggle.add_class("sw-quiet")
    content.add_class("sw-section")
    on_change(update, toggle)
    update()
    return toggle
