"""The part of a survey that a well can feel, as a small survey of its own.

Traces are tied only to their neighbours, and each has its own seismic, so what a trace tells of another dies out over
some traces. What carries far (trends, the low-frequency model, rock statistics) is cut from the whole survey's prior.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from seisinv.grid import Grid
from seisinv.prior.model import Prior
from seisinv.wells.log import Well

# How far a patch goes each way from a well. A line needs more, as its traces have fewer neighbours to screen off the
# rest. A larger patch is closer to the whole survey's result, and slower.
CUBE_REACH_TRACES, LINE_REACH_TRACES = 12, 100
# A survey of up to so many live traces is inverted whole, as it is smaller than a patch of a cube.
FEW_TRACES = 400
# Distant wells take up at most this share of a patch's traces, so that they stay at its rim.
MOST_GUESTS = 0.1

Box = tuple[range, range]


def box_around(grid: Grid, well: Well, others: Sequence[Well], radius_m: float | None = None) -> Box:
    """The inline and crossline indices within reach of a well's path.

    The box grows until the path of each of the `others` lies wholly inside it or wholly outside.
    """
    shape = np.array(grid.live.shape)
    if radius_m is None and grid.live.sum() <= FEW_TRACES:
        return range(shape[0]), range(shape[1])
    usual_reach = LINE_REACH_TRACES if 1 in shape else CUBE_REACH_TRACES
    reach = np.ceil(radius_m / grid.spacing_m) if radius_m else usual_reach
    path = _path(grid, well)
    low = np.maximum(path.min(axis=0) - reach, 0)
    high = np.minimum(path.max(axis=0) + reach, shape - 1)
    paths = [_path(grid, other) for other in others if not other.outside]
    # Growing to take in one well may cut another.
    while crossing := [own for own in paths if 0 < ((own >= low) & (own <= high)).all(axis=1).mean() < 1]:
        corners = np.vstack([low, high, *crossing])
        low, high = corners.min(axis=0), corners.max(axis=0)
    return range(int(low[0]), int(high[0]) + 1), range(int(low[1]), int(high[1]) + 1)


def _path(grid: Grid, well: Well) -> np.ndarray:
    """(trace, 2) inline and crossline indices."""
    return np.column_stack(np.unravel_index(np.unique(well.trace[well.trace >= 0]), grid.live.shape))


@dataclass(frozen=True, eq=False)
class Patch:
    """A box of traces, cut from a survey.

    The methods take some statistics from the seismic at the wells. So each well beyond the box is a guest: it is moved,
    with its seismic, into one of the box's farthest traces, where it is no hard datum.

    Attributes
    ----------
    grid
        The patch's own.
    source : (trace, time)
        The survey's trace that each cell of the patch comes from.
    wells
        On the patch's grid, by their number among the survey's wells.
    """

    grid: Grid
    source: np.ndarray
    wells: dict[int, Well]

    @classmethod
    def cut(cls, grid: Grid, box: Box, wells: Sequence[Well], centre: Well) -> "Patch":
        """The patch in `box`, about the well `centre`. Blind wells beyond the box are left behind."""
        rows, columns = (slice(axis.start, axis.stop) for axis in box)
        traces = np.arange(grid.traces).reshape(grid.live.shape)[rows, columns].ravel()
        # The spare entry at the end keeps a well's trace of -1, which is off the grid, at -1.
        number = np.full(grid.traces + 1, -1)
        number[traces] = np.arange(len(traces))
        source = np.repeat(traces[:, None], grid.samples, axis=1)
        live = grid.live[rows, columns].copy()
        moved = {n: replace(well, trace=number[well.trace]) for n, well in enumerate(wells)}
        kept = {n: well for n, well in moved.items() if (well.trace >= 0).any()}

        middle = _path(grid, centre).mean(axis=0)

        def distance_m(places: np.ndarray) -> np.ndarray:
            return np.hypot(*((places - middle) @ grid.steps_m).T)

        beyond = [n for n, well in enumerate(wells) if n not in kept and well.role != "blind" and not well.outside]
        beyond.sort(key=lambda n: distance_m(_path(grid, wells[n])).min())
        places = np.column_stack(np.unravel_index(traces, grid.live.shape))
        farthest = np.argsort(-distance_m(places), kind="stable")
        vacant = farthest[~np.isin(farthest, np.hstack([well.trace for well in kept.values()]))]
        for n, trace in zip(beyond, vacant[: int(MOST_GUESTS * len(traces)) + 1], strict=False):
            on = wells[n].trace >= 0
            source[trace] = np.where(on, wells[n].trace, wells[n].trace[on][0])
            live.flat[trace] = True
            kept[n] = replace(wells[n], role="prior", trace=np.where(on, trace, -1))
        own = replace(grid, inlines=grid.inlines[rows], crosslines=grid.crosslines[columns], live=live)
        own = replace(own, x_m=grid.x_m[rows, columns], y_m=grid.y_m[rows, columns])
        return cls(own, source, dict(sorted(kept.items())))

    def cells(self, cube: np.ndarray) -> np.ndarray:
        """The patch's part of a (..., trace, time) array of the survey."""
        return np.ascontiguousarray(cube[..., self.source, np.arange(self.grid.samples)])

    def rows(self, values: np.ndarray) -> np.ndarray:
        """The patch's part of a (trace, ...) array of the survey. A single row stands for all traces, and is kept."""
        return values if len(values) == 1 else values[self.source[:, self.grid.samples // 2]]

    def prior(self, whole: Prior) -> Prior:
        """The whole survey's prior, cut to the patch. Nothing is estimated again."""
        structure, low = whole.structure, whole.low_frequency
        continuity = None if structure.continuity is None else self.rows(structure.continuity)
        return replace(
            whole,
            grid=self.grid,
            structure=replace(structure, surfaces=self.rows(structure.surfaces), continuity=continuity),
            zone=self.cells(whole.zone),
            inside=self.cells(whole.inside),
            wells=(
                *(well for well in self.wells.values() if well.role != "blind"),
                *(well for well in whole.wells if well.outside),
            ),
            low_frequency=replace(low, departure=self.cells(low.departure), confidence=self.rows(low.confidence)),
        )
