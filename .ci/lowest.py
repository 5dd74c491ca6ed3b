"""Print pip constraints that hold every dependency to the lowest version in pyproject.toml.

Where an extra asks for more, its version counts. The `colab` stage tests the lower one.
"""

import re
import tomllib
from itertools import chain
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))[
    "project"
]
lowest = {}
for requirement in chain(project["dependencies"], *project["optional-dependencies"].values()):
    if floor := re.match(r"([\w.-]+)>=([\d.]+)", requirement):
        lowest[floor[1]] = floor[2]
    elif requirement in project["dependencies"] and "!=" not in requirement:
        raise SystemExit(f"Give {requirement} a lowest version in pyproject.toml.")
print(*(f"{name}=={version}" for name, version in lowest.items()), sep="\n")
