"""The wells' petrophysical logs on the grid, and their relation to the elastic properties."""

from collections.abc import Sequence

import numpy as np

from seisinv.analysis.petrophysics import LEAST_CELLS, Petrophysics, fit_relations
from seisinv.errors import InputError
from seisinv.execution.job import Job
from seisinv.grid import Grid
from seisinv.prior.estimation import well_components
from seisinv.prior.model import Prior
from seisinv.stages.inputs.rock_logs import FRACTION
from seisinv.stages.inputs.wells import Borehole
from seisinv.wells.log import TimeLog, Well

# As many as the elastic statistics need.
LEAST_WELL_CELLS = 12


def estimate_petrophysics(job: Job, prior: Prior, boreholes: Sequence[Borehole], wells: Sequence[Well]) -> Petrophysics:
    """`wells` are the `boreholes` on the grid, with their facies as positions. Blind ones teach nothing."""
    assert job.config.petrophysics is not None
    distribution, wanted = prior.distribution, job.config.petrophysics.wanted
    wells = [well.within(prior.inside) for well in wells]
    components = np.array([well_components(well, distribution) for well in wells])
    facies = distribution.mixture.facies[components]
    time = np.arange(prior.grid.samples)
    predictors = np.array([np.vstack([np.log(well.values / prior.trend), time]).T for well in wells])
    teaching = np.array([well.complete & (well.role != "blind") for well in wells])
    inverted = np.array([prior.inside.ravel()[well.cells] & (well.trace >= 0) for well in wells])

    found = Petrophysics({}, {})
    for name, curve in wanted.items():
        logs = np.where(inverted, [_cell_means(borehole.log, name, prior.grid) for borehole in boreholes], np.nan)
        cells = teaching & np.isfinite(logs)
        if cells.sum() < LEAST_WELL_CELLS:
            if curve is not None:
                cause = f"the wells that are not blind have {curve} in only {cells.sum()} of their inverted cells"
                raise InputError(
                    None, cause, f"set petrophysics.{name} to a curve that `seisinv inspect` lists, or none"
                )
            job.found(f"{name}: too few wells' cells have a curve of a usual name; petrophysics.{name} names another")
            continue
        relations = fit_relations(predictors[cells], logs[cells], facies[cells], len(distribution.facies_codes))
        found.relations[name], found.logs[name] = relations, logs
        parts = [
            f"{label} {own.coefficients[0]:.2f} ({own.residuals.std():.3f})"
            for label, own in zip(distribution.facies_names, relations, strict=True)
        ]
        job.found(f"{name} from {cells.sum()} cells, mean (scatter about its relation): {', '.join(parts)}")
        counts = np.bincount(facies[cells], minlength=len(relations))
        if scarce := [label for label, n in zip(distribution.facies_names, counts, strict=True) if n < LEAST_CELLS]:
            job.warn(
                f"the wells have next to no {name} in {', '.join(scarce)}, so all rocks together give its relation",
                f"distrust {name} there, or add a well that logged it",
            )
    if not found.curves:
        cause = "no well has a curve of porosity, Vsh or Sw under a usual name, such as PHIT, VSH or SW"
        raise InputError(None, cause, "name the curves under petrophysics, or leave it out")
    return found


def _cell_means(log: TimeLog, name: str, grid: Grid) -> np.ndarray:
    """(time,) means by thickness; NaN where the curve covers no more than half of a cell, or its log is suspect.

    Sw is a share of the pores, so it is weighted by porosity where that is logged. A cell then holds the hydrocarbon
    of its layers.
    """
    curve = log.extra.get(FRACTION + name, np.full(len(log.twt_ms), np.nan))
    if log.suspect is not None:
        curve = np.where(log.suspect, np.nan, curve)
    means = log.cell_means(curve, grid)
    if name == "sw" and (porosity := log.extra.get(FRACTION + "porosity")) is not None:
        pores = log.cell_means(np.where(np.isnan(curve), np.nan, porosity), grid)
        means = np.divide(log.cell_means(curve * porosity, grid), pores, out=means, where=pores > 0)
    return np.where(log.cell_means(np.isfinite(curve).astype(float), grid) > 0.5, means, np.nan)
