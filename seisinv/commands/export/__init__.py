"""`export`: results as SEG-Y, LAS, GSLIB and CSV.

To add a format, write a function that takes an `Export`, as `_export_gslib` does, and enter it in `WRITERS` at the
end of this file. Add its name to the choices of `--format` in `cli/result_commands.py`. The code that lays out the
file's bytes belongs in `seisinv.io`.
"""

import textwrap
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from difflib import get_close_matches
from fnmatch import filter as matching
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from seisinv import __version__
from seisinv.analysis.decisions import VOLUMES
from seisinv.errors import InputError
from seisinv.execution.job import Job
from seisinv.grid import Grid
from seisinv.inversion.posterior_statistics import STATISTICS
from seisinv.io import checkpoint, records
from seisinv.io.gslib_writer import write_gslib
from seisinv.io.logs.las_writer import write_las
from seisinv.io.segy.layout import Headers
from seisinv.io.segy.reader import Survey, scan_segy
from seisinv.io.segy.writer import write_segy
from seisinv.io.tables.csv_writer import write_csv
from seisinv.physics.properties import with_impedance
from seisinv.store import freshness, sampler_version, spread_caveat, stage_files
from seisinv.store.named_cubes import FINAL, StoredCube, catalogue, file_names, labels
from seisinv.wells.log import Well

DEFAULT_FORMATS = ("segy", "las", "csv")
MEANINGS = {
    "p10": "P10 is the low value: one realization in ten lies below it",
    "p50": "The median",
    "p90": "P90 is the high value: one realization in ten lies above it",
    "std": "The standard deviation",
}


@dataclass(frozen=True, eq=False)
class Export:
    """What a writer is given: the open result `files` by name, the chosen `cubes`, and the `folder` to write to."""

    job: Job
    files: dict[str, h5py.File]
    grid: Grid
    cubes: dict[str, StoredCube]
    folder: Path

    @property
    def has_caveat(self) -> bool:
        return any(cube.caveat for cube in self.cubes.values())

    @property
    def has_bodies(self) -> bool:
        return "body" in self.files.get("decisions.h5", ())


def listing(job: Job) -> list[str]:
    """A line for each cube that can be exported."""
    with freshness.opened(job.config) as found:
        lines = [f"{name:40} {cube.units:10} {cube.caveat}".rstrip() for name, cube in catalogue(found.files).items()]
        if "geostat.h5" in found.files:
            lines.append(f"--realization 0 to {len(found.files['geostat.h5']['realization']) - 1}")
        return lines


def run(job: Job, names: Sequence[str], realizations: Sequence[int], formats: Sequence[str], folder: Path) -> None:
    """Write the cubes of these `names`, which may hold wildcards, and these realizations of step two.

    Without names or realizations, the final result is exported. `formats` are keys of `WRITERS`.
    """
    formats = formats or DEFAULT_FORMATS
    with freshness.opened(job.config) as found:
        cubes = _choose(job, found, names, realizations)
        grid = records.load(found.files["prior.h5"]["prior"], "grid", Grid)
        export = Export(job, found.files, grid, cubes, folder)
        if set(formats) == {"csv"} and not export.has_bodies:
            remedy = "set decisions.thickness and run `seisinv decisions`"
            raise InputError(job.source, "CSV is for thickness maps and volumes, and none are up to date", remedy)
        marked = False
        for name, write in WRITERS.items():
            if name in formats:
                marked |= write(export)
        if marked:
            job.step(spread_caveat.SUMMARY)
        if freshness.of_earlier_sampler(job.config, found.states):
            job.step(sampler_version.WARNING_LINE)


def _choose(
    job: Job, found: freshness.Results, names: Sequence[str], realizations: Sequence[int]
) -> dict[str, StoredCube]:
    def need(file: str) -> None:
        if file not in found.files:
            raise freshness.complaint(job.config, found.states[file])

    if not names and not realizations:
        # Step one stands in only where step two has not been run: never for a result that is out of date.
        wanted = [name for name in FINAL if name in found.states and found.states[name].state != "missing"]
        wanted = [name for name in wanted if name != "decisions.h5" or job.config.decisions.wanted]
        wanted = wanted or [stage_files.META.file if stage_files.META.file in found.states else "linear.h5"]
        for file in wanted:
            need(file)
        return catalogue({file: found.files[file] for file in wanted})
    known = catalogue(found.files)
    chosen = {}
    if realizations:
        need("geostat.h5")
        count = len(found.files["geostat.h5"]["realization"])
        if max(realizations) >= count:
            cause = f"it keeps {count} realizations, and none has the number {max(realizations)}"
            raise InputError(job.folder / "geostat.h5", cause, f"choose from 0 to {count - 1}")
        chosen = {name: cube for name, cube in catalogue(found.files, realizations).items() if name not in known}
    for pattern in names:
        if not (matches := matching(known, pattern)):
            for file, result in found.states.items():
                if result.state == "out of date":
                    with checkpoint.reading(job.folder / file) as stale:
                        if matching(catalogue({file: stale}), pattern):
                            need(file)
            nearest = get_close_matches(pattern, known, 1, 0)[0]
            raise InputError(job.folder, f"no cube is named {pattern}", f"use {nearest}, or another name from --list")
        chosen |= {name: known[name] for name in matches}
    return chosen


class _AsStored:
    """SEG-Y has no null value, so facies keep their -1, which is nobody's code."""

    def __init__(self, cube: StoredCube) -> None:
        self.cube = cube

    def __getitem__(self, index: Any) -> np.ndarray:
        return self.cube.stored(index)


def _export_segy(export: Export) -> bool:
    """A file for each cube, with the input's trace headers."""
    job, grid, cubes, folder = export.job, export.grid, export.cubes, export.folder
    prior = export.files["prior.h5"]
    source = job.config.seismic.gathers or job.config.seismic.stacks[0]
    survey = scan_segy(source.file, **source.layout)
    traces = _input_traces(survey, grid)
    facies = zip(labels(prior, "facies"), labels(prior, "facies_name"), strict=True)
    codes = "Codes: " + ", ".join(f"{code} {name}" for code, name in facies)
    for n, (name, cube) in enumerate(cubes.items()):
        text = [
            f"seisinv {__version__}: {cube.title}",
            codes if "facies" in name and cube.holds_codes else f"Unit: {cube.units or 'none'}",
            MEANINGS.get(name.rpartition("_")[2], ""),
            f"This is {cube.caveat}" if cube.caveat else "",
            f"Outside the inverted cells: {-1 if cube.holds_codes else 0}",
            f"Two-way time: {grid.samples} samples from {grid.start_ms:g} ms, every {grid.dt_ms:g} ms",
            "A sample holds the cell from its own time to the next",
            f"Inlines {grid.inlines[0]}-{grid.inlines[-1]}, crosslines {grid.crosslines[0]}-{grid.crosslines[-1]}",
            f"Input: {source.file.name}",
        ]
        lines = [part for line in text for part in textwrap.wrap(_printable(line), 76, max_lines=12)]
        present = replace(grid, live=traces >= 0)
        write_segy(folder / f"{name}.sgy", present, _AsStored(cube), text=lines, like=traces, survey=survey)
        job.progress("SEG-Y", n + 1, len(cubes))
    job.step(f"wrote {len(cubes)} SEG-Y files of {(traces >= 0).sum()} traces to {folder}")
    return export.has_caveat


def _export_gslib(export: Export) -> bool:
    """A file for each cube."""
    for n, (name, cube) in enumerate(export.cubes.items()):
        title = f"{cube.title}, in {cube.units or 'no unit'}"
        if cube.caveat:
            title += f", {cube.caveat}"
        write_gslib(export.folder / f"{name}.gslib", export.grid, cube, name, title)
        export.job.progress("GSLIB", n + 1, len(export.cubes))
    export.job.step(f"wrote {len(export.cubes)} GSLIB files to {export.folder}")
    return export.has_caveat


def _printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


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


def _export_las(export: Export) -> bool:
    """For each well, its logs and the cubes along it: in time, and in depth if its depths are known."""
    job, grid, cubes, folder = export.job, export.grid, export.cubes, export.folder
    prior = export.files["prior.h5"]
    wells = records.load(prior, "wells", tuple[Well, ...])
    properties = records.load(prior["prior/forward"], "properties", tuple[str, ...])
    middle_ms = grid.time_ms + grid.dt_ms / 2
    caveats = {name.upper(): cube.caveat for name, cube in cubes.items()}
    for n, (well, stem) in enumerate(zip(wells, file_names(well.name for well in wells), strict=True)):
        logs = with_impedance(properties, well.logged)
        curves = {f"{name}_log": (values, checkpoint.UNITS.get(name, "")) for name, values in logs.items()}
        curves |= {name: (cube.along(well.trace), cube.units) for name, cube in cubes.items()}
        curves = {name.upper(): (values, units.replace(" ", "*")) for name, (values, units) in curves.items()}
        name = _printable(well.name)
        known = np.isfinite(well.md_m)
        in_time = {"MD": (well.md_m, "m")} | curves
        write_las(folder / f"{stem}_time.las", name, grid.time_ms, "TIME", "ms", in_time, caveats)
        if known.sum() > 1:
            in_depth = {key: (v[known], units) for key, (v, units) in ({"TWT": (middle_ms, "ms")} | curves).items()}
            write_las(folder / f"{stem}_depth.las", name, well.md_m[known], "DEPT", "m", in_depth, caveats)
        job.progress("LAS", n + 1, len(wells))
    job.step(f"wrote LAS files of {len(wells)} wells to {folder}")
    return export.has_caveat


def _export_bodies(export: Export) -> bool:
    """The thickness maps and volumes of `decisions`, if there are any. The cubes play no part."""
    if not export.has_bodies:
        return False
    job, grid, folder = export.job, export.grid, export.folder
    file = export.files["decisions.h5"]
    names = labels(file, "body")
    lines = np.meshgrid(grid.inlines, grid.crosslines, indexing="ij")
    titles = ["inline", "crossline", "x_m", "y_m", *(f"{figure}_m" for figure in STATISTICS)]
    # In a last column, since a line above the titles would break the scripts that read these files.
    caveat = {spread_caveat.ATTRIBUTE: spread_caveat.MARK} if spread_caveat.applies("decisions.h5", file) else {}
    for n, stem in enumerate(file_names(names)):
        maps = [file[f"thickness_{figure}"][n] for figure in STATISTICS]
        columns = [values[np.isfinite(maps[0])].tolist() for values in (*lines, grid.x_m, grid.y_m, *maps)]
        places = ((*row, *caveat.values()) for row in zip(*columns, strict=True))
        write_csv(folder / f"thickness_{stem}.csv", [*titles, *caveat], places)
    units = file["volume"].attrs["units"]
    numbers = file["realization"][...].tolist()
    volumes = {kind: file[kind][...].tolist() for kind in VOLUMES if kind in file}
    rows = (
        (name, number, *(values[body][n] for values in volumes.values()), *caveat.values())
        for body, name in enumerate(names)
        for n, number in enumerate(numbers)
    )
    write_csv(folder / "volumes.csv", ["body", "realization", *(f"{kind}_{units}" for kind in volumes), *caveat], rows)
    job.step(f"wrote {len(names)} thickness maps and their volumes as CSV to {folder}")
    return bool(caveat)


# The formats, in the order in which they are written. A writer returns whether what it wrote carries the spread's
# caveat, which `run` then says once.
WRITERS: dict[str, Callable[[Export], bool]] = {
    "segy": _export_segy,
    "gslib": _export_gslib,
    "las": _export_las,
    "csv": _export_bodies,
}
