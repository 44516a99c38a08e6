"""The layers of a reservoir grid, as places in each trace: fractional samples from the top of the window."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from seisinv.analysis.depth.resampling import at_places
from seisinv.geostat.structure import Structure


@dataclass(frozen=True, eq=False)
class ZoneLayers:
    """`count` layers between a (trace,) `top` and `base`, which may lie outside the window.

    Surface j, from 0 to n, follows the `style`. With t the greatest thickness, it lies at

        "proportional"    top + (base - top) j / n
        "top"             top + t j / n
        "base"            base - t + t j / n

    and is cut off at the top and the base.
    """

    top: np.ndarray
    base: np.ndarray
    style: str
    count: int

    @classmethod
    def between(cls, top: np.ndarray, base: np.ndarray, style: str, count: int | None = None) -> "ZoneLayers":
        """Without a `count`, a layer is about one time cell thick.

        >>> zone = ZoneLayers.between(np.array([0.0, 1.0]), np.array([3.0, 2.5]), "top")
        >>> zone.surfaces(slice(None)).tolist()
        [[0.0, 1.0, 2.0, 3.0], [1.0, 2.0, 2.5, 2.5]]
        """
        thickness = np.mean(base - top) if style == "proportional" else np.max(base - top)
        return cls(top, base, style, count or max(int(np.ceil(thickness)), 1))

    def surfaces(self, traces: slice) -> np.ndarray:
        """(trace, count + 1)."""
        top, base = self.top[traces, None], self.base[traces, None]
        thickness = base - top if self.style == "proportional" else np.max(self.base - self.top)
        start = base - thickness if self.style == "base" else top
        return np.clip(start + thickness * np.linspace(0, 1, self.count + 1), top, base)


@dataclass(frozen=True, eq=False)
class StructureLayers:
    """`count` layers that follow the prior's structure, and fill the window."""

    structure: Structure
    count: int

    def surfaces(self, traces: slice) -> np.ndarray:
        """(trace, count + 1)."""
        rows = np.arange(traces.start, traces.stop).clip(max=len(self.structure.surfaces) - 1)
        layers = np.linspace(0, self.structure.layers - 1, self.count + 1)
        surfaces = at_places(self.structure.surfaces, rows[:, None], layers)
        surfaces[:, 0], surfaces[:, -1] = 0, self.structure.samples
        return np.maximum.accumulate(surfaces.clip(0, self.structure.samples), axis=1)


def stacked(zones: Sequence[ZoneLayers | StructureLayers], traces: slice) -> np.ndarray:
    """(trace, layer + 1): the surfaces of successive zones, each of which starts at the base of the one above."""
    return np.hstack([zone.surfaces(traces)[:, min(n, 1) :] for n, zone in enumerate(zones)])
