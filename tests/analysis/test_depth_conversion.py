"""The conversion to depth, against dense kriging, refitting and closed forms."""

from dataclasses import replace

import numpy as np
import pytest

from seisinv.analysis.depth.control import DepthControl, Velocities, WellDepths, stacked_m
from seisinv.analysis.depth.conversion import Conversion
from seisinv.analysis.depth.markers import crossing, left_out_shifts_m
from seisinv.analysis.depth.overburden import depth_at_m
from seisinv.errors import InputError

TRACES, CELLS, ALL = 41, 20, slice(None)
VELOCITIES = Velocities(("vp", "vs", "rho"), np.ones(2), np.full(CELLS, 3000.0), 2000.0, 4.0)
OWN_M = 2000 + 6.0 * np.arange(CELLS + 1)
INSIDE = np.ones((TRACES, CELLS), bool)


def well(number, trace, mistie_m, tied=True):
    return WellDepths(number, np.broadcast_to(trace, CELLS + 1), OWN_M + mistie_m, tied)


def control(*wells, **settings):
    places_m = np.c_[100.0 * np.arange(TRACES), np.zeros(TRACES)]
    usual = DepthControl(VELOCITIES, places_m, np.full(TRACES, 2000.0), 2000.0, wells, 0.5, 0.0, 0.05)
    return replace(usual, **settings)


def convert(control, count=400, scatter=0.0, inside=INSIDE):
    """The conversion, the models of 3000 m/s, and the depths of their edges."""
    models = (3000 * np.exp(scatter * np.random.default_rng(0).standard_normal((1, count, TRACES, CELLS)))).astype("f4")
    models[..., ~inside] = np.nan
    conversion = Conversion.fit(control, lambda traces: (models[:, :, traces], inside[traces]), range(count), 1)
    return conversion, models, conversion.edges_m(ALL, models, inside)


def test_the_overburden_has_the_mean_and_the_variance_of_dense_kriging():
    at, misties_m, relief_ms = np.array([4, 18, 33]), np.array([12.0, -9.0, 20.0]), 30 * np.sin(np.arange(TRACES) / 7)
    wells = [well(n, trace, mistie_m) for n, (trace, mistie_m) in enumerate(zip(at, misties_m, strict=True))]
    stated = control(*wells, variation=0.01, range_m=2500.0, timing_ms=0.01, relief_ms=relief_ms)
    top_m = convert(stated, 1600)[2][..., 0] - 2000

    x = 5.918 * 100 * np.abs(np.subtract.outer(np.arange(TRACES), np.arange(TRACES))) / 2500
    covariance = 100**2 + 0.3**2 * np.outer(relief_ms, relief_ms) + 20**2 * (1 + x + x**2 / 3) * np.exp(-x)
    gain = np.linalg.solve(covariance[np.ix_(at, at)], covariance[at]).T
    np.testing.assert_allclose(top_m.mean(axis=0), gain @ misties_m, atol=0.02)
    expected_m = np.sqrt(np.abs(np.diag(covariance - gain @ covariance[at])))
    np.testing.assert_allclose(top_m.std(axis=0), expected_m, rtol=0.12, atol=0.1)


def test_a_deviated_well_is_met_along_its_path_with_the_spread_of_its_tie():
    path, drift_m = 10 + np.arange(CELLS + 1) // 8, np.linspace(5, 2, CELLS + 1)
    conversion, _, edges_m = convert(control(well(0, path, drift_m), well(1, 30, -4.0), timing_ms=2.0))
    along_m = edges_m[:, path, np.arange(CELLS + 1)]
    misties_m = np.abs(along_m.mean(axis=0) - OWN_M - drift_m)
    assert misties_m[::10].max() < 0.02 and misties_m.max() < 1
    # A shift of 2 ms at 3000 m/s, and the drift.
    expected_m = np.sqrt(3.0**2 + np.mean(conversion.scales[:, 2] ** 2))
    np.testing.assert_allclose(along_m.std(axis=0)[::10], expected_m, rtol=0.15)


def test_a_well_that_did_not_tie_gives_way_to_one_that_did():
    edges_m = convert(control(well(0, 20, 0.0), well(1, 21, 12.0, tied=False)), 100)[2]
    assert np.abs(edges_m.mean(axis=0)[[20, 21]] - OWN_M).max() < 1


def test_wells_that_agree_narrow_the_spread_between_them():
    spreads = [
        convert(control(*(well(n, 8 * n, size_m * (-1) ** n) for n in range(6))), 100)[2][:, 20, 0].std()
        for size_m in (0.0, 20.0)
    ]
    assert spreads[0] < spreads[1] / 3


def test_without_wells_the_spread_is_the_stated_one():
    top_m = convert(control(bias=0.03, variation=0.04), 800)[2][..., 0]
    np.testing.assert_allclose(top_m.mean(axis=0), 2000, atol=0.01)
    assert top_m.std() == pytest.approx(100, rel=0.1)


def test_cells_keep_their_own_thickness_whatever_the_block():
    inside = np.arange(CELLS) >= np.arange(TRACES)[:, None] // 8
    conversion, models, edges_m = convert(control(well(0, 2, 3.0)), 8, 0.1, inside)
    assert edges_m.dtype == np.float32 and (np.diff(edges_m) > 0).all()
    assert np.corrcoef(np.diff(edges_m)[:, inside].ravel(), models[0][:, inside].ravel())[0, 1] > 0.9
    assert np.diff(edges_m)[:, ~inside].mean() == pytest.approx(4.0, rel=0.1)
    for part in (slice(0, 1), slice(7, 30)):
        np.testing.assert_array_equal(conversion.edges_m(part, models[:, :, part], inside[part]), edges_m[:, part])


def test_depths_deepen_even_where_a_well_contradicts_the_velocities():
    edges_m = convert(control(well(0, 5, -5.9 * np.arange(CELLS + 1))), 8, 0.2)[2]
    assert (np.diff(edges_m) > 0).all()


def test_a_left_out_well_is_missed_as_by_a_conversion_without_it():
    wells = [well(n, 4 + 10 * n, np.linspace(m, 1.3 * m, CELLS + 1)) for n, m in enumerate((5.0, 14.0, 9.0, -8.0))]
    conversion, _, edges_m = convert(control(*wells), 600)
    edges, shift_m = left_out_shifts_m(conversion)[3]
    without_m = convert(control(*wells[:3]), 600)[2]
    assert shift_m.min() > 10
    np.testing.assert_allclose(shift_m, (without_m - edges_m).mean(axis=0)[34, edges], atol=0.5)


def test_the_three_kinds_of_velocity_give_one_depth():
    time_ms, interval = 100.0 * np.arange(12), 1500 + 170.0 * np.arange(12)
    depth_m = stacked_m(interval * 0.05)[:-1]
    average = np.r_[1500, 2000 * depth_m[1:] / time_ms[1:]]
    rms = np.r_[1500, np.sqrt(np.cumsum(interval**2)[:-1] / np.arange(1, 12))]
    for kind, velocity in (("interval", interval), ("average", average), ("rms", rms)):
        np.testing.assert_allclose(depth_at_m(velocity[None], time_ms, kind, 900.0), depth_m[9])
    np.testing.assert_allclose(depth_at_m(rms[None], time_ms, "rms", 950.0), depth_m[9:11].mean())
    with pytest.raises(InputError, match="falls too fast"):
        depth_at_m(np.array([[3000.0, 3000.0, 1500.0]]), time_ms[:3], "rms", 150.0)


def test_a_well_that_enters_the_survey_below_a_horizon_does_not_meet_it():
    assert crossing(np.array([-1, -1, 0, 0]), np.array([0.5])) == -1
    assert crossing(np.array([0, 0, 0, 0]), np.array([6.0])) == -1
