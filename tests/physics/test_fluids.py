"""Batzle and Wang's fluids, against measured values and against rock-physics-open."""

from itertools import product

import numpy as np
import pytest

from seisinv.physics import fluids

PRESSURES_MPA = (5.0, 15.0, 30.0, 60.0, 100.0)
TEMPERATURES_C = (20.0, 60.0, 100.0, 150.0)
APIS = (15.0, 30.0, 45.0)


@pytest.fixture(scope="module")
def peer():
    return pytest.importorskip("rock_physics_open.fluid_models")


def conditions(*others):
    return np.array(list(product(PRESSURES_MPA, TEMPERATURES_C, *others)))


def assert_same(fluid, rows, theirs):
    ours = [fluid(*row) for row in rows]
    np.testing.assert_allclose([f.rho for f in ours], theirs[1], rtol=1e-3)
    np.testing.assert_allclose([f.bulk_gpa * 1e9 for f in ours], theirs[2], rtol=1e-3)


def test_brine_agrees_with_the_peer(peer):
    rows = conditions((0.0, 35e3, 100e3, 250e3))
    p, t, salinity = rows.T
    assert_same(fluids.brine, rows, peer.brine_properties(t, p * 1e6, salinity))


def test_gas_agrees_with_the_peer(peer):
    rows = conditions((0.56, 0.7, 0.9))
    p, t, gravity = rows.T
    assert_same(fluids.gas, rows, peer.gas_properties(t, p * 1e6, gravity))


def test_dead_and_live_oil_agree_with_the_peer(peer):
    """The peer's default for live oil is Han and Batzle's later model, so the paper's is asked for."""
    rows = conditions(APIS, (0.6, 0.9), (0.0, 20.0, 100.0, 200.0))
    p, t, api, gravity, ratio = rows.T
    assert_same(fluids.oil, rows, peer.oil_properties(t, p * 1e6, 141.5e3 / (api + 131.5), ratio, gravity, "BW"))


def test_the_most_gas_agrees_with_the_peer(peer):
    """The peer keeps Standing's offset of 0.176 MPa, which the paper drops."""
    bubble_point = pytest.importorskip("rock_physics_open.fluid_models.oil_model.oil_bubble_point")
    rows = conditions(APIS, (0.6, 0.9))
    p, t, api, gravity = rows.T
    theirs = bubble_point.max_gor_standing(141.5e3 / (api + 131.5), (p - 0.176) * 1e6, gravity, t)
    np.testing.assert_allclose([fluids.most_gas_oil_ratio(*row) for row in rows], theirs, rtol=1e-3)


@pytest.mark.parametrize(("salinity_ppm", "velocity", "rho"), [(0, 1482.3, 998.2), (35_000, 1521.5, 1024.8)])
def test_fresh_water_and_sea_water_are_as_measured_at_20_degrees(salinity_ppm, velocity, rho):
    water = fluids.brine(0.1, 20.0, salinity_ppm)
    assert water.rho == pytest.approx(rho, rel=5e-3)
    assert np.sqrt(water.bulk_gpa * 1e9 / water.rho) == pytest.approx(velocity, rel=2e-3)


def test_methane_at_one_atmosphere_is_nearly_ideal():
    assert fluids.gas(0.101325, 15.0, 0.556).rho == pytest.approx(0.68, rel=0.03)


def test_dissolved_gas_makes_oil_lighter_and_softer():
    oils = [fluids.oil(30.0, 90.0, 35.0, 0.7, ratio) for ratio in (0.0, 30.0, 90.0, 150.0)]
    assert np.all(np.diff([[f.bulk_gpa, f.rho] for f in oils], axis=0) < 0)
