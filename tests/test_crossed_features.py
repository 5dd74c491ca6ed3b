"""Features crossed in pairs: on a sound model, every call must answer, rightly and quietly.

A case has a route to its result, a number of inputs and a structure. Its inputs take the kinds of
distribution in turn. Add each new kind, route or public call to the tables here.
"""

import inspect
import pickle
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product
from typing import get_args

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from SALib.sample import sobol
from scipy import stats

import sobolwidget as sw
from sobolwidget.results.result import PlotKind

# The widget libraries warn of their own deprecations as they are imported.
pytestmark = pytest.mark.filterwarnings("error", "ignore::DeprecationWarning")
N = 512
NORMAL = stats.Normal()
LOGNORMALS = [stats.exp(0.2 * NORMAL), stats.exp(0.2 * NORMAL + 0.5)]
KINDS = {
    "range": (1.9, 2.1),
    "gumbel": stats.gumbel_r(1000, 150),
    "poisson": stats.poisson(6),
    "normal": stats.Normal(mu=0.2, sigma=0.008),
    "flag": (False, True),
    "exp": stats.exp(0.3 * NORMAL),
    "wood": ["oak", "pine", "ash"],
    "truncated": stats.truncate(2 * NORMAL + 1, lb=0),
    "histogram": stats.rv_histogram(([1, 3, 2], [0.0200022841, 0.05, 0.08, 0.11]), density=True),
    "scaled": NORMAL * 200 + 1000,
    "bolt": sw.Categorical([8, 10, 12], weights=[1, 2, 1]),
    "mixture": stats.Mixture(LOGNORMALS),
}
# Each is SALib's name and bounds, and the same distribution in SciPy.
SALIB_KINDS = [
    ("unif", [1, 2], stats.uniform(1, 1)),
    ("norm", [5, 2], stats.norm(5, 2)),
    ("lognorm", [0, 0.3], stats.lognorm(0.3)),
    ("triang", [1, 3, 0.25], stats.triang(0.25, 1, 2)),
    ("truncnorm", [0, 3, 1, 1], stats.truncnorm(-1, 2, 1, 1)),
    ("logunif", [1, 10], stats.loguniform(1, 10)),
]
SCORES = np.linspace(-4.5, 4.5, 301)
RHO = 0.4


def number(values):
    """What the model makes of an input."""
    return np.asarray(
        pd.Series(np.atleast_1d(values)).replace({"oak": 0, "pine": 1, "ash": 3}), float
    )


def at_scores(law):
    """An input's numbers at the normal scores `SCORES`, worked out without the package."""
    quantiles = stats.norm.cdf(SCORES)
    if isinstance(law, tuple) and not isinstance(law[0], bool):
        return law[0] + quantiles * (law[1] - law[0])
    if isinstance(law, list | tuple | sw.Categorical):
        values = getattr(law, "values", law)
        tops = np.cumsum(getattr(law, "weights", [1 / len(values)] * len(values)))
        return number(list(values))[np.searchsorted(tops, quantiles)]
    return law.icdf(quantiles) if hasattr(law, "icdf") else law.ppf(quantiles)


def variance(values, chances):
    return np.sum(chances * (values - np.sum(chances * values)) ** 2)


@dataclass
class Case:
    """The model is a sum of effects that shrink from one input to the next."""

    route: str
    size: int
    structure: str
    first_kind: int

    @cached_property
    def laws(self):
        kinds = list(KINDS.items())
        if self.route == "salib":
            kinds = [(name, law) for name, _, law in SALIB_KINDS]
        turns = (kinds[(self.first_kind + k) % len(kinds)] for k in range(self.size))
        return {f"{name}_{k}": law for k, (name, law) in enumerate(turns)}

    @cached_property
    def pairs(self):
        """The neighbours that are correlated or grouped. Three categories have no correlation."""
        names = list(self.laws)
        pairs = list(zip(names[::2], names[1::2], strict=False))
        if self.structure == "correlated":
            return [pair for pair in pairs if not any(n[:4] in ("wood", "bolt") for n in pair)]
        return pairs if self.structure == "grouped" else []

    @cached_property
    def inputs(self):
        laws = self.laws | {"gravity": 9.81}
        if self.structure == "correlated":
            return sw.Inputs(laws, correlation=dict.fromkeys(self.pairs, RHO))
        return sw.Inputs(laws, groups={f"with {pair[0]}": pair for pair in self.pairs})

    @cached_property
    def slopes(self):
        chances = stats.norm.pdf(SCORES) / stats.norm.pdf(SCORES).sum()
        sds = [variance(at_scores(law), chances) ** 0.5 for law in self.laws.values()]
        return dict(zip(self.laws, 0.9 ** np.arange(self.size) / sds, strict=True))

    def model(self, **values):
        total = sum(slope * number(values[name]) for name, slope in self.slopes.items())
        return total if np.ndim(values[next(iter(self.laws))]) else total[0]

    def true_indices(self):
        """From each pair's joint probabilities on a grid of normal scores."""
        paired = {name for pair in self.pairs for name in pair}
        rho = RHO if self.structure == "correlated" else 0
        grid = np.stack(np.meshgrid(SCORES, SCORES, indexing="ij"), axis=-1)
        chances = stats.multivariate_normal(cov=[[1, rho], [rho, 1]]).pdf(grid)
        chances /= chances.sum()
        effects = {name: self.slopes[name] * at_scores(law) for name, law in self.laws.items()}
        own = {n: variance(effects[n], chances.sum(0)) for n in self.laws if n not in paired}
        whole = sum(own.values())
        for a, b in self.pairs:
            together = variance(effects[a][:, None] + effects[b], chances)
            whole += together
            if self.structure == "grouped":
                own[f"with {a}"] = together
                continue
            for name, other in ((a, b), (b, a)):
                lines = (chances[:, effects[other] == v].sum(1) for v in np.unique(effects[other]))
                own[name] = sum(c.sum() * variance(effects[name], c / c.sum()) for c in lines)
        return {name: share / whole for name, share in own.items()}


def by_function(case):
    return sw.analyze(case.model, case.inputs, N)


def by_outside_runs(case):
    study = sw.Study(case.inputs, N)
    study.write_points("points.csv")
    table = pd.read_csv("points.csv")
    table.assign(y=case.model(**table)).to_csv("outputs.csv", index=False)
    return study.read_outputs("outputs.csv").analyze()


def by_salib(case):
    kinds = {name: bounds for name, bounds, _ in SALIB_KINDS}
    dists = [name.partition("_")[0] for name in case.laws]
    problem = {"num_vars": case.size, "names": list(case.laws), "dists": dists}
    problem["bounds"] = [kinds[dist] for dist in dists]
    if case.pairs:
        group_of = {name: f"with {pair[0]}" for pair in case.pairs for name in pair}
        problem["groups"] = [group_of.get(name, name) for name in case.laws]
    X = sobol.sample(dict(problem), N, calc_second_order=False, seed=0)
    return sw.Study.from_salib(
        problem, X, case.model(**dict(zip(case.laws, X.T, strict=True)))
    ).analyze()


def by_table(case):
    sw.write_design("runs.csv", case.inputs, 200)
    table = pd.read_csv("runs.csv")
    table.assign(y=case.model(**table)).to_csv("filled.csv", index=False)
    return sw.analyze_runs("filled.csv", "y", case.inputs, n=N)


def by_series(case):
    def curve(**values):
        return np.outer(case.model(**values), [0.5, 1, 2]).squeeze()

    result = sw.analyze(curve, case.inputs, N, aggregate=True)
    np.testing.assert_allclose(result.study.by_output().total, [result.total] * 3, atol=1e-9)
    return result


def by_reopening(case):
    sw.Study(case.inputs, N).run(case.model).save("study.sobol")
    return sw.Study.load("study.sobol").analyze()


def by_budget(case):
    study = sw.Study(case.inputs).run(case.model, budget=256)
    return study.with_outputs(np.negative).analyze()


ROUTES = {
    "function": by_function,
    "salib": by_salib,
    "outside": by_outside_runs,
    "table": by_table,
    "series": by_series,
    "reopened": by_reopening,
    "budget": by_budget,
}
SIZES = (2, 7, 15)
STRUCTURES = ("independent", "correlated", "grouped")


def cases():
    for (r, route), (s, size) in product(enumerate(ROUTES), enumerate(SIZES)):
        structure = STRUCTURES[(r + s) % len(STRUCTURES)]
        if route == "salib" and structure == "correlated":  # SALib has no correlation
            structure = "independent"
        yield Case(route, size, structure, first_kind=2 * r + s)


CASES = list(cases())


def some_other_law(result):
    """The nearest tipping point's; or, where there is none, the first input's own."""
    if points := result.tipping_points():
        return {points[0].input: points[0].law}
    name = result.study.inputs.names[0]
    return {name: result.study.inputs.laws[name]}


def plot_all(result):
    has_pairs = result.interactions is not None and len(result.names) > 1
    lacks = {"fit": result.surrogate is None, "interactions": not has_pairs}
    for kind in get_args(PlotKind):
        if not lacks.get(kind):
            assert result.plot(kind).axes


def chances(result):
    odds = result.chances()
    assert odds.reliable
    np.testing.assert_allclose([odds.places.sum(axis=0), odds.places.sum(axis=1)], 1)
    return odds


CALLS = {
    "bounds": lambda result: result.bounds(0.3),
    "chances": chances,
    "plot": plot_all,
    "reach": lambda result: result.reach(0.3),
    "report": lambda result: result.report("report.html"),
    "tipping_points": lambda result: result.tipping_points(),
    "to_csv": lambda result: result.to_csv("indices.csv", delta=0.3),
    "to_frame": lambda result: result.to_frame(),
    "verdict": lambda result: result.verdict(),
    "what_if": lambda result: result.what_if(some_other_law(result), extrapolate=True),
}


def public(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


def read_all(thing):
    """Print it, and read each attribute."""
    for each in thing if isinstance(thing, list) else ():
        read_all(each)
    assert repr(thing)
    if type(thing).__module__.startswith("sobolwidget"):
        getattr(thing, "_repr_html_", str)()
        for name in public(thing):
            getattr(thing, name)


def pickled(thing, case):
    """SciPy's `exp` holds a lambda, which only cloudpickle takes; that is not ours to mend."""
    if any(name.startswith(("exp", "mixture")) for name in case.laws):
        return pickle.loads(cloudpickle.dumps(thing))
    return pickle.loads(pickle.dumps(thing))


@pytest.mark.parametrize("case", CASES, ids=lambda c: f"{c.route}-{c.size}-{c.structure}")
def test_a_sound_model_gets_an_answer_from_every_call(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = ROUTES[case.route](case)
    truth = case.true_indices()
    np.testing.assert_allclose(result.total, [truth[name] for name in result.names], atol=0.04)
    assert result._baseline.supports_proof

    handed_out = [getattr(result, name) for name in public(result) if name not in CALLS]
    handed_out += [call(result) for call in CALLS.values()]
    for thing in [result, *handed_out]:
        read_all(thing)
    copy, *copies = pickled([result, *handed_out], case)
    assert repr(copy) == repr(result)
    read_all(copies)

    panel = sw.SobolPanel(result=result)
    panel._controller.jobs.wait()
    area = panel._controller.results
    for title in area.tabs.titles:
        area.open(title)
    assert area.headline.text
    assert not panel._controller.jobs.error.text
    panel.close()


def test_the_cases_cross_all_pairs_and_all_calls():
    methods = {name for name in public(sw.Result) if inspect.isfunction(getattr(sw.Result, name))}
    assert methods == set(CALLS)
    options = {"route": ROUTES, "size": SIZES, "structure": STRUCTURES, "kind": KINDS}
    seen = [
        {"route": c.route, "size": c.size, "structure": c.structure, "kind": name.partition("_")[0]}
        for c in CASES
        for name in c.laws
    ]
    for first, second in combinations(options, 2):
        missing = set(product(options[first], options[second]))
        missing -= {(each[first], each[second]) for each in seen}
        # SALib has kinds of its own, and two inputs have room for only two kinds.
        assert not [pair for pair in missing if pair[0] not in ("salib", 2)]
