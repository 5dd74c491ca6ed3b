"""Runs of two models, or parallel runs that spoiled each other, never pass for sound ones."""

import itertools
import time
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import sobolwidget as sw
from sobolwidget.running import probe
from sobolwidget.running.repeats.suspects import runs_that_would_show_sharing
from tests.running.models import assert_outputs, finished, outputs_of

pytestmark = pytest.mark.filterwarnings("error")
TWO = {"a": (0, 1), "b": (0, 1)}
MIXED, SPOILED, NOISY = "runs are mixed", "spoiled each other", "it is noisy"


def assert_says(study, words, tmp_path, **options):
    """Also once it is saved, and under other distributions."""
    study.save(tmp_path / "study")
    for copy in (study, sw.Study.load(tmp_path / "study"), study.with_inputs(study.inputs)):
        result = copy.analyze(**options)
        assert words in result.verdict().text
        assert "(proved)" not in result.verdict().text
        assert not result._baseline.supports_proof


@pytest.fixture
def gain(tmp_path):
    (file := tmp_path / "gain.txt").write_text("1")
    return file


def reading(file):
    return lambda a, b: a + float(file.read_text()) * b


def test_a_checkpoint_takes_no_runs_after_a_file_has_changed(path, gain):
    finished(reading(gain), TWO, checkpoint=path)
    gain.write_text("5")
    for n in (256, 256, 128):
        with pytest.raises(sw.ModelError, match=r"another model's runs.*a file or program"):
            finished(reading(gain), TWO, n, checkpoint=path)
    gain.write_text("1")
    assert_outputs(finished(reading(gain), TWO, 256, checkpoint=path), lambda a, b: a + b)


def test_a_study_that_has_the_files_runs_may_not_add_another_models(path, gain):
    study = finished(reading(gain), TWO, checkpoint=path).extend(256)
    gain.write_text("5")
    with pytest.raises(sw.ModelError, match="another model's runs"):
        study.run(reading(gain), checkpoint=path)
    assert study.n_finished == 512
    with pytest.raises(sw.ModelError, match="another model's runs"):
        finished(reading(gain), TWO, 256).run(reading(gain), checkpoint=path)


def test_runs_that_the_user_insists_on_mixing_say_so_ever_after(path, gain, tmp_path):
    finished(reading(gain), TWO, checkpoint=path)
    gain.write_text("5")
    for _ in range(2):
        with pytest.warns(UserWarning, match="does not reproduce"):
            study = finished(reading(gain), TWO, 256, checkpoint=path, trust_checkpoint=True)
        assert_says(study, MIXED, tmp_path)
    with pytest.raises(sw.ModelError, match="another model's runs"):
        finished(reading(gain), TWO, 256, checkpoint=path)


def test_a_study_with_no_checkpoint_is_marked(gain, tmp_path):
    study = finished(reading(gain), TWO)
    gain.write_text("5")
    with pytest.warns(UserWarning, match="does not reproduce"):
        study.extend(256).run(reading(gain))
    assert_says(study, MIXED, tmp_path)


@pytest.mark.parametrize("seed", range(5))
def test_one_repeat_shows_a_change_in_an_output_that_is_mostly_zero(monkeypatch, seed):
    monkeypatch.setattr(probe, "_CHECK_SECONDS", 0)
    study = sw.Study(TWO, 64, seed=seed).run(lambda a, b: np.maximum(a + b - 1.5, 0))
    with pytest.warns(UserWarning, match="does not reproduce"):
        study.extend(128).run(lambda a, b: 2 * np.maximum(a + b - 1.5, 0))


def test_a_repeat_that_fails_is_no_sign_of_another_model(path):
    finished(lambda a, b: a + b, TWO, checkpoint=path)
    options = {"checkpoint": path, "trust_checkpoint": True, "drop_failed": True}
    study = finished(lambda a, b: np.where(a < 0.5, a + b, np.nan), TWO, 256, **options)
    assert not study._ledger.caveats


def sharing(file):
    def model(a, b):
        file.write_text(f"{float(a)} {b}")
        time.sleep(0.001)
        for _ in range(100):  # another call may have just emptied it
            if numbers := file.read_text().split():
                return float(numbers[0]) + 2 * float(numbers[-1][:10])
        return np.nan

    return model


@pytest.mark.parametrize("threads", [True, False])
def test_parallel_runs_that_share_a_file_are_named(path, tmp_path, threads):
    model, options = sharing(tmp_path / "in.txt"), {"checkpoint": path, "drop_failed": True}
    with ThreadPoolExecutor(2) as pool, pytest.warns(UserWarning, match="share a file") as caught:
        study = finished(model, TWO, **options, **{"executor": pool} if threads else {"n_jobs": 2})
    assert len(caught) == 1
    assert SPOILED in study._ledger.caveats[0].finding
    with pytest.raises(sw.ModelError, match=f"takes no more runs.*{SPOILED}"):
        finished(model, TWO, 256, checkpoint=path)


def test_a_noisy_output_hides_no_sharing_in_another():
    shared, rng = {}, np.random.default_rng(0)

    def model(a, b):
        shared["y"] = float(a) + b
        time.sleep(0.001)
        return {"y": shared["y"], "seconds": rng.random()}

    with ThreadPoolExecutor(2) as pool, pytest.warns(UserWarning, match=f"{NOISY}|{SPOILED}"):
        study = finished(model, TWO, executor=pool)
    assert SPOILED in study.analyze(output="y").verdict().text


def test_a_rare_clash_is_found_by_its_equal_outputs():
    ledger = finished(lambda a, b, c: a + b, n=1024)._ledger  # c gives equal outputs too
    ledger.values[1234] = ledger.values[1300]
    assert 1234 in runs_that_would_show_sharing(ledger, np.arange(5120), 5, 4)


def test_a_solver_that_ends_a_little_elsewhere_in_parallel_is_not_blamed():
    calls = itertools.count()
    with ThreadPoolExecutor(2) as pool:
        study = finished(
            lambda a, b: float(a) + 1e-4 * b * (10 < next(calls) < 400), TWO, executor=pool
        )
    assert not study._ledger.caveats


def noisy(gain=1):
    rng = np.random.default_rng(0)
    return lambda a, b: {"y": gain * float(a) + 3 * b, "seconds": a + rng.random()}


def test_noise_outlives_saving_and_resuming_and_concerns_only_its_output(path, tmp_path):
    with pytest.warns(UserWarning, match=NOISY):
        first = finished(noisy(), TWO, checkpoint=path)
    resumed = finished(noisy(), TWO, checkpoint=path)  # it calls no model
    np.testing.assert_array_equal(outputs_of(resumed), outputs_of(first))
    assert_says(resumed, NOISY, tmp_path, output="seconds")
    assert resumed.analyze(output="y")._baseline.supports_proof


def test_one_noisy_output_hides_no_change_in_another():
    warnings.filterwarnings("ignore", "The model gave different outputs")
    study = finished(noisy(), TWO).extend(256).run(noisy())
    with pytest.warns(UserWarning, match="does not reproduce"):
        study.extend(512).run(noisy(gain=2))


def test_a_count_that_was_equal_twice_by_chance_is_taken_for_noisy_too(tmp_path):
    warnings.filterwarnings("ignore", "The model gave different outputs")
    rng = np.random.default_rng(0)

    def model(a, b):
        return {"time": a + rng.random(), "deaths": rng.poisson(0.2 * float(b))}

    assert_says(finished(model, TWO).extend(256).run(model), NOISY, tmp_path, output="deaths")


@pytest.mark.parametrize("style", ["named", "scalar", "matrix"])
def test_a_solvers_jitter_is_no_noise_and_no_other_model(style):
    rng = np.random.default_rng(0)

    def solved(a, b, share=1e-9):  # of the variance, which is 5 / 12
        return a + 2 * b + rng.normal(0, np.sqrt(share * 5 / 12), np.shape(a))

    model = {
        "named": solved,
        "scalar": lambda a, b: solved(float(a), float(b)),
        "matrix": lambda X: solved(X[:, 0], X[:, 1]),
    }[style]
    for seed in range(10):
        study = sw.Study(TWO, 128, seed=seed).run(model).extend(256).run(model)
    assert study.analyze().verdict(0.05).ranking_proved
    with pytest.warns(UserWarning, match=NOISY):
        finished(lambda a, b: solved(a, b, 1e-4), TWO)
