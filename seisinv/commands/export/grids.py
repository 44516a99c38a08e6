"""Reservoir grids: the mean of the ensemble and chosen realizations, upscaled into the cells of a grid in depth.

One pass over the survey's blocks adds amounts to the cells, in scratch files. The properties are then written one at a
time, so only the grid's geometry has to fit in memory.
"""

import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from seisinv.analysis.reservoir_grid.upscaling import Segments, ratio
from seisinv.commands.export import grid_properties
from seisinv.commands.export.ensemble import Ensemble
from seisinv.commands.export.grid_properties import Property
from seisinv.commands.export.grid_targets import BuiltGrid, SuppliedGrid
from seisinv.commands.export.request import Export, leading_axis, say_if_unplaced
from seisinv.execution.scratch import scratch_zeros
from seisinv.io import reservoir_files
from seisinv.io.tables.csv_writer import write_csv
from seisinv.store import spread_caveat
from seisinv.store.named_cubes import StoredCube

# The cubes that a grid gets if none are named. The means come from the realizations themselves.
DEFAULT_CUBES = re.compile(r"(porosity|vsh|sw)_p[19]0|(condition|connected)_probability_.*")


class _Sums:
    """By name, the flat sums in the cells of the mean (None) and of each chosen realization.

    `offered_m` has the mean's sums over the whole survey, in the grid or not.
    """

    def __init__(self, export: Export, cells: int) -> None:
        self._folder, self._cells = export.folder, cells
        self.offered_m: dict[str, float] = {}
        self.of: dict[int | None, dict[str, np.ndarray]] = {number: {} for number in (None, *export.realizations)}

    def add(self, name: str, amounts: dict[int | None, np.ndarray], segments: dict[int | None, Segments]) -> None:
        if name not in self.of[None]:
            for number, zeros in zip(amounts, scratch_zeros(self._folder, (len(amounts), self._cells)), strict=True):
                self.of[number][name] = zeros
        self.offered_m[name] = self.offered_m.get(name, 0) + amounts[None].sum()
        for number, amount in amounts.items():
            own = segments.get(number, segments[None])
            self.of[number][name][own.cells] += own.sums(amount)


def export_grids(export: Export) -> bool:
    """A folder with the grid and a file for each property, and in it a folder for each realization."""
    job, options, ensemble = export.job, export.options, Ensemble.of(export)
    export.folder.mkdir(parents=True, exist_ok=True)
    geometries = [None, *(() if options.mean_depths else export.realizations)]
    target: BuiltGrid | SuppliedGrid
    if options.grid_file is None:
        target = BuiltGrid(export, ensemble, geometries)
    else:
        target = SuppliedGrid(export, ensemble, options.grid_file)
    cubes = {
        name: cube
        for name, cube in export.cubes.items()
        if leading_axis(cube) != "realization" and (DEFAULT_CUBES.fullmatch(name) or not export.by_default)
    }
    sums = _sum_up(export, ensemble, target, geometries, cubes)
    if not sums.of[None]["covered"].any():
        raise target.missed()

    contents: dict[str, tuple[str, ...]] = {}
    for number, own in sums.of.items():
        folder = target.folder if number is None else target.folder / f"realization_{number}"
        active = target.active(sums.of[number if number in geometries else None]["covered"].reshape(target.shape))
        if isinstance(target, BuiltGrid):
            if number in geometries:
                target.write(_paths(export, folder, "grid"), number, active)
            else:
                # One that an earlier export left would pass for the geometry of these properties.
                for ending in reservoir_files.GRID_FORMATS:
                    (folder / f"grid.{ending}").unlink(missing_ok=True)
        for found in _properties(ensemble, target, own, number, number if number in geometries else None, cubes):
            for path in _paths(export, folder, found.keyword):
                reservoir_files.write_property(path, found.values.reshape(target.shape), active, found.codes)
            legend = "; ".join(f"{code} {name}" for code, name in (found.codes or {}).items())
            contents[found.keyword] = (found.keyword, found.meaning, found.units, legend, found.caveat)
        job.progress("grids", list(sums.of).index(number) + 1, len(sums.of))
    write_csv(
        target.folder / "contents.csv",
        ["keyword", "holds", "unit", "codes", spread_caveat.ATTRIBUTE],
        contents.values(),
    )

    realizations = f" and {len(export.realizations)} of the realizations" if export.realizations else ""
    job.step(f"wrote {len(contents)} grid properties of the mean{realizations} to {target.folder}")
    _say_what_is_held(export, ensemble, target, sums)
    return any(cube.caveat for cube in cubes.values())


def _paths(export: Export, folder: Path, name: str) -> list[Path]:
    return [folder / f"{name}.{ending}" for ending in reservoir_files.GRID_FORMATS if ending in export.formats]


def _codes(ensemble: Ensemble, name: str, cube: StoredCube) -> dict[int, str] | None:
    distribution = ensemble.prior.distribution
    codes = dict(zip(distribution.facies_codes.tolist(), distribution.facies_names, strict=True))
    return codes if cube.holds_codes and "facies" in name else None


def _sum_up(
    export: Export,
    ensemble: Ensemble,
    target: BuiltGrid | SuppliedGrid,
    geometries: list[int | None],
    cubes: dict[str, StoredCube],
) -> _Sums:
    """Beside the rocks' and cubes' amounts, "covered" is the thickness of inverted cells in a geometry's depths."""

    def chosen(values: np.ndarray) -> dict[int | None, np.ndarray]:
        return {None: values.mean(axis=0, dtype=float), **{n: values[n - ensemble.first] for n in export.realizations}}

    sums = _Sums(export, int(np.prod(target.shape)))
    for cells in ensemble.blocks(export.job):
        assert cells.edges_m is not None
        block, edges_m = cells.block, chosen(cells.edges_m)
        segments = target.segments(block.traces, {geometry: edges_m[geometry] for geometry in geometries})
        inside = ensemble.prior.inside[block.traces]
        covered_m = {number: np.diff(edges_m[number if number in geometries else None]) * inside for number in edges_m}
        sums.add("covered", covered_m, segments)
        for name, amount in grid_properties.realized_amounts(ensemble, cells, cells.edges_m):
            sums.add(name, chosen(amount), segments)
        for name, cube in cubes.items():
            codes = _codes(ensemble, name, cube)
            for key, amount in grid_properties.cube_amounts(name, cube, block.inlines, covered_m[None], codes):
                sums.add(key, {None: amount}, segments)
    return sums


def _properties(
    ensemble: Ensemble,
    target: BuiltGrid | SuppliedGrid,
    sums: dict[str, np.ndarray],
    number: int | None,
    geometry: int | None,
    cubes: dict[str, StoredCube],
) -> Iterator[Property]:
    """Those of realization `number`, or of the mean, in the depths of `geometry`."""
    coverage = ratio(sums["covered"], target.whole_m(geometry).ravel(), 0).clip(0, 1)
    taken = {"COVERAGE", "ZONE", "MULTPV"}
    # What was not inverted is not net in `decisions`. The user's grid goes on beyond the survey, and rock with it.
    counted = coverage if isinstance(target, BuiltGrid) else 1.0
    for found in grid_properties.realized_properties(ensemble, sums, counted, number is None):
        taken.add(found.keyword)
        yield found
    yield Property("COVERAGE", coverage, "the share of the cell that was inverted")
    if number != geometry:
        meaning = "a realization's own thickness of the cell over the mean's"
        yield Property("MULTPV", ratio(sums["all bulk"], sums["covered"], 1), meaning)
    if number is None:
        if isinstance(target, BuiltGrid):
            names = {zone.number: zone.name for zone in target.zones}
            yield Property("ZONE", target.zone_numbers(), "the zone", codes=names)
        for name, cube in cubes.items():
            codes = _codes(ensemble, name, cube)
            values, word = grid_properties.cube_values(name, sums, codes), grid_properties.keyword(name, taken)
            yield Property(word, values, cube.title, cube.units, codes, cube.caveat)


def _say_what_is_held(export: Export, ensemble: Ensemble, target: BuiltGrid | SuppliedGrid, sums: _Sums) -> None:
    """So that nobody takes a part of a body, or of a grid, for the whole."""
    if isinstance(target, SuppliedGrid):
        share = np.mean(sums.of[None]["covered"][target.cells.cell] > 0)
        export.job.step(f"{share:.1%} of the active cells of {target.path.name} have values; the others are undefined")
        return
    say_if_unplaced(export)
    for n, name in enumerate(ensemble.bodies.settings):
        if offered_m := sums.offered_m[f"body {n} bulk"]:
            share = sums.of[None][f"body {n} bulk"].sum(dtype=float) / offered_m
            export.job.step(f"  {name}: the grid holds {share:.1%} of its mean volume")
