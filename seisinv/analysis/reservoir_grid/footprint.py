"""The survey on the map: the corners of its bins, the trace under a point, and its maps on a regular lattice."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seisinv.grid import Grid
from seisinv.wells.trajectory import nearest_traces, trace_positions

# A survey counts as a rectangular lattice if no trace lies further from its node than this share of a bin.
MOST_MISPLACEMENT = 0.25


@dataclass(frozen=True, eq=False)
class Lattice:
    """Nodes from `origin_m`, `steps_m` apart along two axes. The first points `rotation_deg` anticlockwise from east,
    and the second a right angle further. `trace` is the flat trace at each node, or -1."""

    origin_m: np.ndarray
    steps_m: np.ndarray
    rotation_deg: float
    trace: np.ndarray


@dataclass(frozen=True, eq=False)
class Footprint:
    """Each trace stands for the bin around it. A line's bins are as wide as its traces are apart."""

    grid: Grid

    @cached_property
    def positions_m(self) -> np.ndarray:
        """(inline, crossline, 2) east and north."""
        return trace_positions(self.grid).reshape(*self.grid.live.shape, 2)

    @property
    def is_line(self) -> bool:
        return 1 in self.grid.live.shape

    @property
    def inlines_turn_left(self) -> bool:
        """Whether the next inline lies to the left of one who walks towards the next crossline."""
        return bool(np.linalg.det(self.grid.steps_m) < 0)

    @cached_property
    def _origin_m(self) -> np.ndarray:
        """Where regular bins put the first trace."""
        return self.positions_m.mean(axis=(0, 1)) - (np.array(self.grid.live.shape) - 1) / 2 @ self.grid.steps_m

    def corners_m(self) -> np.ndarray:
        """(inline + 1, crossline + 1, 2): each is the middle of four traces, with more made up around the survey.

        >>> Footprint(Grid.regular((1, 2, 4), spacing_m=10)).corners_m().tolist()
        [[[-5.0, -5.0], [5.0, -5.0], [15.0, -5.0]], [[-5.0, 5.0], [5.0, 5.0], [15.0, 5.0]]]
        """
        points = self.positions_m
        for axis in (0, 1):
            points = np.moveaxis(points, axis, 0)
            if len(points) > 1:
                points = np.concatenate([2 * points[:1] - points[1:2], points, 2 * points[-1:] - points[-2:-1]])
            else:
                points = points + np.arange(-1, 2)[:, None, None] * self._across_m(points[0], axis)
            points = np.moveaxis((points[1:] + points[:-1]) / 2, 0, axis)
        return points

    def _across_m(self, line_m: np.ndarray, axis: int) -> np.ndarray:
        """The step along `axis` at each point of a line. It turns with a crooked line, to stay at right angles."""
        across, along = self.grid.steps_m @ np.array([1, 1j]) if axis == 0 else self.grid.steps_m[::-1] @ [1, 1j]
        if len(line_m) > 1:
            across = across / along * abs(along) * np.exp(1j * np.angle(np.gradient(line_m @ np.array([1, 1j]))))
        return np.stack([across.real, across.imag], -1)

    def trace_at(self, points_m: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The flat trace nearest to each (point, 2), live or not, and whether the point lies in its bin."""
        grid = self.grid
        if self.is_line:
            trace, distance_m = nearest_traces(self._all_live, points_m)
            return trace, distance_m <= np.hypot(*grid.spacing_m) / 2
        index = np.rint((points_m - self._origin_m) @ np.linalg.inv(grid.steps_m)).astype(int)
        nearest = index.clip(0, np.array(grid.live.shape) - 1)
        return nearest[:, 0] * grid.shape[1] + nearest[:, 1], (index == nearest).all(axis=1)

    @cached_property
    def _all_live(self) -> Grid:
        return replace(self.grid, live=np.ones_like(self.grid.live))

    def lattice(self) -> Lattice:
        """The traces themselves where their bins are rectangles; otherwise nodes that run east and north."""
        grid = self.grid
        trace = np.arange(grid.traces).reshape(grid.live.shape).T
        trace = trace if self.inlines_turn_left else trace[:, ::-1]
        rotation = np.arctan2(grid.steps_m[1, 1], grid.steps_m[1, 0])
        axes = np.array([[np.cos(rotation), np.sin(rotation)], [-np.sin(rotation), np.cos(rotation)]])
        steps_m = grid.spacing_m[::-1]
        origins_m = self.positions_m.reshape(-1, 2)[trace] - np.indices(trace.shape).transpose(1, 2, 0) * steps_m @ axes
        origin_m = origins_m.mean(axis=(0, 1))
        if np.linalg.norm(origins_m - origin_m, axis=-1).max() > MOST_MISPLACEMENT * steps_m.min():
            return self._north_up()
        # A map of one row has no area to draw, so a line gets a row along each side.
        for axis in np.flatnonzero(np.array(trace.shape) == 1).tolist():
            trace, origin_m = np.repeat(trace, 2, axis), origin_m - steps_m[axis] * axes[axis] / 2
        return Lattice(origin_m, steps_m, float(np.degrees(rotation) % 360), trace)

    def _north_up(self) -> Lattice:
        step_m, corners_m = self.grid.spacing_m.min(), self.corners_m().reshape(-1, 2)
        shape = np.ceil(np.ptp(corners_m, axis=0) / step_m).astype(int) + 1
        trace, within = self.trace_at(corners_m.min(axis=0) + step_m * np.indices(shape).reshape(2, -1).T)
        return Lattice(corners_m.min(axis=0), np.full(2, step_m), 0.0, np.where(within, trace, -1).reshape(shape))
