"""Surveys with no well in them: wells outside, and rocks that the config states."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
import xarray
import yaml
from support import assert_same_numbers, editing, read, refusal, score, seisinv

from seisinv.inversion.analytical.mixture_posterior import MixturePosterior
from seisinv.inversion.analytical.trace_posterior import invert_traces
from seisinv.store import results

QUICK = {"geostat.realizations": 4, "geostat.iterations": 1, "geostat.warm_up": 4}


def move_outside(config, numbers=None):
    with editing(config) as document:
        for n, well in enumerate(document["wells"]):
            if numbers is None or n in numbers:
                well.update(role="prior", inline=None, crossline=None)


def state_rocks(config, prior):
    """In place of the wells, the figures that they gave, with Vp as the only trend."""
    mixture, names, level = prior.distribution.mixture, prior.properties, np.exp(np.log(prior.trend).mean(axis=1))
    statistics = {}
    for code, weight, mean, covariance in zip(
        prior.distribution.facies_codes.tolist(), mixture.weights, mixture.means, mixture.covariances, strict=True
    ):
        means = level * np.exp(mean)
        figures = {"mean": means, "std": means * np.sqrt(np.diag(covariance))}
        statistics[code] = {key: dict(zip(names, own.tolist(), strict=True)) for key, own in figures.items()}
        statistics[code]["proportion"] = float(weight)
    with editing(config) as document:
        del document["wells"], document["facies"]["curve"]
        document["facies"]["statistics"] = statistics
        document["trends"] = {"gradients_per_s": {"vp": 500}}
    return statistics


def built(config, settings=None):
    return seisinv("build-prior", config, settings=settings), results.load_prior(config.with_name("out"))


@pytest.fixture(scope="module")
def outside(line, tmp_path_factory):
    """The line with all its wells outside it and no wavelet, through the sampler; and what that printed."""
    folder = shutil.copytree(line, tmp_path_factory.mktemp("outside") / "case", ignore=shutil.ignore_patterns("out"))
    move_outside(folder / "config.yaml")
    with editing(folder / "config.yaml") as document:
        for stack in document["seismic"]["stacks"]:
            stack["wavelet"] = "estimate"
        document["geostat"] = {"method": "mcmc", "realizations": 16, "iterations": 1, "warm_up": 8}
    return folder, seisinv("run", folder / "config.yaml")


def test_outside_wells_give_statistics_and_nothing_else(outside, prior):
    folder, output = outside
    found = results.load_prior(folder / "out")
    assert all(well.outside and (well.trace == -1).all() for well in found.wells)
    assert not found.low_frequency.departure.any()
    assert not found.low_frequency.confidence.any()
    assert np.isnan(read(folder / "out/prior.h5", "tie_correlation")).all()
    np.testing.assert_allclose(found.trend, prior.trend, rtol=0.05)
    assert found.calibration_error.gain >= 0.2 > prior.calibration_error.gain
    assert found.calibration_error.wavelet > prior.calibration_error.wavelet
    assert "so a statistical one is used" in output
    assert "error at prior wells" not in output
    assert "none" in refusal("validate", folder / "config.yaml")


def test_an_untied_wavelet_has_about_the_true_strength_and_the_result_holds_the_truth(outside, prior):
    folder, _ = outside
    found = results.load_prior(folder / "out")
    strengths = [np.linalg.norm(own.forward.wavelets, axis=1) for own in (found, prior)]
    assert np.abs(np.log(strengths[0] / strengths[1])).max() < 2 * found.calibration_error.gain
    for name in ("linear.h5", "uncertainty.h5"):
        error, coverage = score(folder, folder / "out" / name)
        assert error < 0.8
        assert 0.7 < coverage < 0.97


def test_the_error_of_the_level_passes_into_step_one_whole(outside):
    found, seismic = results.load_prior(outside[0] / "out"), results.load_seismic(outside[0] / "out")
    sure = replace(found, low_frequency=replace(found.low_frequency, level=None))
    gaussian = invert_traces(sure, seismic)
    (wide, doubtful), (narrow, certain) = (MixturePosterior(own, gaussian).block(slice(0, 4)) for own in (found, sure))
    variances = [np.log1p((cubes["vs_std"] / cubes["vs_mean"]) ** 2) for cubes in (wide, narrow)]
    np.testing.assert_allclose(variances[0] - variances[1], found.low_frequency.level[1, 1], rtol=0.02)
    np.testing.assert_array_equal(doubtful, certain)


def test_an_outside_well_leaves_the_ties_alone_wherever_it_is_placed(project):
    move_outside(project, [0])
    _, mixed = built(project)
    assert [well.outside for well in mixed.wells][:2] == [True, False]
    assert mixed.low_frequency.level is None
    seisinv("build-prior", project, "--output", project.with_name("far"), settings={"wells.0.crossline": 900})
    assert_same_numbers(project.with_name("out"), project.with_name("far"), ["prior.h5"])
    with editing(project) as document:
        del document["wells"][0]
    np.testing.assert_array_equal(built(project)[1].forward.wavelets, mixed.forward.wavelets)


def test_logs_at_other_times_hang_on_the_horizons_and_take_their_zones_from_their_tops(project, prior):
    well, grid = prior.wells[0], prior.grid
    table = np.loadtxt(project.with_name(f"{well.name}_td.txt"))
    np.savetxt(project.with_name("deep.txt"), table + np.array([0, 600]), header="MD(m) TWT(ms)")
    horizons_ms = [grid.time_ms[k] for k in (20, 44)]
    tops = {
        name: float(np.interp(ms - 8, table[:, 1], table[:, 0])) for name, ms in zip("AB", horizons_ms, strict=True)
    }
    for name, ms in zip("AB", horizons_ms, strict=True):
        np.savetxt(project.with_name(f"{name}.txt"), [(grid.inlines[0], n, ms) for n in grid.crosslines])
    move_outside(project)
    with editing(project) as document:
        document["wells"][0]["time_depth"] = "deep.txt"
        document["seismic"]["bounds"] = "window"
        document["horizons"] = [{"file": f"{name}.txt"} for name in "AB"]
    assert "shift_ms" in refusal("build-prior", project)

    with editing(project) as document:
        document["wells"][0]["tops_md_m"] = tops
        document["horizons"] = [{"file": f"{name}.txt", "top": name} for name in "AB"]
    output, found = built(project)
    assert "moved by -592 ms" in output
    down = round(8 / grid.dt_ms)
    np.testing.assert_allclose(found.wells[0].values[:, down:], well.values[:, :-down], rtol=0.01)
    np.testing.assert_array_equal(found.wells[0].zone, np.repeat([0, 1, 2], [20, 24, grid.samples - 44]))
    assert (found.wells[1].zone == -1).all()
    # The wells without tops count for no zone alone, so each zone leans the way that the first well does.
    logged = [np.mean(found.wells[0].facies[down:][found.wells[0].zone[down:] == z] == 0) for z in range(3)]
    assert np.argmin(found.zone_proportions[:, 0]) == np.argmin(logged)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"wells.0.crossline": 900, "wells.0.role": "hard"}, "role: prior"),
        ({"wells.0.crossline": 900, "wells.0.role": "blind"}, "role: prior"),
        ({"wells.0.crossline": "null", "wells.0.inline": "null", "wells.0.role": "hard"}, "has no crossline"),
        ({"wells.0.shift_ms": 8}, "this one is on it"),
        ({"wells": "[]"}, "facies.statistics"),
        ({"trends.gradients_per_s.vp": 500}, "learned from the wells"),
    ],
)
def test_a_well_is_never_outside_by_accident(project, settings, words):
    assert words in refusal("build-prior", project, settings=settings)


def test_stated_rocks_are_the_prior_and_are_shown_as_no_well(project, prior):
    statistics = state_rocks(project, prior)
    with editing(project) as document:
        document["depth"] = {"overburden_m_s": 2200}
    output = seisinv("run", project, settings=QUICK | {"variogram.range_ms": 12, "report.after_run": "true"})
    out = project.with_name("out")
    found = results.load_prior(out)
    mixture, middle = found.distribution.mixture, np.sqrt(found.trend[:, 0] * found.trend[:, -1])
    for n, own in enumerate(statistics.values()):
        assert mixture.weights[n] == pytest.approx(own["proportion"], abs=1e-3)
        np.testing.assert_allclose(middle * np.exp(mixture.means[n]), [*own["mean"].values()], rtol=0.01)
    np.testing.assert_allclose(np.diff(found.trend, axis=1).T, [[0.5 * found.grid.dt_ms, 0, 0]] * 71, atol=1e-6)
    assert found.continuity.variogram.components[0].range_ms == 12
    assert score(project.parent, out / "linear.h5")[0] < 0.8
    assert results.load_wells(out) == ()
    with xarray.open_dataset(out / "uncertainty.h5") as result:
        assert result.sizes["well"] == 0
        assert np.isfinite(result.depth_mean).all()
    assert len((out / "report/wells.csv").read_text().splitlines()) == 1
    assert "at prior wells" not in output
    assert "out of date" in seisinv("status", project, settings={"variogram.range_ms": 12, "trends.reference_ms": 1})


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"facies.statistics.0.mean.rho": 2.3}, "kg/m3"),
        ({"facies.statistics.0.std.vp": 0.05}, "unit of the mean"),
        ({"facies.statistics.0.std": "{vp: 100}"}, "vp, vs, rho"),
        ({"facies.statistics.0.proportion": 0.01}, "add up"),
        ({"facies.statistics.0.correlation": "{vp_rho: 0.9, vs_rho: -0.9}"}, "contradict"),
        ({"trends": "{values: {vp: {1.0: 2500, 3.0: 3000}}}"}, "misses the window"),
        ({"trends.gradients_per_s.ip": 1}, "not inverted"),
        ({"petrophysics": "true"}, "need logs"),
    ],
)
def test_bad_rocks_are_refused(project, prior, settings, words):
    state_rocks(project, prior)
    assert words in refusal("build-prior", project, settings=settings)


def test_init_without_logs_leaves_the_rocks_to_the_user(project):
    draft = project.with_name("draft.yaml")
    seisinv("init", sorted(project.parent.glob("*.sgy"))[0], "-o", draft)
    assert yaml.safe_load(draft.read_text())["facies"]["statistics"][1]["mean"] == {"ip": None}
    assert "facies.statistics.0.mean" in refusal("build-prior", draft)
