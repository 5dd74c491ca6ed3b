"""The grids and curves that the panel draws, against the perturbed distribution itself."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from sobolwidget.core.pictures import diagnostics, maps
from tests.core.cases import CASES, analyze, linear, result_of, three


@pytest.mark.parametrize("case", ["uniform", "unbounded", "discrete", "correlated", "marginal"])
@pytest.mark.parametrize("columns", [(1,), (2, 0)])
def test_averaged_map_is_a_ratio_of_histograms(case, columns):
    changed = result_of(case).perturbations[0]
    found = maps.averaged_map(changed, columns, steps=24)
    edges = [axis.edges for axis in found.axes]
    X = changed.at(0).sample(2**17, seed=0)
    counts, sums = (
        np.histogramdd(X[:, columns], edges, weights=weights)[0]
        for weights in (None, changed.at(0.6).weight(X))
    )
    filled = counts > 150
    expected = sums[filled] / counts[filled]
    assert (
        np.abs(found.ratio(0.6)[filled] - expected).mean()
        < 0.3 * np.abs(expected - 1).mean() + 0.01
    )


@pytest.mark.parametrize("case", ["uniform", "paper", "marginal"])
def test_slice_is_the_weight_and_its_outlines_tile_the_plane(case):
    changed, through = result_of(case).perturbations[0], np.array([0.5, 0.3, 0.5])
    found = maps.sliced_map(changed, (2, 0), through)
    c, a = np.meshgrid(*(axis.centres for axis in found.axes), indexing="ij")
    X = np.column_stack([a.ravel(), np.full(a.size, 0.3), c.ravel()])
    assert_allclose(found.ratio(changed.delta).ravel(), changed.weight(X))
    x, y = maps.cell_outlines(changed, (2, 0), through)
    # The default method's two colours show every boundary, so it has no outlines.
    assert np.ptp(x, axis=1) @ np.ptp(y, axis=1) == pytest.approx(0 if case == "uniform" else 1)


@pytest.mark.parametrize("method", ["joint", "marginal"])
def test_most_visible_pair_leaves_out_an_ignored_input(method):
    result = analyze(lambda X: X[:, 0] + X[:, 2], three(), method=method)
    assert maps.most_visible_pair(result.perturbations[0]) == (0, 2)


def test_output_histogram_matches_fresh_outputs():
    changed = result_of("uniform", 4096).perturbations[0].at(-0.7)
    found = diagnostics.output_histogram(changed)
    fresh = np.histogram(linear(changed.sample(10**5, seed=0)), found.edges, density=True)[0]
    error, change = (np.abs(found.density(delta) - fresh).mean() for delta in (-0.7, 0))
    assert error < change / 2


def test_convergence_shows_what_smaller_studies_give():
    sizes, indices = diagnostics.convergence(result_of("uniform"))
    assert list(sizes[-3:]) == [256, 512, 1024]
    assert_allclose(indices[-3], analyze(*CASES["uniform"][:2], 256).total)


def test_noise_curve_crosses_tau_at_the_admissible_ends():
    changed = result_of("uniform").perturbations[0]
    deltas, ratios = diagnostics.noise_curve(changed)
    assert tuple(deltas[ratios <= 1.5][[0, -1]]) == changed.delta_range
