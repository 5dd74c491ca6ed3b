"""The sharp bound: the worst change of density, found one line of the guides at a time.

    N_j stays below N_i at the size δ  if  gain(δ) + slack(δ) + noise < N_i - N_j

"The proof" in docs/method.md derives each term, with the same letters. The bound holds however
poor the guides are, since what they miss is paid for in the slack.
"""

import numpy as np
from scipy.special import stdtrit

from ..arrays import Floats
from ..guides.guides import Guide
from ..guides.lines import REPLICATES, Effect
from ..sobol.design_error import DESIGN_ALLOWANCE
from ..sobol.indices import Estimate, Outputs

_SIZES = np.linspace(0, 0.8, 9)  # the shifts below grow without limit as δ nears 1
# A change of size δ moves a line's mean by at most δ / (1 - δ) times its mean of |ê|.
_SHIFTS = np.union1d(-_SIZES / (1 - _SIZES), _SIZES / (1 - _SIZES))


class LineBound:
    """How large a change it takes to lift N_j to t N_i. Either may be the variance instead.

    Parameters
    ----------
    j, i
        The factors; None for the output.
    e_j, e_i
        Their effects, on the lines of i.
    """

    def __init__(
        self, outputs: Outputs, j: int | None, i: int | None, e_j: Effect, e_i: Effect
    ) -> None:
        self._blur = np.array([e_j.blur, e_i.blur])
        guided = np.maximum([(e.values**2).mean() - e.blur for e in (e_j, e_i)], 0)
        # Single precision is ample, and three times as fast, in units of ê_i.
        self._unit = float((e_i.values**2).mean() + 1e-12 * guided[0]) or 1.0
        # The output's one line is the whole space.
        shape, scale = (REPLICATES if i is None else len(e_i.values), -1), np.sqrt(self._unit)
        top, self._e_i = ((e.values / scale).astype(np.float32).reshape(shape) for e in (e_j, e_i))
        self._e_j2 = top**2
        self._a = np.outer(_SHIFTS, np.abs(self._e_i).mean(axis=1) + 1e-9).astype(np.float32)
        self._design_error = [e_j.guide.terms.mean(), e_i.guide.terms.mean()] - guided
        r = np.array([_missed(each.guide, outputs) for each in (e_j, e_i)])
        # Where the samples see more of a guide than the nodes do, the nodes may have missed a tail.
        self._slack = r * (2 * np.sqrt(guided) + r) + np.maximum(self._design_error, 0)
        self._runs = [_mean_square(outputs, k) for k in (j, i)]

    def safe_size(self, t: float) -> float:
        """Below this size N_j stays below t N_i, beyond noise."""
        (n_j, margins_j), (n_i, margins_i) = self._runs
        design_error = DESIGN_ALLOWANCE * max(self._design_error @ [-1, t], 0)
        noise = np.hypot(np.linalg.norm(t * margins_i - margins_j), design_error)
        top, mean = self._e_j2 / float(t), np.full_like(self._e_i[0], 1 / len(self._e_i[0]))
        k = np.array([np.abs(top - (self._e_i - a[:, None]) ** 2) @ mean + a**2 for a in self._a])
        excess: list[float] = []
        for size in _SIZES.tolist():
            by_line = _gains(self._a, k, size)
            gains = by_line.reshape(REPLICATES, -1).mean(1, float) * (t * self._unit)
            node_noise = stdtrit(REPLICATES - 1, 0.975) * gains.std(ddof=1) / np.sqrt(REPLICATES)
            c = 2 * (1 - np.sqrt(1 - size**2))
            slack = self._slack @ [size, t * (size + c)] + self._blur @ [size, t]
            excess.append(gains.mean() + slack + np.hypot(noise, node_noise) - (t * n_i - n_j))
            if not excess[-1] < 0:
                break
        # The true excess is convex in δ, so a chord errs on the safe side.
        sizes = _SIZES[: len(excess)]
        return float(np.nan_to_num(np.interp(0, excess[-2:], sizes[-2:])))


def _gains(a: np.ndarray, k: np.ndarray, size: float) -> Floats:
    """For each line, at least the maximum over a of δ K(a) - (1 + δ) a².

    K(a) = mean |ê_j² - (ê_i - a)²| + a² is convex, so its chords between the given a lie above it.
    """
    slopes = np.diff(k, axis=0) / np.diff(a, axis=0)
    best = np.clip(slopes * (size / (2 + 2 * size)), a[:-1], a[1:])
    return np.asarray((size * (k[:-1] + slopes * (best - a[:-1])) - (1 + size) * best**2).max(0))


def _missed(guide: Guide, outputs: Outputs) -> float:
    """r, with two standard errors. Either the fitted or the held-out samples may miss a spike."""
    parts = np.split(guide.misses, [guide.fitted])
    r = np.sqrt(max(part.mean() + 2 * part.std() / np.sqrt(len(part)) for part in parts))
    return float(r + np.sqrt(outputs.surrogate.unexplained if outputs.surrogate else 0))


def _mean_square(outputs: Outputs, factor: int | None) -> tuple[float, Floats]:
    """N_k or the variance from the real runs, in the guides' units; and its 95 % margins."""
    total, sums = outputs.total, outputs.block_sums
    value = 1.0 if factor is None else float(total.value[factor])
    margins = np.zeros(len(total.margins)) if factor is None else total.margins[:, factor].copy()
    # An index is a ratio. Its numerator has the variance's noise too.
    variance = Estimate.of_ratio(sums(outputs.squares)[:, None], sums(np.ones(outputs.n)))
    margins[: outputs.blocks] += value * variance.margins[: outputs.blocks, 0]
    return value, margins
