"""Grids and maps of made-up surveys, against closed forms and xtgeo's own geometry."""

from dataclasses import replace

import numpy as np
import pytest

from seisinv.analysis.depth.resampling import to_depth
from seisinv.analysis.reservoir_grid.corner_point import CornerPointGrid, corner_depths_m
from seisinv.analysis.reservoir_grid.footprint import Footprint
from seisinv.analysis.reservoir_grid.foreign_cells import ForeignCells
from seisinv.analysis.reservoir_grid.layers import StructureLayers, ZoneLayers
from seisinv.analysis.reservoir_grid.upscaling import Segments, rock_amounts, rock_properties
from seisinv.geostat.structure import Structure
from seisinv.grid import Grid
from seisinv.io import reservoir_files

SAMPLES = 12


def survey(shape, steps_m):
    """`steps_m` are the moves to the next inline and crossline as east + i north, or None for no coordinates."""
    i, j = np.indices(shape)
    place = np.full(shape, complex(np.nan, np.nan)) if steps_m is None else 4e3 + 6e3j + i * steps_m[0] + j * steps_m[1]
    return replace(Grid.regular((*shape, SAMPLES)), x_m=place.real, y_m=place.imag)


TURN = np.exp(0.6j)
ARC = 400 * np.exp(1j * np.arange(30)[None] * 25 / 400)
SURVEYS = {
    "rotated": (survey((7, 9), (20j * TURN, 30 * TURN)), 600),
    "mirrored": (survey((7, 9), (-20j * TURN, 30 * TURN)), 600),
    "skewed": (survey((7, 9), (10 + 20j, 30)), 600),
    "inline": (survey((1, 9), (0, 30 * TURN)), 900),
    "crossline": (survey((9, 1), (30 * TURN, 0)), 900),
    "crooked": (replace(Grid.regular((1, 30, SAMPLES)), x_m=ARC.real, y_m=ARC.imag), 625),
    "unplaced": (survey((7, 9), None), 625),
}


@pytest.mark.parametrize("coarsening", [(1, 1), (3, 2)])
@pytest.mark.parametrize("name", SURVEYS)
def test_a_grid_is_right_handed_and_has_the_volume_and_the_places_of_its_traces(name, coarsening, tmp_path):
    xtgeo = pytest.importorskip("xtgeo")
    (grid, bin_m2), rng = SURVEYS[name], np.random.default_rng(0)
    top, base = rng.uniform(1, 3, grid.traces), rng.uniform(7, 11, grid.traces)
    cell_m = rng.uniform(4, 6, grid.traces)
    edges_m, everywhere = 2000 + np.outer(cell_m, np.arange(SAMPLES + 1)), np.ones(grid.traces, bool)
    built = CornerPointGrid(Footprint(grid), (ZoneLayers.between(top, base, "proportional", 3),), coarsening)
    sums_m = np.zeros((*built.shape[:2], 4))
    built.add_depths(sums_m, slice(0, grid.traces), edges_m, everywhere)
    depths_m = corner_depths_m(sums_m, built.traces_in(everywhere))
    reservoir_files.write_grid(tmp_path / "a.roff", built.pillars_m(), depths_m, np.ones(built.shape), {"zone": 3})

    found = xtgeo.grid_from_file(tmp_path / "a.roff")
    assert found.ijk_handedness == "right"
    assert found.get_bulk_volume().values.sum() == pytest.approx(bin_m2 * np.sum((base - top) * cell_m), rel=5e-3)
    middles_m = np.stack([part.values[..., 0].ravel() for part in found.get_xyz()[:2]], 1)
    columns, positions_m = built.column_of(np.arange(grid.traces)), built.footprint.positions_m.reshape(-1, 2)
    expected_m = [positions_m[columns == column].mean(axis=0) for column in range(len(middles_m))]
    np.testing.assert_allclose(middles_m, expected_m, atol=2 if name == "crooked" else 0.01)


@pytest.mark.parametrize("name", SURVEYS)
def test_a_surface_has_each_value_at_its_place(name, tmp_path):
    xtgeo = pytest.importorskip("xtgeo")
    footprint = Footprint(SURVEYS[name][0])
    lattice, values = footprint.lattice(), np.append(footprint.positions_m @ [1, 2], np.nan)
    for ending, kind in reservoir_files.SURFACE_FORMATS.values():
        path = tmp_path / f"a.{ending}"
        place = (lattice.origin_m, lattice.steps_m, lattice.rotation_deg)
        reservoir_files.write_surface(path, kind, values[lattice.trace], *place)
        surface = xtgeo.surface_from_file(path, fformat=kind)
        x_m, y_m = surface.get_xy_values()
        assert surface.yflip == 1
        assert surface.values.count() >= footprint.grid.traces
        # Off the traces, a node takes the nearest, which is at most 22 m away on a slope of 2.3.
        exact = name in ("rotated", "mirrored", "unplaced")
        assert np.abs(surface.values - x_m - 2 * y_m).max() < (0.01 if exact else 50)


def test_porosity_goes_by_bulk_volume_and_sw_by_pore_volume():
    fractions = {"porosity": np.array([[0.1, 0.3, 0.0]]), "sw": np.array([[1.0, 0.2, 0.5]])}
    segments = Segments(np.arange(2), np.zeros(2, int), np.array([0.5, 2.0]), np.array([2.0, 3.0]))
    amounts = rock_amounts(np.array([[4.0, 6.0, 5.0]]), fractions, "all")
    found = rock_properties({name: segments.sums(amount) for name, amount in amounts}, "all", "all")
    np.testing.assert_allclose(found["porosity"], [(2 * 0.1 + 6 * 0.3) / 8, 0], rtol=1e-6)
    np.testing.assert_allclose(found["sw"], [(0.2 * 1.0 + 1.8 * 0.2) / 2.0, 1], rtol=1e-6)


def test_layers_without_horizons_follow_the_structure_and_fill_the_window():
    structure = Structure(np.array([[-1, 0, 1, 2], [0, 1, 2, 3]], np.float32), samples=3)
    assert StructureLayers(structure, 3).surfaces(slice(0, 2)).tolist() == [[0, 0, 1, 3], [0, 1, 2, 3]]


def test_a_foreign_grid_gets_the_mean_of_a_linear_field_at_its_middles(tmp_path):
    xtgeo = pytest.importorskip("xtgeo")
    grid = survey((40, 40), (10j, 10))
    box = xtgeo.create_box_grid((6, 3, 4), (4200, 6150, 2007), increment=(55, 45, 7), rotation=20, oricenter=False)
    box.to_file(tmp_path / "a.egrid", fformat="egrid")
    file = reservoir_files.GridFile(tmp_path / "a.egrid")
    cells = ForeignCells(Footprint(grid), file.shape, np.flatnonzero(file.active), file.corners_m())
    edges_m = np.tile(2000 + 5.0 * np.arange(SAMPLES + 1), (grid.traces, 1))
    field = (grid.x_m + 2 * grid.y_m).reshape(-1, 1) + 3 * (edges_m[:, 1:] - 2.5)
    sums = np.zeros((2, box.ntotal))
    for traces in (slice(0, 800), slice(800, 1600)):
        segments = cells.probes(traces).segments(edges_m[traces])
        sums[:, segments.cells] += [segments.sums(5 * values) for values in (field[traces], field[traces] ** 0)]
    x_m, y_m, z_m = (part.values.ravel() for part in box.get_xyz())
    whole = np.isclose(sums[1], cells.whole_m())
    assert whole[x_m < 4360].all()
    assert not sums[1, x_m > 4440].any()
    assert 0 < whole.sum() < len(whole)
    np.testing.assert_allclose(sums[0, whole] / sums[1, whole], (x_m + 2 * y_m + 3 * z_m)[whole], atol=4)


def test_facies_in_depth_are_never_blended_and_values_stop_at_unknown_cells():
    edges_m, depth_m = np.array([[10.0, 14, 20, 24]]), np.arange(9.0, 25, 2)
    codes = to_depth(np.array([[0.0, 4, 2]]), edges_m, depth_m, nearest=True)
    np.testing.assert_array_equal(codes[0], [np.nan, 0, 0, 4, 4, 4, 2, 2])
    values = to_depth(np.array([[0.0, 12, np.nan]]), edges_m, depth_m)
    np.testing.assert_allclose(values[0], [np.nan, 0, 3, 8, 12, 12, np.nan, np.nan], atol=1e-5)
