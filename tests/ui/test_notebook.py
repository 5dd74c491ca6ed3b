"""The magics, and what stays in a saved notebook."""

import nbformat
import pytest
from IPython.core.error import UsageError
from nbclient import NotebookClient
from nbconvert import HTMLExporter


@pytest.fixture
def loaded(notebook):
    notebook("%load_ext sobolwidget\ndef f(a, b): return a + 2 * b")
    return notebook


@pytest.mark.parametrize(
    "cell",
    [
        "%sobol f {'a': (0, 1), 'b': (0, 1)}",
        "ranges = {'a': (0, 4), 'b': (0, 4)}\n%sobol f ranges",
        "%sobol f",
        "%%sobol\ndef twice(b): return 2 * b\ndef g(a, b): return a + twice(b)",
        "%%sobol\ninputs = {'a': (0, 1), 'b': (0, 2)}\ng = lambda a, b: a + b",
        "%%sobol g\ndef g(a, b): return a + twice(b)\ndef twice(b): return 2 * b",
    ],
)
def test_the_magics_open_the_panel_on_the_model(loaded, cell):
    panel = loaded(cell)
    panel.run()
    assert panel.result.total == pytest.approx([0.2, 0.8], abs=0.005)


def test_the_bare_magic_opens_the_example(loaded):
    assert "Lorenz" in loaded("%sobol")._controller.setup.model.label


@pytest.mark.parametrize(
    ("cell", "cause"), [("%sobol nothing", "'nothing'"), ("%%sobol\nx = 1", "no function")]
)
def test_a_wrong_magic_says_why(loaded, cell, cause):
    with pytest.raises(UsageError, match=cause):
        loaded(cell)


def test_a_saved_notebook_shows_a_result_that_came_after_the_panel():
    cells = ["import sobolwidget as sw\np = sw.SobolPanel(*sw.examples.linear)\np", "p.run()"]
    saved = nbformat.v4.new_notebook(cells=list(map(nbformat.v4.new_code_cell, cells)))
    NotebookClient(saved, kernel_name="python3", store_widget_state=False).execute()
    for untrusted in (False, True):
        page, _ = HTMLExporter(sanitize_html=untrusted).from_notebook_node(saved)
        assert "x1 matters most" in page
        assert "0.468" in page  # 36/77
        assert "VBox(" not in page
        assert "no result yet" not in page
