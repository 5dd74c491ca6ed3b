"""Outputs with units are converted or refused, never stripped."""

import numpy as np
import pandas as pd
import pytest

import sobolwidget as sw
from sobolwidget.running.fingerprint import fingerprint
from tests.running.models import INPUTS, assert_outputs, finished, points_of

pytestmark = pytest.mark.filterwarnings("error")
units = pytest.importorskip("pint").UnitRegistry()


def length(a, b, c):
    return (a + b) * units.m if a < 0.5 else (a + b) / 1000 * units.km


@pytest.mark.parametrize(
    "model",
    [
        length,
        lambda a, b, c: {"h": length(a, b, c)},
        lambda a, b, c: [length(a, b, c)],
        lambda X: [length(*row) for row in X],
        lambda X: pd.Series([length(*row) for row in X], dtype=object),
        lambda X: (X[:, 0] + X[:, 1]) * 100 * units.cm,
    ],
)
def test_metres_and_kilometres_are_converted(model):
    assert_outputs(finished(model, n=16), lambda a, b, c: a + b)


def test_each_output_has_its_own_unit():
    study = finished(lambda a, b, c: (a * units.km, units.Quantity(b, "degC"), c), n=16)
    assert_outputs(study, lambda a, b, c: [1000 * a, b + 273.15, c])


def test_a_logarithmic_unit_is_left_as_it_is():
    assert_outputs(finished(lambda a, b, c: units.Quantity(a, "dBm"), n=16), lambda a, b, c: a)


@pytest.mark.parametrize(("other", "words"), [(units.s, "in second"), (1, "with no unit")])
@pytest.mark.parametrize("batched", [False, True])
def test_units_that_cannot_be_converted_are_refused(other, words, batched):
    def model(a, b, c):
        return a * (other if a > 0.9 else units.m)

    with pytest.raises(sw.ModelError, match=f"returned y {words} here, but in meter elsewhere"):
        finished((lambda X: [model(*row) for row in X]) if batched else model, n=16)


def test_the_usual_unit_decides_and_not_the_first():
    study = sw.Study(INPUTS, 16)
    first = points_of(study)[0, 0]
    study.run(lambda a, b, c: 0.0 if float(a) == first else a * units.m, drop_failed=True)
    assert study.n_failed == 3


def test_another_librarys_unit_must_not_vary():
    class Quantity(np.ndarray):
        unit = None

    def model(a, b, c):
        quantity = np.array(a).view(Quantity)
        quantity.unit = "km" if a > 0.9 else "m"
        return quantity

    with pytest.raises(sw.ModelError, match="in km here, but in m elsewhere"):
        finished(model, n=16)


def test_using_a_registry_does_not_redefine_the_model():
    before = fingerprint(length)
    (3 * units.megaparsec).to("microinch")
    assert fingerprint(length) == before
    assert fingerprint([1 * units.m]) != fingerprint([1 * units.km])
    assert fingerprint([units.m]) != fingerprint([units.km])
