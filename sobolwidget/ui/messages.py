"""Errors and warnings, with the panel's controls in place of Python's options."""

from ..core.messages import Message, Option, message_of
from ..running.failures import Failure

CONTROLS = {
    "min_samples_leaf": "Fewest samples in a region",
    "n_steps": "Sizes tried",
    "tau": "Noise limit",
    "method": "What may be wrong",
    "index": "What may be wrong",
    "n": "Samples",
    "budget": "Budget",
    "logarithm": "Logarithm",
    "seed": "Seed",
    "sampler": "Sampling",
    "n_jobs": "Parallel processes",
    "timeout": "Time limit",
    "convention": "The model takes",
    "checkpoint": "Checkpoint file",
    "trust_checkpoint": "Resume even if the model changed",
    "drop_failed": "Drop the failed samples",
    "output": "Output",
    "outputs": "Output columns",
    "decimal": "Decimal mark",
    "sheet": "Sheet",
    "encoding": "Encoding",
    "overwrite": "Replace earlier outputs",
    "n_runs": "Runs",
}
"""The label of the control that stands for each option."""
METHODS = {
    ("joint", "total"): "the joint distribution",
    ("paper", "total"): "the joint distribution, as in the paper",
    ("marginal", "total"): "each input's own distribution: total indices",
    ("marginal", "first_order"): "each input's own distribution: first-order indices",
}
WAYS = {
    "": "(find out by trying it)",
    "named": "a number for each input, by name",
    "named_arrays": "an array for each input, by name",
    "row": "one list of all the inputs",
    "dict": "one dict of all the inputs",
    "matrix": "an array with a row for each run",
    "columns": "an array with a column for each run",
    "frame": "a DataFrame with a row for each run",
}
_CHOICES = {
    ("method", "joint"): METHODS["joint", "total"],
    ("method", "paper"): METHODS["paper", "total"],
    ("method", "marginal"): "each input's own distribution",
    ("index", "total"): METHODS["marginal", "total"],
    ("index", "first_order"): METHODS["marginal", "first_order"],
    **{("convention", name): words for name, words in WAYS.items()},
}
_CALLS = {"Study": "panel", "Study.load": "“Open study” under Files", "resume": "press Continue"}


def _words_for(option: Option) -> str:
    """An option that has no control keeps its name in Python."""
    name, value = option.name, option.value
    if name not in CONTROLS:
        return _CALLS.get(name, option.in_python)
    label = f"“{CONTROLS[name]}”"
    if choice := _CHOICES.get((name, str(value))):
        return f"“{choice}” under {label}" if name == "convention" else f"“{choice}”"
    return label if value is None or value is True else f"{label} set to “{value}”"


def in_the_panels_words(text: str) -> str:
    return Message(text).worded(_words_for)


def error_words(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Check the file's name and folder."
    if isinstance(error, ValueError | OSError):
        return in_the_panels_words(message_of(error))
    return str(Failure.of(error))
