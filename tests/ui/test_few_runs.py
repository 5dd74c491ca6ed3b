"""A budget of runs, an answer from an unfinished study, and the logarithm."""

import threading

import numpy as np
import pandas as pd
import pytest

import sobolwidget as sw
from tests.ui.hands import (
    INPUTS,
    assert_code_reproduces,
    choose,
    click_and_wait,
    field,
    press_run,
    set_and_wait,
    visible,
)

pytestmark = pytest.mark.usefixtures("folder")
quick = pytest.mark.usefixtures("no_search")
LINEAR = [9 / 14, 4 / 14, 1 / 14]


def linear(a, b, c):
    return 3 * float(a) + 2 * float(b) + float(c)


def kinked(a, b, c):
    return abs(4 * a - 2) * (1 + abs(4 * b - 2)) + (c > 0.3)


def long_tailed(a, b, c):
    return np.exp(3 * (3 * a + 2 * b + c))


def pressing(press, at):
    """The linear model, during whose run number `at` the user presses a button."""
    points, presses = [], [press]

    def model(a, b, c):
        points.append((float(a), float(b), float(c)))
        if len(points) == at:
            presses.pop()()  # or the panel's state would count as part of the model
        return linear(a, b, c)

    return model


def save(panel):
    click_and_wait(panel, panel._controller.files.buttons["Save study"])


@quick
def test_a_budget_shows_each_stage_and_later_runs_go_on_from_it(open_panel):
    parts = (panel := open_panel(kinked, INPUTS, n=1024))._controller
    stages = []
    panel.observe(lambda _: stages.append(panel.study.n_finished), "result")
    parts.setup.budget.value = 256
    assert parts.setup.cost.text == "at most 256 runs"
    press_run(panel)
    assert stages == pytest.approx([128, 256], abs=4)
    assert not parts.remarks.stale.text
    assert not visible(parts.running.analyse_finished)
    assert "sw.Study.load" not in panel.code
    assert_code_reproduces(panel, model=kinked)

    parts.setup.budget.value = 512
    assert parts.setup.cost.text.startswith(f"at most 512 new runs; {stages[-1]} kept")
    assert parts.setup.cost.text.endswith("+ analysis")
    press_run(panel)
    assert_code_reproduces(panel, model=kinked)
    parts.setup.budget.value = 0
    press_run(panel)
    assert f"{stages[-2]} of them reused" in parts.jobs.status.text
    assert panel.result.total.tolist() == sw.analyze(kinked, INPUTS, n=1024).total.tolist()
    assert_code_reproduces(panel, model=kinked)


@quick
def test_a_long_wait_offers_a_surrogate_which_keeps_the_finished_runs(open_panel, monkeypatch):
    monkeypatch.setattr("sobolwidget.study.stages._LONG_WAIT", 0)
    offers = []

    def switch():
        offers.append((running.long_wait.text, visible(running.switch)))
        running.switch.click()

    panel = open_panel(pressing(switch, 40), INPUTS, n=4096)
    running = panel._controller.running
    press_run(panel)
    assert "can answer from 256 runs" in offers[0][0]
    assert offers[0][1]
    assert not visible(running.switch)
    assert not panel.history
    assert {0, 1, 2, 3, 4} <= set(panel.study.to_frame().run_id)  # the first sample's runs
    assert 128 < panel.study.n_finished <= panel._controller.setup.budget.value < 512
    assert panel.result.total == pytest.approx(LINEAR, abs=0.005)
    save(panel)
    assert_code_reproduces(panel)


@quick
def test_a_quick_model_gets_no_offer(open_panel):
    running = (panel := open_panel(linear, INPUTS, n=1024))._controller.running
    said = []
    running.switch.layout.observe(said.append, "display")
    press_run(panel)
    assert not said


def test_a_new_setting_during_a_stages_search_does_not_stop_the_runs(open_panel, monkeypatch):
    def search(state, result):
        if panel.study.n_finished < 200:
            user = threading.Thread(target=setattr, args=(parts.setup.advanced.tau, "value", 2))
            user.start()
            user.join()
        state.progress = None

    monkeypatch.setattr("sobolwidget.ui.state.State._search", search)
    parts = (panel := open_panel(kinked, INPUTS))._controller
    parts.setup.budget.value = 256
    press_run(panel)
    assert panel.study.n_finished >= 256
    assert panel.result.settings.tau == 2


@quick
def test_after_cancel_the_finished_runs_can_be_analysed_and_so_can_their_file(open_panel):
    panel = open_panel(pressing(lambda: panel._controller.jobs.stop(), 200), INPUTS, n=4096)
    press_run(panel)
    assert panel.result is None
    save(panel)
    other = open_panel()
    choose(other._controller.files.chooser, "study.sobol")
    click_and_wait(other, other._controller.files.chooser.button)
    for each in panel, other:
        parts = each._controller
        assert visible(parts.running.analyse_finished)
        click_and_wait(each, parts.running.analyse_finished)
        assert each.result.total == pytest.approx(LINEAR, abs=0.01)
        assert not visible(parts.running.analyse_finished)
        assert not parts.remarks.stale.text
        assert_code_reproduces(each)


@quick
def test_outside_runs_that_are_half_back_can_be_analysed(open_panel):
    parts = (panel := open_panel(None, INPUTS, n=128))._controller
    parts.setup.model.label = "a program outside Python"
    parts.outside.write.click()
    points = pd.read_csv("points.csv")[:320]
    points.assign(y=3 * points.a + 2 * points.b + points.c).to_csv("y.csv", index=False)
    choose(parts.outside.chooser, "y.csv")
    click_and_wait(panel, parts.outside.chooser.button)
    click_and_wait(panel, parts.running.analyse_finished)
    assert panel.result.total == pytest.approx(LINEAR, abs=0.01)
    with pytest.warns(UserWarning, match="missing"):
        assert_code_reproduces(panel)


def test_a_result_from_a_budget_is_shown_as_current_and_its_controls_work(open_panel):
    result = sw.analyze(kinked, INPUTS, n=1024, budget=100)
    parts = (panel := open_panel(kinked, result=result))._controller
    assert (parts.setup.samples.value, parts.setup.budget.value) == (1024, 100)
    assert not parts.remarks.stale.text
    field(panel, "a", "high").value = 0.9
    assert parts.state.what_if is not None
    click_and_wait(panel, parts.going_back.undo)
    parts.state.start_verifying(128)
    parts.jobs.wait()
    assert "fresh runs" in parts.jobs.status.text


@quick
def test_a_budget_goes_on_past_failed_runs_and_they_can_be_dropped(open_panel):
    def model(a, b, c):
        return np.where(a < 0.98, kinked(a, b, c), np.nan)

    parts = (panel := open_panel(model, INPUTS))._controller
    parts.setup.budget.value = 256
    press_run(panel)
    assert "runs failed" in parts.jobs.error.text
    assert visible(parts.running.drop)
    click_and_wait(panel, parts.running.drop)
    assert panel.study.n_finished > 240
    with pytest.warns(UserWarning, match="fail"):
        assert_code_reproduces(panel, model=model)


@quick
def test_a_series_on_a_budget_shows_one_step(open_panel):
    panel = open_panel(lambda a, b, c: [linear(a, b, c) * t for t in range(6)], INPUTS, n=4096)
    panel._controller.setup.budget.value = 64
    press_run(panel)
    assert panel.result.total == pytest.approx(LINEAR, abs=0.01)


@pytest.mark.parametrize("budget", [0, 64])
def test_the_logarithm_needs_no_run_and_verify_takes_it_too(open_panel, budget):
    def model(a, b, c):
        return {"delay": long_tailed(a, b, c), "loss": -1 - a}

    parts = (panel := open_panel(model, INPUTS))._controller
    parts.setup.budget.value, picker = budget, parts.showing.output
    press_run(panel)
    runs = panel.study.to_frame()
    set_and_wait(panel, picker.logarithm, True)
    assert panel.result.output == "log(delay)"
    assert panel.result.total == pytest.approx(LINEAR, abs=0.01)
    assert not parts.remarks.stale.text
    save(panel)
    assert sw.Study.load("study.sobol").to_frame().equals(runs)
    with pytest.warns(UserWarning, match="log gives no finite number"):
        assert_code_reproduces(panel, model=model)

    verified = []
    parts.results.view("Diagnostics").show_verification = lambda *all: verified.append(all[-1])
    parts.state.start_verifying(1024)
    parts.jobs.wait()
    assert verified[0].agrees
    set_and_wait(panel, picker.widget, "loss")
    assert panel.result.output == "loss"
    assert not visible(picker.logarithm)


@pytest.mark.parametrize(
    ("model", "budget", "control"),
    [(long_tailed, 0, "“Logarithm”"), (kinked, 64, "Raise “Budget”")],
)
def test_advice_names_the_control(open_panel, model, budget, control):
    parts = (panel := open_panel(model, INPUTS, n=128))._controller
    parts.setup.budget.value = budget
    press_run(panel)
    text = "".join(_texts(parts.results.widget))
    assert control in text
    assert "with_outputs" not in text


def _texts(widget):
    yield str(getattr(widget, "value", ""))
    for child in getattr(widget, "children", ()):
        yield from _texts(child)


@quick
def test_show_code_does_not_credit_the_model_with_transformed_outputs(open_panel):
    result = sw.Study(INPUTS, 128).run(kinked).with_outputs(np.exp).analyze()
    save(panel := open_panel(kinked, result=result))
    assert_code_reproduces(panel, model=kinked)
