"""SALib's problems, parameter files and Sobol' samples. SALib itself is not needed."""

import csv
import re
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy import stats

from ..core.arrays import Floats, listed
from ..core.laws.inputs import InputSpace, factors_of, joint_of
from ..core.laws.marginals import Uniform
from ..core.limits import check_output_size
from ..core.sobol.design import Design, checked_size
from .numerals import decimal_mark, parse_number
from .reading import clean_name, name_key, read_text
from .writing import PathLike

_BOUNDS = {
    "unif": "[lower, upper]",
    "logunif": "[lower, upper]",
    "triang": "[lower, upper, peak as a fraction of the width]",
    "norm": "[mean, sd]",
    "truncnorm": "[lower, upper, mean, sd]",
    "lognorm": "[mean, sd] of the logarithm",
    "weibull": "[shape, scale] or [shape, scale, location]",
}


def _law(name: str, dist: str, bounds: Any) -> Any:
    if dist not in _BOUNDS:
        raise ValueError(f"Input {name!r}: SALib has no law {dist!r}; use {listed(_BOUNDS)}.")
    try:
        match dist, [float(bound) for bound in bounds]:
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
            case "weibull", [shape, scale, *location] if len(location) <= 1:
                return stats.weibull_min(shape, sum(location), scale)
    except (TypeError, ValueError, ZeroDivisionError):
        pass
    raise ValueError(f"Input {name!r}: the bounds of {dist!r} are {_BOUNDS[dist]}; got {bounds!r}.")


def laws_and_groups(problem: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, list[str]]]:
    if not isinstance(problem, Mapping) or not {"names", "bounds"} <= problem.keys():
        raise ValueError(
            "A SALib problem must be a dict with 'names' and 'bounds', or a file's path."
        )
    names = [str(name) for name in problem["names"]]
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
        groups.setdefault(name if group in (None, "NA") else str(group), []).append(name)
    if len(groups) == 1:  # SALib samples such a problem as if it had no groups
        groups = {}
    laws = dict(zip(names, map(_law, names, dists, bounds), strict=True))
    return laws, {group: members for group, members in groups.items() if members != [group]}


def read_parameter_file(
    path: PathLike, *, decimal: str | None, encoding: str | None
) -> dict[str, Any]:
    """A problem from lines of `name, lower, upper[, group[, dist]]`."""
    lines = [
        (number, line.strip())
        for number, line in enumerate(read_text(path, encoding).splitlines(), start=1)
        if line.strip(' \t,;"') and not line.lstrip(' \t"').startswith("#")
    ]
    lines = [(number, line) for number, line in lines if not re.fullmatch("sep=.", line)]
    if not lines:
        raise ValueError(f"{path} lists no input. Each line needs a name and two bounds.")
    delimiter = max(";\t, ", key=lambda d: sum(_has_bounds(_cells(line, d)) for _, line in lines))
    rows = [(number, _cells(line, delimiter)) for number, line in lines]
    # What stands above a header can only be a title.
    headers = [i for i, (_, cells) in enumerate(rows[:-1]) if _is_header(cells)]
    if headers and not any(_has_bounds(cells) for _, cells in rows[: headers[0]]):
        rows = rows[headers[0] + 1 :]
    try:
        _refuse_split_numbers(rows, delimiter)
        bounds = [(number, cell) for number, cells in rows for cell in cells[1:3]]
        mark = decimal_mark(bounds, decimal, usual=None if delimiter == ";" else ".")
        names, *columns = zip(*(_parameter(*row, mark) for row in rows), strict=True)
    except ValueError as error:
        raise ValueError(f"{path}: {error}.") from None
    groups = set(columns[1]) - {"NA"}
    if alike := sorted(g for g in groups if any(name_key(g) == name_key(o) for o in groups - {g})):
        warnings.warn(
            f"{path}: {listed(map(repr, alike))} are different groups. If they are meant to be "
            "one, spell them alike.",
            stacklevel=3,
        )
    return {"names": names, **dict(zip(("bounds", "groups", "dists"), columns, strict=True))}


def _cells(line: str, delimiter: str) -> list[str]:
    line = line.replace("\t", " ") if delimiter == " " else line
    cells = [
        c.strip() for c in next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    ]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _has_bounds(cells: list[str]) -> bool:
    return len(cells) >= 3 and all(
        any(parse_number(cell, mark) is not None for mark in ".,") for cell in cells[1:3]
    )


def _is_header(cells: list[str]) -> bool:
    return len(cells) >= 3 and bool(
        re.match("(?i)(low|min|lb).*\0(up|max|high|ub)", "\0".join(cells[1:3]))
    )


def _refuse_split_numbers(rows: list[tuple[int, list[str]]], delimiter: str) -> None:
    """In `a,0,1,5` the 5 is a group only if every line has one."""
    if delimiter == "," and any(len(cells) == 3 for _, cells in rows):
        for number, cells in rows:
            if len(cells) > 3 and cells[3].isdigit():
                raise ValueError(
                    f"line {number}: {cells[3]} could be a group, or follow a decimal comma. "
                    "Write decimal points, and give every line a group (NA for none)"
                )


def _parameter(line: int, cells: list[str], mark: str) -> tuple[str, list[float], str, str]:
    bounds = [parse_number(cell, mark) for cell in cells[1:3]]
    numbers = [float(bound) for bound in bounds if bound is not None and bound.is_finite()]
    if len(numbers) != 2 or len(cells) > 5 or not cells[0]:
        raise ValueError(
            f"line {line} must be: name, lower, upper[, group[, dist]]; got {cells}. "
            "Correct it, or begin it with # if it is a title"
        )
    group, dist = [*cells[3:], "", ""][:2]
    alone = group.upper() in ("", "NA")
    return (
        clean_name(cells[0]),
        numbers,
        "NA" if alone else clean_name(group),
        dist.lower() or "unif",
    )


def design_and_outputs(
    inputs: InputSpace, X: Any, Y: Any, output_names: Any
) -> tuple[Design, tuple[str, ...], Floats]:
    """SALib's blocks of rows as a design, with the outputs in the design's order."""
    labels = getattr(Y, "columns", output_names)
    if hasattr(X, "columns") and set(X.columns) == set(inputs.names):
        X = X[inputs.names]
    points, values = np.asarray(X, dtype=float), np.asarray(Y, dtype=float)
    d, groups = len(inputs.names), len(factors_of(inputs))
    if points.ndim != 2 or points.shape[1] != d:
        raise ValueError(f"X must have shape (runs, {d}), as SALib samples it; got {points.shape}.")
    if values.ndim not in (1, 2) or len(values) != len(points):
        raise ValueError(f"Y must have a row for each of X's {len(points):,}; got {values.shape}.")
    if not np.isfinite(points).all():
        raise ValueError(
            "X holds NaN or infinity, as an unscrambled sample of an unbounded law can. "
            "Sample with SALib.sample.sobol.sample(problem, N, scramble=True)."
        )
    sizes = [size for size in (2 * groups + 2, groups + 2) if _has_layout(inputs, points, size)]
    if not sizes:
        raise ValueError(
            "X is not a Sobol' design for this problem: its rows do not come in blocks A, AB_1 … "
            f"AB_{groups}, [BA_1 …,] B. Use SALib.sample.sobol.sample with the same groups, and "
            "keep the rows in order. Latin hypercube, Morris and FAST samples cannot give these "
            "indices."
        )
    n, joint = checked_size(len(points) // sizes[0], inputs), joint_of(inputs)
    blocks = points.reshape(n, sizes[0], d)
    base, redrawn = (joint.at_values(blocks[:, row].copy(), joint.all_columns) for row in (0, -1))
    design = Design(inputs, base, redrawn, "SALib", None, np.arange(n))
    _check_laws(design)
    values = values.reshape(n, sizes[0], -1)[:, [*range(groups + 1), -1]].reshape(design.n_runs, -1)
    count = values.shape[1]
    check_output_size(design.n_runs, count)
    labels = [labels] if isinstance(labels, str) else labels
    if labels is None or len(set(labels)) != count:
        labels = ["y"] if count == 1 else [f"y{j}" for j in range(count)]
    return design, tuple(map(str, labels)), values


def _has_layout(inputs: InputSpace, points: Floats, size: int) -> bool:
    if len(points) % size or not len(points):
        return False
    blocks = points.reshape(-1, size, points.shape[1])
    first, last, factors = blocks[:, 0], blocks[:, -1], list(factors_of(inputs).values())
    for row in range(1, size - 1):
        redrawn = np.isin(np.arange(points.shape[1]), factors[(row - 1) % len(factors)])
        from_last = redrawn if row <= len(factors) else ~redrawn
        if not np.array_equal(blocks[:, row], np.where(from_last, last, first)):
            return False
    return True


def _check_laws(design: Design) -> None:
    """The analysis reweights the problem's laws, so X must have been drawn from them."""
    even = (np.arange(design.n) + 0.5) / design.n
    for j, (name, law) in enumerate(zip(design.inputs.names, design.joint.marginals, strict=True)):
        column = design.base.values[:, j]
        slack = 1e-3 * (law.high - law.low) if isinstance(law, Uniform) else np.inf
        low, high = law.plot_range()
        outside = column.min() < low - slack or column.max() > high + slack
        gap = np.abs(np.sort(design.base.quantiles[:, j]) - even).max()
        if outside or not gap < 3 / np.sqrt(design.n):
            raise ValueError(
                f"X's column for {name!r} does not follow the problem's law ({law.description}). "
                "Pass the problem that X was sampled from."
            )
