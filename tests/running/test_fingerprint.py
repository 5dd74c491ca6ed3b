"""A redefined model is told from one whose cell was only run again."""

import os
import pickle
import subprocess
import sys
from types import ModuleType

import numpy as np
import pytest
from sklearn.ensemble import RandomForestRegressor

from sobolwidget.running.fingerprint import fingerprint
from tests.running.models import assert_outputs, finished


def model_of(source, **names):
    namespace = {"__name__": "__main__", **names}
    imports = "import decimal, functools, logging, math, pathlib, random, numpy as np, pandas as pd"
    exec(f"{imports}\nfrom scipy import stats\n{source}", namespace)
    return namespace["f"]


def of_cell(source, **names):
    return fingerprint(model_of(source, **names))


CHAIN = "".join(f"def g{k + 1}(x): return g{k}(x)\n" for k in range(1100))


@pytest.mark.parametrize(
    ("cell", "old", "new"),
    [
        ("def f(x): return x {} 2", "+", "*"),
        ("def f(x): return x + {}", "2", "3"),
        ("def f(x): return np.{}(x)", "sin", "cos"),
        ("def f(x, k={}): return k * x", "1", "2"),
        ("K = {}\ndef f(x): return [K * v for v in x]", "1", "2"),
        ("K = {}\ndef f(x): return K[0] * x + K[1]", "1, 23", "12, 3"),
        ("K = np.array([{}])\ndef f(x): return K @ x", "1, 2", "1, 3"),
        ("K = pd.Series([{}])\ndef f(x): return K @ x", "1, 2", "1, 3"),
        ("K = pd.Series([1, 5], list('{}'))\ndef f(x): return K.p * x", "pq", "qp"),
        ("K = pd.DataFrame([[1, 5]], columns=list('{}'))\ndef f(x): return K.p", "pq", "qp"),
        ("K = pd.DataFrame([1, 5], [{}])\ndef f(x): return K.loc[0]", "0, 1", "1, 0"),
        ("import types\nK = types.SimpleNamespace({})\nf = lambda: K.p", "p=1, q=5", "q=1, p=5"),
        ("class K: {}\ndef f(x): return K.p", "p = 1; q = 5", "q = 1; p = 5"),
        ("import collections as c\nK = c.namedtuple('K', '{}')(1, 5)\nf = lambda: K", "p q", "q p"),
        ("K = np.array((1, 5), [(k, int) for k in '{}'])\ndef f(x): return K['p']", "pq", "qp"),
        ("K = {}\ndef f(x): return len(K)", "[[1], 2]", "[[1, 2]]"),
        ("A, B = [1], [2]\nK = {}\ndef f(x): return A + B + K", "A", "B"),
        ("def g(x): return {}\ndef f(x): return g(x) + f(x)", "x", "-x"),
        ("g = math.{}\ndef f(x): return g(x)", "sin", "cos"),
        ("g = np.{}\ndef f(x): return g(x)", "sum", "mean"),
        ("g = stats.{}.cdf\ndef f(x): return g(x)", "norm", "cauchy"),
        ("g = stats.norm(0, {})\ndef f(x): return g.cdf(x)", "1", "2"),
        ("g = stats.Normal(mu=0, sigma={})\ndef f(x): return g.cdf(x)", "1", "2"),
        ("f = np.vectorize(lambda x: x + {})", "1", "2"),
        ("K = range({})\ndef f(x): return sum(K)", "3", "4"),
        ("K = decimal.Decimal({})\ndef f(x): return K", "3", "4"),
        ("K = pathlib.Path('{}')\ndef f(x): return K", "a", "b"),
        pytest.param("def g0(x): return {}\n" + CHAIN + "f = g1100", "x", "-x", id="deep"),
        ("f = (lambda k: lambda x: k * x)({})", "1", "2"),
        ("f = functools.partial(lambda x, k: k * x, k={})", "1", "2"),
        ("class M:\n  def go(self, x): return self.k\nm = M(); m.k = {}; f = m.go", "1", "2"),
        ("class B:\n  k = property(lambda s: {})\nclass M(B):\n  def go(s): s.k\nf = M().go", 1, 2),
    ],
)
def test_a_change_is_seen_and_a_rerun_is_not(cell, old, new):
    assert of_cell(cell.format(old)) == of_cell("\n\n# moved down\n" + cell.format(old))
    assert of_cell(cell.format(old)) != of_cell(cell.format(new))


@pytest.mark.parametrize(
    "cell",
    [
        "from scipy.stats import norm\ndef f(x): return norm.cdf(x)",
        "def f(x): return stats.norm.cdf(x)",
        "law = stats.gamma(2)\ndef f(x): return law.cdf(x) + law.mean()",
        "law = stats.zipf(3)\ndef f(x): return law.ppf(x)",
        "law = stats.Normal(mu=0, sigma=2)\ndef f(x): return law.cdf(x) + law.moment(3)",
        "f = np.vectorize(lambda x: x)",
        "gauss = random.gauss\ndef f(x): return gauss(0, 1)",
        "rng = np.random.RandomState()\ndef f(x): return rng.rand()",
        "log = logging.getLogger('model')\ndef f(x): log.debug(x)",
    ],
)
def test_using_a_model_or_the_random_generator_does_not_redefine_it(cell):
    model = model_of(cell)
    before = fingerprint(model)
    model(0.5)
    np.random.rand()  # noqa: NPY002
    assert fingerprint(model) == before == of_cell(cell)


def test_it_is_the_same_in_another_process():
    script = """
from sobolwidget.running.fingerprint import fingerprint
print(fingerprint(lambda wood: wood in {"oak", "pine", "ash", "elm"}))"""
    printed = {
        subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    }
    assert len(printed) == 1


def test_a_reloaded_module_of_the_users(tmp_path):
    def with_gain(gain):
        module = ModuleType("physics")
        module.__file__ = str(tmp_path / "physics.py")
        exec(f"GAIN = {gain}\ndef solve(x): return GAIN * x", vars(module))
        return of_cell("def f(x): return physics.solve(x)", physics=module)

    assert with_gain(1) == with_gain(1) != with_gain(2)


@pytest.mark.parametrize(
    "folder",
    [
        "~/.local/lib/python3.13/site-packages/",
        "AppData\\Python313\\site-packages\\",
    ],
)
def test_a_package_that_is_installed_for_one_user_is_a_library(monkeypatch, folder):
    cell = "def f(x): return pd.Series(x).sum()"
    usual = of_cell(cell)
    for name in ("pandas", "pandas.core.series"):
        monkeypatch.setattr(sys.modules[name], "__file__", f"{folder}pandas.py")
    assert of_cell(cell) == usual


@pytest.mark.parametrize(
    "awkward",
    [
        "type('Proxy', (), {'__getattribute__': lambda *_: 1 / 0})()",
        "type('Table', (), {'iloc': None})()",
        "10**5000",
    ],
)
def test_what_cannot_be_looked_into_stops_no_run_and_hides_nothing_else(tmp_path, awkward):
    cell = f"ODD = {awkward}\ndef f(a, b, c): return [ODD, GAIN * a][1]"
    assert of_cell(cell, GAIN=2) == of_cell(cell, GAIN=2) != of_cell(cell, GAIN=3)
    study = finished(model_of(cell, GAIN=2), n=16, checkpoint=tmp_path / "runs")
    assert_outputs(study, lambda a, b, c: 2 * a)


def test_a_refitted_forest():
    X = np.random.default_rng(0).random((30, 3))
    forest = RandomForestRegressor(2, random_state=0).fit(X, X[:, 0])
    before = fingerprint(forest.predict)
    finished(forest.predict)
    assert fingerprint(forest.predict) == before
    assert fingerprint(forest.fit(X, X[:, 1]).predict) != before


def test_sending_an_object_to_workers_does_not_change_it(monkeypatch):
    model = type("Model", (), {"__module__": "__main__", "__call__": lambda self, x: x})
    monkeypatch.setattr(sys.modules["__main__"], "Model", model, raising=False)
    before = fingerprint(model())
    pickle.dumps(model())
    assert fingerprint(model()) == before
