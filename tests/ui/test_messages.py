"""Real errors, raised through the controls, must name controls and not Python's options."""

import inspect
import re
import time

import pytest
from scipy import stats

import sobolwidget as sw
from sobolwidget.ui.messages import CONTROLS
from tests.ui.hands import INPUTS, Counting, choose, click_and_wait, press_run

pytestmark = pytest.mark.usefixtures("no_search")
PYTHON = re.compile(r"\b(?!run_id)[a-z]+_[a-z_]+\b|\b[a-z]{3,}=|\bStudy\b|\btau\b")
CORRELATED = sw.Inputs(INPUTS, correlation={("a", "b"): 0.5})


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_speaks_of(control, text):
    assert control in text
    ours = [line for line in text.splitlines() if not line.startswith(" ")]
    assert not PYTHON.search("\n".join(ours)), text


@pytest.mark.parametrize(
    ("inputs", "control", "value", "words"),
    [
        (INPUTS, "leaf", 0, "“Fewest samples in a region” must"),
        (INPUTS, "leaf", 400, "Raise “Samples”, or lower “Fewest samples in a region”"),
        (INPUTS, "steps", 1, "“Sizes tried” must"),
        (INPUTS, "steps", 10**6, "“Sizes tried” must"),
        (INPUTS, "tau", 1, "“Noise limit” must"),
        (INPUTS, "seed", -1, "“Seed” must"),
        (INPUTS, "n_jobs", 0, "“Parallel processes” must"),
        (INPUTS, "timeout", "1,5", "“Time limit” must"),
        (INPUTS, "timeout", "-1", "“Time limit” must"),
        (INPUTS, "convention", "named", "“The model takes”"),
        (INPUTS, "checkpoint", "no/such/folder", "no/such/folder"),
        (CORRELATED, "method", ("marginal", "total"), "Use “the joint distribution”"),
        (INPUTS | {"c": stats.poisson(2)}, "method", ("paper", "total"), "as in the paper”"),
    ],
)
def test_a_bad_option_is_named_by_its_control(open_panel, inputs, control, value, words):
    panel = open_panel(Counting(), inputs, n=128)
    getattr(panel._controller.setup.advanced, control).value = value
    press_run(panel)
    assert_speaks_of(words, panel._controller.jobs.error.text)


def test_a_failed_run_names_continue_and_quotes_the_users_line_unchanged(open_panel):
    def model(a, b, c):
        return float(a) if a < 0.9 else dict(n_jobs=1)["n_steps"]  # noqa: C408

    press_run(panel := open_panel(model, INPUTS, n=128))
    assert_speaks_of("press Continue", text := panel._controller.jobs.error.text)
    assert 'dict(n_jobs=1)["n_steps"]' in text


def test_a_run_over_the_time_limit_fails_and_show_code_has_the_limit(open_panel):
    def model(a, b, c):
        time.sleep(60 * (float(a) == slow))
        return a + b

    sw.Study(INPUTS, 128).write_points("points.csv")
    with open("points.csv") as file:
        header, *rows = (line.strip().split(",") for line in file)
    slow = float(rows[-1][header.index("a")])
    parts = (panel := open_panel(model, INPUTS, n=128))._controller
    parts.setup.advanced.timeout.value = "0.5"
    press_run(panel)
    assert 0 < panel.study.n_failed < 5
    assert_speaks_of("press Continue", parts.jobs.error.text)
    click_and_wait(panel, parts.running.drop)
    assert "timeout=0.5" in panel.code


def test_a_checkpoint_of_changed_code_is_taken_when_the_user_insists(notebook):
    cell = "def f(a, b): return a + 2 * b + {} * np.random.default_rng().random(np.shape(a))"
    notebook(cell.format(0.001))
    first = notebook("sw.SobolPanel(f, n=128)")
    first._controller.setup.advanced.checkpoint.value = "runs.db"
    first.run()
    notebook(cell.format(0.002))
    parts = (panel := notebook("sw.SobolPanel(f, n=128)"))._controller
    parts.setup.advanced.checkpoint.value = "runs.db"
    press_run(panel)
    assert_speaks_of("“Resume even if the model changed”", parts.jobs.error.text)
    parts.setup.advanced.trust.value = True
    press_run(panel)
    assert panel.result.total.tolist() == first.result.total.tolist()
    assert "checkpoint='runs.db', trust_checkpoint=True" in panel.code
    assert not parts.setup.advanced.trust.value


@pytest.mark.filterwarnings("always::UserWarning")
@pytest.mark.parametrize(
    ("content", "words"),
    [
        (b"run_id;y\n0;1,234\n1;2,345\n", "“Decimal mark”"),
        (b"run_id,y,state\n0,1.5,ok\n1,2.5,ok\n", "“Output columns”"),
    ],
)
def test_a_doubtful_table_names_its_option(open_panel, tmp_path, content, words):
    parts = (panel := open_panel(None, INPUTS, n=128))._controller
    parts.setup.model.label = "a program outside Python"
    (tmp_path / "y.csv").write_bytes(content)
    choose(parts.outside.chooser, "y.csv")
    click_and_wait(panel, parts.outside.chooser.button)
    assert_speaks_of(words, parts.jobs.error.text or parts.jobs.notice.text)


def test_an_input_that_is_named_like_an_option_keeps_its_name(open_panel):
    def model(n_steps, tau):
        return float(tau) if n_steps < 0.9 else float("nan")

    press_run(panel := open_panel(model, {"n_steps": (0, 1), "tau": (0, 1)}, n=128))
    assert re.search("n_steps.*tau", panel._controller.jobs.error.text)
    press_run(panel := open_panel(lambda tau, c: tau, {"n_steps": (0, 1), "tau": (0, 1)}, n=128))
    assert "n_steps" in (text := panel._controller.jobs.error.text)
    assert "Sizes tried" not in text


def test_every_option_has_a_control_or_is_known_to_have_none():
    calls = [sw.Study, sw.Study.run, sw.Study.analyze, sw.Study.read_outputs]
    options = {name for call in calls for name in inspect.signature(call).parameters}
    arguments = {"self", "model", "inputs", "path"}
    only_from_python = {
        "executor",
        "progress",
        "cancel",
        "refine",
        "aggregate",
        "precision",
        "partial",
    }
    assert options - arguments - only_from_python == set(CONTROLS) - {"n_runs", "logarithm"}
