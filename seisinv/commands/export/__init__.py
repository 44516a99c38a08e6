"""`export`: results as SEG-Y, LAS, GSLIB, CSV, reservoir grids and surfaces.

To add a format, write a function that takes an `Export`, as `tables.export_gslib` does, and enter it in `WRITERS`. Add
its name to the choices of `--format` in `cli/result_commands.py`. The code that lays out the file's bytes belongs in
`seisinv.io`.
"""

from collections.abc import Callable, Sequence
from pathlib import Path

from seisinv.commands.export import grids, segy, surfaces, tables
from seisinv.commands.export.ensemble import check_depths
from seisinv.commands.export.request import Export, Options, choose_cubes
from seisinv.commands.export.segy import MEANINGS
from seisinv.errors import InputError
from seisinv.execution.job import Job
from seisinv.grid import Grid
from seisinv.io import records, reservoir_files
from seisinv.io.segy.writer import INT16_MAX
from seisinv.store import freshness, sampler_version, spread_caveat
from seisinv.store.named_cubes import catalogue

__all__ = ["DEFAULT_FORMATS", "MEANINGS", "WRITERS", "Export", "Options", "listing", "run"]

DEFAULT_FORMATS = ("segy", "las", "csv")
# The formats, in the order in which they are written: first those that may yet refuse. Formats that share a writer are
# written by one call. A writer returns whether what it wrote carries the spread's caveat, which `run` then says once.
WRITERS: dict[str, Callable[[Export], bool]] = {
    **dict.fromkeys(reservoir_files.GRID_FORMATS, grids.export_grids),
    "depth-segy": segy.export_depth_segy,
    **dict.fromkeys(reservoir_files.SURFACE_FORMATS, surfaces.export_surfaces),
    "segy": segy.export_segy,
    "gslib": tables.export_gslib,
    "las": tables.export_las,
    "csv": tables.export_bodies,
}


def listing(job: Job) -> list[str]:
    """A line for each cube that can be exported."""
    with freshness.opened(job.config) as found:
        lines = [f"{name:40} {cube.units:10} {cube.caveat}".rstrip() for name, cube in catalogue(found.files).items()]
        if "geostat.h5" in found.files:
            lines.append(f"--realization 0 to {len(found.files['geostat.h5']['realization']) - 1}")
        return lines


def run(
    job: Job,
    names: Sequence[str],
    realizations: Sequence[int],
    formats: Sequence[str],
    folder: Path,
    options: Options | None = None,
) -> None:
    """Write the cubes of these `names`, which may hold wildcards, and these realizations of step two.

    Without names or realizations, the final result is exported. `formats` are keys of `WRITERS`.
    """
    options, realizations = options or Options(), list(dict.fromkeys(realizations))
    formats = _settle_formats(formats, options, realizations)
    if {*formats} & {*reservoir_files.GRID_FORMATS, *reservoir_files.SURFACE_FORMATS}:
        reservoir_files.library()
    with freshness.opened(job.config) as found:
        cubes = choose_cubes(job, found, names, realizations)
        if {*formats} & {*reservoir_files.GRID_FORMATS, "depth-segy"}:
            check_depths(job, found, realizations)
        grid = records.load(found.files["prior.h5"]["prior"], "grid", Grid)
        export = Export(job, found.files, grid, cubes, folder, formats, realizations, options, not names)
        if set(formats) == {"csv"} and not export.has_bodies:
            remedy = "set decisions.thickness and run `seisinv decisions`"
            raise InputError(job.source, "CSV is for thickness maps and volumes, and none are up to date", remedy)
        marked = False
        for write in dict.fromkeys(write for name, write in WRITERS.items() if name in formats):
            marked |= write(export)
        if marked:
            job.step(spread_caveat.SUMMARY)
        if freshness.of_earlier_sampler(job.config, found.states):
            job.step(sampler_version.WARNING_LINE)


def _settle_formats(formats: Sequence[str], options: Options, realizations: Sequence[int]) -> Sequence[str]:
    """Without `formats`, those that the options are for. An option that would do nothing is refused."""
    lays_out = bool(options.zones or options.layers or options.coarsening)
    for_grids = lays_out or options.mean_depths or options.grid_file is not None
    for_segy = options.step_m is not None
    formats = formats or ["roff"] * for_grids + ["depth-segy"] * for_segy or DEFAULT_FORMATS
    if for_grids and not {*formats} & {*reservoir_files.GRID_FORMATS}:
        cause = "--grid, --zone, --layers, --coarsen and --mean-depths are for reservoir grids"
        raise InputError(None, cause, "add --format roff or --format grdecl")
    if lays_out and options.grid_file is not None:
        cause = "it has its own cells, so --zone, --layers and --coarsen do not apply"
        raise InputError(options.grid_file, cause, "leave them out, or leave out --grid")
    if options.mean_depths and not realizations:
        raise InputError(None, "--mean-depths is for realizations", "add --realization N")
    if options.step_m is not None:
        if "depth-segy" not in formats:
            raise InputError(None, "--step-m is for SEG-Y in depth", "add --format depth-segy")
        step_mm = 1000 * options.step_m
        if not 1 <= step_mm <= INT16_MAX or abs(step_mm - round(step_mm)) > 1e-6:
            remedy = f"give --step-m in whole millimetres, up to {INT16_MAX / 1000} m"
            raise InputError(None, f"SEG-Y cannot hold a step of {options.step_m:g} m", remedy)
    return formats
