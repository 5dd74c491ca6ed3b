"""The whole robustness analysis, timed against peers' nominal indices in the same run.

    python benchmarks/speed.py [peers] [scaling] [parallel]

Ours includes sampling and the model runs; the peers are given their outputs ready-made.
"""

import resource
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
from scipy import stats

import sobolwidget as sw
from sobolwidget.core.reweighting.partition import regression_tree
from sobolwidget.core.search.algorithm import JOINT_RESOLUTION

MODEL = sw.examples.g_function.model
CASES = [(3, 4096), (10, 8192), (10, 16384), (10, 65536), (30, 8192), (100, 4096)]


def unit_cube(p: int) -> dict[str, tuple[float, float]]:
    return {f"x{k + 1}": (0, 1) for k in range(p)}


def ours(p: int, n: int) -> sw.Result:
    return sw.analyze(MODEL, unit_cube(p), n, progress=False)


def median_seconds(*works: Callable[[], object], repeats: int) -> list[float]:
    """The works take turns, so that a busy moment slows them alike."""
    times = np.empty((repeats, len(works)))
    for repeat, which in np.ndindex(times.shape):
        started = time.perf_counter()
        works[which]()
        times[repeat, which] = time.perf_counter() - started
    return list(np.median(times, axis=0))


def compare(p: int, n: int) -> str:
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample

    problem = {"num_vars": p, "names": list(unit_cube(p)), "bounds": [[0, 1]] * p}
    X = sample(problem, n, calc_second_order=False, seed=0)
    Y = MODEL(X)
    runs = Y.reshape(n, p + 2).T
    given = {"f_A": runs[None, 0], "f_B": runs[None, -1], "f_AB": runs[1:-1, None]}
    steps, y = np.floor(X[:: p + 2] * JOINT_RESOLUTION), stats.zscore(runs[0])
    whole, with_verdict, salib, tree = median_seconds(
        lambda: ours(p, n),
        lambda: ours(p, n).verdict(),
        lambda: analyze(problem, Y, calc_second_order=False),
        lambda: regression_tree(steps, y, 50),
        repeats=5,
    )
    # Its 999 resamples at once need several gigabytes at the largest sizes.
    scipy = "not run"
    if n * p <= 2**18:
        [seconds] = median_seconds(
            lambda: stats.sobol_indices(func=given, n=n).bootstrap(), repeats=1
        )
        scipy = f"{whole / seconds:.3f}"
    return (
        f"| {p} | {n:,} | {whole:.3f} s | {salib:.2f} s | **{whole / salib:.2f}** | {scipy} "
        f"| {whole / tree:.1f} | {with_verdict / salib:.2f} |"
    )


def peers() -> None:
    print("| p | n | ours | SALib | ÷ SALib | ÷ SciPy | ÷ tree fit | with the verdict, ÷ SALib |")
    print("|---" * 8 + "|")
    ours(3, 256)
    for case in CASES:
        print(compare(*case), flush=True)


def seconds_and_megabytes(p: int, n: int) -> tuple[float, float]:
    ours(3, 256)
    [seconds] = median_seconds(lambda: ours(p, n), repeats=3)
    unit = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def scaling() -> None:
    print("| p | n | time | peak memory of the process | time ÷ first row | memory ÷ first row |")
    print("|---" * 6 + "|")
    first = None
    for p, n in [(10, 65536), (10, 655360), (100, 4096)]:
        with ProcessPoolExecutor(1, get_context("forkserver")) as fresh:
            seconds, megabytes = fresh.submit(seconds_and_megabytes, p, n).result()
        first = first or (seconds, megabytes)
        print(
            f"| {p} | {n:,} | {seconds:.2f} s | {megabytes:.0f} MB | {seconds / first[0]:.1f} "
            f"| {megabytes / first[1]:.1f} |"
        )


def parallel() -> None:
    def busy_for_20_ms(x1: float, x2: float, x3: float) -> float:
        end = time.process_time() + 0.02
        while time.process_time() < end:
            pass
        return float(x1) + x2 * x3

    def run(n_jobs: int) -> sw.Study:
        return sw.Study(unit_cube(3), 256).run(busy_for_20_ms, n_jobs=n_jobs, progress=False)

    serial, two = median_seconds(lambda: run(1), lambda: run(2), repeats=1)
    print(f"1,280 runs of 20 ms: {serial:.1f} s serial, {two:.1f} s with n_jobs=2, workers' start")
    print(f"included: {serial / two:.2f} × the serial speed")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (peers, scaling, parallel)}
    for name in sys.argv[1:] or parts:
        parts[name]()
        print()
