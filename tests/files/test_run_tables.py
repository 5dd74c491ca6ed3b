"""A model outside Python: points go out, and outputs come back as people really save them."""

import ast
import codecs

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sobolwidget as sw
from sobolwidget.files import reading
from tests.running.models import INPUTS, finished, formula, outputs_of, points_of

pytestmark = pytest.mark.filterwarnings("error")
LAWS = {"débit": (500, 3000), "k": stats.randint(1, 5), "g": 9.81, "slope": stats.norm(0, 1e-3)}


@pytest.fixture
def study():
    return sw.Study(LAWS, 16)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "outputs.csv"


@pytest.fixture
def table(study, tmp_path):
    study.write_points(tmp_path / "points.csv")
    points = read_exactly(tmp_path / "points.csv")
    return points.assign(height=points["débit"] * points.k - 4000 + points.slope)


def read_exactly(path):
    """Older pandas rounds the last digit unless Python parses the numbers."""
    return pd.read_csv(path, converters=dict.fromkeys(pd.read_csv(path), ast.literal_eval))


def assert_read(study, table, rtol=1e-15):
    assert len(study.output_names) == 1
    np.testing.assert_allclose(outputs_of(study)[:, 0], table.height, rtol=rtol)


def test_points_are_written_exactly(study, table):
    assert list(table.columns[:-1]) == ["run_id", *LAWS]
    assert table.run_id.tolist() == list(range(80))
    assert table.k.dtype.kind == "i"
    assert set(table.g) == {9.81}
    np.testing.assert_array_equal(table[["débit", "k", "slope"]], points_of(study))


def test_the_round_trip_equals_a_run_in_python(path):
    study = sw.Study(INPUTS, 128)
    study.write_points(path)
    table = read_exactly(path)
    table.assign(y=formula(table.a, table.b, table.c)).sample(frac=1, random_state=0).to_csv(path)
    np.testing.assert_array_equal(
        study.read_outputs(path).analyze().perturbed, finished().analyze().perturbed
    )


def text_of(table, **options):
    return table.to_csv(index=False, lineterminator="\n", **options)


def grouped(number):
    return f"{number:,.12f}".translate(str.maketrans(",.", ".,"))


SAVED = {
    "plain": lambda t: text_of(t),
    "outputs alone": lambda t: text_of(t[["height", "run_id"]]),
    "reversed": lambda t: text_of(t.iloc[::-1, ::-1]),
    "BOM": lambda t: text_of(t).encode("utf-8-sig"),
    "UTF-16 with tabs": lambda t: text_of(t, sep="\t").encode("utf-16"),
    "UTF-16 BE": lambda t: codecs.BOM_UTF16_BE + text_of(t).encode("utf-16-be"),
    "UTF-16 unmarked": lambda t: text_of(t).encode("utf-16-le"),
    "cp1252": lambda t: text_of(t).encode("cp1252"),
    "decomposed accent": lambda t: text_of(t).replace("é", "e\u0301"),
    "CRLF": lambda t: text_of(t).replace("\n", "\r\n"),
    "CR": lambda t: text_of(t).replace("\n", "\r"),
    "decimal commas": lambda t: text_of(t, sep=";", decimal=","),
    "quoted decimal commas": lambda t: text_of(t, decimal=","),
    "grouped thousands": lambda t: text_of(t, sep=";", float_format=grouped),
    "sep line": lambda t: "sep=;\n" + text_of(t, sep=";"),
    "title": lambda t: "Flood runs, by run_id and date\n\nMade on Monday,,\n" + text_of(t),
    "blank rows": lambda t: text_of(t).replace("\n", "\n\n,,,,\n"),
    "letter case": lambda t: text_of(
        t.rename(columns=str.upper).rename(columns={"RUN_ID": "Run ID"})
    ),
    "padded": lambda t: text_of(t).replace(",", " , "),
    "trailing delimiters": lambda t: text_of(t).replace("\n", ",,\n"),
    "aligned": lambda t: t.to_string(index=False, float_format="%.15e"),
    "savetxt": lambda t: "# " + text_of(t.astype(float), sep=" ", float_format="%.18e"),
    "Fortran": lambda t: text_of(t, float_format=lambda v: f"{v:.15E}".replace("E", "D")),
    "comments": lambda t: text_of(t) + "# finished in 3 h\n",
    "joined parts": lambda t: text_of(t[:30]) + text_of(t[30:]),
    "rounded inputs": lambda t: text_of(t.round({"débit": 1, "slope": 5})),
    "single precision": lambda t: text_of(t.astype({"débit": "f4", "g": "f4"}).astype(float)),
    "index saved twice": lambda t: t.rename_axis("Unnamed: 0").reset_index().to_csv(),
}


@pytest.mark.parametrize("saved", SAVED.values(), ids=SAVED)
def test_files_as_people_save_them(study, table, path, saved):
    data = saved(table)
    path.write_bytes(data if isinstance(data, bytes) else data.encode())
    assert_read(study.read_outputs(path), table, rtol=1e-12)


def test_a_workbook(study, table, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "runs.xlsx") as book:
        pd.DataFrame({"note": ["not the runs"]}).to_excel(book, sheet_name="Notes")
        table[::-1].to_excel(book, sheet_name="Runs", index=False, startrow=2, startcol=1)
        book.sheets["Runs"]["A1"] = "Flood runs"
    assert_read(study.read_outputs(path), table)
    with pytest.raises(ValueError, match="no sheet 'x'; it has Notes and Runs"):
        study.read_outputs(path, sheet="x")


def test_runs_on_two_sheets_need_a_choice(study, table, tmp_path):
    with pd.ExcelWriter(path := tmp_path / "runs.xlsx") as book:
        table.assign(height=0).to_excel(book, sheet_name="Old")
        table.astype(str).to_excel(book, sheet_name="New")
    with pytest.raises(ValueError, match=r"sheets Old and New. Choose one with sheet="):
        study.read_outputs(path)
    assert_read(study.read_outputs(path, sheet="New"), table)


def test_several_parts(study, table, path, tmp_path):
    parts = [tmp_path / name for name in ("1.csv", "2.xlsx", "3.csv")]
    table[:30].to_csv(parts[0])
    table[25:78].rename(columns={"height": "Height"}).to_excel(parts[1])
    table[78:].to_csv(parts[2], sep=";", decimal=",")
    with pytest.warns(UserWarning, match="2 of 80 runs are missing: run id 78 and 79"):
        study.read_outputs(parts[:2])
    with pytest.raises(ValueError, match="run id 78 and 79"):
        study.analyze(min_samples_leaf=4)
    study.write_points(path, missing_only=True)
    assert pd.read_csv(path).run_id.tolist() == [78, 79]
    assert_read(study.read_outputs(tmp_path.glob("3*.csv")), table)


def test_no_file_at_all_is_named(study, tmp_path):
    with pytest.raises(ValueError, match="no file"):
        study.read_outputs(tmp_path.glob("part*.csv"))


def test_one_bad_part_leaves_the_study_as_it_was(study, table, path, tmp_path):
    table.to_csv(path)
    table.assign(height=1).to_csv(other := tmp_path / "other.csv")
    with pytest.raises(ValueError, match=r"other.csv: repeated run id 0, 1,.*overwrite=True"):
        study.read_outputs([path, other])
    assert study.n_finished == 0
    assert set(outputs_of(study.read_outputs([path, other], overwrite=True)).flat) == {1}


def test_a_part_with_other_outputs_is_named(study, table, path, tmp_path):
    table.to_csv(path)
    table.assign(cost=1).to_csv(other := tmp_path / "other.csv")
    with pytest.raises(ValueError, match=r"other.csv: .*height and cost.*outputs="):
        study.read_outputs([path, other])


def test_outputs_are_chosen_by_name(study, table, path):
    table.assign(status="ok", cost=2).to_csv(path)
    with pytest.warns(UserWarning, match="the text in 'status' is not read"):
        assert sw.Study(LAWS, 16).read_outputs(path).output_names == ["height", "cost"]
    with pytest.raises(ValueError, match="no column 'depth'"):
        study.read_outputs(path, outputs="depth")
    assert study.read_outputs(path, outputs=["cost", "height"]).output_names == ["cost", "height"]


@pytest.mark.parametrize("cell", ["", "NaN", "NA", "#N/A", "#DIV/0!", "-inf", "failed", "*****"])
def test_a_run_without_a_number_has_failed(study, table, path, cell):
    text = table[["height", "run_id"]].astype(str)
    text.loc[7, "height"] = cell
    text.to_csv(path, index=False)
    with pytest.warns(UserWarning, match="so failed: run id 7"):
        study.read_outputs(path)
    assert (study.n_finished, study.n_failed) == (79, 1)
    table[7:8].to_csv(path)
    assert_read(study.read_outputs(path), table)


def shifted(table):
    table.loc[5, "débit"] += 0.2
    return table.round({"débit": 1})


REFUSED = {
    "repeated id": (lambda t: pd.concat([t, t[3:4]]), r"repeated run id 3 \(.* lines 5 and 82"),
    "ids from 1": (lambda t: t.assign(run_id=t.run_id + 1), r"unknown run id '80' \(line 81\)"),
    "negative id": (lambda t: t.replace({"run_id": {0: -1}}), "unknown run id '-1'"),
    "fractional id": (lambda t: t.assign(run_id=t.run_id / 2), "unknown run id '0.5'"),
    "blank id": (lambda t: t.assign(run_id=t.run_id.where(t.run_id > 0)), "unknown run id ''"),
    "no id": (lambda t: t.drop(columns="run_id"), "no header row has a column run_id"),
    "no output": (lambda t: t.drop(columns="height"), "no output column"),
    "units": (lambda t: t.assign(height="12 m"), "line 2: '12 m' in the column 'height'"),
    "no rows": (lambda t: t[:0], "header but no runs"),
    "two of a name": (lambda t: pd.concat([t, t.height], axis=1), "2 columns are named 'height'"),
    "two ids": (lambda t: pd.concat([t, t.run_id], axis=1), "2 columns are named 'run_id'"),
    "moved input": (shifted, r"'débit' does not match the design in 1 row\(s\): line 7"),
    "sorted alone": (lambda t: t.assign(k=np.sort(t.k)), "'k' does not match"),
    "other constant": (lambda t: t.assign(g=9.7), "'g' does not match"),
}


@pytest.mark.parametrize(("change", "message"), REFUSED.values(), ids=REFUSED)
def test_what_is_wrong_is_named(study, table, path, change, message):
    change(table).to_csv(path, index=False)
    with pytest.raises(ValueError, match=f"outputs.csv: .*{message}"):
        study.read_outputs(path)
    assert study.n_finished == 0


def test_outputs_of_another_seed_are_refused(table, path):
    table.to_csv(path, float_format="%.4g")
    with pytest.raises(ValueError, match="another seed"):
        sw.Study(LAWS, 16, seed=1).read_outputs(path)


@pytest.mark.parametrize(("decimal", "value"), [(",", 1.234), (".", 1234)])
def test_an_ambiguous_mark_needs_the_option(study, path, decimal, value):
    path.write_text("run_id;y\n" + "".join(f"{run};1,234\n" for run in range(80)))
    with pytest.raises(ValueError, match=r"line 2: '1,234' could have.*decimal="):
        study.read_outputs(path)
    assert set(outputs_of(study.read_outputs(path, decimal=decimal)).flat) == {value}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "no header row"),
        (b"run_id,y\n0,1,5\n", "more cells than the header"),
        (b"run_id;y\n0;1,5\n1;2.5\n", "line 3: '2.5'"),
        (b'run_id,y\n0,"1.5\n1,2\n', "not a number"),
        (b"\xd0\xcf\x11\xe0 and so on", "old or locked Excel file"),
        (b"PK\x03\x04 cut short", "not a readable .xlsx"),
        (b"run_id,y\x81\n0,1\n", "not text in a known encoding"),
    ],
)
def test_files_that_cannot_be_read(study, path, data, message):
    path.write_bytes(data)
    with pytest.raises(ValueError, match=message):
        study.read_outputs(path)


@pytest.mark.parametrize("encoding", ["cp1252", "cp1253"])
def test_greek_names_that_a_code_page_garbled_are_no_outputs(path, encoding):
    study = sw.Study({"ρ": (0, 1), "σ": (0, 1)}, 16)
    study.write_points(path)
    pd.read_csv(path).assign(y=1).to_csv(path, encoding=encoding, errors="replace")
    assert study.read_outputs(path).output_names == ["y"]


def test_a_code_page_can_be_named(study, table, path):
    table[["run_id"]].assign(η=table.height).to_csv(path, encoding="cp1253")
    assert study.read_outputs(path, encoding="cp1253").output_names == ["η"]


def test_names_that_differ_only_in_case(path):
    study = sw.Study({"t": (0, 1), "T": (5, 6), "y": (0, 1)}, 16)
    study.write_points(path)
    pd.read_csv(path).assign(Y=2).to_csv(path)
    assert study.read_outputs(path).output_names == ["Y"]


def test_a_formula_as_a_name_is_guarded_and_read_back(path):
    study = sw.Study({"=1+1": (0, 1), '@a,"b"': (0, 1)}, 16)
    study.write_points(path)
    table = pd.read_csv(path)
    assert list(table.columns) == ["run_id", "'=1+1", '\'@a,"b"']
    table.assign(y=1).to_csv(path)
    assert study.read_outputs(path).output_names == ["y"]


def test_an_input_named_like_the_id(path):
    with pytest.raises(ValueError, match="clashes with the column run_id"):
        sw.Study({"Run ID": (0, 1)}, 16).write_points(path)


def test_a_table_past_the_limit_is_not_read(study, path):
    with path.open("wb") as file:
        file.truncate(reading.MAX_TABLE_BYTES + 1)  # sparse: it takes no space
    with pytest.raises(ValueError, match=r"more than the limit.*Split it"):
        study.read_outputs(path)
