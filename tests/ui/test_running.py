import gc
import threading
from queue import SimpleQueue

import ipywidgets
import numpy as np
import pytest

import sobolwidget as sw
from sobolwidget.running.probe import PROBE_POINTS
from tests.ui.hands import (
    INPUTS,
    Counting,
    assert_answered,
    assert_same_result,
    click_and_wait,
    open_view,
    press_run,
    set_and_wait,
    slide,
    visible,
)


def test_with_no_arguments_it_is_ready_to_run_lorenz(open_panel):
    panel = open_panel()
    assert panel.result is None
    assert panel._controller.setup.cost.text == "= 4,096 runs"
    press_run(panel)
    assert_same_result(panel.result, sw.analyze(*sw.examples.lorenz_case1, n=512))
    assert_answered(panel)


@pytest.mark.parametrize(
    ("control", "value", "option"),
    [
        ("leaf", 20, {"min_samples_leaf": 20}),
        ("steps", 10, {"n_steps": 10}),
        ("tau", 1.1, {"tau": 1.1}),
        ("method", ("paper", "total"), {"method": "paper"}),
        ("method", ("marginal", "first_order"), {"method": "marginal", "index": "first_order"}),
    ],
)
@pytest.mark.usefixtures("no_search")
def test_a_setting_reanalyses_with_no_run(open_panel, control, value, option):
    panel = open_panel(model := Counting(), INPUTS)
    panel.run()
    runs, before = model.runs, panel.result
    set_and_wait(panel, getattr(panel._controller.setup.advanced, control), value)
    assert model.runs == runs
    assert not np.array_equal(panel.result.perturbed, before.perturbed)
    assert not panel._controller.remarks.stale.text
    assert_same_result(panel.result, sw.analyze(model, INPUTS, n=512, **option))


@pytest.mark.usefixtures("no_search")
def test_a_bad_setting_is_named_and_costs_no_run(open_panel):
    panel = open_panel(model := Counting(), INPUTS)
    parts = panel._controller
    set_and_wait(panel, parts.setup.advanced.tau, 1)
    press_run(panel)
    assert "greater than 1" in parts.jobs.error.text
    assert model.runs == 0
    set_and_wait(panel, parts.setup.advanced.tau, 1.5)
    panel.run()
    set_and_wait(panel, parts.setup.advanced.leaf, 400)
    assert "too small" in parts.jobs.error.text
    assert "out of date" in parts.remarks.stale.text
    set_and_wait(panel, parts.setup.advanced.leaf, 50)
    assert parts.jobs.error.text == parts.remarks.stale.text == ""


@pytest.mark.usefixtures("no_search")
def test_a_result_is_marked_while_tau_is_invalid(open_panel):
    panel = open_panel(Counting(), INPUTS)
    panel.run()
    set_and_wait(panel, panel._controller.setup.advanced.tau, 0.5)
    assert "out of date" in panel._controller.remarks.stale.text


@pytest.mark.usefixtures("no_search")
def test_changes_mark_the_result_until_they_are_undone(open_panel):
    panel = open_panel(Counting(), INPUTS)
    panel.run()
    parts = panel._controller
    high = parts.setup.editor.rows[0].fields.children[1]
    for control, value, word in [
        (parts.setup.samples, 1024, "samples"),
        (parts.setup.advanced.seed, 3, "sampling"),
        (high, 2, "inputs"),
    ]:
        before, control.value = control.value, value
        assert word in parts.remarks.stale.text
        control.value = before
        assert parts.remarks.stale.text == ""


@pytest.mark.usefixtures("no_search")
def test_more_or_fewer_samples_reuse_the_runs(open_panel):
    panel = open_panel(model := Counting(), INPUTS)
    panel.run()
    for n, new_runs in [(1024, 512 * 5), (256, 0)]:
        before, panel._controller.setup.samples.value = model.runs, n
        panel.run()
        assert 0 <= model.runs - before - new_runs <= PROBE_POINTS
        assert_same_result(panel.result, sw.analyze(Counting(), INPUTS, n=n))


@pytest.mark.usefixtures("no_search")
def test_a_redefined_function_does_not_get_the_old_runs(notebook):
    notebook("k = 5\ndef f(a, b): return k * a + b")
    panel = notebook("panel = sw.SobolPanel(f, dict(a=(0, 1), b=(0, 1)), n=512); panel")
    panel.run()
    for cell, first in [("k = 1", 1 / 2), ("def f(a, b): return a + 3 * b", 1 / 10)]:
        notebook(cell)
        assert "redefined" in panel._controller.remarks.stale.text
        panel.run()
        assert panel.result.total[0] == pytest.approx(first, abs=0.01)
        assert "not reused" in panel._controller.jobs.notice.text
    assert [study.n_finished for study in panel.history] == [2048, 2048]


@pytest.mark.usefixtures("no_search")
def test_cancel_keeps_the_finished_runs(open_panel):
    def model(a, b, c):
        if next(calls) == 300:
            announce(None)
            wait()
        return float(a) + 2 * b * c

    calls, reached, released = iter(range(10**6)), SimpleQueue(), SimpleQueue()
    announce, wait = reached.put, released.get
    panel = open_panel(model, INPUTS)
    panel._controller.running.button.click()
    reached.get(timeout=60)
    panel._controller.jobs.cancel_button.click()
    released.put(None)
    panel._controller.jobs.wait()
    assert panel.result is None
    assert "Cancelled" in panel._controller.jobs.status.text
    kept = panel.study.n_finished
    assert 250 < kept < panel.study.n_runs
    press_run(panel)
    assert f"{kept:,} of them reused" in panel._controller.jobs.status.text
    assert_same_result(panel.result, sw.analyze(model, INPUTS, n=512))


FAILING = """
def f(a, b):
    if a > 0.98:
        raise RuntimeError("<b>diverged</b>")
    return a + 2 * b
panel = sw.SobolPanel(f, dict(a=(0, 1), b=(0, 1)), n=512)
panel
"""


@pytest.mark.usefixtures("no_search")
def test_a_failure_shows_the_users_line_and_a_fixed_model_continues(notebook):
    panel = notebook(FAILING)
    parts = panel._controller
    press_run(panel)
    assert 'raise RuntimeError("<b>diverged</b>")' in parts.jobs.error.text
    assert "<b>" not in parts.jobs.error.value
    assert "press Continue" in parts.jobs.error.text
    assert visible(parts.running.recovery)
    with pytest.raises(sw.ModelError):
        panel.run()
    kept = panel.study.n_finished
    notebook("def f(a, b): return float(a) + 2 * b")
    click_and_wait(panel, parts.running.resume)
    assert f"{kept:,} of them reused" in parts.jobs.status.text
    assert not visible(parts.running.recovery)
    assert panel.result.total == pytest.approx([0.2, 0.8], abs=0.01)


def test_failed_samples_are_dropped_only_by_choice(notebook):
    panel = notebook(FAILING)
    press_run(panel)
    assert panel.result is None
    click_and_wait(panel, panel._controller.running.drop)
    assert panel.result.n_dropped > 0
    assert not visible(panel._controller.running.drop)
    assert (
        "bias" in panel._controller.results.headline.text + panel._controller.results.caution.text
    )
    assert panel._controller.remarks.stale.text == ""


@pytest.mark.usefixtures("no_search")
def test_workers_give_the_serial_result(notebook):
    notebook("k = 3\ndef f(a, b): return k * float(a) + b")
    panel = notebook("sw.SobolPanel(f, dict(a=(0, 1), b=(0, 1)), n=256)")
    panel._controller.setup.advanced.n_jobs.value = 2
    press_run(panel)
    assert_same_result(panel.result, notebook("sw.analyze(f, dict(a=(0, 1), b=(0, 1)), n=256)"))


@pytest.mark.usefixtures("no_search")
def test_after_failed_runs_only_the_error_says_what_to_press(open_panel):
    def model(a, b, c):
        return a + b if a < limit else float("nan")

    limit, parts = 1, (panel := open_panel(model, INPUTS, n=128))._controller
    panel.run()
    limit, parts.setup.samples.value = 0.99, 256
    press_run(panel)
    assert "press Continue" in parts.jobs.error.text
    assert parts.remarks.stale.text == "The result below is from before the runs that failed."


def test_verify_states_its_cost_and_shows_both_estimates(open_panel):
    panel = open_panel(model := Counting(), INPUTS)
    panel.run()
    view, before = open_view(panel, "diagnostics"), model.runs
    slide(panel, 0.5)
    assert view.samples.label == "2,560 new runs"
    click_and_wait(panel, view.verify)
    assert 0 <= model.runs - before - 2560 <= PROBE_POINTS
    found = panel._controller.state.selected.verify(model, 512, seed=1)
    for value in (*found.indices, *found.reweighted):
        assert f"{value:.3f}" in view.table.value
    assert panel._controller.remarks.stale.text == ""


def test_two_panels_are_independent(open_panel):
    first, second = open_panel(*sw.examples.linear), open_panel(*sw.examples.linear)
    first.run()
    assert second.result is None
    second.run()
    open_view(first, "indices")
    drawn = open_view(second, "indices").rows.value
    slide(first, 0.1)
    set_and_wait(first, first._controller.setup.advanced.leaf, 20)
    assert second.result.settings.min_samples_leaf == 50
    assert (
        second._controller.results.view("Perturbed indices").rows.value
        == drawn
        != first._controller.results.view("Perturbed indices").rows.value
    )


def test_repeated_runs_and_closing_leak_nothing(open_panel):
    def alive():
        gc.collect()
        return len(ipywidgets.widgets.widget._instances), set(threading.enumerate())

    def tour(seed):
        parts = panel._controller
        parts.setup.advanced.seed.value = seed
        parts.setup.editor.load(sw.examples.ishigami.inputs)
        press_run(panel)
        for name in ("density", "histograms", "ranking", "diagnostics", "indices"):
            open_view(panel, name)
            parts.results.view("Optimal density").sliced.value = True
        return alive()

    widgets_before, threads_before = alive()
    panel = open_panel(*sw.examples.ishigami)
    counts = [tour(seed) for seed in range(3)]
    assert counts[0][0] == counts[2][0] > widgets_before
    assert counts[2][1] <= threads_before
    panel.close()
    assert alive()[0] == widgets_before


def test_another_model_cannot_continue_verify_or_inherit_a_checkpoint(notebook, tmp_path):
    panel = notebook(FAILING)
    parts = panel._controller
    press_run(panel)
    notebook("def other(a, b): return 5 * a + b\ndef fixed(a, b): return a + 2 * b")
    parts.setup.model.label = "other"
    click_and_wait(panel, parts.running.resume)
    assert "cannot continue" in parts.jobs.error.text
    parts.setup.model.label = "fixed"
    parts.setup.advanced.checkpoint.value = str(tmp_path / "runs")
    click_and_wait(panel, parts.running.resume)
    assert "reused" in parts.jobs.status.text

    parts.setup.model.label = "other"
    press_run(panel)
    assert "another model's runs" in parts.jobs.error.text
    assert "out of date" in parts.remarks.stale.text
    parts.setup.advanced.checkpoint.value = ""
    panel.run()
    assert panel.result.total[0] == pytest.approx(25 / 26, abs=0.01)

    opened = notebook("sw.SobolPanel(fixed, result=panel.result)")
    click_and_wait(opened, opened._controller.results.view("Diagnostics").verify)
    assert "not the model" in opened._controller.jobs.error.text


@pytest.mark.usefixtures("no_search")
def test_the_shown_result_can_be_reanalysed_while_its_study_is_being_extended(open_panel):
    panel = open_panel(Counting(), INPUTS)
    panel.run()
    panel.study.extend(1024)
    set_and_wait(panel, panel._controller.setup.advanced.tau, 1.2)
    assert panel._controller.jobs.error.text == ""
    assert_same_result(panel.result, sw.analyze(Counting(), INPUTS, n=512, tau=1.2))


@pytest.mark.parametrize("body", ["X[:, 0] + X[:, 4]", "X[0] + X[4]"])
def test_too_few_inputs_give_the_models_own_error(open_panel, body):
    panel = open_panel(eval(f"lambda X: {body}"), INPUTS)
    press_run(panel)
    assert "index 4 is out of bounds" in panel._controller.jobs.error.text
    assert "DataFrame" not in panel._controller.jobs.error.text


@pytest.mark.usefixtures("no_search")
def test_running_its_cell_again_closes_a_panel_that_nothing_holds(notebook):
    cell = "panel = sw.SobolPanel()\npanel"
    first, second = notebook(cell, "one"), notebook(cell, "one")
    assert first.comm is None
    notebook("kept = [panel]", "two")
    unnamed = notebook("sw.SobolPanel()", "three")
    notebook(cell, "one")
    assert second.comm is not None
    assert unnamed.comm is not None


def test_cancel_stops_the_search_and_it_can_be_finished(open_panel):
    parts = (panel := open_panel(Counting(), INPUTS))._controller

    def cancel(change):
        if change.new:
            parts.jobs.cancel_button.click()

    parts.state.observe(cancel, "progress")
    for start in (press_run, lambda _: set_and_wait(panel, parts.setup.advanced.leaf, 30)):
        start(panel)
        assert (parts.state.verdict, parts.jobs.status.text) == (None, "Cancelled.")
        assert visible(parts.results.resume)
    parts.state.unobserve(cancel, "progress")
    click_and_wait(panel, parts.results.resume)
    assert_answered(panel)


def test_the_last_of_several_quick_settings_is_the_one_shown(open_panel):
    parts = (panel := open_panel(Counting(), INPUTS))._controller
    panel.run()
    for size in (20, 30, 40):
        parts.setup.advanced.leaf.value = size
    parts.jobs.wait()
    assert panel.result.settings.min_samples_leaf == 40
    assert_answered(panel)
