"""Maps as surfaces: the horizons in time and in depth, and the maps of `decisions`."""

from collections.abc import Iterator

import h5py
import numpy as np

from seisinv.analysis.reservoir_grid.footprint import Footprint
from seisinv.commands.export.request import Export, say_if_unplaced
from seisinv.errors import InputError
from seisinv.io import reservoir_files
from seisinv.io.checkpoint import CUBE
from seisinv.io.tables.csv_writer import write_csv
from seisinv.store import spread_caveat
from seisinv.store.named_cubes import FINAL, file_names, labels


def export_surfaces(export: Export) -> bool:
    """A file for each map, and a table of what they hold. The cubes play no part."""
    job, folder = export.job, export.folder / "surfaces"
    lattice = Footprint(export.grid).lattice()
    rows = []
    for name, values, *description in _maps(export):
        # The last entry is the one that a node without a trace picks.
        on_lattice = np.append(values, np.nan)[lattice.trace]
        for ending, kind in (own for key, own in reservoir_files.SURFACE_FORMATS.items() if key in export.formats):
            path = folder / f"{name}.{ending}"
            reservoir_files.write_surface(
                path, kind, on_lattice, lattice.origin_m, lattice.steps_m, lattice.rotation_deg
            )
        rows.append((name, *description))
    if not rows:
        raise InputError(job.source, "there are no maps to export", "set horizons or decisions.thickness, and run")
    write_csv(folder / "contents.csv", ["name", "holds", "unit", spread_caveat.ATTRIBUTE], rows)
    job.step(f"wrote {len(rows)} maps as surfaces to {folder}")
    say_if_unplaced(export)
    return any(caveat for *_, caveat in rows)


def _maps(export: Export) -> Iterator[tuple[str, np.ndarray, str, str, str]]:
    """The name, values, meaning, unit and caveat of each map."""
    names = [horizon.name for horizon in export.job.config.horizons]
    for name, stem, twt_ms in zip(names, file_names(names), export.horizons_ms(), strict=True):
        yield f"horizon_time_{stem}", twt_ms, f"two-way time of {name}", "ms", ""
    for source, file in ((source, file) for source, file in export.files.items() if source in FINAL):
        marked = spread_caveat.applies(source, file)
        for name, dataset in file.items():
            if not isinstance(dataset, h5py.Dataset) or dataset.ndim < 3:
                continue
            axes = [dimension[0].name.lstrip("/") for dimension in dataset.dims]
            if tuple(axes[-2:]) != CUBE[:2]:
                continue
            entries, units = [labels(file, axis) for axis in axes[:-2]], str(dataset.attrs.get("units", ""))
            stems = [file_names(own) for own in entries]
            caveat = spread_caveat.MARK if marked and spread_caveat.is_spread(name) else ""
            for index in np.ndindex(dataset.shape[:-2]):
                stem = "_".join(own[n] for own, n in zip(stems, index, strict=True))
                told = ", ".join(f"{axis} {own[n]}" for axis, own, n in zip(axes, entries, index, strict=False))
                yield f"{name}_{stem}", dataset[index], f"{name} of {source}: {told}", units, caveat
