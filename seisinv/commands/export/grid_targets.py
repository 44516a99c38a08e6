"""The grid that is filled: one that is built on the survey, or the user's own."""

from pathlib import Path

import numpy as np

from seisinv.analysis.reservoir_grid.corner_point import CornerPointGrid, corner_depths_m
from seisinv.analysis.reservoir_grid.footprint import Footprint
from seisinv.analysis.reservoir_grid.foreign_cells import ForeignCells
from seisinv.analysis.reservoir_grid.layers import StructureLayers, ZoneLayers
from seisinv.analysis.reservoir_grid.upscaling import Segments
from seisinv.commands.export.ensemble import Ensemble
from seisinv.commands.export.request import Export
from seisinv.config.zones import Zone, list_zones
from seisinv.errors import InputError
from seisinv.execution.job import Job
from seisinv.execution.scratch import scratch_zeros
from seisinv.io import reservoir_files
from seisinv.prior.model import Prior
from seisinv.store.named_cubes import file_names

# What xtgeo's libraries take, and the bytes for each cell of a grid that is built or read. They were measured on grids
# of up to 3 million cells, and rounded up.
LIBRARY_BYTES, BUILT_CELL_BYTES, READ_CELL_BYTES = 0.2e9, 200, 700
# A cell that holds less rock than this is inactive. Depths in float32 cannot tell much less from none.
LEAST_THICKNESS_M = 0.002


class BuiltGrid:
    """Follows the horizons. `geometries` are the realizations that get depths of their own, and None for the mean."""

    def __init__(self, export: Export, ensemble: Ensemble, geometries: list[int | None]) -> None:
        prior = ensemble.prior
        self.zones = _choose_zones(export)
        layers = _lay_out(export, prior, self.zones)
        self.grid = CornerPointGrid(Footprint(prior.grid), layers, export.options.coarsening or (1, 1))
        self.shape, self.folder = self.grid.shape, export.folder / "grid"
        for zone, own in zip(self.zones, layers, strict=True):
            export.job.step(f"zone {zone.number} ({zone.name}): {own.count} layer{'s' * (own.count > 1)}")
        _check_memory(ensemble, export.job, self.shape, BUILT_CELL_BYTES, "use --coarsen, --layers or --zone")
        self._counted = np.asarray(prior.inside.any(axis=1))
        sums_m = scratch_zeros(export.folder, (len(geometries), *self.shape[:2], self.shape[2] + 1))
        self._sums_m = dict(zip(geometries, sums_m, strict=True))

    def segments(self, traces: slice, edges_m: dict[int | None, np.ndarray]) -> dict[int | None, Segments]:
        """For each geometry, from its (trace, time + 1) edges. The layers' depths are noted on the way."""
        for geometry, sums_m in self._sums_m.items():
            self.grid.add_depths(sums_m, traces, edges_m[geometry], self._counted[traces])
        return dict.fromkeys(edges_m, self.grid.segments(traces))

    def whole_m(self, geometry: int | None) -> np.ndarray:
        """(I, J, K): what a cell's segments would add up to if all of them were inverted."""
        counted, traces = self.grid.traces_in(self._counted), self.grid.traces_in(np.ones_like(self._counted))
        return np.diff(self._sums_m[geometry]) * (traces / counted.clip(1)).astype(np.float32)[..., None]

    def active(self, covered_m: np.ndarray) -> np.ndarray:
        return covered_m > LEAST_THICKNESS_M * self.grid.traces_in(self._counted)[..., None]

    def zone_numbers(self) -> np.ndarray:
        numbers = np.repeat([zone.number for zone in self.zones], [zone.count for zone in self.grid.zones])
        return np.broadcast_to(numbers.astype(np.float32), self.shape)

    def write(self, paths: list[Path], geometry: int | None, active: np.ndarray) -> None:
        depths_m = corner_depths_m(self._sums_m[geometry], self.grid.traces_in(self._counted))
        names = file_names(zone.name for zone in self.zones)
        counts = {name: zone.count for name, zone in zip(names, self.grid.zones, strict=True)}
        for path in paths:
            reservoir_files.write_grid(path, self.grid.pillars_m(), depths_m, active, counts)

    def missed(self) -> InputError:
        return InputError(None, "the grid holds no inverted cell", "choose other zones with --zone")


class SuppliedGrid:
    """The user's, from `path`. Its geometry is never written."""

    def __init__(self, export: Export, ensemble: Ensemble, path: Path) -> None:
        if not export.grid.has_coordinates:
            remedy = "set x_byte and y_byte for the stacks, and run again"
            raise InputError(path, "the seismic has no coordinates to find this grid by", remedy)
        file = reservoir_files.GridFile(path)
        self.path, self.shape, self._active = path, file.shape, file.active
        self.folder = export.folder / f"into_{file_names([path.stem])[0]}"
        _check_memory(ensemble, export.job, self.shape, READ_CELL_BYTES, "give a part of the grid")
        if not file.active.any():
            raise InputError(path, "it has no active cell", "check its ACTNUM")
        self.cells = ForeignCells(Footprint(export.grid), self.shape, np.flatnonzero(file.active), file.corners_m())
        self._depths_m = [np.inf, -np.inf]
        blocks = (slice(n, n + export.grid.shape[1]) for n in range(0, export.grid.traces, export.grid.shape[1]))
        if not any(len(self.cells.probes(traces).cell) for traces in blocks):
            grid, survey = (_extent(m) for m in (self.cells.corners_m[..., :2], self.cells.footprint.corners_m()))
            cause = f"it does not overlap the survey: it spans {grid}, and the survey {survey}"
            raise InputError(
                path, cause, "check that both have one coordinate system, and the grid its MAPAXES and unit"
            )

    def segments(self, traces: slice, edges_m: dict[int | None, np.ndarray]) -> dict[int | None, Segments]:
        """For each geometry, from its (trace, time + 1) edges."""
        self._depths_m = [min(self._depths_m[0], edges_m[None].min()), max(self._depths_m[1], edges_m[None].max())]
        probes = self.cells.probes(traces)
        return {geometry: probes.segments(own_m) for geometry, own_m in edges_m.items()}

    def whole_m(self, geometry: int | None) -> np.ndarray:
        return self.cells.whole_m().reshape(self.shape)

    def active(self, covered_m: np.ndarray) -> np.ndarray:
        return self._active

    def missed(self) -> InputError:
        depths_m, (top_m, base_m) = self.cells.corners_m[..., 2], self._depths_m
        spans = f"{depths_m.min():.0f} to {depths_m.max():.0f} m, and the window {top_m:.0f} to {base_m:.0f} m"
        cause = f"it does not overlap the inverted cells: its depths span {spans}"
        return InputError(self.path, cause, "give a grid in metres below sea level, with depth positive downwards")


def _extent(points_m: np.ndarray) -> str:
    east, north = (f"{points_m[..., axis].min():.0f} to {points_m[..., axis].max():.0f}" for axis in (0, 1))
    return f"X {east} and Y {north}"


def _check_memory(ensemble: Ensemble, job: Job, shape: tuple[int, int, int], cell_bytes: float, remedy: str) -> None:
    words = f"a grid of {' by '.join(map(str, shape))} cells"
    ensemble.check_memory(job, words, LIBRARY_BYTES + cell_bytes * int(np.prod(shape)), remedy)


def _choose_zones(export: Export) -> list[Zone]:
    """Those of --zone, or else those between the horizons and any other that a body may reach into."""
    config = export.job.config
    zones, horizons = list_zones(config), len(config.horizons)
    numbers = sorted(set(export.options.zones))
    if not numbers:
        reached = {body.zone for body in config.decisions.thickness.values()}
        return [zone for zone in zones if horizons < 2 or 0 < zone.number < horizons or reached & {None, zone.number}]
    if unknown := [number for number in numbers if number not in [zone.number for zone in zones]]:
        listed = ", ".join(f"{zone.number} ({zone.name})" for zone in zones)
        raise InputError(export.job.source, f"there is no zone {unknown[0]}", f"give --zone among {listed}")
    if numbers[-1] - numbers[0] >= len(numbers):
        raise InputError(None, "a grid cannot skip a zone", f"give every --zone from {numbers[0]} to {numbers[-1]}")
    return [zone for zone in zones if zone.number in numbers]


def _lay_out(export: Export, prior: Prior, zones: list[Zone]) -> tuple[ZoneLayers | StructureLayers, ...]:
    grid, config, asked = prior.grid, export.job.config, export.options.layers
    if len(asked) not in (0, 1, len(zones)):
        cause = f"--layers is given {len(asked)} times, for {len(zones)} zone{'s' * (len(zones) > 1)}"
        raise InputError(None, cause, "give it once, or once for each zone from the top")
    counts = asked if len(asked) == len(zones) else (asked or (0,)) * len(zones)
    horizons = (export.horizons_ms() - grid.start_ms) / grid.dt_ms
    if len(horizons) < (1 if config.seismic.bounds == "window" else 2):
        return (StructureLayers(prior.structure, counts[0] or max(prior.structure.layers - 1, 1)),)
    # Zone n lies between entries n and n + 1. Outer zones end at the window, and run parallel to their horizon.
    bounds = [np.minimum(horizons[0], 0), *horizons, np.maximum(horizons[-1], grid.samples)]
    styles = ["base", *(horizon.layering for horizon in config.horizons[:-1]), "top"]
    return tuple(
        ZoneLayers.between(bounds[zone.number], bounds[zone.number + 1], styles[zone.number], count)
        for zone, count in zip(zones, counts, strict=True)
    )
