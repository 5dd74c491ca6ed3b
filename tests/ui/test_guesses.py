"""The view Your guesses: from a tipping point to the editor, the what-if and the run."""

import numpy as np
import pytest

import sobolwidget as sw
from tests.ui.hands import Counting, click_and_wait, field, open_view, press_run, run_code, visible

INPUTS = {"a": (1, 2), "b": (1, 3), "c": (0, 1)}


@pytest.fixture
def panel(open_panel):
    panel = open_panel(Counting(), INPUTS, n=1024)
    panel.run()
    area = panel._controller.results
    area.open("Your guesses")
    return panel


def test_a_click_on_a_tipping_point_is_confirmed_by_run(panel):
    parts, points = panel._controller, panel.result.tipping_points()
    view = parts.results.view("Your guesses")
    assert parts.results.advice.text == panel.result.chances().headline
    tip = next(tip for tip in points if (tip.input, tip.kind) == ("a", "wider"))
    [row] = (row for row in view.rows if row.name.description == "a")
    row.sliders["spread"].value = tip.amount + 0.02
    assert tuple(field(panel, "a", end).value for end in ("low", "high")) == tip.law
    assert "what if, extrapolated" in parts.results.view("Indices").rows.value
    assert "sw-extrapolated" in parts.results.view("Indices").rows.value
    case = run_code(panel, model=Counting())["case"]
    np.testing.assert_array_equal(case.total, parts.state.what_if.total)
    press_run(panel)
    assert panel.result.total[0] == pytest.approx(panel.result.total[1], rel=0.05)


def test_a_click_anywhere_tries_that_law_alone_unless_the_law_cannot_go_there(panel):
    parts = panel._controller
    rows = {row.name.description: row for row in parts.results.view("Your guesses").rows}
    rows["c"].sliders["centre"].value = -0.3
    assert parts.state.what_if is None
    rows["c"].sliders["spread"].value = -0.4
    assert parts.state.what_if.inputs._joint.marginals[2].description == "uniform from 0.2 to 0.8"
    assert not parts.state.what_if.extrapolated
    nearest = panel.result.tipping_points()[0]
    rows[nearest.input].words.click()
    assert field(panel, nearest.input, "low").value == nearest.law[0]
    assert field(panel, "c", "low").value == 0


def test_the_verdict_does_not_wait_for_the_tipping_points(open_panel):
    parts = (panel := open_panel(Counting(), INPUTS, n=512))._controller
    area, state = parts.results, parts.state
    state.is_cancelled = lambda: state.verdict is not None
    press_run(panel)
    assert (area.headline.text, area.advice.text) == (panel.result.verdict().headline, "")
    assert visible(open_view(panel, "ranking").body)
    assert not visible(open_view(panel, "guesses").body)
    assert visible(area._search_row)
    state.choice = chosen = list(state.choices)[-1]
    state.is_cancelled = lambda: False
    click_and_wait(panel, area.resume)
    assert (area.advice.text, state.choice) == (panel.result.chances().headline, chosen)
    assert visible(area.view("Your guesses").body)
    assert not visible(area._search_row)
    assert "Next," not in open_view(panel, "ranking").verdict.value  # one advice on the screen


def test_with_every_pair_tied_a_sentence_replaces_the_empty_rows(open_panel):
    result = sw.analyze(lambda a, b: a + b, {"a": (0, 1), "b": (0, 1)}, 256)
    view = open_view(open_panel(result=result), "guesses")
    assert not visible(view.body)
    assert "sampling noise" in view.excuse.text
