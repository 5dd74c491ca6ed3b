"""Mixed runs that no repeat has caught, as for a slow model."""

import numpy as np
import pytest

import sobolwidget as sw

INPUTS = {"a": (0, 1), "b": (0, 1), "c": (0, 1)}


def plain(X):
    return X @ [3, 2, 1]


def with_outputs_changed(change, n=1024, **options):
    """`change` gets each run's output, point and id."""
    study = sw.Study(INPUTS, n).run(plain, **options)
    runs = np.flatnonzero(study._ledger.tried)
    study._ledger.values[runs, 0] = change(
        study._ledger.values[runs, 0], study._design.points(runs), runs
    )
    return study


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda y, X, run: y + 4 * (run >= 2560) * (X[:, 2] > 0.7), "from about run id 2560"),
        (lambda y, X, run: y + 0.8 * (run >= 1900), "from about run id 19"),
        (lambda y, X, run: y * np.where(run >= 3840, 1000, 1), "from about run id 3840"),
        (lambda y, X, run: y + 1.5 * (run // 5 * 7919 % 13 < 6), r"add up to 0\.6"),
        (lambda y, X, run: y + (run % 5 > 0), "the base samples' outputs"),
    ],
    ids=["code in a region", "a data file", "another unit", "two machines", "after a budget"],
)
def test_they_are_named_and_nothing_is_proved_even_once_saved(change, words, tmp_path):
    with_outputs_changed(change).save(tmp_path / "mixed.sobol")
    with pytest.warns(UserWarning, match=f"seem not to be one model's.*{words}"):
        result = sw.Study.load(tmp_path / "mixed.sobol").analyze()
    assert not any(reading.status == "proved" for reading in result.verdict(0.01).readings)
    assert not result.chances().reliable


def test_a_budgets_base_samples_are_checked_too():
    study = with_outputs_changed(lambda y, X, run: y + 2.5 * (run >= 320), budget=128)
    with pytest.warns(UserWarning) as caught:  # noqa: PT030 (the fit is poor as well)
        study.analyze()
    assert any("from about run id 320" in str(each.message) for each in caught)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sampler", ["sobol", "random"])
def test_sound_studies_are_left_alone(sampler):
    for seed in range(20):
        assert sw.analyze(plain, INPUTS, 128, seed=seed, sampler=sampler)._baseline.supports_proof
