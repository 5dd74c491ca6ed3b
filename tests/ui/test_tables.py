"""A table of existing runs, from the file to a saved study."""

import numpy as np
import pandas as pd
import pytest

import sobolwidget as sw
from sobolwidget.display import style
from tests.ui.hands import (
    INPUTS,
    Counting,
    assert_code_reproduces,
    choose,
    click_and_wait,
    field,
    open_view,
    press_run,
    set_and_wait,
    upload,
    visible,
)

pytestmark = [pytest.mark.usefixtures("folder"), pytest.mark.filterwarnings("ignore::UserWarning")]
TABLE = "a table of existing runs"


@pytest.fixture
def runs():
    a, b, c = np.random.default_rng(0).random((3, 60))
    wood = np.where(c < 0.5, "oak", "pine")
    return pd.DataFrame({"a": a, "b": b, "wood": wood, "mass": a + 2 * b, "cost": a + (c < 0.5)})


@pytest.fixture
def panel(open_panel, runs):
    panel = open_panel()
    panel._controller.setup.model.label = TABLE
    upload(panel._controller.tables.chooser, "runs.csv", runs.to_csv(index=False).encode())
    return panel


def names(panel):
    return [row.name.value for row in panel._controller.setup.editor.rows]


def analyse_mass(panel):
    parts = panel._controller
    parts.tables.output.value = "mass"
    press_run(panel)


def test_from_an_upload_to_the_verdict_the_exports_and_a_saved_study(panel, open_panel, folder):
    parts = panel._controller
    assert (names(panel), parts.tables.output.value) == (["a", "b", "wood"], "cost")
    assert "mass is left out: the columns on its left" in parts.tables.question.reasons.text
    assert not visible(parts.tables.question.confirm)
    assert parts.running.button.description == "Analyse"
    analyse_mass(panel)
    assert panel.result.total == pytest.approx([0.2, 0.8, 0], abs=0.03)
    assert "b matters most" in parts.results.headline.text
    assert len(panel.result.surrogate.proposed_laws) == 3
    assert parts.remarks.stale.text == parts.jobs.error.text == ""
    assert not visible(open_view(panel, "diagnostics")._verifying)
    assert_code_reproduces(panel)
    for each in parts.files.buttons.values():
        each.click()
        assert parts.jobs.error.text == ""
    assert "a surrogate of runs.csv" in (folder / "study.html").read_text("utf-8")

    parts = (other := open_panel(Counting(), INPUTS))._controller
    click_and_wait(other, parts.files.chooser.button)
    assert (parts.setup.model.label, parts.remarks.stale.text) == (TABLE, "")
    assert "Q²" in parts.results.caution.text
    assert_code_reproduces(other)
    field(other, "a", "high").value = 0.9
    press_run(other)
    assert "Open the table" in parts.jobs.error.text
    choose(parts.tables.chooser, "runs.csv")
    parts.tables.chooser.button.click()
    assert (field(other, "a", "high").value, parts.tables.output.value) == (0.9, "mass")


@pytest.mark.usefixtures("no_search")
def test_an_edit_or_another_output_analyses_again(panel):
    parts = panel._controller
    analyse_mass(panel)
    first = panel.result
    field(panel, "b", "high").value = 0.8
    set_and_wait(panel, field(panel, "b", "high"), 0.5)
    assert panel.result.total == pytest.approx([0.5, 0.5, 0], abs=0.04)
    assert parts.remarks.stale.text == ""
    assert panel.result.surrogate.proposed_laws == ()
    assert_code_reproduces(panel)
    set_and_wait(panel, parts.tables.output, "cost")
    assert (names(panel), field(panel, "b", "high").value) == (["a", "b", "wood"], 0.5)
    assert panel.result.total == pytest.approx([0.25, 0, 0.75], abs=0.04)
    set_and_wait(panel, parts.tables.output, "mass")
    click_and_wait(panel, parts.tables.propose)
    assert panel.study is first.study


@pytest.mark.usefixtures("no_search")
def test_the_ticks_and_the_editor_agree_on_the_inputs(panel):
    editor, buttons = panel._controller.setup.editor, panel._controller.tables.question.buttons
    field(panel, "b", "high").value = 0.5
    buttons["mass"].click()
    buttons["a"].click()
    assert (names(panel), field(panel, "b", "high").value) == (["b", "wood", "mass"], 0.5)
    editor.remove(editor.rows[1])
    assert [name for name, each in buttons.items() if "check" in each.icon] == ["b", "mass"]
    assert panel.result is None


@pytest.mark.usefixtures("no_search")
def test_columns_in_doubt_must_be_unticked_or_confirmed(panel, runs):
    parts, noise = panel._controller, np.random.default_rng(1).normal(0, 0.1, (2, 60))
    table = runs[["a", "b"]].assign(p=runs.a + noise[0], q=runs.b + noise[1], mass=runs.mass)
    upload(parts.tables.chooser, "noisy.csv", table.to_csv(index=False).encode())
    question = parts.tables.question
    assert names(panel) == ["a", "b", "p", "q"]
    press_run(panel)
    assert "predict p and q, so they may be outputs. Untick" in parts.jobs.error.text
    assert panel.result is None
    question.buttons["p"].click()
    assert "predict q, so it may be an output" in question.doubt.text
    question.confirm.click()
    assert not visible(question.confirm)
    press_run(panel)
    assert (panel.result.names, parts.jobs.error.text) == (["a", "b", "q"], "")
    assert_code_reproduces(panel)


def test_a_table_of_every_combination(panel):
    rows = [f"{a},{b},{c},{3 * a + 2 * b * c}" for a, b, c in np.ndindex(2, 2, 2)]
    upload(panel._controller.tables.chooser, "grid.csv", "\n".join(["a,b,c,y", *rows]).encode())
    press_run(panel)
    assert panel.result.total == pytest.approx([3 / 4, 1 / 6, 1 / 6], abs=1e-12)
    assert "a matters most" in panel._controller.results.headline.text
    assert "Surrogate" not in panel._controller.results.tabs.titles
    assert_code_reproduces(panel)


@pytest.mark.usefixtures("no_search")
def test_a_table_that_has_changed_marks_the_result(panel, runs):
    analyse_mass(panel)
    runs.assign(mass=runs.a).to_csv("runs.csv", index=False)
    panel._controller.notebook_changed()
    assert "the table" in panel._controller.remarks.stale.text
    panel.run()
    assert panel.result.total == pytest.approx([1, 0, 0], abs=0.02)


@pytest.mark.usefixtures("no_search")
def test_the_code_has_a_law_that_only_the_table_can_give(panel, runs):
    runs["a"] = np.where(runs.a < 0.5, runs.a / 10, 1 - runs.a / 10) - 0.5
    upload(panel._controller.tables.chooser, "two.csv", runs[["a", "b", "mass"]].to_csv().encode())
    field(panel, "b", "high").value = 0.9
    panel.run()
    assert "proposed['a']" in panel.code
    assert_code_reproduces(panel)


@pytest.mark.usefixtures("no_search")
def test_a_design_is_written_for_real_laws_and_comes_back_under_them(open_panel):
    parts = (panel := open_panel(lambda a, b: 0))._controller
    parts.setup.model.label = TABLE
    parts.tables.write.click()
    assert "dashed ranges" in parts.jobs.error.text
    field(panel, "a", "high").value, field(panel, "b", "high").value = 2, 3
    parts.tables.budget.value = 5
    parts.tables.write.click()
    assert "“Runs” must" in parts.jobs.error.text
    parts.tables.budget.value = 32
    parts.tables.write.click()
    design = pd.read_csv("design.csv")
    assert len(design) == 32
    design.assign(y=design.a + design.b).to_csv("design.csv", index=False)
    choose(parts.tables.chooser, "design.csv")
    parts.tables.chooser.button.click()
    panel.run()
    assert panel.result.study.inputs.laws == {"a": (0, 2), "b": (0, 3)}
    assert panel.result.total == pytest.approx([4 / 13, 9 / 13], abs=0.01)


@pytest.mark.usefixtures("no_search")
def test_predictions_are_never_taken_for_a_models_runs(open_panel, runs):
    result = sw.analyze_runs(runs, "mass", {"a": (0, 1), "b": (0, 1)}, n=512)
    parts = (panel := open_panel(lambda a, b: a + 2 * b, result=result))._controller
    parts.setup.model.index = 0
    panel.run()
    assert panel.result.surrogate is None
    assert "reused" not in parts.jobs.status.text + parts.jobs.notice.text


def test_a_table_too_short_for_proofs_shows_none(open_panel):
    X = np.random.default_rng(0).random((40, 3))
    result = sw.analyze_runs(X, X @ [4, 2, 1], n=512)
    assert result.breaking_points[0].safe_delta > 0.3  # of the surrogate
    panel = open_panel(result=result)
    assert style.PROVED not in open_view(panel, "indices").rows.value
    ranking = open_view(panel, "ranking")
    assert "green" not in ranking.help.text
    for row in ranking.rows[:2]:
        assert style.PROVED not in row.picture.value
        assert "proved" not in row.words.text
    assert "proved limits" not in repr(result)


def test_a_printed_table_gives_each_warning_once():
    X = np.random.default_rng(0).random((60, 3))
    result = sw.analyze_runs(X, np.where(X[:, 0] > 0.9, np.nan, X @ [4, 2, 1]), n=512)
    for text in (repr(result), result._repr_html_()):
        for words in ("runs fail", "Repeat the failed runs", "cross-validated"):
            assert text.count(words) == 1
