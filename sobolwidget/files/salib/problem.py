"""A SALib problem, as distributions and groups."""

import difflib
import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from typing import Any

import numpy as np
from scipy import stats

from ...core.arrays import listed
from ...core.limits import check_input_count
from ..tables.names import name_key

BOUNDS = {
    "unif": "[lower, upper]",
    "logunif": "[lower, upper]",
    "triang": "[lower, upper, peak as a fraction of the width]",
    "norm": "[mean, sd]",
    "truncnorm": "[lower, upper, mean, sd]",
    "lognorm": "[mean, sd] of the logarithm",
    "weibull": "[shape, scale] or [shape, scale, location]",
}
_MOST_BOUNDS = {"triang": 3, "weibull": 3, "truncnorm": 4}
_OPTIONAL_KEYS = {
    "dists": (("dist", "pdf", "law"), "every input is uniform"),
    "groups": (("group",), "no inputs are grouped"),
}


def _without_padding(name: str, dist: str, bounds: Any, warn: Callable[[str], None]) -> list[float]:
    """The bounds that `dist` uses. Users pad them to one length, to make a NumPy array."""
    numbers = [math.nan if bound is None else float(bound) for bound in bounds]
    while numbers and math.isnan(numbers[-1]):
        numbers.pop()
    used = _MOST_BOUNDS.get(dist, 2)
    if any(number != 0 and not math.isnan(number) for number in numbers[used:]):
        warn(
            f"Input {name!r}: the bounds of {dist!r} are {BOUNDS[dist]}, so {numbers[used:]} is "
            "ignored. If you meant another distribution, name it in the problem's 'dists'."
        )
    return numbers[:used]


def _law(name: str, dist: str, bounds: Any, warn: Callable[[str], None]) -> Any:
    if dist not in BOUNDS:
        raise ValueError(
            f"Input {name!r}: SALib has no distribution {dist!r}; use {listed(BOUNDS)}."
        )
    try:
        match dist, _without_padding(name, dist, bounds, warn):
            case "unif", [low, high]:
                return low, high
            case "logunif", [low, high]:
                return stats.loguniform(low, high)
            case "triang", [low, high, peak]:
                return stats.triang(peak, low, high - low)
            case "triang", [high, peak]:
                return stats.triang(peak, 0, high)
            case "norm", [mean, sd]:
                return stats.norm(mean, sd)
            case "truncnorm", [low, high, mean, sd]:
                return stats.truncnorm((low - mean) / sd, (high - mean) / sd, mean, sd)
            case "lognorm", [mean, sd]:
                return stats.lognorm(sd, scale=float(np.exp(mean)))
            case "weibull", [shape, scale, *location]:
                return stats.weibull_min(shape, sum(location), scale)
    except (TypeError, ValueError, ZeroDivisionError):
        pass
    raise ValueError(f"Input {name!r}: the bounds of {dist!r} are {BOUNDS[dist]}; got {bounds!r}.")


def laws_and_groups(
    problem: Mapping[str, Any], warn: Callable[[str], None]
) -> tuple[dict[str, Any], dict[str, list[str]]]:
    if not isinstance(problem, Mapping) or not {"names", "bounds"} <= problem.keys():
        raise ValueError(
            "A SALib problem must be a dict with 'names' and 'bounds', or a file's path."
        )
    _warn_of_ignored_keys(problem, warn)
    names = [str(name) for name in problem["names"]]
    check_input_count(len(names))
    if repeated := sorted({name for name in names if names.count(name) > 1}):
        raise ValueError(f"The problem names {listed(repeated)} more than once; rename one.")
    if problem.get("num_vars", len(names)) != len(names):
        raise ValueError(
            f"The problem has num_vars = {problem['num_vars']} but {len(names)} names."
        )

    def entries(key: str, default: list[str]) -> list[Any]:
        found = default if problem.get(key) is None or not len(problem[key]) else list(problem[key])
        if len(found) != len(names):
            raise ValueError(f"The problem has {len(names)} names but {len(found)} {key}.")
        return found

    dists, bounds = entries("dists", ["unif"] * len(names)), entries("bounds", [])
    groups: dict[str, list[str]] = {}
    for name, group in zip(names, entries("groups", names), strict=True):
        groups.setdefault(name if group is None else str(group), []).append(name)
    if len(groups) == 1:  # SALib samples such a problem as if it had no groups
        groups = {}
    groups = {group: members for group, members in groups.items() if members != [group]}
    _warn_of_alike_groups(groups, warn)
    laws = {row[0]: _law(*row, warn) for row in zip(names, dists, bounds, strict=True)}
    return laws, groups


def _warn_of_ignored_keys(problem: Mapping[str, Any], warn: Callable[[str], None]) -> None:
    """SALib passes over a misspelt key in silence."""
    for key in problem:
        spelling = str(key).strip().lower()
        for known, (synonyms, outcome) in _OPTIONAL_KEYS.items():
            alike = spelling.startswith(synonyms) or difflib.get_close_matches(
                spelling, [known], cutoff=0.75
            )
            if alike and known not in problem and problem[key] is not None:
                warn(
                    f"The problem's key {key!r} is ignored, here and by SALib, so {outcome}. "
                    f"Rename it to {known!r}, and if you have sampled already, sample again."
                )
        if spelling.startswith(("corr", "cov")) and problem[key] is not None:
            warn(
                f"The problem's key {key!r} is ignored, here and by SALib, so the inputs are "
                "independent. For dependent ones, use Inputs(laws, correlation=...)."
            )


def _warn_of_alike_groups(groups: Iterable[str], warn: Callable[[str], None]) -> None:
    spellings = defaultdict(list)
    for group in sorted(groups):
        spellings[name_key(group).strip(" .,;:!?'\"").replace(" ", "")].append(group)
    for alike in spellings.values():
        if len(alike) > 1:
            warn(
                f"{listed(map(repr, alike))} are different groups. If they are meant to be one, "
                "spell them alike."
            )
