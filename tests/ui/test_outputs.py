"""A model with several outputs: a series, or unrelated quantities."""

import numpy as np
import pandas as pd
import pytest

import sobolwidget as sw
from tests.ui.hands import (
    INPUTS,
    assert_code_reproduces,
    click_and_wait,
    open_view,
    set_and_wait,
    visible,
)

pytestmark = pytest.mark.usefixtures("folder")
TIMES = np.linspace(0, 1, 11)


def series(X):
    return np.outer(X[:, 0], TIMES) + np.outer(X[:, 1], TIMES**2)


def mixed(X):
    return {"start": 0 * X[:, 0], "T": series(X), "cost": 1e6 * X[:, 2]}


def test_a_cell_with_no_value_is_offered_as_a_constant(open_panel):
    panel = open_panel(lambda X: series(X) * np.where(TIMES > 0, 1, np.nan), INPUTS)
    panel.run()
    a, b = (TIMES**2).sum(), (TIMES**4).sum()
    assert panel.result.total == pytest.approx([a / (a + b), b / (a + b), 0], abs=0.01)
    assert "y0 (constant)" in dict(panel._controller.showing.output.widget.options)
    open_view(panel, "outputs")
    assert panel._controller.jobs.error.text == ""


def test_a_series_opens_together_and_is_verified_saved_and_exported(open_panel, folder):
    parts = (panel := open_panel(series, INPUTS))._controller
    panel.run()
    a, b = (TIMES**2).sum(), (TIMES**4).sum()
    assert panel.result.total == pytest.approx([a / (a + b), b / (a + b), 0], abs=0.01)
    assert (parts.remarks.stale.text, parts.showing.output.widget.label) == (
        "",
        "y: all 11 together",
    )
    assert_code_reproduces(panel, model=series)
    view = open_view(panel, "diagnostics")
    click_and_wait(panel, view.verify)
    assert "2,560 fresh runs" in parts.jobs.status.text
    for each in parts.files.buttons.values():
        each.click()
        assert parts.jobs.error.text == ""
    assert "all 11 outputs together" in (folder / "study.html").read_text("utf-8")
    opened = open_panel(study=sw.Study.load("study.sobol"))
    np.testing.assert_array_equal(opened.result.total, panel.result.total)


@pytest.mark.usefixtures("no_search")
def test_a_click_analyses_a_step_and_a_constant_one_is_no_error(open_panel):
    parts = (panel := open_panel(mixed, INPUTS))._controller
    panel.run()
    study, picker = panel.study, parts.showing.output.widget
    assert picker.label == "T: all 11 together"
    assert panel.result.total[2] == 0
    assert "output='T', aggregate=True" in panel.code
    assert_code_reproduces(panel, model=mixed)
    parts.state.on_output_picked("T[5]")
    parts.jobs.wait()
    assert panel.result.total == pytest.approx([0.8, 0.2, 0], abs=0.01)
    assert_code_reproduces(panel, model=mixed)
    set_and_wait(panel, picker, "T[0]")
    assert "T[0] is the same in every run" in parts.jobs.status.text
    assert (picker.value, parts.jobs.error.text, parts.remarks.stale.text) == ("T[5]", "", "")
    assert panel.study is study


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize(
    "model",
    [
        lambda a, b, c: {"mass": a, "cost": 1e6 * c},
        lambda a, b, c: (a, 1e6 * c),
        lambda a, b, c: {"start": 0 * a, "mass": a, "cost": 1e6 * c},
    ],
)
def test_unrelated_outputs_open_on_the_first_that_varies(open_panel, model):
    (panel := open_panel(model, INPUTS)).run()
    assert visible(panel._controller.showing.output.widget)
    assert panel.result.total == pytest.approx([1, 0, 0], abs=0.02)


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize("part", [None, "T", slice(3, 6)])
def test_a_given_aggregate_keeps_its_outputs_when_analysed_again(open_panel, part):
    result = sw.analyze(mixed, INPUTS, n=512, output=part, aggregate=True)
    parts = (panel := open_panel(mixed, result=result))._controller
    assert parts.remarks.stale.text == ""
    set_and_wait(panel, parts.setup.advanced.leaf, 30)
    assert panel.result is not result
    np.testing.assert_array_equal(panel.result.total, result.total)
    assert_code_reproduces(panel, model=mixed)


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize("has_times", [False, True])
def test_a_series_without_times_is_told_how_to_get_them(open_panel, has_times):
    times = np.linspace(1, 2, 60)

    def model(a, b, c):
        values = a * times + b * times**2
        return pd.Series(values, times) if has_times else values

    panel = open_panel(model, INPUTS, n=128)
    panel.run()
    assert ("pandas Series" in open_view(panel, "outputs").help.text) != has_times


CURVES = {
    "numbers": lambda y: pd.Series(y, TIMES - 0.2),
    "tiny numbers": lambda y: pd.Series(y, 1e-7 * TIMES),
    "dates": lambda y: pd.Series(y, pd.date_range("2020", periods=11, tz="Europe/Paris")),
    "durations": lambda y: pd.Series(y, pd.to_timedelta(TIMES, unit="s")),
    "quarters": lambda y: pd.Series(y, pd.period_range("2020", periods=11, freq="Q")),
    "a repeated time": lambda y: pd.Series(y, TIMES.clip(0, 0.9)),
    "a frame": lambda y: pd.DataFrame({"t": TIMES, "T": y}),
    "a frame with a column for each time": lambda y: pd.DataFrame([y, y], columns=TIMES),
    "a dict": lambda y: {"T": pd.Series(y, TIMES)},
    "times and a text label": lambda y: pd.Series([*y, y.max()], [*TIMES, "peak"]),
}


@pytest.mark.usefixtures("no_search")
@pytest.mark.parametrize("kind", CURVES)
def test_a_pandas_series_over_time_opens_whole(open_panel, kind):
    def model(a, b, c):
        return CURVES[kind](float(a) * (1 - TIMES) + 3 * float(b) * TIMES)

    panel = open_panel(model, INPUTS, n=128)
    panel.run()
    a, b = ((1 - TIMES) ** 2).sum(), ((3 * TIMES) ** 2).sum()
    assert panel.result.total == pytest.approx([a / (a + b), b / (a + b), 0], abs=0.05)
    if kind == "times and a text label":
        assert_code_reproduces(panel, model=model)


@pytest.mark.usefixtures("no_search")
def test_a_series_with_text_labels_opens_on_its_first_output(open_panel):
    labels = ["mass", "5%", "Q1", "e1", "day"]
    panel = open_panel(lambda a, b, c: pd.Series([a, b, c, b, c], labels), INPUTS, n=128)
    panel.run()
    assert panel.result.output == "mass"
