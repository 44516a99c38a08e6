"""The formats in text: GSLIB, LAS and CSV."""

import numpy as np

from seisinv.analysis.decisions import VOLUMES
from seisinv.commands.export.request import Export, printable
from seisinv.inversion.posterior_statistics import STATISTICS
from seisinv.io import checkpoint, records
from seisinv.io.gslib_writer import write_gslib
from seisinv.io.logs.las_writer import write_las
from seisinv.io.tables.csv_writer import write_csv
from seisinv.physics.properties import with_impedance
from seisinv.store import spread_caveat
from seisinv.store.connected_table import connected_table
from seisinv.store.named_cubes import file_names, labels
from seisinv.wells.log import Well


def export_gslib(export: Export) -> bool:
    """A file for each cube."""
    for n, (name, cube) in enumerate(export.cubes.items()):
        title = f"{cube.title}, in {cube.units or 'no unit'}"
        if cube.caveat:
            title += f", {cube.caveat}"
        write_gslib(export.folder / f"{name}.gslib", export.grid, cube, name, title)
        export.job.progress("GSLIB", n + 1, len(export.cubes))
    export.job.step(f"wrote {len(export.cubes)} GSLIB files to {export.folder}")
    return export.has_caveat


def export_las(export: Export) -> bool:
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
        name = printable(well.name)
        known = np.isfinite(well.md_m)
        in_time = {"MD": (well.md_m, "m")} | curves
        write_las(folder / f"{stem}_time.las", name, grid.time_ms, "TIME", "ms", in_time, caveats)
        if known.sum() > 1:
            in_depth = {key: (v[known], units) for key, (v, units) in ({"TWT": (middle_ms, "ms")} | curves).items()}
            write_las(folder / f"{stem}_depth.las", name, well.md_m[known], "DEPT", "m", in_depth, caveats)
        job.progress("LAS", n + 1, len(wells))
    job.step(f"wrote LAS files of {len(wells)} wells to {folder}")
    return export.has_caveat


def export_bodies(export: Export) -> bool:
    """The thickness maps and volumes of `decisions`, if there are any. The cubes play no part."""
    if not export.has_bodies:
        return False
    job, grid, folder = export.job, export.grid, export.folder
    file = export.files["decisions.h5"]
    names = labels(file, "body")
    lines = np.meshgrid(grid.inlines, grid.crosslines, indexing="ij")
    heights = [f"{height}_{figure}" for height in VOLUMES.values() for figure in STATISTICS]
    heights = [name for name in heights if name in file]
    titles = ["inline", "crossline", "x_m", "y_m", *(f"{name.removeprefix('thickness_')}_m" for name in heights)]
    # In a last column, since a line above the titles would break the scripts that read these files.
    caveat = {spread_caveat.ATTRIBUTE: spread_caveat.MARK} if spread_caveat.applies("decisions.h5", file) else {}
    for n, stem in enumerate(file_names(names)):
        maps = [file[name][n] for name in heights]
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
    if "rank" in file:
        titles, ranked = connected_table(file)
        write_csv(folder / "connected.csv", [*titles, *caveat], ((*row, *caveat.values()) for row in ranked))
    job.step(f"wrote {len(names)} thickness maps and their volumes as CSV to {folder}")
    return bool(caveat)
