"""Saving and loading a study."""

import io
import json
import pickle
import zipfile
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from sklearn.linear_model import LinearRegression

import sobolwidget as sw
from sobolwidget.files import archive
from sobolwidget.study.existing_runs import analyze_runs
from tests.running.models import (
    INPUTS,
    Counted,
    assert_outputs,
    finished,
    formula,
    interrupt_at,
    outputs_of,
    points_of,
)

pytestmark = pytest.mark.filterwarnings("error", "ignore:No ranking can be trusted")
VERSION_1 = Path(__file__).parent / "data" / "version1.sobol"
VERSION_2 = VERSION_1.with_name("version2.sobol")
VERSION_3 = VERSION_1.with_name("version3.sobol")


class Wedge:
    """Uniform on 0 < a < b < 1, with c on its own."""

    names = ("a", "b", "c")

    def sample(self, u):
        b = np.sqrt(u[:, 1])
        return np.column_stack([u[:, 0] * b, b, u[:, 2]])

    def conditional(self, points, columns, u):
        a, b = points[:, :1], points[:, 1:2]
        return [u * b, a + u * (1 - a), u][columns[0]]


def histogram(*counts):
    return stats.rv_histogram((counts, np.arange(len(counts) + 1.0)))


EXACT = {
    "ranges": INPUTS,
    "frozen": {"a": stats.lognorm(0.4), "b": stats.truncnorm(0, np.inf), "c": stats.poisson(3)},
    "new style": {"a": stats.Normal(mu=1, sigma=2), "b": stats.Uniform(a=0, b=2), "c": 9.81},
    "correlated": sw.Inputs(INPUTS, correlation={("a", "c"): 0.6}, groups={"bc": ["b", "c"]}),
}
TABULATED = {
    "histogram": INPUTS | {"b": histogram(1, 3, 2)},
    "own discrete": INPUTS | {"b": stats.rv_discrete(values=([0, 1, 5], [0.2, 0.5, 0.3]))},
    "transformed": INPUTS | {"b": stats.exp(stats.Normal(mu=0, sigma=0.3))},
    "joint distribution": sw.Inputs.from_joint(Wedge()),
}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "study.sobol"


@pytest.mark.parametrize("inputs", (EXACT | TABULATED).values(), ids=EXACT | TABULATED)
def test_a_loaded_study_gives_the_same_result(path, inputs):
    result = sw.analyze(formula, inputs, 256, seed=5, tau=1.7)
    result.study.save(path)
    loaded = sw.Study.load(path)
    assert (loaded.n, loaded.seed, loaded.sampler, loaded.settings.tau) == (256, 5, "sobol", 1.7)
    assert repr(loaded.inputs) == repr(result.study.inputs)
    np.testing.assert_allclose(loaded.analyze(tau=1.7).perturbed, result.perturbed, atol=1e-12)
    loaded.save(again := path.with_name("again.sobol"))
    assert again.read_bytes() == path.read_bytes()


@pytest.mark.parametrize("name", EXACT | TABULATED)
def test_a_loaded_study_extends_like_a_fresh_one(path, name):
    inputs = (EXACT | TABULATED)[name]
    finished(inputs=inputs, n=32).save(path)
    if name in TABULATED:
        with pytest.raises(ValueError, match=r"Study.load\(path, inputs=your_inputs\)"):
            sw.Study.load(path).extend(64)
    study = sw.Study.load(path, inputs=inputs if name in TABULATED else None)
    study.extend(64).run(formula)
    np.testing.assert_array_equal(outputs_of(study), outputs_of(finished(inputs=inputs, n=64)))


@pytest.mark.parametrize(
    ("other", "difference"),
    [
        (INPUTS | {"b": histogram(3, 1, 2)}, "the distribution of 'b'"),
        (TABULATED["histogram"] | {"g": 1}, "their names or order"),
        (sw.Inputs(TABULATED["histogram"], correlation={("a", "c"): 0.1}), "their dependence"),
        (sw.Inputs(TABULATED["histogram"], groups={"g": ["a", "c"]}), "their groups"),
    ],
)
def test_other_inputs_are_refused(path, other, difference):
    finished(inputs=TABULATED["histogram"]).save(path)
    with pytest.raises(ValueError, match=f"differ in {difference}"):
        sw.Study.load(path, inputs=other)


@pytest.mark.parametrize(
    "law",
    [
        sw.Categorical(["oak", "=1+1", "Föhre", "", "inf"], weights=[1, 2, 3, 4, 7]),
        sw.Categorical([2, 1.0, "3", False, 10**20 + 1]),
        [True, False],
    ],
    ids=repr,
)
def test_categories_keep_their_values_and_types(path, law):
    study = sw.Study({"a": (0, 1), "kind": law}, 32)
    study.save(path)
    loaded = sw.Study.load(path)
    expected = law if isinstance(law, sw.Categorical) else sw.Categorical(law)
    found = loaded.inputs.laws["kind"]
    assert [(v, type(v)) for v in found.values] == [(v, type(v)) for v in expected.values]
    assert found.weights == expected.weights
    np.testing.assert_array_equal(points_of(loaded.extend(64)), points_of(study.extend(64)))
    assert json.loads(zipfile.ZipFile(path).read("study.json"))["version"] == 2
    assert sw.Study.load(path, inputs=study.inputs).inputs is study.inputs


@pytest.mark.parametrize("other", [[False, True], sw.Categorical([1, 0]), ["yes", "no"]], ids=repr)
def test_other_categories_are_refused(path, other):
    sw.Study({"a": (0, 1), "kind": [True, False]}, 32).save(path)
    with pytest.raises(ValueError, match="differ in the distribution of 'kind'"):
        sw.Study.load(path, inputs={"a": (0, 1), "kind": other})


def test_unfinished_and_failed_runs_are_saved_as_such(path):
    study = sw.Study(INPUTS, 128)
    study.save(path)
    assert sw.Study.load(path).n_finished == 0
    with pytest.raises(KeyboardInterrupt):
        study.run(Counted(interrupt_at(101)))
    study.save(path)
    loaded = sw.Study.load(path)
    assert (loaded.n_finished, loaded.n_failed) == (100, 0)
    assert_outputs(loaded.run(formula))
    finished(lambda a, b, c: 1 / int(a < 0.9), drop_failed=True).save(path)
    with pytest.raises(sw.ModelError, match="ZeroDivisionError"):
        sw.Study.load(path).analyze()


def test_the_version_1_file_still_opens():
    """The file is never regenerated: it stands for those that users hold."""
    study = sw.Study.load(VERSION_1)
    assert (study.n, study.seed, study.sampler, study.n_failed) == (128, 7, "sobol", 1)
    assert list(study.inputs.laws) == ["a", "g", "β", "k", "h", "z"]
    assert study.inputs.constants == {"g": 9.81}
    assert study.inputs.groups == {"rest": ["k", "h", "z"]}
    assert study.inputs.correlation[0, 1] == 0.5
    assert study.inputs.laws["β"].support() == (0, np.inf)
    assert (study.settings.min_samples_leaf, study.settings.tau) == (20, 1.7)
    assert study.output_names == ["sum", "double"]
    a, beta, k, h, z = points_of(study).T
    total = 9.81 * a + beta + k + h + z
    sound = np.arange(study.n_runs) != 37
    np.testing.assert_allclose(outputs_of(study)[sound], np.outer(total, [1, 2])[sound])
    with pytest.raises(sw.ModelError, match=r"(?s)run 37.*RuntimeError: diverged"):
        study.analyze(output="sum")
    with pytest.warns(UserWarning, match="1 of 128"):
        assert study.analyze(output="sum", drop_failed=True).names == ["a", "β", "rest"]


def test_the_version_2_file_still_opens():
    """Like that of version 1, it is never regenerated."""
    study = sw.Study.load(VERSION_2)
    assert repr(study.inputs.laws) == (
        "{'a': (0.0, 1.0), 'wood': Categorical(['Föhre', 'oak']), "
        "'wet': Categorical([False, True]), 'ply': Categorical([1, 3]), 'g': 9.81}"
    )
    result = study.analyze(min_samples_leaf=20)
    np.testing.assert_allclose(result.total, [0.7909, 0.1431, 0.0381, 0.0233], rtol=0, atol=1e-4)
    fit = result.surrogate
    assert (fit.description, fit.n_runs, fit.is_poor) == ("your LinearRegression", 41, False)
    assert fit.q2 == pytest.approx(0.996969, abs=1e-6)
    assert fit.q2 == pytest.approx(
        1 - np.mean((fit.actual - fit.predicted) ** 2) / fit.actual.var()
    )
    assert fit.total_errors.shape == fit.first_order_errors.shape == (256, 4)
    assert (len(fit.proposed_laws), len(fit.notes), len(fit.warnings)) == (5, 1, 1)


def test_the_version_3_file_still_opens():
    """Its caveat is of a kind that no release makes, and concerns only the output `rough`."""
    study = sw.Study.load(VERSION_3)
    kept = study.extend(256).with_inputs({"a": (0, 1.1)})
    for each in (sw.Study.load(VERSION_3), kept.run(lambda a, b: {"fine": a, "rough": a + 3 * b})):
        assert each.analyze(output="fine").verdict().ranking_proved
        verdict = each.analyze(output="rough").verdict()
        assert not verdict.ranking_proved
        assert "The mesh was coarse.\n" in verdict.text
        assert "Refine it." in verdict.text


@pytest.mark.parametrize("caveats", [None, [{}], ["noisy"]])
def test_damaged_caveats_are_not_dropped_silently(path, caveats):
    with pytest.raises(ValueError, match="is damaged"):
        sw.Study.load(rewritten(path, {"caveats": caveats}, original=VERSION_3))


@pytest.mark.parametrize("correlation", [None, {("a", "b"): 0.1}])
def test_a_surrogates_study_keeps_its_record(path, correlation):
    X = np.random.default_rng(0).random((60, 2))
    inputs = sw.Inputs({"a": (0, 1), "b": (0, 1)}, correlation=correlation)
    result = analyze_runs(X, np.sin(7 * X).sum(axis=1), inputs, n=256, regressor=LinearRegression())
    result.study.save(path)
    loaded = sw.Study.load(path).analyze()
    assert loaded.surrogate.is_poor
    np.testing.assert_equal(vars(loaded.surrogate), vars(result.surrogate))
    np.testing.assert_array_equal(loaded.total_ci, result.total_ci)
    # A release that knows no surrogate would pass its predictions off as the model's runs.
    assert json.loads(zipfile.ZipFile(path).read("study.json"))["version"] == 2


@pytest.mark.parametrize(
    ("header", "members"),
    [
        ({"surrogate": None}, {}),
        ({"surrogate": {"is_poor": False}}, {}),
        ({}, {"surrogate_total_errors.npy": None}),
        ({}, {"surrogate_first_order_errors.npy": None}),
        ({}, {"surrogate_predicted.npy": b""}),
    ],
)
def test_a_damaged_surrogate_is_not_dropped_silently(path, header, members):
    with pytest.raises(ValueError, match="is damaged"):
        sw.Study.load(rewritten(path, header, members, VERSION_2))


@pytest.mark.parametrize("original", [VERSION_1, VERSION_2, VERSION_3], ids=["1", "2", "3"])
def test_todays_files_have_the_layout_of_their_version(path, original):
    sw.Study.load(original).save(path)
    with np.load(original, allow_pickle=False) as old, np.load(path, allow_pickle=False) as new:
        for name in set(old) - {"study.json"}:
            np.testing.assert_array_equal(new[name], old[name], strict=True)
        before, now = (json.loads(file["study.json"]) for file in (old, new))
    for key in before.keys() - {"written_by", "settings"}:
        assert now[key] == before[key]
    assert now["settings"].items() >= before["settings"].items()


def rewritten(path, header=None, members=None, original=VERSION_1):
    with zipfile.ZipFile(original) as old:
        contents = {name: old.read(name) for name in old.namelist()}
    contents["study.json"] = json.dumps(json.loads(contents["study.json"]) | (header or {}))
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as new:
        for name, data in (contents | (members or {})).items():
            if data is not None:
                new.writestr(name, data)
    return path


def npy(array):
    np.save(buffer := io.BytesIO(), array, allow_pickle=True)
    return buffer.getvalue()


def test_a_newer_file_asks_for_an_upgrade(path):
    with pytest.raises(ValueError, match=r"version 4, from a newer.*Upgrade"):
        sw.Study.load(rewritten(path, {"version": 4, "inputs": "changed beyond recognition"}))


def test_unknown_keys_and_members_are_ignored(path):
    rewritten(path, {"note": 1, "settings": {"tau": 2, "later": 1}}, {"extra.npy": b""})
    assert sw.Study.load(path).settings.tau == 2


@pytest.mark.parametrize(
    ("header", "members"),
    [
        ({"format": "other"}, {}),
        ({"version": "1"}, {}),
        ({"n": 129}, {}),
        ({"n": 10**12}, {}),
        ({"seed": "x"}, {}),
        ({"inputs": []}, {}),
        ({"outputs": ["sum"]}, {}),
        ({"failures": None}, {}),
        ({}, {"study.json": "{"}),
        ({}, {"study.json": "[]"}),
        ({}, {"base.npy": None}),
        ({}, {"base.npy": npy(np.zeros((128, 5)))[:-8]}),
        ({}, {"tried.npy": npy(np.zeros(512))}),
    ],
)
def test_contents_that_do_not_fit(path, header, members):
    with pytest.raises(ValueError, match="is damaged, or is not a saved sobolwidget study"):
        sw.Study.load(rewritten(path, header, members))


def test_no_truncation_or_flipped_bit_is_misread(path):
    study = finished(n=16)
    study.save(path)
    sound, refusals = path.read_bytes(), []
    places = [*range(0, len(sound) - 450, 29), *range(len(sound) - 450, len(sound))]
    flipped = [sound[:i] + bytes([sound[i] ^ 1 << i % 8]) + sound[i + 1 :] for i in places]
    for data in [*flipped, *(sound[:i] for i in places[::20])]:
        path.write_bytes(data)
        try:
            loaded = sw.Study.load(path)
        except ValueError as error:
            refusals.append(str(error))
        else:  # the bit was in a date or the like
            loaded.save(path)
            assert path.read_bytes() == sound
    assert len(refusals) > len(places) / 2
    assert all(str(path) in text for text in refusals)


class Trap:
    def __init__(self, marker):
        self.marker = marker

    def __reduce__(self):
        return Path.touch, (self.marker,)


def test_loading_runs_no_code(path, tmp_path):
    trap = Trap(tmp_path / "ran")
    rewritten(path, members={"outputs.npy": npy(np.full((512, 2), trap))})
    with pytest.raises(ValueError, match="wrong shape or type"):
        sw.Study.load(path)
    path.write_bytes(pickle.dumps(trap))
    with pytest.raises(ValueError, match="not a saved"):
        sw.Study.load(path)
    assert not trap.marker.exists()
    function = {"name": "a", "kind": "scipy", "family": "describe", "parameters": {"a": [1, 2]}}
    with pytest.raises(ValueError, match="'describe', which this SciPy lacks"):
        sw.Study.load(rewritten(path, {"inputs": [function]}))


def test_a_checkpoint_is_recognised(path):
    finished(checkpoint=path)
    with pytest.raises(ValueError, match="looks like a checkpoint"):
        sw.Study.load(path)


def test_a_save_that_fails_leaves_the_old_file(path, monkeypatch):
    finished(n=16).save(path)
    before = path.read_bytes()

    def full_disk(*args, **kwargs):
        raise OSError("No space left on device")

    monkeypatch.setattr(np.lib.format, "write_array", full_disk)
    with pytest.raises(OSError, match="No space"):
        finished().save(path)
    assert path.read_bytes() == before
    assert list(path.parent.iterdir()) == [path]


def test_bad_paths(tmp_path):
    with pytest.raises(FileNotFoundError, match="folder does not exist"):
        finished().save(tmp_path / "nowhere" / "study.sobol")
    with pytest.raises(IsADirectoryError, match="Add a file name"):
        finished().save(tmp_path)


def test_the_size_limit_counts_unpacked_bytes(path, monkeypatch):
    monkeypatch.setattr(archive, "MAX_STUDY_BYTES", 2**20)
    rewritten(path, members={"padding": bytes(2**21)})
    assert path.stat().st_size < 2**20
    with pytest.raises(ValueError, match=r"^\S+ comes to .* more than the limit"):
        sw.Study.load(path)
    with pytest.raises(ValueError, match="more than the limit"):
        sw.Study(INPUTS, 2**14).save(path)
