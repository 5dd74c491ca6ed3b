import ipywidgets as w

from sobolwidget.display.names import short_names
from sobolwidget.ui.widgets.parts import offer


def test_the_page_gets_new_options_and_the_choice_in_one_message(monkeypatch):
    dropdown, sent = w.Dropdown(options=[("a", "a"), ("b", "b")], value="b"), []
    monkeypatch.setattr(dropdown, "_send", lambda message, **_: sent.append(message["state"]))
    offer(dropdown, [(name, name) for name in ("new", "a", "b")], "b")
    assert sent == [{"_options_labels": ("new", "a", "b"), "index": 2}]


def test_a_long_name_keeps_only_whole_words_or_a_number_at_its_end():
    names = ["wind_speed_at_hub_height", "effective_porosity_layer_2", "thermalConductivity12"]
    assert short_names(names, 16) == ["wind_speed_at_h…", "effective_poro…2", "thermalConduc…12"]
    assert short_names(names, 22)[:2] == ["wind_speed_at_h…height", "effective_poro…layer_2"]
    inlets = ["temperatureOfTheInlet", "temperatureOfTheOutlet"]
    assert [name[-5:] for name in short_names(inlets, 16)] == ["Inlet", "utlet"]
