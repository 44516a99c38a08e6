"""The realizations after burn-in, with the rocks and the depths that the stages drew for them."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from seisinv.commands.export.request import Export
from seisinv.errors import InputError
from seisinv.execution.budget import BASE_BYTES
from seisinv.execution.job import Job
from seisinv.prior.model import Prior
from seisinv.stages.methods.classifier import choose_classifier
from seisinv.stages.methods.realized_bodies import RealizedBodies, RealizedCells
from seisinv.stages.methods.realized_depths import RealizedDepths
from seisinv.store import freshness, results

# The bytes for each cell of the survey, which the prior holds, and for each cell of each realization in a block.
SURVEY_CELL_BYTES, BLOCK_CELL_BYTES = 30, 64


def check_depths(job: Job, found: freshness.Results, realizations: Sequence[int]) -> None:
    """Refuse unless the run, and these realizations of it, have depths."""
    if job.config.depth is None:
        raise InputError(job.source, "grids and SEG-Y in depth need depths", "set depth: true, and run again")
    if "uncertainty.h5" not in found.files:
        raise freshness.complaint(job.config, found.states["uncertainty.h5"])
    first, count = (int(found.files["uncertainty.h5"].attrs[name]) for name in ("first_realization", "realizations"))
    if min(realizations, default=first) < first:
        cause = f"realization {min(realizations)} belongs to the burn-in, and has no depths"
        raise InputError(job.folder / "geostat.h5", cause, f"choose from {first} to {first + count - 1}")


@dataclass(frozen=True, eq=False)
class Ensemble:
    """The `count` realizations from number `first` on."""

    prior: Prior
    bodies: RealizedBodies
    first: int
    count: int

    @classmethod
    def of(cls, export: Export) -> "Ensemble":
        job, notes = export.job, export.files["uncertainty.h5"].attrs
        prior, first = results.load_prior(job.folder), int(notes["first_realization"])
        bodies = RealizedBodies.of(job, prior, first)
        # The bodies load only what they need themselves.
        rocks = replace(bodies.rocks, classifier=bodies.rocks.classifier or choose_classifier(job, prior))
        bodies = replace(bodies, rocks=rocks, depths=bodies.depths or RealizedDepths.load(job.folder, prior, first))
        return cls(prior, bodies, first, int(notes["realizations"]))

    @property
    def curves(self) -> list[str]:
        """Those of porosity, Vsh and Sw that the run has."""
        petrophysics = self.bodies.rocks.petrophysics
        return [] if petrophysics is None else petrophysics.curves

    def _blocks(self) -> list[results.Block]:
        per_cell = self.count * (len(self.prior.properties) + len(self.prior.distribution.facies_codes))
        return results.blocks(self.prior.grid, per_cell)

    def check_memory(self, job: Job, product: str, own_bytes: float, remedy: str) -> None:
        """Say what a `product` needs with its `own_bytes`, or refuse it."""
        grid = self.prior.grid
        block_cells = self.count * self._blocks()[0].traces.stop * grid.samples
        need = BASE_BYTES + SURVEY_CELL_BYTES * grid.cells + BLOCK_CELL_BYTES * block_cells + own_bytes
        words = f"{product} needs about {need / 1e9:.2f} GB of memory"
        if need > job.memory:
            raise InputError(
                None, f"{words}, and {job.memory / 1e9:.2f} GB are allowed", f"raise --memory, or {remedy}"
            )
        job.step(words)

    def blocks(self, job: Job) -> Iterator[RealizedCells]:
        blocks = self._blocks()
        for done, block in enumerate(blocks, 1):
            yield self.bodies.cells(block)
            job.progress("blocks", done, len(blocks))
