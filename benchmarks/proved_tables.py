"""How often the verdict on a small table calls something proved that the model contradicts.

    python benchmarks/proved_tables.py [--tables 392] [--first 0]

Each table has a random model of its own. A claim counts as false if the model's true indices break
it; changes of density are not searched here. The last column lifts the limit on the number of runs.
"""

import argparse
import warnings
from collections import Counter, defaultdict
from itertools import pairwise
from unittest.mock import patch

import numpy as np
from scipy.stats import qmc
from surrogate_models import Case, cube, true_indices

import sobolwidget as sw
from sobolwidget.core.answers.proved import Proved

SIZES, THRESHOLD, KNOWN_GAP = (0.05, 0.3), 0.01, 0.002
RUNS = 30, 50, 80, 100, 120, 160, 240
# Genz's test families, and three more. Each takes the points, a weight for each input and a centre.
SMOOTH = [
    lambda X, w, c: np.cos(6 * c[0] + 3 * X @ w),
    lambda X, w, c: (1 / (1 + (4 * w * (X - c)) ** 2)).prod(axis=1),
    lambda X, w, c: (1 + X @ w) ** -4.0,
    lambda X, w, c: np.exp(-((3 * w * (X - c)) ** 2).sum(axis=1)),
    lambda X, w, c: ((1 + X) ** (4 * w * np.sign(c - 0.4))).prod(axis=1),
    lambda X, w, c: (X - c) ** 2 @ w + w[1] * X[:, 0] * X[:, 1],
]
ROUGH = [
    lambda X, w, c: np.exp(-3 * abs(X - c) @ w),
    lambda X, w, c: np.exp(X @ w) * (X[:, 0] < 0.5 + c[0] / 2) * (X[:, 1] < 0.5 + c[1] / 2),
    lambda X, w, c: (X * w**0.3).max(axis=1),
]
KINDS = "smooth", "rough", "local effect", "smooth", "failed rows", "local effect", "missing rows"


def random_table(rng, kind, runs):
    """The model, and its runs. A region of 2 to 15 % may hold a large effect of two weak inputs."""
    d = int(rng.integers(3, 9))
    weights, centre = rng.uniform(0.3, 0.7) ** np.arange(d), rng.random(d)
    family = ROUGH if kind == "rough" else SMOOTH
    plain = family[rng.integers(len(family))]
    sample = rng.random((4096, d))
    depths = [
        lambda X: X[:, -1],
        lambda X: X[:, -1] + X[:, -2],
        lambda X: -np.hypot(*(X[:, -2:] - centre[-2:]).T),
        lambda X: np.sin(2 * np.pi * X[:, -1]) * np.sin(2 * np.pi * X[:, -2]),
    ]
    is_board = kind == "missing rows"
    depth = depths[3 if is_board else rng.integers(3)]
    edge = np.quantile(depth(sample), 0.5 if is_board else 1 - 0.02 * 7.5 ** rng.random())
    height = 0.0
    if kind not in ("smooth", "rough"):
        height = rng.uniform(0.3, 1.5) * plain(sample, weights, centre).std()
        height /= np.maximum(depth(sample) - edge, 0).std()

    def model(X):
        return plain(X, weights, centre) + height * np.maximum(depth(X) - edge, 0)

    if is_board:
        X = sample[depth(sample) <= edge][:runs]
    else:
        X = qmc.LatinHypercube(d, rng=rng).random(runs) if rng.random() < 0.5 else sample[:runs]
    failed = (depth(X) > edge) & (kind == "failed rows")
    return Case(model, cube(d)), X, np.where(failed, np.nan, model(X))


def judged(result, total):
    """Whether anything is proved, whether some of that is false, and whether the leader is."""
    pairs, small = set(), set()
    for size in SIZES if not result._refusal else ():
        proved = Proved(result._explorer, size, THRESHOLD)
        order, small = proved.order, small | set(proved.negligible)
        pairs |= {(i, j) for cut in proved.cuts for i in order[:cut] for j in order[cut:]}
        pairs |= {pair for pair in pairwise(order) if proved.holds(*pair)}
    false = any(total[j] - total[i] > KNOWN_GAP for i, j in pairs)
    false |= any(total[k] >= THRESHOLD for k in small)
    return bool(pairs or small), bool(false), bool(pairs) and proved.leader


def one_table(seed):
    rng = np.random.default_rng([seed, 4])
    kind, runs = KINDS[seed % len(KINDS)], RUNS[seed // len(KINDS) % len(RUNS)]
    case, X, y = random_table(rng, kind, runs)
    total = true_indices(case, 2**14)[0]
    result = sw.analyze_runs(X, y, case.inputs, n=2048, seed=seed)
    claims, false, leads = judged(result, total)
    false_anyway = false
    if any(caveat.kind == "few runs" for caveat in result._baseline.caveats):
        with patch("sobolwidget.core.sobol.fit_record.runs_for_proofs", return_value=0):
            false_anyway = judged(result.study.analyze(), total)[1]
    second, first = np.sort(total)[-2:]
    is_clear = kind == "smooth" and runs >= 100 and first > 3 * second
    counts = {"tables": 1, "with a proof": claims, "false": false, "clear leaders": is_clear}
    counts |= {"of those, proved": is_clear and leads, "false with no limit": false_anyway}
    return kind, runs, {name: int(count) for name, count in counts.items()}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", type=int, default=392)
    parser.add_argument("--first", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    rows = defaultdict(Counter)
    for seed in range(arguments.first, arguments.first + arguments.tables):
        kind, runs, counts = one_table(seed)
        for label in (kind, f"{runs:3} runs", "~all"):
            rows[label].update(counts)
    print("| |", " | ".join(counts), "|\n" + "|---" * (len(counts) + 1) + "|")
    for label, row in sorted(rows.items()):
        print(f"| {label.strip(' ~')} |", " | ".join(str(row[name]) for name in counts), "|")
