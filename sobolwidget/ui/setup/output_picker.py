"""Which output to analyse: one of them, or several taken together."""

from collections.abc import Callable, Sequence

import ipywidgets as w

from ...core.sobol.by_output import are_constant
from ...display import style
from ...results.chosen_runs import output_columns
from ...running.ledger import arrays_in
from ...study.study import Study
from ..messages import CONTROLS
from ..widgets.parts import Edits, control, offer, show

Outputs = str | tuple[str, ...]
"""One output's name, or the names of several that are taken together."""
_FEWEST_STEPS = 4
"""A shorter array is more often a few quantities in different units than a series."""


def _constant_outputs(study: Study) -> set[str]:
    ledger = study._ledger
    step = study._design.runs_per_sample
    base = ledger.values[::step][ledger.finished[::step]]
    if len(base) < 2:
        return set()
    return {name for name, same in zip(ledger.names, are_constant(base), strict=True) if same}


def _has_logarithm(study: Study, outputs: Outputs) -> bool:
    ledger = study._ledger
    values = ledger.values[:, output_columns(ledger.names, outputs, several=True)]
    return ledger.surrogate is None and not (values <= 0).any()


def renamed(outputs: Outputs, old: Study, new: Study) -> Outputs:
    """The same outputs in another study, where one of the two holds the other's logarithms."""
    names = dict(zip(old.output_names, new.output_names, strict=True))
    return names[outputs] if isinstance(outputs, str) else tuple(names[e] for e in outputs)


class OutputPicker:
    def __init__(self, on_pick: Callable[[], None], say: Callable[[str], None]) -> None:
        self._on_pick, self._say, self._edits = on_pick, say, Edits()
        self._constant: set[str] = set()
        self.value: Outputs | None = None
        tip = (
            "Which of the model's outputs to analyse. Outputs that are taken together count by "
            "their variance, so they should have one unit"
        )
        self.widget = control(w.Dropdown, "Output", tip, 230)
        show(self.widget, False)
        self._edits.on(self._picked, self.widget)
        tip = "Ask which input most changes the output by a factor. It needs no new run"
        self.logarithm = control(w.Checkbox, CONTROLS["logarithm"], tip, indent=False)
        show(self.logarithm, False)
        self._edits.on(on_pick, self.logarithm)

    def offer(self, study: Study, analysed: Outputs | None = None) -> Outputs:
        """List the study's outputs. The choice is `analysed`, the earlier one, or the usual one."""
        names, as_it_is = study.output_names, analysed is not None
        self._constant = _constant_outputs(study) if len(names) > 1 else set()
        arrays = arrays_in(names)
        labels: dict[Outputs, str] = {
            members: f"{style.shortened(stem, 12)}: all {len(members):,} together"
            for stem, members in arrays.items()
            if not self._constant.issuperset(members)
        }
        for name in names:
            remark = " (constant)" if name in self._constant else ""
            labels[name] = style.shortened(name, 40) + remark
        if len(names) > 1:
            labels.setdefault(tuple(names), f"all {len(names):,} together")
        if analysed is None and isinstance(self.value, tuple) and set(self.value) <= set(names):
            analysed = self.value if self._varying(self.value) else None
        if isinstance(analysed, tuple):  # a result lists only those of its outputs that vary
            whole = (e for e in labels if isinstance(e, tuple) and self._varying(e) == analysed)
            analysed = next(whole, analysed)
            labels.setdefault(analysed, f"{len(analysed):,} chosen, together")
        earlier = self.value if self.value in labels and self.value not in self._constant else None
        # The few runs of a budget may serve only a surrogate, which has one output.
        usual = self._usual(names, arrays if study._is_complete else {})
        self.value = chosen = analysed or earlier or usual
        show(self.logarithm, has_logarithm := _has_logarithm(study, chosen))
        with self._edits.ignored():
            self.logarithm.value &= has_logarithm and not as_it_is
            offer(self.widget, [(label, each) for each, label in labels.items()], chosen)
        show(self.widget, len(names) > 1)
        return chosen

    def pick(self, name: Outputs) -> None:
        self.widget.value = name

    def _varying(self, names: Sequence[str]) -> tuple[str, ...]:
        return tuple(name for name in names if name not in self._constant)

    def _usual(self, names: list[str], arrays: dict[str, tuple[str, ...]]) -> Outputs:
        """The first output that varies, or the whole series of which it is a step."""
        first = (self._varying(names) or names)[0]
        series = (e for e in arrays.values() if first in e and len(e) >= _FEWEST_STEPS)
        return first if first in self._constant else next(series, first)

    def _picked(self) -> None:
        if (name := self.widget.value) in self._constant:
            self._say(f"{name} is the same in every run, so it has no indices.")
            with self._edits.ignored():
                self.widget.value = self.value
        else:
            self.value = name
            self._on_pick()
