"""Between the time cells of a trace and depths. A place in a trace is a fractional sample: cell k spans k to k + 1."""

import numpy as np

# Depth samples in a cell of the mean thickness. With two, the slowest and so thinnest cells still get one.
SAMPLES_PER_CELL = 2


def at_places(edges: np.ndarray, trace: np.ndarray, place: np.ndarray) -> np.ndarray:
    """What (trace, time + 1) `edges` hold at places in some traces: linear within a cell, and level beyond the ends.

    >>> at_places(np.array([[100.0, 104.0, 110.0]]), np.array([0, 0]), np.array([1.5, 7.0]))
    array([107., 110.])
    """
    samples = edges.shape[1] - 1
    place = place.clip(0, samples)
    cell = np.minimum(place.astype(int), samples - 1)
    top = edges[trace, cell]
    return top + (place - cell) * (edges[trace, cell + 1] - top)


def places_of(edges_m: np.ndarray, trace: np.ndarray, depth_m: np.ndarray) -> np.ndarray:
    """The inverse of `at_places` for rising edges. A depth beyond a trace's ends gets the place of that end.

    >>> places_of(np.array([[100.0, 104.0, 110.0]]), np.array([0, 0]), np.array([107.0, 50.0]))
    array([1.5, 0. ])
    """
    traces, count = edges_m.shape
    # Traces are put end to end, so that one search serves all.
    offset_m = (float(np.ptp(edges_m)) + 1) * np.arange(traces)
    depth_m = np.clip(depth_m, edges_m[trace, 0], edges_m[trace, -1]) + offset_m[trace]
    return np.interp(depth_m, (edges_m + offset_m[:, None]).ravel(), np.tile(np.arange(count, dtype=float), traces))


def round_step_m(thickness_m: float) -> float:
    """A depth step of 1, 2 or 5 times a power of ten that samples cells of this mean thickness.

    >>> round_step_m(5.6), round_step_m(1.4)
    (2.0, 0.5)
    """
    most_m = thickness_m / SAMPLES_PER_CELL
    decade = 10.0 ** int(np.floor(np.log10(most_m)))
    return next((factor * decade for factor in (5, 2) if factor * decade <= most_m), decade)


def to_depth(
    values: np.ndarray, edges_m: np.ndarray, depth_m: np.ndarray, nearest: bool = False, within: float = 0.5
) -> np.ndarray:
    """(trace, time) values at the (depth,) depths, as float32; NaN beyond a trace's ends and in its unknown cells.

    A value lies `within` its cell at that share of it, and values are linear between known cells. With
    `nearest`, a depth takes the cell that holds it.

    >>> to_depth(np.array([[1.0, 3.0]]), np.array([[0.0, 4.0, 8.0]]), np.array([1.0, 3.0, 4.0, 9.0]))
    array([[1. , 1.5, 2. , nan]], dtype=float32)
    """
    last = values.shape[1] - 1
    trace = np.arange(len(values))[:, None]
    place = places_of(edges_m, trace, depth_m)
    cell = np.minimum(place.astype(int), last)
    found = values[trace, cell]
    if not nearest:
        offset = place - cell - within
        beside = values[trace, (cell + np.where(offset < 0, -1, 1)).clip(0, last)]
        found = np.where(np.isnan(beside), found, found + np.abs(offset) * (beside - found))
    return np.where((depth_m >= edges_m[:, :1]) & (depth_m < edges_m[:, -1:]), found, np.nan).astype(np.float32)
