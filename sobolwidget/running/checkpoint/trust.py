"""Whether a model may take a checkpoint's runs, and add its own to them."""

from dataclasses import dataclass
from typing import Literal

from ...core.messages import option
from ...core.sobol.caveats import CaveatKind
from ..caller import Caller
from ..failures import NEW_STUDY, ModelError
from ..fingerprint import without_labels
from ..ledger import Ledger
from ..options import RunOptions
from ..repeats.comparing import FAIR_SAMPLE
from .file import Checkpoint

Trust = Literal["same model", "unchecked", "another model"]

_TRUST = option("trust_checkpoint", True)
_INSIST = "If you know that those runs hold for this model, use " + _TRUST + "; if not, "
_START_ANEW = "start " + NEW_STUDY + " with a new checkpoint file."


@dataclass(frozen=True)
class Resumption:
    """A study and a checkpoint that are about to share their runs."""

    checkpoint: Checkpoint
    saved: Ledger
    options: RunOptions
    brings_runs: bool
    """Whether the file has runs that the study lacks."""
    adds_runs: bool
    """Whether the file is to get runs: the study's, or new ones."""

    def vet(self, caller: Caller, fingerprint: str, unsaved: Ledger | None) -> Trust:
        """Refuse or warn as needed. `unsaved` is the study's ledger, if the file lacks some."""
        checkpoint, saved, path = self.checkpoint, self.saved, self.checkpoint.path
        if self.adds_runs and (mixed := saved.caveat(CaveatKind.MIXED_RUNS)):
            self._refuse(f"The checkpoint {path} takes no more runs. {mixed.finding}")
        is_vouched_for = (
            self.options.trust_checkpoint
            or not saved.finished.any()
            or checkpoint.is_from(fingerprint)
            or checkpoint.is_from(without_labels(fingerprint))
        )
        found = caller.compare(saved, thoroughly=not is_vouched_for)
        if found.differs:
            checkpoint.discredit(fingerprint)
            if self.brings_runs or self.adds_runs:
                self._refuse(
                    f"The checkpoint {path} holds another model's runs: this one does not "
                    "reproduce them. Its code may have changed, or a file or program that it uses."
                )
            return "another model"
        if unsaved is not None and caller.compare(unsaved).differs:
            self._refuse(
                "This model does not reproduce the study's earlier runs, so the checkpoint "
                f"{path} takes none."
            )
            return "another model"
        return "same model" if is_vouched_for else self._vet_other_code(found.repeated)

    def _refuse(self, fault: str) -> None:
        if not self.options.trust_checkpoint:
            cure = " To mix the runs all the same, use " + _TRUST + "; otherwise " + _START_ANEW
            raise ModelError(fault + cure)

    def _vet_other_code(self, repeated: int) -> Trust:
        """Whether to trust code with an unknown fingerprint, which reproduced `repeated` runs."""
        total = int(self.saved.finished.sum())
        if repeated == total:
            return "unchecked" if self.checkpoint.has_later_runs else "same model"
        why = (
            f"there was time to repeat only {repeated:,} of them, which came out the same"
            if repeated
            else "as it is noisy or failed, none of them can be checked"
        )
        unchecked = (
            f"The model's code, or a value that it uses, is not what made the {total:,} runs in "
            f"the checkpoint {self.checkpoint.path}, and {why}. "
        )
        # Version 1 took fingerprints in another way, so the same model may well have another.
        is_old = self.checkpoint.version == 1
        if self.brings_runs and repeated < FAIR_SAMPLE and not is_old:
            raise ModelError(unchecked + _INSIST + _START_ANEW)
        self.options.warn(unchecked + "They are used. " + _INSIST + _START_ANEW)
        return "same model" if is_old else "unchecked"
