"""The package as a whole: its public names, its layers, and what ships beside it."""

import ast
import inspect
import json
import re
import subprocess
import sys
from importlib.util import resolve_name
from pathlib import Path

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
    {"chosen_runs", "display", "inputs"},
    {"outside", "result"},
    {"examples", "study"},
    {"one_call"},
    {"ui"},
    {"magic"},
    {"__init__"},
]
LEVELS = {part: level for level, parts in enumerate(LAYERS) for part in parts}

PUBLIC = {
    "Inputs": "constants correlation from_joint from_salib groups laws names",
    "Study": """analyze convention extend from_salib inputs load n n_failed n_finished n_runs
        output_names read_outputs run sampler save seed settings write_points""",
    "Result": """breaking_points first_order first_order_ci indices indices_ci largest_absolute
        largest_relative n n_dropped names normalized normalized_ci output perturbations perturbed
        plot report seed settings study surrogate to_csv to_frame total total_ci verdict""",
    "Perturbation": """admissible at delta delta_range first_order indices indices_ci kind
        noise_ratio normalized normalized_ci pdf sample target total total_ci verify weight""",
    "Verdict": """checked_delta delta headline html largest_change magnitudes_robust negligible
        not_negligible ranking_robust readings text tied_pairs uncertain_pairs""",
    "BreakingPoint": "delta higher lower perturbation tied",
    "Verification": "indices indices_ci n_runs names reweighted reweighted_ci total total_ci",
    "SobolPanel": "close code history result run study",
}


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
    """Full names, those inside functions too, but not those that only a type checker sees."""
    if isinstance(node, ast.Import):
        yield from (alias.name for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        module = resolve_name("." * node.level + (node.module or ""), package)
        yield from (f"{module}.{alias.name}" for alias in node.names)
    elif not (isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING"):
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
    names = """Categorical Inputs JointLaw ModelError Perturbation Result SobolPanel Study analyze
        examples"""
    assert sorted(sw.__all__) == names.split()
    assert set(dir(sw)) == {*sw.__all__, "__version__"}
    assert all(getattr(sw, name).__doc__ for name in sw.__all__)
    with pytest.raises(AttributeError, match="no attribute 'analyse'"):
        _ = sw.analyse


@pytest.fixture(scope="module")
def members():
    """For each class that users meet, its public attributes."""
    model, inputs = sw.examples.linear
    result = sw.analyze(model, inputs, 256)
    perturbation, point = result.perturbations[0], result.breaking_points[0]
    verification = perturbation.verify(model, 256, seed=0)
    objects = [inputs, result.study, result, perturbation, result.verdict(), point, verification]
    owners = {type(each).__name__: (each, dir(each)) for each in objects}
    owners["SobolPanel"] = sw.SobolPanel, vars(sw.SobolPanel)  # without those of every widget
    return {
        label: {name: getattr(owner, name) for name in names if not name.startswith("_")}
        for label, (owner, names) in owners.items()
    }


@pytest.mark.parametrize("owner", PUBLIC)
def test_no_public_name_comes_or_goes_unnoticed(owner, members):
    assert sorted(members[owner]) == PUBLIC[owner].split()


@pytest.mark.parametrize("owner", [*PUBLIC, "analyze"])
def test_the_api_page_has_every_name_and_option(owner, members):
    page = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    section = page.split(f"\n## `{owner}`\n")[1].split("\n## ")[0]
    documented = set(re.findall(r"\w+", " ".join(re.findall(r"`+([^`]+)`+", section))))
    own = members.get(owner, {})
    calls = [value for value in own.values() if inspect.ismethod(value)]
    if owner in ("Inputs", "SobolPanel", "Study", "analyze"):
        calls.append(getattr(sw, owner))
    options = {name for call in calls for name in inspect.signature(call).parameters}
    missing = (set(own) | options) - documented
    assert not missing, f"docs/api.md lacks {missing} under {owner}"


def test_the_launcher_has_the_version_of_the_package():
    manifest = json.loads((PACKAGE / "launcher/package.json").read_bytes())
    assert manifest["version"] == sw.__version__


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_links_in_a_notebook_lead_somewhere(path):
    cells = json.loads(path.read_bytes())["cells"]
    text = "".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "markdown")
    targets = re.findall(r"\]\((?!https://)([^)#]+)", text)
    assert [target for target in targets if not (path.parent / target).is_file()] == []


def test_the_readme_example_prints_what_the_readme_shows(capsys):
    readme = (ROOT / "README.md").read_text("utf-8")
    code, shown = re.search(r"```python\n(.*?)```\s*```text\n(.*?)```", readme, re.S).groups()
    exec(code, {})
    assert capsys.readouterr().out == shown
