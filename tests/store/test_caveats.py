"""What users are told of results that are not what they seem: a spread of realizations, and the earlier sampler's."""

import csv
import re
import shutil
import subprocess
import sys

import h5py
import lasio
import pytest
import xarray
from support import ROOT, attribute, editing, read, refusal, seisinv

from seisinv.errors import Stopped
from seisinv.execution.job import Console, Job
from seisinv.stages import pipeline

MARK, EARLIER = "a spread of realizations and not a probability", "the earlier sampler, which can lose facies"
LATER_FILES = ("geostat.h5", "uncertainty.h5", "facies.h5", "decisions.h5")
DECISIONS = {"thickness": {"pay": {"facies": 1}}, "conditions": {"soft": {"below": {"ip": 6e6}}}}
EVERY_FORMAT = [word for name in ("segy", "las", "gslib", "csv") for word in ("--format", name)]


def small_run(folder, method):
    config = shutil.copytree(ROOT / "data/turbidite", folder / "case") / "config.yaml"
    with editing(config) as document:
        document["geostat"] = {"method": method, "realizations": 4, "iterations": 2, "warm_up": 2}
        document["decisions"] = DECISIONS
    return config, seisinv("run", config)


@pytest.fixture(scope="module")
def cosimulated(tmp_path_factory):
    return small_run(tmp_path_factory.mktemp("cosimulated"), "cosimulation")


@pytest.fixture(scope="module")
def sampled(tmp_path_factory):
    return small_run(tmp_path_factory.mktemp("sampled"), "mcmc")


def unmark(path):
    with h5py.File(path, "r+") as file:
        del file.attrs["sampler"]


@pytest.fixture
def earlier(sampled, tmp_path):
    config = shutil.copytree(sampled[0].parent, tmp_path / "earlier") / "config.yaml"
    for name in LATER_FILES:
        unmark(config.with_name("out") / name)
    return config


def report(config, settings=None):
    seisinv("report", config, settings=settings)
    return (config.with_name("out") / "report.html").read_text()


def marked_figures(page):
    return {name for name, inner in re.findall(r'<figure id="([\w-]+)"(.*?)</figure>', page) if MARK in inner}


def segy_text(path):
    return path.read_bytes()[:3200].decode("cp037")


def test_co_simulations_summaries_and_files_are_marked(cosimulated):
    config, output = cosimulated
    assert output.count(MARK) == 2
    for name, marked, plain in (
        ("uncertainty.h5", ("vp_p10", "ip_p50", "rho_std", "vs_well_p90"), "vp_mean"),
        ("decisions.h5", ("thickness_p90", "volume_p10", "volume_std", "condition_probability"), "volume_mean"),
    ):
        with xarray.open_dataset(config.with_name("out") / name) as result:
            assert MARK in result.attrs["caveat"]
            assert {result[variable].attrs["caveat"] for variable in marked} == {MARK}
            assert "caveat" not in result[plain].attrs


def test_ava_facies_is_marked_too(tmp_path):
    config, _ = small_run(tmp_path, "ava-facies")
    assert MARK in attribute(config.with_name("out") / "uncertainty.h5", "caveat")


def test_the_report_and_compare_are_marked(cosimulated, tmp_path):
    config, out = cosimulated[0], cosimulated[0].with_name("out")
    marked = {"sections", "shear", "wells", "thickness", "volumes", "conditions", "connected", "connected-ranks"}
    assert marked_figures(report(config)) == marked
    assert f"P10 to P90 of {out} is {MARK}" in seisinv("compare", out, out / "linear.h5", "--output", tmp_path)
    assert [row["caveat"] for row in csv.DictReader((tmp_path / "table.csv").read_text().splitlines())] == [MARK, ""]


def test_every_export_is_marked(cosimulated, tmp_path):
    config = cosimulated[0]
    assert MARK in seisinv("export", config, "--to", tmp_path, *EVERY_FORMAT)
    assert MARK not in seisinv("export", config, "linear_vp_p10", "--to", tmp_path, "--format", "segy")
    for name, marked in (("vp_p10", True), ("condition_probability_soft", True), ("vp_mean", False)):
        assert (MARK in segy_text(tmp_path / f"{name}.sgy")) == marked
        assert (MARK in (tmp_path / f"{name}.gslib").read_text().splitlines()[0]) == marked
        for log in ("W1_time.las", "W1_depth.las"):
            assert lasio.read(tmp_path / log).curves[name.upper()].descr == MARK * marked
    for name in ("volumes.csv", "thickness_pay.csv"):
        assert {row["caveat"] for row in csv.DictReader((tmp_path / name).read_text().splitlines())} == {MARK}
    assert re.search(f"^ip_std .*{MARK}$", seisinv("export", config, "--list"), re.M)


def test_released_results_are_marked_by_their_stored_config(tmp_path):
    config = shutil.copytree(ROOT / "data/turbidite", tmp_path / "case") / "config.yaml"
    out = shutil.copytree(ROOT / "tests/version1", config.with_name("out"))
    settings = {"geostat.realizations": 2, "geostat.iterations": 1}
    page = report(config, settings)
    assert marked_figures(page) == {"sections", "wells"}
    assert MARK in re.search(r'<table id="stages".*?</table>', page)[0]
    assert MARK in seisinv("export", config, "vp_p90", settings=settings)
    assert MARK in segy_text(out / "export/vp_p90.sgy")
    assert "--set geostat.iterations=1" in refusal("export", config, settings={"geostat.realizations": 2})


def test_the_samplers_results_carry_no_caveat(sampled, tmp_path):
    (config, output), out = sampled, sampled[0].with_name("out")
    output += report(config) + seisinv("status", config) + seisinv("export", config, "--to", tmp_path, *EVERY_FORMAT)
    output += seisinv("compare", out, "--output", tmp_path) + segy_text(tmp_path / "vp_p10.sgy")
    assert MARK not in output
    assert EARLIER not in output
    assert not [path for path in (*tmp_path.iterdir(), *out.glob("*.h5")) if MARK.encode() in path.read_bytes()]
    assert {attribute(out / name, "sampler") for name in LATER_FILES} == {"truncated-gaussian"}


def test_the_earlier_samplers_results_stay_up_to_date_and_say_how_to_make_them_again(earlier):
    status, run = seisinv("status", earlier), seisinv("run", earlier)
    assert status.count("done") == run.count("up to date") == 7
    for output in (status, run, report(earlier), seisinv("export", earlier, "vp_mean")):
        assert EARLIER in output
        assert "seisinv run --force" in output
    assert EARLIER not in seisinv("run", earlier, "--force") + seisinv("status", earlier)
    assert all(attribute(earlier.with_name("out") / name, "sampler") for name in LATER_FILES)


def test_status_says_so_without_numba(earlier):
    command = [sys.executable, "-X", "importtime", "-m", "seisinv", "status", earlier]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert EARLIER in done.stdout
    assert "numba" not in done.stderr.replace(str(earlier), "")


@pytest.mark.parametrize("forced", [True, False])
def test_what_followed_from_the_earlier_sampler_is_out_of_date_once_step_two_is_made_again(earlier, forced):
    if forced:
        seisinv("geostat-invert", earlier, "--force")
        assert seisinv("status", earlier).count("out of date") == 3
        assert "step two has since been made again" in refusal("export", earlier)
    else:
        (earlier.with_name("out") / "geostat.h5").unlink()
    output = seisinv("run", earlier)
    assert all(f"{stage}: wrote" in output for stage in ("uncertainty", "classify", "decisions"))
    assert seisinv("status", earlier).count("done") == 7


class StopsAfterOneIteration(Console):
    def progress(self, label, done, total, detail=""):
        if label == "iteration":
            raise Stopped


@pytest.mark.parametrize(("of_earlier", "words"), [(True, "starts afresh"), (False, "resuming after iteration 1")])
def test_a_run_that_the_earlier_sampler_left_unfinished_starts_afresh(sampled, earlier, of_earlier, words):
    out = earlier.with_name("out")
    (out / "geostat.h5").unlink()
    with pytest.raises(Stopped):
        pipeline.run(Job(pipeline.open_config(earlier), earlier, StopsAfterOneIteration()))
    if of_earlier:
        unmark(next(out.glob("geostat.work/*/state.h5")))
    output = seisinv("geostat-invert", earlier)
    assert words in output
    assert ("resuming" in output) != of_earlier
    assert (read(out / "geostat.h5", "vp") == read(sampled[0].with_name("out") / "geostat.h5", "vp")).all()
