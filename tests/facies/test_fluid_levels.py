"""The share of the lighter fluid by time, on cells whose evidence is drawn from a known earth."""

import numpy as np
import pytest
from scipy.special import expit, logit

from seisinv.facies.bodies import BodyField, threshold
from seisinv.facies.fluid_levels import share_by_time

EXPECTED = 0.2


def inferred(true_share):
    """Each cell is oil or brine, and is seen through noise as large as their difference."""
    rng = np.random.default_rng(0)
    oil = rng.random((400, len(true_share))) < true_share
    chance = expit(logit(EXPECTED) + oil + rng.standard_normal(oil.shape) - 0.5)
    return share_by_time(chance, 1 - chance, np.ones(oil.shape, bool), EXPECTED, 1.0)


@pytest.mark.parametrize("true_share", [[0.95] * 7 + [0] * 13, [0] * 20, [0.5] * 20, [0.95] * 5 + [0.3] * 15])
def test_a_contact_an_empty_trap_and_stacked_pays_are_each_found(true_share):
    np.testing.assert_allclose(inferred(np.array(true_share)), true_share, atol=0.1)


def test_without_evidence_the_share_is_the_expected_one_and_higher_on_top():
    chance = np.full((10, 200), EXPECTED / 2)
    share = share_by_time(chance, 0.5 - chance, np.ones(chance.shape, bool), EXPECTED, 1.0)
    assert share.mean() == pytest.approx(EXPECTED, abs=0.015)
    assert (np.diff(share) <= 0).all() and share[0] > 3 * share[-1]


def test_a_field_claims_its_share_at_each_time():
    shares, axes = np.array([[0.002, 0.05, 0.3, 0.6]]), np.array([False, True])
    field = BodyField(0, np.array([0.05]), np.array([0.5]), np.array([4.0]), np.full(2, 10.0), 0.2, shares)
    deviation = np.sqrt(field.covariance(axes)[0] + 0.5**2)
    exact = [threshold(share, deviation, field.softness) for share in shares[0]]
    np.testing.assert_allclose(field.level_thresholds(axes, 4)[0], exact, atol=0.005)
