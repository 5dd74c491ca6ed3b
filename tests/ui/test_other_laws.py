"""Editing a distribution after a run: the what-if, the cost, the reuse, and the way back."""

import numpy as np
import pandas as pd
import pytest

import sobolwidget as sw
from sobolwidget.running.probe import PROBE_POINTS
from tests.ui.hands import (
    INPUTS,
    Counting,
    assert_code_reproduces,
    choose,
    click_and_wait,
    field,
    press_run,
    run_code,
    set_and_wait,
    visible,
)

pytestmark = pytest.mark.usefixtures("no_search", "folder")


@pytest.fixture
def model():
    return Counting()


@pytest.fixture
def panel(open_panel, model):
    panel = open_panel(model, INPUTS, n=2048)
    panel.run()
    return panel


def is_dimmed(panel):
    return "sw-stale" in panel._controller.results.widget._dom_classes


def test_an_edit_shows_the_what_if_and_its_cost_and_run_pays_just_that(panel, model):
    parts, first, runs = panel._controller, panel.result, model.runs
    field(panel, "b", "high").value = 0.8
    case = first.what_if({"b": (0, 0.8)})
    assert model.runs == runs
    assert f"{case.total[1]:.3f}" in parts.results.view("What if").rows.value
    assert "for the earlier distributions" in parts.remarks.stale.text
    assert not is_dimmed(panel)
    assert parts.setup.cost.text.startswith(
        f"{case.n_new_runs:,} new runs; {case.n_kept_runs:,} kept"
    )
    np.testing.assert_array_equal(run_code(panel, model=Counting())["case"].total, case.total)

    press_run(panel)
    assert 0 <= model.runs - runs - case.n_new_runs <= 2 * PROBE_POINTS
    assert (parts.state.what_if, parts.remarks.stale.text) == (None, "")
    # 3a + 2b + ac has the variance 3.5²/12 + 1/36 from a and c, and b adds 1.6²/12.
    assert panel.result.total[1] == pytest.approx(2.56 / (12.25 + 1 / 3 + 2.56), abs=0.01)
    assert_code_reproduces(panel, model=Counting())


def test_going_back_costs_no_run(panel, model):
    parts, results = panel._controller, [panel.result]
    assert not visible(parts.going_back.previous)
    for name in "ab":
        field(panel, name, "high").value = 1.2
        press_run(panel)
        results.append(panel.result)
    runs = model.runs
    field(panel, "c", "low").value = 0.1
    parts.going_back.undo.click()
    assert (field(panel, "c", "low").value, parts.remarks.stale.text) == (0, "")
    for earlier in results[-2::-1]:
        assert visible(parts.going_back.previous)
        click_and_wait(panel, parts.going_back.previous)
        assert panel.study is earlier.study
        np.testing.assert_array_equal(panel.result.total, earlier.total)
        assert parts.remarks.stale.text == ""
    assert not visible(parts.going_back.previous)
    field(panel, "a", "high").value = 1.2
    assert parts.setup.cost.text == "0 new runs; 10,240 kept"
    press_run(panel)
    assert (panel.study, model.runs) == (results[1].study, runs)


@pytest.mark.parametrize("sampler", ["sobol", "random"])
@pytest.mark.parametrize("correlation", [None, {("a", "b"): 0.5}])
def test_the_code_follows_any_order_of_edits_and_sizes(open_panel, sampler, correlation):
    panel = open_panel(model := Counting(), sw.Inputs(INPUTS, correlation=correlation), n=256)
    parts = panel._controller
    set_and_wait(panel, parts.setup.advanced.sampler, sampler)
    panel.run()
    for name, n in [(None, 512), ("a", 1024), ("b", 1024), (None, 256), ("c", 128), (None, 512)]:
        if name:
            field(panel, name, "high").value = 1.3
        parts.setup.samples.value, before = n, model.runs
        promised = int(parts.setup.cost.text.split()[0].replace(",", ""))
        panel.run()
        assert 0 <= model.runs - before - promised <= 2 * PROBE_POINTS
        assert promised < panel.study.n_runs
        if "Save the study" in panel.code:
            assert correlation, "only there do fewer samples get other points"
            panel.study.save("study.sobol")
        assert_code_reproduces(panel, model=Counting())


def test_a_what_if_that_cannot_be_trusted_gives_its_reason_and_no_numbers(panel):
    parts = panel._controller
    field(panel, "a", "high").value = 3
    case = panel.result.what_if({"a": (0, 3)}, extrapolate=True)
    assert case.reason in parts.remarks.stale.text
    assert is_dimmed(panel)
    assert "What if" not in parts.results.tabs.titles
    assert "what_if" not in panel.code
    assert f"{case.n_kept_runs:,} kept" in parts.setup.cost.text


def test_no_what_if_outlives_a_mistake_another_seed_or_a_new_definition(notebook):
    notebook("def f(a, b): return a + 2 * b")
    panel = notebook("panel = sw.SobolPanel(f, dict(a=(0, 1), b=(0, 1)), n=2048); panel")
    panel.run()
    parts, high = panel._controller, field(panel, "a", "high")
    high.value = 0.9
    for control, value in [(high, -1), (parts.setup.advanced.seed, 1)]:
        assert parts.state.what_if is not None
        before, control.value = control.value, value
        assert (parts.state.what_if, is_dimmed(panel)) == (None, True)
        control.value = before
    notebook("def f(a, b): return 2 * a + b")
    assert (parts.state.what_if, is_dimmed(panel)) == (None, True)
    assert "kept" not in parts.setup.cost.text
    panel.run()
    assert panel.result.total[0] == pytest.approx(3.24 / 4.24, abs=0.005)


def test_replacing_a_placeholder_is_no_what_if_but_editing_a_confirmed_one_is(open_panel):
    parts = (panel := open_panel(lambda a, b: a + b, n=2048))._controller
    panel.run()
    click_and_wait(panel, parts.setup.editor.rows[1].confirm)
    field(panel, "b", "high").value = 0.9
    assert parts.state.what_if is not None
    assert "for a." in panel.result._notes[0]
    field(panel, "a", "high").value = 0.9
    assert (parts.state.what_if, is_dimmed(panel)) == (None, True)
    field(panel, "a", "high").value = 500
    panel.run()
    assert panel.result._notes == []
    assert "with_inputs" not in panel.code
    assert not visible(parts.going_back.previous)


def test_a_changed_study_that_was_saved_is_not_taken_for_a_fresh_one(panel, open_panel):
    field(panel, "a", "high").value = 1.2
    panel.run()
    panel._controller.files.buttons["Save study"].click()
    parts = (other := open_panel(Counting(), INPUTS))._controller
    choose(parts.files.chooser, "study.sobol")
    click_and_wait(other, parts.files.chooser.button)
    parts.setup.model.label = "Counting"
    other.run()
    assert "10,240 of them reused" in parts.jobs.status.text
    assert_code_reproduces(other, model=Counting())
    field(other, "b", "high").value = 1.2
    other.run()
    assert "reused" in parts.jobs.status.text
    assert "Save the study" in other.code


def test_an_outside_program_gets_only_the_new_points(open_panel):
    def run_outside(name):
        parts.outside.writer.name.value = name
        parts.outside.write.click()
        points = pd.read_csv(f"{name}.csv")
        points.assign(y=points.a + 2 * points.b)[["run_id", "y"]].to_csv(
            f"{name}-y.csv", index=False
        )
        choose(parts.outside.chooser, f"{name}-y.csv")
        click_and_wait(panel, parts.outside.chooser.button)
        return len(points)

    parts = (panel := open_panel(None, INPUTS))._controller
    parts.setup.model.label = "a program outside Python"
    assert run_outside("first") == 2560
    field(panel, "a", "high").value = 2
    promised = parts.setup.cost.text
    assert promised.startswith(f"{run_outside('second'):,} new runs")
    # The table has ids alone, and they would fit the first points too.
    assert "Which points were run" in parts.outside.question.text
    parts.outside.points.label = "those of the inputs above"
    click_and_wait(panel, parts.outside.answer)
    assert panel.result.total == pytest.approx([0.5, 0.5, 0], abs=0.05)
    assert_code_reproduces(panel)


def test_categories_from_the_editor_to_a_saved_study(open_panel):
    def model(load, wood):
        return load + {"oak": 0, "pine": 1, "ash": 1}[wood]

    parts = (
        panel := open_panel(model, {"load": (0, 1), "wood": ["oak", "pine"]}, n=2048)
    )._controller
    panel.run()
    field(panel, "wood", "weights").value = "3, 1"
    share = 3 / 16 / (3 / 16 + 1 / 12)
    assert parts.state.what_if.total[1] == pytest.approx(share, abs=0.02)
    field(panel, "wood", "weights").value = "6, 1, 1"
    field(panel, "wood", "values").value = "oak, pine, ash"
    assert parts.state.what_if is None
    panel.run()
    assert "reused" in parts.jobs.status.text
    assert panel.result.total[1] == pytest.approx(share, abs=0.02)
    assert_code_reproduces(panel, model=model)
    parts.files.buttons["Save study"].click()
    assert (
        field(open_panel(study=sw.Study.load("study.sobol")), "wood", "values").value
        == "oak, pine, ash"
    )
