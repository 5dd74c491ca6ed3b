"""Notes, summaries, retries and decorated numbers are read; what only resembles them is not."""

import numpy as np
import pandas as pd
import pytest

import sobolwidget as sw
from sobolwidget.files.tables.numerals import to_float
from sobolwidget.files.tables.parser import read_named_table
from sobolwidget.files.usable_runs import UsableRuns
from tests.running.models import outputs_of

pytestmark = pytest.mark.filterwarnings("error")
LAWS = {"a": (0, 1), "b": (1, 2), "g": 9.81}


@pytest.fixture
def runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sw.Study(LAWS, 16).write_points("points.csv")
    points = pd.read_csv("points.csv")
    return points.assign(y=(5000 * points.a + 900 * points.b - 2500).round(2))


def saved(table, **options):
    table.to_csv("runs.csv", index=False, **options)
    return "runs.csv"


def workbook(runs, cells=None, **sheets):
    with pd.ExcelWriter("runs.xlsx") as book:
        for title, sheet in (sheets | {"Runs": runs}).items():
            sheet.to_excel(book, sheet_name=title, index=False)
        for place, value in (cells or {}).items():
            book.sheets["Runs"][place] = value
    return "runs.xlsx"


def outputs(path, **options):
    return outputs_of(sw.Study(LAWS, 16).read_outputs(path, **options)).squeeze()


def usable(path):
    table = read_named_table(path, "y")
    return UsableRuns(table, table.find("y")).under(sw.Inputs(LAWS))


def assert_read_with(note, path, runs):
    with pytest.warns(UserWarning, match=note):
        np.testing.assert_array_equal(outputs(path), runs.y)
    np.testing.assert_array_equal(usable(path).y, runs.y)
    assert any(note in text for text in usable(path).notes)


@pytest.mark.parametrize(
    "cells",
    [
        {"F3": "check"},
        {"H2": "check", "H70": "end"},
        {"G2": "Mean", "H2": 3.2, "G3": "check"},
        {"G1": "Mean", "H1": 3.2, "G2": "Std", "H2": 1.1, "G3": "check"},
    ],
)
def test_notes_beside_the_table(runs, cells):
    assert_read_with("'check'", workbook(runs, cells), runs)


@pytest.mark.parametrize("cells", [{"F3": 7.5}, {f"G{line}": 1.5 for line in range(20, 60)}])
def test_a_shifted_row_or_a_nameless_column_is_no_note(runs, cells):
    with pytest.raises(ValueError, match="more cells than the header has names"):
        outputs(workbook(runs, cells))


def test_a_named_sparse_column_is_an_output(runs):
    with pytest.warns(UserWarning, match="No finite z"):
        assert outputs(workbook(runs, {"G1": "z", "G2": 7.5}))[0, 1] == 7.5


def test_a_summary_sheet(runs):
    path = workbook(runs, Summary=runs.describe().reset_index())
    assert_read_with("the sheet 'Summary'", path, runs)
    path = workbook(runs, Summary=pd.DataFrame({"mean": [1.5], "sd": [0.5]}))
    assert len(read_named_table(path, None).places) == 64


def test_a_short_sheet_of_runs_is_no_summary(runs):
    for more in runs[:5], runs[["run_id", "y"]][:5], runs[:5].assign(run_id="job 1"):
        for read in outputs, usable:
            with pytest.raises(ValueError, match="runs on the sheets More and Runs"):
                read(workbook(runs, More=more))


def with_retries(runs, failure=np.nan):
    failed = runs.a > 0.7
    return pd.concat([runs.assign(y=runs.y.astype(object).mask(failed, failure)), runs[failed]])


@pytest.mark.parametrize("failure", [np.nan, "diverged", np.inf])
@pytest.mark.parametrize("dropped", [[], ["run_id"], ["a", "b"]])
def test_a_retry_replaces_its_failed_row(runs, dropped, failure):
    table = with_retries(runs, failure).drop(columns=dropped)
    table["seconds"] = np.linspace(1, 2, len(table))
    with pytest.warns(UserWarning, match="Passed over as failed.*lines 3, 5"):
        y, seconds = outputs(saved(table)).T
    np.testing.assert_array_equal(y, runs.y)
    assert (seconds[runs.a > 0.7] > table.seconds.iloc[63]).all()


def test_a_run_that_failed_twice_stays_failed(runs):
    runs.loc[3, "y"] = np.nan
    with pytest.warns(UserWarning, match="so failed: run id 3|Passed over as failed"):
        np.testing.assert_array_equal(outputs(saved(pd.concat([runs, runs[3:4]]))), runs.y)


def test_what_is_no_retry(runs):
    with pytest.raises(ValueError, match="repeated run id 0 "):
        outputs(saved(pd.concat([with_retries(runs), runs[:1].assign(y=1.0)])))
    with pytest.raises(ValueError, match="64 runs in order"):  # nothing says where a retry belongs
        outputs(saved(with_retries(runs)[["g", "y"]]))
    with pytest.raises(ValueError, match="'12 m' in the column 'y' is not a number"):
        outputs(saved(with_retries(runs, "12 m")))


def test_a_surrogate_does_not_count_retried_runs_as_failed(runs):
    table = with_retries(runs)
    found = usable(saved(table))
    assert (len(found.y), len(found.failed), found.caveats) == (64, 0, ())
    assert len(usable(saved(table[:-1])).failed) == 1
    repeats = pd.concat([table, runs.assign(y=runs.y + 1)])
    assert len(usable(saved(repeats)).failed) == (runs.a > 0.7).sum()


@pytest.mark.parametrize(
    ("number", "cells"),
    [
        (2374.07, ["$2,374.07", "2.374,07 €", "€ 2374,07", "2\u202f374,07\xa0€", "£2374.07"]),
        (-5.5, ["-$5.50", "$-5.50", "($5.50)", "$ (5.50)", "-5,50 €", "−€5.5", "np.float32(-5.5)"]),
        (1, ["WAHR", "Vrai", "np.True_", "np.int64(1)"]),
        (0, ["FALSCH", "$ -", "- €"]),
        (None, ["$", "$1.2M", "$5€", "5$5", "$/kg", "-$-5", "(5)", "np.float64(1,5)"]),
    ],
)
def test_decorated_numbers(number, cells):
    assert {to_float(cell, mark) for cell in cells for mark in ".,"} == {number}


@pytest.mark.parametrize(
    "write",
    [
        "${:,.2f}".format,
        lambda y: f"{y:,.2f} €".translate(str.maketrans(".,", ",.")),
        "np.float64({})".format,
    ],
)
def test_decorated_outputs(runs, write):
    path = saved(runs.assign(y=runs.y.map(write)))
    np.testing.assert_array_equal(outputs(path), runs.y)
    np.testing.assert_array_equal(usable(path).y, runs.y)


def test_whole_amounts_of_money(runs):
    amounts = runs.y.round()
    np.testing.assert_array_equal(
        outputs(saved(runs.assign(y=amounts.map("${:,.0f}".format)))), amounts
    )
    path = saved(runs.assign(y=[f"{y:,.0f} €".replace(",", ".") for y in amounts]))
    with pytest.raises(ValueError, match="€' could have a decimal mark or a thousands separator"):
        outputs(path)
    np.testing.assert_array_equal(outputs(path, decimal=","), amounts)


@pytest.mark.parametrize(("odd", "error"), [("5 €", r"mixes \$ and €"), ("R$5", "not a number")])
def test_two_currencies(runs, odd, error):
    path = saved(runs.assign(y=runs.y.map("${}".format).mask(runs.index == 9, odd)))
    for read in outputs, usable:
        with pytest.raises(ValueError, match=error):
            read(path)


def test_falsch_is_0_among_booleans_but_a_failure_among_numbers(runs):
    path = saved(runs.assign(y=np.where(runs.y > 0, "WAHR", "FALSCH")), sep=";", decimal=",")
    np.testing.assert_array_equal(outputs(path), runs.y > 0)
    path = saved(runs.assign(y=runs.y.astype(object).mask(runs.index == 9, "FALSCH")))
    with pytest.warns(UserWarning, match="so failed: run id 9"):
        assert np.isnan(outputs(path)[9])


def test_prices_beside_a_plain_output(runs):
    path = saved(
        runs.assign(fee=np.where(runs.index % 3, "$5", "€5"), cost=runs.y.map("${}".format))
    )
    with pytest.warns(UserWarning, match="'fee' and 'cost' is not read"):
        np.testing.assert_array_equal(outputs(path), runs.y)
    np.testing.assert_array_equal(outputs(path, outputs="cost"), runs.y)
    table = read_named_table(path, "y")
    laws = UsableRuns(table, table.find("y")).proposed_laws(["fee", "cost"])
    assert set(laws["fee"].values) == {"$5", "€5"}
    assert not isinstance(laws["cost"], sw.Categorical)
