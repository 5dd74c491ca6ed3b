"""Against SALib itself."""

import copy

import numpy as np
import pandas as pd
import pytest
from SALib import ProblemSpec
from SALib.analyze import sobol as salib_analysis
from SALib.sample import latin, morris
from SALib.sample import sobol as salib_sampling
from SALib.test_functions import Ishigami
from SALib.util import read_param_file, scale_samples

import sobolwidget as sw
from sobolwidget.core.laws.inputs import joint_of

ISHIGAMI = {"num_vars": 3, "names": ["x1", "x2", "x3"], "bounds": [[-np.pi, np.pi]] * 3}
LAWS = {
    "unif": [-1, 2],
    "logunif": [0.5, 4],
    "triang": [1, 4, 0.25],
    "norm": [1, 0.7],
    "truncnorm": [0, 3, 1, 2],
    "lognorm": [0.3, 0.4],
    "weibull": [2, 1.5, 1],
}
EVERY_LAW = {"num_vars": 7, "names": [*LAWS], "dists": [*LAWS], "bounds": [*LAWS.values()]}


def interacting(X):
    return X @ np.linspace(1, 2, X.shape[1]) + X[:, 0] * X[:, -1]


def sampled(problem, n, **options):
    return salib_sampling.sample(copy.deepcopy(problem), n, seed=0, **options)


CASES = {
    "Ishigami": (ISHIGAMI, Ishigami.evaluate),
    "groups apart": (ISHIGAMI | {"groups": ["v", "u", "v"]}, Ishigami.evaluate),
    "every law": (EVERY_LAW, interacting),
    "every law in groups": (EVERY_LAW | {"groups": list("cabbacd")}, interacting),
}


@pytest.mark.parametrize("second_order", [True, False])
@pytest.mark.parametrize(("problem", "model"), CASES.values(), ids=CASES)
def test_indices_match_salibs(problem, model, second_order):
    X, before = sampled(problem, 4096, calc_second_order=second_order), copy.deepcopy(problem)
    Y = model(X)
    result = sw.Study.from_salib(problem, X, Y).analyze()
    assert problem == before
    theirs = salib_analysis.analyze(before, Y, calc_second_order=second_order, num_resamples=2)
    assert result.n == 4096
    np.testing.assert_allclose(result.total, theirs["ST"], atol=0.005)
    np.testing.assert_allclose(result.first_order, theirs["S1"], atol=0.01)
    assert result.names == list(dict.fromkeys(problem.get("groups", problem["names"])))


def test_a_single_group_is_ignored_as_salibs_sampler_does():
    X = sampled(problem := ISHIGAMI | {"groups": ["u"] * 3}, 128)
    assert sw.Study.from_salib(problem, X, X[:, 0]).analyze().names == problem["names"]


def test_the_robustness_of_a_salib_study_is_true():
    X = sampled(ISHIGAMI, 4096)
    result = sw.Study.from_salib(ISHIGAMI, X, Ishigami.evaluate(X)).analyze()
    largest = result.largest_absolute.at(np.sign(result.largest_absolute.delta) * 0.5)
    fresh = largest.verify(Ishigami.evaluate, seed=1).total
    assert np.abs(fresh - result.total).max() > 0.05
    assert np.abs(fresh - largest.total).mean() < 0.02


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::UserWarning")
@pytest.mark.parametrize(
    ("dist", "bounds"), [*LAWS.items(), ("triang", [3, 0.5]), ("weibull", [2, 1.5])]
)
def test_each_law_has_salibs_quantiles(dist, bounds):
    problem = {"num_vars": 1, "names": ["x"], "dists": [dist], "bounds": [bounds]}
    quantiles = np.linspace(0.01, 0.99, 21)
    (law,) = joint_of(sw.Inputs.from_salib(problem)).marginals
    theirs = scale_samples(quantiles[:, None].copy(), copy.deepcopy(problem))
    np.testing.assert_allclose(law.ppf(quantiles), theirs[:, 0], atol=1e-12)


def test_a_problem_spec_with_named_outputs(tmp_path):
    spec = ProblemSpec(ISHIGAMI | {"outputs": ["height", "cost"]}).sample_sobol(256, seed=0)
    spec.evaluate(lambda X: np.column_stack([X[:, 0], X[:, 2]]))
    sw.Study.from_salib(spec, spec.samples, spec.results).save(tmp_path / "study.sobol")
    study = sw.Study.load(tmp_path / "study.sobol")
    np.testing.assert_allclose(study.analyze(output="cost").total, [0, 0, 1], atol=0.01)
    with pytest.raises(ValueError, match="from SALib cannot be extended"):
        study.extend(512)


def test_frames_are_read_by_name_and_nan_is_a_failure():
    X = pd.DataFrame(sampled(ISHIGAMI, 128), columns=ISHIGAMI["names"])
    Y = pd.DataFrame({"first": X.x1, "broken": X.x2.where(X.index > 0)})
    study = sw.Study.from_salib(ISHIGAMI, X[["x3", "x1", "x2"]], Y)
    assert study.analyze(output="first").total.argmax() == 0
    with pytest.raises(sw.ModelError, match="1 of 640 runs failed"):
        study.analyze(output="broken")


@pytest.mark.parametrize(
    ("X", "message"),
    [
        (lambda: latin.sample(dict(ISHIGAMI), 1000, seed=0), "Latin hypercube"),
        (lambda: morris.sample(dict(ISHIGAMI), 100, seed=0), "not a Sobol' design"),
        (lambda: np.random.default_rng(0).permutation(sampled(ISHIGAMI, 64)), "rows in order"),
        (lambda: sampled(ISHIGAMI, 64)[:-1], "not a Sobol' design"),
        (lambda: sampled(ISHIGAMI | {"groups": list("uuv")}, 64), "same groups"),
        (lambda: sampled(ISHIGAMI, 64).T, r"shape \(runs, 3\)"),
        (lambda: sampled(ISHIGAMI, 256) / 3, "'x1' does not follow the problem's law"),
        (lambda: sampled(ISHIGAMI, 64) * [1, 1, np.inf], "NaN or infinity"),
    ],
)
def test_other_samples_are_refused(X, message):
    with pytest.raises(ValueError, match=message):
        sw.Study.from_salib(ISHIGAMI, X(), np.ones(len(X())))


def test_y_must_match_x():
    with pytest.raises(ValueError, match="a row for each of X's 128"):
        sw.Study.from_salib(ISHIGAMI, sampled(ISHIGAMI, 16), np.ones(127))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"num_vars": 4}, "num_vars = 4 but 3 names"),
        ({"names": ["a", "b", "a"]}, "names a more than once"),
        ({"bounds": [[0, 1]]}, "3 names but 1 bounds"),
        ({"dists": ["unif", "gamma", "unif"]}, "'x2': SALib has no law 'gamma'"),
        ({"dists": ["truncnorm"] * 3}, r"are \[lower, upper, mean, sd\]"),
        ({"bounds": [[1, 0]] * 3}, "reversed"),
    ],
)
def test_a_bad_problem_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        sw.Inputs.from_salib(ISHIGAMI | change)


FILE = "débit,0.5,1.25,river,unif\nk,30,7.5,NA,norm\nslope,-2,0.25,river,lognorm\n"


@pytest.mark.parametrize("delimiter", [",", " ", "\t", ";"])
def test_a_parameter_file_is_read_as_salib_reads_it(tmp_path, delimiter):
    path = tmp_path / "parameters.txt"
    path.write_text(FILE.replace("é", "e").replace(",", delimiter))
    theirs = read_param_file(path, delimiter)
    assert repr(sw.Inputs.from_salib(path)) == repr(sw.Inputs.from_salib(theirs))
    X = sampled(theirs, 16)
    assert sw.Study.from_salib(path, X, X[:, 0]).inputs.groups == {"river": ["debit", "slope"]}


@pytest.mark.parametrize(
    "data",
    [
        FILE.encode("utf-8-sig"),
        FILE.encode("utf-16"),
        FILE.replace("\n", "\r\n").encode("cp1252"),
        FILE.replace(",", ";").replace(".", ",").encode(),
        FILE.replace(",", "   ").encode(),
        FILE.replace(",", " \t ").encode(),
        FILE.replace(",", ", ").replace("norm", "Norm").encode(),
        FILE.replace(",NA,", ",,").replace(",unif", ",,").encode(),
        f"# The river, 2 laws\n\n{FILE}\n,,,,\n".encode(),
        f"River study\nName,Lower bound,Upper bound,Group,Dist\n{FILE}".encode(),
    ],
)
def test_parameter_files_as_people_save_them(tmp_path, data):
    (path := tmp_path / "parameters.txt").write_bytes(data)
    inputs = sw.Inputs.from_salib(path)
    assert inputs.laws["débit"] == (0.5, 1.25)
    assert (inputs.laws["k"].mean(), inputs.laws["k"].std()) == (30, 7.5)
    assert inputs.laws["slope"].median() == pytest.approx(np.exp(-2))
    assert inputs.groups == {"river": ["débit", "slope"]}


@pytest.mark.parametrize(("name", "encoding"), [("расход", "cp1251"), ("流量", "gbk")])
def test_another_code_page_is_not_guessed(tmp_path, name, encoding):
    (path := tmp_path / "parameters.txt").write_text(f"{name} 0 1\n", encoding=encoding)
    with pytest.raises(ValueError, match=r"not UTF-8.*encoding="):
        sw.Inputs.from_salib(path)
    assert sw.Inputs.from_salib(path, encoding=encoding).names == [name]
    path.write_text(f"{name} 0 1\n", encoding="utf-8")
    assert sw.Inputs.from_salib(path).names == [name]


def test_groups_spelled_nearly_alike_get_a_warning(tmp_path):
    (path := tmp_path / "parameters.txt").write_text("a 0 1 soil\nb 0 1 Soil\n")
    with pytest.warns(UserWarning, match="'Soil' and 'soil' are different groups"):
        assert sw.Inputs.from_salib(path).groups == {"soil": ["a"], "Soil": ["b"]}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# nothing\n", "lists no input"),
        ("a,0\nb,0,1\n", "line 1 must be: name, lower, upper"),
        (",0,1\nb,0,1\n", "line 1 must be"),
        ("a,,\nb,0,1\n", "line 1 must be"),
        ("a 0 1\nb 0 l\n", "line 2 must be"),
        ("a;0;1,500\n", "line 1: '1,500' could have"),
        ("a,0,1,5\nb,0,2\n", "line 1.*decimal comma"),
    ],
)
def test_a_bad_parameter_file_is_named(tmp_path, text, message):
    (path := tmp_path / "parameters.txt").write_text(text)
    with pytest.raises(ValueError, match=message):
        sw.Inputs.from_salib(path)
