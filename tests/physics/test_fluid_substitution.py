"""Gassmann's equations and predicted shear, against another library and the generator's forward model."""

from dataclasses import replace

import numpy as np
import pytest

from seisinv.physics import fluid_substitution as physics
from seisinv.physics.fluids import Fluid
from seisinv.synth.field_like import rock_physics
from seisinv.wells.pore_fluids import PorousRock

BRINE, OIL, GAS = Fluid(*rock_physics.BRINE), Fluid(*rock_physics.OIL), Fluid(0.05, 180)


def rock(sw=1.0, calcite=0.0):
    """Built from its dry frame, so that no substitution went into it."""
    rng = np.random.default_rng(0)
    clay, porosity, cement = rng.uniform((0, 0.08, 0), (0.3, 0.35, 0.5), (200, 3)).T
    sw = np.full(200, sw)
    elastic = rock_physics.saturated_rock(clay, calcite * (1 - clay), porosity, cement, sw, np.full(200, 2200.0))
    return PorousRock.from_logs(elastic, np.array([porosity, clay, sw]), BRINE, OIL)


@pytest.mark.parametrize("calcite", [0, 1])
@pytest.mark.parametrize(("before", "after"), [(1, 0.3), (0.2, 1), (0.6, 0.1)])
def test_a_substituted_rock_is_the_one_built_with_that_fluid(before, after, calcite):
    np.testing.assert_allclose(rock(before, calcite).filled_with(OIL, after), rock(after, calcite).elastic, rtol=1e-9)


@pytest.mark.parametrize("fluid", [OIL, GAS])
def test_there_and_back_returns_the_log(fluid):
    wet = rock()
    charged = replace(wet, elastic=wet.filled_with(fluid, 0.25), sw=np.full(200, 0.25), hydrocarbon=fluid)
    assert (charged.elastic[0] * charged.elastic[2] < 0.995 * wet.elastic[0] * wet.elastic[2]).all()
    np.testing.assert_allclose(charged.filled_with(fluid, 1), wet.elastic, rtol=1e-10)


def test_gassmann_and_the_mixes_agree_with_another_library():
    peer = pytest.importorskip("rock_physics_open.equinor_utilities.std_functions")
    wet, ones = rock(), np.ones(200)
    mineral = peer.voigt_reuss_hill(36.6e9 * ones, 45e9 * ones, 21e9 * ones, 7e9 * ones, 1 - wet.vsh)[0]
    fluid_pa, fluid_rho = peer.wood(0.25 * ones, 2.7e9 * ones, 1020 * ones, 0.05e9 * ones, 180 * ones)
    bulk, shear = peer.moduli(*wet.elastic)
    rho = wet.elastic[2] + wet.porosity * (fluid_rho - 1020)
    vp, vs = peer.velocity(peer.gassmann2(bulk, 2.7e9 * ones, fluid_pa, wet.porosity, mineral), shear, rho)[:2]
    np.testing.assert_allclose(wet.filled_with(GAS, 0.25), [vp, vs, rho], rtol=1e-9)


def test_a_rock_that_cannot_be_is_left_out():
    # Sound, softer than grains afloat in brine, stiffer than quartz, without pores, and with no bulk modulus.
    elastic = np.array(
        [[3000.0, 1500, 7000, 3000, 3000], [1500, 500, 3000, 1500, 2900], [2200, 2200, 2600, 2200, 2200]]
    )
    fractions = np.array([[0.25, 0.25, 0.02, 0, 0.25], [0] * 5, [1] * 5])
    found = PorousRock.from_logs(elastic, fractions, BRINE, OIL, physics.QUARTZ).filled_with(OIL, 0.2)
    assert np.isnan(found).tolist() == [[False, True, True, True, True]] * 3


def test_the_logs_give_the_mineral_and_the_density_gives_a_missing_porosity():
    assert [rock(0.4, calcite).mineral.name for calcite in (0, 1)] == ["quartz", "calcite"]
    known = rock(0.4)
    found = PorousRock.from_logs(known.elastic, np.array([known.porosity * np.nan, known.vsh, known.sw]), BRINE, OIL)
    np.testing.assert_allclose(found.porosity, known.porosity)


def test_shear_predicted_in_gas_is_that_of_the_same_rock_in_brine():
    wet = rock()
    wet = replace(wet, elastic=np.array([wet.elastic[0], wet.predicted_shear(), wet.elastic[2]]))
    charged = replace(wet, elastic=wet.filled_with(GAS, 0.2), sw=np.full(200, 0.2), hydrocarbon=GAS)
    sound = np.isfinite(charged.elastic[0])
    assert sound.sum() > 150
    unaware = physics.brine_shear(charged.elastic[0], wet.vsh, wet.mineral)
    assert np.median(unaware[sound] / charged.elastic[1, sound]) < 0.92
    np.testing.assert_allclose(charged.predicted_shear()[sound], charged.elastic[1, sound], rtol=2e-3)
