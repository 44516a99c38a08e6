"""The wells' petrophysical logs on the grid, and their relation to the elastic properties."""

from collections.abc import Sequence

import numpy as np

from seisinv.analysis.petrophysics import LEAST_CELLS, Petrophysics, fit_relations
from seisinv.errors import InputError
from seisinv.execution.job import Job
from seisinv.grid import Grid
from seisinv.prior.estimation import well_components
from seisinv.prior.model import Prior
from seisinv.prior.substitutes import twins
from seisinv.stages.inputs.rock_logs import FRACTION, pore_means
from seisinv.stages.inputs.wells import Borehole
from seisinv.wells.log import TimeLog, Well

# As many as the elastic statistics need.
LEAST_WELL_CELLS = 12


def estimate_petrophysics(job: Job, prior: Prior, boreholes: Sequence[Borehole], wells: Sequence[Well]) -> Petrophysics:
    """`wells` are the `boreholes` on the grid, with their facies as positions. Blind ones teach nothing."""
    assert job.config.petrophysics is not None
    distribution, wanted = prior.distribution, job.config.petrophysics.wanted
    wells = [well.within(prior.inside) for well in wells]
    inverted = np.array([well.inverted(prior.inside) & ((well.trace >= 0) | well.outside) for well in wells])
    informing = [well.role != "blind" for well in wells]
    # A facies that no well drilled learns from its parent's cells under the new fluid.
    wells += twins(distribution)
    components = np.array([well_components(well, distribution) for well in wells])
    facies = distribution.mixture.facies[components]
    time = np.arange(prior.grid.samples)
    predictors = np.array([np.vstack([np.log(well.values / prior.trend), time]).T for well in wells])
    teaching = np.array([well.complete & (well.role != "blind") for well in wells])

    found = Petrophysics({}, {})
    for name, curve in wanted.items():
        logs = np.where(inverted, [_cell_means(borehole.log, name, prior.grid) for borehole in boreholes], np.nan)
        taught = np.vstack([logs, *(own.sw if name == "sw" else logs[informing] for own in distribution.substitutes)])
        cells = teaching & np.isfinite(taught)
        if (count := cells[: len(logs)].sum()) < LEAST_WELL_CELLS:
            if curve is not None:
                cause = f"the wells that are not blind have {curve} in only {count} of their inverted cells"
                raise InputError(
                    None, cause, f"set petrophysics.{name} to a curve that `seisinv inspect` lists, or none"
                )
            job.found(f"{name}: too few wells' cells have a curve of a usual name; petrophysics.{name} names another")
            continue
        relations = fit_relations(predictors[cells], taught[cells], facies[cells], len(distribution.facies_codes))
        found.relations[name], found.logs[name] = relations, logs
        parts = [
            f"{label} {own.coefficients[0]:.2f} ({own.residuals.std():.3f})"
            for label, own in zip(distribution.facies_names, relations, strict=True)
        ]
        job.found(f"{name} from {count} cells, mean (scatter about its relation): {', '.join(parts)}")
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
    """(time,) means; NaN where the curve covers no more than half of a cell, or its log is suspect."""
    curve = log.extra.get(FRACTION + name, np.full(len(log.twt_ms), np.nan))
    if log.suspect is not None:
        curve = np.where(log.suspect, np.nan, curve)
    means = pore_means(log, curve, grid) if name == "sw" else log.cell_means(curve, grid)
    return np.where(log.cell_means(np.isfinite(curve).astype(float), grid) > 0.5, means, np.nan)
