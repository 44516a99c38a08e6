"""`decisions.connected`: the largest connected parts of a body, and where they are."""

import os
from collections.abc import Iterator, Sequence
from typing import BinaryIO

import numpy as np

from seisinv.analysis.connectivity import Beds, Labels, LargestParts
from seisinv.analysis.decisions import trace_footprint
from seisinv.analysis.statistics import summarise
from seisinv.execution.job import Job
from seisinv.io.checkpoint import Writer
from seisinv.prior.model import Prior
from seisinv.store import results
from seisinv.wells.log import Well

BY_RANK = ("body", "rank")


class ConnectedBodies:
    """Takes each block's beds of all bodies in turn. Their labels wait in the file `scratch` for the second pass.

    `volumes` name the kinds of height that the beds have.
    """

    def __init__(self, job: Job, prior: Prior, count: int, volumes: Sequence[str], scratch: BinaryIO) -> None:
        self.job, self.prior, self.count, self.volumes, self.scratch = job, prior, count, volumes, scratch
        settings = job.config.decisions
        self.largest = [
            LargestParts(prior.grid.shape, prior.structure, count, settings.connected, len(volumes))
            for _ in settings.thickness
        ]
        self.blocks: list[results.Block] = []
        self.offsets: list[list[int]] = [[] for _ in self.largest]

    def add(self, block: results.Block, beds: Sequence[Beds]) -> None:
        self.blocks.append(block)
        for largest, offsets, own in zip(self.largest, self.offsets, beds, strict=True):
            offsets.append(self.scratch.seek(0, os.SEEK_END))
            for values in largest.add(own):
                np.save(self.scratch, values)

    def write(self, writer: Writer) -> None:
        """Into a file that has the axes `body` and `realization`."""
        job, grid = self.job, self.prior.grid
        writer.axis("rank", 1 + np.arange(job.config.decisions.connected))
        heights_m, top_sample, top_m = map(np.array, zip(*(own.figures() for own in self.largest), strict=True))
        footprint, units = trace_footprint(grid)
        for n, volume in enumerate(self.volumes):
            values = heights_m[:, n] * footprint
            writer.variable(f"connected_{volume}", (*BY_RANK, "realization"), values, units)
            for figure, own in summarise(np.moveaxis(values, -1, 0)).items():
                writer.variable(f"connected_{volume}_{figure}", BY_RANK, own, units)
        writer.variable("connected_top_time", (*BY_RANK, "realization"), grid.start_ms + grid.dt_ms * top_sample, "ms")
        if job.config.depth is not None:
            writer.variable("connected_top_depth", (*BY_RANK, "realization"), top_m, "m")

        wells = results.load_wells(job.folder)
        located = [self._locate(writer, body, wells) for body in range(len(self.largest))]
        maps, places, met = map(np.array, zip(*located, strict=True))
        writer.variable("connected_map_probability", (*BY_RANK, "inline", "crossline"), maps, "1")
        lines = np.meshgrid(grid.inlines, grid.crosslines, indexing="ij")
        for name, values in zip(("inline", "crossline", "x", "y"), (*lines, grid.x_m, grid.y_m), strict=True):
            at_places = np.where(places >= 0, values.ravel()[places], np.nan)
            writer.variable(f"connected_{name}", BY_RANK, at_places, "m" if name in ("x", "y") else "")
        if wells:
            writer.axis("well", [well.name for well in wells])
            writer.variable("connected_well_probability", (*BY_RANK, "well"), met, "1")

    def _locate(self, writer: Writer, body: int, wells: Sequence[Well]) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Write a body's cube. Returns each rank's (trace,) map, its thickest trace or -1, and its (well,) chances."""
        prior, largest = self.prior, self.largest[body]
        cube = writer.cube("connected_probability", leading=("body",))
        present, cells = np.zeros((2, largest.ranks, prior.grid.traces), np.int32)
        met = np.zeros((largest.ranks, len(wells), self.count), bool)
        paths = [_drilled_path(well) for well in wells]
        ranked = zip(self.blocks[::-1], largest.ranked_beds(self._backwards(body)), strict=True)
        for done, (block, beds) in enumerate(ranked, 1):
            share = beds.counts(0, block.traces, prior.grid.samples) / self.count
            cube[body, block.inlines] = np.where(prior.inside[block.traces], share, np.nan).reshape(-1, *cube.shape[2:])
            present[:, block.traces], cells[:, block.traces] = beds.maps(largest.ranks, block.traces)
            for n, path in enumerate(paths):
                on_path = beds.on_path(path)
                met[beds.rank[on_path], n, beds.realization[on_path]] = True
            self.job.progress("connected bodies", body * len(self.blocks) + done, len(self.largest) * len(self.blocks))
        maps = np.where(prior.inside.any(axis=1), present / self.count, np.nan).astype(np.float32)
        return maps, np.where(present.any(axis=1), cells.argmax(axis=1), -1), met.mean(axis=2)

    def _backwards(self, body: int) -> Iterator[Labels]:
        for offset in reversed(self.offsets[body]):
            self.scratch.seek(offset)
            yield Labels(*(np.load(self.scratch) for _ in Labels._fields))


def _drilled_path(well: Well) -> np.ndarray:
    """Its (time,) traces down to the end of its logs, and -1 below."""
    logged = np.isfinite(well.md_m) | np.isfinite(well.logged).any(axis=0) | (well.facies >= 0)
    return np.where(np.logical_or.accumulate(logged[::-1])[::-1], well.trace, -1)
