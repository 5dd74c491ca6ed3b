"""Does a ranking by Sobol' indices survive a wrong guess of the inputs' distribution?

Start with `analyze(model, inputs)`, or in a notebook `SobolPanel(model, inputs)`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import examples
    from .core.answers.perturbation import Perturbation
    from .core.laws.categorical import Categorical
    from .core.laws.user_law import JointLaw
    from .inputs import Inputs
    from .one_call import analyze
    from .result import Result
    from .running.failures import ModelError
    from .study import Study
    from .ui.panel import SobolPanel

__version__ = "0.1.0"
__all__ = [
    "Categorical",
    "Inputs",
    "JointLaw",
    "ModelError",
    "Perturbation",
    "Result",
    "SobolPanel",
    "Study",
    "analyze",
    "examples",
]

# Loaded on first use: scripts need no widget library, and worker processes only NumPy.
_HOMES = {
    "Categorical": ".core.laws.categorical",
    "Inputs": ".inputs",
    "JointLaw": ".core.laws.user_law",
    "ModelError": ".running.failures",
    "Perturbation": ".core.answers.perturbation",
    "Result": ".result",
    "SobolPanel": ".ui.panel",
    "Study": ".study",
    "analyze": ".one_call",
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
