"""The largest study that is accepted. Everything is checked before it is allocated."""

from .messages import option

MAX_INPUTS = 500
MAX_SAMPLES = 2**22
MAX_DESIGN_VALUES = 2**26
MAX_OUTPUTS = 10_000
MAX_OUTPUT_VALUES = 2**28
MAX_STEPS = 2000
MAX_STUDY_BYTES = 8 * 2**30
MAX_TABLE_BYTES = 2**30
MAX_COLUMNS = 2**14


def check_input_count(inputs: int) -> None:
    if inputs > MAX_INPUTS:
        raise ValueError(
            f"{inputs:,} uncertain inputs are more than the limit of {MAX_INPUTS}. "
            "Screen them first, and fix the unimportant ones as constants."
        )


def check_table_size(path: object, size: int) -> None:
    if size > MAX_TABLE_BYTES:
        raise ValueError(
            f"{path} holds {size / 2**30:.1f} GiB, more than the limit of "
            f"{MAX_TABLE_BYTES // 2**30} GiB for a table. Split it into parts."
        )


def check_column_count(columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise ValueError(
            f"{columns:,} columns are more than the limit of {MAX_COLUMNS:,}. A table has a row "
            "for each run; if this one does, name the columns to use."
        )


def check_design_size(samples: int, inputs: int) -> None:
    most = min(MAX_SAMPLES, MAX_DESIGN_VALUES // inputs)
    if samples > most:
        raise ValueError(
            option("n") + f" = {samples:,} is more than the limit of {most:,} samples for {inputs} "
            "input(s). Choose a smaller " + option("n") + "."
        )


def check_output_size(runs: int, outputs: int) -> None:
    most = min(MAX_OUTPUTS, MAX_OUTPUT_VALUES // runs)
    if outputs > most:
        smaller = "choose a smaller " + option("n") + "."
        raise ValueError(
            f"{outputs:,} outputs are more than the limit of {most:,} for {runs:,} runs. "
            "Return fewer outputs (every tenth time step, say), or " + smaller
        )
