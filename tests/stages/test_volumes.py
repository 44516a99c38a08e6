"""Cut-offs, polygons, contacts and connected parts, against what follows by hand from the stored results."""

import json
import shutil

import h5py
import numpy as np
import pytest
import xarray
from support import attribute, read, refusal, seisinv

from seisinv.config.zones import list_zones
from seisinv.report.drawing.canvas import styled
from seisinv.report.figures import connected_figures, ensemble_figures
from seisinv.report.run_view import RunView
from seisinv.stages import pipeline
from seisinv.stages.inputs.bodies import counted_cells
from seisinv.stages.methods.realized_rocks import RealizedRocks
from seisinv.store import freshness, results
from seisinv.store.connected_table import connected_table


def settings_of(bodies, **more):
    return {"depth": "true", "decisions": json.dumps({"thickness": bodies} | more)}


def decide(case, out, settings, *flags):
    seisinv("decisions", case / "config.yaml", "--output", out, *flags, settings=settings)
    return xarray.load_dataset(out / "decisions.h5")


def config_of(case, out, settings):
    return pipeline.open_config(case / "config.yaml", [f"{key}={value}" for key, value in settings.items()], out)


@pytest.fixture(scope="module")
def in_depth(cube, tmp_path_factory):
    """The cube's run with depths, its bodies, and what `decisions` made of them."""
    out = shutil.copytree(cube / "out", tmp_path_factory.mktemp("in_depth") / "out")
    seisinv("uncertainty", cube / "config.yaml", "--output", out, settings={"depth": "true"})
    depth_m, inlines, crosslines, x, y = read(out / "uncertainty.h5", "depth_mean", "inline", "crossline", "x", "y")
    corners = [(1, 2), (1, 12), (4, 12), (4, 6), (9, 6), (9, 2)]
    (out / "licence.txt").write_text("".join(f"{x[at]} {y[at]} 0\n" for at in corners) + "999 999 999\n")
    by_lines = [[int(inlines[i]), int(crosslines[j])] for i, j in corners]
    contact_m = float(np.nanmedian(depth_m))
    bodies = {
        "all": {"window_ms": [0, 1e5]},
        "upper": {"contact_m": contact_m},
        "less": {"contact_m": contact_m - 1.25},
        "soft": {"below": {"ip": 6.4e6}, "above": {"rho": 2100}, "velocity_m_s": 3000},
        "sand": {"facies": [1, 2]},
        "by file": {"facies": [1, 2], "polygon": str(out / "licence.txt")},
        "by lines": {"facies": [1, 2], "polygon": by_lines},
    }
    return out, bodies, decide(cube, out, settings_of(bodies))


def test_thickness_and_contacts_are_in_the_realizations_own_depths(in_depth):
    out, bodies, found = in_depth
    depth_m = read(out / "uncertainty.h5", "depth_mean")
    # The ends of a trace lie half a cell beyond its first and last middles.
    top_m, base_m = (1.5 * depth_m[..., end] - 0.5 * depth_m[..., inner] for end, inner in ((0, 1), (-1, -2)))
    thickness_m = found.thickness_mean
    np.testing.assert_allclose(thickness_m.sel(body="all"), base_m - top_m, atol=0.6)
    np.testing.assert_allclose(thickness_m.sel(body="upper"), bodies["upper"]["contact_m"] - top_m, atol=0.4)
    slab_m = (thickness_m.sel(body="upper") - thickness_m.sel(body="less")).values
    np.testing.assert_allclose(slab_m[np.isfinite(top_m)], 1.25, atol=1e-3)
    assert found.thickness_std.sel(body="upper").median() > 0.1


def test_cut_offs_apply_to_each_realization(in_depth):
    out, _, found = in_depth
    first = attribute(out / "uncertainty.h5", "first_realization")
    vp, rho = (values[first:] for values in read(out / "geostat.h5", "vp", "rho"))
    cells = ((vp * rho < 6.4e6) & (rho > 2100)).sum(axis=-1)
    expected_m = np.where(np.isnan(vp[..., 0]), np.nan, cells) * 1.5 * float(found.time[1] - found.time[0])
    assert np.nanmean(expected_m) > 5
    np.testing.assert_allclose(found.thickness_mean.sel(body="soft"), expected_m.mean(axis=0), rtol=1e-5)


def test_a_concave_polygon_keeps_its_traces_alone(in_depth):
    thickness_m = in_depth[2].thickness_p90
    within = np.zeros(thickness_m.shape[1:])
    within[1:5, 2:13] = within[1:10, 2:7] = 1
    for name in ("by file", "by lines"):
        np.testing.assert_array_equal(thickness_m.sel(body=name), within * thickness_m.sel(body="sand"))


def test_no_number_depends_on_the_blocks_or_the_threads(cube, in_depth, tmp_path, monkeypatch):
    out, bodies, whole = in_depth
    monkeypatch.setattr(results, "BLOCK_VALUES", 1)
    monkeypatch.setattr(results.checkpoint, "chunk_inlines", lambda *_: 3)
    found = decide(cube, shutil.copytree(out, tmp_path / "out"), settings_of(bodies), "--force", "--threads", 2)
    assert "connected_top_depth" in found
    for name in whole.data_vars:
        np.testing.assert_allclose(found[name], whole[name], rtol=1e-12 * ("connected" not in name), err_msg=name)


def test_two_boxes_are_ranked_and_located(cube, in_depth, tmp_path):
    out = shutil.copytree(in_depth[0], tmp_path / "out")
    grid, well = results.load_prior(out).grid, results.load_wells(out)[0]
    i, j = divmod(int(well.trace[32]), grid.shape[1])
    with h5py.File(out / "geostat.h5", "r+") as file:
        facies = np.zeros(file["vp"].shape, np.int16)
        facies[:, 4:9, 5:11, 6:10] = facies[::2, i, j, 30:35] = 2
        file["facies_code"] = facies
    settings = settings_of({"gas": {"facies": 2, "velocity_m_s": 2000}}, connected=3)
    found = decide(cube, out, settings).sel(body="gas")
    cell_m3, even = grid.dt_ms * np.prod(grid.spacing_m), found.realization.values % 2 == 0
    np.testing.assert_allclose(found.connected_volume / cell_m3, [120 + 0 * even, 5 * even, 0 * even], rtol=1e-4)
    np.testing.assert_array_equal(found.connected_probability > 0.99, facies[1] == 2)
    assert found.connected_well_probability.sel(rank=2, well=well.name) == even.mean()
    with freshness.opened(config := config_of(cube, out, settings)) as opened, styled():
        titles, rows = connected_table(opened.files["decisions.h5"])
        run = RunView(config, opened.files)
        pictures = [*ensemble_figures.thickness(run), *connected_figures.connected(run)]
    _, small = (dict(zip(titles, row, strict=True)) for row in rows)
    assert (small["inline"], small["crossline"], small["top_ms"]) == (
        grid.inlines[i],
        grid.crosslines[j],
        grid.time_ms[30],
    )
    assert small["top_m"] == pytest.approx(read(out / "uncertainty.h5", "depth_p50")[i, j, 30], abs=5)
    assert small["wells"] == f"{well.name} ({even.mean():.2f})"
    assert "gas: gas sand" in pictures[0].caption
    assert [picture.name for picture in pictures[2:]] == ["connected", "connected-maps", "connected-ranks"]


def test_elastic_limits_draw_no_rocks_and_an_empty_body_is_warned_of(cube, in_depth, tmp_path, monkeypatch):
    monkeypatch.delattr(RealizedRocks, "facies")
    out = shutil.copytree(in_depth[0], tmp_path / "out")
    found = decide(cube, out, settings_of({"a": {"above": {"vp": 9000}}}, conditions={"b": {"below": {"ip": 6e6}}}))
    assert "no realization has any of a" in found.attrs["warnings"]
    assert not found.connected_volume.any()


def test_wells_check_a_body_within_its_polygon_and_never_one_that_is_cut(cube, in_depth):
    out, bodies, _ = in_depth
    config, prior = config_of(cube, out, settings_of(bodies)), results.load_prior(out)
    traces = {
        name: counted_cells(body, prior, list_zones(config), slice(None)).any(axis=1).sum()
        for name, body in config.decisions.thickness.items()
    }
    assert (traces["by file"], traces["upper"], traces["soft"]) == (4 * 11 + 5 * 5, 0, 0)


@pytest.mark.parametrize("factor", [-1, 3.28])
def test_a_contact_as_an_elevation_or_in_feet_is_refused_before_the_inversion(cube, in_depth, tmp_path, factor):
    shutil.copy(in_depth[0] / "prior.h5", tmp_path)
    settings = settings_of({"a": {"contact_m": factor * in_depth[1]["upper"]["contact_m"]}})
    assert "metres below sea level" in refusal("run", cube / "config.yaml", "--output", tmp_path, settings=settings)
    assert not (tmp_path / "linear.h5").exists()
