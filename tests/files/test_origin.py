"""Outputs belong to the points that were written, and writing points destroys no outputs."""

import os

import numpy as np
import pandas as pd
import pytest

import sobolwidget as sw
from tests.running.models import outputs_of

pytestmark = pytest.mark.filterwarnings("error")
LAWS = {"a": (0, 1), "b": (0, 2), "wood": ["oak", "ash"], "g": 9.81}
OTHERS = {
    "a range": (LAWS | {"a": (0, 9)}, 0, "the distribution of 'a'"),
    "the order": (dict(reversed(LAWS.items())), 0, "names or order"),
    "the categories": (LAWS | {"wood": ["ash", "oak"]}, 0, "the distribution of 'wood'"),
    "a constant": (LAWS | {"g": 1.62}, 0, "constants"),
    "the seed": (LAWS, 1, "the seed"),
}


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sw.Study(LAWS, 16).write_points("points.csv")
    table = pd.read_csv("points.csv").assign(y=lambda t: t.a + t.b)
    table[["run_id", "y"]].to_csv("outputs.csv", index=False)
    return table


@pytest.mark.parametrize(("laws", "seed", "words"), OTHERS.values(), ids=OTHERS)
def test_outputs_of_other_points_are_refused(table, tmp_path, laws, seed, words):
    with pytest.raises(ValueError, match=rf"outputs of other points.*{words}.*Study\.load"):
        sw.Study(laws, 16, seed=seed).read_outputs("outputs.csv")
    [design] = tmp_path.glob("points.*.sobol")
    study = sw.Study.load(design).read_outputs("outputs.csv")
    np.testing.assert_allclose(outputs_of(study)[:, 0], table.y)
    assert study.inputs.laws["a"] == (0, 1)


@pytest.mark.parametrize("column", ["b", "a [m]"])
def test_columns_that_cannot_show_the_change_do_not_hide_it(table, column):
    table.rename(columns={"a": "a [m]"})[["run_id", column, "y"]].to_csv("outputs.csv")
    study = sw.Study(LAWS | {"a": (0, 9)}, 16)
    with pytest.raises((ValueError, UserWarning), match=r"other points|another scale"):
        study.read_outputs("outputs.csv")
    assert study.n_finished == 0


def test_two_written_designs_get_a_warning_unless_a_column_decides(table):
    (other := sw.Study(LAWS | {"a": (0, 9)}, 16)).write_points("points.csv")
    with pytest.warns(UserWarning, match="may hold the outputs of other points"):
        other.read_outputs("outputs.csv")
    table[["run_id", "a", "y"]].to_csv("outputs.csv")
    assert sw.Study(LAWS, 16).read_outputs("outputs.csv").n_finished == 80


def test_a_longer_study_and_another_models_are_no_other_points(table):
    sw.Study(LAWS, 32).write_points("more.csv")
    sw.Study({"x": (0, 1)}, 64).write_points("unrelated.csv")
    assert sw.Study(LAWS, 16).read_outputs("outputs.csv").n_finished == 80


def test_a_study_remembers_where_it_wrote(table, tmp_path):
    (tmp_path / "job").mkdir()
    (study := sw.Study(LAWS, 16, seed=1)).write_points("job/points.csv")
    with pytest.warns(UserWarning, match="may hold"):
        study.read_outputs("outputs.csv")


def test_outputs_for_a_releases_points_have_no_design_and_still_read(table, tmp_path):
    next(tmp_path.glob("*.sobol")).unlink()
    assert sw.Study(LAWS, 16).read_outputs("outputs.csv").n_finished == 80
    os.utime("outputs.csv", (1e9, 1e9))
    sw.Study(LAWS, 16, seed=1).write_points("later.csv")
    with pytest.warns(UserWarning, match="may hold"):
        assert sw.Study(LAWS, 16).read_outputs("outputs.csv").n_finished == 80


@pytest.mark.parametrize("trace", ["points.csv", "saved.sobol"])
def test_a_releases_points_are_read_beside_another_studys_design(table, tmp_path, trace):
    next(tmp_path.glob("*.sobol")).unlink()
    if trace != "points.csv":
        os.remove("points.csv")
        sw.Study(LAWS, 16).save(trace)
    sw.Study(LAWS | {"a": (0, 9)}, 16).write_points("other.csv")
    os.utime("outputs.csv", (4e9, 4e9))
    with pytest.warns(UserWarning, match="may hold.*Only if you ran those"):
        study = sw.Study(LAWS, 16).read_outputs("outputs.csv")
    np.testing.assert_allclose(outputs_of(study)[:, 0], table.y)


def test_outputs_added_to_the_points_are_kept(table, tmp_path):
    path, study = tmp_path / "points.csv", sw.Study(LAWS, 16)
    points = path.read_bytes()
    study.write_points(path)
    added = [
        table.to_csv(index=False).encode(),
        table.to_csv(sep=";").encode("utf-16"),
        points.rstrip() + b",1.5\n",
    ]
    for k, data in enumerate(added, start=1):
        path.write_bytes(data)
        with pytest.warns(UserWarning, match=f"kept as points-old{k}.csv"):
            study.write_points(path)
        assert ((tmp_path / f"points-old{k}.csv").read_bytes(), path.read_bytes()) == (data, points)
