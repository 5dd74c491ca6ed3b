"""The view Tipping points: from a tipping point to the editor, the what-if and the run."""

import re

import numpy as np
import pytest
from scipy import stats

import sobolwidget as sw
from tests.ui.hands import (
    Counting,
    assert_answered,
    click_and_wait,
    field,
    open_view,
    press_run,
    run_code,
    visible,
)

INPUTS = {"a": (1, 2), "b": (1, 3), "c": (0, 1)}


@pytest.fixture
def panel(open_panel):
    panel = open_panel(Counting(), INPUTS, n=1024)
    panel.run()
    area = panel._controller.results
    area.open("Tipping points")
    return panel


def test_a_click_on_a_tipping_point_is_confirmed_by_run(panel):
    parts, points = panel._controller, panel.result.tipping_points()
    view = parts.results.view("Tipping points")
    tip = next(tip for tip in points if (tip.input, tip.kind) == ("a", "wider"))
    [row] = (row for row in view.rows if row.name.description == "a")
    row.sliders["spread"].value = tip.amount + 0.02
    assert tuple(field(panel, "a", end).value for end in ("low", "high")) == tip.law
    assert "what if, extrapolated" in parts.results.view("What if").rows.value
    assert "sw-extrapolated" in parts.results.view("What if").rows.value
    case = run_code(panel, model=Counting())["case"]
    np.testing.assert_array_equal(case.total, parts.state.what_if.total)
    press_run(panel)
    assert panel.result.total[0] == pytest.approx(panel.result.total[1], rel=0.05)


def test_a_click_anywhere_tries_that_law_alone_unless_the_law_cannot_go_there(panel):
    parts = panel._controller
    rows = {row.name.description: row for row in parts.results.view("Tipping points").rows}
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
    assert_answered(panel)
    assert visible(open_view(panel, "ranking").body)
    assert not visible(open_view(panel, "tipping").body)
    assert visible(area._search_row)
    state.choice = chosen = list(state.choices)[-1]
    state.is_cancelled = lambda: False
    click_and_wait(panel, area.resume)
    assert state.choice == chosen
    assert visible(area.view("Tipping points").body)
    assert not visible(area._search_row)


def test_at_the_beams_tipping_point_the_two_meet_and_run_leaves_the_cells_inputs(open_panel):
    inputs = {"load": stats.norm(1000, 200), "length": (1.9, 2.1), "modulus": (9e9, 12.5e9)}
    panel = open_panel(lambda load, length, modulus: load * length**3 / modulus, inputs, n=4096)
    panel.run()
    parts, area = panel._controller, panel._controller.results
    [row] = (r for r in open_view(panel, "tipping").rows if r.name.description == "modulus")
    row.words.click()
    assert "modulus and length meet" in area.view("What if").answer.text
    assert re.search(r"modulus: uniform from 9\.\d+e9 to 12\.\d+e9\)", parts.remarks.stale.text)
    assert not visible(area.departure)
    press_run(panel)
    assert "edited distributions (modulus: uniform from 9." in area.departure.text
    assert "(9e9, 12.5e9)" in panel.code
    assert area.open_title == "Tipping points"
    click_and_wait(panel, parts.going_back.previous)
    assert not visible(area.departure)


def test_with_every_pair_tied_a_sentence_replaces_the_empty_rows(open_panel):
    result = sw.analyze(lambda a, b: a + b, {"a": (0, 1), "b": (0, 1)}, 256)
    view = open_view(open_panel(result=result), "tipping")
    assert not visible(view.body)
    assert "sampling noise" in view.excuse.text
