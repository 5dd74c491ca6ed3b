import base64
import re
import threading
from html import unescape

import pandas as pd
import pytest
from matplotlib.figure import Figure

import sobolwidget as sw
from sobolwidget.running.probe import PROBE_POINTS
from tests.ui.hands import (
    INPUTS,
    Counting,
    assert_same_result,
    choose,
    click_and_wait,
    press_run,
    set_and_wait,
    slide,
)

MODEL = "def f(a, b, c): return {'u': a + b, 'v': 3 * a + b * c}"


@pytest.mark.parametrize(
    "inputs",
    [
        "dict(a=(0, 1 / 3), b=stats.truncnorm(0, np.inf), c=stats.binom(4, 0.3))",
        "dict(a=stats.Normal(mu=1, sigma=2), b=(0, 1), c=2)",
        "dict(a=stats.rv_histogram(([1, 3], [0, 1, 2])), b=(0, 1), c=(0, 1))",
        "sw.Inputs(dict(a=(0, 1), b=(0, 1), c=(0, 1)), correlation={('a', 'c'): 0.5})",
        "sw.Inputs(dict(a=(0, 1), b=(0, 1), c=(0, 1)), groups={'it\\'s': ['a', 'c']})",
    ],
)
def test_the_shown_code_reproduces_the_result(notebook, inputs):
    notebook(f"{MODEL}\nmine = {inputs}")
    panel = notebook("sw.SobolPanel(f, mine, n=256, seed=5)")
    parts = panel._controller
    parts.setup.advanced.sampler.value, parts.setup.advanced.leaf.value = "random", 20
    panel.run()
    set_and_wait(panel, parts.showing.output.widget, "v")
    assert "sw.analyze" in panel.code
    assert_same_result(notebook(f"{panel.code}\nresult"), panel.result)


def test_the_code_of_an_example_stands_alone(open_panel):
    panel = open_panel(*sw.examples.ishigami, n=256)
    panel.run()
    exec(panel.code, found := {})
    assert_same_result(found["result"], panel.result)


@pytest.fixture
def ran(open_panel, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    panel = open_panel(Counting(), INPUTS)
    panel.run()
    return panel


def test_a_saved_study_opens_in_another_panel_and_grows_there(ran, open_panel):
    set_and_wait(ran, ran._controller.setup.advanced.leaf, 30)
    ran._controller.files.buttons["Save study"].click()
    other = open_panel(model := Counting(), {"z": (0, 1)})
    click_and_wait(other, other._controller.files.chooser.button)
    assert_same_result(other.result, ran.result)
    exec(other.code, found := {})
    assert_same_result(found["result"], ran.result)
    other._controller.setup.model.label = "Counting"
    other._controller.setup.samples.value = 1024
    press_run(other)
    assert "2,560 of them reused" in other._controller.jobs.status.text
    assert model.runs < 2560 + 2 * PROBE_POINTS


def test_an_opened_study_is_not_continued_by_another_model(ran, open_panel):
    other = open_panel(lambda X: X[:, 2], study=ran.study)
    other.run()
    assert other.result.total == pytest.approx([0, 0, 1], abs=0.02)
    assert "not reused" in other._controller.jobs.notice.text


def test_exports_are_written_and_offered_for_download(ran, tmp_path):
    slide(ran, 0.12)
    for label in ("Figure", "Report", "Table"):
        ran._controller.files.buttons[label].click()
    assert (tmp_path / "study.pdf").read_bytes().startswith(b"%PDF")
    report = unescape((tmp_path / "study.html").read_text("utf-8"))
    assert "up to 12 %" in report
    assert "up to 30 %" not in report
    assert "Counting" in report
    table = pd.read_csv("study.csv")
    assert table.total.tolist() == pytest.approx(ran.result.total)
    assert set(table.delta) == {0.12}
    assert table.found_high.tolist() == pytest.approx(ran.result.reach(0.12)[:, 1])
    assert table.proved_low.tolist() == pytest.approx(ran.result.bounds(0.12)[:, 0])
    linked = re.search(r'base64,(.*)"', ran._controller.files.writer.download.value)[1]
    assert base64.b64decode(linked) == (tmp_path / "study.csv").read_bytes()


def test_every_file_says_that_it_rests_on_placeholders(open_panel, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    titles, save = [], Figure.savefig

    def save_and_note(figure, *arguments, **options):
        titles.append(figure.get_suptitle())
        save(figure, *arguments, **options)

    monkeypatch.setattr(Figure, "savefig", save_and_note)
    (panel := open_panel(lambda a, b: a + 2 * b)).run()
    for label in ("Figure", "Report", "Table", "Save study"):
        panel._controller.files.buttons[label].click()
    saved = sw.Study.load("study.sobol")
    for text in (
        titles[0],
        pd.read_csv("study.csv").note[1],
        (tmp_path / "study.html").read_text("utf-8"),
        repr(saved.analyze()),
    ):
        assert "a placeholder distribution for a and b." in text
    rows = open_panel(study=saved)._controller.setup.editor.rows
    assert [row.is_placeholder for row in rows] == [True, True]
    for high in (0.9, 1000):  # runs are kept, or none is
        changed = saved.with_inputs({"a": (0, high)}).run(lambda a, b: a + 2 * b)
        assert "a placeholder distribution for b." in changed.analyze().verdict().headline


def test_an_opened_study_offers_its_function_and_keeps_its_laws(notebook, folder):
    notebook(
        "def f(a, b=2.0, k=3): return a * b + k\n"
        "def g(a, b=2.0, *, c): return a * b + c\ndef h(z): return z"
    )
    notebook("laws = sw.Inputs(dict(a=(0, 1), b=(1, 3), k=5), correlation={('a', 'b'): 0.4})")
    study = notebook("sw.Study(laws, 128).run(f)")
    parts = (panel := notebook("sw.SobolPanel()"))._controller
    study.save("mine.sobol")
    choose(parts.files.chooser, "mine.sobol")
    click_and_wait(panel, parts.files.chooser.button)
    assert "perhaps f," in parts.jobs.status.text
    parts.setup.model.label = "f"
    assert repr(parts.setup.editor.inputs()) == repr(study.inputs)
    parts.setup.model.label = "g"
    inputs = parts.setup.editor.inputs()
    assert (inputs.names, inputs.correlation[0, 2]) == (["a", "c", "b"], 0.4)
    assert [row.is_placeholder for row in parts.setup.editor.rows] == [False, True, False]


def test_a_file_is_replaced_only_when_asked(ran, tmp_path):
    (path := tmp_path / "study.csv").write_text("mine")
    for _ in range(2):
        ran._controller.files.buttons["Table"].click()
    assert path.read_text() == "mine"
    ran._controller.files.writer.replace.click()
    assert path.read_text().startswith("input,")


def test_a_damaged_file_is_reported_and_the_result_stays(ran, tmp_path):
    (tmp_path / "study.sobol").write_text("not a study")
    before, ran._controller.files.toggle.value = ran.result, True
    ran._controller.files.chooser.button.click()
    assert "study.sobol" in ran._controller.jobs.error.text
    assert ran.result is before


def test_files_can_be_used_while_the_search_goes_on(open_panel, monkeypatch):
    sw.analyze(Counting(), INPUTS, n=128).study.save("other.sobol")
    parts = (panel := open_panel(Counting(), INPUTS, n=256))._controller
    searching = threading.Event()

    def slow(result):
        searching.set()
        parts.jobs.cancel.wait(0.3)

    def during_the_search(button):
        searching.clear()
        parts.running.button.click()
        assert searching.wait(60)
        click_and_wait(panel, button)

    monkeypatch.setattr("sobolwidget.ui.state._search_rivals", slow)
    during_the_search(parts.files.buttons["Table"])
    assert len(pd.read_csv("study.csv")) == 3
    parts.setup.samples.value = 512
    choose(parts.files.chooser, "other.sobol")
    during_the_search(parts.files.chooser.button)
    assert (parts.jobs.error.text, panel.result.n) == ("", 128)
