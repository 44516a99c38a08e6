"""`depth` from the config to the results, on one small field-like line."""

import json
import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest
from support import attribute, editing, read, refusal, seisinv

from seisinv.config import load_config
from seisinv.io.segy.writer import write_segy
from seisinv.report.drawing.canvas import styled
from seisinv.report.figures import depth_figures
from seisinv.report.run_view import RunView
from seisinv.stages.methods.realized_depths import RealizedDepths
from seisinv.store import results


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    """With W2 blind, and only impedance inverted, between the horizons."""
    folder = tmp_path_factory.mktemp("depth")
    seisinv("synth", folder, "--model", "field", "--shape", 1, 32, 100, "--stacks", 1, "--flaws", "none", "--seed", 2)
    with editing(folder / "geology.yaml") as config:
        config["seismic"] |= {"bounds": "horizons", "balance": False, "q": False}
        config |= {"depth": True, "petrophysics": True, "output": "out", "validation": {"folds": 2}}
        config |= {"geostat": {"realizations": 16, "iterations": 1}, "report": {"after_run": False}}
        config.pop("decisions", None)
        config["wells"] = [well | {"kb_m": 0} for well in config["wells"]]
        config["wells"][1]["role"] = "blind"
    seisinv("uncertainty", folder / "geology.yaml")
    return folder


@pytest.fixture
def config(case, tmp_path):
    return shutil.copytree(case, tmp_path / "case") / "geology.yaml"


def test_depths_are_near_the_truth_and_meet_the_tied_wells(case):
    found, true_m = read(case / "out/uncertainty.h5"), np.load(case / "truth.npz")["depth"]
    assert (np.isnan(found["depth_mean"]) == np.isnan(found["ip_mean"])).all()
    assert np.sqrt(np.nanmean((found["depth_mean"] - true_m) ** 2)) < 4
    assert np.nanmax(np.abs(found["depth_well_mistie"][[0, 2, 3]])) < 1.5
    assert found["horizon_well_is_top"].all()
    assert (found["horizon_depth_p10"] < found["horizon_depth_p90"]).all()
    assert np.abs(found["horizon_depth_mistie"]).max() < 6
    moved_m = found["horizon_depth_left_out_mistie"] - found["horizon_depth_mistie"]
    assert not moved_m[:, 1].any() and moved_m[:, [0, 2, 3]].all()


def test_later_stages_get_the_depths_that_the_statistics_are_of(case):
    out = case / "out"
    prior, first = results.load_prior(out), int(attribute(out / "uncertainty.h5", "first_realization"))
    block = results.everything(prior.grid)
    models = results.read_realizations(out / "geostat.h5", prior, first, block)
    edges_m = RealizedDepths.load(out, prior, first).edges_m(block, models).mean(axis=0, dtype=float)
    stored_m = read(out / "uncertainty.h5", "depth_mean")[0]
    np.testing.assert_allclose((edges_m[:, 1:] + edges_m[:, :-1])[prior.inside] / 2, stored_m[prior.inside], atol=0.01)


def test_a_blind_wells_depths_change_its_mistie_and_nothing_else(case, config):
    with editing(config) as document:
        document["wells"][1]["kb_m"] = 50
    assert "without well W2, its depths are missed by" in seisinv("uncertainty", config)
    before, after = (read(folder / "out/uncertainty.h5") for folder in (case, config.parent))
    np.testing.assert_array_equal(before["depth_mean"], after["depth_mean"])
    np.testing.assert_allclose((after["horizon_depth_mistie"] - before["horizon_depth_mistie"])[:, 1], 50)


def test_a_coarse_velocity_cube_shapes_the_overburden(case, config):
    grid = results.load_prior(case / "out").grid
    columns = np.arange(0, 32, 5)
    coarse = replace(grid, crosslines=grid.crosslines[columns], start_ms=0.0, dt_ms=32.0, samples=80)
    coarse = replace(coarse, x_m=grid.x_m[:, columns], y_m=grid.y_m[:, columns], live=grid.live[:, columns])
    write_segy(config.parent / "v.sgy", coarse, np.tile(2.0 + 0.001 * columns[:, None], (1, 1, 80)), text=[])
    cube = "{velocity: v.sgy, velocity_kind: interval, velocity_unit: %s}"
    assert "depth.velocity_unit" in refusal("build-prior", config, settings={"depth": cube % "m/s"})
    seisinv("build-prior", config, settings={"depth": cube % "km/s"})
    top_m = results.load_depth(config.parent / "out").top_m
    np.testing.assert_allclose(np.diff(top_m[:31]), grid.start_ms / 2000, rtol=1e-3)


def test_logs_in_time_need_a_stated_overburden(case, config):
    truth, grid = np.load(case / "truth.npz"), results.load_prior(case / "out").grid
    curves = np.c_[grid.time_ms, truth["vp"][0, 9], truth["rho"][0, 9]]
    np.savetxt(config.parent / "timed.csv", curves, delimiter=",", header="TWT (ms),VP (m/s),RHOB (kg/m3)", comments="")
    with editing(config) as document:
        document |= {"wells": [{"file": "timed.csv", "inline": 1, "crossline": 10}], "petrophysics": False}
        document["horizons"] = [horizon["file"] for horizon in document["horizons"]]
        document["seismic"]["bounds"] = "window"
        del document["tops"], document["facies"]
    assert "depth.overburden_m_s" in refusal("build-prior", config)
    seisinv("uncertainty", config, settings={"depth": "{overburden_m_s: 2400, datum_m: 100}"})
    found = read(config.parent / "out/uncertainty.h5")
    first_m = 1.2 * grid.start_ms - 100 + truth["vp"][0, 9, 0] * grid.dt_ms / 4000
    assert found["depth_mean"][0, 9, 0] == pytest.approx(first_m, abs=0.5)
    assert found["depth_std"][0, 9, 0] == pytest.approx(0.05 * 1.2 * grid.start_ms, rel=0.5)
    assert np.isnan(found["horizon_depth_mistie"]).all()


def test_validate_scores_the_reservoir_and_the_report_draws_it(config):
    printed = seisinv("validate", config)
    assert "depth RMS (m)" in printed and "porosity coverage" in printed
    out = config.parent / "out"
    scores = json.loads(attribute(out / "validation.h5", "verdict"))["reservoir"]
    # Wells that had a part would be met to within a metre.
    assert 1 < scores["depth"]["rms"]["geostat"] < 20
    assert 0.005 < scores["porosity"]["rms"]["geostat"] < 0.08
    files = {name: h5py.File(out / name) for name in ("prior.h5", "uncertainty.h5", "validation.h5")}
    with styled():
        run = RunView(load_config(config.read_text(), config), files)
        names = [picture.name for draw in (depth_figures.depth, depth_figures.left_out) for picture in draw(run)]
    assert names == ["depth", "horizons-in-depth", "depth-misties", "left-out-reservoir"]
    for file in files.values():
        file.close()
