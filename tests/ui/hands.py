"""Using a panel as a user would, without a browser."""

from datetime import UTC, datetime
from xml.etree import ElementTree

import numpy as np

INPUTS = {"a": (0, 1), "b": (0, 1), "c": (0, 1)}


class Counting:
    """A model that counts its runs."""

    def __init__(self):
        self.runs = 0

    def __call__(self, X):
        self.runs += len(X)
        return 3 * X[:, 0] + 2 * X[:, 1] + X[:, 0] * X[:, 2]


def click_and_wait(panel, button):
    button.click()
    panel._controller.jobs.wait()


def set_and_wait(panel, control, value):
    control.value = value
    panel._controller.jobs.wait()


def field(panel, name, label):
    """The field of one parameter of an input's distribution."""
    [row] = (row for row in panel._controller.setup.editor.rows if row.name.value == name)
    return next(each for each in row.fields.children if each.description == label)


def run_code(panel, **variables):
    exec(panel.code, variables)
    return variables


def assert_code_reproduces(panel, **variables):
    result = run_code(panel, **variables)["result"]
    assert (result.names, result.output) == (panel.result.names, panel.result.output)
    np.testing.assert_array_equal(result.total_ci, panel.result.total_ci)


def press_run(panel):
    click_and_wait(panel, panel._controller.running.button)


def choose(chooser, name):
    chooser.list_files()
    chooser.files.label = name


def upload(chooser, name, content):
    file = {"name": name, "type": "", "size": len(content), "content": memoryview(content)}
    chooser.upload.value = (file | {"last_modified": datetime.now(UTC)},)


def open_view(panel, word):
    """The view with this word in its title."""
    [title] = (each for each in panel._controller.results.tabs.titles if word in each.lower())
    panel._controller.results.open(title)
    return panel._controller.results.view(title)


def slide(panel, delta):
    panel._controller.results.selector.slider.value = delta


def first_lines(panel):
    """The lines above the tabs, as the page shows them."""
    area = panel._controller.results
    cells = [each.text.replace("\xa0", " ") for each in parsed(area.lines.value)]
    return [area.headline.text, *map(" ".join, zip(cells[::2], cells[1::2], strict=True))]


def assert_answered(panel):
    assert first_lines(panel) == repr(panel.result).splitlines()[:3]


def parsed(text):
    return ElementTree.fromstring(text.replace("&nbsp;", "\xa0"))


def visible(widget):
    return widget.layout.display != "none"


def assert_same_result(first, second):
    assert first.names == second.names
    np.testing.assert_array_equal(first.total, second.total)
    np.testing.assert_array_equal(first.perturbed, second.perturbed)
