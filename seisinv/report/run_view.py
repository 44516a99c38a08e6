"""A run as the report sees it: the small records in memory, and the cubes left in their files."""

from dataclasses import dataclass
from functools import cached_property

import h5py
import numpy as np

from seisinv.config import Config
from seisinv.errors import InputError
from seisinv.grid import Grid
from seisinv.io import records
from seisinv.physics.forward import ForwardModel
from seisinv.physics.properties import reported
from seisinv.prior.model import Distribution
from seisinv.report.drawing.panels import Frame, Mark, edges
from seisinv.report.traverse import Traverse, through_wells, well_trace
from seisinv.store import spread_caveat
from seisinv.store.named_cubes import StoredCube
from seisinv.wells.log import Well

# Sections and maps are thinned to this many time samples, and traces along a side, whatever the survey's size.
MOST_ROWS = 500
MOST_MAP_SIDE = 160
# Stacks that are shown, and wells that are marked on a map.
MOST_STACKS = 3
MOST_MARKS = 60
STEP_NAMES = {"linear.h5": "step one", "uncertainty.h5": "step two", "meta.h5": "meta-inversion"}


@dataclass(frozen=True, eq=False)
class RunView:
    """What every figure is drawn from. `files` are the results that are up to date, open and by file name."""

    config: Config
    files: dict[str, h5py.File]

    @property
    def prior(self) -> h5py.File:
        return self.files["prior.h5"]

    @cached_property
    def grid(self) -> Grid:
        return records.load(self.prior["prior"], "grid", Grid)

    @cached_property
    def forward(self) -> ForwardModel:
        return records.load(self.prior["prior"], "forward", ForwardModel)

    @cached_property
    def distribution(self) -> Distribution:
        return records.load(self.prior["prior"], "distribution", Distribution)

    @cached_property
    def wells(self) -> tuple[Well, ...]:
        return records.load(self.prior, "wells", tuple[Well, ...])

    @property
    def is_line(self) -> bool:
        return 1 in self.grid.live.shape

    @property
    def properties(self) -> tuple[str, ...]:
        return reported(self.forward.properties)

    @property
    def main_property(self) -> str:
        if (name := self.config.report.property) not in self.properties:
            cause = f"report.property is {name}, which was not inverted"
            raise InputError(None, cause, f"use one of {', '.join(self.properties)}")
        return name

    @property
    def result_name(self) -> str | None:
        """The latest file that has means."""
        return next((name for name in ("uncertainty.h5", "meta.h5", "linear.h5") if name in self.files), None)

    def caveat(self, subject: str, name: str | None = None) -> str:
        """A sentence to add to a caption, if what it shows of that file, or of the latest result, is no probability."""
        name = name or self.result_name
        return f" {subject} is {spread_caveat.MARK}." if name and spread_caveat.applies(name, self.files[name]) else ""

    @property
    def facies_file(self) -> h5py.File | None:
        """None also where there is one facies only, and nothing to show."""
        files = (self.files[name] for name in ("facies.h5", "linear.h5") if name in self.files)
        mapped = next((file for file in files if "facies_map" in file), None)
        return mapped if len(self.distribution.facies_codes) > 1 else None

    @property
    def stacks(self) -> list[int]:
        """Those that are shown: all, or the nearest, a middle one and the farthest."""
        order = np.argsort(self.forward.angles_deg.mean(axis=1), kind="stable")
        return order[spread_over(len(order), MOST_STACKS)].tolist()

    def angle(self, stack: int) -> str:
        """A stack's angle or range of angles, as a label."""
        return "-".join(f"{angle:g}" for angle in dict.fromkeys(self.forward.angles_deg[stack].tolist())) + "°"

    def realizations(self, name: str, count: int) -> dict[str, StoredCube]:
        """The last few of step two, or else of the starting ensemble, by title."""
        for source, word in (("geostat.h5", "realization"), ("ensemble.h5", "starting model")):
            if source in self.files:
                file = self.files[source]
                last = range(len(file["realization"]))[-count:]
                return {f"{word} {n}": StoredCube.of(file, name, n) for n in last}
        return {}

    def facies_positions(self, codes: np.ndarray) -> np.ndarray:
        """Facies codes as indices into the prior's facies, which choose their colours. NaN stays NaN."""
        return np.where(np.isnan(codes), np.nan, np.searchsorted(self.distribution.facies_codes, codes))

    @cached_property
    def traverse(self) -> Traverse:
        return through_wells(self.grid, self.wells)

    @property
    def rows(self) -> slice:
        """The time samples of a section."""
        return slice(None, None, -(-self.grid.samples // MOST_ROWS))

    @property
    def time_edges_ms(self) -> tuple[float, float]:
        """Base and top, as a vertical axis takes them."""
        return self.grid.start_ms + self.grid.dt_ms * self.grid.samples, self.grid.start_ms

    def section(self, cube: StoredCube) -> np.ndarray:
        """A cube along the traverse, as (trace, time) for `section_frame`."""
        return cube.at_traces(self.traverse.traces, self.rows)

    @cached_property
    def section_frame(self) -> Frame:
        path = self.traverse
        return Frame(path.label, "Two-way time (ms)", (*edges(path.position), *self.time_edges_ms), path.marks)

    def seismic(self, stack: int) -> StoredCube:
        return StoredCube.of(self.prior, "seismic", stack)

    @cached_property
    def map_index(self) -> tuple[slice, ...]:
        """The inlines and crosslines of a map."""
        return tuple(slice(None, None, -(-count // MOST_MAP_SIDE)) for count in self.grid.live.shape)

    def time_slice(self, cube: StoredCube, sample: int) -> np.ndarray:
        """(crossline, inline), blank where there is no trace."""
        return np.where(self.grid.live[self.map_index], cube[(*self.map_index, sample)], np.nan).T

    @cached_property
    def map_frame(self) -> Frame:
        grid, marks = self.grid, []
        for well in [well for well in self.wells if not well.outside][:MOST_MARKS]:
            row, column = divmod(well_trace(well), grid.shape[1])
            marks.append(Mark(well.name, well.role == "blind", grid.crosslines[column], grid.inlines[row]))
        first, last = edges(grid.inlines[self.map_index[0]])
        extent = (*edges(grid.crosslines[self.map_index[1]]), last, first)
        return Frame("Crossline", "Inline", extent, tuple(marks), is_map=True)

    @cached_property
    def slice_samples(self) -> list[int]:
        """Those of `report.slices_ms`, or else three that divide the inverted cells of the traverse evenly."""
        grid = self.grid
        chosen = [int((time_ms - grid.start_ms) // grid.dt_ms) for time_ms in self.config.report.slices_ms]
        if chosen:
            if min(chosen) < 0 or max(chosen) >= grid.samples:
                remedy = f"choose times from {grid.start_ms:g} to {grid.time_ms[-1]:g} ms"
                raise InputError(None, "report.slices_ms lies outside the window", remedy)
            return chosen
        inside = self.prior["prior/inside"][np.unique(self.traverse.traces)]
        share = np.cumsum(inside.sum(axis=0)) / max(inside.sum(), 1)
        return np.unique(np.searchsorted(share, [0.25, 0.5, 0.75]).clip(0, grid.samples - 1)).tolist()


def spread_over(count: int, most: int) -> np.ndarray:
    """At most so many indices, with the first and the last among them.

    >>> spread_over(9, 3)
    array([0, 4, 8])
    """
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)
