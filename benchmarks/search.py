"""The default search and the proof, against an adversary that calls the true model.

    python -m benchmarks.search [ratios] [early] [verify] [quiet]

A pair for which no swap is found counts as swapped at δ = 1.
"""

import sys
from contextlib import suppress

import numpy as np

import sobolwidget as sw
from tests.core.adversary import best_range, best_swap
from tests.core.zoo import HARD, ZOO, Case, swap_of, true_swap

SEEDS = 5


def results(case: Case, n: int, seeds: int = SEEDS) -> list[sw.Result]:
    return [sw.analyze(case.model, case.inputs, n, seed=s, progress=False) for s in range(seeds)]


def found(studies: list[sw.Result], case: Case) -> np.ndarray:
    """The size of the swap found, for each seed (row) and pair."""
    return np.array([[swap_of(r, *pair).delta or 1 for pair in case.named_pairs] for r in studies])


def against_best(name: str, case: Case) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """The best known swaps; and each figure as a ratio to the best known, for all seeds."""
    others = 256 if name in ZOO and case.smooth else 512
    best = np.array([best_swap(case.model, case.inputs, *p, others) for p in case.named_pairs])
    full, paper = results(case, 4096), np.full((SEEDS, len(best)), np.nan)
    with suppress(ValueError):  # it takes no discrete input
        paper = found([each.study.analyze(method="paper") for each in full], case)
    first, factors = full[0], sorted({factor for pair in case.named_pairs for factor in pair})
    ranges = np.ptp([best_range(case.model, case.inputs, f, 0.3) for f in factors], axis=1)
    rows = [first.names.index(factor) for factor in factors]
    pairs = [tuple(map(first.names.index, pair)) for pair in case.named_pairs]
    proofs = [each._explorer.proof for each in full]
    return best, {
        "rough": np.array([[proof.rough_sizes[p] for p in pairs] for proof in proofs]) / best,
        "proved": np.array([[proof.safe_size([p]) for p in pairs] for proof in proofs]) / best,
        "found": found(full, case) / best,
        "n = 512": found(results(case, 512), case) / best,
        "paper": paper / best,
        "reach": np.ptp(first.reach(0.3)[rows], axis=1) / ranges,
        "bounds": np.ptp(first.bounds(0.3)[rows], axis=1) / ranges,
    }


def ratios() -> None:
    print(
        "| model | best known | rough | proved | found | worst | n = 512 | paper | reach | bounds |"
    )
    print("|---" * 10 + "|")

    def show(name: str, sizes: str, parts: list[dict[str, np.ndarray]]) -> None:
        pooled = {key: np.concatenate([each[key].ravel() for each in parts]) for key in parts[0]}
        figures = [np.nanmedian(values) for values in pooled.values()]
        figures[5] = pooled["reach"].min()
        figures.insert(3, pooled["found"].max())
        cells = " | ".join(f"{figure:.2f}".replace("nan", "") for figure in figures)
        print(f"| {name} | {sizes} | {cells} |", flush=True)

    smooth = []
    for cases in (ZOO, HARD):
        every = []
        for name, case in cases.items():
            best, shares = against_best(name, case)
            every.append(shares)
            smooth += [shares] * case.smooth
            show(name, ", ".join(f"{size:.2f}" for size in best), [shares])
        show("**all**", "", every)
    show("**smooth models**", "", smooth)


def early() -> None:
    print("At n = 512, 20 seeds: the size at which the reported change truly swaps a model's first")
    print("pair (from 2^16 other samples), less the reported size. Ties are left out.")
    for name, case in ZOO.items():
        larger = sw.analyze(case.model, case.inputs, 2**16, seed=10**6, progress=False)
        points = [swap_of(result, *case.named_pairs[0]) for result in results(case, 512, 20)]
        gaps = [true_swap(larger, p) - p.delta for p in points if p.delta and not p.tied]
        print(
            f"{name}: {np.mean(gaps) if gaps else np.nan:+.3f} over {len(gaps)} swaps", flush=True
        )


def verify() -> None:
    agreed = [
        swap_of(result, *case.named_pairs[0])
        .perturbation.verify(case.model, 2048, seed=100 + seed)
        .agrees
        for case in ZOO.values()
        for seed, result in enumerate(results(case, 2048, 15))
    ]
    print(f"Fresh runs agreed with {sum(agreed)} of {len(agreed)} sound results at n = 2048.")


def quiet() -> None:
    names = [name for name in sw.examples.__all__ if name != "Example"]
    troubled = [
        bool(sw.analyze(*getattr(sw.examples, name), n, seed=seed, progress=False)._refusal)
        for name in names
        for n in (128, 512)
        for seed in range(100)
    ]
    print(f"No ranking was given for {sum(troubled)} of {len(troubled):,} studies of the examples.")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (ratios, early, verify, quiet)}
    for chosen in sys.argv[1:] or parts:
        parts[chosen]()
        print()
