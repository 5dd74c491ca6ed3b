"""The time to read 100,000 runs, as a ratio to `pandas.read_csv`.

python -m benchmarks.reading
"""

import tempfile
import time
import timeit
from functools import partial
from pathlib import Path

import pandas as pd

import sobolwidget as sw
from sobolwidget.files.tables.parser import read_named_table

INPUTS = dict.fromkeys("abc", (1, 2))
FORMS = {"commas": {}, "semicolons and decimal commas": {"sep": ";", "decimal": ","}}


def seconds(work, *arguments, **options):
    call = partial(work, *arguments, **options)
    return min(timeit.repeat(call, "import gc; gc.enable()", time.process_time, repeat=3, number=1))


def all_numbers(path):
    return [column.numbers for column in read_named_table(path, "y").columns]


def main():
    with tempfile.TemporaryDirectory() as folder:
        sw.Study(INPUTS, 20_000).write_points(path := Path(folder, "runs.csv"))
        table = pd.read_csv(path).eval("y = a * b + c")
        for name, form in FORMS.items():
            table.to_csv(path, index=False, **form)
            peer = seconds(pd.read_csv, path, **form)
            outputs = seconds(sw.Study(INPUTS, 20_000).read_outputs, path)
            runs = seconds(all_numbers, path)
            print(
                f"{name}: read_outputs {outputs:.2f} s ({outputs / peer:.0f} x pandas), "
                f"for analyze_runs {runs:.2f} s ({runs / peer:.0f} x)"
            )


if __name__ == "__main__":
    main()
