"""The cells of a grid that was built elsewhere, as segments of the survey's traces."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisinv.analysis.depth.resampling import places_of
from seisinv.analysis.reservoir_grid.footprint import Footprint
from seisinv.analysis.reservoir_grid.upscaling import Segments

# A cell wider than a whole number of bins by less than this share of a bin gets no further probe: that is rounding.
ROUNDING = 0.05


@dataclass(frozen=True, eq=False)
class Probes:
    """Upright lines through grid cells, from `top_m` to `base_m`, each in the bin of a `trace` of a block."""

    cell: np.ndarray
    trace: np.ndarray
    top_m: np.ndarray
    base_m: np.ndarray

    def segments(self, edges_m: np.ndarray) -> Segments:
        """Where they lie in traces whose cells have these (trace, time + 1) edges."""
        top, base = (places_of(edges_m, self.trace, depth_m) for depth_m in (self.top_m, self.base_m))
        return Segments(self.cell, self.trace, top, base)


@dataclass(frozen=True, eq=False)
class ForeignCells:
    """Cells of any shape, faulted or leaning. Each is probed on an even pattern, at least once for every bin in it.

    Attributes
    ----------
    shape
        The grid's (I, J, K).
    cell : (active,)
        The flat index of each active cell.
    corners_m : (active, 2, 2, 2, 3)
        East, north and depth at the top and base, at the first and second J, and at the first and second I.
    """

    footprint: Footprint
    shape: tuple[int, int, int]
    cell: np.ndarray
    corners_m: np.ndarray

    @cached_property
    def _widths_m(self) -> np.ndarray:
        """(2, active): along J and along I."""
        top_m = self.corners_m[:, 0, :, :, :2]
        return np.array([np.linalg.norm(np.diff(top_m, axis=axis), axis=-1).max(axis=(1, 2)) for axis in (1, 2)])

    @cached_property
    def _counts(self) -> np.ndarray:
        """(2, active): the probes along J and along I."""
        return np.ceil(self._widths_m / self.footprint.grid.spacing_m.min() - ROUNDING).clip(1).astype(np.int32)

    @cached_property
    def _inlines(self) -> tuple[np.ndarray, np.ndarray]:
        """The first and last inline index that each cell may reach."""
        grid = self.footprint.grid
        middle = self.footprint.trace_at(self.corners_m[..., :2].mean(axis=(1, 2, 3)))[0] // grid.shape[1]
        reach = self._widths_m.sum(axis=0) / grid.spacing_m[0] + 1
        return middle - reach, middle + reach

    def whole_m(self) -> np.ndarray:
        """For each flat cell, the length of all its probes, in the survey or not."""
        whole_m = np.zeros(int(np.prod(self.shape)), np.float32)
        depths_m = self.corners_m[..., 2].mean(axis=(2, 3))
        whole_m[self.cell] = np.abs(depths_m[:, 1] - depths_m[:, 0]) * self._counts.prod(axis=0)
        return whole_m

    def probes(self, traces: slice) -> Probes:
        """Those in the bins of these traces, which are whole inlines."""
        crosslines = self.footprint.grid.shape[1]
        first, last = self._inlines
        near = np.flatnonzero((last >= traces.start // crosslines) & (first < traces.stop // crosslines))
        counts = self._counts[:, near]
        parts = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0), np.zeros(0))]
        for j, i in np.ndindex(*counts.max(axis=1, initial=0)):
            own = near[(counts[0] > j) & (counts[1] > i)]
            v, u = (np.array([[j], [i]]) + 0.5) / self._counts[:, own]
            ends_m = np.einsum("ckjix,jc,ic->ckx", self.corners_m[own], [1 - v, v], [1 - u, u])
            trace, kept = self.footprint.trace_at(ends_m[..., :2].mean(axis=1))
            kept &= (trace >= traces.start) & (trace < traces.stop)
            depths_m = np.sort(ends_m[kept, :, 2], axis=1)
            parts.append((self.cell[own[kept]], trace[kept] - traces.start, depths_m[:, 0], depths_m[:, 1]))
        return Probes(*map(np.concatenate, zip(*parts, strict=True)))
