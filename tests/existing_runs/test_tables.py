"""Tables of runs as people have them, and the design for those who have none."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from sklearn.dummy import DummyRegressor
from sklearn.linear_model import LinearRegression

import sobolwidget as sw
from sobolwidget.core.laws.marginals import as_marginal
from sobolwidget.core.surrogate.proposal import law_of
from sobolwidget.study.existing_runs import analyze_runs, write_design

pytestmark = pytest.mark.filterwarnings("error", "ignore:No ranking can be trusted")
LAWS = {"load": (0, 12), "wood": ["oak", "None", "-ash"], "wet": [False, True]}
# The variances of the three terms of `sag`.
TOTAL = np.array([12, 6, 1]) / 19


def sag(table):
    return table.load + table.wood.map({"oak": 0, "None": 6, "-ash": 3}) + 2 * table.wet


@pytest.fixture
def runs():
    rng = np.random.default_rng(0)
    columns = {
        "load": rng.permutation(np.linspace(0, 12, 60)).round(4),
        "wood": rng.permutation(LAWS["wood"] * 20),
        "wet": rng.permutation(LAWS["wet"] * 30),
    }
    return pd.DataFrame(columns).assign(sag=lambda table: sag(table).round(4))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "runs.csv"


def analyzed(X, y="sag", inputs=LAWS, **options):
    return analyze_runs(X, y, inputs, **{"n": 1024, "regressor": LinearRegression()} | options)


def assert_right(result, runs=60):
    assert (result.names, result.surrogate.n_runs) == (list(LAWS), runs)
    np.testing.assert_allclose(result.total, TOTAL, rtol=0, atol=0.01)
    assert result.surrogate.q2 > 1 - 1e-9


def test_every_form_of_a_table_gives_the_same_result(runs, path):
    expected, X = analyzed(runs), runs[list(LAWS)]
    assert_right(expected)
    runs.to_excel(workbook := path.with_suffix(".xlsx"))
    runs.to_csv(path, sep=";", decimal=",", encoding="utf-16", index=False)
    for result in (
        analyzed(X.to_numpy(), runs.sag.to_numpy()[:, None]),
        analyzed(X.to_numpy().tolist(), list(runs.sag)),
        analyzed(X, runs.sag),
        analyzed(runs.iloc[::-1, ::-1]),
        analyzed(runs.convert_dtypes()),
        analyzed(runs.astype(str)),
        analyzed(runs.to_dict("list")),
        analyzed(runs.to_records()),
        analyzed(runs.rename(columns={"load": "Load [kN]", "sag": "SAG (mm)"})),
        analyzed(workbook),
        analyzed(str(path)),
    ):
        np.testing.assert_array_equal(result.total_ci, expected.total_ci)


def test_the_default_regressor_ignores_the_order_of_categories(runs):
    for woods in LAWS["wood"], LAWS["wood"][::-1]:
        result = analyzed(runs, inputs=LAWS | {"wood": woods}, regressor=None)
        np.testing.assert_allclose(result.total, TOTAL, rtol=0, atol=0.01)


def test_titles_units_comments_and_summaries_are_not_runs(runs, path):
    header, *lines = runs.to_csv(index_label="case").splitlines()
    above = ["Beam tests", "Output:,sag", header, ",kN,,,mm"]
    path.write_text("\n".join([*above, *lines[:9], "# again", header, *lines[9:], "Mean,6,,,99"]))
    result = analyzed(path, inputs=None)
    assert_right(result)
    assert result.surrogate.notes == (
        "Passed over as a title: lines 1 and 2.",
        "Passed over as a comment: line 14.",
        "Passed over as the header again: line 15.",
        "Passed over as units or other text: line 4.",
        "Passed over as a summary of the runs: line 67.",
        "The column 'case' was left out: it numbers the runs.",
    )


def test_laws_are_proposed_and_stated(runs):
    runs = runs.assign(g=9.81, status="ok", day=pd.date_range("2020", periods=60), remark=None)
    result = analyzed(runs.assign(copy=runs.sag), inputs=None)
    assert_right(result)
    assert result.study.inputs.laws == {
        "load": (0, 12),
        "wood": sw.Categorical(["-ash", "None", "oak"]),
        "wet": sw.Categorical([False, True]),
        "g": 9.81,
    }
    fit = result.surrogate
    assert fit.proposed_laws[0] == "load: uniform from 0 to 12"
    assert "proposed from the table" in fit.notice
    assert [note.split("'")[1] for note in fit.notes] == ["status", "day", "remark", "copy"]
    assert all(line in repr(fit) for line in fit.proposed_laws + fit.notes)
    chosen = analyzed(runs, inputs=None, columns=["wood", "load"])
    assert chosen.names == ["wood", "load"]
    assert "Not among the inputs, so not used: 'wet'" in chosen.surrogate.notes[0]


@pytest.mark.parametrize(
    ("law", "words"),
    [
        (stats.uniform(2, 3), "uniform from"),
        (stats.loguniform(1e-3, 10), "log-uniform from"),
        (stats.norm(-5, 2), "normal with mean"),
        (stats.randint(1, 9), "a whole number from 1 to 8"),
        (stats.bernoulli(0.2), r"one of 0 \(8\d%\), 1"),
        (stats.beta(0.3, 0.6), "the column's own histogram"),
    ],
)
def test_a_proposed_law_is_close_to_the_one_that_made_the_column(law, words):
    values = law.ppf((np.arange(400) + 0.5) / 400)
    proposed, text = law_of(values)
    assert re.match(words, text)
    np.testing.assert_allclose(as_marginal(proposed).cdf(values), law.cdf(values), atol=0.03)


def test_failed_and_incomplete_rows_are_named_and_copies_count_once(runs, path):
    runs = pd.concat([runs, runs.tail(2)], ignore_index=True).astype(object)
    runs.loc[[0, 1, 2, 3], "sag"] = [None, "diverged", "#DIV/0!", np.inf]
    runs.loc[4, "load"], runs.loc[5, "wood"] = None, "teak"
    runs.to_csv(path, index=False)
    with pytest.warns(UserWarning, match="left out"):
        result = analyzed(path)
    assert_right(result, 54)
    empty, unknown, failed = result.surrogate.warnings
    assert "4 of 62 runs have no finite sag and were left out: lines 2, 3, 4 and 5." in failed
    assert empty == "1 run(s) have no finite load and were left out: line 6."
    assert "wood = 'teak', which its distribution lacks" in unknown
    assert result.surrogate.notes == ("2 row(s) repeat another row exactly, and count once.",)


def test_columns_that_only_look_like_ids_or_numbers_are_categories(runs):
    codes = runs.wood.map({"oak": 1, "None": 2, "-ash": 3})
    for wood in codes, codes.astype(str) + " ply", codes.astype("category"):
        table = runs.assign(wood=wood).rename(columns={"wood": "Wood ID"})
        np.testing.assert_allclose(analyzed(table, inputs=None).total, TOTAL, rtol=0, atol=0.01)


@pytest.mark.filterwarnings("always:No ranking can be trusted")
def test_other_warnings_about_a_table(runs, path):
    with pytest.warns(UserWarning, match="No run has wood = 'teak'"):
        analyzed(runs, inputs=LAWS | {"wood": [*LAWS["wood"], "teak"]})
    with pytest.warns(UserWarning, match="load is the constant 5 in inputs, but goes from 0 to 12"):
        analyzed(runs.assign(x=runs.load), inputs=LAWS | {"load": 5, "x": (0, 12)})
    with pytest.warns(UserWarning, match="exactly -99999 in 2 % of the runs, far from all"):
        analyzed(runs.assign(sag=runs.sag.mask(runs.index == 7, -99999)))
    misspelt = runs.wood.mask((runs.wood == "oak") & (runs.index < 30), "Oak")
    with pytest.warns(UserWarning, match=r"look alike.* 'Oak' \(\d+\) and 'oak'"):
        analyzed(runs.assign(wood=misspelt), inputs=None)
    path.write_text(runs.to_csv(float_format="%.6e", lineterminator="\n")[:-7])
    with pytest.warns(UserWarning, match="seems to be cut off.* on line 61"):
        analyzed(path)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda t: analyzed(t, "sog"), "no column 'sog'; it has 'load', 'wood', 'wet' and 'sag'"),
        (lambda t: analyzed(t, "wood"), "'wood' holds no numbers"),
        (lambda t: analyzed(t, "load"), "'load' is the output"),
        (lambda t: analyzed(t, None), "y must be the name of one column"),
        (lambda t: analyzed(t, np.ones((60, 2))), r"got the shape \(60, 2\)"),
        (lambda t: analyzed(t, t.sag[::-1]), "rows in different orders"),
        (lambda t: analyzed(t.head(15)), "15 usable runs.*at least 20"),
        (lambda t: analyzed(t.assign(sag=3)), "The output is 3 in every run"),
        (lambda t: analyzed(t.assign(sag=t.sag * 1e200)), "too extreme a scale"),
        (lambda t: analyzed(t.assign(wet=True)), "'wet' is the same in every run"),
        (
            lambda t: analyzed(t.assign(wood=1)),
            "holds '1', but its distribution has the categories",
        ),
        (lambda t: analyzed(t.replace({"load": {12: "12 kN"}})), "'12 kN' in the column 'load'"),
        (lambda t: analyzed(t.replace({"load": {12: "l2"}}), inputs=None), "'l2' in the column"),
        (lambda t: analyzed(t.assign(load=t.load.map("({})".format)), inputs=None), "not a number"),
        (lambda t: analyzed(t, ["<0.1", *t.sag[1:]]), "In row 0, '<0.1' in the column 'y'"),
        (lambda t: analyzed(pd.concat([t, t.load], axis=1)), "2 columns are named 'load'"),
        (lambda t: analyzed(t[["sag"]], inputs=None), "No column of the table is an input"),
        (lambda t: analyzed(np.ones((3, 60)), t.sag), r"got the shape \(3, 60\)"),
        (lambda t: analyzed(np.ones((60, 3, 2)), t.sag), "X must be a table"),
        (lambda t: analyzed(t, columns=["load"]), "not both"),
        (lambda t: analyzed(t, inputs=None, columns="load"), "columns must be a list"),
        (lambda t: analyzed(t, regressor=LinearRegression), "regressor must be an object"),
        (lambda t: analyzed(t, regressor=DummyRegressor()), "predicts one value everywhere"),
        (lambda t: analyzed(t, noise=-1), "noise must be a number"),
    ],
)
def test_bad_input(runs, call, words):
    with pytest.raises(ValueError, match=words):
        call(runs)


def test_bad_files(runs, path):
    for text in "", "load,sag\n", runs[["load", "sag"]].to_csv(header=False):
        path.write_text(text)
        with pytest.raises(ValueError, match="has no header above rows of runs"):
            analyzed(path)
    path.write_text(runs.to_csv(index=False, lineterminator="\n") + "1,5,oak,True,2,5\n")
    with pytest.raises(ValueError, match="line 62 has more cells"):
        analyzed(path)


def test_a_written_design_is_filled_in_and_analysed(path):
    laws = LAWS | {"g": 9.81}
    write_design(path, laws, 32)
    first = path.read_text()
    write_design(path, laws, 64)
    assert path.read_text().startswith(first)
    table = pd.read_csv(path, keep_default_na=False)
    assert list(table) == ["run_id", "load", "wood", "wet", "g"]
    assert list(table.run_id) == list(range(64))
    assert sorted(table.load * 64 // 12) == list(range(64))
    assert set(table.wood) == {"oak", "None", "'-ash"}
    table["sag"] = sag(table.assign(wood=table.wood.str.lstrip("'")))
    table.to_csv(path, index=False)
    assert_right(result := analyzed(path, inputs=laws), 64)
    assert result.surrogate.notes == ()
    assert analyzed(path, inputs=None).names == list(LAWS)
    with pytest.raises(FileExistsError, match="may hold finished runs"):
        write_design(path, laws, 64)
    assert "sag" in path.read_text()
    write_design(path, laws, 32, overwrite=True)
    assert path.read_text() == first
    with pytest.raises(ValueError, match="n_runs must be a whole number of at least 20"):
        write_design(path, laws, 5)
