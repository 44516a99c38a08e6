"""Upscaling that conserves volumes.

A grid cell is a set of segments of traces. All that is added up over them is an amount per bulk volume, such as the
pore volume of net rock, times a thickness h. Each property is then the ratio of two such sums:

    net-to-gross = sum(h net) / sum(h)
    porosity = sum(h net phi) / sum(h net)
    Sw = sum(h net phi Sw) / sum(h net phi)

The mean of an ensemble is made of the means of these sums, so its volumes are the realizations' mean volumes.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from seisinv.analysis.depth.resampling import at_places


@dataclass(frozen=True, eq=False)
class Segments:
    """Each runs from the place `top` to `base` in a `trace` of a block, and belongs to the flat grid `cell`.

    >>> segments = Segments(np.array([7, 7]), np.array([0, 1]), np.array([0.5, 0.0]), np.array([2.0, 1.0]))
    >>> segments.cells, segments.sums(np.array([[2.0, 3.0], [10.0, 20.0]]))
    (array([7]), array([14.]))
    """

    cell: np.ndarray
    trace: np.ndarray
    top: np.ndarray
    base: np.ndarray

    @cached_property
    def _distinct(self) -> tuple[np.ndarray, np.ndarray]:
        return np.unique(self.cell, return_inverse=True)

    @property
    def cells(self) -> np.ndarray:
        """The cells that have a segment."""
        return self._distinct[0]

    def sums(self, amount: np.ndarray) -> np.ndarray:
        """For each of `cells`, the sum of a (trace, time) amount. A time cell that is cut gives its part."""
        above = np.pad(np.cumsum(amount, axis=1, dtype=float), ((0, 0), (1, 0)))
        held = at_places(above, self.trace, self.base) - at_places(above, self.trace, self.top)
        return np.bincount(self._distinct[1], held, len(self.cells))


def rock_amounts(
    thickness_m: np.ndarray, fractions: Mapping[str, np.ndarray], rock: str
) -> Iterator[tuple[str, np.ndarray]]:
    """The heights of some rock, of its pores and of their water, under the names that `rock_properties` reads."""
    yield f"{rock} bulk", thickness_m
    if "porosity" in fractions:
        thickness_m = thickness_m * np.nan_to_num(fractions["porosity"])
        yield f"{rock} pores", thickness_m
    if "sw" in fractions:
        yield f"{rock} water", thickness_m * np.nan_to_num(fractions["sw"])


def ratio(part: np.ndarray, whole: np.ndarray, otherwise: np.ndarray | float = np.nan) -> np.ndarray:
    """Float32 `part / whole`, where there is a whole."""
    return np.where(whole > 0, part / np.where(whole > 0, whole, 1), otherwise).astype(np.float32)


def rock_properties(sums: Mapping[str, np.ndarray], rock: str, whole: str) -> dict[str, np.ndarray]:
    """The `porosity` and `sw` of some rock, as far as they are known. A cell without any has those of the `whole`.

    Without a porosity, Sw is weighted by bulk volume. Rock without pores has an Sw of 1.
    """
    found = {}
    holder = "pores" if f"{rock} pores" in sums else "bulk"
    if holder == "pores":
        in_whole = ratio(sums[f"{whole} pores"], sums[f"{whole} bulk"])
        found["porosity"] = ratio(sums[f"{rock} pores"], sums[f"{rock} bulk"], in_whole)
    if f"{rock} water" in sums:
        tight = np.where(sums[f"{whole} bulk"] > 0, 1, np.nan)
        in_whole = ratio(sums[f"{whole} water"], sums[f"{whole} {holder}"], tight)
        found["sw"] = ratio(sums[f"{rock} water"], sums[f"{rock} {holder}"], in_whole)
    return {name: values.clip(0, 1) for name, values in found.items()}


def majority(heights: Mapping[int, np.ndarray]) -> np.ndarray:
    """The code with the greatest height in each cell, as float32; NaN where none has any.

    >>> majority({2: np.array([1.0, 0.0]), 5: np.array([3.0, 0.0])})
    array([ 5., nan], dtype=float32)
    """
    most, found = np.zeros(1, np.float32), np.full(1, np.nan, np.float32)
    for code, height in heights.items():
        most, found = np.maximum(most, height), np.where(height > most, np.float32(code), found)
    return found
