"""Many outputs and interactions, against exact values."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from SALib.analyze import sobol as salib_analysis
from SALib.sample import sobol as salib_sampling

import sobolwidget as sw
from sobolwidget.core.sobol.fit_record import Surrogate

pytestmark = pytest.mark.filterwarnings("error")
INPUTS = dict.fromkeys("abc", (-1, 1))
TIMES = np.linspace(0, 2, 21)
# The variances of the effects a, b and ac at each time.
EFFECTS = np.column_stack([TIMES**2 / 3, TIMES**4 / 3, np.sin(2 * TIMES) ** 2 * 4 / 9])
IN_TOTAL = np.array([[1, 0, 0], [0, 1, 0], [1, 0, 1]])


def path(X):
    a, b, c = X.T[:, :, None]
    return 5 + a * TIMES + b * TIMES**2 + 2 * a * c * np.sin(2 * TIMES)


def series(n=4096, model=path, inputs=INPUTS, seed=0, **options):
    return sw.Study(inputs, n, seed=seed).run(model, **options)


def inside(value, intervals):
    return (intervals[..., 0] <= value + 1e-12) & (value - 1e-12 <= intervals[..., 1])


def test_each_step_against_exact_values():
    found, shares = series().by_output(), EFFECTS[1:] / EFFECTS[1:].sum(axis=1, keepdims=True)
    assert_allclose(found.total[1:], shares @ IN_TOTAL, rtol=0, atol=0.005)
    assert_allclose(found.first_order[1:], shares * [1, 1, 0], rtol=0, atol=0.005)
    assert_allclose(found.variance, EFFECTS.sum(axis=1), rtol=0.005, atol=0)
    assert_allclose(found.mean, 5, rtol=1e-3)
    assert inside(shares @ IN_TOTAL, found.total_ci[1:]).mean() >= 0.9
    assert found.constant.tolist() == [True] + [False] * 20
    assert np.isnan(found.total[0]).all()
    assert "Constant, so with no indices: y0." in repr(found)


@pytest.mark.parametrize("inputs", [INPUTS, sw.Inputs(INPUTS, correlation={("a", "b"): 0.5})])
def test_a_step_equals_its_own_analysis_at_any_scale(inputs):
    scales = np.geomspace(1e-200, 1e200, 21)
    study = series(300, lambda X: path(X) * scales, inputs)
    found = study.by_output()
    for step in (1, 10, 20):
        result = study.analyze(output=step)
        for name in ("total", "total_ci", "first_order", "first_order_ci"):
            if getattr(result, name) is None:
                assert getattr(found, name) is None
            else:
                assert_allclose(getattr(found, name)[step], getattr(result, name), 1e-9, 1e-12)


def test_the_table_has_a_row_for_each_output_and_input():
    found = series(256).by_output()
    frame = found.to_frame()
    assert_array_equal(frame.total.unstack().loc[found.outputs], found.total)
    row = frame.loc["y12", "b"]
    assert (row.first_order_high, row.variance) == (
        found.first_order_ci[12, 1, 1],
        found.variance[12],
    )


@pytest.mark.parametrize(
    ("output", "names"),
    [
        ("T", ["T[0]", "T[1]", "T[2]"]),
        (["peak", 1], ["peak", "T[1]"]),
        (slice(2, None), ["T[2]", "peak"]),
        (np.array([0, -1, 0]), ["T[0]", "peak"]),
        (range(2), ["T[0]", "T[1]"]),
        ("peak", ["peak"]),
    ],
)
def test_choosing_outputs(output, names):
    study = series(64, lambda X: {"T": path(X)[:, 1:4], "peak": path(X).max(axis=1)})
    everything, part = study.by_output(), study.by_output(output)
    assert part.outputs == names
    assert_allclose(part.total, everything.total[list(map(everything.outputs.index, names))], 1e-12)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "aggregate=True"),
        ({"output": [1, 2]}, "add aggregate=True"),
        ({"output": [], "aggregate": True}, "chooses none"),
        ({"output": ["y1", "z"], "aggregate": True}, "no output 'z'"),
        ({"output": TIMES > 1, "aggregate": True}, "flatnonzero"),
        ({"output": [0.5], "aggregate": True}, "name or position"),
        ({"output": slice("y1", "y4"), "aggregate": True}, "needs positions"),
        ({"output": [0], "aggregate": True}, "constant"),
    ],
)
def test_bad_choices_of_output(options, words):
    with pytest.raises(ValueError, match=words):
        sw.analyze(path, INPUTS, 128, **options)


def test_failed_runs_in_a_series():
    def fragile(X):
        return np.where((X[:, :1] > 0.9) & (TIMES > 1.95), np.nan, path(X))

    study = series(512, fragile, drop_failed=True)
    with pytest.raises(sw.ModelError, match="y20 is NaN"):
        study.by_output()
    assert study.by_output(slice(20)).n == 512
    with pytest.warns(UserWarning, match="dropped"):
        found, last = study.by_output(drop_failed=True), study.analyze(output=20, drop_failed=True)
    assert_allclose(found.total_ci[20], last.total_ci, rtol=1e-9, atol=1e-12)
    assert f"{last.n_dropped} of {study.n:,} base samples had a failed run" in repr(found)


def test_a_pandas_series_is_taken_as_an_array_is_and_keeps_its_names(tmp_path):
    def rates(x):
        return pd.Series(path(x[None])[0], TIMES).diff()  # NaN at the first time

    series(128, rates).save(tmp_path / "study")
    study, array = sw.Study.load(tmp_path / "study"), series(128, lambda x: rates(x).to_numpy())
    assert study.output_names[:3] == ["0.0", "0.1", "0.2"]
    assert_array_equal(study.by_output("y").total, array.by_output("y").total)
    assert_array_equal(study.analyze(aggregate=True).total, array.analyze(aggregate=True).total)
    assert_array_equal(study.analyze(output="1.0").total, array.analyze(output="y10").total)


def test_the_figure_of_a_series():
    found = series(256).by_output()
    above, below = found.plot("first_order", steps=TIMES, top=2).axes
    assert len(above.lines) == 2
    assert_array_equal(above.lines[0].get_xydata().T, [TIMES, found.first_order[:, 1]])
    assert_array_equal(below.lines[0].get_ydata(), found.variance)
    assert below.lines[1].get_xdata().tolist() == [0]
    with pytest.raises(ValueError, match="steps must be 21 numbers"):
        found.plot(steps=TIMES[1:])


def test_names_stay_text():
    study = series(
        128, lambda X: {"<i>$": X[:, 0], "$_$": X.prod(1)}, {"<u>$^$": (0, 1), "_": (0, 1)}
    )
    html = study.by_output()._repr_html_()
    assert "<i>" not in html
    assert "&lt;u&gt;" in html
    assert study.by_output().plot()._repr_png_()
    assert study.analyze(output=1).plot("interactions")._repr_png_()


@pytest.mark.parametrize("steps", [None, slice(8)])
def test_outputs_together_against_exact_values(steps):
    result = sw.analyze(path, INPUTS, 8192, aggregate=True, output=steps)
    sums = EFFECTS[steps or slice(None)].sum(axis=0)
    shares = sums / sums.sum()
    assert_allclose(result.total, shares @ IN_TOTAL, rtol=0, atol=0.005)
    assert_allclose(result.first_order, shares * [1, 1, 0], rtol=0, atol=0.005)
    assert result.interactions[0, 2] == pytest.approx(shares[2], abs=0.005)
    assert result.output == (
        "y0, y1, y2 and 5 more together" if steps else "all 21 outputs together"
    )
    narrowed = sums * [1, 0.64, 1]
    case = result.what_if({"b": (-0.8, 0.8)})
    assert_allclose(case.total, narrowed / narrowed.sum() @ IN_TOTAL, rtol=0, atol=0.01)


def test_a_perturbation_of_outputs_together_is_verified():
    result = series().analyze(aggregate=True, output=slice(12))
    changed = result.largest_absolute
    assert np.abs(changed.total - result.total).max() > 0.08
    assert_allclose(changed.verify(path, 2**13, seed=0).total, changed.total, rtol=0, atol=0.03)


def test_the_interactions_of_ishigami_and_their_coverage():
    exact = np.array([[0.5576, 0, 0.2437], [0, 0.4424, 0], [0.2437, 0, 0.2437]])
    results = [sw.analyze(*sw.examples.ishigami, seed=seed) for seed in range(20)]
    assert_allclose(np.mean([r.interactions for r in results], axis=0), exact, rtol=0, atol=0.003)
    assert np.mean([inside(exact, r.interactions_ci) for r in results], axis=0).min() >= 0.9
    assert_allclose(np.diag(results[0].interactions), results[0].total, rtol=1e-10)
    assert_allclose(np.diagonal(results[0].interactions_ci).T, results[0].total_ci, rtol=1e-9)


def test_an_interaction_is_salibs_s2_plus_higher_orders():
    def model(X):
        return X[:, 0] * X[:, 1] + 3**0.5 * X.prod(axis=1)

    problem = {"num_vars": 3, "names": list(INPUTS), "bounds": [[-1, 1]] * 3}
    X = salib_sampling.sample(problem, 4096, seed=0)
    second = salib_analysis.analyze(problem, model(X), num_resamples=2, seed=1)["S2"]
    shares, pairs = (
        sw.Study.from_salib(problem, X, model(X)).analyze().interactions,
        np.triu_indices(3, 1),
    )
    assert_allclose(shares[pairs], [1, 0.5, 0.5], rtol=0, atol=0.02)
    assert_allclose(shares[pairs], second[pairs] + 0.5, rtol=0, atol=0.03)


def test_the_interactions_of_groups_and_of_dependent_inputs():
    model, laws = sw.examples.ishigami.model, sw.examples.ishigami.inputs.laws
    grouped = sw.analyze(model, sw.Inputs(laws, groups={"g": ["x2", "x3"]}))
    assert grouped.interactions[0, 1] == pytest.approx(0.2437, abs=0.02)
    tied = sw.analyze(model, sw.Inputs(laws, correlation={("x1", "x2"): 0.3}), 128)
    assert (tied.interactions, tied.interactions_ci) == (None, None)
    with pytest.raises(ValueError, match="Dependent inputs have no interactions"):
        tied.plot("interactions")


def test_the_heat_map_brackets_what_is_noise():
    result = sw.analyze(*sw.examples.ishigami)
    texts = [text.get_text() for text in result.plot("interactions").axes[0].texts]
    assert [text[0] == "(" for text in texts] == [True, False, True]
    assert texts[1] == f"{result.interactions[0, 2]:.3f}"


def predicted(**changes):
    """A study whose runs pass for those of a surrogate with a standard error of 0.05."""
    study, errors = (
        sw.Study(INPUTS).run(lambda X: X @ [3, 2, 1]),
        np.array([[0.05] * 3, [-0.05] * 3]),
    )
    surrogate = replace(Surrogate(errors, errors, False, "These are a surrogate's."), **changes)
    ledger = replace(study._ledger, surrogate=surrogate)
    return sw.Study._of(study._design, ledger, study.settings, study._calling)


def test_a_surrogates_error_and_notice_reach_every_answer():
    study = predicted()
    result, each = study.analyze(), study.by_output()
    case = result.what_if({"a": (-0.5, 1)})
    for source, name in [
        (case, "total"),
        (case, "first_order"),
        (each, "total"),
        (each, "first_order"),
        (result, "interactions"),
    ]:
        assert (getattr(source, f"{name}_ci")[..., 1] - getattr(source, name) >= 0.098).all()
    figures = (each.plot().get_suptitle(), result.plot("interactions").get_suptitle())
    for shown in (repr(case), repr(each), case._repr_html_(), *figures):
        assert "These are a surrogate" in shown
    assert "analyze_runs again" in repr(result.what_if({"a": (-2, 2)}))
    with pytest.warns(UserWarning, match="No ranking"):
        poor = predicted(is_poor=True).analyze()
    assert "the fit is too poor" in poor.what_if(INPUTS).reason


def test_a_surrogates_study_takes_no_more_runs():
    study = predicted()
    for attempt in (lambda: study.extend(8192), lambda: study.with_inputs({"a": (0, 1)})):
        with pytest.raises(ValueError, match="Call analyze_runs again"):
            attempt()
