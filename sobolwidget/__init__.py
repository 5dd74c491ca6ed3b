"""Does a ranking by Sobol' indices survive a wrong guess of the inputs' distribution?

Start with `analyze(model, inputs)`, or in a notebook `SobolPanel(model, inputs)`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import examples
    from .core.answers.breaking import BreakingPoint
    from .core.answers.perturbation import Perturbation
    from .core.answers.verdict import Verdict
    from .core.answers.verification import Verification
    from .core.answers.wording import Reading
    from .core.laws.categorical import Categorical
    from .core.laws.user_law import JointLaw
    from .core.settings import Settings
    from .core.sobol.fit_record import Surrogate
    from .core.variations.chances import Chances
    from .core.variations.points import TippingPoint, TippingPoints
    from .files.inputs import Inputs
    from .results.by_output import ByOutput
    from .results.result import Result
    from .results.what_if import WhatIf
    from .running.failures import ModelError
    from .study.existing_runs import analyze_runs, write_design
    from .study.one_call import analyze
    from .study.study import Study
    from .ui.panel import SobolPanel

__version__ = "0.1.0"
__all__ = [
    "BreakingPoint",
    "ByOutput",
    "Categorical",
    "Chances",
    "Inputs",
    "JointLaw",
    "ModelError",
    "Perturbation",
    "Reading",
    "Result",
    "Settings",
    "SobolPanel",
    "Study",
    "Surrogate",
    "TippingPoint",
    "TippingPoints",
    "Verdict",
    "Verification",
    "WhatIf",
    "analyze",
    "analyze_runs",
    "examples",
    "write_design",
]

# Loaded on first use: scripts need no widget library, and worker processes only NumPy.
_HOMES = {
    "BreakingPoint": ".core.answers.breaking",
    "ByOutput": ".results.by_output",
    "Categorical": ".core.laws.categorical",
    "Chances": ".core.variations.chances",
    "Inputs": ".files.inputs",
    "JointLaw": ".core.laws.user_law",
    "ModelError": ".running.failures",
    "Perturbation": ".core.answers.perturbation",
    "Reading": ".core.answers.wording",
    "Result": ".results.result",
    "Settings": ".core.settings",
    "SobolPanel": ".ui.panel",
    "Study": ".study.study",
    "Surrogate": ".core.sobol.fit_record",
    "TippingPoint": ".core.variations.points",
    "TippingPoints": ".core.variations.points",
    "Verdict": ".core.answers.verdict",
    "Verification": ".core.answers.verification",
    "WhatIf": ".results.what_if",
    "analyze": ".study.one_call",
    "analyze_runs": ".study.existing_runs",
    "write_design": ".study.existing_runs",
}


def __getattr__(name: str) -> Any:
    if name == "examples":
        return import_module(".examples", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def load_ipython_extension(shell: Any) -> None:
    """What `%load_ext sobolwidget` calls."""
    from .magic import SobolMagics

    shell.register_magics(SobolMagics)
