"""dev.py's decisions and refusals. Its real installs are run by .ci/run."""

import sys
from types import SimpleNamespace

import pytest

import dev


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    """A checkout whose environment works, with pip and the hand-over only recorded."""
    state = SimpleNamespace(root=tmp_path, installs=[], pip_status=0, handed=[])

    def pip(command, **_):
        state.installs.append(command[-1])
        return state.pip_status

    (tmp_path / "pyproject.toml").write_text("first")
    (tmp_path / ".venv").mkdir()
    monkeypatch.setattr(dev, "ROOT", tmp_path)
    monkeypatch.setattr(dev, "VENV", tmp_path / ".venv")
    monkeypatch.setattr(dev, "has_working_pip", lambda: True)
    monkeypatch.setattr(dev, "subprocess", SimpleNamespace(call=pip))
    monkeypatch.setattr(dev, "hand_over", lambda *call: state.handed.append(call))
    return state


def test_it_installs_only_what_is_missing_or_stale(checkout):
    for command in ("lab", "lab", "test", "lab", "test"):
        dev.main(command)
    assert checkout.installs == [".[tutorials]", ".[test]"]
    (checkout.root / "pyproject.toml").write_text("second")
    dev.main("test")
    assert checkout.installs[2:] == [".[test]"]


def test_a_failed_install_stops_and_is_tried_again(checkout):
    checkout.pip_status = 1
    with pytest.raises(SystemExit, match="pip could not install"):
        dev.main("test")
    assert checkout.handed == []
    checkout.pip_status = 0
    dev.main("test")
    assert checkout.installs == [".[test]", ".[test]"]


def test_arguments_come_last_so_that_they_win(checkout):
    dev.main("test", "-n", "0")
    assert checkout.handed == [("pytest", ["-n", "2", "--dist", "loadscope", "-n", "0"])]


@pytest.mark.parametrize("user", [0, 1000])
def test_lab_opens_the_quick_start_for_any_user(checkout, monkeypatch, user):
    monkeypatch.setattr(dev.os, "geteuid", lambda: user, raising=False)
    dev.main("lab", "--no-browser")
    [(module, arguments)] = checkout.handed
    assert (module, arguments[-1]) == ("jupyterlab", "--no-browser")
    assert arguments[0].endswith("/lab/tree/notebooks/01-quickstart.ipynb")
    assert ("--allow-root" in arguments) == (user == 0)


def test_an_old_python_is_refused_before_any_install(checkout, monkeypatch):
    monkeypatch.setattr(dev, "OLDEST_PYTHON", (4, 0))
    with pytest.raises(SystemExit, match=r"needs Python 4\.0 or newer"):
        dev.main("lab")
    assert checkout.installs == []


def test_a_missing_venv_module_is_named_with_its_cure(checkout, monkeypatch):
    monkeypatch.setitem(sys.modules, "ensurepip", None)
    with pytest.raises(SystemExit, match="apt install python3-venv"):
        dev.create_environment()


def test_a_folder_of_other_files_is_left_alone(checkout):
    (dev.VENV / "thesis.tex").touch()
    with pytest.raises(SystemExit, match="not a virtual environment"):
        dev.create_environment()
    assert checkout.installs == []
