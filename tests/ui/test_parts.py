import ipywidgets as w

from sobolwidget.ui.widgets.parts import offer


def test_the_page_gets_new_options_and_the_choice_in_one_message(monkeypatch):
    dropdown, sent = w.Dropdown(options=[("a", "a"), ("b", "b")], value="b"), []
    monkeypatch.setattr(dropdown, "_send", lambda message, **_: sent.append(message["state"]))
    offer(dropdown, [(name, name) for name in ("new", "a", "b")], "b")
    assert sent == [{"_options_labels": ("new", "a", "b"), "index": 2}]
