"""A cell that holds both the model and its panel, run again."""

import pytest

import sobolwidget as sw
from tests.ui.hands import click_and_wait, press_run, visible

pytestmark = pytest.mark.usefixtures("no_search")
BROKEN, FIXED = "float(a) + b if a < 0.98 else 1 / 0", "float(a) + b"
CELLS = {
    "plain": "def f(a, b): return {}\nsw.SobolPanel(f, dict(a=(0, 1), b=(0, 1)))",
    "magic": "%%sobol\ndef f(a, b): return {}",
}


def edit(panel):
    setup = panel._controller.setup
    setup.samples.value, setup.editor.rows[1].fields.children[1].value = 256, 2


@pytest.mark.parametrize("cell", CELLS.values(), ids=CELLS)
def test_the_fixed_model_continues_with_the_runs_and_the_edited_laws(notebook, cell):
    notebook("%load_ext sobolwidget")
    edit(first := notebook(cell.format(BROKEN), "one"))
    press_run(first)
    kept = first.study.n_finished
    assert 900 < kept < 1024
    with pytest.raises(SyntaxError):
        notebook(cell.format("a +"), "one")
    notebook(cell.format(FIXED), "one")
    panel = notebook(cell.format(FIXED), "one")
    parts = panel._controller
    assert "Samples, Inputs" in panel._inheritance.note.text
    assert visible(parts.running.recovery)
    click_and_wait(panel, parts.running.resume)
    assert f"{kept:,} of them reused" in parts.jobs.status.text
    assert panel.result.total == pytest.approx([0.2, 0.8], abs=0.01)
    assert first.study.n_finished == kept


def test_a_run_that_raised_before_the_panel_was_shown_can_be_resumed(notebook):
    cell = "def f(a, b): return {}\np = sw.SobolPanel(f, n=256)\np.run({})\np"
    with pytest.raises(sw.ModelError) as raised:
        notebook(cell.format(BROKEN, ""), "one")
    assert "resume=True" in raised.value.__notes__[0]
    panel = notebook(cell.format(FIXED, "resume=True"), "one")
    assert f"{raised.value.study.n_finished:,} of them" in panel._controller.jobs.status.text


def test_inherited_runs_are_never_used_unasked_or_by_another_model(notebook, tmp_path):
    (file := tmp_path / "k").write_text("1")
    notebook(f"def k(): return float(open({str(file)!r}).read())")
    cell = "def f(a, b): return a + {} * b\np = sw.SobolPanel(f, n=256)\np"
    notebook(cell.format("k()"), "one").run()
    file.write_text("2")  # which no fingerprint sees
    parts = (panel := notebook(cell.format("k()"), "one"))._controller
    click_and_wait(panel, parts.running.resume)
    assert "does not reproduce" in parts.jobs.error.text
    parts.setup.advanced.leaf.value = 20
    assert panel.result is None
    panel.run()
    assert panel.result.total == pytest.approx([0.2, 0.8], abs=0.01)

    # Changed where a few repeated runs would not notice.
    panel = notebook(cell.format("(k() + (b > 0.999))"), "one")
    assert not visible(panel._controller.running.recovery)
    panel.run(resume=True)
    assert "reused" not in panel._controller.jobs.status.text
    assert len(panel.history) == 1


def test_changed_code_wins_over_edits_and_edits_can_be_discarded(notebook):
    cell = CELLS["plain"].format(FIXED)
    edit(notebook(cell, "one"))
    panel = notebook(cell.replace("a=(0, 1)", "a=(0, 5)"), "one")
    setup = panel._controller.setup
    assert setup.editor.inputs().laws == {"a": (0, 5), "b": (0, 1)}
    assert setup.samples.value == 256
    panel._inheritance.undo.click()
    assert setup.samples.value == 4096


def test_a_new_argument_keeps_the_laws_of_the_others(notebook):
    edit(notebook("def f(a, b): return a + b\nsw.SobolPanel(f)", "one"))
    panel = notebook("def f(a, b, c): return a + b + c\nsw.SobolPanel(f)", "one")
    editor = panel._controller.setup.editor
    assert editor.inputs().laws["b"] == (0, 2)
    assert [row.is_placeholder for row in editor.rows] == [True, False, True]


def test_another_cell_or_a_closed_panel_hands_on_nothing(notebook):
    cell = CELLS["plain"].format(FIXED)
    edit(first := notebook(cell, "one"))
    assert notebook(cell, "two")._controller.setup.samples.value == 4096
    first.close()
    assert notebook(cell, "one")._controller.setup.samples.value == 4096


def test_two_panels_of_one_cell_each_inherit_from_their_own(notebook):
    notebook("def f(a, b): return a + b\ndef g(a, b): return a * b")
    edit(notebook("both = [sw.SobolPanel(m) for m in (f, g)]\nboth[1]", "one"))
    both = notebook("both = [sw.SobolPanel(m) for m in (g, f)]\nboth", "one")
    assert [panel._controller.setup.samples.value for panel in both] == [256, 4096]
