"""However a model is written, every run holds that model's output at that point."""

import math
from functools import partial

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.integrate import solve_ivp
from sklearn.ensemble import RandomForestRegressor
from sklearn.gaussian_process import GaussianProcessRegressor
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sobolwidget as sw
from tests.running.models import (
    INPUTS,
    Counted,
    assert_outputs,
    finished,
    formula,
    outputs_of,
    points_of,
)

pytestmark = pytest.mark.filterwarnings("error")


class Simulator:
    def method(self, c, b, a):
        return formula(a, b, c)

    def __call__(self, X):
        return formula(X[:, 0], X[:, 1], X[:, 2])


def passing_through(*args, **kwargs):
    return formula(*args, **kwargs)


def one_column_each(x):
    assert x.ndim == 2
    assert len(x) == 3
    return formula(*x)


SPELLINGS = {
    "matrix": (lambda X: formula(X[:, 0], X[:, 1], X[:, 2]), "matrix"),
    "row or matrix": (lambda X: formula(*X.T), "matrix"),
    "loop over rows": (lambda X: [formula(*row) for row in X], "matrix"),
    "row": (lambda x: formula(x[0], x[1], x[2]), "row"),
    "row unpacked": (lambda x: formula(*x), "row"),
    "row with a default": (lambda x, gain=1: gain * formula(*x), "row"),
    "named": (formula, "named_arrays"),
    "named in another order": (lambda c, a, b: formula(a, b, c), "named_arrays"),
    "keyword only": (lambda *, b, c, a: formula(a, b, c), "named_arrays"),
    "positional only": (lambda b, a, /, c: formula(a, b, c), "named_arrays"),
    "other names": (lambda u, v, w: formula(u, v, w), "named_arrays"),
    "math": (lambda a, b, c: math.sin(a) + 2 * b**2 + a * c, "named"),
    "if": (lambda a, b, c: formula(a, b, c) if a > -1 else 0, "named"),
    "needs arrays": (lambda a, b, c: formula(a, b, c) + np.zeros(len(a)), "named_arrays"),
    "extra default": (lambda a, b, c, gain=1.0: gain * formula(a, b, c), "named_arrays"),
    "partial": (partial(lambda k, a, b, c: k * formula(a, b, c), 1), "named_arrays"),
    "partial keyword": (partial(lambda X, k: k * formula(*X.T), k=1), "matrix"),
    "bound method": (Simulator().method, "named_arrays"),
    "callable object": (Simulator(), "matrix"),
    "decorated": (passing_through, "named_arrays"),
    "star": (lambda *x: formula(*x), "named_arrays"),
    "double star": (lambda **x: formula(**x), "named_arrays"),
    "np.vectorize": (np.vectorize(lambda c, b, a: formula(a, b, c)), "named_arrays"),
    "columns": (one_column_each, "columns"),
    "frame": (lambda df: formula(df.a, df.b, df.c), "frame"),
    "dict": (lambda d: formula(**{k: float(v) for k, v in d.items()}), "dict"),
}


@pytest.mark.parametrize(("model", "convention"), SPELLINGS.values(), ids=SPELLINGS)
def test_each_spelling_is_found(model, convention):
    study = finished(model)
    assert study.convention == convention
    assert_outputs(study)


def test_says_what_it_found():
    assert "one row" in repr(finished(lambda x: x[0]))
    assert "in the order a, b, c" in repr(finished(lambda u, v, w: u))


@pytest.mark.parametrize("p", [1, 2, 3, 4, 16, 32])
@pytest.mark.parametrize(
    ("model", "truth"),
    [
        (lambda x: x[0] + 2 * x[-1], lambda *x: x[0] + 2 * x[-1]),
        (lambda x: np.sum(x**2), lambda *x: sum(v**2 for v in x)),
        (lambda x: np.sum(x**2, axis=0), lambda *x: sum(v**2 for v in x)),
        (lambda X: np.sum(X**2, axis=1), lambda *x: sum(v**2 for v in x)),
    ],
    ids=["indexed", "summed", "summed down", "summed across"],
)
def test_as_many_samples_as_inputs(p, model, truth):
    assert_outputs(finished(model, {f"x{k}": (0, 1) for k in range(p)}, n=max(p, 16)), truth)


WEIGHTS = np.array([[1.0], [2.0], [3.0]])


@pytest.mark.parametrize(
    "model",
    [
        lambda x: x[0] + 2 * x[1] + 3 * x[2],
        lambda x: (WEIGHTS * x).sum(axis=0),
        lambda x: (WEIGHTS * np.atleast_2d(x)).sum(axis=0) + np.zeros(x.shape[1]),
        lambda x: WEIGHTS.T @ x,
    ],
    ids=["indexed", "broadcast", "needs two axes", "product"],
)
def test_a_model_written_for_scipy(model):
    assert_outputs(finished(model), lambda a, b, c: a + 2 * b + 3 * c)
    peer = stats.sobol_indices(
        func=model, n=1024, dists=[stats.uniform(lo, hi - lo) for lo, hi in INPUTS.values()], rng=0
    )
    np.testing.assert_allclose(sw.analyze(model, INPUTS, 1024).total, peer.total_order, atol=0.01)


@pytest.mark.parametrize(
    ("model", "truth"),
    [
        (lambda a, b, c: a + np.max([b, c]), lambda a, b, c: a + np.maximum(b, c)),
        (lambda a, b, c: a * np.linalg.norm([b, c]), lambda a, b, c: a * np.hypot(b, c)),
        (lambda a, b, c: a + np.any(b > 0.05), lambda a, b, c: a + (b > 0.05)),
        (lambda x: x.T[0] / np.sum(x), lambda a, b, c: a / (a + b + c)),
        (lambda x: x / x.sum(), lambda *x: np.array(x) / sum(x)),
    ],
    ids=["max", "norm", "any, which few points show", "share", "shares"],
)
def test_a_model_for_one_point_that_would_mix_rows_gets_one_point(model, truth):
    assert_outputs(finished(model), truth)


@pytest.mark.parametrize(
    "model",
    [
        lambda X: X[:, 0] - X[:, 0].mean(),
        lambda X: np.sort(X[:, 0]),
        lambda X: np.cumsum(X[:, 1]),
        lambda X: X[::-1, 0],
        lambda X: np.minimum(X[:, 0], np.percentile(X[:, 0], 97)),
    ],
    ids=["centred", "sorted", "cumulated", "reversed", "clipped at a percentile"],
)
def test_a_matrix_model_that_mixes_rows_is_refused(model):
    with pytest.raises(sw.ModelError, match=r'mixes rows.*convention="matrix"'):
        finished(model)


def test_the_option_overrides_the_probe():
    assert finished(formula, convention="named").convention == "named"
    study = finished(lambda x: formula(x[0], x[1], x[2]), convention="columns")
    assert study.convention == "columns"
    assert_outputs(study)
    with pytest.raises(ValueError, match=r"convention must be one of 'matrix'"):
        finished(convention="vector")
    with pytest.raises(sw.ModelError, match="does not fit"):
        finished(formula, convention="matrix")


def test_a_forced_convention_also_serves_verify():
    def model(X):
        return X[:, 0] + X[:, 1] + 1e-3 * X[:, 2].mean()

    result = sw.analyze(model, INPUTS, 256, convention="matrix")
    assert result.largest_absolute.verify(model, n=64, seed=1).n_runs == 64 * 5


def test_an_ode_solver():
    def decay(rate, start, end=1.0):
        return solve_ivp(lambda t, y: -rate * y, (0, end), [start], rtol=1e-6).y[0, -1]

    study = finished(decay, {"start": (1, 2), "rate": (0.5, 1)}, n=16)
    start, rate = points_of(study).T
    np.testing.assert_allclose(outputs_of(study)[:, 0], start * np.exp(-rate), rtol=1e-4)


@pytest.mark.parametrize("named", [False, True])
@pytest.mark.parametrize(
    "estimator",
    [
        LinearRegression(),
        RandomForestRegressor(3, random_state=0),
        make_pipeline(StandardScaler(), GaussianProcessRegressor(optimizer=None)),
    ],
    ids=["linear", "forest", "pipeline"],
)
def test_a_fitted_estimator(estimator, named):
    def table(X):
        return pd.DataFrame(X, columns=["a", "b", "c"])[["c", "a", "b"]] if named else X

    X = np.random.default_rng(0).uniform([0, 0, 1], [1, 2, 3], (60, 3))
    estimator.fit(table(X), formula(*X.T))
    study = finished(estimator.predict)
    assert study.convention == ("frame" if named else "matrix")
    truth = estimator.predict(table(points_of(study)))
    np.testing.assert_allclose(outputs_of(study)[:, 0], truth, atol=1e-8)


def test_an_estimator_with_other_columns_or_without_predict():
    estimator = LinearRegression().fit(pd.DataFrame(np.eye(3), columns=list("xyz")), [1, 2, 3])
    with pytest.raises(sw.ModelError, match="fitted on the columns x, y and z"):
        finished(estimator.predict)
    with pytest.raises(sw.ModelError, match=r"model\.predict"):
        finished(estimator)


def test_rounding_is_not_taken_for_mixing_when_the_first_inputs_are_ignored():
    def model(X):
        return X[:, 2] + 1e-10 * (len(X) > 1)

    assert finished(model).convention == "matrix"


@pytest.mark.parametrize(
    "model",
    [
        lambda a, g, b: a * g + b,
        lambda x: x[0] * x[1] + x[2],
        lambda X: X[:, 0] * X[:, 1] + X[:, 2],
        lambda X, g: X[:, 0] * g + X[:, 1],
    ],
)
def test_constants_reach_the_model(model):
    assert_outputs(
        finished(model, {"a": (0, 1), "g": 9.81, "b": (0, 1)}), lambda a, b: a * 9.81 + b
    )


def test_a_discrete_input_can_index_and_count():
    inputs = {"k": stats.randint(0, 3), "steps": 4, "x": (0, 1)}
    study = finished(lambda k, steps, x: [5, 7, 11][k] + sum(x for _ in range(steps)), inputs)
    assert_outputs(study, lambda k, x: np.array([5, 7, 11])[k.astype(int)] + 4 * x)


def test_arguments_that_match_no_input_are_named():
    with pytest.raises(sw.ModelError, match="no input is named C, and no argument is named c"):
        finished(lambda a, b, C: a)
    with pytest.warns(UserWarning, match="no argument for c"):
        assert_outputs(finished(lambda a, b: a + b), lambda a, b, c: a + b)


TWO = {"a": (0, 1), "b": (0, 1)}


def test_a_misspelt_argument_with_a_default_is_named():
    def model(a, bb=0.5):
        return np.sum(a + 3 * bb)

    with pytest.raises(sw.ModelError, match="no argument is named b"):
        finished(model, TWO)
    assert_outputs(finished(model, TWO, convention="row"), lambda a, b: a + b + 3)


@pytest.mark.parametrize(
    "model",
    [lambda a: np.sum(a), lambda a, gain=1: np.sum(a), lambda aa, bb=0: np.sum(aa + bb)],
)
def test_an_argument_that_may_be_meant_for_one_input_gets_a_warning(model):
    with pytest.warns(UserWarning, match=r"no argument is named (a and )?b.*as one array"):
        assert_outputs(finished(model, TWO), lambda a, b: a + b)


def test_an_array_that_shares_an_inputs_name_gets_none():
    assert_outputs(finished(lambda a, bb=2: a[0] + bb * a[1], TWO), lambda a, b: a + 2 * b)


def wipes_matrix(X):
    y = formula(X[:, 0], X[:, 1], X[:, 2])
    X[:] = 0
    return y


def wipes_row(x):
    y = formula(x[0], x[1], x[2])
    x *= 0
    return y


def wipes_named(a, b, c):
    y = formula(a, b, c)
    a *= 0
    return y


@pytest.mark.parametrize("model", [wipes_matrix, wipes_row, wipes_named])
def test_a_model_that_changes_its_argument_corrupts_nothing(model):
    study = finished(model)
    np.testing.assert_array_equal(points_of(study), points_of(sw.Study(INPUTS, study.n)))
    assert_outputs(study)


def test_a_model_that_reuses_its_output_buffer():
    buffer = np.empty(2)

    def model(x):
        buffer[:] = x[0], x[1]
        return buffer

    assert_outputs(finished(model), lambda a, b, c: [a, b])


@pytest.mark.parametrize("style", ["named", "row", "matrix"])
def test_a_noisy_model_gets_a_warning_at_the_users_line(style):
    rng = np.random.default_rng(0)
    model = {
        "named": lambda a, b, c: a + rng.normal(),
        "row": lambda x: x[0] + rng.normal(),
        "matrix": lambda X: X[:, 0] + rng.normal(size=len(X)),
    }[style]
    with pytest.warns(
        UserWarning, match=r"different outputs for the same point.*seen at a="
    ) as caught:
        study = sw.Study(INPUTS, 128).run(model)
    assert caught[0].filename == __file__
    noise = outputs_of(study)[:, 0] - points_of(study)[:, 0]
    assert len(np.unique(noise)) == study.n_runs


@pytest.mark.parametrize("style", ["named", "scalar", "matrix", "coin", "in a region"])
def test_noise_that_one_repeat_would_miss_gets_the_warning(style):
    for seed in range(20):
        rng = np.random.default_rng(seed)
        model = {
            "named": lambda a, b, rng=rng: rng.poisson(0.02 + 0.2 * a),
            "scalar": lambda a, b, rng=rng: rng.poisson(0.02 + 0.2 * float(a)),
            "matrix": lambda X, rng=rng: rng.poisson(0.02 + 0.2 * X[:, 0]),
            "coin": lambda a, b, rng=rng: rng.random() < float(a),
            "in a region": lambda X, rng=rng: X[:, 0] + (X[:, 1] > 0.9) * rng.normal(size=len(X)),
        }[style]
        with pytest.warns(UserWarning, match="different outputs for the same point"):
            sw.Study(TWO, 256, seed=seed).run(model)


@pytest.mark.parametrize(
    "model", [lambda a, b: np.floor(3 * a * b), lambda a, b: max(0, a - b), lambda a, b: 0 * a]
)
def test_outputs_that_repeat_without_noise_get_none(model):
    for seed in range(5):
        assert sw.Study(TWO, 128, seed=seed).run(model).n_finished == 512


def test_probing_repeats_one_run_of_a_scalar_model():
    model = Counted()
    study = finished(model)
    assert len(model.points) == study.n_runs + 1
