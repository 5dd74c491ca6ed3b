"""However a model is written, it receives a category's own value."""

import numpy as np
import pytest

import sobolwidget as sw
from tests.running.models import assert_outputs, finished

pytestmark = pytest.mark.filterwarnings("error")
DENSITY = {"oak": 7.0, "pine": 5.0, "balsa": 1.0}
WOOD = {"wood": list(DENSITY), "a": (0, 1), "on": (False, True), "g": 2}


def weight(wood, a, on, g):
    assert type(wood) is str
    assert type(on) is bool
    return DENSITY[wood] * a + g * on


def of_arrays(wood, a, on, g):
    return np.array([DENSITY[w] for w in wood]) * np.asarray(a, float) + g * on


def of_frame(table):
    assert (table.on.dtype, table.a.dtype) == (bool, float)
    return table.wood.map(DENSITY) * table.a + table.g * table.on


SPELLINGS = {
    "named": weight,
    "named_arrays": of_arrays,
    "row": lambda x: weight(*x),
    "matrix": lambda X: of_arrays(X[:, 0], X[:, 1], X[:, 2], X[:, 3]),
    "columns": lambda x: of_arrays(*x),
    "frame": of_frame,
    "dict": lambda d: weight(**d),
}


@pytest.mark.parametrize("forced", [False, True])
@pytest.mark.parametrize("convention", SPELLINGS)
def test_each_convention(convention, forced):
    study = finished(SPELLINGS[convention], WOOD, convention=convention if forced else None)
    assert study.convention == convention
    assert_outputs(study, lambda k, a, on: np.array([7, 5, 1])[k.astype(int)] * a + 2 * on)


def test_a_flag_is_a_coin():
    inputs = {"on": (False, True), "a": (0, 1)}
    result = sw.analyze(lambda on, a: (1 if on else 0) + a, inputs, 1024)
    np.testing.assert_allclose(result.total, [0.75, 0.25], atol=0.005)


@pytest.mark.parametrize(
    "model", [lambda k, a: np.log(k) + a, lambda X: np.log(X[:, 0]) + X[:, 1]], ids=["named", "X"]
)
def test_numbers_arrive_as_themselves_and_not_as_positions(model):
    study = finished(model, {"k": sw.Categorical([30, 2.5, 10]), "a": (0, 1)})
    assert_outputs(study, lambda k, a: np.log([30, 2.5, 10])[k.astype(int)] + a)


def test_a_number_among_texts_stays_a_number():
    inputs = {"k": sw.Categorical(["auto", 3]), "a": (0, 1)}
    study = finished(lambda k, a: (k == 3) + a, inputs, convention="named_arrays")
    assert_outputs(study, lambda k, a: k + a)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    ("model", "truth"),
    [
        (lambda u, v, a: (u is True) + a, lambda u, v, a: u + a),
        (lambda u, v, a: (u + v) * a + a, lambda u, v, a: (u + v) * a + a),
    ],
    ids=["is", "sum"],
)
def test_a_model_that_reads_an_array_of_flags_otherwise_gets_one_flag(model, truth, seed):
    inputs = {"u": (False, True), "v": (False, True), "a": (0, 1)}
    assert_outputs(sw.Study(inputs, 64, seed=seed).run(model), truth)


def test_failures_show_the_category():
    def no_balsa(wood, a, on, g):
        return {"oak": 7.0, "pine": 5.0}[wood]

    with pytest.raises(sw.ModelError, match=r"at wood='balsa', a=[\d.]+, on=(True|False)\n"):
        finished(no_balsa, WOOD)
    with pytest.raises(sw.ModelError, match=r"first at wood='(oak|pine|balsa)', a="):
        finished(lambda wood, a, on, g: None, WOOD)
