"""A model outside Python, and the chooser that finds its files."""

import contextlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sobolwidget as sw
from sobolwidget.ui.widgets.file_chooser import FileChooser
from tests.ui.hands import (
    INPUTS,
    Counting,
    assert_same_result,
    choose,
    click_and_wait,
    upload,
    visible,
)

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def go_outside(panel):
    panel._controller.setup.model.label = "a program outside Python"
    return panel._controller


def outputs_of_points(parts, name):
    parts.outside.writer.name.value = name
    parts.outside.write.click()
    points = pd.read_csv(f"{name}.csv", float_precision="round_trip")
    return pd.DataFrame({"run_id": points.run_id, "y": Counting()(points[[*INPUTS]].to_numpy())})


def read(panel, table, name, **form):
    table.to_csv(name, index=False, **form)
    choose(chooser := panel._controller.outside.chooser, name)
    click_and_wait(panel, chooser.button)


def assert_right_and_reproduced(panel, n):
    expected = sw.analyze(Counting(), INPUTS, n=n)
    np.testing.assert_allclose(panel.result.total, expected.total, rtol=1e-9)
    exec(panel.code, found := {})
    assert_same_result(found["result"], panel.result)


def test_points_go_out_and_outputs_come_back_in_parts(open_panel):
    parts = go_outside(panel := open_panel(None, INPUTS, n=128))
    assert not visible(parts.running.button)
    outputs = outputs_of_points(parts, "points")
    read(panel, outputs[:500], "first.csv")
    assert "500 of 640" in parts.jobs.status.text
    rest = outputs_of_points(parts, "rest")
    assert len(rest) == 140
    parts.outside.options.decimal.value = ","
    upload(
        parts.outside.chooser, "second.csv", rest.to_csv(sep=";", decimal=",", index=False).encode()
    )
    parts.jobs.wait()
    assert_right_and_reproduced(panel, 128)
    assert parts.remarks.stale.text == ""

    parts.outside.options.decimal.value, parts.setup.samples.value = None, 256
    assert "Write the points" in parts.remarks.stale.text
    more = outputs_of_points(parts, "more")
    assert len(more) == 640
    read(panel, more, "third.csv")
    assert_right_and_reproduced(panel, 256)


def test_a_study_saved_while_waiting_takes_its_outputs_on_another_day(open_panel):
    parts = go_outside(open_panel(None, INPUTS, n=128))
    outputs = outputs_of_points(parts, "points")
    parts.files.buttons["Save study"].click()
    later = open_panel()
    click_and_wait(later, later._controller.files.chooser.button)
    go_outside(later)
    read(later, outputs, "outputs.csv")
    assert_right_and_reproduced(later, 128)


def test_failed_runs_are_listed_again_and_a_functions_runs_are_not_mixed_in(open_panel):
    panel = open_panel(lambda a, b, c: a + b + c, INPUTS, n=128)
    panel.run()
    outputs = outputs_of_points(parts := go_outside(panel), "points")
    assert len(outputs) == 640
    read(panel, outputs.assign(y=outputs.y.mask(outputs.index == 7)), "outputs.csv")
    assert "Write points now lists only the failed runs" in parts.jobs.error.text
    assert visible(parts.running.drop)
    assert not visible(parts.running.resume)
    again = outputs_of_points(parts, "again")
    assert len(again) == 1
    read(panel, again, "fixed.csv")
    assert_right_and_reproduced(panel, 128)

    read(panel, outputs.assign(y=outputs.y**2), "other.csv")
    assert "“Replace earlier outputs”" in parts.jobs.error.text
    parts.outside.overwrite.value = True
    click_and_wait(panel, parts.outside.chooser.button)
    assert parts.jobs.error.text == ""
    exec(panel.code, found := {})
    assert_same_result(found["result"], panel.result)


def answer(panel, label=None):
    outside = panel._controller.outside
    assert visible(outside.asking)
    if label:
        outside.points.label = label
    click_and_wait(panel, outside.answer)


@pytest.mark.parametrize("inputs", [INPUTS | {"a": (0, 50)}, dict(reversed(INPUTS.items()))])
def test_outputs_go_to_the_points_that_were_written(open_panel, inputs):
    outputs = outputs_of_points(go_outside(open_panel(None, INPUTS, n=128)), "points")
    parts = go_outside(later := open_panel(None, inputs, n=128))
    read(later, outputs, "outputs.csv")
    assert later.result is None
    assert "Which points were run for outputs.csv?" in parts.outside.question.text
    answer(later)
    assert not visible(parts.outside.asking)
    assert list(parts.setup.editor.inputs().laws) == list(INPUTS)
    assert parts.remarks.stale.text == ""
    assert_right_and_reproduced(later, 128)


def test_with_two_written_designs_the_user_must_choose(open_panel):
    outputs_of_points(go_outside(open_panel(None, INPUTS | {"a": (0, 50)}, n=128)), "first")
    outputs = outputs_of_points(parts := go_outside(panel := open_panel(None, INPUTS, n=128)), "p")
    read(panel, outputs, "outputs.csv")
    answer(panel)
    assert "Choose the points" in parts.jobs.error.text
    answer(panel, "those of the inputs above")
    assert_right_and_reproduced(panel, 128)


def test_the_chooser_lists_fitting_files_and_walks_through_folders():
    Path("runs").mkdir()
    for name in ("a.sobol", "b.csv", ".hidden.sobol", "runs/C.SOBOL"):
        Path(name).touch()
    chooser = FileChooser("Open", [".sobol"], (used := []).append, contextlib.nullcontext)
    assert [label for label, _ in chooser.files.options][:-1] == ["a.sobol", "folder: runs"]
    for step in ("folder: runs", "(up one folder)"):
        chooser.files.label = step
        chooser.button.click()
    assert used == [Path("runs/C.SOBOL"), Path("a.sobol")]


def test_an_upload_stays_in_the_folder_and_replaces_nothing():
    Path("a.sobol").write_bytes(b"mine")
    chooser = FileChooser("Open", [".sobol"], (used := []).append, contextlib.nullcontext)
    for name in ("a.sobol", "a.sobol", "../up.sobol", "C:\\data\\b.sobol"):
        upload(chooser, name, b"sent")
    assert list(map(str, used)) == ["a-2.sobol", "a-2.sobol", "up.sobol", "b.sobol"]
    assert Path("a.sobol").read_bytes() == b"mine"
    assert {path.read_bytes() for path in used} == {b"sent"}
