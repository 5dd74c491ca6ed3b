"""What repeats can show to be wrong with a study's runs. Every later result then says it."""

from ...core.messages import option
from ...core.sobol.caveats import Caveat, CaveatKind
from ..failures import NEW_STUDY

TWO_MODELS = Caveat(
    CaveatKind.MIXED_RUNS,
    "These runs are mixed: the model changed between them.",
    "Mixed runs give the indices of neither model. Start "
    + NEW_STUDY
    + ", and a new checkpoint file if "
    "you use one.",
    "proofs",
)


def spoiled_in_parallel(wrong: int, repeated: int) -> Caveat:
    return Caveat(
        CaveatKind.MIXED_RUNS,
        "The parallel runs seem to have spoiled each other's outputs.",
        f"Of {repeated} parallel runs that were repeated alone, {wrong} came out differently. They "
        "probably share a file or a variable. Give each call its own temporary folder, or use "
        + option("n_jobs", 1)
        + ". Then start "
        + NEW_STUDY
        + ", and a new checkpoint file if you use one.",
        "proofs",
    )


def noisy_model(point: str, outputs: tuple[str, ...]) -> Caveat:
    return Caveat(
        CaveatKind.NOISY_MODEL,
        "The model gave different outputs for the same point: it is noisy.",
        "Noise raises every total index, so fix the model's random seed, or average it. "
        f"It was seen at {point}.",
        "proofs",
        outputs=outputs,
    )
