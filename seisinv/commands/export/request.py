"""What `export` was asked for, and what its writers are given."""

from collections.abc import Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from fnmatch import filter as matching
from pathlib import Path

import h5py
import numpy as np

from seisinv.errors import InputError
from seisinv.execution.job import Job
from seisinv.grid import Grid
from seisinv.io import checkpoint, records
from seisinv.store import freshness, stage_files
from seisinv.store.named_cubes import FINAL, StoredCube, catalogue


@dataclass(frozen=True)
class Options:
    """The flags of the formats in depth. `docs/how-to/reservoir-models.md` says what each does."""

    grid_file: Path | None = None
    zones: tuple[int, ...] = ()
    layers: tuple[int, ...] = ()
    coarsening: tuple[int, int] | None = None
    mean_depths: bool = False
    step_m: float | None = None


@dataclass(frozen=True, eq=False)
class Export:
    """What a writer is given: the open result `files` by name, the chosen `cubes`, and the `folder` to write to.

    `by_default` says that the user named no cubes, so a format may leave out those that make no sense in it.
    """

    job: Job
    files: dict[str, h5py.File]
    grid: Grid
    cubes: dict[str, StoredCube]
    folder: Path
    formats: Sequence[str] = ()
    realizations: Sequence[int] = ()
    options: Options = Options()
    by_default: bool = False

    @property
    def has_caveat(self) -> bool:
        return any(cube.caveat for cube in self.cubes.values())

    @property
    def has_bodies(self) -> bool:
        return "body" in self.files.get("decisions.h5", ())

    def horizons_ms(self) -> np.ndarray:
        """(horizon, trace) two-way times."""
        return records.load(self.files["prior.h5"], "horizons", dict[str, np.ndarray])["twt_ms"]


def choose_cubes(
    job: Job, found: freshness.Results, names: Sequence[str], realizations: Sequence[int]
) -> dict[str, StoredCube]:
    """The cubes of these `names` and realizations, or else those of the final result."""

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


def printable(text: str) -> str:
    return "".join(character if character.isprintable() else " " for character in text)


def say_if_unplaced(export: Export) -> None:
    """For the formats that cannot do without coordinates."""
    if not export.grid.has_coordinates:
        cause = f"the seismic has no coordinates, so traces lie {export.grid.spacing_m[0]:g} m apart from X 0, Y 0"
        export.job.step(f"  WARNING: {cause}. Remedy: set x_byte and y_byte.")


def leading_axis(cube: StoredCube) -> str:
    """The name of the axis that the cube is one entry of, such as "realization"; empty if there is none."""
    return cube.factors[0].dims[0][0].name.lstrip("/") if cube.leading else ""
