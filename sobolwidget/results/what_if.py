"""`WhatIf`: the indices under distributions that the user names, from the runs already made."""

from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np

from ..core.arrays import Floats, listed
from ..core.laws.inputs import describe
from ..core.messages import option
from ..core.other_laws.change import change_between
from ..core.other_laws.extrapolate import ASSUMPTION, Extrapolator, obstacle_to_extrapolating
from ..core.other_laws.importance import Reweighted, UnreliableError, gaps, reweight
from ..core.other_laws.reuse import Reuse
from ..core.sobol.baseline import Baseline
from ..core.sobol.indices import NEGLIGIBLE, Estimate, ranking
from ..display import style
from ..display.summary import with_interval
from ..display.tables import Page, index_columns
from ..files.inputs import Inputs
from .changed_inputs import cost_of
from .chosen_runs import ChosenRuns


@dataclass(frozen=True, eq=False, repr=False)
class WhatIf:
    """The indices under other distributions, from `Result.what_if`.

    Arrays follow `names`, and every `*_ci` has shape (p, 2) and holds 95 % intervals. Unless it
    is `reliable`, every index, interval and finding about ranks is None.

    Attributes
    ----------
    inputs
        The new distributions, whole. `study.with_inputs(case.inputs)` leads to the exact answer.
    names
        The inputs or groups, as in the result.
    reason
        Why the runs cannot answer; None if they can.
    n_new_runs
        How many model runs the exact answer needs; of a surrogate, how many predictions.
    n_kept_runs
        How many of the study's runs the exact answer keeps.
    extrapolated
        Whether the indices assume that the model goes on smoothly beyond its runs.
    """

    inputs: Inputs
    names: list[str]
    reason: str | None
    n_new_runs: int
    n_kept_runs: int
    _found: Reweighted | None = field(repr=False)
    _baseline: Baseline = field(repr=False)
    _chosen: ChosenRuns = field(repr=False)
    extrapolated: bool = False

    @property
    def reliable(self) -> bool:
        """Whether the old runs can answer for the new distributions."""
        return self.reason is None

    @property
    def total(self) -> Floats | None:
        """The total indices under the new distributions."""
        return None if self._found is None else self._found.total.value

    @property
    def total_ci(self) -> Floats | None:
        """The intervals of `total`."""
        return None if self._found is None else self._found.total.interval

    @property
    def first_order(self) -> Floats | None:
        """Also None for dependent inputs, if extrapolated, or where they are too noisy."""
        estimate = self._estimate("first_order")
        return None if estimate is None else estimate.value

    @property
    def first_order_ci(self) -> Floats | None:
        """The intervals of `first_order`."""
        estimate = self._estimate("first_order")
        return None if estimate is None else estimate.interval

    @property
    def indices(self) -> Floats | None:
        """Those that the result ranks: `total`, unless it has `index="first_order"`."""
        return self.total if self._baseline.settings.index == "total" else self.first_order

    @property
    def indices_ci(self) -> Floats | None:
        """The intervals of `indices`."""
        return self.total_ci if self._baseline.settings.index == "total" else self.first_order_ci

    @property
    def swaps(self) -> list[tuple[str, str]] | None:
        """Pairs (higher, lower) of the nominal ranking whose order is reversed beyond noise."""
        return self._pairs(tied=False)

    @property
    def tied_pairs(self) -> list[tuple[str, str]] | None:
        """Pairs that are now within sampling noise, unless both indices are below 0.01."""
        return self._pairs(tied=True)

    @property
    def headline(self) -> str:
        """The answer in one line: what happens to the ranking, or why nothing can be said."""
        if self.reason is not None:
            return f"These runs cannot tell. {self.reason}"
        swaps = [f"{lower} overtakes {higher}" for higher, lower in self.swaps or []]
        met = [pair for pair in self.tied_pairs or [] if self._have_met(*pair)][:1]
        ties = [" and ".join(pair) for pair in self.tied_pairs or [] if pair not in met]
        events = swaps + [f"{higher} and {lower} meet" for higher, lower in met]
        if events:
            text = f"Under these distributions {listed(events, most=4)}"
            text += "." if swaps else ": this is about where they change places."
        elif ties:
            text = "Under these distributions no change of rank is clear."
        else:
            small = np.sum(np.asarray(self.indices) < NEGLIGIBLE) > 1
            text = "Under these distributions the ranking is the same"
            text += f", apart from any moves among indices below {NEGLIGIBLE}." if small else "."
        more = f"; {len(ties) - 3} more pairs" if len(ties) > 4 else ""
        shown = "; ".join(ties[:3] if more else ties)
        text += f" Too close to call: {shown}{more}." if ties else ""
        return f"Extrapolated: u{text[1:]}" if self.extrapolated else text

    def to_frame(self) -> Any:
        """A pandas table with a row for each input: `nominal`, and the new indices.

        Raises
        ------
        ValueError
            If it is not `reliable`.
        """
        import pandas as pd

        if self.indices is None:
            raise ValueError(f"There are no indices to give. {self.reason} {self._cure}")
        columns = {"nominal": self._baseline.nominal.value} | index_columns(self)
        ranks = {"nominal_rank": _ranks(self._baseline.nominal.value), "rank": _ranks(self.indices)}
        return pd.DataFrame(columns | ranks, index=pd.Index(self.names, name="input"))

    def __repr__(self) -> str:
        return self._page().text

    def _repr_html_(self) -> str:
        return self._page().html

    def _have_met(self, higher: str, lower: str) -> bool:
        """Whether a clear gap has all but closed, and is not just hidden by more noise."""
        i, j, old = self.names.index(higher), self.names.index(lower), self._baseline.nominal
        new = np.asarray(self.indices)
        return not old.tied(i, j) and abs(new[i] - new[j]) < (old.value[i] - old.value[j]) / 4

    def _estimate(self, index: str) -> Estimate | None:
        return getattr(self._found, index, None)

    def _pairs(self, *, tied: bool) -> list[tuple[str, str]] | None:
        if (new := self._estimate(self._baseline.settings.index)) is None:
            return None
        before = self._baseline.nominal.value
        pairs = np.array(list(combinations(ranking(before), 2)), dtype=int).reshape(-1, 2)
        higher, lower = pairs.T
        gap, noise = gaps(new.value, new.margins, pairs)
        matters = np.maximum(new.value[higher], new.value[lower]) >= NEGLIGIBLE
        if not tied:
            matters |= before[higher] >= NEGLIGIBLE
        found = matters & (np.abs(gap) <= noise if tied else gap < -noise)
        return [(self.names[i], self.names[j]) for i, j in pairs[found]]

    @property
    def _cure(self) -> str:
        if self._chosen.is_partial:
            return "To check it: study.with_inputs(case.inputs).run(model, budget=...)."
        if self._chosen.surrogate:
            return "For these distributions in full, call analyze_runs again with them as inputs."
        return (
            f"An exact answer needs {self.n_new_runs:,} new runs and keeps {self.n_kept_runs:,}: "
            "study.with_inputs(case.inputs).run(model), analysed as before."
        )

    def _page(self) -> Page:
        chosen = self._chosen
        old, new = describe(chosen.design.inputs), describe(self.inputs)
        changes = [line for line in new if line not in old]
        changes += [
            f"no {line.rpartition(':')[0]}"
            for line in old
            if line.startswith("correlation of ")
            and not any(other.startswith(line.rpartition(" ")[0]) for other in new)
        ]
        caption = (
            f"What if, for {chosen.title}: {'; '.join(changes) or 'laws described as before'}."
        )
        notes = [ASSUMPTION] if self.extrapolated else []
        notes += [caveat.text for caveat in self._baseline.caveats]
        page = Page(self.headline, caption, [], [*notes, self._cure])
        if (estimate := self._estimate(self._baseline.settings.index)) is not None:
            words = style.INDEX_WORDS[self._baseline.settings.index]
            new_title = "extrapolated" if self.extrapolated else "what if"
            page.table.append(["input", f"nominal {words} (95 %)", f"{new_title} (95 %)", "rank"])
            was, now = _ranks(self._baseline.nominal.value), _ranks(estimate.value)
            both = [(e.value, e.interval) for e in (self._baseline.nominal, estimate)]
            for k in ranking(self._baseline.nominal.value):
                rank = f"{was[k]}" if was[k] == now[k] else f"{was[k]} to {now[k]}"
                cells = [with_interval(value[k], interval[k]) for value, interval in both]
                page.table.append([self.names[k], *cells, rank])
        return page


def what_if_of(
    chosen: ChosenRuns, baseline: Baseline, inputs: Inputs, extrapolator: Extrapolator | None
) -> WhatIf:
    """By the runs themselves where they can answer; else by the extrapolator, if one is given."""
    change = change_between(chosen.whole_design, inputs)
    found, reason, extrapolated = None, None, False
    try:
        found = reweight(change, baseline)
    except UnreliableError as error:
        reason = str(error)
    if reason and not obstacle_to_extrapolating(baseline, inputs):
        if extrapolator is None:
            reason = reason + " " + option("extrapolate", True) + " may give an estimate."
        else:
            try:
                found = Reweighted(extrapolator.estimate(inputs), None)
                reason, extrapolated = None, True
            except UnreliableError as error:
                reason = f"{reason} {error}"
    cost, names = cost_of(Reuse(change), chosen.finished), list(baseline.names)
    return WhatIf(inputs, names, reason, cost.new, cost.kept, found, baseline, chosen, extrapolated)


def _ranks(indices: Floats) -> list[int]:
    return [int(place) + 1 for place in np.argsort(ranking(indices))]
