"""How often the check of a table's coverage warns of a sound table, and names an unsound one.

    python benchmarks/table_coverage.py [--tables 1200] [--first 0]

No surrogate is fitted. Every table has its own size and inputs. Needs SALib.
"""

import argparse
import warnings
from collections import Counter, defaultdict

import numpy as np
from SALib.sample import sobol as saltelli
from scipy import stats
from scipy.stats import qmc

import sobolwidget as sw
from sobolwidget.core.sobol.design import make_design
from sobolwidget.core.surrogate.coverage import find_gaps
from sobolwidget.core.surrogate.proposal import categories_of, law_of

SMOOTH = [(0, 1), stats.norm(), stats.lognorm(0.7), stats.expon(), stats.beta(2, 5)]
DISCRETE = [stats.poisson(3), stats.randint(0, 8), stats.bernoulli(0.3), ["oak", "ash", "elm"]]
ANY = SMOOTH + DISCRETE
INPUTS = "uniform", "mixed", "correlated", "proposed", "narrowed", "discrete", "mixed"
"""Seven of them, so that each comes up with each of the six samplers."""


def saltelli_table(d, runs, rng):
    """With or without second order, and at least 16 base samples."""
    second_order = bool(rng.integers(2))
    n = max(2 ** int(np.log2(runs / (d * (1 + second_order) + 2))), 16)
    problem = {"num_vars": d, "names": list(map(str, range(d))), "bounds": [[0, 1]] * d}
    seed = int(rng.integers(1, 2**31))
    return saltelli.sample(problem, n, calc_second_order=second_order, seed=seed)


SAMPLERS = {
    "Sobol'": lambda d, runs, rng: qmc.Sobol(d, rng=rng).random(runs),
    "Halton": lambda d, runs, rng: qmc.Halton(d, rng=rng).random(runs),
    "Latin hypercube": lambda d, runs, rng: qmc.LatinHypercube(d, rng=rng).random(runs),
    "random": lambda d, runs, rng: rng.random((runs, d)),
    "Saltelli": saltelli_table,
    "our base samples": lambda d, runs, rng: qmc.Sobol(2 * d, rng=rng).random(runs)[:, :d],
}
KEPT = {
    "triangle": lambda a, b: a + b < 1,
    "corner of 25 %": lambda a, b: (a < 0.5) | (b < 0.5),
    "corner of 16 %": lambda a, b: (a < 0.6) | (b < 0.6),
    "corner of 9 %": lambda a, b: (a < 0.7) | (b < 0.7),
}


def named(laws):
    return {f"x{j}": law for j, law in enumerate(laws)}


def proposed(X, is_category):
    columns = zip(X.T, is_category, strict=True)
    laws = [categories_of(list(x)) if category else law_of(x) for x, category in columns]
    return sw.Inputs(named(law for law, _ in laws))


def caveats(X, inputs, rng):
    design = make_design(inputs, 4096, seed=0, sampler="sobol")
    gaps = find_gaps(np.unique(X, axis=0), X[:0], design, rng)
    return [gap.caveat for gap in gaps if gap.caveat]


def sound_table(sampler, kind, rng):
    d, runs = int(rng.integers(3, 31)), int(100 * 20 ** rng.random())
    if sampler == "our base samples":
        d, runs = int(rng.integers(3, 41)), 2 ** int(rng.integers(6, 11))
    choices = {"uniform": [(0, 1)], "narrowed": [(0, 1)], "discrete": DISCRETE}.get(kind, ANY)
    laws, correlation = [choices[k] for k in rng.integers(len(choices), size=d)], None
    if kind == "correlated":
        laws[:2] = (SMOOTH[k] for k in rng.integers(len(SMOOTH), size=2))
        correlation = {("x0", "x1"): rng.uniform(-0.9, 0.9)}
    inputs = sw.Inputs(named(laws), correlation=correlation)
    X = inputs._joint.draw(SAMPLERS[sampler](d, runs, rng).clip(1e-9, 1 - 1e-9)).values
    if kind == "proposed":
        inputs = proposed(X, [isinstance(law, list) for law in laws])
    if kind == "narrowed":
        low = rng.uniform(0, 0.5)
        inputs = sw.Inputs(named([(low, low + 0.5), stats.beta(2, 5), *laws[2:]]))
    return X, inputs


def unsound_table(shape, d, runs, rng):
    if shape in KEPT:
        X = rng.random((4 * runs, d))
        return X[KEPT[shape](X[:, 0], X[:, 1])][:runs]
    X = np.full((runs, d), 0.5)
    for j, rows in enumerate(np.array_split(np.arange(runs), d)):
        X[rows, j] = np.linspace(0, 1, len(rows))
    return X


def false_alarms(seeds):
    tables, alarms = Counter(), defaultdict(list)
    for seed in seeds:
        rng = np.random.default_rng([seed, 25])
        sampler, kind = list(SAMPLERS)[seed % len(SAMPLERS)], INPUTS[seed % len(INPUTS)]
        X, inputs = sound_table(sampler, kind, rng)
        tables[sampler] += 1
        if found := caveats(X, inputs, rng):
            alarms[sampler].append(f"{kind} {X.shape}: {found[0].finding}")
    print("| sound tables | count | false alarms |\n|---|---|---|")
    for sampler, count in tables.items():
        print(f"| {sampler} | {count} | {len(alarms[sampler])} |")
    for sampler, findings in alarms.items():
        for finding in findings:
            print(sampler, finding)


def regions_named(seeds):
    """A table counts if proofs are withheld: with its inputs given, and with proposed ones."""
    sizes = (3, 100), (10, 100), (10, 200), (10, 500)
    print(f"\n| named, of {len(seeds)} |", *(f"{d} inputs, {runs} runs |" for d, runs in sizes))
    print("|---" * (len(sizes) + 1) + "|")
    for shape in ("one at a time", *KEPT):
        cells = []
        for d, runs in sizes:
            counts = np.zeros(2, dtype=int)
            for seed in seeds:
                rng = np.random.default_rng([seed, 26])
                X = unsound_table(shape, d, runs, rng)
                both = sw.Inputs(named([(0, 1)] * d)), proposed(X, [False] * d)
                counts += [any(c.withholds == "proofs" for c in caveats(X, i, rng)) for i in both]
            cells.append(f"{counts[0]}, {counts[1]} |")
        print(f"| {shape} |", *cells)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=1200)
    parser.add_argument("--first", type=int, default=0)
    arguments = parser.parse_args()
    warnings.filterwarnings("ignore", "The balance properties")
    false_alarms(range(arguments.first, arguments.first + arguments.tables))
    regions_named(range(arguments.first, arguments.first + 10))
