"""The connected parts of each realization's net cells, and the largest of them, found a block of inlines at a time.

Two cells are joined if they share a face, or if they are in neighbouring traces and the layers put them side by side.
A cell k whose layer lies s samples deeper in the next trace covers [k + s, k + s + 1) there, so it is joined to

    k,    floor(k + s),    ceil(k + s)

So a bed of one cell stays whole wherever it steps. `layer_shifts` gives s, which leaves out a fault's throw.

A first pass joins each block to the last inline of the one before, and sets aside the parts that go no further. A
second pass, from the last block to the first, hands the ranks back. Only one block is ever in hand.

References
----------
Hoshen and Kopelman (1976), Percolation and cluster distribution I: cluster multiple labeling technique and critical
concentration algorithm.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from seisinv.geostat.structure import BROKEN, Structure

# Lengths are counted in whole steps of this. Sums of integers are exact, so no block size changes a volume or a rank.
STEP_M = 2.0**-20
# A shift of the layers within this many samples of a whole number is that number, but for rounding.
SHIFT_TOLERANCE = 1e-3
# A shift that is this many samples off those on both sides is a fault's throw. Picks on whole samples jump by 1.
LEAST_THROW_SAMPLES = 1.5
_LARGEST = np.iinfo(np.int64).max


def layer_shifts(layers: Structure, lines: tuple[int, int], block: slice, step: int) -> np.ndarray:
    """(trace, time): how many samples deeper each cell's layer lies `step` traces back, by its dip alone.

    `lines` are the numbers of inlines and crosslines, and `step` is 1 or a whole inline. Across a fault, the shift is
    that of the traces on either side, so that a bed meets what it is thrown against. Where layers are broken, it is 0.
    """
    traces, k = np.arange(block.start, block.stop), np.arange(layers.samples)
    place, places = (traces % lines[1], lines[1]) if step < lines[1] else (traces // lines[1], lines[0])
    around = np.arange(max(block.start - step, 0), min(block.stop + step, lines[0] * lines[1]))
    # Where layers thin abruptly, following them does not lead a trace quite back to its own cells.
    shifts = layers.follow(around, around - step) - layers.follow(around, around)
    has_sides = step * ((place > 1) & (place < places - 1))
    own, before, after = (shifts[traces + side * has_sides - around[0]] for side in (0, -1, 1))
    dip = own.clip(np.minimum(before, after), np.maximum(before, after))
    own = np.where(np.abs(own - dip) > LEAST_THROW_SAMPLES, dip, own)
    if (trust := layers.continuity) is None:
        return own
    there = np.rint(k + own).astype(int).clip(0, len(k) - 1)
    return np.where(np.minimum(trust[traces], trust[(traces - step).clip(0)[:, None], there]) < BROKEN, 0, own)


@dataclass(frozen=True, eq=False)
class Beds:
    """The unbroken runs of net cells down the traces of a block, in the order of their first cells.

    Attributes
    ----------
    traces
        The block, which is whole inlines.
    first : (bed,)
        The top cell, as a flat index into the whole survey's (realization, trace, time).
    cells : (bed,)
        The number of cells.
    heights : (bed, kind)
        The sum of each kind of height, in STEP_M. The first kind ranks the parts.
    top : (bed,)
        The depth of the top in STEP_M, or 0 without depths.
    """

    traces: slice
    first: np.ndarray
    cells: np.ndarray
    heights: np.ndarray
    top: np.ndarray

    @classmethod
    def of(
        cls, heights_m: Sequence[np.ndarray], edges_m: np.ndarray | None, traces: slice, survey_traces: int
    ) -> "Beds":
        """From each kind's (realization, trace, time) heights, and the (..., time + 1) depths of the cells' edges.

        A cell is net where its first kind of height is above 0.
        """
        samples = heights_m[0].shape[-1]
        net = np.flatnonzero(heights_m[0] > 0)
        starts = np.flatnonzero((np.diff(net, prepend=-2) > 1) | (net % samples == 0))
        realization, trace, k = np.unravel_index(net[starts], heights_m[0].shape)
        return cls(
            traces,
            (realization * survey_traces + traces.start + trace) * samples + k,
            np.diff(starts, append=len(net)),
            np.column_stack([np.add.reduceat(_steps(own.ravel()[net]), starts) for own in heights_m]),
            np.zeros(len(k), np.int64) if edges_m is None else _steps(edges_m[realization, trace, k]),
        )


def _steps(length_m: np.ndarray) -> np.ndarray:
    return np.rint(length_m / STEP_M).astype(np.int64)


class Labels(NamedTuple):
    """What the second pass needs of a block. Its parts are numbered from 0.

    `first` and `cells` are those of its beds, and `part` is the part of each. `carried` is the part that each open part
    of the block before became, and `open` says of each part whether it reaches the block's last inline.
    """

    first: np.ndarray
    cells: np.ndarray
    part: np.ndarray
    carried: np.ndarray
    open: np.ndarray


@dataclass(frozen=True, eq=False)
class RankedBeds:
    """A block's beds that are in one of the largest parts. Each has the samples from `top` up to `stop`."""

    rank: np.ndarray
    realization: np.ndarray
    trace: np.ndarray
    top: np.ndarray
    stop: np.ndarray

    def counts(self, rank: int, traces: slice, samples: int) -> np.ndarray:
        """(trace, time): in how many realizations each cell of the block is in the part of that rank, from 0."""
        own, count = self.rank == rank, traces.stop - traces.start
        row = (self.trace[own] - traces.start) * (samples + 1)
        begun, ended = (np.bincount(row + k[own], minlength=count * (samples + 1)) for k in (self.top, self.stop))
        return (begun - ended).reshape(count, -1).cumsum(axis=1)[:, :-1]

    def maps(self, ranks: int, traces: slice) -> tuple[np.ndarray, np.ndarray]:
        """(rank, trace): in how many realizations each part is in a trace, and its cells there in all of them."""
        count = traces.stop - traces.start
        place = self.rank * count + self.trace - traces.start
        present = np.bincount(
            np.unique(self.realization * ranks * count + place) % (ranks * count), None, ranks * count
        )
        cells = np.bincount(place, self.stop - self.top, ranks * count)
        return present.reshape(ranks, count), cells.reshape(ranks, count)

    def on_path(self, path: np.ndarray) -> np.ndarray:
        """The numbers of the beds that a path meets. It has a trace, or -1, for each time."""
        near = np.flatnonzero(np.isin(self.trace, path))
        k = np.arange(len(path))
        met = (path == self.trace[near, None]) & (self.top[near, None] <= k) & (k < self.stop[near, None])
        return near[met.any(axis=1)]


@dataclass(frozen=True, eq=False)
class _Parts:
    """`heights` is (part, kind), and `least` has the least first cell, top sample and top depth of a part's beds."""

    heights: np.ndarray
    least: np.ndarray

    def __getitem__(self, index: np.ndarray) -> "_Parts":
        return _Parts(self.heights[index], self.least[index])

    def plus(self, other: "_Parts") -> "_Parts":
        return _Parts(np.vstack([self.heights, other.heights]), np.vstack([self.least, other.least]))

    def merged(self, part: np.ndarray, count: int) -> "_Parts":
        heights, least = np.zeros((count, self.heights.shape[1]), np.int64), np.full((count, 3), _LARGEST)
        for join, into, values in ((np.add, heights, self.heights), (np.minimum, least, self.least)):
            for column in range(values.shape[1]):
                join.at(into[:, column], part, values[:, column])
        return _Parts(heights, least)


class LargestParts:
    """The largest `ranks` parts of each of the `realizations`, on a grid of that `shape` with those layers.

    Give `add` the blocks in their order, with `kinds` of heights. Equal parts rank in the order of their first cells.

    >>> heights_m = np.array([[[2.0, 0, 0], [2, 0, 3], [0, 0, 3]]])  # (realization, trace, time)
    >>> largest = LargestParts((1, 3, 3), Structure.flat(3), realizations=1, ranks=3, kinds=1)
    >>> labels = largest.add(Beds.of([heights_m], None, slice(0, 3), 3))
    >>> largest.figures()[0].ravel().tolist()
    [6.0, 4.0, 0.0]
    """

    def __init__(self, shape: tuple[int, int, int], layers: Structure, realizations: int, ranks: int, kinds: int):
        self.shape, self.layers, self.realizations, self.ranks = shape, layers, realizations, ranks
        self._cells, self._blocks = int(np.prod(shape)), 0
        self._open = self._best = _Parts(np.zeros((0, kinds), np.int64), np.zeros((0, 3), np.int64))
        # The first cell, last cell and open part of each bed in the last inline so far.
        self._edge = np.zeros((3, 0), np.int64)
        # The block in which each of the best parts ended, its number there, and its rank.
        self._origin, self._rank = np.zeros((0, 2), np.int64), np.zeros(0, np.int64)

    def add(self, beds: Beds) -> Labels:
        """The first pass, over the next block."""
        inlines, crosslines, samples = self.shape
        before, last = len(self._open.least), beds.first + beds.cells - 1
        nodes, trace = before + np.arange(len(last)), beds.first % self._cells // samples
        own = np.array([beds.first, last, nodes])
        in_first_inline = trace < beds.traces.start + crosslines
        sides = (
            (trace % crosslines > 0, 1, own),
            (~in_first_inline, crosslines, own),
            (in_first_inline & (trace >= crosslines), crosslines, self._edge),
        )
        pairs = np.hstack([self._pairs(own[:, which], step, others, beds.traces) for which, step, others in sides])
        graph = coo_array((np.ones(pairs.shape[1], bool), tuple(pairs)), shape=(before + len(last),) * 2)
        count, part = connected_components(graph, directed=False)
        new = _Parts(beds.heights, np.column_stack([beds.first, beds.first % samples, beds.top]))
        parts = self._open.plus(new).merged(part, count)

        goes_on = (trace >= beds.traces.stop - crosslines) & (beds.traces.stop < inlines * crosslines)
        is_open = np.bincount(part[before:][goes_on], minlength=count) > 0
        self._open = parts[is_open]
        self._edge = np.array([beds.first[goes_on], last[goes_on], (np.cumsum(is_open) - 1)[part[before:][goes_on]]])
        self._keep_best(parts[~is_open], np.flatnonzero(~is_open))
        self._blocks += 1
        return Labels(beds.first, beds.cells.astype(np.int16), part[before:], part[:before], is_open)

    def _pairs(self, beds: np.ndarray, step: int, others: np.ndarray, block: slice) -> np.ndarray:
        """(2, pair) nodes of the `beds` and of the `others` that they touch, `step` traces back."""
        if not (beds.size and others.size):
            return np.zeros((2, 0), np.int64)
        samples = self.shape[2]
        row, top = np.divmod(beds[0], samples)
        base, trace = top + beds[1] - beds[0], row % (self._cells // samples) - block.start
        beside = np.arange(samples) + layer_shifts(self.layers, self.shape[:2], block, step)
        along = np.floor(beside[trace, top] + SHIFT_TOLERANCE), np.ceil(beside[trace, base] - SHIFT_TOLERANCE)
        origin, pairs = (row - step) * samples, []
        for upper, lower in ((top, base), along):
            start = np.searchsorted(others[1], origin + upper.astype(int).clip(0, samples))
            stop = np.searchsorted(others[0], origin + lower.astype(int).clip(-1, samples - 1), "right")
            counts = (stop - start).clip(0)
            touched = np.arange(counts.sum()) + np.repeat(start - np.cumsum(counts) + counts, counts)
            pairs.append([np.repeat(beds[2], counts), others[2, touched]])
        return np.hstack(pairs)

    def _keep_best(self, ended: _Parts, numbers: np.ndarray) -> None:
        parts = self._best.plus(ended)
        origin = np.vstack([self._origin, np.column_stack([np.full(len(numbers), self._blocks), numbers])])
        realization = parts.least[:, 0] // self._cells
        order = np.lexsort((parts.least[:, 0], -parts.heights[:, 0], realization))
        rank = np.arange(len(order)) - np.searchsorted(realization[order], realization[order])
        kept = rank < self.ranks
        self._best, self._origin, self._rank = parts[order[kept]], origin[order[kept]], rank[kept]

    def figures(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """After the last block: the (kind, rank, realization) heights in m, and the (rank, realization) top sample and
        top depth in m. A rank that a realization does not fill has heights of 0, and tops of NaN."""
        heights_m = np.zeros((self._best.heights.shape[1], self.ranks, self.realizations))
        tops = np.full((2, self.ranks, self.realizations), np.nan)
        realization = self._best.least[:, 0] // self._cells
        heights_m[:, self._rank, realization] = self._best.heights.T * STEP_M
        tops[:, self._rank, realization] = self._best.least[:, 1:].T
        return heights_m, tops[0], tops[1] * STEP_M

    def ranked_beds(self, backwards: Iterable[Labels]) -> Iterator[RankedBeds]:
        """The second pass, over the blocks' labels from the last to the first."""
        samples, handed_back = self.shape[2], np.zeros(0, int)
        for block, labels in zip(range(self._blocks - 1, -1, -1), backwards, strict=True):
            part_rank, ended_here = np.full(len(labels.open), -1), self._origin[:, 0] == block
            part_rank[labels.open] = handed_back
            part_rank[self._origin[ended_here, 1]] = self._rank[ended_here]
            handed_back, rank = part_rank[labels.carried], part_rank[labels.part]
            realization, cell = np.divmod(labels.first[rank >= 0], self._cells)
            trace, top = np.divmod(cell, samples)
            yield RankedBeds(rank[rank >= 0], realization, trace, top, top + labels.cells[rank >= 0])
