"""A varied distribution stays in its family, moves as far as it says, and is shown as it is."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import sobolwidget as sw
from sobolwidget.core.laws.marginals import Rescaled, Tabulated, as_marginal
from sobolwidget.core.variations.variation import variations_of

pytestmark = pytest.mark.filterwarnings("error")
QUANTILES = (np.arange(4000) + 0.5) / 4000
HISTOGRAM = stats.rv_histogram(([1, 3, 1], [4, 5, 6, 7]), density=True)
FREE = {
    "range": (1.9, 2.1),
    "negative range": (-3, -2),
    "normal": stats.norm(1000, 150),
    "new normal": stats.Normal(mu=0.2, sigma=0.008),
    "new uniform": stats.Uniform(a=2, b=3),
    "new truncated": stats.truncate(stats.Normal(), -1, 2),
    "new scaled": stats.Normal() * 200 + 1000,
    "new scaled and truncated": stats.truncate(2 * stats.Normal() + 9, lb=5),
    "triangular": stats.triang(0.2, 49, 2),
    "fraction": stats.beta(4, 6),
    "Gumbel": stats.gumbel_r(1013, 558),
    "gamma": stats.gamma(5, scale=2),
    "Weibull": stats.weibull_min(3),
    "truncated normal": stats.truncnorm(-2, 2, 30, 4),
    "histogram": HISTOGRAM,
    "table of a saved study": Tabulated.of_law(as_marginal(HISTOGRAM), np.empty(0)),
}
LOGARITHMIC = {
    "lognormal": stats.lognorm(0.4, scale=3),
    "log-uniform": stats.loguniform(0.1, 10),
    "new lognormal": stats.exp(stats.Normal(mu=1, sigma=0.3)),
    "new lognormal, scaled": stats.exp(0.5 * stats.Normal()),
    "new positive normal": stats.truncate(2 * stats.Normal() + 1, lb=0),
    "mixture": stats.Mixture([stats.exp(0.3 * stats.Normal() + shift) for shift in (0, 1)]),
}
COUNTS = [stats.bernoulli(0.3), stats.poisson(3), stats.binom(8, 0.4), stats.geom(0.3)]


def varied(law, amount=0.3):
    return {v.kind: as_marginal(v.law(amount)) for v in variations_of(as_marginal(law)) if v.most}


@pytest.mark.parametrize("name", FREE | LOGARITHMIC)
def test_spread_and_centre_move_by_the_amount_in_the_same_family(name):
    old, scale = (
        as_marginal((FREE | LOGARITHMIC)[name]),
        np.log if name in LOGARITHMIC else np.array,
    )
    before, laws = scale(old.ppf(QUANTILES)), varied(old)
    after = {kind: scale(law.ppf(QUANTILES)) for kind, law in laws.items()}
    assert_allclose(
        [after[k].std() / before.std() for k in ("narrower", "wider")], [0.7, 1.3], 0.01
    )
    centre = np.median if name in LOGARITHMIC else np.mean
    moves = [(centre(values) - centre(before)) / before.std() for values in after.values()]
    assert_allclose(moves, [0, 0, -0.3, 0.3], atol=0.005)
    for law in laws.values():
        assert getattr(law, "family", None) == getattr(old, "family", None)
        if isinstance(law, Rescaled) and not isinstance(old, Tabulated):
            values = law.ppf(QUANTILES[40:-40])
            assert_allclose(law.cdf(values), QUANTILES[40:-40], atol=1e-6)
            assert_allclose(law.pdf(values)[1:-1], np.gradient(law.cdf(values), values)[1:-1], 0.01)


def in_words(law, kind, amount):
    return next(v for v in variations_of(as_marginal(law)) if v.kind == kind).in_words(amount, 0.01)


def test_words_hold_no_parameter_or_digit_that_the_user_never_wrote():
    assert in_words(FREE["new scaled"], "wider", 0.2) == "sd is 240 rather than 200"
    near_zero = stats.rv_histogram(([1, 3], [0.020002284113204, 0.06, 0.1]), density=True)
    assert in_words(near_zero, "wider", 0.4).startswith("range is 0.01003 to 0.122 rather")


@pytest.mark.parametrize("law", COUNTS)
def test_a_count_moves_its_mean_and_has_no_spread_of_its_own(law):
    means = {kind: (new.law.mean() - law.mean()) / law.std() for kind, new in varied(law).items()}
    assert means == pytest.approx({"lower": -0.3, "higher": 0.3}, abs=1e-4)


@pytest.mark.parametrize(
    "law",
    [(0, 1), (0.2, 3), stats.triang(0.5, 0.1, 2), stats.truncnorm(-1, np.inf, 1, 1), stats.expon(),
     stats.expon(0.1, 1), stats.randint(1, 12), stats.poisson(0.05), (-3, -0.1)],
)  # fmt: skip
def test_a_law_that_keeps_one_sign_goes_on_keeping_it(law):
    old = as_marginal(law)
    ends = np.array([1e-12, 1 - 1e-12])
    sign, nearest = np.sign(old.ppf(ends).sum()), abs(old.ppf(ends)).min()
    variations = [each for each in variations_of(old) if each.most]
    assert variations
    for each in variations:
        assert (sign * as_marginal(each.law(each.most)).ppf(ends)).min() >= nearest / 2 - 1e-9


def test_a_category_moves_each_chance_and_the_others_share_the_rest():
    law = as_marginal(sw.Categorical(["oak", "pine", "ash"], [2, 1, 1]))
    higher = [each for each in variations_of(law) if each.kind == "higher"]
    assert len(higher) == 3
    assert higher[0].law(0.2) == sw.Categorical(["oak", "pine", "ash"], [0.6, 0.2, 0.2])
    assert higher[0].in_words(0.2) == "chance of 'oak' is 0.6 rather than 0.5"


@pytest.mark.parametrize("ends", [(1.9, 2.1), (9e9, 12.5e9), (1e6, 1e6 + 0.01), (-3e-7, 1e-7)])
def test_the_words_hold_the_very_numbers_of_the_law(ends):
    for each in variations_of(as_marginal(ends)):
        _, _, low, _, high, *_ = each.in_words(0.0991, 0.01).split()
        assert (float(low), float(high)) == each.law(0.0991, 0.01)


@pytest.mark.parametrize(
    ("law", "bound"),
    [
        ((0.92, 1), 1),
        ((0.5, 0.98), 1),
        ((92, 100), 100),
        ((0, 1), 1),
        (stats.triang(0.5, 0.9, 0.1), 1),
        (stats.truncnorm(-2, 1, 0.96, 0.04), 1),
        (stats.loguniform(0.01, 1), 1),
        (stats.randint(80, 101), 100),
    ],
)
def test_a_fraction_stays_below_1_and_a_percentage_below_100(law, bound):
    laws = [v.law(v.most) for v in variations_of(as_marginal(law)) if v.most]
    assert laws
    for each in laws:
        assert as_marginal(each).ppf(np.array(1e-9)) >= 0
        assert as_marginal(each).ppf(np.array(1.0)) <= bound + 1e-9
