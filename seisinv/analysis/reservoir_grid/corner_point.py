"""A corner-point grid on the survey's bins, with upright pillars and without faults."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from seisinv.analysis.depth.resampling import at_places
from seisinv.analysis.reservoir_grid.footprint import Footprint
from seisinv.analysis.reservoir_grid.layers import StructureLayers, ZoneLayers, stacked
from seisinv.analysis.reservoir_grid.upscaling import Segments


@dataclass(frozen=True, eq=False)
class CornerPointGrid:
    """A column of cells stands on `coarsening` (inline, crossline) traces; the last ones may stand on fewer.

    Cells are (I, J, K). I follows the crosslines and K points down. J follows the inlines, forwards or backwards so
    that the three are right-handed, as simulators expect.
    """

    footprint: Footprint
    zones: tuple[ZoneLayers | StructureLayers, ...]
    coarsening: tuple[int, int]

    def _bounds(self, axis: int) -> np.ndarray:
        lines = self.footprint.grid.shape[axis]
        return np.r_[np.arange(0, lines, self.coarsening[axis]), lines]

    @property
    def shape(self) -> tuple[int, int, int]:
        return len(self._bounds(1)) - 1, len(self._bounds(0)) - 1, sum(zone.count for zone in self.zones)

    def column_of(self, trace: np.ndarray) -> np.ndarray:
        """The flat (I, J) of flat traces."""
        inline, crossline = np.divmod(trace, self.footprint.grid.shape[1])
        j, rows = inline // self.coarsening[0], self.shape[1]
        return crossline // self.coarsening[1] * rows + (rows - 1 - j if self.footprint.inlines_turn_left else j)

    def traces_in(self, counted: np.ndarray) -> np.ndarray:
        """(I, J): how many of the (trace,) `counted` traces each column stands on."""
        columns = self.column_of(np.flatnonzero(counted))
        return np.bincount(columns, minlength=self.shape[0] * self.shape[1]).reshape(self.shape[:2])

    def pillars_m(self) -> np.ndarray:
        """(I + 1, J + 1, 2) east and north."""
        corners_m = self.footprint.corners_m()[np.ix_(self._bounds(0), self._bounds(1))].swapaxes(0, 1)
        return corners_m[:, ::-1] if self.footprint.inlines_turn_left else corners_m

    def segments(self, traces: slice) -> Segments:
        """One for each layer in each of these traces."""
        surfaces, layers = stacked(self.zones, traces), self.shape[2]
        cell = self.column_of(np.arange(traces.start, traces.stop))[:, None] * layers + np.arange(layers)
        trace = np.repeat(np.arange(len(surfaces)), layers)
        return Segments(cell.ravel(), trace, surfaces[:, :-1].ravel(), surfaces[:, 1:].ravel())

    def add_depths(self, sums_m: np.ndarray, traces: slice, edges_m: np.ndarray, counted: np.ndarray) -> None:
        """Add the surfaces' depths in the (trace,) `counted` ones of these traces to (I, J, K + 1) `sums_m`."""
        trace = np.flatnonzero(counted)
        depths_m = at_places(edges_m, trace[:, None], stacked(self.zones, traces)[trace])
        np.add.at(sums_m.reshape(-1, sums_m.shape[-1]), self.column_of(traces.start + trace), depths_m)


def corner_depths_m(sums_m: np.ndarray, traces: np.ndarray) -> np.ndarray:
    """(I + 1, J + 1, K + 1) depths at the pillars, from the sums of `add_depths` over (I, J) so many `traces`.

    Each is the mean over the traces of the four columns around it. A cell's volume is its area times the mean thickness
    at its corners, so these weights give each layer the volume that it has in the traces. A pillar with no trace near
    takes the depths of the nearest that has one.

    >>> corner_depths_m(np.array([[[10.0, 12.0]], [[20.0, 26.0]]]), np.ones((2, 1)))[:, 0].tolist()
    [[10.0, 12.0], [15.0, 19.0], [20.0, 26.0]]
    """

    def around(values: np.ndarray) -> np.ndarray:
        padded = np.pad(values, ((1, 1), (1, 1), (0, 0)))
        return padded[1:, 1:] + padded[1:, :-1] + padded[:-1, 1:] + padded[:-1, :-1]

    counts = around(traces[..., None].astype(np.float32))
    nearest = ndimage.distance_transform_edt(counts[..., 0] == 0, return_distances=False, return_indices=True)
    return (around(sums_m) / np.maximum(counts, 1))[tuple(nearest)]
