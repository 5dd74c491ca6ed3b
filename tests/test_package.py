"""The package as a whole: its public names, its layers, and what ships beside it."""

import ast
import inspect
import json
import re
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

import numpy as np
import pytest

import sobolwidget as sw

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "sobolwidget"
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
WIDGET_LIBRARIES = {"IPython", "bqplot", "ipywidgets", "traitlets"}
# From the bottom up. A part may import itself and the parts of lower layers.
LAYERS = [
    {"core"},
    {"files", "running"},
    {"display"},
    {"results"},
    {"examples", "study"},
    {"ui"},
    {"magic"},
    {"__init__"},
]
LEVELS = {part: level for level, parts in enumerate(LAYERS) for part in parts}

PUBLIC = {
    "Inputs": "constants correlation from_joint from_salib groups laws names",
    "Categorical": "values weights",
    "Chances": "check_first headline names places reason reliable total_range",
    "Study": """analyze by_output convention extend from_salib inputs load n n_failed n_finished
        n_runs output_names read_outputs run sampler save seed settings to_frame with_inputs
        with_outputs write_points""",
    "Result": """bounds breaking_points chances first_order first_order_ci indices indices_ci
        interactions interactions_ci
        largest_absolute largest_relative n n_dropped names normalized normalized_ci
        output perturbations perturbed plot reach report seed settings study surrogate
        tipping_points to_csv to_frame total total_ci verdict what_if""",
    "Perturbation": """admissible at delta delta_range description first_order indices indices_ci
        kind noise_ratio normalized normalized_ci pdf sample target total total_ci verify weight""",
    "Verdict": """checked_delta delta headline html largest_change magnitudes_robust meaning
        negligible not_negligible proved_negligible ranking_proved ranking_robust readings text
        tied_pairs uncertain_pairs""",
    "Reading": "kind names perturbation status text",
    "BreakingPoint": "delta higher lower perturbation safe_delta tied",
    "Verification": """agrees conclusion indices indices_ci n_runs names reweighted reweighted_ci
        total total_ci""",
    "TippingPoint": "amount extrapolated higher input kind law lower text",
    "TippingPoints": "headline unjudged",
    "WhatIf": """extrapolated first_order first_order_ci headline indices indices_ci inputs
        n_kept_runs n_new_runs names reason reliable swaps tied_pairs to_frame total total_ci""",
    "ByOutput": """constant first_order first_order_ci mean n n_dropped names outputs plot to_frame
        total total_ci variance""",
    "Surrogate": """actual description first_order_errors is_exact is_poor n_runs notes notice
        predicted proposed_laws q2 table_indices total_errors unexplained warnings""",
    "SobolPanel": "close code delta history result run study",
}
FUNCTIONS = ["analyze", "analyze_runs", "write_design"]


def libraries_loaded_by(code):
    script = f"import sys\n{code}\nprint(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
    return {name.partition(".")[0] for name in output.split()}


def test_import_loads_nothing_heavy():
    heavy = WIDGET_LIBRARIES | {"matplotlib", "pandas", "scipy", "sklearn"}
    assert not libraries_loaded_by("import sobolwidget") & heavy


def test_an_analysis_loads_no_widget_library():
    code = "import sobolwidget as sw; repr(sw.analyze(*sw.examples.linear, 256))"
    assert not libraries_loaded_by(code) & (WIDGET_LIBRARIES | {"matplotlib"})


def test_asking_for_the_panel_loads_the_widget_libraries():
    assert libraries_loaded_by("from sobolwidget import SobolPanel") >= WIDGET_LIBRARIES


def imports_under(node, package):
    """Full names, with those inside functions and those that only a type checker sees."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        module = resolve_name("." * node.level + (node.module or ""), package)
        yield from (f"{module}.{alias.name}" for alias in node.names)
    else:
        for child in ast.iter_child_nodes(node):
            yield from imports_under(child, package)


def imports_of(part):
    paths = [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]
    assert paths, f"{part} has no source"
    return {
        name
        for path in paths
        for name in imports_under(
            ast.parse(path.read_bytes()), ".".join(path.parent.relative_to(ROOT).parts)
        )
    }


def test_every_part_has_a_layer():
    parts = {path.relative_to(PACKAGE).parts[0] for path in PACKAGE.rglob("*.py")}
    assert {part.removesuffix(".py") for part in parts} == set(LEVELS)


@pytest.mark.parametrize("part", sorted(LEVELS))
def test_imports_run_downward(part):
    used = {name.split(".")[1] for name in imports_of(part) if name.startswith("sobolwidget.")}
    lower = {other for other, level in LEVELS.items() if level < LEVELS[part]}
    assert used <= lower | {part, "__version__"}


def test_the_layers_are_those_of_the_docs():
    page = (ROOT / "docs/architecture.md").read_text(encoding="utf-8")
    table = page.split("| Layer |")[1].split("\n\n")[0]
    rows = [re.findall(r"`(\w+)(?:/|\.py)`", row.split("|")[1]) for row in table.splitlines()[2:]]
    assert [set(row) - {"launcher"} for row in reversed(rows)] == LAYERS[:-1]


def test_the_core_has_no_widgets_files_or_threads():
    libraries = {name.partition(".")[0] for name in imports_of("core")}
    assert libraries - sys.stdlib_module_names <= {
        "numpy",
        "pandas",
        "scipy",
        "sklearn",
        "sobolwidget",
    }
    assert not libraries & {"concurrent", "io", "multiprocessing", "os", "pathlib", "threading"}


def test_the_top_level_names():
    others = ["JointLaw", "ModelError", "Settings", "examples"]
    assert sorted(sw.__all__) == sorted([*PUBLIC, *FUNCTIONS, *others])
    assert set(dir(sw)) == {*sw.__all__, "__version__"}
    assert all(getattr(sw, name).__doc__ for name in sw.__all__)
    with pytest.raises(AttributeError, match="no attribute 'analyse'"):
        _ = sw.analyse


def own_names(owner):
    return set(dir(owner)) - set(dir(list) if isinstance(owner, list) else ())


@pytest.fixture(scope="module")
def members():
    """For each class that users meet, its public attributes."""
    model, inputs = sw.examples.linear
    result = sw.analyze(model, inputs, 256)
    perturbation, point = result.perturbations[0], result.breaking_points[0]
    verification = perturbation.verify(model, 256, seed=0)
    objects = [inputs, result.study, result, perturbation, result.verdict(), point, verification]
    X = np.random.default_rng(0).random((30, 3))
    objects += [
        sw.Categorical(["oak", "pine"]),
        result.verdict().readings[0],
        result.what_if({"x1": (0, 0.9)}),
        result.tipping_points(),
        result.tipping_points()[0],
        result.study.by_output(),
        sw.analyze_runs(X, model(X), n=256).surrogate,
        result.chances(),
    ]
    owners = {type(each).__name__: (each, own_names(each)) for each in objects}
    owners["SobolPanel"] = sw.SobolPanel, vars(sw.SobolPanel)  # without those of every widget
    return {
        label: {name: getattr(owner, name) for name in names if not name.startswith("_")}
        for label, (owner, names) in owners.items()
    }


@pytest.mark.parametrize("owner", PUBLIC)
def test_no_public_name_comes_or_goes_unnoticed(owner, members):
    assert sorted(members[owner]) == PUBLIC[owner].split()


@pytest.mark.parametrize("owner", [*PUBLIC, *FUNCTIONS])
def test_the_api_page_has_every_name_and_option(owner, members):
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    section = page.split(f"\n## `{owner}`\n")[1].split("\n## ")[0]
    documented = set(re.findall(r"\w+", " ".join(re.findall(r"`+([^`]+)`+", section))))
    own = members.get(owner, {})
    calls = [value for value in own.values() if inspect.ismethod(value)]
    if owner in ("Categorical", "Inputs", "SobolPanel", "Study", *FUNCTIONS):
        calls.append(getattr(sw, owner))
    options = {name for call in calls for name in inspect.signature(call).parameters}
    missing = (set(own) | options) - documented
    assert not missing, f"docs/api.md lacks {missing} under {owner}"


@pytest.mark.parametrize("owner", PUBLIC)
def test_shift_tab_explains_every_member(owner):
    """By a docstring of its own, or else in that of its class."""
    kind = getattr(sw, owner)
    for name in PUBLIC[owner].split():
        member = inspect.getattr_static(kind, name, None)
        has_own = hasattr(member, "__get__") and getattr(kind, name).__doc__
        assert has_own or re.search(rf"^\s*(\w+, )*{name}\b", kind.__doc__, re.M), name


@pytest.mark.parametrize("owner", [*PUBLIC, *FUNCTIONS])
def test_no_private_class_shows_in_a_signature(owner):
    found = getattr(sw, owner)
    members = [inspect.getattr_static(found, name, None) for name in PUBLIC.get(owner, "").split()]
    calls = [getattr(m, "fget", None) or getattr(m, "func", m) for m in members]
    signatures = [str(inspect.signature(call)) for call in [found, *calls] if callable(call)]
    assert not re.findall(r"\b(?:InputSpace|Analysis)\b", " ".join(signatures))


def test_no_folder_is_crowded():
    folders = {path.parent for path in PACKAGE.rglob("*.py")}
    assert max(len(list(folder.glob("[a-z]*.py"))) for folder in folders) <= 14


def test_the_launcher_has_the_version_of_the_package():
    manifest = json.loads((PACKAGE / "launcher/package.json").read_bytes())
    assert manifest["version"] == sw.__version__


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_links_in_a_notebook_lead_somewhere(path):
    cells = json.loads(path.read_bytes())["cells"]
    text = "".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    targets = re.findall(r"\]\((?!https://)([^)#]+)", text)
    assert [target for target in targets if not (path.parent / target).is_file()] == []


def test_pythons_own_errors_name_the_public_classes():
    with pytest.raises(TypeError, match=r"^Inputs\.__init__"):
        sw.Inputs()
    with pytest.raises(TypeError, match=r"^Inputs\.from_joint"):
        sw.Inputs.from_joint()
    with pytest.raises(TypeError, match=r"^Result\.verdict"):
        sw.analyze(*sw.examples.linear, n=128).verdict(size=0.3)
