"""How noisy `verify` is, and how often it is right: python -m benchmarks.verify

For the top pair's change at 30 % and n = 2048, over 30 seeds. Margins are those of that pair.
"""

import numpy as np

import sobolwidget as sw

N, SEEDS = 2048, range(30)


def margin(found, pair) -> float:
    return float((found.total_ci[:, 1] - found.total)[pair].mean())


if __name__ == "__main__":
    print("| model | margin | ÷ the study's | ÷ a random study's | intervals that hold | agrees |")
    print("|---" * 6 + "|")
    for name in ("linear", "ishigami", "g_function"):
        model, inputs = getattr(sw.examples, name)
        result = sw.analyze(model, inputs, N, progress=False)
        random = sw.analyze(model, inputs, N, sampler="random", progress=False)
        pair, change = np.argsort(-result.total)[:2], result.breaking_points[0].perturbation.at(0.3)
        checks = [change.verify(model, N, seed=100 + seed) for seed in SEEDS]
        truth = change.verify(model, 64 * N, seed=1).total
        low, high = np.array([check.total_ci for check in checks]).transpose(2, 0, 1)
        holds = (low <= truth) & (truth <= high)
        fresh = np.mean([margin(check, pair) for check in checks])
        print(
            f"| {name} | {fresh:.3f} | {fresh / margin(result, pair):.1f} "
            f"| {fresh / margin(random, pair):.2f} | {np.mean(holds):.0%} "
            f"| {sum(check.agrees for check in checks)} of {len(checks)} |"
        )
