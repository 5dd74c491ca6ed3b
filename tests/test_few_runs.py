"""A budget or a precision, an unfinished study, and the user's own runs."""

import threading
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import sobolwidget as sw
from sobolwidget.study import stages

pytestmark = pytest.mark.filterwarnings("error")
INPUTS = {"a": (0, 1), "b": (0, 1), "c": (0, 1)}
TRUTH = np.array([9, 4, 1]) / 14


class Counting:
    def __init__(self, function=lambda a, b, c: 3 * a + 2 * b + c, stop_at=None):
        self.function, self.calls, self.stop_at = function, 0, stop_at

    def __call__(self, a, b, c):
        self.calls += 1
        if self.calls == self.stop_at:
            raise KeyboardInterrupt
        return self.function(float(a), float(b), float(c))


def saw(a, b, c):
    """Too fine for any surrogate. Its indices are `TRUTH`."""
    return 3 * (97 * a % 1) + 2 * (89 * b % 1) + 83 * c % 1


def assert_covers(result, truth=TRUTH):
    assert (result.total_ci[:, 0] - 1e-4 <= truth).all()
    assert (truth <= result.total_ci[:, 1] + 1e-4).all()


@pytest.mark.parametrize("budget", [20, 110, 5000])
def test_a_budget_is_kept_but_for_a_few_probes(budget):
    result = sw.analyze(model := Counting(), INPUTS, budget=budget)
    runs = min(budget, 128)
    assert result.study.n_finished == result.surrogate.n_runs == runs
    assert model.calls <= runs + 8
    assert_covers(result)
    assert f"From {runs} model runs, each index is within ±" in repr(result)
    assert result.verdict(0.1).ranking_proved == (runs >= 100)


def test_a_vectorised_models_probe_keeps_to_the_budget():
    result = sw.analyze(lambda X: X @ [3, 2, 1], INPUTS, budget=50)
    assert result.study.n_finished == 50


def test_the_runs_are_those_of_write_design_and_of_the_whole_study(tmp_path):
    study = sw.analyze(Counting(), INPUTS, 256, precision=0.02).study
    sw.write_design(tmp_path / "design.csv", INPUTS, 128)
    assert_allclose(
        study.to_frame()[list(INPUTS)], pd.read_csv(tmp_path / "design.csv")[list(INPUTS)]
    )
    study.save(tmp_path / "few.sobol")
    opened = sw.Study.load(tmp_path / "few.sobol")
    with pytest.raises(ValueError, match="partial=True"):
        opened.analyze()
    assert_array_equal(opened.analyze(partial=True).total_ci, study.analyze().total_ci)
    whole = opened.run(model := Counting()).analyze()
    assert model.calls <= 256 * 5 - 128 + 30
    assert whole.surrogate is None
    assert_array_equal(whole.total_ci, sw.analyze(Counting(), INPUTS, 256).total_ci)


def test_a_rough_model_goes_on_to_complete_samples_and_wastes_no_run():
    result = sw.analyze(saw, INPUTS, precision=0.1)
    assert result.surrogate is None
    assert result.study.n_finished == 5 * result.n < result.study.n_runs
    assert np.ptp(result.total_ci, axis=1).max() <= 0.2
    assert np.ptp(sw.analyze(saw, INPUTS, result.n // 2).total_ci, axis=1).max() > 0.2
    assert_covers(result)


def test_a_budget_that_falls_short_says_about_how_many_more_runs_are_needed():
    def kinked(a, b, c):
        return np.maximum(np.maximum(a, 0.9 * b), 0.8 * c)

    result = sw.analyze(kinked, INPUTS, budget=128)
    more = int(repr(result).partition("takes about ")[2].split()[0].replace(",", ""))
    assert "Raise budget" in repr(result)
    assert more / 4 < result.study.run(kinked, precision=0.02).n_finished - 128 < more * 4


def test_an_interruption_changes_neither_the_route_nor_the_answer(tmp_path):
    def wavy(a, b, c):
        return np.sin(11 * a) * np.cos(8 * b) + abs(c - 0.4)

    options = {"precision": 0.02, "checkpoint": tmp_path / "runs", "trust_checkpoint": True}
    straight = sw.analyze(wavy, INPUTS, precision=0.02)
    assert straight.study.n_finished > 128
    with pytest.raises(KeyboardInterrupt):
        sw.analyze(Counting(wavy, stop_at=straight.study.n_finished - 20), INPUTS, **options)
    resumed = sw.analyze(model := Counting(wavy), INPUTS, **options)
    assert model.calls < 80
    assert_array_equal(resumed.total_ci, straight.total_ci)


def test_parallel_runs_give_the_same_answer():
    def model(a, b, c):
        return 3 * float(a) + 2 * b + c

    one, two = (sw.analyze(model, INPUTS, budget=64, n_jobs=jobs) for jobs in (1, 2))
    assert_array_equal(one.total_ci, two.total_ci)


def test_runs_that_the_study_holds_count():
    study = sw.Study(INPUTS).run(Counting(), budget=60)
    assert study.run(model := Counting(), budget=60).n_finished == 60
    assert model.calls == 0
    assert study.run(model, budget=70).n_finished == 70


def test_failures_stop_the_stages_unless_they_are_dropped():
    def fails(a, b, c):
        return np.where(c > 0.9, np.nan, 3 * a + 2 * b + c)

    with pytest.raises(sw.ModelError, match="runs failed") as error:
        sw.analyze(fails, INPUTS, precision=0.001)
    assert error.value.study.n_finished + error.value.study.n_failed == 128
    with pytest.warns(UserWarning, match="of the runs fail, at c > 0.9"):
        result = sw.analyze(fails, INPUTS, budget=200, drop_failed=True)
    assert result.study.n_finished + result.study.n_failed == 200
    assert not result.verdict(0.01).ranking_proved


def test_a_failure_code_and_noise_still_withhold_the_proofs():
    rng = np.random.default_rng(0)
    for model, words in [
        (lambda a, b, c: np.where(c > 0.95, -1, 300 + 3 * a + 2 * b), "exactly -1"),
        (lambda a, b, c: 3 * a + 2 * b + rng.normal(0, 0.01, np.shape(a)), "noisy"),
    ]:
        with pytest.warns(UserWarning) as caught:  # noqa: PT030
            result = sw.analyze(model, INPUTS, budget=128)
        assert any(words in str(each.message) for each in caught)
        assert not result.verdict(0.01).ranking_proved


def test_several_outputs():
    def two(a, b, c):
        return {"smooth": 3 * a + 2 * b + c, "rough": saw(a, b, c)}

    assert sw.analyze(two, INPUTS, precision=0.1, output="smooth").study.n_finished == 128
    assert sw.Study(INPUTS).run(two, precision=0.1).n_finished > 128
    together = sw.analyze(two, INPUTS, budget=1000, aggregate=True)
    assert (together.n, together.surrogate) == (200, None)
    assert_covers(together)


@pytest.mark.parametrize(
    "options",
    [
        {"budget": 5},
        {"budget": 1.5},
        {"precision": 2},
        {"precision": 0},
        {"budget": 50, "aggregate": True},
    ],
)
def test_a_bad_goal_costs_no_run(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        sw.analyze(model := Counting(), INPUTS, **options)
    assert model.calls == 0


def cancelled(function, runs):
    cancel, model = threading.Event(), Counting(function)

    def stopping(a, b, c):
        if model.calls > runs:
            cancel.set()
        return model(a, b, c)

    return sw.Study(INPUTS, 2**15).run(stopping, cancel=cancel)


def test_a_cancelled_study_gives_the_better_of_two_answers():
    smooth = cancelled(Counting(), 200).analyze(partial=True)
    assert smooth.surrogate
    assert_covers(smooth)
    rough = cancelled(saw, 300).analyze(partial=True)
    assert (rough.surrogate, rough.n_dropped) == (None, 0)
    assert_covers(rough)
    assert rough.what_if({"c": (0.1, 1)}).n_kept_runs
    with pytest.raises(ValueError, match="No run has finished"):
        sw.Study(INPUTS).analyze(partial=True)


@pytest.mark.parametrize("fair", [True, False])
def test_outside_runs_that_are_half_back(tmp_path, fair):
    study = sw.Study(INPUTS, 256)
    table = sw.Study(INPUTS, 256).run(lambda a, b, c: [saw(a, b, c)] * 2).to_frame()
    sample = table.run_id // 5
    is_back = sample >= 128 if fair else table.a[5 * sample].to_numpy() < 0.5
    table[is_back].to_csv(tmp_path / "back.csv", index=False)
    with pytest.warns(UserWarning, match="runs are missing"):
        study.read_outputs(tmp_path / "back.csv")
    if fair:
        assert_covers(study.analyze(partial=True, aggregate=True))
    else:
        with pytest.warns(UserWarning, match="they lie at a < 0"):
            assert not study.analyze(partial=True, aggregate=True)._baseline.supports_proof


def test_a_budget_after_a_range_was_widened_runs_in_the_new_part():
    def hinged(X):
        return np.exp(X[:, 0]) * (1 + X[:, 1]) + 6 * np.maximum(X[:, 0] - 1, 0) * X[:, 2]

    narrow, wide = dict.fromkeys("abc", (0, 1)), {"a": (0, 3)}
    study = sw.Study(narrow).run(hinged).with_inputs(wide)
    kept = study.n_finished
    result = study.run(hinged, budget=256).analyze()
    assert 0 < study.n_finished - kept <= 256
    assert result.total == pytest.approx(sw.analyze(hinged, narrow | wide).total, abs=0.01)


def test_a_long_wait_mentions_the_budget_once(capsys, monkeypatch):
    sw.analyze(Counting(), INPUTS, 256)
    assert "budget" not in capsys.readouterr().err
    monkeypatch.setattr(stages, "_LONG_WAIT", 0)
    sw.analyze(Counting(), INPUTS, 256)
    assert capsys.readouterr().err.count("budget=") == 1
    sw.analyze(Counting(), INPUTS, 256, progress=False)
    sw.analyze(Counting(), INPUTS, budget=2000)
    assert "budget" not in capsys.readouterr().err


def test_the_frame_holds_the_finished_runs():
    inputs = {"y": (0, 1), "g": 9.81, "wood": ["oak", "pine"], "wet": (False, True)}

    def model(y, g, wood, wet):
        return np.nan if y > 0.9 else y * g + (wood == "oak") + wet

    study = sw.Study(inputs, 16).run(model, drop_failed=True)
    table = study.to_frame()
    assert list(table) == ["run_id", *inputs, "y (output)"]
    assert len(table) == study.n_finished < study.n_runs
    assert_allclose(table["y (output)"], [model(*row) for row in table[list(inputs)].values])
    assert sw.Study(inputs, 16).to_frame().empty


def curve(a, b, c):
    return np.stack([1 + a, 1 + 3 * a + 2 * b + c, 1 + b, 1 + c], axis=-1)


@pytest.mark.parametrize(
    ("model", "function", "name"),
    [
        (lambda a, b, c: np.exp(3 * a + 2 * b + c), np.log, "log(y)"),
        (curve, np.max, "max(y)"),
        (lambda a, b, c: {"T": curve(a, b, c), "k": c}, lambda y: y["T"][1] + 0 * y["k"], "f(y)"),
        (curve, lambda y: {"peak": max(y)}, "peak"),
    ],
)
def test_other_outputs_take_no_run(model, function, name):
    study = sw.Study(INPUTS, 256).run(model)
    result = (derived := study.with_outputs(function)).analyze()
    assert result.output == name
    assert_allclose(result.total, TRUTH, atol=0.01)
    with pytest.raises(sw.ModelError, match="holds the outputs"):
        derived.extend(512).run(model)
    assert study.n == 256


def test_an_exceedance_a_whole_series_and_a_bad_function():
    study = sw.Study(INPUTS, 256).run(lambda a, b, c: a - 0.25)
    assert study.with_outputs(lambda y: y > 0).to_frame()["f(y)"].mean() == pytest.approx(
        0.75, 0.01
    )
    logs = sw.Study(INPUTS, 16).run(curve).with_outputs(np.log)
    assert logs.by_output("log(y)").outputs == [f"log(y)[{k}]" for k in range(4)]
    with pytest.warns(UserWarning, match="log gives no finite number for 320 of"):
        assert study.with_outputs(np.log).n_failed == 320
    with pytest.raises(ValueError, match="no finite number"):
        study.with_outputs(lambda y: np.nan)


@pytest.mark.parametrize("n", [128, 256, 512, 1024, 4096])
def test_a_long_tail_is_told_to_take_the_logarithm_at_every_n(n):
    inputs = dict.fromkeys(INPUTS, stats.norm())
    with warnings.catch_warnings(action="ignore"):  # at some n there is no ranking
        result = sw.analyze(lambda a, b, c: np.exp(a + 0.9 * b + 0.3 * c), inputs, n)
    assert "with_outputs(np.log)" in repr(result)
    assert "add samples" not in repr(result).lower()
    assert "logarithm" not in repr(result.study.with_outputs(np.log).analyze())
