"""The first and the last of the three lines that open every answer; `Chances` has the middle one.

Neither depends on a size that the user chooses.
"""

from ..arrays import listed, percent
from ..search.methods import SEARCHES
from ..sobol.baseline import Baseline
from ..sobol.indices import NEGLIGIBLE, ranking
from .breaking import BreakingPoint, of_density, proved_percent, rounded_up
from .explorer import Explorer
from .findings import Findings
from .verdict import DEFAULT_DELTA

SHAPE = "If only their shape is wrong:"


def what_matters(baseline: Baseline) -> str:
    """Such as "load matters most (0.71), then modulus and length." It needs no search."""
    nominal, names = baseline.nominal, baseline.names
    leader, *others = ranking(nominal.value)
    top = [leader, *(k for k in others if nominal.tied(leader, k))]
    verb = "matters most" if len(top) == 1 else "matter most"
    if baseline.is_shrunk:
        verb = "has the largest total index" if len(top) == 1 else "have the largest total indices"
    values = [f"{nominal.value[k]:.{2 if nominal.value[leader] >= 0.05 else 4}f}" for k in top]
    text = f"{listed((names[k] for k in top), most=4)} {verb} "
    if len(top) > 1:
        return text + f"({' to '.join(dict.fromkeys([values[-1], values[0]]))}), and are tied."
    then = [names[k] for k in others[:2] if nominal.value[k] >= NEGLIGIBLE]
    return text + f"({values[0]}), then {listed(then)}." if then else text + f"({values[0]})."


def if_shape_is_wrong(explorer: Explorer) -> str:
    """How far the leader is proved, and the swap found that matters most."""
    baseline = explorer.baseline
    found = Findings(explorer, DEFAULT_DELTA, 1.0, NEGLIGIBLE)
    leader, safe = baseline.names[found.order[0]], found.proved.size_of_lead()
    if len(found.order) == 1:
        return f"{leader} is the only input, so it stays first."
    is_proved = safe is not None and safe >= 0.001
    if safe is not None and is_proved:
        text = (
            f"{leader} is proved first{baseline.on_words} up to {of_density(proved_percent(safe))}"
        )
    elif not SEARCHES[baseline.settings.method].allows_proof:
        text = "this method gives no proof"
    else:
        text = "no input is proved first"
    if (point := _main_swap(found)) is None or point.delta is None:
        return f"{text}."
    size = percent(rounded_up(point.delta))
    change = f"one of {size}" if is_proved else of_density(size)
    if point.higher == leader:
        return f"{text}; {change} puts {point.lower} ahead."
    return f"{text}; {change} swaps {point.higher} and {point.lower}."


def _main_swap(found: Findings) -> BreakingPoint | None:
    """The highest at the usual size; or else the leader's, at any size."""
    if found.swaps or found.leader_tie:
        return found.leader_swap or next(iter(found.swaps), None)
    return found.explorer.breaking_point(*found.order[:2])
