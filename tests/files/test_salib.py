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

pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:The balance properties")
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
    "every distribution": (EVERY_LAW, interacting),
    "every distribution in groups": (EVERY_LAW | {"groups": list("cabbacd")}, interacting),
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
    (law,) = sw.Inputs.from_salib(problem)._joint.marginals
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
        (
            lambda: latin.sample(dict(ISHIGAMI), 1000, seed=0),
            "hypercube, use sw.analyze_runs",
        ),
        (lambda: morris.sample(dict(ISHIGAMI), 100, seed=0), "not a Sobol' design"),
        (lambda: np.random.default_rng(0).permutation(sampled(ISHIGAMI, 64)), "rows in order"),
        (lambda: sampled(ISHIGAMI, 64)[:-1], "not a Sobol' design"),
        (lambda: sampled(ISHIGAMI | {"groups": list("uuv")}, 64), "same groups"),
        (lambda: sampled(ISHIGAMI, 64).T, r"shape \(runs, 3\)"),
        (lambda: sampled(ISHIGAMI, 256) / 3, "'x1' does not follow the problem's distribution"),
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
        ({"dists": ["unif", "gamma", "unif"]}, "'x2': SALib has no distribution 'gamma'"),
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
        f"# The river, 2 distributions\n\n{FILE}\n,,,,\n".encode(),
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


def in_file_name_order(Y):
    return Y[sorted(range(len(Y)), key=lambda row: f"out{row + 1}.txt")]


@pytest.mark.parametrize("second_order", [True, False])
@pytest.mark.parametrize(
    ("spoil", "reason"),
    [
        (lambda Y, other: np.random.default_rng(0).permutation(Y), "shuffled rows"),
        (lambda Y, other: in_file_name_order(Y), "order of file names"),
        (lambda Y, other: np.roll(Y, 1), "moved by one row"),
        (lambda Y, other: Y[::-1], ""),
        (lambda Y, other: other, "another seed"),
    ],
)
def test_outputs_that_do_not_follow_from_x_get_a_warning(spoil, reason, second_order):
    X, other = (
        salib_sampling.sample(dict(ISHIGAMI), 512, calc_second_order=second_order, seed=seed)
        for seed in (0, 1)
    )
    Y = spoil(Ishigami.evaluate(X), Ishigami.evaluate(other))
    with pytest.warns(UserWarning, match=f"do not seem to follow from X: .*{reason}") as caught:
        study = sw.Study.from_salib(ISHIGAMI, X, Y)
    assert caught[0].filename == __file__
    assert not study.analyze()._baseline.supports_proof


@pytest.mark.parametrize("noise", [0, 3])
@pytest.mark.parametrize("how", ["whole", "by sample", "by row"])
def test_a_repeated_design_counts_once(how, noise):
    once = salib_sampling.sample(dict(ISHIGAMI), 256, seed=1)
    rows = np.arange(len(once))
    rows = {
        "whole": np.tile(rows, 10),
        "by sample": rows.reshape(256, -1).repeat(10, axis=0).ravel(),
        "by row": rows.repeat(10),
    }[how]
    Y = Ishigami.evaluate(once[rows]) + noise * np.random.default_rng(0).normal(size=len(rows))
    with pytest.warns(UserWarning, match="each of its 256 samples 10 times") as caught:
        result = sw.Study.from_salib(ISHIGAMI, once[rows], Y).analyze()
    assert len(caught) == 1
    means = sw.Study.from_salib(ISHIGAMI, once, np.bincount(rows, Y) / 10).analyze()
    np.testing.assert_allclose(result.total, means.total)
    assert result._baseline.supports_proof == (noise == 0)
    # Ishigami's variance is 13.84.
    share = noise**2 / (138.4 + noise**2)
    assert result._baseline.caveats[0].margin == pytest.approx(share, rel=0.15)


def test_a_design_joined_to_its_extension_counts_once():
    X = np.vstack([salib_sampling.sample(dict(ISHIGAMI), n, seed=1) for n in (128, 256)])
    with pytest.warns(UserWarning, match="256 samples 1 to 2 times"):
        assert sw.Study.from_salib(ISHIGAMI, X, Ishigami.evaluate(X)).n == 256


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    "model",
    [
        lambda X, noise: X.sum(axis=1) + 5 * noise,
        lambda X, noise: np.floor(X).sum(axis=1),
        lambda X, noise: np.sin(8 * X).sum(axis=1),
        lambda X, noise: X.prod(axis=1),
        lambda X, noise: X.sum(axis=1) > 7,
        lambda X, noise: np.column_stack(
            [noise, 0 * noise, np.where(X[:, 0] > 3, np.nan, X[:, 1])]
        ),
    ],
)
def test_noisy_and_rough_models_get_no_warning(model, seed):
    X = salib_sampling.sample(dict(ISHIGAMI), 256, seed=seed)
    Y = model(X, np.random.default_rng(seed).normal(size=len(X)))
    assert sw.Study.from_salib(ISHIGAMI, X, Y).n == 256


def normal(sd):
    return {"num_vars": 2, "names": ["a", "b"], "dists": ["norm"] * 2, "bounds": [[0, 1], [0, sd]]}


@pytest.mark.parametrize("n", [128, 1024])
@pytest.mark.parametrize("sd", [1.45, 0.7])
def test_a_wrong_spread_is_refused(sd, n):
    X = sampled(normal(1), n)
    with pytest.raises(ValueError, match=r"'b' does not follow.*standard deviation (0\.9|1)"):
        sw.Study.from_salib(normal(sd), X, X.sum(axis=1))


def test_a_slightly_wrong_spread_gets_a_warning():
    X = sampled(normal(1), 1024)
    with pytest.warns(UserWarning, match="'b' does not follow.*closely"):
        study = sw.Study.from_salib(normal(1.1), X, X.sum(axis=1))
    assert not study.analyze()._baseline.supports_proof


@pytest.mark.parametrize("n", [16, 100, 1000])
def test_rounded_and_random_samples_follow_their_laws(n):
    A, B = np.random.default_rng(n).normal(size=(2, n, 2))
    random = np.stack([A, np.c_[B[:, 0], A[:, 1]], np.c_[A[:, 0], B[:, 1]], B], 1).reshape(-1, 2)
    for X in random, sampled(normal(1), n), sampled(normal(1), n).round(1):
        assert sw.Study.from_salib(normal(1), X, X.sum(axis=1)).n == n


@pytest.mark.parametrize("key", ["dist", "Dists", "distributions", "group", "gruops", "corr"])
def test_a_misspelt_key_gets_a_warning(key):
    with pytest.warns(UserWarning, match=f"key '{key}' is ignored"):
        sw.Inputs.from_salib(ISHIGAMI | {key: ["norm"] * 3})


def test_padded_bounds():
    problem = {"num_vars": 3, "names": list("abc"), "dists": ["unif", "norm", "truncnorm"]}
    problem |= {"bounds": [[0, 1, 0, 0], [2, 3, np.nan, np.nan], [0, 3, 1, 2]], "units": "mmm"}
    X = sampled(problem, 128)
    laws = sw.Study.from_salib(problem, X, X[:, 0]).inputs.laws
    assert (laws["a"], laws["b"].mean(), laws["b"].std()) == ((0, 1), 2, 3)
    with pytest.warns(UserWarning, match=r"'c'.*\[1.0, 2.0\] is ignored"):
        sw.Inputs.from_salib(problem | {"dists": None})


def read(tmp_path, text):
    (path := tmp_path / "parameters.txt").write_text(text)
    return sw.Inputs.from_salib(path)


@pytest.mark.parametrize(
    "text",
    [
        "name,lower,upper,dist\na,0,1,unif\nb,2,3,norm\n",
        "# name lower bound upper bound dist\na 0 1\nb 2 3 norm\n",
        "name,lower,upper,unit,distribution\na,0,1,m,\nb,2,3,m,norm\n",
        "Distributions\nUnit;Max;Min;Parameter;Distribution;Notes\nm;1;0;a\nm;3;2;b;norm;a guess\n",
        "name,nominal,min,max,dist\na,0.5,0,1,unif\nb,2,2,3,norm\nTotal,,,\n",
        "name,lower,upper\na,0,1\nb,2,3,NA,norm\n",
    ],
)
def test_a_header_says_what_the_columns_are(tmp_path, text):
    inputs = read(tmp_path, text)
    assert (inputs.names, inputs.groups, inputs.laws["a"]) == (["a", "b"], {}, (0, 1))
    assert (inputs.laws["b"].mean(), inputs.laws["b"].std()) == (2, 3)


@pytest.mark.parametrize(
    ("text", "message", "names"),
    [
        ("a,0,1\nb,2,3\nTotal,2,4\n", "'Total' adds up the rows above", "a b"),
        ("a,0,1\nb,2,3\ntotal,5,9\n", "'total' is read as an input", "a b total"),
        ("name,min,max,family\na,0,1,x\nb,0,1,y\n", "'family' is not read", "a b"),
        ("a,0,1,norm\nb,0,1,unif\n", "fourth column is read as a group", "a b"),
        ("a,0,1,river.\nb,0,1,river\n", "'river' and 'river.' are different groups", "a b"),
        ("a,0,1,N/A\nb,0,1,N/A\nc,0,1,g\n", "For no group, write NA", "a b c"),
    ],
)
def test_doubtful_lines_get_a_warning(tmp_path, text, message, names):
    with pytest.warns(UserWarning, match=message):
        assert read(tmp_path, text).names == names.split()


def test_sodium_is_a_group(tmp_path):
    assert read(tmp_path, "a 0 1 Na\nb 0 1 Na\nc 0 1 NA\n").groups == {"Na": ["a", "b"]}


def test_na_is_a_group_in_a_dict_as_salib_has_it():
    problem = {"names": [*"abc"], "bounds": [[0, 1]] * 3, "groups": ["NA", "NA", "g"]}
    assert sw.Inputs.from_salib(problem).groups == {"NA": ["a", "b"], "g": ["c"]}


@pytest.mark.parametrize(
    "text",
    [
        "a 0 1 # kN\nb 2 3 NA norm #m\n",
        "a,0,1 # 10 to 20 kN, or so\nb,2,3,NA,norm # m # checked\n",
        "a\t0\t1\t# kN\tguess\nb\t2\t3\tNA\tnorm\t# m\n",
        "name;min;max;dist\na;0;1,0 # kN\nb;2;3;norm # m\n",
    ],
)
def test_a_comment_at_the_end_of_a_line(tmp_path, text):
    inputs = read(tmp_path, text)
    assert (inputs.names, inputs.groups, inputs.laws["a"]) == (["a", "b"], {}, (0, 1))
    assert (inputs.laws["b"].mean(), inputs.laws["b"].std()) == (2, 3)


def test_a_hash_that_salib_reads_is_no_comment(tmp_path):
    with pytest.warns(UserWarning, match="'# kN' is read as a group"):
        inputs = read(tmp_path, "bar #4,0,1,set # 1\nC#,0,1,set # 1\nc,0,1,# kN\nd,0,1,# kN\n")
    theirs = read_param_file(tmp_path / "parameters.txt", delimiter=",")
    assert (inputs.names, set(inputs.groups)) == (theirs["names"], set(theirs["groups"]))
    for text in "a,0,1,set #1,nrom\n", "a, 0, 1, g, #N/A\n":
        with pytest.raises(ValueError, match="SALib has no distribution"):
            read(tmp_path, text)
