"""Thickness, volumes and probabilities against sums made by hand from the stored realizations."""

import json
import shutil

import h5py
import numpy as np
import pytest
import xarray
from support import attribute, read, refusal, seisinv

from seisinv.analysis.decisions import draw_facies

ASKED = {
    "thickness": {
        "sand": {"facies": ["brine sand", 2], "velocity_m_s": 2000},
        "all": {"facies": [0, 1, 2]},
        "upper gas": {"facies": "gas sand", "window_ms": [0, 1e5]},
    },
    "conditions": {"soft": {"below": {"ip": 6.2e6, "vp_vs": 1.8}, "above": {"rho": 2100}}},
}


def decide(case, out, asked=ASKED, command="decisions", threads=1):
    settings = {"decisions": json.dumps(asked)}
    return seisinv(command, case / "config.yaml", "--output", out, "--threads", threads, settings=settings)


@pytest.fixture(scope="module")
def decided(cube, tmp_path_factory):
    out = shutil.copytree(cube / "out", tmp_path_factory.mktemp("decided") / "out")
    decide(cube, out)
    return out


def realizations(out, *names):
    first = attribute(out / "uncertainty.h5", "first_realization")
    return [read(out / "geostat.h5", name)[first:] for name in names]


def test_thickness_is_summed_before_it_is_ranked(decided):
    (vp,) = realizations(decided, "vp")
    with xarray.open_dataset(decided / "decisions.h5") as found:
        dt_s, whole = float(found.time[1] - found.time[0]) / 1000, found.sel(body="all")
        thickness_m = (vp.astype(float) * dt_s / 2).sum(axis=-1)
        for percent in (10, 50, 90):
            expected = np.percentile(thickness_m, percent, axis=0, method="weibull")
            np.testing.assert_allclose(whole[f"thickness_p{percent}"], expected, rtol=1e-5)
        x, y = found.x.values, found.y.values
        bin_m2 = abs(
            np.nanmean(np.diff(x, axis=0)[:, 1:] * np.diff(y)[1:] - np.diff(y, axis=0)[:, 1:] * np.diff(x)[1:])
        )
        np.testing.assert_allclose(whole.volume, np.nansum(thickness_m, axis=(1, 2)) * bin_m2, rtol=1e-3)
        assert (found.volume.units, found.thickness_p50.units) == ("m3", "m")


def test_mean_thickness_agrees_with_the_facies_probabilities(decided):
    probability, time_ms = read(decided / "facies.h5", "facies_probability", "time")
    expected_m = probability[1:].sum(axis=(0, 3)) * 2000 * (time_ms[1] - time_ms[0]) / 2000
    np.testing.assert_allclose(read(decided / "decisions.h5", "thickness_mean")[0], expected_m, atol=1.0)


def test_a_condition_needs_all_its_limits_at_once(decided):
    vp, vs, rho = realizations(decided, "vp", "vs", "rho")
    expected = np.where(np.isnan(vp[0]), np.nan, ((vp * rho < 6.2e6) & (vp / vs < 1.8) & (rho > 2100)).mean(axis=0))
    assert 0.01 < np.nanmean(expected) < 0.5
    np.testing.assert_allclose(read(decided / "decisions.h5", "condition_probability")[0], expected, atol=1e-6)


def test_sampled_facies_are_counted_as_they_are_within_the_window(line, tmp_path):
    out = shutil.copytree(line / "out", tmp_path / "out")
    with h5py.File(out / "geostat.h5", "r+") as file:
        file["facies_code"] = np.random.default_rng(0).integers(0, 3, file["vp"].shape, np.int16)
        time_ms = file["time"][...]
    decide(line, out, {"thickness": {"gas": {"facies": 2, "window_ms": [time_ms[10], time_ms[30]]}}})
    vp, facies = realizations(out, "vp", "facies_code")
    expected_m = ((facies == 2) * vp)[..., 10:31].sum(axis=-1) * (time_ms[1] - time_ms[0]) / 2000
    np.testing.assert_allclose(read(out / "decisions.h5", "thickness_mean")[0], expected_m.mean(axis=0), rtol=1e-4)


def test_draws_follow_the_probabilities():
    probability = np.repeat(np.float32([[0.6], [0.0], [0.3], [0.1]]), 40_000, axis=1)
    shares = np.bincount(draw_facies(probability, np.random.default_rng(0))) / 40_000
    np.testing.assert_allclose(shares, [0.6, 0, 0.3, 0.1], atol=0.01)


def test_run_keeps_them_up_to_date_whatever_the_threads(cube, decided, tmp_path):
    assert "decisions: up to date" in decide(cube, decided, command="run")
    out = shutil.copytree(cube / "out", tmp_path / "out")
    assert "met nowhere" in decide(cube, out, {"conditions": {"wrong unit": {"below": {"ip": 5500}}}}, "run")
    assert "decisions: wrote" in decide(cube, out, command="run", threads=3)
    np.testing.assert_array_equal(read(out / "decisions.h5", "volume"), read(decided / "decisions.h5", "volume"))


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({}, "nothing is asked for"),
        ({"thickness": {"a": {"facies": "oil"}}}, "2 (gas sand)"),
        ({"thickness": {"a": {"facies": 1, "window_ms": [1, 2]}}}, "covers no inverted cell"),
        ({"thickness": {"a": {"facies": 1, "zone": 300}}}, "covers no inverted cell"),
        ({"conditions": {"a": {"below": {"vp": 2000}, "above": {"vp": 3000}}}}, "must be less"),
        ({"thickness": {"a": {"velocity_m_s": 3000}}}, "say what counts"),
        ({"thickness": {"a": {"above": {"porosity": 15}}}}, "as fractions"),
        ({"thickness": {"a": {"above": {"porosity": 0.15}}}}, "which this run does not have"),
        ({"thickness": {"a": {"below": {"rho": 2.3}}}}, "in m/s and kg/m3"),
        ({"thickness": {"a": {"contact_m": 2000}}}, "set depth: true"),
        ({"thickness": {"a": {"polygon": "nowhere.txt"}}}, "nowhere.txt"),
        ({"thickness": {"a": {"polygon": {"crosslines": [9000, 9100]}}}}, "holds no trace"),
    ],
)
def test_refusals(line, tmp_path, asked, words):
    out = shutil.copytree(line / "out", tmp_path / "out")
    settings = {"decisions": json.dumps(asked)}
    assert words in refusal("decisions", line / "config.yaml", "--output", out, settings=settings)
    assert not (out / "decisions.h5").exists()
