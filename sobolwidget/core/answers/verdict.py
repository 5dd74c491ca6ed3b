"""The answer: what survives a wrong density, as data and in sentences."""

from dataclasses import dataclass, field
from html import escape

from ..arrays import number_between
from ..checks.failed_runs import UNSEEN
from ..search.methods import SEARCHES
from ..sobol.baseline import Baseline
from .breaking import asked_percent
from .brief import headline, main_findings, repair
from .explorer import Explorer
from .findings import Findings
from .meaning import size_in_words
from .wording import Reading, readings

DEFAULT_DELTA = 0.3
_MOST_WORDS = 200


@dataclass(frozen=True)
class Verdict:
    """What survives changes of the density of size up to `delta`.

    Attributes
    ----------
    delta
        The size asked about.
    checked_delta
        The size up to which the search could look. Proofs hold up to `delta` regardless.
    ranking_proved
        Whether no change of this size, within the ranges, can swap any pair, apart from two of
        `proved_negligible`. It is false where the runs cannot support a proof.
    ranking_robust
        Whether no swap or tie was found, apart from two of `negligible`. That is no proof.
    magnitudes_robust, largest_change
        Whether no index was found to move by more than the tolerance; and the largest move found.
    proved_negligible
        The inputs that no change of this size can lift to the threshold.
    negligible, not_negligible
        Of the inputs below the threshold, those that neither noise nor a change found lifts to
        it, and those that a change does.
    uncertain_pairs, tied_pairs
        The pairs that a change swaps, and those within sampling noise: neighbours in the ranking,
        or the leader and a rival.
    readings
        Every finding, as a `Reading`.
    headline
        The answer in a line.

    Examples
    --------
    >>> import sobolwidget as sw
    >>> result = sw.analyze(*sw.examples.linear)
    >>> [(v.ranking_proved, v.ranking_robust) for v in map(result.verdict, (0.3, 0.5))]
    [(True, True), (False, False)]
    """

    delta: float
    checked_delta: float
    largest_change: float
    magnitudes_robust: bool
    ranking_robust: bool
    negligible: tuple[str, ...]
    not_negligible: tuple[str, ...]
    uncertain_pairs: tuple[tuple[str, str], ...]
    tied_pairs: tuple[tuple[str, str], ...]
    readings: tuple[Reading, ...]
    headline: str
    ranking_proved: bool = False
    proved_negligible: tuple[str, ...] = ()
    _opening: str = field(default="", repr=False)
    _main: tuple[Reading, ...] = field(default=(), repr=False)
    """What `text` tells, as far as it has room."""
    _repair: str = field(default="", repr=False)
    """What the runs themselves need, if anything. That comes before any advice."""
    _advice: str = field(default="", repr=False)
    """Which guess to check first."""
    _legend: str = field(default="", repr=False)

    @property
    def meaning(self) -> str:
        """What the size amounts to, as odds."""
        return size_in_words(self.delta)

    @property
    def _step(self) -> str:
        return self._repair or self._advice

    @property
    def _items(self) -> list[tuple[str, str]]:
        items = [(f"{r.status.title()}: " if r.status else "", r.text) for r in self._main]
        room = _MOST_WORDS - len(f"{self._opening} {self._step} {self._legend}".split())
        shown = []
        for status, text in items:
            if (words := len(f"- {status}{text}".split())) <= room:
                shown.append((status, text))
                room -= words
        return shown

    @property
    def text(self) -> str:
        """The main findings and the next step, in at most 200 words. `readings` has them all."""
        items = [f"- {status}{text}" for status, text in self._items]
        return "\n".join(filter(None, [self._opening, *items, self._step, self._legend]))

    @property
    def html(self) -> str:
        """`text`, as HTML in which users' names are escaped."""
        items = "".join(f"<li><b>{status}</b>{escape(text)}</li>" for status, text in self._items)
        step = f"<p>{escape(self._step)}</p>" if self._step else ""
        # The classes keep Jupyter from typesetting a name such as $x$.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<b>{escape(self._opening)}</b><ul>{items}</ul>{step}<small>{self._legend}</small></div>"
        )

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        return self.html


def size_from(delta: float | None) -> float:
    """A size from what a user gave; its sign does not matter."""
    return DEFAULT_DELTA if delta is None else abs(number_between("delta", delta, -1, 1))


def _unseen_events(baseline: Baseline) -> str:
    table, n = baseline.outputs.surrogate, baseline.design.n
    if table and table.table_indices is not None:  # every point was run
        return ""
    return f" and events rarer than about {UNSEEN} in {min(table.n_runs, n) if table else n:,}"


def judge(
    explorer: Explorer, *, delta: float | None, tolerance: float, negligible: float
) -> Verdict:
    baseline, size = explorer.baseline, size_from(delta)
    tolerance = number_between("tolerance", tolerance, 0, 1)
    negligible = number_between("negligible", negligible, 0, 1)
    each = (
        ", of each input on its own"
        if SEARCHES[baseline.settings.method].keeps_independence
        else ""
    )
    premise = f"changes of density of up to {asked_percent(size)}{each}, within your ranges:"
    legend = (
        "Proved: for every such change, up to sampling noise"
        f"{_unseen_events(baseline)}. Broken: by a change that can be shown. Undecided: neither."
    )
    if trouble := baseline.refusal:
        refusal = (Reading("unreliable", (), trouble.text),)
        return Verdict(
            delta=size,
            checked_delta=0.0,
            largest_change=0.0,
            magnitudes_robust=False,
            ranking_robust=False,
            negligible=(),
            not_negligible=(),
            uncertain_pairs=(),
            tied_pairs=(),
            readings=refusal,
            headline=trouble.text,
            _opening=trouble.text,
        )
    found, names = Findings(explorer, size, tolerance, negligible), baseline.names
    return Verdict(
        delta=size,
        checked_delta=found.checked,
        largest_change=found.distance(found.largest_move),
        magnitudes_robust=found.values_held,
        ranking_robust=found.ranking_held,
        ranking_proved=found.proved.ranking,
        negligible=tuple(names[k] for k in found.negligible),
        proved_negligible=tuple(names[k] for k in found.proved.negligible),
        not_negligible=tuple(names[move.factor] for move in found.not_negligible),
        uncertain_pairs=tuple((point.higher, point.lower) for point in found.swaps),
        tied_pairs=tuple((names[i], names[j]) for i, j in found.tied_pairs),
        readings=tuple(readings(found)),
        headline=headline(found),
        _opening=f"{'On the surrogate, under' if baseline.on_surrogate else 'Under'} {premise}",
        _main=tuple(main_findings(found)),
        _repair=repair(found),
        _advice="For ranges that may be wrong, and the guess to check first, see chances().",
        _legend=legend,
    )
