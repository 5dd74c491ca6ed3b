"""What a model may return."""

import tracemalloc
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest

import sobolwidget as sw
from sobolwidget.running.call import Arguments, Call, evaluate
from sobolwidget.running.returned import as_table
from tests.running.models import INPUTS, Counted, assert_outputs, finished, points_of

pytestmark = pytest.mark.filterwarnings("error")
Pair = namedtuple("Pair", "u v")


@pytest.mark.parametrize(
    "wrap",
    [
        list,
        tuple,
        pd.Series,
        lambda y: pd.Series(y, index=np.arange(len(y))[::-1]),
        lambda y: y[:, None],
        lambda y: y[None],
        lambda y: y.astype(int),
        lambda y: y.astype(bool),
        lambda y: y.astype(object),
        np.squeeze,
    ],
)
def test_one_output_of_a_matrix_model(wrap):
    study = finished(lambda X: wrap(1.0 * (X[:, 0] > X[:, 1])))
    assert study.output_names == ["y"]
    assert_outputs(study, lambda a, b, c: a > b)


@pytest.mark.parametrize("wrap", [int, bool, np.float32, np.array, lambda y: [y], pd.Series])
def test_one_output_of_a_scalar_model(wrap):
    assert_outputs(finished(lambda x: wrap(float(x[0] > x[1])), n=16), lambda a, b, c: a > b)


@pytest.mark.parametrize(
    ("model", "names"),
    [
        (lambda X: np.column_stack([X[:, 0], X[:, 1] * X[:, 2]]), ["y0", "y1"]),
        (lambda X: np.column_stack([X[:, 0], X[:, 1] * X[:, 2]]).squeeze(), ["y0", "y1"]),
        (lambda a, b, c: (a, b * c), ["y0", "y1"]),
        (lambda a, b, c: np.array([a, b * c]), ["y0", "y1"]),
        (lambda x: [x[0], x[1] * x[2]], ["y0", "y1"]),
        (lambda a, b, c: {"u": a, "v": b * c}, ["u", "v"]),
        (lambda a, b, c: Pair(a, b * c), ["u", "v"]),
        (lambda a, b, c: pd.DataFrame({"u": a, "v": b * c}), ["u", "v"]),
        (lambda x: pd.Series({"u": x[0], "v": x[1] * x[2]}), ["u", "v"]),
        (lambda x: {"h": [x[0], x[1] * x[2]]}, ["h[0]", "h[1]"]),
    ],
)
def test_several_outputs(model, names):
    study = finished(model, n=64)
    assert study.output_names == names
    assert_outputs(study, lambda a, b, c: [a, b * c])


def test_a_dict_may_change_its_order():
    study = finished(lambda a, b, c: {"u": a, "v": b} if a < 0.5 else {"v": b, "u": a})
    assert_outputs(study, lambda a, b, c: [{"u": a, "v": b}[k] for k in study.output_names])


def steps_first(count):
    return lambda a, b, c: np.array([a * t + b for t in range(count)])


@pytest.mark.parametrize("count", [3, 4, 64, 256])
def test_as_many_outputs_as_rows_in_a_call_are_not_transposed(count):
    study = finished(steps_first(count), n=64)
    assert study.convention == "named_arrays"
    assert_outputs(study, steps_first(count))

    names, layout = tuple(INPUTS), as_table(np.zeros(count), None).layout
    arguments = Arguments(names, {}, frozenset(), keywords=names)
    call = Call(steps_first(count), arguments, "named_arrays", True, layout)
    points = np.random.default_rng(0).random((count, 3))
    chunk = evaluate(call, tuple(study.output_names), points)
    np.testing.assert_array_equal(chunk.values, steps_first(count)(*points.T).T)


def field(height, width):
    """Rows last, as for arrays of inputs; entry [i, j] is a i + b j + c."""
    return lambda a, b, c: np.array(
        [[a * i + b * j + c for j in range(width)] for i in range(height)]
    )


@pytest.mark.parametrize("shape", [(2, 5), (3, 3), (4, 4), (256, 2), (3, 64)])
@pytest.mark.parametrize(
    "spell",
    [
        lambda f: f,
        lambda f: lambda a, b, c: f(float(a), b, c),
        lambda f: lambda x: f(*x),
        lambda f: lambda X: np.moveaxis(f(X[:, 0], X[:, 1], X[:, 2]), -1, 0),
        lambda f: lambda X: np.moveaxis(f(X[:, 0], X[:, 1], X[:, 2]), -1, 1),
    ],
    ids=["rows last", "named", "row", "rows first", "rows in the middle"],
)
def test_a_2d_array(spell, shape):
    study = finished(spell(field(*shape)), n=64)
    places = [(i, j) for i in range(shape[0]) for j in range(shape[1])]
    assert study.output_names == [f"y[{i},{j}]" for i, j in places]
    assert_outputs(study, lambda a, b, c: [a * i + b * j + c for i, j in places])


def test_arrays_in_a_dict_are_named_after_their_key_and_not_transposed():
    study = finished(lambda a, b, c: {"T": field(2, 2)(a, b, c), "h": steps_first(256)(a, b, c)})
    assert study.output_names[:5] == ["T[0,0]", "T[0,1]", "T[1,0]", "T[1,1]", "h[0]"]
    assert_outputs(study, lambda a, b, c: [c, b + c, a + c, a + b + c, *steps_first(256)(a, b, c)])


def test_a_model_for_columns_is_not_taken_for_one_with_a_2d_output():
    study = finished(lambda x: np.array([[1.0], [2.0], [3.0]]) * x)
    assert_outputs(study, lambda a, b, c: [a, 2 * b, 3 * c])


@pytest.mark.parametrize("wrap", [lambda y: y, lambda y: {"h": y}, lambda y: y.reshape(1000, -1)])
def test_ten_million_outputs_are_refused_at_the_first_call(wrap):
    counted, huge = Counted(), np.zeros(10**7)
    tracemalloc.start()
    try:
        with pytest.raises(sw.ModelError, match="10,000,000 outputs are more than the limit"):
            finished(lambda a, b, c: counted(a, b, c) and wrap(huge))
        assert tracemalloc.get_traced_memory()[1] < huge.nbytes / 10
    finally:
        tracemalloc.stop()
    assert len(counted.points) == 1


def test_200_time_steps_share_one_set_of_runs():
    counted, times = Counted(), np.linspace(0, 2, 200)

    def model(a, b, c):
        counted(a, b, c)
        return a + b * times

    study = finished(model, n=512)
    for step in (0, 50, 199):
        variances = np.array([1, 4 * times[step] ** 2, 0])
        result = study.analyze(output=step)
        assert result.output == f"y{step}"
        np.testing.assert_allclose(result.total, variances / variances.sum(), atol=0.01)
    np.testing.assert_array_equal(study.analyze(output="y199").total, result.total)
    assert len(counted.points) == study.n_runs + 1


def test_an_output_must_be_chosen_before_the_runs_are_spent():
    counted = Counted()

    def model(a, b, c):
        return {"u": counted(a, b, c), "v": a}

    with pytest.raises(sw.ModelError, match=r"2 outputs \(u and v\).*output='u'"):
        sw.analyze(model, INPUTS)
    with pytest.raises(sw.ModelError, match=r"no output 'w'. Choose from 'u' and 'v'"):
        sw.analyze(model, INPUTS, output="w")
    assert len(counted.points) == 2 * 6, "five probe runs and a repeat"


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (lambda a, b, c: None, "lack a return statement"),
        (lambda a, b, c: "high", "'high', which is not a table of numbers"),
        (lambda a, b, c: a + 1j, "complex"),
        (lambda a, b, c: np.ones((2, 2, 2)), r"shape \(2, 2, 2\)"),
        (lambda a, b, c: {}, "at least one output"),
        (lambda X: X[:2, 0], r"Wrong output shape.*shape \(2,\)"),
        (lambda X: X[:, 0].sum(), r"Wrong output shape.*shape \(\)"),
    ],
)
def test_what_is_no_output_is_named(model, message):
    with pytest.raises(sw.ModelError, match=message):
        finished(model)


def series(a, b, c, steps=6):
    return [float(a) * step + b for step in range(steps)]


@pytest.mark.parametrize("early", [lambda *x: series(*x, steps=2), lambda *x: series(*x)[0]])
@pytest.mark.parametrize("width", [0.02, 0.1])
@pytest.mark.parametrize("seed", range(2))
def test_the_usual_shape_decides_and_not_the_first(tmp_path, seed, width, early):
    study, options = sw.Study(INPUTS, 64, seed=seed), {"checkpoint": tmp_path / "runs"}
    first = points_of(study)[0, 0]
    stops = np.abs(points_of(study)[:, 0] - first) < width

    def model(a, b, c):
        return early(a, b, c) if abs(float(a) - first) < width else series(a, b, c)

    for _ in range(2):  # the second time, every missing run stops early
        with pytest.raises(sw.ModelError, match=f"(?s){stops.sum()} of 320 runs failed.*but 6"):
            study.run(model, **options)
    assert_outputs(study.run(series, **options), steps_first(6))


@pytest.mark.parametrize("hide", [np.ma.masked_array, lambda y, mask: np.where(mask, np.nan, y)])
def test_a_cell_with_no_value_in_any_run_is_set_aside(tmp_path, hide):
    land = np.array([[True, False], [False, False]])

    def depth(a, b):
        return {"depth": hide([[0, float(a)], [b, a + 2 * b]], land)}

    inputs, path = {"a": (0, 1), "b": (0, 1)}, tmp_path / "runs"
    study = finished(depth, inputs, checkpoint=path).extend(256).run(depth, checkpoint=path)
    assert (study.n_finished, study.n_failed) == (1024, 0)
    cells = study.by_output()
    np.testing.assert_allclose(cells.total, [[np.nan] * 2, [1, 0], [0, 1], [0.2, 0.8]], atol=0.02)
    assert (cells.constant.tolist(), np.isnan(cells.mean[0])) == (land.ravel().tolist(), True)
    together = study.analyze(aggregate=True)
    np.testing.assert_allclose(together.total, [2 / 7, 5 / 7], atol=0.02)
    assert "less 1 with no value" in together.output
    with pytest.raises(sw.ModelError, match=r"No run has a value for depth\[0,0\]"):
        study.analyze(output=0)


def test_failed_runs_are_dropped_beside_a_cell_that_is_set_aside():
    def model(a, b, c):
        return [np.nan, float(a), 2 * b if c < 2.99 else np.nan]

    with pytest.warns(UserWarning, match="failed"):
        cells = finished(model, n=512, drop_failed=True).by_output(drop_failed=True)
    assert 0 < cells.n_dropped < 10
    np.testing.assert_allclose(cells.total, [[np.nan] * 3, [1, 0, 0], [0, 1, 0]], atol=0.03)


def test_a_cell_that_lacks_a_value_in_some_runs_fails_those():
    study = sw.Study(INPUTS, 64)
    with pytest.raises(sw.ModelError, match="the output y2 is NaN"):
        study.run(lambda a, b, c: [np.nan, float(a), np.nan if a < 0.9 else b])
    assert study.n_finished == (points_of(study)[:, 0] >= 0.9).sum()


def test_a_number_of_outputs_that_varies_is_a_failure():
    with pytest.raises(sw.ModelError, match=r"1 output\(s\) \(y\) here, but 2"):
        finished(lambda a, b, c: a if a > 0.98 else [a, b])
