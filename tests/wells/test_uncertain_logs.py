import shutil
from dataclasses import replace

import lasio
import numpy as np
import pytest
from support import attribute, read, refusal, seisinv

from seisinv.commands.synth import write_example
from seisinv.execution.job import Job
from seisinv.inversion.cosimulation.correlation_caps import signal_correlation
from seisinv.io.segy.writer import write_segy
from seisinv.stages import pipeline
from seisinv.stages.methods import simulator_setup
from seisinv.store import results
from seisinv.synth import flaws
from seisinv.synth.earth import turbidite
from seisinv.synth.survey import record

CELLS = slice(30, 55)
SHORT = {"geostat.iterations": 4, "geostat.realizations": 32}


class Washout:
    """The second well is hard. Its file has a caliper, a flag, and curves of the true impedance -5% and +5%."""

    def __init__(self, folder):
        self.true = record(turbidite((1, 30, 90), 0), (0,), ("prior", "hard", "prior"), 10)
        spoiled, self.md_m = flaws.washed_out(self.true, 1, CELLS)
        self.config, self.trace = write_example(folder, spoiled), self.true.wells[1][1]
        self.ip = self.true.earth.elastic[0, 0] * self.true.earth.elastic[2, 0]
        las, (md_m, cell, _) = lasio.read(folder / "W2.las"), spoiled.logs(0, self.trace)
        wide = (md_m > self.md_m[0]) & (md_m < self.md_m[1])
        true = self.ip[self.trace, cell]
        for name, curve in {"CALI": 8.5 + 3 * wide, "BAD": 1.0 * wide, "LOW": 0.95 * true, "HIGH": 1.05 * true}.items():
            las.append_curve(name, curve)
        las.write(str(folder / "W2.las"))

    def suspect(self, keys=""):
        return {"wells.1.suspect": f"{{md_m: [{self.md_m}], {keys}}}"}

    def prior(self, out, settings):
        overrides = [f"{key}={value}" for key, value in settings.items()]
        job = Job(pipeline.open_config(self.config, overrides, out), self.config)
        pipeline.run(job, "build-prior")
        return simulator_setup.conditioning_prior(job)


@pytest.fixture(scope="module")
def washout(tmp_path_factory):
    return Washout(tmp_path_factory.mktemp("washout"))


@pytest.mark.parametrize("method", ["cosimulation", pytest.param("mcmc", marks=pytest.mark.slow)])
def test_local_distributions_recover_a_washed_out_interval(washout, tmp_path, method):
    errors, true, short = {}, washout.ip[washout.trace, CELLS], SHORT | {"geostat.method": method}
    for name, settings in {"hard": {}, "uniform": washout.suspect()}.items():
        seisinv("uncertainty", washout.config, "--output", tmp_path / name, settings=short | settings)
        found = read(tmp_path / name / "uncertainty.h5")
        near = slice(washout.trace - 3, washout.trace + 4)
        errors[name] = np.sqrt(np.mean((found["ip_mean"][0] - washout.ip)[near, CELLS] ** 2))
        flags = found["well_contradicted"]
        assert flags[1, CELLS.start - 3 : CELLS.stop + 3].sum() >= 5
        assert flags[[0, 2]].mean() < 0.05
    low, high, log = (found[f"ip_well_{figure}"][1] for figure in ("p10", "p90", "log"))
    assert np.mean((low[CELLS] <= true) & (true <= high[CELLS])) >= 0.7
    assert errors["uniform"] < 0.7 * errors["hard"]
    np.testing.assert_allclose(log[CELLS], true * 0.91 * 0.94, rtol=0.03)
    np.testing.assert_allclose([low[:25], high[:25]], [log[:25]] * 2, rtol=1e-6)


@pytest.fixture
def elastic(tmp_path):
    """A config, the depths of its second well's washout, and the true impedance there."""
    true = record(turbidite((1, 30, 90), 0), (0, 15, 30), ("prior", "hard", "prior"), 10)
    spoiled, md_m = flaws.washed_out(true, 1, CELLS)
    vp, _, rho = true.earth.elastic[:, 0, true.wells[1][1], CELLS]
    return write_example(tmp_path, spoiled), md_m, vp * rho


def test_ava_facies_is_not_held_to_a_suspect_log(elastic, tmp_path):
    config, md_m, true = elastic
    settings = {"wells.1.suspect": f"{{md_m: [{md_m}]}}", "geostat.method": "ava-facies"}
    assert "drops suspect" in seisinv("uncertainty", config, settings=SHORT | settings)
    mean, log = np.array(read(tmp_path / "out/uncertainty.h5", "ip_well_mean", "ip_well_log"))[:, 1, CELLS]
    assert np.abs(mean - true).mean() < 0.5 * np.abs(log - true).mean()


def test_the_sampler_does_not_average_a_bias_away_or_count_the_seismic_twice(elastic, tmp_path):
    (config, md_m, true), found = elastic, {}
    for treatment in ("uniform", "linear", "drop"):
        suspect = {"wells.1.suspect": f"{{md_m: [{md_m}], treatment: {treatment}}}", "geostat.method": "mcmc"}
        seisinv("uncertainty", config, settings=SHORT | suspect)
        found[treatment] = np.array(read(tmp_path / "out/uncertainty.h5", "ip_well_p10", "ip_well_p90"))[:, 1, CELLS]
    assert np.mean((found["uniform"][0] <= true) & (true <= found["uniform"][1])) >= 0.7
    assert np.diff(found["linear"], axis=0).mean() > 0.85 * np.diff(found["drop"], axis=0).mean()


@pytest.mark.parametrize("keys", ["caliper: {curve: CALI, limit: 9}", "flag_curve: BAD", "twt_ms: [[1860, 1910]]"])
def test_each_way_of_flagging_finds_the_interval(washout, tmp_path, keys):
    well = washout.prior(tmp_path, {"wells.1.suspect": f"{{{keys}, treatment: drop}}"}).wells[1]
    assert np.flatnonzero(np.isnan(well.values[0])).tolist() == list(range(CELLS.start, CELLS.stop))


def test_suspect_values_have_no_influence_on_the_prior(washout, tmp_path):
    folder = shutil.copytree(washout.config.parent, tmp_path / "worse")
    las = lasio.read(folder / "W2.las")
    las["RHOB"] = np.where(las["BAD"] > 0, 1.5, las["RHOB"])
    las.write(str(folder / "W2.las"))
    for config, out in ((washout.config, "a"), (folder / "config.yaml", "b")):
        seisinv("build-prior", config, "--output", tmp_path / out, settings=washout.suspect())
    first, second = (read(tmp_path / out / "prior.h5") for out in "ab")
    for name in first:
        np.testing.assert_array_equal(first[name], second[name], err_msg=name)


@pytest.mark.parametrize(
    ("keys", "error", "doubt"),
    [
        ("treatment: own, distributions: {ip: {quantiles: [LOW, HIGH]}}", 0.005, (0.028, 0.03)),
        ("treatment: own, distributions: {ip: {mean: HIGH, std: 1e5}}", 0.052, (0.01, 0.022)),
        ("treatment: linear", 0.1, (0.04, 0.13)),
    ],
)
def test_treatments_give_values_and_doubts(washout, tmp_path, keys, error, doubt):
    well = washout.prior(tmp_path, washout.suspect(keys) | {"geostat.start": "wells"}).wells[1]
    assert np.sqrt(np.mean(np.log(well.values[0] / washout.ip[washout.trace])[CELLS] ** 2)) < error
    assert doubt[0] < well.doubt[0, CELLS].min() <= well.doubt[0, CELLS].max() < doubt[1]
    assert not well.doubt[0, : CELLS.start].any()


def test_upscaling_uncertainty_is_the_spread_of_the_fine_log(project):
    las = lasio.read(project.with_name("W3.las"))
    las["RHOB"] = las["RHOB"] * (1 + 0.03 * (-1) ** np.arange(len(las.index)))
    las.write(str(project.with_name("W3.las")))
    seisinv("cosim-init", project, settings={"wells.2.upscaling": "fine-log", "geostat.start": "wells"})
    well = results.load_wells(project.parent / "out")[2]
    vp, rho = (part[:, 0, well.trace[0]] for part in read(project.parent / "out" / "ensemble.h5", "vp", "rho"))
    assert np.median(rho.std(axis=0) / well.values[2]) == pytest.approx(0.03, rel=0.15)
    assert np.median(vp.std(axis=0) / well.values[0]) < 1e-3


@pytest.mark.parametrize(
    ("suspect", "words"),
    [
        ("{caliper: {curve: CALX, limit: 9}}", "CALX"),
        ("{caliper: {curve: CALI, limit: 0.22}}", "every sample is suspect"),
        ("{treatment: drop}", "which samples"),
        ("{flag_curve: BAD, treatment: own, distributions: {ip: {mean: 6.5, std: 1}}}", "far from the log"),
        ("{flag_curve: BAD, treatment: own, distributions: {ip: {quantiles: [HIGH, LOW]}}}", "falling quantiles"),
        ("{flag_curve: BAD, treatment: own, distributions: {vs: {mean: 1500, std: 9}}}", "not inverted"),
    ],
)
def test_bad_settings_are_refused(washout, tmp_path, suspect, words):
    assert words in refusal("build-prior", washout.config, "--output", tmp_path, settings={"wells.1.suspect": suspect})


def test_penobscot_runs_with_a_caliper_limit(cases, tmp_path):
    settings = {"wells.0.suspect": "{caliper: {curve: CALS, limit: 9.1}}", "geostat.iterations": 2}
    seisinv("uncertainty", cases / "penobscot" / "config.yaml", "--output", tmp_path, settings=settings)
    suspect, low, high = read(tmp_path / "uncertainty.h5", "well_suspect", "ip_well_p10", "ip_well_p90")
    assert suspect.sum() > 5
    assert np.array_equal(high > low, suspect == 1)


def test_a_cap_holds_the_match_back_where_it_applies(washout, tmp_path):
    factor = np.ones(washout.true.grid.shape, np.float32)
    factor[:, :15] = 0.1
    write_segy(tmp_path / "cap.sgy", washout.true.grid, factor, text=[])
    caps = {"free": {}, "list": {"geostat.cap": [0.1, 0.1, 0.9]}, "half": {"geostat.cap_factor": tmp_path / "cap.sgy"}}
    match, similarity = {}, {}
    for name, cap in caps.items():
        seisinv(
            "geostat-invert", washout.config, "--output", tmp_path, settings=SHORT | cap | {"geostat.start": "wells"}
        )
        match[name], cube = read(tmp_path / "geostat.h5", "seismic_match", "similarity")
        similarity[name] = np.array([cube[:, :10].mean(), cube[:, 20:].mean()])
    assert match["list"][1] < match["free"][1] - 0.05
    assert match["list"][2] > match["list"][1] + 0.05
    assert "cap on the local correlation" in attribute(tmp_path / "geostat.h5", "summary")
    lost = similarity["free"] - similarity["half"]
    assert lost[0] > 0.03 > lost[1]


def test_the_cap_by_noise_is_what_the_true_synthetic_reaches(washout, tmp_path):
    prior = washout.prior(tmp_path, {})
    clean = np.repeat(washout.true.forward.synthetic(washout.true.earth.elastic)[:, 0, :1], 30, axis=1)
    noise = clean.std() * np.random.default_rng(0).standard_normal(clean.shape) * (np.arange(30) < 15)[:, None]
    flat = replace(prior.continuity, lateral=prior.continuity.lateral.scaled(1e3, 1e3))
    prior = replace(prior, structure=prior.structure.flat(90), continuity=flat)
    found = signal_correlation(prior, clean + noise)
    assert found[:10].mean() == pytest.approx(np.sqrt(0.5), abs=0.1)
    assert found[20:].mean() > 0.99
