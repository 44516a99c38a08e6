"""A body's polygon to the survey's traces."""

import numpy as np

from seisinv.analysis import polygons
from seisinv.config.products import Polygon
from seisinv.errors import InputError
from seisinv.grid import Grid
from seisinv.io.tables.polygons import Outline, read_polygons
from seisinv.wells.trajectory import trace_positions

MEANINGS = {"lines": "inline and crossline", "xy": "X and Y"}


def polygon_traces(settings: Polygon, grid: Grid, key: str = "the polygon") -> tuple[np.ndarray, list[str]]:
    """(trace,) whether each lies in the polygon or on its edge, and notes on what was guessed. Errors name `key`."""
    positions = {"lines": np.stack(np.meshgrid(grid.inlines, grid.crosslines, indexing="ij"), -1).reshape(-1, 2)}
    if grid.has_coordinates:
        positions["xy"] = trace_positions(grid)
    outline = _outline(settings, grid, key)
    if outline.coordinates not in (None, *positions):
        cause = f"{key} is in X and Y, and the seismic has no coordinates"
        raise InputError(settings.file, cause, "give it in inlines and crosslines, or set x_byte and y_byte")
    kinds = [outline.coordinates] if outline.coordinates else list(positions)
    readings = {kind: polygons.covered(outline.rings, positions[kind]) & grid.live.ravel() for kind in kinds}
    fitting = [kind for kind in kinds if readings[kind].any()]
    if not fitting:
        survey = " and ".join(f"{_span(own)} in {MEANINGS[kind]}" for kind, own in positions.items())
        cause = f"{key} holds no trace: it spans {_span(np.vstack(outline.rings))}, and the survey {survey}"
        raise InputError(settings.file, cause, "check the order of its two positions, their unit and its coordinates")
    if len(fitting) > 1 and (readings["xy"] != readings["lines"]).any():
        cause = f"{key} lies on the survey both as X and Y and as inline and crossline"
        raise InputError(settings.file, cause, "set its coordinates to xy or lines")
    notes = list(outline.notes)
    if not outline.coordinates:
        notes.append(f"The positions are taken as {MEANINGS[fitting[0]]}.")
    if len(outline.rings) > 1:
        notes.append(f"There are {len(outline.rings)} polygons; one inside another is a hole.")
    return readings[fitting[0]], notes


def _outline(settings: Polygon, grid: Grid, key: str) -> Outline:
    if settings.file is not None:
        outline = read_polygons(settings.file, **settings.given("coordinates", "columns"))
    elif settings.points is not None:
        outline = Outline(settings.coordinates, (np.array(settings.points),))
    else:
        first, last = settings.inlines or grid.inlines[[0, -1]]
        left, right = settings.crosslines or grid.crosslines[[0, -1]]
        return Outline("lines", (np.array([[first, left], [first, right], [last, right], [last, left]], float),))
    for n, ring in enumerate(outline.rings):
        if flaw := polygons.flaw(ring):
            cause = f"{key}, from line {outline.lines[n]} on, {flaw}" if outline.lines else f"{key} {flaw}"
            remedy = "list the corners in their order round it; for a stretch of a line, give crosslines: [from, to]"
            raise InputError(settings.file, cause, remedy)
    return outline


def _span(points: np.ndarray) -> str:
    return " by ".join(f"{values.min():.0f} to {values.max():.0f}" for values in points.T)
