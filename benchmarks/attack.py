"""The adversary tries to beat the proofs, on random models and distributions.

    python -m benchmarks.attack [models] [first seed]

A claim is a pair's `safe_delta`, or one end of `bounds` at a random size. Each is made at 95 %.
"""

import sys
import warnings
from collections import defaultdict
from collections.abc import Iterator
from contextlib import nullcontext
from functools import cache
from itertools import pairwise

import numpy as np

import sobolwidget as sw
from tests.core.adversary import best_range, best_swap
from tests.core.attack import random_case, wrong_guides

STUDIES = {"n = 128": 128, "n = 512": 512, "n = 4096": 4096, "n = 2048, wrong guides": 2048}


def claims(seed: int) -> Iterator[tuple[str, str, bool, bool]]:
    """The study, the kind of claim, whether it is the sharp bound's, and whether it is beaten."""
    model, inputs = random_case(seed)
    delta = np.random.default_rng(seed).uniform(0.1, 0.7)

    # Where the coarse grids beat a claim, fine ones decide: a grid is not quite the model.
    @cache
    def swap(higher: str, lower: str, fine: bool) -> float:
        return best_swap(model, inputs, higher, lower, *((256, 90) if fine else (64, 36)))

    @cache
    def ends(name: str, fine: bool) -> np.ndarray:
        return best_range(model, inputs, name, delta, *((8192, 150) if fine else (1024, 48)))

    for study, n in STUDIES.items():
        result = sw.analyze(model, inputs, n, seed=seed, progress=False)
        if result._refusal:
            continue
        proof, names = result._explorer.proof, result.names
        with wrong_guides() if "wrong" in study else nullcontext():
            bounds = result.bounds(delta)
        for i, j in pairwise(np.argsort(-result.total)):
            if safe := proof.safe_size([(i, j)]):
                beaten = all(swap(names[i], names[j], fine) < safe for fine in (False, True))
                yield study, "pair", safe > proof.rough_sizes[i, j], beaten
        for (k, side), bound in np.ndenumerate(bounds):
            if 0 < bound < 1:
                passed = ((ends(names[k], fine)[side] - bound) * (2 * side - 1) for fine in (0, 1))
                sharp = bound != proof.rough_bounds(delta)[k, side]
                yield study, "bound", sharp, all(excess > 0 for excess in passed)


def main(models: int = 200, first: int = 1000) -> None:
    warnings.simplefilter("ignore")
    counts: dict[tuple[str, str], list[tuple[bool, bool]]] = defaultdict(list)
    for seed in range(first, first + models):
        for study, kind, sharp, beaten in claims(seed):
            counts[study, kind].append((sharp, beaten))
            if beaten:
                print(f"beaten: seed {seed}, {study}, {'sharp' if sharp else 'rough'} {kind}")
    print("| study | pairs | sharp | beaten | ends of bounds | sharp | beaten |")
    print("|---" * 7 + "|")
    for study in STUDIES:
        found = (np.array(counts[study, kind]) for kind in ("pair", "bound"))
        cells = [f"{len(each)} | {each[:, 0].sum()} | {each[:, 1].sum()}" for each in found]
        print(f"| {study} | {' | '.join(cells)} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
