"""The surrogate's indices against exact ones, and whether it owns up to what it misses."""

import warnings
from itertools import product

import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc
from sklearn.ensemble import RandomForestRegressor
from sklearn.gaussian_process.kernels import RBF, Matern
from sklearn.linear_model import LinearRegression

import sobolwidget as sw
from sobolwidget.core.surrogate import gaussian_process, regressors
from sobolwidget.display.figures.fit import plot_fit
from sobolwidget.study.existing_runs import analyze_runs

pytestmark = pytest.mark.filterwarnings("error", "ignore:No ranking can be trusted")
CUBE = {"a": (0, 1), "b": (0, 1), "c": (0, 1)}


def points(runs, d=3, seed=0):
    return qmc.LatinHypercube(d, rng=seed).random(runs)


def twisted(X):
    """Its variance is 1/12 from a, 4/12 from b, and 3/12 from a and c together."""
    return X[:, 0] + 2 * X[:, 1] + 6 * (X[:, 0] - 0.5) * (X[:, 2] - 0.5)


TOTAL, FIRST_ORDER = np.array([4, 4, 3]) / 8, np.array([1, 4, 0]) / 8


def analyzed(X, y, inputs=CUBE, **options):
    return analyze_runs(X, y, inputs, **{"n": 2048} | options)


def assert_covers(intervals, truth):
    assert (intervals[:, 0] <= truth).all(), intervals
    assert (intervals[:, 1] >= truth).all(), intervals


def test_ishigami_from_200_runs():
    model, inputs = sw.examples.ishigami
    X = np.pi * (2 * points(200) - 1)
    result = analyze_runs(X, model(X), inputs)
    np.testing.assert_allclose(result.total, [0.5576, 0.4424, 0.2437], rtol=0, atol=0.01)
    np.testing.assert_allclose(result.first_order, [0.3139, 0.4424, 0], rtol=0, atol=0.01)
    fit = result.surrogate
    assert (fit.n_runs, fit.is_poor, fit.description) == (200, False, "a Gaussian process")
    assert "a surrogate's" in fit.notice
    assert "Q² of 0.99" in fit.notice
    np.testing.assert_array_equal(np.sort(fit.actual), np.sort(model(X)))
    assert fit.q2 == pytest.approx(1 - np.mean((fit.actual - fit.predicted) ** 2) / model(X).var())


@pytest.mark.parametrize(
    ("correlation", "peer"),
    [(0, Matern(1, nu=0.5)), (1, Matern(3**0.5, nu=1.5)), (2, RBF(0.5**0.5))],
    ids=["exponential", "Matérn", "Gaussian"],
)
def test_the_process_is_at_its_likelihoods_peak_and_predicts_by_the_book(correlation, peer):
    X, new, other = points(40, 2), points(5, 2, 1), points(5, 2, 2)
    y = stats.zscore(np.sin(5 * X[:, 0]) * X[:, 1] + np.random.default_rng(0).normal(0, 0.05, 40))
    chosen = gaussian_process.CORRELATIONS[correlation]
    kernel = gaussian_process.tune(X, y, np.zeros(2, dtype=bool), chosen)

    def between(A, B, lengths=kernel.lengths):
        factors = zip(kernel.weights, (A / lengths).T, (B / lengths).T, strict=True)
        return np.prod([1 - w + w * peer(a[:, None], b[:, None]) for w, a, b in factors], axis=0)

    def likelihood(lengths):
        matrix = between(X, X, lengths) + kernel.nugget * np.eye(40)
        variance = y @ np.linalg.solve(matrix, y) / 40
        return stats.multivariate_normal(cov=variance * matrix).logpdf(y)

    for change in ([4, 1], [1 / 4, 1], [1, 1 / 4]):
        assert likelihood(kernel.lengths * change) < likelihood(kernel.lengths)
    process = gaussian_process.GaussianProcess(kernel, X, y)
    coefficients = np.linalg.solve(between(X, X) + kernel.nugget * np.eye(40), y)
    np.testing.assert_allclose(process.predict(new), between(new, X) @ coefficients, atol=1e-8)
    swapped = [np.column_stack([other[:, 0], new[:, 1]]), other]
    np.testing.assert_allclose(
        process.predict_swaps(new, other, [(0,), (0, 1)]).T,
        [between(rows, X) @ coefficients for rows in swapped],
        atol=1e-8,
    )
    without_first = gaussian_process.GaussianProcess(kernel, X[1:], y[1:]).predict(X[:1])[0]
    assert process.left_out_residuals()[0] == pytest.approx(y[0] - without_first, abs=1e-8)


@pytest.mark.parametrize("seed", range(3))
def test_an_effect_that_the_fit_misses_is_inside_the_intervals(seed):
    """c ripples too fast to learn, yet it matters more than b."""
    X = points(150, seed=seed)
    y = X[:, 0] + 0.3 * X[:, 1] + 0.15 * np.sin(400 * np.pi * X[:, 2])
    truth = np.array([1 / 12, 0.09 / 12, 0.15**2 / 2])
    truth /= truth.sum()
    result = analyzed(X, y, regressor=LinearRegression())
    assert result.total[2] < 0.01 < result.total[1]
    assert_covers(result.total_ci, truth)
    assert_covers(result.first_order_ci, truth)
    assert result._baseline.outputs.total.tied(1, 2)
    assert not result._baseline.outputs.total.tied(0, 1)


def test_a_forest_is_copied_seeded_and_doubted():
    forest, X = RandomForestRegressor(10), points(300)
    result, again = (analyzed(X, twisted(X), regressor=forest) for _ in range(2))
    assert not hasattr(forest, "estimators_")
    assert "your RandomForestRegressor" in result.surrogate.notice
    np.testing.assert_array_equal(result.total_ci, again.total_ci)
    assert abs(result.total - TOTAL).max() > 0.05
    assert_covers(result.total_ci, TOTAL)
    assert_covers(result.first_order_ci, FIRST_ORDER)


def test_trees_learn_from_the_runs_that_the_process_cannot_take(monkeypatch):
    monkeypatch.setattr(regressors, "PROCESS_ROWS", 60)
    X = points(3000)
    y = (X[:, 0] > 0.5) * (X[:, 1] > 0.5) * 1.0
    result = analyzed(X, y, n=1024)
    assert result.surrogate.description == "a Gaussian process with boosted trees"
    assert result.surrogate.q2 > 0.95
    np.testing.assert_allclose(result.total, [2 / 3, 2 / 3, 0], rtol=0, atol=0.03)
    assert_covers(result.total_ci, [2 / 3, 2 / 3, 0])


def test_groups_and_correlated_inputs():
    X = points(40)
    grouped = analyzed(X, twisted(X), sw.Inputs(CUBE, groups={"ac": ["a", "c"]}))
    np.testing.assert_allclose(grouped.total, [0.5, 0.5], rtol=0, atol=0.01)
    laws = sw.Inputs(dict.fromkeys("ab", stats.norm()), correlation={("a", "b"): 0.6})
    X = stats.norm.ppf(points(60, 2)) @ np.array([[1, 0.6], [0, 0.8]])
    result = analyzed(X, X @ [1, 2], laws)
    np.testing.assert_allclose(result.total, np.array([0.64, 2.56]) / 7.4, rtol=0, atol=0.01)
    assert result.first_order is result.surrogate.first_order_errors is None


class Disc:
    names = ("a", "b")

    def sample(self, u):
        angle = 2 * np.pi * u[:, 1:]
        return np.sqrt(u[:, :1]) * np.hstack([np.cos(angle), np.sin(angle)])

    def conditional(self, points, columns, u):
        return (2 * u - 1) * np.sqrt(1 - points[:, [1 - columns[0]]] ** 2)


def test_runs_outside_the_support_of_a_users_joint_law():
    X = 2.2 * points(60, 2) - 1.1
    result = analyzed(X, X @ [1, 2], sw.Inputs.from_joint(Disc()), regressor=LinearRegression())
    np.testing.assert_allclose(result.total, [0.2, 0.8], rtol=0, atol=0.01)
    assert np.isfinite(result.total_ci).all()


@pytest.mark.parametrize("runs", [20, 60])
def test_pure_noise_is_a_poor_fit(runs):
    """With ten inputs, a kernel tuned on all the runs would seem to predict them."""
    inputs = dict.fromkeys("abcdefghij", (0, 1))
    fit = analyzed(points(runs, 10), np.random.default_rng(1).normal(size=runs), inputs).surrogate
    assert fit.is_poor
    assert fit.q2 < 0.2
    assert "add runs" in fit.notice
    assert "too poor for a ranking" in plot_fit(fit, "y").axes[0].get_title()


def test_runs_that_differ_in_one_swept_input_do_not_vouch_for_each_other():
    X = np.repeat(points(16), 6, axis=0)
    X[:, 2] = points(96, 1).ravel()
    fit = analyzed(X, np.repeat(np.random.default_rng(0).normal(size=16), 6)).surrogate
    assert fit.q2 < 0.5
    assert fit.is_poor


def test_sweeps_within_categories_are_no_such_families():
    X = np.array(list(product(range(6), np.linspace(0, 1, 8))))
    laws = {"kind": sw.Categorical(range(6)), "x": (0, 1)}
    assert analyzed(X, np.sin(9 * X[:, 0]) + X[:, 1], laws).surrogate.q2 > 0.99


def test_noise_counts_as_misfit_unless_it_is_stated_or_measured():
    rng, X = np.random.default_rng(0), points(200)
    y = twisted(X) + rng.normal(0, 0.4, 200)
    unknown, stated = analyzed(X, y), analyzed(X, y, noise=0.4)
    assert stated.surrogate.unexplained < 0.1 < unknown.surrogate.unexplained
    assert_covers(stated.total_ci, TOTAL)
    with pytest.raises(ValueError, match="noise = 4 is more than the table allows"):
        analyzed(X, y, noise=4, regressor=LinearRegression())
    X = np.repeat(points(80), 4, axis=0)
    repeated = analyzed(X, twisted(X) + rng.normal(0, 0.8, 320))
    assert "repeated runs at 80 point(s) differ" in repeated.surrogate.notes[0]
    assert repeated.surrogate.unexplained < 0.7 * (1 - repeated.surrogate.q2)
    assert_covers(repeated.total_ci, TOTAL)


def one_at_a_time():
    X = np.full((30, 3), 0.5)
    for j in range(3):
        X[10 * j : 10 * j + 10, j] = np.linspace(0, 1, 10)
    return X


@pytest.mark.parametrize(
    ("X", "words"),
    [
        (points(60) * [0.6, 1, 1], r"The distribution of a reaches beyond the runs: 4\d%"),
        (points(60) + np.array([5, 0, 0]), "The distribution of a reaches beyond the runs: 100%"),
        (one_at_a_time(), r"lack combinations of \(a, b"),
        (np.array(list(product([0, 0.5, 1], repeat=3))), "wide gaps in .* The same goes for"),
        (points(60)[:, [0, 0, 1]], r"correlated in the runs.* a with b \(\+1.00\)"),
        (points(60) * [1, 1, 0] + np.outer(points(60) @ [0.5, 0.5, 0], [0, 0, 1]), "is an output"),
    ],
    ids=["beyond", "elsewhere", "one at a time", "grid", "copied column", "derived column"],
)
def test_a_high_q2_does_not_vouch_for_regions_without_runs(X, words):
    with pytest.warns(UserWarning, match=words) as caught:
        fit = analyzed(X, X @ [1, 2, 3], regressor=LinearRegression()).surrogate
    (said,) = (str(warning.message) for warning in caught)
    assert len(fit.warnings) == 1
    assert said.startswith("No ranking can be trusted")
    assert {warning.filename for warning in caught} == {__file__}
    assert fit.q2 > 0.999
    assert fit.is_poor


def test_runs_that_follow_the_laws_or_surround_them_raise_no_alarm():
    laws = {"a": stats.norm(), "b": stats.lognorm(0.5), "c": stats.poisson(3), "d": stats.uniform()}
    for seed in range(10):
        uniforms = np.random.default_rng(seed).random((40 + 20 * seed, 4))
        X = np.column_stack([law.ppf(u) for law, u in zip(laws.values(), uniforms.T, strict=True)])
        inputs = laws | {"d": (0.4, 0.45)} if seed % 2 else laws
        assert not analyzed(
            X, X.sum(axis=1), inputs, regressor=LinearRegression()
        ).surrogate.is_poor


def test_errors_are_weighed_where_the_laws_are():
    """The model is rough only in a tenth of the table, and the distributions sit there."""
    X = points(2000, 2)
    y = X[:, 0] + 0.3 * X[:, 1] + 0.4 * (X[:, 1] > 0.9) * np.sin(2000 * X[:, 1])
    fit = analyzed(X, y, {"a": (0, 1), "b": (0.9, 1)}, regressor=LinearRegression()).surrogate
    assert fit.q2 > 0.85
    assert fit.is_poor


def test_the_figure_shows_the_held_out_runs():
    X = points(30)
    fit = analyzed(X, twisted(X)).surrogate
    figure = plot_fit(fit, "$cost^$")
    drawn = figure.axes[0].collections[0].get_offsets()
    np.testing.assert_array_equal(drawn, np.column_stack([fit.actual, fit.predicted]))
    assert figure._repr_png_().startswith(b"\x89PNG")


@pytest.mark.parametrize("seed", [0, 2])
def test_a_kink_among_few_of_many_runs_does_not_throw_the_surrogate(seed):
    def kinked(X):
        return np.exp(X[:, 0]) * (1 + X[:, 1]) + 6 * np.maximum(X[:, 0] - 1, 0) * np.sin(
            3 * X[:, 2]
        )

    inputs = {"a": (0, 1.2), "b": (0, 1), "c": (0, 1)}
    X = np.random.default_rng(seed).random((3000, 3))
    X[:256, 0] *= 1.2
    with warnings.catch_warnings(action="ignore"):  # of the uneven runs
        result = sw.analyze_runs(X, kinked(X), inputs=inputs)
    assert result.total == pytest.approx(sw.analyze(kinked, inputs).total, abs=0.03)
