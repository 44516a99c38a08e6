"""Logs that are drawn from stated figures."""

import numpy as np

from seisinv.prior.stated_rocks import StatedRocks

MEANS, DEVIATIONS = np.array([[2600.0, 1000], [3400, 1900]]), np.array([[100.0, 90], [500, 300]])
CORRELATIONS = np.array([[[1, 0.8], [0.8, 1]], [[1, -0.3], [-0.3, 1]]])


def test_the_logs_have_the_stated_figures_and_one_vertical_correlation():
    logs, facies = StatedRocks.from_moments(np.array([0.7, 0.3]), MEANS, DEVIATIONS, CORRELATIONS).draw(100, 0.6)
    assert abs(facies.mean() - 0.3) < 1e-3
    for n in range(2):
        own = logs.swapaxes(0, 1)[:, facies == n]
        np.testing.assert_allclose(np.exp(own).mean(axis=1), MEANS[n], rtol=1e-3)
        np.testing.assert_allclose(np.exp(own).std(axis=1), DEVIATIONS[n], rtol=0.02)
        np.testing.assert_allclose(np.corrcoef(own), CORRELATIONS[n], atol=1e-9)
    for series in (facies, logs[:, 0] - np.log(MEANS[facies, 0])):
        found = [np.corrcoef(series[:, lag:].ravel(), series[:, :-lag].ravel())[0, 1] for lag in (1, 2, 3)]
        np.testing.assert_allclose(found, 0.6 ** np.arange(1, 4), atol=0.07)


def test_a_very_rare_facies_still_has_cells_for_a_distribution():
    _, facies = StatedRocks.from_moments(np.array([1, 1e-6]), MEANS, DEVIATIONS, CORRELATIONS).draw(64, 0.9)
    assert facies.sum() == 20
