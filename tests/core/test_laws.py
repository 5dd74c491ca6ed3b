"""Marginal distributions of every style, the copula, and a user's own joint distribution."""

import hashlib

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import sobolwidget as sw
from sobolwidget.core.laws.marginals import as_marginal
from sobolwidget.core.sobol.design import make_design
from tests.core.cases import UNEQUAL, JointNormal, Triangle, analyze, linear, normals, three
from tests.core.oracle import total_by_quadrature

# Each with its variance, and whether it is discrete.
LAWS = {
    "pair as a list": ([2, 5], 0.75, False),
    "unfrozen": (stats.norm, 1, False),
    "keywords": (stats.gamma(a=3, scale=2), 12, False),
    "infinite density": (stats.beta(0.5, 0.5), 1 / 8, False),
    "no ppf": (stats.exponnorm(1.5), 3.25, False),
    "histogram": (stats.rv_histogram(([1, 0, 1], [0, 1, 2, 3])), 13 / 12, False),
    "new normal": (stats.Normal(mu=1, sigma=2), 4, False),
    "new uniform": (stats.Uniform(a=0, b=3), 0.75, False),
    "new shifted": (2 * stats.Normal() + 1, 4, False),
    "new truncated": (stats.truncate(stats.Normal(), 0, 2), stats.truncnorm(0, 2).var(), False),
    "new exp": (stats.exp(stats.Normal(sigma=0.3)), stats.lognorm(0.3).var(), False),
    "new mixture": (stats.Mixture([stats.Normal(mu=-1), stats.Normal(mu=3)]), 5, False),
    "new made": (stats.make_distribution(stats.gamma)(a=2.0), 2, False),
    "bernoulli": (stats.bernoulli(0.25), 3 / 16, True),
    "shifted counts": (stats.poisson(3, loc=0.3), 3, True),
    "listed values": (stats.rv_discrete(values=([0.5, 1.5, 3], [0.5, 0.25, 0.25])), 67 / 64, True),
}
if hasattr(stats, "Binomial"):
    LAWS["new binomial"] = (stats.Binomial(n=4, p=0.5), 1, True)


@pytest.mark.parametrize("name", LAWS)
def test_any_scipy_law(name):
    law, variance, discrete = LAWS[name]
    result = analyze(lambda X: X.sum(axis=1), {"x": law, "y": (0, (12 * variance) ** 0.5)}, 2048)
    assert_allclose(result.total, 0.5, atol=0.015)
    marginal = as_marginal(law)
    assert marginal.discrete == discrete
    values = np.unique(result.largest_absolute.sample(2000, seed=0)[:, 0])
    assert (marginal.pdf(values) > 0).all()
    if discrete:
        assert_allclose(np.cumsum(marginal.pdf(values))[:3], marginal.cdf(values)[:3])


@pytest.mark.parametrize("loc", [0.3, 1, -0.7, 1e6 + 0.1])
@pytest.mark.parametrize("values", [[0.1, 0.2, 0.7], [1, 2, 7], [-0.3, 1e-7, 2e-7]])
def test_a_shift_changes_no_probability(values, loc):
    law = as_marginal(stats.rv_discrete(values=(values, [0.5, 0.3, 0.2]))(loc=loc))
    drawn = law.ppf(np.array([0.2, 0.6, 0.9]))
    assert_allclose(law.pdf(drawn), [0.5, 0.3, 0.2], rtol=1e-14)
    assert_allclose(law.cdf(drawn), [0.5, 0.8, 1], rtol=1e-14)
    between = (drawn[1:] + drawn[:-1]) / 2
    assert_array_equal(law.pdf(between), 0)
    assert_allclose(law.cdf(between), [0.5, 0.8], rtol=1e-14)


def test_shifted_listed_values_give_the_same_perturbed_indices():
    law = stats.rv_discrete(values=([0.1, 0.2, 0.7], [0.5, 0.3, 0.2]))
    plain, shifted = (analyze(linear, three(a), 512) for a in (law, law(loc=0.3)))
    assert_allclose(shifted.perturbed, plain.perturbed, rtol=0, atol=1e-8)


@pytest.mark.parametrize(
    ("law", "labels", "chances"),
    [
        (["oak", "pine", "ash"], ("oak", "pine", "ash"), [1 / 3] * 3),
        (np.array(["1", "2", "3"]), ("1", "2", "3"), [1 / 3] * 3),
        ((False, True), (False, True), [0.5, 0.5]),
        (
            sw.Categorical([8, "auto", 0.5], weights=[5, 2, 1]),
            (8, "auto", 0.5),
            [5 / 8, 1 / 4, 1 / 8],
        ),
    ],
)
def test_categories_are_drawn_with_their_weights(law, labels, chances):
    marginal, positions = as_marginal(law), np.arange(len(labels), dtype=float)
    assert repr(marginal.labels) == repr(labels)
    assert_allclose(marginal.pdf(positions), chances, rtol=1e-14)
    assert_array_equal(marginal.pdf(np.array([-1, 0.5, len(labels)])), 0)
    drawn = make_design(sw.Inputs({"x": law}), 1024, seed=0, sampler="sobol").base.values[:, 0]
    assert_allclose(np.bincount(drawn.astype(int)) / 1024, chances, rtol=0, atol=2 / 1024)


def test_a_pair_of_booleans_is_a_coin():
    result = sw.analyze(lambda on, a: (1 if on else 0) + a, {"on": (False, True), "a": (0, 1)}, 512)
    assert_allclose(result.total, [0.75, 0.25], rtol=0, atol=0.005)


@pytest.mark.parametrize("law", [stats.exponnorm(1.5, 3, 1e-9), stats.foldnorm(1), stats.argus(1)])
def test_solved_quantiles_equal_scipys(law):
    quantiles = np.array([0, 1e-9, 0.01, 0.25, 0.5, 0.9, 1 - 1e-6, 1])
    found = as_marginal(law).ppf(quantiles)
    assert_allclose(law.cdf(found), quantiles, atol=1e-6)
    assert_allclose(found, law.ppf(quantiles), atol=1e-6)


@pytest.mark.parametrize("method", ["joint", "marginal"])
def test_cell_edges_fall_between_discrete_values(method):
    law = stats.poisson(2)
    density = analyze(linear, three(law), method=method).perturbations[0]._density
    edges = (density.bins if method == "joint" else density).edges[0][1:]
    assert len(edges) > 3
    assert np.abs(edges[:, None] - law.cdf(np.arange(40))).min(axis=1).max() < 1e-12


def test_copula_keeps_the_marginals_and_the_joint_law_of_each_partner():
    laws = stats.lognorm(0.5), stats.beta(2, 5), stats.expon()
    design = make_design(three(*laws, correlation=UNEQUAL), 4096, seed=0, sampler="sobol")
    for points in [design.base, *map(design.partner, range(3))]:
        quantiles = [law.cdf(column) for law, column in zip(laws, points.values.T, strict=True)]
        assert max(stats.kstest(column, "uniform").statistic for column in quantiles) < 0.02
        assert_allclose(np.corrcoef(stats.norm.ppf(quantiles)), UNEQUAL, atol=0.01)


def test_several_correlated_switches_match_a_count_over_their_states():
    chances = np.array([0.5, 0.3, 0.2])
    scores = np.random.default_rng(0).multivariate_normal(np.zeros(3), UNEQUAL, 10**6)
    table = np.bincount((scores > stats.norm.isf(chances)) @ [4, 2, 1]) / len(scores)

    def pmf(X):
        return table[(X @ [4, 2, 1]).astype(int)]

    inputs = three(*map(stats.bernoulli, chances), correlation=UNEQUAL)
    exact = total_by_quadrature(linear, pmf, [np.arange(2.0)] * 3, [0, 1, 2])
    design = make_design(inputs, 2**15, seed=0, sampler="sobol")
    f = linear(design.base.values)
    found = [np.mean((f - linear(design.partner(k).values)) ** 2) / 2 / f.var() for k in range(3)]
    assert_allclose(found, exact, atol=0.01)
    states = design.base.take(slice(32))
    assert_allclose(np.exp(design.joint.log_pdf(states)), pmf(states.values), atol=0.002)


def test_three_ways_to_write_a_correlation():
    pairs = {("a", "b"): 0.7, ("c", "a"): -0.3, ("b", "c"): 0.1}
    frame = pd.DataFrame(UNEQUAL, index=list("abc"), columns=list("abc")).iloc[::-1, [1, 2, 0]]
    for written in (pairs, frame, UNEQUAL.tolist()):
        assert_array_equal(normals(written).correlation, UNEQUAL)


def test_own_law_on_a_triangle():
    result = analyze(lambda X: X.sum(axis=1), sw.Inputs.from_joint(Triangle()), 4096)
    assert_allclose(result.total, [0.25, 0.25], atol=0.005)  # (1/24) / (1/6)
    low, high = result.largest_absolute.sample(1000, seed=0).T
    assert (low < high).all()
    with pytest.raises(ValueError, match=r"give it a method pdf"):
        result.largest_absolute.pdf([0.1, 0.5])
    with pytest.raises(ValueError, match="needs the density of your joint distribution"):
        result.study.analyze(method="paper")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sample": lambda self, u: u[:, :2]}, r"sample\(\) must return shape"),
        ({"sample": lambda self, u: np.random.default_rng().random(u.shape)}, "no randomness"),
        ({"sample": lambda self, u: u * [1, 0, 1]}, "'b': it never varies"),
        ({"sample": lambda self, u: u * np.nan}, "NaN"),
        ({"conditional": lambda self, x, columns, u: x}, r"conditional\(\) must return shape"),
        ({"conditional": None}, "lacks one"),
        ({"names": ("a", "a", "c")}, "must all be different"),
    ],
)
def test_faulty_own_law(change, message):
    with pytest.raises(ValueError, match=message):
        sw.Study(sw.Inputs.from_joint(type("Faulty", (JointNormal,), change)()), 64)


def test_correlated_discrete_inputs_keep_the_points_that_version_1_checkpoints_have():
    laws = {"a": stats.poisson(2), "b": stats.bernoulli(0.3), "c": stats.binom(4, 0.5)}
    inputs = sw.Inputs(laws, correlation=0.6 + 0.4 * np.eye(3))
    redrawn = make_design(inputs, 512, seed=0, sampler="sobol").redrawn.values
    # From the release that wrote those checkpoints.
    assert hashlib.sha256(redrawn.astype("<i2").tobytes()).hexdigest()[:16] == "5597af6d5466473f"
