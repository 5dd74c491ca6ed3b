"""Runs that raise or give no number."""

import math
import sys

import numpy as np
import pytest

import sobolwidget as sw
from sobolwidget.core.sobol.fit_record import Surrogate
from tests.running.models import (
    INPUTS,
    Counted,
    assert_outputs,
    expected,
    finished,
    formula,
    outputs_of,
    points_of,
)

pytestmark = pytest.mark.filterwarnings("error")


def raises(a, b, c):
    if a > 0.9:
        raise RuntimeError("the solver diverged")
    return formula(a, b, c)


def raises_for_the_whole_batch(X):
    if (X[:, 0] > 0.9).any():
        raise RuntimeError("the solver diverged")
    return formula(*X.T)


FAILING = {
    "exception": (raises, "RuntimeError: the solver diverged"),
    "batch": (raises_for_the_whole_batch, "RuntimeError: the solver diverged"),
    "exit": (lambda a, b, c: sys.exit(3) if a > 0.9 else formula(a, b, c), "SystemExit: 3"),
    "None": (lambda a, b, c: None if a > 0.9 else formula(a, b, c), "returned None"),
    "NaN": (lambda a, b, c: np.where(a > 0.9, np.nan, formula(a, b, c)), "y is NaN"),
    "inf": (lambda a, b, c: np.where(a > 0.9, -np.inf, formula(a, b, c)), "y is -inf"),
    "masked": (lambda X: np.ma.masked_where(X[:, 0] > 0.9, formula(*X.T)), "y is NaN"),
}


@pytest.mark.parametrize(("model", "reason"), FAILING.values(), ids=FAILING)
def test_failures_are_counted_and_named_and_never_zero(model, reason):
    study = sw.Study(INPUTS, 128)
    points = points_of(study)
    bad = points[:, 0] > 0.9
    with pytest.raises(sw.ModelError) as caught:
        study.run(model)
    text, (a, b, c) = str(caught.value), points[bad][0]
    assert f"{bad.sum()} of 640 runs failed" in text
    assert f"a={a:.10g}, b={b:.10g}, c={c:.10g}" in text
    assert sum(reason in line for line in text.splitlines() if "of test_" not in line) == 3
    assert caught.value.study is study
    assert (study.n_failed, study.n_finished) == (bad.sum(), 640 - bad.sum())
    assert not np.isfinite(outputs_of(study)[bad]).any()
    np.testing.assert_allclose(outputs_of(study)[~bad], expected(study)[~bad])
    with pytest.raises(sw.ModelError, match="runs failed"):
        study.analyze()


def test_the_message_quotes_the_users_line():
    with pytest.raises(sw.ModelError, match=r"in raises, line \d+ of test_failures.py: raise Run"):
        finished(raises)


def test_a_fixed_model_continues_from_the_finished_runs():
    with pytest.raises(sw.ModelError) as caught:
        sw.analyze(raises, INPUTS, 128)
    study, fixed = caught.value.study, Counted()
    failed = study.n_failed
    study.run(fixed)
    assert_outputs(study)
    assert failed < len(fixed.points) <= failed + 17  # a few show that it is the same model


def test_a_model_that_still_fails_loses_nothing():
    study = finished(raises, drop_failed=True)
    before = outputs_of(study).copy()
    with pytest.raises(sw.ModelError, match="diverged"):
        study.run(raises)
    np.testing.assert_array_equal(outputs_of(study), before)


def test_another_model_is_not_silently_mixed_in():
    study = finished(raises, drop_failed=True)
    with pytest.warns(UserWarning, match="does not reproduce"):
        study.run(lambda a, b, c: formula(a, b, c) + (b > 1))
    study = finished(raises, drop_failed=True)
    with pytest.raises(sw.ModelError, match="holds the outputs y, but now gets u and v"):
        study.run(lambda a, b, c: {"u": a, "v": b})


def test_dropping_removes_whole_base_samples_and_warns_of_bias():
    with pytest.warns(UserWarning, match="dropped. This biases the result"):
        result = sw.analyze(raises, INPUTS, 256, drop_failed=True)
    sound = (points_of(result.study)[:, 0] <= 0.9).reshape(256, 5).all(axis=1)
    assert (result.n, result.n_dropped) == (sound.sum(), 256 - sound.sum())
    assert f"{result.n_dropped} samples with a failed run were dropped" in repr(result)
    narrower = sw.analyze(formula, INPUTS | {"a": (0, 0.9)}, 1024)
    np.testing.assert_allclose(result.total, narrower.total, atol=0.05)


def test_dropping_does_not_give_the_indices_of_the_region_that_works():
    """On a < b, each total index of a + b is 0.25. The docs give the figure found here."""
    inputs = {"a": (0, 1), "b": (0, 1)}
    with pytest.warns(UserWarning, match="biases"):
        result = sw.analyze(
            lambda a, b: np.where(a < b, a + b, np.nan), inputs, 2**14, drop_failed=True
        )
    np.testing.assert_allclose(result.total, 0.285, atol=0.01)


def test_dropping_nearly_everything_is_refused():
    with pytest.raises(ValueError, match=r"Only \d+ of 128 base samples"):
        sw.analyze(lambda a, b, c: math.sqrt(a - 0.5), INPUTS, 128, drop_failed=True)


def test_one_failing_output_does_not_spoil_another():
    study = finished(lambda a, b, c: {"good": a + b, "bad": a * np.nan}, drop_failed=True)
    assert study.analyze(output="good").n_dropped == 0
    with pytest.raises(sw.ModelError, match="the output bad is NaN"):
        study.analyze(output="bad")


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (lambda a, b, c: a + missing, "NameError"),  # noqa: F821
        (lambda X: X[:, 0] + missing, "NameError"),  # noqa: F821
        (lambda x: x[3], "index 3 is out of bounds"),
        (lambda X: X[:, 3], "index 3 is out of bounds for axis 1"),
        (lambda a, b, c: math.log(-a), "ValueError"),
        (lambda a, b, c: a * np.nan, "returned nan"),
    ],
)
def test_a_model_that_never_works_stops_at_once_with_its_own_error(model, cause):
    with pytest.raises(sw.ModelError, match=rf"(?s)failed at all \d+ points.*a=.*{cause}"):
        finished(model, n=4096)


def test_a_failure_at_the_very_first_point_does_not_stop_the_probe():
    first = points_of(sw.Study(INPUTS, 128))[0, 0]
    study = finished(lambda a, b, c: 1 / float(a - first), drop_failed=True)
    assert study.n_failed == 3


def test_a_model_is_not_run_into_a_surrogates_study(tmp_path):
    study = finished()
    surrogate = study._ledger.surrogate = Surrogate(np.zeros((4, 3)), None, False, "Predicted.")
    assert study._ledger.extended(1280).surrogate is surrogate
    for copy in (study, study._head(64)):
        assert copy._ledger.surrogate is surrogate
        with pytest.raises(sw.ModelError, match="a surrogate's predictions"):
            copy.run(formula, checkpoint=tmp_path / "runs")
    assert not list(tmp_path.iterdir())
