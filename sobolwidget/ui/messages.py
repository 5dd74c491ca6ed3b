"""Errors and warnings that were worded for Python, put in terms of the panel's controls.

It looks for the names of Python's options and methods, which are public and so stay as they are,
and not for the sentences around them. An error can then be reworded with no change here.
"""

import re

from ..running.failures import Failure
from ..running.ledger import CURE

_CURE = (
    "Fix the model, run its cell, and press Continue, which repeats only the failed runs. "
    "Or drop the failed samples, which biases the result."
)
CONTROLS = {
    "min_samples_leaf": "Region size",
    "n_steps": "Steps",
    "tau": "Noise limit",
    "method": "What may be wrong",
    "index": "What may be wrong",
    "n": "Samples",
    "seed": "Seed",
    "sampler": "Sampling",
    "n_jobs": "Parallel processes",
    "timeout": "Time limit",
    "convention": "The model takes",
    "checkpoint": "Checkpoint file",
    "trust_checkpoint": "Trust its runs",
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
    ("marginal", "total"): "each input's own law: total indices",
    ("marginal", "first_order"): "each input's own law: first-order indices",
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
    ("method", "marginal"): "each input's own law",
    ("index", "total"): METHODS["marginal", "total"],
    ("index", "first_order"): METHODS["marginal", "first_order"],
    **{("convention", name): words for name, words in WAYS.items()},
}
_CALLS = {
    r"Study\(inputs, n\)\.run\(model, checkpoint=path\)": "“Checkpoint file” under Advanced",
    r"Study\.load(?!\()": "“Open study” under Files",
    r"(?<=new )Study(?![:(])": "panel",
    r"run\(model\)": "Run",
    r"read_outputs(\(path\))?": "“Read outputs”",
    r"(?<=another as )y": "“Output”",
    r"write_points": "“Write points”",
    r"(?:(?<=aise )|(?<=smaller )|(?<=larger ))n": "“Samples”",
}
_OPTION = re.compile(
    r"(?:\b(?P<verb>[Pp]ass|[Cc]all) )?(?<![\w'\"./\\(-])"
    rf"(?P<name>{'|'.join(CONTROLS)})(?![\w'\"/\\-]|\.\w)"
    r"(?P<symbol> \([Lrτ]\))?"
    r"(?P<given>=(?P<value>'[^']*'|\"[^\"]*\"|\[\.\.\.\]|True|False|None|\d+(?:\.\d+)?)?)?"
)


def _control_for(found: re.Match[str]) -> str:
    name, value, after = found["name"], found["value"] or "", found.string[found.end() :]
    # Most of the names are also everyday words, or could be a user's input, as in "tau=0.3".
    is_option = (
        "_" in name
        or found["symbol"]
        or (found["given"] and not value[:1].isdigit())
        or (found.start() == 0 and after.startswith((" must be", " = ")))
        or (name == "timeout" and found["given"] and not re.match(r"[,)]", after))
    )
    if not is_option:
        return found[0]
    words = f"“{CONTROLS[name]}”"
    if choice := _CHOICES.get((name, value[1:-1])) if value else None:
        words = f"{'The' if found.start() == 0 else 'the'} choice “{choice}”"
        words += f" under “{CONTROLS[name]}”" * (name == "convention")
    elif value[:1].isdigit():
        words += f" at {value}"
    elif name == "decimal" and value:
        words += f" {value}"
    verb = found["verb"]
    return f"{'Use' if verb.istitle() else 'use'} {words}" if verb else words


def in_the_panels_words(text: str) -> str:
    """Indented lines quote the user's own code and errors, and stay as they are."""
    lines = text.replace(CURE, _CURE).split("\n")
    return "\n".join(line if line.startswith(" ") else _reworded(line) for line in lines)


def _reworded(line: str) -> str:
    for call, control in _CALLS.items():
        line = re.sub(rf"(?<![\w.'/])(?:{call})(?![\w']|\.\w)", control, line)
    return _OPTION.sub(_control_for, line)


def error_words(error: BaseException) -> str:
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Check the file's name and folder."
    if isinstance(error, ValueError | OSError):
        return in_the_panels_words(str(error))
    return str(Failure.of(error))
