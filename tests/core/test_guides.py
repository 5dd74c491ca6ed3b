"""The guides, against the functions that made the runs."""

import numpy as np
from numpy.testing import assert_allclose
from scipy import stats

import sobolwidget as sw
from tests.core.cases import analyze, three


def test_a_product_is_recovered_in_the_inputs_own_units():
    inputs = three((1e9, 3e9), stats.lognorm(0.5), stats.poisson(2))

    def model(X):
        return np.sin(X[:, 0] / 1e9) * X[:, 1] * (1 + X[:, 2])

    result = analyze(model, inputs)
    guide, scale = result._explorer.guides.of_factor(1), result._baseline.outputs.raw.std()
    x = np.array([[1.2e9, 2.5e9], [0.6, 1.7], [0, 4]])
    moved = x + np.array([[0], [0.4], [0]])
    rise = guide.components[0].at(moved) - guide.components[0].at(x)
    assert guide.unexplained < 1e-3
    assert_allclose(rise * scale, model(moved.T) - model(x.T), rtol=0.01)


def test_beyond_the_samples_a_curve_goes_on_straight():
    result = analyze(lambda X: X[:, 0] ** 2 + X[:, 1], three((1, 2)))
    ((product,),) = (each.products for each in result._explorer.guides.of_factor(0).components)
    values = product[0](np.array([-3.0, 0, 1, 2, 3, 7])) * result._baseline.outputs.raw.std()
    assert_allclose(values - values[2], [-8, -2, 0, 3, 7, 23], atol=0.02)


def test_noise_is_left_unexplained_and_an_unused_input_gets_nothing():
    result = analyze(lambda X: X[:, 0] + np.sin(1e5 * X[:, 1]), three())
    smooth, erratic, unused = map(result._explorer.guides.of_factor, range(3))
    assert smooth.unexplained < 1e-6 < 0.9 < erratic.unexplained
    assert (unused.unexplained, unused.components[0].products) == (0, [])


def test_each_category_gets_a_value_of_its_own():
    levels = np.random.default_rng(0).normal(size=40)
    inputs = {"kind": sw.Categorical(range(40)), "b": (0, 1)}
    result = analyze(lambda X: levels[X[:, 0].astype(int)] * (1 + X[:, 1]), inputs, 2048)
    assert all(result._explorer.guides.of_factor(k).unexplained < 1e-3 for k in (0, 1))
