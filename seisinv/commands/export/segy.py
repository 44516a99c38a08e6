"""Cubes as SEG-Y, in time and in depth."""

import textwrap
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from seisinv import __version__
from seisinv.analysis.depth.resampling import round_step_m, to_depth
from seisinv.commands.export.ensemble import Ensemble
from seisinv.commands.export.request import Export, leading_axis, printable
from seisinv.errors import InputError
from seisinv.execution.scratch import scratch_zeros
from seisinv.grid import Grid
from seisinv.io.segy.layout import Headers
from seisinv.io.segy.reader import Survey, scan_segy
from seisinv.io.segy.writer import INT16_MAX, write_segy
from seisinv.store.named_cubes import StoredCube, labels

MEANINGS = {
    "p10": "P10 is the low value: one realization in ten lies below it",
    "p50": "The median",
    "p90": "P90 is the high value: one realization in ten lies above it",
    "std": "The standard deviation",
}


class _AsStored:
    """SEG-Y has no null value, so facies keep their -1, which is nobody's code."""

    def __init__(self, cube: StoredCube) -> None:
        self.cube = cube

    def __getitem__(self, index: Any) -> np.ndarray:
        return self.cube.stored(index)


@dataclass(frozen=True, eq=False)
class _InDepth:
    """An inline of `cube` at the depths `depth_m`, by the (inline, crossline, time + 1) depths of its cells' edges."""

    cube: StoredCube | np.ndarray
    edges_m: np.ndarray
    depth_m: np.ndarray

    def __getitem__(self, row: int) -> np.ndarray:
        values, edges_m = self.cube[row], self.edges_m[row]
        if isinstance(self.cube, StoredCube) and self.cube.holds_codes:
            return np.nan_to_num(to_depth(values, edges_m, self.depth_m, nearest=True), nan=-1)
        # A seismic sample carries the contrast at the top of its cell.
        is_seismic = isinstance(self.cube, StoredCube) and leading_axis(self.cube) == "stack"
        return to_depth(values, edges_m, self.depth_m, within=0.0 if is_seismic else 0.5)


class _Files:
    """Writes cubes on the vertical axis of `grid`, with the input's trace headers. `axis` describes it."""

    def __init__(self, export: Export, grid: Grid, axis: list[str], in_depth: bool = False) -> None:
        seismic, prior = export.job.config.seismic, export.files["prior.h5"]
        source = seismic.gathers or seismic.stacks[0]
        self.folder, self.in_depth = export.folder, in_depth
        self.survey = scan_segy(source.file, **source.layout)
        self.traces = _input_traces(self.survey, grid)
        self.grid = replace(grid, live=self.traces >= 0)
        facies = zip(labels(prior, "facies"), labels(prior, "facies_name"), strict=True)
        self.codes = "Codes: " + ", ".join(f"{code} {name}" for code, name in facies)
        self.closing = [
            *axis,
            f"Inlines {grid.inlines[0]}-{grid.inlines[-1]}, crosslines {grid.crosslines[0]}-{grid.crosslines[-1]}",
            f"Input: {source.file.name}",
        ]

    def describe(self, name: str, cube: StoredCube) -> list[str]:
        return [
            f"seisinv {__version__}: {cube.title}",
            self.codes if "facies" in name and cube.holds_codes else f"Unit: {cube.units or 'none'}",
            MEANINGS.get(name.rpartition("_")[2], ""),
            f"This is {cube.caveat}" if cube.caveat else "",
            f"Outside the inverted cells: {-1 if cube.holds_codes else 0}",
        ]

    def write(self, name: str, values: Any, text: list[str]) -> None:
        lines = [part for line in text + self.closing for part in textwrap.wrap(printable(line), 76, max_lines=12)]
        path = self.folder / f"{name}.sgy"
        write_segy(path, self.grid, values, text=lines, like=self.traces, survey=self.survey, in_depth=self.in_depth)


def export_segy(export: Export) -> bool:
    """A file for each cube."""
    job, grid, cubes = export.job, export.grid, export.cubes
    axis = [
        f"Two-way time: {grid.samples} samples from {grid.start_ms:g} ms, every {grid.dt_ms:g} ms",
        "A sample holds the cell from its own time to the next",
    ]
    files = _Files(export, grid, axis)
    for n, (name, cube) in enumerate(cubes.items()):
        files.write(name, _AsStored(cube), files.describe(name, cube))
        job.progress("SEG-Y", n + 1, len(cubes))
    job.step(f"wrote {len(cubes)} SEG-Y files of {files.grid.live.sum()} traces to {export.folder}")
    return export.has_caveat


def export_depth_segy(export: Export) -> bool:
    """A file for each cube, and for each realization's petrophysics, all on one depth axis."""
    job, ensemble = export.job, Ensemble.of(export)
    cubes = {name: cube for name, cube in export.cubes.items() if not (export.by_default and name.startswith("depth_"))}
    ensemble.check_memory(job, "SEG-Y in depth", 0, "invert in parts with seismic.inlines")
    edges_m, fractions, grid = _read_depths(export, ensemble)
    axis = [
        f"Depth below sea level: {grid.samples} samples from {grid.start_ms:g} m, every {grid.dt_ms:g} m",
        "The headers give the step in mm and the first depth in m",
    ]
    files, depth_m = _Files(export, grid, axis, in_depth=True), grid.time_ms
    for n, (name, cube) in enumerate(cubes.items()):
        number = cube.leading[0] if leading_axis(cube) == "realization" else None
        whose = "the mean of the realizations" if number is None else "this realization"
        text = [*files.describe(name, cube), f"Depths are those of {whose}"]
        files.write(f"{name}_depth", _InDepth(cube, edges_m[number], depth_m), text)
        job.progress("SEG-Y in depth", n + 1, len(cubes))
    for (curve, number), values in fractions.items():
        text = [f"seisinv {__version__}: {curve}, realization {number}", "Unit: none", "Outside the inverted cells: 0"]
        files.write(f"geostat_{curve}_{number}_depth", _InDepth(values, edges_m[number], depth_m), text)
    span = f"{depth_m[0]:g} to {depth_m[-1]:g} m, every {grid.dt_ms:g} m"
    job.step(f"wrote {len(cubes) + len(fractions)} SEG-Y files in depth ({span}) to {export.folder}")
    return export.has_caveat


def _read_depths(
    export: Export, ensemble: Ensemble
) -> tuple[dict[int | None, np.ndarray], dict[tuple[str, int], np.ndarray], Grid]:
    """In scratch files: the edges of the mean (None) and of each chosen realization, and those realizations' fractions.

    The grid that comes last has depths in place of times. They span all realizations, so any two exports line up.
    """
    grid, prior, numbers = export.grid, ensemble.prior, export.realizations
    keys = [(curve, number) for number in numbers for curve in ensemble.curves]
    export.folder.mkdir(parents=True, exist_ok=True)
    store = scratch_zeros(export.folder, (1 + len(numbers) + len(keys), grid.traces, grid.samples + 1))
    top_m, base_m, thickness_m = np.inf, -np.inf, 0.0
    for cells in ensemble.blocks(export.job):
        traces, own_m = cells.block.traces, cells.edges_m
        assert own_m is not None
        inside = prior.inside[traces]
        store[0, traces] = own_m.mean(axis=0, dtype=float)
        store[1 : 1 + len(numbers), traces] = own_m[[number - ensemble.first for number in numbers]]
        for n, (curve, number) in enumerate(keys, 1 + len(numbers)):
            store[n, traces, :-1] = np.where(inside, cells.fractions[curve][number - ensemble.first], np.nan)
        top_m = own_m[..., :-1].min(where=inside, initial=top_m)
        base_m = own_m[..., 1:].max(where=inside, initial=base_m)
        thickness_m += np.diff(store[0, traces]).sum(where=inside, dtype=float) / prior.inside_cells
    step_m = export.options.step_m or round_step_m(thickness_m)
    # A whole metre fits the header's two bytes at any depth.
    start_m = float(np.floor(np.floor(top_m / step_m) * step_m))
    samples = int(np.ceil((base_m - start_m) / step_m)) + 1
    if samples > INT16_MAX:
        cause = f"a step of {step_m:g} m needs {samples} samples, and SEG-Y holds {INT16_MAX}"
        raise InputError(export.job.source, cause, "raise --step-m")
    cubes = store.reshape(len(store), *grid.live.shape, -1)
    edges_m: dict[int | None, np.ndarray] = dict(zip([None, *numbers], cubes, strict=False))
    fractions = dict(zip(keys, cubes[1 + len(numbers) :, ..., :-1], strict=True))
    return edges_m, fractions, replace(grid, start_ms=start_m, dt_ms=step_m, samples=samples)


def _input_traces(survey: Survey, grid: Grid) -> np.ndarray:
    """The input's first trace at each position of the grid, or -1. Dead traces count, so that the files line up."""
    whole = survey.grid
    first = np.full(whole.live.shape, -1)
    dead = np.flatnonzero(survey.trace_node < 0)
    if len(dead) and survey.crossline_byte:
        headers = Headers(survey.layout.read_headers(dead), survey.layout.order)
        inline = headers.numbers(survey.inline_byte) if survey.inline_byte else np.full(len(dead), whole.inlines[0])
        crossline = headers.numbers(survey.crossline_byte)
        on = np.isin(inline, whole.inlines) & np.isin(crossline, whole.crosslines)
        first[np.searchsorted(whole.inlines, inline[on]), np.searchsorted(whole.crosslines, crossline[on])] = dead[on]
    nodes, earliest = np.unique(survey.trace_node, return_index=True)
    first.flat[nodes[nodes >= 0]] = earliest[nodes >= 0]
    rows, columns = np.searchsorted(whole.inlines, grid.inlines), np.searchsorted(whole.crosslines, grid.crosslines)
    return first[np.ix_(rows, columns)]
