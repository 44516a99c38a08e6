import json
import shutil

import faults
import numpy as np
import pytest
import xarray
from click.testing import CliRunner
from support import assert_same_numbers, command, editing, read, refusal, seisinv, spawn, words

from seisinv.prior.patch import Patch, box_around
from seisinv.stages.folds.blind_runs import deal_folds
from seisinv.store import results

QUICK = {"geostat.method": "mcmc", "geostat.realizations": 8, "geostat.iterations": 4, "report.after_run": "false"}
SAND = {"decisions.thickness": "{sand: {facies: [1, 2], velocity_m_s: 3000}}"}


def validated(config, *options, settings=None, code=0):
    """What `--json` prints, which has to be all that goes to standard output."""
    result = CliRunner().invoke(command, words(["validate", config, "--json", *options], QUICK | (settings or {})))
    assert result.exit_code == code, result.output
    return json.loads(result.stdout, parse_constant=pytest.fail)


@pytest.fixture(scope="module")
def checked(line, tmp_path_factory):
    out = tmp_path_factory.mktemp("checked")
    return out, validated(line / "config.yaml", "--output", out, "--threads", 2, "--strict", settings=SAND)


def test_each_prediction_is_that_of_a_run_with_the_well_blind(line, checked, tmp_path):
    seisinv("run", line / "config.yaml", "--output", tmp_path, settings=QUICK | SAND | {"wells.1.role": "blind"})
    found, well = xarray.load_dataset(checked[0] / "validation.h5").isel(well=1), results.load_wells(tmp_path)[1]
    for step, elastic, facies in (("linear", "linear.h5", "linear.h5"), ("geostat", "uncertainty.h5", "facies.h5")):
        own = found.sel(prediction=step)
        for name in ("vp_mean", "rho_p10", "ip_p90"):
            np.testing.assert_array_equal(own[name], read(tmp_path / elastic, name)[0, well.trace[0]])
        assert own.vs_error == pytest.approx(read(tmp_path / elastic, "vs_well_error")[1])
        np.testing.assert_array_equal(
            own.facies_probability, read(tmp_path / facies, "facies_probability")[:, 0, well.trace[0]]
        )
    assert own.thickness_mean[0] == pytest.approx(
        read(tmp_path / "decisions.h5", "thickness_mean")[0, 0, well.trace[0]]
    )


def test_the_verdict_agrees_with_the_truth(line, checked):
    truth, (out, verdict) = np.load(line / "truth.npz"), checked
    found, ip = xarray.load_dataset(out / "validation.h5"), verdict["properties"]["ip"]
    traces = [well.trace[0] for well in results.load_wells(out)]
    np.testing.assert_allclose(found.vp_log, truth["vp"][0, traces], rtol=0.01)
    sand = truth["facies"][0, traces] > 0
    drilled_m = (sand * truth["vp"][0, traces]).sum(axis=1) * float(found.time[1] - found.time[0]) / 2000
    np.testing.assert_allclose(found.thickness_drilled[0], drilled_m, rtol=0.05, atol=1)
    assert ip["resolved"] == "yes"
    assert ip["error"]["geostat"] == pytest.approx(found.ip_error.values[2].mean(), abs=1e-4)
    assert ip["gain"]["low"] < 1 - ip["error"][ip["step"]] / ip["error"]["wells"] < ip["gain"]["high"]
    assert verdict["facies"]["skill"]["geostat"] > verdict["facies"]["skill"]["wells"]
    assert (verdict["blind"], verdict["warnings"], verdict["disagreeing_wells"]) == (True, [], [])


def test_the_terminal_and_the_report_have_the_verdict_and_nothing_runs_again(line, checked, tmp_path):
    out, settings = shutil.copytree(checked[0], tmp_path / "out"), QUICK | SAND | {"report.after_run": "true"}
    output = seisinv("validate", line / "config.yaml", "--output", out, settings=settings)
    page = (out / "report.html").read_text()
    assert "validate: up to date" in output
    assert "sand at W2" in output
    for sentence in checked[1]["verdict"]:
        assert "".join(sentence.split()) in "".join(output.split())
        assert page.index(sentence.replace("'", "&#x27;")) < page.index('id="warnings"')
    assert (out / "report/left-out.png").exists()
    assert "validation.h5   done" in seisinv("status", line / "config.yaml", "--output", out, settings=settings)

    assert "WARNING" not in seisinv("report", line / "config.yaml", "--output", out, settings=settings | {"seed": 5})
    assert "The validation in this folder is out of date" in (out / "report.html").read_text()
    assert not (out / "report/left-out.png").exists()


@pytest.mark.slow
def test_a_killed_validation_resumes_to_the_same_numbers(line, checked, tmp_path):
    arguments = ("validate", line / "config.yaml", "--output", tmp_path, "--threads", 1)
    with spawn(*arguments, settings=QUICK | SAND) as process:
        next(text for text in process.stderr if "leaving out W3" in text)
        process.kill()
    output = seisinv(*arguments, settings=QUICK | SAND)
    assert "leaving out W1" not in output
    assert "leaving out W4" in output
    assert_same_numbers(checked[0], tmp_path, ["validation.h5"])
    assert not list(tmp_path.glob("*.work"))


def scale_density(path, factor):
    import lasio

    log = lasio.read(path)
    log["RHOB"] = log["RHOB"] * factor
    log.write(str(path), fmt="%.6f")


def test_a_well_has_no_part_in_its_own_prediction_and_one_that_disagrees_is_named(project, checked):
    scale_density(project.parent / "W2.las", 1.2)
    verdict = validated(project, "--strict", settings=SAND, code=3)
    before, after = (read(out / "validation.h5") for out in (checked[0], project.parent / "out"))
    for name in ("rho_mean", "ip_p10", "facies_probability"):
        np.testing.assert_array_equal(before[name][:, 1], after[name][:, 1])
        assert not np.array_equal(before[name][:, 0], after[name][:, 0])
    assert verdict["disagreeing_wells"] == ["W2"]
    assert any("well W2 disagrees" in w["cause"] and "above the prediction" in w["cause"] for w in verdict["warnings"])


def test_noise_is_not_said_to_resolve_anything(project):
    faults.replace_by_noise(project)
    verdict = validated(project, settings={"validation.folds": 2})
    assert {own["resolved"] for own in verdict["properties"].values()} <= {"no", "cannot tell"}
    assert "in 2 groups" in verdict["verdict"][0]
    assert any("looks like noise" in warning["cause"] for warning in verdict["warnings"])


def test_one_well_is_checked_as_far_as_it_can_be(project):
    with editing(project) as document:
        document["wells"] = document["wells"][1:2]
        document["facies"]["merge"] = {2: 1}
    verdict = validated(project, settings={"linear.method": "model-based", "geostat.method": "cosimulation"})
    assert not verdict["blind"]
    assert "Nothing here is blind, as there is only one well" in verdict["verdict"][0]
    ip = verdict["properties"]["ip"]
    assert 0.05 < ip["error"]["geostat"] < ip["error"]["wells"]
    assert ip["coverage"]["linear"] is None


@pytest.mark.slow
def test_a_patch_predicts_as_the_whole_cube_does(cube, tmp_path):
    settings, found = {"geostat.method": "cosimulation", "validation.folds": 2}, {}
    for name, radius in (("whole", {}), ("patch", {"validation.radius_m": 75})):
        found[name] = validated(cube / "config.yaml", "--output", tmp_path / name, settings=settings | radius)
    whole, patch = (read(tmp_path / name / "validation.h5", "vp_mean") for name in found)
    np.testing.assert_allclose(patch[:2], whole[:2], rtol=2e-3)
    assert not np.array_equal(patch[2], whole[2])
    errors = [verdict["properties"]["vp"]["error"]["geostat"] for verdict in found.values()]
    assert errors[1] == pytest.approx(errors[0], abs=0.06)
    assert "1 well was blind in the config" in found["patch"]["verdict"][0]


def test_a_patch_has_the_cells_around_its_well_and_at_the_others(cube):
    prior, wells = results.load_prior(cube / "out"), results.load_wells(cube / "out")
    seismic, centre = results.load_seismic(cube / "out"), prior.wells[0]
    patch = Patch.cut(prior.grid, box_around(prior.grid, centre, wells, 75), wells, centre)
    assert patch.grid.traces <= 49
    assert len(patch.wells) > 1
    for n, well in patch.wells.items():
        np.testing.assert_array_equal(well.along(patch.cells(seismic)), wells[n].along(seismic))


def test_groups_leave_every_well_out_once_and_keep_its_neighbours(line, prior):
    wells = results.load_wells(line / "out")[::-1]
    groups = [fold.wells for fold in deal_folds(prior.grid, wells, 2)]
    informing = [n for n, well in enumerate(wells) if well.role != "blind"]
    assert sorted(n for group in groups for n in group) == informing
    along = sorted(informing, key=lambda n: wells[n].trace[0])
    assert {frozenset(group) for group in groups} == {frozenset(along[::2]), frozenset(along[1::2])}


def test_a_body_of_an_unknown_facies_is_refused_before_any_fold(project):
    assert "unknown facies 9" in refusal("validate", project, settings={"decisions.thickness": "{a: {facies: 9}}"})
