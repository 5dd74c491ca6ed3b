"""The models behind these files. `python write.py VERSION` wrote them, under that release."""

import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pint

import sobolwidget as sw

TWO = {"a": (0, 1), "b": (0, 1)}
SWITCHES = TWO | {"on": True, "off": False}
VALUES = [pd.Series({"p": 1.0}), SimpleNamespace(k=(1, "a")), np.ones(2), {"set": {1, 2}}]


def plain(a, b):
    return a + b


def switched(a, b, on, off):
    return a + on * b + off


def distance(a, b):
    return pint.Quantity(np.maximum(3 * a + b - 1, 0), "km")


def trip(a, b):
    return pint.Quantity(np.asarray(3 * a + b), "km"), pint.Quantity(np.asarray(a * b), "hour")


def weighted(**weights):
    series = pd.Series(weights)
    return lambda a, b: series["p"] * float(a) + series["q"] * b


def write(name, model, inputs=TWO, n=16, **options):
    return sw.Study(inputs, n).run(model, checkpoint=f"{name}.checkpoint", **options)


if __name__ == "__main__":
    if sys.argv[1] == "1":
        write("version1-booleans", switched, SWITCHES)
        write("version1-range", plain, TWO | {"b": (False, True)})
        write("version1-km", distance).save("version1-km.sobol")
        write("version1-tuple", trip).save("version1-tuple.sobol")
    elif sys.argv[1] == "2":
        write("version2", weighted(p=1, q=5))
        write("version2-metres", distance).save("version2-metres.sobol")
    else:
        write("version3", lambda a, b: a + b + (a > 0.5))
        write("version3", plain, n=32, trust_checkpoint=True)
