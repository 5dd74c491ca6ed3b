"""The settings that most users leave alone."""

from collections.abc import Callable

import ipywidgets as w

from ...core.settings import Settings
from ...running.call import CONVENTIONS
from ...study import Study
from ..widgets.parts import Edits, Note, control, offer, row

_METHODS = [
    ("joint density (default)", ("joint", "total")),
    ("as in the paper", ("paper", "total")),
    ("each input alone: total indices", ("marginal", "total")),
    ("each input alone: first-order indices", ("marginal", "first_order")),
]


class Advanced:
    def __init__(self, on_analysis: Callable[[], None], on_design: Callable[[], None]) -> None:
        usual, self._edits = Settings(), Edits()
        self._refine = usual.refine
        tip = "What is perturbed: the joint density, which may make inputs dependent, or each input"
        self.method = control(w.Dropdown, "Perturb", tip, 290, options=_METHODS)
        tip = "The fewest samples in a region of a perturbation. Smaller regions are noisier"
        self.leaf = control(w.IntText, "Region size L", tip, 160, value=usual.min_samples_leaf)
        tip = "How many steps δ takes from -1 to 1"
        self.steps = control(w.IntText, "Steps r", tip, 120, value=usual.n_steps)
        tip = "How many times noisier a perturbed index may be and still be admissible; above 1"
        self.tau = control(w.FloatText, "Noise limit τ", tip, 150, value=usual.tau, step=0.1)
        self.seed = control(w.IntText, "Seed", "The same seed gives the same result", 130)
        tip = "A Sobol' sequence covers the inputs evenly, and is more accurate than random points"
        self.sampler = control(w.Dropdown, "Points", tip, 190)
        self.set_sampler("sobol")
        tip = "How many processes run the model at once; -1 uses every core"
        self.n_jobs = control(w.IntText, "Workers", tip, 120, value=1)
        ways = [("as probe runs find", ""), *((text, name) for name, text in CONVENTIONS.items())]
        self.convention = control(w.Dropdown, "Call", "How to call the model", 200, options=ways)
        tip = "A file that keeps each run as it finishes, so that a crash loses none"
        self.checkpoint = control(w.Text, "Checkpoint", tip, 220, placeholder="no file")
        self.widget = w.VBox(
            [
                Note("The analysis. A change here needs no new model run."),
                row(self.method, self.leaf, self.steps, self.tau),
                Note("The runs."),
                row(self.seed, self.sampler, self.n_jobs, self.convention, self.checkpoint),
            ]
        )
        self._edits.on(on_analysis, self.method, self.leaf, self.steps, self.tau)
        self._edits.on(on_design, self.seed, self.sampler)

    def set_sampler(self, sampler: str) -> None:
        names = {"sobol": "Sobol' sequence", "random": "random"}
        names.setdefault(sampler, f"from {sampler}")
        offer(self.sampler, zip(names.values(), names, strict=True), sampler)

    def design(self) -> tuple[int | None, str]:
        """The seed and the sampler. A design from elsewhere has no seed."""
        ours = self.sampler.value in ("sobol", "random")
        return self.seed.value if ours else None, self.sampler.value

    def settings(self, names: list[str]) -> Settings:
        method, index = self.method.value
        keeps_refine = method != "marginal" and set(self._refine or {}) <= set(names)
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
            self.tau.value, self.seed.value = settings.tau, study.seed or 0
            self.set_sampler(study.sampler)
