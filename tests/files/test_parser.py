"""Each form of a table gives the right numbers in both of its readers."""

import logging
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

import sobolwidget as sw
from sobolwidget.files.tables.numerals import to_float
from sobolwidget.files.tables.parser import read_named_table
from sobolwidget.files.usable_runs import UsableRuns
from tests.running.models import outputs_of

pytestmark = pytest.mark.filterwarnings("error")
LAWS = {"bar": ["#4 rebar", "#5 rebar", "mesh"], "w": (1, 2), "h": (3, 5)}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    sw.Study(LAWS, 16).write_points(path := tmp_path_factory.mktemp("points") / "points.csv")
    points = pd.read_csv(path).drop(columns="run_id").round(6)
    return points.assign(T=(points.w + points.h**2).round(4), mass=(points.w / 7).round(4))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "runs.csv"


def assert_both_read(path, runs, note=None):
    """Returns the notes of `analyze_runs`' reader."""
    table = read_named_table(path, "T")
    usable = UsableRuns(table, table.find("T"))
    X, y = (found := usable.under(sw.Inputs(LAWS))).X, found.y
    np.testing.assert_allclose(y, runs["T"], rtol=1e-12)
    np.testing.assert_allclose(X[:, 1:], runs[["w", "h"]], rtol=1e-12)
    assert [LAWS["bar"][int(k)] for k in X[:, 0]] == runs.bar.tolist()
    assert not usable.caveats
    study = sw.Study(LAWS, 16)
    if note:
        assert any(note in text for text in usable.notes)
        with pytest.warns(UserWarning, match=note):
            study.read_outputs(path)
    else:
        study.read_outputs(path)
    np.testing.assert_allclose(outputs_of(study), runs[["T", "mass"]], rtol=1e-12)
    return usable.notes


def csv(runs, **options):
    return runs.to_csv(**{"index": False, "lineterminator": "\n"} | options)


def spaced(runs, header):
    return header + "\n" + csv(runs[["w", "h", "bar", "T", "mass"]], sep=" ", header=False)


def in_quotes(text):
    return "".join('"' + line.replace('"', '""') + '"\n' for line in text.splitlines())


def from_r(runs, sep):
    return csv(runs.set_axis(runs.index.astype(str)), sep=sep, index=True, quoting=2)[3:]


FORMS = {
    "a category that begins with #": csv,
    **{
        f"header after {m}": lambda t, m=m: spaced(t, m + "w h bar T mass")
        for m in ("% ", "%", "// ", "! ", "## ")
    },
    "units in a spaced header": lambda t: spaced(t, "% w (m) h [m] bar T (K) mass (kg m)"),
    "aligned": lambda t: (
        "% Model: beam\n% bar type   w (m)   h (m)   T (K)   mass\n".replace(" type", "")
        + csv(t, sep="@", header=False).replace("@", "    ")
    ),
    "comments above a commented header": lambda t: spaced(t, "# T of beams\n# w h bar T mass"),
    "per cent": lambda t: csv(t.assign(mass=t.mass.map("{:.2%}".format))),
    "per cent and commas": lambda t: (
        csv(t.assign(mass=t.mass.map("{:.2%}".format)), sep=";")
        .replace(".", ",")
        .replace("%", "\xa0%")
    ),
    "one point among commas": lambda t: csv(t, sep=";").replace(".", ",").replace(",", ".", 1),
    **{f"R with {sep!r}": lambda t, sep=sep: from_r(t, sep) for sep in " \t,"},
    "lines in quotes": lambda t: in_quotes(csv(t)),
    "lines with quotes in quotes": lambda t: in_quotes(csv(t, sep=";", quoting=2)),
    "a run commented out": lambda t: csv(t) + "#mesh,1.5,4,9,9\n# done, 3 h\n% by,1\n",
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_forms(runs, path, form):
    path.write_text(form(runs), encoding="utf-8")
    assert_both_read(path, runs)


def summary(label, statistic):
    return lambda t: [label, *t.iloc[:, 1:].agg(statistic).round(3)]


SUMMARIES = {
    "mean and deviation": [summary("Mean", "mean"), summary("Std. Dev.", "std")],
    "totals": [summary("Totals", "sum")],
    "another language": [summary("Mittelwert", "mean"), summary("Schiefe", "skew")],
    "no label": [summary("", "sum")],
    "outputs alone": [lambda t: ["", "", "", t["T"].sum(), t.mass.sum()]],
    "out of date": [lambda t: ["Total", 1, 2, 3, 4]],
}


@pytest.mark.parametrize("rows", SUMMARIES.values(), ids=SUMMARIES)
@pytest.mark.parametrize("ids", [False, True])
def test_summaries_are_left_out_and_named(runs, path, rows, ids):
    lines = [row(runs) for row in rows]
    lines = [[line[0], *[""] * ids, *line[1:]] for line in lines]
    text = csv(runs, index=ids, index_label="run_id")
    path.write_text(text + "".join(",".join(map(str, line)) + "\n" for line in lines))
    assert_both_read(path, runs, "a summary of the runs: line")


@pytest.mark.parametrize(
    "last", ["0,0,5", "1,1,8", "0,0,", "2,2,11"], ids=["centre", "corner", "failed", "beyond"]
)
def test_a_last_run_that_equals_a_statistic_is_kept(path, last):
    grid = "".join(f"{a},{b},{5 + a + 2 * b}\n" for a in (-1, 1) for b in (-1, 1)) * 2
    path.write_text(f"a,b,y\n{grid}{last}\n")
    assert len(read_named_table(path, "y").places) == 9


def test_an_unlabelled_sum_of_numbers_alone(path):
    path.write_text("a,y\n" + "".join(f"{a},{a * a}\n" for a in range(1, 9)) + "36,204\n")
    assert read_named_table(path, "y").find("y").numbers.max() == 64


@pytest.mark.parametrize("units", ["-,m,m,K,kg", ",[m],[m],[K],", "-,1,m,deg C,kg/m3", "-,-,-,-,-"])
def test_a_row_of_units(runs, path, units):
    path.write_text(csv(runs).replace("\n", f"\n{units}\n", 1))
    assert_both_read(path, runs, "units or other text: line 2")


@pytest.mark.parametrize("style", ["%H:%M:%S", "%Y-%m-%d %H:%M", "%d.%m.%Y"])
def test_a_column_of_times(runs, path, style):
    path.write_text(
        csv(runs.assign(at=pd.date_range("2024", periods=80, freq="7h").strftime(style)))
    )
    assert_both_read(path, runs, "'at'")


def test_each_column_has_its_own_decimal_mark(runs, path):
    path.write_text(csv(runs.assign(code=["2.1", "2.1b"] * 40), sep=";", decimal=","))
    assert_both_read(path, runs, "'code'")


def test_what_needs_no_warning_is_logged(runs, path, caplog):
    path.write_text("Beams\n" + csv(runs, index=True) + "# done\n")
    with caplog.at_level(logging.INFO, "sobolwidget"):
        assert_both_read(path, runs)
    assert all(words in caplog.text for words in ("title: line 1", "comment: line 83", "column ''"))


@pytest.mark.parametrize("header", ["", "y\n", "# y\n"])
def test_a_bare_column_that_may_group_thousands(path, header):
    path.write_text(header + "950\n1.283\n1.764\n1.100\n" * 20)
    with pytest.raises(ValueError, match=r"'1.283' could have.*decimal="):
        sw.Study(LAWS, 16).read_outputs(path)
    for decimal, second in (",", 1283), (".", 1.283):
        assert outputs_of(sw.Study(LAWS, 16).read_outputs(path, decimal=decimal))[1] == second


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        *[(cell, np.nan) for cell in ("-nan(ind)", "nan(snan)", "-1.#IND", "1.#INF00", "#WERT!")],
        ("0.1234567-100", 0.1234567e-100),
        ("-1.2345+105", -1.2345e105),
        ("1.5D+03", 1500),
        ("1.234,5", 1234.5),
        *[(cell, None) for cell in ("0.5-100", "2024-101", "#4", "1_0", "1,", "1.2.3", "%")],
    ],
)
def test_numerals(cell, number):
    np.testing.assert_equal(to_float(cell), number)


@pytest.mark.parametrize(
    ("top", "line", "names"),
    [
        ("sep=,\n", "{}\n", ["y"]),
        ("", "{},\n", ["y"]),
        ("Beams\nT\n", "{}\n", ["T"]),
        ("Author,Tom\nModel,beam\nT,mass\n", "{},1\n", ["T", "mass"]),
        ("# two outputs\n# T m\n", "{} 1\n", ["T", "m"]),
        ("run_id T notes\n", "{1} {0}\n", ["T"]),
    ],
)
def test_the_header_of_outputs_alone(runs, path, top, line, names):
    path.write_text(top + "".join(map(line.format, runs["T"], range(80))))
    study = sw.Study(LAWS, 16).read_outputs(path)
    assert (study.output_names, outputs_of(study)[:, 0].tolist()) == (names, runs["T"].tolist())


def test_failed_runs_are_the_same_in_both(runs, path):
    path.write_text(csv(runs.assign(T=["-nan(ind)", "diverged", *runs["T"][2:]])))
    table = read_named_table(path, "T")
    usable = UsableRuns(table, table.find("T")).under(sw.Inputs(LAWS))
    assert "lines 2 and 3" in usable.caveats[0].text
    with pytest.warns(UserWarning, match="so failed: run id 0 and 1"):
        sw.Study(LAWS, 16).read_outputs(path)


def proposed(path):
    table = read_named_table(path, "T")
    return UsableRuns(table, table.find("T")).proposed_laws(None)


@pytest.mark.parametrize("title", ["[run number]", "Lauf", "#"])
def test_a_shuffled_counter_is_no_input_and_no_output(runs, path, title):
    counter = np.random.default_rng(0).permutation(80) + 1
    path.write_text(csv(runs.assign(**{title: counter})))
    assert [name for name in proposed(path) if name != "mass"] == list(LAWS)
    assert sw.Study(LAWS, 16).read_outputs(path).output_names == ["T", "mass"]


def test_shuffled_levels_that_matter_are_an_input(runs, path):
    path.write_text(csv(runs.assign(h=runs.h.rank(method="first"))))
    assert "h" in proposed(path)


def test_a_name_with_spaces_cannot_shift_the_others(runs, path):
    path.write_text(spaced(runs, "beam width h bar T mass"))
    with pytest.raises(ValueError, match="6 names for 5 columns"):
        read_named_table(path, "T")


def workbook(runs):
    book = openpyxl.Workbook()
    for row in [list(runs), *runs.to_numpy().tolist()]:
        book.active.append(row)
    return book


def test_merged_cells_and_a_hidden_sheet(runs, tmp_path):
    book = workbook(runs)
    for _, lines in runs.groupby((runs.bar != runs.bar.shift()).cumsum()).groups.items():
        book.active.merge_cells(f"A{lines[0] + 2}:A{lines[-1] + 2}")
    book.copy_worksheet(book.active).sheet_state = "hidden"
    book.save(path := tmp_path / "runs.xlsx")
    assert_both_read(path, runs)
    assert len(read_named_table(path, None).places) == 80


@pytest.mark.parametrize("saved", [b"", b"0"])
def test_formulas_that_were_never_computed(runs, tmp_path, saved):
    workbook(runs.assign(T="=B2*2")).save(draft := tmp_path / "draft.xlsx")
    with zipfile.ZipFile(draft) as old, zipfile.ZipFile(path := tmp_path / "a.xlsx", "w") as new:
        for name in old.namelist():
            data = old.read(name).replace(b"<v />", b"<v></v>").replace(b"<v/>", b"<v></v>")
            new.writestr(name, data.replace(b"<v></v>", b"<v>" + saved + b"</v>"))
    for read in proposed, sw.Study(LAWS, 16).read_outputs:
        with pytest.raises(ValueError, match="'T' holds formulas that were never computed"):
            read(path)
    assert sw.Study(LAWS, 16).read_outputs(path, outputs="mass").n_finished == 80


def test_a_workbooks_booleans(runs, tmp_path):
    workbook(runs.assign(wet=runs.index % 2 == 0)).save(path := tmp_path / "runs.xlsx")
    assert repr(proposed(path)["wet"].values) == "(False, True)"
    np.testing.assert_array_equal(
        outputs_of(sw.Study(LAWS, 16).read_outputs(path))[:, 2], runs.index % 2 == 0
    )


def test_too_many_columns_or_inputs_are_refused_before_any_law_is_made(path, monkeypatch):
    monkeypatch.setattr("sobolwidget.files.usable_runs.law_of", None)
    monkeypatch.setattr("sobolwidget.files.salib.problem._law", None)
    names = [f"x{j}" for j in range(20_000)]
    path.write_text(",".join(names) + "\n" + "1," * 20_000)
    X = np.random.default_rng(0).random((30, 20_000))
    for call, words in [
        (lambda: sw.analyze_runs(path, "x0"), "20,000 columns are more than"),
        (lambda: sw.analyze_runs(X, X[:, 0]), "20,000 columns are more than"),
        (lambda: sw.analyze_runs(X[:, 1:502], X[:, 0]), "501 uncertain inputs"),
        (lambda: sw.Inputs.from_salib({"names": names, "bounds": X.T}), "20,000 uncertain inputs"),
    ]:
        with pytest.raises(ValueError, match=words):
            call()


def test_a_blank_cell_between_spaces_is_not_shifted_in_silence(runs, path):
    gapped = runs.assign(T=runs["T"].where(runs.index != 6))
    path.write_text(spaced(gapped, "w h bar T mass"))
    (warning,) = read_named_table(path, "T").warnings
    assert "too few cells on line 8" in warning
