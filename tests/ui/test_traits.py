"""`panel.result` and `panel.delta`, to observe and to set."""

import ipywidgets as w
import pytest

import sobolwidget as sw
from tests.ui.hands import INPUTS, Counting, assert_answered, press_run, slide


def test_delta_and_the_slider_follow_each_other(open_panel):
    panel, other = open_panel(Counting(), INPUTS), w.FloatText()
    area = panel._controller.results
    w.link((panel, "delta"), (other, "value"))
    panel.delta = 0.5
    panel.run()
    assert (area.selector.slider.value, other.value) == (0.5, 0.5)
    assert panel._controller.state.verdict.delta == 0.5
    slide(panel, 0.1)
    assert (panel.delta, other.value) == (0.1, 0.1)
    with pytest.raises(ValueError, match="delta must be"):
        panel.delta = 30


def test_each_result_is_announced_once_and_can_be_set(open_panel):
    panel, seen = open_panel(model := Counting(), INPUTS), []
    panel.observe(lambda change: seen.append((change.new, bool(panel.code))), "result")
    press_run(panel)
    first, runs = panel.result, model.runs
    panel.result = second = panel.study.analyze(tau=1.2)
    assert (panel.history, model.runs) == ([], runs)
    panel.result = third = sw.analyze(*sw.examples.ishigami, n=256)
    assert seen == [(first, True), (second, True), (third, True)]
    assert_answered(panel)
    assert (panel.study, panel.history) == (third.study, [first.study])
    with pytest.raises(ValueError, match="must be a Result; got Study"):
        panel.result = third.study
    assert panel.result is third


def test_an_observer_that_fails_is_reported_and_the_search_goes_on(open_panel):
    panel = open_panel(Counting(), INPUTS)
    panel.observe(lambda _: 1 / 0, "result")
    press_run(panel)
    assert "observer of panel.result failed: ZeroDivisionError" in panel._controller.jobs.error.text
    assert_answered(panel)
