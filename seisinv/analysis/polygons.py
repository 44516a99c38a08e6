"""Which points of a map lie in polygons. A ring is one polygon's (corner, 2) positions, in their order round it."""

from collections.abc import Sequence

import numpy as np

# A point this near an edge is on it. In metres or line numbers, that is far above rounding and far below a bin.
ON_EDGE = 1e-4
# A ring is tried for crossing itself on this many points along each side of the box round it.
PROBES = 96
# A digitised outline often has a small loop. One that holds more than this share of the area is a mistake of order.
MOST_LOOP_SHARE = 0.01


def winding(ring: np.ndarray, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How often a ring goes round each of the (point, 2) `points`, anticlockwise, and whether they are on its edge.

    An edge that passes a point's level on its right adds 1 if it rises, and -1 if it falls.

    References
    ----------
    Hormann and Agathos (2001), The point in polygon problem for arbitrary polygons.
    """
    order = np.argsort(points[:, 1], kind="stable")
    x, y = points[order].T
    turns, on_edge = np.zeros(len(points), int), np.zeros(len(points), bool)
    for (x0, y0), (x1, y1) in zip(ring.tolist(), np.roll(ring, -1, axis=0).tolist(), strict=True):
        level = slice(*np.searchsorted(y, [min(y0, y1) - ON_EDGE, max(y0, y1) + ON_EDGE]))
        own_x, own_y = x[level], y[level]
        left = (x1 - x0) * (own_y - y0) - (y1 - y0) * (own_x - x0)
        turns[level] += (y0 <= own_y) & (own_y < y1) & (left > 0)
        turns[level] -= (y1 <= own_y) & (own_y < y0) & (left < 0)
        alongside = (min(x0, x1) - ON_EDGE <= own_x) & (own_x <= max(x0, x1) + ON_EDGE)
        on_edge[level] |= alongside & (np.abs(left) <= ON_EDGE * np.hypot(x1 - x0, y1 - y0))
    back = np.argsort(order)
    return turns[back], on_edge[back]


def covered(rings: Sequence[np.ndarray], points: np.ndarray) -> np.ndarray:
    """Whether each of the (point, 2) `points` is in a ring or on its edge. A ring inside another is a hole in it.

    >>> square = np.array([[0, 0], [6, 0], [6, 6], [0, 6]])
    >>> covered([square, 2 + square / 3], np.array([[1, 1], [3, 3], [6, 3], [7, 3]])).tolist()
    [True, False, True, False]
    """
    count = np.zeros(len(points), int)
    for ring in rings:
        near = np.flatnonzero(_in_box(ring, points))
        turns, on_edge = winding(ring, points[near])
        if sum(_encloses(other, ring) for other in rings) % 2:
            count[near] -= (turns != 0) & ~on_edge
        else:
            count[near] += (turns != 0) | on_edge
    return count > 0


def _in_box(ring: np.ndarray, points: np.ndarray) -> np.ndarray:
    return np.asarray(((points >= ring.min(axis=0) - ON_EDGE) & (points <= ring.max(axis=0) + ON_EDGE)).all(axis=1))


def _encloses(outer: np.ndarray, inner: np.ndarray) -> bool:
    if outer is inner or not _in_box(outer, inner).all():
        return False
    # The middles of the edges tell a hole from a neighbour whose corners all lie on the ring.
    turns, on_edge = winding(outer, np.vstack([inner, (inner + np.roll(inner, 1, axis=0)) / 2]))
    return bool(((turns != 0) | on_edge).all() and not on_edge.all())


def flaw(ring: np.ndarray) -> str:
    """What keeps a ring from being a polygon, in words; empty if nothing does.

    >>> flaw(np.array([[0, 0], [1, 0], [0, 1], [1, 1]]))
    'crosses itself'
    """
    if np.linalg.matrix_rank(ring - ring[0], ON_EDGE) < 2:
        return "has no area"
    sides = np.linspace(ring.min(axis=0), ring.max(axis=0), PROBES).T
    turns, on_edge = winding(ring, np.reshape(np.meshgrid(*sides), (2, -1)).T)
    counts = np.unique(turns[(turns != 0) & ~on_edge], return_counts=True)[1]
    return "crosses itself" if counts.sum() - counts.max(initial=0) > MOST_LOOP_SHARE * counts.sum() else ""
