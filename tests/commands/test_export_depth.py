"""Grids, surfaces and SEG-Y in depth of one small run, read back by xtgeo and segyio."""

import csv
import re
import sys

import numpy as np
import pytest
import segyio
from support import attribute, editing, read, refusal, seisinv

from seisinv.errors import InputError
from seisinv.io import checkpoint
from seisinv.io.segy.reader import scan_segy
from seisinv.store import results

SAND = 'sable à "eau"'


@pytest.fixture(scope="module")
def config(tmp_path_factory):
    """A field-like cube with three bodies, whose first traces are dead."""
    folder = tmp_path_factory.mktemp("depth")
    seisinv("synth", folder, "--model", "field", "--shape", 5, 24, 100, "--seed", 12, "--flaws", "none")
    with editing(folder / "geology.yaml") as document:
        document |= {"depth": True, "petrophysics": True, "output": "out", "structure": {"method": "horizons"}}
        document["seismic"] |= {"align": False, "balance": False, "q": False}
        document["geostat"] = {"method": "cosimulation", "realizations": 16, "iterations": 2}
        document["uncertainty"] = {"burn_in": 1}
        document["facies"]["names"][1] = SAND
        bodies = {"sand": {"facies": [1, 2]}, "good": {"facies": [1, 2], "above": {"porosity": 0.2}}}
        document["decisions"] = {"thickness": bodies | {"whole": {"facies": [0, 1, 2, 3]}}}
    for stack in document["seismic"]["stacks"]:
        with segyio.open(folder / stack["file"], "r+", ignore_geometry=True) as file:
            file.trace[0] = file.trace[1] = np.zeros(len(file.samples), np.float32)
    seisinv("run", folder / "geology.yaml")
    return folder / "geology.yaml"


@pytest.fixture(scope="module")
def out(config):
    return config.parent / "out"


@pytest.fixture(scope="module")
def number(out):
    """The second realization after burn-in."""
    return int(attribute(out / "uncertainty.h5", "first_realization")) + 1


@pytest.fixture(scope="module")
def xtgeo():
    return pytest.importorskip("xtgeo")


@pytest.fixture(scope="module")
def built(xtgeo, config, out, number):
    seisinv("export", config, "porosity_p10", "facies_map", "--realization", number, "--format", "roff")
    return out / "export/grid"


def properties(xtgeo, grid, folder, *names, ending="roff"):
    return [xtgeo.gridproperty_from_file(folder / f"{name}.{ending}", name=name, grid=grid).values for name in names]


def volumes(xtgeo, geometry, folder, body=""):
    grid = xtgeo.grid_from_file(geometry)
    ntg, poro, swat = properties(
        xtgeo, grid, folder, f"NTG{body}", f"PORO{body}", f"SWAT{body}", ending=geometry.suffix[1:]
    )
    net = grid.get_bulk_volume().values * ntg
    return [net, net * poro, net * poro * (1 - swat)]


def decided(out):
    """(kind, body, realization)."""
    return np.array(read(out / "decisions.h5", "volume", "pore_volume", "hydrocarbon_pore_volume"))


def test_the_mean_and_a_realization_have_the_volumes_of_the_decisions(xtgeo, built, out, number):
    own = built / f"realization_{number}"
    for body, ending in enumerate(("", "2")):
        for folder, expected in ((built, decided(out)[:, body].mean(axis=1)), (own, decided(out)[:, body, 1])):
            found = [part.sum() for part in volumes(xtgeo, folder / "grid.roff", folder, ending)]
            np.testing.assert_allclose(found, expected, rtol=0.01)


def test_a_grid_has_its_zones_facies_and_legal_names_and_no_cells_on_dead_traces(xtgeo, built, out):
    grid = xtgeo.grid_from_file(built / "grid.roff")
    assert len(grid.get_subgrids()) == 3
    assert (~grid.actnum_array.any(axis=2)).sum() == 2
    keywords = [row["keyword"] for row in csv.DictReader((built / "contents.csv").read_text().splitlines())]
    assert {"PHIT_P10", "F_MAP", "VP"} <= set(keywords)
    assert all(re.fullmatch("[A-Z][A-Z0-9_]{0,7}", word) for word in keywords)
    facies, *shares = properties(xtgeo, grid, built, "FACIES", "P_0", "P_1", "P_2", "P_3")
    np.testing.assert_allclose(sum(shares).compressed(), 1, atol=1e-4)
    np.testing.assert_allclose(np.choose(facies.filled(0), shares)[~facies.mask], np.max(shares, axis=0)[~facies.mask])
    assert xtgeo.gridproperty_from_file(built / "FACIES.roff").codes[1] == "sable a 'eau'"
    # Each corner of a zone's top is the mean of the horizon at the four traces around it.
    around_m = read(out / "uncertainty.h5", "horizon_depth_mean")[0, 1:4, 9:12]
    expected_m = np.average(around_m, weights=np.outer([1, 2, 1], [1, 2, 1]))
    corners = grid.get_xyz_cell_corners((11, 3, next(iter(grid.get_subgrids().values())) + 1))
    assert np.mean(corners[2:12:3]) == pytest.approx(expected_m, abs=0.01)


def test_coarse_grdecl_on_the_mean_depths_keeps_the_volumes_whatever_the_blocks(
    xtgeo, config, out, number, tmp_path, monkeypatch
):
    monkeypatch.setattr(results, "BLOCK_VALUES", 1)
    monkeypatch.setattr(checkpoint, "CHUNK_VALUES", 1)
    asked = ("--coarsen", 2, 3, "--layers", 2, "--layers", 9, "--layers", 1, "--realization", number, "--mean-depths")
    seisinv("export", config, *asked, "--format", "grdecl", "--to", tmp_path)
    geometry, own = tmp_path / "grid/grid.grdecl", tmp_path / f"grid/realization_{number}"
    grid = xtgeo.grid_from_file(geometry)
    assert tuple(grid.dimensions) == (8, 3, 12)
    assert not (own / "grid.grdecl").exists()
    assert volumes(xtgeo, geometry, geometry.parent)[1].sum() == pytest.approx(decided(out)[1, 0].mean(), rel=0.02)
    pores = volumes(xtgeo, geometry, own)[1] * properties(xtgeo, grid, own, "MULTPV", ending="grdecl")[0]
    assert pores.sum() == pytest.approx(decided(out)[1, 0, 1], rel=0.02)


def test_a_supplied_grid_holds_the_same_pores_and_is_undefined_beyond_the_survey(xtgeo, config, out, tmp_path):
    x_m, y_m, depth_m = read(out / "uncertainty.h5", "x", "y", "depth_mean")
    origin = (x_m.min() - 62.5, y_m.min() - 62.5, float(np.nanmin(depth_m)) - 30)
    shape = (int(np.ptp(x_m) // 50) + 4, int(np.ptp(y_m) // 50) + 4, 40)
    box = xtgeo.create_box_grid(shape, origin, increment=(50, 50, 25), rotation=0, oricenter=False)
    in_feet = box.copy()
    in_feet.units = xtgeo.Units.METRES
    in_feet.convert_units(xtgeo.Units.FEET)
    in_feet.to_file(tmp_path / "my.grdecl", fformat="grdecl")
    seisinv(
        "export", config, "--grid", tmp_path / "my.grdecl", "--format", "roff", "--format", "grdecl", "--to", tmp_path
    )
    ntg, poro, coverage = properties(xtgeo, box, tmp_path / "into_my", "NTG", "PORO", "COVERAGE")
    pores = box.get_bulk_volume().values * coverage * ntg * poro
    assert pores.sum() == pytest.approx(decided(out)[1, 0].mean(), rel=0.01)
    assert poro.mask[0].all()
    np.testing.assert_array_equal(poro.mask, coverage == 0)
    (facies,) = properties(xtgeo, box, tmp_path / "into_my", "FACIES", ending="grdecl")
    np.testing.assert_array_equal(facies == -999, poro.mask)

    for moved, words in (((1e5, 0, 0), "overlap the survey"), ((0, 0, 5000), "overlap the inverted cells")):
        xtgeo.create_box_grid((2, 2, 2), np.add(origin, moved), increment=(200, 200, 9), rotation=0).to_file(
            tmp_path / "far.roff"
        )
        assert words in refusal("export", config, "--grid", tmp_path / "far.roff", "--to", tmp_path)
    (tmp_path / "my.grdecl").write_text("PORO\n 0.2 /\n")
    assert "cannot be read as a corner-point" in refusal("export", config, "--grid", tmp_path / "my.grdecl")


def test_surfaces_hold_the_maps_at_their_places(xtgeo, config, out, tmp_path):
    seisinv("export", config, "--format", "irap", "--format", "csv", "--to", tmp_path)
    thickness_m, x_m, y_m = read(out / "decisions.h5", "pore_column_p90", "x", "y")
    surface = xtgeo.surface_from_file(tmp_path / "surfaces/pore_column_p90_sand.gri")
    assert surface.get_value_from_xy((x_m[3, 7], y_m[3, 7]), sampling="nearest") == thickness_m[1, 3, 7]
    assert surface.values.mask.sum() == 2
    top = xtgeo.surface_from_file(tmp_path / "surfaces/horizon_depth_p10_top_reservoir.gri")
    assert top.values.min() == np.nanmin(read(out / "uncertainty.h5", "horizon_depth_p10")[0])
    rows = {row["name"]: row for row in csv.DictReader((tmp_path / "surfaces/contents.csv").read_text().splitlines())}
    assert (rows["horizon_time_top_reservoir"]["unit"], rows["thickness_mean_sand"]["caveat"]) == ("ms", "")
    assert "not a probability" in rows["thickness_p10_sand"]["caveat"]
    largest = next(csv.DictReader((tmp_path / "connected.csv").read_text().splitlines()))
    assert float(largest["volume_p50_m3"]) == pytest.approx(read(out / "decisions.h5", "connected_volume_p50")[0, 0])


def test_segy_in_depth_says_so_and_has_each_value_at_its_depth(config, out, tmp_path):
    bulk, pores, _ = decided(out)[:, 2]
    # The realization that is least like the mean.
    n = int(np.abs(bulk - bulk.mean()).argmax())
    number = int(attribute(out / "uncertainty.h5", "first_realization")) + n
    asked = ("depth_mean", "facies_map", "--realization", number, "--step-m", 0.5)
    seisinv("export", config, *asked, "--to", tmp_path)

    def traces(name):
        with segyio.open(tmp_path / f"{name}_depth.sgy", ignore_geometry=True) as file:
            assert b"VERTICAL AXIS: DEPTH IN M" in bytes(file.text[0])
            return file.samples, file.trace.raw[:]

    depth_m, found_m = traces("depth_mean")
    assert set(np.diff(depth_m)) == {0.5}
    assert np.median(np.abs(found_m - depth_m)[found_m > 0]) < 0.1
    assert set(np.unique(traces("facies_map")[1])) <= {-1, 0, 1, 2, 3}
    with pytest.raises(InputError, match="depth domain"):
        scan_segy(tmp_path / "facies_map_depth.sgy")
    # Only its own depths give a realization its own bulk volume.
    samples = np.count_nonzero(traces(f"geostat_vp_{number}")[1])
    assert abs(bulk[n] / bulk.mean() - 1) > 1e-3
    assert samples / np.count_nonzero(found_m) == pytest.approx(bulk[n] / bulk.mean(), abs=2e-4)
    porosity = traces(f"geostat_porosity_{number}")[1].sum(dtype=float) / samples
    assert porosity == pytest.approx(pores[n] / bulk[n], rel=0.01)


@pytest.mark.parametrize(
    ("what", "words"),
    [
        (("--zone", 7), "among 0 (above top_reservoir), 1"),
        (("--zone", 0, "--zone", 2), "cannot skip"),
        (("--layers", 2, "--layers", 3), "for 3 zones"),
        (("--layers", 2, "--format", "segy"), "add --format roff"),
        (("--layers", 2, "--grid", "a.roff"), "its own cells"),
        (("--grid", "absent.roff"), "no such file"),
        (("--format", "roff", "--memory", "100MB"), "use --coarsen"),
        (("--format", "roff", "--realization", 0), "burn-in"),
        (("--step-m", "nan"), "whole millimetres"),
        (("--step-m", 0.001), "raise --step-m"),
    ],
)
def test_refusals(xtgeo, config, tmp_path, what, words):
    assert words in refusal("export", config, *what, "--to", tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_run_without_depths_and_a_python_without_xtgeo_are_told_the_remedy(line, monkeypatch):
    assert "set depth: true" in refusal("export", line / "config.yaml", "--format", "depth-segy")
    monkeypatch.setitem(sys.modules, "xtgeo", None)
    assert "seisinv[grids]" in refusal("export", line / "config.yaml", "--format", "irap")
