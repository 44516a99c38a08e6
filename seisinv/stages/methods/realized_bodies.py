"""How much of each cell belongs to the bodies of `decisions.thickness` in each realization, a block at a time."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from seisinv.analysis import decisions
from seisinv.analysis.petrophysics import CURVES, Petrophysics
from seisinv.config.products import Body
from seisinv.config.zones import list_zones
from seisinv.execution.job import Job
from seisinv.prior.model import Prior
from seisinv.stages.inputs.bodies import Extent, body_codes
from seisinv.stages.methods.classifier import choose_classifier
from seisinv.stages.methods.realized_depths import RealizedDepths
from seisinv.stages.methods.realized_rocks import RealizedRocks
from seisinv.store import results


@dataclass(frozen=True, eq=False)
class RealizedCells:
    """A block's (property, realization, trace, time) `models`. What follows from them is made when first asked for."""

    rocks: RealizedRocks
    depths: RealizedDepths | None
    block: results.Block
    models: np.ndarray

    @cached_property
    def facies(self) -> np.ndarray:
        return self.rocks.facies(self.block, self.models)

    @cached_property
    def fractions(self) -> dict[str, np.ndarray]:
        return {} if self.rocks.petrophysics is None else self.rocks.fractions(self.block, self.models, self.facies)

    @cached_property
    def edges_m(self) -> np.ndarray | None:
        """(realization, trace, time + 1) depths below sea level, if the run has any."""
        return None if self.depths is None else self.depths.edges_m(self.block, self.models)

    def thickness_m(self, body: Body) -> np.ndarray | float:
        """(realization, trace, time): that of the whole cells, as this body measures it."""
        if body.velocity_m_s is None and self.edges_m is not None:
            return np.diff(self.edges_m)
        prior = self.rocks.prior
        velocity_m_s = body.velocity_m_s or decisions.interval_velocity(prior.properties, self.models)
        return velocity_m_s * (prior.grid.dt_ms / 2000)


@dataclass(frozen=True, eq=False)
class RealizedBodies:
    """By name, each body's `settings`, its `extents`, and whether each facies `is_net` in it."""

    rocks: RealizedRocks
    depths: RealizedDepths | None
    settings: dict[str, Body]
    extents: dict[str, Extent]
    is_net: dict[str, np.ndarray]

    @classmethod
    def of(cls, job: Job, prior: Prior, first: int, curves: Collection[str] = CURVES) -> "RealizedBodies":
        """Of the realizations from number `first` on. The run's `curves` are drawn, and any that a cut-off needs."""
        bodies, zones = job.config.decisions.thickness, list_zones(job.config)
        wanted = {*curves, *(name for body in bodies.values() for name in (*body.above, *body.below))}
        rocks = RealizedRocks.of(job, prior, first, None)
        rocks = replace(rocks, petrophysics=_only(rocks.petrophysics, wanted))
        if rocks.petrophysics is not None or any(body.facies for body in bodies.values()):
            rocks = replace(rocks, classifier=choose_classifier(job, prior))
        codes = prior.distribution.facies_codes
        is_net = {name: np.isin(codes, body_codes(name, body, prior, zones)) for name, body in bodies.items()}
        extents = {name: Extent.of(body, prior, zones) for name, body in bodies.items()}
        depths = RealizedDepths.load(job.folder, prior, first) if bodies and job.config.depth is not None else None
        return cls(rocks, depths, bodies, extents, is_net)

    def cells(self, block: results.Block, models: np.ndarray | None = None) -> RealizedCells:
        """`models` are those of `results.read_realizations`, if they are at hand."""
        rocks = self.rocks
        if models is None:
            models = results.read_realizations(rocks.path, rocks.prior, rocks.first, block)
        return RealizedCells(rocks, self.depths, block, models)

    def net_share(self, name: str, cells: RealizedCells) -> np.ndarray:
        """The body's net-to-gross as float32 (realization, trace, time): 0 or 1, but in cells that its contact cuts."""
        body, prior = self.settings[name], self.rocks.prior
        fractions = cells.fractions if {*body.above, *body.below} & {*CURVES} else None
        net = decisions.within_limits(prior.properties, cells.models, body.above, body.below, fractions)  # type: ignore[arg-type]
        net &= self.extents[name].cells(prior, cells.block.traces)
        if body.facies:
            # The last entry is the one that a facies of -1 picks.
            net &= np.append(self.is_net[name], False)[cells.facies]
        if body.contact_m is None:
            return net.astype(np.float32)
        assert cells.edges_m is not None
        return net * decisions.share_above(cells.edges_m, body.contact_m)


def _only(petrophysics: Petrophysics | None, curves: Collection[str]) -> Petrophysics | None:
    """Each curve has its own random numbers, so leaving one out does not change the others."""
    if petrophysics is None:
        return None
    relations = {name: own for name, own in petrophysics.relations.items() if name in curves}
    return replace(petrophysics, relations=relations) if relations else None
