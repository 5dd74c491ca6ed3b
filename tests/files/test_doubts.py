"""A doubt about runs that were made elsewhere lasts until those runs are read again."""

import os
import warnings
from pathlib import Path

import numpy as np
import pytest

import sobolwidget as sw
from sobolwidget.study import outside

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
LAWS = {"a": (0, 1), "b": (0, 1)}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def model(a, b):
    return a + 4 * b


def runs(n=128):
    return sw.Study(LAWS, n).run(model).to_frame()


def read(study, table, **options):
    table.to_csv("outputs.csv", index=False)
    return study.read_outputs("outputs.csv", **options)


def doubts(study):
    """What the saved study's result says, with what each withholds."""
    study.save("later.study")
    caveats = sw.Study.load("later.study").analyze()._baseline.caveats
    return {str(caveat.kind): caveat.withholds for caveat in caveats}


def shuffled(table):
    return table[["run_id"]].assign(y=np.random.default_rng(0).permutation(table.y))


def test_shuffled_outputs_are_doubted_until_all_are_replaced():
    right = runs(2048)[["run_id", "y"]]
    study = read(sw.Study(LAWS, 128), shuffled(right[:512]))
    assert doubts(study) == {"unrelated outputs": "proofs"}
    read(study.extend(2048), right[512:])  # among so many, the wrong ones no longer show
    read(study, right[:256], overwrite=True)
    assert doubts(study)["unrelated outputs"] == "proofs"
    assert doubts(read(study, right, overwrite=True)) == {}


def test_a_checked_last_part_does_not_hide_a_shuffled_first():
    study = read(sw.Study(LAWS, 128), shuffled(runs()[:500]))
    assert "do not seem to follow" in repr(study.analyze(partial=True))
    assert doubts(read(study, runs()[500:]))["unrelated outputs"] == "proofs"


def test_the_panels_answer_clears_no_other_doubt():
    shuffled(runs()).to_csv("outputs.csv", index=False)
    study = sw.Study(LAWS, 128)
    study._ledger = outside.with_outputs_from(
        "outputs.csv", study._design, study._ledger, if_unsure="take"
    )
    assert doubts(study) == {"unrelated outputs": "proofs"}


def test_guessed_ids_are_settled_by_run_0():
    table = runs()[["run_id", "y"]]
    study = read(sw.Study(LAWS, 128), table[1:])
    assert doubts(study.run(model)) == {"guessed ids": "proofs"}
    assert doubts(read(read(sw.Study(LAWS, 128), table[1:]), table[:1])) == {}


def test_another_scale_costs_the_proofs_only_if_other_points_may_have_been_run():
    table, study = runs(), sw.Study(LAWS, 128)
    table["a [mm]"] = 1000 * table.pop("a")
    assert doubts(read(study, table)) == {"unlike inputs": "proofs"}
    study.write_points("points.csv")
    assert doubts(read(study, table)) == {"unlike inputs": "nothing"}
    study.run(model, checkpoint="runs.checkpoint")
    resumed = sw.Study(LAWS, 128).run(model, checkpoint="runs.checkpoint")
    assert doubts(resumed) == {"unlike inputs": "nothing"}


def test_other_points_are_a_doubt_unless_the_outputs_rule_them_out():
    table, study = runs()[["run_id", "y"]], sw.Study(LAWS, 128)
    study.write_points("points.csv")
    sw.Study(LAWS, 128, seed=1).write_points("seed.csv")
    with warnings.catch_warnings(action="error"):
        assert doubts(read(study, table)) == {}
    sw.Study(LAWS | {"a": (0, 9)}, 128).write_points("wider.csv")
    [wider] = Path().glob("wider.*.sobol")
    os.utime(wider, (1e9, 1e9))
    assert doubts(read(study, table)) == {"other points": "proofs"}
    os.utime(wider, (4e9, 4e9))
    assert doubts(read(study, table)) == {"other points": "nothing"}
    wider.unlink()
    assert doubts(read(study, table)) == {}


def test_a_retry_is_no_doubt_but_an_input_with_other_values_is():
    table = runs().iloc[[7, *range(512)]].reset_index(drop=True)
    table.loc[0, "y"] = np.nan
    assert doubts(read(sw.Study(LAWS, 128), table)) == {}
    table["a [m]"] = table.pop("a") ** 2
    study = read(sw.Study(LAWS, 128), table.drop(columns="b"), outputs="y")
    assert doubts(study) == {"unlike inputs": "proofs"}


def test_text_is_a_doubt_only_if_it_varies():
    table, study = runs().assign(status="ok"), sw.Study(LAWS, 128)
    assert doubts(read(study, table)) == {}
    table.loc[7, "status"] = "diverged"
    assert doubts(read(study, table)) == {"unread text": "nothing"}
    assert doubts(read(study, table, outputs="y")) == {}
