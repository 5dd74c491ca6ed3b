"""How likely each ranking is if every guess is wrong at once.

A case picks a variant of each input's distribution, and an error for each index. Its indices are

    T_k = (nominal T_k + its error) × ∏_j r_kj / (1 + Σ_j (v_j^(1/m) - 1))^m,

where input j alone multiplies N_k by r_kj and V by v_j, and m = ΣT. So changes of V add up in an
additive model, and nearly multiply in one full of interactions. This is exact for a sum of
independent inputs, and otherwise errs by products of two small changes.

The cost of a case is the sum, over the pairs that it swaps, of the gap by which they are reversed.
The guess to check first is the one whose being right would save the most cost.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..arrays import Floats, listed, number_between, percent, read_only
from ..laws.inputs import InputSpace
from ..laws.joint import sobol_uniforms
from ..other_laws.extrapolate import MOST_UNEXPLAINED
from ..sobol.baseline import Baseline
from ..sobol.caveats import CaveatKind
from ..sobol.indices import NEGLIGIBLE, Estimate, ranking
from .responses import Response, Responses
from .variation import MOST_AMOUNT

DEFAULT_DOUBT = 0.2
SCOPE = "These are shares of cases under that doubt, and assume that the model goes on smoothly."
_CASES = 2048
_WORTH_CHECKING = 0.001
"""A saving of cost. Swaps among indices of about 0.02 cost less, and are not worth advice."""
_SELDOM = 0.05
"""A share of cases that the headline need not name."""
_MISSED_ACTS_ON = 3
"""A heuristic: what a guide misses is taken to involve at most this many inputs at once."""


@dataclass(frozen=True, eq=False, repr=False)
class Chances:
    """How likely each ranking is if the guessed distributions are wrong, from `Result.chances`.

    The numbers are shares of cases under the stated doubt, and assume that the model goes on
    smoothly beyond its runs. They are estimates, and prove nothing.

    Attributes
    ----------
    names
        The p inputs or groups, as in the result.
    places
        Shape (p, p): the share of cases in which input k takes place r, with 0 for the first.
        None if there is no answer.
    total_range
        Shape (p, 2): each total index, in 90 % of the cases. None if there is no answer.
    check_first
        The input whose guess matters most to the ranking. None if no guess matters much, or more
        runs would help more.
    reason
        Why the answer is only rough, or why there is none; None if it is `reliable`.
    """

    names: list[str]
    places: Floats | None
    total_range: Floats | None
    check_first: str | None
    reason: str | None
    _premise: str
    _answer: str
    _notes: list[str] = field(default_factory=list)

    @property
    def reliable(self) -> bool:
        """Whether there is an answer, and it is more than rough."""
        return self.reason is None

    @property
    def headline(self) -> str:
        """The answer in a line, with what to do first."""
        return f"{self._premise} {self._answer}"

    def __repr__(self) -> str:
        if self.places is None or self.total_range is None:
            return self.headline
        order = ranking(-self.places @ np.arange(len(self.names)))[:10]
        width, shown = max(len(self.names[k]) for k in order), range(min(len(order), 5))
        lines = [f"{'':{width}}  total index  " + "".join(f"  place {r + 1}" for r in shown)]
        for k in order:
            shares = "".join(f"{100 * self.places[k, r]:7.0f} %" for r in shown)
            low, high = self.total_range[k]
            lines.append(f"{self.names[k]:{width}}  {low:.2f} to {high:.2f} {shares}")
        return "\n".join([self.headline, *lines, *self._notes])


def doubts_of(doubt: float | Mapping[str, float], inputs: InputSpace) -> dict[str, float]:
    """For each uncertain input, from what the user gave. A group stands for its members."""
    if not isinstance(doubt, Mapping):
        return dict.fromkeys(inputs.names, number_between("doubt", doubt, 0, 0.9))
    doubts = dict.fromkeys(inputs.names, 0.0)
    for name in sorted(doubt, key=lambda name: name not in inputs.groups):
        if name not in doubts and name not in inputs.groups:
            raise ValueError(f"There is no uncertain input {name!r}; choose from {listed(doubts)}.")
        amount = number_between(f"The doubt of {name}", doubt[name], 0, 0.9)
        doubts |= dict.fromkeys(inputs.groups.get(name, [name]), amount)
    return doubts


def find_chances(baseline: Baseline, responses: Responses, doubts: dict[str, float]) -> Chances:
    names, nominal, premise = baseline.names, baseline.nominal, _premise(doubts)

    def unknown(reason: str) -> Chances:
        return Chances(list(names), None, None, None, reason, premise, f"not known. {reason}")

    if baseline.refusal:
        return unknown(baseline.refusal.finding)
    if baseline.settings.index != "total":
        return unknown("Only total indices can be extrapolated.")
    inputs = baseline.design.inputs.names
    followed = {inputs[j]: j for k in responses.followed for j in baseline.design.factors[k]}
    doubted = [name for name in inputs if doubts[name]]
    found = {
        name: responses.of(followed[name], doubts[name]) for name in doubted if name in followed
    }
    varied = {name: response for name, response in found.items() if response}
    fixed = [name for name in doubted if name not in varied]
    if fixed and not varied:
        return unknown(f"The distribution of {listed(fixed, most=3)} cannot be varied.")

    rng, order = np.random.default_rng(0), ranking(nominal.value)
    by_input = _changes(baseline, responses, varied, rng)
    noisy = np.maximum(nominal.value + _errors(nominal, rng), 0)
    together = sum(by_input.values(), np.zeros((_CASES, len(responses.followed) + 1)))

    def indices(start: Floats, changes: Floats) -> Floats:
        variances = np.maximum(1 + changes[:, -1:], 0.1) ** _mean_dimension(baseline)
        cases = start / variances
        cases[:, responses.followed] *= np.exp(changes[:, :-1])
        return cases

    cases = indices(noisy, together)
    cost = _cost(cases, order)
    savings = {
        n: cost - _cost(indices(noisy, together - own), order) for n, own in by_input.items()
    }
    by_runs = cost - _cost(indices(np.maximum(nominal.value, 0), together), order)
    best = max(savings, key=savings.__getitem__, default=None)
    check_first, advice = None, ""
    if best is not None and savings[best] > max(by_runs, _WORTH_CHECKING):
        check_first, advice = best, f"Check {best} first."
    elif by_runs > _WORTH_CHECKING:
        advice = _more_runs(baseline)

    # Equal indices, such as those of unused inputs, take their places at random.
    by_place = np.argsort(1e-15 * rng.random(cases.shape) - cases)
    places = np.array([np.bincount(k, minlength=len(names)) for k in by_place.T]).T / _CASES
    finding, named = _finding(names, order, cases, places, bool(advice))
    if check_first in names and (k := names.index(check_first)) not in named:
        gaps = (cases - cases[:, [k]]) * np.sign(nominal.value[k] - nominal.value)
        rival = np.maximum(gaps, 0).mean(axis=0).argmax()
        if (share := (gaps[:, rival] > 0).mean()) >= _SELDOM:
            advice = f"Check {check_first} first: it swaps with {names[rival]} in {percent(share)}."
    reason = _why_rough(baseline, responses, max(doubts.values()))
    remarks = [f"{listed(fixed, most=3)} could not be varied."] if fixed else []
    large = [
        inputs[j]
        for k in order
        if nominal.value[k] >= NEGLIGIBLE
        for j in baseline.design.factors[k]
    ]
    remarks += limits_in_words({name: varied[name].limit for name in large if name in varied})
    remarks += ["These shares are rough."] if reason else []
    return Chances(
        names=list(names),
        places=read_only(places),
        total_range=read_only(np.quantile(np.minimum(cases, 1), [0.05, 0.95], axis=0).T),
        check_first=check_first,
        reason=reason,
        _premise=premise,
        _answer=" ".join(filter(None, [finding, advice, *remarks])),
        _notes=[reason, SCOPE] if reason else [SCOPE],
    )


def _premise(doubts: dict[str, float]) -> str:
    """It says which inputs are doubted, since those left out of a dict count as sure."""
    doubted, sizes = [name for name in doubts if doubts[name]], set(doubts.values()) - {0}
    if len(sizes) != 1:
        return "If your ranges are as wrong as you say:" if sizes else "If every range is right:"
    sure, which = [name for name in doubts if not doubts[name]], "your ranges are"
    if len(sure) > len(doubted):
        which = f"only {listed(doubted, most=3)} may be"
    elif sure:
        which = f"all but {listed(sure, most=3)} may be"
    return f"If {which} wrong by up to {percent(max(sizes))}:"


def limits_in_words(limits: Mapping[str, str]) -> list[str]:
    """A sentence for each limit, such as "below 0", that some inputs' ranges were held to."""
    return [
        f"No range went {limit} for {listed((n for n in limits if limits[n] == limit), most=4)}."
        for limit in dict.fromkeys(filter(None, limits.values()))
    ]


def _errors(nominal: Estimate, rng: np.random.Generator) -> Floats:
    """Shape (cases, p). The last row of the margins is each index's own error."""
    sds = nominal.margins / 1.96
    together = rng.normal(size=(_CASES, len(sds) - 1)) @ sds[:-1]
    return together + rng.normal(size=together.shape) * sds[-1]


def _changes(
    baseline: Baseline, responses: Responses, varied: dict[str, Response], rng: np.random.Generator
) -> dict[str, Floats]:
    """For each input, log r_kj and v_j^(1/m) - 1 in each case. What the guides miss is noise."""
    design = baseline.design
    factor_of = {design.inputs.names[j]: k for k, own in enumerate(design.factors) for j in own}
    total = np.maximum(baseline.nominal.value, 1e-9)
    missed = np.array([guide.unexplained for guide in responses.guides])
    # No interaction is larger than the total effect of an input in it.
    most = total[[factor_of[name] for name in varied], None] / np.append(
        total[responses.followed], 1
    )
    shares = np.minimum(missed, most)
    shares *= np.minimum(_MISSED_ACTS_ON * missed / (shares.sum(axis=0) + 1e-300), 1)
    uniforms, changes = sobol_uniforms(_CASES, len(design.inputs.names), seed=0), {}
    for (name, response), share in zip(varied.items(), shares, strict=True):
        picks = (uniforms[:, design.inputs.names.index(name)] * len(response.logs)).astype(int)
        noise = rng.normal(size=(_CASES, len(share))) * np.sqrt(share)
        logs = response.logs[picks] + noise * response.distances[picks, None]
        changes[name] = np.column_stack(
            [logs[:, :-1], np.expm1(logs[:, -1] / _mean_dimension(baseline))]
        )
    return changes


def _mean_dimension(baseline: Baseline) -> float:
    return max(float(baseline.nominal.value.sum()), 1)


def _cost(cases: Floats, order: list[int]) -> float:
    """The mean cost, over the sum of the indices.

    Over the pairs, Σ max(T_lower - T_higher, 0) is half of Σ |difference| + Σ difference, and
    each of those is a weighted sum of the indices: sorted, and in the nominal order.
    """
    weights = np.arange(1 - len(order), len(order), 2)
    sums = (np.sort(cases) + cases[:, order]) @ weights / 2
    return float(sums.mean() / (cases.sum(axis=1).mean() or 1))


def _finding(
    names: list[str], order: list[int], cases: Floats, places: Floats, is_advised: bool
) -> tuple[str, list[int]]:
    """Who is first, and if that is clear the costliest swap further down; and whom that names."""
    leader, *others = order
    rival = max(others, key=lambda k: places[k, 0], default=leader)
    text = f"{names[leader]} stays first"
    if places[leader, 0] < 0.995:
        text = f"{names[leader]} is first in {percent(places[leader, 0])} of cases"
    if others and places[rival, 0] >= _SELDOM:
        return f"{text}, and {names[rival]} in {percent(places[rival, 0])}.", [leader, rival]
    top = cases[:, others[:10]]
    gaps = np.triu(np.maximum(top[:, None] - top[:, :, None], 0))
    # Advice needs its reason. Without advice, only a swap that is as costly is worth naming.
    if gaps.size and gaps.mean(axis=0).max() > (0 if is_advised else 2 * _WORTH_CHECKING):
        i, j = np.unravel_index(gaps.mean(axis=0).argmax(), gaps.shape[1:])
        share = percent((gaps[:, i, j] > 0).mean())
        text += f"; {names[others[i]]} and {names[others[j]]} swap in {share} of cases"
        return f"{text}.", [leader, others[i], others[j]]
    return f"{text}.", [leader]


def _more_runs(baseline: Baseline) -> str:
    """Empty where a caveat has a cure that must come first."""
    for caveat in baseline.caveats:
        if caveat.kind == CaveatKind.LONG_TAIL:
            return "Try the output's logarithm first."
        if caveat.is_fault:
            return ""
    more = "runs" if baseline.outputs.surrogate else "samples"
    return f"Add {more} first: noise matters more than any one guess."


def _why_rough(baseline: Baseline, responses: Responses, doubt: float) -> str | None:
    for caveat in baseline.caveats:
        if caveat.is_fault:
            return caveat.finding
    *of_factors, of_output = (guide.unexplained for guide in responses.guides)
    weights = np.maximum(baseline.nominal.value[responses.followed], 1e-9)
    of_surrogate = baseline.outputs.surrogate.unexplained if baseline.outputs.surrogate else 0
    missed = max(of_output, float(np.average(of_factors, weights=weights)), of_surrogate)
    if missed > MOST_UNEXPLAINED:
        return f"The model is rough: a smooth fit misses {percent(missed)} of its effects."
    if doubt > MOST_AMOUNT:
        return f"A doubt above {percent(MOST_AMOUNT)} goes far beyond the runs."
    return None
