"""The settings that most users leave alone."""

from collections.abc import Callable
from math import inf
from typing import Any

import ipywidgets as w

from ...core.search.methods import SEARCHES
from ...core.settings import Settings
from ...running.call import CONVENTIONS
from ...study.study import Study
from ..messages import CONTROLS, METHODS, WAYS
from ..widgets.parts import Edits, Note, control, fold, offer, row

_SAMPLERS = {"sobol": "even (Sobol' sequence)", "random": "random"}


class Advanced:
    def __init__(self, on_analysis: Callable[[], None], on_design: Callable[[], None]) -> None:
        usual, self._edits = Settings(), Edits()
        self._refine = usual.refine
        self._controls: dict[str, Any] = {}
        add = self._add
        tip = "A change to the joint distribution may also make the inputs depend on each other"
        methods = [(words, choice) for choice, words in METHODS.items()]
        self.method = add("method", w.Dropdown, tip, 495, options=methods)
        tip = "Fewer allow a change of density with finer regions (the paper's L)"
        self.leaf = add("min_samples_leaf", w.IntText, tip, 250, value=usual.min_samples_leaf)
        tip = "How many sizes of change are tried, from -100 % to 100 % (the paper's r)"
        self.steps = add("n_steps", w.IntText, tip, 140, value=usual.n_steps)
        tip = "How many times noisier than yours a changed index may be and count (the paper's τ)"
        self.tau = add("tau", w.FloatText, tip, 135, value=usual.tau, step=0.1)
        self.seed = add("seed", w.IntText, "The same seed gives the same result", 130)
        tip = "Even points cover the inputs better than random ones, and give more accurate indices"
        self.sampler = add("sampler", w.Dropdown, tip, 255)
        self.set_sampler("sobol")
        ways = [(WAYS.get(name) or CONVENTIONS[name], name) for name in {**WAYS, **CONVENTIONS}]
        tip = "How the inputs are handed to your function"
        self.convention = add("convention", w.Dropdown, tip, 385, options=ways)
        tip = "How many runs are made at once; -1 uses every core"
        self.n_jobs = add("n_jobs", w.IntText, tip, 180, value=1)
        tip = "Seconds for one run. A run that takes longer is stopped, and counts as failed"
        self.timeout = add("timeout", w.Text, tip, 215, placeholder="seconds for a run")
        tip = "A file that keeps each run as it finishes, so that a crash loses none"
        self.checkpoint = add("checkpoint", w.Text, tip, 230, placeholder="none")
        tip = "For the next Run, take the checkpoint's runs as this model's, though it has changed"
        self.trust = control(w.Checkbox, CONTROLS["trust_checkpoint"], tip, indent=False)
        self.widget = w.VBox(
            [
                Note("The analysis. A change here needs no new model run."),
                row(self.method, self.leaf, self.steps, self.tau),
                Note("The model's runs."),
                row(self.seed, self.sampler, self.convention),
                row(self.n_jobs, self.timeout, row(self.checkpoint, self.trust)),
            ]
        )
        tip = "The method, the seed, parallel runs, a time limit, a checkpoint"
        self.toggle = fold("Advanced", tip, self.widget)
        self._edits.on(on_analysis, self.method, self.leaf, self.steps, self.tau)
        self._edits.on(on_design, self.seed, self.sampler)

    def _add(self, option: str, kind: Any, tip: str, width: int, **traits: Any) -> Any:
        self._controls[option] = control(kind, CONTROLS[option], tip, width, **traits)
        return self._controls[option]

    def values(self) -> dict[str, Any]:
        """What the controls hold, valid or not, for `restore`."""
        return {option: each.value for option, each in self._controls.items()}

    def restore(self, values: dict[str, Any]) -> None:
        with self._edits.ignored():
            self.set_sampler(values["sampler"])
            for option, value in values.items():
                self._controls[option].value = value

    def set_sampler(self, sampler: str) -> None:
        names = _SAMPLERS | {sampler: _SAMPLERS.get(sampler, f"from {sampler}")}
        offer(self.sampler, zip(names.values(), names, strict=True), sampler)

    def design(self) -> tuple[int | None, str]:
        """The seed and the sampler. A design from elsewhere has no seed."""
        return self.seed.value if self.sampler.value in _SAMPLERS else None, self.sampler.value

    def run_options(self, *, checkpoint: bool = True) -> dict[str, Any]:
        """The keywords of `Study.run` that are not at their defaults."""
        file = self.checkpoint.value.strip() if checkpoint else ""
        options = {
            "n_jobs": None if self.n_jobs.value == 1 else self.n_jobs.value,
            "timeout": _seconds(self.timeout.value),
            "convention": self.convention.value or None,
            "checkpoint": file or None,
            "trust_checkpoint": True if file and self.trust.value else None,
        }
        return {name: value for name, value in options.items() if value is not None}

    def settings(self, names: list[str]) -> Settings:
        method, index = self.method.value
        keeps_refine = SEARCHES[method].takes_refine and set(self._refine or {}) <= set(names)
        return Settings(
            method=method,
            index=index,
            min_samples_leaf=self.leaf.value,
            n_steps=self.steps.value,
            tau=self.tau.value,
            refine=self._refine if keeps_refine else None,
        )

    def matches(self, settings: Settings) -> bool:
        shown = self.method.value, self.leaf.value, self.steps.value, self.tau.value
        method = settings.method, settings.index
        return shown == (method, settings.min_samples_leaf, settings.n_steps, settings.tau)

    def load(self, study: Study, settings: Settings) -> None:
        self._refine = settings.refine
        with self._edits.ignored():
            self.method.value = settings.method, settings.index
            self.leaf.value, self.steps.value = settings.min_samples_leaf, settings.n_steps
            self.tau.value = settings.tau
        self.load_design(study)

    def load_design(self, study: Study) -> None:
        with self._edits.ignored():
            self.seed.value = study.seed or 0
            self.set_sampler(study.sampler)


def _seconds(text: str) -> float | None:
    if not text.strip():
        return None
    try:
        seconds = float(text.strip().removesuffix("s"))
    except ValueError:
        seconds = 0
    if not 0 < seconds < inf:
        raise ValueError(
            f"“{CONTROLS['timeout']}” must be a number of seconds, such as 60 or 0.5; "
            f"got {text!r}. Leave it empty for no limit."
        )
    return seconds
