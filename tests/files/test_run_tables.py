"""A model outside Python: points go out, and outputs come back as people really save them."""

import ast
import codecs
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import sobolwidget as sw
from sobolwidget.core.limits import MAX_TABLE_BYTES
from sobolwidget.core.sobol.fit_record import Surrogate
from sobolwidget.files.tables import table as table_module
from sobolwidget.files.tables.names import name_key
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


def shuffled(table):
    return table.sample(frac=1, random_state=0)


def dakota(table):
    table = table.drop(columns="run_id")
    lines = ["%eval_id interface " + "".join(f"{name:>24} " for name in table)]
    for number, row in enumerate(table.to_numpy(), start=1):
        lines.append(f"{number:<8} NO_ID     " + "".join(f"{value:24.15g} " for value in row))
    return "\n".join(lines) + "\n"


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
    "no id": lambda t: text_of(t.drop(columns="run_id")),
    "no id, shuffled": lambda t: text_of(shuffled(t).drop(columns="run_id")),
    "no id, rounded": lambda t: text_of(shuffled(t).iloc[:, 1:].round({"débit": 1, "slope": 6})),
    "no id, with a title": lambda t: "Flood runs, 2024\n" + shuffled(t).iloc[:, 1:].to_csv(),
    "another id": lambda t: text_of(shuffled(t).rename(columns={"run_id": "Case"})),
    "another id, no inputs": lambda t: shuffled(t).height.rename_axis("Lauf").to_csv(),
    "ids from 1": lambda t: text_of(shuffled(t).assign(run_id=t.run_id + 1)),
    "ids from 1, no inputs": lambda t: text_of(t[["height"]].assign(run_id=t.run_id + 1)[::-1]),
    "Dakota": lambda t: dakota(t),
    "Dakota in its own order": lambda t: dakota(shuffled(t)),
    "Dakota from a web page": lambda t: dakota(t).replace(" ", "\xa0"),
    "Dakota, no inputs": lambda t: dakota(t[["run_id", "height"]]),
    "bare column": lambda t: text_of(t.height, header=False, float_format="%.18e"),
    "bare column, named": lambda t: text_of(t.height),
    "bare column, savetxt's header": lambda t: "# " + text_of(t.height),
    "bare column, decimal commas": lambda t: text_of(t.height, sep=";", decimal=","),
    "bare column from pandas": lambda t: pd.Series(t.height.to_numpy()).to_csv(),
    "bare ids and outputs": lambda t: text_of(shuffled(t)[["run_id", "height"]], header=False),
    "bare inputs and outputs": lambda t: text_of(t.drop(columns="g"), header=False, sep=" "),
    "rounded and full rows": lambda t: (
        text_of(t[:30].round({"débit": 1, "slope": 5})) + text_of(t[30:])
    ),
    "empty notes": lambda t: text_of(t.assign(notes="", Comment="-")),
    "renamed inputs": lambda t: text_of(t.rename(columns={"débit": "Débit [m³/s]", "slope": "S."})),
    "in a code fence": lambda t: f"```csv\n{text_of(t)}```\n",
    "stray NUL": lambda t: text_of(t).replace("\n", "\0\n", 2),
    "full-width marks": lambda t: text_of(t).replace(".", "．"),
    "no id, rounded and full rows": lambda t: text_of(
        pd.concat([t[30:], t[:30].round({"débit": 1, "slope": 5})]).drop(columns="run_id")
    ),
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
    with pytest.raises(ValueError, match=r"other.csv: .*height, .*height and cost.*outputs="):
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
    "id too high": (lambda t: t.replace({"run_id": {79: 80}}), r"unknown run id '80' \(line 81\)"),
    "negative id": (lambda t: t.replace({"run_id": {0: -1}}), "unknown run id '-1'"),
    "fractional id": (lambda t: t.assign(run_id=t.run_id / 2), "unknown run id '0.5'"),
    "blank id": (lambda t: t.assign(run_id=t.run_id.where(t.run_id > 0)), "unknown run id ''"),
    "no id, too short": (lambda t: t[["height"]][1:], "no header row .* 80 runs .* it has 79"),
    "no id, moved input": (lambda t: shifted(t).drop(columns="run_id"), "no point .*: line 7"),
    "no id, row twice": (lambda t: pd.concat([t, t[3:4]]).iloc[:, 1:], "repeat another row"),
    "no id, few digits": (lambda t: t.round(3).iloc[:, 1:], "'slope' has too few digits"),
    "last part from 1": (
        lambda t: t[["run_id", "height"]][40:].assign(run_id=t.run_id + 1),
        "unknown run id '80'.*in one call",
    ),
    "no output": (lambda t: t.drop(columns="height"), "no output column"),
    "units": (lambda t: t.assign(height="12 m"), "line 2, '12 m' in the column 'height'"),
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
        (b"", "no runs"),
        (b"run_id,y\n0,1,5\n", "more cells than the header"),
        (b"run_id;y\n0;1,5\n1;2.5\n2;1,234\n", "line 4: '1,234' could have"),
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
        file.truncate(MAX_TABLE_BYTES + 1)  # sparse: it takes no space
    with pytest.raises(ValueError, match=r"more than the limit.*Split it"):
        study.read_outputs(path)


def points_table(study, path):
    study.write_points(path)
    return pd.read_csv(path, keep_default_na=False)


WIND = {"load": (900, 1100), "wind speed": (0, 30)}


@pytest.mark.parametrize("wind", ["wind.speed", "windSpeed", "Wind speed (m/s)", "wind_speed / m"])
def test_renamed_inputs_are_matched_and_checked(path, wind):
    table = points_table(sw.Study(WIND, 16), path).assign(y=1)
    table.rename(columns={"load": "load [N]", "wind speed": wind}).to_csv(path)
    assert sw.Study(WIND, 16).read_outputs(path).output_names == ["y"]
    with pytest.raises(ValueError, match=r"does not match.*another seed"):
        sw.Study(WIND, 16, seed=1).read_outputs(path)


def test_an_input_in_another_unit_is_named(path):
    table = points_table(study := sw.Study(WIND, 16), path)
    table.assign(**{"load [kN]": table.pop("load") / 1000}, y=1).to_csv(path)
    with pytest.warns(UserWarning, match="is the input 'load' on another scale"):
        assert study.read_outputs(path).output_names == ["y"]


def test_an_output_that_resembles_an_input_stays_an_output(path):
    table = points_table(sw.Study(WIND, 16), path)
    table["load (max)"] = table.load * table["wind speed"]
    table.assign(copy=table.load).to_csv(path)
    assert sw.Study(WIND, 16).read_outputs(path).output_names == ["load (max)", "copy"]
    table[["run_id", "load (max)"]].assign(copy=table.load, on=table.load > 1000).to_csv(path)
    with pytest.warns(UserWarning, match="does not hold the input 'load'"):
        assert sw.Study(WIND, 16).read_outputs(path).output_names == ["load (max)", "copy", "on"]
    assert sw.Study(WIND, 16).read_outputs(path, outputs="load (max)").n_finished == 64


def test_overwriting_with_a_failed_run_fails_it(study, table, path):
    table.to_csv(path)
    study.read_outputs(path)
    table[7:8].assign(height=np.nan).to_csv(path)
    assert study.read_outputs(path).n_failed == 0
    with pytest.warns(UserWarning, match="so failed: run id 7"):
        study.read_outputs(path, overwrite=True)
    assert (study.n_finished, study.n_failed) == (79, 1)


@pytest.mark.parametrize(
    ("style", "scale", "lost"),
    [(None, 1, 11), ("%.6e", 1, 1), ("%.6e", 1, 4), ("%.3f", 1, 4), (None, 1e-9, 4)],
)
def test_a_file_cut_off_in_its_last_number(table, path, style, scale, lost):
    text = text_of(table[["run_id"]].assign(y=table.height * scale), float_format=style).rstrip()
    path.write_text(text)
    assert sw.Study(LAWS, 16).read_outputs(path).n_finished == 80
    path.write_text(text[:-lost])
    with pytest.warns(UserWarning, match="outputs.csv seems to be cut off.*line 81"):
        sw.Study(LAWS, 16).read_outputs(path)


def test_parts_with_ids_from_1(table, tmp_path):
    parts = [tmp_path / "1.csv", tmp_path / "2.csv"]
    from_1 = table.assign(run_id=table.run_id + 1)
    from_1[["run_id", "height"]][:40].to_csv(parts[0])
    from_1[["run_id", "height"]][40:].to_csv(parts[1])
    assert_read(sw.Study(LAWS, 16).read_outputs(parts), table)
    with pytest.warns(UserWarning, match="1.csv: its ids start at 1|missing") as caught:
        sw.Study(LAWS, 16).read_outputs(parts[0])
    assert "If they count from 1" in str(caught[0].message)
    assert {warning.filename for warning in caught} == {__file__}
    from_1[:40].to_csv(parts[0])
    with pytest.warns(UserWarning, match="missing: run id 40, 41"):
        sw.Study(LAWS, 16).read_outputs(parts[0])
    assert_read(sw.Study(LAWS, 16).read_outputs(parts), table)


@pytest.mark.parametrize("laws", [{"a": (0, 1)}, {"a": stats.randint(0, 3), "b": (False, True)}])
def test_runs_at_the_same_point_are_all_filled(path, laws):
    table = points_table(study := sw.Study(laws, 64), path)
    table = table.drop(columns="run_id").assign(height=lambda t: t.astype(float).sum(axis=1))
    shuffled(table)[:100].to_csv(path, index=False)
    with pytest.warns(UserWarning, match="are missing"):
        study.read_outputs(path)
    shuffled(table)[100:].to_csv(path, index=False)
    assert_read(study.read_outputs(path), table, rtol=1e-12)


@pytest.mark.parametrize("digits", ["%.3g", "%.2f"])
def test_rounded_rows_find_runs_within_their_rounding(path, digits):
    table = points_table(study := sw.Study({"a": (0, 1), "b": (0, 1)}, 1024), path)
    table = shuffled(table.assign(y=table.run_id.astype(str))).drop(columns="run_id")
    table.to_csv(path, index=False, float_format=digits)
    placed, points = outputs_of(study.read_outputs(path))[:, 0].astype(int), points_of(study)
    assert sorted(placed) == list(range(4096))
    assert np.abs(points[placed] - points).max() <= 0.01


def test_bare_outputs_in_a_wrong_order_get_a_warning(path):
    outputs = formula(*points_of(sw.Study(INPUTS, 128)).T)
    np.savetxt(path, np.column_stack([outputs, -outputs]))
    assert sw.Study(INPUTS, 128).read_outputs(path).output_names == ["y0", "y1"]
    with pytest.warns(UserWarning, match="do not seem to follow from this study's points"):
        sw.Study(INPUTS, 128, seed=1).read_outputs(path)


@pytest.mark.parametrize(("decimal", "value"), [(",", [1.5]), (".", [1, 5])])
def test_a_bare_comma_needs_the_option(study, path, decimal, value):
    path.write_text("1,5\n" * 80)
    with pytest.raises(ValueError, match="one number or two"):
        study.read_outputs(path)
    assert outputs_of(study.read_outputs(path, decimal=decimal))[0].tolist() == value


def test_an_empty_column_is_an_output_only_if_filled_elsewhere(table, path, tmp_path):
    table.assign(cost="").to_csv(path)
    with pytest.warns(UserWarning, match="'cost' is empty, and is not read"):
        assert_read(sw.Study(LAWS, 16).read_outputs(path), table)
    table[:78].assign(cost=1).to_csv(other := tmp_path / "other.csv")
    with pytest.warns(UserWarning, match="No finite cost, so failed: run id 78 and 79"):
        sw.Study(LAWS, 16).read_outputs([path, other])


def damaged(data):
    start = data.index(b"xl/worksheets/sheet1.xml") + 60
    return data[:start] + bytes(40) + data[start + 40 :]


@pytest.mark.parametrize("harm", [damaged, lambda d: d[:-200], lambda d: bytes(512) + d[512:]])
def test_a_damaged_workbook_is_named(study, table, tmp_path, harm):
    table.to_excel(path := tmp_path / "runs.xlsx")
    path.write_bytes(harm(path.read_bytes()))
    with pytest.raises(ValueError, match=r"runs\.xlsx .*damaged or incomplete"):
        study.read_outputs(path)


@pytest.mark.parametrize(
    ("member", "text", "message"),
    [
        ("xl/workbook.xml", '<workbook xmlns="http://purl.oclc.org/ooxml/main"/>', "Strict Open"),
        ("xl/workbook.bin", "", "xlsb"),
        ("content.xml", "", "OpenDocument"),
        ("runs.csv", "", "Unpack it"),
    ],
)
def test_other_kinds_of_workbook_are_named(study, path, member, text, message):
    with zipfile.ZipFile(path, "w") as file:
        file.writestr(member, text)
    with pytest.raises(ValueError, match=message):
        study.read_outputs(path)


def test_choosing_many_outputs_reads_each_name_a_few_times(study, path, monkeypatch):
    names, calls = [f"t{step}" for step in range(300)], []
    pd.DataFrame(np.ones((80, 300)), columns=names).rename_axis("run_id").to_csv(path)
    monkeypatch.setattr(table_module, "name_key", lambda name: calls.append(1) or name_key(name))
    assert study.read_outputs(path, outputs=[n.upper() for n in names]).output_names == names
    assert len(calls) < 5 * len(names)


def test_a_line_break_in_a_name_stays_out_of_the_header(path):
    table = points_table(study := sw.Study({"wind\nspeed": (0, 1), "a\r\nb": (0, 1)}, 16), path)
    assert path.read_text().splitlines()[0] == "run_id,wind speed,a b"
    table.assign(y=1).to_csv(path)
    assert study.read_outputs(path).output_names == ["y"]
    with pytest.raises(ValueError, match="2 inputs would head their columns 'a b'"):
        sw.Study({"a\nb": (0, 1), "a b": (0, 1)}, 16).write_points(path)


CHOICES = {
    "wood": ["#1", "=oak", "pin, doré"],
    "on": (True, False),
    "size": sw.Categorical([8, 2.5]),
    "a": (0, 1),
}


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize("drop", [[], ["run_id"]])
def test_categories_go_out_and_come_back_as_their_own_values(path, suffix, drop):
    table = points_table(study := sw.Study(CHOICES, 16), path)
    wood, on, size, _ = points_of(study).T.astype(int)
    assert table.wood.tolist() == [["#1", "'=oak", "pin, doré"][k] for k in wood]
    assert table.on.tolist() == (on == 0).tolist()
    assert table["size"].tolist() == np.array([8, 2.5])[size].tolist()
    table["height"] = table.a + wood + 10 * on + 100 * size
    saved = shuffled(table).drop(columns=drop)
    if suffix == ".csv":
        saved.assign(on=saved.on.astype(str).str.upper()).to_csv(
            path, sep=";", decimal=",", index=False
        )
    else:
        saved.to_excel(path := path.with_suffix(suffix), index=False)
    assert_read(study.read_outputs(path), table, rtol=1e-12)


@pytest.mark.parametrize("cell", ["ash", "#1", "1"])
def test_a_wrong_category_is_named(path, cell):
    table = points_table(study := sw.Study(CHOICES, 16), path).assign(y=1)
    table.loc[table.wood.eq("'=oak").idxmax(), "wood"] = cell
    table.to_csv(path, index=False)
    with pytest.raises(ValueError, match=f"'wood' does not match.* has {cell}, .* is at =oak"):
        study.read_outputs(path)


@pytest.mark.parametrize("overwrite", [False, True])
def test_real_outputs_do_not_join_a_surrogates(study, table, path, overwrite):
    table.to_csv(path)
    study.read_outputs(path)._ledger.surrogate = Surrogate(np.zeros((1, 3)), None, False, "")
    with pytest.raises(ValueError, match="a surrogate's predictions"):
        study.read_outputs(path, overwrite=overwrite)
