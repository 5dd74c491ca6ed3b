"""Whether a model may take a checkpoint's runs when other code made them."""

from ...core.messages import option
from ..dispatch import Dispatcher
from ..failures import NEW_STUDY, ModelError
from ..ledger import Ledger
from ..options import RunOptions
from ..probe import Probe
from ..repeats import FAIR_SAMPLE, Comparison, recheck, spot_check
from ..workers.base import CancelledError
from .file import Checkpoint

_INSIST = "If you know that those runs hold for this model, use " + option("trust_checkpoint", True)


def vet(
    checkpoint: Checkpoint,
    saved: Ledger,
    probe: Probe,
    dispatcher: Dispatcher,
    options: RunOptions,
    *,
    brings_runs: bool,
) -> bool:
    """Refuse or warn as needed, and return whether the file may count as this model's from now.

    `saved` holds its runs. Unless it `brings_runs` that the study lacks, a refusal would protect
    nothing.
    """
    total, insisting = int(saved.finished.sum()), options.trust_checkpoint
    if set(probe.names) != set(saved.names):
        found, insisting = Comparison(0, differs=True), False
    elif probe.noisy:
        found = Comparison(0, differs=False)
    else:
        found = spot_check(dispatcher, probe, saved) if insisting else recheck(dispatcher, saved)
    if options.cancel.is_set():
        raise CancelledError
    if found.differs:
        if brings_runs and not insisting:
            raise ModelError(
                f"The checkpoint {checkpoint.path} holds another model's runs: this one does not "
                "reproduce them. Choose a new checkpoint file."
            )
        options.warn(not_reproduced(total, has_checkpoint=True))
        return False
    if insisting:
        return True
    if found.repeated == total:
        return not checkpoint.has_later_runs
    why = (
        "as it is noisy, none of them can be checked"
        if probe.noisy
        else f"there was time to repeat only {found.repeated:,} of them, which came out the same"
    )
    doubt = (
        f"The model's code, or a value that it uses, is not what made the {total:,} runs in the "
        f"checkpoint {checkpoint.path}, and {why}."
    )
    # Version 1 took fingerprints in another way, so the same model may well have another.
    is_old = checkpoint.version == 1
    if brings_runs and found.repeated < FAIR_SAMPLE and not is_old:
        raise ModelError(f"{doubt} " + _INSIST + "; if not, choose a new checkpoint file.")
    options.warn(
        f"{doubt} They are used. "
        + _INSIST
        + "; if not, start "
        + NEW_STUDY
        + " with a new checkpoint file."
    )
    return is_old


def not_reproduced(runs: int, *, has_checkpoint: bool) -> str:
    return (
        f"This model does not reproduce the study's {runs:,} earlier runs, which are kept. If it "
        "has changed, start " + NEW_STUDY + " with a new checkpoint file" * has_checkpoint + "."
    )
