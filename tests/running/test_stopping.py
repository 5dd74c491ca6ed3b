"""Progress, Cancel and KeyboardInterrupt."""

import sys
import threading
from itertools import count

import numpy as np
import pytest
import tqdm.std

import sobolwidget as sw
from sobolwidget.running import call, dispatch
from tests.running.models import INPUTS, Counted, assert_outputs, finished, formula, interrupt_at


def test_progress_counts_up_to_all_runs():
    seen = []
    finished(Counted(), progress=lambda done, total: seen.append((done, total)))
    assert (seen[0], seen[-1]) == ((0, 640), (640, 640))
    assert len(seen) > 3
    assert seen == sorted(seen)


@pytest.mark.parametrize("progress", [True, False])
def test_a_slow_model_gets_a_bar(progress, monkeypatch, capsys):
    monkeypatch.setattr(tqdm.std, "time", count(0, 10).__next__)
    finished(progress=progress)
    assert ("640/640" in capsys.readouterr().err) == progress


def test_a_log_gets_two_bars_a_minute_and_a_terminal_many(monkeypatch, capsys):
    def bars():
        model = Counted()
        monkeypatch.setattr(tqdm.std, "time", lambda: len(model.points) / 640 * 120)
        finished(model)
        return capsys.readouterr().err.count("Model")

    monkeypatch.setattr(dispatch, "_LARGEST_CHUNK", 8)
    assert 3 <= bars() <= 5
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert bars() > 20


def test_cancel_keeps_what_has_finished():
    cancel, study = threading.Event(), sw.Study(INPUTS, 512)
    model = Counted(lambda calls: calls == 20 and cancel.set())
    study.run(model, cancel=cancel)
    assert 20 <= study.n_finished == len(model.points) - 1 < study.n_runs
    with pytest.raises(ValueError, match=r"runs are missing.*Call run\(model\)"):
        study.analyze()
    assert_outputs(study.run(formula))


@pytest.mark.parametrize("calls", [2, 5, 100, 639])
def test_an_interruption_keeps_every_run(calls):
    model, study = Counted(interrupt_at(calls)), sw.Study(INPUTS, 128)
    with pytest.raises(KeyboardInterrupt):
        study.run(model)
    assert study.n_finished == len(set(model.points))
    assert study.n_failed == 0
    assert_outputs(study.run(formula))


def test_an_interrupted_analyze_hands_over_its_study():
    with pytest.raises(KeyboardInterrupt) as caught:
        sw.analyze(Counted(interrupt_at(101)), INPUTS, 128)
    assert caught.value.study.n_finished == 100
    assert "sys.last_value.study" in caught.value.__notes__[0]


def test_a_model_that_turns_slow_still_reports_each_run(monkeypatch):
    model, seen = Counted(), []
    # On this clock the first 100 runs take no time, and each later one a minute.
    clock = type("Clock", (), {"perf_counter": lambda: 60.0 * max(0, len(model.points) - 100)})
    monkeypatch.setattr(call, "time", clock)
    study = finished(model, progress=lambda done, _: seen.append(done))
    assert set(np.diff([done for done in seen if done > 100])) == {1}
    assert len(model.points) == study.n_runs + 1
    assert_outputs(study)
