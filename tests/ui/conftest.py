import sys

import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

import sobolwidget as sw


@pytest.fixture
def open_panel():
    """Makes panels, and closes them after the test."""
    made = []

    def make(*arguments, n=512, **options):
        made.append(sw.SobolPanel(*arguments, n=n, **options))
        return made[-1]

    yield make
    for panel in made:
        panel.close()


@pytest.fixture
def notebook(monkeypatch, tmp_path):
    """Runs a cell in a fresh IPython shell, and returns the value of its last line."""
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path / "ipython"))
    # The shell replaces both; this puts them back afterwards.
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
    monkeypatch.setattr(sys, "excepthook", sys.excepthook)
    shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))

    shell.display_formatter.ipython_display_formatter.enabled = True

    def run(cell, cell_id=None):
        outcome = shell.run_cell(cell, store_history=True, cell_id=cell_id)
        outcome.raise_error()
        return outcome.result

    run("import numpy as np, sobolwidget as sw; from scipy import stats")
    yield run
    InteractiveShell.clear_instance()


@pytest.fixture
def no_search(monkeypatch):
    """For tests of which runs and indices are shown: the search would take most of their time."""
    monkeypatch.setattr("sobolwidget.ui.state.State._search", _end_search)


def _end_search(state, result):
    state.progress = None


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path
