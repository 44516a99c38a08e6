"""The depths of step two's realizations, a block at a time."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seisinv.analysis.depth.control import DepthControl
from seisinv.analysis.depth.conversion import Conversion
from seisinv.errors import InputError
from seisinv.io import checkpoint
from seisinv.prior.model import Prior
from seisinv.store import results


@dataclass(frozen=True, eq=False)
class RealizedDepths:
    """Of the realizations from some number on. `inside` has the (trace, time) cells that were inverted."""

    conversion: Conversion
    inside: np.ndarray

    @classmethod
    def load(cls, folder: Path, prior: Prior, first: int) -> "RealizedDepths":
        """Of a run that has finished `uncertainty` with `depth` set.

        With its `first_realization` as `first`, these are the depths whose statistics that file holds.
        """
        with checkpoint.reading(folder / "uncertainty.h5") as file:
            if "depth_seed" not in file.attrs:
                raise InputError(folder / "uncertainty.h5", "it has no depths", "set depth: true, and run again")
            seed = int(file.attrs["depth_seed"])
        return cls.of(folder, prior, first, results.load_depth(folder), seed)

    @classmethod
    def of(cls, folder: Path, prior: Prior, first: int, control: DepthControl, seed: int) -> "RealizedDepths":
        path = folder / "geostat.h5"

        def models_at(traces: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            return results.realizations_at(path, prior, first, traces), prior.inside[traces]

        with checkpoint.reading(path) as file:
            numbers = range(first, len(file["realization_iteration"]))
        return cls(Conversion.fit(control, models_at, numbers, seed), prior.inside)

    def edges_m(self, block: results.Block, models: np.ndarray) -> np.ndarray:
        """The depths of the cells' edges below sea level, as float32 (realization, trace, time + 1).

        `models` are those that `results.read_realizations` gives for the block. The depths are finite and strictly
        deepening, also in the cells that were not inverted.
        """
        return self.conversion.edges_m(block.traces, models, self.inside[block.traces])
