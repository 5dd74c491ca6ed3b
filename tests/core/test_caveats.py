"""Studies that cannot support a proof get none, and say why; sound ones stay quiet."""

import re
import warnings

import numpy as np
import pytest
from scipy import stats

import sobolwidget as sw
from sobolwidget.core.checks.failure_codes import failure_code
from tests.core.cases import analyze, normals, three

pytestmark = pytest.mark.filterwarnings("error")


def proves_nothing(result):
    verdict = result.verdict(0.01)
    assert (verdict.ranking_proved, verdict.proved_negligible) == (False, ())
    assert "proved" not in {reading.status for reading in verdict.readings}
    assert {point.safe_delta for point in result.breaking_points} == {0}
    np.testing.assert_array_equal(result.bounds(0.01), [[0, 1]] * len(result.names))
    return verdict


def squares(n, seed, **options):
    shares = np.array([0.45, *[0.03 / 9] * 9, 0.52])
    inputs = sw.Inputs({f"x{k + 1}": (-1, 1) for k in range(11)}, **options)
    return analyze(lambda X: X**2 @ np.sqrt(shares), inputs, n, seed=seed), shares


@pytest.mark.parametrize("options", [{}, {"correlation": {("x2", "x3"): 0.1}}], ids=["", "copula"])
def test_intervals_allow_for_a_checkerboard(options):
    worst = 0
    for seed in range(30):
        result, truth = squares(128, seed, **options)
        worst = max(worst, abs(result.total - truth).max())
        for interval in (result.total_ci, result.first_order_ci):
            if interval is not None:
                assert (
                    abs(interval.mean(axis=1) - truth) < np.ptp(interval, axis=1) / 2 + 0.01
                ).all()
    assert worst > 0.3  # so the checkerboard was there


def test_the_n_that_removes_a_checkerboard_is_named_and_does():
    result, truth = squares(128, seed=1)
    n = int(re.search(r"Raise n to (\d+)", result.verdict().text)[1])
    assert abs(result.total - truth).max() > 0.3
    assert abs(squares(n, seed=1)[0].total - truth).max() < 0.05
    low, high = result.perturbations[10].at(0.01).total_ci[10]
    assert low < truth[10] < high
    np.testing.assert_allclose(result.study.by_output().total_ci[0], result.total_ci)


def test_an_even_effect_whose_sign_depends_on_another_input():
    inputs = {f"x{k + 1}": (-1, 1) for k in range(11)}
    for seed in range(10):
        result = analyze(
            lambda X: (X[:, 10] ** 2 - 1 / 3) * np.sign(X[:, 0]), inputs, 128, seed=seed
        )
        assert result.total_ci[10, 0] < 1 < result.total_ci[10, 1]


@pytest.mark.parametrize(
    ("fails", "where"),
    [
        (lambda a, b, c: c > 0.89, ", at c > 0.89,"),
        (lambda a, b, c: c > 0.998, ", at c > 0.99"),
        (lambda a, b, c: a + b < 0.5, r", mostly at [ab] < 0\.\d+ and [ab] < 0\.\d+,"),
        (lambda a, b, c: (a * 40 % 2 < 1) ^ (b * 40 % 2 < 1), "failed run and were dropped"),
    ],
)
def test_a_region_of_failure_could_overturn_anything(fails, where):
    def model(a, b, c):
        return np.where(fails(a, b, c), np.nan, 3 * a + b)

    with pytest.warns(UserWarning, match=where):
        result = analyze(model, three(), 2048, drop_failed=True)
    verdict = proves_nothing(result)
    assert re.search(where, verdict.headline)
    assert "add samples" not in verdict.text
    assert result.total_ci[2, 1] >= result.n_dropped / 2048


def test_a_failing_category_is_named():
    with pytest.warns(UserWarning, match="fix the model"), pytest.warns(match="at c = clay"):
        analyze(
            lambda a, b, c: np.where(c == "clay", np.nan, a + b),
            three(c=["sand", "clay", "silt", "rock"]),
            drop_failed=True,
        )


def test_a_few_runs_that_fail_by_chance_leave_the_proof():
    rng = np.random.default_rng(0)
    study = sw.Study(three(), 1024).run(lambda a, b, c: 3 * a + b)
    study._ledger.values[rng.choice(study.n_runs, 12)] = np.nan
    with pytest.warns(UserWarning, match="look random"):
        assert study.analyze(drop_failed=True).verdict().ranking_proved


def test_a_thin_region_of_failure_that_looks_like_chance_withholds_the_proof():
    """In those slivers the true output could be huge, and c could rule it."""

    def model(a, b, c):
        return np.where(1000 * (a + b + c) % 1 < 0.01, np.nan, 3 * a + b)

    with pytest.warns(UserWarning, match="Repeat the failed runs"):
        proves_nothing(analyze(model, three(), drop_failed=True))


@pytest.mark.parametrize("share", [0.01, 0.3, 0.8])
@pytest.mark.parametrize("code", [-9999, 1e30, -1])
def test_failure_codes(code, share):
    with pytest.warns(UserWarning, match=re.escape(f"y is exactly {code:g} in")):
        result = analyze(lambda a, b, c: np.where(c < share, code, a + b), three())
    proves_nothing(result)


def moment(load, span, unused):
    return 20 * load * span  # from 288 to 528


BEAM = {"load": (8, 12), "span": (1.8, 2.2), "unused": (0, 1)}


@pytest.mark.parametrize("code", [-1, 0])
def test_a_usual_code_near_the_outputs_withholds_the_proofs(code):
    def model(load, span, unused):
        return np.where(unused > 0.95, code, moment(load, span, unused))

    with pytest.warns(UserWarning, match=f"y is exactly {code} in 5"):
        proves_nothing(analyze(model, sw.Inputs(BEAM)))


@pytest.mark.parametrize(
    ("value", "switch"),
    [(200, stats.bernoulli(0.5)), (-50, (0, 10)), (0, stats.bernoulli(0.9)), (0, (0, 1))],
)
def test_a_stand_by_value_or_a_switch_is_named_and_keeps_its_proofs(value, switch):
    def model(load, span, unused, on):
        return np.where(on < 0.5, value, moment(load, span, unused))

    with pytest.warns(UserWarning, match=f"y is exactly {value} in"):
        result = analyze(model, sw.Inputs(BEAM | {"on": switch}))
    assert "unused" in result.verdict(0.01).proved_negligible


def test_a_usual_code_is_found_behind_a_stand_by_value_or_a_long_tail():
    x, u = np.random.default_rng(0).random((2, 500))
    beside_stand_by = np.select([u < 0.05, u < 0.5], [-1, 200], 288 + 240 * x)
    below_tail = np.tile(np.where(u < 0.05, -1, x**-0.5), 2)  # a table counts each run twice
    for y in (beside_stand_by, below_tail):
        found = failure_code(y, "y")
        assert (found.withholds, "exactly -1 " in found.finding) == ("proofs", True)


def test_honest_repeats_are_no_codes():
    x = np.random.default_rng(0).normal(size=500)
    honest = [x.clip(0), x.clip(-1, 1), x > 0, 99 * (x > 0), np.exp(3 * x).round(), x.clip(0) ** 9]
    honest += [
        2 ** x.round().clip(-2, 2) * np.resize([1, 4, 9], 500),
        np.select([x > 2, x > 0], [100, 1]),
        (90 + 9 * x).clip(0, 99),
    ]
    assert [failure_code(1.0 * y, "y") for y in honest] == [None] * len(honest)


def test_codes_that_a_wide_output_or_another_code_could_hide():
    x = np.random.default_rng(0).normal(size=500)
    assert failure_code(np.where(x > 1, -9999, 1e4 * np.exp(x / 4)), "y")
    for codes in ([-9999, -8888], [-1e30, 1e30]):
        assert failure_code(np.select([x > 1, x < -1], codes, x), "y")


def test_dependence_that_shrinks_an_index_is_told():
    def model(a, b, c):
        return a + b + 0.7 * c

    headline = analyze(model, normals({("a", "b"): 0.9})).verdict().headline
    assert "matters most" not in headline
    # Cov(a, y) = 1.9 and Var(y) = 4.29.
    assert (
        f"alone it explains {100 * 1.9**2 / 4.29:.0f} % of the variance: group it with" in headline
    )
    for inputs in (
        normals({("a", "b"): 0.2}),
        normals({("a", "b"): 0.9}, groups={"g": ["a", "b"]}),
    ):
        assert analyze(model, inputs)._notes == []


@pytest.mark.parametrize(
    "pack",
    [
        lambda stress, sag: {"stress": stress, "sag": sag},
        lambda stress, sag: np.column_stack([stress, 2 * stress, sag]),
        lambda stress, sag: {"stress": np.outer(stress, np.arange(1, 30)), "sag": sag},
    ],
)
def test_outputs_in_unlike_units(pack):
    with pytest.warns(UserWarning, match="ruled by.*It understates c"):
        result = analyze(
            lambda a, b, c: pack(1e6 * (3 * a + b), a / (1 + 9 * c)), three(), 256, aggregate=True
        )
    assert proves_nothing(result).negligible == ()


def test_a_series_that_starts_small_has_one_unit():
    t = np.linspace(0, 1, 40)
    result = analyze(lambda X: X[:, :1] * t**2 + 0.01 * X[:, 1:2] * t, three(), 256, aggregate=True)
    assert result.verdict().proved_negligible == ("b", "c")


@pytest.mark.parametrize(
    "bad",
    [
        lambda a, b: b / a**3,
        lambda a, b: (a / 3 + b / 7) - a / 3 - b / 7,
        lambda a, b: np.where(a < 0.3, -9999, b),
    ],
)
def test_by_output_warns_as_analyze_does(bad):
    def model(X):
        good = X[:, :1] + X[:, 1:2] * np.arange(100)
        return np.insert(good, 57, bad(X[:, 0], X[:, 1]), axis=1)

    study = sw.Study(three(), 1024).run(model)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        study.analyze(output=57)
        found = study.by_output()
    one, each = (str(warning.message) for warning in caught)
    assert each.replace(" That is for y57.", "") == one
    assert "y57" in each
    assert each in repr(found)


@pytest.mark.parametrize(("scale", "waves"), [(1e-7, 50), (1e-7, 5000), (1e-12, 100)])
def test_a_small_wave_is_no_rounding_error(scale, waves):
    result = analyze(lambda a, b, c: scale * (np.sin(waves * a) + b), three())
    assert result.verdict().headline.startswith("a matters most")


def test_the_legend_says_how_rare_an_event_can_hide():
    result = analyze(lambda a, b, c: a + 30 * (c > 0.9999), three(c=stats.uniform()), 256)
    assert "events rarer than about 3 in 256" in result.verdict().text


def test_a_surrogates_sentences_say_whose_they_are():
    X = stats.qmc.Sobol(3, rng=0).random(128)
    result = sw.analyze_runs(X, X @ [3, 1, 0], three(), n=256)
    verdict = result.verdict()
    claims = [reading.text for reading in verdict.readings if reading.status]
    assert all(
        text.startswith("On the surrogate") for text in (verdict.text, verdict.headline, *claims)
    )
    assert "proved limits on the surrogate" in repr(result)
    assert all(point.safe_delta > 0.3 for point in result.breaking_points)


def test_too_few_runs_withhold_the_flags_but_not_the_surrogates_numbers():
    X = stats.qmc.Sobol(3, rng=0).random(32)
    result = sw.analyze_runs(X, X @ [3, 1, 0], three(), n=256)
    verdict = result.verdict()
    assert (verdict.ranking_proved, verdict.proved_negligible) == (False, ())
    assert "proved" not in {reading.status for reading in verdict.readings}
    assert result.breaking_points[0].safe_delta > 0.3
