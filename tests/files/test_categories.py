"""A category's values in the cells of a table."""

import numpy as np
import pytest

from sobolwidget.files.tables.categories import category_cells, category_positions

NONE = np.nan


@pytest.mark.parametrize(
    ("labels", "cells", "positions"),
    [
        (["oak", "red pine"], ["oak", " OAK", "Red_Pine", "ash", ""], [0, 0, 1, NONE, NONE]),
        ([False, True], ["TRUE", "false", 1.0, "0", "WAHR", True, "2"], [1, 0, 1, 0, 1, 1, NONE]),
        (["mm", "Mm"], ["Mm", "mm", "MM"], [1, 0, NONE]),
        ([-1, 0.5, 1], ["1.0", "-1", 0.5, "5e-1", "0.6"], [2, 0, 1, 1, NONE]),
        (["007", "8"], ["7", 8.0, "-8"], [0, 1, NONE]),
        (["=A1", "-", "None"], ["'=A1", "=A1", "'-", "none", "NA"], [0, 0, 1, 2, NONE]),
    ],
)
def test_cells_become_positions(labels, cells, positions):
    np.testing.assert_array_equal(category_positions(cells, labels), positions)


def test_a_decimal_comma():
    assert category_positions(["1,5", "2", 2.0], [2, 1.5], ",").tolist() == [1, 0, 0]


def test_what_is_written_is_safe_and_is_read_back():
    labels = ["=1+1", "two\nlines", -3, True, "é"]
    assert category_cells(labels) == ["'=1+1", "two lines", "-3", "True", "é"]
    assert category_positions(category_cells(labels), labels).tolist() == [0, 1, 2, 3, 4]
