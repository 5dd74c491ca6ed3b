"""What we print survives cp1252, in which Windows writes a script's output to a file or a pipe."""

import ast
from pathlib import Path

import pytest

import sobolwidget as sw

PACKAGE = Path(sw.__file__).parent
# These draw, write HTML or recognise characters in files. Only their errors and reprs are printed.
NOT_ALL_PRINTED = (
    "ui/",
    "display/figures/",
    "display/leeways.py",
    "display/report.py",
    "files/tables/names.py",
    "files/tables/numerals.py",
    "files/tables/text.py",
)


def is_printed(node):
    called = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
    return (
        isinstance(node, ast.Raise)
        or getattr(node, "name", "") in ("__repr__", "__str__")
        or called.endswith(("warn", "warn_caller", "print", "Error"))
    )


def printed_texts(path):
    tree = ast.parse(path.read_text("utf-8"))
    docstrings = {node.value for node in ast.walk(tree) if isinstance(node, ast.Expr)}
    is_partly_printed = path.relative_to(PACKAGE).as_posix().startswith(NOT_ALL_PRINTED)
    for part in filter(is_printed, ast.walk(tree)) if is_partly_printed else [tree]:
        for node in set(ast.walk(part)) - docstrings:
            if isinstance(node, ast.Constant) and isinstance(node.value, str):
                yield node


def lost_in(text):
    return {sign for sign in text if not sign.encode("cp1252", "ignore")}


def test_every_text_in_the_source_that_can_be_printed():
    lost = {
        f"{path.relative_to(PACKAGE)}:{node.lineno}": signs
        for path in PACKAGE.rglob("*.py")
        for node in printed_texts(path)
        if (signs := lost_in(node.value))
    }
    assert not lost


@pytest.mark.filterwarnings("ignore")
def test_the_public_classes():
    """Their text may also come from a library, or from a file that mostly draws."""
    inputs = {"a": (0, 1), "b": (0, 1), "wood": ["oak", "pine"]}

    def model(a, b, wood):
        return a + 0.95 * b + 0.1 * (wood == "oak")

    result = sw.analyze(model, inputs, 512)
    verdict, perturbation = result.verdict(), result.largest_absolute
    swapped = result.what_if({"a": (0.2, 0.8)})
    assert swapped.swaps
    shown = [
        *(result, result.settings, result.study, result.study.inputs, result.study.by_output()),
        *(verdict, verdict.readings, verdict.meaning, result.breaking_points),
        *(perturbation, perturbation.description, perturbation.verify(model)),
        *(swapped, swapped.to_frame(), result.tipping_points(), result.to_frame()),
    ]
    assert not lost_in("".join(f"{each} {each!r}" for each in shown))
