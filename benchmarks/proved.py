"""How often a verdict calls something proved that is false, over random models with exact truths.

    python -m benchmarks.proved [--studies 1000] [--first 1000]

A model is a sum of products of one-input shapes, each with mean 0 and variance 1. So its indices
are sums of squared coefficients, and the worst change of density for a pair is found on a grid.
"""

import argparse
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import stats

import sobolwidget as sw
from sobolwidget.core.answers.proved import Proved

SIZES, THRESHOLD = (0.05, 0.3), 0.01
KINDS = ["additive", "even", "interacting", "symmetric", "failed runs", "failure code"]
GRID = (np.arange(100) + 0.5) / 100
FINE = (np.arange(20000) + 0.5) / 20000
EVEN = [
    lambda u: (2 * u - 1) ** 2,
    lambda u: abs(2 * u - 1),
    lambda u: np.cos(2 * np.pi * u),
    lambda u: np.cos(4 * np.pi * u),
    lambda u: (2 * u - 1) ** 6,
    lambda u: 1.0 * (abs(u - 0.5) < 0.2),
]
SHAPES = [
    *EVEN,
    lambda u: u,
    lambda u: np.exp(3 * u),
    lambda u: np.sin(7 * u),
    lambda u: 1.0 * (u > 0.7),
    lambda u: np.maximum(u - 0.6, 0),
    lambda u: 1 / (u + 0.1),
]


@dataclass
class Model:
    shapes: list
    terms: dict[frozenset[int], float]
    """The coefficient of each product."""

    def __post_init__(self) -> None:
        self.moments = [(shape(FINE).mean(), shape(FINE).std()) for shape in self.shapes]
        holds = np.array([[k in term for term in self.terms] for k in range(len(self.shapes))])
        shares = np.square(list(self.terms.values()))
        self.total = holds @ shares / shares.sum()

    def effect(self, k: int, u: np.ndarray) -> np.ndarray:
        return (self.shapes[k](u) - self.moments[k][0]) / self.moments[k][1]

    def __call__(self, U: np.ndarray) -> np.ndarray:
        effects = np.array([self.effect(k, u) for k, u in enumerate(U.T)])
        return sum(c * effects[list(term)].prod(axis=0) for term, c in self.terms.items())

    def on_grid(self, i: int, j: int) -> tuple[np.ndarray, float]:
        """The functions of i (rows) and j that multiply each product of the other inputs, the
        empty product first; and the variance of the terms that hold neither i nor j."""
        gi, gj = self.effect(i, GRID)[:, None], self.effect(j, GRID)[None]
        rests = {term - {i, j} for term in self.terms if term & {i, j}} | {frozenset()}
        parts = dict.fromkeys(sorted(rests, key=len), 0 * gi * gj)
        for term, c in self.terms.items():
            if (rest := term - {i, j}) in parts:
                parts[rest] = parts[rest] + c * gi ** (i in term) * gj ** (j in term)
        left = sum(c**2 for term, c in self.terms.items() if term - {i, j} not in parts)
        return np.array(list(parts.values())), left

    def can_swap(self, i: int, j: int, size: float) -> bool:
        """Whether a weight on the two inputs lifts j above i."""
        if (1 - size) * self.total[i] > (1 + size) * self.total[j]:
            return False
        parts, _ = self.on_grid(i, j)
        return can_gain(lambda w: squares(parts, w, 2) - squares(parts, w, 1), parts, size)

    def can_rise(self, k: int, size: float) -> bool:
        """Whether a weight on k and the largest other input lifts k's index to the threshold."""
        if (1 + size) * self.total[k] < (1 - size) * THRESHOLD:
            return False
        parts, left = self.on_grid(k, next(j for j in np.argsort(-self.total).tolist() if j != k))

        def gain(w: np.ndarray) -> np.ndarray:
            variance = squares(parts[:1], w, (1, 2)) + (parts[1:] ** 2).sum(axis=0) + left
            return squares(parts, w, 1) - THRESHOLD * variance

        return can_gain(gain, parts, size)


def squares(parts: np.ndarray, w: np.ndarray, axis: int | tuple[int, int]) -> np.ndarray:
    """Squared distances from the weighted means along an axis."""
    means = (w * parts).sum(axis, keepdims=True) / w[None].sum(axis, keepdims=True)
    return ((parts - means) ** 2).sum(axis=0)


def can_gain(gain: Callable[[np.ndarray], np.ndarray], parts: np.ndarray, size: float) -> bool:
    """Whether some weight of this size, found from three starts, makes the mean gain positive."""
    side = np.sign(parts[0] - parts[0].mean(axis=0))
    for w in (1 + 0 * side, 1 + size * side, 1 - size * side):
        for _ in range(8):
            if (w * (found := gain(w))).sum() > 0:
                return True
            w = 1 + size * np.sign(found)
    return False


def random_model(rng: np.random.Generator, kind: str) -> Model:
    p = int(rng.choice([3, 4, 6, 8, 11, 15, 24, 40]))
    family = EVEN if kind in ("even", "symmetric") else SHAPES
    shapes = [family[k] for k in rng.integers(len(family), size=p)]
    sizes = rng.uniform(0.3, 0.8) ** np.arange(p) * rng.lognormal(0, 0.2, p)
    if kind == "symmetric":  # equal effects, so that any proved order among them is false
        shapes, sizes[: rng.integers(2, 7)] = shapes[:1] * p, 1
    terms = {frozenset([k]): c for k, c in enumerate(rng.permutation(sizes))}
    for _ in range(rng.integers(1, 5) if kind == "interacting" else 0):
        terms[frozenset(rng.choice(p, rng.integers(2, 4), replace=False).tolist())] = rng.normal(
            0, 0.5
        )
    return Model(shapes, terms)


def one_study(seed: int) -> tuple[str, Counter[str]]:
    rng, kind = np.random.default_rng([seed, 18]), KINDS[seed % 5 if seed % 25 != 4 else 5]
    model = random_model(rng, kind)
    p, n = len(model.shapes), int(rng.choice([128, 128, 256, 512, 1024, 4096]))
    law = [stats.uniform(), stats.norm()][rng.integers(2)]
    weak, edge = int(model.total.argmin()), 1 - float(rng.choice([0.01, 0.05, 0.2]))
    by_chance = kind == "failed runs" and rng.random() < 0.3
    if kind.startswith("fail") and not by_chance:  # where it fails, a weak input rules the model
        model.shapes[weak] = lambda u: 1.0 * (u > edge)
        model = Model(model.shapes, model.terms | {frozenset([weak]): rng.uniform(0.2, 2)})

    def run(X: np.ndarray) -> np.ndarray:
        U = law.cdf(X)
        fails = (1e9 * U.sum(axis=1)) % 1 < 0.003 if by_chance else U[:, weak] > edge
        code = {"failed runs": np.nan, "failure code": -9999}.get(kind)
        return model(U) if code is None else np.where(fails, code, model(U))

    inputs = {f"x{k}": law for k in range(p)}
    options = {"convention": "matrix", "drop_failed": True, "progress": False}
    study = sw.Study(inputs, n, seed=seed).run(run, **options)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            result = study.analyze(drop_failed=True, min_samples_leaf=20)
        except ValueError:  # too few samples are left
            return kind, Counter(studies=1, warned=1)
    points = np.vstack([study._design.base.values, study._design.redrawn.values])
    is_sound = by_chance or not kind.startswith("fail")
    if not is_sound and (law.cdf(points)[:, weak] <= edge).all():  # no run met the region
        return kind, Counter(studies=1, unseen=1)
    return kind, judged(model, result, is_sound) + Counter(studies=1, warned=int(bool(caught)))


def judged(model: Model, result: sw.Result, is_sound: bool) -> Counter[str]:
    false, claims = False, 0
    for size in SIZES:
        proved = Proved(result._explorer, size, THRESHOLD)
        order, small = proved.order, set(proved.negligible)
        pairs = {(i, j) for cut in proved.cuts for i in order[:cut] for j in order[cut:]}
        pairs |= {pair for pair in pairwise(order) if not small >= {*pair} and proved.holds(*pair)}
        false |= any(model.can_swap(*pair, size) for pair in pairs)
        false |= any(model.can_rise(k, size) for k in small)
        claims += len(pairs) + len(small)
    second, first = np.sort(model.total)[-2:]
    clear = is_sound and first > 3 * second
    low, high = result.total_ci.T
    covered = (low - 1e-4 <= model.total) & (model.total <= high + 1e-4)
    large = model.total > THRESHOLD
    return Counter(
        false=int(false),
        claiming=int(claims > 0),
        clear=int(clear),
        kept=int(clear and proved.leader),
        indices=int(large.sum()),
        covered=int(covered[large].sum()),
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--studies", type=int, default=1000)
    parser.add_argument(
        "--first", type=int, default=1000, help="the first seed; lower ones served development"
    )
    options = parser.parse_args()
    counts: dict[str, Counter[str]] = {kind: Counter() for kind in KINDS}
    for seed in range(options.first, options.first + options.studies):
        kind, found = one_study(seed)
        counts[kind] += found
        if found["false"]:
            print(f"a false proof for seed {seed} ({kind})", flush=True)
    print(
        "\n| models | studies | with a proof | with a false one | warned | unseen events ", end=""
    )
    print("| clear leaders proved | coverage |\n" + "|---" * 8 + "|")
    for kind, c in (counts | {"**all**": sum(counts.values(), Counter())}).items():
        cells = [kind, *(c[key] for key in ("studies", "claiming", "false", "warned", "unseen"))]
        cells += [
            f"{c['kept']} of {c['clear']}",
            f"{100 * c['covered'] / max(c['indices'], 1):.0f} %",
        ]
        print(f"| {' | '.join(map(str, cells))} |")


if __name__ == "__main__":
    main()
