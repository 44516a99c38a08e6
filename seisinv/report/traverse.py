"""The path of the report's sections: the line itself, or on a 3-D survey a fence from well to well."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisinv.grid import Grid
from seisinv.report.drawing.panels import Mark
from seisinv.wells.log import Well

# Traces along a fence; a straight line may have twice as many.
MOST_TRACES = 360
# Wells that a fence goes through, and that are marked on a straight line.
MOST_CORNERS = 8
MOST_MARKS = 24
# A line with a smaller share of live traces is drawn with its gaps closed.
LEAST_LIVE = 0.3


@dataclass(frozen=True, eq=False)
class Traverse:
    """Flat trace indices at evenly spaced `position`s, whose meaning `label` gives."""

    traces: np.ndarray
    position: np.ndarray
    label: str
    marks: tuple[Mark, ...]


def well_trace(well: Well) -> int:
    """The trace in the middle of a well's logged interval."""
    logged = well.trace[(well.trace >= 0) & np.isfinite(well.values).any(axis=0)]
    return int(logged[len(logged) // 2] if len(logged) else well.trace.max(initial=0))


def by_interest(wells: Sequence[Well], most: int) -> list[int]:
    """The indices of at most so many wells, in their own order. Blind wells are the last to be dropped.

    Those outside the survey have no place in any picture of it.
    """
    placed = [n for n, well in enumerate(wells) if not well.outside]
    return sorted(sorted(placed, key=lambda n: wells[n].role != "blind")[:most])


def through_wells(grid: Grid, wells: Sequence[Well]) -> Traverse:
    """A straight line if the survey is one or all wells lie on one inline, and else a fence through the wells."""
    wells = [well for well in wells if not well.outside]
    live = np.flatnonzero(grid.live)
    # Without wells, the line goes through the middle.
    at = [well_trace(well) for well in wells] or [int(live[len(live) // 2])]
    places = np.array([divmod(trace, grid.shape[1]) for trace in at])
    if grid.shape[1] == 1:
        return _straight(grid, np.arange(grid.shape[0]), grid.inlines, "Inline", wells, places[:, 0])
    if len(set(places[:, 0].tolist())) == 1:
        traces = places[0, 0] * grid.shape[1] + np.arange(grid.shape[1])
        label = "Crossline" if grid.shape[0] == 1 else f"Crossline, on inline {grid.inlines[places[0, 0]]}"
        return _straight(grid, traces, grid.crosslines, label, wells, places[:, 1])
    chosen = np.array(by_interest(wells, MOST_CORNERS))
    chosen = chosen[_short_tour(places[chosen] @ grid.steps_m)]
    corners = places[chosen].astype(float)
    # The fence runs on past its end wells, which would otherwise lie on the frame.
    ends = [corners[a] + 0.5 * (corners[a] - corners[b]) for a, b in ((0, 1), (-1, -2))]
    corners = np.vstack([ends[0], corners, ends[1]]).clip(0, np.array(grid.live.shape) - 1)
    along_m = np.r_[0, np.cumsum(np.hypot(*(np.diff(corners, axis=0) @ grid.steps_m).T))]
    count = int(np.clip(along_m[-1] / grid.spacing_m.min() + 1, 2, MOST_TRACES))
    position_m = np.linspace(0, along_m[-1], count)
    rows, columns = (np.interp(position_m, along_m, axis).round().astype(int) for axis in corners.T)
    marks = [Mark(wells[n].name, wells[n].role == "blind", at_m) for n, at_m in zip(chosen, along_m[1:], strict=False)]
    return Traverse(rows * grid.shape[1] + columns, position_m, "Distance along the fence (m)", tuple(marks))


def _straight(
    grid: Grid, traces: np.ndarray, numbers: np.ndarray, label: str, wells: Sequence[Well], at: np.ndarray
) -> Traverse:
    """`at` is each well's place among the traces. A line that is mostly dead keeps one dead trace of each gap."""
    live = grid.live.ravel()[traces]
    if live.mean() < LEAST_LIVE:
        kept = np.flatnonzero(live | np.r_[False, live[:-1]])
        traces = traces[kept]
        numbers = 1 + np.arange(len(kept))
        at = np.searchsorted(kept, at).clip(0, len(kept) - 1)
        label = "Traces, with gaps closed"
    step = -(-len(traces) // (2 * MOST_TRACES))
    marks = [Mark(wells[n].name, wells[n].role == "blind", numbers[at[n]]) for n in by_interest(wells, MOST_MARKS)]
    return Traverse(traces[::step], numbers[::step], label, tuple(marks))


def _short_tour(points: np.ndarray) -> list[int]:
    """The shortest of the paths that start somewhere and always go on to the nearest point."""
    apart, tours = np.hypot(*(points[:, None] - points).T), []
    for start in range(len(points)):
        tour = [start]
        while left := [n for n in range(len(points)) if n not in tour]:
            tour.append(left[int(apart[tour[-1], left].argmin())])
        tours.append(tour)
    return min(tours, key=lambda tour: apart[tour[:-1], tour[1:]].sum())
