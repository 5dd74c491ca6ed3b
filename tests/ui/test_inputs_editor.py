import numpy as np
import pytest
from scipy import stats

import sobolwidget as sw
from sobolwidget.core.laws.marginals import as_marginal
from sobolwidget.ui.setup.laws import FORMS, recognise
from tests.ui.hands import INPUTS, Counting, assert_same_result, click_and_wait, field, press_run


def fill(row, form, *values):
    row.form.value = form
    for each, value in zip(row.fields.children, values, strict=True):
        each.value = value


def test_a_picked_function_fills_in_the_rows(notebook):
    panel = notebook("sw.SobolPanel(n=512)")
    notebook("def beam(load, length, g=9.81): return g * load * length")
    parts = panel._controller
    parts.setup.model.label = "beam"
    rows = [(row.name.value, row.form.value) for row in parts.setup.editor.rows]
    assert rows == [("load", "uniform"), ("length", "uniform"), ("g", "constant")]
    assert parts.setup.editor.toggle.value


def test_edits_give_the_inputs_that_python_would(open_panel):
    panel = open_panel(Counting(), INPUTS)
    editor = panel._controller.setup.editor
    fill(editor.rows[0], "lognormal", 2, 0.3)
    fill(editor.rows[1], "triangular", 1, 2, 5)
    editor.add_correlation()
    editor.correlations[0].value.value = -0.4
    editor.rows[1].group.value = editor.rows[2].group.value = "pair"
    panel.run()
    laws = {"a": stats.lognorm(0.3, scale=2), "b": stats.triang(0.25, 1, 4), "c": (0, 1)}
    inputs = sw.Inputs(laws, correlation={("a", "b"): -0.4}, groups={"pair": ["b", "c"]})
    assert_same_result(panel.result, sw.analyze(Counting(), inputs, n=512))


def test_a_field_that_is_not_typed_in_keeps_all_its_digits(open_panel):
    editor = open_panel(lambda a: a, {"a": (1 / 3, 1)})._controller.setup.editor
    editor.rows[0].fields.children[1].value = 2
    assert editor.inputs().laws["a"] == (1 / 3, 2)


@pytest.mark.parametrize("form", [form for form in FORMS if form != "constant"])
@pytest.mark.parametrize("start", [(-2, 3), (0.2, 0.4), stats.poisson(3)])
def test_every_law_starts_valid_with_a_preview(open_panel, form, start):
    editor = open_panel(lambda a: a, {"a": start})._controller.setup.editor
    editor.rows[0].form.value = form
    assert editor.problem.text == ""
    assert "<polygon" in editor.rows[0].preview.value


@pytest.mark.parametrize("form", FORMS)
def test_a_given_law_shows_in_its_own_form(form):
    values = list(FORMS[form].defaults.values())
    law = FORMS[form].build(*values)
    found, parameters = recognise(law if form == "constant" else as_marginal(law))
    assert found == form
    np.testing.assert_allclose(parameters, values)


@pytest.mark.parametrize(
    ("form", "values"),
    [
        ("uniform", (2, 1)),
        ("normal", (0, -1)),
        ("triangular", (1, 1, 1)),
        ("triangular", (0, 3, 1)),
        ("truncated normal", (0, 0, 0, 1)),
        ("whole numbers", (0.5, 3)),
        ("binomial", (3, 2)),
    ],
)
def test_a_bad_law_is_named_before_any_run(open_panel, form, values):
    panel = open_panel(model := Counting(), INPUTS)
    fill(panel._controller.setup.editor.rows[1], form, *values)
    assert "'b'" in panel._controller.setup.editor.problem.text
    press_run(panel)
    assert "'b'" in panel._controller.jobs.error.text
    assert model.runs == 0


def test_impossible_correlations_are_refused_with_the_reason(open_panel):
    inputs = sw.Inputs(INPUTS, correlation={("a", "b"): 0.7, ("a", "c"): 0.7, ("b", "c"): 0.7})
    editor = open_panel(Counting(), inputs)._controller.setup.editor
    editor.correlations[2].value.value = -0.7
    assert "positive definite" in editor.problem.text
    editor.remove(editor.correlations[2])
    assert editor.problem.text == ""


def test_two_inputs_cannot_share_a_name(open_panel):
    editor = open_panel(Counting(), INPUTS)._controller.setup.editor
    editor.add_input()
    assert editor.inputs().names[-1] == "x4"
    editor.rows[-1].name.value = "a"
    assert "named 'a'" in editor.problem.text


def test_each_model_keeps_its_inputs(open_panel):
    parts = open_panel(Counting(), sw.Inputs(INPUTS, correlation={("a", "b"): 0.5}))._controller
    fill(parts.setup.editor.rows[2], "uniform", 3, 4)
    parts.setup.editor.rows[0].name.value = "load"
    parts.setup.model.label = "example: Ishigami"
    assert "x1" in parts.setup.editor.inputs().names
    parts.setup.model.label = "Counting"
    assert parts.setup.editor.inputs().laws["c"] == (3, 4)
    assert [end.value for end in parts.setup.editor.correlations[0].ends] == ["load", "b"]


@pytest.mark.parametrize("form", [form for form in FORMS if form != "binomial"])
@pytest.mark.parametrize("start", [("uniform", 4e5, 6e5), ("constant", 5e5)])
def test_a_new_law_starts_where_the_edited_one_was(open_panel, form, start):
    row = open_panel(Counting(), INPUTS)._controller.setup.editor.rows[0]
    fill(row, *start)
    row.form.value = form
    median = row.law() if form == "constant" else as_marginal(row.law()).ppf(np.array(0.5))
    assert median == pytest.approx(5e5, rel=0.1)


def test_placeholders_are_marked_until_each_is_typed_or_kept(open_panel):
    panel = open_panel(lambda a, b, g=2: a + g * b)
    parts = panel._controller
    rows, caveat = parts.setup.editor.rows, parts.results.caution
    assert [row.is_placeholder for row in rows] == [True, True, False]
    panel.run()
    assert "placeholder distribution for a and b" in caveat.text
    assert "placeholder distribution for a and b" in repr(panel)
    assert "placeholder distribution" in panel._repr_mimebundle_()["text/html"]
    assert panel.code.count("# a placeholder") == 2
    click_and_wait(panel, rows[0].confirm)
    assert "for b." in caveat.text
    assert parts.remarks.stale.text == ""
    fill(rows[1], "uniform", 0, 3)
    assert "placeholder" in caveat.text  # the result on show still rests on it
    panel.run()
    assert "placeholder" not in caveat.text
    assert "placeholder" not in panel.code


def test_a_spread_that_the_panel_made_up_stays_marked_until_it_is_typed(open_panel):
    panel = open_panel(lambda a, b, g=2: a + g * b)
    a, _, g = panel._controller.setup.editor.rows

    def dashed(row):
        return [f.description for f in row.fields.children if "sw-made-up" in f._dom_classes]

    a.form.value = g.form.value = "normal"
    assert (dashed(a), dashed(g)) == (["mean", "sd"], ["sd"])
    a.fields.children[0].value, g.fields.children[1].value = 200, 0.3
    assert (dashed(a), dashed(g)) == (["sd"], [])
    panel.run()
    assert "placeholder distribution for a and b." in panel.result.verdict().headline


def test_only_ranges_that_the_panel_made_up_are_placeholders(notebook):
    panel = notebook("def f(x1, x2): return x1 * x2\nsw.SobolPanel(*sw.examples.linear, n=256)")
    setup = panel._controller.setup
    setup.editor.add_input()
    assert [row.is_placeholder for row in setup.editor.rows] == [False, False, False, True]
    setup.model.label = "f"  # the example's x1 and x2 are not this model's
    assert [row.is_placeholder for row in setup.editor.rows] == [True, True]


@pytest.mark.parametrize(
    ("typed", "values"),
    [
        ("oak, pine,", ("oak", "pine")),
        ("True,False", (True, False)),
        ("1, 2.5, '3', 007, e", (1, 2.5, "3", "007", "e")),
        ('"a, b", it\'s, None', ("a, b", "it's", "None")),
    ],
)
def test_typed_categories_keep_their_kind(open_panel, typed, values):
    editor = open_panel(Counting(), INPUTS)._controller.setup.editor
    fill(editor.rows[0], "categories", typed, "")
    assert editor.inputs().laws["a"] == sw.Categorical(values)


def test_given_categories_survive_an_edit_of_the_other_field(open_panel):
    values = ["<b>x</b>", "1", 2, "True", False, " a, b ", "'q'", "two\nlines", ""]
    law = sw.Categorical(values, range(1, 10))
    editor = open_panel(lambda a: a, {"a": law})._controller.setup.editor
    [row] = editor.rows
    assert row.form.value == "categories"
    assert row.preview.value.count("<rect") == 9
    assert "<b>" not in row.preview.value
    row.fields.children[0].value += " "
    assert editor.inputs().laws["a"] == law
    row.fields.children[1].value = ""
    assert editor.inputs().laws["a"] == sw.Categorical(values)


@pytest.mark.parametrize(
    ("values", "weights", "cause"),
    [("oak", "", "two or more"), ("a, b", "1", "2 positive"), ("a, b", "1, x", "2 positive")],
)
def test_bad_categories_are_named(open_panel, values, weights, cause):
    editor = open_panel(Counting(), INPUTS)._controller.setup.editor
    fill(editor.rows[1], "categories", values, weights)
    assert editor.problem.text.startswith("Input 'b'")
    assert cause in editor.problem.text


def test_categories_run_and_show_their_code(notebook):
    panel = notebook("def f(a, wood): return a + (wood == 'oak')\nsw.SobolPanel(f, n=512)")
    fill(panel._controller.setup.editor.rows[1], "categories", "pine, oak", "3, 1")
    panel.run()
    variances = np.array([1 / 12, 3 / 16])
    np.testing.assert_allclose(panel.result.total, variances / variances.sum(), atol=0.02)
    assert_same_result(notebook(f"{panel.code}\nresult"), panel.result)


def test_numbers_are_shown_and_read_as_they_are_typed(open_panel):
    panel = open_panel(lambda a, b: a + b, {"a": (9.16e9, 12.5e9), "b": (-np.pi, np.pi)})
    editor, low = panel._controller.setup.editor, field(panel, "a", "low")
    assert low.get_state()["value"] == "9.16e9"
    assert field(panel, "b", "low").get_state()["value"] == "-3.14159"
    low.set_state({"value": "9,5"})
    assert "Input 'a': its low must be a number" in editor.problem.text
    low.set_state({"value": " 1e10"})
    assert editor.inputs().laws["a"] == (1e10, 12.5e9)
