"""Whatever goes wrong around a run, the panel stays usable; and where a model's prints go."""

import sys
import threading
import warnings

import pytest

from sobolwidget.ui import jobs
from sobolwidget.ui.printed import PrintLog
from tests.ui.hands import INPUTS, Counting, press_run, visible


def refuse(*_, **__):
    raise RuntimeError("can't start new thread")


def test_with_no_thread_it_runs_all_the_same(open_panel, monkeypatch):
    panel = open_panel(Counting(), INPUTS, n=128)
    monkeypatch.setattr(threading.Thread, "start", refuse)
    press_run(panel)
    assert panel._controller.jobs.status.text.startswith("Done")


@pytest.mark.parametrize("broken", ["words", "error", "status", "notice", "refresh"])
def test_a_failure_to_report_leaves_the_panel_unlocked(open_panel, monkeypatch, broken):
    panel = open_panel(Counting(), INPUTS, n=128)
    parts = panel._controller
    parts.setup.advanced.tau.value = 1
    with monkeypatch.context() as patch:
        if broken == "words":
            patch.setattr(jobs, "error_words", refuse)
        elif broken == "refresh":
            patch.setattr(parts.running, "_resumable", refuse)
        else:
            patch.setattr(getattr(parts.jobs, broken), "say", refuse)
        press_run(panel)
    assert not parts.running.button.disabled
    assert parts.jobs.cancel_button.disabled
    assert broken == "error" or parts.jobs.error.text
    parts.setup.advanced.tau.value = 1.5
    press_run(panel)
    assert panel.result is not None


def test_cancel_ends_a_waiting_run_and_its_cell(open_panel):
    def model(a, b, c):
        if next(calls) == 100:
            cancel()
        return float(a) + b

    calls, cancel = iter(range(10**6)), lambda: None
    panel = open_panel(model, INPUTS)
    cancel = panel._controller.jobs.cancel_button.click
    with pytest.raises(KeyboardInterrupt, match="Cancelled"):
        panel.run()
    assert 50 < panel.study.n_finished < panel.study.n_runs
    assert panel._controller.jobs.status.text.startswith("Cancelled")


@pytest.mark.parametrize("run", [press_run, lambda panel: panel.run()], ids=["button", "call"])
def test_a_models_prints_go_to_the_log_and_no_one_elses(notebook, capsys, run):
    [panel] = notebook(
        "import sys, threading\n"
        "def f(a, b):\n"
        "    print('<b>solving</b>'); print('residual', file=sys.stderr)\n"
        "    if float(a) > 0.99:\n"
        "        other = threading.Thread(target=print, args=['another thread'])\n"
        "        other.start(); other.join()\n"
        "    return a + b\n"
        "[sw.SobolPanel(f, n=256)]"
    )
    hook, write = warnings.showwarning, sys.stdout.write
    run(panel)
    printed, log = "".join(capsys.readouterr()), panel._controller.jobs.printed
    assert "another thread" in printed
    assert "solving" not in printed
    assert "residual" not in printed
    assert visible(log.toggle)
    assert not visible(log.widget)
    assert log.widget.text.endswith("<b>solving</b>\nresidual")
    assert len(log.widget.text.splitlines()) == 41
    assert "<b>" not in log.widget.value
    assert sys.stdout.write == write
    assert warnings.showwarning is hook


def test_the_log_stays_short_and_counts_what_it_drops():
    log = PrintLog()
    for text in ["line\n" * 1000, "x" * 10**6, "\r\n", "10 %\r", "99 %\r", "\n"]:
        log.write(text)
    log.refresh()
    lines = log.widget.text.splitlines()
    assert lines[0] == "(962 earlier lines are not kept)"
    assert lines[-2:] == ["x" * 200, "99 %"]


def test_a_warning_is_shown_in_the_panel_and_still_reaches_python(open_panel):
    def model(X):
        warnings.warn("the mesh is coarse", stacklevel=1)
        return X.sum(axis=1)

    panel = open_panel(model, INPUTS, n=128)
    with pytest.warns(UserWarning, match="the mesh is coarse"):
        panel.run()
    assert panel._controller.jobs.notice.text.count("the mesh is coarse") == 1
