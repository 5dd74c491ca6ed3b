"""The analysis, timed against SALib's nominal indices in the same run.

    python -m benchmarks.speed [peers] [scaling] [parallel]

Ours includes sampling and the model runs; SALib is given its outputs ready-made.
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

MODEL = sw.examples.g_function.model
CASES = [(3, 4096), (10, 8192), (10, 65536), (30, 8192)]
LARGE = [
    *(("g-function", p, n) for p, n in [(10, 65536), (10, 655360), (100, 4096), (500, 1024)]),
    ("g-function", 500, 4096),
    *(("linear", p, n) for p, n in [(100, 4096), (500, 1024)]),
    *(("correlated Poisson", p, 256) for p in (10, 100)),
]


def unit_cube(p: int) -> dict[str, tuple[float, float]]:
    return {f"x{k + 1}": (0, 1) for k in range(p)}


def nearly_equal(X: np.ndarray) -> np.ndarray:
    """The costliest kind of model: no order is proved, so every pair is searched."""
    return X @ 0.99 ** np.arange(X.shape[1])


def ours(p: int, n: int) -> sw.Result:
    return sw.analyze(MODEL, unit_cube(p), n, progress=False)


def median_seconds(
    *works: Callable[[], object], repeats: int, clock: Callable[[], float] = time.process_time
) -> list[float]:
    """The timed functions take turns, so that a busy moment slows them alike."""
    times = np.empty((repeats, len(works)))
    for repeat, which in np.ndindex(times.shape):
        started = clock()
        works[which]()
        times[repeat, which] = clock() - started
    return list(np.median(times, axis=0))


def compare(p: int, n: int) -> str:
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample

    problem = {"num_vars": p, "names": list(unit_cube(p)), "bounds": [[0, 1]] * p}
    X = sample(problem, n, calc_second_order=False, seed=0)
    Y = MODEL(X)

    def everything() -> object:
        result = ours(p, n)
        return result.verdict(), result.perturbed, result.bounds(0.3)

    salib, *times = median_seconds(
        lambda: analyze(problem, Y, calc_second_order=False),
        lambda: ours(p, n).total_ci,
        lambda: ours(p, n).verdict(),
        everything,
        repeats=3,
    )
    cells = " | ".join(f"**{seconds / salib:.2f}** ({seconds:.2f} s)" for seconds in times)
    return f"| {p} | {n:,} | {salib:.2f} s | {cells} |"


def peers() -> None:
    print(
        "| p | n | SALib | indices and intervals | with the verdict | and all 2p sets and bounds |"
    )
    print("|---" * 6 + "|")
    ours(3, 256).verdict()
    for case in CASES:
        print(compare(*case), flush=True)


def seconds_and_megabytes(kind: str, p: int, n: int) -> tuple[float, float]:
    ours(3, 256).verdict()
    model, inputs = MODEL, sw.Inputs(unit_cube(p))
    if kind != "g-function":
        model = nearly_equal
    if kind == "correlated Poisson":
        laws = dict.fromkeys(inputs.names, stats.poisson(3))
        inputs = sw.Inputs(laws, correlation=0.3 + 0.7 * np.eye(p))
    started = time.process_time()
    sw.analyze(model, inputs, n, progress=False).verdict()
    unit = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    return time.process_time() - started, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit


def scaling() -> None:
    print("| model | p | n | time to the verdict | peak memory of the process |")
    print("|---" * 5 + "|")
    for kind, p, n in LARGE:
        with ProcessPoolExecutor(1, get_context("forkserver")) as fresh:
            seconds, megabytes = fresh.submit(seconds_and_megabytes, kind, p, n).result()
        print(f"| {kind} | {p} | {n:,} | {seconds:.1f} s | {megabytes:.0f} MB |", flush=True)


def parallel() -> None:
    def busy_for_20_ms(x1: float, x2: float, x3: float) -> float:
        end = time.process_time() + 0.02
        while time.process_time() < end:
            pass
        return float(x1) + x2 * x3

    def run(n_jobs: int) -> sw.Study:
        return sw.Study(unit_cube(3), 256).run(busy_for_20_ms, n_jobs=n_jobs, progress=False)

    serial, two = median_seconds(lambda: run(1), lambda: run(2), repeats=1, clock=time.perf_counter)
    print(f"1,280 runs of 20 ms: {serial:.1f} s serial, {two:.1f} s with n_jobs=2, workers' start")
    print(f"included: {serial / two:.2f} × the serial speed")


if __name__ == "__main__":
    parts = {part.__name__: part for part in (peers, scaling, parallel)}
    for name in sys.argv[1:] or parts:
        parts[name]()
        print()
