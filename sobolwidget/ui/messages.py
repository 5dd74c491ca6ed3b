"""Errors that were worded for Python, put in terms of the panel's controls."""

from ..running.failures import Failure, ModelError
from ..running.ledger import CURE

_CURE = (
    "Fix the model, run its cell, and press Continue, which repeats only the failed runs. "
    "Or drop the failed samples, which biases the result."
)
_CONTROLS = {
    "min_samples_leaf (L)": "the region size L",
    "min_samples_leaf": "the region size L",
    "n_steps (r)": "Steps r",
    "tau (τ)": "The noise limit τ",
    "n_jobs": "Workers",
    "Use method='joint'": 'Under Advanced, set Perturb to "joint density"',
    "method='marginal'": '"Each input alone"',
    "method='paper'": '"As in the paper"',
}


def in_the_panels_words(error: Exception) -> str:
    if isinstance(error, ModelError):  # it quotes the user's code, which must stay as it is
        return str(error).replace(CURE, _CURE)
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Check the file's name and folder."
    if not isinstance(error, ValueError | OSError):
        return str(Failure.of(error))
    text = str(error)
    for option, control in _CONTROLS.items():
        text = text.replace(option, control)
    return text
