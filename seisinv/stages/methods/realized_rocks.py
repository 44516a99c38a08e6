"""The facies and the petrophysics of step two's realizations, a block at a time."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from seisinv.analysis import decisions
from seisinv.analysis.petrophysics import Petrophysics
from seisinv.execution.job import Job
from seisinv.facies.classifier import Classifier
from seisinv.io import checkpoint
from seisinv.prior.model import Prior
from seisinv.store import results


@dataclass(frozen=True, eq=False)
class RealizedRocks:
    """Of the realizations in `path` from number `first` on. Without a `classifier`, step two drew their facies.

    `hard_wells` has the (time,) traces of each hard well, by its number among all wells.
    """

    path: Path
    first: int
    prior: Prior
    classifier: Classifier | None
    seed: int
    petrophysics: Petrophysics | None
    hard_wells: dict[int, np.ndarray]

    @classmethod
    def of(cls, job: Job, prior: Prior, first: int, classifier: Classifier | None) -> "RealizedRocks":
        wells = results.load_wells(job.folder)
        paths = {n: well.trace for n, well in enumerate(wells) if well.role == "hard"}
        petrophysics = None if job.config.petrophysics is None else results.load_petrophysics(job.folder)
        return cls(job.folder / "geostat.h5", first, prior, classifier, job.config.seed, petrophysics, paths)

    def facies(self, block: results.Block, models: np.ndarray) -> np.ndarray:
        """(realization, trace, time) positions among the facies, or -1, of a block's `models`."""
        if self.classifier is not None:
            probability = self.classifier.probability(models[:, None], self.prior.trend)
            # Each inline has its own random numbers, so every stage draws the same facies, whatever its blocks.
            firsts = range(block.traces.start, block.traces.stop, self.prior.grid.shape[1])
            inlines = zip(np.split(probability, len(firsts), axis=2), firsts, strict=True)
            return np.hstack([decisions.draw_facies(own, np.random.default_rng([self.seed, n])) for own, n in inlines])
        with checkpoint.reading(self.path) as file:
            drawn = checkpoint.read_rows(file["facies_code"], block.inlines, slice(self.first, None))
        codes = self.prior.distribution.facies_codes
        # The last entry is the one that a code of -1 picks.
        positions = np.full(codes.max() + 2, -1, np.int16)
        positions[codes] = np.arange(len(codes))
        return positions[drawn]

    def fractions(self, block: results.Block, models: np.ndarray, facies: np.ndarray) -> dict[str, np.ndarray]:
        """Porosity, Vsh and Sw as (realization, trace, time), as far as they are known. Hard wells keep their logs."""
        if self.petrophysics is None:
            return {}
        drawn = self.petrophysics.draw(models, facies, self.prior.trend, block.traces.start, self.seed)
        for name, values in drawn.items():
            for n, trace in self.hard_wells.items():
                log = self.petrophysics.logs[name][n]
                known = np.flatnonzero((trace >= block.traces.start) & (trace < block.traces.stop) & np.isfinite(log))
                values[:, trace[known] - block.traces.start, known] = log[known]
        return drawn
