"""The default search against an adversary that calls the true model.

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
    """Shape (seeds, pairs)."""
    return np.array([[swap_of(r, *pair).delta or 1 for pair in case.named_pairs] for r in studies])


def ratios() -> None:
    print("| model | best known | proved below | found ÷ best | worst | n = 512 | paper | reach |")
    print("|---" * 8 + "|")
    for cases in (ZOO, HARD):
        every = []
        for name, case in cases.items():
            others = 64 if name in ZOO and case.smooth else 512
            best = np.array(
                [best_swap(case.model, case.inputs, *p, others) for p in case.named_pairs]
            )
            full = results(case, 4096)
            first, paper = full[0], np.full((SEEDS, len(best)), np.nan)
            with suppress(ValueError):  # it takes no discrete input
                paper = found([each.study.analyze(method="paper") for each in full], case) / best
            shares = [found(full, case) / best, found(results(case, 512), case) / best, paper]
            every.append(shares)
            safe = [swap_of(first, *pair).safe_delta for pair in case.named_pairs]
            reach = min(
                np.ptp(first.reach(0.3)[first.names.index(factor)])
                / np.ptp(best_range(case.model, case.inputs, factor, 0.3))
                for factor in {factor for pair in case.named_pairs for factor in pair}
            )
            figures = [np.median(shares[0]), shares[0].max(), *map(np.median, shares[1:])]
            cells = [", ".join(f"{size:.2f}" for size in sizes) for sizes in (best, safe)]
            cells += [*(f"{figure:.2f}" for figure in figures), f"{100 * reach:.0f} %"]
            print(f"| {name} | {' | '.join(cells)} |", flush=True)
        full, small, paper = (
            np.nanmedian(np.concatenate(part, axis=1)) for part in zip(*every, strict=True)
        )
        print(f"| **median** | | | **{full:.2f}** | | **{small:.2f}** | **{paper:.2f}** | |")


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
        bool(sw.analyze(*getattr(sw.examples, name), n, seed=seed, progress=False)._warnings)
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
